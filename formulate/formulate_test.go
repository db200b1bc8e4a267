package formulate_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/casefile"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func eachRelaxation(t *testing.T, net *network.Network, check func(*testing.T, *formulate.Model)) {
	t.Helper()
	for _, r := range relaxations {
		t.Run(string(r), func(t *testing.T) { check(t, relax(t, net, r)) })
	}
}

func TestAngleRangesOfAnyWidthAndPosition(t *testing.T) {
	const free = 5.2 // degrees across the first line when nothing limits it, to within half a degree
	for _, test := range []struct{ shift, low, high, want float64 }{
		{0, -30, 2, 2}, {0, -178, 2, 2}, {0, 2, 2, 2}, {0, -3, 0, 0}, {150, 100, 153, 153}, {179, 170, 182, 182},
		{-90, -91, -87, -87}, {0, -179, 2, free}, {0, -360, 2, free}, {0, 0, 0, free},
	} {
		net := chain()
		net.Branches[0].Shift, net.Branches[0].AngleMin, net.Branches[0].AngleMax = test.shift, test.low, test.high
		net.Generators[0].Pmin = -200
		t.Run(fmt.Sprint(test), func(t *testing.T) {
			eachRelaxation(t, net, func(t *testing.T, m *formulate.Model) {
				angle, tolerance := cmplx.Phase(m.Point(solve(t, m).X).Branches[0].W)/grid.Degree, 1e-4
				if test.want == free {
					tolerance = 0.5
				}
				require.InDelta(t, 0, math.Remainder(angle-test.want, 360), tolerance)
			})
		})
	}
}

func TestSecondReferenceBusFixesItsAngle(t *testing.T) {
	net := chain()
	net.Buses[2].Type, net.Buses[2].Va = network.Reference, -4
	loose := solve(t, relax(t, chain(), formulate.BranchFlow)).Objective
	require.InDelta(t, loose, solve(t, relax(t, net, formulate.BranchFlow)).Objective, near(loose))

	m := relax(t, net, formulate.Auto)
	require.Equal(t, formulate.Chordal, m.Relaxation)
	s := solve(t, m)
	require.Greater(t, s.Objective, 1.5*loose)
	require.InDelta(t, s.Objective, solve(t, relax(t, net, formulate.SDP)).Objective, near(s.Objective))
	block := m.Point(s.X).Cliques[0]
	entry := block.W[3*slices.Index(block.Buses, 0)+slices.Index(block.Buses, 2)]
	require.InDelta(t, 4, cmplx.Phase(entry)/grid.Degree, 1e-5)

	net.Buses[2].Type, net.Buses[1].Type, net.Buses[1].Va = network.PQ, network.Reference, -2
	eachRelaxation(t, net, func(t *testing.T, m *formulate.Model) {
		require.InDelta(t, 2, cmplx.Phase(m.Point(solve(t, m).X).Branches[0].W)/grid.Degree, 1e-5)
	})
}

func TestAnglesThatDifferByATurnDoNotContradict(t *testing.T) {
	net := chain()
	net.Branches = append(net.Branches, net.Branches[0])
	net.Buses[1].Type, net.Buses[1].Va = network.Reference, 358
	net.Branches[0].AngleMin, net.Branches[0].AngleMax, net.Branches[2].AngleMin, net.Branches[2].AngleMax = -30, 30, -359, -350
	eachRelaxation(t, net, func(t *testing.T, m *formulate.Model) {
		require.InDelta(t, 2, cmplx.Phase(m.Point(solve(t, m).X).Branches[0].W)/grid.Degree, 1e-5)
	})
}

func TestPlainContradictions(t *testing.T) {
	for want, change := range map[string]func(*network.Network){
		"the island of bus 4 and 1 more has 7 MW of load and no source": func(n *network.Network) {
			n.Buses, n.Branches = append(n.Buses, bus(4, 0, 0), bus(5, 7, 1)), append(n.Branches, line(4, 5, 0.01, 0.1))
		},
		"the island of bus 4 has 7 MW of load and no source": func(n *network.Network) {
			n.Buses = append(n.Buses, bus(4, 7, 1))
		},
		"the angle from bus 1 to bus 2 must be at least 1 and at most -1 degrees": func(n *network.Network) {
			n.Branches = append(n.Branches, line(2, 1, 0.02, 0.2))
			n.Branches[0].AngleMin, n.Branches[0].AngleMax, n.Branches[2].AngleMin, n.Branches[2].AngleMax = 1, 9, 1, 9
		},
		"branch 3 joins a bus to itself, and its angle limits (1 to 9 degrees) exclude 0": func(n *network.Network) {
			n.Branches = append(n.Branches, line(2, 2, 0.02, 0.2))
			n.Branches[2].AngleMin, n.Branches[2].AngleMax = 1, 9
		},
		"the fixed output of generator 2 exceeds its limit of 40 MVA": func(n *network.Network) {
			u := &n.Generators[1]
			u.Pmin, u.Pmax, u.Qmin, u.Qmax, u.Smax = 40, 40, 30, 30, 40
		},
	} {
		net := chain()
		change(net)
		t.Run(want, func(t *testing.T) {
			eachRelaxation(t, net, func(t *testing.T, m *formulate.Model) {
				require.Equal(t, want, m.InfeasibleReason)
				require.Equal(t, backend.Infeasible, attempt(t, m).Status)
			})
		})
	}
}

func TestDegenerateNetworks(t *testing.T) {
	single := &network.Network{BaseMVA: 100, Buses: []network.Bus{bus(1, 50, 10)}, Generators: []network.Generator{generator(1, 10)}}
	fixed := single.Clone()
	u := &fixed.Generators[0]
	fixed.Buses[0].Vmin, fixed.Buses[0].Vmax, u.Pmin, u.Pmax, u.Qmin, u.Qmax = 1, 1, 50, 50, 10, 10
	stranded := single.Clone()
	stranded.Buses = append(stranded.Buses, bus(2, 0, 0))
	twins := single.Clone()
	twins.Generators[0].Qmin, twins.Generators[0].Qmax = math.Inf(-1), math.Inf(1)
	twins.Generators = append(twins.Generators, twins.Generators[0])
	for name, net := range map[string]*network.Network{
		"one bus": single, "no variable": fixed, "an empty island": stranded, "two unlimited units at a bus": twins,
	} {
		t.Run(name, func(t *testing.T) {
			eachRelaxation(t, net, func(t *testing.T, m *formulate.Model) {
				require.Empty(t, m.InfeasibleReason)
				require.InDelta(t, 500, solve(t, m).LowerBound, near(500))
			})
		})
	}
}

func vminWithoutSupport(n *network.Network) *float64 {
	n.Generators[1].Qmax = 10
	return &n.Buses[2].Vmin
}

func TestMultipliersAreSensitivities(t *testing.T) {
	for name, test := range map[string]struct {
		limit      func(*network.Network) *float64
		value      float64
		step, sign float64 // the objective falls by the multiplier times sign for each unit of step
	}{
		"real power balance of bus 3":        {func(n *network.Network) *float64 { return &n.Buses[2].Pd }, 100, 0.1, -1},
		"reactive power balance of bus 2":    {func(n *network.Network) *float64 { return &n.Buses[1].Qd }, 60, 0.1, -1},
		"Vmax of bus 1":                      {func(n *network.Network) *float64 { return &n.Buses[0].Vmax }, 1, 1e-3, 1},
		"Vmin of bus 3":                      {vminWithoutSupport, 1.02, 1e-3, -1},
		"rating at the from end of branch 1": {func(n *network.Network) *float64 { return &n.Branches[0].RateA }, 60, 0.1, 1},
		"Pmax of generator 1":                {func(n *network.Network) *float64 { return &n.Generators[0].Pmax }, 60, 0.1, 1},
		"Qmin of generator 2":                {func(n *network.Network) *float64 { return &n.Generators[1].Qmin }, 70, 0.1, -1},
		"Smax of generator 1":                {func(n *network.Network) *float64 { return &n.Generators[0].Smax }, 60, 0.1, 1},
	} {
		t.Run(name, func(t *testing.T) {
			at := func(value float64) (*formulate.Model, *backend.Solution) {
				net := chain()
				*test.limit(net) = value
				m := relax(t, net, formulate.BranchFlow)
				return m, solve(t, m)
			}
			m, s := at(test.value)
			_, above := at(test.value + test.step)
			_, below := at(test.value - test.step)
			limits := m.Limits(s.Z)
			k := slices.IndexFunc(limits, func(l formulate.Limit) bool { return l.String() == name })
			require.InEpsilon(t, test.sign*(below.Objective-above.Objective)/(2*test.step), limits[k].Multiplier, 0.01)
			require.InDelta(t, limits[4].Multiplier, real(m.Prices(s.Z)[2]), 0)
		})
	}
}

func TestAngleLimitIsNamedAsItsBranchStatesIt(t *testing.T) {
	net := chain()
	net.Branches = append(net.Branches, line(2, 1, 0.05, 0.5))
	net.Branches[2].AngleMin, net.Branches[2].AngleMax = -2, 30
	m := build(t, net, formulate.Options{Plain: true})
	var binding []string
	for _, l := range m.Limits(solve(t, m).Z) {
		if l.Kind >= formulate.RatingFrom && l.Kind < formulate.Pmin && l.Multiplier > 1 {
			binding = append(binding, l.String())
		}
	}
	require.Equal(t, []string{"least angle of branch 3"}, binding)
}

func TestAutoAndSize(t *testing.T) {
	for want, shape := range map[formulate.Relaxation]testnet.Shape{
		formulate.Chordal: {Buses: 60, Loops: 20}, formulate.Bounded: {Buses: 400, Loops: 600},
	} {
		require.Equal(t, want, relax(t, testnet.Random(shape).Network, formulate.Auto).Relaxation)
	}
	require.Equal(t, formulate.BranchFlow, relax(t, chain(), "").Relaxation)

	large := testnet.Random(testnet.Shape{Buses: 300, Loops: 20}).Network
	_, err := formulate.Build(large, formulate.Options{Relaxation: formulate.SDP})
	require.ErrorIs(t, err, formulate.ErrTooLarge)
	require.ErrorContains(t, err, "sdp on 300 buses")
	_, size, err := formulate.Estimate(large, formulate.Options{Relaxation: formulate.SDP})
	require.NoError(t, err)
	require.Equal(t, 300, size.LargestClique)
	require.Greater(t, size.Bytes, 8e9)
}

func TestBadOptions(t *testing.T) {
	ring := chain()
	ring.Branches = append(ring.Branches, line(1, 3, 0.01, 0.1))
	for want, opts := range map[string]formulate.Options{
		`unknown relaxation "qc"`:   {Relaxation: "qc"},
		`unknown objective "time"`:  {Objective: "time"},
		"must be given together":    {Objective: formulate.Quadratic},
		"is at (0, 3), and 3 buses": {Objective: formulate.Quadratic, VoltageCost: formulate.Matrix{{Column: 3}}},
		"needs a radial network":    {LinearVoltageLimit: true},
	} {
		_, err := formulate.Build(ring, opts)
		require.ErrorContains(t, err, want)
	}
}

func readCase(t testing.TB, name string) *network.Network {
	t.Helper()
	net, err := casefile.Read(testenv.Shared(t, "cases/"+name))
	require.NoError(t, err)
	return net
}

func readPGLib(t testing.TB, name string) *network.Network {
	t.Helper()
	return readCase(t, "pglib/pglib_opf_case"+name+".m")
}

func TestBusInjectionMatchesTheReference(t *testing.T) {
	names := []string{"5_pjm", "14_ieee__sad", "89_pegase", "118_ieee__api", "118_ieee__sad", "300_ieee__sad"}
	rows := testenv.Reference(t, "pglib.csv")
	for _, name := range names {
		row := rows[slices.IndexFunc(rows, func(r testenv.Row) bool { return r.Text("case") == "pglib_opf_case"+name })]
		want, _ := row.Number("socp")
		require.InEpsilon(t, want, solve(t, relax(t, readPGLib(t, name), formulate.BusInjection)).Objective, 1e-6, name)
	}
}

// PowerModels reads some cases otherwise than MATPOWER does. Given its reading, the relaxation is the same.
func TestRelaxationMatchesPowerModels(t *testing.T) {
	compared := 0
	for _, row := range testenv.Reference(t, "powermodels.csv") {
		want, known := row.Number("socp")
		if !known {
			continue
		}
		net := readCase(t, row.Text("file"))
		for k := range net.Generators {
			net.Generators[k].CostQ = network.Cost{}
		}
		for k := range net.Branches {
			b := &net.Branches[k]
			if b.AngleMin <= -90 || b.AngleMin == 0 && b.AngleMax == 0 {
				b.AngleMin = -60
			}
			if b.AngleMax >= 90 || b.AngleMin == -60 && b.AngleMax == 0 {
				b.AngleMax = 60
			}
		}
		compared++
		for _, r := range relaxations[:2] {
			assert.InDelta(t, want, solve(t, relax(t, net, r)).Objective, 1, row.Text("file"))
		}
	}
	require.Equal(t, 9, compared)
}

// Each network has no AC line, a load of 100 MW and 50 MVAr at bus 1, and a cheap and a dear generator.
func TestDCLinesCapabilityCurvesAndReactiveCosts(t *testing.T) {
	quadratic := func(c float64) network.Cost {
		return network.Cost{Model: network.Polynomial, Coefficients: []float64{c, 0, 0}}
	}
	link := func(n *network.Network, from, to int, low, high float64) {
		n.Buses, n.Generators[0].Bus = append(n.Buses, bus(2, 0, 0)), 2
		n.DCLines = []network.DCLine{{
			From: from, To: to, InService: true, Pmin: low, Pmax: high, Loss0: 1, Loss1: 0.02,
			Cost: network.Cost{Model: network.Polynomial, Coefficients: []float64{2, 0}},
		}}
	}
	for name, test := range map[string]struct {
		change func(*network.Network)
		want   float64
	}{
		"a DC line": {func(n *network.Network) { link(n, 2, 1, 0, 50) }, 50*(10+2) + (100-48)*30},
		// MATPOWER's loss rule is the same line for a negative flow, where it takes 1 - 0.02 * 50 = 0 MW.
		"a DC line run backwards": {func(n *network.Network) { link(n, 1, 2, -50, 50) }, 50*(10-2) + 50*30},
		"a capability curve": {func(n *network.Network) {
			n.Generators[0].Capability = network.Capability{P2: 100, Q1Max: 100, Q1Min: -100, Q2Min: -100}
			n.Generators[1].Qmax = 10
		}, 60*10 + 40*30},
		"quadratic reactive costs": {func(n *network.Network) {
			n.Generators[0].CostQ, n.Generators[1].CostQ = quadratic(0.1), quadratic(0.4)
		}, 1000 + 0.1*40*40 + 0.4*10*10},
		"a piecewise reactive cost": {func(n *network.Network) {
			points := []network.CostPoint{{Output: -10, Cost: 30}, {}, {Output: 10, Cost: 30}}
			n.Generators[0].CostQ, n.Generators[1].Qmax = network.Cost{Model: network.PiecewiseLinear, Points: points}, 20
		}, 1000 + 30*3},
	} {
		net := &network.Network{
			BaseMVA: 100, Buses: []network.Bus{bus(1, 100, 50)}, Generators: []network.Generator{generator(1, 10), generator(1, 30)},
		}
		test.change(net)
		t.Run(name, func(t *testing.T) {
			eachRelaxation(t, net, func(t *testing.T, m *formulate.Model) {
				require.InDelta(t, test.want, solve(t, m).LowerBound, near(test.want))
			})
		})
	}
}

func TestFixedOutputMayHaveACostOfOnePoint(t *testing.T) {
	net := chain()
	u := &net.Generators[1]
	u.Pmin, u.Pmax = 20, 20
	want := solve(t, relax(t, net, formulate.BranchFlow)).Objective
	u.CostP = network.Cost{Model: network.PiecewiseLinear, Points: []network.CostPoint{{Output: 20, Cost: 600}, {Output: 20, Cost: 600}}}
	require.InDelta(t, want, solve(t, relax(t, net, formulate.BranchFlow)).Objective, near(want))
	u.Pmax = 30
	_, err := formulate.Build(net, formulate.Options{})
	require.ErrorContains(t, err, "fewer than two distinct points")
}

func BenchmarkBuild(b *testing.B) {
	net := readPGLib(b, "1354_pegase")
	for _, r := range relaxations[:3] {
		m := relax(b, net, r)
		b.Run(string(r), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				relax := formulate.Options{Relaxation: r}
				_, _ = formulate.Build(net, relax)
			}
		})
		b.Run(string(r)+"/again", func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				_, _ = m.Rebuild(net)
			}
		})
	}
}
