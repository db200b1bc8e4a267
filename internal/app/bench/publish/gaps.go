package publish

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/app/bench"
	"github.com/coneflow/coneflow/internal/app/report"
)

// gapGrid is the table that papers print: a row for each case, and a gap and a time for each relaxation.
type gapGrid struct {
	cost        string // the heading of the AC point's objective
	relaxations []string
	rows        [][]*bench.Gap // nil where a relaxation was not run
	cases       []*bench.Gap   // any entry of each row
}

func newGapGrid(r *bench.Results) gapGrid {
	g := gapGrid{cost: "AC cost ($/h)"}
	if r.Settings.Objective == "loss" {
		g.cost = "AC loss (MW)"
	}
	for _, gap := range r.Gaps {
		if !slices.Contains(g.relaxations, gap.Relaxation) {
			g.relaxations = append(g.relaxations, gap.Relaxation)
		}
	}
	for i := range r.Gaps {
		gap := &r.Gaps[i]
		at := slices.IndexFunc(g.cases, func(first *bench.Gap) bool { return first.Case == gap.Case })
		if at < 0 {
			at, g.cases, g.rows = len(g.rows), append(g.cases, gap), append(g.rows, make([]*bench.Gap, len(g.relaxations)))
		}
		g.rows[at][slices.Index(g.relaxations, gap.Relaxation)] = gap
	}
	return g
}

func (g gapGrid) table() *report.Table {
	header := []string{"Case", g.cost}
	for _, relaxation := range g.relaxations {
		header = append(header, relaxation+" gap (%)")
	}
	header = append(header, "AC (s)")
	for _, relaxation := range g.relaxations {
		header = append(header, relaxation+" (s)")
	}
	table := report.NewTable(header...)
	table.RightFrom = 1
	for i, c := range g.cases {
		gaps := []string{c.Case, optional(c.ACObjective, func(v float64) string { return report.Digits(v, 7) })}
		times := []string{optional(c.ACSeconds, seconds)}
		for _, gap := range g.rows[i] {
			gaps = append(gaps, optional(gap, gapText))
			times = append(times, optional(gap, func(gap bench.Gap) string { return optional(gap.Seconds, seconds) }))
		}
		table.Add(append(gaps, times...)...)
	}
	return table
}

// gapText marks a gap whose relaxation was not solved: it is proved, but a solved one might be smaller.
func gapText(gap bench.Gap) string {
	text := optional(gap.Gap, func(v float64) string { return twoPlaces(100 * v) })
	switch {
	case gap.Status == bench.Status(backend.Optimal):
		return text
	case gap.Gap == nil:
		return string(gap.Status)
	}
	return fmt.Sprintf("(%s) %s", gap.Status, text)
}

func gaps(r *bench.Results) section {
	s := section{title: "Gaps", table: report.NewTable(), note: "The gap is the AC point's objective less the proven bound, over " +
		"that objective. Each relaxation has the bound and the time of the fastest solver that solved it. The AC time includes " +
		"the branch-flow relaxation from which the search starts."}
	if len(r.ACPoints) > 0 {
		s.table = newGapGrid(r).table()
	}
	return s
}

func gapsCSV(w io.Writer, r *bench.Results) error {
	g, header := newGapGrid(r), "case,ac_objective,ac_seconds"
	for _, relaxation := range g.relaxations {
		for _, column := range []string{"lower_bound", "gap", "seconds", "status", "solver"} {
			header += "," + cell(relaxation) + "_" + column
		}
	}
	var records [][]string
	for i, c := range g.cases {
		record := []string{cell(c.Case), exact(c.ACObjective), exact(c.ACSeconds)}
		for _, gap := range g.rows[i] {
			if gap == nil {
				gap = &bench.Gap{}
			}
			record = append(record, exact(gap.LowerBound), exact(gap.Gap), exact(gap.Seconds), cell(string(gap.Status)), cell(gap.Solver))
		}
		records = append(records, record)
	}
	return writeCSV(w, header, records)
}

func gapsMarkdown(w io.Writer, r *bench.Results) error {
	_, err := io.WriteString(w, MarkdownTable(newGapGrid(r).table()))
	return err
}

func gapsLaTeX(w io.Writer, r *bench.Results) error {
	g := newGapGrid(r)
	n := max(len(g.relaxations), 1)
	var out strings.Builder
	fmt.Fprintf(&out, "%% Input this within a table. It needs the package booktabs.\n\\begin{tabular}{l%s}\n\\toprule\n", strings.Repeat("r", 2*n+2))
	fmt.Fprintf(&out, " & & \\multicolumn{%d}{c}{Gap (\\%%)} & \\multicolumn{%d}{c}{Time (s)} \\\\\n", n, n+1)
	fmt.Fprintf(&out, "\\cmidrule(lr){3-%d} \\cmidrule(l){%d-%d}\n", n+2, n+3, 2*n+3)
	out.WriteString(latexRow(slices.Concat([]string{"Case", g.cost}, g.relaxations, []string{"AC"}, g.relaxations)) + "\\midrule\n")
	for _, row := range g.table().Rows {
		out.WriteString(latexRow(row))
	}
	_, err := io.WriteString(w, out.String()+"\\bottomrule\n\\end{tabular}\n")
	return err
}
