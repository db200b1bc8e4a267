package cli

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/feeder"
	"github.com/coneflow/coneflow/internal/app/report"
	"github.com/coneflow/coneflow/internal/files/atomicfile"
	"github.com/coneflow/coneflow/internal/files/source"
)

// hostingCommand is the command line of hosting.
type hostingCommand struct {
	*app
	opts        feeder.HostingOptions
	reading     caseFlags
	scenarios   string
	asJSON, all bool
	outputs     []string
}

func newHostingCommand(a *app) *cobra.Command {
	c := &hostingCommand{app: a}
	command := &cobra.Command{
		Use:   "hosting CASE",
		Short: "Find how much generation each bus of a radial feeder can take",
		Long: `hosting raises an injection at unity power factor at one bus at a time, and tells at what power a voltage limit or a
branch's rating is first met, and which. Generators keep their stored outputs, and the feeder's head takes any power.`,
		Example: `  coneflow hosting examples/feeder.m -o hosting.html
  coneflow hosting examples/feeder.m --scenarios examples/seasons.csv
  coneflow hosting examples/feeder.m --buses 10,13,18 --joint --json`,
		Args: oneCase,
		RunE: func(command *cobra.Command, args []string) error { return c.run(command.Context(), args[0]) },
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.IntSliceVar(&c.opts.Buses, "buses", nil, "the `numbers` of the buses to study, such as 18,33 (default: all but the head)")
	flags.BoolVar(&c.opts.Joint, "joint", false, "also maximise the total at those buses together, with a proven upper bound")
	flags.StringVar(&c.scenarios, "scenarios", "", "take the least capacity over the scenarios in `FILE`, a table as for batch")
	flags.BoolVar(&c.opts.AllowExisting, "allow-existing", false, "let a limit that is already broken stay so, if it gets no worse")
	flags.IntVar(&c.opts.Threads, "threads", 0, "threads to use (default: all processors)")
	flags.BoolVar(&c.asJSON, "json", false, "print the whole result as JSON")
	flags.BoolVar(&c.all, "all", false, "list every bus in the text, however many there are")
	flags.StringArrayVarP(&c.outputs, "output", "o", nil, "also write a `FILE`: .json or .html (the feeder, coloured); may be repeated")
	c.reading.register(command)
	return command
}

func (c *hostingCommand) run(ctx context.Context, path string) error {
	if c.opts.Threads < 0 {
		return usagef("--threads cannot be negative")
	}
	for _, output := range c.outputs {
		if e := extension(output); e != ".json" && e != ".html" {
			return usagef("-o must name a file that ends in .json or .html, and is %q", output)
		}
		if err := checkOutput(output, path); err != nil {
			return err
		}
	}
	hosted, err := c.study(ctx, path)
	if err != nil {
		return err
	}
	c.warn(hosted.Result.Warnings...)
	c.keep(hosted.Network)
	asJSON := func(w io.Writer) error { return writeJSON(w, hosted.Result) }
	if c.asJSON {
		err = asJSON(c.stdout)
	} else {
		_, err = io.WriteString(c.stdout, hosted.Text(c.all))
	}
	if err != nil {
		return err
	}
	for _, output := range c.outputs {
		write := asJSON
		if extension(output) == ".html" {
			write = hosted.Page().WriteHTML
		}
		if err := atomicfile.Write(output, write); err != nil {
			return err
		}
	}
	if !hosted.Result.Solved {
		return exitNoAnswer
	}
	return nil
}

func (c *hostingCommand) study(ctx context.Context, path string) (*report.Hosted, error) {
	net, err := c.loadCase(path, c.reading)
	if err != nil {
		return nil, err
	}
	if c.scenarios != "" {
		if c.opts.Scenarios, err = scenario.Read(c.scenarios, net, scenario.ReadOptions{Warn: func(w string) { c.warn(w) }, Context: ctx}); err != nil {
			return nil, err
		}
	}
	line := c.newProgress()
	defer line.clear()
	c.opts.Progress = func(done, total int) { line.count(done, 0, total, "searches") }
	result, err := feeder.HostingCapacity(ctx, net, c.opts)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", source.Name(path), err)
	}
	return &report.Hosted{Network: net, Result: result, File: path}, nil
}
