// Package backendtest is the conformance suite that every [backend.Solver] must pass.
package backendtest

import (
	"context"
	"errors"
	"math"
	"reflect"
	"slices"
	"sync"
	"testing"

	"github.com/coneflow/coneflow/backend"
)

// Run checks an available solver against the contract: known optima and duals on every cone that it takes, certificates,
// scaled costs, malformed problems, limits, cancellation and use from many goroutines.
func Run(t *testing.T, solver backend.Solver) {
	t.Helper()
	if info := solver.Info(); !info.Available || info.Name == "" {
		t.Fatalf("the solver has no name or is not available: %+v", info)
	}
	for i, k := range problems() {
		t.Run(k.name, func(t *testing.T) {
			checkKnown(t, solver, k)
			if !reflect.DeepEqual(k.problem, problems()[i].problem) {
				t.Error("the solver changed the problem")
			}
		})
	}
	t.Run("scaled costs", func(t *testing.T) { checkScaledCosts(t, solver) })
	t.Run("malformed", func(t *testing.T) { checkMalformed(t, solver) })
	t.Run("limits", func(t *testing.T) { checkLimits(t, solver) })
	t.Run("goroutines", func(t *testing.T) { checkGoroutines(t, solver) })
}

func solve(ctx context.Context, t *testing.T, solver backend.Solver, p *backend.Problem, opts backend.Options) *backend.Solution {
	t.Helper()
	answer, err := solver.Solve(ctx, p, opts)
	if err != nil {
		t.Fatal(err)
	}
	return backend.Assess(p, answer, opts)
}

func checkKnown(t *testing.T, solver backend.Solver, k known) {
	t.Helper()
	if k.problem.Cones.HasSemidefinite() && !solver.Info().Semidefinite {
		if _, err := solver.Solve(t.Context(), k.problem, backend.Options{}); !errors.Is(err, errors.ErrUnsupported) {
			t.Errorf("a cone that the solver lacks gave the error %v, not ErrUnsupported", err)
		}
		return
	}
	s := solve(t.Context(), t, solver, k.problem, backend.Options{})
	if s.Status != k.status {
		t.Fatalf("status %s, want %s; residuals %+v", s.Status, k.status, s.Residuals)
	}
	if k.status != backend.Optimal {
		return
	}
	allowed := 2 * backend.DefaultTolerance * math.Abs(k.optimum)
	if !(math.Abs(s.Objective-k.optimum) <= allowed) {
		t.Errorf("objective %.12g, want %.12g", s.Objective, k.optimum)
	}
	if s.LowerBound > k.optimum || k.problem.Lower != nil && s.LowerBound < k.optimum-allowed {
		t.Errorf("bound %.15g for the optimum %.15g", s.LowerBound, k.optimum)
	}
	near := func(a, b float64) bool { return math.Abs(a-b) <= 1e-3 }
	if k.x != nil && !slices.EqualFunc(s.X, k.x, near) {
		t.Errorf("x = %v, want %v", s.X, k.x)
	}
	if k.z != nil && !slices.EqualFunc(s.Z, k.z, near) {
		t.Errorf("z = %v, want %v", s.Z, k.z)
	}
}

func checkScaledCosts(t *testing.T, solver backend.Solver) {
	t.Helper()
	for _, factor := range []float64{1e-6, 1e6} {
		k := secondOrderProblem()
		for j := range k.problem.C {
			k.problem.C[j] *= factor
		}
		k.problem.Offset *= factor
		k.optimum *= factor
		checkKnown(t, solver, k)
	}
}

func checkMalformed(t *testing.T, solver backend.Solver) {
	t.Helper()
	for i, spoil := range []func(*backend.Problem){
		func(p *backend.Problem) { p.B[0] = math.NaN() },
		func(p *backend.Problem) { p.A.Value[1] = math.Inf(1) },
		func(p *backend.Problem) { p.A.Column[0] = -1 },
		func(p *backend.Problem) { p.Cones.Nonnegative++ },
		func(p *backend.Problem) { *p = backend.Problem{} },
	} {
		p := secondOrderProblem().problem
		spoil(p)
		if _, err := solver.Solve(t.Context(), p, backend.Options{}); err == nil {
			t.Errorf("malformed problem %d gave no error", i)
		}
	}
}

func checkLimits(t *testing.T, solver backend.Solver) {
	t.Helper()
	k := secondOrderProblem()
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for _, s := range []*backend.Solution{
		solve(cancelled, t, solver, k.problem, backend.Options{}),
		solve(t.Context(), t, solver, k.problem, backend.Options{MaxIterations: 2}),
	} {
		if s.Status != backend.Limit {
			t.Errorf("status %s, want limit", s.Status)
		}
		if math.IsInf(s.LowerBound, 0) || !(s.LowerBound <= k.optimum) {
			t.Errorf("bound %g for the optimum %g", s.LowerBound, k.optimum)
		}
	}
}

func checkGoroutines(t *testing.T, solver backend.Solver) {
	t.Helper()
	p := secondOrderProblem().problem
	alone, err := solver.Solve(t.Context(), p, backend.Options{})
	if err != nil {
		t.Fatal(err)
	}
	var group sync.WaitGroup
	for range 8 {
		group.Go(func() {
			for range 5 {
				answer, err := solver.Solve(t.Context(), p, backend.Options{})
				if err != nil || !slices.Equal(answer.X, alone.X) || !slices.Equal(answer.Z, alone.Z) {
					t.Errorf("a solve beside others differs from one alone (error: %v)", err)
				}
			}
		})
	}
	group.Wait()
}
