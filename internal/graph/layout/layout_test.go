package layout

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/testkit/testenv"
)

func apart(a, b Point) float64 { return math.Hypot(a.X-b.X, a.Y-b.Y) }

func lattice(side int) (edges [][2]int) {
	for i := range side * side {
		if i%side > 0 {
			edges = append(edges, [2]int{i - 1, i})
		}
		if i >= side {
			edges = append(edges, [2]int{i - side, i})
		}
	}
	return edges
}

func TestLatticeComesOutFlat(t *testing.T) {
	const side = 30
	drawing := Place(side*side, lattice(side), nil, 1.5)
	require.False(t, drawing.Elbows)
	turn := func(i int) bool {
		a, b, c := drawing.Nodes[i], drawing.Nodes[i+1], drawing.Nodes[i+side]
		return (b.X-a.X)*(c.Y-a.Y) > (b.Y-a.Y)*(c.X-a.X)
	}
	for i := range side * (side - 1) {
		if i%side < side-1 {
			require.Equal(t, turn(0), turn(i), "the cell at %d is folded over", i)
		}
	}
	assert.Equal(t, drawing, Place(side*side, lattice(side), nil, 1.5))
}

func TestNodesLieApartAndInsideTheFrame(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for trial := range 200 * testenv.Times(t) {
		n := 1 + random.IntN(60)
		var edges [][2]int
		for i := 1; i < n; i++ {
			if random.IntN(12) > 0 {
				edges = append(edges, [2]int{i, max(i-1-random.IntN(5), 0)})
			}
		}
		for range trial % 2 * n / 4 {
			edges = append(edges, [2]int{random.IntN(n), random.IntN(n)})
		}
		drawing := Place(n, edges, []int{random.IntN(n)}, 1.5)
		require.True(t, drawing.Elbows || trial%2 == 1, "a small forest is a one-line diagram")
		for i, p := range drawing.Nodes {
			require.True(t, p.X >= 0 && p.Y >= 0 && p.X <= drawing.Size.X && p.Y <= drawing.Size.Y, "trial %d: %v", trial, p)
			for _, q := range drawing.Nodes[:i] {
				require.Greater(t, apart(p, q), 0.05, "trial %d", trial)
			}
		}
	}
}

func BenchmarkTenThousandNodes(b *testing.B) {
	edges := lattice(100)
	for b.Loop() {
		Place(10_000, edges, nil, 1.5)
	}
}
