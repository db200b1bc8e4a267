package network

import (
	"errors"
	"fmt"
	"math"
)

// Element is a kind of equipment.
type Element string

// The kinds of equipment.
const (
	BusElement       Element = "bus"
	GeneratorElement Element = "generator"
	BranchElement    Element = "branch"
	DCLineElement    Element = "dc_line"
	StorageElement   Element = "storage"
	// ConstraintElement is a row of Network.Constraints.
	ConstraintElement Element = "constraint"
)

// ValidationError is a value that makes a Network invalid.
type ValidationError struct {
	Element Element
	Index   int    // in the Network's slice of that kind
	Field   string // the name of the Go field that holds the value
	Message string // complete in itself
}

func (e *ValidationError) Error() string { return e.Message }

// Validate reports the first reason why n describes no network at all: a bus that is repeated or missing, a malformed
// cost, NaN in a value that is used, or an infinity in one that is not a limit. A fault in a piece of equipment, in
// service or not, is a *ValidationError. Limits that contradict each other are valid, since a power flow needs none.
func (n *Network) Validate() error {
	switch {
	case n == nil:
		return errors.New("there is no network")
	case !(n.BaseMVA > 0) || math.IsInf(n.BaseMVA, 0):
		return fmt.Errorf("baseMVA is %g, and must be positive and finite", n.BaseMVA)
	case len(n.Buses) == 0:
		return errors.New("the network has no buses")
	}
	v := validator{net: n, known: newBusSet(n.Buses)}
	for v.kind, v.index = BusElement, 0; v.index < len(n.Buses) && v.err == nil; v.index++ {
		v.bus(&n.Buses[v.index])
	}
	for v.kind, v.index = GeneratorElement, 0; v.index < len(n.Generators) && v.err == nil; v.index++ {
		v.generator(&n.Generators[v.index])
	}
	for v.kind, v.index = BranchElement, 0; v.index < len(n.Branches) && v.err == nil; v.index++ {
		v.branch(&n.Branches[v.index])
	}
	for v.kind, v.index = DCLineElement, 0; v.index < len(n.DCLines) && v.err == nil; v.index++ {
		v.dcLine(&n.DCLines[v.index])
	}
	for v.kind, v.index = StorageElement, 0; v.index < len(n.Storage) && v.err == nil; v.index++ {
		v.storage(&n.Storage[v.index])
	}
	for v.kind, v.index = ConstraintElement, 0; v.index < len(n.Constraints) && v.err == nil; v.index++ {
		v.constraint(&n.Constraints[v.index])
	}
	return v.err
}

// validator keeps the first fault. Its checks are small enough to inline, since every solve runs them.
type validator struct {
	net   *Network
	known busSet
	kind  Element
	index int
	err   error
}

func (v *validator) fail(field, format string, args ...any) {
	if v.err != nil {
		return
	}
	number := v.index + 1
	if v.kind == BusElement {
		number = v.net.Buses[v.index].ID
	}
	noun := string(v.kind)
	if v.kind == DCLineElement {
		noun = "DC line"
	}
	v.err = &ValidationError{v.kind, v.index, field, fmt.Sprintf("%s %d ", noun, number) + fmt.Sprintf(format, args...)}
}

//go:noinline
func (v *validator) failValue(field string, x float64) {
	if math.IsNaN(x) {
		v.fail(field, "has NaN for %s, which must be a number", field)
	}
	v.fail(field, "has %g for %s, which must be finite", x, field)
}

func (v *validator) finite(field string, x float64) {
	if x*0 != 0 {
		v.failValue(field, x)
	}
}

// limit allows an infinity.
func (v *validator) limit(field string, x float64) {
	if math.IsNaN(x) {
		v.failValue(field, x)
	}
}

// size allows what is positive or 0, and an infinity.
func (v *validator) size(field string, x float64) {
	if v.limit(field, x); x < 0 {
		v.fail(field, "has %g for %s, which must not be negative", x, field)
	}
}

// amount allows what is finite and not negative.
func (v *validator) amount(field string, x float64) {
	v.finite(field, x)
	v.size(field, x)
}

func (v *validator) connected(field string, bus int) {
	if !v.known.has(bus) {
		v.fail(field, "is connected to bus %d, which does not exist", bus)
	}
}

func (v *validator) bus(b *Bus) {
	if b.ID < 0 {
		v.fail("ID", "has a negative number")
	} else if !v.known.add(b.ID) {
		v.fail("ID", "appears twice: a bus number must not be repeated")
	}
	if b.Type < 0 || b.Type > Isolated {
		v.fail("Type", "has type %d, and the types are 1 to 4", b.Type)
	}
	v.finite("Pd", b.Pd)
	v.finite("Qd", b.Qd)
	v.finite("Gs", b.Gs)
	v.finite("Bs", b.Bs)
	v.finite("Vm", b.Vm)
	v.finite("Va", b.Va)
	v.finite("BaseKV", b.BaseKV)
	v.limit("Vmax", b.Vmax)
	v.limit("Vmin", b.Vmin)
	if b.Position != nil {
		v.finite("Position.X", b.Position.X)
		v.finite("Position.Y", b.Position.Y)
	}
	d := &b.Dependence
	v.finite("Dependence.Vm", d.Vm)
	v.finite("Dependence.CurrentP", d.CurrentP)
	v.finite("Dependence.CurrentQ", d.CurrentQ)
	v.finite("Dependence.AdmittanceP", d.AdmittanceP)
	v.finite("Dependence.AdmittanceQ", d.AdmittanceQ)
}

func (v *validator) generator(g *Generator) {
	v.connected("Bus", g.Bus)
	v.finite("Pg", g.Pg)
	v.finite("Qg", g.Qg)
	v.limit("Qmax", g.Qmax)
	v.limit("Qmin", g.Qmin)
	v.finite("Vg", g.Vg)
	v.limit("Pmax", g.Pmax)
	v.limit("Pmin", g.Pmin)
	v.size("Smax", g.Smax)
	if g.Control < HoldVoltage || g.Control > AlwaysSwing {
		v.fail("Control", "has reactive control %d, and the controls are %d to %d", g.Control, HoldVoltage, AlwaysSwing)
	}
	if g.RegulatedBus != 0 && !v.known.has(g.RegulatedBus) {
		v.fail("RegulatedBus", "regulates bus %d, which does not exist", g.RegulatedBus)
	}
	v.amount("ReactiveShare", g.ReactiveShare)
	c := &g.Capability
	v.finite("Capability.P1", c.P1)
	v.finite("Capability.P2", c.P2)
	v.finite("Capability.Q1Min", c.Q1Min)
	v.finite("Capability.Q1Max", c.Q1Max)
	v.finite("Capability.Q2Min", c.Q2Min)
	v.finite("Capability.Q2Max", c.Q2Max)
	v.cost("CostP", &g.CostP)
	v.cost("CostQ", &g.CostQ)
}

func (v *validator) cost(field string, c *Cost) {
	zero := 0.0 // becomes NaN if any number is not finite
	switch c.Model {
	case NoCost:
		if len(c.Coefficients)+len(c.Points) > 0 {
			v.fail(field, "has a cost with numbers but no model")
		}
	case Polynomial:
		for _, x := range c.Coefficients {
			zero += x * 0
		}
	case PiecewiseLinear:
		for _, p := range c.Points {
			zero += p.Output*0 + p.Cost*0
		}
	default:
		v.fail(field, "has cost model %d, and the models are 1 (piecewise linear) and 2 (polynomial)", c.Model)
	}
	if zero != 0 {
		v.fail(field, "has NaN or an infinity in its cost")
	}
}

func (v *validator) branch(b *Branch) {
	v.connected("From", b.From)
	v.connected("To", b.To)
	v.finite("R", b.R)
	v.finite("X", b.X)
	v.finite("B", b.B)
	v.finite("GFrom", b.GFrom)
	v.finite("BFrom", b.BFrom)
	v.finite("GTo", b.GTo)
	v.finite("BTo", b.BTo)
	v.limit("RateA", b.RateA)
	v.limit("CurrentA", b.CurrentA)
	v.amount("OverloadPrice", b.OverloadPrice)
	v.finite("Tap", b.Tap)
	v.finite("Shift", b.Shift)
	v.limit("AngleMin", b.AngleMin)
	v.limit("AngleMax", b.AngleMax)
}

func (v *validator) dcLine(d *DCLine) {
	v.connected("From", d.From)
	v.connected("To", d.To)
	v.finite("Pf", d.Pf)
	v.finite("Pt", d.Pt)
	v.finite("Qf", d.Qf)
	v.finite("Qt", d.Qt)
	v.finite("Vf", d.Vf)
	v.finite("Vt", d.Vt)
	v.limit("Pmin", d.Pmin)
	v.limit("Pmax", d.Pmax)
	v.limit("QminFrom", d.QminFrom)
	v.limit("QmaxFrom", d.QmaxFrom)
	v.limit("QminTo", d.QminTo)
	v.limit("QmaxTo", d.QmaxTo)
	v.finite("Loss0", d.Loss0)
	v.finite("Loss1", d.Loss1)
	v.cost("Cost", &d.Cost)
}

func (v *validator) storage(s *Storage) {
	v.connected("Bus", s.Bus)
	v.size("Charge", s.Charge)
	v.size("Discharge", s.Discharge)
	v.size("Energy", s.Energy)
	v.amount("Initial", s.Initial)
	v.amount("Final", s.Final)
	v.efficiency("ChargeEfficiency", s.ChargeEfficiency)
	v.efficiency("DischargeEfficiency", s.DischargeEfficiency)
	v.limit("Qmin", s.Qmin)
	v.limit("Qmax", s.Qmax)
	v.size("Smax", s.Smax)
}

func (v *validator) efficiency(field string, x float64) {
	if !(x > 0 && x <= 1) {
		v.fail(field, "has %g for %s, which must be above 0 and at most 1", x, field)
	}
}

func (v *validator) constraint(c *Constraint) {
	v.limit("Min", c.Min)
	v.limit("Max", c.Max)
	for _, t := range c.Terms {
		v.finite("Terms.Coefficient", t.Coefficient)
		var of Element
		var exists bool
		switch t.Quantity {
		case Pg, Qg:
			of, exists = GeneratorElement, t.ID >= 1 && t.ID <= len(v.net.Generators)
		case Pf, Qf, Pt, Qt:
			of, exists = BranchElement, t.ID >= 1 && t.ID <= len(v.net.Branches)
		case Vm2:
			of, exists = BusElement, v.known.has(t.ID)
		default:
			v.fail("Terms.Quantity", "has the quantity %q, and the quantities are pg, qg, pf, qf, pt, qt and vm2", t.Quantity)
		}
		if !exists {
			v.fail("Terms.ID", "has the term %s:%d, and %s %d does not exist", t.Quantity, t.ID, of, t.ID)
		}
	}
}

// busSet is a set of bus numbers: bits for those that are small in proportion to the network, and a map for the rest.
type busSet struct {
	bits  []uint64
	large map[int]bool
}

func newBusSet(buses []Bus) busSet {
	highest := 0
	for i := range buses {
		highest = max(highest, buses[i].ID)
	}
	return busSet{bits: make([]uint64, min(highest/64+1, 4*len(buses)))}
}

func (s *busSet) has(id int) bool {
	if word := uint(id) / 64; word < uint(len(s.bits)) {
		return s.bits[word]&(1<<(uint(id)%64)) != 0
	}
	return s.large[id]
}

// add reports whether id is new.
func (s *busSet) add(id int) bool {
	if s.has(id) {
		return false
	}
	if word := uint(id) / 64; word < uint(len(s.bits)) {
		s.bits[word] |= 1 << (uint(id) % 64)
		return true
	}
	if s.large == nil {
		s.large = map[int]bool{}
	}
	s.large[id] = true
	return true
}
