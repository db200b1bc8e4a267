package relax

// The box must hold the lift of every AC-feasible point, and the tighter it is the less a dual residual costs the
// certified bound. It starts from the limits, and bounds the lead current I of each pair (see topology.go) by
//
//	Ohm's law          |I| <= |V_i/t - V_j| / |z|, over the voltage and angle limits
//	a rating           |I| <= (rate/|V| + |a| |V|) / |b|
//	an island's losses r l <= what its units can supply beyond its load, and likewise x l
//	Kirchhoff's law    |gain I| <= the bounds on all other currents at one of its buses.
//
// Ohm's law then narrows the voltages, the balance at its bus narrows each unit's output, and each of the problem's rows
// narrows what it has by interval propagation. Sums of either sign are intervals that round outward.

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/interval"
)

// margin is the relative widening that covers the rounding in a sum or a product of positive numbers.
const margin = 1e-10

func upTo(most float64) interval.Interval { return interval.Interval{Low: -most, High: most} }

// enclosure holds bounds that every AC-feasible point meets.
type enclosure struct {
	*topology
	m        *Program
	kept     *selection
	voltage  []interval.Interval    // |V| by bus
	currents []float64              // |I| by line pair
	supplies [][2]interval.Interval // P and Q by unit
	settled  []bool                 // by bus: no bound that Kirchhoff's law uses there has changed since it was applied
}

// enclose sets the box of the cone program.
func (m *Program) enclose(kept *selection) {
	g := m.grid
	e := enclosure{
		topology: &m.topology, m: m, kept: kept, voltage: make([]interval.Interval, len(g.Buses)), settled: make([]bool, len(g.Buses)),
		currents: slices.Repeat([]float64{math.Inf(1)}, m.lines), supplies: make([][2]interval.Interval, len(g.Units)),
	}
	for i := range g.Buses {
		e.voltage[i] = interval.Interval{Low: g.Buses[i].Vmin, High: g.Buses[i].Vmax}
		if m.plan.highest > 0 && m.squares[i].column != none {
			e.voltage[i] = e.voltage[i].Within(upTo(m.plan.highest))
		}
	}
	for u := range e.supplies {
		for part, o := range kept.outputs[u] {
			e.supplies[u][part] = o.Within(upTo(g.Units[u].Smax))
		}
	}
	// One pass closes the box of most cases. What stays open after a few is open for good.
	for passes, open := 0, true; open && passes < 4; passes++ {
		e.applyCeiling()
		e.applyRows()
		e.applyNetwork()
		e.applyRows()
		open = slices.ContainsFunc(e.currents, func(c float64) bool { return math.IsInf(c, 1) }) ||
			slices.ContainsFunc(e.supplies, func(s [2]interval.Interval) bool { return math.IsInf(s[0].Width()+s[1].Width(), 1) })
	}
	e.boundOverloads()
	e.write()
}

func (e *enclosure) applyNetwork() {
	e.capVoltages()
	for k := range e.lines {
		e.applyOhm(k)
	}
	e.applyLosses()
	clear(e.settled)
	const rounds = 4
	for range rounds {
		gained := false
		for _, i := range e.inward {
			gained = !e.settled[i] && e.applyKirchhoff(i) || gained
		}
		if !e.narrowVoltages() && !gained {
			break
		}
	}
	for i := range e.voltage {
		e.narrowSupplies(i)
	}
}

func (e *enclosure) capCurrent(k int, most float64) {
	if most *= 1 + margin; most < e.currents[k] {
		e.currents[k] = most
	}
}

// applyOhm bounds the current of pair k by its ratings and by Ohm's law.
func (e *enclosure) applyOhm(k int) {
	p := &e.pairs[k]
	u, v := e.voltage[p.bus[0]].Times(1/abs(p.tap)), e.voltage[p.bus[1]]
	most := min(e.ratedCurrent(k, 0), e.ratedCurrent(k, 1))
	drop := u.High + v.High
	if p.angles.convex() && !math.IsInf(drop, 1) && most*abs(p.z) > typicalDrop {
		shift := cmplx.Phase(p.tap)
		sine := math.Sin(min(max(p.angles.high-shift, shift-p.angles.low)+sameWithin, math.Pi) / 2)
		// The squared difference is convex in the two magnitudes, so it is largest at a corner.
		corner := func(a, b float64) float64 { return (a-b)*(a-b) + 4*a*b*sine*sine }
		drop = math.Sqrt(max(corner(u.Low, v.Low), corner(u.Low, v.High), corner(u.High, v.Low), corner(u.High, v.High)))
	}
	e.capCurrent(k, min(most, drop/abs(p.z)))
}

func (e *enclosure) ratedCurrent(k, side int) float64 {
	r, v := e.kept.radii[k][side], e.voltage[e.pairs[k].bus[side]]
	return r.fixed/v.Low + interval.Product(r.perSquare, v.High)
}

// applyLosses uses the sum of an island's balances: the units supply the loads, the shunts, and z l in every branch.
func (e *enclosure) applyLosses() {
	g := e.m.grid
	spare := make([]upperSum, len(g.Islands))
	for part, c := range parts {
		clear(spare)
		shunt := func(y complex128, bus int) {
			if drawn, v := real(c*cmplx.Conj(y)), &e.voltage[bus]; drawn > 0 {
				spare[g.Buses[bus].Island].add(-drawn * v.Low * v.Low)
			} else if drawn < 0 {
				spare[g.Buses[bus].Island].add(-drawn * v.High * v.High)
			}
		}
		for i := range g.Buses {
			sum := &spare[g.Buses[i].Island]
			for _, u := range e.units.Of(i) {
				sum.add(e.supplies[u][part].High)
			}
			sum.add(-e.m.loadRange(i, part).Low)
			shunt(g.Buses[i].Shunt, i)
		}
		for k := range g.Branches {
			branch := &g.Branches[k]
			shunt(arith.Times(1/arith.Norm(branch.Tap), branch.ShuntFrom), branch.From)
			shunt(branch.ShuntTo, branch.To)
			if r := real(c * branch.Z); r < 0 {
				current := e.endCurrent(k, 1, abs(branch.ShuntTo))
				spare[g.Buses[branch.From].Island].add(-r * current * current)
			}
		}
		for k := range e.lines {
			p := &e.pairs[k]
			if r, loss := real(c*p.z), max(spare[g.Buses[p.bus[0]].Island].most(), 0); r > 0 && r*e.currents[k]*e.currents[k] > loss {
				e.capCurrent(k, math.Sqrt(loss/r))
			}
		}
	}
}

// upperSum is the upper end alone of an interval.Sum, whose terms may each be some roundings off.
type upperSum struct{ total, size, terms float64 }

func (s *upperSum) add(term float64) {
	s.total, s.size, s.terms = s.total+term, s.size+math.Abs(term), s.terms+1
}

func (s *upperSum) most() float64 { return s.total + (3*interval.Rounding+s.terms*roundoff)*s.size }

// endCurrent bounds the current at one end of branch k, with that of a further admittance added.
func (e *enclosure) endCurrent(k, at int, admittance float64) float64 {
	ends := &e.branches[k]
	most := interval.Product(ends.ends[at].a.most()+admittance, e.voltage[e.m.busAt(k, at)].High)
	if ends.pair != none {
		most += abs(ends.ends[at].b) * e.currents[ends.pair]
	}
	return most * (1 + margin)
}

// applyKirchhoff bounds the largest current at bus i by the sum of the others, and reports whether that halved it.
func (e *enclosure) applyKirchhoff(i int) bool {
	e.settled[i] = true
	largest, others, at := 0.0, 0.0, int32(none)
	for _, next := range e.incident.Of(i) {
		p, side := e.sideAt(next)
		current := interval.Product(p.gain[side].most(), e.currents[next/2])
		if current > largest {
			current, largest, at = largest, current, next
		}
		others += current
	}
	if at == none || others >= largest {
		return false
	}
	p, q := e.m.loadRange(i, 0).Negated(), e.m.loadRange(i, 1).Negated()
	for _, u := range e.units.Of(i) {
		p, q = p.Plus(e.supplies[u][0]), q.Plus(e.supplies[u][1])
	}
	others += interval.Product(abs(complex(p.Largest(), q.Largest())), 1/e.voltage[i].Low) + interval.Product(e.shunts[i].most(), e.voltage[i].High)
	line, side := e.sideAt(at)
	if gain := line.gain[side].least(); others < largest && gain > 0 {
		e.capCurrent(int(at/2), others/gain)
		e.settled[line.bus[1-side]] = false
	}
	return others < largest/2
}

// narrowVoltages carries voltage bounds outwards to the buses that have no useful limits, and reports any gain.
func (e *enclosure) narrowVoltages() (gained bool) {
	for _, i := range slices.Backward(e.inward) {
		v := &e.voltage[i]
		if v.High < 2*v.Low {
			continue
		}
		before := *v
		for _, at := range e.incident.Of(i) {
			p, side := e.sideAt(at)
			e.applyOhm(int(at / 2))
			e.settled[p.bus[0]], e.settled[p.bus[1]] = false, false
			drop, other := upTo(abs(p.z)*e.currents[at/2]), e.voltage[p.bus[1-side]]
			if side == 0 {
				*v = v.Within(other.Plus(drop).Times(abs(p.tap)))
			} else {
				*v = v.Within(other.Times(1 / abs(p.tap)).Plus(drop))
			}
		}
		if *v != before {
			for _, at := range e.incident.Of(i) {
				e.applyOhm(int(at / 2))
			}
			gained = true
		}
	}
	return gained
}

// carried bounds |F| on one side of pair k.
func (e *enclosure) carried(k, side int) float64 {
	high := e.voltage[e.pairs[k].bus[side]].High
	return min(interval.Product(high, e.currents[k]), e.kept.radii[k][side].at(high*high)) * (1 + margin)
}

// narrowSupplies bounds each output at bus i by what the bus can take, less what its other units must supply.
func (e *enclosure) narrowSupplies(i int) {
	units := e.units.Of(i)
	if len(units) == 0 {
		return
	}
	square := e.voltage[i].Squared()
	flows := interval.Product(e.shunts[i].error(), square.High)
	for _, at := range e.incident.Of(i) {
		p, side := e.sideAt(at)
		flows += interval.Product(p.gain[side].most(), e.carried(int(at/2), side))
	}
	for part, c := range parts {
		total := e.m.loadRange(i, part).Plus(upTo(flows)).Plus(square.Times(real(c * cmplx.Conj(e.shunts[i].value))))
		var all interval.Sum
		for _, u := range units {
			all.Add(e.supplies[u][part])
		}
		for _, u := range units {
			s := &e.supplies[u][part]
			*s = s.Within(total.Minus(all.Without(*s)))
		}
		e.shareSupply(units, part, total)
	}
}

// shareSupply bounds outputs that can offset each other without end, as two at one bus with no limits can. If they
// have the same linear cost and nothing else ties them, then every point has a twin of the same cost in which they all
// lie on the same side of their values nearest to 0. The box holds that twin.
func (e *enclosure) shareSupply(units []int32, part int, total interval.Interval) {
	var open []int
	for _, u := range units {
		s := e.supplies[u][part]
		if !math.IsInf(s.Largest(), 1) {
			total = total.Minus(s)
			continue
		}
		open = append(open, int(u))
		cost := e.m.cost(int(u), part)
		if e.kept.outputs[u][part].coupled || cost.Quadratic != 0 || len(cost.Lines) > 0 || cost.Linear != e.m.cost(open[0], part).Linear {
			return
		}
		total = total.Minus(interval.Point(s.Clamp(0)))
	}
	e.m.boxUsesCosts = e.m.boxUsesCosts || len(open) > 1
	for _, u := range open {
		s := &e.supplies[u][part]
		*s = s.Within(interval.Around(s.Clamp(0), total.Largest()))
	}
}

func (e *enclosure) write() {
	m := e.m
	m.Conic.Lower, m.Conic.Upper = slices.Repeat([]float64{math.Inf(-1)}, m.variables), slices.Repeat([]float64{math.Inf(1)}, m.variables)
	set := func(column int, i interval.Interval) {
		if column != none {
			m.setRange(column, i.Widened(margin))
		}
	}
	for i, w := range m.squares {
		set(w.column, e.voltage[i].Squared())
	}
	for k := range e.pairs {
		first, second := e.pairRanges(k)
		if set(e.pairs[k].column, first); e.pairs[k].coordinates == flowCoordinates {
			set(e.pairs[k].column+2, upTo(e.currents[k]).Squared())
		}
		set(e.pairs[k].column+1, second)
	}
	for u, s := range m.injections {
		set(s[0].column, e.supplies[u][0])
		set(s[1].column, e.supplies[u][1])
	}
	for _, cost := range m.epigraphs {
		set(cost.column, cost.over(m.rangeOf(variable(cost.output))))
	}
}

// pairRanges returns those of the first two variables of pair k.
func (e *enclosure) pairRanges(k int) (first, second interval.Interval) {
	p := &e.pairs[k]
	from, to := e.voltage[p.bus[0]], e.voltage[p.bus[1]]
	entry := upTo(interval.Product(from.High, to.High))
	switch {
	case p.lead == none && p.coordinates == entryCoordinates:
		return entry, entry
	case p.lead == none:
		return upTo(from.High + to.High).Squared(), entry
	}
	power := upTo(e.carried(k, 0) / abs(p.tap))
	switch p.coordinates {
	case flowCoordinates:
		return power, power
	case differenceCoordinates:
		return upTo(e.currents[k]).Squared(), power
	default:
		centre, radius := arith.Inverse(cmplx.Conj(p.tap)), abs(p.z)*e.carried(k, 0)+interval.Product(margin/abs(p.tap), from.High*from.High)
		return entry.Within(from.Squared().Times(real(centre)).Plus(upTo(radius))), entry.Within(from.Squared().Times(imag(centre)).Plus(upTo(radius)))
	}
}

// rangeOf returns that of a quantity in the box.
func (m *Program) rangeOf(q quantity) interval.Interval {
	if q.column == none {
		return interval.Point(q.value).Widened(interval.Rounding)
	}
	return interval.Interval{Low: m.Conic.Lower[q.column], High: m.Conic.Upper[q.column]}
}

func (m *Program) setRange(column int, i interval.Interval) {
	m.Conic.Lower[column], m.Conic.Upper[column] = i.Low, i.High
}
