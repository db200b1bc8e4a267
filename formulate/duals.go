package formulate

import (
	"cmp"
	"fmt"

	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/network"
)

// LimitKind tells what a constraint stands for.
type LimitKind int

// The constraints of a bus.
const (
	BalanceP       = LimitKind(problem.BalanceP)
	BalanceQ       = LimitKind(problem.BalanceQ)
	Vmin           = LimitKind(problem.Vmin)
	Vmax           = LimitKind(problem.Vmax)
	LinearVmax     = LimitKind(problem.LinearVmax)     // Vmax on the LinDistFlow voltage
	ReferenceAngle = LimitKind(problem.ReferenceAngle) // the angle of a further reference bus in an island
	ReferenceCut   = LimitKind(problem.ReferenceCut)   // a cut that follows from that angle and from voltage limits
)

// The constraints of a branch.
const (
	RatingFrom  = LimitKind(problem.RatingFrom)
	RatingTo    = LimitKind(problem.RatingTo)
	AngleMin    = LimitKind(problem.AngleMin)
	AngleMax    = LimitKind(problem.AngleMax)
	AngleCut    = LimitKind(problem.AngleCut) // a cut that follows from its angle limits and its buses' voltage limits
	CurrentFrom = LimitKind(problem.CurrentFrom)
	CurrentTo   = LimitKind(problem.CurrentTo)
	// The cuts on its currents that follow from its rating and its buses' voltage limits.
	CurrentCutFrom = LimitKind(problem.CurrentCutFrom)
	CurrentCutTo   = LimitKind(problem.CurrentCutTo)
)

// The constraints of a unit. At the from end of a DC line, the limits on P are on the negative power that it injects.
const (
	Pmin            = LimitKind(problem.Pmin)
	Pmax            = LimitKind(problem.Pmax)
	Qmin            = LimitKind(problem.Qmin)
	Qmax            = LimitKind(problem.Qmax)
	Smax            = LimitKind(problem.Smax)
	PowerFactor     = LimitKind(problem.PowerFactor)
	CapabilityUpper = LimitKind(problem.CapabilityUpper)
	CapabilityLower = LimitKind(problem.CapabilityLower)
	DCLoss          = LimitKind(problem.DCLoss)
	ShedMax         = LimitKind(problem.ShedMax) // all of a bus's load is shed
)

// The two sides of one of the network's Constraints.
const (
	ConstraintMin = LimitKind(problem.ConstraintMin)
	ConstraintMax = LimitKind(problem.ConstraintMax)
)

// longerNames tells apart the kinds that share their label elsewhere, or abbreviate it.
var longerNames = map[LimitKind]string{
	BalanceP: "real power balance", BalanceQ: "reactive power balance", LinearVmax: "Vmax on the linear voltage",
	ReferenceCut: "reference angle and voltage limits", RatingFrom: "rating at the from end", RatingTo: "rating at the to end",
	CurrentCutFrom: "current cut at the from end", CurrentCutTo: "current cut at the to end",
	CapabilityUpper: "upper capability curve", CapabilityLower: "lower capability curve",
}

func (k LimitKind) String() string {
	if k < 0 || k > ConstraintMax || problem.Kind(k).Label() == "" {
		return fmt.Sprintf("LimitKind(%d)", int(k))
	}
	return cmp.Or(longerNames[k], problem.Kind(k).Label())
}

// Limit is a constraint of the program and its multiplier.
type Limit struct {
	Kind LimitKind
	// Element is the place of the bus, branch or unit among those in service, or of the constraint.
	Element int
	// Number is the bus's number, or the row of the branch, generator, DC line or constraint.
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
	case l.Kind >= ConstraintMin:
		element = "constraint"
	case l.Kind < RatingFrom || l.Kind == ShedMax:
		element = "bus"
	case l.Kind < Pmin:
		element = "branch"
	case l.DCLine:
		element = "DC line"
	}
	return fmt.Sprintf("%v of %s %d", l.Kind, element, l.Number)
}

// Prices returns what one more MW and MVAr of load at each bus would add to the objective, as real and imaginary parts,
// given the dual point z. Under the Loss objective that counts the generation for it, and not the load.
// It returns nil if z is not of the problem's size.
func (m *Model) Prices(z []float64) []complex128 {
	if len(z) != len(m.Problem.B) {
		return nil
	}
	prices := m.program.Prices(z)
	for i := range prices {
		prices[i] /= complex(m.program.Problem.Base, 0)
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
	p, duals := m.program.Problem, m.program.Duals(z)
	limits := make([]Limit, 0, len(duals))
	for _, d := range duals {
		name := p.Name(d.Limit)
		l := Limit{
			Kind: LimitKind(name.Kind), Element: d.Index, Number: name.ID, DCLine: name.Element == network.DCLineElement,
			Row: d.Row, Multiplier: p.Price(d.Multiplier), Weight: d.Weight,
		}
		if l.DCLine {
			l.Kind = LimitKind(d.Kind)
		}
		if name.Kind != problem.Unnamed {
			limits = append(limits, l)
		}
	}
	return limits
}
