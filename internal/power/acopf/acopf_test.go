package acopf_test

import (
	"context"
	"maps"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/coneflow/coneflow/internal/power/acopf"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/verify"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network"
)

func problemOf(t require.TestingT, net *network.Network) *problem.Problem {
	g, err := problem.New(net, problem.Options{})
	require.NoError(t, err)
	return g
}

// requireFeasible has package verify judge a point, and returns its cost.
func requireFeasible(t require.TestingT, net *network.Network, g *problem.Problem, at grid.Point, opts verify.Options) float64 {
	var point verify.Point
	for i, v := range at.V {
		point.Buses = append(point.Buses, verify.Bus{ID: g.Buses[i].ID, Vm: cmplx.Abs(v), Va: cmplx.Phase(v) / grid.Degree})
	}
	for i, s := range at.S {
		row, p, q := g.Units[i].Index+1, real(s)*g.Base, imag(s)*g.Base
		switch g.Units[i].Kind {
		case grid.Generator:
			point.Generators = append(point.Generators, verify.Generator{Row: row, Pg: p, Qg: q})
		case grid.DCFrom:
			point.DCLines = append(point.DCLines, verify.DCLine{Row: row, Pf: -p, Qf: q})
		case grid.DCTo:
			line := &point.DCLines[len(point.DCLines)-1]
			line.Pt, line.Qt = p, q
		}
	}
	report := verify.Check(net, point, opts)
	require.True(t, report.Feasible(), report.String())
	return report.Cost
}

func optimum(t require.TestingT, g *problem.Problem, start grid.Point) *acopf.Result {
	r, err := acopf.Solve(context.Background(), g, start, acopf.Options{})
	require.NoError(t, err)
	require.NotNil(t, r.Prices)
	return r
}

// verifiedOptimum solves net from no start.
func verifiedOptimum(t require.TestingT, net *network.Network) *acopf.Result {
	g := problemOf(t, net)
	r := optimum(t, g, grid.Point{})
	require.InDelta(t, requireFeasible(t, net, g, r.Point, verify.Options{}), r.Cost, 1e-9*(1+math.Abs(r.Cost)))
	return r
}

func TestSolveBeatsTheKnownPointOfAnyNetwork(t *testing.T) {
	testnet.Check(t, 600, func(t *rapid.T) {
		c := testnet.Networks(20, testnet.AllFeatures).Draw(t, "case")
		known := problemOf(t, c.Network).Grid.Cost(c.Outputs)
		require.LessOrEqual(t, verifiedOptimum(t, c.Network).Cost, known+1e-6*math.Abs(known))
	})
}

func TestAPoorStartGivesTheSameOptimum(t *testing.T) {
	testnet.Check(t, 100, func(t *rapid.T) {
		c := testnet.Networks(12, testnet.AllFeatures&^testnet.OddLimits).Draw(t, "case")
		g := problemOf(t, c.Network)
		start := grid.Point{V: slices.Clone(c.Voltages), S: make([]complex128, len(c.Outputs))}
		for i := range start.V {
			start.V[i] *= cmplx.Rect(rapid.Float64Range(0.5, 1.5).Draw(t, "scale"), rapid.Float64Range(-1, 1).Draw(t, "turn"))
		}
		start.V[0] = rapid.SampledFrom([]complex128{start.V[0], start.V[0], 0, cmplx.NaN(), 1e200}).Draw(t, "first")
		want, got := optimum(t, g, grid.Point{}), optimum(t, g, start)
		requireFeasible(t, c.Network, g, got.Point, verify.Options{})
		require.InDelta(t, want.Cost, got.Cost, 1e-6*(1+math.Abs(want.Cost)))
	})
}

// requireSlope checks that a derivative of the optimal cost lies between the differences on its two sides, which a
// limit that comes or goes may part. change moves a copy of the grid by a step.
func requireSlope(t require.TestingT, g *problem.Problem, r *acopf.Result, slope float64, change func(*problem.Problem, float64), what string) {
	var low, high float64
	for _, step := range [...]float64{2e-4, 2e-5} { // the slope lies between the two secants only if no inflection is within the step
		var sides [2]float64
		for k, h := range [...]float64{-step, step} {
			moved := g.Clone()
			change(moved, h)
			sides[k] = (optimum(t, moved, r.Point).Cost - r.Cost) / h
		}
		noise := 2e-8*math.Abs(r.Cost)/step + 1e-4*math.Abs(slope)
		if low, high = min(sides[0], sides[1])-noise, max(sides[0], sides[1])+noise; low <= slope && slope <= high {
			return
		}
	}
	require.Failf(t, what, "%g is not from %g to %g", slope, low, high)
}

func TestPricesMatchFiniteDifferences(t *testing.T) {
	testnet.Check(t, 60, func(t *rapid.T) {
		g := problemOf(t, testnet.Networks(8, testnet.AllFeatures).Draw(t, "case").Network)
		r := optimum(t, g, grid.Point{})
		for i, price := range r.Prices {
			requireSlope(t, g, r, real(price), func(g *problem.Problem, h float64) { g.Buses[i].Load += complex(h, 0) }, "real")
			requireSlope(t, g, r, imag(price), func(g *problem.Problem, h float64) { g.Buses[i].Load += complex(0, h) }, "reactive")
		}
	})
}

// ease moves a limit outwards. If it has no width its partner follows.
func ease(g *problem.Problem, l problem.Multiplier, h float64) {
	move := func(low, high *float64, lower problem.Kind) {
		near, far, by := high, low, h
		if l.Kind == lower {
			near, far, by = low, high, -h
		}
		if *near == *far {
			*far += by
		}
		*near += by
	}
	switch l.Kind {
	case problem.Vmin, problem.Vmax:
		move(&g.Buses[l.Index].Vmin, &g.Buses[l.Index].Vmax, problem.Vmin)
	case problem.Pmin, problem.Pmax:
		move(&g.Units[l.Index].Pmin, &g.Units[l.Index].Pmax, problem.Pmin)
	case problem.Qmin, problem.Qmax:
		move(&g.Units[l.Index].Qmin, &g.Units[l.Index].Qmax, problem.Qmin)
	case problem.AngleMin, problem.AngleMax:
		move(&g.Branches[l.Index].AngleMin, &g.Branches[l.Index].AngleMax, problem.AngleMin)
	case problem.Smax:
		g.Units[l.Index].Smax += h
	case problem.RatingFrom, problem.RatingTo:
		g.Branches[l.Index].Rate += h
	case problem.ReferenceAngle:
		g.Buses[l.Index].Va += h
	default:
		for k := range g.Rows {
			if r := &g.Rows[k]; r.Min == r.Max && r.Upper == l.Limit {
				r.Min, r.Max = r.Min+h, r.Max+h
			} else if r.Upper == l.Limit {
				r.Max += h
			} else if r.Lower == l.Limit {
				r.Min -= h
			}
		}
	}
}

func TestMultipliersMatchFiniteDifferences(t *testing.T) {
	seen := map[problem.Kind]bool{}
	for seed := range testenv.Seeds(t, 80) {
		g := problemOf(t, testnet.Random(testnet.Shape{Seed: seed, Buses: 6, Loops: 2, Features: testnet.AllFeatures}).Network)
		r := optimum(t, g, grid.Point{})
		isRating := func(l problem.Multiplier) bool { return l.Kind == problem.RatingFrom || l.Kind == problem.RatingTo }
		for _, l := range r.Limits {
			require.True(t, l.Value > 0 || l.Kind.IsEquation())
			total := 0.0 // one rating serves both ends
			for _, other := range r.Limits {
				if other == l || other.Index == l.Index && isRating(l) && isRating(other) {
					total += other.Value
				}
			}
			requireSlope(t, g, r, -total, func(g *problem.Problem, h float64) { ease(g, l, h) }, "multiplier")
			seen[l.Kind] = true
		}
	}
	assert.Subset(t, slices.Collect(maps.Keys(seen)), []problem.Kind{
		problem.Vmin, problem.Vmax, problem.Pmin, problem.Pmax, problem.Qmin, problem.Qmax, problem.Smax, problem.RatingFrom,
		problem.RatingTo, problem.AngleMin, problem.AngleMax, problem.CapabilityUpper, problem.PowerFactor, problem.DCLoss,
	})
}

// twoBuses returns a line from a cheap generator at bus 1 to a load of 100 MW at bus 2.
func twoBuses() *network.Network {
	return &network.Network{
		BaseMVA: 100,
		Buses: []network.Bus{
			{ID: 1, Type: network.Reference, Vm: 1, Vmin: 0.9, Vmax: 1.1},
			{ID: 2, Type: network.PQ, Pd: 100, Qd: 10, Vm: 1, Vmin: 0.9, Vmax: 1.1},
		},
		Branches:   []network.Branch{{From: 1, To: 2, InService: true, R: 0.01, X: 0.1}},
		Generators: []network.Generator{generator(1, 10)},
	}
}

func generator(bus int, price float64) network.Generator {
	return network.Generator{
		Bus: bus, InService: true, Pmax: 300, Qmin: -300, Qmax: 300, Vg: 1,
		CostP: network.Cost{Model: network.Polynomial, Coefficients: []float64{price, 0}},
	}
}

func spareBus(id int) network.Bus {
	return network.Bus{ID: id, Type: network.PQ, Vm: 1, Vmin: 0.9, Vmax: 1.1}
}

// A cheap unit behind a weak line pays for its losses, and they are greatest with the angle past half a turn, where it
// would come round to break the limit on the other side.
func TestAnAngleLimitOnOneSideIsNotBrokenFromBehind(t *testing.T) {
	for _, side := range []float64{1, -1} {
		for _, far := range []float64{250, 360} {
			net := twoBuses()
			net.Generators = []network.Generator{generator(1, -10), generator(2, 0)}
			line := &net.Branches[0]
			line.R, line.X, line.AngleMin, line.AngleMax = 4, -3, -40, far
			if side < 0 {
				line.From, line.To, line.AngleMin, line.AngleMax = 2, 1, -far, 40
			}
			g := problemOf(t, net)
			r := optimum(t, g, grid.Point{V: []complex128{1, cmplx.Rect(1, -2)}, S: []complex128{0, 1}})
			requireFeasible(t, net, g, r.Point, verify.Options{})
		}
	}
}

// Each of these makes the equations dependent, or leaves a set of limits no interior.
func TestDegenerateNetworks(t *testing.T) {
	plain := verifiedOptimum(t, twoBuses()).Cost
	for name, change := range map[string]func(*network.Network){
		"an empty bus on its own": func(n *network.Network) { n.Buses = append(n.Buses, spareBus(3)) },
		"an empty island": func(n *network.Network) {
			n.Buses = append(n.Buses, spareBus(3), spareBus(4), spareBus(5))
			n.Branches = append(n.Branches, network.Branch{From: 3, To: 4, InService: true, R: 0.01, X: 0.1},
				network.Branch{From: 4, To: 5, InService: true, X: 0.001})
		},
		"a generator with nothing to feed": func(n *network.Network) {
			n.Buses, n.Generators = append(n.Buses, spareBus(3)), append(n.Generators, generator(3, 5))
		},
		"twin generators without limits": func(n *network.Network) {
			u := &n.Generators[0]
			u.Pmin, u.Pmax, u.Qmin, u.Qmax = math.Inf(-1), math.Inf(1), math.Inf(-1), math.Inf(1)
			n.Generators = append(n.Generators, *u)
		},
		"a capability curve with no width": func(n *network.Network) {
			u := generator(2, 1000)
			u.Capability = network.Capability{P2: 100, Q2Min: 30, Q2Max: 30}
			n.Generators = append(n.Generators, u)
		},
		"a jumper": func(n *network.Network) {
			n.Buses, n.Generators[0].Bus = append(n.Buses, spareBus(3)), 3
			n.Branches = append(n.Branches, network.Branch{From: 3, To: 1, InService: true, X: 1e-8, RateA: 500})
		},
		"an island that a DC line feeds": func(n *network.Network) {
			n.Buses, n.Generators[0].Bus = append(n.Buses, spareBus(3)), 3
			n.DCLines = []network.DCLine{{From: 3, To: 1, InService: true, Pmax: 200, QminTo: -100, QmaxTo: 100}}
		},
		"a very dear reserve": func(n *network.Network) {
			u := generator(2, 1e9)
			u.Qmin, u.Qmax = 0, 0
			n.Generators = append(n.Generators, u)
		},
	} {
		t.Run(name, func(t *testing.T) {
			net := twoBuses()
			change(net)
			assert.InEpsilon(t, plain, verifiedOptimum(t, net).Cost, 1e-6)
		})
	}
}

func TestNetworksWithLittleToOptimise(t *testing.T) {
	for name, change := range map[string]func(*network.Network){
		"no cost":  func(n *network.Network) { n.Generators[0] = generator(1, 0) },
		"no load":  func(n *network.Network) { n.Buses[1].Pd, n.Buses[1].Qd = 0, 0 },
		"no units": func(n *network.Network) { n.Buses[1].Pd, n.Buses[1].Qd, n.Generators = 0, 0, nil },
		"no limits": func(n *network.Network) {
			u := &n.Generators[0]
			u.Pmin, u.Pmax, u.Qmin, u.Qmax = math.Inf(-1), math.Inf(1), math.Inf(-1), math.Inf(1)
			n.Buses, n.Branches = []network.Bus{{ID: 1, Type: network.Reference, Vmin: 1, Vmax: 1}}, nil
		},
	} {
		t.Run(name, func(t *testing.T) {
			net := twoBuses()
			change(net)
			assert.InDelta(t, 0, verifiedOptimum(t, net).Cost, 1e-5)
		})
	}
}

func TestACouplingJoinsIslands(t *testing.T) {
	net := twoBuses()
	net.Buses = append(net.Buses, spareBus(3))
	net.Buses[2].Pd = 30
	net.Generators = append(net.Generators, generator(2, 50), generator(3, 50))
	g := problemOf(t, net)
	g.AddEquation(problem.None, 0, problem.UnitP.Of(1, 1), problem.UnitP.Of(2, -1))
	assert.InDelta(t, 0.3, real(optimum(t, g, grid.Point{}).Point.S[1]), 1e-7)
}

func TestFailureGivesATrueReasonQuickly(t *testing.T) {
	for want, change := range map[string]func(*network.Network){
		"shortage of .* MW at bus 2; the main obstacle is the rating of branch 1 .1 to 2.":     func(n *network.Network) { n.Branches[0].RateA = 80 },
		"leaves 20.* MW .* the main obstacle is the upper real power limit of generator 1":     func(n *network.Network) { n.Generators[0].Pmax = 80 },
		"surplus of .* MW .* the main obstacle is the lower real power limit of generator 1":   func(n *network.Network) { n.Generators[0].Pmin = 150 },
		"MVAr at bus .; the main obstacle is the upper reactive power limit of generator 1":    func(n *network.Network) { n.Generators[0].Qmax = 5 },
		"the main obstacle is the upper angle limit of branch 1":                               func(n *network.Network) { n.Branches[0].AngleMin, n.Branches[0].AngleMax = -1, 1 },
		"the main obstacle is the (lower voltage limit of bus 2|upper voltage limit of bus 1)": func(n *network.Network) { n.Buses[0].Vmax, n.Buses[1].Vmin = 1, 1 },
		"shortage of 100 MW at bus 2, whose island has no running generator":                   func(n *network.Network) { n.Branches = nil },
	} {
		net := twoBuses()
		change(net)
		_, err := acopf.Solve(t.Context(), problemOf(t, net), grid.Point{}, acopf.Options{})
		var failure *acopf.Failure
		require.ErrorAs(t, err, &failure, want)
		assert.Regexp(t, want, failure.Reason)
		assert.Less(t, failure.Iterations, 40, want)
	}
}

func TestFailureNamesALimitThatNoInjectionCanMeet(t *testing.T) {
	net := twoBuses()
	net.Branches[0].B, net.Branches[0].RateA = 1, 5
	_, err := acopf.Solve(t.Context(), problemOf(t, net), grid.Point{}, acopf.Options{})
	assert.Regexp(t, "breaks the (rating of branch 1|lower voltage limit)", err)
}

func TestAnUnboundedCostIsNoOptimum(t *testing.T) {
	net := twoBuses()
	net.Generators = append(net.Generators, generator(1, 20))
	net.Generators[0].Pmax, net.Generators[1].Pmin = math.Inf(1), math.Inf(-1)
	g := problemOf(t, net)
	r, err := acopf.Solve(t.Context(), g, grid.Point{}, acopf.Options{})
	require.NoError(t, err)
	requireFeasible(t, net, g, r.Point, verify.Options{})
	assert.Nil(t, r.Prices)
}

func TestSolveIsRepeatableAndChangesNoArgument(t *testing.T) {
	c := testnet.Random(testnet.Shape{Seed: 3, Buses: 12, Loops: 3, Features: testnet.AllFeatures})
	g, start := problemOf(t, c.Network), grid.Point{V: slices.Clone(c.Voltages), S: slices.Clone(c.Outputs)}
	assert.Equal(t, optimum(t, g, start), optimum(t, g, start))
	assert.Equal(t, problemOf(t, c.Network), g)
	assert.Equal(t, grid.Point{V: c.Voltages, S: c.Outputs}, start)
}

func TestTheContextAndTheIterationLimitStopIt(t *testing.T) {
	g := problemOf(t, twoBuses())
	r, err := acopf.Solve(t.Context(), g, grid.Point{}, acopf.Options{MaxIterations: 1})
	assert.True(t, err != nil || r.Prices == nil, "one iteration reaches no optimum")

	point := optimum(t, g, grid.Point{}).Point
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = acopf.Solve(ctx, g, point, acopf.Options{})
	assert.ErrorIs(t, err, context.Canceled)
	_, err = acopf.Polish(ctx, g, point)
	assert.ErrorIs(t, err, context.Canceled)
}

// An optimum is the hardest point to polish, since it presses against as many limits as it can.
func TestPolishRestoresADisturbedOptimum(t *testing.T) {
	testnet.Check(t, 300, func(t *rapid.T) {
		net := testnet.Networks(15, testnet.AllFeatures).Draw(t, "case").Network
		g := problemOf(t, net)
		r := optimum(t, g, grid.Point{})
		start, noise := grid.Point{V: slices.Clone(r.Point.V), S: r.Point.S}, rapid.Float64Range(-1e-6, 1e-6)
		for i := range start.V {
			start.V[i] *= cmplx.Rect(1+noise.Draw(t, "scale"), noise.Draw(t, "turn"))
		}
		polished, err := acopf.Polish(context.Background(), g, start)
		require.NoError(t, err)
		requireFeasible(t, net, g, polished, verify.Options{})
		for i, v := range polished.V {
			require.Less(t, cmplx.Abs(v-r.Point.V[i]), 1e-4)
		}
	})
}

// At these optima more limits bind than there are ways to move, and the disturbed point breaks several.
func TestPolishLetsGoOfLimitsThatHoldItBack(t *testing.T) {
	for _, shape := range []testnet.Shape{{Seed: 0x6b2518d162561, Buses: 3, Features: 0xa}, {Seed: 0xcaa78f, Buses: 9, Features: 0x48}} {
		g := problemOf(t, testnet.Random(shape).Network)
		r, random := optimum(t, g, grid.Point{}), rand.New(rand.NewPCG(1, 1))
		for range 100 {
			start := grid.Point{V: slices.Clone(r.Point.V), S: r.Point.S}
			for i := range start.V {
				start.V[i] *= cmplx.Rect(1+2e-6*(random.Float64()-0.5), 2e-6*(random.Float64()-0.5))
			}
			polished, err := acopf.Polish(t.Context(), g, start)
			require.NoError(t, err)
			for i, v := range polished.V {
				require.Less(t, cmplx.Abs(v-r.Point.V[i]), 1e-4)
			}
		}
	}
}

func TestPolishRefusesWhatIsNotClose(t *testing.T) {
	net := twoBuses()
	point := verifiedOptimum(t, net).Point
	net.Branches[0].RateA = 90
	for _, start := range []grid.Point{point, {}} {
		_, err := acopf.Polish(t.Context(), problemOf(t, net), start)
		var failure *acopf.Failure
		assert.ErrorAs(t, err, &failure)
	}
}
