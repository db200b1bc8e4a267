package chordal

import (
	"cmp"
	"math"
	"slices"
)

// The search for smaller cliques is measured against the predicted flops of one iteration.
const (
	flopsPerMove  = 6000 // so that it takes about as long as one iteration
	mostMoves     = 2e7  // two or three seconds, since it cannot be interrupted
	cheapFlops    = 1e9  // below this the small cliques take most of the time
	hopelessFlops = 1e14 // above this no order fits any memory
	// It moves only the nodes of the largest cliques: coreShare times the cube root of the moves. More would each get too few.
	coreShare = 10
)

// Improved returns an extension of the same graph whose [Cost] is no higher. Where that cost is large, it is mostly a
// third to two thirds lower. It returns e if e has been improved already.
func (e *Extension) Improved() *Extension {
	flops, _ := Cost(e.Cliques)
	if e.improved || flops < cheapFlops || flops > hopelessFlops {
		return e
	}
	better := *e
	better.improved = true
	cliques := merge(eliminate(adjacency(e.nodes, e.edges), e.search(min(flops/flopsPerMove, mostMoves))))
	if newFlops, _ := Cost(cliques); newFlops < flops {
		better.Cliques = cliques
	}
	return &better
}

// search returns an elimination order that differs from that of e in its last part, the core.
func (e *Extension) search(moves float64) []int32 {
	sequence, first := e.largestLast(int(coreShare * math.Cbrt(moves)))
	core, place := slices.Clone(sequence[first:]), make([]int, e.nodes)
	for at, v := range sequence {
		place[v] = at - first
	}
	// The core must cover its edges, and what the cliques below it share with it.
	var sets [][]int
	offer := func(nodes ...int) {
		var set []int
		for _, v := range nodes {
			if place[v] >= 0 {
				set = append(set, place[v])
			}
		}
		if len(set) > 0 {
			sets = append(sets, set)
		}
	}
	for _, c := range e.Cliques {
		if place[c.Nodes[0]] < 0 {
			offer(c.Nodes...)
		}
	}
	for _, edge := range e.edges {
		offer(edge[:]...)
	}
	b := newBranching(maximal(sets, len(core)), len(core))
	b.anneal(moves)
	for at, v := range b.sequence() {
		sequence[first+at] = core[v]
	}
	return sequence
}

// largestLast returns an elimination order of e that ends with the cliques at or above the largest ones, and where those begin.
// They have about so many nodes.
func (e *Extension) largestLast(nodes int) (sequence []int32, first int) {
	largest, numbers := make([]int, len(e.Cliques)), make([]int, len(e.Cliques)) // the former is of each subtree
	for i, c := range e.Cliques {
		if largest[i], numbers[i] = max(largest[i], len(c.Nodes)), i; c.Parent != none {
			largest[c.Parent] = max(largest[c.Parent], largest[i])
		}
	}
	slices.SortStableFunc(numbers, func(i, j int) int { return cmp.Compare(largest[i], largest[j]) })
	for _, i := range numbers {
		if len(sequence) <= e.nodes-nodes {
			first = len(sequence)
		}
		c := &e.Cliques[i]
		for _, v := range c.Nodes[:len(c.Nodes)-c.Shared] {
			sequence = append(sequence, int32(v))
		}
	}
	return sequence, first
}
