package cli

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/coneflow/coneflow/feeder"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/casefile"
	"github.com/coneflow/coneflow/network/costfile"
)

// caseFlags are the flags of every command that reads a case.
type caseFlags struct {
	file           casefile.Options
	costs, devices string
}

// register adds the flags to command.
func (f *caseFlags) register(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&f.costs, "costs", "", "take generator costs from `FILE`: a CSV table, a gencost table or another case")
	flags.StringVar(&f.devices, "devices", "", "add the inverters, capacitors and flexible loads in the table `FILE`, as generators")
	flags.BoolVar(&f.file.IgnoreUnmodelled, "ignore-unmodelled", false,
		"leave out storage, user constraints and the like with a warning, instead of refusing the case")
}

// loadCase reads the case at path, or on standard input if path is "-". It prints nothing: the network's warnings are
// the caller's to show.
func (a *app) loadCase(path string, f caseFlags) (*network.Network, error) {
	var net *network.Network
	var err error
	if path == "-" {
		net, err = f.file.Decode(a.stdin, path)
	} else {
		net, err = f.file.Read(path)
	}
	if err == nil && f.costs != "" {
		net, err = costfile.Apply(f.costs, net)
	}
	if err != nil || f.devices == "" {
		return net, err
	}
	devices, warnings, err := feeder.ReadDevices(f.devices, net)
	if err != nil {
		return nil, err
	}
	net.Warnings = append(net.Warnings, warnings...)
	return feeder.WithDevices(net, devices)
}

// oneCase is the Args of a command that takes one case and nothing else.
func oneCase(_ *cobra.Command, args []string) error {
	switch len(args) {
	case 0:
		return errors.New("name a case file, or - for standard input")
	case 1:
		return nil
	default:
		return usagef("one case file is read at a time, and %q follows %q", args[1], args[0])
	}
}
