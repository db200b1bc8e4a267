package backend_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
)

type vector = []float64

// line is the least 2x + 5y + 4 with x + y = 4, x <= 3 and y >= 0. It is 15, at x = (3, 1) and z = (-5, 3, 0).
func line() *backend.Problem {
	return &backend.Problem{
		C: vector{2, 5}, Offset: 4, A: backend.NewMatrix(vector{1, 1}, vector{1, 0}, vector{0, -1}), B: vector{4, 3, 0},
		Cones: backend.Cones{Zero: 1, Nonnegative: 2}, Lower: vector{-10, -10}, Upper: vector{10, 10},
	}
}

func TestAssessBelievesNoClaim(t *testing.T) {
	x, z := vector{3, 1}, vector{-5, 3, 0}
	for name, c := range map[string]struct {
		answer backend.Answer
		want   backend.Status
	}{
		"an optimum":                {backend.Answer{Claim: backend.Optimal, X: x, Z: z}, backend.Optimal},
		"an optimum called failure": {backend.Answer{Claim: backend.Failed, X: x, Z: z}, backend.Optimal},
		"a near one":                {backend.Answer{Claim: backend.Optimal, X: vector{2.9999, 1.0001}, Z: z}, backend.Inaccurate},
		"a dearer point":            {backend.Answer{Claim: backend.Optimal, X: vector{2, 2}, Z: z}, backend.Failed},
		"a point off the equality":  {backend.Answer{Claim: backend.Optimal, X: vector{0.5, 2}, Z: z}, backend.Failed},
		"wrong multipliers":         {backend.Answer{Claim: backend.Optimal, X: x, Z: vector{-2, 0, 0}}, backend.Failed},
		"no multipliers":            {backend.Answer{Claim: backend.Optimal, X: x}, backend.Failed},
		"NaN":                       {backend.Answer{Claim: backend.Optimal, X: vector{math.NaN(), 1}, Z: z}, backend.Failed},
		"the wrong length":          {backend.Answer{Claim: backend.Optimal, X: vector{3}, Z: vector{1}}, backend.Failed},
		"a false certificate":       {backend.Answer{Claim: backend.Infeasible, Z: vector{-1, 0, 0}}, backend.Failed},
		"one outside the cone":      {backend.Answer{Claim: backend.Infeasible, Z: vector{-1, 1, -1}}, backend.Failed},
		"a false ray":               {backend.Answer{Claim: backend.Unbounded, X: vector{1, -1}}, backend.Failed},
		"an early stop":             {backend.Answer{Claim: backend.Limit, X: vector{2, 2}, Z: z}, backend.Limit},
	} {
		s := backend.Assess(line(), &c.answer, backend.Options{})
		require.Equal(t, c.want, s.Status, name)
		require.LessOrEqual(t, s.LowerBound, 15.0, name)
	}
}

func TestAssessLeavesTheAnswerAsItWas(t *testing.T) {
	p := &backend.Problem{C: vector{1}, A: backend.NewMatrix(vector{-1}, vector{0}, vector{1}), B: vector{0, 1, 0},
		Cones: backend.Cones{Nonnegative: 1, SecondOrder: []int{2}}}
	answer := &backend.Answer{X: vector{0}, Z: vector{-1, 1, 3}}
	s := backend.Assess(p, answer, backend.Options{})
	require.Equal(t, vector{-1, 1, 3}, answer.Z)
	require.InDeltaSlice(t, vector{0, 3, 3}, s.Z, 1e-12)
}

func TestAssessProvesInfeasibility(t *testing.T) {
	p := line()
	p.B[2], p.Upper[1] = -11, 20 // y >= 11, so x <= -7
	p.Lower[0] = -6
	s := backend.Assess(p, &backend.Answer{Claim: backend.Failed, Z: vector{1, 0, 1}}, backend.Options{})
	require.Equal(t, backend.Infeasible, s.Status)
	require.Equal(t, math.Inf(1), s.LowerBound)

	p.Lower[0] = -7 // now one point of the box is feasible
	require.NotEqual(t, backend.Infeasible, backend.Assess(p, &backend.Answer{Z: vector{1, 0, 1}}, backend.Options{}).Status)
}

func TestAnOpenBoxProvesOnlyWhatRowsClose(t *testing.T) {
	p := line()
	p.Lower, p.Upper = nil, nil
	bound := func(z vector) float64 {
		return backend.Assess(p, &backend.Answer{X: vector{3, 1}, Z: z}, backend.Options{}).LowerBound
	}
	require.InDelta(t, 14, bound(vector{-4, 0, 0}), 1e-9, "the slopes lean on x <= 3 and y >= 0")
	require.Equal(t, math.Inf(-1), bound(vector{-1, 0, 0}), "nothing bounds x from below")
}

// Whatever a solver returns, the bound lies below the optimum. The data are small integers, so that the planted point
// lies exactly on the boundary of each cone and its cost is exact.
func TestBoundHoldsForAnyAnswer(t *testing.T) {
	// The cones of 1 zero row, 2 half lines, a second-order cone of 3, and a real and a Hermitian matrix of order 2.
	cones := backend.Cones{Zero: 1, Nonnegative: 2, SecondOrder: []int{3}, PSD: []int{2}, Hermitian: []int{2}}
	slacks := vector{0, 0, 2, 5, 3, 4, 1, 0, 0, 0, 0, 0, 3}
	planted := vector{-3, 1, 0, 5, -3, -4, 0, 0, 2, 7, 0, 0, 0}
	testnet.Check(t, 300, func(t *rapid.T) {
		integers := func(n int) (v vector) {
			for _, i := range rapid.SliceOfN(rapid.IntRange(-4, 4), n, n).Draw(t, "integers") {
				v = append(v, float64(i))
			}
			return v
		}
		const n = 4
		x, rows := integers(n), make([]vector, len(slacks))
		p := &backend.Problem{C: make(vector, n), Cones: cones, Lower: vector{-4, -4, -4, -4}, Upper: vector{4, 4, 4, 4}}
		cost := 0.0
		if rapid.Bool().Draw(t, "quadratic") {
			p.P = backend.NewMatrix(vector{2, 1}, vector{0, 2}, vector{0, 0, 4}, nil)
			p.C = vector{-2*x[0] - x[1], -x[0] - 2*x[1], -4 * x[2], 0}
			cost = x[0]*x[0] + x[0]*x[1] + x[1]*x[1] + 2*x[2]*x[2]
		}
		for i := range rows {
			rows[i], p.B = integers(n), append(p.B, slacks[i])
			for j, a := range rows[i] {
				p.B[i] += a * x[j]
				p.C[j] -= a * planted[i]
			}
		}
		p.A = backend.NewMatrix(rows...)
		for j := range x {
			cost += p.C[j] * x[j]
		}
		noise := math.Pow(10, float64(rapid.IntRange(-17, 3).Draw(t, "noise")))
		shake := func(v vector) (out vector) {
			for _, x := range v {
				out = append(out, x+noise*rapid.Float64Range(-1, 1).Draw(t, "shake"))
			}
			return out
		}
		s := backend.Assess(p, &backend.Answer{X: shake(x), Z: shake(planted)}, backend.Options{})
		require.NotEqual(t, backend.Infeasible, s.Status)
		require.LessOrEqual(t, s.LowerBound, cost)
		if noise < 1e-12 {
			require.InDelta(t, cost, s.LowerBound, 1e-8)
		}
	})
}

// The multipliers of min x + 0y with x = y prove nothing, since rounding leaves y a slope of either sign. The cost alone does.
func TestAnOptimumInAnOpenBoxKeepsTheBoundOfItsCosts(t *testing.T) {
	inf := math.Inf(1)
	p := &backend.Problem{
		C: []float64{1, 0}, A: backend.NewMatrix([]float64{1, -1}, []float64{-1, -1}), B: []float64{0, -4}, Cones: backend.Cones{Zero: 1, Nonnegative: 1},
		Lower: []float64{1, -inf}, Upper: []float64{5, inf},
	}
	s := backend.Assess(p, &backend.Answer{Claim: backend.Optimal, X: []float64{2, 2}, Z: []float64{-0.5, 0.5}}, backend.Options{})
	require.Equal(t, backend.Optimal, s.Status)
	require.InDelta(t, 1, s.LowerBound, 1e-12)
}
