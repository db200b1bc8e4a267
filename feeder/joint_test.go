package feeder_test

import (
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/coneflow/coneflow/feeder"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network"
)

func requireSoundPlan(t require.TestingT, net *network.Network, h *feeder.Hosting) {
	require.NotNil(t, h.Joint, h.Warnings)
	total := 0.0
	for n, in := range h.Joint.Injections {
		total += in.P
		require.GreaterOrEqual(t, h.Joint.Total, *h.Buses[n].Capacity)
	}
	require.InEpsilon(t, total, h.Joint.Total, 1e-12)
	if h.Joint.UpperBound != nil {
		require.GreaterOrEqual(t, *h.Joint.UpperBound, total)
	}
	if h.Joint.Kind != feeder.Collapse {
		requireRampIsSafe(t, net, 10, h.Joint.Injections...)
	}
}

func TestJointPlanIsSafeAndBounded(t *testing.T) {
	testnet.Check(t, 60, func(t *rapid.T) {
		net := treeAtItsStoredPoint(t, 6)
		requireSoundPlan(t, net, host(t, net, feeder.HostingOptions{Joint: true}))
	})
}

// bestOfGrid fixes the injection at one bus at many values, and takes the capacity that each leaves to another.
func bestOfGrid(t require.TestingT, net *network.Network, set changes, first, second int, most float64) float64 {
	const steps = 200
	best := 0.0
	for step := range steps {
		fixed, variants := most*float64(step)/steps, changes{}
		for _, change := range set {
			variants = append(variants, func(n *network.Network) {
				change(n)
				n.Buses[first-1].Pd -= fixed
			})
		}
		best = max(best, fixed+*host(t, net, feeder.HostingOptions{Buses: []int{second}, Scenarios: variants}).Buses[0].Capacity)
	}
	return best
}

func TestJointPlanBeatsAGridSearch(t *testing.T) {
	net := readCase(t, "case33bw")
	exporting := func(bus int) func(*network.Network) {
		return func(n *network.Network) { n.Buses[bus-1].Pd = -1 }
	}
	for _, set := range []changes{{scaled(1)}, {exporting(17), scaled(0.9), exporting(32)}} {
		h := host(t, net, feeder.HostingOptions{Buses: []int{18, 33}, Joint: true, Scenarios: set})
		best := bestOfGrid(t, net, set, 18, 33, *h.Buses[0].Capacity)
		require.GreaterOrEqual(t, h.Joint.Total, best*(1-1e-6))
		require.Less(t, h.Joint.Total, best*1.005)
		for _, change := range set {
			variant := net.Clone()
			change(variant)
			requireSoundPlan(t, variant, h)
		}
	}
}
