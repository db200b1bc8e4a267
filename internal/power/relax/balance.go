package relax

// At each bus, with Y the sum of its shunt and of a over the branch ends at it (see topology.go),
//
//	load + conj(Y) w + sum over its pairs of conj(gain) F - sum over its units of (P + jQ) = 0.

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/interval"
)

func (w *writer) writeBalance() {
	m := w.m
	m.balance = make([][2]int, len(m.grid.Buses))
	if m.plan.Variable {
		m.loadSlots = make([][2]loadSlot, len(m.grid.Buses))
	}
	flows := make([]form, 16)
	for i := range m.grid.Buses {
		incident, own := m.incident.Of(i), sum{cmplx.Conj(m.shunts[i].value), m.shunts[i].size}
		if len(incident) > len(flows) {
			flows = make([]form, len(incident))
		}
		magnitude := 0.0
		for k, at := range incident {
			p, side := m.sideAt(at)
			flow := &flows[k]
			if p.setPower(flow, side, cmplx.Conj(p.gain[side].value)); flow.w[side] != 0 {
				own.add(flow.w[side])
				flow.w[side] = 0
			}
			if magnitude += w.magnitude(p, flow); m.branches[p.first].next != none { // the gains of parallel branches may have cancelled
				magnitude += p.gain[side].size * w.magnitude(p, new(p.power(side)))
			}
		}
		earlier := m.squares[i].column
		for part, c := range parts {
			w.add(m.squares[i], real(c*own.value))
			w.size += magnitude + own.size*w.extent(m.squares[i])
			for k, at := range incident {
				w.addOutflow(at, &flows[k], c)
			}
			for _, u := range m.units.Of(i) {
				w.add(m.injections[u][part], -1)
			}
			if m.plan.Variable {
				m.loadSlots[i][part] = loadSlot{m.loadRange(i, part), w.sum}
				w.size += m.loadSlots[i][part].Largest()
			}
			w.constant(real(c * m.grid.Buses[i].Load))
			if w.sums += len(incident); w.dropIdentity() {
				m.balance[i][part] = none
				continue
			}
			m.balance[i][part] = w.count()
			w.endEquality(earlier)
			earlier = len(m.labels.list) - 1
		}
	}
}

// addOutflow adds the real part of c times what a pair takes from a bus, but for the term in that bus's own voltage.
func (w *writer) addOutflow(at int32, flow *form, c complex128) {
	p, side := w.m.sideAt(at)
	if f := flow.w[1-side]; f != 0 {
		w.add(w.m.squares[p.bus[1-side]], real(c*f))
	}
	w.addOwn(p, real(c*flow.x[0]), real(c*flow.x[1]), real(c*flow.x[2]))
}

// writeVoltageDrops writes w_j - w_i/|t|^2 + 2 Re(conj(z) S) - |z|^2 l = 0 for each pair that has flow variables.
func (w *writer) writeVoltageDrops() {
	for k := range w.m.lines {
		p := &w.m.pairs[k]
		if p.coordinates != flowCoordinates {
			continue
		}
		ratio, r, x, squared := 1/arith.Norm(p.tap), 2*real(p.z), 2*imag(p.z), arith.Norm(p.z)
		w.size = math.Abs(r)*w.extents[p.column] + math.Abs(x)*w.extents[p.column+1] + squared*w.extents[p.column+2]
		w.allow(w.m.squares[p.bus[0]], ratio)
		w.allow(w.m.squares[p.bus[1]], 1)
		w.addOnPair(p, -ratio, 1, r, x, -squared)
		w.endEquality(p.column)
	}
}

// findUnsupplied names the islands that have load and no unit. Such an island has no AC point if its net load is
// positive and nothing in it has a negative resistance or conductance, since its losses would have to be negative.
func (m *Program) findUnsupplied() {
	g := m.grid
	var load []interval.Sum
	var active []bool
	for n, island := range g.Islands {
		if !island.Loaded || island.Units > 0 {
			continue
		}
		if load == nil {
			load, active = m.islandLoads()
		}
		others := ""
		if island.Buses > 1 {
			others = fmt.Sprintf(" and %d more", island.Buses-1)
		}
		text := fmt.Sprintf("the island of bus %d%s has %.6g MW of load and no source", g.Buses[island.Reference].ID, others, load[n].Total().Clamp(0)*g.Base)
		text += m.Problem.WhereBus(island.Reference)
		if load[n].Total().Low > negligible && !active[n] && m.InfeasibleReason == "" {
			m.InfeasibleReason = text
		}
		m.Warnings = append(m.Warnings, text)
	}
}

// islandLoads returns each island's net real load, and whether its branches or shunts could generate real power.
func (m *Program) islandLoads() (load []interval.Sum, active []bool) {
	g := m.grid
	load, active = make([]interval.Sum, len(g.Islands)), make([]bool, len(g.Islands))
	for i := range g.Buses {
		bus := &g.Buses[i]
		load[bus.Island].Add(interval.Point(real(bus.Load)))
		active[bus.Island] = active[bus.Island] || real(bus.Shunt) < 0
	}
	for k := range g.Branches {
		if branch := &g.Branches[k]; min(real(branch.Z), real(branch.ShuntFrom), real(branch.ShuntTo)) < 0 {
			active[g.Buses[branch.From].Island] = true
		}
	}
	return load, active
}
