package cli

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const harbourCase = "../../../network/casefile/testdata/harbour.m"

func harbourText(t *testing.T) string {
	data, err := os.ReadFile(harbourCase)
	require.NoError(t, err)
	return string(data)
}

func TestInfoKeepsItsKeys(t *testing.T) {
	got := runWithInput(t, harbourText(t)+"mpc.gen(1, 9) = Inf;", "info", "-", "--json")
	require.Zero(t, got.code, got.stderr)
	var info map[string]any
	require.NoError(t, json.Unmarshal([]byte(got.stdout), &info))
	assert.Subset(t, info, map[string]any{
		"buses": 4.0, "branches": 4.0, "generators": 2.0, "islands": 1.0, "radial": false, "pd": 90.75, "qd": 22.5, "pmax": nil, "oddities": []any{},
	})
}

func TestInfoDescribesACaseThatCannotBeSolved(t *testing.T) {
	got := runWithInput(t, harbourText(t)+"mpc.branch(1, 3:4) = 0; mpc.storage = 1;", "info", "-")
	assert.Zero(t, got.code)
	for _, want := range []string{"90.75 MW, 22.5 MVAr", "note   zero impedance, so that its buses have one voltage: branch 1", "fatal  not modelled: storage units"} {
		assert.Contains(t, got.stdout, want)
	}
}

func TestABadCaseExitsWithOneAndItsPlace(t *testing.T) {
	got := runWithInput(t, "mpc.bus = [1 2\n3", "info", "-")
	assert.Equal(t, 1, got.code)
	assert.Empty(t, got.stdout)
	assert.Contains(t, got.stderr, "standard input:2:2: the file ends inside the table")
}

func TestConvertRoundTrips(t *testing.T) {
	path := filepath.Join(t.TempDir(), "case.json.gz")
	require.Equal(t, outcome{}, run(t, "convert", harbourCase, path))
	direct := run(t, "convert", harbourCase, "-")
	assert.Contains(t, direct.stdout, "mpc.dcline = [")
	assert.Equal(t, direct, run(t, "convert", path, "-"))
	assert.Equal(t, direct, runWithInput(t, run(t, "convert", harbourCase, "-", "--json").stdout, "convert", "-", "-"))
}

func TestConvertTakesCosts(t *testing.T) {
	path := filepath.Join(t.TempDir(), "costs.csv")
	require.NoError(t, os.WriteFile(path, []byte("bus,c1\n30,77.5\n"), 0o600))
	assert.Contains(t, run(t, "convert", harbourCase, "-", "--costs", path).stdout, "\t2\t0\t0\t3\t0\t77.5\t0;")
}

func TestConvertRefusesWhatWouldLoseSomething(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "case.m")
	require.NoError(t, os.WriteFile(path, []byte(harbourText(t)), 0o600))
	for _, args := range [][]string{{path}, {path, path}, {path, filepath.Join(folder, "case.raw")}, {path, filepath.Join(folder, "a.m"), "--json"}} {
		assert.Equal(t, 2, run(t, append([]string{"convert"}, args...)...).code, args)
	}
	assert.Equal(t, 1, runWithInput(t, harbourText(t)+"mpc.storage = 1;", "convert", "-", filepath.Join(folder, "a.m")).code)
	entries, err := os.ReadDir(folder)
	require.NoError(t, err)
	assert.Len(t, entries, 1)
}
