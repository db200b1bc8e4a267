package cli

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/coneflow/coneflow/network"
)

// caseFlags are the flags of every command that reads a case.
type caseFlags struct{}

// register adds the flags to command.
func (f *caseFlags) register(*cobra.Command) {}

// loadCase reads the case at path, or on standard input if path is "-". It prints nothing: the network's warnings are
// the caller's to show.
func (a *app) loadCase(path string, _ caseFlags) (*network.Network, error) {
	return nil, errors.New(path + ": no reader is built in")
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
