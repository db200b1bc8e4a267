package order

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/testkit/testenv"
)

var orderings = map[string]func(Graph) []int32{
	"MinimumDegree": MinimumDegree, "ApproximateFill": ApproximateFill, "MinimumFill": MinimumFill,
}

// sets is a graph on which elimination is done by its definition.
type sets []map[int32]bool

func newSets(n int) sets {
	s := make(sets, n)
	for v := range s {
		s[v] = map[int32]bool{}
	}
	return s
}

func (s sets) join(vertices ...int32) {
	for _, a := range vertices {
		for _, b := range vertices {
			if a != b {
				s[a][b] = true
			}
		}
	}
}

func (s sets) neighbours(v int32) []int32 { return slices.Sorted(maps.Keys(s[v])) }

func (s sets) graph() Graph {
	g := Graph{Start: []int32{0}}
	for v := range int32(len(s)) {
		g.Adjacent = append(g.Adjacent, s.neighbours(v)...)
		g.Start = append(g.Start, int32(len(g.Adjacent)))
	}
	return g
}

func setsOf(g Graph) sets {
	s := newSets(g.vertices())
	for v := range int32(len(s)) {
		for _, u := range g.neighbours(v) {
			s.join(u, v)
		}
	}
	for c := range int32(g.cliques()) {
		s.join(g.clique(c)...)
	}
	return s
}

func (s sets) fill(g *Graph, v int32) (fill int32) {
	for a := range s[v] {
		for b := range s[v] {
			if a < b && !s[a][b] {
				fill += g.weight(a) * g.weight(b)
			}
		}
	}
	return fill
}

func (s sets) eliminate(v int32) {
	s.join(s.neighbours(v)...)
	for u := range s[v] {
		delete(s[u], v)
	}
}

func totalFill(g Graph, sequence []int32) (fill int32) {
	s := setsOf(g)
	for _, v := range sequence {
		fill += s.fill(&g, v)
		s.eliminate(v)
	}
	return fill
}

func (g *Graph) addClique(members []int32) {
	if g.CliqueStart == nil {
		g.CliqueStart = []int32{0}
	}
	g.Member = append(g.Member, members...)
	g.CliqueStart = append(g.CliqueStart, int32(len(g.Member)))
}

// randomGraph has weights, cliques and, if it is large enough, a hub.
func randomGraph(seed, n int) (Graph, *rand.Rand) {
	rng, s := rand.New(rand.NewPCG(uint64(seed), 3)), newSets(n)
	for range rng.IntN(2*n + 1) {
		s.join(rng.Int32N(int32(n)), rng.Int32N(int32(n)))
	}
	for v := 0; v < n && seed%3 == 0; v++ {
		s.join(int32(n/2), int32(v))
	}
	g := s.graph()
	for range rng.IntN(n/4 + 1) {
		var members []int32
		for _, v := range rng.Perm(n)[:1+rng.IntN(min(n, 6))] {
			members = append(members, int32(v))
		}
		g.addClique(members)
	}
	for range n {
		g.Weight = append(g.Weight, 1+rng.Int32N(4))
	}
	return g, rng
}

func grid(side int32) Graph {
	s := newSets(int(side * side))
	for v := range side * side {
		if v%side > 0 {
			s.join(v, v-1)
		}
		if v >= side {
			s.join(v, v-side)
		}
	}
	return s.graph()
}

func TestOrdersArePermutationsThatKeepTheWaits(t *testing.T) {
	for seed := range 150 * testenv.Times(t) {
		g, rng := randomGraph(seed, seed%150)
		for range g.vertices() * (seed % 2) {
			g.Waits = append(g.Waits, rng.IntN(3) == 0)
		}
		for name, ordering := range orderings {
			sequence, done := ordering(g), make([]bool, g.vertices())
			require.Len(t, sequence, len(done), name)
			for _, v := range sequence {
				early := g.waits(v) && slices.ContainsFunc(g.neighbours(v), func(u int32) bool { return !g.waits(u) && !done[u] })
				require.False(t, done[v] || early, name)
				done[v] = true
			}
			require.Equal(t, sequence, ordering(g), name)
		}
	}
}

func TestMinimumFillTakesTheLeastFillAtEveryStep(t *testing.T) {
	for seed := range 40 * testenv.Times(t) {
		g, _ := randomGraph(seed, seed%40)
		s, sequence := setsOf(g), MinimumFill(g)
		for k, v := range sequence {
			least := s.fill(&g, v)
			require.False(t, slices.ContainsFunc(sequence[k:], func(u int32) bool { return s.fill(&g, u) < least }))
			s.eliminate(v)
		}
	}
}

func TestTreesGetNoFill(t *testing.T) {
	rng, s := rand.New(rand.NewPCG(1, 1)), newSets(500)
	for v := int32(1); int(v) < len(s); v++ {
		s.join(v, rng.Int32N(v))
	}
	for name, ordering := range orderings {
		require.Zero(t, totalFill(s.graph(), ordering(s.graph())), name)
	}
}

func TestATreeOfCliquesGetsAlmostNoFill(t *testing.T) {
	var fill, vertices int32
	for seed := range testenv.Seeds(t, 20) {
		rng, cliques, n := rand.New(rand.NewPCG(seed, 1)), [][]int32{nil}, int32(0)
		var g Graph
		for range 40 {
			members := slices.DeleteFunc(slices.Clone(cliques[rng.IntN(len(cliques))]), func(int32) bool { return rng.IntN(3) == 0 })
			for range 1 + rng.IntN(5) {
				members, n = append(members, n), n+1
			}
			cliques = append(cliques, members)
			g.addClique(members)
		}
		g.Start = make([]int32, n+1)
		require.Zero(t, totalFill(g, MinimumFill(g)))
		fill, vertices = fill+totalFill(g, ApproximateFill(g)), vertices+n
	}
	require.Less(t, fill, vertices/50)
}

func TestAGridGetsFarLessFillThanItsBand(t *testing.T) {
	g := grid(24)
	band := totalFill(g, slices.Sorted(slices.Values(MinimumDegree(g))))
	for name, ordering := range orderings {
		require.Less(t, totalFill(g, ordering(g)), band/2, name)
	}
}

func TestOrderingsCanBeCancelled(t *testing.T) {
	g, polls := grid(150), 0
	g.Cancel = func() bool { polls++; return true }
	for name, ordering := range orderings {
		require.Nil(t, ordering(g), name)
	}
	require.Equal(t, len(orderings), polls)
}
