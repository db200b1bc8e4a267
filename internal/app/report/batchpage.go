package report

import (
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/batch"
	"github.com/coneflow/coneflow/internal/num/arith"
)

// WriteBatchHTML writes a page with every scenario of a batch, its cost and its gap, and the limits that bind.
func WriteBatchHTML(w io.Writer, folder *batch.Folder) error {
	rows, err := readBatchRows(folder, listedScenarios)
	if err != nil {
		return err
	}
	return rows.page().WriteHTML(w)
}

func (b *batchRows) page() *Page {
	m, s := &b.Manifest, &b.Summary
	page := &Page{Title: caseTitle(m.CaseFile, m.Case), Subtitle: scenarioSource(m), Figures: b.figures(), Warnings: batchWarnings(s)}
	page.Verdict, page.Tone = b.verdict()
	if concessions := b.concessions(); concessions != "" {
		page.Verdict, page.Tone = page.Verdict+" "+concessions, Bad
	}
	if b.unanswered > 0 {
		page.Add("Scenarios without an answer", unlisted(b.failures, b.unanswered), b.failures)
	}
	if s.Shed != nil {
		table := b.shortages()
		page.Add("Load shed", joined("At each scenario's AC point, the most first.", unlisted(table, s.Shed.Count)), table,
			&Chart{Title: "Load shed in each scenario", X: b.scenarios(), Y: Axis{Label: "MW"}, Series: []Series{b.dots("", 4, b.number, b.shed)}, Wide: true})
	}
	if drawing := b.drawing(); drawing != nil {
		page.Add("The network", "", drawing)
	}
	if s.LowerBound != nil {
		page.Add("Cost", "No way of operating the network does better than the lower bound. The "+costNoun(s.Unit)+" is that of a verified operating point.",
			b.costCharts()...)
	}
	if s.Gap != nil {
		note := "The most that any other dispatch could save, as a share of the " + costNoun(s.Unit) + "."
		if open := b.withoutGap(); open > 0 {
			note += fmt.Sprintf(" It is unknown for %s of the %s scenarios, which these charts leave out.", Count(open), Count(m.Scenarios))
		}
		page.Add("Gap", note, b.gapCharts()...)
	}
	if s.Rows > 0 {
		page.Add("Scenarios", b.baseNote()+unlisted(b.all, s.Rows), b.all)
	}
	if len(s.Limits) > 0 {
		elsewhere, generators := splitLimits(s.Limits)
		lines, units := limitCountTable(b.net, elsewhere, s), limitCountTable(b.net, generators, s)
		lines.Caption, units.Caption = "Limits of branches and voltages", "Limits of generators"
		page.Add("Limits that bind", "Counted at each scenario's AC point, or at its relaxed point if it has none. "+
			"The price is the saving from easing the limit by one unit, averaged over the scenarios in which it binds.",
			wide(unlessEmpty(lines), unlessEmpty(units))...)
	}
	return page
}

// unlisted says so if a table lacks some of the rows that there are.
func unlisted(table *Table, rows int) string {
	if len(table.Rows) == rows {
		return ""
	}
	return fmt.Sprintf("These are the first %s of %s. merge --csv writes them all.", Count(len(table.Rows)), Count(rows))
}

// withoutGap counts the scenarios that might have a gap, and have none: all but those with one, or proved infeasible.
func (b *batchRows) withoutGap() int {
	return b.Manifest.Scenarios - rangeCount(b.Summary.Gap) - b.Summary.Statuses[backend.Infeasible]
}

func (b *batchRows) figures() []Figure {
	s := &b.Summary
	over := func(r *batch.Range) string {
		if r.Count == b.Manifest.Scenarios {
			return ""
		}
		return fmt.Sprintf(", over %s of %s scenarios", Count(r.Count), Count(b.Manifest.Scenarios))
	}
	figures := []Figure{
		{Label: "Scenarios", Value: Count(s.Rows), Note: statusCounts(s)},
		{Label: "With an AC point", Value: Count(rangeCount(s.ACObjective)), Note: Count(s.Exact) + " exact"},
	}
	if r := s.LowerBound; r != nil {
		bound := func(v float64) string { return Digits(roundDown(v, 5), 5) }
		figures = append(figures, Figure{"Mean lower bound", bound(r.Mean), s.Unit, "from " + bound(r.Min) + " to " + bound(r.Max) + over(r)})
	}
	if r := s.Gap; r != nil && b.withoutGap() == 0 {
		figures = append(figures, Figure{"Widest gap", percent(r.Max), "%", "mean " + percent(r.Mean) + "%" + over(r)})
	}
	if r := s.Shed; r != nil {
		figures = append(figures, Figure{"Shed load", Count(r.Count), "of " + Count(s.Rows), "up to " + Digits(r.Max, 4) + " MW, in " + s.MostShed[0].ID})
	}
	if r := s.Overload; r != nil {
		figures = append(figures, Figure{"Exceed ratings", Count(r.Count), "of " + Count(s.Rows), "by up to " + Digits(r.Max, 4) + " MVA in all"})
	}
	return figures
}

// concessions says in how many scenarios the AC point sheds load or exceeds a rating, or returns "" if in none.
func (b *batchRows) concessions() string {
	var parts []string
	if r := b.Summary.Shed; r != nil {
		parts = append(parts, "load is shed in "+counted(r.Count, "scenario", "scenarios"))
	}
	if r := b.Summary.Overload; r != nil {
		parts = append(parts, "ratings are exceeded in "+counted(r.Count, "scenario", "scenarios"))
	}
	if len(parts) == 0 {
		return ""
	}
	return capitalised(strings.Join(parts, ", and ")) + ". The costs and the bounds include the penalties."
}

func (b *batchRows) verdict() (string, Tone) {
	m, s := &b.Manifest, &b.Summary
	withAC, infeasible := rangeCount(s.ACObjective), s.Statuses[backend.Infeasible]
	switch {
	case s.Missing > 0:
		return fmt.Sprintf("The batch is incomplete: this page covers %s of its %s scenarios.", Count(s.Rows), Count(m.Scenarios)), Bad
	case s.Gap != nil && s.Gap.Count == s.Rows:
		return fmt.Sprintf("Every scenario has a verified AC point, which is proved to be within %s%% of the best.", percent(s.Gap.Max)), Good
	case m.NoAC:
		return fmt.Sprintf("The batch asked for bounds only, so only the exact scenarios have a gap. With a proven bound: %s. Proved infeasible: %s.",
			Count(rangeCount(s.LowerBound)), Count(infeasible)), ""
	}
	return fmt.Sprintf("Scenarios with a verified AC point: %s. Proved infeasible: %s. With neither a point nor such a proof: %s.",
		Count(withAC), Count(infeasible), Count(s.Rows-withAC-infeasible)), ""
}

// drawing returns the map of what outages cost and of where limits bind, or nil if the folder has no case.
func (b *batchRows) drawing() *Map {
	if b.net == nil {
		return nil
	}
	drawing, shares := NewMap(b.net), map[Place]float64{}
	if len(b.outageCosts) > 0 {
		drawing.Colour(View{
			Name: "Cost of its outage", Unit: b.Summary.Unit, Ramp: Alarm, Max: slices.Max(slices.Collect(maps.Values(b.outageCosts))),
			Note: "Over the base case. A bus stands for its dearest generator.",
		}, b.outageCosts)
	}
	drawing.Colour(View{Name: "Outages without an answer", Ramp: Alarm, Max: 1, Note: "The scenarios without an answer in which it is out."}, b.outageFailures)
	elsewhere, _ := splitLimits(b.Summary.Limits)
	for _, l := range elsewhere {
		at := elementPlace(b.net, l.Element, l.ID)
		shares[at] = max(shares[at], 100*float64(l.Scenarios)/float64(b.Summary.Rows))
	}
	drawing.Colour(View{Name: "Binds in", Unit: "% of scenarios", Ramp: Alarm, Max: 100, Note: "The limit of a branch or of a voltage that binds most often."}, shares)
	return drawing
}

// dots returns a series with a point for each scenario, which names it.
func (b *batchRows) dots(name string, colour int, x, y []float64) Series {
	return Series{Name: name, Style: Dots, Colour: colour, X: x, Y: y, Labels: b.scenarios().Names, Places: b.all.Places}
}

// scenarios is the axis of the scenarios: their ids, or their numbers if those are not all listed.
func (b *batchRows) scenarios() Axis {
	if len(b.ids) < len(b.number) {
		return Axis{Label: "number of the scenario", Whole: true}
	}
	return Axis{Label: "scenario", Names: b.ids, At: b.number}
}

func (b *batchRows) costCharts() []Block {
	unit := b.Summary.Unit
	against := func(x []float64) []Series {
		all := []Series{b.dots(costNoun(unit), 2, x, b.cost), b.dots("lower bound", 1, x, b.bound), b.dots("lower bound, no AC point", 3, x, b.bareBound)}
		return slices.DeleteFunc(all, func(s Series) bool { return !slices.ContainsFunc(s.Y, arith.Finite) })
	}
	y := Axis{Label: unit}
	charts := []Block{&Chart{Title: "Cost of each scenario", X: b.scenarios(), Y: y, Series: against(b.number), Wide: true}}
	if slices.Min(b.load) < slices.Max(b.load) {
		charts = append(charts,
			&Chart{Title: "Cost against load", X: Axis{Label: "load, MW"}, Y: y, Series: against(b.load)},
			durationChart("Lower bounds, from highest to lowest", y, slices.Concat(b.bound, b.bareBound)))
	}
	return charts
}

func (b *batchRows) gapCharts() []Block {
	y := Axis{Label: "gap, %", Max: 0.001} // so that the rounding in exact scenarios does not fill the chart
	return []Block{
		&Chart{Title: "Gap of each scenario", X: b.scenarios(), Y: y, Series: []Series{b.dots("", 1, b.number, b.gap)}},
		durationChart("Gaps, from widest to narrowest", y, b.gap),
	}
}

// durationChart shows which share of the values lies above each level. There must be a value.
func durationChart(title string, y Axis, values []float64) *Chart {
	const finest = 2000 // steps: more than a screen has pixels
	sorted := slices.DeleteFunc(slices.Clone(values), math.IsNaN)
	slices.Sort(sorted)
	slices.Reverse(sorted)
	steps := Series{Style: Steps}
	for i := 0; i < len(sorted); i += 1 + (len(sorted)-1)/finest {
		steps.X, steps.Y = append(steps.X, 100*float64(i)/float64(len(sorted))), append(steps.Y, sorted[i])
	}
	steps.X, steps.Y = append(steps.X, 100), append(steps.Y, sorted[len(sorted)-1])
	return &Chart{Title: title, X: Axis{Label: "share of the scenarios that have one, %"}, Y: y, Series: []Series{steps}}
}
