package opf_test

import (
	"context"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

func TestStartedSolvesAreThoseOfEachVariantAlone(t *testing.T) {
	base, opts := mesh(t), opf.Options{Relaxation: opf.BranchFlow, NoAC: true}
	outage := base.Clone()
	outage.Branches[8].InService = false
	variants := []*network.Network{scaleLoad(base, 0.8), nil, outage, scaleLoad(base, 2), feeder(t), base, scaleLoad(base, 0.9)}
	prepared, err := opf.Prepare(t.Context(), base, opts)
	require.NoError(t, err)
	for k, pending := range prepared.Start(t.Context(), variants, true) {
		brief, err := pending.Finish(t.Context())
		if variants[k] == nil {
			require.Error(t, err)
			continue
		}
		require.NoError(t, err)
		whole, err := prepared.Start(t.Context(), variants[k:k+1], false)[0].Finish(t.Context())
		require.NoError(t, err)
		assert.Equal(t, solve(t, variants[k], opts).Status, brief.Status)

		if whole.Exactness, whole.Blame = nil, []opf.Blame{}; whole.Relaxed != nil {
			whole.Relaxed = &opf.Point{Binding: whole.Relaxed.Binding}
		}
		whole.Seconds, whole.Progress[0].Seconds = brief.Seconds, brief.Progress[0].Seconds
		assert.Equal(t, whole, brief)
		_, err = pending.Finish(t.Context())
		assert.ErrorContains(t, err, "finished already")
	}
}

func TestSolveBriefLeavesOutOnlyTheRelaxedPoint(t *testing.T) {
	base := mesh(t)
	for _, noAC := range []bool{false, true} {
		prepared, err := opf.Prepare(t.Context(), base, opf.Options{Relaxation: opf.BranchFlow, NoAC: noAC})
		require.NoError(t, err)
		for _, variant := range []*network.Network{base, scaleLoad(base, 2)} {
			brief, err := prepared.SolveBrief(t.Context(), variant)
			require.NoError(t, err)
			whole, err := prepared.Solve(t.Context(), variant)
			require.NoError(t, err)
			if variant == base {
				require.NotEmpty(t, whole.Exactness.Loosest)
				whole.Exactness.Loosest, whole.Relaxed = []opf.LooseBranch{}, &opf.Point{Binding: whole.Relaxed.Binding}
			} else {
				require.NotEmpty(t, whole.Blame)
			}
			whole.Seconds, whole.Progress[0].Seconds = brief.Seconds, brief.Progress[0].Seconds
			assert.Equal(t, whole, brief)
		}
	}
}

func TestTheBaseMayChangeAfterPrepare(t *testing.T) {
	net := mesh(t)
	prepared, err := opf.Prepare(t.Context(), net, opf.Options{})
	require.NoError(t, err)
	for k := range net.Branches {
		net.Branches[k].R *= 2
	}
	got, err := prepared.Solve(t.Context(), net)
	require.NoError(t, err)
	assert.InEpsilon(t, *solve(t, net, opf.Options{}).LowerBound, *got.LowerBound, 1e-6)
}

func TestAVariantThatStaysUnsolvedGetsAProgramOfItsOwn(t *testing.T) {
	var boxes [][]float64
	solvers := newFake(func(ctx context.Context, p *backend.Problem, opts backend.Options) (*backend.Answer, error) {
		if boxes = append(boxes, p.Upper); len(boxes) == 1 {
			return &backend.Answer{Claim: backend.Failed}, nil
		}
		return native.Solver{}.Solve(ctx, p, opts)
	})
	prepared, err := opf.Prepare(t.Context(), feeder(t), opf.Options{Solvers: solvers, NoAC: true})
	require.NoError(t, err)
	result, err := prepared.Solve(t.Context(), scaleLoad(feeder(t), 0.9))
	require.NoError(t, err)
	assert.Equal(t, backend.Optimal, result.Status)
	require.Len(t, boxes, 2)
	assert.NotEqual(t, boxes[0], boxes[1])
}

// The base has other loads than the case, which has an AC point.
func TestAStartedVariantProvesWhatAFreshSolveDoes(t *testing.T) {
	testnet.Check(t, 150, func(t *rapid.T) {
		c := testnet.Networks(10, testnet.AllFeatures).Draw(t, "case")
		opts := opf.Options{Relaxation: rapid.SampledFrom([]opf.Relaxation{opf.BranchFlow, opf.BusInjection, opf.Auto}).Draw(t, "relaxation"), NoAC: true}
		prepared, err := opf.Prepare(t.Context(), scaleLoad(c.Network, rapid.Float64Range(0.5, 2).Draw(t, "scale")), opts)
		require.NoError(t, err)
		got, err := prepared.Start(t.Context(), []*network.Network{c.Network}, true)[0].Finish(t.Context())
		require.NoError(t, err)
		require.NotEqual(t, backend.Infeasible, got.Status)
		if want := solve(t, c.Network, opts); want.Status == backend.Optimal {
			require.Equal(t, backend.Optimal, got.Status)
			require.InDelta(t, *want.Objective, *got.Objective, 1e-5*(1+math.Abs(*want.Objective)))
			require.Equal(t, want.LowerBound == nil, got.LowerBound == nil)
			if want.LowerBound != nil {
				require.InDelta(t, *want.LowerBound, *got.LowerBound, 1e-5*(1+math.Abs(*want.Objective)))
			}
		}
	})
}
