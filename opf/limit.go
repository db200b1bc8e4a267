package opf

import (
	"fmt"

	"github.com/coneflow/coneflow/network"
)

// LimitKind is a kind of constraint.
type LimitKind string

// The kinds of constraint.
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
)

// Unit returns the unit in which a limit of this kind is stated.
func (k LimitKind) Unit() string {
	switch k {
	case Vmin, Vmax, Cut:
		return "p.u."
	case BalanceP, Pmin, Pmax, DCLoss:
		return "MW"
	case BalanceQ, Qmin, Qmax, PowerFactor:
		return "MVAr"
	case AngleMin, AngleMax, ReferenceAngle:
		return "degree"
	default:
		return "MVA"
	}
}

var limitWords = map[LimitKind]string{
	BalanceP: "P balance", BalanceQ: "Q balance", Vmin: "Vmin", Vmax: "Vmax", Pmin: "Pmin", Pmax: "Pmax", Qmin: "Qmin",
	Qmax: "Qmax", Smax: "Smax", Capability: "capability curve", PowerFactor: "power factor",
	RatingFrom: "rating (from end)", RatingTo: "rating (to end)", AngleMin: "least angle", AngleMax: "greatest angle",
	Cut: "angle and voltage limits", ReferenceAngle: "reference angle", DCLoss: "loss rule",
}

// Limit names one constraint of a case. It can be the key of a map.
type Limit struct {
	Kind    LimitKind       `json:"kind"`
	Element network.Element `json:"element"`
	ID      int             `json:"id"` // the number of a bus, or the row of anything else
}

// String returns words such as "generator 3 Pmax".
func (l Limit) String() string {
	element, words := string(l.Element), limitWords[l.Kind]
	if l.Element == network.DCLineElement {
		element = "DC line"
	}
	if words == "" {
		words = string(l.Kind)
	}
	return fmt.Sprintf("%s %d %s", element, l.ID, words)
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
