package speed

import (
	"flag"
	"io"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/app/bench"
	"github.com/coneflow/coneflow/internal/app/report"
	"github.com/coneflow/coneflow/internal/files/atomicfile"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/casefile"
	"github.com/coneflow/coneflow/network/matpower"
)

var baseline = flag.String("baseline", "", "another build of coneflow, which BenchmarkBaseline and BenchmarkCliques compare with")

// againstBaseline compares two builds on one thread. Their times are the processor times of the whole commands, since
// cliques are chosen before the solve.
func againstBaseline(b *testing.B, table *report.Table, relaxation string, names []string) {
	if *baseline == "" {
		b.Skip("no baseline was given")
	}
	for _, name := range names {
		path := testenv.PGLib(b, name)
		runs := sideBySide(solveWith(b, *baseline, path, relaxation, "native", 1), solveWith(b, program(b), path, relaxation, "native", 1))
		before, now := runs[0].cpu, runs[1].cpu
		require.InEpsilon(b, runs[0].Objective, runs[1].Objective, 2e-6)
		table.Add(name, relaxation, report.Count(runs[0].Iterations), ratio(before), report.Count(runs[1].Iterations), ratio(now), ratio(before/now))
		b.ReportMetric(before/now, "times-faster-"+relaxation+"-"+name)
	}
}

func baselineTable() *report.Table {
	return report.NewTable("Case", "Relaxation", "Baseline: iterations", "Seconds", "This build: iterations", "Seconds", "Speed-up")
}

func BenchmarkBaseline(b *testing.B) {
	table := baselineTable()
	againstBaseline(b, table, "bfm", cases("118_ieee", "1354_pegase", "4837_goc", "13659_pegase__sad"))
	againstBaseline(b, table, "chordal", cases("118_ieee", "1354_pegase"))
	show("The whole command against the baseline, in processor time on one thread", table, "")
}

func BenchmarkCliques(b *testing.B) {
	table := baselineTable()
	againstBaseline(b, table, "chordal", cases("2742_goc", "3970_goc", "5658_epigrids"))
	show("Large cliques against the baseline, in processor time on one thread", table, "")
}

// BenchmarkSetUp times what comes before the first iteration of a very large solve, which it then runs to its end.
func BenchmarkSetUp(b *testing.B) {
	table := report.NewTable("Case", "Largest clique", "Set-up (s)", "An iteration (s)", "Set-up in iterations", "Status", "Iterations", "Memory")
	for _, name := range cases("4661_sdet") {
		net, err := casefile.Read(testenv.PGLib(b, name))
		require.NoError(b, err)
		began := processorSeconds()
		model, err := formulate.Build(net, formulate.Options{Relaxation: formulate.Chordal})
		require.NoError(b, err)
		var ends []float64
		s, err := backend.Solve(b.Context(), model.Problem, backend.Options{Threads: 1, Progress: func(backend.Progress) {
			ends = append(ends, processorSeconds()-began)
		}}, native.Solver{})
		require.NoError(b, err)
		require.Greater(b, len(ends), 1)
		var held runtime.MemStats
		runtime.ReadMemStats(&held)
		each := (ends[len(ends)-1] - ends[0]) / float64(len(ends)-1)
		table.Add(name, report.Count(model.Size.LargestClique), ratio(ends[0]-each), ratio(each), ratio(ends[0]/each-1), string(s.Status),
			report.Count(s.Iterations), bench.Bytes(int64(held.Sys)))
		b.ReportMetric(ends[0]/each-1, "set-up-iterations")
	}
	show("The chordal relaxation with the largest cliques, in processor time on one thread", table,
		"The set-up includes formulating. The memory is all that the process ever asked for.")
}

// tiled returns copies of a network in a ring. Each is tied to the next by twins of a few of its own lines.
func tiled(net *network.Network, copies int) *network.Network {
	const ties = 5
	all, stride := &network.Network{Name: net.Name, BaseMVA: net.BaseMVA}, 0
	for _, bus := range net.Buses {
		stride = max(stride, bus.ID)
	}
	for k := range copies {
		for _, bus := range net.Buses {
			if bus.ID += k * stride; k > 0 && bus.Type == network.Reference {
				bus.Type = network.PV
			}
			all.Buses = append(all.Buses, bus)
		}
		for _, unit := range net.Generators {
			unit.Bus += k * stride
			all.Generators = append(all.Generators, unit)
		}
		for i, line := range net.Branches {
			line.From, line.To = line.From+k*stride, line.To+k*stride
			if all.Branches = append(all.Branches, line); copies > 1 && i%(len(net.Branches)/ties+1) == 0 {
				line.To += ((k+1)%copies - k) * stride
				all.Branches = append(all.Branches, line)
			}
		}
	}
	return all
}

func BenchmarkMesh(b *testing.B) {
	table := report.NewTable("Buses", "Iterations", "SOCP (s)", "AC stage (s)", "Processor time in all (s)", "Growth", "Peak memory", "Growth")
	net, err := casefile.Read(testenv.PGLib(b, cases("10480_goc")[0]))
	require.NoError(b, err)
	sizes := []int{1, 10}
	var solves []func() sample
	for _, copies := range sizes {
		path := filepath.Join(b.TempDir(), "mesh.m")
		require.NoError(b, atomicfile.Write(path, func(w io.Writer) error { return matpower.Write(w, tiled(net, copies), nil) }))
		solves = append(solves, solveWith(b, program(b), path, "bfm", "native", 1, "--no-ac=false"))
	}
	runs := sideBySide(solves...)
	for i, s := range runs {
		require.NotNil(b, s.AC, "%d copies have no AC point", sizes[i])
		inTime, inMemory := s.cpu/runs[0].cpu, float64(s.peakBytes)/float64(runs[0].peakBytes)
		table.Add(report.Count(sizes[i]*len(net.Buses)), report.Count(s.Iterations), ratio(s.Seconds.Solve), ratio(s.Seconds.AC),
			ratio(s.cpu), ratio(inTime), bench.Bytes(s.peakBytes), ratio(inMemory))
		b.ReportMetric(inTime, "time-growth")
		b.ReportMetric(inMemory, "memory-growth")
	}
	show("Ten tied copies of a mesh, by the SOCP with an AC point, on one thread", table, "")
}
