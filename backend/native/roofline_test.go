package native_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/network/casefile"
)

// BenchmarkRoofline compares an iteration with the time that its least flops or its least bytes would take at this machine's
// best rates (Williams, Waterman and Patterson, "Roofline", 2009).
func BenchmarkRoofline(b *testing.B) {
	for _, c := range []struct {
		relaxation formulate.Relaxation
		name       string
	}{
		{formulate.BranchFlow, "1354_pegase"}, {formulate.BranchFlow, "13659_pegase__sad"},
		{formulate.Chordal, "1354_pegase"}, {formulate.Chordal, "2742_goc"},
	} {
		b.Run(string(c.relaxation)+"/"+c.name, func(b *testing.B) {
			net, err := casefile.Read(testenv.PGLib(b, c.name))
			require.NoError(b, err)
			work, err := native.MeasureWork(b.Context(), relax(b, net, c.relaxation))
			require.NoError(b, err)
			bandwidth, peak := native.Bandwidth(work.WorkingSet), native.PeakFlops()
			for unit, value := range map[string]float64{
				"ns/op": 0, "ms": 1e3 * work.Seconds, "MB": work.Bytes / 1e6, "Mflop": work.Flops / 1e6, "peak-GB/s": bandwidth / 1e9, "peak-Gflop/s": peak / 1e9,
				"%-of-roof": 100 * max(work.Bytes/bandwidth, work.Flops/peak) / work.Seconds,
			} {
				b.ReportMetric(value, unit)
			}
		})
	}
}
