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

func TestValidateCoversWhatStudiesAdd(t *testing.T) {
	battery := Storage{Bus: 1, ChargeEfficiency: 1, DischargeEfficiency: 0.9}
	term := func(q Quantity, id int) func(*Network) {
		return func(n *Network) { n.Constraints = []Constraint{{Terms: []Term{{Vm2, 1 << 30, 1}, {q, id, 1}}}} }
	}
	for want, spoil := range map[string]func(*Network){
		"bus 1 has NaN for Position.Y":              func(n *Network) { n.Buses[0].Position = &Position{0, math.NaN()} },
		"bus 1 has +Inf for Dependence.CurrentQ":    func(n *Network) { n.Buses[0].Dependence.CurrentQ = math.Inf(1) },
		"generator 1 regulates bus 7":               func(n *Network) { n.Generators[0].RegulatedBus = 7 },
		"generator 1 has reactive control 4":        func(n *Network) { n.Generators[0].Control = 4 },
		"branch 1 has NaN for CurrentA":             func(n *Network) { n.Branches[0].CurrentA = math.NaN() },
		"branch 1 has -1 for OverloadPrice":         func(n *Network) { n.Branches[0].OverloadPrice = -1 },
		"storage 1 has 0 for ChargeEfficiency":      func(n *Network) { n.Storage[0].ChargeEfficiency = 0 },
		"storage 1 is connected to bus 5":           func(n *Network) { n.Storage[0].Bus = 5 },
		"term pg:2, and generator 2 does not exist": term(Pg, 2),
		"term qt:0, and branch 0 does not exist":    term(Qt, 0),
		"term vm2:2, and bus 2 does not exist":      term(Vm2, 2),
		`constraint 1 has the quantity "va"`:        term("va", 1),
	} {
		net := twoBuses()
		net.Storage = []Storage{battery}
		require.NoError(t, net.Validate())
		spoil(net)
		assert.ErrorContains(t, net.Validate(), want)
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
