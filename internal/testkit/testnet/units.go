package testnet

import (
	"math"
	"math/cmplx"

	"github.com/coneflow/coneflow/network"
)

func (m *maker) addUnits() {
	for i := range m.v {
		bus := &m.net.Buses[i]
		for count := 0; (i == 0 && count == 0) || m.IntN(3) == 0; count++ {
			m.addGenerator(i, count == 0)
			if bus.Type == network.PQ {
				bus.Type = network.PV
			}
		}
		if m.sometimes(OddUnits, 0.15) {
			m.addDispatchableLoad(i)
		}
	}
	if m.sometimes(OddUnits, 0.3) {
		from, to := 0, len(m.v)-1
		d := network.DCLine{
			From: m.net.Buses[from].ID, To: m.net.Buses[to].ID, InService: true, Pf: m.between(5, 15),
			Vf: cmplx.Abs(m.v[from]), Vt: cmplx.Abs(m.v[to]), Pmin: 1, Pmax: 25, QminFrom: -10, QmaxFrom: 10, QminTo: -10,
			QmaxTo: 10, Loss0: m.between(0, 1), Loss1: m.between(0, 0.03), Cost: polynomial(0, m.between(0, 2), 0),
		}
		d.Pt = d.Pf - d.Loss0 - d.Loss1*d.Pf
		m.net.DCLines = append(m.net.DCLines, d)
	}
}

func polynomial(coefficients ...float64) network.Cost {
	return network.Cost{Model: network.Polynomial, Coefficients: coefficients}
}

func (m *maker) addGenerator(i int, first bool) {
	p, q := m.between(20, 90), m.between(-10, 30)
	u := network.Generator{
		Bus: m.net.Buses[i].ID, InService: true, Pg: p, Qg: q, Vg: cmplx.Abs(m.v[i]), MBase: base,
		Pmin: p * m.between(0, 0.8), Pmax: p + m.between(10, 80), Qmin: q - m.between(10, 60), Qmax: q + m.between(10, 60),
		CostP: polynomial(float64(m.IntN(2))*m.between(0.01, 0.1), m.between(10, 40), m.between(0, 100)),
	}
	switch {
	case m.sometimes(OddLimits, 0.25):
		u.Qmin, u.Qmax = math.Inf(-1), math.Inf(1)
	case m.sometimes(OddLimits, 0.2):
		u.Pmax = math.Inf(1)
	case first && m.sometimes(OddLimits, 0.2):
		u.Pmax, u.Qmin, u.Qmax = 1e5, -1e5, 1e5
	case i > 0 && m.sometimes(OddUnits, 0.2):
		u.Pmin, u.Pmax = p, p
	}
	if m.sometimes(OddUnits, 0.25) {
		u.Smax = math.Hypot(p, q) * m.between(1.05, 2.5)
	}
	if m.sometimes(OddUnits, 0.25) {
		above, below := m.between(5, 60), m.between(5, 60)
		u.Capability = network.Capability{
			P1: p - 20, P2: p + 20, Q1Max: q + above + 10, Q2Max: q + above - 10, Q1Min: q - below - 10, Q2Min: q - below + 10,
		}
	}
	if m.sometimes(OddUnits, 0.3) {
		u.CostP = m.piecewise()
	}
	if m.sometimes(OddUnits, 0.2) {
		u.CostQ = polynomial(m.between(0.001, 0.02), 0, 0)
	}
	m.net.Generators = append(m.net.Generators, u)
}

func (m *maker) piecewise() network.Cost {
	cost := network.Cost{Model: network.PiecewiseLinear, Points: []network.CostPoint{{Cost: m.between(0, 100)}}}
	slope := m.between(5, 20)
	for range 1 + m.IntN(5) {
		last, width := cost.Points[len(cost.Points)-1], m.between(10, 50)
		cost.Points = append(cost.Points, network.CostPoint{Output: last.Output + width, Cost: last.Cost + slope*width})
		slope += float64(min(m.IntN(4), 1)) * m.between(1, 10)
	}
	return cost
}

func (m *maker) addDispatchableLoad(i int) {
	most, share, ratio := m.between(5, 30), m.between(0.2, 0.8), m.between(0.1, 0.5)
	m.net.Generators = append(m.net.Generators, network.Generator{
		Bus: m.net.Buses[i].ID, InService: true, Pg: -share * most, Qg: -share * most * ratio, Vg: cmplx.Abs(m.v[i]),
		MBase: base, Pmin: -most, Qmin: -most * ratio, CostP: polynomial(m.between(15, 50), 0),
	})
}
