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
	if v.limit("Smax", g.Smax); g.Smax < 0 {
		v.fail("Smax", "has %g for Smax, which must not be negative", g.Smax)
	}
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
