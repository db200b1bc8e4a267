package speed

import (
	"bytes"
	"math"
	"slices"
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

func runSecure(b *testing.B, name string, threads int, flags ...string) (*opf.SecureResult, usage) {
	output, used := launch(b, program(b), threads, append([]string{"secure", testenv.PGLib(b, name), "--json", "--threads", strconv.Itoa(threads)}, flags...)...)
	r, err := opf.ReadSecureResult(bytes.NewReader(output))
	require.NoError(b, err, used.log)
	require.NotNil(b, r.LowerBound, name)
	return r, used
}

func BenchmarkSecure(b *testing.B) {
	table := report.NewTable("Case", "Outages", "Ours (s)", "Ipopt (s)", "Times faster", "The same in processor time", "Cost over Ipopt's", "Gap, %")
	product := 1.0
	for _, row := range testenv.Reference(b, "studies.csv") {
		name, flags := row.Text("case"), strings.Fields(row.Text("flags"))
		if row.Text("command") != "secure" || !slices.Contains(cases("24_ieee_rts__api", "39_epri", "118_ieee"), name) {
			continue
		}
		flags[1] = testenv.Shared(b, "cases/studies/"+flags[1])
		ipopt := peer.Ipopt(b, testenv.PGLib(b, name), flags...)
		r, used := runSecure(b, name, 1, append(flags, "--relaxation", "bfm")...)
		require.NotNil(b, r.Gap, name)
		product *= ipopt.Seconds / used.seconds
		table.Add(name, report.Count(r.Security.Listed), ratio(used.seconds), ratio(ipopt.Seconds), ratio(ipopt.Seconds/used.seconds),
			ratio(ipopt.CPU/used.cpu), report.Fixed(r.AC.Objective/ipopt.Objective, 7), ratio(100**r.Gap))
	}
	mean := math.Pow(product, 1/float64(len(table.Rows)))
	b.ReportMetric(mean, "times-faster")
	show("A secure dispatch against Ipopt", table, "One run each. Ours is `secure --relaxation bfm --json` from start to exit, and gives the bound too. "+
		"Ipopt has every outage in one problem, and its time leaves out building that. The geometric mean is "+ratio(mean)+" times faster.")
}

func BenchmarkSecureLarge(b *testing.B) {
	table := report.NewTable("Case", "Outages", "Unsecurable", "Unresolved", "In the problem", "Rounds", "Seconds", "Processor seconds", "Peak memory", "Gap, %")
	for _, name := range cases("500_goc", "2000_goc") {
		r, used := runSecure(b, name, 2, "--shed", "1000", "--overload", "1000")
		gap := "none"
		if r.Gap != nil {
			gap = ratio(100 * *r.Gap)
		}
		table.Add(name, report.Count(r.Security.Listed), report.Count(len(r.Unsecurable)), report.Count(len(r.Unresolved)), report.Count(r.Security.InProblem),
			report.Count(r.Security.Rounds), ratio(used.seconds), ratio(used.cpu), bench.Bytes(used.peakBytes), gap)
	}
	show("A secure dispatch for every single outage", table, "`secure --shed 1000 --overload 1000`, on two threads.")
}
