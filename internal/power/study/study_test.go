package study_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/relax"
	"github.com/coneflow/coneflow/internal/power/study"
	"github.com/coneflow/coneflow/network/casefile"
)

func mesh(t *testing.T) *problem.Problem {
	t.Helper()
	net, err := casefile.Read("../../../examples/mesh.m")
	require.NoError(t, err)
	p, err := problem.New(net, problem.Options{})
	require.NoError(t, err)
	return p
}

// solve takes the local solver's word for a point. The tests of package opf have it verified.
func solve(t *testing.T, p *problem.Problem) *study.Outcome {
	t.Helper()
	o, err := study.Solve(t.Context(), p, study.Options{
		Solvers: []backend.Solver{native.Solver{}},
		Check:   func(at grid.Point) (study.Verdict, error) { return study.Verdict{Cost: p.Cost(at)}, nil },
	})
	require.NoError(t, err)
	return o
}

func TestANewRowReachesTheBoundThePointThePriceAndTheBlame(t *testing.T) {
	terms, name := []problem.Term{problem.UnitP.Of(0, 1), problem.FromP.Of(2, 0.5)}, problem.Limit{Kind: problem.ConstraintMax}
	limited := func(most float64) *study.Outcome {
		p := mesh(t)
		p.Rows = append(p.Rows, problem.Row{Terms: terms, Min: math.Inf(-1), Max: most, Lower: problem.None, Upper: name})
		return solve(t, p)
	}
	free := limited(math.Inf(1))
	most := mesh(t).Value(terms, free.AC.Point) - 0.2
	o := limited(most)
	assert.Greater(t, o.LowerBound, free.AC.Cost)
	assert.InDelta(t, most, mesh(t).Value(terms, o.AC.Point), 1e-6)

	above, below := limited(most+1e-3), limited(most-1e-3)
	price := func(limits []problem.Multiplier) float64 {
		return limits[slices.IndexFunc(limits, func(l problem.Multiplier) bool { return l.Limit == name })].Value
	}
	assert.InEpsilon(t, (below.AC.Cost-above.AC.Cost)/2e-3, price(o.AC.Limits), 5e-3)
	assert.InEpsilon(t, (below.Relaxed.Objective-above.Relaxed.Objective)/2e-3, price(o.Relaxed.Binding), 5e-3)

	r := limited(-10).Relaxed
	require.Equal(t, backend.Infeasible, r.Status)
	duals := r.Program.Duals(r.Z)
	heaviest := slices.MaxFunc(duals, func(a, b relax.Dual) int { return int(math.Copysign(1, a.Weight-b.Weight)) })
	assert.Greater(t, duals[slices.IndexFunc(duals, func(d relax.Dual) bool { return d.Limit == name })].Weight, heaviest.Weight/10)
}

func TestTwoCopiesCostTwice(t *testing.T) {
	one, two := solve(t, mesh(t)), solve(t, problem.Stack([]*problem.Problem{mesh(t), mesh(t)}, []float64{1, 1}))
	assert.InEpsilon(t, 2*one.LowerBound, two.LowerBound, 1e-6)
	assert.InEpsilon(t, 2*one.AC.Cost, two.AC.Cost, 1e-7)
}

func TestAnACPointBelowTheBoundIsWarnedOf(t *testing.T) {
	p := mesh(t)
	bound := solve(t, p).LowerBound
	warnings := func(undercut float64) string {
		o, err := study.Solve(t.Context(), p, study.Options{
			Solvers: []backend.Solver{native.Solver{}},
			Check:   func(grid.Point) (study.Verdict, error) { return study.Verdict{Cost: bound * (1 - undercut)}, nil },
		})
		require.NoError(t, err)
		return strings.Join(o.Warnings, "\n")
	}
	assert.NotContains(t, warnings(1e-7), "less than")
	assert.Contains(t, warnings(4e-6), "a miss within the tolerance is worth that much")
	assert.Contains(t, warnings(1e-2), "a fault in coneflow")
}
