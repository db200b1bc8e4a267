package relax

// A limit that the others imply only costs time, so it gets no row. rating.go and angle.go have the rules for branches.
// For units and the problem's own rows, these are left out:
//
//  1. A side of a unit's box that lies outside its disc |P + jQ| <= Smax; or else the disc, if the box lies inside it.
//  2. The limits on Q of a load with a constant power factor, which are its limits on P times that factor.
//  3. A side of a row that the boxes of the outputs and the voltage limits keep out of reach, as they do one of 1e20.
//  4. A huge limit of the only unit at a bus, if the bus's load and the most that its branches and shunt can carry stay
//     within it (rating.go bounds each F). The limit must be ten times the latter, so that loads do not decide which
//     rows there are unless they come within a tenth of such a limit.
//
// Leaving a row out never makes a bound invalid, so these rules need no care for rounding.

import (
	"math"

	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
)

// selection holds the limits that get rows.
type selection struct {
	m       *Program
	ratings []rating
	radii   [][2]radius // by line pair and side
	outputs [][2]output
	rows    []problem.Row // with the sides that are implied made infinite
}

// output is the range of a unit's P or Q.
type output struct {
	interval.Interval
	implied [2]bool // other rows imply the lower or the upper limit
	coupled bool    // a row has it
}

func (m *Program) selectLimits() *selection {
	s := &selection{m: m, outputs: make([][2]output, len(m.grid.Units)), rows: make([]problem.Row, 0, len(m.Problem.Rows))}
	s.selectRatings()
	for u := range m.grid.Units {
		s.selectOutputs(u)
	}
	for _, r := range m.Problem.Rows {
		s.selectRow(r)
	}
	s.couple(m.Problem.Costs)
	return s
}

func (s *selection) selectOutputs(u int) {
	unit, o := &s.m.grid.Units[u], &s.outputs[u]
	o[0].Interval, o[1].Interval = interval.Interval{Low: unit.Pmin, High: unit.Pmax}, interval.Interval{Low: unit.Qmin, High: unit.Qmax}
	if s.m.plan.EveryRow {
		return
	}
	if s.hasDisc(u) {
		for part := range o {
			o[part].implied = [2]bool{o[part].Low <= -unit.Smax, o[part].High >= unit.Smax}
		}
	}
	if unit.Bus != grid.NoBus && len(s.m.units.Of(unit.Bus)) == 1 {
		s.dropHugeLimits(unit.Bus, o)
	}
}

func (s *selection) hasDisc(u int) bool {
	o, limit := &s.outputs[u], s.m.grid.Units[u].Smax
	return !math.IsInf(limit, 1) && (s.m.plan.EveryRow || math.Hypot(o[0].Largest(), o[1].Largest()) > limit)
}

// dropHugeLimits applies rule 4.
func (s *selection) dropHugeLimits(i int, o *[2]output) {
	bus := &s.m.grid.Buses[i]
	carried := interval.Product(abs(s.m.shunts[i].value), bus.Vmax*bus.Vmax)
	for _, at := range s.m.incident.Of(i) {
		p, side := s.m.sideAt(at)
		most := min(s.radii[at/2][side].at(bus.Vmax*bus.Vmax), s.voltageRadius(p, side))
		carried += interval.Product(abs(p.gain[side].value), most)
	}
	if carried == 0 {
		return
	}
	for part := range o {
		load := s.m.loadRange(i, part)
		o[part].implied[0] = o[part].implied[0] || o[part].Low <= min(load.Low-carried, -10*carried)
		o[part].implied[1] = o[part].implied[1] || o[part].High >= max(load.High+carried, 10*carried)
	}
}

// selectRow applies rules 2 and 3.
func (s *selection) selectRow(r problem.Row) {
	if r.Min != r.Max && !s.m.plan.EveryRow {
		var low, high float64
		for _, t := range r.Terms {
			o := s.reach(t)
			a, b := interval.Product(t.Coefficient, o.Low), interval.Product(t.Coefficient, o.High)
			low, high = low+min(a, b), high+max(a, b)
		}
		if r.Min <= low {
			r.Min = math.Inf(-1)
		}
		if r.Max >= high {
			r.Max = math.Inf(1)
		}
	}
	if math.IsInf(r.Min, -1) && math.IsInf(r.Max, 1) {
		return
	}
	if r.Lower.Kind == problem.PowerFactor && !s.m.plan.EveryRow {
		s.outputs[r.Lower.Index][1].implied = [2]bool{true, true}
	}
	s.couple(r.Terms)
	s.rows = append(s.rows, r)
}

// reach returns the range of a term's quantity, on the problem's base, that the limits of units and voltages allow. All but an
// output's is doubled, so that no rounding lets an overload be taken for impossible.
func (s *selection) reach(t problem.Term) interval.Interval {
	m := s.m
	switch q := t.Quantity; {
	case q.OfUnit():
		o := &s.outputs[t.Index][q-problem.UnitP]
		return interval.Interval{Low: m.Unit * o.Low, High: m.Unit * o.High}
	case q == problem.W:
		return upTo(2 * m.grid.Buses[t.Index].Vmax * m.grid.Buses[t.Index].Vmax)
	case !q.OfBranch():
		return interval.Whole()
	}
	at, ends := t.Quantity.End(), &m.branches[t.Index]
	highest := m.grid.Buses[m.busAt(t.Index, at)].Vmax
	most := interval.Product(ends.ends[at].a.most(), highest*highest)
	if ends.pair != none {
		most += abs(ends.ends[at].b) * s.voltageRadius(&m.pairs[ends.pair], at^ends.opposed)
	}
	if most *= 2 * m.Unit; t.Quantity < problem.FromCurrent || math.IsInf(most, 1) {
		return upTo(most)
	}
	return upTo(most * most / (highest * highest))
}

func (s *selection) couple(terms []problem.Term) {
	for _, t := range terms {
		if t.Quantity.OfUnit() && t.Coefficient != 0 {
			s.outputs[t.Index][t.Quantity-problem.UnitP].coupled = true
		}
	}
}
