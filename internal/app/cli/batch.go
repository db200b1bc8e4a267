package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/coneflow/coneflow/batch"
	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/internal/app/report"
	"github.com/coneflow/coneflow/network"
)

var saveNames = []string{"voltages", "prices", "dispatch", "flows", "all", "duals", "lifted"}

type batchFlags struct {
	out       string
	scenarios scenarioFlags
	save      string
	workers   int
	shard     string
	submit    submitFlags
	cases     caseFlags
	limits    feederFlags
	solve     solveFlags
}

func newBatchCommand(a *app) *cobra.Command {
	var f batchFlags
	command := &cobra.Command{
		Use:   "batch CASE --out DIR (--scenarios FILE | --sample N | --outages)",
		Short: "Solve many scenarios of one network into a folder of Parquet tables",
		Long: `Solve many scenarios of one network, each with its own proven bound and verified AC point. An infeasible or
failed scenario is a row with its reason. After an interruption of any kind, the same command goes on where it stopped.

A scenario table (CSV, TSV, xlsx or Parquet) has one row for each scenario and any of the columns id, scale, pd:BUS,
qd:BUS, vmin:BUS, vmax:BUS, pmin:ROW, pmax:ROW, pg:ROW, qmin:ROW, qmax:ROW, cost_scale:ROW, rate:ROW, branch_out and
gen_out. A device's name may stand for its row. A file that ends in .m is a MATPOWER change table.

With --outages every unit is dispatched anew after each outage, so this is no N-1 security study.`,
		Example: `  coneflow batch examples/mesh.m --out day --scenarios examples/day.csv
  coneflow batch examples/mesh.m --out outages --outages
  coneflow batch examples/mesh.m --out samples --sample 1000 --seed 7 --save all
  coneflow batch examples/mesh.m --out big --sample 1000000 --submit slurm --shards 50`,
		Args: oneCase,
		RunE: func(command *cobra.Command, args []string) error { return a.batch(command, args[0], &f) },
	}
	flags := command.Flags()
	flags.StringVar(&f.out, "out", "", "the `DIR` of the results, which is created or resumed")
	f.scenarios.register(command)
	flags.StringVar(&f.save, "save", "", "also store a `list` of voltages, prices, dispatch, flows, all (those four), duals (with all) and lifted")
	flags.IntVar(&f.workers, "workers", 0, "solve `N` scenarios at once (default: one for each processor)")
	flags.StringVar(&f.shard, "shard", "", "solve only shard `I/N`, from 0; auto/N or auto takes I from Slurm or Kubernetes")
	f.submit.register(command)
	f.solve.register(command)
	f.limits.register(command)
	f.cases.registerWithConstraints(command)
	flags.Lookup("threads").Usage = "threads for each worker (default 1)"
	completeWith(command, "save", saveNames...)
	return command
}

// check refuses flags that do not go together.
func (f *batchFlags) check(command *cobra.Command) error {
	switch {
	case f.out == "":
		return usagef("name the folder of the results with --out")
	case f.workers < 0:
		return usagef("--workers cannot be negative")
	}
	if err := f.scenarios.check(); err != nil {
		return err
	}
	return f.submit.check(command)
}

func (f *batchFlags) options(path string) (opts batch.Options, err error) {
	if opts.SolveBase, opts.ScenarioFile = f.scenarios.outages, f.scenarios.file; path != "-" {
		opts.CaseFile = path
	}
	if opts.Solve, err = f.solve.options(); err != nil {
		return opts, err
	}
	if opts.Shard, err = parseShard(f.shard, os.Getenv); err != nil {
		return opts, err
	}
	// Where Slurm does not confine a task to its processors, Go would count all those of the node.
	granted, _ := strconv.Atoi(os.Getenv("SLURM_CPUS_PER_TASK"))
	opts.Workers = cmp.Or(f.workers, max(granted, 0)/max(f.solve.threads, 1))
	for name := range strings.FieldsFuncSeq(f.save, func(r rune) bool { return r == ',' }) {
		switch name {
		case "voltages", "prices", "buses":
			opts.Save.Buses = true
		case "dispatch", "generators":
			opts.Save.Generators = true
		case "flows", "branches":
			opts.Save.Branches = true
		case "duals": // which mean little without their point
			opts.Save.Duals = true
			fallthrough
		case "all":
			opts.Save.Buses, opts.Save.Generators, opts.Save.Branches = true, true, true
		case "lifted":
			opts.Save.Lifted = true
		default:
			return opts, oneOf("save", name, saveNames...)
		}
	}
	return opts, nil
}

// loadScenarios reads the case and makes its scenarios.
func (a *app) loadScenarios(path string, f *batchFlags, opts *batch.Options) (*network.Network, scenario.Set, error) {
	net, phased, err := a.loadEither(path, f.cases, f.limits)
	opts.Feeder = phased
	if err != nil {
		return nil, nil, err
	}
	a.warn(net.Warnings...)
	set, err := f.scenarios.of(net, func(w string) { a.warn(w) })
	return net, set, err
}

func (a *app) batch(command *cobra.Command, path string, f *batchFlags) error {
	if err := f.check(command); err != nil {
		return err
	}
	opts, err := f.options(path)
	if err != nil {
		return err
	}
	if f.submit.scheduler != "" {
		return a.submitBatch(command, path, f, opts)
	}
	net, set, err := a.loadScenarios(path, f, &opts)
	if err != nil {
		return err
	}
	runtime.GC() // the first collection is put off for a single solve, and a batch is faster reusing memory than touching more
	bar, began := a.newProgress(), time.Now()
	opts.Progress = func(p batch.Progress) { bar.count(p.Done, p.Earlier, p.Total, "scenarios") }
	end, err := batch.Run(command.Context(), f.out, net, set, opts)
	bar.clear()
	if errors.Is(err, context.Canceled) && end.Total > 0 {
		a.notef("%s of %s scenarios are saved in %s; the same command does the rest", report.Count(end.Done), report.Count(end.Total), f.out)
	}
	if err != nil {
		return err
	}
	a.notef("%s", describeRun(end, time.Since(began)))
	if opts.Shard.Count > 1 {
		_, err = fmt.Fprintf(a.stdout, "shard %d/%d is complete\n", opts.Shard.Index, opts.Shard.Count)
		return err
	}
	folder, err := batch.Open(f.out)
	if err != nil {
		return err
	}
	return report.WriteBatchText(a.stdout, folder)
}

func describeRun(end batch.Progress, elapsed time.Duration) string {
	solved := end.Done - end.Earlier
	if solved == 0 {
		return fmt.Sprintf("nothing to do: all %s scenarios were solved before", report.Count(end.Total))
	}
	line := fmt.Sprintf("solved %s scenarios in %s (%s a second)",
		report.Count(solved), report.Seconds(elapsed.Seconds()), report.Digits(float64(solved)/elapsed.Seconds(), 3))
	if end.Earlier > 0 {
		line += fmt.Sprintf(", after %s in earlier runs", report.Count(end.Earlier))
	}
	return line
}
