package native_test

import (
	"context"
	"math"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/backendtest"
	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/formulate"
)

// extreme returns the problem of minimising sign times variable j over the feasible set of p.
func extreme(p *backend.Problem, j int, sign float64) *backend.Problem {
	q := *p
	q.C, q.Offset, q.P.Value = make([]float64, len(p.C)), 0, make([]float64, len(p.P.Value))
	q.C[j] = sign
	return &q
}

// twice answers with the second of two solves in a new session.
type twice struct{ native.Solver }

func (twice) Solve(ctx context.Context, p *backend.Problem, opts backend.Options) (*backend.Answer, error) {
	session := backend.NewSession(native.Solver{})
	if _, err := session.Solve(ctx, p, backend.Options{}); err != nil {
		return nil, err
	}
	return session.Solve(ctx, p, opts)
}

func TestSessionTakesAnyProblem(t *testing.T) { backendtest.Run(t, twice{}) }

func TestSessionFollowsChangesOfValues(t *testing.T) {
	for _, relaxation := range []formulate.Relaxation{formulate.BranchFlow, formulate.Chordal} {
		p, session := relax(t, mesh(30), relaxation), backend.NewSession(native.Solver{})
		first := solve(t, session, p, backend.Options{})
		require.Less(t, solve(t, session, p, backend.Options{}).Iterations, first.Iterations)

		zeroed := *p // its last half lines say 0 >= 0
		zeroed.B, zeroed.A.Value = slices.Clone(p.B), slices.Clone(p.A.Value)
		end := p.Cones.Zero + p.Cones.Nonnegative
		clear(zeroed.B[end-3 : end])
		clear(zeroed.A.Value[p.A.Start[end-3]:p.A.Start[end]])
		for _, q := range []*backend.Problem{extreme(p, 3, 1), extreme(p, 3, -1), &zeroed, p} {
			warm, cold := solve(t, session, q, backend.Options{}), solve(t, native.Solver{}, q, backend.Options{})
			require.Equal(t, backend.Optimal, warm.Status)
			require.Contains(t, warm.Settings, "warm")
			require.InEpsilon(t, cold.Objective, warm.Objective, 2e-6)
		}
	}
}

func TestForksOfAnAnchorForget(t *testing.T) {
	p, session := relax(t, mesh(20), formulate.Chordal), backend.NewSession(native.Solver{})
	solve(t, session, p, backend.Options{})
	session.Anchor()
	var answers [2][4]*backend.Answer
	var group sync.WaitGroup
	for worker, sequence := range [][]int{{0, 1, 2, 3}, {3, 1, 0, 2}} {
		fork := session.Fork()
		group.Go(func() {
			for _, j := range sequence {
				answers[worker][j], _ = fork.Solve(t.Context(), extreme(p, j, 1), backend.Options{})
			}
		})
	}
	group.Wait()
	require.Equal(t, backend.Optimal, answers[0][0].Claim)
	require.Equal(t, answers[0], answers[1])
}

func TestStoppingOnTheBound(t *testing.T) {
	p := relax(t, mesh(30), formulate.Chordal)
	optimum := solve(t, native.Solver{}, p, backend.Options{})
	margin := 0.02 * math.Abs(optimum.Objective)
	for _, opts := range []backend.Options{{Cutoff: new(optimum.Objective - margin)}, {AbsoluteGap: margin}} {
		s := solve(t, native.Solver{}, p, opts)
		require.Equal(t, backend.Sufficient, s.Status)
		require.Less(t, s.Iterations, optimum.Iterations)
		require.Less(t, s.LowerBound, optimum.Objective)
		require.GreaterOrEqual(t, s.LowerBound, optimum.Objective-margin)
	}
	require.Equal(t, backend.Optimal, solve(t, native.Solver{}, p, backend.Options{Cutoff: new(optimum.Objective + margin)}).Status)
}
