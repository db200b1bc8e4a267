package problem

import (
	"fmt"
	"math"
	"slices"

	"github.com/coneflow/coneflow/internal/num/memory"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/network"
)

// Schedule is a stack of periods, which storage and ramps tie together.
type Schedule struct {
	*Problem
	// Stores has the storage in service, in the order of the case.
	Stores []Store
}

const (
	// largestSchedule is the most buses in all periods together, and bytesPerBus the least memory that each takes.
	largestSchedule = 2_000_000
	bytesPerBus     = 10_000
)

// CheckSchedule refuses a number of periods that is none, or too many for a network with so many buses.
func CheckSchedule(periods, buses int) error {
	if most := largestSchedule / max(buses, 1); periods < 1 || periods > most {
		return fmt.Errorf("a schedule of %d buses has from 1 to %d periods, and this has %d", buses, most, periods)
	}
	return memory.Check(fmt.Sprintf("a schedule of %d periods", periods), int64(periods*buses)*bytesPerBus)
}

// NewSchedule adds the storage of base to each period's problem, which was stated with Options.Storage, and stacks them
// with their hours as weights. Ramp is the share of its |Pmax| in base by which a generator's P may change in an hour, or +Inf.
func NewSchedule(base *network.Network, periods []*Problem, hours []float64, ramp float64) (*Schedule, error) {
	s := &Schedule{}
	for k, given := range base.Storage {
		if !given.InService {
			continue
		}
		store, err := newStore(base, k, periods)
		if err != nil {
			return nil, err
		}
		s.Stores = append(s.Stores, store)
	}
	s.Problem = Stack(periods, hours)
	for k := range s.Stores {
		s.addEnergyRows(&s.Stores[k])
	}
	if !math.IsInf(ramp, 1) {
		s.addRamps(base, periods, ramp)
	}
	return s, nil
}

// absent stands for the unit of a generator that is out of service in a period, or switched off with its island.
const absent = -1

// addRamps limits each generator's change of P into each period, and names the limits by that later period.
func (s *Schedule) addRamps(base *network.Network, periods []*Problem, ramp float64) {
	before := s.generatorsOf(0, periods[0])
	for t := 1; t < len(periods); t++ {
		now := s.generatorsOf(t, periods[t])
		for k := range now {
			size := math.Abs(base.Generators[k].Pmax) / s.Base
			if size != 0 && !math.IsInf(size, 1) && before[k] != absent && now[k] != absent {
				s.addRamp(before[k], now[k], ramp*size*s.Copies[t].Weight)
			}
		}
		before = now
	}
}

// generatorsOf returns, for each generator of the case, its unit in the stack in period t.
func (s *Schedule) generatorsOf(t int, own *Problem) []int {
	units := slices.Repeat([]int{absent}, len(own.Network.Generators))
	for u := range own.Units {
		if unit := &own.Units[u]; unit.Kind == grid.Generator {
			units[unit.Index] = s.Copies[t].Unit + u
		}
	}
	return units
}

// addRamp keeps the P of two units within a step of each other. It leaves out a side that their own limits keep.
func (s *Schedule) addRamp(before, now int, step float64) {
	row := Row{[]Term{UnitP.Of(before, -1), UnitP.Of(now, 1)}, math.Inf(-1), math.Inf(1), Limit{RampDown, now}, Limit{RampUp, now}}
	fall, rise := s.Units[before].Pmax-s.Units[now].Pmin, s.Units[now].Pmax-s.Units[before].Pmin
	if fall > step {
		row.Min = -step
	}
	if rise > step {
		row.Max = step
	}
	if fall > step || rise > step {
		s.Rows = append(s.Rows, row)
	}
}
