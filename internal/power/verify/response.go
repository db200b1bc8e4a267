package verify

import (
	"fmt"
	"math"
	"slices"

	"github.com/coneflow/coneflow/network"
)

// CheckResponse judges what ties the state after an outage of net to the normal one. Each generator that still runs stays
// within the share redispatch of its |Pmax| from its normal P, unless it is at a reference bus, and with holdVoltages its bus
// keeps its voltage magnitude. Of the two points it reads only the generators and their buses. The Report has no cost.
func CheckResponse(net *network.Network, outage network.Outage, normal, after Point, redispatch float64, holdVoltages bool) Report {
	type site struct {
		kind   network.BusType
		vm     [2]float64
		listed [2]int
	}
	sites := make(map[int]*site, len(net.Generators))
	for i := range net.Generators {
		sites[net.Generators[i].Bus] = &site{}
	}
	for i := range net.Buses {
		if s := sites[net.Buses[i].ID]; s != nil {
			s.kind = net.Buses[i].Type
		}
	}
	var outputs [2][]Generator
	var listed [2][]int
	for n, point := range [...]Point{normal, after} {
		outputs[n], listed[n] = byRow(point.Generators, len(net.Generators), func(g Generator) int { return g.Row })
		for _, b := range point.Buses {
			if s := sites[b.ID]; s != nil {
				s.vm[n], s.listed[n] = b.Vm, s.listed[n]+1
			}
		}
	}
	c := checker{net: net}
	for i := range net.Generators {
		g, row, at := &net.Generators[i], i+1, sites[net.Generators[i].Bus]
		if !g.InService || at.kind == network.Isolated || slices.Contains(outage.Generators, row) ||
			!c.present(listed[0][i]*listed[1][i], "the output of generator", row, outputs[0][i].Pg, outputs[1][i].Pg) ||
			!c.present(at.listed[0]*at.listed[1], "the voltage of bus", g.Bus, at.vm[0], at.vm[1]) || at.vm[1] == 0 {
			continue
		}
		if moved := math.Abs(outputs[1][i].Pg - outputs[0][i].Pg); at.kind != network.Reference && !math.IsInf(redispatch, 1) {
			if redispatch > 0 { // Pmax may be infinite
				moved -= redispatch * math.Abs(g.Pmax)
			}
			c.notePower(moved, "the redispatch limit of generator", row)
		}
		if holdVoltages {
			c.note(math.Abs(at.vm[1]-at.vm[0]), "the held voltage of bus", g.Bus)
		}
	}
	if c.worst == 0 {
		return Report{}
	}
	return Report{Violation: c.worst, Name: fmt.Sprintf("%s %d", c.what, c.number)}
}
