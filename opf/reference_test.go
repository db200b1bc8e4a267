package opf_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/ecos"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/opf"
	"github.com/coneflow/coneflow/scs"
)

func TestPGLibUpTo300Buses(t *testing.T) {
	for _, c := range pglibCases(t, 300) {
		for _, relaxation := range []opf.Relaxation{opf.BranchFlow, opf.Chordal} {
			t.Run(c.name+"/"+string(relaxation), func(t *testing.T) {
				t.Parallel()
				opts := c.options(relaxation)
				opts.Threads = 1
				r := optimal(t, read(t, testenv.PGLib(t, c.name)), opts)
				c.checkBound(t, r)
				c.checkAC(t, r)
			})
		}
	}
}

func TestPEGASE1354(t *testing.T) {
	path := testenv.PGLib(t, "1354_pegase")
	for relaxation, want := range map[opf.Relaxation]float64{opf.BranchFlow: 1239132.20, opf.Chordal: 1251845.03} {
		t.Run(string(relaxation), func(t *testing.T) {
			r := operable(t, read(t, path), opf.Options{Relaxation: relaxation, Solvers: onlyNative})
			assert.InEpsilon(t, want, *r.Objective, 1e-6)
			assert.InEpsilon(t, want, *r.LowerBound, 1e-5)
			assert.Less(t, r.AC.Objective, 1.0001*1258800)
			checkIndependently(t, path, r)
		})
	}
}

func TestTraps(t *testing.T) {
	for _, row := range testenv.Reference(t, "traps.csv") {
		for _, relaxation := range allRelaxations {
			t.Run(row.Text("file")+"/"+string(relaxation), func(t *testing.T) {
				net := read(t, testenv.Shared(t, "cases/traps/"+row.Text("file")))
				opts := opf.Options{Relaxation: relaxation, Solvers: onlyNative}
				bound, feasible := row.Number("chordal")
				if !feasible {
					assert.Equal(t, backend.Infeasible, solve(t, net, opts).Status)
					return
				}
				r := operable(t, net, opts)
				cost, _ := row.Number("ac_objective")
				assert.InEpsilon(t, cost, r.AC.Objective, 1e-5)
				if relaxation == opf.Chordal || relaxation == opf.SDP {
					assert.InEpsilon(t, bound, *r.Objective, 1e-6)
					assert.InEpsilon(t, bound, *r.LowerBound, 1e-5)
					assert.Equal(t, row.Text("exact") == "yes", r.Exact)
				} else if row.Text("exact") == "no" {
					assert.False(t, r.Exact)
				}
			})
		}
	}
}

func TestCase18IsExactUnderEveryRelaxation(t *testing.T) {
	path := testenv.Shared(t, "cases/matpower/case18.m")
	for _, relaxation := range allRelaxations {
		t.Run(string(relaxation), func(t *testing.T) {
			r := operable(t, read(t, path), opf.Options{Relaxation: relaxation, Solvers: onlyNative, NoAC: true})
			assert.True(t, r.Exact)
			checkIndependently(t, path, r)
		})
	}
}

func TestCLibrariesSolveSmallCases(t *testing.T) {
	for _, c := range []struct {
		solver     backend.Solver
		name       string
		relaxation opf.Relaxation
		want       float64
	}{
		{ecos.Solver{}, "14_ieee", opf.BranchFlow, 2175.704576},
		{ecos.Solver{}, "14_ieee", opf.BusInjection, 2175.704576},
		{scs.Solver{}, "14_ieee", opf.BranchFlow, 2175.704576},
		{scs.Solver{}, "14_ieee", opf.BusInjection, 2175.704576},
		{scs.Solver{}, "5_pjm", opf.Chordal, 16635.7815},
	} {
		t.Run(c.solver.Info().Name+"/"+string(c.relaxation), func(t *testing.T) {
			testenv.Require(t, c.solver)
			r := optimal(t, read(t, testenv.PGLib(t, c.name)), opf.Options{Relaxation: c.relaxation, Solvers: []backend.Solver{c.solver}})
			assert.Equal(t, c.solver.Info().Name, r.Solver)
			assert.InEpsilon(t, c.want, *r.Objective, 1e-4)
			require.NotNil(t, r.LowerBound)
			assert.LessOrEqual(t, *r.LowerBound, c.want*(1+1e-7))
		})
	}
}

// Without this branch the case misses feasibility by less than 0.1 MVAr, so the iterates take long to diverge.
func TestAnOutageJustPastFeasibilityIsProved(t *testing.T) {
	net := read(t, testenv.PGLib(t, "300_ieee__sad"))
	net.Branches[89].InService = false
	for _, relaxation := range []opf.Relaxation{opf.BranchFlow, opf.Chordal} {
		assert.Equal(t, backend.Infeasible, solve(t, net, opf.Options{Relaxation: relaxation, Solvers: onlyNative}).Status)
	}
}
