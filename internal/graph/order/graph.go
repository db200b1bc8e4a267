// Package order finds elimination orders that keep the fill of a sparse symmetric factorization, or of a
// chordal extension, small.
//
// Eliminating a vertex joins its remaining neighbours into a clique; the edges that this adds are the fill.
// Every function here is deterministic, and returns the vertices in the order of their elimination.
package order

import "github.com/coneflow/coneflow/internal/graph"

// Graph is an undirected graph on the vertices 0 to len(Start)-2. No function changes it.
type Graph struct {
	// Adjacent[Start[v]:Start[v+1]] are the neighbours of v: distinct, in any order, and without v itself.
	// Each edge is listed at both of its ends.
	Start, Adjacent []int32
	// Member[CliqueStart[c]:CliqueStart[c+1]] are distinct vertices that are all adjacent to each other, whether
	// or not Adjacent says so. Optional: it saves listing the edges of large cliques.
	CliqueStart, Member []int32
	// Weight is the positive number of unknowns that each vertex stands for. Nil means one each.
	Weight []int32
	// Waits marks the vertices that may be eliminated only after all of those in their part of Adjacent that are
	// not marked. Cliques hold nothing back. Nil means none.
	Waits []bool
	// Cancel, if not nil, is called every few milliseconds. Once it returns true, the ordering returns nil.
	Cancel func() bool
}

// watch calls Graph.Cancel at intervals of work.
type watch struct {
	cancel func() bool
	work   int // list entries read since the last call
}

func (w *watch) cancelled() bool {
	const interval = 1 << 18
	if w.work < interval || w.cancel == nil {
		return false
	}
	w.work = 0
	return w.cancel()
}

func (g *Graph) vertices() int { return max(len(g.Start)-1, 0) }

func (g *Graph) cliques() int { return max(len(g.CliqueStart)-1, 0) }

func (g *Graph) neighbours(v int32) []int32 { return g.Adjacent[g.Start[v]:g.Start[v+1]] }

func (g *Graph) clique(c int32) []int32 { return g.Member[g.CliqueStart[c]:g.CliqueStart[c+1]] }

func (g *Graph) weight(v int32) int32 {
	if g.Weight == nil {
		return 1
	}
	return g.Weight[v]
}

func (g *Graph) waits(v int32) bool { return g.Waits != nil && g.Waits[v] }

// incidence lists the cliques of each vertex.
func (g *Graph) incidence() graph.Lists {
	cliqueAt := make([]int32, len(g.Member))
	for c := range int32(g.cliques()) {
		for k := g.CliqueStart[c]; k < g.CliqueStart[c+1]; k++ {
			cliqueAt[k] = c
		}
	}
	lists := graph.Group(g.Member, g.vertices())
	for i, k := range lists.Items {
		lists.Items[i] = cliqueAt[k]
	}
	return lists
}

// gate enforces Graph.Waits.
type gate struct {
	graph   *Graph
	pending []int32 // by vertex: the neighbours that it still waits for
}

func newGate(g *Graph) gate {
	t := gate{g, make([]int32, g.vertices())}
	for v, waits := range g.Waits {
		if !waits {
			continue
		}
		for _, u := range g.neighbours(int32(v)) {
			if !g.Waits[u] {
				t.pending[v]++
			}
		}
	}
	return t
}

func (t *gate) blocked(v int32) bool { return t.pending[v] > 0 }

// pass records that v is eliminated, and appends the vertices that this sets free.
func (t *gate) pass(v int32, freed []int32) []int32 {
	if t.graph.Waits == nil || t.graph.Waits[v] {
		return freed
	}
	for _, u := range t.graph.neighbours(v) {
		if t.graph.Waits[u] {
			if t.pending[u]--; t.pending[u] == 0 {
				freed = append(freed, u)
			}
		}
	}
	return freed
}
