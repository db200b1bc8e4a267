package formulate

// The box must hold the lift of every AC-feasible point, and the tighter it is the less a dual residual costs the
// certified bound. It starts from the limits, and bounds the lead current I of each pair (see topology.go) by
//
//	Ohm's law          |I| <= |V_i/t - V_j| / |z|, over the voltage and angle limits
//	a rating           |I| <= (rate/|V| + |a| |V|) / |b|
//	total losses       r l <= what the units can supply beyond the load, and likewise x l
//	Kirchhoff's law    |gain I| <= the bounds on all other currents at one of its buses.
//
// Ohm's law then narrows the voltages, and the balance at its bus narrows each unit's output.

import (
	"math"
	"math/cmplx"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
)

type interval struct{ low, high float64 }

// within returns the part of i inside another interval. If there is none, there is no AC point and any result is valid.
func (i interval) within(other interval) interval {
	return interval{clamp(other.low, i.low, i.high), clamp(max(other.high, other.low), i.low, i.high)}
}

func (i interval) plus(other interval) interval {
	return interval{i.low + other.low, i.high + other.high}
}

func (i interval) times(c float64) interval {
	a, b := product(c, i.low), product(c, i.high)
	return interval{min(a, b), max(a, b)}
}

func (i interval) squared() interval { return interval{i.low * i.low, i.high * i.high} }

func (i interval) largest() float64 { return max(-i.low, i.high) }

func around(centre, radius float64) interval { return interval{centre - radius, centre + radius} }

// boxMargin is the relative widening that covers the rounding in these bounds.
const boxMargin = 1e-9

// enclosure holds bounds that every AC-feasible point meets.
type enclosure struct {
	*builder
	voltage  []interval    // |V| by bus
	currents []float64     // |I| by line pair
	supplies [][2]interval // P and Q by unit
	settled  []bool        // by bus: no bound that Kirchhoff's law uses there has changed since it was applied
}

func (b *builder) writeBox() {
	g := b.grid
	e := enclosure{
		builder: b, voltage: make([]interval, len(g.Buses)), currents: make([]float64, b.lines),
		supplies: make([][2]interval, len(g.Units)), settled: make([]bool, len(g.Buses)),
	}
	for i := range g.Buses {
		e.voltage[i] = interval{g.Buses[i].Vmin, g.Buses[i].Vmax}
	}
	e.startSupplies()
	for k := range b.lines {
		e.currents[k] = e.ohmCurrent(k)
	}
	e.applyLosses()
	const rounds = 4
	for range rounds {
		gained := false
		for _, i := range b.inward {
			gained = !e.settled[i] && e.applyKirchhoff(i) || gained
		}
		if !e.narrowVoltages() && !gained {
			break
		}
	}
	for i := range g.Buses {
		e.narrowSupplies(i)
	}
	e.write()
}

func (e *enclosure) startSupplies() {
	for u := range e.supplies {
		for part, o := range e.outputs[u] {
			e.supplies[u][part] = interval{o.low, o.high}.within(around(0, e.grid.Units[u].Smax))
		}
	}
	for _, c := range e.ties {
		first := c.Terms[0]
		rest := e.supplies[first.Unit][0].times(-first.P).plus(interval{c.Min, c.Max})
		if c.Kind == grid.DCLoss {
			to := &e.supplies[c.Terms[1].Unit][0]
			*to = to.within(rest)
		} else {
			q := &e.supplies[first.Unit][1]
			*q = q.within(rest.times(1 / first.Q))
		}
	}
}

// ohmCurrent bounds the current of pair k by its ratings and by Ohm's law.
func (e *enclosure) ohmCurrent(k int) float64 {
	p := &e.pairs[k]
	u, v := e.voltage[p.bus[0]].times(1/abs(p.tap)), e.voltage[p.bus[1]]
	most := min(e.ratedCurrent(k, 0), e.ratedCurrent(k, 1))
	drop := u.high + v.high
	if p.angles.convex() && !math.IsInf(drop, 1) && most*abs(p.z) > typicalDrop {
		shift := cmplx.Phase(p.tap)
		cosine := math.Cos(min(max(p.angles.high-shift, shift-p.angles.low), math.Pi))
		// The squared difference is convex in the two magnitudes, so it is largest at a corner.
		corner := func(a, b float64) float64 { return (a-b)*(a-b) + 2*a*b*(1-cosine) }
		drop = math.Sqrt(max(corner(u.low, v.low), corner(u.low, v.high), corner(u.high, v.low), corner(u.high, v.high)))
	}
	return min(most, drop/abs(p.z))
}

func (e *enclosure) ratedCurrent(k, side int) float64 {
	r, v := e.reach[k][side], e.voltage[e.pairs[k].bus[side]]
	return r.fixed/v.low + product(r.perSquare, v.high)
}

// applyLosses uses the sum of all balances: the units supply the loads, the shunts, and z l in every branch.
func (e *enclosure) applyLosses() {
	g := e.grid
	for part, c := range parts {
		var spare, size float64
		count := func(term float64) { spare, size = spare+term, size+math.Abs(term) }
		shunt := func(y complex128, bus int) { count(e.voltage[bus].squared().times(-real(c * cmplx.Conj(y))).high) }
		for u := range e.supplies {
			count(e.supplies[u][part].high)
		}
		for i := range g.Buses {
			count(-real(c * g.Buses[i].Load))
			shunt(g.Buses[i].Shunt, i)
		}
		for k := range g.Branches {
			branch := &g.Branches[k]
			shunt(arith.Times(1/arith.Norm(branch.Tap), branch.ShuntFrom), branch.From)
			shunt(branch.ShuntTo, branch.To)
			if r := real(c * branch.Z); r < 0 {
				series := e.seriesCurrent(k)
				count(-r * series * series)
			}
		}
		spare = max(spare, 0) + boxMargin*size
		for k := range e.lines {
			if r := real(c * e.pairs[k].z); r > 0 && r*e.currents[k]*e.currents[k] > spare {
				e.currents[k] = math.Sqrt(spare / r)
			}
		}
	}
}

// seriesCurrent bounds the current through the impedance of branch k.
func (e *enclosure) seriesCurrent(k int) float64 {
	ends, branch := &e.branches[k], &e.grid.Branches[k]
	most := product(abs(ends.ends[1].a-branch.ShuntTo), e.voltage[branch.To].high)
	if ends.pair != none {
		most += abs(ends.ends[1].b) * e.currents[ends.pair]
	}
	return most
}

// applyKirchhoff bounds the largest current at bus i by the sum of the others, and reports whether that halved it.
func (e *enclosure) applyKirchhoff(i int) bool {
	e.settled[i] = true
	largest, others, at := 0.0, 0.0, incidence{pair: none}
	for _, next := range e.incident.at(i) {
		current := product(abs(e.pairs[next.pair].gain[next.side]), e.currents[next.pair])
		if current > largest {
			current, largest, at = largest, current, next
		}
		others += current
	}
	if at.pair == none || others >= largest {
		return false
	}
	load := e.grid.Buses[i].Load
	p, q := around(-real(load), 0), around(-imag(load), 0)
	for _, u := range e.units.at(i) {
		p, q = p.plus(e.supplies[u][0]), q.plus(e.supplies[u][1])
	}
	others += product(abs(complex(p.largest(), q.largest())), 1/e.voltage[i].low) + product(abs(e.shunts[i]), e.voltage[i].high)
	if others < largest {
		line := &e.pairs[at.pair]
		e.currents[at.pair], e.settled[line.bus[1-at.side]] = others/abs(line.gain[at.side]), false
	}
	return others < largest/2
}

// narrowVoltages carries voltage bounds outwards to the buses that have no useful limits, and reports any gain.
func (e *enclosure) narrowVoltages() (gained bool) {
	for n := len(e.inward) - 1; n >= 0; n-- {
		i := e.inward[n]
		v := &e.voltage[i]
		if v.high < 2*v.low {
			continue
		}
		before := *v
		for _, at := range e.incident.at(i) {
			p := &e.pairs[at.pair]
			e.currents[at.pair] = min(e.currents[at.pair], e.ohmCurrent(at.pair))
			e.settled[p.bus[0]], e.settled[p.bus[1]] = false, false
			drop, other := around(0, abs(p.z)*e.currents[at.pair]), e.voltage[p.bus[1-at.side]]
			if at.side == 0 {
				*v = v.within(other.plus(drop).times(abs(p.tap)))
			} else {
				*v = v.within(other.times(1 / abs(p.tap)).plus(drop))
			}
		}
		gained = gained || *v != before
	}
	return gained
}

// carried bounds |F| on one side of pair k.
func (e *enclosure) carried(k, side int) float64 {
	high := e.voltage[e.pairs[k].bus[side]].high
	return min(product(high, e.currents[k]), e.reach[k][side].at(high*high))
}

// narrowSupplies bounds each output at bus i by what the bus can take, less what its other units must supply.
func (e *enclosure) narrowSupplies(i int) {
	units := e.units.at(i)
	if len(units) == 0 {
		return
	}
	flows := 0.0
	for _, at := range e.incident.at(i) {
		flows += product(abs(e.pairs[at.pair].gain[at.side]), e.carried(at.pair, at.side))
	}
	for part, c := range parts {
		total := around(real(c*e.grid.Buses[i].Load), flows).
			plus(e.voltage[i].squared().times(real(c * cmplx.Conj(e.shunts[i]))))
		for _, u := range units {
			rest := total
			for _, other := range units {
				if other != u {
					rest = rest.plus(e.supplies[other][part].times(-1))
				}
			}
			e.supplies[u][part] = e.supplies[u][part].within(rest)
		}
		e.shareSupply(units, part, total)
	}
}

// shareSupply bounds outputs that can offset each other without end, as two at one bus with no limits can. If they
// have the same linear cost and nothing else ties them, then every point has a twin of the same cost in which they all
// lie on the same side of their values nearest to 0. The box holds that twin.
func (e *enclosure) shareSupply(units []int, part int, total interval) {
	var open []int
	for _, u := range units {
		s := e.supplies[u][part]
		if !math.IsInf(s.largest(), 1) {
			total = total.plus(s.times(-1))
			continue
		}
		open = append(open, u)
		cost := e.cost(u, part)
		if e.outputs[u][part].coupled || cost.Quadratic != 0 || len(cost.Lines) > 0 || cost.Linear != e.cost(open[0], part).Linear {
			return
		}
		total = total.plus(around(-clamp(0, s.low, s.high), 0))
	}
	for _, u := range open {
		s := &e.supplies[u][part]
		*s = s.within(around(clamp(0, s.low, s.high), total.largest()))
	}
}

func (e *enclosure) write() {
	lower, upper := make([]float64, e.variables), make([]float64, e.variables)
	set := func(column int, i interval) {
		if column != none {
			lower[column], upper[column] = i.low-boxMargin*math.Abs(i.low), i.high+boxMargin*math.Abs(i.high)
		}
	}
	for i, w := range e.squares {
		set(w.column, e.voltage[i].squared())
	}
	for k := range e.pairs {
		p := &e.pairs[k]
		from, to := e.voltage[p.bus[0]], e.voltage[p.bus[1]]
		entry := around(0, product(from.high, to.high))
		switch e.coordinates(p) {
		case flowCoordinates:
			s := around(0, e.carried(k, 0)/abs(p.tap))
			set(p.column, s)
			set(p.column+1, s)
			set(p.column+2, interval{0, e.currents[k] * e.currents[k]})
		case entryCoordinates:
			for part, c := range parts {
				if p.lead == none {
					set(p.column+part, entry)
					continue
				}
				centre := from.squared().times(real(c * arith.Inverse(cmplx.Conj(p.tap))))
				set(p.column+part, entry.within(centre.plus(around(0, abs(p.z)*e.carried(k, 0)))))
			}
		case differenceCoordinates:
			difference := from.high + to.high
			if p.lead != none {
				difference, entry = e.currents[k], around(0, e.carried(k, 0)/abs(p.tap))
			}
			set(p.column, interval{0, difference}.squared())
			set(p.column+1, entry)
		}
	}
	for u, s := range e.injections {
		set(s[0].column, e.supplies[u][0])
		set(s[1].column, e.supplies[u][1])
	}
	for _, cost := range e.epigraphs {
		output, least := interval{lower[cost.output], upper[cost.output]}, math.Inf(-1)
		for _, l := range cost.lines {
			least = max(least, output.times(l.Slope).low+l.Intercept)
		}
		set(cost.column, interval{least, max(cost.at(output.low), cost.at(output.high))})
	}
	for column := e.linear.first; column < e.variables; column++ {
		set(column, around(0, math.Inf(1)))
	}
	e.Problem.Lower, e.Problem.Upper = lower, upper
}
