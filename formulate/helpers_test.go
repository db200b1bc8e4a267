package formulate_test

import (
	"context"
	"math"
	"math/cmplx"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network"
	"github.com/stretchr/testify/require"
)

var relaxations = []formulate.Relaxation{formulate.BranchFlow, formulate.BusInjection, formulate.Chordal, formulate.SDP}

func build(t require.TestingT, net *network.Network, opts formulate.Options) *formulate.Model {
	m, err := formulate.Build(net, opts)
	require.NoError(t, err)
	require.NoError(t, m.Problem.Validate())
	return m
}

func relax(t require.TestingT, net *network.Network, r formulate.Relaxation) *formulate.Model {
	return build(t, net, formulate.Options{Relaxation: r})
}

func attempt(t require.TestingT, m *formulate.Model) *backend.Solution {
	s, err := backend.Solve(context.Background(), m.Problem, backend.Options{Threads: 1}, native.Solver{})
	require.NoError(t, err)
	return s
}

func solve(t require.TestingT, m *formulate.Model) *backend.Solution {
	s := attempt(t, m)
	require.Equal(t, backend.Optimal, s.Status, "%s: %+v", m.Relaxation, s.Residuals)
	return s
}

// near is how far apart two optima of about this size may be, each being within the solver's tolerance.
func near(cost float64) float64 { return 2e-6 * max(math.Abs(cost), 100) }

func variables(t require.TestingT, m *formulate.Model, p *formulate.Point) []float64 {
	x, err := m.Variables(p)
	require.NoError(t, err)
	return x
}

func lift(t require.TestingT, m *formulate.Model, c testnet.Case) *formulate.Point {
	p, err := m.Lift(c.Voltages, c.Outputs)
	require.NoError(t, err)
	return p
}

// judge returns how far x is from feasible, cones included, and its objective.
func judge(m *formulate.Model, x []float64) (violation, objective float64) {
	s := backend.Assess(m.Problem, &backend.Answer{X: x}, backend.Options{})
	return s.Residuals.Primal, s.Objective
}

func cost(t require.TestingT, c testnet.Case) float64 {
	g, err := grid.NewOPF(c.Network, grid.Options{})
	require.NoError(t, err)
	return g.Cost(c.Outputs)
}

func requireSamePoint(t require.TestingT, want, got *formulate.Point, tolerance float64) {
	for i, bus := range want.Buses {
		require.InDelta(t, bus.W, got.Buses[i].W, tolerance, "bus %d", bus.ID)
	}
	for k, a := range want.Branches {
		b := got.Branches[k]
		worst := max(cmplx.Abs(a.W-b.W), cmplx.Abs(a.S-b.S), cmplx.Abs(a.Sf-b.Sf), cmplx.Abs(a.St-b.St), math.Abs(a.L-b.L))
		require.LessOrEqual(t, worst, tolerance*(1+a.L), "branch %d: %+v and %+v", a.Row, a, b)
	}
	for u, s := range want.Units {
		require.LessOrEqual(t, cmplx.Abs(s-got.Units[u]), tolerance, "unit %d", u)
	}
}

func bus(id int, pd, qd float64) network.Bus {
	return network.Bus{ID: id, Type: network.PQ, Pd: pd, Qd: qd, Vm: 1, Vmin: 0.94, Vmax: 1.06}
}

func line(from, to int, r, x float64) network.Branch {
	return network.Branch{From: from, To: to, InService: true, R: r, X: x}
}

func generator(bus int, price float64) network.Generator {
	return network.Generator{
		Bus: bus, InService: true, Pmax: 200, Qmin: -100, Qmax: 100, Vg: 1,
		CostP: network.Cost{Model: network.Polynomial, Coefficients: []float64{price, 0}},
	}
}

// chain is three buses in a row, with a cheap generator at one end and the load and a dear one at the other.
func chain() *network.Network {
	net := &network.Network{
		BaseMVA:    100,
		Buses:      []network.Bus{bus(1, 0, 0), bus(2, 0, 0), bus(3, 100, 20)},
		Branches:   []network.Branch{line(1, 2, 0.01, 0.1), line(2, 3, 0.01, 0.1)},
		Generators: []network.Generator{generator(1, 10), generator(3, 30)},
	}
	net.Buses[0].Type = network.Reference
	return net
}
