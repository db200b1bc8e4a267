// Package chordal extends a graph to a chordal one and returns its maximal cliques as a tree.
//
// Eliminating a node joins its remaining neighbours. The graph with all those edges added is chordal, and each of its
// maximal cliques is some node with the neighbours that outlast it (Vandenberghe and Andersen, "Chordal Graphs and
// Semidefinite Optimization", 2015).
package chordal

import (
	"slices"

	"github.com/coneflow/coneflow/internal/graph"
	"github.com/coneflow/coneflow/internal/graph/order"
)

const none = -1

// Clique is a node of a clique tree.
type Clique struct {
	// Nodes ends with the Shared nodes that the parent also has. No clique nearer the root has any of the others.
	Nodes  []int
	Shared int
	Parent int // a later clique, or -1 for the root of a connected part
}

// Extension is a chordal graph that contains a given one.
type Extension struct {
	// Cliques are its maximal cliques, children before parents. Those that hold any one node form a subtree.
	Cliques []Clique

	nodes    int
	edges    [][2]int
	improved bool
}

// Extend returns a chordal extension of the graph with the given edges, which are distinct and join different nodes.
// It orders by minimum fill, and then merges each clique into its parent if [Cost] is the lower for it.
func Extend(nodes int, edges [][2]int) *Extension {
	g := adjacency(nodes, edges)
	return &Extension{Cliques: merge(eliminate(g, order.MinimumFill(g))), nodes: nodes, edges: edges}
}

// Extends reports whether e was made from exactly these arguments.
func (e *Extension) Extends(nodes int, edges [][2]int) bool {
	return e.nodes == nodes && slices.Equal(e.edges, edges)
}

func adjacency(nodes int, edges [][2]int) order.Graph {
	ends := make([]int32, 0, 2*len(edges))
	for _, e := range edges {
		ends = append(ends, int32(e[0]), int32(e[1]))
	}
	neighbours := graph.Adjacency(ends, nodes)
	return order.Graph{Start: neighbours.Start, Adjacent: neighbours.Items}
}

// eliminate returns the clique tree of an elimination order.
func eliminate(g order.Graph, sequence []int32) []Clique {
	n := len(sequence)
	step := make([]int, n)
	for k, v := range sequence {
		step[v] = k
	}
	// From here on a node goes by its step. later[k] are the neighbours that outlast k, and the first is its parent.
	later, children := make([][]int, n), make([][]int, n)
	seen, own := make([]int, n), make([][]int, n)
	for k, v := range sequence {
		note := func(j int) {
			if j > k && seen[j] != k+1 {
				seen[j], later[k] = k+1, append(later[k], j)
			}
		}
		for _, neighbour := range g.Adjacent[g.Start[v]:g.Start[v+1]] {
			note(step[neighbour])
		}
		for _, child := range children[k] {
			for _, j := range later[child] {
				note(j)
			}
		}
		// The clique of k is not maximal if it lies within that of a child, which then passes its own nodes up.
		for _, child := range children[k] {
			if len(later[child]) == len(later[k])+1 {
				own[k], own[child] = own[child], nil
				break
			}
		}
		own[k] = append(own[k], k)
		if slices.Sort(later[k]); len(later[k]) > 0 {
			children[later[k][0]] = append(children[later[k][0]], k)
		}
	}
	return collect(sequence, own, later)
}

// collect makes a clique of each step that still owns nodes.
func collect(sequence []int32, own, later [][]int) []Clique {
	var cliques []Clique
	holder := make([]int, len(sequence))
	for k := range sequence {
		if own[k] == nil {
			continue
		}
		for _, j := range own[k] {
			holder[j] = len(cliques)
		}
		cliques = append(cliques, Clique{Nodes: slices.Concat(own[k], later[k]), Shared: len(later[k]), Parent: none})
	}
	for i := range cliques {
		c := &cliques[i]
		if c.Shared > 0 {
			c.Parent = holder[c.Nodes[len(c.Nodes)-c.Shared]]
		}
		for at, j := range c.Nodes {
			c.Nodes[at] = int(sequence[j])
		}
	}
	return cliques
}

// merge moves each clique into its parent where that lowers the predicted cost.
func merge(cliques []Clique) []Clique {
	place := make([]int, len(cliques)) // among those kept, or none
	var kept []Clique
	for i, c := range cliques {
		if c.Parent != none {
			parent, own := &cliques[c.Parent], c.Nodes[:len(c.Nodes)-c.Shared]
			apart := cliqueFlops(len(c.Nodes), c.Shared) + cliqueFlops(len(parent.Nodes), parent.Shared)
			if cliqueFlops(len(parent.Nodes)+len(own), parent.Shared) < apart {
				parent.Nodes, place[i] = slices.Concat(own, parent.Nodes), none
				continue
			}
		}
		place[i], kept = len(kept), append(kept, c)
	}
	for i := len(cliques) - 1; i >= 0; i-- {
		if place[i] == none {
			place[i] = place[cliques[i].Parent]
		}
	}
	for i := range kept {
		if kept[i].Parent != none {
			kept[i].Parent = place[kept[i].Parent]
		}
	}
	return kept
}
