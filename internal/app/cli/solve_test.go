package cli

import (
	"context"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/opf"
)

const (
	solveMesh   = "../../../examples/mesh.m"
	solveFeeder = "../../../examples/feeder.m"
)

func meshText(t *testing.T, replacements ...string) string {
	t.Helper()
	text, err := os.ReadFile(solveMesh)
	require.NoError(t, err)
	return strings.NewReplacer(replacements...).Replace(string(text))
}

func overloadedMesh(t *testing.T) string { return meshText(t, "\t11\t1\t120\t", "\t11\t1\t420\t") }

func solveResult(t *testing.T, got outcome) *opf.Result {
	t.Helper()
	result, err := opf.ReadResult(strings.NewReader(got.stdout))
	require.NoError(t, err, got.stderr)
	return result
}

func TestSolvePrintsTheKeysOfTheContract(t *testing.T) {
	got := run(t, "solve", solveMesh, "--json")
	require.Zero(t, got.code, got.stderr)
	var document map[string]any
	require.NoError(t, json.Unmarshal([]byte(got.stdout), &document))
	has := func(object any, keys string) map[string]any {
		for key := range strings.FieldsSeq(keys) {
			require.NotNil(t, object.(map[string]any)[key], key)
		}
		return object.(map[string]any)
	}
	has(document, "schema relaxation solver status objective lower_bound iterations exact exactness relaxed ac gap seconds warnings")
	has(document["exactness"], "cone_gap cycle_error rank_ratio cone_gap_branch cycle_error_branch rank_ratio_buses")
	has(document["seconds"], "read formulate solve recover ac total")
	ac := has(document["ac"], "objective max_violation")
	for _, point := range []any{ac, document["relaxed"]} {
		lists := has(point, "buses generators branches")
		has(lists["buses"].([]any)[0], "id vm va price_p price_q")
		has(lists["generators"].([]any)[0], "row bus pg qg")
		has(lists["branches"].([]any)[0], "row from to pf qf pt qt")
	}
	cost := ac["objective"].(float64)
	assert.Equal(t, (cost-document["lower_bound"].(float64))/cost, document["gap"])
}

func TestSolveFlagsReachTheSolve(t *testing.T) {
	with := func(flags ...string) *opf.Result {
		return solveResult(t, run(t, append([]string{"solve", solveMesh, "--json"}, flags...)...))
	}
	assert.Equal(t, opf.BusInjection, with("--relaxation", "socp").Relaxation)
	assert.Equal(t, "MW", with("--objective", "loss").Unit)
	assert.Nil(t, with("--no-ac").AC)
	assert.Equal(t, opf.BranchFlow, with("--gap", "10").Relaxation)
	assert.Equal(t, opf.Chordal, with("--gap", "0.5").Relaxation)
	assert.Less(t, with("--tol", "1e-2").Iterations, with("--threads", "1").Iterations)
}

func TestSolveExitCodes(t *testing.T) {
	infeasible := runWithInput(t, overloadedMesh(t), "solve", "-", "--json")
	assert.Equal(t, 3, infeasible.code)
	for _, key := range []string{"objective", "lower_bound", "relaxed", "ac", "gap"} {
		assert.Contains(t, infeasible.stdout, "\n  \""+key+"\": null")
	}

	stopped := run(t, "solve", solveMesh, "--time-limit", "1ns", "--json")
	assert.Equal(t, 4, stopped.code)
	assert.EqualValues(t, "limit", solveResult(t, stopped).Status)

	missing := run(t, "solve", "no such case.m")
	assert.Equal(t, 1, missing.code)
	assert.Contains(t, missing.stderr, "no such case.m")

	for _, flags := range []string{
		"extra.m", "--relaxation qc", "--solver mosek", "--solver native,", "--objective profit", "--tol 0", "--tol NaN", "--threads -1",
		"--time-limit soon", "--time-limit -1s", "--gap -1", "--gap 1 --no-ac", "-o result.txt", "-o " + solveMesh,
	} {
		got := run(t, append([]string{"solve", solveMesh}, strings.Fields(flags)...)...)
		assert.Equal(t, 2, got.code, flags)
		assert.Empty(t, got.stdout, flags)
	}
}

func TestInterruptedSolvePrintsWhatItHas(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	var stdout, stderr strings.Builder
	assert.Equal(t, 130, Run(ctx, []string{"solve", solveMesh, "--json"}, strings.NewReader(""), &stdout, &stderr))
	assert.EqualValues(t, "limit", solveResult(t, outcome{stdout: stdout.String()}).Status)
}

func TestInterruptEndsAWaitForInput(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	in, out := io.Pipe()
	defer func() { _ = out.Close() }()
	go func() {
		_, _ = io.WriteString(out, "function mpc = slow\n")
		cancel()
	}()
	assert.Equal(t, 130, Run(ctx, []string{"solve", "-"}, in, io.Discard, io.Discard))
}

func TestSolveWritesEachFormat(t *testing.T) {
	dir := t.TempDir()
	in := func(name string) string { return filepath.Join(dir, name) }
	got := run(t, "solve", solveFeeder, "--json", "-o", in("r.json"), "-o", in("solved.m"), "-o", in("R.HTML"))
	require.Zero(t, got.code, got.stderr)
	for name, want := range map[string]string{"r.json": got.stdout, "solved.m": "function mpc = solved\n", "R.HTML": "<!DOCTYPE html>"} {
		text, err := os.ReadFile(in(name))
		require.NoError(t, err)
		assert.True(t, strings.HasPrefix(string(text), want), name)
	}
	again := solveResult(t, run(t, "solve", in("solved.m"), "--json"))
	assert.InEpsilon(t, solveResult(t, got).AC.Objective, again.AC.Objective, 1e-7)

	got = run(t, "solve", solveMesh, "--no-ac", "-o", in("none.m"), "-o", in("none.json"))
	assert.Equal(t, 4, got.code)
	assert.Contains(t, got.stderr, "needs an AC point")
	assert.NoFileExists(t, in("none.m"))
	assert.FileExists(t, in("none.json"))

	got = run(t, "solve", solveMesh, "-o", in("absent/r.json"))
	assert.Equal(t, outcome{1, "", "coneflow: cannot write " + in("absent/r.json") + ": there is no folder " + in("absent") + "\n"}, got)

	require.NoError(t, os.Mkdir(in("folder.json"), 0o700))
	got = run(t, "solve", solveMesh, "-o", in("folder.json"))
	assert.Equal(t, 1, got.code)
	assert.Contains(t, got.stdout, "lower bound", "the result is not lost with the file")
}

func TestSolveWarnsOnStandardError(t *testing.T) {
	text, _, _ := strings.Cut(meshText(t), "mpc.gencost")
	got := runWithInput(t, text, "solve", "-", "--json")
	require.Zero(t, got.code)
	warnings := solveResult(t, got).Warnings
	require.Len(t, warnings, 1)
	assert.Equal(t, "warning: "+warnings[0]+"\n", got.stderr)
}
