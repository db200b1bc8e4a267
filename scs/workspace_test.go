package scs_test

import (
	"context"
	"math"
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

func workspace(t *testing.T, p *scs.Problem, settings scs.Settings) *scs.Workspace {
	t.Helper()
	testenv.Require(t, scs.Solver{})
	w, err := scs.NewWorkspace(t.Context(), p, settings)
	require.NoError(t, err)
	t.Cleanup(w.Close)
	return w
}

func solveFrom(t *testing.T, w *scs.Workspace, start *scs.Point) *scs.Result {
	t.Helper()
	result, err := w.Solve(t.Context(), start)
	require.NoError(t, err)
	require.Equal(t, scs.Solved, result.Status)
	return result
}

func TestUpdateReplacesOnlyWhatIsGiven(t *testing.T) {
	p := everyCone()
	w := workspace(t, p, accurate)
	p.B[0], p.C[1] = -7, -10
	assert.InDeltaSlice(t, everyConeX, solveFrom(t, w, nil).X, 1e-5, "the workspace has its own copy")
	require.NoError(t, w.Update(p.B, nil))
	assert.InDeltaSlice(t, vector{7, 2}, solveFrom(t, w, nil).X[:2], 1e-5)
	require.NoError(t, w.Update(nil, p.C))
	assert.InDeltaSlice(t, vector{7, 5}, solveFrom(t, w, nil).X[:2], 1e-5)

	require.ErrorContains(t, w.Update(vector{1}, nil), "b has 1 entries, not 22")
	p.B[0], p.C[0] = 0, math.Inf(1)
	require.ErrorContains(t, w.Update(p.B, p.C), "entry 0 of c is +Inf")
	assert.InDeltaSlice(t, vector{7, 5}, solveFrom(t, w, nil).X[:2], 1e-5, "a refused update changes nothing")
}

func TestWarmStart(t *testing.T) {
	p := everyCone()
	cold := solveFrom(t, workspace(t, p, accurate), nil)
	assert.Zero(t, solveFrom(t, workspace(t, p, scs.Settings{}), &cold.Point).Iterations)

	p.B[0] *= 1.0001
	warm := solveFrom(t, workspace(t, p, accurate), &cold.Point)
	assert.InDelta(t, 1.0001, warm.X[0], 1e-6)
	assert.Less(t, warm.Iterations, cold.Iterations)

	w := workspace(t, p, accurate)
	assert.InDeltaSlice(t, warm.X, solveFrom(t, w, &scs.Point{X: cold.X}).X, 1e-5)
	_, err := w.Solve(t.Context(), &scs.Point{Y: vector{1}})
	assert.ErrorContains(t, err, "y has 1 entries, not 22")
}

func TestAWorkspaceOutlivesACancelledSolve(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	settings := accurate
	settings.Log = onRow(cancel)
	w := workspace(t, everyCone(), settings)
	r, err := w.Solve(ctx, nil)
	require.NoError(t, err)
	assert.Equal(t, scs.Interrupted, r.Status)
	assert.InDeltaSlice(t, everyConeX, solveFrom(t, w, nil).X, 1e-5)

	_, err = scs.NewWorkspace(ctx, everyCone(), settings)
	assert.ErrorIs(t, err, context.Canceled)
}

func TestATimeLimitKeepsThePoint(t *testing.T) {
	settings := endless
	settings.TimeLimit = time.Millisecond
	r := solve(t.Context(), t, everyCone(), settings)
	assert.Equal(t, scs.SolvedInaccurate, r.Status)
	assert.Contains(t, r.Message, "time_limit")
	assert.Len(t, r.X, len(everyConeX))
}

func TestGoroutinesShareAWorkspaceUntilOneClosesIt(t *testing.T) {
	w := workspace(t, everyCone(), accurate)
	var group sync.WaitGroup
	for i := range 8 {
		group.Go(func() {
			for round := 0; ; round++ {
				r, err := w.Solve(t.Context(), nil)
				if err == nil {
					assert.InDeltaSlice(t, everyConeX, r.X, 1e-5)
					err = w.Update(everyCone().B, nil)
				}
				if err != nil {
					assert.ErrorIs(t, err, scs.ErrClosed)
					return
				}
				if i == 0 && round == 3 {
					w.Close()
				}
			}
		})
	}
	group.Wait()
}

func TestLeaks(t *testing.T) {
	brief := scs.Settings{MaxIterations: 12, AccelerationInterval: 1}
	shared := workspace(t, everyCone(), brief)
	hermitian := &backend.Problem{
		C: vector{1}, A: matrix(on(0), nil, nil, on(0)), B: vector{0, 3, 4, 0}, Cones: backend.Cones{Hermitian: []int{2}},
	}
	dltest.NoLeak(t, map[string]dltest.Call{
		"solved": func(ctx context.Context, _ func()) error {
			_, err := scs.Solve(ctx, everyCone(), brief)
			return err
		},
		"cancelled": func(ctx context.Context, cancel func()) error {
			_, err := scs.Solve(ctx, everyCone(), scs.Settings{Log: onRow(cancel)})
			return err
		},
		"cancelled at any time": func(ctx context.Context, cancel func()) error {
			go cancel()
			_, err := scs.Solve(ctx, everyCone(), brief)
			return err
		},
		"updated": func(ctx context.Context, _ func()) error {
			if err := shared.Update(everyCone().B, nil); err != nil {
				return err
			}
			_, err := shared.Solve(ctx, &scs.Point{X: everyConeX})
			return err
		},
		"never closed": func(ctx context.Context, _ func()) error {
			_, err := scs.NewWorkspace(ctx, everyCone(), brief)
			return err
		},
		"as a backend": func(ctx context.Context, _ func()) error {
			_, err := scs.Solver{}.Solve(ctx, hermitian, backend.Options{})
			return err
		},
	})
}
