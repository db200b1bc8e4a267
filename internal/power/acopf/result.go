package acopf

import "github.com/coneflow/coneflow/internal/power/grid"

// Result is a local optimum. Costs are in the units of the grid's objective, and powers in per unit.
type Result struct {
	Point grid.Point
	Cost  float64
	// Prices holds, by bus, the rise in cost per unit of real and of reactive load. It is nil if there are Warnings.
	Prices []complex128
	// Limits are those that bind.
	Limits []Limit
	// Iterations counts those of every attempt.
	Iterations int
	// Warnings tell of a point that is feasible, but was not shown to be a local optimum.
	Warnings []string
}

// LimitKind tells what a Limit bounds, and so what its Index counts.
type LimitKind int

// The kinds of limit.
const (
	VoltageMin    LimitKind = iota // of Grid.Buses[Index]
	VoltageMax                     //
	RealMin                        // of Grid.Units[Index]
	RealMax                        //
	ReactiveMin                    //
	ReactiveMax                    //
	ApparentPower                  //
	RatingFrom                     // of Grid.Branches[Index]
	RatingTo                       //
	AngleMin                       //
	AngleMax                       //
	Coupling                       // Grid.Couplings[Index], if it is an inequality
)

// Limit is a limit that binds.
type Limit struct {
	Kind  LimitKind
	Index int
	// Multiplier is the fall in cost per unit, or per radian, by which the limit is eased. It is positive.
	Multiplier float64
}

// Failure is the error of a search that ran and found no feasible point. The search is local, so it proves nothing.
type Failure struct {
	Reason     string // in the case's own names and units
	Iterations int
}

func (f *Failure) Error() string { return f.Reason }
