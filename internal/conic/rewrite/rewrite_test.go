package rewrite_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/internal/conic/rewrite"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
)

var matrix = backend.NewMatrix

// randomProblem has every kind of cone with 0 well inside, a ball that bounds it, and a dense P of the given rank.
func randomProblem(seed uint64, rank int) *backend.Problem {
	const n = 5
	random := rand.New(rand.NewPCG(seed, 0))
	normal := func() []float64 {
		v := make([]float64, n)
		for j := range v {
			v[j] = random.NormFloat64()
		}
		return v
	}
	p := &backend.Problem{
		C: normal(), Offset: 7, Guess: normal(), Lower: slices.Repeat([]float64{-3}, n), Upper: slices.Repeat([]float64{3}, n),
		Cones: backend.Cones{Zero: 1, Nonnegative: 2, SecondOrder: []int{n + 1}, PSD: []int{2}, Hermitian: []int{3, 1, 2}},
		B:     slices.Concat([]float64{0, 1, 1}, []float64{3, 0, 0, 0, 0, 0}, []float64{1, 0, 1}, []float64{1, 0, 0, 0, 0, 1, 0, 0, 1}, []float64{1}, []float64{1, 0, 0, 1}),
	}
	rows := make([][]float64, len(p.B))
	for i := range rows {
		rows[i] = normal()
	}
	rows[3] = nil
	upper := make([][]float64, n)
	for j := range n {
		rows[4+j], upper[j] = append(make([]float64, j), 1), make([]float64, n)
	}
	for range rank {
		v := normal()
		for i := range n {
			for j := i; j < n; j++ {
				upper[i][j] += v[i] * v[j]
			}
		}
	}
	p.A, p.P = matrix(rows...), matrix(upper...)
	return p
}

// What is optimal for the rewritten problem must be judged optimal for the original, multipliers and bound included.
func TestTheWayBackLeadsToAnOptimum(t *testing.T) {
	linear := func(p *backend.Problem) (*backend.Problem, rewrite.Back) {
		q, back, err := rewrite.Linear(p)
		require.NoError(t, err)
		assert.Empty(t, q.P.Value)
		return q, back
	}
	type kind struct {
		rewrite func(*backend.Problem) (*backend.Problem, rewrite.Back)
		unit    float64
	}
	for name, k := range map[string]kind{
		"Linear": {linear, 1},
		"Real":   {rewrite.Real, 1},
		"Cost":   {func(p *backend.Problem) (*backend.Problem, rewrite.Back) { return rewrite.Cost(p, 40) }, 40},
		"all": {func(p *backend.Problem) (*backend.Problem, rewrite.Back) {
			p, first := rewrite.Cost(p, 0.1)
			p, second := linear(p)
			p, third := rewrite.Real(p)
			assert.Empty(t, p.Cones.Hermitian)
			return p, third.After(second.After(first))
		}, 0.1},
	} {
		for seed := range 12 * testenv.Times(t) {
			p := randomProblem(uint64(seed), seed%6)
			q, back := k.rewrite(p)
			require.Equal(t, randomProblem(uint64(seed), seed%6), p, "%s changed its input", name)
			rewritten, err := backend.Solve(t.Context(), q, backend.Options{Tolerance: 1e-8}, native.Solver{})
			require.NoError(t, err)
			x, z := back(rewritten.X, rewritten.Z)
			s := backend.Assess(p, &backend.Answer{Claim: backend.Optimal, X: x, Z: z}, backend.Options{Tolerance: 1e-4})
			assert.Equal(t, backend.Optimal, s.Status, "%s, seed %d: %+v", name, seed, s.Residuals)
			assert.InEpsilon(t, s.Objective, k.unit*rewritten.Objective, 1e-6, "%s, seed %d", name, seed)

			x, z = back(nil, nil)
			assert.True(t, x == nil && z == nil, "%s made a point of nothing", name)
		}
	}
}

func TestRealEmbedsByColumns(t *testing.T) {
	p := &backend.Problem{C: []float64{1}, A: matrix(nil, nil, nil, nil), B: []float64{1, 2, 3, 4}, Cones: backend.Cones{Hermitian: []int{2}}}
	q, _ := rewrite.Real(p)
	assert.Equal(t, backend.Cones{PSD: []int{4}}, q.Cones)
	assert.Equal(t, []float64{1, 2, 0, 3, 4, -3, 0, 1, 2, 4}, q.B)
}

func TestLinearAddsOneConeForEachSquare(t *testing.T) {
	for rank := range 6 {
		p := randomProblem(1, rank)
		q, _, err := rewrite.Linear(p)
		require.NoError(t, err)
		assert.Len(t, q.C, len(p.C)+rank)
		assert.Len(t, q.Cones.SecondOrder, len(p.Cones.SecondOrder)+rank)
	}
}

func TestLinearRefusesWhatIsNotConvex(t *testing.T) {
	for _, upper := range []backend.Matrix{
		matrix([]float64{1, 2}, []float64{0, 1}),
		matrix([]float64{0, 1e-9}, []float64{0, 1}),
		matrix([]float64{1e-20, 2e-10}, []float64{0, 1}),
	} {
		_, _, err := rewrite.Linear(&backend.Problem{P: upper, C: []float64{1, 1}})
		require.ErrorContains(t, err, "not convex")
	}
}

func TestCostSize(t *testing.T) {
	assert.InDelta(t, 1, rewrite.CostSize(&backend.Problem{C: []float64{0}}), 0)
	assert.InDelta(t, 5, rewrite.CostSize(&backend.Problem{C: []float64{2, -5}}), 0)
	curved := &backend.Problem{C: []float64{2}, P: matrix([]float64{10}), Lower: []float64{0}, Upper: []float64{math.Inf(1)}, Guess: []float64{3}}
	assert.InDelta(t, 32, rewrite.CostSize(curved), 0)
	curved.Upper[0] = 0.5
	assert.InDelta(t, 7, rewrite.CostSize(curved), 0)
}

func TestTransposeAndRows(t *testing.T) {
	m := matrix([]float64{1, 0, 2}, nil, []float64{0, 0, 3})
	assert.Equal(t, matrix([]float64{1}, nil, []float64{2, 0, 3}, nil), rewrite.Transpose(m, 4))
	assert.Equal(t, matrix(nil, []float64{0, 0, 3}), rewrite.Rows(m, 1, 3))
	assert.Zero(t, rewrite.Rows(m, 2, 2).Rows())
}
