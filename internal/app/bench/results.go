package bench

import (
	"fmt"
	"math"
	"slices"

	"github.com/coneflow/coneflow/backend"
)

// Results are the rows of a folder and the statistics on them.
type Results struct {
	Manifest
	Shift    float64     `json:"shift"` // seconds, of the geometric means
	Groups   []Group     `json:"groups"`
	Rows     []Row       `json:"rows"`
	Gaps     []Gap       `json:"gaps"`
	Baseline *Comparison `json:"baseline"`
	Warnings []string    `json:"warnings"`
}

// Row is the repeats of one run taken together: the first that did not solve, or else the last with the median time.
type Row struct {
	Run
	Repeats int      `json:"repeats"`
	Fastest *float64 `json:"seconds_min"`
	Slowest *float64 `json:"seconds_max"`
}

// Results analyses the folder. The shift is that of the geometric means, in seconds, and baseline may be nil.
func (f *Folder) Results(shift float64, baseline *Folder) *Results {
	r := &Results{Manifest: f.Manifest, Shift: shift, Rows: f.rows(), Groups: []Group{}, Warnings: []string{}}
	lines := r.Lines()
	relaxations := distinct(lines, func(l Line) string { return l.Relaxation })
	for _, relaxation := range relaxations {
		r.addGroup(relaxation, slices.DeleteFunc(slices.Clone(lines), func(l Line) bool { return l.Relaxation != relaxation }))
	}
	if len(relaxations) > 1 {
		r.addGroup(AllRelaxations, lines)
	}
	for _, l := range lines {
		r.crossCheck(l)
	}
	for _, row := range r.Rows {
		for _, warning := range row.Warnings {
			r.warnf("%s: %s", row.Case, warning)
		}
	}
	r.Gaps = r.gaps(lines)
	r.checkQuiet(f.Runs)
	if baseline != nil {
		r.Baseline = compare(r, baseline)
	}
	return r
}

// distinct returns the keys of the items, each once, in the order of their first appearance.
func distinct[Item any, K comparable](items []Item, key func(Item) K) []K {
	var keys []K
	seen := map[K]bool{}
	for _, item := range items {
		if k := key(item); !seen[k] {
			seen[k], keys = true, append(keys, k)
		}
	}
	return keys
}

// rows returns the rows by problem and then by solver, each in the order in which they were first run.
func (f *Folder) rows() []Row {
	repeats := map[Key][]Run{}
	for _, run := range f.Runs {
		repeats[run.Key] = append(repeats[run.Key], run)
	}
	rows := []Row{}
	solvers := distinct(f.Runs, func(run Run) string { return run.Solver })
	for _, problem := range distinct(f.Runs, func(run Run) Problem { return run.Problem }) {
		for _, solver := range solvers {
			if runs := repeats[Key{problem, solver}]; len(runs) > 0 {
				rows = append(rows, combine(runs))
			}
		}
	}
	return rows
}

func combine(runs []Run) Row {
	var times []float64
	for _, run := range runs {
		if !run.Status.Solved() {
			return Row{run, len(runs), run.Seconds, run.Seconds}
		}
		times = append(times, *run.Seconds)
	}
	slices.Sort(times)
	n := len(times)
	row := Row{runs[n-1], n, &times[0], &times[n-1]}
	row.Seconds = new((times[(n-1)/2] + times[n/2]) / 2)
	return row
}

// SolverNames returns the solvers that have a row.
func (r *Results) SolverNames() []string {
	return distinct(r.Rows, func(row Row) string { return row.Solver })
}

// Line is the rows of one problem.
type Line struct {
	Problem
	Size
	Rows []*Row // in the order of SolverNames, and nil where a solver was not run
}

// Lines returns the rows by problem.
func (r *Results) Lines() []Line {
	var lines []Line
	solvers := r.SolverNames()
	for i := range r.Rows {
		row := &r.Rows[i]
		if i == 0 || row.Problem != r.Rows[i-1].Problem {
			lines = append(lines, Line{Problem: row.Problem, Rows: make([]*Row, len(solvers))})
		}
		line := &lines[len(lines)-1]
		line.Rows[slices.Index(solvers, row.Solver)] = row
		if row.Program != "" {
			line.Size = row.Size
		}
	}
	return lines
}

func (r *Results) warnf(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); !slices.Contains(r.Warnings, warning) {
		r.Warnings = append(r.Warnings, warning)
	}
}

// checkQuiet warns if other work on the machine held up runs that were long enough to tell.
func (r *Results) checkQuiet(runs []Run) {
	const leastSeconds, leastShare = 0.1, 0.8
	long, heldUp := 0, 0
	for _, run := range runs {
		if run.Processors != nil && run.Seconds != nil && *run.Seconds >= leastSeconds {
			long++
			if *run.Processors < leastShare {
				heldUp++
			}
		}
	}
	if heldUp > 0 {
		r.warnf("the machine was busy: %d of the %d runs over %g s had less than %g%% of a processor, so their times are too long",
			heldUp, long, leastSeconds, 100*leastShare)
	}
}

// crossCheck warns of what would make the rows of a problem unfit to compare.
func (r *Results) crossCheck(l Line) {
	var built, solved *Row
	for _, row := range l.Rows {
		if row == nil || row.Program == "" {
			continue
		}
		if built != nil && row.Program != built.Program {
			r.warnf("%s %s: %s and %s were given different programs", l.Case, l.Relaxation, built.Solver, row.Solver)
		}
		built = row
		if !row.Status.Solved() {
			continue
		}
		if solved != nil && !sameAnswer(solved, row, r.Settings.Tolerance) {
			r.warnf("%s %s: the answers of %s and %s are each within the tolerance, yet disagree", l.Case, l.Relaxation, solved.Solver, row.Solver)
		}
		solved = row
	}
}

// sameAnswer reports whether two solved rows agree as closely as their residuals lead one to expect.
func sameAnswer(a, b *Row, tolerance float64) bool {
	const margin = 10
	if a.Status != b.Status || a.Status != Status(backend.Optimal) || a.Objective == nil || b.Objective == nil {
		return a.Status == b.Status
	}
	return math.Abs(*a.Objective-*b.Objective) <= margin*tolerance*max(math.Abs(*a.Objective), 1)
}
