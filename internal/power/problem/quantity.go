package problem

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/network"
)

// Part returns the real or the imaginary part of the complex quantity that q is a part of.
func (q Quantity) Part(of complex128) float64 {
	if q == UnitQ || q == FromQ || q == ToQ || q == ImW {
		return imag(of)
	}
	return real(of)
}

func (p *Problem) quantity(t Term, at grid.Point) float64 {
	switch q := t.Quantity; {
	case q.OfUnit():
		return q.Part(at.S[t.Index])
	case q == W:
		return arith.Norm(at.V[t.Index])
	case !q.OfBranch():
		return q.Part(at.V[t.Index] * cmplx.Conj(at.V[t.Other]))
	}
	b := &p.Branches[t.Index]
	flow, other := b.Flows(at.V)
	bus := b.From
	if t.Quantity.End() == 1 {
		flow, bus = other, b.To
	}
	if t.Quantity >= FromCurrent {
		return arith.Norm(flow) / arith.Norm(at.V[bus])
	}
	return t.Quantity.Part(flow)
}

// setVoltageCost makes the objective Re(V^H C V) and the penalties.
func (p *Problem) setVoltageCost(matrix []Entry) error {
	p.DropGenerationCosts()
	var places []int
	for i, place := range p.Places() {
		if p.Network.Buses[i].Type != network.Isolated {
			places = append(places, place)
		}
	}
	for k, e := range matrix {
		switch {
		case min(e.Row, e.Column) < 0 || max(e.Row, e.Column) >= len(places):
			return fmt.Errorf("entry %d of the voltage cost is at (%d, %d), and %d buses are in service", k, e.Row, e.Column, len(places))
		case !arith.Finite(arith.Norm(e.Value)):
			return fmt.Errorf("entry %d of the voltage cost is %v", k, e.Value)
		}
		switch i, j := places[e.Row], places[e.Column]; {
		case i == grid.NoBus || j == grid.NoBus:
		case i == j:
			p.Costs = append(p.Costs, W.Of(i, real(e.Value)))
		case p.Buses[i].Island != p.Buses[j].Island:
			return fmt.Errorf("entry %d of the voltage cost joins buses %d and %d, which are in different islands",
				k, p.Buses[i].ID, p.Buses[j].ID)
		default: // Re(c W_ji)
			p.Costs = append(p.Costs, Term{ReW, i, j, real(e.Value)}, Term{ImW, i, j, imag(e.Value)})
		}
	}
	return nil
}

// DropGenerationCosts leaves only the penalties in the objective.
func (p *Problem) DropGenerationCosts() {
	p.Offset = p.Dark.Penalty
	for u := range p.Units {
		switch unit := &p.Units[u]; {
		case unit.Kind == grid.Shed && p.Objective == grid.MinLoss:
			unit.CostP.Linear -= p.Base
		case unit.Kind != grid.Shed && unit.Kind != grid.Overload:
			unit.CostP, unit.CostQ = grid.Cost{}, grid.Cost{}
		}
	}
	p.Objective = grid.MinCost
}

// Propagate narrows the range of each quantity in a row by the row and the ranges of its other quantities: one pass of
// feasibility-based bound tightening (Belotti et al., "Branching and bounds tightening techniques for non-convex
// MINLP", 2009). The ranges are those of the quantities, without the coefficients.
func (r *Row) Propagate(rangeOf func(Term) interval.Interval, narrow func(Term, interval.Interval)) {
	var sum interval.Sum
	var few [8]interval.Interval
	terms := few[:0]
	for _, t := range r.Terms {
		terms = append(terms, rangeOf(t).Times(t.Coefficient))
		sum.Add(terms[len(terms)-1])
	}
	for k, t := range r.Terms {
		if t.Coefficient != 0 {
			narrow(t, interval.Interval{Low: r.Min, High: r.Max}.Minus(sum.Without(terms[k])).Times(1/t.Coefficient))
		}
	}
}

// Factor returns a multiplier that brings the row's largest coefficient between 1 and 100, so that a solver's tolerances
// suit it. A limit on a current is already scaled as a power is.
func (r *Row) Factor() float64 {
	largest := 0.0
	for _, t := range r.Terms {
		if t.Quantity == FromCurrent || t.Quantity == ToCurrent {
			return 1
		}
		largest = max(largest, math.Abs(t.Coefficient))
	}
	if largest == 0 {
		return 1
	}
	return max(1/largest, min(1, 100/largest))
}
