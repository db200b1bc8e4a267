package relax

// Before the relaxation is built, the range of each port's voltage is narrowed. Every AC point has
//
//	U - U* = sum over units of G conj(s - s*) - Z e,
//
// where the stars mark the centre, Z is the network's impedance between the ports, G the response to a unit at the centre's
// voltages, and e what is left of the change in each port's current. Discs around U* bound e, and so give smaller discs. This
// starts from the voltage limits, and contracts unless the feeder is near collapse (compare Bolognani and Zampieri, "On the
// existence and linear approximation of the power flow solution in power distribution networks", 2016).

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/feeder/unbalanced/internal/dispatch"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/internal/num/memory"
	"github.com/coneflow/coneflow/internal/power/nodal"
)

const (
	// Whatever its limits, the voltage across a load is taken to lie between leastAtLoad and most, in per unit of its bus's base,
	// and that across a unit, which would trip below it, above leastAtUnit.
	leastAtLoad, leastAtUnit, most = 0.1, 0.5, 10
	// safety covers the rounding of Z, which is held in single precision.
	safety = 1 + 1e-5
)

// port is all the loads and units between two nodes.
type port struct {
	index    int
	from, to int32
	loads    []nodal.Port
	shares   []share
	turn     complex128 // the direction of its loads' power

	u, j       complex128        // its voltage and current at the centre
	voltage    interval.Interval // the magnitude
	radius     float64           // of the voltage, around u
	rest, sway float64           // the most that e is, and that the current moves
}

// share is the part of a unit's output that a port draws, which is negative.
type share struct {
	unit   int
	factor float64
}

// current returns the port's current at the centre, and the unit of its coordinate. That is never so small that the cone has
// no inside.
func (p *port) current() form {
	return form{p.j, complex(max(p.sway, 1e-3*cmplx.Abs(p.j), 1e-12), 0)}
}

// enclosure is what is known of a period's ports.
type enclosure struct {
	*dispatch.Period
	ports     []*port
	centre    []float64      // the variables there
	impedance [][]float32    // |Z|
	response  [][]complex128 // G by port and unit, turned so that its real part is along the port's voltage
}

// newEnclosure starts from the limits. The centre is the power flow v at the choice x, or with nothing drawn if v is nil.
func newEnclosure(ctx context.Context, period *dispatch.Period, x []float64, v []complex128) (*enclosure, error) {
	e := &enclosure{Period: period, centre: x}
	if err := e.collect(); err != nil {
		return nil, err
	}
	f := period.NewFlow()
	f.Ports = nil
	f.Linearise()
	// The centre's voltages are the network's own response to its currents.
	drawn := f.NewVector()
	for _, p := range e.ports {
		if v != nil && v[p.from] != v[p.to] {
			p.j = e.drawnAt(p, v[p.from]-v[p.to])
			drawn[p.from] += p.j
			drawn[p.to] -= p.j
		}
	}
	for range 4 {
		step := f.Mismatch()
		for i := range step {
			step[i] += drawn[i]
		}
		f.LU.Solve(step)
		for i, d := range step {
			f.V[i] -= d
		}
	}
	for _, p := range e.ports {
		if p.u = f.V[p.from] - f.V[p.to]; p.u == 0 {
			p.u = 1e-30
		}
		switch base := e.Base[p.from]; {
		case len(p.shares) > 0 && p.to != e.Ground && max(e.Net.Nodes[p.from].Phase, e.Net.Nodes[p.to].Phase) <= 3:
			p.voltage.Low = max(p.voltage.Low, leastAtUnit*math.Sqrt(3)*base)
		case len(p.shares) > 0:
			p.voltage.Low = max(p.voltage.Low, leastAtUnit*base)
		case cmplx.Abs(p.u) > 2*leastAtLoad*base: // and not on a dead phase
			p.voltage.Low = max(p.voltage.Low, leastAtLoad*base)
		}
		p.voltage.High = max(p.voltage.High, p.voltage.Low)
		p.radius = p.voltage.High + cmplx.Abs(p.u)
	}
	return e, e.measure(ctx, f)
}

// collect makes the ports, with the ranges that their limits give.
func (e *enclosure) collect() error {
	known := map[[2]int32]*port{}
	find := func(a, b int32) *port {
		ends := [2]int32{min(a, b), max(a, b)}
		if known[ends] == nil {
			known[ends] = &port{index: len(e.ports), from: ends[0], to: ends[1], turn: 1, voltage: interval.Interval{High: most * e.Base[ends[0]]}}
			e.ports = append(e.ports, known[ends])
		}
		return known[ends]
	}
	for _, l := range e.Ports {
		if l.S != 0 {
			p := find(l.From, l.To)
			p.loads = append(p.loads, l)
		}
	}
	for k, u := range e.Units {
		for _, ends := range u.Branches {
			p := find(ends[0], ends[1])
			p.shares = append(p.shares, share{k, -1 / float64(len(u.Branches))})
		}
	}
	highest := slices.Repeat([]float64{math.Inf(1)}, int(e.Ground)+1) // to ground
	highest[e.Ground] = 0
	for _, l := range e.Limits {
		if l.Element < 0 && l.To == e.Ground {
			highest[l.From] = l.High * l.Base * safety
		}
		if p := known[[2]int32{min(l.From, l.To), max(l.From, l.To)}]; p != nil && l.Element < 0 {
			p.voltage = p.voltage.Within(interval.Interval{Low: l.Low, High: l.High}.Times(l.Base))
		}
	}
	for _, p := range e.ports {
		p.voltage.High = min(p.voltage.High, highest[p.from]+highest[p.to])
		for _, i := range []int32{p.from, p.to} {
			if i != e.Ground && !e.Live[i] {
				return fmt.Errorf("only loads reach node %s, which the relaxation does not model: ground it, or connect them in delta", e.Net.NodeName(int(i)))
			}
		}
		var total complex128
		for _, l := range p.loads {
			total += l.S
		}
		if total != 0 {
			p.turn = arith.Times(1/cmplx.Abs(total), total)
		}
	}
	return nil
}

// drawnAt returns a port's current at a voltage, with the units as at the centre.
func (e *enclosure) drawnAt(p *port, u complex128) complex128 {
	var s complex128
	for k := range p.loads {
		own, _ := p.loads[k].Power(cmplx.Abs(u))
		s += own
	}
	for _, part := range p.shares {
		s += arith.Times(part.factor, complex(e.centre[e.Units[part.unit].P], e.centre[e.Units[part.unit].Q]))
	}
	return cmplx.Conj(s / u)
}

// measure finds Z and G, with one solve for each port.
func (e *enclosure) measure(ctx context.Context, f *nodal.Flow) error {
	n := len(e.ports)
	if err := memory.Check("the impedances between the loads", int64(n)*int64(4*n+16*len(e.Units))); err != nil {
		return err
	}
	e.response = make([][]complex128, n)
	for k := range e.response {
		e.response[k] = make([]complex128, len(e.Units))
	}
	v := f.NewVector()
	for _, p := range e.ports {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		clear(v)
		v[p.from], v[p.to] = 1, -1
		f.LU.Solve(v)
		v[e.Ground] = 0
		row := make([]float32, n) // Z is symmetric
		for k, q := range e.ports {
			z := v[q.from] - v[q.to]
			row[k] = float32(math.Sqrt(arith.Norm(z)))
			for _, part := range p.shares {
				e.response[k][part.unit] -= arith.Times(part.factor/cmplx.Abs(q.u), z*cmplx.Conj(q.u/p.u))
			}
		}
		e.impedance = append(e.impedance, row)
	}
	return nil
}

// drawn returns the ranges of the P and the Q that a port's units draw.
func (e *enclosure) drawn(p *port, ranges []interval.Interval) (re, im interval.Interval) {
	for _, part := range p.shares {
		u := &e.Units[part.unit]
		re, im = re.Plus(ranges[u.P].Times(part.factor)), im.Plus(ranges[u.Q].Times(part.factor))
	}
	return re, im
}

// bound sets a port's rest and sway from its ranges. A part i(u) exp(j angle) of its loads' current changes by
// (i - i*)^2 + 4 i i* sin^2(angle/2) in square, and its voltage by the same with u for i.
func (e *enclosure) bound(p *port, ranges []interval.Interval) {
	const cells = 12
	size := cmplx.Abs(p.u)
	var load complex128
	for k := range p.loads {
		s, _ := p.loads[k].Power(size)
		load += s / p.turn
	}
	var worst [2]float64
	for _, s := range p.stretches(p.voltage) {
		for cell := range cells {
			a, b := s.from+(s.to-s.from)*float64(cell)/cells, s.from+(s.to-s.from)*float64(cell+1)/cells
			nearest := min(max(size, a), b) - size
			turning := min(max(p.radius*p.radius-nearest*nearest, 0)/(a*size+1e-300), 4)
			for part, centre := range [2]float64{real(load) / size, imag(load) / size} {
				i := s.parts[part].over(a, b, -1).Plus(interval.Around(0, interval.Product(s.doubt, 1/a)))
				change := i.Minus(interval.Point(centre)).Largest()
				worst[part] = max(worst[part], change*change+interval.Product(i.Largest(), math.Abs(centre)*turning))
			}
		}
	}
	re, im := e.drawn(p, ranges)
	p.rest = math.Sqrt(worst[0]) + math.Sqrt(worst[1]) + cmplx.Abs(e.drawnAt(p, p.u)-p.j) + allowance*cmplx.Abs(p.j) +
		interval.Product(math.Hypot(re.Largest(), im.Largest()), p.radius/(p.voltage.Low*size))
	p.sway = p.rest
	for _, part := range p.shares {
		u := &e.Units[part.unit]
		p.sway -= part.factor / size * math.Hypot(e.moves(u.P, ranges).Largest(), e.moves(u.Q, ranges).Largest())
	}
}

func (e *enclosure) moves(variable int, ranges []interval.Interval) interval.Interval {
	return ranges[variable].Minus(interval.Point(e.centre[variable]))
}

// narrow repeats the argument for as long as it gains.
func (e *enclosure) narrow(ctx context.Context, ranges []interval.Interval) {
	const rounds, worthwhile = 200, 0.98
	along, across, spread := make([]interval.Interval, len(e.ports)), make([]float64, len(e.ports)), make([]float64, len(e.ports))
	for k, row := range e.response {
		for d, g := range row {
			p, q := e.moves(e.Units[d].P, ranges), e.moves(e.Units[d].Q, ranges)
			along[k] = along[k].Plus(p.Times(real(g))).Plus(q.Times(imag(g)))
			across[k] += p.Times(imag(g)).Minus(q.Times(real(g))).Largest()
			spread[k] += cmplx.Abs(g) * math.Hypot(p.Largest(), q.Largest())
		}
	}
	rests := make([]float64, len(e.ports))
	for round, gained := 0, true; ; round++ {
		for k, p := range e.ports {
			e.bound(p, ranges)
			rests[k] = p.rest
		}
		if !gained || round == rounds || ctx.Err() != nil || slices.ContainsFunc(rests, func(x float64) bool { return !arith.Finite(x) }) {
			return
		}
		gained = false
		for k, p := range e.ports {
			size, blur := cmplx.Abs(p.u), 0.0
			for j, z := range e.impedance[k] {
				blur += float64(z) * rests[j]
			}
			const thinnest = 1e-6 // of a range, so that the relaxation has room
			blur = safety*blur + (safety-1)*spread[k] + thinnest*size
			before, middle := p.radius, along[k].Plus(interval.Point(size))
			known := interval.Interval{Low: max(middle.Low-blur, 0), High: math.Hypot(middle.Largest(), across[k]) + blur}
			p.voltage = known.Within(p.voltage)
			p.radius = min(p.radius, min(spread[k], math.Hypot(along[k].Largest(), across[k]))+blur, p.voltage.High+size)
			gained = gained || p.radius < worthwhile*before
		}
	}
}
