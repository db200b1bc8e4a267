package relax_test

import (
	"context"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/relax"
	"github.com/coneflow/coneflow/internal/testkit/lifttest"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/recovery"
)

var relaxations = []relax.Relaxation{relax.Auto, relax.BranchFlow, relax.BusInjection, relax.Bounded, relax.Chordal, relax.SDP}

func compile(t require.TestingT, net *network.Network, plan relax.Plan) *relax.Program {
	p, err := problem.New(net, problem.Options{})
	require.NoError(t, err)
	m, err := relax.Compile(p, plan)
	require.NoError(t, err)
	return m
}

func solve(t require.TestingT, p *backend.Problem) *backend.Solution {
	s, err := backend.Solve(context.Background(), p, backend.Options{Threads: 1}, native.Solver{})
	require.NoError(t, err)
	return s
}

func optimum(t require.TestingT, p *backend.Problem) float64 {
	s := solve(t, p)
	require.Equal(t, backend.Optimal, s.Status)
	return s.Objective
}

// soften raises loads and lowers ratings of a case, and returns its problem with the point that sheds and overloads to match.
func soften(t *rapid.T, c testnet.Case, random *rand.Rand) (*problem.Problem, grid.Point) {
	opts := rapid.SampledFrom([]problem.Options{
		{}, {Shed: 70}, {Overload: 30}, {Shed: 70, Overload: 30, FlowLimit: problem.RealPower}, {FlowLimit: problem.Current},
	}).Draw(t, "options")
	net, added := c.Network.Clone(), make([]complex128, len(c.Network.Buses))
	for i := range net.Buses {
		if b, share := &net.Buses[i], random.Float64(); opts.Shed > 0 && b.Pd > 0 {
			added[i] = complex(share*b.Pd, share*b.Qd) / complex(net.BaseMVA, 0)
			b.ScaleLoad(1+share, 1+share)
		}
	}
	for k := range net.Branches {
		if opts.Overload > 0 {
			net.Branches[k].RateA *= random.Float64()
		} else if opts.FlowLimit == problem.Current {
			net.Branches[k].RateA *= 1.2 // the voltages are above 1/1.2
		}
	}
	p, err := problem.New(net, opts)
	require.NoError(t, err)
	at := grid.Point{V: c.Voltages, S: make([]complex128, len(p.Units))}
	copy(at.S, c.Outputs)
	for u, unit := range p.Units {
		if unit.Kind == grid.Shed {
			at.S[u] = added[unit.Index]
		}
		for k := range p.Branches {
			if from, to := p.Branches[k].Flows(at.V); unit.Kind == grid.Overload && p.Branches[k].Index == unit.Index {
				at.S[u] = complex(max(max(cmplx.Abs(from), cmplx.Abs(to))-net.Branches[unit.Index].Rating()/p.Base, 0), 0)
			}
		}
	}
	return p, at
}

func TestBoxAndRowsHoldEveryACPointWhateverTheExtraRows(t *testing.T) {
	testnet.Check(t, 800, func(t *rapid.T) {
		c := testnet.Networks(8, testnet.AllFeatures).Draw(t, "case")
		random := rand.New(rand.NewPCG(c.Shape.Seed, 5))
		p, at := soften(t, c, random)
		testnet.AddRows(p, at, random)
		plan := relax.Plan{Relaxation: rapid.SampledFrom(relaxations).Draw(t, "relaxation")}
		if plan.Relaxation != relax.BusInjection && rapid.Bool().Draw(t, "tight") {
			plan.Tight = &relax.Tightening{Stars: []bool{true}}
		}
		m, err := relax.Compile(p, plan)
		require.NoError(t, err)
		lifttest.RequireInside(t, m, at)
		if plan.Tight == nil {
			m, err = m.Below(p.Cost(at) + 1e-6)
			require.NoError(t, err)
			lifttest.RequireInside(t, m, at)
		}
	})
}

func mesh(seed uint64) *network.Network {
	return testnet.Random(testnet.Shape{Seed: seed, Buses: 14, Loops: 6, Features: testnet.AllFeatures &^ testnet.OddLimits}).Network
}

func TestABrokenLoopMeansACycleError(t *testing.T) {
	broken := 0
	for seed := range testenv.Seeds(t, 30) {
		m := compile(t, mesh(seed), relax.Plan{Relaxation: relaxations[seed%3]})
		x := solve(t, m.Conic).X
		worst := recovery.Recover(formulate.ModelOf(m).Point(x)).CycleError.Value
		assert.False(t, m.BreaksALoop(x, worst+1e-12), seed)
		if m.BreaksALoop(x, worst/100) {
			broken++
		}
	}
	assert.Greater(t, broken, 25*testenv.Times(t))
}

func TestARowKeepsBothItsSides(t *testing.T) {
	unit := func(price float64) network.Generator {
		return network.Generator{Bus: 1, InService: true, Pmax: 500, CostP: network.Cost{Model: network.Polynomial, Coefficients: []float64{price, 0}}}
	}
	for price, want := range map[float64]float64{10: 70, 30: 40} {
		m := compile(t, &network.Network{
			BaseMVA: 100, Buses: []network.Bus{{ID: 1, Pd: 100, Vmin: 1, Vmax: 1}}, Generators: []network.Generator{unit(price), unit(20)},
			Constraints: []network.Constraint{{Min: -20, Max: 40, Terms: []network.Term{
				{Quantity: network.Pg, ID: 1, Coefficient: 1}, {Quantity: network.Pg, ID: 2, Coefficient: -1},
			}}},
		}, relax.Plan{})
		assert.InDelta(t, want, 100*real(m.Output(0, solve(t, m.Conic).X)), 1e-4)
	}
}

func requireEmbedded(t *testing.T, m, host *relax.Program) {
	t.Helper()
	conic := m.Conic
	e := m.Embed(host)
	if e != nil {
		conic = e.Conic
	}
	require.NoError(t, conic.Validate())
	require.Equal(t, host.Conic.Cones, conic.Cones)
	require.Equal(t, host.Conic.A.Start, conic.A.Start)
	require.Equal(t, host.Conic.A.Column, conic.A.Column)
	want, got := solve(t, m.Conic), solve(t, conic)
	if e != nil {
		e.Restore(got)
	}
	// What is restored is judged as an answer to the program itself.
	require.Equal(t, want.Status, backend.Assess(m.Conic, &backend.Answer{X: got.X, Z: got.Z}, backend.Options{Tolerance: 2e-6}).Status)
}

func TestNarrowedLimitsKeepThePattern(t *testing.T) {
	for _, relaxation := range relaxations[:5] {
		net := mesh(2)
		for k := range net.Branches {
			net.Branches[k].AngleMin, net.Branches[k].AngleMax = net.Branches[k].Shift-60, net.Branches[k].Shift+60
		}
		host := compile(t, net, relax.Plan{Relaxation: relaxation, EveryRow: true})
		for k := range net.Branches {
			net.Branches[k].AngleMin, net.Branches[k].AngleMax = net.Branches[k].Shift-8, net.Branches[k].Shift+9
		}
		net.Generators[0].Pmin, net.Generators[0].Pmax = net.Generators[0].Pg, net.Generators[0].Pg
		requireEmbedded(t, compile(t, net, relax.Plan{Relaxation: relaxation, Like: host}), host)
	}
}

func TestAnOutageKeepsThePattern(t *testing.T) {
	net, plan := testnet.Random(testnet.Shape{Seed: 3, Buses: 12, Loops: 14, Features: testnet.Ratings}).Network, relax.Plan{Relaxation: relax.BranchFlow}
	plan.Like = compile(t, net, relax.Plan{Relaxation: relax.BranchFlow, EveryRow: true})
	for k := range net.Generators {
		out := net.Clone()
		out.Generators[k].InService, out.Branches[len(net.Branches)-1-k].InService = false, false
		requireEmbedded(t, compile(t, out, plan), plan.Like)
	}
}

func TestBoundedCliquesLieBetweenPairsAndChordal(t *testing.T) {
	net := testnet.Random(testnet.Shape{Seed: 4, Buses: 45, Loops: 60, Features: testnet.Ratings}).Network
	var optima []float64
	for _, relaxation := range []relax.Relaxation{relax.BranchFlow, relax.Bounded, relax.Chordal} {
		m := compile(t, net, relax.Plan{Relaxation: relaxation})
		assert.Equal(t, relaxation != relax.Chordal, m.Size.LargestClique <= relax.BoundedOrder)
		optima = append(optima, optimum(t, m.Conic))
	}
	assert.Greater(t, optima[1]-optima[0], (optima[2]-optima[0])/2, "they close most of the distance")
	assert.Less(t, optima[1], optima[2]*(1+1e-6))
}

func TestCubicCostIsBoundedFromBelowAndClosely(t *testing.T) {
	net := &network.Network{
		BaseMVA: 100, Buses: []network.Bus{{ID: 1, Pd: 70, Vmin: 1, Vmax: 1}},
		Generators: []network.Generator{{
			Bus: 1, InService: true, Pmin: 20, Pmax: 150, // convex only above 10 MW
			CostP: network.Cost{Model: network.Polynomial, Coefficients: []float64{0.001, -0.03, 12, 5}},
		}},
	}
	bound, want := solve(t, compile(t, net, relax.Plan{}).Conic).LowerBound, 343-147+840+5.0
	assert.LessOrEqual(t, bound, want)
	assert.InEpsilon(t, want, bound, 1e-5)
}
