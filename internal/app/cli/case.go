package cli

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/coneflow/coneflow/inputs"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/casefile"
)

// caseFlags are the flags of every command that reads a case.
type caseFlags struct {
	file                 casefile.Options
	costs, devices       string
	constraints, storage string
}

// register adds the flags to command.
func (f *caseFlags) register(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&f.costs, "costs", "", "take generator costs from `FILE`: a CSV table, a gencost table or another case")
	flags.StringVar(&f.devices, "devices", "", "add the inverters, capacitors and flexible loads in the table `FILE`, as generators")
	flags.BoolVar(&f.file.IgnoreUnmodelled, "ignore-unmodelled", false,
		"leave out storage, DC grids and the like with a warning, instead of refusing the case")
}

// registerWithConstraints adds those flags and --constraints, for a command that optimises or writes the case.
func (f *caseFlags) registerWithConstraints(command *cobra.Command) {
	command.Flags().StringVar(&f.constraints, "constraints", "", "add the limits in the `TABLE` of name, expression, min and max")
	f.register(command)
}

// loadCase reads the case at path, or on standard input if path is "-". It prints nothing: the network's warnings are
// the caller's to show.
func (a *app) loadCase(path string, f caseFlags) (*network.Network, error) {
	files := inputs.Files{Case: path, Reading: f.file, Costs: f.costs, Devices: f.devices, Constraints: f.constraints, Storage: f.storage}
	if path == "-" {
		files.Stream = a.stdin
	}
	return inputs.Read(a.interrupt, files)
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
