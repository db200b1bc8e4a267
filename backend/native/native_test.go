package native_test

import (
	"context"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/backendtest"
	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network"
)

var _ backend.Preparer = native.Solver{}

func mesh(buses int) *network.Network {
	return testnet.Random(testnet.Shape{Seed: 1, Buses: buses, Loops: buses / 2}).Network
}

func relax(t testing.TB, net *network.Network, relaxation formulate.Relaxation) *backend.Problem {
	t.Helper()
	m, err := formulate.Build(net, formulate.Options{Relaxation: relaxation})
	require.NoError(t, err)
	return m.Problem
}

func solve(t *testing.T, solver backend.Solver, p *backend.Problem, opts backend.Options) *backend.Solution {
	t.Helper()
	s, err := backend.Solve(t.Context(), p, opts, solver)
	require.NoError(t, err)
	return s
}

func TestConformance(t *testing.T) { backendtest.Run(t, native.Solver{}) }

func TestPreparedSolverTakesAnyProblem(t *testing.T) {
	prepared, err := native.Solver{}.Prepare(t.Context(), relax(t, mesh(6), formulate.BranchFlow), backend.Options{})
	require.NoError(t, err)
	backendtest.Run(t, prepared)
}

func TestThreadsChangeNoBit(t *testing.T) {
	p := relax(t, mesh(90), formulate.Chordal)
	one := solve(t, native.Solver{}, p, backend.Options{Threads: 1})
	require.Equal(t, backend.Optimal, one.Status)
	require.Equal(t, one, solve(t, native.Solver{}, p, backend.Options{Threads: 3}))
}

func TestAnIterationAllocatesNothing(t *testing.T) {
	limited := testnet.Random(testnet.Shape{Seed: 1, Buses: 200, Loops: 100, Features: testnet.AllFeatures})
	for _, relaxation := range []formulate.Relaxation{formulate.BranchFlow, formulate.Chordal} {
		p := relax(t, limited.Network, relaxation)
		allocations := func() uint64 {
			var first, last runtime.MemStats
			a, err := native.Solver{}.Solve(t.Context(), p, backend.Options{Threads: 1, Progress: func(backend.Progress) {
				if runtime.ReadMemStats(&last); first.Mallocs == 0 {
					first = last
				}
			}})
			require.NoError(t, err)
			require.Greater(t, a.Iterations, 6)
			require.NotZero(t, last.Mallocs)
			return last.Mallocs - first.Mallocs
		}
		// The count includes what the runtime allocates for itself now and then.
		require.Zero(t, min(allocations(), allocations(), allocations()), relaxation)
	}
}

func TestCancellingKeepsABound(t *testing.T) {
	p := relax(t, mesh(30), formulate.Chordal)
	optimum := solve(t, native.Solver{}, p, backend.Options{})
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var seen []int
	last := optimum.Iterations - 3
	s, err := backend.Solve(ctx, p, backend.Options{Progress: func(at backend.Progress) {
		if seen = append(seen, at.Iteration); at.Iteration == last {
			cancel()
		}
	}}, native.Solver{})
	require.NoError(t, err)
	require.Equal(t, backend.Limit, s.Status)
	require.Len(t, seen, last)
	require.True(t, slices.IsSorted(seen))
	require.Less(t, s.LowerBound, optimum.Objective)
	require.InEpsilon(t, optimum.Objective, s.LowerBound, 0.05)
}

func TestTighterToleranceIsMet(t *testing.T) {
	s := solve(t, native.Solver{}, relax(t, mesh(30), formulate.BranchFlow), backend.Options{Tolerance: 1e-9})
	require.Equal(t, backend.Optimal, s.Status)
	require.InEpsilon(t, s.Objective, s.LowerBound, 1e-9)
}

func TestPreparedSolverIsQuickerAndForgets(t *testing.T) {
	scenario := func(relaxation formulate.Relaxation, scale float64) *backend.Problem {
		net := mesh(40)
		for i := range net.Buses {
			net.Buses[i].Pd *= scale
		}
		return relax(t, net, relaxation)
	}
	for _, relaxation := range []formulate.Relaxation{formulate.BranchFlow, formulate.Chordal} {
		prepared, err := native.Solver{}.Prepare(t.Context(), scenario(relaxation, 1), backend.Options{})
		require.NoError(t, err)
		near := scenario(relaxation, 0.999)
		warm, cold := solve(t, prepared, near, backend.Options{}), solve(t, native.Solver{}, near, backend.Options{})
		require.Equal(t, backend.Optimal, warm.Status)
		require.InEpsilon(t, cold.Objective, warm.Objective, 1e-6)
		require.Less(t, warm.Iterations, cold.Iterations)

		require.Equal(t, backend.Infeasible, solve(t, prepared, scenario(relaxation, 1000), backend.Options{}).Status)
		require.Equal(t, warm, solve(t, prepared, near, backend.Options{}))
	}
}

// The least value of c'x over |x - centre| <= 1 and u'(x - centre) >= 0, for a unit vector u with c'u > 0, is
// c'centre - |c - u u'c|. The cone is long and the row is wide, so both must be lowered.
func TestLongConesAndWideRows(t *testing.T) {
	const n = 100
	r := rand.New(rand.NewPCG(1, 2))
	p := &backend.Problem{A: backend.Matrix{Start: []int{0, n, n}}, B: []float64{0, 1}, Cones: backend.Cones{Nonnegative: 1, SecondOrder: []int{n + 1}}}
	u := 1 / math.Sqrt(n)
	for j := range n {
		p.A.Column, p.A.Value = append(p.A.Column, j), append(p.A.Value, -u)
	}
	var atCentre, along, squares float64
	for j := range n {
		c, centre := r.NormFloat64()+1, r.NormFloat64()
		p.C, p.B = append(p.C, c), append(p.B, centre)
		p.A.Column, p.A.Value, p.A.Start = append(p.A.Column, j), append(p.A.Value, 1), append(p.A.Start, n+j+1)
		atCentre, along, squares = atCentre+c*centre, along+c*u, squares+c*c
	}
	for _, centre := range p.B[2:] {
		p.B[0] -= u * centre
	}
	for _, guess := range [][]float64{nil, make([]float64, n)} {
		p.Guess = guess
		s := solve(t, native.Solver{}, p, backend.Options{})
		require.Equal(t, backend.Optimal, s.Status)
		require.InEpsilon(t, atCentre-math.Sqrt(squares-along*along), s.Objective, 1e-6)
	}
}

// Ratings that the guess is far from come to bind on the way, and must enter without a new start.
func TestLimitsInReserveAreAdmitted(t *testing.T) {
	const n = 50
	p := &backend.Problem{A: backend.Matrix{Start: []int{0}}, Guess: make([]float64, 2*n), Cones: backend.Cones{Nonnegative: 4 * n}}
	row := func(b, value float64, columns ...int) {
		p.B, p.A.Column = append(p.B, b), append(p.A.Column, columns...)
		p.A.Value, p.A.Start = append(p.A.Value, slices.Repeat([]float64{value}, len(columns))...), append(p.A.Start, len(p.A.Column))
	}
	for j := range 2 * n { // the most of the sum over a square
		p.C, p.Lower, p.Upper = append(p.C, -1), append(p.Lower, -1), append(p.Upper, 1)
		row(1, 1, j)
		row(1, -1, j)
	}
	want := 0.0
	for k := range n { // and over a disc, which is smaller, or larger, or far
		radius := []float64{0.5, 1.5, 100}[k%3]
		row(radius, 0)
		row(0, 1, 2*k)
		row(0, 1, 2*k+1)
		p.Cones.SecondOrder, want = append(p.Cones.SecondOrder, 3), want-min(math.Sqrt2*radius, 2)
	}
	s := solve(t, native.Solver{}, p, backend.Options{})
	require.Equal(t, backend.Optimal, s.Status)
	require.Contains(t, s.Settings, "reserve")
	require.InEpsilon(t, want, s.Objective, 1e-6)
	require.InDelta(t, math.Sqrt2, s.Z[4*n], 1e-5)
	require.Zero(t, s.Z[4*n+6])

	p.Copies = n
	require.Positive(t, solve(t, native.Solver{}, p, backend.Options{}).Z[4*n+6], "a stack holds nothing in reserve")
}

// The base leaves its coupling rows far from binding, so they are held in reserve, and a variant must still meet them.
func TestPreparedSolverAdmitsWhatItHeld(t *testing.T) {
	problem := func(limit float64) *backend.Problem { // the most x + 2y, with x, y in [0, 1] and x + ky <= limit
		rows, b := [][]float64{{1, 0}, {0, 1}, {-1, 0}, {0, -1}}, []float64{1, 1, 0, 0}
		for _, k := range []float64{0.25, 0.5, 1} {
			rows, b = append(rows, []float64{1, k}), append(b, limit)
		}
		return &backend.Problem{
			C: []float64{-1, -2}, A: backend.NewMatrix(rows...), B: b, Cones: backend.Cones{Nonnegative: len(b)},
			Lower: []float64{0, 0}, Upper: []float64{1, 1}, Guess: []float64{0.5, 0.5},
		}
	}
	prepared, err := native.Solver{}.Prepare(t.Context(), problem(100), backend.Options{})
	require.NoError(t, err)
	far, near := solve(t, prepared, problem(50), backend.Options{}), solve(t, prepared, problem(1.5), backend.Options{})
	require.Equal(t, []backend.Status{backend.Optimal, backend.Optimal}, []backend.Status{far.Status, near.Status})
	require.Equal(t, []float64{0, 0, 0}, far.Z[4:], "rows in reserve have no multiplier")
	require.InDelta(t, -3, far.Objective, 1e-6)
	require.InDelta(t, -2.5, near.Objective, 1e-6)
	require.Equal(t, backend.Infeasible, solve(t, prepared, problem(-1), backend.Options{}).Status)
}
