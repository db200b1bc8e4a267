package opf_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
	"github.com/coneflow/coneflow/powerflow"
)

func TestAutoPicksByTheGraphAndTheSolver(t *testing.T) {
	assert.Equal(t, opf.BranchFlow, optimal(t, feeder(t), opf.Options{}).Relaxation)
	r := optimal(t, mesh(t), opf.Options{})
	assert.Equal(t, opf.Chordal, r.Relaxation)
	assert.Equal(t, "native", r.Solver)
	secondOrderOnly := fake{backend.Info{Name: "fake", Available: true}, native.Solver{}.Solve}
	assert.Equal(t, opf.BranchFlow, optimal(t, mesh(t), opf.Options{Solvers: []backend.Solver{secondOrderOnly}}).Relaxation)

	_, err := opf.Solve(t.Context(), mesh(t), opf.Options{Relaxation: opf.Chordal, Solvers: []backend.Solver{secondOrderOnly}})
	assert.ErrorIs(t, err, errors.ErrUnsupported)
}

func TestOnlyAnAutomaticChordalFallsBack(t *testing.T) {
	solvers := newFake(func(ctx context.Context, p *backend.Problem, opts backend.Options) (*backend.Answer, error) {
		if p.Cones.HasSemidefinite() {
			return &backend.Answer{Claim: backend.Failed}, nil
		}
		return native.Solver{}.Solve(ctx, p, opts)
	})
	r := optimal(t, mesh(t), opf.Options{Solvers: solvers})
	assert.Equal(t, opf.BranchFlow, r.Relaxation)
	assert.Contains(t, strings.Join(r.Warnings, "\n"), "so bfm was solved instead")

	r = solve(t, mesh(t), opf.Options{Solvers: solvers, Relaxation: opf.Chordal})
	assert.Equal(t, backend.Failed, r.Status)
	assert.Nil(t, r.Objective)
	assert.NotNil(t, r.AC, "the AC solve needs no relaxation")
}

func TestASolversWordProvesNothing(t *testing.T) {
	truth := operable(t, feeder(t), opf.Options{}).AC.Objective
	for name, corrupt := range map[string]func(*backend.Answer){
		"wrong point":      func(a *backend.Answer) { a.X[len(a.X)/2] += 0.1 },
		"inflated duals":   func(a *backend.Answer) { a.Z[0] *= 2 },
		"false infeasible": func(a *backend.Answer) { a.Claim = backend.Infeasible },
		"false unbounded":  func(a *backend.Answer) { a.Claim = backend.Unbounded },
		"not numbers":      func(a *backend.Answer) { a.X[0], a.Z[0] = math.NaN(), math.Inf(1) },
		"huge numbers":     func(a *backend.Answer) { a.Claim, a.X = backend.Limit, slices.Repeat([]float64{1e307}, len(a.X)) },
		"wrong sizes":      func(a *backend.Answer) { a.X, a.Z = a.X[1:], a.Z[1:] },
	} {
		t.Run(name, func(t *testing.T) {
			r := solve(t, feeder(t), opf.Options{Solvers: newFake(func(ctx context.Context, p *backend.Problem, o backend.Options) (*backend.Answer, error) {
				answer, err := native.Solver{}.Solve(ctx, p, o)
				corrupt(answer)
				return answer, err
			})})
			assert.NotContains(t, []backend.Status{backend.Optimal, backend.Infeasible, backend.Unbounded}, r.Status)
			if r.LowerBound != nil {
				assert.LessOrEqual(t, *r.LowerBound, truth)
			}
		})
	}
}

func TestGapClimbsOnlyAsFarAsItMust(t *testing.T) {
	loose := *operable(t, mesh(t), opf.Options{Relaxation: opf.BranchFlow}).Gap
	tight := *operable(t, mesh(t), opf.Options{Relaxation: opf.Chordal}).Gap
	require.Greater(t, tight, 1e-5)
	require.Greater(t, loose, 2*tight)
	for _, c := range []struct {
		target float64
		want   opf.Relaxation
		met    bool
	}{{1.01 * loose, opf.BranchFlow, true}, {1.01 * tight, opf.Chordal, true}} {
		r := operable(t, mesh(t), opf.Options{TargetGap: c.target})
		assert.Equal(t, c.want, r.Relaxation)
		assert.Equal(t, c.met, *r.Gap <= c.target)
		assert.Equal(t, !c.met, strings.Contains(strings.Join(r.Warnings, "\n"), "could not bring the gap under"))
	}
}

func TestStoppingAnywhereKeepsAValidBound(t *testing.T) {
	net, calls := mesh(t), 0
	whole := operable(t, net, opf.Options{Progress: func(opf.Progress) { calls++ }})
	best := math.Inf(-1)
	for stopAt := 1; stopAt <= calls; stopAt++ {
		ctx, cancel := context.WithCancel(t.Context())
		seen := 0
		r := solveUnder(ctx, t, net, opf.Options{Progress: func(opf.Progress) {
			if seen++; seen == stopAt {
				cancel()
			}
		}})
		cancel()
		assert.Equal(t, backend.Limit, r.Status, stopAt)
		assert.LessOrEqual(t, seen, stopAt+3, "it went on")
		if r.LowerBound != nil {
			assert.LessOrEqual(t, *r.LowerBound, *whole.Objective*(1+1e-7))
			if r.Iterations < whole.Iterations {
				best = max(best, *r.LowerBound)
			}
		}
	}
	assert.InEpsilon(t, *whole.Objective, best, 1e-3, "an unfinished solve proves nearly as much")
	assert.Equal(t, backend.Limit, solve(t, net, opf.Options{TimeLimit: time.Nanosecond}).Status)
}

func TestNoACGivesAPointOnlyWhenExact(t *testing.T) {
	r := operable(t, feeder(t), opf.Options{NoAC: true})
	assert.True(t, r.Exact)
	assert.InDelta(t, 0, *r.Gap, 2e-6)
	r = optimal(t, mesh(t), opf.Options{NoAC: true})
	assert.Nil(t, r.AC)
	assert.Contains(t, *r.NoACReason, "not exact")
	assert.NotEmpty(t, r.Exactness.Loosest)
}

func TestLossObjectiveIsGenerationLessLoad(t *testing.T) {
	net := feeder(t)
	r := operable(t, net, opf.Options{Objective: opf.MinLoss})
	balance := 0.0
	for _, g := range r.AC.Generators {
		balance += g.Pg
	}
	for _, b := range net.Buses {
		balance -= b.Pd
	}
	assert.Equal(t, "MW", r.Unit)
	assert.InDelta(t, balance, r.AC.Objective, 1e-9)
	assert.InEpsilon(t, balance, *r.LowerBound, 1e-4)
}

func TestPowerFlowFindsTheAppliedPointAgain(t *testing.T) {
	for _, net := range []*network.Network{mesh(t), feeder(t)} {
		before := net.Clone()
		ac := operable(t, net, opf.Options{}).AC
		solved, err := ac.Apply(net)
		require.NoError(t, err)
		assert.Equal(t, before, net)
		flow, err := powerflow.Solve(t.Context(), solved, powerflow.Options{FlatStart: true})
		require.NoError(t, err)
		for i, b := range flow.Buses {
			assert.InDelta(t, ac.Buses[i].Vm, b.Vm, 1e-6)
			assert.InDelta(t, ac.Buses[i].Va, b.Va, 1e-4)
		}
	}
	_, err := operable(t, feeder(t), opf.Options{}).AC.Apply(mesh(t))
	assert.ErrorContains(t, err, "bus 17")
}

func TestPreparedAgreesWithFreshSolves(t *testing.T) {
	base := mesh(t)
	outage := base.Clone()
	outage.Branches[8].InService = false
	prepared, err := opf.Prepare(t.Context(), base, opf.Options{})
	require.NoError(t, err)
	var group sync.WaitGroup
	for _, variant := range []*network.Network{base, scaleLoad(base, 0.8), scaleLoad(base, 3), outage, feeder(t)} {
		want := solve(t, variant, opf.Options{})
		group.Go(func() {
			got, err := prepared.Solve(t.Context(), variant)
			if assert.NoError(t, err) && assert.Equal(t, want.Status, got.Status) && want.AC != nil {
				assert.InEpsilon(t, *want.LowerBound, *got.LowerBound, 1e-6)
				assert.InEpsilon(t, want.AC.Objective, got.AC.Objective, 1e-6)
			}
		})
	}
	group.Wait()
}

func TestTheAnswerDoesNotDependOnHowTheCaseIsWritten(t *testing.T) {
	rewrites := map[string]func(*network.Network) (costFactor float64){
		"reordered": func(net *network.Network) float64 {
			slices.Reverse(net.Buses)
			slices.Reverse(net.Branches)
			slices.Reverse(net.Generators)
			return 1
		},
		"lines reversed": func(net *network.Network) float64 {
			for i := range net.Branches {
				if b := &net.Branches[i]; b.Tap == 0 {
					b.From, b.To, b.AngleMin, b.AngleMax = b.To, b.From, -b.AngleMax, -b.AngleMin
				}
			}
			return 1
		},
		"base over 100":  func(net *network.Network) float64 { return rebase(net, 0.01) },
		"base times 100": func(net *network.Network) float64 { return rebase(net, 100) },
		"costs times 1e6": func(net *network.Network) float64 {
			for _, g := range net.Generators {
				for k := range g.CostP.Coefficients {
					g.CostP.Coefficients[k] *= 1e6
				}
			}
			return 1e6
		},
	}
	for _, original := range []*network.Network{mesh(t), feeder(t)} {
		for _, relaxation := range []opf.Relaxation{opf.BranchFlow, opf.BusInjection, opf.Chordal} {
			opts := opf.Options{Relaxation: relaxation, Solvers: onlyNative}
			for name, rewrite := range rewrites {
				t.Run(original.Name+"/"+string(relaxation)+"/"+name, func(t *testing.T) {
					net := original.Clone()
					factor := rewrite(net)
					want, got := operable(t, original, opts), operable(t, net, opts)
					assert.InEpsilon(t, factor**want.LowerBound, *got.LowerBound, 1e-6)
					assert.InEpsilon(t, factor*want.AC.Objective, got.AC.Objective, 1e-6)
					assert.Equal(t, want.Exact, got.Exact)
				})
			}
		}
	}
}

func rebase(net *network.Network, factor float64) (costFactor float64) {
	net.BaseMVA *= factor
	for i := range net.Branches {
		b := &net.Branches[i]
		b.R, b.X, b.B = b.R*factor, b.X*factor, b.B/factor
	}
	return 1
}

// Each random network comes with a feasible point, which no bound may exceed and no exact result may lose to.
func TestNothingProvedIsWrongOnRandomNetworks(t *testing.T) {
	testnet.Check(t, 150, func(t *rapid.T) {
		c := testnet.Networks(10, testnet.AllFeatures).Draw(t, "case")
		g, err := grid.NewOPF(c.Network, grid.Options{})
		require.NoError(t, err)
		known := g.Cost(c.Outputs)
		r := solve(t, c.Network, opf.Options{Relaxation: rapid.SampledFrom(allRelaxations).Draw(t, "relaxation"), Solvers: onlyNative})
		require.NotEqual(t, backend.Infeasible, r.Status)
		if r.LowerBound != nil {
			assert.LessOrEqual(t, *r.LowerBound, known+1e-9*math.Abs(known))
		}
		if r.Exact {
			assert.LessOrEqual(t, r.AC.Objective, known+1e-5*math.Abs(known))
		}
		if r.AC != nil {
			_, err := r.AC.Apply(c.Network)
			assert.NoError(t, err)
		}
	})
}

func TestBadArgumentsAreErrors(t *testing.T) {
	missing := fake{info: backend.Info{Name: "fake", Reason: "run make libs"}}
	for want, opts := range map[string]opf.Options{
		"unknown relaxation": {Relaxation: "qc"},
		"unknown objective":  {Objective: "profit"},
		"tolerance":          {Tolerance: math.NaN()},
		"cannot be negative": {Threads: -1},
		"NoAC":               {TargetGap: 0.01, NoAC: true},
		"a solver is nil":    {Solvers: []backend.Solver{nil}},
		"run make libs":      {Solvers: []backend.Solver{missing}},
	} {
		_, err := opf.Solve(t.Context(), mesh(t), opts)
		assert.ErrorContains(t, err, want)
		_, err = opf.Prepare(t.Context(), mesh(t), opts)
		assert.ErrorContains(t, err, want)
	}
	for _, net := range []*network.Network{nil, {}} {
		_, err := opf.Solve(t.Context(), net, opf.Options{})
		assert.Error(t, err)
	}
}
