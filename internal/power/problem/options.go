package problem

import (
	"errors"
	"fmt"
	"math"

	"github.com/coneflow/coneflow/network"
)

// Options say how a case is read as a problem. The zero value is the default.
type Options struct {
	Objective   Objective
	VoltageCost []Entry // the matrix of the Quadratic objective
	FreeLoadQ   bool    // dispatchable loads need not keep their power factor
	// Shed, if positive, lets each bus with a positive load drop any share of it at that price for each MW.
	Shed float64
	// Overload, if positive, lets each rating be exceeded at that price for each MVA, unless its branch has a price of its own.
	Overload  float64
	FlowLimit FlowLimit
	// Storage says that the caller will add the network's storage. Without it, storage in service is refused.
	Storage bool
	// Feeders has the three-phase feeder of each case that is the outline of one.
	Feeders map[*network.Network]*Feeder
}

// Objective is what is minimised, besides the penalties.
type Objective string

// The objectives.
const (
	Cost      Objective = "cost" // also the empty string
	Loss      Objective = "loss"
	Quadratic Objective = "quadratic" // Re(V^H C V)
)

// FlowLimit tells what a rating limits.
type FlowLimit string

// What a rating may limit.
const (
	ApparentPower FlowLimit = "power" // also the empty string
	RealPower     FlowLimit = "real"
	Current       FlowLimit = "current" // as the MVA that it carries at 1 p.u.
)

// Entry is an entry of a matrix whose rows and columns are the network's buses that are not isolated.
type Entry = struct {
	Row, Column int
	Value       complex128
}

// Entries returns the entries of a matrix of any like type, and nil for nil.
func Entries[E ~Entry](matrix []E) []Entry {
	if matrix == nil {
		return nil
	}
	entries := make([]Entry, len(matrix))
	for k, e := range matrix {
		entries[k] = Entry(e)
	}
	return entries
}

// Validate reports what is wrong with the options whatever the network.
func (o *Options) Validate() error {
	switch {
	case o.Objective != "" && o.Objective != Cost && o.Objective != Loss && o.Objective != Quadratic:
		return fmt.Errorf("unknown objective %q: choose cost or loss", o.Objective)
	case (o.Objective == Quadratic) != (o.VoltageCost != nil):
		return errors.New("the quadratic objective and a voltage cost matrix must be given together")
	case o.FlowLimit != "" && o.FlowLimit != ApparentPower && o.FlowLimit != RealPower && o.FlowLimit != Current:
		return fmt.Errorf("unknown flow limit %q: choose power, real or current", o.FlowLimit)
	case !(o.Shed >= 0 && o.Overload >= 0) || math.IsInf(o.Shed+o.Overload, 0):
		return errors.New("the prices of shed load and of overloads must be finite, and cannot be negative")
	case o.Overload > 0 && o.FlowLimit == Current:
		return errors.New("overloads of a current cannot be priced: that problem is not conic")
	}
	return nil
}
