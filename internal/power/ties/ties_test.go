package ties

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/network"
)

// station has a line from bus 1 to bus 2, two ties from 2 to 3, of which one has charging, and a tie from 4 to 3.
func station() *network.Network {
	return &network.Network{
		BaseMVA: 100,
		Buses: []network.Bus{
			{ID: 1, Type: network.Reference, Vmin: 0.9, Vmax: 1.1},
			{ID: 2, Pd: 10, Qd: 1, Vmin: 0.95, Vmax: 1.1},
			{ID: 3, Type: network.PV, Pd: 20, Qd: 2, Vmin: 0.9, Vmax: 1.1},
			{ID: 4, Pd: 30, Qd: 3, Gs: 1, Bs: 5, Vmin: 0.9, Vmax: 1.05},
		},
		Generators: []network.Generator{{Bus: 1, InService: true}, {Bus: 4, InService: true}},
		Branches: []network.Branch{
			{From: 1, To: 2, InService: true, X: 0.1},
			{From: 2, To: 3, InService: true, B: 0.02},
			{From: 2, To: 3, InService: true},
			{From: 4, To: 3, InService: true, Tap: 1},
			{From: 1, To: 4},
		},
	}
}

func TestOneBusTakesAllThatItsGroupHas(t *testing.T) {
	net := station()
	j, err := Join(net)
	require.NoError(t, err)
	assert.Equal(t, station(), net)
	assert.Equal(t, []int{0, 2, 2, 2}, j.Into)
	assert.Equal(t, network.Bus{ID: 3, Type: network.PV, Pd: 60, Qd: 6, Gs: 1, Bs: 7, Vmin: 0.95, Vmax: 1.05}, j.Net.Buses[2])
	assert.Equal(t, network.Isolated, j.Net.Buses[3].Type)
	assert.Equal(t, network.Generator{Bus: 3, InService: true, Control: network.FixedQ}, j.Net.Generators[1])
	assert.Equal(t, 3, j.Net.Branches[0].To)
	again, err := Join(j.Net)
	require.NoError(t, err)
	assert.Nil(t, again)
}

func TestFlowsAndTheirLinearFormsFollowKirchhoff(t *testing.T) {
	j, err := Join(station())
	require.NoError(t, err)
	const line, unit, vm = -50 - 9i, 4 + 2i, 2.0
	flows := j.Flows([]complex128{0, -line - 10 - 1i, 0, unit - 30 - 3i}, []float64{1, vm, vm, vm})
	want := [][2]complex128{{20 + 2i, -20 - 10i}, {20 + 6i, -20 - 6i}, {-30 + 19i, 30 - 19i}}
	values := map[network.Term]float64{
		{Quantity: network.Pt, ID: 1}: real(line), {Quantity: network.Qt, ID: 1}: imag(line),
		{Quantity: network.Pg, ID: 2}: real(unit), {Quantity: network.Qg, ID: 2}: imag(unit), {Quantity: network.Vm2, ID: 3}: vm * vm,
	}
	parts := func(s [2]complex128) []float64 { return []float64{real(s[0]), imag(s[0]), real(s[1]), imag(s[1])} }
	for n := range j.Ties {
		assert.InDeltaSlice(t, parts(want[n]), parts(flows[n]), 1e-12)
		for k, q := range []network.Quantity{network.Pf, network.Qf, network.Pt, network.Qt} {
			l := j.Flow(&j.Ties[n], q)
			sum := l.Constant
			for _, term := range l.Terms {
				sum += term.Coefficient * values[network.Term{Quantity: term.Quantity, ID: term.ID}]
			}
			assert.InDelta(t, parts(want[n])[k], sum, 1e-12, "%s of tie %d", q, n)
		}
	}
}

func TestConstraintsFollowTheJoin(t *testing.T) {
	net := station()
	net.Constraints = []network.Constraint{{Min: math.Inf(-1), Max: 5, Terms: []network.Term{
		{Quantity: network.Vm2, ID: 2, Coefficient: 7}, {Quantity: network.Pf, ID: 4, Coefficient: 2},
	}}}
	j, err := Join(net)
	require.NoError(t, err)
	assert.Equal(t, network.Constraint{Min: math.Inf(-1), Max: 65, Terms: []network.Term{
		{Quantity: network.Vm2, ID: 3, Coefficient: 7}, {Quantity: network.Pg, ID: 2, Coefficient: 2}, {Quantity: network.Vm2, ID: 3, Coefficient: -2},
	}}, j.Net.Constraints[0])

	net.DCLines = []network.DCLine{{From: 1, To: 4, InService: true}}
	_, err = Join(net)
	assert.ErrorContains(t, err, "constraint 1 has the flow of branch 4")
}

func TestJoinedLoadsFollowTheVoltageAsBefore(t *testing.T) {
	net := station()
	net.Buses[1].Dependence = network.LoadDependence{Vm: 0.9, CurrentP: 4, AdmittanceQ: 1}
	net.Buses[3].Dependence = network.LoadDependence{Vm: 1.1, AdmittanceP: 9, CurrentQ: 2}
	j, err := Join(net)
	require.NoError(t, err)
	want, got := net.Buses[1].LoadAt(0.7)+net.Buses[2].LoadAt(0.7)+net.Buses[3].LoadAt(0.7), j.Net.Buses[2].LoadAt(0.7)
	assert.InDeltaSlice(t, []float64{real(want), imag(want)}, []float64{real(got), imag(got)}, 1e-12)
}

func TestWhatCannotBeJoinedIsRefusedByName(t *testing.T) {
	for want, change := range map[string]func(*network.Network){
		"branch 3 (2 to 3) has zero impedance and a tap ratio of 0.9": func(n *network.Network) { n.Branches[2].Tap = 0.9 },
		"a phase shift of 30 degrees":                                 func(n *network.Network) { n.Branches[2].Shift = 30 },
		"angle limits that leave out 0":                               func(n *network.Network) { n.Branches[2].AngleMin = 1 },
		"reference buses 1 and 4": func(n *network.Network) {
			n.Branches[4].InService, n.Buses[3].Type, n.Buses[3].Va = true, network.Reference, 5
		},
	} {
		net := station()
		change(net)
		_, err := Join(net)
		assert.ErrorContains(t, err, want)
	}
}
