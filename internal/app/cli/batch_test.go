package cli

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/batch"
	"github.com/coneflow/coneflow/internal/app/report/reporttest"
)

const (
	ringCase      = "../../../batch/testdata/ring.m"
	ringScenarios = "../../../batch/testdata/ring.csv"
)

func TestBatchRefusesBeforeItMakesAFolder(t *testing.T) {
	dir, table := filepath.Join(t.TempDir(), "out"), filepath.Join(t.TempDir(), "s.csv")
	for flags, message := range map[string]string{
		"":                                  "exactly one of",
		"--outages --sample 3":              "exactly one of",
		"--outages --seed 3":                "go with --sample",
		"--outages --areas-from-zones":      "goes with --scenarios",
		"--sample 0":                        "at least 1",
		"--sample 3 --load-factor 1-2":      "must be like 0.8:1",
		"--sample 3 --noise 150":            "noise",
		"--outages --save currents":         "must be one of voltages",
		"--outages --shard 2/2":             "shards count from 0",
		"--outages --shards 2":              "go with --submit",
		"--outages --submit slurm":          "needs --shards",
		"--outages --submit pbs --shards 2": "must be one of slurm",
		"--outages --submit slurm --shards 2 --sbatch=--array=0-99%10": "--throttle",
		"--outages --cost-noise 3":                                     "go with --sample",
		"--outages --workers -1":                                       "cannot be negative",
		"--outages --relaxation semidefinit":                           "must be one of",
	} {
		got := run(t, append([]string{"batch", ringCase, "--out", dir}, strings.Fields(flags)...)...)
		assert.Equal(t, 2, got.code, flags)
		assert.Contains(t, got.stderr, message, flags)
	}
	require.NoError(t, os.WriteFile(table, []byte("id;pd:30\na;12\nb;1.250\n"), 0o600))
	got := run(t, "batch", ringCase, "--out", dir, "--scenarios", table)
	assert.Equal(t, 1, got.code)
	assert.Contains(t, got.stderr, `line 3, column "pd:30": "1.250" is ambiguous`)
	assert.NoDirExists(t, dir)
}

func TestBatchInShardsAndMerge(t *testing.T) {
	dir, csv := t.TempDir(), filepath.Join(t.TempDir(), "rows.csv")
	shard := func(text string) outcome {
		return run(t, "batch", ringCase, "--out", dir, "--scenarios", ringScenarios, "--shard", text)
	}
	require.Equal(t, "shard 1/2 is complete\n", shard("1/2").stdout)
	got := run(t, "merge", dir, "--csv", csv)
	assert.Equal(t, 1, got.code)
	assert.Contains(t, got.stderr, "3 of 6 scenarios are missing")
	assert.NoFileExists(t, csv)
	assert.Contains(t, run(t, "merge", dir, "--partial").stdout, "3 missing")

	t.Setenv("SLURM_ARRAY_TASK_ID", "")
	t.Setenv("JOB_COMPLETION_INDEX", "0")
	require.Zero(t, shard("auto/2").code, "an infeasible scenario is a row, and no failure")
	assert.Contains(t, shard("0/1").stderr, "nothing to do")

	got = run(t, "merge", dir, "--csv", csv)
	require.Zero(t, got.code, got.stderr)
	assert.Contains(t, got.stdout, "4 optimal, 2 infeasible")
	written, err := os.ReadFile(csv)
	require.NoError(t, err)
	assert.Equal(t, string(written), run(t, "merge", dir, "--csv", "-").stdout)

	var digest struct {
		Manifest batch.Manifest
		batch.Summary
	}
	require.NoError(t, json.Unmarshal([]byte(run(t, "merge", dir, "--json").stdout), &digest))
	assert.Equal(t, 6, digest.Rows)
	assert.Equal(t, "ring", digest.Manifest.Case)
}

func TestMergeWritesAPage(t *testing.T) {
	page := filepath.Join(t.TempDir(), "page.html")
	write := func(flags ...string) {
		dir := t.TempDir()
		require.Zero(t, run(t, append([]string{"batch", ringCase, "--out", dir}, flags...)...).code)
		got := run(t, "merge", dir, "--html", page, "--partial")
		require.Zero(t, got.code, got.stderr)
	}
	write("--sample", "1", "--no-ac")
	write("--sample", "2", "--load-factor", "9") // none is feasible
	write("--sample", "1", "--shard", "1/2")     // no row at all
	write("--scenarios", ringScenarios)
	document := reporttest.Open(t, page)
	for _, text := range []string{"Cost of each scenario", "Gap of each scenario", "Scenarios without an answer", "Limits of generators", "&lt;b&gt;overload&lt;/b&gt;"} {
		assert.Contains(t, document, text)
	}
	assert.Equal(t, 6, strings.Count(document, "<svg"))
}

func TestShardFromTheEnvironment(t *testing.T) {
	const task = "SLURM_ARRAY_TASK_"
	for _, c := range []struct {
		flag    string
		env     map[string]string
		want    batch.Shard
		refusal string
	}{
		{flag: "", env: map[string]string{task + "ID": "3", task + "COUNT": "4"}},
		{flag: "auto/8", env: map[string]string{task + "ID": "5", task + "COUNT": "1"}, want: batch.Shard{Index: 5, Count: 8}},
		{flag: "auto/8", env: map[string]string{"JOB_COMPLETION_INDEX": "7"}, want: batch.Shard{Index: 7, Count: 8}},
		{flag: "auto", env: map[string]string{task + "ID": "4", task + "COUNT": "4", task + "MIN": "1", task + "MAX": "4"}, want: batch.Shard{Index: 3, Count: 4}},
		{flag: "auto", env: map[string]string{task + "ID": "2", task + "COUNT": "3", task + "MIN": "0", task + "MAX": "4"}, refusal: "without gaps"},
		{flag: "auto", env: map[string]string{"JOB_COMPLETION_INDEX": "7"}, refusal: "as in auto/8"},
		{flag: "auto/4", env: map[string]string{task + "ID": "4"}, refusal: "no shard 4 of 4"},
		{flag: "auto/4", refusal: "neither is set"},
		{flag: "3", refusal: "must be like 0/4"},
	} {
		got, err := parseShard(c.flag, func(name string) string { return c.env[name] })
		if c.refusal != "" {
			assert.ErrorContains(t, err, c.refusal, c)
		} else if assert.NoError(t, err, c) {
			assert.Equal(t, c.want, got, c)
		}
	}
}

func FuzzShard(f *testing.F) {
	f.Add("0/4", "")
	f.Add("auto/4", "3")
	f.Add("auto", "1")
	f.Fuzz(func(t *testing.T, flag, variable string) {
		if shard, err := parseShard(flag, func(string) string { return variable }); err == nil && flag != "" {
			require.True(t, shard.Index >= 0 && shard.Index < shard.Count, shard)
		}
	})
}

func TestCostsThatCannotMatterAreWarnedOf(t *testing.T) {
	table := filepath.Join(t.TempDir(), "s.csv")
	require.NoError(t, os.WriteFile(table, []byte("cost_scale:1\n2\n"), 0o600))
	for _, flags := range [][]string{{"--scenarios", table}, {"--sample", "1", "--cost-noise", "20"}} {
		args := append([]string{"batch", ringCase, "--no-ac"}, flags...)
		assert.Contains(t, run(t, append(args, "--out", t.TempDir(), "--objective", "loss")...).stderr, "has no effect", flags)
		assert.NotContains(t, run(t, append(args, "--out", t.TempDir())...).stderr, "has no effect", flags)
	}
}

func TestTheShellIsOfferedTheValuesOfAFlag(t *testing.T) {
	assert.Contains(t, run(t, "__complete", "batch", "--save", "").stdout, "voltages\n")
}
