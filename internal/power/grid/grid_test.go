package grid

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/network"
)

func twoBuses() *network.Network {
	return &network.Network{
		BaseMVA: 50,
		Buses:   []network.Bus{{ID: 7, Type: network.Reference, Vmin: 0.9, Vmax: 1.1}, {ID: 3, Pd: 25, Vmin: 0.9, Vmax: 1.1}},
		Generators: []network.Generator{{
			Bus: 7, InService: true, Pmax: 100, CostP: network.Cost{Model: network.Polynomial, Coefficients: []float64{0, 2, 3, 4}},
		}},
		Branches: []network.Branch{{From: 7, To: 3, InService: true, X: 0.1}},
	}
}

func TestAbsentLimitsBecomeInfinities(t *testing.T) {
	inf := math.Inf(1)
	for _, c := range []struct{ given, want [3]float64 }{
		{[3]float64{0, 0, 0}, [3]float64{inf, -inf, inf}},
		{[3]float64{1e10, -360, 360}, [3]float64{inf, -inf, inf}},
		{[3]float64{-100, 0, 360}, [3]float64{2, 0, inf}},
		{[3]float64{25, -180, 0}, [3]float64{0.5, -math.Pi, 0}},
	} {
		net := twoBuses()
		net.Branches[0].RateA, net.Branches[0].AngleMin, net.Branches[0].AngleMax = c.given[0], c.given[1], c.given[2]
		g, err := New(net)
		require.NoError(t, err)
		assert.Equal(t, c.want, [3]float64{g.Branches[0].Rate, g.Branches[0].AngleMin, g.Branches[0].AngleMax})
	}
}

func TestAnIsolatedBusTakesItsEquipmentAlong(t *testing.T) {
	net := twoBuses()
	net.Buses[0].Type = network.Isolated
	g, err := New(net)
	require.NoError(t, err)
	assert.Empty(t, g.Units)
	assert.Empty(t, g.Branches)
	assert.Equal(t, []Island{{Reference: 0, Buses: 1, Loaded: true}}, g.Islands)
}

// piecewise takes outputs and costs in turn.
func piecewise(numbers ...float64) network.Cost {
	cost := network.Cost{Model: network.PiecewiseLinear}
	for i := 0; i < len(numbers); i += 2 {
		cost.Points = append(cost.Points, network.CostPoint{Output: numbers[i], Cost: numbers[i+1]})
	}
	return cost
}

func TestCostsAt50MW(t *testing.T) {
	for name, c := range map[string]struct {
		cost     network.Cost
		pmin     float64
		want     float64
		warnings int
	}{
		"padded polynomial":          {twoBuses().Generators[0].CostP, 0, 5154, 0},
		"beyond the last point":      {piecewise(0, 0, 0, 0, 10, 100, 20, 300), 0, 900, 0},
		"not convex":                 {piecewise(0, 0, 10, 200, 60, 300), 0, 1000, 1},
		"one point of a fixed unit":  {piecewise(50, 10, 50, 10), 50, 10, 0},
		"no costs, so losses are it": {network.Cost{}, 0, 25, 1},
	} {
		net := twoBuses()
		net.Generators[0].CostP, net.Generators[0].Pmin, net.Generators[0].Pmax = c.cost, c.pmin, 50
		g, err := NewOPF(net, Options{})
		require.NoError(t, err, name)
		assert.InDelta(t, c.want, g.Cost([]complex128{1}), 1e-9, name)
		assert.Len(t, g.Warnings, c.warnings, name)
	}
}

func TestWhatCannotBeSolvedIsRefusedByName(t *testing.T) {
	for want, change := range map[string]func(*network.Network){
		"branch 1 (7 to 3) has zero impedance": func(n *network.Network) { n.Branches[0].X = 0 },
		"branch 1 has angle limits":            func(n *network.Network) { n.Branches[0].AngleMin = 5 },
		"bus 3 has voltage limits":             func(n *network.Network) { n.Buses[1].Vmin = 1.2 },
		"generator 1 has limits":               func(n *network.Network) { n.Generators[0].Pmin = 101 },
		"is not convex between its limits":     func(n *network.Network) { n.Generators[0].CostP.Coefficients[0] = -1 },
		"generator 1 is not convex":            func(n *network.Network) { n.Generators[0].CostP.Coefficients[1] = -1 },
		"fewer than two distinct points":       func(n *network.Network) { n.Generators[0].CostP = piecewise(5, 1, 5, 1) },
		"do not increase: 1 follows 5":         func(n *network.Network) { n.Generators[0].CostP = piecewise(5, 1, 1, 1) },
	} {
		net := twoBuses()
		change(net)
		_, err := NewOPF(net, Options{})
		assert.ErrorContains(t, err, want)
	}
}
