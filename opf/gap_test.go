package opf_test

import (
	"context"
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

// capacitive is a line to a load that gives much reactive power. Its voltages are within limits only at the bottom of their
// range, far from the relaxation's point.
func capacitive(vmin float64) *network.Network {
	return &network.Network{
		BaseMVA:    100,
		Buses:      []network.Bus{{ID: 1, Type: network.Reference, Vmin: 0.95, Vmax: 1.05}, {ID: 2, Pd: 330, Qd: -350, Vmin: vmin, Vmax: 1.05}},
		Generators: []network.Generator{{Bus: 1, InService: true, Pmax: 900, Qmin: -900, Qmax: 900, CostP: perMWh(10)}},
		Branches:   []network.Branch{{From: 1, To: 2, InService: true, R: 0.04, X: 0.22}},
	}
}

// capacitiveOptimum scans the load's voltage, from which all else follows.
func capacitiveOptimum(vmin float64) float64 {
	best := math.Inf(1)
	for v := vmin; v <= 1.05; v += 1e-7 {
		current := complex(3.3, 3.5) / complex(v, 0)
		if sending := cmplx.Abs(complex(v, 0) + complex(0.04, 0.22)*current); 0.95 <= sending && sending <= 1.05 {
			best = min(best, 1000*(3.3+0.04*(3.3*3.3+3.5*3.5)/(v*v)))
		}
	}
	return best
}

func TestGapClosesOnTheTrueOptimum(t *testing.T) {
	want := capacitiveOptimum(0.95)
	loose := operable(t, capacitive(0.95), opf.Options{})
	assert.InEpsilon(t, want, loose.AC.Objective, 1e-6)
	assert.Nil(t, loose.GapReached)
	require.Greater(t, *loose.Gap, 0.005)

	r := operable(t, capacitive(0.95), opf.Options{TargetGap: 1e-4})
	assert.True(t, *r.GapReached)
	assert.LessOrEqual(t, *r.Gap, 1e-4)
	assert.LessOrEqual(t, *r.LowerBound, want)
	assert.InEpsilon(t, *loose.Relaxed.Buses[1].PriceP, *r.Relaxed.Buses[1].PriceP, 1e-5, "prices stay those of the relaxation")
	for k := 1; k < len(r.Progress); k++ {
		assert.GreaterOrEqual(t, *r.Progress[k].LowerBound, *r.Progress[k-1].LowerBound)
	}
	assert.Equal(t, r.LowerBound, r.Progress[len(r.Progress)-1].LowerBound)
}

func TestGapDecidesWhatHasNeitherAPointNorAProof(t *testing.T) {
	require.True(t, math.IsInf(capacitiveOptimum(0.98), 1))
	assert.Nil(t, optimal(t, capacitive(0.98), opf.Options{}).AC)
	r := solve(t, capacitive(0.98), opf.Options{TargetGap: 0.01})
	assert.Equal(t, backend.Infeasible, r.Status)
	assert.Nil(t, r.LowerBound)
	assert.Contains(t, *r.NoACReason, "as the tightened relaxation proves")
}

func TestAStopInTheTighteningKeepsBothEndsAndTheStatus(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r := solveUnder(ctx, t, capacitive(0.95), opf.Options{TargetGap: 1e-9, Progress: func(p opf.Progress) {
		if p.Step != nil && p.Step.Step == "envelopes" {
			cancel()
		}
	}})
	assert.Equal(t, backend.Optimal, r.Status)
	assert.False(t, *r.GapReached)
	assert.Greater(t, *r.LowerBound, *r.Objective)
	assert.Contains(t, r.Warnings[len(r.Warnings)-1], "the solve was stopped")
}

func TestAnExactRelaxationReachesNoGapBelowItsOwn(t *testing.T) {
	r := operable(t, feeder(t), opf.Options{TargetGap: 1e-12, Tolerance: 1e-4})
	require.True(t, r.Exact)
	require.Greater(t, *r.Gap, 1e-12)
	assert.False(t, *r.GapReached)
	assert.Contains(t, r.Warnings[len(r.Warnings)-1], "only a finer tolerance")
}
