package opf

import (
	"cmp"
	"fmt"

	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/network"
)

// LimitKind is a kind of constraint.
type LimitKind string

// The kinds of constraint. Each is the key of a kind in the one table that names them all.
const (
	BalanceP    LimitKind = "balance_p"
	BalanceQ    LimitKind = "balance_q"
	Vmin        LimitKind = "vmin"
	Vmax        LimitKind = "vmax"
	Pmin        LimitKind = "pmin"
	Pmax        LimitKind = "pmax"
	Qmin        LimitKind = "qmin"
	Qmax        LimitKind = "qmax"
	Smax        LimitKind = "smax"
	Capability  LimitKind = "capability"
	PowerFactor LimitKind = "power_factor"
	RatingFrom  LimitKind = "rating_from"
	RatingTo    LimitKind = "rating_to"
	AngleMin    LimitKind = "angle_min"
	AngleMax    LimitKind = "angle_max"
	// Cut is a valid inequality of the relaxation, which limits on angles and on voltages imply together.
	Cut            LimitKind = "cut"
	ReferenceAngle LimitKind = "reference_angle"
	DCLoss         LimitKind = "dc_loss"
	CurrentFrom    LimitKind = "current_from"
	CurrentTo      LimitKind = "current_to"
	// ShedMax is met where all of a bus's load is shed.
	ShedMax LimitKind = "shed_max"
	// RedispatchDown, RedispatchUp and HeldVoltage tie a state after an outage to the normal one.
	RedispatchDown LimitKind = "redispatch_down"
	RedispatchUp   LimitKind = "redispatch_up"
	HeldVoltage    LimitKind = "held_voltage"
	// ConstraintMin and ConstraintMax are the two sides of one of the network's Constraints.
	ConstraintMin LimitKind = "min"
	ConstraintMax LimitKind = "max"
)

// Unit returns the unit in which a limit of this kind is stated.
func (k LimitKind) Unit() string { return cmp.Or(problem.KindOf(string(k)).Unit(), "MVA") }

// Limit names one constraint of a case. It can be the key of a map.
type Limit struct {
	Kind    LimitKind       `json:"kind"`
	Element network.Element `json:"element"`
	ID      int             `json:"id"` // the number of a bus, or the row of anything else
}

// String returns words such as "generator 3 Pmax".
func (l Limit) String() string {
	return fmt.Sprintf("%s %d %s", problem.Noun(l.Element), l.ID, cmp.Or(problem.KindOf(string(l.Kind)).Label(), string(l.Kind)))
}

func limitOf(name problem.Name) Limit {
	return Limit{LimitKind(name.Kind.Key()), name.Element, name.ID}
}

// Binding is a limit that a point presses against.
type Binding struct {
	Limit
	// Price is the fall in the objective for each unit, of Kind.Unit, by which the limit is eased.
	Price float64 `json:"price"`
}

// Blame is a part of a proof of infeasibility.
type Blame struct {
	Limit
	// Weight is the size of the constraint's multiplier in the proof, in per unit, relative to the largest.
	Weight float64 `json:"weight"`
}
