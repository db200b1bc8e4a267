package speed

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/app/bench"
	"github.com/coneflow/coneflow/internal/app/report"
	"github.com/coneflow/coneflow/internal/testkit/peer"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/opf"
)

// scheduleFlags pose the reference study of a case over some periods.
func scheduleFlags(b *testing.B, name, periods string) []string {
	return []string{"--periods", periods, "--storage", testenv.Shared(b, "cases/studies/storage_"+name+".csv"), "--ramp", "10"}
}

// runSchedule has the command prove a bound by the branch-flow SOCP and find an AC schedule.
func runSchedule(b *testing.B, name, periods string, threads int, flags ...string) ([]byte, usage) {
	args := []string{"schedule", testenv.PGLib(b, name), "--relaxation", "bfm", "--threads", strconv.Itoa(threads)}
	return launch(b, program(b), threads, append(append(args, scheduleFlags(b, name, periods)...), flags...)...)
}

func BenchmarkSchedule(b *testing.B) {
	table := report.NewTable("Case", "Ours (s)", "On two threads", "Ipopt (s)", "Times faster", "The same in processor time", "Cost over Ipopt's", "Gap, %")
	day, names, product := testenv.Shared(b, "cases/studies/day.csv"), cases("118_ieee", "500_goc", "1354_pegase"), 1.0
	for _, name := range names {
		output, one := runSchedule(b, name, day, 1, "--json")
		_, two := runSchedule(b, name, day, 2, "--json")
		r, err := opf.ReadScheduleResult(bytes.NewReader(output))
		require.NoError(b, err, one.log)
		require.NotNil(b, r.Gap, name)
		ipopt := peer.Ipopt(b, testenv.PGLib(b, name), scheduleFlags(b, name, day)...)
		product *= ipopt.Seconds / one.seconds
		table.Add(name, ratio(one.seconds), ratio(two.seconds), ratio(ipopt.Seconds), ratio(ipopt.Seconds/one.seconds), ratio(ipopt.CPU/one.cpu),
			report.Fixed(r.AC.Objective/ipopt.Objective, 7), ratio(100**r.Gap))
	}
	mean := math.Pow(product, 1/float64(len(names)))
	b.ReportMetric(mean, "times-faster")
	show("A day's schedule against Ipopt", table, "One run each. Ours is `schedule --relaxation bfm --json` from start to exit, and gives the bound too. "+
		"Ipopt's time leaves out building its problem. The geometric mean is "+ratio(mean)+" times faster.")
}

func BenchmarkScheduleGrowth(b *testing.B) {
	week := testenv.Shared(b, "cases/studies/week.csv")
	text, err := os.ReadFile(week)
	require.NoError(b, err)
	var scales string
	for _, row := range strings.Split(strings.TrimSpace(string(text)), "\n")[1:] {
		scales += row[strings.LastIndex(row, ",")+1:] + "\n"
	}
	tenWeeks := filepath.Join(b.TempDir(), "ten-weeks.csv")
	require.NoError(b, os.WriteFile(tenWeeks, []byte("scale\n"+strings.Repeat(scales, 10)), 0o600))
	table := report.NewTable("Case", "Periods", "Seconds", "Processor seconds", "Peak memory", "Growth of time", "Of processor time", "Of memory")
	for _, name := range cases("118_ieee") {
		var before usage
		counts := []int{24, 168, 1680}
		for n, periods := range []string{testenv.Shared(b, "cases/studies/day.csv"), week, tenWeeks} {
			output, used := runSchedule(b, name, periods, 1)
			require.Contains(b, string(output), "verified feasible", used.log)
			row := []string{name, report.Count(counts[n]), ratio(used.seconds), ratio(used.cpu), bench.Bytes(used.peakBytes)}
			if n > 0 {
				more := float64(counts[n] / counts[n-1])
				row = append(row, ratio(used.seconds/before.seconds/more), ratio(used.cpu/before.cpu/more),
					ratio(float64(used.peakBytes)/float64(before.peakBytes)/more))
			}
			table.Add(row...)
			before = used
		}
	}
	show("Growth of a schedule with its periods", table, "Growth is that from the row before, over that of the periods: 1 is linear.")
}
