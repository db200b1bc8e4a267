package cli

import (
	"context"
	"io"
	"math"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/inputs"
	"github.com/coneflow/coneflow/internal/app/report"
	"github.com/coneflow/coneflow/internal/files/atomicfile"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

// scheduleCommand is the command line of schedule.
type scheduleCommand struct {
	*app
	solving               solveFlags
	reading               caseFlags
	limits                feederFlags
	periods               string
	rampPercent           float64
	areasFromZones, duals bool
	asJSON, all           bool
	outputs               []string
}

func newScheduleCommand(a *app) *cobra.Command {
	c := &scheduleCommand{app: a}
	command := &cobra.Command{
		Use:   "schedule CASE",
		Short: "Schedule generators and storage over periods: a proven bound, a verified schedule and their gap",
		Long: `schedule solves the periods of a table as one problem, in which storage carries energy from each period to the next and
ramps limit how fast generators move. It proves a lower bound on the cost of them all, and finds a schedule that meets the
AC equations and every limit in each. No storage unit charges and discharges at once in it.

The periods are the rows of a scenario table, as batch reads it, with one more column: hours, 1 by default.`,
		Example: `  coneflow schedule examples/mesh.m --periods examples/day.csv --ramp 30
  coneflow schedule examples/feeder.m --devices examples/devices.csv --periods examples/solar-day.csv --storage examples/battery.csv -o day.html`,
		Args: oneCase,
		RunE: func(command *cobra.Command, args []string) error { return c.run(command.Context(), args[0]) },
	}
	flags := command.Flags()
	flags.StringVar(&c.periods, "periods", "", "the `TABLE` of periods, in order: a scenario table that may have a column of hours")
	flags.StringVar(&c.reading.storage, "storage", "", "add the storage units in the `TABLE` of bus, power, energy and more")
	flags.Float64Var(&c.rampPercent, "ramp", 0, "let a generator's P change by at most this many `percent` of its Pmax in an hour (default: freely)")
	flags.BoolVar(&c.areasFromZones, "areas-from-zones", false, "take the areas of a change table to be the buses' zones")
	c.solving.register(command)
	flags.BoolVar(&c.asJSON, "json", false, "print the whole result as JSON")
	flags.BoolVar(&c.all, "all", false, "list every period, binding limit and generator in the text")
	flags.StringArrayVarP(&c.outputs, "output", "o", nil,
		"also write a `FILE`: .json (the result), .csv (a row for each period) or .html (a report); may be repeated")
	flags.BoolVar(&c.duals, "duals", false, "give every limit's multiplier in the JSON, for the AC schedule and for the relaxation")
	c.limits.register(command)
	c.reading.file.KeepStorage = true
	c.reading.registerWithConstraints(command)
	return command
}

// options returns what the flags ask for, and finds before the solve what would keep its result from being saved.
func (c *scheduleCommand) options(path string) (opts opf.ScheduleOptions, err error) {
	if opts.Options, err = c.solving.options(); err != nil {
		return opts, err
	}
	if opts.Duals = c.duals; c.solving.given("ramp") {
		opts.Ramp = new(c.rampPercent / 100)
	}
	switch {
	case c.periods == "":
		return opts, usagef("give the table of periods with --periods")
	case c.solving.given("storage") && c.reading.storage == "":
		return opts, usagef("--storage needs the name of a file")
	case !(c.rampPercent >= 0) || math.IsInf(c.rampPercent, 1):
		return opts, usagef("--ramp must be a percentage that is not negative, and is %g", c.rampPercent)
	}
	for _, output := range c.outputs {
		if !slices.Contains([]string{".json", ".csv", ".html"}, extension(output)) {
			return opts, usagef("-o must name a file that ends in .json, .csv or .html, and is %q", output)
		}
		old, _ := os.Stat(output)
		for _, table := range []string{c.periods, c.reading.storage, c.reading.constraints, c.reading.devices, c.reading.costs} {
			if input, _ := os.Stat(table); os.SameFile(old, input) {
				return opts, usagef("-o would overwrite the table %s: choose another name", table)
			}
		}
		if err := checkPlace(output, path); err != nil {
			return opts, err
		}
	}
	return opts, nil
}

func (c *scheduleCommand) run(ctx context.Context, path string) error {
	opts, err := c.options(path)
	if err != nil {
		return err
	}
	if isFeeder, err := c.limits.isFeeder(path); err != nil {
		return err
	} else if isFeeder {
		return c.runFeeder(ctx, path, opts)
	}
	scheduled, err := c.schedule(ctx, path, opts)
	if err != nil {
		return err
	}
	c.warn(scheduled.Schedule.Warnings...)
	c.keep(scheduled.Solved.Network)
	return conclude(ctx, scheduled.Schedule.Status, func() (bool, error) { return c.save(scheduled) }, func() error {
		if c.asJSON {
			return writeJSON(c.stdout, scheduled.Schedule)
		}
		_, err := io.WriteString(c.stdout, scheduled.Text(c.all))
		return err
	})
}

func (c *scheduleCommand) schedule(ctx context.Context, path string, opts opf.ScheduleOptions) (*report.Scheduled, error) {
	began := time.Now()
	net, err := c.loadCase(path, c.reading)
	if err != nil {
		return nil, err
	}
	periods, err := c.readPeriods(ctx, net, opts)
	if err != nil {
		return nil, err
	}
	scheduled := &report.Scheduled{Solved: report.Solved{Network: net, File: path, TargetGap: opts.TargetGap}}
	return scheduled, c.optimise(&scheduled.Solved, time.Since(began), &opts.Options, func() (*opf.Result, error) {
		if scheduled.Schedule, err = opf.Schedule(ctx, net, periods, opts); err != nil {
			return nil, err
		}
		return &scheduled.Schedule.Result, nil
	})
}

// readPeriods adds the table's warnings to those of net.
func (c *scheduleCommand) readPeriods(ctx context.Context, net *network.Network, opts opf.ScheduleOptions) ([]opf.Period, error) {
	var warnings []string
	reading := scenario.ReadOptions{AreasFromZones: c.areasFromZones, Context: ctx, Warn: func(w string) { warnings = append(warnings, w) }}
	if opts.Objective == opf.MinLoss {
		reading.Unused = []string{"cost_scale"}
	}
	periods, err := inputs.ReadPeriods(c.periods, net, reading)
	net.Warnings = append(net.Warnings, warnings...)
	return periods, err
}

// save writes the files of -o, and reports whether the result had what each of them needs.
func (c *scheduleCommand) save(scheduled *report.Scheduled) (complete bool, err error) {
	complete = true
	for _, path := range c.outputs {
		write := func(w io.Writer) error { return writeJSON(w, scheduled.Schedule) }
		switch extension(path) {
		case ".html":
			write = scheduled.Page().WriteHTML
		case ".csv":
			if write = scheduled.WriteCSV; scheduled.Schedule.AC == nil {
				c.notef("coneflow: did not write %s: it needs an AC schedule, and there is none", path)
				complete = false
				continue
			}
		}
		if err := atomicfile.Write(path, write); err != nil {
			return false, err
		}
	}
	return complete, nil
}
