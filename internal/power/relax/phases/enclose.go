package phases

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

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/cmat"
	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/internal/num/memory"
	"github.com/coneflow/coneflow/internal/power/nodal"
	"github.com/coneflow/coneflow/internal/power/problem"
)

// safety covers the rounding of Z, which is held in single precision, and that of any sum of positive numbers.
const safety = 1 + 1e-5

// port is all the loads and units between two nodes, except that the loads which may be shed have one of their own.
type port struct {
	index    int
	from, to int32
	loads    []nodal.Port
	shed     problem.Outlet // the first of them if they may be shed, and otherwise with no Load
	shares   []share
	turn     complex128 // the direction of its loads' power

	u, j       complex128        // its voltage and current at the centre
	voltage    interval.Interval // the magnitude
	radius     float64           // of the voltage, around u
	doubt      float64           // in what u, Z and G give for the voltage
	rest, sway float64           // the most that e is, and that the current moves
}

// share is what a port draws for each unit of an output, at the centre's voltage.
type share struct {
	unit   int
	factor complex128
}

// current returns the port's current at the centre, and the unit of its coordinate. That is never so small that the cone has
// no inside.
func (p *port) current() form {
	return form{p.j, complex(max(p.sway, 1e-3*cmplx.Abs(p.j), 1e-12), 0)}
}

// enclosure is what is known of a circuit's ports.
type enclosure struct {
	*problem.Circuit
	tree      *tree
	ports     []*port
	units     []int          // that they have shares of
	centre    []complex128   // the outputs there
	impedance [][]float32    // |Z|, by column
	response  [][]complex128 // G by place in units and by port, turned so that its real part is along the port's voltage
}

// newEnclosure starts from the limits. The centre is the power flow v at some outputs, or has nothing drawn if v is nil.
func newEnclosure(ctx context.Context, c *problem.Circuit, ranges []interval.Interval, outputs, v []complex128) (e *enclosure, err error) {
	e = &enclosure{Circuit: c, centre: outputs}
	if e.tree, err = newTree(c.Grid); err != nil {
		return nil, err
	}
	if err := e.collect(v); err != nil {
		return nil, err
	}
	// The centre's voltages are the network's own response to its currents.
	h, v, ledger := e.NewVector(), e.Vector(make([]complex128, e.Ground)), make(ledger, len(e.Base))
	for _, p := range e.ports {
		h[p.from], h[p.to] = h[p.from]+p.j, h[p.to]-p.j
		ledger[p.from].h.added += roundoff * cmat.Sum(h[p.from:p.from+1])
		ledger[p.to].h.added += roundoff * cmat.Sum(h[p.to:p.to+1])
	}
	for _, c := range slices.Backward(e.tree.clusters[1:]) {
		for _, i := range c.parent.nodes {
			ledger[i].h.added += c.rounding * cmat.Sum(h[i:i+1])
		}
		c.rise(h, v)
	}
	clear(v[e.Ground:][:1])
	e.tree.descend(v)
	for i := range ledger {
		ledger[i].v.size, ledger[i].h.size = cmat.Sum(v[i:i+1]), cmat.Sum(h[i:i+1])
	}
	for _, p := range e.ports {
		if p.u = v[p.from] - v[p.to]; p.u == 0 {
			p.u = 1e-30
		}
		if p.radius = p.voltage.High + cmplx.Abs(p.u); p.shed.Load > 0 {
			p.shares = []share{{p.shed.Unit, arith.Times(-1/p.shed.Load, p.load(cmplx.Abs(p.u)))}}
		}
		if e.bound(p, ranges); !arith.Finite(p.sway) {
			return nil, fmt.Errorf("nothing bounds the current of a load or a device at node %s: it needs finite limits", e.Net.NodeName(int(p.from)))
		}
	}
	return e, e.measure(ctx, ledger)
}

// collect makes the ports, with the ranges that their limits give, and their currents at the voltages v if those are not nil.
func (e *enclosure) collect(v []complex128) error {
	type key struct {
		from, to int32
		shed     bool
	}
	known, limits := map[key]*port{}, map[key]interval.Interval{}
	for _, l := range e.Limits {
		if within := (interval.Interval{Low: l.Low, High: l.High}).Times(l.Base); l.Element < 0 {
			if other, found := limits[key{from: l.From, to: l.To}]; found {
				within = within.Within(other)
			}
			limits[key{from: l.From, to: l.To}] = within
		}
	}
	for _, o := range e.Outlets {
		at := key{min(o.From, o.To), max(o.From, o.To), o.Load > 0}
		p := known[at]
		if p == nil {
			p = &port{index: len(e.ports), from: at.from, to: at.to, turn: 1, shed: o}
			if p.voltage = limits[key{from: at.from, to: at.to}]; p.voltage.High == 0 {
				p.voltage.High = math.Inf(1)
			}
			known[at], e.ports = p, append(e.ports, p)
		}
		if o.Unit == problem.NoUnit || o.Load > 0 {
			p.loads = append(p.loads, o.Port)
		} else {
			p.shares = append(p.shares, share{o.Unit, o.S})
		}
		if at := o.At(e.centre); v != nil {
			at.From, at.To = p.from, p.to
			p.j += at.Current(v)
		}
	}
	for _, p := range e.ports {
		for _, i := range []int32{p.from, p.to} {
			if i != e.Ground && !e.Live[i] {
				return fmt.Errorf("only loads reach node %s, which the relaxation does not model: ground it, or connect them in delta", e.Net.NodeName(int(i)))
			}
		}
		from, hasFrom := limits[key{from: p.from, to: e.Ground}]
		if to, hasTo := limits[key{from: p.to, to: e.Ground}]; hasFrom && hasTo {
			p.voltage.High = p.voltage.Clamp(from.Plus(to).High)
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

// load returns what the port's loads draw at a voltage, if none is shed.
func (p *port) load(u float64) (sum complex128) {
	for k := range p.loads {
		s, _ := p.loads[k].Power(u)
		sum += s
	}
	return sum
}

// measure finds Z and G, with one solve for each port, and the errors of those solves and of the centre's together.
func (e *enclosure) measure(ctx context.Context, ledger ledger) error {
	n, places := len(e.ports), map[int]int{}
	for _, p := range e.ports {
		for _, part := range p.shares {
			if _, found := places[part.unit]; !found {
				places[part.unit], e.units = len(e.units), append(e.units, part.unit)
			}
		}
	}
	if err := memory.Check("the impedances between the loads", int64(n)*int64(4*n+16*len(e.units))); err != nil {
		return err
	}
	e.response = cmat.New(len(e.units), n)
	h, v := e.NewVector(), e.NewVector()
	for _, p := range e.ports {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		clear(v)
		h[p.from], h[p.to] = 1, -1
		for c := e.tree.clusterOf[p.from]; c.parent != nil; c = c.parent {
			c.rise(h, v)
			for _, i := range c.nodes {
				ledger[i].h.size, h[i] = ledger[i].h.size+p.sway*cmat.Sum(h[i:i+1]), 0
			}
		}
		e.tree.descend(v)
		for i, x := range v {
			ledger[i].v.size += p.sway * (math.Abs(real(x)) + math.Abs(imag(x)))
		}
		column := make([]float32, n)
		for k, q := range e.ports {
			column[k] = float32(math.Sqrt(arith.Norm(v[q.from] - v[q.to])))
		}
		for _, part := range p.shares {
			current, response := cmplx.Conj(part.factor/p.u), e.response[places[part.unit]]
			for k, q := range e.ports {
				response[k] += (v[q.from] - v[q.to]) * current * cmplx.Conj(arith.Times(1/math.Sqrt(arith.Norm(q.u)), q.u))
			}
		}
		e.impedance = append(e.impedance, column)
	}
	_, err := e.tree.doubts(ledger)
	for _, p := range e.ports {
		p.doubt = ledger[p.from].v.doubt + ledger[p.to].v.doubt
	}
	return err
}

// moves returns how far a unit's P and Q can be from the centre's.
func (e *enclosure) moves(unit int, ranges []interval.Interval) (p, q interval.Interval) {
	return ranges[2*unit].Minus(interval.Point(real(e.centre[unit]))), ranges[2*unit+1].Minus(interval.Point(imag(e.centre[unit])))
}

// drawn returns the ranges of the P and the Q that a port's units draw, other than by shedding.
func (p *port) drawn(ranges []interval.Interval) (re, im interval.Interval) {
	for _, part := range p.shares {
		if p.shed.Load == 0 {
			re, im = re.Plus(ranges[2*part.unit].Times(real(part.factor))), im.Plus(ranges[2*part.unit+1].Times(real(part.factor)))
		}
	}
	return re, im
}

// bound sets a port's rest and sway from its ranges. A part i(u) exp(j angle) of its loads' current changes by
// (i - i*)^2 + 4 i i* sin^2(angle/2) in square, and its voltage by the same with u for i. Shedding only lessens that change.
func (e *enclosure) bound(p *port, ranges []interval.Interval) {
	const cells = 12
	size, radius := cmplx.Abs(p.u), p.radius*safety
	power := p.load(size)
	load, terms := power/p.turn, cmplx.Abs(power)
	var worst [2]float64
	for _, s := range p.stretches(p.voltage) {
		for cell := range cells {
			a, b := s.from+(s.to-s.from)*float64(cell)/cells, s.from+(s.to-s.from)*float64(cell+1)/cells
			nearest, doubt := min(max(size, a), b)-size, interval.Around(0, s.doubt.over(a, b, -1).High)
			turning := min(max(radius*radius-nearest*nearest, 0)/(a*size+1e-300), 4)
			for part, centre := range [2]float64{real(load) / size, imag(load) / size} {
				i := s.parts[part].over(a, b, -1).Plus(doubt)
				change := i.Minus(interval.Point(centre)).Largest()
				worst[part] = max(worst[part], change*change+interval.Product(i.Largest(), math.Abs(centre)*turning))
			}
		}
	}
	moved := 0.0
	for _, part := range p.shares {
		ps, qs := e.moves(part.unit, ranges)
		moved += cmplx.Abs(part.factor) * math.Hypot(ps.Largest(), qs.Largest())
		power, terms = power+part.factor*e.centre[part.unit], terms+cmplx.Abs(part.factor*e.centre[part.unit])
	}
	re, im := p.drawn(ranges)
	p.rest = safety * (math.Sqrt(worst[0]) + math.Sqrt(worst[1]) + cmplx.Abs(cmplx.Conj(power/p.u)-p.j) +
		interval.Product(math.Hypot(re.Largest(), im.Largest()), radius/(p.voltage.Low*size)) + curveRounding*(terms+moved)/size)
	p.sway = p.rest + safety*moved/size
}

// narrow repeats the argument for as long as it gains.
func (e *enclosure) narrow(ctx context.Context, ranges []interval.Interval) {
	const rounds, worthwhile = 200, 0.98
	along, across, spread := make([]interval.Interval, len(e.ports)), make([]float64, len(e.ports)), make([]float64, len(e.ports))
	for d, row := range e.response {
		p, q := e.moves(e.units[d], ranges)
		most := math.Hypot(p.Largest(), q.Largest())
		for k, g := range row {
			along[k] = along[k].Plus(p.Times(real(g))).Plus(q.Times(imag(g)))
			across[k] += p.Times(imag(g)).Minus(q.Times(real(g))).Largest()
			spread[k] += math.Sqrt(arith.Norm(g)) * most
		}
	}
	blurs := make([]float64, len(e.ports))
	for round, gained := 0, true; ; round++ {
		for _, p := range e.ports {
			e.bound(p, ranges)
		}
		if !gained || round == rounds || ctx.Err() != nil {
			return
		}
		clear(blurs)
		for j, p := range e.ports {
			for k, z := range e.impedance[j][:len(blurs)] {
				blurs[k] += float64(z) * p.rest
			}
		}
		gained = false
		for k, p := range e.ports {
			const thinnest = 1e-6 // of a range, so that the relaxation has room
			size := cmplx.Abs(p.u)
			blur := safety*blurs[k] + (safety-1)*spread[k] + p.doubt + thinnest*size
			before, middle := p.radius, along[k].Plus(interval.Point(size))
			known := interval.Interval{Low: max(middle.Low-blur, 0), High: math.Hypot(middle.Largest(), across[k]) + blur}
			p.voltage = known.Within(p.voltage)
			p.radius = min(p.radius, min(spread[k], math.Hypot(along[k].Largest(), across[k]))+blur, p.voltage.High+size)
			gained = gained || p.radius < worthwhile*before
		}
	}
}
