package report

import (
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/batch"
	"github.com/coneflow/coneflow/internal/num/arith"
)

// batchLimitRows is how many limits of each group a batch's page shows.
const batchLimitRows = 15

// WriteBatchHTML writes a page with the cost and the gap over a batch's scenarios, the worst of them, and the limits
// that bind most often.
func WriteBatchHTML(w io.Writer, folder *batch.Folder) error {
	columns, err := readBatchColumns(folder)
	if err != nil {
		return err
	}
	m, s := &folder.Manifest, &folder.Summary
	page := &Page{Title: m.Case, Subtitle: m.Source, Figures: batchFigures(s), Warnings: batchWarnings(s)}
	page.Verdict, page.Tone = batchVerdict(m, s)
	if s.LowerBound != nil {
		page.Add("Cost", "No way of operating the network costs less than the lower bound. The AC cost is that of a verified operating point.",
			columns.costCharts(s)...)
	}
	if s.Gap != nil {
		page.Add("Gap", "The most that any other dispatch could save, as a share of the AC cost.", columns.gapCharts()...)
	}
	if blocks := worstScenarios(s); len(blocks) > 0 {
		page.Add("The worst scenarios", "", blocks...)
	}
	if blocks := frequentLimits(s); len(blocks) > 0 {
		page.Add("Limits that bind most often", "Counted at each scenario's AC point, or at its relaxed point if it has none. "+
			"The price is the saving from easing the limit by one unit, averaged over the scenarios in which it binds.", blocks...)
	}
	return page.WriteHTML(w)
}

func batchFigures(s *batch.Summary) []Figure {
	figures := []Figure{
		{Label: "Scenarios", Value: Count(s.Rows), Note: statusCounts(s)},
		{Label: "With an AC point", Value: Count(rangeCount(s.ACObjective)), Note: Count(s.Exact) + " exact"},
	}
	if r := s.LowerBound; r != nil {
		figures = append(figures, Figure{"Mean lower bound", Digits(r.Mean, 5), s.Unit, "from " + Digits(r.Min, 5) + " to " + Digits(r.Max, 5)})
	}
	if r := s.Gap; r != nil {
		figures = append(figures, Figure{"Widest gap", Fixed(100*r.Max, 3), "%", "mean " + Fixed(100*r.Mean, 3) + "%"})
	}
	return figures
}

func batchVerdict(m *batch.Manifest, s *batch.Summary) (string, Tone) {
	withAC, infeasible := rangeCount(s.ACObjective), s.Statuses[backend.Infeasible]
	switch {
	case s.Missing > 0:
		return fmt.Sprintf("The batch is incomplete: this page covers %s of its %s scenarios.", Count(s.Rows), Count(m.Scenarios)), Bad
	case withAC == s.Rows && rangeCount(s.Gap) == s.Rows:
		return fmt.Sprintf("Every scenario has a verified AC point, whose cost is proved to be within %s of the least.", batchPercent(s.Gap.Max)), Good
	case m.NoAC:
		return fmt.Sprintf("The batch asked for bounds only. Scenarios with a proven bound: %s. Proved infeasible: %s.",
			Count(rangeCount(s.LowerBound)), Count(infeasible)), ""
	}
	return fmt.Sprintf("Scenarios with a verified AC point: %s. Proved infeasible: %s. With neither a point nor such a proof: %s.",
		Count(withAC), Count(infeasible), Count(s.Rows-withAC-infeasible)), ""
}

// batchColumns holds a value for each scenario, or NaN.
type batchColumns struct {
	number, load, cost, gap []float64
	// The lower bounds of the scenarios that have an AC point, and of those that have none.
	bound, bareBound []float64
}

func readBatchColumns(folder *batch.Folder) (*batchColumns, error) {
	value := func(v *float64) float64 {
		if v == nil {
			return math.NaN()
		}
		return *v
	}
	c := &batchColumns{}
	for row, err := range folder.Rows() {
		if err != nil {
			return nil, err
		}
		bound, bare := value(row.LowerBound), math.NaN()
		if row.ACObjective == nil && !folder.Manifest.NoAC {
			bound, bare = bare, bound
		}
		c.number, c.load = append(c.number, float64(row.Scenario)), append(c.load, row.Load)
		c.cost, c.gap = append(c.cost, value(row.ACObjective)), append(c.gap, 100*value(row.Gap))
		c.bound, c.bareBound = append(c.bound, bound), append(c.bareBound, bare)
	}
	return c, nil
}

func (c *batchColumns) costCharts(s *batch.Summary) []Block {
	against := func(x []float64) []Series {
		all := []Series{
			{Name: "AC cost", Style: Dots, X: x, Y: c.cost, Colour: 2},
			{Name: "lower bound", Style: Dots, X: x, Y: c.bound, Colour: 1},
			{Name: "lower bound, no AC point", Style: Dots, X: x, Y: c.bareBound, Colour: 3},
		}
		return slices.DeleteFunc(all, func(s Series) bool { return !slices.ContainsFunc(s.Y, arith.Finite) })
	}
	y := Axis{Label: s.Unit}
	charts := []Block{&Chart{Title: "Cost of each scenario", X: Axis{Label: "scenario", Whole: true}, Y: y, Series: against(c.number), Wide: true}}
	if slices.Min(c.load) < slices.Max(c.load) {
		bounds := slices.Concat(c.bound, c.bareBound)
		charts = append(charts,
			&Chart{Title: "Cost against load", X: Axis{Label: "load, MW"}, Y: y, Series: against(c.load)},
			durationChart("Lower bounds, from highest to lowest", y, bounds))
	}
	return charts
}

func (c *batchColumns) gapCharts() []Block {
	y := Axis{Label: "gap, %", Max: 0.001} // so that the rounding in exact scenarios does not fill the chart
	return []Block{
		&Chart{Title: "Gap of each scenario", X: Axis{Label: "scenario", Whole: true}, Y: y, Series: []Series{{Style: Dots, X: c.number, Y: c.gap}}},
		durationChart("Gaps, from widest to narrowest", y, c.gap),
	}
}

// durationChart shows which share of the values lies above each level.
func durationChart(title string, y Axis, values []float64) *Chart {
	sorted := slices.DeleteFunc(slices.Clone(values), math.IsNaN)
	slices.Sort(sorted)
	slices.Reverse(sorted)
	sorted = append(sorted, sorted[len(sorted)-1])
	shares := make([]float64, len(sorted))
	for i := range shares {
		shares[i] = 100 * float64(i) / float64(len(sorted)-1)
	}
	return &Chart{Title: title, X: Axis{Label: "share of scenarios, %"}, Y: y, Series: []Series{{Style: Steps, X: shares, Y: sorted}}}
}

func worstScenarios(s *batch.Summary) []Block {
	var blocks []Block
	add := func(caption string, table *Table) {
		if table.Caption = caption; len(table.Rows) > 0 {
			blocks = append(blocks, table)
		}
	}
	add("The first without an answer", unsolvedTable(s.Unsolved))
	add("The costliest", scenarioTable(s.Costliest, s.Unit))
	add("Those with the widest gaps", scenarioTable(s.WidestGaps, s.Unit))
	return blocks
}

func frequentLimits(s *batch.Summary) []Block {
	var blocks []Block
	add := func(title string, limits []batch.LimitCount) {
		if len(limits) == 0 {
			return
		}
		bars := &Bars{Title: title}
		if len(limits) > batchLimitRows {
			bars.Title += fmt.Sprintf(": the first %d of %s", batchLimitRows, Count(len(limits)))
			limits = limits[:batchLimitRows]
		}
		for _, limit := range limits {
			bars.Bars = append(bars.Bars, Bar{limit.String(), float64(limit.Scenarios), shareOf(limit.Scenarios, s.Rows)})
		}
		table := limitCountTable(limits, s)
		table.Caption, table.Narrow = "Their prices", true
		blocks = append(blocks, bars, table)
	}
	network, generators := splitLimits(s.Limits)
	add("Branches and voltages", network)
	add("Generators", generators)
	return blocks
}
