package opf_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

// unlimited returns a random mesh in which many voltages and reactive outputs have no limit, and many lines no losses.
func unlimited(seed uint64) *network.Network {
	net := testnet.Random(testnet.Shape{Seed: seed, Buses: 3 + int(seed%6), Loops: 1 + int(seed/6%4), Features: testnet.AllFeatures}).Network
	random := rand.New(rand.NewPCG(seed, 7))
	buses, units, lines := random.Float64(), random.Float64(), 1.3*random.Float64()
	for i := range net.Buses {
		if i > 0 && random.Float64() < buses {
			net.Buses[i].Vmax = math.Inf(1)
		}
	}
	for i := range net.Generators {
		if unit := &net.Generators[i]; unit.Pmin >= 0 && random.Float64() < units {
			if unit.Qmax = math.Inf(1); random.IntN(2) == 0 {
				unit.Qmin = math.Inf(-1)
			}
		}
	}
	for i := range net.Branches {
		if line := &net.Branches[i]; random.Float64() < lines {
			if line.R = 0; random.IntN(2) == 0 {
				line.RateA, line.AngleMin, line.AngleMax = 0, 0, 0
			}
		}
	}
	return net
}

// In the first box of these, voltages or currents reach 1e9 and more, so that rounding alone would spoil the bound.
func TestAHugeBoxIsNarrowedUntilTheOptimumIsProved(t *testing.T) {
	points := 0
	for _, seed := range []uint64{23, 688, 1538, 4289, 6200, 3668, 5180, 7259} {
		for _, relaxation := range []formulate.Relaxation{formulate.BranchFlow, formulate.Chordal} {
			r := solve(t, unlimited(seed), opf.Options{Relaxation: relaxation, Plain: seed/48%2 == 1, Solvers: onlyNative})
			if assert.Equal(t, backend.Optimal, r.Status, "seed %d, %s", seed, relaxation) {
				assert.InEpsilon(t, *r.Objective, *r.LowerBound, 2e-6)
			}
			if r.AC != nil {
				points++
				assert.LessOrEqual(t, *r.LowerBound, r.AC.Objective+1e-7*math.Abs(r.AC.Objective))
			}
		}
	}
	assert.Positive(t, points)
}

// The real balance of the far bus caps its voltage too, but at millions of p.u.
func TestANearlyLosslessLineDoesNotSpoilTheBox(t *testing.T) {
	cost := network.Cost{Model: network.Polynomial, Coefficients: []float64{10, 0}}
	net := &network.Network{
		BaseMVA: 100,
		Buses: []network.Bus{
			{ID: 1, Type: network.Reference, Pd: 100, Vm: 1, Vmin: 0.9, Vmax: 1.1},
			{ID: 2, Type: network.PQ, Pd: 30, Qd: -60, Vm: 1, Vmin: 0.9, Vmax: math.Inf(1)},
		},
		Branches: []network.Branch{{From: 1, To: 2, InService: true, X: 0.015}, {From: 2, To: 1, InService: true, R: 1e-8, X: 0.18}},
		Generators: []network.Generator{
			{Bus: 1, InService: true, Pmax: 200, Qmin: math.Inf(-1), Qmax: math.Inf(1), CostP: cost},
			{Bus: 2, InService: true, Pmax: 20, Qmin: math.Inf(-1), Qmax: -50, CostP: cost},
		},
	}
	m, err := formulate.Build(net, formulate.Options{Relaxation: formulate.BranchFlow})
	require.NoError(t, err)
	assert.Less(t, slices.Max(m.Problem.Upper), 1e6)
}
