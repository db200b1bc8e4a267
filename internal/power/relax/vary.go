package relax

// A load enters a program in one entry of b, and a quadratic cost in the objective. The box, and the choice of rows, depend on
// the loads too, but only through bounds on them. So a program can be written for a range of each load, and then serves
// every problem within those ranges: its rows, its rounding and its box stay true, and are shared with the variants.

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
)

// loadSwing is how far each part of a load may move, as a share of the load's magnitude: from a little below nothing to over
// twice as much. Where it matters, the box is then about twice as wide as that of one load.
const loadSwing = 1.125

// loadSlot is what a balance needs to take another load: the range that it is written for, and the sum of its other constants.
type loadSlot struct {
	interval.Interval
	rest float64
}

// loadRange returns the values of the real (0) or the reactive (1) load at a bus that the program is written for.
func (m *Program) loadRange(bus, part int) interval.Interval {
	load := m.grid.Buses[bus].Load
	centre, swing := real(parts[part]*load), 0.0
	if m.plan.Variable {
		swing = loadSwing * abs(load)
	}
	return interval.Interval{Low: centre - swing, High: centre + swing}
}

// Vary returns the program of a variant of m's problem. Its Conic is valid if that of m is, and shares with it the memory of
// all but B and what has changed of the objective. It returns nil unless m's plan is Variable, p is from
// [problem.Problem.Vary] of m's problem, and the loads and costs are within what m was written for.
func (m *Program) Vary(p *problem.Problem) *Program {
	if !m.plan.Variable || !p.Varies(m.Problem) {
		return nil
	}
	b, per := slices.Clone(m.Conic.B), 1/m.Unit
	for i, rows := range m.balance {
		load, written := p.Buses[i].Load, m.Problem.Buses[i].Load
		if load == written {
			continue
		}
		for part, value := range [2]float64{per * real(load), per * imag(load)} {
			slot := &m.loadSlots[i][part]
			if rows[part] == none || !(slot.Low <= value && value <= slot.High) {
				return nil
			}
			b[rows[part]] = slot.rest + value
		}
	}
	v := new(*m) // its grid keeps the loads of m, which nothing reads once a program is written
	v.Problem, v.Conic, v.plan.Variable, v.Varied = p, new(*m.Conic), false, true
	v.Conic.B = b
	if repriced := len(p.Units) > 0 && &p.Units[0] != &m.Problem.Units[0]; (repriced || p.Offset != m.Problem.Offset) && !v.reprice(m, repriced) {
		return nil
	}
	return v
}

// reprice writes the objective again, and reports whether that left it valid and all else as it is in base.
func (m *Program) reprice(base *Program, costs bool) bool {
	m.grid, m.pins = new(*base.grid), slices.Clone(base.pins)
	if m.grid.Offset = m.Problem.Offset; costs && !m.adoptCosts(base) {
		return false
	}
	own, old := m.Conic, base.Conic
	own.P = backend.Matrix{}
	(&writer{m: m}).writeObjective()
	if !slices.Equal(own.P.Column, old.P.Column) || !arith.Finite(own.Offset+floats.Sum(own.C)+floats.Sum(own.P.Value)) {
		return false
	}
	if own.P.Start, own.P.Column = old.P.Start, old.P.Column; slices.Equal(own.P.Value, old.P.Value) {
		own.P.Value = old.P.Value
	}
	if slices.Equal(own.C, old.C) {
		own.C = old.C
	}
	return true
}

// adoptCosts gives the grid the costs of the problem, and reports whether the rows and the box are the same for them.
func (m *Program) adoptCosts(base *Program) bool {
	m.grid.Units = slices.Clone(m.grid.Units)
	adopt := func(to, was, is *grid.Cost) bool {
		if was.Quadratic == is.Quadratic && was.Linear == is.Linear && was.Constant == is.Constant {
			return true
		}
		*to = is.Scaled(1, m.Unit)
		return was.Quadratic >= 0 && is.Quadratic >= 0
	}
	for u := range m.grid.Units {
		to, was, is := &m.grid.Units[u], &base.Problem.Units[u], &m.Problem.Units[u]
		if !adopt(&to.CostP, &was.CostP, &is.CostP) || !adopt(&to.CostQ, &was.CostQ, &is.CostQ) {
			return false
		}
	}
	return !m.boxUsesCosts
}
