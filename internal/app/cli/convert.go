package cli

import (
	"errors"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/coneflow/coneflow/network"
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
		Short: "Write a case as MATPOWER (.m, .mat) or PowerModels JSON (.json)",
		Long: `convert writes a case in the format that the name OUT tells: .m, .mat or .json, compressed if .gz follows.
Reading the new file gives the same network, to the last bit. If OUT is -, the case goes to standard output.`,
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
			input.file.KeepStorage = true
			net, err := a.loadCase(in, input)
			if err != nil {
				return err
			}
			a.warn(net.Warnings...)
			if parts := ownParts(net); len(parts) > 0 {
				a.warn("other programs may ignore these parts of the new file, which coneflow reads back: " + strings.Join(parts, ", "))
			}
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
	input.registerWithConstraints(command)
	command.Flags().BoolVar(&asJSON, "json", false, "write JSON to standard output, instead of a .m file")
	return command
}

// ownParts names what net holds that not both MATPOWER and PowerModels use in every study.
func ownParts(net *network.Network) (parts []string) {
	note := func(part string, has bool) {
		if has && !slices.Contains(parts, part) {
			parts = append(parts, part)
		}
	}
	for i := range net.Buses {
		note("loads that follow the voltage", net.Buses[i].Dependence != network.LoadDependence{})
	}
	for i := range net.Generators {
		g := &net.Generators[i]
		note("limits on apparent power", g.Smax != 0)
		note("reactive controls", g.Control != network.HoldVoltage || g.RegulatedBus != 0)
	}
	for i := range net.Branches {
		b := &net.Branches[i]
		note("current limits", !math.IsInf(b.CurrentRating(), 1))
		note("soft ratings", b.OverloadPrice > 0)
		note("branches of no impedance", b.InService && b.IsTie())
	}
	note("constraints", len(net.Constraints) > 0)
	note("storage", len(net.Storage) > 0)
	return parts
}

func isSameFile(a, b string) bool {
	first, errFirst := os.Stat(a)
	second, errSecond := os.Stat(b)
	return errFirst == nil && errSecond == nil && os.SameFile(first, second)
}
