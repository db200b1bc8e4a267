package cli

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/ecos"
	"github.com/coneflow/coneflow/internal/app/bench"
	"github.com/coneflow/coneflow/internal/app/bench/publish"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/opf"
)

// The bench command starts its own program for each run, which here is the test program.
func init() {
	if len(os.Args) == 2 && os.Args[1] == benchWorker {
		os.Exit(Run(context.Background(), os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
	}
}

func benchResults(t *testing.T, args ...string) *bench.Results {
	t.Helper()
	got := run(t, append([]string{"bench", "--json", "--repeats", "1"}, args...)...)
	require.Zero(t, got.code, got.stderr)
	var results bench.Results
	require.NoError(t, json.Unmarshal([]byte(got.stdout), &results))
	return &results
}

func TestBenchComparesResumesAndTellsWhatStoppedSolving(t *testing.T) {
	testenv.Require(t, ecos.Solver{})
	dir := t.TempDir()
	args := []string{solveMesh, "--out", dir, "--solvers", "native,ecos", "--relaxations", "bfm,chordal"}
	first := benchResults(t, args...)
	var rows []string
	for _, row := range first.Rows {
		rows = append(rows, strings.Join([]string{row.Case, row.Relaxation, row.Solver, string(row.Status)}, " "))
	}
	require.Equal(t, []string{"mesh bfm native optimal", "mesh bfm ecos optimal", "mesh chordal native optimal", "mesh chordal ecos unsupported"}, rows)
	want := relaxedOptimum(t, "--relaxation", "bfm")
	for _, row := range first.Rows[:2] {
		assert.InEpsilon(t, want, *row.Objective, 1e-6)
		assert.InEpsilon(t, want, *row.LowerBound, 1e-6)
	}
	var solved opf.Result
	require.NoError(t, json.Unmarshal([]byte(run(t, "solve", solveMesh, "--json", "--relaxation", "chordal").stdout), &solved))
	require.Len(t, first.Gaps, 2)
	assert.InDelta(t, *solved.Gap, *first.Gaps[1].Gap, 2e-6)
	assert.Greater(t, *first.Gaps[0].Gap, *first.Gaps[1].Gap)
	assert.NotEmpty(t, first.Solvers[1].Version)
	for _, name := range publish.Names() {
		assert.FileExists(t, filepath.Join(dir, name))
	}
	assert.Equal(t, first, benchResults(t, args...), "nothing is run again")
	assert.Equal(t, first, benchResults(t, "--out", dir), "the folder alone gives the reports")

	got := run(t, "bench", solveMesh, "--out", t.TempDir(), "--solvers", "native", "--time-limit", "1ns", "--baseline", dir)
	assert.Zero(t, got.code, got.stderr)
	assert.Regexp(t, `stopped solving +mesh +bfm +native +[0-9.]+ +limit`, got.stdout)
}

func TestBenchBuildsWhatSolveBuilds(t *testing.T) {
	flags := []string{"--objective", "loss", "--plain"}
	row := benchResults(t, append([]string{solveMesh, "--out", t.TempDir(), "--solvers", "native", "--relaxations", "socp"}, flags...)...).Rows[0]
	assert.InEpsilon(t, relaxedOptimum(t, append(flags, "--relaxation", "socp")...), *row.Objective, 1e-6)
}

func TestBenchWithAMissingLibrary(t *testing.T) {
	t.Setenv("CONEFLOW_ECOS_LIB", filepath.Join(t.TempDir(), "absent.so"))
	t.Setenv("CONEFLOW_SCS_LIB", filepath.Join(t.TempDir(), "absent.so"))
	dir := filepath.Join(t.TempDir(), "out")
	got := run(t, "bench", solveFeeder, "--out", dir, "--solvers", "native,ecos")
	assert.Equal(t, 1, got.code)
	assert.Contains(t, got.stderr, "ecos is not available")
	assert.NoDirExists(t, dir)

	got = run(t, "bench", solveFeeder, "--out", dir, "--repeats", "1")
	assert.Zero(t, got.code)
	assert.Contains(t, got.stderr, "left out: scs is not available")
	assert.Regexp(t, `bfm +native +1 of 1`, got.stdout)
}

func TestBenchUsage(t *testing.T) {
	t.Chdir(t.TempDir())
	for line, message := range map[string]string{
		"a.m":                                "name a folder",
		"--out d":                            "name the case files",
		"a.m --out d --solvers native,mosek": `"mosek"`,
		"a.m --out d --relaxations qc":       `"qc"`,
		"a.m --out d --repeats 0":            "must be positive",
		"a.m --out d --time-limit 0":         "must be positive",
		"a.m --out d --tol NaN":              "between 0 and 1",
		"a.m --out d --memory-limit 500":     "with its unit",
		"a.m --out d --baseline ./d/":        "one folder",
	} {
		got := run(t, strings.Fields("bench "+line)...)
		assert.Equal(t, 2, got.code, line)
		assert.Contains(t, got.stderr, message, line)
	}
	got := run(t, "bench", "a.m", "--out", "d", "--baseline", "absent")
	assert.Equal(t, 1, got.code)
	assert.Contains(t, got.stderr, "absent holds no benchmark")
	assert.NoDirExists(t, "d")
}

func TestByteSize(t *testing.T) {
	for text, want := range map[string]byteSize{
		"500MB": 500e6, "1.5 gb": 1.5e9, "2GiB": 2 << 30, "4G": 4e9, "": 0, "GB": 0, "-1GB": 0, "1kB": 0, "NaNGB": 0, "1e30GB": 0,
	} {
		var got byteSize
		assert.Equal(t, want == 0, got.Set(text) != nil, text)
		assert.Equal(t, want, got, text)
	}
}
