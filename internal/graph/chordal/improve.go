package chordal

import (
	"math"

	"github.com/coneflow/coneflow/internal/graph/order"
)

// The search for smaller cliques is measured against the predicted flops of one iteration.
const (
	flopsPerStep  = 40   // so that it takes about as long as two iterations
	mostSteps     = 2e9  // two seconds, since it cannot be interrupted
	cheapFlops    = 1e9  // below this it would get too few trials to find anything
	hopelessFlops = 1e14 // above this no order fits any memory, and a single trial is long
)

// Improved returns an extension of the same graph whose [Cost] is no higher. Where that cost is large, it is mostly a
// quarter to a half lower. It returns e if e has been improved already.
func (e *Extension) Improved() *Extension {
	flops, _ := Cost(e.Cliques)
	if e.improved || flops < cheapFlops || flops > hopelessFlops {
		return e
	}
	g, better := adjacency(e.nodes, e.edges), *e
	better.improved = true
	cliques := merge(eliminate(g, order.Improve(g, order.MinimumFill(g), nodeFlops, int(min(flops/flopsPerStep, mostSteps)))))
	if newFlops, _ := Cost(cliques); newFlops < flops {
		better.Cliques = cliques
	}
	return &better
}

// nodeFlops is what one more node adds to the two leading terms of the cost of a clique.
func nodeFlops(others int) float64 {
	k := float64(others) + 0.5
	return 2*math.Pow(k, 5) + 4*assembly*k*k*k
}
