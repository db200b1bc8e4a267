package batch_test

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/batch"
	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/opf"
)

func TestBatchesOfRandomNetworksAgreeWithFreshSolves(outer *testing.T) {
	root := outer.TempDir()
	testnet.Check(outer, 15, func(t *rapid.T) {
		net := testnet.Networks(12, testnet.AllFeatures).Draw(t, "case").Network
		width := rapid.SampledFrom([]float64{0.05, 0.3, 0.9}).Draw(t, "width")
		set, err := scenario.Sample(18, 1, scenario.Spread{Low: 1 - width, High: 1 + width, Noise: width / 2, CostNoise: width, OutageChance: 0.2})
		require.NoError(t, err)
		opts := opf.Options{
			Relaxation: rapid.SampledFrom([]opf.Relaxation{opf.BranchFlow, opf.BusInjection, opf.Chordal}).Draw(t, "relaxation"),
			NoAC:       true, Threads: 1, Solvers: []backend.Solver{native.Solver{}},
		}
		defer func() { require.NoError(t, os.RemoveAll(filepath.Join(root, "batches"))) }()
		alone := finish(outer, filepath.Join(root, "batches", "alone"), net, set, batch.Options{Solve: opts, Workers: 1})
		shared := finish(outer, filepath.Join(root, "batches", "shared"), net, set, batch.Options{Solve: opts, Workers: 3})
		require.Equal(t, alone.Summary.Checksum, shared.Summary.Checksum)
		for k, row := range rowsOf(outer, alone) {
			variant := net.Clone()
			_, err := set.Apply(k, variant)
			require.NoError(t, err)
			fresh, err := opf.Solve(outer.Context(), variant, opts)
			require.NoError(t, err)
			require.Equal(t, fresh.Status, row.Status, "row %d", k)
			if fresh.Status == backend.Optimal {
				near := 2 * backend.DefaultTolerance * max(math.Abs(*fresh.Objective), 100)
				require.InDelta(t, *fresh.Objective, *row.Objective, near, "row %d", k)
				require.InDelta(t, *fresh.LowerBound, *row.LowerBound, near, "row %d", k)
			}
		}
	})
}
