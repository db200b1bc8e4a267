package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
)

// target says whether the gap that was asked for was reached, or returns "" if none was.
func (s *Solved) target() string {
	r, asked := s.Result, "The gap that was asked for"
	if s.TargetGap > 0 {
		asked += fmt.Sprintf(", %.6g%%,", 100*s.TargetGap)
	}
	switch {
	case r.GapReached == nil || r.Gap == nil:
		return ""
	case *r.GapReached:
		return asked + " was reached."
	default:
		return asked + " was not reached."
	}
}

// addSteps plots the bound and the AC objective as they close in on each other, if that took more than one step.
func (s *Solved) addSteps(page *Page) {
	r := s.Result
	if len(r.Progress) < 2 {
		return
	}
	noun, decimals := costNoun(r.Unit), s.decimals()
	table := NewTable("step", "seconds", "lower bound, "+r.Unit, noun+", "+r.Unit, "gap, %")
	var seconds, bounds, costs, gaps []float64
	var names []string
	for _, step := range r.Progress {
		bound, cost := orNaN(step.LowerBound), orNaN(step.ACObjective)
		gap, gapText := max(cost-bound, 0)/math.Abs(cost), "-"
		if arith.Finite(gap) {
			gapText = gapCell(gap)
		}
		seconds, names = append(seconds, step.Seconds), append(names, "after "+step.Step)
		bounds, costs, gaps = append(bounds, bound), append(costs, cost), append(gaps, 100*gap)
		table.Add(step.Step, Fixed(step.Seconds, 3), optionalCell(step.LowerBound, func(v float64) string { return floored(v, decimals) }),
			optionalCell(step.ACObjective, func(v float64) string { return Fixed(v, decimals) }), gapText)
	}
	const overhang = 1.05 // so that the last values show as a line
	seconds = append(seconds, overhang*seconds[len(seconds)-1])
	steps := func(name string, colour int, values []float64) Series {
		return Series{Name: name, Style: Steps, Colour: colour, X: seconds, Y: values, Labels: names}
	}
	x := Axis{Label: "seconds"}
	list := []Block{&Chart{Title: "The two ends", X: x, Y: Axis{Label: r.Unit}, Series: []Series{steps(noun, 2, costs), steps("lower bound", 1, bounds)}}}
	if slices.ContainsFunc(gaps, arith.Finite) {
		const least = 1e-4 // percent: the solver's tolerance, where a logarithmic axis must stop
		for i := range gaps {
			gaps[i] = max(gaps[i], least)
		}
		chart := &Chart{Title: "The gap", X: x, Y: Axis{Label: "%, or 0.0001 if less", Log: true}, Series: []Series{steps("gap", 3, gaps)}}
		if asked := 100 * s.TargetGap; asked > 0 {
			chart.Series = append(chart.Series, Series{Name: "asked for", Style: Guide, X: []float64{seconds[0], slices.Max(seconds)}, Y: []float64{asked, asked}})
		}
		list = append(list, chart)
	}
	page.Add("Closing the gap", "The best of each end after each step. Every bound is proved, and every "+noun+" is that of a verified point.",
		append(list, table)...)
}
