package acopf

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
)

// probe is a random program at a point that is not feasible, with random multipliers.
type probe struct {
	*program
	*rand.Rand
	x, y, z []float64
}

func newProbe(t *rapid.T) probe {
	c := testnet.Networks(8, testnet.AllFeatures).Draw(t, "case")
	g, err := problem.New(c.Network, problem.Options{Shed: 50, Overload: rapid.SampledFrom([]float64{0, 9}).Draw(t, "overload")})
	require.NoError(t, err)
	random, at := rand.New(rand.NewPCG(c.Shape.Seed, 0)), grid.Point{V: c.Voltages, S: make([]complex128, len(g.Units))}
	copy(at.S, c.Outputs)
	testnet.AddRows(g, at, random)
	g.Costs, g.Units[0].CostP.Higher = testnet.Terms(g, 3, random), grid.Polynomial{3: 70, 4: 20}
	p := probe{program: newProgram(g, c.Voltages, 2000), Rand: random}
	p.x, p.y, p.z = make([]float64, p.variables), p.random(p.equations), p.random(len(p.rows))
	p.place(p.x, at)
	floats.AddScaled(p.x, 0.02, p.random(p.variables))
	return p
}

func (p probe) random(n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = 2*p.Float64() - 1
	}
	return v
}

// values returns g, c and the Lagrangian at x, in one vector.
func (p probe) values(x []float64) []float64 {
	g, c := make([]float64, p.equations), make([]float64, len(p.rows))
	lagrangian := p.evaluate(x, g, c) + floats.Dot(g, p.y) + floats.Dot(c, p.z)
	return slices.Concat(g, c, []float64{lagrangian})
}

// gradient returns that of the Lagrangian, and leaves all derivatives at x.
func (p probe) gradient(x []float64) []float64 {
	c := p.values(x)[p.equations:][:len(p.rows)]
	p.differentiate(x, c)
	p.differentiateTwice(x, c, p.y, p.z)
	sum := make([]float64, p.variables)
	p.setGradient(sum, x, p.y, p.z)
	return sum
}

// difference returns the derivative of f along d, by central differences of the fourth order.
func (p probe) difference(f func([]float64) []float64, d []float64) []float64 {
	const h = 1e-7
	at := func(steps float64) []float64 { return f(floats.AddScaledTo(make([]float64, len(d)), p.x, steps*h, d)) }
	near, far := at(1), at(2)
	floats.Sub(near, at(-1))
	floats.Sub(far, at(-2))
	for i := range near {
		near[i] = (8*near[i] - far[i]) / (12 * h)
	}
	return near
}

func requireClose(t require.TestingT, want, got []float64, tolerance float64, what string) {
	require.Len(t, got, len(want))
	for i := range want {
		require.InDelta(t, want[i], got[i], tolerance*(1+math.Abs(want[i]))+1e-3*tolerance*largest(want), "%s, entry %d", what, i)
	}
}

func TestDerivativesMatchFiniteDifferences(t *testing.T) {
	testnet.Check(t, 200, func(t *rapid.T) {
		p := newProbe(t)
		d := p.random(p.variables)
		first, second := p.difference(p.values, d), p.difference(p.gradient, d)

		slope := floats.Dot(p.gradient(p.x), d)
		jacobian, rows, hessian := make([]float64, p.equations), make([]float64, len(p.rows)), make([]float64, p.variables)
		p.addJacobian(jacobian, d)
		p.multiplyRows(rows, d)
		p.addHessian(hessian, d)
		requireClose(t, first, slices.Concat(jacobian, rows, []float64{slope}), 1e-5, "first derivatives")
		requireClose(t, second, hessian, 1e-5, "second derivatives")
	})
}

// The factors, without refinement, must solve the system that the products state.
func TestFactorsSolveTheSystem(t *testing.T) {
	testnet.Check(t, 200, func(t *rapid.T) {
		p := newProbe(t)
		p.gradient(p.x)
		s := newSystem(p.program)
		s.primalReg, s.dualReg, s.elasticity = 1e5, leastDualReg, rapid.SampledFrom([]float64{0, 0.3}).Draw(t, "elasticity")
		for k := range s.weight {
			s.weight[k] = 0.1 + p.Float64()
		}
		require.Zero(t, s.factor(), "a large shift gives the inertia of a minimum")

		// Random rows may depend on each other, so the solution need not be unique, and it is multiplied out again.
		product := func(d step) []float64 {
			rx, ry, rz := make([]float64, p.variables), make([]float64, p.equations), make([]float64, len(p.rows))
			floats.AddScaled(rx, s.primalReg, d.x)
			p.addHessian(rx, d.x)
			p.addJacobianTransposed(rx, d.y)
			p.addRowsTransposed(rx, d.z)
			p.addJacobian(ry, d.x)
			floats.AddScaled(ry[:p.balances()], -s.elasticity, d.y[:p.balances()])
			p.multiplyRows(rz, d.x)
			for k, w := range s.weight {
				rz[k] -= d.z[k] / w
			}
			return slices.Concat(rx, ry, rz)
		}
		given, got := p.newStep(), p.newStep()
		copy(given.xy, p.random(len(given.xy)))
		copy(given.z, p.random(len(given.z)))
		want := product(given)
		s.solve(&got, want[:p.variables], want[p.variables:len(got.xy)], want[len(got.xy):])
		floats.Scale(-1, want)
		reached := product(got)
		requireClose(t, want[:p.variables], reached[:p.variables], 1e-6, "the rows of dx")
		requireClose(t, want[p.variables:], reached[p.variables:], 1e-6, "the rows of dy and dz")
	})
}

func TestAWideRowLeavesTheFactorsSparse(t *testing.T) {
	c := testnet.Random(testnet.Shape{Buses: 600, Loops: 60})
	g, err := problem.New(c.Network, problem.Options{})
	require.NoError(t, err)
	entries := func() int { return len(newSystem(newProgram(g, c.Voltages, 1)).factors.Values) }
	plain, row := entries(), problem.Row{Min: 0, Max: 1e3, Lower: problem.None, Upper: problem.None}
	for i := range g.Buses {
		row.Terms = append(row.Terms, problem.W.Of(i, 1))
	}
	g.Rows = append(g.Rows, row)
	require.Less(t, entries(), 2*plain)
}
