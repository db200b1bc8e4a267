package released

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/app/cli"
	"github.com/coneflow/coneflow/opf"
)

// TestMain lets the test program be the command, since bench runs each solve in a child process.
func TestMain(m *testing.M) {
	if len(os.Args) > 1 && !strings.HasPrefix(os.Args[1], "-") {
		os.Exit(cli.Run(context.Background(), os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
	}
	m.Run()
}

// enter moves the test into a copy of the stored files.
func enter(t *testing.T) {
	t.Helper()
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS("testdata")))
	t.Chdir(dir)
}

func run(t *testing.T, line string) string {
	t.Helper()
	var stdout, stderr strings.Builder
	require.Zero(t, cli.Run(t.Context(), strings.Fields(line), strings.NewReader(""), &stdout, &stderr), "%s: %s", line, &stderr)
	return stdout.String()
}

func stored(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(name)
	require.NoError(t, err)
	return string(text)
}

// leaves maps the path of each value in a JSON document to the value.
func leaves(t *testing.T, text string) map[string]any {
	t.Helper()
	var document any
	require.NoError(t, json.Unmarshal([]byte(text), &document))
	found := map[string]any{}
	var walk func(path string, value any)
	walk = func(path string, value any) {
		switch value := value.(type) {
		case map[string]any:
			for key, inner := range value {
				walk(path+"."+key, inner)
			}
		case []any:
			for i, inner := range value {
				walk(fmt.Sprintf("%s[%d]", path, i), inner)
			}
		default:
			found[path] = value
		}
	}
	walk("", document)
	return found
}

// keys lists each path in a JSON document, without its indices, and with its type unless the value is null.
func keys(t *testing.T, text string) []string {
	t.Helper()
	found := map[string]bool{}
	for path, value := range leaves(t, text) {
		path = strings.Map(func(r rune) rune {
			if r >= '0' && r <= '9' {
				return -1
			}
			return r
		}, path)
		found[path] = true
		if value != nil {
			found[fmt.Sprintf("%s %T", path, value)] = true
		}
	}
	return slices.Sorted(maps.Keys(found))
}

func TestEveryCommandKeepsItsFlags(t *testing.T) {
	for line := range strings.Lines(stored(t, "testdata/flags.txt")) {
		command, flag, _ := strings.Cut(strings.TrimSpace(line), " ")
		assert.Contains(t, run(t, command+" --help"), " "+flag+" ", command)
	}
}

func TestEveryCommandKeepsItsJSONKeys(t *testing.T) {
	enter(t)
	for file, line := range map[string]string{
		"solve.json":         "solve mesh.m --relaxation chordal --json",
		"solve-feeder.json":  "solve feeder.m --objective loss --json",
		"pf.json":            "pf mesh.m --json",
		"info.json":          "info mesh.m --json",
		"hosting.json":       "hosting feeder.m --joint --buses 5,9 --json",
		"merge.json":         "merge finished --json",
		"bench/results.json": "bench mesh.m --out fresh --solvers native --repeats 1 --json",
	} {
		assert.Subset(t, keys(t, run(t, line)), keys(t, stored(t, file)), line)
	}
	for _, key := range []string{"name", "available", "version", "path", "reason"} {
		assert.Contains(t, keys(t, run(t, "solvers --json")), "[]."+key)
	}
}

func TestStoredResultsOpenWhole(t *testing.T) {
	for _, file := range []string{"testdata/solve.json", "testdata/solve-feeder.json"} {
		result, err := opf.ReadResult(strings.NewReader(stored(t, file)))
		require.NoError(t, err)
		again, err := json.Marshal(result)
		require.NoError(t, err)
		assert.Subset(t, leaves(t, string(again)), leaves(t, stored(t, file)), file)
	}
}

func columns(t *testing.T, text string) map[string][]string {
	t.Helper()
	records, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	require.NoError(t, err)
	byName := map[string][]string{}
	for _, record := range records[1:] {
		for i, cell := range record {
			byName[records[0][i]] = append(byName[records[0][i]], cell)
		}
	}
	return byName
}

func TestFinishedBatchOpensWhole(t *testing.T) {
	enter(t)
	want := columns(t, stored(t, "finished.csv"))
	assert.Subset(t, columns(t, run(t, "merge finished --csv -")), want)
	run(t, "merge finished --html page.html")
	run(t, "batch mesh.m --scenarios day.csv --out finished --save all")
	assert.Subset(t, columns(t, run(t, "merge finished --csv -")), want, "a finished batch solves nothing again")
}

func TestHalfFinishedBatchResumes(t *testing.T) {
	enter(t)
	before := columns(t, run(t, "merge half --partial --csv -"))
	require.Len(t, before["id"], 3)
	run(t, "batch mesh.m --sample 6 --seed 7 --out half")
	got, want := columns(t, run(t, "merge half --csv -")), columns(t, stored(t, "half.csv"))
	assert.Subset(t, got["seconds"], before["seconds"], "the stored rows are kept")
	assert.Equal(t, want["id"], got["id"])
	assert.Equal(t, want["status"], got["status"])
	for column, tolerance := range map[string]float64{"load": 1e-14, "ac_objective": 1e-6} {
		for i := range want[column] {
			assert.InEpsilon(t, number(t, want[column][i]), number(t, got[column][i]), tolerance, "%s of row %d", column, i)
		}
	}
}

func number(t *testing.T, text string) float64 {
	t.Helper()
	value, err := strconv.ParseFloat(text, 64)
	require.NoError(t, err)
	return value
}

func TestStoredBenchmarkOpensAsABaseline(t *testing.T) {
	enter(t)
	want := columns(t, stored(t, "bench/results.csv"))
	run(t, "bench mesh.m --out later --solvers native --repeats 1 --baseline bench")
	got := columns(t, stored(t, "later/results.csv"))
	assert.Subset(t, slices.Collect(maps.Keys(got)), slices.Collect(maps.Keys(want)))
	assert.InEpsilon(t, number(t, want["lower_bound"][0]), number(t, got["lower_bound"][0]), 1e-6)
}
