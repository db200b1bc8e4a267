package batch_test

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/batch"
	"github.com/coneflow/coneflow/batch/scenario"
)

// firstPart returns the path of a table's file that begins with scenario 1, in a batch without shards.
func firstPart(dir, table string) string {
	return filepath.Join(dir, table, "part-000000001-shard-0-of-1.parquet")
}

func rewrite(t testing.TB, from, to string, edit func([]byte) []byte) {
	t.Helper()
	content, err := os.ReadFile(from)
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(to, edit(content), 0o600))
}

func TestDamageIsNamedAndItsRemedyWorks(t *testing.T) {
	net, set, opts := ring(t), samples(t, 3), batch.Options{Solve: quick, Save: allTables}
	whole, foreign := t.TempDir(), t.TempDir()
	want := finish(t, whole, net, set, opts).Summary.Checksum
	finish(t, foreign, net, samples(t, 2), opts)
	for _, table := range []string{"results", "buses"} {
		for name, damage := range map[string]func(path string){
			"no checksum":       func(path string) { rewrite(t, path, path, func(b []byte) []byte { return b[:len(b)/2] }) },
			"checksum is wrong": func(path string) { rewrite(t, path, path, func(b []byte) []byte { b[40]++; return b }) },
			"another batch":     func(path string) { rewrite(t, firstPart(foreign, table), path, func(b []byte) []byte { return b }) },
		} {
			dir := t.TempDir()
			require.NoError(t, os.CopyFS(dir, os.DirFS(whole)))
			damage(firstPart(dir, table))
			_, err := batch.Open(dir)
			require.ErrorContains(t, err, firstPart(dir, table))
			require.ErrorContains(t, err, name)
			require.ErrorContains(t, err, "delete "+firstPart(dir, "results"))

			require.NoError(t, os.Remove(firstPart(dir, "results")))
			assert.Equal(t, want, finish(t, dir, net, set, opts).Summary.Checksum)
		}
	}
	require.NoError(t, os.Remove(firstPart(whole, "dc_lines")))
	_, err := batch.Open(whole)
	assert.ErrorIs(t, err, os.ErrNotExist)
}

// Shards that were solved on machines with no common disk may be copied together.
func TestFoldersCopiedTogether(t *testing.T) {
	net, set, together := ring(t), samples(t, 4), t.TempDir()
	add := func(shard batch.Shard) (*batch.Folder, error) {
		dir := t.TempDir()
		_, err := batch.Run(t.Context(), dir, net, set, batch.Options{Solve: quick, Shard: shard})
		require.NoError(t, err)
		require.NoError(t, os.CopyFS(filepath.Join(together, "results"), os.DirFS(filepath.Join(dir, "results"))))
		require.NoError(t, os.Rename(filepath.Join(dir, "manifest.json"), filepath.Join(together, "manifest.json")))
		return batch.Open(together)
	}
	_, err := add(batch.Shard{Index: 0, Count: 2})
	require.ErrorContains(t, err, "in shard 1 of 2")
	_, err = add(batch.Shard{Index: 1, Count: 2})
	require.NoError(t, err)
	_, err = add(batch.Shard{Index: 2, Count: 3})
	require.ErrorContains(t, err, "scenario 3 is in both")

	require.NoError(t, os.Remove(filepath.Join(together, "manifest.json")))
	_, err = batch.Run(t.Context(), together, net, set, batch.Options{})
	assert.ErrorContains(t, err, "holds results and no manifest.json")
}

func TestManifestRefusals(t *testing.T) {
	dir := t.TempDir()
	_, err := batch.Open(dir)
	require.ErrorContains(t, err, "is no batch folder")
	for text, message := range map[string]string{
		`{"format": "coneflow batch", "version": 2, "scenarios": {}}`:           "has version 2, and this release reads up to 1",
		`{"format": "coneflow batch", "version": 1, "scenarios": 100000000000}`: "not the manifest of a batch",
		`{"name": "a web page"}`: "not the manifest of a batch",
		`{`:                      "unexpected end",
	} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, "manifest.json"), []byte(text), 0o600))
		_, err := batch.Open(dir)
		require.ErrorContains(t, err, message)
	}
}

func TestSummaryAndCSV(t *testing.T) {
	net := ring(t)
	set, err := scenario.Read("testdata/ring.csv", net, scenario.ReadOptions{})
	require.NoError(t, err)
	folder := finish(t, t.TempDir(), net, set, batch.Options{})
	rows, s := rowsOf(t, folder), folder.Summary
	assert.Equal(t, map[backend.Status]int{backend.Optimal: 4, backend.Infeasible: 2}, s.Statuses)
	assert.Equal(t, rows[4:], s.Unsolved)
	assert.Equal(t, []batch.Row{rows[3], rows[2], rows[0], rows[1]}, s.Costliest)
	assert.Equal(t, 4, s.LowerBound.Count)
	assert.Equal(t, [2]float64{*rows[1].LowerBound, *rows[3].LowerBound}, [2]float64{s.LowerBound.Min, s.LowerBound.Max})
	assert.InEpsilon(t, (*rows[0].LowerBound+*rows[1].LowerBound+*rows[2].LowerBound+*rows[3].LowerBound)/4, s.LowerBound.Mean, 1e-12)
	counts := map[string]int{}
	for _, limit := range s.Limits {
		counts[limit.String()] = limit.Scenarios
	}
	assert.Equal(t, 1, counts["generator 2 Pmax"], "it runs flat out only when the other is dear")

	var text strings.Builder
	require.NoError(t, folder.WriteCSV(&text))
	records, err := csv.NewReader(strings.NewReader(text.String())).ReadAll()
	require.NoError(t, err)
	require.Len(t, records, 7)
	assert.Equal(t, "id,status,objective,lower_bound,ac_objective,gap,exact,iterations,seconds", strings.Join(records[0][:9], ","))
	assert.Equal(t, "'=1+1", records[3][0])
	assert.Equal(t, `Zürich, "dear"`, records[4][0])
	assert.Equal(t, []string{"island", "infeasible", "", "", "", "", "false", "0"}, records[6][:8])
}
