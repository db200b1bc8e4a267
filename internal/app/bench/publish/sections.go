package publish

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/internal/app/bench"
	"github.com/coneflow/coneflow/internal/app/report"
)

// section is a part of the report, in no format yet. One whose table has no rows is left out, unless it must be seen.
type section struct {
	title, note string
	charts      []*report.Chart
	table       *report.Table
	always      bool
}

const title = "Cone solver benchmark"

// document returns the sections of the report on paper.
func document(r *bench.Results) []section {
	return shown(summary(r), changes(r), gaps(r), profiles(r), times(r), unsolved(r), accuracy(r), method(r))
}

func shown(sections ...section) []section {
	return slices.DeleteFunc(sections, func(s section) bool { return !s.always && len(s.table.Rows) == 0 })
}

// optional writes a value that may not exist.
func optional[T any](v *T, format func(T) string) string {
	if v == nil {
		return "-"
	}
	return format(*v)
}

// seconds writes three digits of a time, with no exponent for a short one.
func seconds(v float64) string {
	if v < 1e-3 {
		return report.Fixed(v, 6)
	}
	return report.Digits(v, 3)
}

func percent(share float64) string { return report.Fixed(100*share, 0) + "%" }
func cost(v float64) string        { return report.Digits(v, 9) }
func residual(v float64) string    { return fmt.Sprintf("%.1e", v) }
func twoPlaces(v float64) string   { return report.Fixed(v, 2) }

func summary(r *bench.Results) section {
	table := report.NewTable("Relaxation", "Solver", "Solved", "Share", "Unsupported", "Mean (s)", "Relative", "Growth")
	for _, group := range r.Groups {
		for _, s := range group.Scores {
			table.Add(group.Relaxation, s.Solver, fmt.Sprintf("%d of %d", s.Solved, group.Problems), percent(s.Share),
				report.Count(s.Unsupported), optional(s.Mean, seconds), optional(s.Relative, twoPlaces), optional(s.Growth, twoPlaces))
		}
	}
	return section{title: "Summary", table: table, note: fmt.Sprintf(
		"A run is solved if the residuals recomputed from its point are within %g. The mean is geometric, shifted by %g s, with "+
			"the limit of %g s for a run that is not solved. Growth is the power of the size with which the time rises.",
		r.Settings.Tolerance, r.Shift, r.Settings.TimeLimit)}
}

func profiles(r *bench.Results) section {
	ratios := []float64{1, 1.5, 2, 5, 10, 30, 100, 1000}
	header := []string{"Relaxation", "Solver"}
	for _, ratio := range ratios {
		header = append(header, fmt.Sprintf("%gx", ratio))
	}
	s := section{
		title: "Performance profiles", table: report.NewTable(header...),
		note: "The share of the problems that a solver solved within so many times the time of the fastest.",
	}
	for _, group := range r.Groups {
		s.charts = append(s.charts, profileChart(r, group))
		for _, score := range group.Scores {
			if score.Unsupported == group.Problems {
				continue
			}
			row := []string{group.Relaxation, score.Solver}
			for _, ratio := range ratios {
				row = append(row, percent(score.Within(ratio)))
			}
			s.table.Add(row...)
		}
	}
	return s
}

func times(r *bench.Results) section {
	s := section{
		title: "Time against size", table: report.NewTable(append([]string{"Case", "Relaxation", "Nonzeros"}, r.SolverNames()...)...),
		note: "Seconds in the solver, set-up included: the median of the repeats. Size is the nonzeros of the cone program.",
	}
	s.table.RightFrom = 2
	lines := r.Lines()
	slices.SortStableFunc(lines, func(a, b bench.Line) int {
		return cmp.Or(strings.Compare(a.Relaxation, b.Relaxation), a.Nonzeros-b.Nonzeros)
	})
	for _, line := range lines {
		row := []string{line.Case, line.Relaxation, "-"}
		if line.Variables > 0 {
			row[2] = report.Count(line.Nonzeros)
		}
		for _, result := range line.Rows {
			row = append(row, optional(result, outcome))
		}
		s.table.Add(row...)
	}
	for _, group := range r.Groups {
		if group.Relaxation != bench.AllRelaxations {
			s.charts = append(s.charts, sizeChart(r, lines, group.Relaxation))
		}
	}
	return s
}

// outcome writes the time of a row that is solved, and the status of one that is not.
func outcome(row bench.Row) string {
	switch {
	case !row.Status.Solved():
		return string(row.Status)
	case row.Objective == nil:
		return fmt.Sprintf("(%s) %s", row.Status, seconds(*row.Seconds))
	default:
		return seconds(*row.Seconds)
	}
}

func unsolved(r *bench.Results) section {
	table := report.NewTable("Case", "Relaxation", "Solver", "Status", "Residual", "Reason")
	for _, row := range r.Rows {
		// The summary counts the programs that a solver does not support.
		if !row.Status.Solved() && (row.Status != bench.Unsupported || row.Variables == 0) {
			table.Add(row.Case, row.Relaxation, row.Solver, string(row.Status), optional(row.Residual(), residual), row.Message)
		}
	}
	return section{title: "Not solved", table: table}
}

func accuracy(r *bench.Results) section {
	table := report.NewTable("Case", "Relaxation", "Solver", "Status", "Objective", "Lower bound", "Residual", "Iterations", "Memory")
	for _, row := range r.Rows {
		if row.Iterations != nil {
			table.Add(row.Case, row.Relaxation, row.Solver, string(row.Status), optional(row.Objective, cost), optional(row.LowerBound, cost),
				optional(row.Residual(), residual), report.Count(*row.Iterations), optional(row.PeakBytes, bench.Bytes))
		}
	}
	return section{title: "Answers", table: table, note: "The residual is the largest of the relative primal residual, dual residual " +
		"and gap. The lower bound is certified from the dual point. Memory is the peak of the whole process."}
}

func changes(r *bench.Results) section {
	s := section{title: "Against the baseline", table: report.NewTable("Change", "Case", "Relaxation", "Solver", "Before", "Now", "Ratio")}
	b := r.Baseline
	if b == nil {
		return s
	}
	s.table.RightFrom = 4
	s.always, s.note = true, fmt.Sprintf("Rows compared with %s: %d. Changed: %d.", b.Dir, b.Compared, len(b.Changes))
	if b.Missing > 0 {
		s.note += fmt.Sprintf(" In the baseline alone: %d.", b.Missing)
	}
	if len(b.Differences) > 0 {
		s.note += " The conditions differ: " + strings.Join(b.Differences, "; ") + "."
	}
	for _, c := range b.Changes {
		before, now := outcome(c.Before), outcome(c.After)
		if c.Kind == bench.OtherAnswer && c.Before.Objective != nil && c.After.Objective != nil {
			before, now = cost(*c.Before.Objective), cost(*c.After.Objective)
		}
		s.table.Add(string(c.Kind), c.Case, c.Relaxation, c.Solver, before, now, optional(c.Ratio, twoPlaces))
	}
	return s
}

func method(r *bench.Results) section {
	table, s := report.NewTable("Item", "Value"), r.Settings
	table.Add("Machine", r.Machine.String())
	table.Add("coneflow", r.Version)
	table.Add("Begun", r.Began)
	repeats := 0
	for _, row := range r.Rows {
		repeats = max(repeats, row.Repeats)
	}
	table.Add("Runs", fmt.Sprintf("tolerance %g, threads %d, repeats %d, time limit %g s, memory limit %s",
		s.Tolerance, s.Threads, repeats, s.TimeLimit, bench.Bytes(s.MemoryLimit)))
	table.Add("Relaxations", fmt.Sprintf("objective %s, plain %t, free-load-q %t", s.Objective, s.Plain, s.FreeLoadQ))
	for _, solver := range r.Solvers {
		description := "version " + cmp.Or(solver.Version, "unknown")
		if solver.Name == "native" {
			description = "built in"
		}
		if at := slices.IndexFunc(r.Rows, func(row bench.Row) bool { return row.Solver == solver.Name && row.Settings != "" }); at >= 0 {
			description += "; " + r.Rows[at].Settings
		}
		table.Add(solver.Name, description)
	}
	return section{title: "Method", table: table, note: "Each run is a new process, and every solver is given the same cone program. " +
		"A solver's settings are those of its first run; results.csv has them for each."}
}
