package powerflow

import (
	"fmt"
	"math"
)

// Bounds are what LinDistFlow proves about every solution of a radial network's power flow, without finding one: that no
// voltage is higher than the linear one, and no flow away from the slack lower. They need lines with r, x >= 0 and no PV
// bus. They allow for capacitors and line charging, and leave out the shunts that consume power.
type Bounds struct {
	// Hold says whether the network meets the hypotheses. If not, Reason names one that fails and Buses is empty.
	Hold   bool    `json:"hold"`
	Reason *string `json:"reason"`
	// Buses lists, in the case's order, those that a line feeds: all but the slacks and the buses with no supply.
	Buses []BusBound `json:"buses"`
}

// BusBound holds the bounds of a bus and of the line to it.
type BusBound struct {
	ID     int `json:"id"`
	Parent int `json:"parent"` // the next bus towards the slack
	// VmMax is in p.u. If it is 0, the power flow has no solution.
	VmMax float64 `json:"vm_max"`
	// Pmin and Qmin, in MW and MVAr, bound the power that Parent sends into the series impedance of the line.
	Pmin float64 `json:"p_min"`
	Qmin float64 `json:"q_min"`
}

func (f feeder) bounds() *Bounds {
	g := f.grid
	if len(f.dependent) > 0 {
		reason := fmt.Sprintf("the load of bus %d follows the voltage, so its injection is not given", g.Buses[f.dependent[0].bus].ID)
		return &Bounds{Reason: &reason, Buses: []BusBound{}}
	}
	byBus, fed := make([]BusBound, len(g.Buses)), make([]bool, len(g.Buses))
	for _, t := range f.trees {
		bound, err := t.Bound(g)
		if err != nil {
			return &Bounds{Reason: new(err.Error()), Buses: []BusBound{}}
		}
		for j := 1; j < len(t.Nodes); j++ {
			i := t.Nodes[j].Bus
			fed[i], byBus[i] = true, BusBound{
				ID: g.Buses[i].ID, Parent: g.Buses[t.Nodes[t.Nodes[j].Parent].Bus].ID,
				VmMax: math.Sqrt(max(bound.V[j], 0)), Pmin: real(bound.S[j]) * g.Base, Qmin: imag(bound.S[j]) * g.Base,
			}
		}
	}
	bounds := &Bounds{Hold: true, Buses: byBus[:0]}
	for i := range fed {
		if fed[i] {
			bounds.Buses = append(bounds.Buses, byBus[i])
		}
	}
	return bounds
}
