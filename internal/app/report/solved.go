package report

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

// Solved is a network with the result of its optimal power flow. This file holds the words that its text and its page
// share.
type Solved struct {
	Network *network.Network
	Result  *opf.Result
	// What the result does not hold, each if there is one: the path of the case, the id of its scenario, and the gap asked for.
	File, Scenario string
	TargetGap      float64

	history map[opf.Relaxation][]backend.Residuals
	places  map[int]int // of the buses in the network, by number
}

// Record keeps the residuals of an iteration, for the page to plot.
func (s *Solved) Record(p opf.Progress) {
	if p.Iterate == nil || p.Stage != opf.Relaxing {
		return
	}
	if s.history == nil {
		s.history = map[opf.Relaxation][]backend.Residuals{}
	}
	s.history[p.Relaxation] = append(s.history[p.Relaxation], p.Iterate.Residuals)
}

// place returns the place in the network of the bus with the given number.
func (s *Solved) place(id int) int {
	if s.places == nil {
		s.places = make(map[int]int, len(s.Network.Buses))
		for i := range s.Network.Buses {
			s.places[s.Network.Buses[i].ID] = i
		}
	}
	return s.places[id]
}

func (s *Solved) bus(id int) *network.Bus { return &s.Network.Buses[s.place(id)] }

// point returns the point to describe and its title: the AC point, or else a relaxed point that means something.
func (s *Solved) point() (*opf.Point, string) {
	switch r := s.Result; {
	case r.AC != nil:
		return &r.AC.Point, "AC point"
	case r.Relaxed != nil && (r.Status == backend.Optimal || r.Status == backend.Inaccurate):
		return r.Relaxed, "Relaxed point (the network cannot run at it)"
	default:
		return nil, ""
	}
}

// size counts the equipment in service.
func (s *Solved) size() string {
	var buses, branches, generators, lines int
	kept := func(id int) bool { return s.bus(id).Type != network.Isolated }
	count := func(n *int, inService bool) {
		if inService {
			*n++
		}
	}
	for i := range s.Network.Buses {
		count(&buses, s.Network.Buses[i].Type != network.Isolated)
	}
	for _, b := range s.Network.Branches {
		count(&branches, b.InService && kept(b.From) && kept(b.To))
	}
	for _, g := range s.Network.Generators {
		count(&generators, g.InService && kept(g.Bus))
	}
	for _, d := range s.Network.DCLines {
		count(&lines, d.InService && kept(d.From) && kept(d.To))
	}
	text := counted(buses, "bus", "buses") + ", " + counted(branches, "branch", "branches") + ", " +
		counted(generators, "generator", "generators")
	if lines > 0 {
		text += ", " + counted(lines, "DC line", "DC lines")
	}
	return text
}

// method says how the relaxation was solved.
func (s *Solved) method() string {
	r := s.Result
	if r.Solver == "none" {
		return "no solver was needed"
	}
	return fmt.Sprintf("%s relaxation, %s solver, %s", r.Relaxation, r.Solver, counted(r.Iterations, "iteration", "iterations"))
}

// isLoss reports whether the unit of an objective is that of losses, at one time or over a schedule.
func isLoss(unit string) bool { return unit == "MW" || unit == "MWh" }

func (s *Solved) minimisesLoss() bool { return isLoss(s.Result.Unit) }

// priceUnit is the unit of the price of "MW" or "MVAr".
func (s *Solved) priceUnit(power string) string {
	if s.minimisesLoss() {
		return "MW/" + power
	}
	return "$/" + power + "h"
}

// figures returns the bound, the AC cost and the gap. The bound is rounded down and the gap up, so that both still hold.
func (s *Solved) figures() []Figure {
	r := s.Result
	noun, verb := "AC cost", "costs"
	if s.minimisesLoss() {
		noun, verb = "AC loss", "loses"
	}
	bound := Figure{Label: "lower bound", Value: "none", Note: "nothing is proved"}
	cost, gap := Figure{Label: noun, Value: "none"}, Figure{Label: "gap", Value: "none"}
	decimals := s.decimals()
	if r.LowerBound != nil {
		bound.Value, bound.Unit = floored(*r.LowerBound, decimals), r.Unit
		bound.Note = "proved: no dispatch " + verb + " less"
		if nearlyZero(*r.LowerBound) {
			bound.Note += fmt.Sprintf(", to within %.0e", roundUp(-*r.LowerBound, 1))
		}
	}
	if r.AC != nil {
		cost.Value, cost.Unit = Fixed(r.AC.Objective, decimals), r.Unit
		cost.Note = fmt.Sprintf("verified feasible to %.0e p.u.", roundUp(r.AC.MaxViolation, 1))
	}
	switch {
	case r.Gap == nil:
	case r.Exact:
		gap.Value, gap.Unit, gap.Note = percent(*r.Gap), "%", "exact: this is the global optimum"
	case s.closed():
		gap.Value, gap.Unit, gap.Note = percent(*r.Gap), "%", "closed: this is the global optimum"
	default:
		gap.Value, gap.Unit = percent(*r.Gap), "%"
		gap.Note = fmt.Sprintf("no dispatch saves more than %s %s", Digits(roundUp(r.AC.Objective-*r.LowerBound, 3), 3), r.Unit)
	}
	var soft []Figure
	if r.AC != nil {
		soft = s.softFigures(&r.AC.Point)
	}
	if len(soft) > 0 {
		cost.Note += ", with penalties"
	}
	return append([]Figure{bound, cost, gap}, soft...)
}

// nearlyZero reports whether a bound is below 0 by no more than a solver's tolerance.
func nearlyZero(bound float64) bool { return bound < 0 && bound > -backend.DefaultTolerance }

// floored writes a lower bound.
func floored(v float64, decimals int) string {
	if nearlyZero(v) {
		v = 0
	}
	scale := math.Pow10(decimals)
	return Fixed(math.Floor(v*scale)/scale, decimals)
}

// proviso says which fields of the file the result leaves out of account, or returns "".
func (s *Solved) proviso() string {
	if len(s.Result.HoldsWithout) == 0 {
		return ""
	}
	return "All this holds for the case without these fields, whose meaning is not known: " + strings.Join(s.Result.HoldsWithout, ", ") + "."
}

// closed reports whether the AC point meets the bound, even if it was not recovered from the relaxation.
func (s *Solved) closed() bool {
	return s.Result.Exact || s.Result.Gap != nil && *s.Result.Gap < backend.DefaultTolerance
}

// decimals gives objectives six digits, and at least two decimals.
func (s *Solved) decimals() int {
	size := 1.0
	if r := s.Result; r.AC != nil {
		size = r.AC.Objective
	} else if r.LowerBound != nil {
		size = *r.LowerBound
	}
	return costDecimals(size)
}

func costDecimals(size float64) int {
	if math.Abs(size) < backend.DefaultTolerance {
		size = 1
	}
	return min(max(5-int(math.Floor(math.Log10(math.Abs(size)))), 2), 8)
}

// roundUp rounds v up to the given number of significant digits. It returns 0 for a negative v.
func roundUp(v float64, digits int) float64 {
	if v < 1e-100 {
		return 0
	}
	step := math.Pow10(int(math.Floor(math.Log10(v))) + 1 - digits)
	return math.Ceil(v/step-1e-9) * step
}

func percent(gap float64) string {
	switch p := 100 * gap; {
	case p < 1e-4:
		return "< 0.0001"
	case p < 0.1:
		return Fixed(math.Ceil(p*1e4)/1e4, 4)
	default:
		return Digits(roundUp(p, 3), 3)
	}
}

// caveat says what is missing from the result and what to try, or returns "" if nothing is.
func (s *Solved) caveat() string {
	r := s.Result
	var sentences []string
	reason := "see the warnings"
	if r.NoACReason != nil {
		reason = *r.NoACReason
	}
	switch r.Status {
	case backend.Infeasible:
		return "Proved infeasible: " + reason + "."
	case backend.Unbounded:
		return "No bound exists: " + reason + "."
	case backend.Limit:
		sentences = append(sentences, "The solve stopped before its end.")
	case backend.Inaccurate:
		sentences = append(sentences, "The relaxation was not solved to the tolerance.")
	case backend.Failed:
		sentences = append(sentences, "The solver failed on the relaxation.")
	case backend.Optimal:
	}
	if r.Status != backend.Optimal && r.LowerBound != nil {
		sentences = append(sentences, "The bound holds all the same, but may be weak.")
	}
	if r.NoACReason != nil {
		sentences = append(sentences, "There is no AC point: "+reason+".")
	}
	return strings.Join(sentences, " ")
}

// ratingUnit is the unit of what a rating limits.
func (s *Solved) ratingUnit() string {
	if s.Result.FlowLimit == opf.RealPower {
		return "MW"
	}
	return "MVA"
}

// loadings returns, for each of p.Branches, the most that it carries in percent of a limit, or NaN if it has none.
func (s *Solved) loadings(p *opf.Point) []float64 {
	magnitudes, loadings := make(map[int]float64, len(p.Buses)), make([]float64, len(p.Branches))
	for _, b := range p.Buses {
		magnitudes[b.ID] = b.Vm
	}
	for i, b := range p.Branches {
		rated := s.Network.Branches[b.Row-1]
		ofReal := math.NaN()
		switch rate := rated.Rating(); {
		case s.Result.FlowLimit == opf.Current:
			rated.RateA, rated.CurrentA = 0, min(rate, rated.CurrentRating())
		case s.Result.FlowLimit == opf.RealPower && arith.Finite(rate):
			rated.RateA, ofReal = 0, 100*max(math.Abs(b.Pf), math.Abs(b.Pt))/rate
		}
		loadings[i] = branchLoading(&rated, math.Hypot(b.Pf, b.Qf), math.Hypot(b.Pt, b.Qt), magnitudes[b.From], magnitudes[b.To]) * 100
		if cmp.Less(loadings[i], ofReal) { // as NaN is
			loadings[i] = ofReal
		}
	}
	return loadings
}

func apparent(b opf.Branch) float64 { return max(math.Hypot(b.Pf, b.Qf), math.Hypot(b.Pt, b.Qt)) }

func (s *Solved) branchName(row int) string {
	return elementName(s.Network, network.BranchElement, row)
}

// live returns a bus's voltage, or NaN if it is switched off.
func live(b opf.Bus) float64 {
	if b.Vm == 0 {
		return math.NaN()
	}
	return b.Vm
}

// overview sums up a point in a few rows.
func (s *Solved) overview(p *opf.Point) *Table {
	table := NewTable("", "")
	table.Prose = true
	var generation, load, reactive, reactiveLoad float64
	for _, g := range p.Generators {
		if s.Network.Generators[g.Row-1].IsLoad() {
			load, reactiveLoad = load-g.Pg, reactiveLoad-g.Qg
		} else {
			generation, reactive = generation+g.Pg, reactive+g.Qg
		}
	}
	var voltages, prices extremes
	noun := "load"
	for _, b := range p.Buses {
		bus, served := s.bus(b.ID), 1.0
		if b.Shed > 0 {
			served, noun = 1-b.Shed/bus.Pd, "load served"
		} else if b.Vm == 0 {
			served = 0
		}
		load, reactiveLoad = load+served*bus.Pd, reactiveLoad+served*bus.Qd
		voltages.add(b.ID, live(b))
		if b.PriceP != nil {
			prices.add(b.ID, *b.PriceP)
		}
	}
	decimals := powerDecimals(max(math.Abs(generation), math.Abs(load)))
	table.Add("generation", fmt.Sprintf("%s MW, %s MVAr", Fixed(generation, decimals), Fixed(reactive, decimals)))
	table.Add(noun, fmt.Sprintf("%s MW, %s MVAr", Fixed(load, decimals), Fixed(reactiveLoad, decimals)))
	table.Add("losses", Fixed(generation-load, decimals)+" MW")
	table.Add("voltages", voltages.words(4, "p.u."))
	if prices.found {
		table.Add("prices", prices.words(s.priceDecimals(), s.priceUnit("MW")))
	}
	var loadings extremes
	for i, loading := range s.loadings(p) {
		loadings.add(p.Branches[i].Row, loading)
	}
	if loadings.found {
		table.Add("loading", fmt.Sprintf("up to %s%%, on %s", Fixed(loadings.high, 1), s.branchName(loadings.highAt)))
	}
	return table
}

// powerDecimals gives a power of the given size five digits, and at least one decimal.
func powerDecimals(size float64) int { return max(4-int(math.Floor(math.Log10(max(size, 0.01)))), 1) }

func (s *Solved) priceDecimals() int {
	if s.minimisesLoss() {
		return 4
	}
	return 2
}

// extremes finds the least and the greatest of some values, and where each lies. NaN is no value.
type extremes struct {
	found         bool
	low, high     float64
	lowAt, highAt int
}

func (e *extremes) add(at int, value float64) {
	if math.IsNaN(value) {
		return
	}
	if !e.found || value < e.low {
		e.low, e.lowAt = value, at
	}
	if !e.found || value > e.high {
		e.high, e.highAt = value, at
	}
	e.found = true
}

func (e *extremes) words(decimals int, unit string) string {
	low, high := Fixed(e.low, decimals), Fixed(e.high, decimals)
	if low == high {
		return low + " " + unit + " everywhere"
	}
	return fmt.Sprintf("%s (bus %d) to %s %s (bus %d)", low, e.lowAt, high, unit, e.highAt)
}

// looseness says in a sentence how the relaxed point departs from physics.
func (s *Solved) looseness() string {
	e := s.Result.Exactness
	var parts []string
	if e.InventedLoss > 1e-6*s.Network.BaseMVA {
		parts = append(parts, "invents "+Digits(e.InventedLoss, 3)+" MW of losses")
	} else if e.InventedLoss < -1e-6*s.Network.BaseMVA {
		parts = append(parts, "draws "+Digits(-e.InventedLoss, 3)+" MW from negative resistances")
	}
	if degrees := e.CycleError * 180 / math.Pi; degrees >= 1e-3 {
		parts = append(parts, "misses by "+Digits(degrees, 2)+" degrees round a loop")
	}
	if len(parts) == 0 {
		parts = append(parts, "lets a branch absorb "+Digits(e.ConeGap*s.Network.BaseMVA, 3)+" MVA that no current explains")
	}
	return "it " + strings.Join(parts, " and ")
}

// loosest lists up to most branches, or returns nil if there are none worth a reader's time.
func (s *Solved) loosest(most int) *Table {
	r := s.Result
	if s.closed() || r.Exactness == nil || len(r.Exactness.Loosest) == 0 || r.Status != backend.Optimal && r.Status != backend.Inaccurate {
		return nil
	}
	table := NewTable("loosest on", "flow off by, MVA")
	for _, l := range r.Exactness.Loosest[:min(most, len(r.Exactness.Loosest))] {
		table.AddAt(BranchPlace(l.Row), s.branchName(l.Row), Digits(l.Mismatch, 3))
	}
	return table
}

func (s *Solved) timing() string {
	t := s.Result.Seconds
	var parts []string
	for _, stage := range []struct {
		name    string
		seconds float64
	}{{"read", t.Read}, {"formulate", t.Formulate}, {"solve", t.Solve}, {"recover", t.Recover}, {"AC", t.AC}, {"tighten", t.Tighten}} {
		if stage.seconds > 0 {
			parts = append(parts, stage.name+" "+Seconds(stage.seconds))
		}
	}
	return Seconds(t.Total) + " (" + strings.Join(parts, ", ") + ")"
}
