package batch

import (
	"math"

	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/network"
)

// probes is how many scenarios are looked at for their mean loads.
const probes = 64

// typical returns base with about the mean loads of the scenarios. A solver that starts every scenario from one point
// does best with a point from their middle, and a case's own loads are usually their peak. The result depends on the
// whole set and on no shard, nor on how far the set has grown, so neither do the rows.
func typical(base *network.Network, scenarios scenario.Set) *network.Network {
	if all, ok := scenarios.(scenario.Growing); ok {
		scenarios = all.First(probes)
	}
	mean, count := base.Clone(), min(scenarios.Len(), probes)
	var v variant
	for i := range count {
		k := i
		if count < scenarios.Len() { // steps of the golden ratio fall in with no daily or weekly rhythm
			_, place := math.Modf(float64(i) * math.Phi)
			k = int(place * float64(scenarios.Len()))
		}
		net := v.copyOf(base)
		if _, err := scenarios.Apply(k, net); err != nil || len(net.Buses) != len(base.Buses) {
			continue // its own turn deals with that
		}
		for b := range net.Buses {
			p, q := net.Buses[b].Pd-base.Buses[b].Pd, net.Buses[b].Qd-base.Buses[b].Qd
			if math.Abs(p)+math.Abs(q) < 1e9 {
				mean.Buses[b].Pd += p / float64(count)
				mean.Buses[b].Qd += q / float64(count)
			}
		}
	}
	return mean
}
