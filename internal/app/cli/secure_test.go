package cli

import (
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/opf"
)

func meshCase(t *testing.T) string { return filepath.Join(testenv.Root(t), "examples", "mesh.m") }

func TestSecurePrintsTheContractsKeys(t *testing.T) {
	type state struct {
		ID                          string
		Buses, Generators, Branches []struct{}
	}
	read := func(flags ...string) (outages []state) {
		got := run(t, append([]string{"secure", meshCase(t), "--json"}, flags...)...)
		require.Zero(t, got.code, got.stderr)
		var r struct {
			Schema      int
			Status      string
			LowerBound  float64 `json:"lower_bound"`
			Unsecurable []struct{ ID, Reason string }
			AC          struct {
				state
				Objective float64
				Outages   []state
			}
		}
		require.NoError(t, json.Unmarshal([]byte(got.stdout), &r))
		assert.Equal(t, []any{1, "optimal", 16}, []any{r.Schema, r.Status, len(r.AC.Buses)})
		assert.InEpsilon(t, r.AC.Objective, r.LowerBound, 1e-4)
		require.Len(t, r.Unsecurable, 4)
		assert.Equal(t, "gen:1", r.Unsecurable[2].ID)
		assert.Contains(t, r.Unsecurable[2].Reason, "exceeds the running generators' capacity")
		return r.AC.Outages
	}
	binding := read()
	require.Len(t, binding, 1)
	assert.Equal(t, []any{"branch:2", 16, 5, 21}, []any{binding[0].ID, len(binding[0].Buses), len(binding[0].Generators), len(binding[0].Branches)})
	assert.Len(t, read("--all-states"), 23)
	assert.Empty(t, read("--redispatch", "inf"))
}

func TestSecureSaysWhatSecurityCosts(t *testing.T) {
	got := run(t, "secure", meshCase(t))
	require.Zero(t, got.code, got.stderr)
	assert.Regexp(t, `(?s)security +7,10.*over 16,010.*survives 23 of 27.*no dispatch can survive.*branch 14 \(7 West gate to 10 City west\)`+
		`.*Outages that bind.*branch 2 \(1 Dam to 3 Pass\) +branch 3 \(2 to 4\) rating`, got.stdout)
}

func TestScreenFindsNoViolationInAPreventiveDispatch(t *testing.T) {
	solved := filepath.Join(t.TempDir(), "solved.m")
	terms := []string{"--emergency", "110", "--contingencies", contingencyFile(t, "list.csv", "branch_out\n1\n2\n3\n5\n6\n8\n10\n13\n16\n17\n")}
	violations := func() (count int) {
		for _, o := range screenedOutages(t, "", append(terms, solved)...) {
			require.True(t, o.Converged, o.ID)
			count += len(o.Violations)
		}
		return count
	}
	require.Zero(t, run(t, "solve", meshCase(t), "-o", solved).code)
	require.Positive(t, violations())
	got := run(t, append([]string{"secure", meshCase(t), "--redispatch", "0", "--hold-voltages", "-o", solved, "--json"}, terms...)...)
	require.Zero(t, got.code, got.stderr)
	assert.NotContains(t, got.stdout, `"duals": [`, "only the solved case needed them")
	assert.Zero(t, violations())
}

func TestSecureNamesAConflictAndSuggestsAPrice(t *testing.T) {
	// The town's generator must give 40 MW if a line is lost, and nothing if its own branch is.
	const stranded = `function mpc = stranded
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 138 1 1.1 0.9; 2 1 100 0 0 0 1 1 0 138 1 1.1 0.9; 3 2 0 0 0 0 1 1 0 138 1 1.1 0.9];
mpc.gen = [1 0 0 300 -300 1 100 1 300 0; 3 0 0 50 -50 1 100 1 100 0];
mpc.branch = [1 2 0.01 0.1 0 60 0 0 0 0 1 -360 360; 1 2 0.01 0.1 0 60 0 0 0 0 1 -360 360; 2 3 0 0.1 0 0 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 50 0];
`
	args, solved := []string{"secure", "-", "--contingencies", contingencyFile(t, "list.csv", "id,branch_out\nline,1\noutlet,3\n")}, filepath.Join(t.TempDir(), "solved.m")
	got := runWithInput(t, stranded, append(args, "-o", solved)...)
	assert.Equal(t, 3, got.code, got.stderr)
	assert.Regexp(t, `(?s)Proved infeasible: outages (line and outlet|outlet and line).*--shed.*--overload`, got.stdout)
	assert.NoFileExists(t, solved)
	got = runWithInput(t, stranded, append(args, "--json")...)
	assert.Equal(t, 3, got.code)
	assert.Contains(t, got.stderr, "--shed")
	assert.Zero(t, runWithInput(t, stranded, append(args, "--overload", "1000")...).code)
}

func TestSecureExitCodes(t *testing.T) {
	for _, flags := range [][]string{{"--redispatch", "-1"}, {"--redispatch", "nan"}, {"--emergency", "0"}, {"-o", "x.csv"}, {"--gap", "1", "--no-ac"}} {
		assert.Equal(t, 2, run(t, append([]string{"secure", meshCase(t)}, flags...)...).code, flags)
	}
	assert.Equal(t, 1, run(t, "secure", meshCase(t), "--contingencies", contingencyFile(t, "list.csv", "branch_out\n99\n")).code)
	assert.Equal(t, 4, run(t, "secure", meshCase(t), "--time-limit", "1ns").code)
	got := run(t, "secure", meshCase(t), "--no-ac", "--relaxation", "bfm")
	assert.Zero(t, got.code, got.stderr)
	assert.Regexp(t, `AC cost +none`, got.stdout)
}

func TestSecureTakesAChangeTable(t *testing.T) {
	got := run(t, "secure", testenv.Shared(t, "cases/matpower/case_ACTIVSg200.m"), "--json", "--shed", "1000", "--relaxation", "bfm",
		"--contingencies", testenv.Shared(t, "cases/matpower/contab_ACTIVSg200.m"))
	require.Zero(t, got.code, got.stderr)
	r, err := opf.ReadSecureResult(strings.NewReader(got.stdout))
	require.NoError(t, err)
	assert.Equal(t, 245, r.AC.Verified+len(r.Unsecurable))
}
