// Package phases writes the relaxation of a three-phase feeder's equations, for package relax to complete.
//
// It is the branch-flow relaxation of Gan and Low ("Convex relaxations and linear approximation for optimal power flow in
// multiphase radial networks", 2014), with the currents that meet at a bus in one cone. Kirchhoff's laws are linear, so they
// hold for whole matrices. What is relaxed is each port's law U conj(J) = s(|U|): the products are entries of a cone, and
// s lies between lines in |U|^2 that enclose the loads' curves.
package phases

import (
	"math/cmplx"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/cmat"
	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/internal/power/nodal"
	"github.com/coneflow/coneflow/internal/power/relax"
)

// circuitModel is a circuit's part of the equations, at one state of its ranges.
type circuitModel struct {
	*relax.Equations
	*tree
	circuit *circuit
	portsAt map[*cluster][]*port
	blocks  []*block
	views   map[*cluster]*view
	ledger  ledger
	sockets []socket // by port
	loss    relax.Affine
}

// newCircuitModel writes a circuit's equations, and narrows the box of its readings and overloads.
func newCircuitModel(to *relax.Equations, c *circuit) (*circuitModel, error) {
	m := &circuitModel{
		Equations: to, tree: c.tree, circuit: c, portsAt: map[*cluster][]*port{}, views: map[*cluster]*view{},
		ledger: make(ledger, len(c.Base)), sockets: make([]socket, len(c.ports)),
	}
	for _, p := range c.ports {
		m.portsAt[m.clusterOf[p.from]] = append(m.portsAt[m.clusterOf[p.from]], p)
	}
	top := m.gather(m.clusters[1])
	b := m.newBlock(top.sizes)
	b.feed = top
	emfs := cmat.New(len(m.Net.Source.EMF), b.order)
	for k, emf := range m.Net.Source.EMF {
		emfs[k][0] = emf
	}
	m.spread(m.clusters[0], top, b, 1, emfs)
	doubts, err := m.doubts(m.ledger)
	if err != nil {
		return nil, err
	}
	for c, v := range m.views {
		v.doubts = doubts[c]
	}
	for _, p := range c.ports {
		m.addPort(p)
	}
	m.addLosses()
	for _, r := range c.Readings {
		value := m.reading(r.Meter)
		m.Box[2*r.Unit] = m.Range(value)
		m.Zero(value.Plus(-1, relax.Variable(2*r.Unit)))
	}
	for k, watched := range c.watched {
		if watched {
			m.addLimit(k)
		}
	}
	return m, nil
}

func (b *block) zero() phasor { return phasor{form: make(form, b.order)} }

// voltage returns that of a node in a cluster's view.
func (m *circuitModel) voltage(c *cluster, node int32) phasor {
	if i := m.rowOf(c, node); i >= 0 {
		return m.views[c].row(i)
	}
	return m.views[c].zero()
}

// current returns a multiple of that into an element's conductor, in the view of its owner.
func (m *circuitModel) current(element, conductor int, factor float64) phasor {
	e, c := &m.Elements[element], m.owner[element]
	sum := m.views[c].zero()
	for r, row := range e.A {
		for _, a := range row {
			if a.Conductor == conductor {
				sum.add(complex(a.Value*factor, 0), m.views[c].row(m.series[element]+r))
			}
		}
	}
	for j := 0; j < len(e.Nodes) && e.Shunt != nil; j++ {
		if y := e.Shunt[conductor][j]; y != 0 {
			sum.add(arith.Times(factor, y), m.voltage(c, e.Nodes[j]))
		}
	}
	return sum
}

// measured returns what a limit is on, in per unit.
func (m *circuitModel) measured(l *nodal.Limit) (*block, phasor) {
	if l.Element >= 0 {
		return m.views[m.owner[l.Element]].block, m.current(l.Element, l.Conductor, 1/l.Base)
	}
	c := m.clusterOf[l.From]
	across := m.views[c].zero()
	across.add(complex(1/l.Base, 0), m.voltage(c, l.From))
	across.add(complex(-1/l.Base, 0), m.voltage(c, l.To))
	return m.views[c].block, across
}

func (m *circuitModel) reading(meter nodal.Meter) (sum relax.Affine) {
	for _, k := range meter.Places {
		if meter.Element < 0 {
			c := m.clusterOf[k]
			sum.Add(real(meter.Factor), m.views[c].square(m.voltage(c, int32(k))))
		} else if c := m.owner[meter.Element]; c != nil {
			re, im := m.views[c].product(m.voltage(c, m.Elements[meter.Element].Nodes[k]), m.current(meter.Element, k, 1))
			sum.Add(real(meter.Factor), re)
			sum.Add(imag(meter.Factor), im)
		}
	}
	return sum
}

func (m *circuitModel) addLimit(k int) {
	l := &m.circuit.Limits[k]
	b, p := m.measured(l)
	square, span := b.square(p), b.span(p)
	if name, moves := m.circuit.Limit(k, false); l.Low > 0 && span.Low < l.Low {
		m.Limit(square.Times(1, -l.Low*l.Low), name, 2*l.Low*moves)
	}
	name, moves := m.circuit.Limit(k, true)
	switch u, soft := m.circuit.Overload(k); {
	case span.High <= l.High:
	case !soft:
		m.Limit(square.Times(-1, l.High*l.High), name, 2*l.High*moves)
	default:
		// The rating is raised to the magnitude, which is at least its chord in the square, and its part along the centre.
		// Every point has a twin that is no dearer, in which the overload is no more than that. The box holds the twin.
		raised, low, unit := relax.Variable(2*u).Times(moves, l.High), max(span.Low, l.High), b.zero()
		m.Box[2*u].High = max(m.Box[2*u].High, span.High/moves)
		m.Limit(raised.Plus(-1/(low+span.High), square.Times(1, low*span.High)), name, moves)
		unit.form[0] = cmplx.Rect(1, cmplx.Phase(p.form[0]))
		along, _ := b.product(p, unit)
		m.Limit(raised.Plus(-1, along), name, moves)
	}
}

// addLosses adds what the Hermitian parts of the branches' impedances and admittances take.
func (m *circuitModel) addLosses() {
	for k := range m.Elements {
		e, c := &m.Elements[k], m.owner[k]
		if !e.Branch || c == nil {
			continue
		}
		v := m.views[c]
		add := func(matrix cmat.Matrix, of func(int) phasor) {
			for r, row := range matrix {
				for s, entry := range row {
					if weight := arith.Times(0.5, entry+cmplx.Conj(matrix[s][r])); weight != 0 {
						p, q := of(s), of(r)
						for i, x := range p.form {
							for j, y := range q.form {
								v.power[i][j] += weight * x * cmplx.Conj(y)
							}
						}
						v.terms++
						v.size, m.loss.Rounding = v.size+cmplx.Abs(weight)*cmat.Sum(p.form)*cmat.Sum(q.form), m.loss.Rounding+cmplx.Abs(weight)*productDoubt(p, q)
					}
				}
			}
		}
		add(e.Z, func(r int) phasor { return v.row(m.series[k] + r) })
		add(e.Shunt, func(r int) phasor { return m.voltage(c, e.Nodes[r]) })
	}
	for _, b := range m.blocks {
		loss, _ := b.weighted(func(i, j int) complex128 { return b.power[i][j] })
		loss.Rounding = (interval.Rounding + 2*roundoff*float64(b.terms)) * b.size
		m.loss.Add(1, loss)
	}
	m.Objective.Add(m.circuit.LossCost, m.loss)
}
