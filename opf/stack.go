package opf

import (
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/study"
)

// ofCopy returns the part of a stack's multipliers that belongs to copy n, for each unit of that copy's weight.
func (m multipliers) ofCopy(stack *problem.Problem, n int) multipliers {
	c, own := &stack.Copies[n], multipliers{binding: stack.Own(n, m.binding)}
	if m.all != nil {
		own.all = stack.Own(n, m.all)
	}
	if m.balances != nil {
		own.balances = make([]complex128, c.Buses)
		for i := range own.balances {
			own.balances[i] = arith.Times(1/c.Weight, m.balances[c.Bus+i])
		}
	}
	return own
}

// relaxedCopy returns the state's part, with no prices, of the relaxed point of a stack in which it is the copy c.
func (s *state) relaxedCopy(r *study.Relaxed, c *problem.Copy) Point {
	return s.relaxedPoint(c.Point(grid.Point{V: r.Voltages, S: r.Point.Units}), r.Point.Buses[c.Bus:], r.Point.Branches[c.Branch:])
}
