package report

import (
	"context"
	"fmt"
	"strconv"

	"github.com/coneflow/coneflow/feeder"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
	"github.com/coneflow/coneflow/powerflow"
)

// devices returns the set points of up to so many devices that a table added to the case, or nil if there are none.
func (s *Solved) devices(p *opf.Point, most int) *Table {
	table := NewTable("device", "generator", "bus", "MW", "MVAr", "note")
	decimals, count := powerDecimals(s.Network.BaseMVA)+1, 0
	for _, g := range p.Generators {
		unit, note := &s.Network.Generators[g.Row-1], ""
		switch kind := feeder.DeviceKind(unit.Type); {
		case kind == feeder.Inverter && unit.Pmax-g.Pg > 1e-4*unit.Smax:
			note = "curtailed by " + Fixed(unit.Pmax-g.Pg, decimals) + " MW"
		case kind == feeder.FlexibleLoad && g.Pg-unit.Pmin > -1e-4*unit.Pmin:
			note = "cut by " + Fixed(g.Pg-unit.Pmin, decimals) + " MW"
		case kind != feeder.Inverter && kind != feeder.FlexibleLoad && kind != feeder.Capacitor:
			continue
		}
		if count++; count <= most {
			table.AddAt(BusPlace(g.Bus), label(unit), strconv.Itoa(g.Row), strconv.Itoa(g.Bus), Fixed(g.Pg, decimals), Fixed(g.Qg, decimals), note)
		}
	}
	if count == 0 {
		return nil
	}
	if count > most {
		table.Add(Count(count-most) + " more")
	}
	return table
}

// tightening tells what the second solve of a feeder gave, or returns "" if there was none.
func (s *Solved) tightening() string {
	const opening = "With the upper voltage limits also on the LinDistFlow voltages, which invented losses cannot lower, "
	switch t := s.Result.Tightened; {
	case t == nil:
		return ""
	case t.Objective == nil:
		return fmt.Sprintf(opening+"a second solve ended as %s and gave no feasible point. That proves nothing.", t.Status)
	default:
		return fmt.Sprintf(opening+"a second solve gave a feasible point at %s %s, from which the AC solver set out.",
			Fixed(*t.Objective, s.decimals()), s.Result.Unit)
	}
}

// linearVoltages returns the bounds that LinDistFlow puts on the voltages of a radial network at the outputs of p, in
// the order of its buses, or nil if it puts none.
func (s *Solved) linearVoltages(p *opf.Point) []float64 {
	net := s.Network.Clone()
	for _, g := range p.Generators {
		net.Generators[g.Row-1].Pg, net.Generators[g.Row-1].Qg = g.Pg, g.Qg
	}
	magnitudes := make(map[int]float64, len(p.Buses))
	for _, b := range p.Buses {
		if magnitudes[b.ID] = b.Vm; s.bus(b.ID).Type == network.PV {
			net.Buses[s.place(b.ID)].Type = network.PQ
		}
	}
	for k := range net.Generators {
		net.Generators[k].Vg = magnitudes[net.Generators[k].Bus]
	}
	flow, err := powerflow.Solve(context.Background(), net, powerflow.Options{Method: powerflow.Linear})
	if err != nil || !flow.Bounds.Hold || len(p.DCLines) > 0 {
		return nil
	}
	for _, b := range flow.Bounds.Buses {
		magnitudes[b.ID] = b.VmMax
	}
	bounds := make([]float64, len(p.Buses))
	for i, b := range p.Buses {
		bounds[i] = magnitudes[b.ID]
	}
	return bounds
}
