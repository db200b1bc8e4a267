package powerflow

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/blocklu"
	"github.com/coneflow/coneflow/internal/power/grid"
)

// starts returns the makers of the voltages to set out from, the most promising first.
func (n *newton) starts(previous []complex128) []func() []complex128 {
	stored := n.stored
	resumed := func() []complex128 {
		return n.voltages(func(i int) (float64, float64) { return cmplx.Polar(previous[i]) })
	}
	switch {
	case previous != nil:
		return []func() []complex128{resumed, n.estimate}
	case n.opts.FlatStart:
		return []func() []complex128{n.estimate}
	case n.ignoresShifts() && !n.nearlySolved(stored()):
		// A heavy flow against the shift looks the same, and there the estimate is the poorer start.
		if estimate := n.estimate(); n.evaluate(estimate) < n.evaluate(stored()) {
			return []func() []complex128{func() []complex128 { return estimate }, stored}
		}
	}
	return []func() []complex128{stored, n.estimate}
}

func (p *problem) stored() []complex128 {
	return p.voltages(func(i int) (float64, float64) { return p.grid.Buses[i].Vm, p.grid.Buses[i].Va })
}

// nearlySolved reports whether v is a solution but for the digits that a file drops.
func (n *newton) nearlySolved(v []complex128) bool {
	const mismatch = 1e-3
	return n.evaluate(v) <= mismatch/n.opts.Tolerance
}

// ignoresShifts reports whether the stored angles leave out a large phase shift. From there Newton's method would find
// no solution, or one of low voltage.
func (p *problem) ignoresShifts() bool {
	const large = 15 * grid.Degree
	g := p.grid
	for k := range g.Branches {
		b := &g.Branches[k]
		if p.open[k] || imag(b.Tap) == 0 && real(b.Tap) > 0 {
			continue
		}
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
			magnitude, angle = b.held, p.grid.Buses[i].Va
		case b.held > 0:
			magnitude = b.held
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
	g, angles := n.grid, n.noLoadAngles()
	v := n.voltages(func(i int) (float64, float64) { return 1, angles[i] })
	n.setLosslessMismatches()
	clear(n.blocks)
	for k := range g.Branches {
		b := &g.Branches[k]
		if n.open[k] || n.buses[b.From].role == dead {
			continue
		}
		weight, drop := 1/cmplx.Abs(b.Z), cmplx.Log(v[b.From]/(b.Tap*v[b.To]))
		flow := complex(weight*imag(drop), weight*real(drop))
		n.unmet[b.From] += flow
		n.unmet[b.To] -= flow
		for side, near := range [...]int{b.From, b.To} {
			n.blocks[near].Add(weight, blocklu.Block{A: 1, D: 1})
			n.blocks[len(v)+int(n.slots[2*k+side])] = blocklu.Block{A: -weight, D: -weight}
		}
	}
	for i := range n.buses {
		if b := &n.buses[i]; b.role >= slack {
			n.unmet[i] = 0
		} else if b.held > 0 {
			n.unmet[i] = complex(real(n.unmet[i]), 0)
		}
	}
	if n.factor(func(b *bus) bool { return b.held > 0 }) {
		n.correction(n.step)
		for i := range v {
			v[i] *= cmplx.Exp(-complex(n.step[2*i+1], n.step[2*i]))
		}
	}
	return v
}

// noLoadAngles returns, by bus, the angle that the phase shifts alone give it: that of the nearest slack, less the shifts
// along a path of fewest branches from there.
func (p *problem) noLoadAngles() []float64 {
	g := p.grid
	angles, reached, queue := make([]float64, len(p.buses)), make([]bool, len(p.buses)), make([]int, 0, len(p.buses))
	for i := range p.buses {
		if p.buses[i].role == slack {
			angles[i], reached[i], queue = g.Buses[i].Va, true, append(queue, i)
		}
	}
	for done := 0; done < len(queue); done++ {
		near := queue[done]
		for _, e := range p.links.Of(near) {
			if end := &p.ends[p.slots[e]]; end.mutual != 0 && !reached[end.far] {
				shift := cmplx.Phase(g.Branches[e/2].Tap) * float64(2*(e%2)-1)
				angles[end.far], reached[end.far], queue = angles[near]+shift, true, append(queue, int(end.far))
			}
		}
	}
	return angles
}

// setLosslessMismatches sets each unmet mismatch to the real power that its bus draws. What an island generates beyond its
// load is taken to be lost, and is spread over the loads, since all of it flowing to the slack could be far too much.
func (n *newton) setLosslessMismatches() {
	g, islands := n.grid, slices.Max(n.islands)+1
	surplus, load := make([]float64, islands), make([]float64, islands)
	for i, island := range n.islands {
		n.unmet[i] = complex(real(g.Buses[i].Shunt-n.buses[i].injection), 0)
		surplus[island] -= real(n.unmet[i])
		load[island] += max(real(g.Buses[i].Load), 0)
	}
	for i, island := range n.islands {
		if own := real(g.Buses[i].Load); surplus[island] > 0 && own > 0 {
			n.unmet[i] += complex(surplus[island]*own/load[island], 0)
		}
	}
}
