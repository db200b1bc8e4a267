package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/coneflow/coneflow/internal/app/report"
	"github.com/coneflow/coneflow/opf"
)

// secureCommand is the command line of secure.
type secureCommand struct {
	*app
	opts          opf.SecureOptions
	solving       solveFlags
	reading       caseFlags
	contingencies contingencyFlags
	redispatch    float64 // percent
	asJSON, all   bool
	duals         bool
	outputs       []string
}

func newSecureCommand(a *app) *cobra.Command {
	c := &secureCommand{app: a}
	command := &cobra.Command{
		Use:   "secure CASE",
		Short: "Find the cheapest dispatch that survives each outage, with a proven lower bound",
		Long: `secure finds the cheapest normal state from which the loss of any one branch or generator, or each outage of a list, can be
survived. It verifies a state after every outage, proves a lower bound, and tells what security costs and which outages bind.
An outage that no dispatch can survive is listed with its proof, and left out.

Ctrl-C or --time-limit stops it, and it prints the best bound that it has proved so far.`,
		Example: `  coneflow secure examples/mesh.m --emergency 120 --shed 1000
  coneflow secure examples/mesh.m --redispatch 0 --hold-voltages --emergency 150 --shed 1000 -o secure.html -o solved.m`,
		Args: oneCase,
		RunE: func(command *cobra.Command, args []string) error { return c.run(command.Context(), args[0]) },
	}
	flags := command.Flags()
	c.contingencies.register(command)
	flags.Float64Var(&c.redispatch, "redispatch", 10, "the `percent` of its Pmax by which a generator may move after an outage; inf for no limit")
	flags.BoolVar(&c.opts.HoldVoltages, "hold-voltages", false, "keep the normal voltage at each bus that still has a generator")
	flags.BoolVar(&c.opts.AllStates, "all-states", false, "give the state after every outage in the JSON, not only after those that bind")
	c.solving.register(command)
	flags.BoolVar(&c.asJSON, "json", false, "print the whole result as JSON")
	flags.BoolVar(&c.all, "all", false, "list every outage that matters, and all of the normal state, in the text")
	flags.StringArrayVarP(&c.outputs, "output", "o", nil,
		"also write a `FILE`: .json (the result), .m or .mat (the case in its normal state) or .html (a report); may be repeated")
	flags.BoolVar(&c.duals, "duals", false, "give every limit's multiplier in the JSON, for the states that have prices")
	c.reading.registerWithConstraints(command)
	return command
}

// check refuses wrong usage, and completes the options.
func (c *secureCommand) check(path string) (err error) {
	if c.opts.Options, err = c.solving.options(); err != nil {
		return err
	}
	if !(c.redispatch >= 0) {
		return usagef("--redispatch must be 0 or a positive percentage, and is %g", c.redispatch)
	}
	for _, output := range c.outputs {
		if err := checkOutput(output, path); err != nil {
			return err
		}
	}
	c.opts.Duals = c.duals || slices.ContainsFunc(c.outputs, isCaseFile)
	c.opts.Redispatch, c.opts.Emergency = c.redispatch/100, c.contingencies.emergency/100
	return c.contingencies.check(c.outputs...)
}

func (c *secureCommand) run(ctx context.Context, path string) error {
	if err := c.check(path); err != nil {
		return err
	}
	secured, err := c.solve(ctx, path)
	if err != nil {
		return err
	}
	r, withDuals := secured.Result, secured.Case()
	if !c.duals {
		dropDuals(r)
	}
	c.warn(r.Warnings...)
	c.keep(secured.Network)
	if c.asJSON && secured.Remedy() != "" { // the text says this itself
		c.notef("coneflow: no secure dispatch: %s. %s", *r.NoACReason, secured.Remedy())
	}
	save := func() (bool, error) { return c.saveSolved(c.outputs, r, secured.Page, withDuals) }
	err = conclude(ctx, r.Status, save, func() error {
		if c.asJSON {
			return writeJSON(c.stdout, r)
		}
		_, err := io.WriteString(c.stdout, secured.Text(c.all))
		return err
	})
	if err == nil && r.AC == nil && (!c.opts.NoAC || len(r.Unresolved) > 0) {
		return exitNoAnswer
	}
	return err
}

// dropDuals takes out those that only a solved case needed.
func dropDuals(r *opf.SecureResult) {
	if r.Relaxed != nil {
		r.Relaxed.Duals = nil
	}
	if p := cmp.Or(r.AC, r.Partial); p != nil {
		p.Duals = nil
		for k := range p.Outages {
			p.Outages[k].Duals = nil
		}
	}
}

func (c *secureCommand) solve(ctx context.Context, path string) (*report.Secured, error) {
	began := time.Now()
	net, err := c.loadCase(path, c.reading)
	if err != nil {
		return nil, err
	}
	outages, err := c.contingencies.read(net)
	if err != nil {
		return nil, err
	}
	secured := &report.Secured{Network: net, File: path, TargetGap: c.opts.TargetGap}
	return secured, c.optimise(&report.Solved{Network: net, File: path}, time.Since(began), &c.opts.Options, func() (*opf.Result, error) {
		var err error
		if secured.Result, err = opf.Secure(ctx, net, outages, c.opts); err != nil {
			return nil, err
		}
		return &secured.Result.Result, nil
	})
}

func describeRound(r *opf.Round) string {
	doing, bound := "solving", "none"
	if r.Others > 0 {
		doing = fmt.Sprintf("%d/%d checked", r.Checked, r.Others)
	}
	if r.LowerBound != nil {
		bound = report.Digits(*r.LowerBound, 6)
	}
	return fmt.Sprintf("round %d: %d outages in, %s, bound %s, cost %s", r.Number, r.InProblem, doing, bound, report.Digits(r.Cost, 6))
}
