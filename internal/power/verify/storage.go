package verify

import (
	"fmt"
	"math"

	"github.com/coneflow/coneflow/network"
)

// Storage is what the storage unit in that row, counted from 1, takes from its bus and gives to it in one period, and the
// MWh that it holds at the period's end.
type Storage struct {
	Row                  int
	Charge, Discharge, Q float64
	Energy               float64
}

// checkStorage judges the powers of the units that are listed. CheckSchedule sees that all are.
func (c *checker) checkStorage(units []Storage) {
	reported, listed := byRow(units, len(c.net.Storage), func(s Storage) int { return s.Row })
	for i := range c.net.Storage {
		s, row, r := &c.net.Storage[i], i+1, reported[i]
		if !s.InService || listed[i] == 0 || !c.present(listed[i], "the power of storage", row, r.Charge, r.Discharge, r.Q) {
			continue
		}
		at := c.byID[s.Bus]
		if at == nil || at.vm == 0 {
			c.notePower(max(math.Abs(r.Charge), math.Abs(r.Discharge), math.Abs(r.Q)), "the voltage at storage", row)
			continue
		}
		at.surplus += complex(r.Discharge-r.Charge, r.Q)
		c.notePower(max(outside(r.Charge, 0, s.Charge), outside(r.Discharge, 0, s.Discharge)), "the power limit of storage", row)
		c.notePower(min(r.Charge, r.Discharge), "the rule of one direction at a time of storage", row)
		c.notePower(outside(r.Q, s.Qmin, s.Qmax), "the reactive power limit of storage", row)
		if s.Smax > 0 {
			c.notePower(math.Hypot(r.Discharge-r.Charge, r.Q)-s.Smax, "the apparent power limit of storage", row)
		}
	}
}

// Period is one period of a schedule: its length, its network and its point.
type Period struct {
	Hours float64
	Net   *network.Network
	Point Point
}

// CheckSchedule judges what ties periods together, and leaves each one's own rules to Check. Ramp is the share of its
// |Pmax| in base by which a generator's P may change in an hour, or +Inf. The report has no cost.
func CheckSchedule(base *network.Network, periods []Period, ramp float64) Report {
	var report Report
	energies := make([]float64, len(base.Storage))
	for i := range energies {
		energies[i] = base.Storage[i].Initial
	}
	var before []float64
	for t := range periods {
		c, p := checker{net: base}, &periods[t]
		c.checkEnergies(energies, p, t == len(periods)-1)
		now := runningOutputs(p)
		for i := range before {
			if size := math.Abs(base.Generators[i].Pmax); size != 0 && !math.IsInf(size+ramp, 1) && !math.IsNaN(before[i]+now[i]) {
				c.notePower(math.Abs(now[i]-before[i])-ramp*size*p.Hours, "the ramp of generator", i+1)
			}
		}
		if before = now; c.worst > report.Violation {
			report.Violation, report.Name = c.worst, fmt.Sprintf("%s %d in period %d", c.what, c.number, t+1)
		}
	}
	return report
}

// checkEnergies takes the energies through a period. They come from the powers alone, so small errors cannot add up unseen.
func (c *checker) checkEnergies(energies []float64, p *Period, last bool) {
	reported, listed := byRow(p.Point.Storage, len(c.net.Storage), func(s Storage) int { return s.Row })
	for i := range c.net.Storage {
		s, row, r := &c.net.Storage[i], i+1, reported[i]
		if !s.InService || !c.present(listed[i], "the energy of storage", row, r.Charge, r.Discharge, r.Energy) {
			continue
		}
		energies[i] += p.Hours * (r.Charge*s.ChargeEfficiency - r.Discharge/s.DischargeEfficiency)
		c.notePower(math.Abs(r.Energy-energies[i]), "the energy balance of storage", row)
		c.notePower(outside(energies[i], 0, s.Energy), "the energy limit of storage", row)
		if last {
			c.notePower(s.Final-energies[i], "the final energy of storage", row)
		}
	}
}

// runningOutputs returns the P of each generator, and NaN for one that is out or whose bus has no voltage.
func runningOutputs(p *Period) []float64 {
	live := make(map[int]bool, len(p.Point.Buses))
	for _, b := range p.Point.Buses {
		live[b.ID] = b.Vm != 0
	}
	reported, _ := byRow(p.Point.Generators, len(p.Net.Generators), func(g Generator) int { return g.Row })
	outputs := make([]float64, len(reported))
	for i := range outputs {
		if outputs[i] = reported[i].Pg; !p.Net.Generators[i].InService || !live[p.Net.Generators[i].Bus] {
			outputs[i] = math.NaN()
		}
	}
	return outputs
}
