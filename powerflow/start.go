package powerflow

import (
	"math"
	"math/cmplx"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
)

// starts returns the makers of the voltages to set out from, the most promising first.
func (n *newton) starts(previous []complex128) []func() []complex128 {
	stored := func() []complex128 {
		return n.voltages(func(i int) (float64, float64) { return n.grid.Buses[i].Vm, n.grid.Buses[i].Va })
	}
	resumed := func() []complex128 {
		return n.voltages(func(i int) (float64, float64) { return cmplx.Polar(previous[i]) })
	}
	switch {
	case previous != nil:
		return []func() []complex128{resumed}
	case n.opts.FlatStart:
		return []func() []complex128{n.estimate}
	case ignoresShifts(n.grid) && !n.nearlySolved(stored()):
		return []func() []complex128{n.estimate, stored}
	default:
		return []func() []complex128{stored, n.estimate}
	}
}

// nearlySolved reports whether v is a solution but for the digits that a file drops.
func (n *newton) nearlySolved(v []complex128) bool {
	const mismatch = 1e-3
	n.mismatches(n.mismatch, v)
	return n.excess(n.mismatch) <= mismatch/n.opts.Tolerance
}

// ignoresShifts reports whether the stored angles leave out a large phase shift. From there Newton's method would find
// no solution, or one of low voltage.
func ignoresShifts(g *grid.Grid) bool {
	const large = 15 * grid.Degree
	for k := range g.Branches {
		b := &g.Branches[k]
		difference := g.Buses[b.From].Va - g.Buses[b.To].Va
		if math.Abs(arith.Principal(difference-cmplx.Phase(b.Tap))) > math.Abs(arith.Principal(difference))+large {
			return true
		}
	}
	return false
}

// voltages returns the guessed voltages, with what the buses' roles hold put in.
func (p *problem) voltages(guess func(bus int) (magnitude, angle float64)) []complex128 {
	v := make([]complex128, len(p.buses))
	for i := range p.buses {
		magnitude, angle := guess(i)
		switch b := &p.buses[i]; {
		case b.role == dead:
			magnitude = 0
		case b.role == slack:
			magnitude, angle = b.setPoint, p.grid.Buses[i].Va
		case b.role == fixedVoltage:
			magnitude = b.setPoint
		case magnitude <= 0:
			magnitude = 1
		}
		v[i] = cmplx.Rect(magnitude, angle)
	}
	return v
}

// estimate returns voltages from a linear model in which a branch carries log(Vf / (tap Vt)) / |z|. Its angles are those
// of a DC power flow, and its magnitudes pass smoothly between the set points. Magnitudes of 1 beside a set point would
// drive huge currents through stiff branches.
func (n *newton) estimate() []complex128 {
	g, angles := n.grid, n.grid.NoLoadAngles()
	offsets := make([]float64, len(g.Islands))
	for i := len(n.buses) - 1; i >= 0; i-- {
		if n.buses[i].role == slack {
			offsets[g.Buses[i].Island] = g.Buses[i].Va - angles[i]
		}
	}
	v := n.voltages(func(i int) (float64, float64) { return 1, angles[i] + offsets[g.Buses[i].Island] })
	n.setLosslessMismatches()
	clear(n.values)
	for k := range g.Branches {
		b := &g.Branches[k]
		if n.buses[b.From].role == dead {
			continue
		}
		weight, drop := complex(1/cmplx.Abs(b.Z), 0), cmplx.Log(v[b.From]/(b.Tap*v[b.To]))
		flow := weight * complex(imag(drop), real(drop))
		n.mismatch[b.From] += flow
		n.mismatch[b.To] -= flow
		for side, near := range [...]int{b.From, b.To} {
			n.add(near, weight, 1i*weight)
			n.add(len(v)+2*k+side, -weight, -1i*weight)
		}
	}
	if n.factor() {
		n.correction(n.step)
		for i := range v {
			v[i] *= cmplx.Exp(-complex(n.step[2*i+1], n.step[2*i]))
		}
	}
	return v
}

// setLosslessMismatches sets each mismatch to the real power that its bus draws. What an island generates beyond its
// load is taken to be lost, and is spread over the loads, since all of it flowing to the slack could be far too much.
func (n *newton) setLosslessMismatches() {
	g := n.grid
	surplus, load := make([]float64, len(g.Islands)), make([]float64, len(g.Islands))
	for i := range g.Buses {
		b := &g.Buses[i]
		n.mismatch[i] = complex(real(b.Shunt-n.buses[i].injection), 0)
		surplus[b.Island] -= real(n.mismatch[i])
		load[b.Island] += max(real(b.Load), 0)
	}
	for i := range g.Buses {
		if b := &g.Buses[i]; surplus[b.Island] > 0 && real(b.Load) > 0 {
			n.mismatch[i] += complex(surplus[b.Island]*real(b.Load)/load[b.Island], 0)
		}
	}
}
