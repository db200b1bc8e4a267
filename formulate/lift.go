package formulate

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/coneflow/coneflow/internal/num/arith"
)

// Flows returns the series power S and current I of each branch at the voltages v. The map from V to (S, I, V) is the
// bijection from the solutions of the bus injection model to those of the branch flow model.
func (m *Model) Flows(v []complex128) (power, current []complex128, err error) {
	g := m.grid
	if len(v) != len(g.Buses) {
		return nil, nil, fmt.Errorf("there are %d voltages for %d buses in service", len(v), len(g.Buses))
	}
	power, current = make([]complex128, len(g.Branches)), make([]complex128, len(g.Branches))
	for k := range g.Branches {
		b := &g.Branches[k]
		u := v[b.From] / b.Tap
		current[k] = arith.Times(m.unit, u-v[b.To]) / b.Z
		power[k] = u * cmplx.Conj(current[k])
	}
	return power, current, nil
}

// Lift returns the Point of the voltages v and the units' outputs s: W = VV^H on the branches and on the cliques of m,
// and the branch flows without their phase angles.
func (m *Model) Lift(v, s []complex128) (*Point, error) {
	power, current, err := m.Flows(v)
	if err != nil {
		return nil, err
	}
	if len(s) != len(m.grid.Units) {
		return nil, fmt.Errorf("there are %d outputs for %d units in service", len(s), len(m.grid.Units))
	}
	point := newPoint(m.grid)
	copy(point.Units, s)
	for i := range v {
		point.Buses[i].W = arith.Norm(v[i])
	}
	for k := range point.Branches {
		b := &point.Branches[k]
		b.Sf, b.St = m.grid.Branches[k].Flows(v)
		b.restate(m.unit)
		b.W, b.S, b.L = v[b.From]*cmplx.Conj(v[b.To]), power[k], arith.Norm(current[k])
	}
	for _, buses := range m.blocks() {
		block := Clique{Buses: buses, W: make([]complex128, 0, len(buses)*len(buses))}
		for _, i := range buses {
			for _, j := range buses {
				block.W = append(block.W, v[i]*cmplx.Conj(v[j]))
			}
		}
		point.Cliques = append(point.Cliques, block)
	}
	return point, nil
}

// Variables returns the x that stands for a point of the same network, which may come from another relaxation.
//
// A bus injection model reads W from the branches, except from stiff ones, where W lacks the digits. Otherwise S and L
// are read. [Model.Point] sets all three, so m.Point(x) is the linear map between the two second-order relaxations, in
// the direction that m's kind decides.
func (m *Model) Variables(point *Point) ([]float64, error) {
	g := m.grid
	if len(point.Buses) != len(g.Buses) || len(point.Branches) != len(g.Branches) || len(point.Units) != len(g.Units) {
		return nil, fmt.Errorf("the point has %d buses, %d branches and %d units, and the network %d, %d and %d",
			len(point.Buses), len(point.Branches), len(point.Units), len(g.Buses), len(g.Branches), len(g.Units))
	}
	if m.options.LinearVoltageLimit {
		return nil, errors.New("a point does not hold the variables of a limit on the linear voltage")
	}
	x := make([]float64, m.variables)
	for i, w := range m.squares {
		w.set(x, point.Buses[i].W)
	}
	for k := range m.lines {
		p := &m.pairs[k]
		lead := &point.Branches[p.lead]
		s, l := arith.Times(1/m.unit, lead.S), lead.L/m.unit/m.unit
		switch m.coordinates(p) {
		case flowCoordinates:
			x[p.column], x[p.column+1], x[p.column+2] = real(s), imag(s), l
		case differenceCoordinates:
			x[p.column], x[p.column+1] = l, imag(p.z*cmplx.Conj(s))/abs(p.z)
		case entryCoordinates:
			x[p.column], x[p.column+1] = real(lead.W), imag(lead.W)
		}
	}
	for u, s := range m.injections {
		s[0].set(x, real(point.Units[u])/m.unit)
		s[1].set(x, imag(point.Units[u])/m.unit)
	}
	for _, e := range m.epigraphs {
		x[e.column] = e.at(x[e.output])
	}
	return x, m.setFill(point, x)
}

// setFill sets the variables of the pairs that no branch joins, from the point's cliques.
func (m *Model) setFill(point *Point, x []float64) error {
	known := make([]bool, len(m.pairs))
	for _, c := range point.Cliques {
		if len(c.W) != len(c.Buses)*len(c.Buses) {
			return fmt.Errorf("a clique of %d buses has %d entries", len(c.Buses), len(c.W))
		}
		for a, i := range c.Buses {
			for b, j := range c.Buses {
				k, ok := m.lookup[unordered(i, j)]
				if !ok || k < m.lines || m.pairs[k].bus[0] != i {
					continue
				}
				p, w := &m.pairs[k], c.W[a*len(c.Buses)+b]
				x[p.column], x[p.column+1], known[k] = real(w), imag(w), true
				if m.coordinates(p) == differenceCoordinates {
					x[p.column] = point.Buses[i].W + point.Buses[j].W - 2*real(w)
				}
			}
		}
	}
	for k := m.lines; k < len(m.pairs); k++ {
		if p := &m.pairs[k]; !known[k] {
			return fmt.Errorf("the point has no entry of W for buses %d and %d, which this relaxation needs",
				m.grid.Buses[p.bus[0]].ID, m.grid.Buses[p.bus[1]].ID)
		}
	}
	return nil
}

// Violation returns the most, in per unit on m.Base, by which a point breaks a balance, a voltage drop or a limit. It
// looks at all rows except those that make W positive semidefinite, and so at no limit that those help to imply.
func (m *Model) Violation(point *Point) (float64, error) {
	x, err := m.Variables(point)
	if err != nil {
		return 0, err
	}
	p, worst := m.Problem, 0.0
	slack := func(row int) float64 {
		s := p.B[row]
		columns, values := p.A.Row(row)
		for k, j := range columns {
			s -= values[k] * x[j]
		}
		return s
	}
	row := 0
	for ; row < p.Cones.Zero; row++ {
		worst = max(worst, math.Abs(slack(row)))
	}
	for ; row < p.Cones.Zero+p.Cones.Nonnegative; row++ {
		worst = max(worst, -slack(row))
	}
	for _, size := range p.Cones.SecondOrder {
		if size == limitConeSize {
			worst = max(worst, math.Hypot(slack(row+1), slack(row+2))-slack(row))
		}
		row += size
	}
	for i, w := range m.squares {
		worst = max(worst, math.Abs(w.at(x)-point.Buses[i].W))
	}
	for u, s := range m.injections {
		worst = max(worst, abs(complex(s[0].at(x), s[1].at(x))-arith.Times(1/m.unit, point.Units[u])))
	}
	return worst, nil
}
