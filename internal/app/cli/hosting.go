package cli

import (
	"cmp"
	"context"
	"math"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/feeder"
	"github.com/coneflow/coneflow/internal/app/report"
	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/network"
)

// hostingCommand is the command line of hosting.
type hostingCommand struct {
	*app
	opts        feeder.HostingOptions
	reading     caseFlags
	limits      feederFlags
	buses       []string
	export, gap float64
	timeLimit   duration
	scenarios   string
	asJSON, all bool
	outputs     []string
}

func newHostingCommand(a *app) *cobra.Command {
	c := &hostingCommand{app: a}
	command := &cobra.Command{
		Use:   "hosting CASE",
		Short: "Find how much generation each bus of a radial feeder can take",
		Long: `hosting raises an injection at one bus at a time, and tells at what power a voltage limit, a branch's rating or the
export limit is first met, and which. Generators keep their stored outputs. On a three-phase feeder the injection
splits equally over the bus's phases, and regulators and capacitors stay where they settle before it.`,
		Example: `  coneflow hosting examples/feeder.m -o hosting.html
  coneflow hosting examples/feeder.m --scenarios examples/seasons.csv
  coneflow hosting examples/feeder.m --buses 10,13,18 --joint --json
  coneflow hosting examples/unbalanced.dss --buses quarry,hill.2 --power-factor -0.95 -o hosting.csv`,
		Args: oneCase,
		RunE: func(command *cobra.Command, args []string) error { return c.run(command.Context(), args[0]) },
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringSliceVar(&c.buses, "buses", nil, "the `buses` to study, such as 18,33, or 675,646.2 on a .dss feeder (default: all but the head)")
	flags.Float64Var(&c.opts.PowerFactor, "power-factor", 1, "of the injections: positive supplies reactive power, negative absorbs it")
	flags.Float64Var(&c.export, "export-limit", 0, "the most `MW` that may flow out through the feeder's head (default: no limit)")
	flags.BoolVar(&c.opts.Joint, "joint", false, "also maximise the total at those buses together, with a proven upper bound")
	flags.Float64Var(&c.gap, "gap", 0, "tighten the bound of --joint until it is within this many `percent` of the plan")
	flags.Var(&c.timeLimit, "time-limit", "give up on --gap, and on a better --joint plan for a .dss feeder, after this long (default: 60s)")
	flags.StringVar(&c.scenarios, "scenarios", "", "take the least capacity over the scenarios in `FILE`, a table as for batch")
	flags.BoolVar(&c.opts.AllowExisting, "allow-existing", false, "let a limit that is already broken stay so, if it gets no worse")
	flags.IntVar(&c.opts.Threads, "threads", 0, "threads to use (default: all processors)")
	flags.BoolVar(&c.asJSON, "json", false, "print the whole result as JSON")
	flags.BoolVar(&c.all, "all", false, "list every bus in the text, however many there are")
	flags.StringArrayVarP(&c.outputs, "output", "o", nil, "also write a `FILE`: .json, .csv or .html (the feeder, coloured); may be repeated")
	c.limits.register(command)
	c.reading.register(command)
	return command
}

func (c *hostingCommand) check(path string) error {
	if c.limits.given("export-limit") {
		c.opts.ExportLimit = &c.export
	}
	c.opts.TargetGap, c.opts.TimeLimit = c.gap/100, time.Duration(c.timeLimit)
	switch {
	case !(c.gap >= 0) || math.IsInf(c.gap, 1):
		return usagef("--gap must be a positive percentage, and is %g", c.gap)
	case c.gap > 0 && !c.opts.Joint:
		return usagef("--gap goes with --joint")
	case c.opts.Threads < 0:
		return usagef("--threads cannot be negative")
	case c.opts.PowerFactor == 0 || !(math.Abs(c.opts.PowerFactor) <= 1):
		return usagef("--power-factor is %g, and must lie between -1 and 1, but not be 0", c.opts.PowerFactor)
	case !(c.export >= 0) || math.IsInf(c.export, 1):
		return usagef("--export-limit is %g, and must be 0 or more MW", c.export)
	}
	for _, output := range c.outputs {
		old, _ := os.Stat(output)
		for _, table := range []string{c.scenarios, c.reading.devices, c.reading.costs} {
			if input, _ := os.Stat(table); os.SameFile(old, input) {
				return usagef("-o would overwrite the table %s: choose another name", table)
			}
		}
	}
	return checkOutputs(c.outputs, path, ".json", ".csv", ".html")
}

func (c *hostingCommand) run(ctx context.Context, path string) error {
	isFeeder, err := c.limits.isFeeder(path)
	if err = cmp.Or(err, c.check(path)); err != nil {
		return err
	}
	line := c.newProgress()
	c.opts.Progress = func(done, total int) { line.count(done, 0, total, "searches") }
	study := c.balanced
	if isFeeder {
		study = c.unbalanced
	}
	outcome, result, shown, err := study(ctx, path)
	if line.clear(); err != nil {
		return err
	}
	c.warn(outcome.Warnings...)
	if err := c.deliver(result, shown, c.outputs, c.asJSON, c.all); err != nil || outcome.Solved {
		return err
	}
	return exitNoAnswer
}

func (c *hostingCommand) readScenarios(ctx context.Context, net *network.Network) (err error) {
	if c.scenarios != "" {
		opts := scenario.ReadOptions{Warn: func(w string) { c.warn(w) }, Context: ctx, Unused: []string{"cost_scale"}}
		c.opts.Scenarios, err = scenario.Read(c.scenarios, net, opts)
	}
	return err
}

func (c *hostingCommand) balanced(ctx context.Context, path string) (outcome *feeder.Hosting, result any, shown printable, err error) {
	for _, text := range c.buses {
		id, err := strconv.Atoi(strings.TrimSpace(text))
		if err != nil {
			return nil, nil, nil, usagef("--buses takes the numbers of buses, and has %q", text)
		}
		c.opts.Buses = append(c.opts.Buses, id)
	}
	net, err := c.loadCase(path, c.reading)
	if err == nil {
		err = c.readScenarios(ctx, net)
	}
	if err != nil {
		return nil, nil, nil, err
	}
	if outcome, err = feeder.HostingCapacity(ctx, net, c.opts); err != nil {
		return nil, nil, nil, source.InFile(source.Name(path), err)
	}
	c.keep(net)
	return outcome, outcome, &report.Hosted{Network: net, Result: outcome, File: path}, nil
}

func (c *hostingCommand) unbalanced(ctx context.Context, path string) (outcome *feeder.Hosting, result any, shown printable, err error) {
	phased, err := c.loadFeeder(path, c.reading, c.limits)
	if err == nil {
		err = c.readScenarios(ctx, phased.Outline())
	}
	if err != nil {
		return nil, nil, nil, err
	}
	hosting, err := phased.HostingCapacity(ctx, c.buses, c.opts)
	if err != nil {
		return nil, nil, nil, source.InFile(path, err)
	}
	return &hosting.Hosting, hosting, &report.PhasedHosted{Phased: report.NewPhased(phased, path), Result: hosting}, nil
}
