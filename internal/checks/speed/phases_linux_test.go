package speed

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/feeder/unbalanced"
	"github.com/coneflow/coneflow/internal/app/bench"
	"github.com/coneflow/coneflow/internal/app/report"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
)

// inverters writes a table of so many, together 15% of the load, at the three-phase buses of lowest voltage.
func inverters(b *testing.B, feeder string, count int) (path string, nodes int) {
	var flow unbalanced.Flow
	output, used := launch(b, program(b), 1, "pf", feeder, "--json")
	require.NoError(b, json.Unmarshal(output, &flow), used.log)
	lowest, phases := map[string]float64{}, map[string]int{}
	for _, n := range flow.Nodes {
		lowest[n.Bus], phases[n.Bus] = min(cmp.Or(lowest[n.Bus], n.Vm), n.Vm), phases[n.Bus]+1
	}
	buses := slices.DeleteFunc(slices.Sorted(maps.Keys(phases)), func(bus string) bool { return phases[bus] != 3 })
	slices.SortStableFunc(buses, func(x, y string) int { return cmp.Compare(lowest[x], lowest[y]) })
	table := "type,bus,smax\n"
	for _, bus := range buses[:count] {
		table += fmt.Sprintf("inverter,%s,%g\n", bus, 0.15*(flow.Generators[0].Pg-flow.Loss)/float64(count))
	}
	path = filepath.Join(b.TempDir(), "inverters.csv")
	require.NoError(b, os.WriteFile(path, []byte(table), 0o666))
	return path, len(flow.Nodes)
}

// BenchmarkThreePhase gives processor time, which other work on the machine disturbs least.
func BenchmarkThreePhase(b *testing.B) {
	var runs []float64
	for range mostRepeats {
		_, used := launch(b, *baseline, 1, "solve", testenv.PGLib(b, "1354_pegase"), "--relaxation", "chordal", "--no-ac", "--json")
		runs = append(runs, used.cpu)
	}
	unit := slices.Min(runs)
	table := report.NewTable("Feeder", "Nodes", "Task", "Outcome", "Seconds", "Over the baseline", "Peak memory")
	add := func(name string, nodes int, task, outcome string, used usage) {
		table.Add(name, report.Count(nodes), task, outcome, ratio(used.cpu), ratio(used.cpu/unit), bench.Bytes(used.peakBytes))
	}
	limits, perNode := []string{"--json", "--vmin", "0.85", "--vmax", "1.1", "--ratings", "none"}, map[string]float64{}
	for _, row := range testenv.Reference(b, "opendss.csv") {
		name := row.Text("feeder")
		count, gap := map[string]int{"ieee13": 3, "ieee34": 3, "ieee37": 3, "ieee123": 3, "european-lv": 3, "ieee8500": 20}[name], "2"
		if count == 0 {
			continue
		} else if count > 3 {
			gap = "0"
		}
		path := testenv.Shared(b, "cases/opendss/"+name+"/"+row.Text("master"))
		devices, nodes := inverters(b, path, count)
		var solved unbalanced.Result
		output, used := launch(b, program(b), 1, append([]string{"solve", path, "--devices", devices, "--gap", gap}, limits...)...)
		require.NoError(b, json.Unmarshal(output, &solved), used.log)
		require.NotNil(b, solved.Gap, name)
		add(name, nodes, fmt.Sprintf("solve, %d inverters", count), fmt.Sprintf("%s, gap %.2g%%", solved.Status, 100**solved.Gap), used)
		if perNode[name] = used.cpu / float64(nodes*solved.Iterations); name != "ieee8500" {
			continue
		}
		_, used = launch(b, program(b), 1, "pf", path)
		add(name, nodes, "read and pf", "", used)
		var hosting unbalanced.Hosting
		output, used = launch(b, program(b), 1, append([]string{"hosting", path}, limits...)...)
		require.NoError(b, json.Unmarshal(output, &hosting), used.log)
		add(name, nodes, "hosting", report.Count(len(hosting.Buses))+" buses", used)
	}
	growth := perNode["ieee8500"] / perNode["ieee123"]
	b.ReportMetric(growth, "time-growth")
	show("Three-phase feeders, on one thread", table, fmt.Sprintf("The baseline is the chordal relaxation of 1354_pegase by the first release, %s s. "+
		"From ieee123 to ieee8500, a solve's time for each node and iteration changes by the factor %s.", ratio(unit), ratio(growth)))
}
