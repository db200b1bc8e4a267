package batch_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/batch"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/network/casefile"
)

// BenchmarkScenario is for profiles: one operation is all the work of one sample.
func BenchmarkScenario(b *testing.B) {
	for _, name := range []string{"118_ieee", "2000_goc"} {
		for variant, opts := range map[string]batch.Options{
			"bound": {Solve: quick, Workers: 1}, "saved": {Solve: quick, Workers: 1, Save: allTables}, "default": {Workers: 1},
		} {
			b.Run(name+"/"+variant, func(b *testing.B) {
				net, err := casefile.Read(testenv.PGLib(b, name))
				require.NoError(b, err)
				b.ReportAllocs()
				b.ResetTimer()
				_, err = batch.Run(b.Context(), b.TempDir(), net, samples(b, b.N), opts)
				require.NoError(b, err)
			})
		}
	}
}
