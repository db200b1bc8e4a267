package ecos_test

import (
	"context"
	"math"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/ecos"
	"github.com/coneflow/coneflow/internal/conic/dl/dltest"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
)

func TestMain(m *testing.M) { dltest.Main(m, ecos.Solver{}) }

var matrix = backend.NewMatrix

type vector = []float64

// everyCone minimises t + 3u + 4v with t >= exp(w), w = 1, |(u, v)| <= 2 and t <= 10. The optimum is e - 10.
func everyCone() *ecos.Problem {
	return &ecos.Problem{
		C: vector{1, 3, 4, 0}, A: matrix(vector{0, 0, 0, 1}), B: vector{1},
		G:     matrix(vector{1}, nil, vector{0, -1}, vector{0, 0, -1}, vector{0, 0, 0, -1}, vector{-1}, nil),
		H:     vector{10, 2, 0, 0, 0, 0, 1},
		Cones: ecos.Cones{Nonnegative: 1, SecondOrder: []int{3}, Exponential: 1},
	}
}

func solve(ctx context.Context, t *testing.T, p *ecos.Problem, settings ecos.Settings) *ecos.Result {
	t.Helper()
	testenv.Require(t, ecos.Solver{})
	result, err := ecos.Solve(ctx, p, settings)
	require.NoError(t, err)
	return result
}

func TestEveryCone(t *testing.T) {
	p := everyCone()
	r := solve(t.Context(), t, p, ecos.Settings{})
	require.Equal(t, ecos.Optimal, r.Status)
	assert.InDelta(t, math.E-10, r.PrimalObjective, 1e-6)
	assert.InDelta(t, math.E-10, r.DualObjective, 1e-6)
	assert.InDeltaSlice(t, vector{math.E, -1.2, -1.6, 1}, r.X, 1e-4)
	assert.InDeltaSlice(t, vector{10 - math.E, 2, -1.2, -1.6, 1, math.E, 1}, r.S, 1e-4)
	assert.InDeltaSlice(t, vector{-math.E}, r.Y, 1e-3)
	assert.InDeltaSlice(t, vector{0, 5, 3, 4, -math.E, 1, 0}, r.Z, 1e-3)
	assert.Less(t, max(r.PrimalResidual, r.DualResidual), 1e-8)
	assert.Equal(t, everyCone(), p, "the problem was changed")
}

func TestEitherKindOfConstraintMayBeAbsentOrEmpty(t *testing.T) {
	for _, p := range []*ecos.Problem{
		{C: vector{1}, A: matrix(vector{2}), B: vector{6}},
		{C: vector{1}, G: matrix(vector{-2}), H: vector{-6}, Cones: ecos.Cones{Nonnegative: 1}},
		{C: vector{1}, G: matrix(vector{-2}), H: vector{-6}, Cones: ecos.Cones{SecondOrder: []int{1}}},
		{C: vector{1}, A: matrix(vector{2}), B: vector{6}, G: matrix(nil, nil), H: vector{2, 1}, Cones: ecos.Cones{SecondOrder: []int{2}}},
		{C: vector{1}, A: matrix(nil), B: vector{0}, G: matrix(vector{-2}), H: vector{-6}, Cones: ecos.Cones{Nonnegative: 1}},
	} {
		r := solve(t.Context(), t, p, ecos.Settings{})
		require.Equal(t, ecos.Optimal, r.Status)
		assert.InDeltaSlice(t, vector{3}, r.X, 1e-6)
		assert.Equal(t, []int{len(p.B), len(p.H), len(p.H)}, []int{len(r.Y), len(r.Z), len(r.S)})
	}
}

func TestCertificates(t *testing.T) {
	p := everyCone()
	p.H[0] = 2 // t <= 2 < e
	r := solve(t.Context(), t, p, ecos.Settings{})
	require.Equal(t, ecos.Infeasible, r.Status)
	assert.Negative(t, p.B[0]*r.Y[0]+p.H[0]*r.Z[0]+p.H[1]*r.Z[1]+p.H[6]*r.Z[6])

	r = solve(t.Context(), t, &ecos.Problem{C: vector{1}, G: matrix(vector{1}), H: vector{1}, Cones: ecos.Cones{Nonnegative: 1}}, ecos.Settings{})
	require.Equal(t, ecos.Unbounded, r.Status)
	assert.Negative(t, r.X[0])
}

func TestEachSettingReachesECOS(t *testing.T) {
	const loose = 1e9
	dltest.EachSetting(t, map[string]ecos.Settings{
		"FeasibilityTolerance":        {FeasibilityTolerance: 1e-2, AbsoluteTolerance: 1},
		"AbsoluteTolerance":           {FeasibilityTolerance: 1e-2, AbsoluteTolerance: 1},
		"RelativeTolerance":           {FeasibilityTolerance: 1e-2, RelativeTolerance: 1},
		"ReducedFeasibilityTolerance": {MaxIterations: 3, ReducedFeasibilityTolerance: loose, ReducedAbsoluteTolerance: loose},
		"ReducedAbsoluteTolerance":    {MaxIterations: 3, ReducedFeasibilityTolerance: loose, ReducedAbsoluteTolerance: loose},
		"ReducedRelativeTolerance":    {MaxIterations: 3, ReducedFeasibilityTolerance: loose, ReducedRelativeTolerance: loose},
		"MaxIterations":               {MaxIterations: 3},
		"StepFraction":                {StepFraction: 0.5},
		"PivotThreshold":              {PivotThreshold: 1e-2},
		"Regularization":              {PivotThreshold: 1e-2, Regularization: 1e-2},
		"RefinementSteps":             {RefinementSteps: -1},
		"MaxBacktracks":               {MaxBacktracks: 1},
		"BacktrackFactor":             {BacktrackFactor: 0.3},
	}, []string{"Centrality", "Log", "Progress"}, func(s ecos.Settings) any {
		r := solve(t.Context(), t, everyCone(), s)
		return []any{r.Status, r.X}
	})
}

func TestBadInputIsAnErrorThatNamesIt(t *testing.T) {
	for text, spoil := range map[string]func(*ecos.Problem, *ecos.Settings){
		"no variables":          func(p *ecos.Problem, _ *ecos.Settings) { p.C = nil },
		"entry 0 of b is NaN":   func(p *ecos.Problem, _ *ecos.Settings) { p.B[0] = math.NaN() },
		"with G for A":          func(p *ecos.Problem, _ *ecos.Settings) { p.G.Column[0] = 4 },
		"the cones take 8 rows": func(p *ecos.Problem, _ *ecos.Settings) { p.Cones.Nonnegative++ },
		"-1 exponential cones":  func(p *ecos.Problem, _ *ecos.Settings) { p.Cones.Exponential = -1 },
		"StepFraction is 1":     func(_ *ecos.Problem, s *ecos.Settings) { s.StepFraction = 1 },
		"MaxIterations is -1":   func(_ *ecos.Problem, s *ecos.Settings) { s.MaxIterations = -1 },
		"Centrality is NaN":     func(_ *ecos.Problem, s *ecos.Settings) { s.Centrality = math.NaN() },
	} {
		p, settings := everyCone(), ecos.Settings{}
		spoil(p, &settings)
		_, err := ecos.Solve(t.Context(), p, settings)
		assert.ErrorContains(t, err, text)
	}
}

func TestProgressShowsTheIterates(t *testing.T) {
	p := everyCone()
	var iterations int
	var kept func() ecos.Point
	r := solve(t.Context(), t, p, ecos.Settings{Progress: func(s ecos.Statistics, point func() ecos.Point) {
		iterations, kept = iterations+1, point
		assert.Equal(t, iterations, s.Iterations)
		x := point().X
		assert.InDelta(t, s.PrimalObjective, x[0]+3*x[1]+4*x[2], 1e-9)
	}})
	assert.Equal(t, r.Iterations, iterations)
	assert.Zero(t, kept(), "the solve is over, and its memory freed")
}

func TestCancellingKeepsTheIterateAndStopsNoOtherSolve(t *testing.T) {
	alone := solve(t.Context(), t, everyCone(), ecos.Settings{})
	ctx, cancel := context.WithCancel(t.Context())
	var beside *ecos.Result
	r := solve(ctx, t, everyCone(), ecos.Settings{Progress: func(s ecos.Statistics, _ func() ecos.Point) {
		if s.Iterations == 8 {
			cancel()
			beside = solve(t.Context(), t, everyCone(), ecos.Settings{})
		}
	}})
	assert.Equal(t, ecos.Interrupted, r.Status)
	assert.LessOrEqual(t, r.Iterations, 8)
	assert.InDeltaSlice(t, alone.X, r.X, 0.1)
	assert.Equal(t, alone.Point, beside.Point)

	r = solve(ctx, t, everyCone(), ecos.Settings{})
	assert.Equal(t, ecos.Interrupted, r.Status)
	assert.Zero(t, r.Point)
}

func TestGoKeepsTheInterruptSignal(t *testing.T) {
	received := false
	r := solve(t.Context(), t, everyCone(), ecos.Settings{Progress: func(s ecos.Statistics, _ func() ecos.Point) {
		received = received || s.Iterations == 1 && dltest.Interrupt(t)
	}})
	assert.True(t, received)
	assert.Equal(t, ecos.Optimal, r.Status)
}

func TestEachGoroutineGetsItsOwnLog(t *testing.T) {
	testenv.Require(t, ecos.Solver{})
	logs := make([]strings.Builder, 8)
	var group sync.WaitGroup
	for i := range logs {
		group.Go(func() {
			_, err := ecos.Solve(t.Context(), everyCone(), ecos.Settings{Log: &logs[i]})
			assert.NoError(t, err)
		})
	}
	group.Wait()
	for i := range logs {
		assert.Equal(t, 1, strings.Count(logs[i].String(), "OPTIMAL"), logs[i].String())
	}
}

func TestLeaks(t *testing.T) {
	testenv.Require(t, ecos.Solver{})
	quadratic := &backend.Problem{P: matrix(vector{2}), C: vector{1}, A: matrix(vector{-1}), B: vector{-1}, Cones: backend.Cones{Nonnegative: 1}}
	dltest.NoLeak(t, map[string]dltest.Call{
		"solved": func(ctx context.Context, _ func()) error {
			_, err := ecos.Solve(ctx, everyCone(), ecos.Settings{})
			return err
		},
		"cancelled": func(ctx context.Context, cancel func()) error {
			_, err := ecos.Solve(ctx, everyCone(), ecos.Settings{Progress: func(ecos.Statistics, func() ecos.Point) { cancel() }})
			return err
		},
		"cancelled at any time": func(ctx context.Context, cancel func()) error {
			go cancel()
			_, err := ecos.Solve(ctx, everyCone(), ecos.Settings{})
			return err
		},
		"as a backend": func(ctx context.Context, _ func()) error {
			_, err := ecos.Solver{}.Solve(ctx, quadratic, backend.Options{})
			return err
		},
	})
}
