package problem

// In a period of h hours a storage unit gives its bus P = d - c, and its energy e rises by h (c ce - d / de). It cannot
// charge and discharge at once: c d = 0. That is not convex, and without it a unit could burn power in its own losses.
// So the problem has rows that hold for either direction alone, with C and D the most charge and discharge and E the capacity:
//
//	c / C + d / D <= 1        e + h d / de <= E        e - h c ce >= 0.
//
// The last two say that the energy would stay within its limits with only the charge, or only the discharge. They leave a
// full unit no way to take more. What waste is still possible, storagedirections.go removes from the AC point.
//
// A unit that loses nothing, or that can go only one way in a period, needs neither c nor d there.

import (
	"fmt"
	"math"
	"slices"

	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/network"
)

// Store is one storage unit over all periods. Its numbers are per unit.
type Store struct {
	Index int // in Network.Storage

	charge, discharge        float64 // C and D
	capacity, initial, final float64
	gain, drain              float64 // the energy that a unit of charge adds in an hour, and that one of discharge takes
	smax                     float64
	slots                    []slot // by period
}

// slot holds the units of a store in one period, as the period's own problem counts them.
type slot struct {
	output, energy    int
	charge, discharge int     // only if twoWay
	perOutput         float64 // or else the energy that a unit of P takes in an hour
}

func (s *slot) twoWay() bool { return s.perOutput == 0 }

// newStore adds the units of storage k to each period.
func newStore(base *network.Network, k int, periods []*Problem) (Store, error) {
	given, perUnit := &base.Storage[k], 1/base.BaseMVA
	switch {
	case max(given.Initial, given.Final) > given.Energy:
		return Store{}, fmt.Errorf("storage %d is to hold %g MWh at the start and %g at the end, and its capacity is %g",
			k+1, given.Initial, given.Final, given.Energy)
	case given.Qmin > given.Qmax || math.IsInf(given.Qmin, 1) || math.IsInf(given.Qmax, -1):
		return Store{}, fmt.Errorf("storage %d has limits that allow no output: Qmin %g, Qmax %g", k+1, given.Qmin, given.Qmax)
	case math.IsInf(given.Charge+given.Discharge+given.Energy, 1):
		return Store{}, fmt.Errorf("storage %d needs finite limits on its power and its energy", k+1)
	}
	s := Store{
		Index: k, charge: given.Charge * perUnit, discharge: given.Discharge * perUnit, smax: math.Inf(1),
		capacity: given.Energy * perUnit, initial: given.Initial * perUnit, final: given.Final * perUnit,
		gain: given.ChargeEfficiency, drain: 1 / given.DischargeEfficiency, slots: make([]slot, len(periods)),
	}
	if given.Smax > 0 {
		s.smax = given.Smax * perUnit
	}
	if s.capacity == 0 {
		s.charge, s.discharge = 0, 0
	}
	at := slices.IndexFunc(base.Buses, func(b network.Bus) bool { return b.ID == given.Bus })
	for t, p := range periods {
		unit := grid.Unit{Kind: grid.Storage, Index: k, Bus: p.Places()[at], Smax: math.Inf(1)}
		if unit.Bus != grid.NoBus { // at an isolated bus it only keeps its energy
			unit.Pmin, unit.Pmax, unit.Qmin, unit.Qmax, unit.Smax = -s.charge, s.discharge, given.Qmin*perUnit, given.Qmax*perUnit, s.smax
		}
		s.slots[t] = s.addUnits(p, unit, t == 0, t == len(periods)-1)
	}
	return s, nil
}

// perOutput returns that of a slot for a unit with those limits.
func (s *Store) perOutput(unit *grid.Unit, first, last bool) float64 {
	switch {
	case s.gain == s.drain, unit.Pmax == 0, first && s.initial == 0, last && s.final == s.capacity:
		return s.gain
	case unit.Pmin == 0, first && s.initial == s.capacity:
		return s.drain
	default:
		return 0
	}
}

// addUnits adds the store's part in one period.
func (s *Store) addUnits(p *Problem, unit grid.Unit, first, last bool) slot {
	own := slot{output: len(p.Units), perOutput: s.perOutput(&unit, first, last)}
	name := func(kind Kind) Limit { return Limit{kind, own.output} }
	least, most, lower, upper := 0.0, s.capacity, name(EnergyMin), name(EnergyMax)
	if own.twoWay() {
		// The rows are the limits. A bound that met one would take a part of its multiplier, so these only give the sizes.
		unit.Pmin, unit.Pmax, least, most, lower, upper = 2*unit.Pmin, 2*unit.Pmax, -most, 2*most, None, None
	}
	if last && s.final > 0 {
		least, lower = s.final, name(EnergyFinal)
	}
	p.AddUnit(unit)
	if own.energy = p.AddVariable(least, most, lower, upper); own.twoWay() {
		own.charge, own.discharge = p.AddVariable(0, -unit.Pmin, None, None), p.AddVariable(0, unit.Pmax, None, None)
		p.AddEquation(None, 0, UnitP.Of(own.output, 1), UnitP.Of(own.charge, 1), UnitP.Of(own.discharge, -1))
		p.Rows = append(p.Rows, s.powerRow(own))
	}
	return own
}

// powerRow returns c / C + d / D <= 1, times the larger of the two limits.
func (s *Store) powerRow(own slot) Row {
	charge, discharge, kind := s.charge, s.discharge, PowerMax
	if s.smax < min(charge, discharge) {
		charge, discharge, kind = s.smax, s.smax, Smax
	}
	most := max(charge, discharge)
	return Row{[]Term{UnitP.Of(own.charge, most/charge), UnitP.Of(own.discharge, most/discharge)}, math.Inf(-1), most, None, Limit{kind, own.output}}
}

// addEnergyRows carries a store's energy from each period to the next.
func (s *Schedule) addEnergyRows(store *Store) {
	var before Term
	for t, own := range store.slots {
		c := &s.Copies[t]
		of := func(unit int, coefficient float64) Term { return UnitP.Of(c.Unit+unit, coefficient) }
		energy := of(own.energy, 1)
		terms := []Term{energy, of(own.output, c.Weight*own.perOutput)}
		if own.twoWay() {
			added, taken := of(own.charge, -c.Weight*store.gain), of(own.discharge, c.Weight*store.drain)
			terms = []Term{energy, added, taken}
			s.Rows = append(s.Rows,
				Row{[]Term{energy, taken}, math.Inf(-1), store.capacity, None, c.Limit(Limit{EnergyMax, own.output})},
				Row{[]Term{energy, added}, 0, math.Inf(1), c.Limit(Limit{EnergyMin, own.output}), None})
		}
		if t == 0 {
			s.AddEquation(None, store.initial, terms...)
		} else {
			s.AddEquation(None, 0, append(terms, before)...)
		}
		before = of(own.energy, -1)
	}
}

// Operation is what a store does in one period, per unit. Energy is that at the period's end.
type Operation struct{ Charge, Discharge, Q, Energy float64 }

// Stated returns a store's operations as the variables of a point have them, which may charge and discharge at once.
func (s *Schedule) Stated(store *Store, at grid.Point) []Operation {
	operations := s.Physical(store, at)
	for t, own := range store.slots {
		o, units := &operations[t], at.S[s.Copies[t].Unit:]
		if o.Energy = real(units[own.energy]); own.twoWay() {
			o.Charge, o.Discharge = real(units[own.charge]), real(units[own.discharge])
		}
	}
	return operations
}

// Physical returns the operations that give the buses what the point does, in one direction at a time. They waste
// nothing, so they hold at least the stated energy, and may hold more than the capacity.
func (s *Schedule) Physical(store *Store, at grid.Point) []Operation {
	operations, energy := make([]Operation, len(store.slots)), store.initial
	for t, own := range store.slots {
		output := at.S[s.Copies[t].Unit+own.output]
		charge, discharge := max(0, -real(output)), max(0, real(output))
		energy += s.Copies[t].Weight * (store.gain*charge - store.drain*discharge)
		operations[t] = Operation{charge, discharge, imag(output), energy}
	}
	return operations
}
