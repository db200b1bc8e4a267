package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/app/bench"
	"github.com/coneflow/coneflow/internal/app/bench/publish"
	"github.com/coneflow/coneflow/opf"
)

const benchWorker = "bench-worker"

var benchSolvers = []string{"native", "ecos", "scs"}

type benchFlags struct {
	plan             bench.Plan
	baseline         string
	timeLimit, shift duration
	memoryLimit      byteSize
	noAC, json       bool
}

func newBenchCommand(a *app) *cobra.Command {
	f := benchFlags{timeLimit: duration(time.Minute), shift: duration(time.Second), memoryLimit: 8e9}
	command := &cobra.Command{
		Use:   "bench CASE... --out DIR",
		Short: "Compare the solvers on networks and on cone programs in CBF",
		Long: `bench runs every case, relaxation and solver, each run in its own process under a time and a memory limit.
A run is solved only if the residuals recomputed from its point say so. A crash or a hang is a row like any other.

It writes report.html, report.md, report.tex, results.csv, results.json and more into DIR. The table for a paper,
of AC cost, gap and time by case and relaxation, is in gaps.csv, gaps.md and gaps.tex. Run it again to resume,
or to add cases, solvers or repeats. With no CASE it only writes the reports of what DIR holds.`,
		Example: `  coneflow bench examples/*.m --out comparison --relaxations bfm,chordal
  coneflow bench programs/*.cbf.gz --out theirs --solvers native,scs --time-limit 5m
  coneflow bench examples/*.m --out today --baseline comparison`,
		RunE: func(command *cobra.Command, paths []string) error { return f.run(command, a, paths) },
	}
	flags, s := command.Flags(), &f.plan.Settings
	flags.SortFlags = false
	flags.StringVar(&f.plan.Dir, "out", "", "the `folder` of the runs and the reports")
	flags.StringSliceVar(&f.plan.Solvers, "solvers", nil, "any of native, ecos and scs (default: those that are available)")
	flags.StringSliceVar(&f.plan.Relaxations, "relaxations", []string{"bfm"}, "any of bfm, socp, chordal, sdp and auto")
	flags.Var(&f.timeLimit, "time-limit", "for the solver, in each run")
	flags.Var(&f.memoryLimit, "memory-limit", "for the process of each run, such as 500MB or 16GB")
	flags.IntVar(&f.plan.Repeats, "repeats", 3, "runs of each that solves; its time is their median")
	flags.Float64Var(&s.Tolerance, "tol", backend.DefaultTolerance, "the largest relative residual of a solved run")
	flags.IntVar(&s.Threads, "threads", 1, "for each solver")
	flags.StringVar(&s.Objective, "objective", "cost", "cost or loss")
	flags.BoolVar(&s.Plain, "plain", false, "leave out the valid inequalities that tighten the relaxations")
	flags.BoolVar(&s.FreeLoadQ, "free-load-q", false, "do not hold dispatchable loads to a constant power factor")
	flags.BoolVar(&s.IgnoreUnmodelled, "ignore-unmodelled", false, "leave out storage and the like, instead of refusing the case")
	flags.BoolVar(&f.noAC, "no-ac", false, "look for no AC points, and so give no gaps")
	flags.StringVar(&f.baseline, "baseline", "", "show what got slower or stopped solving since the benchmark in this `folder`")
	flags.Var(&f.shift, "shift", "of the geometric means: differences well below it count for little")
	flags.BoolVar(&f.json, "json", false, "print results.json instead of the tables")
	completeWith(command, "solvers", benchSolvers...)
	completeWith(command, "relaxations", relaxationNames...)
	completeWith(command, "objective", objectiveNames...)
	return command
}

// check completes the plan, or returns a usage error.
func (f *benchFlags) check() error {
	p, s := &f.plan, &f.plan.Settings
	s.TimeLimit, s.MemoryLimit = time.Duration(f.timeLimit).Seconds(), int64(f.memoryLimit)
	if p.AC = !f.noAC; len(p.Solvers) == 0 {
		p.Solvers, p.SkipMissing = benchSolvers, true
	}
	switch {
	case p.Dir == "":
		return usagef("name a folder for the results with --out")
	case f.baseline != "" && filepath.Clean(f.baseline) == filepath.Clean(p.Dir):
		return usagef("--baseline and --out name one folder, whose runs would be kept and compared with themselves")
	case len(p.Relaxations) == 0:
		return usagef("--relaxations names none")
	case !(s.Tolerance > 0 && s.Tolerance < 1):
		return usagef("--tol must lie between 0 and 1, and is %g", s.Tolerance)
	case p.Repeats < 1 || s.Threads < 1 || s.TimeLimit <= 0:
		return usagef("--repeats, --threads and --time-limit must be positive")
	}
	faults := []error{oneOf("objective", s.Objective, objectiveNames...)}
	for _, name := range p.Solvers {
		faults = append(faults, oneOf("solvers", name, benchSolvers...))
	}
	for _, name := range p.Relaxations {
		faults = append(faults, oneOf("relaxations", name, relaxationNames...))
	}
	return errors.Join(faults...)
}

func (f *benchFlags) run(command *cobra.Command, a *app, paths []string) (err error) {
	if err := f.check(); err != nil {
		return err
	}
	var baseline, folder *bench.Folder
	if f.baseline != "" {
		if baseline, err = bench.Open(f.baseline); err != nil {
			return fmt.Errorf("--baseline: %w", err)
		}
	}
	if len(paths) > 0 {
		folder, err = f.execute(command, a, paths)
	} else if folder, err = bench.Open(f.plan.Dir); errors.Is(err, fs.ErrNotExist) {
		return usagef("name the case files: %s holds no benchmark yet", f.plan.Dir)
	}
	if folder == nil {
		return err
	}
	results := folder.Results(time.Duration(f.shift).Seconds(), baseline)
	if failure := publish.Files(folder.Dir, results); failure != nil {
		return errors.Join(err, failure)
	}
	if err != nil {
		a.notef("%s holds the %d runs so far; the same command goes on from there", folder.Dir, len(folder.Runs))
		return err
	}
	a.warn(results.Warnings...)
	defer a.notef("wrote %s, with the same in other formats beside it", filepath.Join(folder.Dir, "report.html"))
	if f.json {
		return publish.JSON(a.stdout, results)
	}
	return publish.Text(a.stdout, results)
}

func (f *benchFlags) execute(command *cobra.Command, a *app, paths []string) (*bench.Folder, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	plan, bar := f.plan, a.newProgress()
	defer bar.clear()
	plan.Paths, plan.Version, plan.Worker, plan.Reports = paths, Version(), []string{self, benchWorker}, publish.Names()
	plan.Note = func(note string) { a.notef("%s", note) }
	plan.Progress = func(p bench.Progress) {
		bar.show(func(elapsed time.Duration) string {
			return fmt.Sprintf("%d/%d runs, %v: %s on %s of %s", p.Done, p.Total, elapsed.Round(time.Second),
				p.Running.Solver, p.Running.Relaxation, p.Running.Case)
		})
	}
	return plan.Execute(command.Context())
}

func newBenchWorkerCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use: benchWorker, Hidden: true, Args: cobra.NoArgs,
		Short:   "Make one run for bench, which starts this",
		Example: "  coneflow bench examples/mesh.m --out comparison",
		RunE: func(*cobra.Command, []string) error {
			return bench.Serve(a.stdin, a.stdout, func(name string) (backend.Solver, error) {
				solvers, err := opf.ParseSolvers(name)
				if len(solvers) != 1 {
					return nil, errors.Join(err, fmt.Errorf("%q is not one solver", name))
				}
				return solvers[0], nil
			})
		},
	}
}

// byteSize is a flag such as 500MB or 8GiB.
type byteSize int64

func (b *byteSize) Type() string   { return "size" }
func (b *byteSize) String() string { return strings.ReplaceAll(bench.Bytes(int64(*b)), " ", "") }

func (b *byteSize) Set(text string) error {
	units := map[string]float64{"M": 1e6, "G": 1e9, "T": 1e12, "MI": 1 << 20, "GI": 1 << 30, "TI": 1 << 40}
	text = strings.TrimSuffix(strings.ToUpper(text), "B")
	number := strings.TrimRight(text, "MGTI")
	value, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if value *= units[text[len(number):]]; err != nil || !(value >= 1e6 && value < 1e18) {
		return usagef("give an amount of memory with its unit, such as 500MB or 16GB")
	}
	*b = byteSize(value)
	return nil
}
