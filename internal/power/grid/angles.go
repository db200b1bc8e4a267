package grid

import "math/cmplx"

// NoLoadAngles returns, by bus, the angle that the phase shifts alone give it: that of its island's first reference bus,
// less the shifts along a path of fewest branches from there.
func (g *Grid) NoLoadAngles() []float64 {
	// The ends of branch k are 2k and 2k+1. Each bus keeps a list of its own, counted from 1 so that 0 closes it.
	first, next := make([]int, len(g.Buses)), make([]int, 2*len(g.Branches))
	for k := len(g.Branches) - 1; k >= 0; k-- {
		for side, bus := range [...]int{g.Branches[k].From, g.Branches[k].To} {
			next[2*k+side], first[bus] = first[bus], 2*k+side+1
		}
	}
	angles, reached, queue := make([]float64, len(g.Buses)), make([]bool, len(g.Buses)), make([]int, 0, len(g.Buses))
	for _, island := range g.Islands {
		angles[island.Reference], reached[island.Reference] = g.Buses[island.Reference].Va, true
		queue = append(queue, island.Reference)
	}
	for done := 0; done < len(queue); done++ {
		bus := queue[done]
		for end := first[bus]; end > 0; end = next[end-1] {
			b := &g.Branches[(end-1)/2]
			other, sign := b.To, -1.0
			if other == bus {
				other, sign = b.From, 1
			}
			if !reached[other] {
				angles[other], reached[other] = angles[bus]+sign*cmplx.Phase(b.Tap), true
				queue = append(queue, other)
			}
		}
	}
	return angles
}
