package powerflow_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/powerflow"
)

func solvedWith(t require.TestingT, net *network.Network, limits bool) *powerflow.Result {
	r := flowBy(t, net, powerflow.Options{ReactiveLimits: limits})
	requireEquations(t, net, r)
	return r
}

func TestGeneratorsShareTheRegulationOfAnotherBus(t *testing.T) {
	net := ring()
	net.Buses[1].Type, net.Buses[3].Type = network.PV, network.PV
	net.Generators = append(net.Generators, unitAt(2, 10, 1.02), unitAt(4, 10, 1.02))
	near, far := &net.Generators[1], &net.Generators[2]
	near.RegulatedBus, far.RegulatedBus, far.ReactiveShare = 5, 5, 25
	r := solvedWith(t, net, false)
	assert.Equal(t, []powerflow.Role{powerflow.Slack, powerflow.Remote, powerflow.PQ, powerflow.Remote, powerflow.PQ}, roles(r))
	assert.InDelta(t, 1.02, r.Buses[4].Vm, 1e-12)
	assert.InDelta(t, 4*r.Generators[2].Qg, r.Generators[1].Qg, 1e-7)
	assert.LessOrEqual(t, r.Iterations, 5)

	near.Qmax = 50
	r = solvedWith(t, net, true)
	assert.InDelta(t, 1.02, r.Buses[4].Vm, 1e-12, "the other takes over")
	assert.InDelta(t, 50, r.Generators[1].Qg, 1e-7)

	far.Qmax = 20
	r = solvedWith(t, net, true)
	assert.Less(t, r.Buses[4].Vm, 1.01)
	assert.Equal(t, []bool{true, true}, []bool{r.Generators[1].AtLimit, r.Generators[2].AtLimit})

	near.RegulatedBus, far.RegulatedBus = 1, 2
	r = solvedWith(t, net, false)
	assert.InDelta(t, 1.02, r.Buses[1].Vm, 1e-12, "one that names the reference holds its own bus, here with help")
	assert.InDelta(t, 4*r.Generators[2].Qg, r.Generators[1].Qg, 1e-7)

	_, err := powerflow.Solve(t.Context(), net, powerflow.Options{Method: powerflow.Sweep})
	assert.ErrorContains(t, err, "the generators of bus 4 hold the voltage of bus 2")
}

func TestEachControlSetsTheReactiveOutput(t *testing.T) {
	net := chain(2)
	net.Buses[1].Type = network.PV
	net.Generators = append(net.Generators, unitAt(2, 20, 1.05))
	g := &net.Generators[1]
	g.Control, g.Qg = network.FixedQ, 7
	assert.InDelta(t, 7, solvedWith(t, net, false).Generators[1].Qg, 1e-12)

	g.Control, g.Capability = network.HoldVoltageOnCurve, network.Capability{P2: 100, Q2Min: -50, Q2Max: 50}
	assert.InDelta(t, 10, solvedWith(t, net, true).Generators[1].Qg, 1e-9)

	g.Control = network.FixedQ
	net.Generators = append(net.Generators, unitAt(2, 0, 1.01))
	r := solvedWith(t, net, true)
	assert.InDeltaSlice(t, []float64{1.01, 7}, []float64{r.Buses[1].Vm, r.Generators[1].Qg}, 1e-12)

	net = chain(2)
	net.Generators[0].InService, net.Generators[0].Control = false, network.AlwaysSwing
	assert.Equal(t, flowBy(t, chain(2), powerflow.Options{}).Buses, flowBy(t, net, powerflow.Options{}).Buses)
}

func TestALoadOfConstantAdmittanceIsAShunt(t *testing.T) {
	net, shunt := chain(3), chain(3)
	net.Buses[2].Dependence = network.LoadDependence{Vm: 1, AdmittanceP: 40, AdmittanceQ: 20}
	b := &shunt.Buses[2]
	b.Pd, b.Qd, b.Gs, b.Bs = 0, 0, 40, -20
	for _, n := range []*network.Network{net, shunt} {
		n.Buses[1].Dependence = network.LoadDependence{Vm: 0.9, CurrentP: 30, CurrentQ: 10}
	}
	want := solvedWith(t, shunt, false)
	assert.Equal(t, want.Iterations, solvedWith(t, net, false).Iterations)
	for _, method := range []powerflow.Method{powerflow.Newton, powerflow.Sweep} {
		assert.Less(t, voltageDistance(want, convergedBy(t, net, method)), 1e-9, method)
	}
	assert.False(t, convergedBy(t, net, powerflow.Linear).Bounds.Hold)
}

func TestTiesAreTheLimitOfSmallImpedances(t *testing.T) {
	build := func(x float64) *network.Network {
		net := chain(5)
		net.Branches[1] = network.Branch{From: 3, To: 2, InService: true, X: x, B: 0.02, GTo: 0.01}
		net.Branches[2].R, net.Branches[2].X = 0, x
		net.Buses[3].Type, net.Buses[2].Bs = network.PV, 5
		net.Buses[2].Dependence = network.LoadDependence{Vm: 1, CurrentP: 20}
		net.Generators = append(net.Generators, unitAt(4, 30, 0.98))
		return net
	}
	want := solvedWith(t, build(1e-8), false)
	for _, method := range []powerflow.Method{powerflow.Newton, powerflow.Sweep} {
		got := convergedBy(t, build(0), method)
		assert.Less(t, voltageDistance(want, got), 1e-7)
		assert.Equal(t, roles(want), roles(got))
		assert.Equal(t, 4, got.Generators[1].Bus)
		assert.InDelta(t, want.Loss, got.Loss, 1e-4)
		for k, b := range want.Branches {
			g := got.Branches[k]
			assert.Equal(t, []int{b.Row, b.From, b.To}, []int{g.Row, g.From, g.To})
			assert.InDeltaSlice(t, []float64{b.Pf, b.Qf, b.Pt, b.Qt}, []float64{g.Pf, g.Qf, g.Pt, g.Qt}, 1e-4)
		}
	}
}

// Units are put on a limit at a known solution, with set points so far off that holding them would wreck it.
func TestAStoredSolutionOnReactiveLimitsIsKept(t *testing.T) {
	testnet.Check(t, 200, func(t *rapid.T) {
		net := testnet.Networks(12, testnet.Shunts|testnet.Transformers).Draw(t, "case").Network
		want := solvedWith(t, net, false)
		offset := map[int]float64{}
		for _, b := range want.Buses {
			if b.Role == powerflow.PV {
				offset[b.ID] = rapid.SampledFrom([]float64{0, 0.02, -0.02, 0.4, -0.4}).Draw(t, "offset")
			}
		}
		for _, solved := range want.Generators {
			g := &net.Generators[solved.Row-1]
			g.Qg, g.Vg, g.Qmin, g.Qmax = solved.Qg, g.Vg+offset[g.Bus], math.Inf(-1), math.Inf(1)
			if offset[g.Bus] > 0 {
				g.Qmax = g.Qg
			} else if offset[g.Bus] < 0 {
				g.Qmin = g.Qg
			}
		}
		require.Less(t, voltageDistance(want, solvedWith(t, net, true)), 1e-7)
	})
}

// With the unit at bus 3 holding 0.3 p.u. there is no solution. At its limit there is, and no stored state shows that.
func TestReactiveLimitsNeedNoSolutionWithout(t *testing.T) {
	net := chain(3)
	net.Buses[2].Type, net.Buses[2].Pd = network.PV, 150
	net.Generators = append(net.Generators, unitAt(3, 0, 0.3))
	net.Generators[1].Qmin, net.Generators[1].Qg = 40, 60
	require.False(t, flowBy(t, net, powerflow.Options{}).Converged)
	r := solvedWith(t, net, true)
	assert.InDelta(t, 40, r.Generators[1].Qg, 1e-7)
	assert.Greater(t, r.Buses[2].Vm, 0.85)
}
