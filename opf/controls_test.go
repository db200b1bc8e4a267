package opf_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
	"github.com/coneflow/coneflow/powerflow"
)

// behindATie has a cheap unit at bus 1, and beyond a line and a tie, a load at bus 3 with a dear unit that holds bus 2.
func behindATie(current float64) *network.Network {
	unit := func(bus int, price float64) network.Generator {
		cost := network.Cost{Model: network.Polynomial, Coefficients: []float64{price, 0}}
		return network.Generator{Bus: bus, InService: true, Vg: 1, Pmax: 200, Qmin: -99, Qmax: 99, CostP: cost}
	}
	net := &network.Network{
		BaseMVA:    100,
		Buses:      []network.Bus{{ID: 1, Type: network.Reference}, {ID: 2}, {ID: 3, Pd: 80, Qd: 20}, {ID: 4, Type: network.PV}},
		Generators: []network.Generator{unit(1, 10), unit(4, 30)},
		Branches: []network.Branch{
			{From: 1, To: 2, InService: true, R: 0.02, X: 0.1}, {From: 2, To: 3, InService: true, CurrentA: current},
			{From: 3, To: 4, InService: true, R: 0.01, X: 0.1},
		},
	}
	for i := range net.Buses {
		net.Buses[i].Vm, net.Buses[i].Vmin, net.Buses[i].Vmax = 1, 0.9, 1.1
	}
	net.Generators[1].RegulatedBus, net.Buses[2].Dependence = 2, network.LoadDependence{Vm: 1, AdmittanceP: 80}
	return net
}

func TestAPowerFlowFindsThePointAgainWhateverItsControls(t *testing.T) {
	net := behindATie(200)
	r, err := opf.Solve(t.Context(), net, opf.Options{})
	require.NoError(t, err)
	solved, err := r.AC.Apply(net)
	require.NoError(t, err)
	flow, err := powerflow.Solve(t.Context(), solved, powerflow.Options{FlatStart: true})
	require.NoError(t, err)
	for i, b := range r.AC.Buses {
		assert.InDeltaSlice(t, []float64{b.Vm, b.Va}, []float64{flow.Buses[i].Vm, flow.Buses[i].Va}, 1e-5)
	}
}

func TestABindingCurrentOfATieKeepsTheBoundAndIsNeverPassed(t *testing.T) {
	tied, apart := behindATie(50), behindATie(50)
	apart.Branches[1].X = 1e-4
	want, err := opf.Solve(t.Context(), apart, opf.Options{})
	require.NoError(t, err)
	got, err := opf.Solve(t.Context(), tied, opf.Options{})
	require.NoError(t, err)
	assert.LessOrEqual(t, *got.LowerBound, want.AC.Objective)
	assert.Greater(t, *got.LowerBound, 0.97*want.AC.Objective)
	assert.True(t, got.AC == nil || got.AC.Objective > 0.9999*want.AC.Objective)
}
