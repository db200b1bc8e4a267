package cli

import (
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/internal/app/report"
	"github.com/coneflow/coneflow/internal/files/atomicfile"
	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/powerflow"
)

// contingencyFlags say which outages screen and secure study, and what a branch may carry after one.
type contingencyFlags struct {
	file      string
	emergency float64 // percent
	given     func(flag string) bool
}

func (f *contingencyFlags) register(command *cobra.Command) {
	flags := command.Flags()
	f.given = flags.Changed
	flags.StringVar(&f.file, "contingencies", "",
		"take the outages from `FILE`: a table of id, branch_out and gen_out, or a MATPOWER change table (default: each branch and generator)")
	flags.Float64Var(&f.emergency, "emergency", 100, "the `percent` of its rating that a branch may carry after an outage")
}

// check refuses wrong usage, such as an output that would take the place of the table.
func (f *contingencyFlags) check(outputs ...string) error {
	switch {
	case !(f.emergency > 0) || math.IsInf(f.emergency, 1):
		return usagef("--emergency must be a positive percentage, and is %g", f.emergency)
	case f.given("contingencies") && f.file == "":
		return usagef("--contingencies needs the name of a file")
	}
	list, _ := os.Stat(f.file)
	for _, output := range outputs {
		if old, _ := os.Stat(output); os.SameFile(old, list) {
			return usagef("-o would overwrite the contingencies %s: choose another name", f.file)
		}
	}
	return nil
}

// read returns the outages of net, and adds its warnings to those of net. The flags have passed check.
func (f *contingencyFlags) read(net *network.Network) ([]network.Outage, error) {
	warn := func(w string) { net.Warnings = append(net.Warnings, w) }
	if f.emergency < 100 {
		warn(fmt.Sprintf("--emergency %g allows less after an outage than before it; 120 would allow a fifth more", f.emergency))
	}
	if f.file == "" {
		return scenario.Contingencies(scenario.Outages(net), net)
	}
	set, err := scenario.Read(f.file, net, scenario.ReadOptions{Warn: warn})
	if err != nil {
		return nil, err
	}
	outages, err := scenario.Contingencies(set, net)
	if err != nil {
		return nil, source.InFile(f.file, err)
	}
	return outages, nil
}

// screenCommand is the command line of screen.
type screenCommand struct {
	*app
	opts          powerflow.ScreenOptions
	reading       caseFlags
	contingencies contingencyFlags
	asJSON, all   bool
	outputs       []string
}

func newScreenCommand(a *app) *cobra.Command {
	c := &screenCommand{app: a}
	command := &cobra.Command{
		Use:   "screen CASE",
		Short: "Run a power flow after each outage, and rank what they break",
		Long: `screen takes out each branch and each generator in turn, or each outage of a list, and runs a full AC power flow at the
case's stored dispatch. It ranks the outages by what they overload, the voltages that they push past a limit and the load
that they cut off. It exits with 0 once every outage has its row, whatever the rows say.`,
		Example: `  coneflow screen examples/mesh.m
  coneflow screen examples/mesh.m --emergency 120 --q-limits -o outages.html -o outages.csv`,
		Args: oneCase,
		RunE: func(command *cobra.Command, args []string) error { return c.run(command.Context(), args[0]) },
	}
	flags := command.Flags()
	flags.SortFlags = false
	c.contingencies.register(command)
	flags.BoolVar(&c.opts.Flow.ReactiveLimits, "q-limits", false, "let a generator hold its voltage only within its reactive limits")
	flags.IntVar(&c.opts.Threads, "threads", 0, "threads to use (default: all processors)")
	flags.BoolVar(&c.asJSON, "json", false, "print the whole result as JSON")
	flags.BoolVar(&c.all, "all", false, "list every outage in the text, however many there are")
	flags.StringArrayVarP(&c.outputs, "output", "o", nil, "also write a `FILE`: .json, .csv or .html; may be repeated")
	c.reading.register(command)
	return command
}

func (c *screenCommand) check(path string) error {
	if c.opts.Threads < 0 {
		return usagef("--threads cannot be negative")
	}
	for _, output := range c.outputs {
		if !slices.Contains([]string{".json", ".csv", ".html"}, extension(output)) {
			return usagef("-o must name a file that ends in .json, .csv or .html, and is %q", output)
		}
		if err := checkPlace(output, path); err != nil {
			return err
		}
	}
	return c.contingencies.check(c.outputs...)
}

func (c *screenCommand) run(ctx context.Context, path string) error {
	if err := c.check(path); err != nil {
		return err
	}
	screened, err := c.study(ctx, path)
	if err != nil {
		return err
	}
	c.warn(screened.Result.Warnings...)
	c.keep(screened.Network)
	asJSON := func(w io.Writer) error { return writeJSON(w, screened.Result) }
	for _, output := range c.outputs { // first, so that a reader who closes the pipe early does not lose them
		write := asJSON
		switch extension(output) {
		case ".csv":
			write = screened.WriteCSV
		case ".html":
			write = screened.Page().WriteHTML
		}
		if err := atomicfile.Write(output, write); err != nil {
			return err
		}
	}
	if c.asJSON {
		return asJSON(c.stdout)
	}
	_, err = io.WriteString(c.stdout, screened.Text(c.all))
	return err
}

func (c *screenCommand) study(ctx context.Context, path string) (*report.Screened, error) {
	net, err := c.loadCase(path, c.reading)
	if err != nil {
		return nil, err
	}
	outages, err := c.contingencies.read(net)
	if err != nil {
		return nil, err
	}
	line := c.newProgress()
	defer line.clear()
	c.opts.Emergency = c.contingencies.emergency / 100
	c.opts.Progress = func(done, total int) { line.count(done, 0, total, "outages") }
	result, err := powerflow.Screen(ctx, net, outages, c.opts)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", source.Name(path), err)
	}
	return &report.Screened{Network: net, Result: result, File: path}, nil
}
