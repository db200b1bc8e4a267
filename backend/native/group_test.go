package native_test

import (
	"context"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/num/isa"
)

func batcherOf(t *testing.T, base *backend.Problem) backend.Batcher {
	solver, err := native.Solver{}.Prepare(t.Context(), base, backend.Options{})
	require.NoError(t, err)
	return solver.(backend.Batcher)
}

// variants returns a base, and problems of its pattern with other loads, costs and coefficients.
func variants(t *testing.T) (base *backend.Problem, others []*backend.Problem) {
	base = relax(t, mesh(40), formulate.BranchFlow)
	for k := range 7 {
		q := *base
		q.B, q.Lower, q.Upper = slices.Clone(base.B), nil, nil
		for i := range q.B[:q.Cones.Zero] {
			q.B[i] *= 1 - 0.02*float64((i+k)%(k+2))
		}
		others = append(others, &q)
	}
	others[1].C, others[1].P.Value, others[2].A.Value = slices.Clone(base.C), slices.Clone(base.P.Value), slices.Clone(base.A.Value)
	for j := range base.C {
		others[1].C[j] *= 1 + 0.1*float64(j%3)
	}
	for k := range base.P.Value {
		others[1].P.Value[k] *= 2
	}
	for k := range base.A.Start[3] {
		others[2].A.Value[k] *= 1.001
	}
	end := base.Cones.Zero + base.Cones.Nonnegative // its last half lines say 0 >= 0
	clear(others[2].B[end-3 : end])
	clear(others[2].A.Value[base.A.Start[end-3]:base.A.Start[end]])
	return base, append(others, base)
}

func TestGroupsFindTheOptima(t *testing.T) {
	base, problems := variants(t)
	var bySet [][]*backend.Answer
	for range isa.Each {
		answers := batcherOf(t, base).SolveAll(t.Context(), problems, backend.Options{})
		for k, p := range problems {
			require.NotNil(t, answers[k], k)
			together, alone := backend.Assess(p, answers[k], backend.Options{}), solve(t, native.Solver{}, p, backend.Options{})
			require.Equal(t, backend.Optimal, together.Status, k)
			require.InEpsilon(t, alone.Objective, together.Objective, 3e-7, k)
		}
		bySet = append(bySet, answers)
	}
	for _, answers := range bySet[1:] {
		require.Equal(t, bySet[1], answers, "the sets in assembly agree to the last bit")
		for k, a := range answers {
			require.Equal(t, bySet[0][k].Iterations, a.Iterations)
			require.InDeltaSlice(t, bySet[0][k].X, a.X, 1e-6)
		}
	}
}

func TestAnAnswerIsTheSameInAnyCompany(t *testing.T) {
	base, problems := variants(t)
	hopeless := *base
	hopeless.B = slices.Clone(base.B)
	for i := range hopeless.B[:base.Cones.Zero] {
		hopeless.B[i] *= 1e3
	}
	foreign, solver := relax(t, mesh(12), formulate.BranchFlow), batcherOf(t, base)
	want := solver.SolveAll(t.Context(), problems, backend.Options{})
	for k, p := range problems {
		require.Equal(t, want[k:k+1], solver.SolveAll(t.Context(), problems[k:k+1], backend.Options{}))
		require.Equal(t, []*backend.Answer{nil, nil, want[k]}, solver.SolveAll(t.Context(), []*backend.Problem{&hopeless, foreign, p}, backend.Options{}))
	}
}

func TestGroupsKeepToTheOptions(t *testing.T) {
	base, problems := variants(t)
	solver, none := batcherOf(t, base), make([]*backend.Answer, len(problems))
	require.Equal(t, none, solver.SolveAll(t.Context(), problems, backend.Options{MaxIterations: 1}))
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	require.Equal(t, none, solver.SolveAll(ended, problems, backend.Options{}))

	usual, rough := solver.SolveAll(t.Context(), problems, backend.Options{}), solver.SolveAll(t.Context(), problems, backend.Options{Tolerance: 1e-2})
	require.Less(t, rough[0].Iterations, usual[0].Iterations)

	chordal := relax(t, mesh(12), formulate.Chordal)
	require.Equal(t, 1, batcherOf(t, chordal).BatchSize())
	require.Equal(t, none[:1], batcherOf(t, chordal).SolveAll(t.Context(), []*backend.Problem{chordal}, backend.Options{}))
}

func TestAMemberStartsFromItsLevel(t *testing.T) {
	base := relax(t, mesh(40), formulate.BranchFlow)
	base.Lower, base.Upper = nil, nil
	lighter := *base
	lighter.B = slices.Clone(base.B)
	floats.Scale(0.82, lighter.B[:base.Cones.Zero])
	answers := batcherOf(t, base).SolveAll(t.Context(), []*backend.Problem{base, &lighter}, backend.Options{})
	require.Equal(t, backend.Optimal, backend.Assess(&lighter, answers[1], backend.Options{}).Status)
	require.LessOrEqual(t, answers[1].Iterations, answers[0].Iterations+1)
}
