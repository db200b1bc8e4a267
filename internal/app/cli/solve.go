package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/app/report"
	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/opf"
)

// solveCommand is the command line of solve.
type solveCommand struct {
	*app
	solving       solveFlags
	reading       caseFlags
	limits        feederFlags
	picking       oneScenarioFlags
	asJSON, all   bool
	duals, lifted bool
	outputs       []string
}

func newSolveCommand(a *app) *cobra.Command {
	c := &solveCommand{app: a}
	command := &cobra.Command{
		Use:   "solve CASE",
		Short: "Solve optimal power flow: a proven lower bound, an AC-feasible point and their gap",
		Long: `solve proves a lower bound on the cost of operating a network, from a convex relaxation. It then finds a dispatch
that meets the AC equations and every limit, and gives the gap between the two, the prices and the limits that bind.

Ctrl-C or --time-limit stops it, and it prints the best bound that it has proved so far.`,
		Example: `  coneflow solve examples/mesh.m
  coneflow solve examples/mesh.m --gap 0.5 --json
  coneflow solve examples/mesh.m -o report.html -o solved.m
  coneflow solve examples/feeder.m --objective loss --all
  coneflow solve examples/unbalanced.dss --devices examples/unbalanced-devices.csv`,
		Args: oneCase,
		RunE: func(command *cobra.Command, args []string) error { return c.run(command.Context(), args[0]) },
	}
	c.solving.register(command)
	flags := command.Flags()
	flags.BoolVar(&c.asJSON, "json", false, "print the whole result as JSON")
	flags.BoolVar(&c.all, "all", false, "list every binding limit, bus, generator and branch in the text")
	flags.StringArrayVarP(&c.outputs, "output", "o", nil,
		"also write a `FILE`: .json (the result), .m or .mat (the solved case) or .html (a report); may be repeated")
	flags.BoolVar(&c.duals, "duals", false, "give every limit's multiplier in the JSON, for the AC point and for the relaxation")
	flags.BoolVar(&c.lifted, "lifted", false, "give the relaxation's W and the eigenvalues of its cliques in the JSON")
	c.reading.registerWithConstraints(command)
	c.limits.register(command)
	c.picking.register(command)
	return command
}

func (c *solveCommand) run(ctx context.Context, path string) error {
	opts, err := c.solving.options()
	if err != nil {
		return err
	}
	if isFeeder, err := c.limits.isFeeder(path); err != nil {
		return err
	} else if isFeeder {
		opts.Duals = c.duals
		return c.runFeeder(ctx, path, opts)
	}
	opts.Duals, opts.Lifted = c.duals || slices.ContainsFunc(c.outputs, isCaseFile), c.lifted
	for _, output := range c.outputs {
		if err := checkOutput(output, path); err != nil {
			return err
		}
	}
	solved, err := c.solve(ctx, path, opts)
	if err != nil {
		return err
	}
	withDuals := solved
	if opts.Duals && !c.duals {
		solved = hideDuals(solved)
	}
	c.warn(solved.Result.Warnings...)
	c.keep(solved.Network)
	save := func() (bool, error) { return c.saveSolved(c.outputs, solved.Result, solved.Page, withDuals) }
	return conclude(ctx, solved.Result.Status, save, func() error {
		if c.asJSON {
			return writeJSON(c.stdout, solved.Result)
		}
		_, err := io.WriteString(c.stdout, solved.Text(c.all))
		return err
	})
}

// conclude saves and prints a result of the given status, and returns what its command does. Save reports whether the
// result had what each file needs.
func conclude(ctx context.Context, status backend.Status, save func() (complete bool, err error), show func() error) error {
	// The files go first, since a closed pipe ends the process, and a file that cannot be written must not hide the result.
	complete, saveErr := save()
	switch err, outcome := show(), exitFor(status); {
	case err != nil || saveErr != nil:
		return errors.Join(saveErr, err)
	case ctx.Err() != nil:
		return ctx.Err()
	case outcome == nil && !complete:
		return exitNoAnswer
	default:
		return outcome
	}
}

func (c *solveCommand) solve(ctx context.Context, path string, opts opf.Options) (*report.Solved, error) {
	began := time.Now()
	net, err := c.loadCase(path, c.reading)
	if err != nil {
		return nil, err
	}
	if net, err = c.picking.apply(net); err != nil {
		return nil, err
	}
	solved := &report.Solved{Network: net, File: path, Scenario: c.picking.id, TargetGap: opts.TargetGap}
	return solved, c.optimise(solved, time.Since(began), &opts, func() (*opf.Result, error) {
		solved.Result, err = opf.Solve(ctx, net, opts)
		return solved.Result, err
	})
}

// optimise runs solve, which uses opts, under a line of progress. The time of reading counts in the limit and in the result.
func (a *app) optimise(solved *report.Solved, reading time.Duration, opts *opf.Options, solve func() (*opf.Result, error)) error {
	if opts.TimeLimit > 0 {
		opts.TimeLimit = max(opts.TimeLimit-reading, 1)
	}
	line := a.newProgress()
	stop := line.follow()
	opts.Progress = func(p opf.Progress) {
		solved.Record(p)
		line.set(describeProgress(p))
	}
	result, err := solve()
	stop()
	if err != nil {
		a.warn(solved.Network.Warnings...)
		return fmt.Errorf("%s: %w", source.Name(solved.File), err)
	}
	result.Seconds.Read = reading.Seconds()
	result.Seconds.Total += reading.Seconds()
	return nil
}

// describeProgress returns a function that words p, so that the work is done only for the lines that are shown.
func describeProgress(p opf.Progress) func() string {
	if round := p.Round; round != nil {
		return func() string { return describeRound(round) }
	}
	if step := p.Step; step != nil {
		return func() string { return describeStep(step) }
	}
	if p.Iterate != nil {
		at := *p.Iterate
		return func() string {
			return fmt.Sprintf("%s, iteration %d: objective %s, residual %.1e, gap %.1e", p.Relaxation, at.Iteration,
				report.Digits(at.PrimalObjective, 7), max(at.Residuals.Primal, at.Residuals.Dual), at.Residuals.Gap)
		}
	}
	return func() string {
		switch p.Stage {
		case opf.Formulating:
			return "formulating"
		case opf.Relaxing:
			return fmt.Sprintf("%s: setting up the solver", p.Relaxation)
		case opf.Tightening:
			return "tightening"
		case opf.Recovering:
			return "recovering voltages"
		default:
			return "searching for an AC point"
		}
	}
}

// describeStep shows the two ends closing.
func describeStep(s *opf.Step) string {
	figure := func(v *float64) string {
		if v == nil {
			return "none"
		}
		return report.Digits(*v, 7)
	}
	text := fmt.Sprintf("%s: bound %s, AC cost %s", s.Step, figure(s.LowerBound), figure(s.ACObjective))
	if s.LowerBound != nil && s.ACObjective != nil && *s.ACObjective != 0 {
		text += fmt.Sprintf(", gap %.3g%%", 100*(*s.ACObjective-*s.LowerBound)/math.Abs(*s.ACObjective))
	}
	return text
}
