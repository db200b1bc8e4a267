package speed

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"runtime"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/batch"
	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/internal/app/bench"
	"github.com/coneflow/coneflow/internal/app/report"
	"github.com/coneflow/coneflow/internal/files/atomicfile"
	"github.com/coneflow/coneflow/internal/testkit/peer"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/casefile"
	"github.com/coneflow/coneflow/network/matpower"
)

// peerSamples is how many of a batch's samples the peers solve.
const peerSamples = 5

// runBatch has the command solve samples of a case by the branch-flow SOCP. With 0 processors it may use them all.
func runBatch(b *testing.B, name string, samples, processors int, flags ...string) (usage, *batch.Folder) {
	dir := b.TempDir()
	_, used := launch(b, program(b), processors, append([]string{
		"batch", testenv.PGLib(b, name), "--out", dir, "--sample", strconv.Itoa(samples), "--relaxation", "bfm", "--no-ac",
	}, flags...)...)
	folder, err := batch.Open(dir)
	require.NoError(b, err, used.log)
	return used, folder
}

// batchOf returns a case, and a number of its samples that takes some seconds.
func batchOf(b *testing.B, name string) (*network.Network, int) {
	net, err := casefile.Read(testenv.PGLib(b, name))
	require.NoError(b, err)
	return net, max(600_000/len(net.Buses)/100*100, 100)
}

// peerCost returns a peer's mean wall-clock and processor time on the first samples of a batch, and the largest relative
// difference of its objectives from the batch's.
func peerCost(b *testing.B, net *network.Network, folder *batch.Folder, solver string) (seconds, cpu, difference float64) {
	set, err := scenario.Sample(peerSamples, 0, scenario.DefaultSpread())
	require.NoError(b, err)
	path := filepath.Join(b.TempDir(), "sample.m")
	for row, err := range folder.Rows() {
		if require.NoError(b, err); row.Scenario > peerSamples {
			break
		}
		variant := net.Clone()
		_, err = set.Apply(row.Scenario-1, variant)
		require.NoError(b, err)
		require.NoError(b, atomicfile.Write(path, func(w io.Writer) error { return matpower.Write(w, variant, nil) }))
		result := peer.Solve(b, path, peer.BranchFlow, solver, timeLimit)
		seconds, cpu = seconds+result.Seconds/peerSamples, cpu+result.CPU/peerSamples
		if row.Objective != nil {
			difference = max(difference, math.Abs(result.Objective / *row.Objective - 1))
		}
	}
	return seconds, cpu, difference
}

func BenchmarkBatchRate(b *testing.B) {
	table := report.NewTable("Case", "Solver", "Samples", "Scenarios a second", "Batch over it", "The same in processor time", "Check")
	for _, name := range cases("118_ieee", "2000_goc") {
		net, samples := batchOf(b, name)
		used, folder := runBatch(b, name, samples, 1, "--workers", "1")
		each, least := used.seconds/float64(samples), math.Inf(1)
		table.Add(name, "batch", report.Count(samples), ratio(1/each), "", "", report.Count(folder.Summary.Statuses[backend.Optimal])+" optimal")
		for _, solver := range [][2]string{{"Clarabel", peer.Clarabel}, {"ECOS", peer.ECOS}} {
			seconds, cpu, difference := peerCost(b, net, folder, solver[1])
			table.Add("", solver[0], report.Count(peerSamples), ratio(1/seconds), ratio(seconds/each), ratio(cpu*float64(samples)/used.cpu),
				fmt.Sprintf("objectives within %.0e", difference))
			least = min(least, seconds/each)
		}
		b.ReportMetric(least, "times-faster-"+name)
	}
	show("A batch on one thread against Clarabel and ECOS solving each sample afresh", table,
		"One run of `batch --sample N --relaxation bfm --no-ac`, timed from start to exit. The peers' times leave out building their programs.")
}

// BenchmarkBatchOutages solves one shard of the outages, and as many samples.
func BenchmarkBatchOutages(b *testing.B) {
	table := report.NewTable("Case", "Rows", "Of which optimal", "An outage (ms)", "A sample (ms)", "Ratio")
	for _, name := range cases("2000_goc") {
		net, samples := batchOf(b, name)
		dir, shards := b.TempDir(), 1+(len(net.Branches)+len(net.Generators))/samples
		_, outages := launch(b, program(b), 1, "batch", testenv.PGLib(b, name), "--out", dir, "--outages", "--shard", fmt.Sprintf("0/%d", shards),
			"--relaxation", "bfm", "--no-ac", "--workers", "1")
		summary := mergedSummary(b, dir, outages.log)
		sampled, _ := runBatch(b, name, summary.Rows, 1, "--workers", "1")
		each := 1000 / float64(summary.Rows)
		table.Add(name, report.Count(summary.Rows), report.Count(summary.Statuses[backend.Optimal]), ratio(each*outages.cpu),
			ratio(each*sampled.cpu), ratio(outages.cpu/sampled.cpu))
		b.ReportMetric(outages.cpu/sampled.cpu, "outage-over-sample")
	}
	show("A batch of outages against one of samples, in processor time on one thread", table, "")
}

// mergedSummary returns the summary of the rows that a folder has.
func mergedSummary(b *testing.B, dir, log string) *batch.Summary {
	output, merged := launch(b, program(b), 1, "merge", dir, "--partial", "--json")
	var summary batch.Summary
	require.NoError(b, json.Unmarshal(output, &summary), log+merged.log)
	require.Positive(b, summary.Rows)
	return &summary
}

func BenchmarkBatchWorkers(b *testing.B) {
	if runtime.NumCPU() < 2 {
		b.Skip("this machine has one processor")
	}
	table := report.NewTable("Case", "Samples", "One worker (s)", "Two workers (s)", "Speed-up", "Same rows")
	for _, name := range cases("118_ieee", "2000_goc") {
		_, samples := batchOf(b, name)
		checksums := map[string]bool{}
		with := func(workers string) func() sample {
			return func() (s sample) {
				used, folder := runBatch(b, name, samples, 0, "--workers", workers)
				s.Seconds.Solve, checksums[folder.Summary.Checksum] = used.seconds, true
				return s
			}
		}
		runs := sideBySide(with("1"), with("2"))
		one, two := runs[0].Seconds.Solve, runs[1].Seconds.Solve
		require.Len(b, checksums, 1)
		table.Add(name, report.Count(samples), ratio(one), ratio(two), ratio(one/two), "to the last bit")
		b.ReportMetric(one/two, "speed-up-"+name)
	}
	show("A batch on two workers", table, "")
}

func BenchmarkBatchMemory(b *testing.B) {
	table := report.NewTable("Case", "Saved", "Peak at 10,000 samples", "Peak at 100,000", "Growth")
	for _, name := range cases("30_ieee") {
		for _, save := range [][2]string{{"results only", ""}, {"all tables", "all"}} {
			few, _ := runBatch(b, name, 10_000, 0, "--save", save[1])
			many, _ := runBatch(b, name, 100_000, 0, "--save", save[1])
			growth := float64(many.peakBytes) / float64(few.peakBytes)
			table.Add(name, save[0], bench.Bytes(few.peakBytes), bench.Bytes(many.peakBytes), ratio(growth))
			b.ReportMetric(growth, "growth")
		}
	}
	show("Memory of a batch", table, "")
}
