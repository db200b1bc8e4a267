package batch_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/batch"
	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/network"
)

// query runs a query in the folder dir, and returns its rows.
func query[T any](t *testing.T, dir, sql string) (rows []T) {
	t.Helper()
	duckdb(t, dir, "COPY ("+sql+") TO 'answer.json' (ARRAY true)")
	output, err := os.ReadFile(filepath.Join(dir, "answer.json"))
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(output, &rows), "%s", output)
	return rows
}

func duckdb(t *testing.T, dir, sql string) {
	t.Helper()
	program, err := exec.LookPath("duckdb")
	if err != nil {
		program, err = exec.LookPath(filepath.Join(testenv.Root(t), "build", "_duckdb", "bin", "duckdb"))
	}
	if err != nil {
		testenv.Missing(t, "DuckDB is not on the PATH: run make duckdb")
	}
	command := exec.CommandContext(t.Context(), program, "-no-init", "-c", "SET autoinstall_known_extensions = false; "+sql)
	command.Dir = dir
	output, err := command.CombinedOutput()
	require.NoError(t, err, "%s", output)
}

func TestDuckDBReadsTheTables(t *testing.T) {
	dir, net := t.TempDir(), ring(t)
	set, err := scenario.Read("testdata/ring.csv", net, scenario.ReadOptions{})
	require.NoError(t, err)
	_, err = batch.Run(t.Context(), dir, net, set, batch.Options{Save: allTables, Shard: batch.Shard{Index: 1, Count: 2}})
	require.NoError(t, err)
	folder := finish(t, dir, net, set, batch.Options{Save: allTables})
	assert.Equal(t, rowsOf(t, folder), query[batch.Row](t, dir, "FROM 'results/*.parquet' ORDER BY scenario"))

	// Power balances at every bus only if the four tables fit together, row by row and sign by sign.
	for _, prefix := range []string{"", "relaxed_"} {
		got := query[struct{ Buses, Worst float64 }](t, dir, `
			SELECT count(*) AS buses, max(greatest(abs(p), abs(q))) AS worst FROM (
				SELECT sum(p) AS p, sum(q) AS q FROM (
					SELECT scenario, bus, -pd AS p, -qd AS q FROM 'buses/*.parquet' WHERE `+prefix+`vm BETWEEN 0.949 AND 1.051
					UNION ALL SELECT scenario, bus, `+prefix+`pg, `+prefix+`qg FROM 'generators/*.parquet'
					UNION ALL SELECT scenario, from_bus, -`+prefix+`pf, -`+prefix+`qf FROM 'branches/*.parquet'
					UNION ALL SELECT scenario, to_bus, -`+prefix+`pt, -`+prefix+`qt FROM 'branches/*.parquet'
					UNION ALL SELECT scenario, from_bus, -`+prefix+`pf, `+prefix+`qf FROM 'dc_lines/*.parquet'
					UNION ALL SELECT scenario, to_bus, `+prefix+`pt, `+prefix+`qt FROM 'dc_lines/*.parquet'
				) WHERE p IS NOT NULL GROUP BY scenario, bus)`)
		assert.Equal(t, 4.0*5, got[0].Buses, prefix)
		assert.Less(t, got[0].Worst, 1e-3, prefix)
	}

	// The first generator is within its limits, so the price at its bus is its marginal cost.
	prices := query[struct{ Price, Pg float64 }](t, dir, `SELECT price_p AS price, pg
		FROM 'buses/*.parquet' JOIN 'generators/*.parquet' USING (scenario, bus) WHERE scenario <= 3 AND "row" = 1`)
	require.Len(t, prices, 3)
	for _, p := range prices {
		assert.InDelta(t, 12+0.02*p.Pg, p.Price, 1e-3)
	}

	loads := query[struct{ Load, Voltages float64 }](t, dir, `SELECT sum(pd) AS load, count(vm) AS voltages FROM 'buses/*.parquet' WHERE scenario = 5`)
	assert.Equal(t, []struct{ Load, Voltages float64 }{{880, 0}}, loads, "an infeasible scenario keeps its loads")
}

func TestScenariosThatDuckDBWrote(t *testing.T) {
	dir, net := t.TempDir(), ring(t)
	duckdb(t, dir, `COPY (FROM (VALUES
		(TIMESTAMP '2030-01-01 05:00', 0.5, NULL, [1, 3]), (TIMESTAMP '2030-01-01 06:00', NULL, 7::FLOAT, [])
	) AS t(id, scale, "pd:30", branch_out)) TO 's.parquet' (COMPRESSION zstd)`)
	set, err := scenario.Read(filepath.Join(dir, "s.parquet"), net, scenario.ReadOptions{})
	require.NoError(t, err)
	apply := func(k int) (string, *network.Network) {
		variant := net.Clone()
		id, err := set.Apply(k, variant)
		require.NoError(t, err)
		return id, variant
	}
	id, first := apply(0)
	assert.Equal(t, "2030-01-01 05:00:00", id)
	assert.Equal(t, 55.0, first.Buses[2].Pd)
	assert.False(t, first.Branches[0].InService || first.Branches[2].InService)
	_, second := apply(1)
	net.Buses[2].Pd = 7
	assert.Equal(t, net.Clone(), second)
}
