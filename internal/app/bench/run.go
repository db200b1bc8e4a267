package bench

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"github.com/coneflow/coneflow/internal/conic/cbf"
)

// Plan is a benchmark to be run. Every field must be set, but for the two callbacks.
type Plan struct {
	Dir         string
	Paths       []string // of case files and CBF files
	Relaxations []string // of the case files
	Solvers     []string
	// SkipMissing leaves out a solver that is not available, which is otherwise an error.
	SkipMissing bool
	// AC asks for an AC point of each network, and so for gaps.
	AC       bool
	Repeats  int
	Settings Settings
	Version  string   // of coneflow
	Worker   []string // the command line of a process that calls [Serve]
	Reports  []string // the files that the caller will write in Dir

	// Progress is called many times a second while a run is under way.
	Progress func(Progress)
	// Note is told what the user should know.
	Note func(string)
}

// Progress counts the runs of a plan. The repeats of a run that did not solve count as done.
type Progress struct {
	Done, Total int
	Running     Key
}

// runner is the state of one call of Execute.
type runner struct {
	*Plan
	folder   *Folder
	solvers  []string
	problems []job // with no solver
	count    map[Key]int
}

// Execute makes those runs of the plan that its folder lacks, and stores each as it ends. Once runs have begun it
// returns the folder even with an error, which is that of ctx if it ends.
func (p *Plan) Execute(ctx context.Context) (*Folder, error) {
	r := runner{Plan: p, count: map[Key]int{}}
	now := Manifest{Schema: schema, Version: p.Version, Began: time.Now().UTC().Format(time.RFC3339), Machine: ThisMachine(), Settings: p.Settings}
	if err := r.findSolvers(ctx, &now); err != nil {
		return nil, err
	}
	unlock, err := lock(p.Dir)
	if err != nil {
		return nil, err
	}
	defer unlock()
	if err := r.open(&now); err != nil {
		return nil, err
	}
	if err := r.findProblems(ctx); err != nil {
		return nil, err
	}
	if err := r.folder.saveManifest(); err != nil {
		return nil, err
	}
	return r.folder, r.run(ctx)
}

func (r *runner) notef(format string, args ...any) {
	if r.Note != nil {
		r.Note(fmt.Sprintf(format, args...))
	}
}

// findSolvers has a child describe each solver, since merely loading a library can crash. One that does so stays in.
func (r *runner) findSolvers(ctx context.Context, m *Manifest) error {
	for _, name := range r.Solvers {
		if slices.Contains(r.solvers, name) {
			continue
		}
		last, err := supervise(ctx, r.Worker, job{Key: Key{Solver: name}, Settings: r.Settings}, func() {})
		switch {
		case err != nil:
			return err
		case last.Run.Status == Error && r.SkipMissing:
			r.notef("left out: %s", last.Run.Message)
		case last.Run.Status == Error:
			return errors.New(last.Run.Message)
		default:
			r.solvers, m.Solvers = append(r.solvers, name), append(m.Solvers, Solver{name, last.Info.Version, last.Info.Path})
		}
	}
	return nil
}

// lock makes dir and keeps other benchmarks out of it.
func lock(dir string) (unlock func(), err error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	file := flock.New(filepath.Join(dir, lockName))
	locked, err := file.TryLock()
	if err != nil {
		return nil, fmt.Errorf("locking %s: %w", dir, err)
	}
	if !locked {
		return nil, fmt.Errorf("another benchmark is running in %s", dir)
	}
	return func() { _ = file.Close() }, nil
}

// open reads the folder, which must have been run under the conditions of now, or begins one.
func (r *runner) open(now *Manifest) (err error) {
	r.folder, err = Open(r.Dir)
	if errors.Is(err, fs.ErrNotExist) {
		r.folder = &Folder{Manifest: *now, Dir: r.Dir}
		return vacant(r.Dir, r.Reports)
	}
	if err != nil {
		return err
	}
	if len(r.folder.Runs) == 0 {
		r.folder.Manifest = *now
	}
	if differences := now.Differences(&r.folder.Manifest); len(differences) > 0 {
		return fmt.Errorf("%s holds runs that new ones could not be compared with: %s. Give another --out, with this folder as --baseline if you like",
			r.Dir, strings.Join(differences, "; "))
	}
	for _, solver := range now.Solvers {
		if !slices.ContainsFunc(r.folder.Solvers, func(known Solver) bool { return known.Name == solver.Name }) {
			r.folder.Solvers = append(r.folder.Solvers, solver)
		}
	}
	for _, run := range r.folder.Runs {
		r.tally(run)
	}
	return nil
}

// vacant reports an error if a new benchmark in dir would replace someone's files.
func vacant(dir string, reports []string) error {
	for _, name := range append([]string{journalName}, reports...) {
		if _, err := os.Lstat(filepath.Join(dir, name)); err == nil {
			return fmt.Errorf("%s has no %s, so its %s is not a benchmark's to replace: give another --out", dir, manifestName, name)
		}
	}
	return nil
}

// tally counts a run. One that did not solve is not repeated.
func (r *runner) tally(run Run) {
	r.count[run.Key] = min(r.count[run.Key]+1, r.Repeats)
	if !run.Status.Solved() {
		r.count[run.Key] = r.Repeats
	}
}

// findProblems lists the cone programs. A child reads each new file, so that all bad ones are named before any run.
func (r *runner) findProblems(ctx context.Context) error {
	var faults []error
	for _, path := range r.Paths {
		known := len(r.folder.Cases)
		c, err := r.folder.identify(path)
		if err != nil {
			faults = append(faults, err)
			continue
		}
		if len(r.folder.Cases) > known {
			last, err := supervise(ctx, r.Worker, job{Path: c.Path, Settings: r.Settings}, func() {})
			if err != nil {
				return err
			}
			if last.Run.Status == Error {
				faults = append(faults, errors.New(last.Run.Message))
			}
		}
		r.addProblems(c)
	}
	return errors.Join(faults...)
}

func (r *runner) addProblems(c Case) {
	relaxations := r.Relaxations
	if cbf.Named(c.Path) {
		relaxations = []string{FileRelaxation}
	}
	for _, relaxation := range relaxations {
		j := job{Key{Problem: Problem{c.Name, relaxation}}, c.Path, r.Settings}
		if !slices.ContainsFunc(r.problems, func(listed job) bool { return listed.Key == j.Key }) {
			r.problems = append(r.problems, j)
		}
	}
}

// jobs yields every run of the plan with its number among its repeats. The solvers take turns within a problem, so that
// a slow spell of the machine falls on them alike.
func (r *runner) jobs(yield func(job, int) bool) {
	for _, j := range r.problems {
		for repeat := range r.Repeats {
			for _, j.Solver = range r.solvers {
				if !yield(j, repeat) {
					return
				}
			}
		}
	}
}

func (r *runner) run(ctx context.Context) error {
	progress := Progress{Total: len(r.problems) * r.Repeats * len(r.solvers)}
	for j, repeat := range r.jobs {
		if repeat < r.count[j.Key] {
			progress.Done++
		}
	}
	if progress.Done > 0 {
		r.notef("resuming: %d of %d runs are already in %s", progress.Done, progress.Total, r.Dir)
	}
	tick := func() { r.report(progress) }
	for j, repeat := range r.jobs {
		if repeat < r.count[j.Key] {
			continue
		}
		progress.Running = j.Key
		tick()
		last, err := supervise(ctx, r.Worker, j, tick)
		if err != nil {
			return err
		}
		if err := r.folder.add(last.Run); err != nil {
			return err
		}
		r.tally(last.Run)
		progress.Done += r.count[j.Key] - repeat
	}
	if !r.AC {
		return nil
	}
	return r.findACPoints(ctx, progress)
}

func (r *runner) report(p Progress) {
	if r.Progress != nil {
		r.Progress(p)
	}
}
