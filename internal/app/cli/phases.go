package cli

// This file has what the commands do with a three-phase feeder.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/coneflow/coneflow/feeder/unbalanced"
	"github.com/coneflow/coneflow/inputs"
	"github.com/coneflow/coneflow/internal/app/report"
	"github.com/coneflow/coneflow/internal/files/atomicfile"
	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/opendss"
	"github.com/coneflow/coneflow/opf"
)

var ratingNames = []string{string(unbalanced.Normal), string(unbalanced.Emergency), string(unbalanced.NoRatings)}

// feederFlags give a three-phase feeder the limits that its file lacks.
type feederFlags struct {
	vmin, vmax float64
	ratings    string
	given      func(flag string) bool
}

func (f *feederFlags) register(command *cobra.Command) {
	flags := command.Flags()
	f.given = flags.Changed
	flags.Float64Var(&f.vmin, "vmin", 0.95, "for a .dss feeder: the least voltage of a phase, in `p.u.`")
	flags.Float64Var(&f.vmax, "vmax", 1.05, "for a .dss feeder: the most, in `p.u.`")
	flags.StringVar(&f.ratings, "ratings", ratingNames[0], "for a .dss feeder: which of the file's ratings hold: normal, emergency or none")
	completeWith(command, "ratings", ratingNames...)
}

// balancedOnly are the flags that have no meaning for a three-phase feeder.
var balancedOnly = []string{"plain", "free-load-q", "flow-limit", "lifted", "outages", "outage-chance"}

// isFeeder reports whether the case at path is a three-phase feeder. It refuses the flags that do not go with what it is.
func (f *feederFlags) isFeeder(path string) (bool, error) {
	if !opendss.IsScript(path) {
		if slices.ContainsFunc([]string{"vmin", "vmax", "ratings"}, f.given) {
			return false, usagef("--vmin, --vmax and --ratings are for a .dss feeder: any other case has limits of its own")
		}
		return false, nil
	}
	if k := slices.IndexFunc(balancedOnly, f.given); k >= 0 {
		return true, usagef("--%s does not apply to a three-phase feeder", balancedOnly[k])
	}
	if !(0 <= f.vmin && f.vmin < f.vmax) || math.IsInf(f.vmax, 0) {
		return true, usagef("--vmin is %g and --vmax is %g, and they must be finite, rising, and not negative", f.vmin, f.vmax)
	}
	return true, oneOf("ratings", f.ratings, ratingNames...)
}

func (a *app) loadFeeder(path string, tables caseFlags, f feederFlags) (*unbalanced.Case, error) {
	files := inputs.Files{Case: path, Costs: tables.costs, Devices: tables.devices, Storage: tables.storage, Constraints: tables.constraints}
	return inputs.ReadFeeder(a.interrupt, files, unbalanced.Limits{Vmin: f.vmin, Vmax: f.vmax, Ratings: unbalanced.Ratings(f.ratings)})
}

// loadEither returns a balanced case, or a three-phase feeder with its outline.
func (a *app) loadEither(path string, tables caseFlags, f feederFlags) (net *network.Network, c *unbalanced.Case, err error) {
	isFeeder, err := f.isFeeder(path)
	if err == nil && !isFeeder {
		net, err = a.loadCase(path, tables)
	} else if err == nil {
		if c, err = a.loadFeeder(path, tables, f); err == nil {
			net = c.Outline()
		}
	}
	return net, c, err
}

// printable is a result as people read it. It may also have the method WriteCSV.
type printable interface {
	Text(all bool) string
	Page() *report.Page
}

// checkOutputs is checkOutput for a result that can be written with the given extensions.
func checkOutputs(outputs []string, casePath string, extensions ...string) error {
	for _, output := range outputs {
		if !slices.Contains(extensions, extension(output)) {
			return usagef("-o must name a file that ends in %s here, and is %q", strings.Join(extensions, " or "), output)
		}
		if err := checkPlace(output, casePath); err != nil {
			return err
		}
	}
	return nil
}

// deliver writes a result to its files and then prints it, since a closed pipe ends the process.
func (a *app) deliver(result any, shown printable, outputs []string, asJSON, all bool) error {
	a.keepFeeder(shown)
	var errs []error
	for _, output := range outputs {
		write := func(w io.Writer) error { return writeJSON(w, result) }
		if table, ok := shown.(interface{ WriteCSV(w io.Writer) error }); ok && extension(output) == ".csv" {
			write = table.WriteCSV
		} else if extension(output) == ".html" {
			write = shown.Page().WriteHTML
		}
		if err := atomicfile.Write(output, write); errors.Is(err, report.ErrNoPoint) {
			a.notef("coneflow: did not write %s: %v", output, report.ErrNoPoint)
		} else {
			errs = append(errs, err)
		}
	}
	if asJSON {
		return errors.Join(append(errs, writeJSON(a.stdout, result))...)
	}
	_, err := io.WriteString(a.stdout, shown.Text(all))
	return errors.Join(append(errs, err)...)
}

// flowFeeder is pf.
func (a *app) flowFeeder(command *cobra.Command, path string, tables caseFlags, outputs []string, asJSON, all bool) error {
	for _, flag := range []string{"q-limits", "flat", "tol", "max-iterations"} {
		if command.Flags().Changed(flag) {
			return usagef("--%s does not apply to a three-phase feeder", flag)
		}
	}
	if err := checkOutputs(outputs, path, ".json", ".html"); err != nil {
		return err
	}
	c, err := a.loadFeeder(path, tables, feederFlags{})
	if err != nil {
		return err
	}
	result, err := c.PowerFlow(command.Context())
	if err != nil {
		return source.InFile(path, err)
	}
	a.warn(result.Warnings...)
	if err := a.deliver(result, &report.PhasedFlow{Phased: report.NewPhased(c, path), Result: result}, outputs, asJSON, all); err != nil || result.Converged {
		return err
	}
	a.notef("coneflow: the power flow did not converge")
	return exitNoAnswer
}

// feederStudy is a solve or a schedule.
type feederStudy struct {
	path        string
	load        func() (*unbalanced.Case, error)
	solve       func(ctx context.Context, c *unbalanced.Case, opts opf.Options) (*unbalanced.Result, error)
	outputs     []string
	asJSON, all bool
}

func (a *app) optimiseFeeder(ctx context.Context, s feederStudy, opts opf.Options) error {
	if opts.Relaxation != opf.Auto && opts.Relaxation != opf.BranchFlow {
		return usagef("--relaxation is %s, and a three-phase feeder has only bfm", opts.Relaxation)
	}
	began := time.Now()
	c, err := s.load()
	if err != nil {
		return err
	}
	reading := time.Since(began)
	if opts.TimeLimit > 0 {
		opts.TimeLimit = max(opts.TimeLimit-reading, 1)
	}
	line := a.newProgress()
	stop := line.follow()
	opts.Progress = func(p opf.Progress) { line.set(describeProgress(p)) }
	result, err := s.solve(ctx, c, opts)
	if stop(); err != nil {
		return source.InFile(s.path, err)
	}
	result.Seconds.Read = reading.Seconds()
	result.Seconds.Total += reading.Seconds()
	a.warn(result.Warnings...)
	err = a.deliver(result, &report.PhasedSolved{Phased: report.NewPhased(c, s.path), Result: result, TargetGap: opts.TargetGap}, s.outputs, s.asJSON, s.all)
	if err = cmp.Or(err, ctx.Err(), exitFor(result.Status)); err == nil && result.AC == nil &&
		slices.ContainsFunc(s.outputs, func(path string) bool { return extension(path) == ".csv" }) {
		return exitNoAnswer
	}
	return err
}

func (c *scheduleCommand) runFeeder(ctx context.Context, path string, opts opf.ScheduleOptions) error {
	var periods []opf.Period
	load := func() (*unbalanced.Case, error) {
		feeder, err := c.loadFeeder(path, c.reading, c.limits)
		if err != nil {
			return nil, err
		}
		outline := feeder.Outline()
		if periods, err = c.readPeriods(ctx, outline, opts); err != nil {
			return nil, err
		}
		return feeder.With(outline)
	}
	solve := func(ctx context.Context, feeder *unbalanced.Case, solving opf.Options) (*unbalanced.Result, error) {
		opts.Options = solving
		return feeder.Schedule(ctx, periods, opts)
	}
	return c.optimiseFeeder(ctx, feederStudy{path, load, solve, c.outputs, c.asJSON, c.all}, opts.Options)
}

func (c *solveCommand) runFeeder(ctx context.Context, path string, opts opf.Options) error {
	if err := checkOutputs(c.outputs, path, ".json", ".html"); err != nil {
		return err
	}
	load := func() (*unbalanced.Case, error) {
		feeder, err := c.loadFeeder(path, c.reading, c.limits)
		if err != nil {
			return nil, err
		}
		outline, err := c.picking.apply(feeder.Outline())
		if err != nil {
			return nil, err
		}
		return feeder.With(outline)
	}
	solve := func(ctx context.Context, feeder *unbalanced.Case, opts opf.Options) (*unbalanced.Result, error) {
		return feeder.Solve(ctx, opts)
	}
	return c.optimiseFeeder(ctx, feederStudy{path, load, solve, c.outputs, c.asJSON, c.all}, opts)
}

// feederInfo is what `info --json` prints for a three-phase feeder.
type feederInfo struct {
	Schema       int      `json:"schema"`
	Name         string   `json:"name"`
	Buses        int      `json:"buses"`
	Nodes        int      `json:"nodes"`
	Branches     int      `json:"branches"`
	Transformers int      `json:"transformers"`
	Generators   int      `json:"generators"`
	Loads        int      `json:"loads"`
	Capacitors   int      `json:"capacitors"`
	Controls     int      `json:"controls"`
	Islands      int      `json:"islands"`
	Radial       bool     `json:"radial"`
	Pd           float64  `json:"pd"`
	Qd           float64  `json:"qd"`
	Warnings     []string `json:"warnings"`
}

func (a *app) describeFeeder(path string, tables caseFlags, asJSON bool) error {
	c, err := a.loadFeeder(path, tables, feederFlags{})
	if err != nil {
		return err
	}
	net, outline := c.Network(), c.Outline()
	info := feederInfo{
		Schema: 1, Name: net.Name, Buses: len(net.Buses), Nodes: len(net.Nodes), Transformers: len(net.Transformers),
		Generators: len(outline.Generators), Loads: len(net.Loads) + 1 - len(outline.Generators), Capacitors: len(net.Capacitors),
		Controls: len(net.Regulators) + len(net.CapacitorControls), Warnings: append([]string{}, net.Warnings...),
	}
	info.Branches, info.Islands, info.Radial = report.NewPhased(c, path).Shape()
	for _, bus := range outline.Buses {
		info.Pd, info.Qd = info.Pd+bus.Pd, info.Qd+bus.Qd
	}
	if a.warn(info.Warnings...); asJSON {
		return writeJSON(a.stdout, info)
	}
	table, generators := report.NewTable("", ""), report.NewTable("generator", "name", "Pmin", "Pmax")
	table.Prose, table.Indent, generators.Indent = true, "  ", "  "
	table.Add("buses", fmt.Sprintf("%s, with %s nodes", report.Count(info.Buses), report.Count(info.Nodes)))
	table.Add("branches", fmt.Sprintf("%s (%s are transformers)", report.Count(info.Branches), report.Count(info.Transformers)))
	table.Add("islands", report.Count(info.Islands)+map[bool]string{true: ", radial", false: ", meshed"}[info.Radial])
	table.Add("loads", fmt.Sprintf("%s, of %s MW and %s MVAr", report.Count(info.Loads), amount(info.Pd), amount(info.Qd)))
	table.Add("generators", report.Count(info.Generators)+", with the source")
	table.Add("capacitors", report.Count(info.Capacitors))
	table.Add("controls", fmt.Sprintf("%s of taps, %s of capacitors", report.Count(len(net.Regulators)), report.Count(len(net.CapacitorControls))))
	text := report.Printable(net.Name) + "\n" + table.String()
	for k, g := range outline.Generators[1:] {
		generators.Add(fmt.Sprint(k+2), cmp.Or(g.Name, g.Type), amount(g.Pmin), amount(g.Pmax))
	}
	const listed = 20
	if len(generators.Rows) > 0 && len(generators.Rows) <= listed {
		text += "\n" + generators.String()
	}
	_, err = io.WriteString(a.stdout, text)
	return err
}
