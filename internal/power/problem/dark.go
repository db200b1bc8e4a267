package problem

// An island without a source has no voltage, and no voltage limit applies to it. It is left out of the problem if it has
// no load, or if its load may be shed. An island in which no current would flow is the exception: any equal voltages
// within its limits solve it, so it stays. Where load may be shed, an island is also switched off if it is cut off with
// generators that must run or with negative loads, and no load for them, as their protection would do. What is switched off
// costs nothing.

import (
	"fmt"
	"math"
	"slices"

	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/network"
)

// Dark is the equipment in service that is switched off for want of a source.
type Dark struct {
	Buses, Branches, Generators []int // indices in the network
	// Penalty is the price of its load, which the problem's offset includes.
	Penalty float64
}

// survey is what decides whether an island is dark.
type survey struct {
	source, loaded, current bool
	draws, injects          bool    // it has a positive, or a negative, real load
	absorbs                 bool    // something other than a fixed load can take real power
	mustRun                 float64 // the sum of the least outputs
	lowest, highest         float64 // of a voltage within the limits of all its buses
	references              int
}

func (p *Problem) surveyIslands(net *network.Network) []survey {
	islands := make([]survey, len(p.Islands))
	for u := range p.Units {
		unit := &p.Units[u]
		s := &islands[p.Buses[unit.Bus].Island]
		s.source = s.source || unit.Kind != grid.Generator || unit.Pmax != 0 || unit.Qmin > 0 || unit.Qmax < 0
		s.absorbs, s.mustRun = s.absorbs || unit.Kind != grid.Generator || unit.Pmin < 0, s.mustRun+unit.Pmin
	}
	if len(islands) == 1 && islands[0].source {
		return nil
	}
	for n := range islands {
		islands[n].highest = math.Inf(1)
	}
	for i := range p.Buses {
		bus := &p.Buses[i]
		s := &islands[bus.Island]
		stores := slices.ContainsFunc(net.Storage, func(b network.Storage) bool { return b.InService && b.Bus == bus.ID })
		s.source, s.absorbs = s.source || stores || real(bus.Shunt) < 0, s.absorbs || stores || real(bus.Shunt) > 0
		s.loaded, s.current = s.loaded || bus.Load != 0, s.current || bus.Shunt != 0
		s.lowest, s.highest = max(s.lowest, bus.Vmin), min(s.highest, bus.Vmax)
		if bus.Reference {
			s.references++
		}
	}
	for i, place := range p.Places() {
		if load := p.Network.Buses[i].Pd; place != grid.NoBus && load != 0 { // ties may hide it in a sum
			s := &islands[p.Buses[place].Island]
			s.draws, s.injects, s.loaded = s.draws || load > 0, s.injects || load < 0, true
		}
	}
	for k := range p.Branches {
		b := &p.Branches[k]
		s := &islands[p.Buses[b.From].Island]
		s.current = s.current || b.ShuntFrom != 0 || b.ShuntTo != 0 || b.Tap != 1 || b.AngleMin > 0 || b.AngleMax < 0
	}
	return islands
}

// switchOff removes the dark islands. Shed is the price of load, or 0 if none may be shed.
func (p *Problem) switchOff(islands []survey, shed float64) {
	var dark []bool
	for n, s := range islands {
		floats := !s.loaded && !s.current && s.lowest <= s.highest && s.references == 1
		var lack string
		switch {
		case shed > 0 && len(p.Islands) > 1 && s.mustRun > 0 && !s.loaded && !s.absorbs:
			lack = "no load for the generators that must run there"
		case shed > 0 && s.injects && !s.source && !s.draws && !s.absorbs:
			lack = "nothing to take the power of its negative load"
		case s.source || s.injects || floats || s.loaded && shed == 0:
			continue
		default:
			lack = "no source"
		}
		if dark == nil {
			dark = make([]bool, len(p.Islands))
		}
		dark[n] = true
		p.Warnings = append(p.Warnings, fmt.Sprintf("the island of bus %d has %s, so it is switched off and its voltages are 0",
			p.Buses[p.Islands[n].Reference].ID, lack))
	}
	if dark != nil {
		p.remove(dark, shed)
	}
}

// remove takes some islands out of a grid that has no rows yet, and moves the price of their load into the offset.
func (p *Problem) remove(dark []bool, shed float64) {
	all, place, island := *p.Grid, make([]int, len(p.Buses)), make([]int, len(p.Islands))
	p.Buses, p.Branches, p.Units, p.Islands = nil, nil, nil, nil
	for n, s := range all.Islands {
		if island[n] = len(p.Islands); !dark[n] {
			p.Islands = append(p.Islands, s)
		}
	}
	for i, bus := range all.Buses {
		if !dark[bus.Island] {
			place[i], bus.Island = len(p.Buses), island[bus.Island]
			p.Buses = append(p.Buses, bus)
			continue
		}
		load := real(bus.Load) * p.Base
		place[i], p.Dark.Penalty = grid.NoBus, p.Dark.Penalty+shed*max(load, 0)
		p.Dark.Buses = append(p.Dark.Buses, bus.Index)
		if p.Objective == grid.MinLoss {
			p.Offset += load
		}
	}
	p.Offset += p.Dark.Penalty
	for n := range p.Islands {
		p.Islands[n].Reference = place[p.Islands[n].Reference]
	}
	for _, b := range all.Branches {
		if b.From, b.To = place[b.From], place[b.To]; b.From == grid.NoBus {
			p.Dark.Branches = append(p.Dark.Branches, b.Index)
		} else {
			p.Branches = append(p.Branches, b)
		}
	}
	for _, u := range all.Units {
		if u.Bus = place[u.Bus]; u.Bus == grid.NoBus {
			p.Dark.Generators = append(p.Dark.Generators, u.Index)
		} else {
			p.Units = append(p.Units, u)
		}
	}
}
