package dltest

import (
	"context"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/casefile"
)

func solve(ctx context.Context, t *testing.T, solver backend.Solver, net *network.Network, relaxation formulate.Relaxation, opts backend.Options) *backend.Solution {
	t.Helper()
	testenv.Require(t, solver)
	model, err := formulate.Build(net, formulate.Options{Relaxation: relaxation, FreeLoadQ: true})
	require.NoError(t, err)
	s, err := backend.Solve(ctx, model.Problem, opts, solver)
	require.NoError(t, err)
	return s
}

// referenceOptima returns the known optima of the PGLib cases of up to that many buses.
func referenceOptima(t *testing.T, relaxation formulate.Relaxation, most int) map[string]float64 {
	t.Helper()
	column := "socp"
	if relaxation == formulate.Chordal {
		column = "chordal"
	}
	optima := map[string]float64{}
	for _, row := range testenv.Reference(t, "pglib.csv") {
		buses, _ := row.Number("buses")
		if optimum, known := row.Number(column); known && int(buses) <= most {
			optima[strings.TrimPrefix(row.Text("case"), "pglib_opf_case")] = optimum
		}
	}
	return optima
}

// Cases returns the PGLib cases of up to that many buses whose optimum is known.
func Cases(t *testing.T, relaxation formulate.Relaxation, most int) []string {
	t.Helper()
	return slices.Sorted(maps.Keys(referenceOptima(t, relaxation, most)))
}

// onCases solves each PGLib case in a subtest, and gives check the solution and the reference optimum.
func onCases(t *testing.T, solver backend.Solver, relaxation formulate.Relaxation, names []string, check func(*testing.T, *backend.Solution, float64)) {
	t.Helper()
	optima := referenceOptima(t, relaxation, math.MaxInt)
	for _, name := range names {
		t.Run(name+"/"+string(relaxation), func(t *testing.T) {
			net, err := casefile.Read(testenv.PGLib(t, name))
			require.NoError(t, err)
			check(t, solve(t.Context(), t, solver, net, relaxation, backend.Options{}), optima[name])
		})
	}
}

// Solves checks that the solver reaches the reference optimum of PGLib cases, such as "14_ieee".
func Solves(t *testing.T, solver backend.Solver, relaxation formulate.Relaxation, names ...string) {
	t.Helper()
	onCases(t, solver, relaxation, names, func(t *testing.T, s *backend.Solution, optimum float64) {
		require.Equal(t, backend.Optimal, s.Status, "%+v", s.Residuals)
		assert.InEpsilon(t, optimum, s.Objective, 2*backend.DefaultTolerance)
		assert.NotEmpty(t, s.Settings)
	})
}

// Bounds checks that the solver, whether it converges or not, proves a bound that is true and within the given share of
// the reference optimum of each PGLib case.
func Bounds(t *testing.T, solver backend.Solver, relaxation formulate.Relaxation, share float64, names ...string) {
	t.Helper()
	onCases(t, solver, relaxation, names, func(t *testing.T, s *backend.Solution, optimum float64) {
		assert.LessOrEqual(t, s.LowerBound, optimum*(1+1e-7))
		assert.InEpsilon(t, optimum, s.LowerBound, share)
	})
}

// mesh is large enough that SCS needs several of its rounds.
func mesh() *network.Network {
	return testnet.Random(testnet.Shape{Seed: 1, Buses: 100, Loops: 30, Features: testnet.Ratings | testnet.Transformers}).Network
}

// KeepsItsBound checks that a solve which is cancelled halfway still proves most of the optimum.
func KeepsItsBound(t *testing.T, solver backend.Solver) {
	t.Helper()
	whole := solve(t.Context(), t, solver, mesh(), formulate.BranchFlow, backend.Options{})
	require.Equal(t, backend.Optimal, whole.Status)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	s := solve(ctx, t, solver, mesh(), formulate.BranchFlow, backend.Options{Progress: func(p backend.Progress) {
		if math.Abs(p.DualObjective/whole.Objective-1) < 0.01 {
			cancel()
		}
	}})
	assert.Equal(t, backend.Limit, s.Status)
	assert.Less(t, s.Iterations, whole.Iterations)
	assert.LessOrEqual(t, s.LowerBound, whole.Objective)
	assert.InEpsilon(t, whole.Objective, s.LowerBound, 0.05)
}

// ProvesOverload checks that the solver finds a certificate for a network that cannot carry its load.
func ProvesOverload(t *testing.T, solver backend.Solver) {
	t.Helper()
	net := mesh()
	for i := range net.Buses {
		net.Buses[i].Pd *= 5
	}
	assert.Equal(t, backend.Infeasible, solve(t.Context(), t, solver, net, formulate.BranchFlow, backend.Options{}).Status)
}
