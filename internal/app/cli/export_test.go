package cli

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/conic/sdpa/csdptest"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/network/casefile"
)

// relaxedOptimum returns the objective that solve finds.
func relaxedOptimum(t *testing.T, flags ...string) float64 {
	t.Helper()
	got := run(t, append([]string{"solve", solveMesh, "--json", "--no-ac"}, flags...)...)
	require.Zero(t, got.code, got.stderr)
	return *solveResult(t, got).Objective
}

// exported returns the path of a new file of the given name, which export has written.
func exported(t *testing.T, path, name string, flags ...string) string {
	t.Helper()
	output := filepath.Join(t.TempDir(), name)
	got := run(t, append([]string{"export", path, "-o", output}, flags...)...)
	require.Zero(t, got.code, got.stderr)
	assert.Empty(t, got.stdout)
	return output
}

var exportFlags = []string{
	"--relaxation bfm", "--relaxation socp", "--relaxation chordal", "--relaxation sdp", "--relaxation auto",
	"--relaxation bfm --objective loss --plain --solver native --tol 1e-7",
	"--relaxation bfm --shed 25 --overload 3", "--relaxation socp --flow-limit current", "--relaxation bfm --sample 3 --scenario 2",
}

// The example mesh has quadratic costs with constant terms.
func TestCSDPFindsOurOptimumInAnExport(t *testing.T) {
	for _, line := range exportFlags {
		t.Run(line, func(t *testing.T) {
			flags := strings.Fields(line)
			assert.InEpsilon(t, relaxedOptimum(t, flags...), csdptest.Solve(t, exported(t, solveMesh, "mesh.dat-s", flags...)), 1e-6)
		})
	}
	overloaded := filepath.Join(t.TempDir(), "overloaded.m")
	require.NoError(t, os.WriteFile(overloaded, []byte(overloadedMesh(t)), 0o666))
	assert.Equal(t, math.Inf(1), csdptest.Solve(t, exported(t, overloaded, "overloaded.dat-s")))
}

func TestCSDPFindsTheReferenceValuesInAnExport(t *testing.T) {
	for _, row := range testenv.Reference(t, "pglib.csv") {
		if buses, _ := row.Number("buses"); buses > 24 {
			continue
		}
		for relaxation, column := range map[string]string{"bfm": "socp", "chordal": "chordal"} {
			want, _ := row.Number(column)
			path := exported(t, testenv.Shared(t, "cases/pglib/"+row.Text("case")+".m"), "case.dat-s", "--relaxation", relaxation)
			assert.InEpsilon(t, want, csdptest.Solve(t, path), 1e-6, "%s %s", row.Text("case"), relaxation)
		}
	}
}

func TestBenchFindsOurOptimumInACBFExport(t *testing.T) {
	for _, line := range exportFlags {
		flags := strings.Fields(line)
		row := benchResults(t, exported(t, solveMesh, "mesh.CBF.gz", flags...), "--out", t.TempDir(), "--solvers", "native").Rows[0]
		require.Equal(t, "mesh cbf optimal", row.Case+" "+row.Relaxation+" "+string(row.Status), line)
		assert.InEpsilon(t, relaxedOptimum(t, flags...), *row.Objective, 1e-6, line)
	}
}

func TestConstraintsReachAnExportAndAConvertedCase(t *testing.T) {
	table, converted := filepath.Join(t.TempDir(), "limits.csv"), filepath.Join(t.TempDir(), "limited.mat")
	require.NoError(t, os.WriteFile(table, []byte("name,expression,max\ncheap,pg:1 + 0.1*pf:2,100\n"), 0o666))
	want := relaxedOptimum(t, "--constraints", table)
	require.Greater(t, want, 1.001*relaxedOptimum(t))
	require.Zero(t, run(t, "convert", solveMesh, converted, "--constraints", table).code)
	for _, path := range []string{exported(t, solveMesh, "a.dat-s", "--constraints", table), exported(t, converted, "a.dat-s")} {
		assert.InEpsilon(t, want, csdptest.Solve(t, path), 1e-6)
	}
}

func TestASolvedCaseNeedsNoDualsInTheResult(t *testing.T) {
	path := filepath.Join(t.TempDir(), "solved.mat")
	result := solveResult(t, run(t, "solve", solveMesh, "--json", "-o", path))
	assert.Nil(t, result.AC.Duals)
	assert.Nil(t, result.Relaxed.Duals)
	net, err := casefile.Read(path)
	require.NoError(t, err)
	assert.Equal(t, result.AC.Generators[0].Pg, net.Generators[0].Pg)
}

func TestAScaledExportStatesItsDivisor(t *testing.T) {
	dear := filepath.Join(t.TempDir(), "dear.m")
	require.NoError(t, os.WriteFile(dear, []byte(meshText(t)+"\nmpc.gencost(:, 5:end) = 1000 * mpc.gencost(:, 5:end);"), 0o666))
	assert.Contains(t, run(t, "export", dear, "-o", dear+".dat-s").stderr, "add --scale-objective")

	path := exported(t, dear, "dear.dat-s", "--scale-objective")
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	_, stated, _ := strings.Cut(string(text), "multiply its optimum by ")
	var divisor float64
	_, err = fmt.Sscanf(stated, "%f,", &divisor)
	require.NoError(t, err)
	optimum := csdptest.Solve(t, path)
	assert.InEpsilon(t, 1000*relaxedOptimum(t), divisor*optimum, 1e-6)
	assert.InDelta(t, 3.5, math.Log10(optimum), 1)
}

func TestExportThatFailsLeavesTheOldFile(t *testing.T) {
	mesh := meshText(t)
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("old.cbf", []byte("old"), 0o666))
	for line, want := range map[string]outcome{
		"-":                            {2, "", "-o must name a file"},
		"- -o old.mps":                 {2, "", ".cbf or .dat-s"},
		"- -o old.cbf --gap 1":         {2, "", "name one with --relaxation"},
		"- -o old.cbf --relaxation qc": {2, "", `"qc"`},
		"absent.m -o old.cbf":          {1, "", "absent.m"},
		"- -o absent/new.cbf":          {1, "", "absent"},
	} {
		got := runWithInput(t, mesh, strings.Fields("export "+line)...)
		assert.Equal(t, want.code, got.code, line)
		assert.Contains(t, got.stderr, want.stderr, line)
	}
	text, err := os.ReadFile("old.cbf")
	require.NoError(t, err)
	assert.Equal(t, "old", string(text))
}
