package batch_test

// testdata/version1 is a folder as the first release wrote it, in two shards, from ring.m and ring.csv.
// Change none of the three: a later layout gets a folder of its own beside it.

import (
	"encoding/csv"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/batch"
	"github.com/coneflow/coneflow/batch/scenario"
)

const stored = "testdata/version1"

func columnsOfCSV(t *testing.T, text string) map[string][]string {
	t.Helper()
	records, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	require.NoError(t, err)
	columns := map[string][]string{}
	for _, record := range records[1:] {
		for i, cell := range record {
			columns[records[0][i]] = append(columns[records[0][i]], cell)
		}
	}
	return columns
}

func TestStoredFolderOpensWhole(t *testing.T) {
	folder, err := batch.Open(stored)
	require.NoError(t, err)

	var text strings.Builder
	require.NoError(t, folder.WriteCSV(&text))
	want, err := os.ReadFile(filepath.Join(stored, "results.csv"))
	require.NoError(t, err)
	assert.Subset(t, columnsOfCSV(t, text.String()), columnsOfCSV(t, string(want)))

	var written, read map[string]any
	content, err := os.ReadFile(filepath.Join(stored, "manifest.json"))
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(content, &written))
	content, err = json.Marshal(folder.Manifest)
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(content, &read))
	assert.Subset(t, read, written)

	assert.True(t, slices.ContainsFunc(folder.Summary.Limits, func(l batch.LimitCount) bool {
		return l.String() == "generator 2 Pmax" && l.Scenarios == 1 && l.TotalPrice > 0
	}))
}

// columnsOfTable describes the columns of a table's first part.
func columnsOfTable(t *testing.T, dir, table string) (columns []string) {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(dir, table, "part-000000001-*"))
	require.NoError(t, err)
	require.Len(t, paths, 1)
	content, err := os.ReadFile(paths[0])
	require.NoError(t, err)
	file, err := parquet.OpenFile(strings.NewReader(string(content)), int64(len(content)))
	require.NoError(t, err)
	for _, field := range file.Schema().Fields() {
		columns = append(columns, field.Name()+" "+field.Type().String())
	}
	return columns
}

func TestStoredFolderResumesWithTheSameColumns(t *testing.T) {
	dir, net := t.TempDir(), ring(t)
	require.NoError(t, os.CopyFS(dir, os.DirFS(stored)))
	require.NoError(t, os.Remove(filepath.Join(dir, "results", "part-000000001-shard-0-of-2.parquet")))
	set, err := scenario.Read("testdata/ring.csv", net, scenario.ReadOptions{})
	require.NoError(t, err)
	end, err := batch.Run(t.Context(), dir, net, set, batch.Options{Save: allTables, Workers: 1})
	require.NoError(t, err)
	assert.Equal(t, batch.Progress{Total: 6, Done: 6, Earlier: 3}, end)
	_, err = batch.Open(dir)
	require.NoError(t, err)
	for _, table := range []string{"results", "buses", "generators", "branches", "dc_lines"} {
		assert.Equal(t, columnsOfTable(t, stored, table), columnsOfTable(t, dir, table), table)
	}
}

func FuzzManifest(f *testing.F) {
	whole, err := os.ReadFile(filepath.Join(stored, "manifest.json"))
	require.NoError(f, err)
	f.Add(whole)
	dir := f.TempDir()
	require.NoError(f, os.CopyFS(dir, os.DirFS(stored)))
	f.Fuzz(func(t *testing.T, text []byte) {
		require.NoError(t, os.WriteFile(filepath.Join(dir, "manifest.json"), text, 0o600))
		if folder, err := batch.OpenPartial(dir); err == nil {
			require.Equal(t, 6, folder.Summary.Rows)
			require.Equal(t, folder.Manifest.Scenarios == 6, folder.CheckComplete() == nil)
			require.NoError(t, folder.WriteCSV(io.Discard))
		}
	})
}
