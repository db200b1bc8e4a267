package unbalanced

import (
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

// Result is that of package opf with a feeder's names. The fields that it hides are empty.
type Result struct {
	opf.Result
	// Periods and Ramp are those of a schedule.
	Periods []opf.Period `json:"periods,omitempty"`
	Ramp    *float64     `json:"ramp,omitempty"`
	Blame   []Blame      `json:"blame"`
	AC      *ACDispatch  `json:"ac"`
	// Relaxed has the relaxation's own magnitudes, outputs and loss, no branches, and prices only where a load is.
	Relaxed *Dispatch `json:"relaxed"`
}

// Summary returns the result for all that takes the outcome of a balanced solve. Of the lists it has only the load shed and the
// overloads of the AC point.
func (r *Result) Summary() *opf.Result {
	summary := r.Result
	if r.AC == nil {
		return &summary
	}
	summary.AC = &opf.ACPoint{Objective: r.AC.Objective, MaxViolation: r.AC.MaxViolation, Iterations: r.AC.Iterations}
	if p, last := r.AC.Point, ""; p != nil {
		if p.Shortage != nil {
			summary.AC.Shortage = &opf.Shortage{Shed: p.Shortage.Shed, Cause: p.Shortage.Cause}
		}
		for _, n := range p.Nodes {
			if n.Shed != 0 && n.Bus != last {
				summary.AC.Buses, last = append(summary.AC.Buses, opf.Bus{}), n.Bus
			}
			if n.Shed != 0 {
				summary.AC.Buses[len(summary.AC.Buses)-1].Shed += n.Shed
			}
		}
		for _, b := range p.Branches {
			if b.Overload > 0 {
				summary.AC.Branches = append(summary.AC.Branches, opf.Branch{Row: b.Row, Overload: b.Overload})
			}
		}
	}
	return &summary
}

// Dispatch is the Point of a solve, or the Periods of a schedule.
type Dispatch struct {
	*Point
	Periods []Period `json:"periods,omitempty"`
}

// ACDispatch is a verified solution of the equations, with the file's own models of its loads, within all limits.
type ACDispatch struct {
	Objective float64 `json:"objective"`
	// MaxViolation is the most by which an equation or a limit is missed, in per unit on 1 MVA or of a rating.
	MaxViolation float64 `json:"max_violation"`
	Iterations   int     `json:"iterations"` // of the local solver
	Dispatch
}

// Point is [opf.Point] for a feeder.
type Point struct {
	Binding []Binding `json:"binding"`
	State
	Constraints []opf.Constraint `json:"constraints"`
	Shortage    *Shortage        `json:"shortage"`
	Curtailment *Curtailment     `json:"curtailment"`
	Duals       []Binding        `json:"duals"`
}

// Shortage tells how many MW are shed, at the loads' nominal voltages, and why.
type Shortage struct {
	Shed   float64 `json:"shed"`
	Limits []Limit `json:"limits"`
	Cause  string  `json:"cause"`
}

// Curtailment tells how many MW of free power go unused, and why.
type Curtailment struct {
	Curtailed float64 `json:"curtailed"`
	Limits    []Limit `json:"limits"`
	Cause     string  `json:"cause"`
}

// Period is [opf.PeriodPoint] for a feeder.
type Period struct {
	ID        string  `json:"id"`
	Hours     float64 `json:"hours"`
	Objective float64 `json:"objective"`
	Load      float64 `json:"load"` // the MW that the file's loads draw at their nominal voltages
	Point
	Storage []Storage `json:"storage"`
}

// Storage is what a unit takes and gives, in MW and MVAr, and the MWh that it holds at the period's end.
type Storage struct {
	Row       int     `json:"row"`
	Bus       string  `json:"bus"`
	Charge    float64 `json:"charge"`
	Discharge float64 `json:"discharge"`
	Q         float64 `json:"q"`
	Energy    float64 `json:"energy"`
}

// NodeElement is the one kind of element that a balanced case lacks.
const NodeElement = problem.NodeElement

// Limit names one constraint of a feeder.
type Limit struct {
	Kind    opf.LimitKind   `json:"kind"`
	Element network.Element `json:"element"`
	// ID is a node, such as 675.2, or the two that a load lies between, such as 646.2.3; the name of a bus, a branch or a
	// constraint; or the row of a generator or a storage unit.
	ID string `json:"id"`
}

// Binding is a limit that a point presses against.
type Binding struct {
	Limit
	// Price is the fall in the objective for each unit by which it is eased: an ampere for a current, and otherwise Kind.Unit.
	Price float64 `json:"price"`
}

// Blame is a part of a proof of infeasibility, with its multiplier relative to the largest.
type Blame struct {
	Limit
	Weight float64 `json:"weight"`
	Period string  `json:"period,omitempty"` // its ID, in a schedule
}
