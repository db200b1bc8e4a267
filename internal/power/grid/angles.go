package grid

import (
	"math"
	"math/cmplx"

	"github.com/coneflow/coneflow/internal/graph"
)

// WholeTurns returns the multiple of a turn by which a difference of angles exceeds the one that the branch's limits
// speak of: that nearest to a range of at most half a turn, or else that within half a turn of the branch's shift or of 0.
func (b *Branch) WholeTurns(difference float64) float64 {
	about := func(centre float64) float64 { return 2 * math.Pi * math.Round((difference-centre)/(2*math.Pi)) }
	if b.hasNarrowAngles() {
		return about((b.AngleMin + b.AngleMax) / 2)
	}
	if turns := about(b.Shift); difference-turns >= b.AngleMin && difference-turns <= b.AngleMax {
		return turns
	}
	return about(0)
}

func (b *Branch) hasNarrowAngles() bool { return b.AngleMax-b.AngleMin <= math.Pi*(1+1e-15) }

// AngleArc returns the angles that the limits allow, as one range that holds up to whole turns. It is all numbers if they allow any.
// A limit on one side leaves an arc too, since an angle that passes half a turn on the other comes round to break it.
func (b *Branch) AngleArc() (low, high float64) {
	const clearance = 1e-5 // from the angle that comes round, which no solver's error should reach
	if b.hasNarrowAngles() {
		return b.AngleMin, b.AngleMax
	}
	least, most := min(b.Shift, 0)-math.Pi, max(b.Shift, 0)+math.Pi
	if min(b.AngleMax, most)-max(b.AngleMin, least) >= 2*math.Pi*(1-1e-15) {
		return math.Inf(-1), math.Inf(1)
	}
	return max(b.AngleMin, least+clearance), min(b.AngleMax, most-clearance)
}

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
