package relax

// A relaxation gains by inventing current. It keeps l u >= P^2 + Q^2 for each line, and these cuts bound l from above, the
// better the narrower the box is. On a box, f = (P^2 + Q^2)/u is convex, and it is supermodular on the way from the corner
// with the smaller |P|, the smaller |Q| and the larger u to the opposite one. So its concave envelope is the least of the
// planes through the corners on each such way (Tawarmalani, Richard and Xiong, "Explicit convex and concave envelopes
// through polyhedral subdivisions", 2013). There are four, as only P's and Q's places beside u in the order matter.
//
// The same holds for the current J that a bus injects: |J|^2 w = P^2 + Q^2 for its units' output less its load. J is a sum
// over the bus's star, so |J|^2 is linear in W once the program has an entry for every two of its neighbours. That cut is
// the stronger, since a load leaves it next to no room.
//
// These rows depend on the loads, so the multipliers of a program that has them are no prices.

import (
	"math"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/internal/power/problem"
)

// Tightening says what is known of a problem beyond its limits, and where its program is to be stronger.
type Tightening struct {
	// Box, if not nil, is what [Program.Box] gave for a like program, perhaps narrowed. All that this program proves then
	// holds for the points in it.
	Box []interval.Interval
	// Stars, if not nil, marks the buses whose neighbours are all joined.
	Stars []bool
	// Room raises the cap on the current of each bus, which at an empty one is 0 and leaves a solver no interior. It costs the
	// bound about its square root times a hundredth of the cost, and saves iterations.
	Room float64
	// Orders, if not nil, gives each bus the most buses of its bounded clique.
	Orders []int
	// Costs, if not nil, is a range that the cost must lie in. The program then has no objective, for the caller to set one.
	Costs *interval.Interval
}

// Box returns the ranges of the variables that all like programs have in the same columns.
func (m *Program) Box() []interval.Interval {
	box := make([]interval.Interval, m.shared)
	for j := range box {
		box[j] = m.rangeOf(variable(j))
	}
	return box
}

// star returns a bus and then its neighbours.
func (t *topology) star(bus int) []int {
	nodes := []int{bus}
	for _, at := range t.incident.Of(bus) {
		p, side := t.sideAt(at)
		nodes = append(nodes, p.bus[1-side])
	}
	return nodes
}

// joinStars gives a pair to every two buses of each chosen star, and returns those stars.
func (m *Program) joinStars() (stars [][]int) {
	if m.plan.Tight == nil {
		return nil
	}
	for i, chosen := range m.plan.Tight.Stars {
		if !chosen || len(m.incident.Of(i)) < 2 {
			continue
		}
		nodes := m.star(i)
		for a, j := range nodes {
			for _, k := range nodes[:a] {
				m.join(k, j)
			}
		}
		stars = append(stars, nodes)
	}
	return stars
}

// joined reports whether every two of some buses have a pair.
func (t *topology) joined(nodes []int) bool {
	t.index()
	for a, j := range nodes {
		for _, k := range nodes[:a] {
			if _, found := t.lookup[unordered(j, k)]; !found {
				return false
			}
		}
	}
	return true
}

// An interior-point method needs an interior, so a range is written this much wider than it is.
const rangeRoom = 1e-5

// roomy returns the range of a quantity as the rows state it.
func (m *Program) roomy(q quantity) interval.Interval {
	if q.column == none {
		return m.rangeOf(q)
	}
	return m.rangeOf(q).Plus(upTo(rangeRoom))
}

// factor is P, Q or u in an envelope: scale times the sum of some quantities, plus a constant.
type factor struct {
	quantities      []quantity
	scale, constant float64
}

func (f *factor) at(x []float64) float64 {
	sum := f.constant
	for _, q := range f.quantities {
		sum += f.scale * q.at(x)
	}
	return sum
}

// span returns its range, and whether it has a variable.
func (m *Program) span(f *factor) (span interval.Interval, varies bool) {
	span = interval.Point(f.constant)
	for _, q := range f.quantities {
		span, varies = span.Plus(m.roomy(q).Times(f.scale)), varies || q.column != none
	}
	return span, varies
}

// capRows is the envelope of one squared current.
type capRows struct {
	factors    [3]factor // P, Q and u
	current    []weighted
	bus        int // none for a line
	first, end int // rows
	scale      float64
}

// writeEnvelopes writes the box, and the caps on the currents of all lines and of the buses whose stars are joined.
func (w *writer) writeEnvelopes() {
	m := w.m
	bound := func(q quantity) {
		if q.column != none {
			w.writeBound(q, 1, m.roomy(q).Low, problem.None, 0)
			w.writeBound(q, -1, m.roomy(q).High, problem.None, 0)
		}
	}
	for i, square := range m.squares {
		if square.column != none {
			v := w.voltageRange(i)
			w.writeBound(square, 1, v.Low*v.Low, problem.None, 0)
			w.writeBound(square, -1, v.High*v.High, problem.None, 0)
		}
	}
	for u := range m.injections {
		for part, q := range m.injections[u] {
			if q.column != none {
				span := w.kept.outputs[u][part].Within(m.roomy(q))
				w.writeBound(q, 1, span.Low, problem.None, 0)
				w.writeBound(q, -1, span.High, problem.None, 0)
			}
		}
	}
	w.keepZeros = true
	for k := range m.lines {
		bound(variable(m.pairs[k].column))
		bound(variable(m.pairs[k].column + 1))
		w.writeCap(m.lineCap(k), 0)
	}
	for i := range m.grid.Buses {
		if nodes := m.star(i); len(nodes) > 1 && m.joined(nodes) {
			w.writeCap(m.starCap(nodes), m.plan.Tight.Room)
		}
	}
	w.keepZeros = m.plan.EveryRow
}

func (m *Program) lineCap(k int) capRows {
	p := &m.pairs[k]
	own := []quantity{variable(p.column), variable(p.column + 1)}
	return capRows{
		factors: [3]factor{{own[:1], 1, 0}, {own[1:], 1, 0}, {m.squares[p.bus[0]:][:1], 1 / arith.Norm(p.tap), 0}},
		current: []weighted{{variable(p.column + 2), sum{1, 1}}}, bus: none,
	}
}

// starCap returns the cap on J = Y V + the sum of gain I over the lines at the first of the nodes.
func (m *Program) starCap(nodes []int) capRows {
	c, i := clique{m: m}, nodes[0]
	c.reset(nodes)
	shunt, voltage := m.shunts[i], voltageOf(0)
	currents, doubt := make([]phasor, len(nodes)-1), shunt.error()/max(abs(shunt.value), math.SmallestNonzeroFloat64)
	c.addProduct(&voltage, &voltage, complex(arith.Norm(shunt.value), 0))
	for k, at := range m.incident.Of(i) {
		p, side := m.sideAt(at)
		currents[k] = c.drop(0, k+1, p.gain[side].value*arith.Inverse(p.z))
		c.addProduct(&voltage, &currents[k], 2*shunt.value)
		c.addProduct(&currents[k], &currents[k], 1)
		for n := range k {
			c.addProduct(&currents[k], &currents[n], 2)
		}
		doubt = max(doubt, p.gain[side].error()/abs(p.gain[side].value))
	}
	rows := capRows{current: c.terms, bus: i}
	if !(doubt < 1e-6) { // the admittances at the bus cancel beyond what the row's rounding could state
		rows.current = nil
	}
	for k := range rows.current {
		rows.current[k].coefficient.size *= max(1, doubt/(2*roundings*roundoff))
	}
	for part, c := range parts {
		rows.factors[part] = factor{scale: 1, constant: -real(c * m.grid.Buses[i].Load)}
		for _, u := range m.units.Of(i) {
			rows.factors[part].quantities = append(rows.factors[part].quantities, m.injections[u][part])
		}
	}
	rows.factors[2] = factor{m.squares[i:][:1], 1, 0}
	return rows
}

// largestCap is the squared current, on the program's base, beyond which a cap is not worth its rows.
const largestCap = 1e12

// writeCap writes the planes of an envelope, each raised by room, and scaled to the size of a power.
func (w *writer) writeCap(c capRows, room float64) {
	var near, far [2]float64
	var varies [2]bool
	u, uVaries := w.m.span(&c.factors[2])
	for part := range near {
		var span interval.Interval
		span, varies[part] = w.m.span(&c.factors[part])
		if near[part], far[part] = span.Low, span.High; -span.Low > span.High {
			near[part], far[part] = span.High, span.Low
		}
	}
	most := (far[0]*far[0] + far[1]*far[1]) / u.Low
	if c.current == nil || u.Low < leastCutVoltage*leastCutVoltage || !(most < largestCap) || math.IsInf(u.High, 1) {
		return
	}
	c.first, c.scale = w.count(), 1/max(2*math.Sqrt(most), 1)
	addFactor := func(f *factor, slope, from float64) {
		for _, q := range f.quantities {
			w.add(q, c.scale*slope*f.scale)
		}
		w.constant(c.scale * slope * f.constant)
		w.constant(-c.scale * slope * from)
	}
	for order := range 4 { // each bit says whether P, or Q, moves after u
		if late := [2]bool{order&1 != 0, order&2 != 0}; order > 0 && !uVaries || late[0] && !varies[0] || late[1] && !varies[1] {
			continue
		}
		w.addSum(c.current, complex(-c.scale, 0))
		squares := 0.0 // when u moves
		for part := range near {
			divisor, at := u.High, far[part]
			if order>>part&1 != 0 {
				divisor, at = u.Low, near[part]
			}
			addFactor(&c.factors[part], (near[part]+far[part])/divisor, near[part])
			w.constant(c.scale * near[part] * near[part] / u.High)
			squares += at * at
		}
		addFactor(&c.factors[2], -squares/(u.Low*u.High), u.High)
		w.constant(c.scale * room)
		w.size += 4 * c.scale * most
		w.end()
	}
	c.end = w.count()
	w.m.caps = append(w.m.caps, c)
}
