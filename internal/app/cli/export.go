package cli

import (
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/conic/cbf"
	"github.com/coneflow/coneflow/internal/conic/sdpa"
	"github.com/coneflow/coneflow/internal/files/atomicfile"
)

// programWriter writes a cone program under a comment.
type programWriter func(w io.Writer, p *backend.Problem, comment string) error

func newExportCommand(a *app) *cobra.Command {
	var (
		output  string
		scale   bool
		reading caseFlags
		solving solveFlags
		picking oneScenarioFlags
	)
	command := &cobra.Command{
		Use:   "export CASE -o FILE",
		Short: "Write the cone program of a relaxation for another solver, as CBF or sparse SDPA",
		Long: `export writes the relaxation that solve would solve. The extension of FILE picks the format: .cbf for MOSEK and
others, or .dat-s for CSDP and SDPA, either with .gz after it if you like. The objective is linear and in the case's
own units, constant term included, so the optimum of the file is that of the relaxation, unless --scale-objective
divides it.

It takes the flags of solve that steer the solver too, which change nothing in the file.`,
		Example: `  coneflow export examples/mesh.m --relaxation bfm -o mesh.cbf
  coneflow export examples/mesh.m --relaxation chordal -o mesh.dat-s && csdp mesh.dat-s`,
		Args: oneCase,
		RunE: func(_ *cobra.Command, args []string) error {
			write, err := programWriterFor(output)
			if err != nil {
				return err
			}
			model, name, err := a.relaxation(args[0], reading, &picking, &solving)
			if err != nil {
				return err
			}
			program, unit := model.Problem, ""
			if scale {
				var divisor float64
				program, divisor = sdpa.Scaled(program)
				unit = fmt.Sprintf("; multiply its optimum by %.0f", divisor)
			} else if strings.Contains(strings.ToLower(output), ".dat-s") && sdpa.Size(program) > sdpa.UpperBound/2 {
				a.warn("SDPA with its default parameters may call an objective as large as this one unbounded: add --scale-objective")
			}
			comment := fmt.Sprintf("coneflow %s: the %s relaxation, minimising %s%s, of %+q", Version(), model.Relaxation, model.Objective, unit, name)
			if err := atomicfile.Write(output, func(w io.Writer) error { return write(w, program, comment) }); err != nil {
				return err
			}
			a.notef("wrote the %s relaxation to %s%s", model.Relaxation, output, unit)
			return nil
		},
	}
	command.Flags().StringVarP(&output, "output", "o", "", "the `file` to write: .cbf or .dat-s")
	command.Flags().BoolVar(&scale, "scale-objective", false,
		"divide the objective by a power of ten, which the file's first comment states, to suit SDPA's default parameters")
	solving.register(command)
	reading.registerWithConstraints(command)
	picking.register(command)
	for _, name := range []string{"solver", "no-ac", "gap", "tol", "time-limit", "threads"} {
		command.Flags().Lookup(name).Hidden = true
	}
	return command
}

// relaxation builds the relaxation of the case at path that the flags ask for, and returns it with the case's name.
func (a *app) relaxation(path string, reading caseFlags, picking *oneScenarioFlags, f *solveFlags) (*formulate.Model, string, error) {
	if _, err := f.options(); err != nil {
		return nil, "", err
	}
	if f.gapPercent > 0 {
		return nil, "", usagef("--gap picks a relaxation by solving: name one with --relaxation")
	}
	net, err := a.loadCase(path, reading)
	if err != nil {
		return nil, "", err
	}
	if net, err = picking.apply(net); err != nil {
		return nil, "", err
	}
	a.warn(net.Warnings...)
	model, err := formulate.Build(net, formulate.Options{
		Relaxation: formulate.Relaxation(f.relaxation), Objective: formulate.Objective(f.objective), Plain: f.plain, FreeLoadQ: f.freeLoadQ,
		Shed: f.shed, Overload: f.overload, FlowLimit: formulate.FlowLimit(f.flowLimit),
	})
	if err != nil {
		return nil, "", fmt.Errorf("%s: %w", path, err)
	}
	a.warn(model.Warnings...)
	if model.InfeasibleReason != "" {
		a.warn("the case is infeasible: " + model.InfeasibleReason)
	}
	return model, net.Name, nil
}

func programWriterFor(path string) (programWriter, error) {
	name, compressed := strings.CutSuffix(strings.ToLower(path), ".gz")
	write := map[string]programWriter{".cbf": cbf.Write, ".dat-s": sdpa.Write}[filepath.Ext(name)]
	switch {
	case write == nil:
		return nil, usagef("-o must name a file that ends in .cbf or .dat-s, and is %q", path)
	case !compressed:
		return write, nil
	}
	return func(w io.Writer, p *backend.Problem, comment string) error {
		packed := gzip.NewWriter(w)
		return errors.Join(write(packed, p, comment), packed.Close())
	}, nil
}
