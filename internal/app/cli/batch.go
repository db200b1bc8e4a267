package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/coneflow/coneflow/batch"
	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/internal/app/report"
	"github.com/coneflow/coneflow/network"
)

var saveNames = []string{"voltages", "prices", "dispatch", "flows", "all"}

type batchFlags struct {
	out, scenarios          string
	sample                  int
	seed                    uint64
	loadFactor              string
	noisePercent            float64
	outages, areasFromZones bool
	save                    string
	workers                 int
	shard                   string
	submit                  submitFlags
	cases                   caseFlags
	solve                   solveFlags
}

func newBatchCommand(a *app) *cobra.Command {
	var f batchFlags
	command := &cobra.Command{
		Use:   "batch CASE --out DIR (--scenarios FILE | --sample N | --outages)",
		Short: "Solve many scenarios of one network into a folder of Parquet tables",
		Long: `Solve many scenarios of one network, each with its own proven bound and verified AC point. An infeasible or
failed scenario is a row with its reason. After an interruption of any kind, the same command goes on where it stopped.

A scenario table (CSV, TSV, xlsx or Parquet) has one row for each scenario and any of the columns id, scale, pd:BUS,
qd:BUS, pmax:ROW, cost_scale:ROW, branch_out and gen_out. A file that ends in .m is a MATPOWER change table.`,
		Example: `  coneflow batch examples/mesh.m --out day --scenarios examples/day.csv
  coneflow batch examples/mesh.m --out n-1 --outages
  coneflow batch examples/mesh.m --out samples --sample 1000 --seed 7 --save all
  coneflow batch examples/mesh.m --out big --sample 1000000 --submit slurm --shards 50`,
		Args: oneCase,
		RunE: func(command *cobra.Command, args []string) error { return a.batch(command, args[0], &f) },
	}
	spread, flags := scenario.DefaultSpread(), command.Flags()
	flags.StringVar(&f.out, "out", "", "the `DIR` of the results, which is created or resumed")
	flags.StringVar(&f.scenarios, "scenarios", "", "solve each scenario in `FILE`")
	flags.BoolVar(&f.areasFromZones, "areas-from-zones", false, "take the areas of a change table to be the buses' zones")
	flags.BoolVar(&f.outages, "outages", false, "take out each branch and each generator in turn")
	flags.IntVar(&f.sample, "sample", 0, "solve `N` scenarios with random loads")
	flags.Uint64Var(&f.seed, "seed", 0, "the seed `S` of the samples")
	flags.StringVar(&f.loadFactor, "load-factor", fmt.Sprintf("%g:%g", spread.Low, spread.High), "the range `LOW:HIGH` of a sample's system load factor")
	flags.Float64Var(&f.noisePercent, "noise", 100*spread.Noise, "the most by which each sampled load strays from that, in `percent`")
	flags.StringVar(&f.save, "save", "", "also store a `list` of "+strings.Join(saveNames, ", "))
	flags.IntVar(&f.workers, "workers", 0, "solve `N` scenarios at once (default: one for each processor)")
	flags.StringVar(&f.shard, "shard", "", "solve only shard `I/N`, from 0; auto/N or auto takes I from Slurm or Kubernetes")
	f.submit.register(command)
	f.solve.register(command)
	f.cases.register(command)
	flags.Lookup("threads").Usage = "threads for each worker (default 1)"
	completeWith(command, "save", saveNames...)
	return command
}

// check refuses flags that do not go together.
func (f *batchFlags) check(command *cobra.Command) error {
	given, sources := command.Flags().Changed, 0
	for _, asked := range []bool{given("scenarios"), given("sample"), f.outages} {
		if asked {
			sources++
		}
	}
	switch {
	case f.out == "":
		return usagef("name the folder of the results with --out")
	case sources != 1:
		return usagef("give exactly one of --scenarios, --sample and --outages")
	case !given("sample") && (given("seed") || given("load-factor") || given("noise")):
		return usagef("--seed, --load-factor and --noise go with --sample")
	case f.areasFromZones && !given("scenarios"):
		return usagef("--areas-from-zones goes with --scenarios")
	case given("scenarios") && f.scenarios == "":
		return usagef("--scenarios needs the name of a file")
	case f.workers < 0:
		return usagef("--workers cannot be negative")
	}
	return f.submit.check(command)
}

func (f *batchFlags) options() (opts batch.Options, err error) {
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
		case "all":
			opts.Save = batch.Tables{Buses: true, Generators: true, Branches: true}
		default:
			return opts, oneOf("save", name, saveNames...)
		}
	}
	return opts, nil
}

func (f *batchFlags) samples() (scenario.Set, error) {
	lowText, highText, isRange := strings.Cut(f.loadFactor, ":")
	if !isRange {
		highText = lowText
	}
	low, lowErr := strconv.ParseFloat(lowText, 64)
	high, highErr := strconv.ParseFloat(highText, 64)
	if lowErr != nil || highErr != nil {
		return nil, usagef("--load-factor is %q, and must be like 0.8:1", f.loadFactor)
	}
	set, err := scenario.Sample(f.sample, f.seed, scenario.Spread{Low: low, High: high, Noise: f.noisePercent / 100})
	if err != nil {
		return nil, usagef("--sample: %w", err)
	}
	return set, nil
}

// loadScenarios reads the case and makes its scenarios.
func (a *app) loadScenarios(path string, f *batchFlags) (net *network.Network, set scenario.Set, err error) {
	if f.scenarios == "" && !f.outages {
		if set, err = f.samples(); err != nil {
			return nil, nil, err
		}
	}
	if net, err = a.loadCase(path, f.cases); err != nil {
		return nil, nil, err
	}
	a.warn(net.Warnings...)
	if f.outages {
		set = scenario.Outages(net)
	} else if f.scenarios != "" {
		set, err = scenario.Read(f.scenarios, net, scenario.ReadOptions{AreasFromZones: f.areasFromZones, Warn: func(w string) { a.warn(w) }})
	}
	return net, set, err
}

func (a *app) batch(command *cobra.Command, path string, f *batchFlags) error {
	if err := f.check(command); err != nil {
		return err
	}
	opts, err := f.options()
	if err != nil {
		return err
	}
	if f.submit.scheduler != "" {
		return a.submitBatch(command, path, f, opts)
	}
	net, set, err := a.loadScenarios(path, f)
	if err != nil {
		return err
	}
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
