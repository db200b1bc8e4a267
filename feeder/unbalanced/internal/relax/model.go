// Package relax proves lower bounds on the optimal power flow of a multiphase feeder.
//
// It uses the branch-flow relaxation of Gan and Low ("Convex relaxations and linear approximation for optimal power flow in
// multiphase radial networks", 2014), with the currents that meet at a bus in one cone. Kirchhoff's laws are linear, so they
// hold for whole matrices. What is relaxed is each port's law U conj(J) = s(|U|): the products are entries of a cone, and
// s lies between lines in |U|^2 that enclose the loads' curves.
package relax

import (
	"errors"
	"math"
	"math/cmplx"

	"github.com/coneflow/coneflow/feeder/unbalanced/internal/dispatch"
	"github.com/coneflow/coneflow/feeder/unbalanced/internal/program"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/cmat"
	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/internal/power/nodal"
)

// model is the cone program of a Relaxation at one state of its ranges.
type model struct {
	program.Program
	x       []program.Affine
	named   []dispatch.Named
	periods []*periodModel
}

type periodModel struct {
	*model
	*tree
	period  *period
	portsAt map[*cluster][]*port
	blocks  []*block
	views   map[*cluster]view
	sockets []socket // by port
	loss    program.Affine
	supply  [2]program.Affine
}

// socket is a port in its block.
type socket struct {
	*block
	voltage, current form
	coordinate       int
	w                program.Affine    // the squared voltage
	load             [2]program.Affine // along the port's turn, and across it
	balance          [2]program.Row    // likewise
}

func (r *Relaxation) build() (*model, error) {
	m := &model{}
	m.x, m.named = r.Choose(&m.Program, r.ranges, r.scale)
	for t, period := range r.periods {
		pm := &periodModel{
			model: m, tree: period.tree, period: period, portsAt: map[*cluster][]*port{}, views: map[*cluster]view{},
			sockets: make([]socket, len(period.ports)),
		}
		for _, p := range period.ports {
			if !arith.Finite(p.sway) {
				return nil, errors.New("nothing bounds the current of a load at node " + pm.Net.NodeName(int(p.from)) + ", which has no voltage")
			}
			pm.portsAt[pm.clusterOf[p.from]] = append(pm.portsAt[pm.clusterOf[p.from]], p)
		}
		top := pm.gather(pm.clusters[1])
		b := pm.newBlock(top.sizes)
		b.feed = top
		emfs := cmat.New(len(pm.Net.Source.EMF), b.order)
		for k, emf := range pm.Net.Source.EMF {
			emfs[k][0] = emf
		}
		pm.spread(top, b, 1, emfs)
		for _, p := range period.ports {
			// The ranges come from one solution of the linear equations and the cones from another.
			if cmplx.Abs(pm.sockets[p.index].voltage[0]-p.u) > 1e-6*pm.Base[p.from] {
				return nil, errors.New("the equations near node " + pm.Net.NodeName(int(p.from)) + " are too close to singular to prove anything")
			}
			pm.addPort(p, r.ranges)
		}
		pm.addCosts(t, r.scale)
		for k := range period.Limits {
			if period.watched[k] {
				pm.addLimit(t, k)
			}
		}
		m.periods = append(m.periods, pm)
	}
	return m, nil
}

// atLeastZero adds a row unless the box implies it.
func (m *model) atLeastZero(a program.Affine) {
	if least, _ := m.Range(a); !(least >= 0) {
		m.Nonnegative(a)
	}
}

func (m *periodModel) addPort(p *port, ranges []interval.Interval) {
	s := &m.sockets[p.index]
	s.w = s.square(s.voltage)
	squares := p.voltage.Squared()
	m.atLeastZero(s.w.Times(1, -squares.Low))
	m.atLeastZero(s.w.Times(-1, squares.High))
	m.Nonnegative(s.square(unitForm(s.order, s.coordinate)).Times(-1, 1))

	stretches := p.stretches(p.voltage)
	re, im := s.product(s.voltage, s.current)
	rest := [2]program.Affine{re, im} // what the units leave
	for _, part := range p.shares {
		u := &m.period.Units[part.unit]
		rest[0], rest[1] = rest[0].Plus(-part.factor, m.x[u.P]), rest[1].Plus(-part.factor, m.x[u.Q])
	}
	var loads [2]interval.Interval
	for part, direction := range [2]complex128{p.turn, 1i * p.turn} {
		s.load[part], loads[part] = m.enclose(s.w, sampled(stretches, func(s *stretch) (powers, float64) { return s.parts[part], s.doubt }), re.Rounding)
		s.balance[part] = m.Zero(s.load[part].Plus(-real(direction), rest[0]).Plus(-imag(direction), rest[1]))
	}

	// Nothing else keeps a current from circling in a delta, and invented current lowers voltages where that pays.
	l := s.square(s.current)
	if len(p.shares) == 0 {
		const room = 1 + 1e-6 // with none, an impedance's cone would have no inside
		caps := sampled(stretches, func(s *stretch) (powers, float64) {
			size := s.parts[0].over(s.from, s.to, 0).Largest() + s.parts[1].over(s.from, s.to, 0).Largest()
			return powers{}.plus(1, -2, powers{}.plusSquare(s.parts[0]).plusSquare(s.parts[1])), interval.Product(2*s.doubt*(size+s.doubt), 1/(s.from*s.from))
		})
		for _, roof := range roof(caps, 1, 3) {
			if arith.Finite(roof.offset) {
				m.atLeastZero(s.w.Times(room*roof.slope, room*roof.offset).Plus(-1, l))
			}
		}
		return
	}
	// With units, lw = P^2 + Q^2. Secants lie above the squares, and McCormick's planes below the product.
	ps, qs := m.period.drawn(p, ranges)
	ps = ps.Plus(loads[0].Times(real(p.turn))).Minus(loads[1].Times(imag(p.turn)))
	qs = qs.Plus(loads[0].Times(imag(p.turn))).Plus(loads[1].Times(real(p.turn)))
	powers := ps.Squared().Plus(qs.Squared())
	secants := re.Times(ps.Low+ps.High, 1e-6*powers.High-ps.Low*ps.High-qs.Low*qs.High).Plus(qs.Low+qs.High, im)
	for _, corner := range [2][2]float64{{squares.Low, powers.Low / squares.High}, {squares.High, powers.High / squares.Low}} {
		m.atLeastZero(secants.Plus(-corner[0], l).Plus(-corner[1], s.w.Times(1, -corner[0])))
	}
}

// enclose returns an unknown that lies between the envelopes of a sampled function of w, and its range. If the function is
// straight to within the given error, that is a multiple of w.
func (m *periodModel) enclose(w program.Affine, samples []sample, straight float64) (program.Affine, interval.Interval) {
	const mostLines = 5
	above, below := roof(samples, 1, mostLines), roof(samples, -1, mostLines)
	values, excess := interval.Point(samples[0].f), interval.Point(samples[0].f-above[0].slope*samples[0].w)
	for _, s := range samples {
		values = interval.Interval{Low: min(values.Low, s.f-s.below), High: max(values.High, s.f+s.above)}
		rest := s.f - above[0].slope*s.w
		excess = interval.Interval{Low: min(excess.Low, rest-s.below), High: max(excess.High, rest+s.above)}
	}
	values, excess = values.Plus(interval.Around(0, straight)), excess.Plus(interval.Around(0, straight))
	f := w.Times(above[0].slope, 0)
	if excess.Width() <= 20*straight {
		f.Constant, f.Rounding = f.Constant+(excess.Low+excess.High)/2, f.Rounding+excess.Width()/2
		return f, values
	}
	off := m.NewRanged(excess.Low, excess.High)
	m.Between(excess.Low, off, excess.High)
	for side, lines := range [2][]line{above, below} {
		sign := float64(1 - 2*side)
		for _, l := range lines[1:] {
			m.atLeastZero(w.Times(l.slope-sign*above[0].slope, l.offset+straight).Plus(-sign, off))
		}
	}
	return f.Plus(1, off), values
}

// voltage returns the form of a node's voltage in a cluster's view.
func (m *periodModel) voltage(c *cluster, node int32) form {
	if i := m.rowOf(c, node); i >= 0 {
		return m.views[c].forms[i]
	}
	return make(form, m.views[c].order)
}

// measured returns what a limit is on, in per unit.
func (m *periodModel) measured(l *nodal.Limit) (*block, form) {
	c, perUnit := m.clusterOf[l.From], complex(1/l.Base, 0)
	if l.Element >= 0 {
		c = m.owner[l.Element]
	}
	v := m.views[c]
	f := make(form, v.order)
	if l.Element < 0 {
		cmat.AddTo(f, perUnit, m.voltage(c, l.From))
		cmat.AddTo(f, -perUnit, m.voltage(c, l.To))
		return v.block, f
	}
	e := &m.Elements[l.Element]
	for r, row := range e.A {
		for _, a := range row {
			if a.Conductor == l.Conductor {
				cmat.AddTo(f, arith.Times(a.Value, perUnit), v.forms[m.series[l.Element]+r])
			}
		}
	}
	for j := 0; j < len(e.Nodes) && e.Shunt != nil; j++ {
		cmat.AddTo(f, perUnit*e.Shunt[l.Conductor][j], m.voltage(c, e.Nodes[j]))
	}
	return v.block, f
}

func (m *periodModel) addLimit(t, k int) {
	l := &m.period.Limits[k]
	b, f := m.measured(l)
	square, name := b.square(f), dispatch.Limit{Of: dispatch.OfNetwork, Period: t, Index: k}
	if l.Low > 0 && cmplx.Abs(f[0])-b.reach(f) < l.Low {
		m.named = append(m.named, dispatch.Named{Limit: name, Row: m.Nonnegative(square.Times(1, -l.Low*l.Low)), Factor: 2 * l.Low})
	}
	if name.Upper = true; cmplx.Abs(f[0])+b.reach(f) > l.High {
		m.named = append(m.named, dispatch.Named{Limit: name, Row: m.Nonnegative(square.Times(-1, l.High*l.High)), Factor: 2 * l.High})
	}
}

func (m *periodModel) addCosts(t int, scale float64) {
	for k := range m.Elements {
		e, c := &m.Elements[k], m.owner[k]
		if !e.Branch || c == nil {
			continue
		}
		v := m.views[c]
		// The matrices are symmetric, so only their real parts take real power.
		add := func(weight float64, f, g form) {
			for i := 0; i < v.order && weight != 0; i++ {
				for j, x := range g {
					v.power[i][j] += arith.Times(weight, f[i]*cmplx.Conj(x))
				}
			}
		}
		for r, row := range e.Z {
			for s, z := range row {
				add(real(z), v.forms[m.series[k]+r], v.forms[m.series[k]+s])
			}
		}
		for r, row := range e.Shunt {
			for s, y := range row {
				if real(y) != 0 {
					add(real(y), m.voltage(c, e.Nodes[r]), m.voltage(c, e.Nodes[s]))
				}
			}
		}
	}
	for _, b := range m.blocks {
		loss, _ := b.weighted(func(i, j int) complex128 { return b.power[i][j] })
		m.loss.Add(1, loss)
	}
	m.Objective.Add(m.period.LossCost/scale, m.loss)

	source, head := &m.Elements[0], m.clusters[1]
	for k, node := range source.Nodes[len(source.A):] {
		re, im := m.views[head].product(m.voltage(head, node), m.views[head].forms[m.series[0]+k])
		m.supply[0].Add(1, re)
		m.supply[1].Add(1, im)
	}
	for part, within := range m.period.SupplyRange {
		m.named = append(m.named, dispatch.Between(&m.Program, dispatch.Limit{Of: dispatch.OfSupply, Period: t, Index: part}, m.supply[part], within)...)
	}
	m.Objective.Add(m.period.SupplyCost.Linear/scale, m.supply[0])
	if square := m.period.SupplyCost.Square; square > 0 {
		supplied := m.NewRanged(m.Range(m.supply[0]))
		m.Zero(supplied.Plus(-1, m.supply[0]))
		m.AddSquare(square/scale, supplied)
	}
}

// broken returns how far the relaxed point x is outside a limit, in per unit.
func (m *periodModel) broken(l *nodal.Limit, x []float64) float64 {
	b, f := m.measured(l)
	if centre, reach := cmplx.Abs(f[0]), b.reach(f); centre-reach >= l.Low && centre+reach <= l.High {
		return 0
	}
	size := math.Sqrt(max(b.square(f).At(x), 0))
	return max(l.Low-size, size-l.High)
}
