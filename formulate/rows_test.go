package formulate_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

// squeeze moves some limits to within a hair of the case's point, where a box that is too small would cut it off.
func squeeze(t *rapid.T, c testnet.Case) {
	const hair = 1e-7
	random := rand.New(rand.NewPCG(c.Shape.Seed, 1))
	chance := rapid.SampledFrom([]float64{0, 0.5, 1}).Draw(t, "squeeze")
	move := func(limit *float64, to float64) {
		if random.Float64() < chance {
			*limit = to
		}
	}
	g, err := grid.New(c.Network)
	require.NoError(t, err)
	for _, b := range g.Buses {
		move(&c.Network.Buses[b.Index].Vmin, b.Vm-hair)
		move(&c.Network.Buses[b.Index].Vmax, b.Vm+hair)
	}
	for _, b := range g.Branches {
		if from, to := b.Flows(c.Voltages); !math.IsInf(b.Rate, 1) {
			move(&c.Network.Branches[b.Index].RateA, g.Base*max(cmplx.Abs(from), cmplx.Abs(to))+hair)
		}
	}
	for k := range c.Network.Generators {
		if u := &c.Network.Generators[k]; u.Pmax > 0 {
			move(&u.Pmax, u.Pg+hair)
			move(&u.Qmax, u.Qg+hair)
		}
	}
}

func TestBoxHoldsEveryACPoint(t *testing.T) {
	testnet.Check(t, 2000, func(t *rapid.T) {
		c := testnet.Networks(9, testnet.AllFeatures).Draw(t, "case")
		squeeze(t, c)
		m := relax(t, c.Network, rapid.SampledFrom(relaxations).Draw(t, "relaxation"))
		requireInBox(t, m, variables(t, m, lift(t, m, c)))
	})
}

// strain gives a case a point far from any that a network runs at: magnitudes from 0.3 to 1.7, any angles, and the huge
// currents that go with them. Its limits then lie a hair or far from that point, on either side.
func strain(c testnet.Case, g *grid.Grid) {
	random := rand.New(rand.NewPCG(c.Shape.Seed, 4))
	room := func(size float64) float64 { return size * [...]float64{1e-7, 1e-7, 0.03, 1}[random.IntN(4)] }
	net, loads := c.Network, make([]complex128, len(g.Buses))
	for i, b := range g.Buses {
		c.Voltages[i] *= cmplx.Rect(0.3+1.4*random.Float64(), 3*random.NormFloat64())
		bus := &net.Buses[b.Index]
		bus.Vm, bus.Va = cmplx.Abs(c.Voltages[i]), cmplx.Phase(c.Voltages[i])/grid.Degree
		bus.Vmin, bus.Vmax = bus.Vm-room(1), bus.Vm+room(1)
		if random.IntN(4) == 0 {
			bus.Type = network.Reference
		}
		loads[i] = -c.Voltages[i] * cmplx.Conj(b.Shunt*c.Voltages[i])
	}
	for _, b := range g.Branches {
		from, to := b.Flows(c.Voltages)
		loads[b.From] -= from
		loads[b.To] -= to
		branch := &net.Branches[b.Index]
		if branch.RateA != 0 {
			branch.RateA = (g.Base*max(cmplx.Abs(from), cmplx.Abs(to)) + 1e-6) * (1 + room(1))
		}
		if angle := net.Buses[g.Buses[b.From].Index].Va - net.Buses[g.Buses[b.To].Index].Va; branch.AngleMax != 0 {
			branch.AngleMin, branch.AngleMax = angle-room(100), angle+room(70)
		}
	}
	for _, unit := range g.Units {
		loads[unit.Bus] += unit.Stored
	}
	for i, b := range g.Buses {
		net.Buses[b.Index].Pd, net.Buses[b.Index].Qd = g.Base*real(loads[i]), g.Base*imag(loads[i])
	}
}

func TestRowsAndBoxHoldACPointsFarFromNormal(t *testing.T) {
	testnet.Check(t, 1500, func(t *rapid.T) {
		c := testnet.Networks(7, testnet.AllFeatures).Draw(t, "case")
		g, err := grid.New(c.Network)
		require.NoError(t, err)
		strain(c, g)
		m := relax(t, c.Network, rapid.SampledFrom(relaxations).Draw(t, "relaxation"))
		require.Empty(t, m.InfeasibleReason)
		x := variables(t, m, lift(t, m, c))
		requireInBox(t, m, x)
		violation, _ := judge(m, x)
		require.Less(t, violation, 1e-9)
	})
}

func requireInBox(t require.TestingT, m *formulate.Model, x []float64) {
	for j, value := range x {
		if low, high := m.Problem.Lower[j], m.Problem.Upper[j]; !(low-1e-12 <= value && value <= high+1e-12) {
			require.Failf(t, "outside the box", "variable %d is %g, and its box %g to %g", j, value, low, high)
		}
	}
}

// An open side of the box can cost the whole bound, so infinite limits in real cases must not leave one.
func TestBoxIsClosedOnCasesWithInfiniteLimits(t *testing.T) {
	for _, name := range []string{"case59", "case1354pegase", "case2383wp", "case3375wp", "case8387pegase", "case_RTS_GMLC"} {
		p := relax(t, readCase(t, "matpower/"+name+".m"), formulate.BranchFlow).Problem
		require.False(t, math.IsInf(slices.Max(p.Upper)-slices.Min(p.Lower), 0), name)
	}
}

func TestBoxStaysSmallRoundAJumper(t *testing.T) {
	net := chain()
	net.Branches = append(net.Branches, line(1, 3, 0, 1e-7))
	net.Generators[0].Pmax, net.Generators[0].Qmin, net.Generators[0].Qmax = math.Inf(1), math.Inf(-1), math.Inf(1)
	m := relax(t, net, formulate.BranchFlow)
	squaredUnit := (m.Base / net.BaseMVA) * (m.Base / net.BaseMVA) // the largest variable is a squared current
	require.Less(t, max(slices.Max(m.Problem.Upper), -slices.Min(m.Problem.Lower))*squaredUnit, 1e3)
}

// A random objective drives the solution to any part of the boundary, where a row that was wrongly left out would fail.
func TestRowsLeftOutAreImplied(t *testing.T) {
	fewer := 0
	testnet.Check(t, 400, func(t *rapid.T) {
		c := testnet.Networks(5, testnet.AllFeatures).Draw(t, "case")
		opts := formulate.Options{Relaxation: formulate.BranchFlow, Plain: rapid.Bool().Draw(t, "plain")}
		lean, full := build(t, c.Network, opts), build(t, c.Network, formulate.KeepingImplied(opts))
		if len(lean.Problem.B) < len(full.Problem.B) {
			fewer++
		}
		want := solve(t, full).Objective
		require.InDelta(t, want, solve(t, lean).Objective, near(want))

		random := rand.New(rand.NewPCG(c.Shape.Seed, 2))
		lean.Problem.P, lean.Problem.Lower, lean.Problem.Upper = backend.Matrix{}, nil, nil
		for j := range lean.Problem.C {
			lean.Problem.C[j] = math.Pow(random.NormFloat64(), 3)
		}
		if s := attempt(t, lean); s.Status == backend.Optimal {
			violation, _ := judge(full, s.X)
			require.Less(t, violation, 1e-5)
			if !opts.Plain {
				requireEntriesInRange(t, c.Network, lean.Point(s.X))
			}
		}
	})
	require.Greater(t, fewer, 100)
}

// requireEntriesInRange checks the bounds on Re W and Im W, for which no program has rows.
func requireEntriesInRange(t *rapid.T, net *network.Network, p *formulate.Point) {
	g, err := grid.New(net)
	require.NoError(t, err)
	for k, b := range g.Branches {
		from, to := g.Buses[b.From], g.Buses[b.To]
		if b.AngleMax-b.AngleMin > math.Pi || b.From == b.To {
			continue
		}
		for _, direction := range []complex128{1, -1, 1i, -1i} {
			least := math.Inf(1)
			for step := range 1001 {
				cosine := real(direction * cmplx.Rect(1, b.AngleMin+(b.AngleMax-b.AngleMin)*float64(step)/1000))
				least = min(least, cosine*from.Vmin*to.Vmin, cosine*from.Vmax*to.Vmax)
			}
			require.GreaterOrEqual(t, real(direction*p.Branches[k].W), least-1e-5)
		}
	}
}

func TestEachRuleLeavesRowsOut(t *testing.T) {
	rate := func(net *network.Network, mva float64) { net.Branches[0].RateA = mva }
	for name, test := range map[string]struct {
		change func(*network.Network)
		saved  int
	}{
		"a rating beyond the voltage limits": {func(n *network.Network) { rate(n, 5000) }, 6},
		"the ratings of a twin circuit": {func(n *network.Network) {
			rate(n, 30)
			n.Branches = append(n.Branches, n.Branches[0])
		}, 6},
		"the rating at the lower voltage": {func(n *network.Network) {
			rate(n, 60)
			n.Buses[0].Vmin = 1.06
		}, 3},
		"angle limits and cuts under a rating": {func(n *network.Network) {
			rate(n, 60)
			n.Branches[0].AngleMin, n.Branches[0].AngleMax = -30, 30
		}, 4},
		"a box round a disc": {func(n *network.Network) { n.Generators[0].Smax = 80 }, 3},
		"a disc round a box": {func(n *network.Network) { n.Generators[0].Smax = 500 }, 3},
		"a huge limit":       {func(n *network.Network) { n.Generators[0].Pmax = 1e9 }, 1},
		"a wide capability curve": {func(n *network.Network) {
			n.Generators[0].Capability = network.Capability{P2: 200, Q1Max: 150, Q2Max: 120, Q1Min: -150, Q2Min: -50}
		}, 1},
	} {
		t.Run(name, func(t *testing.T) {
			net := chain()
			test.change(net)
			opts := formulate.Options{Relaxation: formulate.BranchFlow}
			lean, full := build(t, net, opts), build(t, net, formulate.KeepingImplied(opts))
			require.Equal(t, test.saved, len(full.Problem.B)-len(lean.Problem.B))
			want := solve(t, full).Objective
			require.InDelta(t, want, solve(t, lean).Objective, near(want))
		})
	}
}

// restate returns the same network with its buses in another order, its branches reversed, another base and other
// units of cost.
func restate(c testnet.Case, baseFactor, costFactor float64) *network.Network {
	net := c.Network.Clone()
	rand.New(rand.NewPCG(c.Shape.Seed, 3)).Shuffle(len(net.Buses), func(i, j int) {
		net.Buses[i], net.Buses[j] = net.Buses[j], net.Buses[i]
	})
	net.BaseMVA *= baseFactor
	for k, b := range net.Branches {
		if b.Tap == 0 {
			b.Tap = 1
		}
		scale := b.Tap * b.Tap * baseFactor
		net.Branches[k] = network.Branch{
			From: b.To, To: b.From, InService: b.InService, R: b.R * scale, X: b.X * scale, B: b.B / scale,
			GFrom: b.GTo / scale, BFrom: b.BTo / scale, GTo: b.GFrom / scale, BTo: b.BFrom / scale,
			Tap: 1 / b.Tap, Shift: -b.Shift, RateA: b.RateA, AngleMin: -b.AngleMax, AngleMax: -b.AngleMin,
		}
	}
	scale := func(cost *network.Cost) {
		for k := range cost.Coefficients {
			cost.Coefficients[k] *= costFactor
		}
		for k := range cost.Points {
			cost.Points[k].Cost *= costFactor
		}
	}
	for k := range net.Generators {
		scale(&net.Generators[k].CostP)
		scale(&net.Generators[k].CostQ)
	}
	for k := range net.DCLines {
		scale(&net.DCLines[k].Cost)
	}
	return net
}

func TestOptimumDoesNotDependOnHowTheCaseIsWritten(t *testing.T) {
	testnet.Check(t, 150, func(t *rapid.T) {
		c := testnet.Networks(8, testnet.AllFeatures).Draw(t, "case")
		r := rapid.SampledFrom(relaxations).Draw(t, "relaxation")
		other := restate(c, rapid.SampledFrom([]float64{0.01, 1, 10}).Draw(t, "base"), 1e6)
		want := solve(t, relax(t, c.Network, r)).Objective
		require.InDelta(t, want, solve(t, relax(t, other, r)).Objective/1e6, near(want))
	})
}

func TestRebuildKeepsThePatternAndGivesWhatBuildDoes(t *testing.T) {
	testnet.Check(t, 100, func(t *rapid.T) {
		c := testnet.Networks(9, testnet.AllFeatures).Draw(t, "case")
		opts := formulate.Options{Relaxation: rapid.SampledFrom(relaxations).Draw(t, "relaxation")}
		m, factor := build(t, c.Network, opts), rapid.SampledFrom([]float64{0, 0.3, 2}).Draw(t, "factor")
		scaled := c.Network.Clone()
		for i := range scaled.Buses {
			scaled.Buses[i].Pd *= factor
			scaled.Buses[i].Qd *= factor
		}
		again, err := m.Rebuild(scaled)
		require.NoError(t, err)
		requireSameOptimum(t, build(t, scaled, opts), again)
		switch near := limitsNearALoad(c.Network) + limitsNearALoad(scaled); {
		case opts.Relaxation == formulate.BusInjection && again.Base != m.Base: // which lines are stiff depends on the base
		case near > 0 && !slices.Equal(m.Problem.A.Column, again.Problem.A.Column):
			require.InDelta(t, m.Problem.Cones.Nonnegative, again.Problem.Cones.Nonnegative, float64(near))
			require.Equal(t, len(again.Problem.B)-len(m.Problem.B), len(again.Problem.A.Column)-len(m.Problem.A.Column), "only bounds may differ")
		default:
			require.Equal(t, m.Problem.Cones, again.Problem.Cones)
			require.Equal(t, m.Problem.A.Start, again.Problem.A.Start)
			require.Equal(t, m.Problem.A.Column, again.Problem.A.Column)
		}

		scaled.Branches[len(scaled.Branches)-1].InService = false
		again, err = m.Rebuild(scaled)
		require.NoError(t, err)
		requireSameOptimum(t, build(t, scaled, opts), again)
	})
}

func TestATraceOfChargingDoesNotScaleANetworkWithoutLoad(t *testing.T) {
	net := testnet.Random(testnet.Shape{Seed: 1, Buses: 4, Loops: 1}).Network
	for i := range net.Buses {
		net.Buses[i].Pd, net.Buses[i].Qd = 0, 0
	}
	for i := range net.Generators {
		net.Generators[i].Pmin, net.Generators[i].Qmin = 0, -10
	}
	for _, r := range relaxations {
		net.Branches[0].B = 0
		want := solve(t, build(t, net, formulate.Options{Relaxation: r})).Objective
		for _, net.Branches[0].B = range []float64{1e-16, 1e-12, 1e-8, 1e-5} {
			require.InDelta(t, want, solve(t, build(t, net, formulate.Options{Relaxation: r})).Objective, near(want))
		}
	}
}

// limitsNearALoad counts the limits of units that the load at their bus comes within a tenth of, or passes. Only of these does
// the load decide whether they get a row.
func limitsNearALoad(net *network.Network) (count int) {
	for _, u := range net.Generators {
		bus := net.Buses[slices.IndexFunc(net.Buses, func(b network.Bus) bool { return b.ID == u.Bus })]
		for _, near := range []bool{bus.Pd > 0.9*u.Pmax, bus.Pd < 0.9*u.Pmin, bus.Qd > 0.9*u.Qmax, bus.Qd < 0.9*u.Qmin} {
			if near {
				count++
			}
		}
	}
	return count
}

func requireSameOptimum(t require.TestingT, a, b *formulate.Model) {
	want, got := attempt(t, a), attempt(t, b)
	// A proof of infeasibility is one for a box that holds every AC point, so an optimum can stand beside it only outside that box.
	refuted := func(m *formulate.Model, s *backend.Solution, by *formulate.Model) bool {
		if s.Status != backend.Optimal {
			return s.Status == backend.Infeasible
		}
		for j, x := range variables(t, by, m.Point(s.X)) {
			if x < by.Problem.Lower[j]-1e-6 || x > by.Problem.Upper[j]+1e-6 {
				return true
			}
		}
		return false
	}
	if want.Status == backend.Infeasible || got.Status == backend.Infeasible {
		require.True(t, refuted(a, want, b) && refuted(b, got, a), "%s and %s", want.Status, got.Status)
	} else if want.Status == backend.Optimal {
		require.InDelta(t, want.Objective, got.Objective, near(want.Objective))
	}
}

func TestBlocksAndConesAreSmall(t *testing.T) {
	testnet.Check(t, 200, func(t *rapid.T) {
		c := testnet.Networks(9, testnet.AllFeatures).Draw(t, "case")
		p := relax(t, c.Network, rapid.SampledFrom(relaxations).Draw(t, "relaxation")).Problem
		uses := make([]int, len(p.Blocks))
		for _, label := range p.Blocks {
			uses[label]++
		}
		require.LessOrEqual(t, slices.Max(uses), 4)
		require.Subset(t, []int{3, 4}, p.Cones.SecondOrder)
	})
}
