package formulate_test

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func TestEveryRelaxationHoldsEveryACPoint(t *testing.T) {
	testnet.Check(t, 300, func(t *rapid.T) {
		c := testnet.Networks(9, testnet.AllFeatures).Draw(t, "case")
		for _, r := range relaxations {
			m := relax(t, c.Network, r)
			point := lift(t, m, c)
			x := variables(t, m, point)
			violation, objective := judge(m, x)
			require.Less(t, violation, 1e-9, r)
			require.InDelta(t, cost(t, c), objective, 1e-7, r)

			back := m.Point(x)
			requireSamePoint(t, point, back, 1e-7)
			require.Len(t, back.Cliques, len(point.Cliques))
			for n, clique := range point.Cliques {
				for at, w := range clique.W {
					require.Less(t, cmplx.Abs(w-back.Cliques[n].W[at]), 1e-12, r)
				}
			}
		}
	})
}

func TestBusInjectionSolutionsSolveTheBranchFlowModel(t *testing.T) {
	testnet.Check(t, 100, func(t *rapid.T) {
		c := testnet.Networks(9, testnet.AllFeatures).Draw(t, "case")
		g, err := grid.New(c.Network)
		require.NoError(t, err)
		q, err := formulate.NewQCQP(c.Network)
		require.NoError(t, err)
		power, current, err := relax(t, c.Network, formulate.BranchFlow).Flows(c.Voltages)
		require.NoError(t, err)

		v, injected := c.Voltages, make([]complex128, len(g.Buses))
		drawn := func(y, v complex128) complex128 { return v * cmplx.Conj(y*v) }
		for k, b := range g.Branches {
			require.Less(t, cmplx.Abs(v[b.From]/b.Tap-b.Z*current[k]-v[b.To]), 1e-12)
			injected[b.From] += power[k] + drawn(b.ShuntFrom, v[b.From]/b.Tap)
			injected[b.To] -= power[k] - b.Z*current[k]*cmplx.Conj(current[k]) - drawn(b.ShuntTo, v[b.To])
		}
		for j, bus := range q.Buses {
			s := bus.Phi.QuadraticForm(v) + 1i*bus.Psi.QuadraticForm(v)
			require.Less(t, cmplx.Abs(injected[j]+drawn(g.Buses[j].Shunt, v[j])-s), 1e-9)
		}
	})
}

func TestQCQPHoldsTheACPoint(t *testing.T) {
	testnet.Check(t, 100, func(t *rapid.T) {
		c := testnet.Networks(9, testnet.AllFeatures).Draw(t, "case")
		g, err := grid.New(c.Network)
		require.NoError(t, err)
		q, err := formulate.NewQCQP(c.Network)
		require.NoError(t, err)
		injected, losses := make([]complex128, len(g.Buses)), 0.0
		for _, unit := range g.Units {
			injected[unit.Bus] += unit.Stored
		}
		for j, bus := range q.Buses {
			s := injected[j] - g.Buses[j].Load
			losses += real(s)
			for _, row := range []struct {
				matrix          formulate.Matrix
				want, low, high float64
			}{
				{bus.Phi, real(s), bus.Pmin, bus.Pmax}, {bus.Psi, imag(s), bus.Qmin, bus.Qmax},
				{bus.J, math.Pow(cmplx.Abs(c.Voltages[j]), 2), bus.Wmin, bus.Wmax},
			} {
				require.Less(t, cmplx.Abs(row.matrix.QuadraticForm(c.Voltages)-complex(row.want, 0)), 1e-9)
				require.True(t, row.low-1e-9 <= row.want && row.want <= row.high+1e-9, "%+v", row)
			}
		}
		require.InDelta(t, losses, real(q.CostMatrix(func(int) float64 { return 1 }).QuadraticForm(c.Voltages)), 1e-9)
	})
}

func optima(t *rapid.T, c testnet.Case, opts formulate.Options) (flow, injection, chordal, full float64) {
	var values [4]float64
	for i, r := range relaxations {
		opts.Relaxation = r
		m := build(t, c.Network, opts)
		s := solve(t, m)
		if closed := !math.IsInf(slices.Max(m.Problem.Upper)-slices.Min(m.Problem.Lower), 0); closed {
			require.InDelta(t, s.Objective, s.LowerBound, near(s.Objective), r)
		}
		require.LessOrEqual(t, s.LowerBound, cost(t, c))
		values[i] = s.Objective
	}
	return values[0], values[1], values[2], values[3]
}

func TestRelaxationsAreOrderedOnMeshes(t *testing.T) {
	strict := 0
	testnet.Check(t, 100, func(t *rapid.T) {
		c := testnet.Meshes(7, testnet.AllFeatures).Draw(t, "case")
		flow, injection, chordal, full := optima(t, c, formulate.Options{Plain: rapid.Bool().Draw(t, "plain")})
		require.InDelta(t, flow, injection, near(flow))
		require.LessOrEqual(t, flow, chordal+near(flow))
		require.InDelta(t, chordal, full, near(flow))
		require.LessOrEqual(t, full, cost(t, c)+near(flow))
		if chordal > flow+10*near(flow) {
			strict++
		}
	})
	require.Positive(t, strict, "the chordal relaxation was never the tighter")
}

func TestRelaxationsAgreeOnTrees(t *testing.T) {
	testnet.Check(t, 60, func(t *rapid.T) {
		c := testnet.Trees(7, testnet.AllFeatures).Draw(t, "case")
		flow, injection, chordal, full := optima(t, c, formulate.Options{Plain: rapid.Bool().Draw(t, "plain")})
		require.InDeltaSlice(t, []float64{flow, flow, flow}, []float64{injection, chordal, full}, near(flow))
	})
}

// The point that is mapped lies strictly inside the cones: it is the mean of an optimum and of an AC point.
func TestLinearMapJoinsTheTwoSecondOrderRelaxations(t *testing.T) {
	testnet.Check(t, 100, func(t *rapid.T) {
		c := testnet.Networks(8, testnet.AllFeatures).Draw(t, "case")
		from, to := relax(t, c.Network, formulate.BranchFlow), relax(t, c.Network, formulate.BusInjection)
		if rapid.Bool().Draw(t, "backwards") {
			from, to = to, from
		}
		x := variables(t, from, lift(t, from, c))
		for j, optimal := range solve(t, from).X {
			x[j] = (x[j] + optimal) / 2
		}
		point := from.Point(x)
		_, want := judge(from, variables(t, from, point))

		image := variables(t, to, point)
		violation, got := judge(to, image)
		require.Less(t, violation, 1e-6)
		require.InDelta(t, want, got, 1e-7)
		back := from.Point(variables(t, from, to.Point(image)))
		for k, b := range point.Branches {
			require.Less(t, cmplx.Abs(b.W-back.Branches[k].W)+cmplx.Abs(b.S-back.Branches[k].S), 1e-7)
			require.InDelta(t, b.L, back.Branches[k].L, 1e-7/math.Pow(cmplx.Abs(b.Z), 2))
		}
	})
}

// Losses are a small difference of generation and load, so their tolerance asks for more digits than a cost's.
func TestLossesAreSolvedToTolerance(t *testing.T) {
	for seed := range testenv.Seeds(t, 150) {
		c := testnet.Random(testnet.Shape{Seed: seed, Buses: 2 + int(seed%5), Loops: int(seed % 3), Features: testnet.Features(seed / 7 % 8)})
		for _, r := range relaxations {
			s := solve(t, build(t, c.Network, formulate.Options{Relaxation: r, Objective: formulate.Loss}))
			require.InDelta(t, s.Objective, s.LowerBound, 1e-6*max(s.Objective, 1))
		}
	}
}

func TestVoltageCost(t *testing.T) {
	testnet.Check(t, 30, func(t *rapid.T) {
		c := testnet.Networks(6, testnet.Shunts|testnet.Transformers|testnet.Parallels).Draw(t, "case")
		q, err := formulate.NewQCQP(c.Network)
		require.NoError(t, err)
		losses, last := q.CostMatrix(func(int) float64 { return c.Network.BaseMVA }), len(c.Voltages)-1
		wider := append(formulate.Matrix{{Row: 0, Column: last, Value: 3 + 4i}, {Row: last, Column: 0, Value: 3 - 4i}}, losses...)
		for _, r := range relaxations {
			want := solve(t, build(t, c.Network, formulate.Options{Relaxation: r, Objective: formulate.Loss})).Objective
			opts := formulate.Options{Relaxation: r, Objective: formulate.Quadratic, VoltageCost: losses}
			require.InDelta(t, want, solve(t, build(t, c.Network, opts)).Objective, near(want))

			opts.VoltageCost = wider
			m := build(t, c.Network, opts)
			violation, objective := judge(m, variables(t, m, lift(t, m, c)))
			require.Less(t, violation, 1e-9)
			require.InDelta(t, real(wider.QuadraticForm(c.Voltages)), objective, 1e-8)
		}
	})
}
