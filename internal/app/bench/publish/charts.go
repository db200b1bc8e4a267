package publish

import (
	"slices"

	"github.com/coneflow/coneflow/internal/app/bench"
	"github.com/coneflow/coneflow/internal/app/report"
)

func profileChart(r *bench.Results, group bench.Group) *report.Chart {
	chart := &report.Chart{
		Title: "Performance profile: " + group.Relaxation,
		X:     report.Axis{Label: "Time over that of the fastest solver", Log: true},
		Y:     report.Axis{Label: "Problems solved (%)", Max: 100},
	}
	end := 2.0
	for _, score := range group.Scores {
		for _, step := range score.Profile {
			end = max(end, 1.3*step.Ratio)
		}
	}
	for _, score := range group.Scores {
		if score.Unsupported == group.Problems {
			continue
		}
		series := report.Series{Name: score.Solver, Style: report.Steps, Colour: 1 + slices.Index(r.SolverNames(), score.Solver)}
		corners := []float64{1}
		for _, step := range score.Profile {
			corners = append(corners, step.Ratio)
		}
		for _, ratio := range append(slices.Compact(corners), end) {
			series.X, series.Y = append(series.X, ratio), append(series.Y, 100*score.Within(ratio))
		}
		chart.Series = append(chart.Series, series)
	}
	return chart
}

func sizeChart(r *bench.Results, lines []bench.Line, relaxation string) *report.Chart {
	chart := &report.Chart{
		Title: "Time of the solved runs: " + relaxation,
		X:     report.Axis{Label: "Nonzeros of the cone program", Log: true},
		Y:     report.Axis{Label: "Seconds", Log: true},
	}
	for s, name := range r.SolverNames() {
		series := report.Series{Name: name, Style: report.Dots, Colour: s + 1}
		for _, line := range lines {
			if row := line.Rows[s]; line.Relaxation == relaxation && row != nil && row.Status.Solved() {
				series.X, series.Y = append(series.X, float64(max(line.Nonzeros, 1))), append(series.Y, *row.Seconds)
				series.Labels = append(series.Labels, line.Case)
			}
		}
		if len(series.X) > 0 {
			chart.Series = append(chart.Series, series)
		}
	}
	return chart
}
