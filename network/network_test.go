package network

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func twoBuses() *Network {
	return &Network{
		BaseMVA: 100,
		Buses:   []Bus{{ID: 1, Type: Reference}, {ID: 1 << 30, Vmax: math.Inf(1)}},
		Generators: []Generator{{
			Bus: 1, Pmin: 2, Pmax: 1, CostP: Cost{Model: Polynomial, Coefficients: []float64{1, 0}},
			CostQ: Cost{Model: PiecewiseLinear, Points: []CostPoint{{0, 0}, {1, 1}}},
		}},
		Branches: []Branch{{From: 1, To: 1 << 30}},
		DCLines:  []DCLine{{From: 1, To: 1 << 30, Cost: Cost{Model: Polynomial, Coefficients: []float64{1}}}},
		Warnings: []string{"a warning"},
	}
}

func TestValidateNamesTheEquipmentAndField(t *testing.T) {
	require.NoError(t, twoBuses().Validate())
	for want, spoil := range map[ValidationError]func(*Network){
		{BusElement, 1, "ID", "bus 1 appears twice: a bus number must not be repeated"}:       func(n *Network) { n.Buses[1].ID = 1 },
		{BusElement, 0, "Type", "bus 1 has type 5, and the types are 1 to 4"}:                 func(n *Network) { n.Buses[0].Type = 5 },
		{BusElement, 0, "Pd", "bus 1 has +Inf for Pd, which must be finite"}:                  func(n *Network) { n.Buses[0].Pd = math.Inf(1) },
		{GeneratorElement, 0, "Pmax", "generator 1 has NaN for Pmax, which must be a number"}: func(n *Network) { n.Generators[0].Pmax = math.NaN() },
		{GeneratorElement, 0, "CostP", "generator 1 has a cost with numbers but no model"}:    func(n *Network) { n.Generators[0].CostP.Model = NoCost },
		{BranchElement, 0, "To", "branch 1 is connected to bus 2, which does not exist"}:      func(n *Network) { n.Branches[0].To = 2 },
		{DCLineElement, 0, "From", "DC line 1 is connected to bus -1, which does not exist"}:  func(n *Network) { n.DCLines[0].From = -1 },
		{DCLineElement, 0, "Cost", "DC line 1 has NaN or an infinity in its cost"}:            func(n *Network) { n.DCLines[0].Cost.Coefficients[0] = math.NaN() },
	} {
		net := twoBuses()
		spoil(net)
		assert.Equal(t, &want, net.Validate())
	}
	for _, net := range []*Network{nil, {}, {BaseMVA: 1}} {
		assert.Error(t, net.Validate())
	}
}

func TestACloneSharesNothing(t *testing.T) {
	net := twoBuses()
	c := net.Clone()
	require.Equal(t, net, c)
	c.Buses[0].Pd, c.Branches[0].R, c.Warnings[0] = 9, 9, ""
	c.Generators[0].CostP.Coefficients[0], c.Generators[0].CostQ.Points[0].Cost, c.DCLines[0].Cost.Coefficients[0] = 9, 9, 9
	assert.Equal(t, twoBuses(), net)
}
