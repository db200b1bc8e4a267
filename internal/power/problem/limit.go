package problem

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/network"
)

// Kind is a kind of limit. Prices, blame, reports and the public kinds of packages formulate, opf and feeder all take
// their names from the table below. The values are part of package formulate's API, so each group has room to grow.
type Kind uint8

// The limits of a bus.
const (
	BalanceP Kind = iota
	BalanceQ
	Vmin
	Vmax
	LinearVmax     // Vmax on the LinDistFlow voltage
	ReferenceAngle // the angle of a further reference bus in an island
	ReferenceCut   // a cut that follows from that angle and from voltage limits
	HeldVoltage    // the voltage after an outage is the normal one
)

// The limits of a branch.
const (
	RatingFrom Kind = 32 + iota
	RatingTo
	AngleMin
	AngleMax
	AngleCut // a cut that follows from its angle limits and its buses' voltage limits
	CurrentFrom
	CurrentTo
	CurrentCutFrom // a cut on the current that follows from the rating and the voltage limits at that end
	CurrentCutTo
)

// The limits of a unit. At the from end of a DC line, those on P are on the negative power that it injects.
const (
	Pmin Kind = 64 + iota
	Pmax
	Qmin
	Qmax
	Smax
	PowerFactor
	CapabilityUpper
	CapabilityLower
	DCLoss
	ShedMax  // all of a bus's load is shed
	PowerMax // of a storage unit, in either direction
	EnergyMin
	EnergyMax
	EnergyFinal
	RampDown
	RampUp
	RedispatchDown
	RedispatchUp
)

// The two sides of a user's constraint, those of a feeder's limit on the voltage between two nodes, and the kind of a row that
// is no limit of the user's.
const (
	ConstraintMin Kind = 96 + iota
	ConstraintMax
	PairVmin
	PairVmax
	Unnamed
)

// The units in which limits are stated. Each but the first two is a power, or is per unit on the base power.
const (
	perUnit = "p.u."
	degree  = "degree"
	mw      = "MW"
	mvar    = "MVAr"
	mva     = "MVA"
	mwh     = "MWh"
)

// kinds gives each kind its key in stored results, its words in a table, its words in a sentence, and its unit.
var kinds = [Unnamed + 1]struct{ key, label, phrase, unit string }{
	BalanceP:        {"balance_p", "P balance", "real power balance", mw},
	BalanceQ:        {"balance_q", "Q balance", "reactive power balance", mvar},
	Vmin:            {"vmin", "Vmin", "lower voltage limit", perUnit},
	Vmax:            {"vmax", "Vmax", "upper voltage limit", perUnit},
	LinearVmax:      {"vmax", "Vmax", "upper limit on the linear voltage", perUnit},
	ReferenceAngle:  {"reference_angle", "reference angle", "reference angle", degree},
	ReferenceCut:    {"cut", "angle and voltage limits", "reference angle and voltage limits", perUnit},
	HeldVoltage:     {"held_voltage", "held voltage", "held voltage", perUnit},
	RatingFrom:      {"rating_from", "rating (from end)", "rating", mva},
	RatingTo:        {"rating_to", "rating (to end)", "rating", mva},
	AngleMin:        {"angle_min", "least angle", "lower angle limit", degree},
	AngleMax:        {"angle_max", "greatest angle", "upper angle limit", degree},
	AngleCut:        {"cut", "angle and voltage limits", "angle and voltage limits", perUnit},
	CurrentFrom:     {"current_from", "current limit (from end)", "current limit", mva},
	CurrentTo:       {"current_to", "current limit (to end)", "current limit", mva},
	CurrentCutFrom:  {"rating_from", "rating (from end)", "rating and voltage limits", mva},
	CurrentCutTo:    {"rating_to", "rating (to end)", "rating and voltage limits", mva},
	Pmin:            {"pmin", "Pmin", "lower real power limit", mw},
	Pmax:            {"pmax", "Pmax", "upper real power limit", mw},
	Qmin:            {"qmin", "Qmin", "lower reactive power limit", mvar},
	Qmax:            {"qmax", "Qmax", "upper reactive power limit", mvar},
	Smax:            {"smax", "Smax", "apparent power limit", mva},
	PowerFactor:     {"power_factor", "power factor", "power factor", mvar},
	CapabilityUpper: {"capability", "capability curve", "capability curve", mva},
	CapabilityLower: {"capability", "capability curve", "capability curve", mva},
	DCLoss:          {"dc_loss", "loss rule", "loss rule", mw},
	ShedMax:         {"shed_max", "all load shed", "load", mw},
	PowerMax:        {"power_max", "power limit", "power limit", mw},
	EnergyMin:       {"energy_min", "empty", "lower energy limit", mwh},
	EnergyMax:       {"energy_max", "full", "capacity", mwh},
	EnergyFinal:     {"energy_final", "final energy", "final energy", mwh},
	RampDown:        {"ramp_down", "ramp down", "downward ramp", mw},
	RampUp:          {"ramp_up", "ramp up", "upward ramp", mw},
	RedispatchDown:  {"redispatch_down", "redispatch down", "downward redispatch limit", mw},
	RedispatchUp:    {"redispatch_up", "redispatch up", "upward redispatch limit", mw},
	ConstraintMin:   {"min", "min", "lower limit", "unit"},
	ConstraintMax:   {"max", "max", "upper limit", "unit"},
	PairVmin:        {"vmin", "Vmin", "lower voltage limit", perUnit},
	PairVmax:        {"vmax", "Vmax", "upper voltage limit", perUnit},
}

// Key returns the kind's name in stored results. Kinds that users need not tell apart share one.
func (k Kind) Key() string { return kinds[k].key }

// Label returns its words in a table, such as "Pmax".
func (k Kind) Label() string { return kinds[k].label }

// Phrase returns its words in a sentence, such as "upper real power limit".
func (k Kind) Phrase() string { return kinds[k].phrase }

// Unit returns the unit in which a limit of this kind is stated. A constraint's is that of its expression.
func (k Kind) Unit() string { return kinds[k].unit }

// KindOf returns the first kind with a key, or Unnamed.
func KindOf(key string) Kind {
	for k := range Unnamed {
		if key != "" && k.Key() == key {
			return k
		}
	}
	return Unnamed
}

// OfBus reports whether the Index of such a Limit counts buses.
func (k Kind) OfBus() bool { return k < RatingFrom }

// OfBranch reports whether it counts branches.
func (k Kind) OfBranch() bool { return RatingFrom <= k && k < Pmin }

// OfUnit reports whether it counts units.
func (k Kind) OfUnit() bool { return Pmin <= k && k < ConstraintMin }

// Limit is a limit of a problem. Its kind tells whether Index counts buses, branches, units or constraints.
type Limit struct {
	Kind  Kind
	Index int
}

// None names a row or a bound that is no limit of the user's.
var None = Limit{Kind: Unnamed}

// IsEquation reports whether such a limit is an equation with one name for both its sides.
func (k Kind) IsEquation() bool {
	return k <= BalanceQ || k == ReferenceAngle || k == HeldVoltage || k == PowerFactor || k == DCLoss
}

// Multiplier is a limit with the fall in the objective for each unit, in per unit or radians, by which it is eased. That
// of an equation is for a rise in its right side, and has either sign.
type Multiplier struct {
	Limit
	Value float64
}

// Name is a limit in the case's own terms.
type Name struct {
	Kind    Kind
	Element network.Element
	ID      int // the number of a bus, or the row of anything else
	Copy    int
}

// Name returns the name of a limit. Its kind is Unnamed if the user stated no such limit.
func (p *Problem) Name(l Limit) Name {
	within := func(first func(*Copy) int) int {
		if len(p.Copies) == 1 {
			return 0
		}
		return sort.Search(len(p.Copies), func(c int) bool { return first(&p.Copies[c]) > l.Index }) - 1
	}
	switch {
	case l.Kind == Unnamed:
		return Name{Kind: Unnamed}
	case l.Kind.OfBus() && p.Feeders != nil:
		c := p.Buses[l.Index].Island
		return Name{l.Kind, NodeElement, l.Index - p.Copies[c].Bus + 1, c}
	case l.Kind.OfBus():
		return Name{l.Kind, network.BusElement, p.Buses[l.Index].ID, within(func(c *Copy) int { return c.Bus })}
	case l.Kind.OfBranch():
		return Name{l.Kind, network.BranchElement, p.Branches[l.Index].Index + 1, within(func(c *Copy) int { return c.Branch })}
	case l.Kind.OfUnit():
		return p.unitName(l, within(func(c *Copy) int { return c.Unit }))
	default:
		c := within(func(c *Copy) int { return c.constraint })
		name := Name{l.Kind, network.ConstraintElement, l.Index - p.Copies[c].constraint + 1, c}
		if l.Kind >= PairVmin {
			name.Element, name.ID = PairElement, name.ID-len(p.Feeders[c].Outline.Constraints)
		}
		return name
	}
}

// Named reports whether the user stated a limit.
func (p *Problem) Named(l Limit) bool {
	return l.Kind != Unnamed && (!l.Kind.OfUnit() || p.Units[l.Index].Kind == grid.Generator || p.Name(l).Kind != Unnamed)
}

func (p *Problem) unitName(l Limit, inCopy int) Name {
	unit := &p.Units[l.Index]
	name := Name{l.Kind, network.GeneratorElement, unit.Index + 1, inCopy}
	switch unit.Kind {
	case grid.Generator:
	case grid.DCFrom, grid.DCTo:
		if name.Element = network.DCLineElement; unit.Kind == grid.DCFrom && l.Kind <= Pmax {
			name.Kind = Pmin + Pmax - l.Kind
		}
	case grid.Storage:
		if name.Element = network.StorageElement; l.Kind <= Pmax {
			name.Kind = PowerMax
		}
	case grid.Tie:
		name.Kind, name.Element = RatingFrom, network.BranchElement
	case grid.Shed:
		if name = (Name{ShedMax, network.BusElement, p.Buses[unit.Bus].ID, inCopy}); l.Kind != Pmax {
			return p.Name(None)
		}
		if p.Network != nil { // ties may have moved the load to another bus
			name.ID = p.Network.Buses[unit.Index].ID
		}
	case grid.Variable:
		if l.Kind <= Pmax {
			return p.Name(p.variables[unit.Index][l.Kind-Pmin])
		}
		return p.Name(None)
	case grid.Overload:
		return p.Name(None)
	}
	return name
}

// Price returns a multiplier for each unit of its kind's Unit.
func (p *Problem) Price(m Multiplier) float64 {
	switch m.Kind.Unit() {
	case perUnit:
		return m.Value
	case degree:
		return m.Value * grid.Degree
	default:
		return m.Value / p.Base
	}
}

// Obstacles returns the inequalities among some limits, each with what easing it by its own size would gain, greatest first.
func (p *Problem) Obstacles(limits []Multiplier) (gains []Multiplier) {
	const typicalRange = 0.1 // of a voltage or an angle
	load := 0.0
	for i := range p.Buses {
		load += math.Abs(real(p.Buses[i].Load))
	}
	for _, l := range limits {
		size := load / float64(len(p.Buses))
		switch k := l.Kind; {
		case k.IsEquation():
			continue
		case k.Unit() == perUnit || k.Unit() == degree:
			size = typicalRange
		case k.OfBranch() && !math.IsInf(p.Branches[l.Index].Rate, 1):
			size = p.Branches[l.Index].Rate
		case k == Qmin || k == Qmax:
			size = max(size, min(p.Units[l.Index].Qmax-p.Units[l.Index].Qmin, load))
		case k.OfUnit():
			size = max(size, min(p.Units[l.Index].Pmax-p.Units[l.Index].Pmin, load))
		}
		gains = append(gains, Multiplier{l.Limit, l.Value * size})
	}
	slices.SortStableFunc(gains, func(a, b Multiplier) int { return cmp.Compare(b.Value, a.Value) })
	return gains
}

// Describe returns words such as "the rating of branch 3 (1 to 4)".
func (p *Problem) Describe(l Limit) string {
	name := p.Name(l)
	if name.Kind == Unnamed {
		return "a rule of the problem"
	}
	text := "the " + name.Kind.Phrase() + " of " + p.Words(name)
	if l.Kind.OfBranch() && p.Feeders == nil {
		text += fmt.Sprintf(" (%d to %d)", p.Buses[p.Branches[l.Index].From].ID, p.Buses[p.Branches[l.Index].To].ID)
	}
	return text + p.Where(l)
}

// Words returns those for the element of a name, such as "branch 3".
func (p *Problem) Words(name Name) string {
	if p.Feeders == nil {
		return fmt.Sprintf("%s %d", Noun(name.Element), name.ID)
	}
	element, id := p.Feeders[name.Copy].Identify(name.Element, name.ID)
	return Noun(element) + " " + id
}

// Where returns the label of a limit's copy after a space, or "".
func (p *Problem) Where(l Limit) string {
	if name := p.Name(l); name.Kind != Unnamed && p.Copies[name.Copy].Label != "" {
		return " " + p.Copies[name.Copy].Label
	}
	return ""
}

// WhereBus is Where for a bus.
func (p *Problem) WhereBus(bus int) string { return p.Where(Limit{BalanceP, bus}) }

// Noun returns the words for a kind of element.
func Noun(element network.Element) string {
	if element == network.DCLineElement {
		return "DC line"
	}
	return string(element)
}
