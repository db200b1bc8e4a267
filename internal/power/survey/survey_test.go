package survey

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/casefile"
)

func harbour(t *testing.T) *network.Network {
	net, err := casefile.Read("../../../network/casefile/testdata/harbour.m")
	require.NoError(t, err)
	return net
}

func TestOnlyEquipmentInServiceCounts(t *testing.T) {
	s, err := Of(harbour(t))
	require.NoError(t, err)
	assert.Equal(t, &Survey{
		InService: Counts{4, 4, 2, 1}, OutOfService: Counts{1, 1, 1, 0}, Islands: 1, Pd: 90.75, Qd: 22.5, Pmin: 5, Pmax: 170,
		Transformers: 1, Rated: 3, AngleLimited: 2, Costs: []string{"quadratic", "reactive", "piecewise linear"}, Oddities: []Oddity{},
	}, s)
}

func TestEachOddityIsFoundAndNamed(t *testing.T) {
	for _, c := range []struct {
		kind    string
		fatal   bool
		message string
		spoil   func(n *network.Network)
	}{
		{"islands", false, "2 islands, those of buses 10, 40", func(n *network.Network) { n.Branches[3].InService = false }},
		{"no_source", true, "no generator: bus 40", func(n *network.Network) { n.Branches[3].InService, n.DCLines = false, nil }},
		{"no_reference", false, "bus 10", func(n *network.Network) { n.Buses[0].Type = network.PV }},
		{"several_references", false, "buses 10, 30", func(n *network.Network) { n.Buses[1].Type = network.Reference }},
		{"overload", true, "capacity: 190.75 MW against 170 MW", func(n *network.Network) { n.Buses[0].Pd = 100 }},
		{"overload", true, "in the island of bus 40: 18 MW against 8 MW", func(n *network.Network) {
			n.Branches[3].InService, n.DCLines, n.Generators[2].InService = false, nil, true
		}},
		{"surplus", false, "90.75 MW against 100 MW", func(n *network.Network) { n.Generators[0].Pmin = 100 }},
		{"zero_impedance", false, "one voltage: branch 2", func(n *network.Network) { n.Branches[1].R, n.Branches[1].X = 0, 0 }},
		{"zero_impedance", true, "apart: branch 2", func(n *network.Network) { n.Branches[1].R, n.Branches[1].X, n.Branches[1].Tap = 0, 0, 1.1 }},
		{"tiny_impedance", false, "branch 2", func(n *network.Network) { n.Branches[1].R, n.Branches[1].X = 0, 1e-7 }},
		{"negative_resistance", false, "branches 1, 2", func(n *network.Network) { n.Branches[0].R, n.Branches[1].R = -1, -1 }},
		{"negative_reactance", false, "branch 1", func(n *network.Network) { n.Branches[0].X = -1 }},
		{"negative_rating", false, "branch 1", func(n *network.Network) { n.Branches[0].RateA = -1 }},
		{"negative_tap", false, "branch 1", func(n *network.Network) { n.Branches[0].Tap = -1 }},
		{"self_loop", false, "branch 1", func(n *network.Network) { n.Branches[0].To = 10 }},
		{"one_sided_angle", false, "branch 2", func(n *network.Network) { n.Branches[1].AngleMin = 0 }},
		{"voltage_limits", true, "bus 20", func(n *network.Network) { n.Buses[2].Vmin = 2 }},
		{"angle_limits", true, "branch 1", func(n *network.Network) { n.Branches[0].AngleMin = 40 }},
		{"p_limits", true, "generator 2", func(n *network.Network) { n.Generators[1].Pmin = 60 }},
		{"q_limits", true, "generator 2", func(n *network.Network) { n.Generators[1].Qmin = 60 }},
		{"dc_line_limits", true, "DC line 1", func(n *network.Network) { n.DCLines[0].QminTo, n.DCLines[0].Pmin = 60, 60 }},
		{"refused", true, "not convex", func(n *network.Network) { n.Generators[0].CostP.Coefficients[0] = -1 }},
		{"assumption", false, "not convex", func(n *network.Network) { n.Generators[1].CostP.Points[1].Cost = 1000 }},
		{"unmodelled", true, "storage", func(n *network.Network) { n.Unmodelled = []string{"storage"} }},
	} {
		net := harbour(t)
		c.spoil(net)
		before := net.Clone()
		s, err := Of(net)
		require.NoError(t, err, c.kind)
		require.NotEmpty(t, s.Oddities, c.kind)
		first := s.Oddities[0]
		assert.Equal(t, c.kind, first.Kind)
		assert.Equal(t, c.fatal, first.Fatal, c.kind)
		assert.Contains(t, first.Message, c.message)
		assert.Equal(t, before, net)
	}
}
