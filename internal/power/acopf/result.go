package acopf

import (
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
)

// Result is a local optimum. Costs are in the units of the grid's objective, and powers in per unit.
type Result struct {
	Point grid.Point
	Cost  float64
	// Prices holds, by bus, the rise in cost per unit of real and of reactive load. It is nil if the point is feasible, but was
	// not shown to be a local optimum.
	Prices []complex128
	// Limits are those that bind, and the equations other than the balances.
	Limits []problem.Multiplier
	// Iterations counts those of every attempt.
	Iterations int
}

// Failure is the error of a search that ran and found no feasible point. The search is local, so it proves nothing.
type Failure struct {
	Reason     string // in the case's own names and units
	Iterations int
}

func (f *Failure) Error() string { return f.Reason }
