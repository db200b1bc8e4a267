package chordal

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/coneflow/coneflow/internal/testkit/testnet"
)

func holds(c Clique, nodes ...int) bool {
	return !slices.ContainsFunc(nodes, func(v int) bool { return !slices.Contains(c.Nodes, v) })
}

func drawGraph(t *rapid.T) (n int, edges [][2]int) {
	n, density := rapid.IntRange(1, 25).Draw(t, "nodes"), rapid.IntRange(1, 8).Draw(t, "density")
	for i := range n {
		for j := range i {
			if rapid.IntRange(0, 15).Draw(t, "edge") >= 16-density {
				edges = append(edges, [2]int{j, i})
			}
		}
	}
	return n, edges
}

// A graph is chordal exactly when its maximal cliques form a tree in which those that hold a node are connected.
func requireCliqueTree(t require.TestingT, n int, edges [][2]int, cliques []Clique) {
	for _, e := range edges {
		require.True(t, slices.ContainsFunc(cliques, func(c Clique) bool { return holds(c, e[0], e[1]) }))
	}
	owners := make([]int, n)
	for k, c := range cliques {
		split := len(c.Nodes) - c.Shared
		for _, v := range c.Nodes[:split] {
			owners[v]++
		}
		if require.Equal(t, c.Shared == 0, c.Parent == none); c.Parent != none {
			require.Greater(t, c.Parent, k)
			require.True(t, holds(cliques[c.Parent], c.Nodes[split:]...))
		}
		for other := range cliques {
			require.Equal(t, other == k, holds(cliques[other], c.Nodes...), "clique %d is not maximal", k)
		}
	}
	require.Equal(t, slices.Repeat([]int{1}, n), owners)
}

func TestExtensionIsACliqueTree(t *testing.T) {
	testnet.Check(t, 300, func(t *rapid.T) {
		n, edges := drawGraph(t)
		requireCliqueTree(t, n, edges, Extend(n, edges).Cliques)
	})
}

func TestTreeNeedsNoFill(t *testing.T) {
	edges := [][2]int{{0, 1}, {1, 2}, {1, 3}, {3, 4}}
	e := Extend(5, edges)
	require.Len(t, e.Cliques, 4)
	require.True(t, e.Extends(5, edges))
	require.False(t, e.Extends(5, edges[1:]))
}

func TestOnlyCliquesThatOverlapAlmostWhollyMerge(t *testing.T) {
	// Two cliques of the given size that differ in one node each.
	count := func(size int) int {
		var edges [][2]int
		for i := range size + 1 {
			for j := range i {
				if i-j < size {
					edges = append(edges, [2]int{j, i})
				}
			}
		}
		return len(Extend(size+1, edges).Cliques)
	}
	require.Equal(t, 2, count(3))
	require.Equal(t, 1, count(8))
}
