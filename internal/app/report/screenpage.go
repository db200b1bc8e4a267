package report

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/powerflow"
)

// mostCausedRows keeps the page of a case that every outage strains to a size that a browser opens.
const mostCausedRows = 100_000

// weakSpot is a limit that outages break, or break further.
type weakSpot struct {
	worst   *powerflow.Violation
	outage  *powerflow.Outcome // that does the worst
	outages int
}

// weakSpots returns them with the most severe first.
func (s *Screened) weakSpots() []*weakSpot {
	type key struct {
		kind powerflow.Limit
		id   int
	}
	var spots []*weakSpot
	known := map[key]*weakSpot{}
	for k := range s.Result.Outages {
		o := &s.Result.Outages[k]
		for n := range caused(o) {
			v := &o.Violations[n]
			spot := known[key{v.Kind, v.ID}]
			if spot == nil {
				spot = &weakSpot{worst: v, outage: o}
				known[key{v.Kind, v.ID}], spots = spot, append(spots, spot)
			}
			if spot.outages++; v.Severity > spot.worst.Severity {
				spot.worst, spot.outage = v, o
			}
		}
	}
	slices.SortStableFunc(spots, func(a, b *weakSpot) int { return cmp.Compare(b.worst.Severity, a.worst.Severity) })
	return spots
}

// outagePlace is where a map shows the first piece of equipment of an outage.
func outagePlace(net *network.Network, branches, generators []int) Place {
	switch {
	case len(branches) > 0:
		return BranchPlace(branches[0])
	case len(generators) > 0:
		return elementPlace(net, network.GeneratorElement, generators[0])
	}
	return ""
}

// Page returns the report as a page.
func (s *Screened) Page() *Page {
	r, n, ranking, spots := s.Result, s.words(), s.Result.Ranking(), s.weakSpots()
	page := &Page{Title: caseTitle(s.File, s.Network.Name), Subtitle: s.scope(), Warnings: r.Warnings}
	for _, f := range s.figures() {
		f.Label, f.Unit = capitalised(f.Label), "of "+Count(len(r.Outages))
		page.Figures = append(page.Figures, f)
	}
	page.Verdict, page.Tone = s.verdict(n, ranking)
	page.Add("Outages", "The most severe first. One point of severity is 1% of a rating, 0.002 p.u. or a degree that an outage adds "+
		"past a limit, or 0.1% of all load left without supply.", s.outageTable(n, ranking))
	page.Add("The network", "", append([]Block{s.drawing(spots)}, s.charts(ranking)...)...)
	if len(spots) > 0 {
		page.Add("What the outages break", "", s.spotTable(n, spots), s.causedTable(n, ranking))
	}
	if len(r.Base.Violations) > 0 {
		page.Add("Violated before any outage", "By the normal ratings.", s.existing(n))
	}
	return page
}

func (s *Screened) verdict(n outageWords, ranking []int) (string, Tone) {
	r := s.Result
	for _, k := range ranking {
		if o := &r.Outages[k]; len(n.effects(o)) > 0 {
			return fmt.Sprintf("The most severe outage is that of %s: %s. %s",
				n.Outage(o.Branches, o.Generators), strings.Join(n.effects(o), "; "), s.before()), Bad
		}
	}
	tone := Good
	if !r.Base.Converged || len(r.Base.Violations) > 0 {
		tone = Bad
	}
	return "No outage of the list breaks a limit or cuts a bus off. " + s.before(), tone
}

func (s *Screened) outageTable(n outageWords, ranking []int) *Table {
	r := s.Result
	list := NewTable("rank", "id", "outage", "severity", "highest loading, %", "lowest voltage, p.u.", "load cut off, MW", "what it does")
	list.Verbatim = []int{1}
	for rank, k := range ranking {
		o := &r.Outages[k]
		list.AddAt(outagePlace(s.Network, o.Branches, o.Generators), strconv.Itoa(rank+1), ownID(o), n.Outage(o.Branches, o.Generators), fixedOrDash(o.Severity, 1),
			fixedOrDash(o.MaxLoading, 1), fixedOrDash(o.MinVm, 4), Fixed(o.LostLoad, 1), strings.Join(n.effects(o), "; "))
	}
	return list
}

func beforeOrDash(v *powerflow.Violation) string {
	if v.Before == nil {
		return "-"
	}
	return violationValue(v, *v.Before)
}

func (s *Screened) spotTable(n outageWords, spots []*weakSpot) *Table {
	list := NewTable("equipment", "limit", "outages", "before", "at worst", "after the outage of")
	list.Caption = "Each limit, the most severe first"
	for _, spot := range spots {
		v := spot.worst
		list.AddAt(violationPlace(v), n.violated(v), violationLimit(v), Count(spot.outages), beforeOrDash(v), violationValue(v, v.Value),
			n.Outage(spot.outage.Branches, spot.outage.Generators))
	}
	return list
}

func (s *Screened) causedTable(n outageWords, ranking []int) *Table {
	list := NewTable("id", "outage", "equipment", "limit", "before", "after", "severity")
	list.Caption, list.Verbatim = "Every violation that an outage causes or makes worse", []int{0}
	for _, k := range ranking {
		o := &s.Result.Outages[k]
		outage := n.Outage(o.Branches, o.Generators)
		for _, v := range caused(o) {
			if len(list.Rows) == mostCausedRows {
				list.Caption = "The first " + Count(mostCausedRows) + " violations that outages cause or make worse; the JSON has all"
				return list
			}
			list.AddAt(violationPlace(&v), ownID(o), outage, n.violated(&v), violationLimit(&v), beforeOrDash(&v),
				violationValue(&v, v.Value), Fixed(v.Severity, 1))
		}
	}
	return list
}

func (s *Screened) drawing(spots []*weakSpot) *Map {
	drawing := NewMap(s.Network)
	severities, failures, strains, counts := map[Place]float64{}, map[Place]float64{}, map[Place]float64{}, map[Place]float64{}
	var severest, worst, most float64
	for k := range s.Result.Outages {
		o := &s.Result.Outages[k]
		if at := outagePlace(s.Network, o.Branches, o.Generators); o.Severity == nil {
			failures[at] = 1
		} else {
			severities[at], severest = max(severities[at], *o.Severity), max(severest, *o.Severity)
		}
	}
	for _, spot := range spots {
		at := violationPlace(spot.worst)
		strains[at], counts[at] = max(strains[at], spot.worst.Severity), counts[at]+float64(spot.outages)
		worst, most = max(worst, strains[at]), max(most, counts[at])
	}
	drawing.Colour(View{Name: "Severity if lost", Ramp: Alarm, Max: max(severest, 1), Note: "Of the outage of each branch, or of a bus's generator."}, severities)
	drawing.Colour(View{Name: "No solution", Ramp: Alarm, Max: 1, Note: "Where an outage leaves the power flow with no solution."}, failures)
	drawing.Colour(View{Name: "Worst violation", Ramp: Alarm, Max: worst, Note: "The most severity that one outage causes here."}, strains)
	drawing.Colour(View{Name: "Outages that violate it", Ramp: Alarm, Max: most, Note: "How many outages break a limit here, or break it further."}, counts)
	return drawing
}

// charts plots the highest loading and the extreme voltages after each outage, in the order of their ranks.
func (s *Screened) charts(ranking []int) (charts []Block) {
	axis, places := Axis{Label: "outage, the most severe first"}, make([]Place, len(ranking))
	for rank, k := range ranking {
		axis.Names, places[rank] = append(axis.Names, s.Result.Outages[k].ID), outagePlace(s.Network, s.Result.Outages[k].Branches, s.Result.Outages[k].Generators)
	}
	series := func(name string, of func(*powerflow.Outcome) *float64) (list []Series) {
		values, found := noValues(len(ranking)), false
		for rank, k := range ranking {
			if x := of(&s.Result.Outages[k]); x != nil {
				values[rank], found = *x, true
			}
		}
		if !found {
			return nil
		}
		return []Series{{Name: name, Style: Dots, Y: values, Places: places}}
	}
	if loadings := series("Highest loading", func(o *powerflow.Outcome) *float64 { return o.MaxLoading }); loadings != nil {
		limit := Series{Name: "Limit", Style: Guide, X: []float64{1, float64(len(ranking))}, Y: []float64{100, 100}}
		charts = append(charts, &Chart{Title: "Highest loading", X: axis, Y: Axis{Label: "%"}, Series: append(loadings, limit)})
	}
	voltages := slices.Concat(series("Lowest", func(o *powerflow.Outcome) *float64 { return o.MinVm }),
		series("Highest", func(o *powerflow.Outcome) *float64 { return o.MaxVm }))
	if len(voltages) > 0 {
		charts = append(charts, &Chart{Title: "Voltages", X: axis, Y: Axis{Label: "p.u."}, Series: voltages})
	}
	return charts
}
