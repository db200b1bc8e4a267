package formulate

// At each bus, with Y the sum of its shunt and of a over the branch ends at it (see topology.go),
//
//	load + conj(Y) w + sum over its pairs of conj(gain) F - sum over its units of (P + jQ) = 0.

import (
	"fmt"
	"math/cmplx"

	"github.com/coneflow/coneflow/internal/num/arith"
)

func (b *builder) writeBalance() {
	b.balance = make([][2]int, len(b.grid.Buses))
	flows := make([]form, 16)
	for i := range b.grid.Buses {
		incident, own := b.incident.at(i), cmplx.Conj(b.shunts[i])
		if len(incident) > len(flows) {
			flows = make([]form, len(incident))
		}
		for k, at := range incident {
			p := &b.pairs[at.pair]
			b.setPower(&flows[k], p, at.side, cmplx.Conj(p.gain[at.side]))
			own += flows[k].w[at.side]
		}
		earlier := b.squares[i].column
		for part, c := range parts {
			b.constant(real(c * b.grid.Buses[i].Load))
			b.add(b.squares[i], real(c*own))
			for k, at := range incident {
				p, far := &b.pairs[at.pair], 1-at.side
				if f := flows[k].w[far]; f != 0 {
					b.add(b.squares[p.bus[far]], real(c*f))
				}
				b.addOwn(p, &flows[k], c)
			}
			for _, u := range b.units.at(i) {
				b.add(b.injections[u][part], -1)
			}
			if b.empty() && b.dropIdentity() {
				b.balance[i][part] = none
				continue
			}
			b.balance[i][part] = b.count()
			b.endEquality(earlier)
			earlier = len(b.labels.list) - 1
		}
	}
}

// roundingAllowance is the most that a row without variables may be off, in per unit, and count as met.
const roundingAllowance = 1e-12

// dropIdentity abandons the row being written, which has no variable, if it says 0 = 0.
func (b *builder) dropIdentity() bool {
	if b.sum < -roundingAllowance || b.sum > roundingAllowance {
		return false
	}
	b.sum = 0
	return true
}

// writeVoltageDrops writes w_j - w_i/|t|^2 + 2 Re(conj(z) S) - |z|^2 l = 0 for each pair that has flow variables.
func (b *builder) writeVoltageDrops() {
	for k := range b.lines {
		p := &b.pairs[k]
		if b.coordinates(p) != flowCoordinates {
			continue
		}
		drop := form{
			w: [2]complex128{complex(-1/arith.Norm(p.tap), 0), 1},
			x: [3]complex128{complex(2*real(p.z), 0), complex(2*imag(p.z), 0), complex(-arith.Norm(p.z), 0)},
		}
		b.addReal(p, &drop, 1)
		b.endEquality(p.column)
	}
}

// findUnsupplied names the islands that have load and no unit. Such an island has no AC point if its net load is
// positive and nothing in it has a negative resistance or conductance, since its losses would have to be negative.
func (b *builder) findUnsupplied() {
	g := b.grid
	var load []float64
	var active []bool
	for n, island := range g.Islands {
		if !island.Loaded || island.Units > 0 {
			continue
		}
		if load == nil {
			load, active = b.islandLoads()
		}
		others := ""
		if island.Buses > 1 {
			others = fmt.Sprintf(" and %d more", island.Buses-1)
		}
		text := fmt.Sprintf("the island of bus %d%s has %.6g MW of load and no source", g.Buses[island.Reference].ID, others, load[n]*g.Base)
		if load[n] > roundingAllowance && !active[n] && b.InfeasibleReason == "" {
			b.InfeasibleReason = text
		}
		b.Warnings = append(b.Warnings, text)
	}
}

// islandLoads returns each island's net real load, and whether its branches or shunts could generate real power.
func (b *builder) islandLoads() (load []float64, active []bool) {
	g := b.grid
	load, active = make([]float64, len(g.Islands)), make([]bool, len(g.Islands))
	for i := range g.Buses {
		bus := &g.Buses[i]
		load[bus.Island] += real(bus.Load)
		active[bus.Island] = active[bus.Island] || real(bus.Shunt) < 0
	}
	for k := range g.Branches {
		if branch := &g.Branches[k]; min(real(branch.Z), real(branch.ShuntFrom), real(branch.ShuntTo)) < 0 {
			active[g.Buses[branch.From].Island] = true
		}
	}
	return load, active
}

// writeVoltageLimits writes Vmin^2 <= w <= Vmax^2. The cone of any pair at the bus implies w >= 0.
func (b *builder) writeVoltageLimits() {
	for i := range b.grid.Buses {
		bus, w := &b.grid.Buses[i], b.squares[i]
		if w.column == none {
			continue
		}
		if bus.Vmin > 0 || len(b.incident.at(i)) == 0 {
			b.writeBound(w, 1, bus.Vmin*bus.Vmin, tag{kind: Vmin, element: i})
		}
		b.writeBound(w, -1, bus.Vmax*bus.Vmax, tag{kind: Vmax, element: i})
	}
}
