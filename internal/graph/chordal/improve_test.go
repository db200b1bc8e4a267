package chordal

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/coneflow/coneflow/internal/testkit/testnet"
)

// Few moves leave most nodes outside the core, and the sparsest graphs have islands and lone nodes.
func TestSearchOrdersEveryNode(t *testing.T) {
	testnet.Check(t, 200, func(t *rapid.T) {
		n, edges := drawGraph(t)
		sequence := Extend(n, edges).search(float64(rapid.SampledFrom([]int{0, 1, 8, 3000}).Draw(t, "moves")))
		slices.Sort(sequence)
		require.Len(t, slices.Compact(sequence), n)
	})
}

func eliminationFlops(e *Extension) (flops float64) {
	for _, c := range e.Cliques {
		flops += (math.Pow(float64(len(c.Nodes)), 6) - math.Pow(float64(c.Shared), 6)) / 3
	}
	return flops
}

func TestImprovedDissectsAMesh(t *testing.T) {
	const side = 30
	var edges [][2]int
	for v := range side * side {
		if v%side > 0 {
			edges = append(edges, [2]int{v - 1, v})
		}
		if v >= side {
			edges = append(edges, [2]int{v - side, v})
		}
	}
	greedy := Extend(side*side, edges)
	improved := greedy.Improved()
	require.Less(t, eliminationFlops(improved), 0.8*eliminationFlops(greedy))
	requireCliqueTree(t, side*side, edges, improved.Cliques)
	require.Equal(t, improved, greedy.Improved())
	require.Same(t, improved, improved.Improved())
}
