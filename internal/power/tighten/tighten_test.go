package tighten_test

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/relax"
	"github.com/coneflow/coneflow/internal/power/tighten"
	"github.com/coneflow/coneflow/internal/testkit/lifttest"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
)

// cheapest makes a point of a problem its cheapest one or nearly so, while the relaxation gains by burning power.
func cheapest(p *problem.Problem, at grid.Point, random *rand.Rand) {
	for u := range p.Units {
		unit, output := &p.Units[u], real(at.S[u])
		unit.CostP = grid.Cost{Quadratic: 3000, Linear: -6000*output - 2000*random.Float64()}
		unit.CostQ = grid.Cost{}
	}
}

// A wrong row or range looks like success if the cut-off is below the best cost. So it is above here, as it is when the
// AC point in hand is a poor one, and the better point must stay inside every program.
func TestABetterPointStaysInsideEveryRowAndBox(t *testing.T) {
	taken := map[string]int{}
	testnet.Check(t, 60, func(t *rapid.T) {
		c := testnet.Networks(6, testnet.AllFeatures).Draw(t, "case")
		p, err := problem.New(c.Network, problem.Options{})
		require.NoError(t, err)
		better, random := grid.Point{V: c.Voltages, S: c.Outputs}, rand.New(rand.NewPCG(c.Shape.Seed, 6))
		cheapest(p, better, random)
		testnet.AddRows(p, better, random)
		cost, steps := p.Cost(better), 0
		poor := cost + rapid.SampledFrom([]float64{2e-6, 1e-3, 0.2, math.Inf(1)}).Draw(t, "excess")*(1+math.Abs(cost))
		program, err := relax.Compile(p, relax.Plan{})
		require.NoError(t, err)
		require.NoError(t, tighten.Close(context.Background(), program, math.Inf(-1), tighten.Options{
			Solver: native.Solver{}, Cliques: rapid.Bool().Draw(t, "cliques"), Threads: 1, Target: 1e-6,
			Cost: func() float64 { return poor }, Descend: func(context.Context, grid.Point) {},
			Inspect: func(program *relax.Program, upTo float64) {
				require.GreaterOrEqual(t, upTo, cost)
				lifttest.RequireInside(t, program, better)
			},
			Step: func(name string, bound float64) bool {
				require.LessOrEqual(t, bound, cost+1e-9*math.Abs(cost))
				taken[name]++
				steps++
				return steps == 9
			},
		}))
	})
	for _, name := range []string{"envelopes", "ranges", "branching"} {
		assert.Greater(t, taken[name], 10, name)
	}
}

func TestTheStepsDoNotDependOnTheThreads(t *testing.T) {
	c := testnet.Random(testnet.Shape{Seed: 2, Buses: 7, Loops: 3, Features: testnet.Ratings})
	p, err := problem.New(c.Network, problem.Options{})
	require.NoError(t, err)
	at := grid.Point{V: c.Voltages, S: c.Outputs}
	cheapest(p, at, rand.New(rand.NewPCG(1, 1)))
	program, err := relax.Compile(p, relax.Plan{})
	require.NoError(t, err)
	first, err := backend.Solve(t.Context(), program.Conic, backend.Options{}, native.Solver{})
	require.NoError(t, err)
	var names []string
	bounds := func(threads int) (all []float64) {
		require.NoError(t, tighten.Close(t.Context(), program, first.LowerBound, tighten.Options{
			Solver: native.Solver{}, Cliques: true, Threads: threads, Target: 1e-6,
			Cost: func() float64 { return p.Cost(at) + 1000 }, Descend: func(context.Context, grid.Point) {},
			Step: func(name string, bound float64) bool {
				all, names = append(all, bound), append(names, name)
				return len(all) == 12
			},
		}))
		return all
	}
	assert.Equal(t, bounds(1), bounds(3))
	assert.Subset(t, names, []string{"ranges", "branching"})
}
