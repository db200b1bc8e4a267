package relax

import (
	"flag"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/feeder/unbalanced/internal/dispatch"
	"github.com/coneflow/coneflow/internal/num/cmat"
	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/internal/power/nodal"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network/multiphase"
	"github.com/coneflow/coneflow/network/opendss"
)

var feeders = flag.Uint64("feeders", 32, "how many random feeders to try")

// randomProblem minimises the losses of a random feeder with three inverters.
func randomProblem(t *testing.T, seed uint64, r *rand.Rand) *dispatch.Problem {
	net, err := opendss.Parse(t.Context(), "random.dss", []byte(testnet.Script(seed, 3+int(seed%14), int(seed%3))))
	require.NoError(t, err)
	return problemOf(t, net, 0.05, r)
}

// problemOf has inverters of so many MW for each kV of their buses.
func problemOf(t *testing.T, net *multiphase.Network, perKV float64, r *rand.Rand) *dispatch.Problem {
	g, err := nodal.New(net)
	require.NoError(t, err)
	period := dispatch.Period{Grid: g, LossCost: 1, SupplyRange: [2]interval.Interval{interval.Whole(), interval.Whole()}}
	for i := int32(3); i < g.Ground; i++ {
		period.Limits = append(period.Limits, g.VoltageLimit(i, g.Ground, g.Base[i], 0.8, 1.15))
	}
	p := &dispatch.Problem{}
	for range 3 {
		nodes := g.NodesOf.Of(r.IntN(len(net.Buses)))
		size := perKV * g.Base[nodes[0]]
		u := dispatch.Unit{P: p.AddVariable(0, size, dispatch.Cost{}), Q: p.AddVariable(-size, size, dispatch.Cost{})}
		for k, i := range nodes {
			if u.Branches = append(u.Branches, [2]int32{i, g.Ground}); g.Floating[i] {
				u.Branches[k] = [2]int32{min(i, nodes[(k+1)%3]), max(i, nodes[(k+1)%3])}
			}
		}
		period.Units = append(period.Units, u)
	}
	p.Periods = []dispatch.Period{period}
	return p
}

// randomPoint returns a feasible power flow, often at a corner of the ranges, or nil.
func randomPoint(p *dispatch.Problem, r *rand.Rand) *dispatch.Point {
	var x []float64
	for _, v := range p.Variables {
		x = append(x, v.Low+v.Width()*(2*r.Float64()-0.5))
	}
	if at := p.At(x, nil); at != nil && at.Violation == 0 {
		return at
	}
	return nil
}

func times(a cmat.Matrix, x []complex128) (y []complex128) {
	for _, row := range a {
		var sum complex128
		for j, entry := range row {
			sum += entry * x[j]
		}
		y = append(y, sum)
	}
	return y
}

// lift returns the variables of a power flow. Those that stand for no product come from the equation that has them.
func lift(m *model, problem *backend.Problem, at *dispatch.Point) []float64 {
	x := slices.Repeat([]float64{math.NaN()}, len(problem.C))
	for i, a := range m.x {
		for _, term := range a.Terms {
			x[term.Variable] = (at.X[i] - a.Constant) / term.Coefficient
		}
	}
	pm, flow := m.periods[0], at.Flows[0]
	var coordinates func(f *feed) []complex128
	coordinates = func(f *feed) (list []complex128) {
		if p := f.port; p != nil {
			current := -p.j
			for k := range flow.Ports {
				if own := &flow.Ports[k]; own.From == p.from && own.To == p.to {
					current += own.Current(flow.V)
				} else if own.From == p.to && own.To == p.from {
					current -= own.Current(flow.V)
				}
			}
			return []complex128{current / p.current()[1]}
		}
		for _, part := range f.parts {
			list = append(list, coordinates(part)...)
		}
		if f.basis != nil {
			return times(f.basis, list)
		}
		return list
	}
	vectors := map[*block][]complex128{nil: {1}}
	for _, b := range pm.blocks {
		v := slices.Concat([]complex128{1}, times(b.thevenin, vectors[b.upper][1:]), coordinates(b.feed))
		vectors[b] = v
		for i := 1; i < b.order; i++ {
			for j := range i + 1 {
				product, place := v[i]*cmplx.Conj(v[j]), b.first-1+i*i+2*j
				if x[place] = real(product); j < i {
					x[place+1] = imag(product)
				}
			}
		}
	}
	for row := range problem.Cones.Zero {
		columns, values := problem.A.Row(row)
		if k := slices.IndexFunc(columns, func(j int) bool { return math.IsNaN(x[j]) }); k >= 0 {
			x[columns[k]] = 0
			x[columns[k]] = slack(problem, row, x) / values[k]
		}
	}
	return x
}

func slack(problem *backend.Problem, row int, x []float64) float64 {
	columns, values := problem.A.Row(row)
	sum := problem.B[row]
	for k, j := range columns {
		sum -= values[k] * x[j]
	}
	return sum
}

// requireHeld checks that a power flow is in the box, meets every row to within its stated rounding, and costs what it does.
// Its matrices have rank one by their making.
func requireHeld(t *testing.T, relaxation *Relaxation, at *dispatch.Point) {
	m, err := relaxation.build()
	require.NoError(t, err)
	problem := m.Problem()
	x := lift(m, problem, at)
	for j, value := range x {
		require.True(t, problem.Lower[j] <= value && value <= problem.Upper[j], "variable %d is %g", j, value)
	}
	for row := range problem.Cones.Zero + problem.Cones.Nonnegative {
		s := slack(problem, row, x)
		if row < problem.Cones.Zero {
			s = -math.Abs(s)
		}
		require.GreaterOrEqual(t, s, -problem.Rounding[row]-1e-15, "row %d, of which %d are equations", row, problem.Cones.Zero)
	}
	require.InDelta(t, at.Objective, m.Objective.At(x)*relaxation.scale, 1e-12+1e-8*at.Objective)
}

func TestTheRelaxationAndItsBoxHoldPowerFlows(t *testing.T) {
	held := 0
	for seed := range *feeders {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 1))
			p := randomProblem(t, seed, r)
			centre := randomPoint(p, r)
			if seed%10 == 9 {
				centre = nil
			}
			relaxation, err := New(t.Context(), p, centre)
			require.NoError(t, err)
			for k := range relaxation.periods[0].watched {
				relaxation.periods[0].watched[k] = true
			}
			for range 6 {
				if at := randomPoint(p, r); at != nil {
					requireHeld(t, relaxation, at)
					held++
				}
			}
		})
	}
	require.Greater(t, held, 4*int(*feeders))
}

func TestTheRelaxationHoldsThePowerFlowsOfPublicFeeders(t *testing.T) {
	for _, name := range []string{"ieee34/34Bus/ieee34Mod1.dss", "ieee37/37Bus/ieee37.dss", "ieee123/123Bus/IEEE123Master.dss", "smartds-p12udt1277/Master.dss"} {
		net, err := opendss.Read(t.Context(), testenv.Shared(t, "cases/opendss/"+name))
		require.NoError(t, err)
		r := rand.New(rand.NewPCG(1, 1))
		p := problemOf(t, net, 0.01, r)
		for k := range p.Periods[0].Limits {
			p.Periods[0].Limits[k].Low = 0.7 // its regulators are at neutral
		}
		centre, other := randomPoint(p, r), randomPoint(p, r)
		require.NotNil(t, other, name)
		relaxation, err := New(t.Context(), p, centre)
		require.NoError(t, err)
		requireHeld(t, relaxation, other)
	}
}

// With the cutoff above a point's cost, a wrong range shows as a point that is cut off, and not as a proof.
func TestTighteningKeepsThePointsBelowTheCutoff(t *testing.T) {
	narrowed := 0
	for seed := range *feeders / 8 {
		r := rand.New(rand.NewPCG(seed, 2))
		p := randomProblem(t, seed%6+14*(seed/6), r)
		start := randomPoint(p, r)
		if start == nil {
			continue
		}
		best := p.Improve(t.Context(), start)
		relaxation, err := New(t.Context(), p, best)
		require.NoError(t, err)
		relaxation.Solvers = []backend.Solver{native.Solver{}}
		s, err := relaxation.Solve(t.Context())
		require.NoError(t, err)
		require.LessOrEqual(t, s.LowerBound, best.Objective)
		if !s.HasPoint() || best.Violation > 0 {
			continue
		}
		none, progress, err := relaxation.Tighten(t.Context(), s, best.Objective*1.01+1e-9, 1)
		require.NoError(t, err)
		require.False(t, none)
		if requireHeld(t, relaxation, best); progress > 0.5 {
			narrowed++
		}
	}
	require.Positive(t, narrowed)
}
