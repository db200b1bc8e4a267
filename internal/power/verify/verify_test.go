package verify_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/power/verify"
	"github.com/coneflow/coneflow/network"
)

// solved returns a network and a point of it worked out by hand. Behind its transformer, bus 7 stands at 1 p.u. and 30
// degrees ahead of bus 3, so the reactance of 0.5 carries 100 MW and takes q at each end.
func solved() (*network.Network, verify.Point) {
	q := 200 - 100*math.Sqrt(3)
	net := &network.Network{
		BaseMVA: 100,
		Buses: []network.Bus{
			{ID: 7, Type: network.Reference, Va: 170, Vmin: 0.9, Vmax: 1.1, Gs: 400},
			{ID: 3, Type: network.PQ, Pd: 106, Qd: 5, Bs: 8, Vmin: 0.9, Vmax: 1.1},
			{ID: 9, Type: network.Isolated, Pd: 50},
		},
		Generators: []network.Generator{
			{
				Bus: 7, InService: true, Pmax: math.Inf(1), Qmin: math.Inf(-1), Qmax: 100,
				CostP: network.Cost{Model: network.Polynomial, Coefficients: []float64{0.01, 2, 5}},
			},
			{Bus: 7, Pmin: 10, Pmax: 20},
			{Bus: 3, InService: true, Pmin: -20, Qmin: -10, CostP: network.Cost{
				Model: network.PiecewiseLinear, Points: []network.CostPoint{
					{Output: -20, Cost: -100}, {Output: -5, Cost: -40}, {Output: -5, Cost: -40}, {},
				},
			}},
			{Bus: 9, InService: true},
		},
		Branches: []network.Branch{
			{From: 7, To: 3, InService: true, X: 0.5, B: 0.2, GFrom: 0.01, BTo: 0.03, Tap: 1.05, Shift: -10},
			{From: 7, To: 3, X: 0.1},
			{From: 3, To: 9, InService: true, X: 0.1},
		},
		DCLines: []network.DCLine{{
			From: 7, To: 3, InService: true, Pmax: 30, QminFrom: -5, QmaxTo: 50, Loss0: 2, Loss1: 0.1,
			Cost: network.Cost{Model: network.Polynomial, Coefficients: []float64{3, 0}},
		}},
	}
	return net, verify.Point{
		Buses:      []verify.Bus{{ID: 3, Vm: 1, Va: 150}, {ID: 7, Vm: 1.05, Va: 170}},
		Generators: []verify.Generator{{Row: 1, Pg: 562, Qg: q - 8}, {Row: 3, Pg: -10, Qg: -5}},
		DCLines:    []verify.DCLine{{Row: 1, Pf: 20, Pt: 16, Qf: -2, Qt: q - 11}},
		Branches:   []verify.Branch{{Row: 1, Pf: 101, Qf: q - 10, Pt: -100, Qt: q - 13}},
	}
}

func TestAcceptsASolvedPointAndPricesIt(t *testing.T) {
	net, point := solved()
	report := verify.Check(net, point, verify.Options{})
	require.Less(t, report.Violation, 1e-14, report.String())
	assert.True(t, report.Feasible())
	assert.InDelta(t, 0.01*562*562+2*562+5-60+60, report.Cost, 1e-9)
	assert.InDelta(t, 446, verify.Check(net, point, verify.Options{Loss: true}).Cost, 1e-9)

	net.Generators[0].CostP, net.Generators[2].CostP = network.Cost{}, network.Cost{}
	assert.InDelta(t, 446, verify.Check(net, point, verify.Options{}).Cost, 1e-9, "no costs: losses")
	net.Generators[2].CostQ = network.Cost{Model: network.Polynomial, Coefficients: []float64{1, 0, 0}}
	assert.InDelta(t, 25+60, verify.Check(net, point, verify.Options{}).Cost, 1e-9)

	point.Branches = nil
	point.Buses[1].Va -= 360
	assert.True(t, verify.Check(net, point, verify.Options{}).Feasible(), "a whole turn changes nothing")
}

func TestFindsEachViolation(t *testing.T) {
	type (
		N = *network.Network
		P = *verify.Point
	)
	const degree = math.Pi / 180
	inf, q := math.Inf(1), 200-100*math.Sqrt(3)
	for _, c := range []struct {
		name  string
		size  float64
		spoil func(N, P)
	}{
		{"the real power balance of bus 3", 0.01, func(n N, _ P) { n.Buses[1].Pd++ }},
		{"the reactive power balance of bus 7", 2e-6, func(_ N, p P) { p.Generators[0].Qg += 2e-4 }},
		{"the voltage limit of bus 7", 0.01, func(n N, _ P) { n.Buses[0].Vmax = 1.04 }},
		{"the voltage limit of bus 3", 0.02, func(n N, _ P) { n.Buses[1].Vmin = 1.02 }},
		{"the reference angle of bus 3", 150 * degree, func(n N, _ P) { n.Buses[1].Type = network.Reference }},
		{"the rating of branch 1", math.Hypot(101, q-10)/100 - 1, func(n N, _ P) { n.Branches[0].RateA = -100 }},
		{"the angle limit of branch 1", 20 * degree, func(n N, _ P) { n.Branches[0].AngleMin = -360 }},
		{"the angle limit of branch 1", 5 * degree, func(n N, _ P) { n.Branches[0].AngleMin, n.Branches[0].AngleMax = 25, 359 }},
		{"the angle limit of branch 1", 5 * degree, func(n N, _ P) { n.Branches[0].AngleMin, n.Branches[0].AngleMax = -355, -345 }},
		{"the flow equation of branch 1", 0.01, func(_ N, p P) { p.Branches[0].Qt++ }},
		{"the real power limit of generator 1", 0.38, func(n N, _ P) { n.Generators[0].Pmin = 600 }},
		{"the reactive power limit of generator 1", (q - 8) / 100, func(n N, _ P) { n.Generators[0].Qmax = 0 }},
		{"the apparent power limit of generator 3", math.Sqrt(125)/100 - 0.1, func(n N, _ P) { n.Generators[2].Smax = 10 }},
		{"the power factor of generator 3", 0.01, func(n N, _ P) { n.Generators[2].Qmin = -12 }},
		{"the capability curve of generator 3", 0.05 / math.Sqrt2, func(n N, _ P) {
			n.Generators[2].Capability = network.Capability{P1: -20, Q1Min: -30, Q2Min: -30, Q1Max: -20}
		}},
		{"the capability curve of generator 3", 0.02, func(n N, _ P) {
			n.Generators[2].Capability = network.Capability{P1: -20, Q1Min: -3, Q2Min: -3}
		}},
		{"the real power limit of DC line 1", 0.05, func(n N, _ P) { n.DCLines[0].Pmax = 15 }},
		{"the reactive power limit of DC line 1", 0.01, func(n N, _ P) { n.DCLines[0].QminFrom = -1 }},
		{"the reactive power limit of DC line 1", (q - 11) / 100, func(n N, _ P) { n.DCLines[0].QmaxTo = 0 }},
		{"the loss rule of DC line 1", 0.02, func(n N, _ P) { n.DCLines[0].Loss1 = 0 }},
		{"the voltage of bus 3", inf, func(_ N, p P) { p.Buses[0].Va = math.NaN() }},
		{"the voltage of bus 7", inf, func(_ N, p P) { p.Buses = p.Buses[:1] }},
		{"the output of generator 1", inf, func(_ N, p P) { p.Generators[0].Pg = inf }},
		{"the output of generator 3", inf, func(_ N, p P) { p.Generators = append(p.Generators, p.Generators[1]) }},
		{"the output of generator 3", inf, func(_ N, p P) { p.Generators[1].Row = 99 }},
		{"the flow of DC line 1", inf, func(_ N, p P) { p.DCLines = nil }},
		{"the flow of branch 1", inf, func(_ N, p P) { p.Branches = p.Branches[:0] }},
	} {
		t.Run(c.name, func(t *testing.T) {
			net, point := solved()
			c.spoil(net, &point)
			report := verify.Check(net, point, verify.Options{})
			assert.False(t, report.Feasible())
			assert.Equal(t, c.name, report.Name)
			assert.Contains(t, report.String(), c.name)
			if math.IsInf(c.size, 1) {
				assert.True(t, math.IsInf(report.Violation, 1))
			} else {
				assert.InDelta(t, c.size, report.Violation, 1e-12)
			}
		})
	}
}

func TestRulesThatDoNotApply(t *testing.T) {
	net, point := solved()
	net.Generators[2].Qmin = -12
	assert.True(t, verify.Check(net, point, verify.Options{FreeLoadQ: true}).Feasible())
	net.Generators[2].Qmax = 1
	net.Branches[0].AngleMax = 360
	assert.True(t, verify.Check(net, point, verify.Options{}).Feasible(), "two reactive limits make a plain generator")
}

func TestSmallCoefficientsHideNoViolation(t *testing.T) {
	for _, c := range []network.Constraint{
		{Terms: []network.Term{{Quantity: network.Pg, ID: 1, Coefficient: 1e-6}}, Max: 500e-6},
		{Terms: []network.Term{{Quantity: network.Vm2, ID: 3, Coefficient: 1}}, Max: 1 - 5e-5},
	} {
		net, point := solved()
		net.Constraints = []network.Constraint{c}
		report := verify.Check(net, point, verify.Options{})
		assert.False(t, report.Feasible())
		assert.Equal(t, "constraint 1", report.Name)
	}
}
