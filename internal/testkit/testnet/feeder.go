package testnet

import (
	"math/rand/v2"

	"github.com/coneflow/coneflow/network"
	"pgregory.net/rapid"
)

// FeederShape says what network [Feeder] makes.
type FeederShape struct {
	Seed  uint64
	Buses int // at least 2
	// Branching is the chance that a bus starts a new lateral from any earlier bus. With 0 the feeder is one chain.
	Branching float64
}

// Feeder returns a radial distribution feeder of any size. Its buses are numbered from 1, each after its parent. Bus 1
// is held at 1 p.u. by the only generator, which costs 20 $/MWh. The loads add up to about 4 MW, and the impedances are
// scaled so that the lowest voltage is about 0.95 p.u., within limits of 0.9 and 1.05.
func Feeder(shape FeederShape) *network.Network {
	random := rand.New(rand.NewPCG(shape.Seed, uint64(shape.Buses))) //nolint:gosec // must be repeatable
	n := shape.Buses
	net := &network.Network{
		Name: "feeder", BaseMVA: 10, Buses: make([]network.Bus, n), Branches: make([]network.Branch, n-1),
		Generators: []network.Generator{{
			Bus: 1, InService: true, Pmin: -20, Pmax: 20, Qmin: -20, Qmax: 20, Vg: 1, MBase: 10, CostP: polynomial(20, 0),
		}},
	}
	net.Buses[0] = network.Bus{ID: 1, Type: network.Reference, Vm: 1, Vmin: 1, Vmax: 1, BaseKV: 12.47, Area: 1, Zone: 1}
	below := make([]complex128, n) // the load at each bus and beyond it
	for i := 1; i < n; i++ {
		parent := i - 1
		if random.Float64() < shape.Branching {
			parent = random.IntN(i)
		}
		p := 4 * (0.5 + random.Float64()) / float64(n-1)
		q, r := p*(0.2+0.4*random.Float64()), 0.5+random.Float64()
		net.Buses[i] = network.Bus{
			ID: i + 1, Type: network.PQ, Pd: p, Qd: q, Vm: 1, Vmin: 0.9, Vmax: 1.05, BaseKV: 12.47, Area: 1, Zone: 1,
		}
		net.Branches[i-1] = network.Branch{From: parent + 1, To: i + 1, InService: true, R: r, X: r * (0.5 + 1.5*random.Float64())}
		below[i] = complex(p/net.BaseMVA, q/net.BaseMVA)
	}
	for i := n - 1; i > 0; i-- {
		below[net.Branches[i-1].From-1] += below[i]
	}
	drop, worst := make([]float64, n), 0.0
	for k, b := range net.Branches {
		drop[k+1] = drop[b.From-1] + b.R*real(below[k+1]) + b.X*imag(below[k+1])
		worst = max(worst, drop[k+1])
	}
	for k := range net.Branches {
		net.Branches[k].R *= 0.05 / worst
		net.Branches[k].X *= 0.05 / worst
	}
	return net
}

// Feeders generates the shapes of feeders of up to the given size.
func Feeders(maxBuses int) *rapid.Generator[FeederShape] {
	return rapid.Custom(func(t *rapid.T) FeederShape {
		return FeederShape{
			Seed: rapid.Uint64().Draw(t, "seed"), Buses: rapid.IntRange(2, maxBuses).Draw(t, "buses"),
			Branching: rapid.SampledFrom([]float64{0, 0.2, 0.5, 1}).Draw(t, "branching"),
		}
	})
}
