package order

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func fifthPower(neighbours int) float64 { return math.Pow(float64(neighbours), 5) }

func totalCost(g Graph, sequence []int32) (cost float64) {
	s := setsOf(g)
	for _, v := range sequence {
		cost += fifthPower(len(s[v]))
		s.eliminate(v)
	}
	return cost
}

func TestImproveNeverCostsMore(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for n := range 40 {
		s := newSets(n)
		for range random.IntN(3*n + 1) {
			s.join(random.Int32N(int32(n)), random.Int32N(int32(n)))
		}
		g := s.graph()
		greedy := MinimumFill(g)
		improved := Improve(g, greedy, fifthPower, 1e5)
		require.ElementsMatch(t, greedy, improved)
		require.LessOrEqual(t, totalCost(g, improved), totalCost(g, greedy))
	}
}

func TestImproveDissectsAMesh(t *testing.T) {
	const side = 20
	s := newSets(side * side)
	for v := range int32(side * side) {
		if v%side > 0 {
			s.join(v, v-1)
		}
		if v >= side {
			s.join(v, v-side)
		}
	}
	g := s.graph()
	greedy := MinimumFill(g)
	improved := Improve(g, greedy, fifthPower, 3e7)
	require.Less(t, totalCost(g, improved), 0.8*totalCost(g, greedy))
	require.Equal(t, improved, Improve(g, greedy, fifthPower, 3e7))
}

func TestMinimumCutFindsTheWaist(t *testing.T) {
	var h torso
	h.reset(9, 0)
	for _, e := range [][2]int32{{0, 3}, {1, 3}, {2, 3}, {0, 4}, {1, 4}, {2, 4}, {3, 5}, {4, 5}, {5, 6}, {5, 7}, {5, 8}, {0, 8}} {
		h.join(e[0], e[1])
	}
	require.Equal(t, []int32{0, 5}, slices.Collect(h.minimumCut(9, []int32{0, 1, 2}, []int32{6, 7, 8}).all))
}
