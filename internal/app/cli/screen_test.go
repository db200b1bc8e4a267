package cli

import (
	"encoding/csv"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/testkit/testenv"
)

// twoLines feeds 100 MW at bus 2 through two lines of 60 MVA, and 10 MW at bus 3 through an overloaded spur.
const twoLines = `function mpc = pair
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 138 1 1.1 0.9; 2 1 100 0 0 0 1 1 0 138 1 1.1 0.9; 3 1 10 0 0 0 1 1 0 138 1 1.1 0.9];
mpc.gen = [1 0 0 300 -300 1 100 1 300 0];
mpc.branch = [1 2 0.01 0.1 0 60 0 0 0 0 1 -360 360; 1 2 0.01 0.1 0 60 0 0 0 0 1 -360 360; 1 3 0 0.1 0 8 0 0 0 0 1 -360 360];
mpc.bus_name = {'Hill'; '<b>Town'; 'Farm'};
`

type screenedOutage struct {
	ID         string
	Converged  bool
	LostLoad   float64 `json:"lost_load"`
	Loss       float64
	MaxLoading float64 `json:"max_loading"`
	MinVm      float64 `json:"min_vm"`
	MaxVm      float64 `json:"max_vm"`
	Violations []struct{ Existing bool }
}

func screenedOutages(t *testing.T, stdin string, args ...string) []screenedOutage {
	t.Helper()
	got := runWithInput(t, stdin, append([]string{"screen", "--json"}, args...)...)
	require.Zero(t, got.code, got.stderr)
	var r struct{ Outages []screenedOutage }
	require.NoError(t, json.Unmarshal([]byte(got.stdout), &r))
	return r.Outages
}

func contingencyFile(t *testing.T, name, text string) string {
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestScreenPrintsTheContractsKeys(t *testing.T) {
	const square = 0.9695831523312719 // as for pf on one line
	outages := screenedOutages(t, twoLines, "-", "--emergency", "150")
	require.Len(t, outages, 4)
	o := outages[0]
	assert.Equal(t, "branch:1", o.ID)
	assert.True(t, o.Converged)
	assert.InDeltaSlice(t, []float64{0, 1 / square, square, 1}, []float64{o.LostLoad, o.Loss, o.MinVm * o.MinVm, o.MaxVm}, 1e-8)
	assert.InDelta(t, 100*101.5564/90, o.MaxLoading, 1e-3)
	assert.Len(t, o.Violations, 1)
	assert.Equal(t, []float64{10, 110}, []float64{outages[2].LostLoad, outages[3].LostLoad})
}

func TestScreenRanksByNameAndKeepsTheExistingApart(t *testing.T) {
	folder := t.TempDir()
	list := contingencyFile(t, "list.csv", "id,branch_out,gen_out\nspur,3,\n=one,1,\nboth,1 2,\n")
	got := runWithInput(t, twoLines, "screen", "-", "--contingencies", list, "-o", filepath.Join(folder, "a.csv"), "-o", filepath.Join(folder, "a.html"))
	require.Zero(t, got.code, got.stderr)
	assert.Regexp(t, `(?s)already violated.*branch 3 \(1 Hill to 3 Farm\) +125.0%.*both.*100.0 MW of load.*spur.*=one.*branch 2 \(1 Hill to 2 <b>Town\) at 169.3%\n$`, got.stdout)

	text, err := os.ReadFile(filepath.Join(folder, "a.csv"))
	require.NoError(t, err)
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	require.NoError(t, err)
	assert.Equal(t, []string{"violations", "caused"}, rows[0][7:9])
	assert.Equal(t, []string{"'=one", "true", "0", "2", "1"}, append(rows[2][:3:3], rows[2][7:9]...))
	page, err := os.ReadFile(filepath.Join(folder, "a.html"))
	require.NoError(t, err)
	assert.Contains(t, string(page), "Violated before any outage")
	assert.NotContains(t, string(page), "<b>Town")
}

func TestScreenReadsChangeTables(t *testing.T) {
	table := func(rows string) string {
		return contingencyFile(t, "list.m", "define_constants;\nchgtab = ["+rows+"];")
	}
	outages := screenedOutages(t, twoLines, "-", "--contingencies", table("7 0 CT_TBRCH 1 BR_STATUS CT_REP 0; 7 0 CT_TBRCH 2 BR_STATUS CT_REP 0; "+
		"9 0 CT_TGEN 1 GEN_STATUS CT_REP 0"))
	assert.Equal(t, []string{"7", "9"}, []string{outages[0].ID, outages[1].ID})
	assert.Equal(t, []float64{100, 110}, []float64{outages[0].LostLoad, outages[1].LostLoad})

	for list, want := range map[string]string{
		table("1 0 CT_TBRCH 1 BR_STATUS CT_REP 1"):                         `contingency "1": change 1 does not set the status`,
		table("1 0 CT_TBUS 2 PD CT_REP 0"):                                 "only outages are studied",
		contingencyFile(t, "list.csv", "id,scale,branch_out\nhot,1.2,1\n"): `list.csv: contingency "hot": it has a value for scale`,
		contingencyFile(t, "list.csv", "branch_out\n4\n"):                  "list.csv",
	} {
		got := runWithInput(t, twoLines, "screen", "-", "--contingencies", list)
		assert.Equal(t, 1, got.code)
		assert.Contains(t, got.stderr, want)
	}
}

func TestScreenRunsTheSyntheticGridsOwnContingencies(t *testing.T) {
	for name, count := range map[string]int{"ACTIVSg200.m": 245, "ACTIVSg500.m": 681} {
		assert.Len(t, screenedOutages(t, "", testenv.Shared(t, "cases/matpower/case_"+name),
			"--contingencies", testenv.Shared(t, "cases/matpower/contab_"+name)), count)
	}
}

func TestScreenRefusesWrongFlags(t *testing.T) {
	list := contingencyFile(t, "list.csv", "branch_out\n1\n")
	for _, flags := range [][]string{
		{"--emergency", "0"}, {"--emergency", "NaN"}, {"--threads", "-1"}, {"-o", "a.m"}, {"--contingencies", ""}, {"--contingencies", list, "-o", list},
	} {
		assert.Equal(t, 2, runWithInput(t, twoLines, append([]string{"screen", "-"}, flags...)...).code, flags)
	}
}
