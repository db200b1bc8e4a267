package problem

// Where power is worth nothing or less, an optimum may charge and discharge a unit at once. Holding each unit to one
// direction in each period gives a problem of the same shape in which none can.

import (
	"slices"

	"github.com/coneflow/coneflow/internal/power/grid"
)

// Directions tells, by store and then by period, whether it may only discharge or may only charge.
type Directions [][]bool

// idle is the share of its limit below which a unit's power is a solver's noise.
const idle = 1e-5

// Overfills reports whether some store would exceed its capacity, by more than the tolerance, without the point's waste.
func (s *Schedule) Overfills(at grid.Point, tolerance float64) bool {
	for k := range s.Stores {
		store := &s.Stores[k]
		if slices.ContainsFunc(s.Physical(store, at), func(o Operation) bool { return o.Energy > store.capacity+tolerance }) {
			return true
		}
	}
	return false
}

// NetDirections returns those in which the power flows at a point.
func (s *Schedule) NetDirections(at grid.Point) Directions {
	directions := make(Directions, len(s.Stores))
	for k := range s.Stores {
		for _, o := range s.Physical(&s.Stores[k], at) {
			directions[k] = append(directions[k], o.Discharge > 0)
		}
	}
	return directions
}

// AlternatingDirections returns those of a point, with each run of wasteful periods turned into whole periods of discharge
// between periods of charge, which waste as much by honest means. It is sum-up rounding: a unit discharges once the
// discharge that it owes has grown to half of what a period can give.
func (s *Schedule) AlternatingDirections(at grid.Point) Directions {
	directions := s.NetDirections(at)
	for k := range s.Stores {
		store, owed := &s.Stores[k], 0.0
		for t, o := range s.Stated(store, at) {
			if min(o.Charge/store.charge, o.Discharge/store.discharge) <= idle || !store.slots[t].twoWay() {
				continue
			}
			hours := s.Copies[t].Weight
			whole := min(hours*min(store.discharge, store.smax)*store.drain, store.capacity)
			owed += hours * o.Discharge * store.drain
			if directions[k][t] = owed >= whole/2; directions[k][t] {
				owed -= whole
			}
		}
	}
	return directions
}

// TurnIdle reverses the direction wherever a unit is idle at the point, which therefore stays feasible. With a stride
// above 1 it takes only every so many of each run of idle periods. It reports whether it reversed any.
func (s *Schedule) TurnIdle(directions Directions, at grid.Point, stride int) (turned bool) {
	for k := range s.Stores {
		store, run := &s.Stores[k], 0
		for t, o := range s.Physical(store, at) {
			if !store.slots[t].twoWay() || max(o.Charge/store.charge, o.Discharge/store.discharge) > idle {
				run = 0
				continue
			}
			if run%stride == 0 {
				directions[k][t], turned = !directions[k][t], true
			}
			run++
		}
	}
	return turned
}

// Directed returns the problem in which the stores keep to the directions.
func (s *Schedule) Directed(directions Directions) *Problem {
	p := s.Clone()
	for k := range s.Stores {
		for t, own := range s.Stores[k].slots {
			if units := p.Units[s.Copies[t].Unit:]; own.twoWay() && directions[k][t] {
				units[own.charge].Pmax = 0
			} else if own.twoWay() {
				units[own.discharge].Pmax = 0
			}
		}
	}
	return p
}
