package cli

import (
	"fmt"
	"io"
	"math"

	"github.com/spf13/cobra"

	"github.com/coneflow/coneflow/internal/app/report"
	"github.com/coneflow/coneflow/network/opendss"
	"github.com/coneflow/coneflow/powerflow"
)

// powerFlowMethods are the values of pf --method.
var powerFlowMethods = []string{string(powerflow.Newton), string(powerflow.Sweep), string(powerflow.Linear)}

func newPowerFlowCommand(a *app) *cobra.Command {
	var (
		source      caseFlags
		opts        powerflow.Options
		method      string
		outputs     []string
		asJSON, all bool
	)
	command := &cobra.Command{
		Use:   "pf CASE",
		Short: "Run a power flow at the case's own dispatch",
		Long: `pf finds the voltages and flows that the case's loads, outputs and voltage set points give. It optimises nothing.
If it finds no solution it names the bus with the worst mismatch, and exits with 4. On a three-phase feeder,
regulators and switched capacitors settle as they do in OpenDSS.`,
		Example: "  coneflow pf examples/mesh.m\n  coneflow pf examples/mesh.m --q-limits --json\n  coneflow pf examples/unbalanced.dss -o flow.html",
		Args:    oneCase,
		RunE: func(command *cobra.Command, args []string) error {
			if err := oneOf("method", method, powerFlowMethods...); err != nil {
				return err
			}
			if !(opts.Tolerance >= 0) || math.IsInf(opts.Tolerance, 1) || opts.MaxIterations < 0 {
				return usagef("--tol and --max-iterations take positive numbers")
			}
			switch isFeeder := opendss.IsScript(args[0]); {
			case isFeeder && method != string(powerflow.Newton):
				return usagef("--method is %s, and a three-phase feeder has only newton", method)
			case isFeeder:
				return a.flowFeeder(command, args[0], source, outputs, asJSON, all)
			case len(outputs) > 0:
				return usagef("-o is for a .dss feeder: --json prints the power flow of any case")
			}
			net, err := a.loadCase(args[0], source)
			if err != nil {
				return err
			}
			opts.Method = powerflow.Method(method)
			result, err := powerflow.Solve(command.Context(), net, opts)
			if err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			a.warn(result.Warnings...)
			a.keep(net)
			if asJSON {
				err = writeJSON(a.stdout, result)
			} else {
				_, err = io.WriteString(a.stdout, report.PowerFlow(net, result, all))
			}
			if err != nil || result.Converged {
				return err
			}
			a.notef("coneflow: the power flow did not converge: the worst mismatch is %s MVA, at bus %d",
				report.Digits(result.Mismatch, 3), result.MismatchBus)
			return exitNoAnswer
		},
	}
	source.register(command)
	flags := command.Flags()
	flags.StringVar(&method, "method", powerFlowMethods[0], "newton; or, on a radial network, sweep (DistFlow) or linear (LinDistFlow)")
	flags.BoolVar(&opts.ReactiveLimits, "q-limits", false, "let a generator hold its voltage only within its reactive limits")
	flags.BoolVar(&opts.FlatStart, "flat", false, "ignore the voltages that the case stores")
	flags.Float64Var(&opts.Tolerance, "tol", 0, "largest mismatch at a bus, in per unit (default 1e-10)")
	flags.IntVar(&opts.MaxIterations, "max-iterations", 0, "iterations from each start (default 30)")
	flags.BoolVar(&all, "all", false, "list every bus, generator and branch")
	flags.BoolVar(&asJSON, "json", false, "print JSON")
	flags.StringArrayVarP(&outputs, "output", "o", nil, "for a .dss feeder: also write a `FILE`, .json or .html; may be repeated")
	completeWith(command, "method", powerFlowMethods...)
	return command
}
