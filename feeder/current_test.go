package feeder_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/feeder"
	"github.com/coneflow/coneflow/network"
)

// A current of 0.5 p.u. through a resistance of 0.1 raises the far bus to 1.05 p.u., where it carries 0.525.
func TestHostingMeetsARatingOfCurrentOnALineOrATie(t *testing.T) {
	for rated := range 2 {
		net := &network.Network{
			BaseMVA: 10,
			Buses: []network.Bus{
				{ID: 1, Type: network.Reference, Vm: 1, Vmin: 0.9, Vmax: 1.2}, {ID: 2, Vm: 1, Vmin: 0.9, Vmax: 1.2}, {ID: 3, Vm: 1, Vmin: 0.9, Vmax: 1.2},
			},
			Generators: []network.Generator{{Bus: 1, InService: true, Vg: 1, Pmax: math.Inf(1)}},
			Branches:   []network.Branch{{From: 1, To: 2, InService: true, R: 0.1}, {From: 2, To: 3, InService: true}},
		}
		net.Branches[rated].CurrentA = 5
		r := host(t, net, feeder.HostingOptions{Buses: []int{3}, Joint: true})
		assert.InDelta(t, 5.25, *r.Buses[0].Capacity, 1e-6)
		assert.Equal(t, rated+1, *r.Buses[0].At)
		require.NotNil(t, r.Joint)
		assert.InDelta(t, 5.25, r.Joint.Total, 1e-5)
	}
}
