package formulate

import (
	"fmt"
	"math/cmplx"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/relax"
)

// Flows returns the series power S and current I of each branch at the voltages v. The map from V to (S, I, V) is the
// bijection from the solutions of the bus injection model to those of the branch flow model.
func (m *Model) Flows(v []complex128) (power, current []complex128, err error) {
	g := m.program.Problem
	if len(v) != len(g.Buses) {
		return nil, nil, fmt.Errorf("there are %d voltages for %d buses in service", len(v), len(g.Buses))
	}
	power, current = make([]complex128, len(g.Branches)), make([]complex128, len(g.Branches))
	for k := range g.Branches {
		b := &g.Branches[k]
		u := v[b.From] / b.Tap
		current[k] = (u - v[b.To]) / b.Z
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
	if len(s) != len(m.program.Problem.Units) {
		return nil, fmt.Errorf("there are %d outputs for %d units in service", len(s), len(m.program.Problem.Units))
	}
	point := newPoint(m.program.Problem.Grid)
	copy(point.Units, s)
	for i := range v {
		point.Buses[i].W = arith.Norm(v[i])
	}
	for k := range point.Branches {
		b := &point.Branches[k]
		b.Sf, b.St = m.program.Problem.Branches[k].Flows(v)
		b.W, b.S, b.L = v[b.From]*cmplx.Conj(v[b.To]), power[k], arith.Norm(current[k])
	}
	point.addCliques(m.program.Cliques(), func(i, j int) complex128 { return v[i] * cmplx.Conj(v[j]) })
	return point, nil
}

// Variables returns the x that stands for a point of the same network, which may come from another relaxation.
//
// A bus injection model reads W from the branches, except from stiff ones, where W lacks the digits. Otherwise S and L
// are read. [Model.Point] sets all three, so m.Point(x) is the linear map between the two second-order relaxations, in
// the direction that m's kind decides.
func (m *Model) Variables(point *Point) ([]float64, error) {
	values, err := m.read(point)
	if err != nil {
		return nil, err
	}
	return m.program.Variables(values)
}

// Violation returns the most, in per unit on m.Base, by which a point breaks a balance, a voltage drop or a limit. It
// looks at all rows except those that make W positive semidefinite, and so at no limit that those help to imply.
func (m *Model) Violation(point *Point) (float64, error) {
	values, err := m.read(point)
	if err != nil {
		return 0, err
	}
	return m.program.Violation(values)
}

// lifted is a Point as package relax reads it.
type lifted struct {
	*Point
	entries map[[2]int]complex128
}

func (m *Model) read(point *Point) (lifted, error) {
	g, l := m.program.Problem, lifted{point, map[[2]int]complex128{}}
	if len(point.Buses) != len(g.Buses) || len(point.Branches) != len(g.Branches) || len(point.Units) != len(g.Units) {
		return l, fmt.Errorf("the point has %d buses, %d branches and %d units, and the network %d, %d and %d",
			len(point.Buses), len(point.Branches), len(point.Units), len(g.Buses), len(g.Branches), len(g.Units))
	}
	for _, c := range point.Cliques {
		if len(c.W) != len(c.Buses)*len(c.Buses) {
			return l, fmt.Errorf("a clique of %d buses has %d entries", len(c.Buses), len(c.W))
		}
		for at, w := range c.W {
			l.entries[[2]int{c.Buses[at/len(c.Buses)], c.Buses[at%len(c.Buses)]}] = w
		}
	}
	return l, nil
}

func (l lifted) Square(bus int) float64     { return l.Buses[bus].W }
func (l lifted) Output(unit int) complex128 { return l.Units[unit] }

func (l lifted) Branch(k int) relax.BranchValues {
	b := &l.Branches[k]
	return relax.BranchValues{W: b.W, S: b.S, L: b.L, Sf: b.Sf, St: b.St}
}

func (l lifted) Entry(i, j int) (complex128, bool) {
	w, found := l.entries[[2]int{i, j}]
	return w, found
}
