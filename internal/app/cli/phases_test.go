package cli

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/feeder/unbalanced"
	"github.com/coneflow/coneflow/internal/app/report/reporttest"
)

const (
	exampleScript  = "../../../examples/unbalanced.dss"
	scriptDevices  = "--devices=../../../examples/unbalanced-devices.csv"
	scriptDayTable = "../../../examples/unbalanced-day.csv"
)

func printedBy[T any](t *testing.T, code int, args ...string) (result T) {
	t.Helper()
	got := run(t, append(args, "--json")...)
	require.Equal(t, code, got.code, got.stderr)
	require.NoError(t, json.Unmarshal([]byte(got.stdout), &result))
	return result
}

func writtenTo(t *testing.T, name, text string) string {
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, []byte(text), 0o666))
	return path
}

func TestTheCommandsTakeAThreePhaseFeeder(t *testing.T) {
	info := printedBy[feederInfo](t, 0, "info", exampleScript)
	assert.Equal(t, []int{13, 34, 12, 1}, []int{info.Buses, info.Nodes, info.Branches, info.Islands})
	assert.True(t, info.Radial)

	flow := printedBy[unbalanced.Flow](t, 0, "pf", exampleScript)
	assert.Len(t, flow.Nodes, 34)
	solved := printedBy[unbalanced.Result](t, 0, "solve", exampleScript, scriptDevices)
	assert.Less(t, solved.AC.Loss, flow.Loss)
	assert.Equal(t, "roof", solved.AC.Generators[3].Name)
	assert.NotEmpty(t, printedBy[unbalanced.Result](t, 3, "solve", exampleScript, "--vmin", "1").Blame)

	heavy := writtenTo(t, "HEAVY.DSS", "new circuit.c basekv=1\nnew line.l bus1=sourcebus bus2=b r1=9\nnew load.d bus1=b kv=1 kw=9e3 vminpu=0 vlowpu=0")
	assert.False(t, printedBy[unbalanced.Flow](t, 4, "pf", heavy).Converged)

	table := filepath.Join(t.TempDir(), "hosting.csv")
	hosting := printedBy[unbalanced.Hosting](t, 0, "hosting", exampleScript, "--buses", "Quarry,hill.3", "-o", table)
	assert.Equal(t, "3", hosting.Buses[1].Phases)
	text, err := os.ReadFile(table)
	require.NoError(t, err)
	assert.Contains(t, string(text), "\nquarry,1 2 3,2.5")
}

func TestAFeederTakesSoftLimitsAndConstraints(t *testing.T) {
	limits := writtenTo(t, "c.csv", "name,expression,min,max\nhead,pg:1,2.8,\nlevel,VM2:Quarry - vm2:\"hill\",,1\n")
	solved := printedBy[unbalanced.Result](t, 0, "solve", exampleScript, scriptDevices, "--constraints", limits, "--duals")
	assert.InDelta(t, 2.8, solved.AC.Constraints[0].Value, 1e-6)
	assert.Equal(t, "head", solved.AC.Binding[slices.IndexFunc(solved.AC.Binding, func(b unbalanced.Binding) bool { return b.Kind == "min" })].ID)
	assert.Greater(t, len(solved.AC.Duals), 2*30)
	assert.Contains(t, run(t, "solve", exampleScript, "--constraints", writtenTo(t, "c.csv", "expression,max\nvm2:hill.2,1\n")).stderr, `no bus "hill.2"`)

	got := run(t, "solve", exampleScript, "--vmin", "0.985", "--shed", "5")
	require.Zero(t, got.code, got.stderr)
	assert.Contains(t, got.stdout, "forced by the lower voltage limit of node")
	dir, rows := t.TempDir(), filepath.Join(t.TempDir(), "rows.csv")
	require.Zero(t, run(t, "batch", exampleScript, "--vmin", "0.985", "--shed", "5", "--out", dir, "--sample", "1").code)
	require.Zero(t, run(t, "merge", dir, "--csv", rows).code)
	text, err := os.ReadFile(rows)
	require.NoError(t, err)
	assert.Contains(t, string(text), "forced by the lower voltage limit of node")
}

func TestABatchOfAFeederAgreesWithItsSolvesAndKeepsItsLimits(t *testing.T) {
	dir, table := t.TempDir(), writtenTo(t, "s.csv", "id,pd:quarry,pmax:field\nlow,0.2,0\n")
	args := []string{"batch", exampleScript, scriptDevices, "--out", dir, "--scenarios", table, "--save", "all"}
	require.Zero(t, run(t, args...).code)
	assert.DirExists(t, filepath.Join(dir, "nodes"))
	one := printedBy[unbalanced.Result](t, 0, "solve", exampleScript, scriptDevices, "--scenarios", table, "--scenario", "low")
	assert.Zero(t, one.AC.Generators[2].Pg)
	rows := filepath.Join(t.TempDir(), "rows.csv")
	require.Zero(t, run(t, "merge", dir, "--csv", rows).code)
	text, err := os.ReadFile(rows)
	require.NoError(t, err)
	want, err := json.Marshal(one.AC.Objective)
	require.NoError(t, err)
	assert.Contains(t, string(text), string(want))
	for _, other := range [][]string{{"--ratings", "none"}, {"--vmax", "1.1"}} {
		assert.Contains(t, run(t, append(args, other...)...).stderr, "new folder")
	}
}

func TestWhatCannotActOnAFeederIsRefused(t *testing.T) {
	outage := writtenTo(t, "s.csv", "branch_out\n3\n")
	for _, c := range []struct {
		code          int
		args, message string
	}{
		{2, "solve F --flow-limit real", "--flow-limit does not apply"},
		{2, "solve F --relaxation chordal", "only bfm"},
		{2, "solve F -o solved.m", ".json or .html"},
		{2, "solve F --vmin 1.2", "rising"},
		{2, "solve ../../../examples/feeder.m --vmin 0.9", "for a .dss feeder"},
		{2, "pf F --q-limits", "does not apply"},
		{2, "hosting F --power-factor 2", "between -1 and 1"},
		{2, "hosting F --scenarios " + outage + " -o " + outage, "would overwrite"},
		{1, "hosting F --scenarios " + outage, "no outages"},
		{1, "batch F --out " + t.TempDir() + " --scenarios " + outage, "no outages"},
		{1, "solve F --devices " + writtenTo(t, "d.csv", "type,bus,phases,smax\ninverter,lane,2,1\n"), "does not have the phases"},
		{1, "solve ../../../examples/feeder.m --devices " + writtenTo(t, "d.csv", "type,bus,phases,smax\ninverter,5,2,1\n"), "balanced case"},
		{1, "screen F", "three-phase feeder"},
	} {
		got := run(t, strings.Fields(strings.Replace(c.args, " F", " "+exampleScript, 1))...)
		assert.Equal(t, c.code, got.code, c.args)
		assert.Contains(t, got.stderr, c.message, c.args)
	}
}

func TestThePagesOfAFeederOpen(t *testing.T) {
	battery, page := writtenTo(t, "b.csv", "bus,power,energy\nQuarry,0.5,1\n"), filepath.Join(t.TempDir(), "page.html")
	for want, args := range map[string][]string{
		"Voltage profile":          {"pf", exampleScript},
		"Each unit in each period": {"schedule", exampleScript, scriptDevices, "--periods", scriptDayTable, "--storage", battery},
	} {
		got := run(t, append(args, "-o", page)...)
		require.Zero(t, got.code, got.stderr)
		assert.Contains(t, reporttest.Open(t, page), want)
	}
}
