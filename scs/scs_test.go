package scs_test

import (
	"cmp"
	"context"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/conic/dl/dltest"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/scs"
)

func TestMain(m *testing.M) { dltest.Main(m, scs.Solver{}) }

var matrix = backend.NewMatrix

type vector = []float64

// on returns the row that makes s the variable j.
func on(j int) vector { return append(make(vector, j), -1) }

// everyCone has a variable for each kind of cone, whose optimal values are everyConeX.
func everyCone() *scs.Problem {
	const root2 = math.Sqrt2
	p := &scs.Problem{
		P: matrix(nil, vector{0, 2}, nil, nil, nil, nil, nil, nil), C: vector{1, 0, -1, 1, 1, 1, 1, -1},
		Cones: scs.Cones{
			Zero: 1, Nonnegative: 1, BoxLower: vector{math.Inf(-1)}, BoxUpper: vector{3}, SecondOrder: []int{3}, PSD: []int{3},
			Exponential: 1, DualExponential: 1, Power: vector{0.5},
		},
		B: vector{-1, -2, 2, 0, 0, 3, 4, 0, root2, 0, 0, root2, 0, 1, 1, 0, -1, 0, 0, 4, 9, 0},
	}
	p.A = matrix(on(0), on(1), nil, on(2), on(3), nil, nil, on(4), nil, nil, on(4), nil, on(4),
		nil, nil, on(5), nil, nil, on(6), nil, nil, on(7))
	return p
}

var everyConeX = vector{1, 2, 6, 5, math.Sqrt2, math.E, 1 / math.E, 6}

var (
	accurate = scs.Settings{AbsoluteTolerance: 1e-8, RelativeTolerance: 1e-8}
	endless  = scs.Settings{AbsoluteTolerance: 1e-300, RelativeTolerance: 1e-300, MaxIterations: math.MaxInt}
)

func solve(ctx context.Context, t *testing.T, p *scs.Problem, settings scs.Settings) *scs.Result {
	t.Helper()
	testenv.Require(t, scs.Solver{})
	result, err := scs.Solve(ctx, p, settings)
	require.NoError(t, err)
	return result
}

func TestEveryCone(t *testing.T) {
	p := everyCone()
	r := solve(t.Context(), t, p, accurate)
	require.Equal(t, scs.Solved, r.Status)
	assert.InDeltaSlice(t, everyConeX, r.X, 1e-5)
	assert.InDeltaSlice(t, vector{1, 4}, r.Y[:2], 1e-5)
	assert.InDeltaSlice(t, vector{5, 3, 4}, r.S[4:7], 1e-5)
	optimum := -2 + math.Sqrt2 + math.E + 1/math.E
	assert.InDeltaSlice(t, vector{optimum, optimum}, vector{r.PrimalObjective, r.DualObjective}, 1e-5)
	assert.Less(t, max(r.PrimalResidual, r.DualResidual, r.Gap), 1e-6)
	assert.Equal(t, everyCone(), p, "the problem was changed")
}

func TestNoRows(t *testing.T) {
	r := solve(t.Context(), t, &scs.Problem{P: matrix(vector{2}), C: vector{-6}}, accurate)
	assert.InDeltaSlice(t, vector{3}, r.X, 1e-6)
	assert.Empty(t, r.Y)
}

func infeasible() *scs.Problem { // x <= 1 and x >= 2, with more to do
	p := everyCone()
	p.A.Column[1] = 0
	return p
}

func TestCertificates(t *testing.T) {
	r := solve(t.Context(), t, infeasible(), scs.Settings{})
	require.Equal(t, scs.Infeasible, r.Status)
	assert.Nil(t, r.X)
	assert.Positive(t, r.Y[1])
	assert.InDelta(t, -r.Y[1], r.Y[0], 1e-6)

	r = solve(t.Context(), t, &scs.Problem{C: vector{1}, A: matrix(vector{1}), B: vector{1}, Cones: scs.Cones{Nonnegative: 1}}, scs.Settings{})
	require.Equal(t, scs.Unbounded, r.Status)
	assert.Nil(t, r.Y)
	assert.Negative(t, r.X[0])
}

func TestEachSettingReachesSCS(t *testing.T) {
	dltest.EachSetting(t, map[string]scs.Settings{
		"AbsoluteTolerance":      {AbsoluteTolerance: 1e-10, RelativeTolerance: 1e-10},
		"RelativeTolerance":      {AbsoluteTolerance: 1e-10, RelativeTolerance: 1e-10},
		"InfeasibilityTolerance": {InfeasibilityTolerance: 1e3},
		"MaxIterations":          {MaxIterations: 3},
		"TimeLimit":              {TimeLimit: time.Nanosecond},
		"NoNormalize":            {NoNormalize: true},
		"Scale":                  {Scale: 3},
		"FixedScale":             {FixedScale: true, Scale: 1e4},
		"PrimalScale":            {PrimalScale: 0.1},
		"Relaxation":             {Relaxation: 1},
		"NoAcceleration":         {NoAcceleration: true, AccelerationInterval: 1},
		"AccelerationLookback":   {AccelerationLookback: 2, AccelerationInterval: 1},
		"AccelerationInterval":   {AccelerationInterval: 1},
	}, []string{"DataFile", "CSVFile", "Log"}, func(s scs.Settings) any {
		s.MaxIterations = cmp.Or(s.MaxIterations, 1000)
		return []scs.Point{solve(t.Context(), t, everyCone(), s).Point, solve(t.Context(), t, infeasible(), s).Point}
	})
}

func TestFiles(t *testing.T) {
	data, table := filepath.Join(t.TempDir(), "problem"), filepath.Join(t.TempDir(), "log.csv")
	solve(t.Context(), t, everyCone(), scs.Settings{DataFile: data, CSVFile: table, MaxIterations: 5})
	assert.FileExists(t, data)
	for name, text := range map[string]string{data: scs.Solver{}.Info().Version, table: "iter,"} {
		written, err := os.ReadFile(name)
		require.NoError(t, err)
		assert.Contains(t, string(written), text)
	}
	_, err := scs.Solve(t.Context(), everyCone(), scs.Settings{DataFile: filepath.Join(t.TempDir(), "absent", "problem")})
	assert.ErrorIs(t, err, os.ErrNotExist)
}

func TestBadInputIsAnErrorThatNamesIt(t *testing.T) {
	for text, spoil := range map[string]func(*scs.Problem, *scs.Settings){
		"entry 0 of b is NaN":    func(p *scs.Problem, _ *scs.Settings) { p.B[0] = math.NaN() },
		"column -1 out of range": func(p *scs.Problem, _ *scs.Settings) { p.A.Column[0] = -1 },
		"below the diagonal":     func(p *scs.Problem, _ *scs.Settings) { p.P.Column[0] = 0 },
		"the cones take 25 rows": func(p *scs.Problem, _ *scs.Settings) { p.Cones.Exponential++ },
		"1 and -1 exponential":   func(p *scs.Problem, _ *scs.Settings) { p.Cones.DualExponential = -1 },
		"1 lower and 0 upper":    func(p *scs.Problem, _ *scs.Settings) { p.Cones.BoxUpper = nil },
		"box cone is empty":      func(p *scs.Problem, _ *scs.Settings) { p.Cones.BoxLower[0] = 4 },
		"the exponent 2":         func(p *scs.Problem, _ *scs.Settings) { p.Cones.Power[0] = 2 },
		"Relaxation is 2":        func(_ *scs.Problem, s *scs.Settings) { s.Relaxation = 2 },
		"TimeLimit is -1":        func(_ *scs.Problem, s *scs.Settings) { s.TimeLimit = -time.Second },
	} {
		p, settings := everyCone(), scs.Settings{}
		spoil(p, &settings)
		_, err := scs.Solve(t.Context(), p, settings)
		assert.ErrorContains(t, err, text)
	}
}

// onRow is a log that calls a function when SCS prints the row of its first iteration.
type onRow func()

func (call onRow) Write(text []byte) (int, error) {
	if strings.TrimSpace(string(text)) == "0|" {
		call()
	}
	return len(text), nil
}

func TestCancellingStopsNoOtherSolve(t *testing.T) {
	alone := solve(t.Context(), t, everyCone(), accurate)
	ctx, cancel := context.WithCancel(t.Context())
	var beside *scs.Result
	settings := endless
	settings.Log = onRow(func() {
		cancel()
		beside = solve(t.Context(), t, everyCone(), accurate)
	})
	for range 2 { // during the solve, and before it
		r := solve(ctx, t, everyCone(), settings)
		assert.Equal(t, scs.Interrupted, r.Status)
		assert.Zero(t, r.Point)
	}
	assert.Equal(t, alone.Point, beside.Point)
}

func TestGoKeepsTheInterruptSignal(t *testing.T) {
	received := false
	r := solve(t.Context(), t, everyCone(), scs.Settings{Log: onRow(func() { received = dltest.Interrupt(t) })})
	assert.True(t, received)
	assert.Equal(t, scs.Solved, r.Status)
}

func TestEachGoroutineGetsItsOwnLog(t *testing.T) {
	testenv.Require(t, scs.Solver{})
	logs := make([]strings.Builder, 8)
	var group sync.WaitGroup
	for i := range logs {
		group.Go(func() {
			_, err := scs.Solve(t.Context(), everyCone(), scs.Settings{Log: &logs[i]})
			assert.NoError(t, err)
		})
	}
	group.Wait()
	for i := range logs {
		assert.Equal(t, 1, strings.Count(logs[i].String(), "variables n: 8"), logs[i].String())
		assert.Equal(t, 1, strings.Count(logs[i].String(), "status:  solved"), logs[i].String())
	}
}
