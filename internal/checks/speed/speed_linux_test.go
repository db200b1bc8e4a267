package speed

import (
	"fmt"
	"math"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat"

	"github.com/coneflow/coneflow/internal/app/bench"
	"github.com/coneflow/coneflow/internal/app/report"
	"github.com/coneflow/coneflow/internal/testkit/peer"
)

// rival is a solver that the native one is compared with.
type rival struct {
	name  string
	solve func(caseName string) func() sample
}

func peerRival(b *testing.B, name, relaxation, solver string) rival {
	return rival{name, func(caseName string) func() sample { return theirs(b, caseName, relaxation, solver) }}
}

// race compares the native solver on one thread with the fastest of the rivals, whatever its status. A row's error is
// how far its objective lies from the bound that native proved, relative to it.
func race(b *testing.B, heading, relaxation string, names []string, rivals ...rival) {
	table := report.NewTable("Case", "Solver", "Status", "Error", "Iterations", "Seconds", "Over native")
	var ratios []float64
	for _, name := range names {
		solvers, solves := []string{"native"}, []func() sample{ours(b, name, relaxation, "native", 1)}
		for _, r := range rivals {
			solvers, solves = append(solvers, r.name), append(solves, r.solve(name))
		}
		samples, least := sideBySide(solves...), math.Inf(1)
		for i, s := range samples {
			off := fmt.Sprintf("%.0e", math.Abs(s.Objective/samples[0].LowerBound-1))
			row := []string{name, solvers[i], s.Status, off, report.Count(s.Iterations), ratio(s.Seconds.Solve)}
			if i > 0 {
				over := s.Seconds.Solve / samples[0].Seconds.Solve
				row[0], row, least = "", append(row, ratio(over)), min(least, over)
			}
			table.Add(row...)
		}
		ratios = append(ratios, least)
	}
	mean := stat.GeometricMean(ratios, nil)
	b.ReportMetric(mean, "times-faster")
	show(heading, table, fmt.Sprintf("Geometric mean of the fastest rival's time over native's: **%s**. "+
		"The error is the relative distance of the objective from native's certified bound.", ratio(mean)))
}

func BenchmarkSOCP(b *testing.B) {
	race(b, "Branch-flow SOCP against Clarabel and ECOS, on one thread", "bfm",
		cases("118_ieee", "500_goc", "1354_pegase", "2000_goc", "2869_pegase", "4837_goc"),
		peerRival(b, "Clarabel", peer.BranchFlow, peer.Clarabel), peerRival(b, "ECOS", peer.BranchFlow, peer.ECOS))
}

func BenchmarkChordal(b *testing.B) {
	race(b, "Chordal relaxation against Clarabel, on one thread", "chordal",
		cases("118_ieee", "300_ieee", "500_goc", "1354_pegase"), peerRival(b, "Clarabel", peer.Chordal, peer.Clarabel))
}

func BenchmarkBinding(b *testing.B) {
	race(b, "Branch-flow SOCP against our own ECOS binding", "bfm", cases("1354_pegase"),
		rival{"ecos", func(name string) func() sample { return ours(b, name, "bfm", "ecos", 1) }})
}

func BenchmarkAC(b *testing.B) {
	table := report.NewTable("Case", "AC iterations", "AC stage (s)", "ECOS on the SOCP (s)", "Share")
	largest := 0.0
	for _, name := range cases("1354_pegase", "2000_goc", "2869_pegase") {
		samples := sideBySide(ours(b, name, "bfm", "native", 1, "--no-ac=false"), theirs(b, name, peer.BranchFlow, peer.ECOS))
		require.NotNil(b, samples[0].AC, name)
		ac, ecos := samples[0].Seconds.AC, samples[1].Seconds.Solve
		table.Add(name, report.Count(samples[0].AC.Iterations), ratio(ac), ratio(ecos), report.Fixed(100*ac/ecos, 1)+"%")
		largest = max(largest, 100*ac/ecos)
	}
	b.ReportMetric(largest, "largest-share-%")
	show("The AC stage after the branch-flow SOCP, on one thread", table, "The stage includes the verification of its point.")
}

func BenchmarkThreads(b *testing.B) {
	if runtime.NumCPU() < 2 {
		b.Skip("this machine has one processor")
	}
	table := report.NewTable("Case", "Status", "One thread (s)", "Two threads (s)", "Speed-up", "Same objective and bound")
	for _, name := range cases("2869_pegase") {
		samples := sideBySide(ours(b, name, "chordal", "native", 1, "--no-ac"), ours(b, name, "chordal", "native", 2)) // a flag keeps the wall clock
		one, two := samples[0], samples[1]
		same := "no"
		if one.Status == two.Status && one.Objective == two.Objective && one.LowerBound == two.LowerBound {
			same = "to the last bit"
		}
		table.Add(name, one.Status, ratio(one.Seconds.Solve), ratio(two.Seconds.Solve), ratio(one.Seconds.Solve/two.Seconds.Solve), same)
		b.ReportMetric(one.Seconds.Solve/two.Seconds.Solve, "speed-up")
	}
	show("Chordal relaxation on two threads", table, "")
}

// branchFlow returns the native solver's median run on each case.
func branchFlow(b *testing.B, names []string) []sample {
	var solves []func() sample
	for _, name := range names {
		solves = append(solves, ours(b, name, "bfm", "native", 1))
	}
	return sideBySide(solves...)
}

func BenchmarkGrowth(b *testing.B) {
	table := report.NewTable("Case", "Status", "Iterations", "Seconds", "ms per iteration", "Growth", "Peak memory", "Growth")
	names := cases("1354_pegase", "13659_pegase__sad")
	perIteration := func(s sample) float64 { return s.Seconds.Solve / float64(s.Iterations) }
	samples, idle := branchFlow(b, names), ours(b, "3_lmbd", "bfm", "native", 1)().peakBytes
	for i, s := range samples {
		inTime, inMemory := perIteration(s)/perIteration(samples[0]), float64(s.peakBytes-idle)/float64(samples[0].peakBytes-idle)
		table.Add(names[i], s.Status, report.Count(s.Iterations), ratio(s.Seconds.Solve), ratio(1000*perIteration(s)), ratio(inTime),
			bench.Bytes(s.peakBytes), ratio(inMemory))
		b.ReportMetric(inTime, "time-growth")
		b.ReportMetric(inMemory, "memory-growth")
	}
	show("Growth of the branch-flow SOCP with size", table, "The time includes ordering and set-up. The memory is that of the whole "+
		"command, and its growth leaves out the "+bench.Bytes(idle)+" that a network of three buses takes.")
}

func BenchmarkOverhead(b *testing.B) {
	table := report.NewTable("Case", "Read (ms)", "Formulate (ms)", "Solve (ms)", "Total (ms)", "Share of reading and formulating")
	names := cases("118_ieee", "500_goc", "1354_pegase", "2000_goc", "2869_pegase", "4837_goc", "13659_pegase__sad")
	largest := 0.0
	for i, s := range branchFlow(b, names) {
		t := s.Seconds
		share := 100 * (t.Read + t.Formulate) / t.Total
		table.Add(names[i], ratio(1000*t.Read), ratio(1000*t.Formulate), ratio(1000*t.Solve), ratio(1000*t.Total), report.Fixed(share, 0)+"%")
		largest = max(largest, share)
	}
	b.ReportMetric(largest, "largest-share-%")
	show("Where the time of a branch-flow solve goes", table, "The total is that of `solve --no-ac`.")
}
