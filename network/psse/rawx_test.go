package psse

import (
	"maps"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/network"
)

// rawx is everything(35) and dcLines, with tables and columns in an order of its own.
const rawx = `{"general": {"version": "1.0"}, "network": {
"load": {"data": [[2, 1, 10, 5, 8, 4, 16, -8], [2, 0, 99, 99]], "fields": ["ibus", "stat", "pl", "ql", "ip", "iq", "yp", "yq"]},
"caseid": {"fields": ["sbase", "rev", "title1"], "data": [100.0, 35, "Title"]},
"bus": {"fields": ["name", "IBUS", "baskv", "ide", "zone", "vm", "va", "nvhi", "nvlo"], "data": [
 ["O'HARE ", 1, 200, 3, 2, 1.02, 0, 1.05, 0.95], ["B, /2", 2, 100, 1, 2, 0.5, -3, 1.05, 0.95], ["", 3, 20, 2, null, null, null, 1.05, 0.95]]},
"fixshunt": {"fields": ["ibus", "gl", "bl"], "data": [[3, 0.5, 7]]},
"generator": {"fields": ["ibus", "machid", "pg", "qg", "qt", "qb", "vs", "mbase", "pt", "pb", "droopname"],
 "data": [[1, "G1", 30, 6, 40, -20, 1.02, 120, 110, 15, null]]},
"acline": {"fields": ["ibus", "jbus", "rpu", "xpu", "bpu", "rate1", "rate2", "rate3", "gi", "bi", "bj", "bp"],
 "data": [[1, 2, 0.01, 0.1000000E+00, 0.04, 80, 90, 95, 0.001, 0.002, 0.004, 0]]},
"transformer": {"fields": ["ibus", "jbus", "ckt", "r1_2", "x1_2", "ang1", "wdg1rate1", "wdg1rate2", "wdg1rate3", "tab1", "windv2"],
 "data": [[2, 3, "1", 0.002, 0.1, 30, 80, 90, 95, 7, 1]]},
"impcor": {"fields": ["itable", "tap", "refact", "imfact"], "data": [[7, 1.1, 4, 0], [7, 0.9, 2, 0]]},
"twotermdc": {"fields": ["mdc", "rdc", "setvl", "vschd", "ipr", "nbr", "anmxr", "anmnr", "xcr", "ipi", "nbi", "anmxi", "anmni", "xci"],
 "data": [[1, 10, 110, 100, 1, 1, 60, 45, 0, 2, 1, 60, 45, 0]]},
"vscdc": {"fields": ["rdc", "ibus1", "type1", "dcset1", "aloss1", "maxq1", "minq1", "ibus2", "type2", "dcset2", "aloss2", "maxq2", "minq2"],
 "data": [[10, 2, 2, 89, 1000, 30, -40, 3, 1, 100, 500, 10, -20]]},
"swshunt": {"fields": ["ibus", "binit"], "data": [[3, 12]]},
"zone": {"fields": ["izone", "zoname"], "data": [[2, "Z"]]},
"facts": {"fields": ["ibus", "mode", "vset"], "data": []}
}}`

func editedRAWX(old, with string) []byte { return []byte(strings.Replace(rawx, old, with, 1)) }

func TestRAWXGivesTheNetworkOfRAW(t *testing.T) {
	records := everything(35)
	maps.Copy(records, dcLines)
	got, err := Parse([]byte(rawx))
	require.NoError(t, err)
	assert.Equal(t, mustParse(t, 35, records), got)
	assert.True(t, IsRAWX([]byte(rawx)))
	assert.False(t, IsRAWX([]byte(`{"name": "network", "bus": {"1": {"fields": 1}}}`)))
}

func TestRAWXNamesWhatItDoesNotModel(t *testing.T) {
	net, err := Parse(editedRAWX(`"data": []}`, `"data": [[1, 1, 1.02]]}, "droop": {"fields": ["a"], "data": [[1]]},
		"sub": {"fields": ["isub", "lati", "long"], "data": [[4, 50, 8]]}, "subnode": {"fields": ["isub", "ibus"], "data": [[4, 2]]}`))
	require.NoError(t, err)
	assert.Equal(t, []string{"FACTS devices"}, net.Unmodelled)
	assert.Equal(t, []string{"network.droop"}, net.Unknown)
	assert.Equal(t, &network.Position{X: 8, Y: 50}, net.Buses[1].Position)

	net, err = Parse(editedRAWX("0.004, 0]", "0.004, 1]"))
	require.NoError(t, err)
	assert.Equal(t, []string{"network.acline.bp"}, net.Unknown)
}

func TestFaultsInRAWXNameTheirPlace(t *testing.T) {
	for edit, want := range map[[2]string]string{
		{"[[1, 2, 0.01", "[[1, 9, 0.01"}: "line 10, column 15: the branch's J names bus 9",
		{"[3, 12]", `[3, "many"]`}:       `BINIT is "many"`,
		{"[3, 12]", "[3, 12, 1]"}:        `this row of "swshunt" has 3 values, for 2 fields`,
		{"[3, 12]", "[3, [12]]"}:         "must be a number, a text or null",
		{"[3, 12]", "[3 12]"}:            "line 18, column 54: this is not valid JSON",
		{"[3, 12]", "[3, 12], 4"}:        "a value outside its rows",
		{`"xpu"`, `"x"`}:                 "the branch's X is missing",
		{`"bl"]`, `"gl"]`}:               `the field "gl" is repeated`,
		{`"zone": {`, `"load": {`}:       `"network" has "load" twice`,
		{`"bus": {`, `"buses": {`}:       `no table "bus"`,
		{"\n}}", "\n}} {}"}:              "more after the end",
	} {
		_, err := Parse(editedRAWX(edit[0], edit[1]))
		assert.ErrorContains(t, err, want)
	}
	for end := 1; end < len(rawx); end++ {
		_, err := Parse([]byte(rawx[:end]))
		require.Error(t, err, "cut at %d", end)
	}
}
