package cli

import (
	"errors"
	"os"

	"github.com/spf13/cobra"

	"github.com/coneflow/coneflow/network/casefile"
	"github.com/coneflow/coneflow/network/matpower"
	"github.com/coneflow/coneflow/network/powermodels"
)

func newConvertCommand(a *app) *cobra.Command {
	var (
		input  caseFlags
		asJSON bool
	)
	command := &cobra.Command{
		Use:   "convert CASE OUT",
		Short: "Write a case as MATPOWER (.m) or PowerModels JSON (.json)",
		Long: `convert writes a case in the format that the name OUT tells: .m or .json, compressed if .gz follows. Reading
the new file gives the same network, to the last bit. If OUT is -, the case goes to standard output.`,
		Example: "  coneflow convert examples/mesh.m mesh.json\n  coneflow convert grid.raw grid.m --costs costs.csv",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 2 {
				return errors.New("name a case file, and the file to write")
			}
			return nil
		},
		RunE: func(_ *cobra.Command, args []string) error {
			in, out := args[0], args[1]
			if asJSON && out != "-" {
				return usagef("--json is for standard output: the name of a file tells its format")
			}
			if isSameFile(in, out) {
				return usagef("%s is the case itself, whose comments and statements would be lost: name another file", out)
			}
			net, err := a.loadCase(in, input)
			if err != nil {
				return err
			}
			a.warn(net.Warnings...)
			switch {
			case asJSON:
				return powermodels.Write(a.stdout, net)
			case out == "-":
				return matpower.Write(a.stdout, net, nil)
			}
			if err = casefile.Write(out, net); errors.Is(err, casefile.ErrExtension) {
				return usageError{err}
			}
			return err
		},
	}
	input.register(command)
	command.Flags().BoolVar(&asJSON, "json", false, "write JSON to standard output, instead of a .m file")
	return command
}

func isSameFile(a, b string) bool {
	first, errFirst := os.Stat(a)
	second, errSecond := os.Stat(b)
	return errFirst == nil && errSecond == nil && os.SameFile(first, second)
}
