package grid

import (
	"math/cmplx"

	"github.com/coneflow/coneflow/internal/graph"
)

// Walk visits each bus that is no root once, by a path of fewest branches from a root: reach gets the branch, the bus
// that is already known and the new one.
func (g *Grid) Walk(roots []int, reach func(b *Branch, known, next int)) {
	ends := make([]int32, 0, 2*len(g.Branches))
	for k := range g.Branches {
		ends = append(ends, int32(g.Branches[k].From), int32(g.Branches[k].To))
	}
	incident, reached := graph.Group(ends, len(g.Buses)), make([]bool, len(g.Buses))
	queue := append(make([]int, 0, len(g.Buses)), roots...)
	for _, root := range roots {
		reached[root] = true
	}
	for done := 0; done < len(queue); done++ {
		for _, end := range incident.Of(queue[done]) {
			if next := int(ends[end^1]); !reached[next] {
				reached[next], queue = true, append(queue, next)
				reach(&g.Branches[end/2], queue[done], next)
			}
		}
	}
}

// NoLoadAngles returns, by bus, the angle that the phase shifts alone give it: that of its island's first reference bus,
// less the shifts along a path of fewest branches from there.
func (g *Grid) NoLoadAngles() []float64 {
	angles, roots := make([]float64, len(g.Buses)), make([]int, len(g.Islands))
	for n, island := range g.Islands {
		roots[n], angles[island.Reference] = island.Reference, g.Buses[island.Reference].Va
	}
	g.Walk(roots, func(b *Branch, known, next int) {
		if shift := cmplx.Phase(b.Tap); next == b.To {
			angles[next] = angles[known] - shift
		} else {
			angles[next] = angles[known] + shift
		}
	})
	return angles
}
