package batch_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/batch"
	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

// readTable reads a table of a folder as any reader of Parquet would.
func readTable[T any](t *testing.T, dir, table string) (rows []T) {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(dir, table, "*.parquet"))
	require.NoError(t, err)
	for _, path := range paths {
		part, err := parquet.ReadFile[T](path)
		require.NoError(t, err)
		rows = append(rows, part...)
	}
	return rows
}

type input struct {
	Scenario int     `parquet:"scenario"`
	Element  string  `parquet:"element"`
	ID       int     `parquet:"id"`
	Field    string  `parquet:"field"`
	Value    float64 `parquet:"value"`
}

func TestFolderHoldsItsCaseAndInputs(t *testing.T) {
	dir, net := t.TempDir(), ring(t)
	set := edits{
		func(*network.Network) error { return nil },
		func(n *network.Network) error {
			n.Buses[2].Pd, n.Buses[2].Vmax, n.Generators[0].Qmin, n.Branches[1].RateA = 12, 1.04, -7, 99
			n.Generators[1].InService, n.Branches[0].InService, n.Branches[2].InService = false, false, false
			n.Generators[0].CostP.Coefficients = []float64{3, 4}
			return nil
		},
	}
	opts := batch.Options{Solve: quick, SolveBase: true, CaseFile: "cases/ring.m", ScenarioFile: "day.csv"}
	folder := finish(t, dir, net, set, opts)
	assert.ElementsMatch(t, []input{
		{2, "bus", 30, "pd", 12}, {2, "bus", 30, "vmax", 1.04}, {2, "generator", 1, "qmin", -7}, {2, "branch", 2, "rate", 99},
		{2, "generator", 2, "status", 0}, {2, "branch", 1, "status", 0}, {2, "branch", 3, "status", 0},
		{2, "generator", 1, "cost_c1", 3}, {2, "generator", 1, "cost_c0", 4},
	}, readTable[input](t, dir, "inputs"))
	rows := rowsOf(t, folder)
	assert.Equal(t, []string{"", "", "1 3", "2"}, []string{rows[0].BranchOut, rows[0].GenOut, rows[1].BranchOut, rows[1].GenOut})
	assert.Equal(t, []string{"ring.m", "2 from day.csv"}, []string{folder.Manifest.CaseFile, folder.Manifest.Describe()})
	require.NotNil(t, folder.Base)
	assert.Equal(t, rows[0].LowerBound, folder.Base.LowerBound)

	own, err := folder.Network()
	require.NoError(t, err)
	assert.Equal(t, net.Name, own.Name)
	require.NoError(t, os.RemoveAll(filepath.Join(dir, "results")))
	assert.Equal(t, folder.Summary.Checksum, finish(t, dir, own, set, opts).Summary.Checksum, "the folder resumes from its own case")
}

func TestFileOfTheUsersIsNotOverwritten(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "base_case.m"), []byte("mine"), 0o600))
	assert.ErrorContains(t, batch.Create(t.Context(), dir, ring(t), samples(t, 1), batch.Options{}), "another base_case.m")
}

func TestSamplesGrow(t *testing.T) {
	dir, net, opts := t.TempDir(), ring(t), batch.Options{Solve: opf.Options{Relaxation: opf.BranchFlow}}
	finish(t, dir, net, samples(t, 3), opts)
	end, err := batch.Run(t.Context(), dir, net, samples(t, 7), opts)
	require.NoError(t, err)
	assert.Equal(t, batch.Progress{Total: 7, Done: 7, Earlier: 3}, end)
	grown := finish(t, dir, net, samples(t, 7), opts)
	assert.Equal(t, finish(t, t.TempDir(), net, samples(t, 7), opts).Summary.Checksum, grown.Summary.Checksum)

	_, err = batch.Run(t.Context(), dir, net, samples(t, 5), opts)
	require.ErrorContains(t, err, "can only grow")
	_, err = batch.Run(t.Context(), dir, net, samples(t, 9), batch.Options{Solve: quick})
	require.ErrorContains(t, err, "other options (no-ac")
	reseeded, err := scenario.Sample(9, 2, scenario.DefaultSpread())
	require.NoError(t, err)
	_, err = batch.Run(t.Context(), dir, net, reseeded, opts)
	require.ErrorContains(t, err, "seed 2")
	after, err := batch.Open(dir)
	require.NoError(t, err)
	assert.Equal(t, grown.Manifest, after.Manifest)
}

func TestReleasedNoiseIsDescribedInPercent(t *testing.T) {
	const head = "6 samples, seed 7, load factor 0.8 to 1, noise "
	for noise, want := range map[string]string{"0.07": "7%", "1e-05": "0.001%", "0": "0%", "20%": "20%"} {
		assert.Equal(t, head+want, (&batch.Manifest{Source: head + noise}).Describe())
	}
}
