package formulate

import (
	"fmt"
	"math"

	"github.com/coneflow/coneflow/internal/power/grid"
)

// LimitKind tells what a constraint stands for.
type LimitKind int

// The constraints of a bus. Each group of kinds has room to grow, and keeps its order.
const (
	BalanceP LimitKind = iota
	BalanceQ
	Vmin
	Vmax
	LinearVmax     // Vmax on the LinDistFlow voltage
	ReferenceAngle // the angle of a further reference bus in an island
	ReferenceCut   // a cut that follows from that angle and from voltage limits
)

// The constraints of a branch.
const (
	RatingFrom LimitKind = 32 + iota
	RatingTo
	AngleMin
	AngleMax
	AngleCut // a cut that follows from its angle limits and its buses' voltage limits
)

// The constraints of a unit. At the from end of a DC line, the limits on P are on the negative power that it injects.
const (
	Pmin LimitKind = 64 + iota
	Pmax
	Qmin
	Qmax
	Smax
	PowerFactor
	CapabilityUpper
	CapabilityLower
	DCLoss
)

var limitNames = [...]string{
	BalanceP: "real power balance", BalanceQ: "reactive power balance", Vmin: "Vmin", Vmax: "Vmax",
	LinearVmax: "Vmax on the linear voltage", ReferenceAngle: "reference angle",
	ReferenceCut: "reference angle and voltage limits", RatingFrom: "rating at the from end",
	RatingTo: "rating at the to end", AngleMin: "least angle", AngleMax: "greatest angle",
	AngleCut: "angle and voltage limits", Pmin: "Pmin", Pmax: "Pmax", Qmin: "Qmin", Qmax: "Qmax", Smax: "Smax",
	PowerFactor: "power factor", CapabilityUpper: "upper capability curve", CapabilityLower: "lower capability curve",
	DCLoss: "loss rule",
}

func (k LimitKind) String() string {
	if k < 0 || int(k) >= len(limitNames) || limitNames[k] == "" {
		return fmt.Sprintf("LimitKind(%d)", int(k))
	}
	return limitNames[k]
}

// Limit is a constraint of the program and its multiplier.
type Limit struct {
	Kind LimitKind
	// Element is the place of the bus, branch or unit among those in service.
	Element int
	// Number is the bus's number, or the row of the branch, generator or DC line.
	Number int
	DCLine bool // the unit is an end of a DC line
	// Row is the constraint's row in the program, or the first row of its cone.
	Row int
	// Multiplier is how much the objective would fall for each MW, MVAr, MVA, p.u. of voltage or degree by which the
	// limit were eased; for an angle that is at voltages of 1 p.u. For a balance it is the price. An equality's has
	// either sign, and a cut's is per unit of squared voltage.
	Multiplier float64
	// Weight is the size of the multiplier with all rows in per unit. In a certificate of infeasibility, the constraints
	// with the largest weights are those most to blame.
	Weight float64
}

// String names the constraint, as in "Vmax of bus 14".
func (l Limit) String() string {
	element := "generator"
	switch {
	case l.Kind < RatingFrom:
		element = "bus"
	case l.Kind < Pmin:
		element = "branch"
	case l.DCLine:
		element = "DC line"
	}
	return fmt.Sprintf("%v of %s %d", l.Kind, element, l.Number)
}

// tag records which limit a row is.
type tag struct {
	kind         LimitKind
	element, row int
}

// Prices returns what one more MW and MVAr of load at each bus would add to the objective, as real and imaginary parts,
// given the dual point z. Under the Loss objective that counts the generation for it, and not the load.
// It returns nil if z is not of the problem's size.
func (m *Model) Prices(z []float64) []complex128 {
	if len(z) != len(m.Problem.B) {
		return nil
	}
	prices := make([]complex128, len(m.balance))
	for i, rows := range m.balance {
		var price [2]float64
		for part, row := range rows {
			if row != none {
				price[part] = -z[row] / m.grid.Base
			}
		}
		prices[i] = complex(price[0], price[1])
	}
	return prices
}

// Limits returns the balances and then the limits that the program has rows for, with their multipliers in z, which is
// a dual point or a certificate of infeasibility. Limits that others imply have no row, and neither has a quantity
// whose two limits are equal. It returns nil if z is not of the problem's size.
func (m *Model) Limits(z []float64) []Limit {
	if len(z) != len(m.Problem.B) {
		return nil
	}
	limits := make([]Limit, 0, 2*len(m.balance)+len(m.tags))
	for i, rows := range m.balance {
		for part, row := range rows {
			if row != none {
				limits = append(limits, m.limit(tag{BalanceP + LimitKind(part), i, row}, -z[row]))
			}
		}
	}
	for _, t := range m.tags {
		limits = append(limits, m.limit(t, z[t.row]))
	}
	return limits
}

func (m *Model) limit(t tag, z float64) Limit {
	g := m.grid
	l := Limit{Kind: t.kind, Element: t.element, Row: t.row, Multiplier: z / g.Base, Weight: math.Abs(z)}
	switch {
	case t.kind < RatingFrom:
		l.Number = g.Buses[t.element].ID
	case t.kind < Pmin:
		l.Number = g.Branches[t.element].Index + 1
	default:
		l.Number, l.DCLine = g.Units[t.element].Index+1, g.Units[t.element].Kind != grid.Generator
	}
	switch t.kind {
	case Vmin:
		l.Multiplier = 2 * g.Buses[t.element].Vmin * z
	case Vmax, LinearVmax:
		l.Multiplier = 2 * g.Buses[t.element].Vmax * z
	case ReferenceAngle, AngleMin, AngleMax:
		l.Multiplier = z * grid.Degree
	case ReferenceCut, AngleCut:
		l.Multiplier = z
	default:
	}
	return l
}
