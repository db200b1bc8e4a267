package scenario

import (
	"fmt"

	"github.com/coneflow/coneflow/internal/advice"
	"github.com/coneflow/coneflow/network"
)

// region lists, by position, the equipment that a change touches.
type region struct {
	buses, generators, branches []int
	// reactive lists the generators whose cost of reactive power is meant.
	reactive []int
}

// regions resolves the row numbers and area numbers of a change table.
type regions struct {
	base           busIndex
	all            *region
	areas          map[int]*region
	areasFromZones bool
}

func newRegions(base *network.Network, areasFromZones bool) *regions {
	r := &regions{base: indexBuses(base), all: &region{}, areas: map[int]*region{}, areasFromZones: areasFromZones}
	areaOf := map[int]*region{}
	for i, b := range base.Buses {
		number := b.Area
		if areasFromZones {
			number = b.Zone
		}
		if r.areas[number] == nil {
			r.areas[number] = &region{}
		}
		area := r.areas[number]
		areaOf[b.ID], area.buses, r.all.buses = area, append(area.buses, i), append(r.all.buses, i)
	}
	for i := range base.Generators {
		r.all.generators = append(r.all.generators, i)
		if area := areaOf[base.Generators[i].Bus]; area != nil {
			area.generators = append(area.generators, i)
		}
	}
	for i := range base.Branches {
		r.all.branches = append(r.all.branches, i)
		from, to := areaOf[base.Branches[i].From], areaOf[base.Branches[i].To]
		if from != nil {
			from.branches = append(from.branches, i)
		}
		if to != nil && to != from {
			to.branches = append(to.branches, i)
		}
	}
	r.all.reactive = r.all.generators
	return r
}

// area returns the buses of an area, the generators at them, and the branches with an end among them.
func (r *regions) area(number int) (*region, error) {
	if area := r.areas[number]; area != nil {
		return area, nil
	}
	if r.areasFromZones {
		return nil, fmt.Errorf("no bus is in zone %d", number)
	}
	return nil, fmt.Errorf("no bus is in area %d, and %s", number, advice.ZonesAsAreas)
}

// row returns one row of a table, or all for 0. The costs of reactive power follow those of real power.
func (r *regions) row(of subject, row int) (*region, error) {
	if row == 0 {
		return r.all, nil
	}
	one, units := []int{row - 1}, len(r.base.Generators)
	switch {
	case of == branches:
		return &region{branches: one}, checkRow("branch", row, len(r.base.Branches))
	case of == costs && row > units && row <= 2*units && r.base.Generators[row-units-1].CostQ.Model != network.NoCost:
		return &region{reactive: []int{row - units - 1}}, nil
	case of == generators || of == costs:
		return &region{generators: one}, checkRow("generator", row, units)
	}
	if err := checkRow("bus in row", row, len(r.base.Buses)); err != nil {
		return nil, err
	}
	bus := &region{buses: one}
	for i := range r.base.Generators {
		if r.base.Generators[i].Bus == r.base.Buses[row-1].ID {
			bus.generators = append(bus.generators, i)
		}
	}
	return bus, nil
}
