package opf

import (
	"errors"
	"fmt"

	"github.com/coneflow/coneflow/network"
)

// Apply returns a copy of net, the network that was solved, which stores the point: its voltages, its outputs, the
// loads that are left after shedding, and the voltage set points with which a power flow finds it again. It is an error if the point names equipment that net lacks.
func (p *ACPoint) Apply(net *network.Network) (*network.Network, error) {
	if p == nil || net == nil {
		return nil, errors.New("there is no AC point, or no network to apply it to")
	}
	solved := net.Clone()
	buses := make(map[int]*network.Bus, len(solved.Buses))
	for i := range solved.Buses {
		buses[solved.Buses[i].ID] = &solved.Buses[i]
	}
	for _, b := range p.Buses {
		if buses[b.ID] == nil {
			return nil, fmt.Errorf("the point has a bus %d, and the network has none", b.ID)
		}
		buses[b.ID].Vm, buses[b.ID].Va = b.Vm, b.Va
		if d := &buses[b.ID].Dependence; *d != (network.LoadDependence{}) {
			d.Vm = b.Vm // where the load is the Pd and Qd that were served
		}
		if bus := buses[b.ID]; b.Shed > 0 && bus.Pd > 0 {
			served := 1 - b.Shed/bus.Pd
			bus.ScaleLoad(served, served)
		}
	}
	for _, g := range p.Generators {
		if g.Row < 1 || g.Row > len(solved.Generators) || solved.Generators[g.Row-1].Bus != g.Bus || buses[g.Bus] == nil {
			return nil, fmt.Errorf("the point has a generator %d at bus %d, and the network has none", g.Row, g.Bus)
		}
		unit := &solved.Generators[g.Row-1]
		unit.Pg, unit.Qg, unit.Vg = g.Pg, g.Qg, buses[g.Bus].Vm
		unit.RegulatedBus = 0 // plants that held one bus between them would not share as the optimum does
	}
	for _, d := range p.DCLines {
		if d.Row < 1 || d.Row > len(solved.DCLines) || buses[d.From] == nil || buses[d.To] == nil {
			return nil, fmt.Errorf("the point has a DC line %d from bus %d to bus %d, and the network has none", d.Row, d.From, d.To)
		}
		line := &solved.DCLines[d.Row-1]
		line.Pf, line.Pt, line.Qf, line.Qt, line.Vf, line.Vt = d.Pf, d.Pt, d.Qf, d.Qt, buses[d.From].Vm, buses[d.To].Vm
	}
	return solved, nil
}
