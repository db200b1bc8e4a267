//go:build openblas && cgo

package openblas

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/dense"
)

// BenchmarkGemm alternates the two libraries and compares their best times. A ratio of 1 is OpenBLAS's speed.
func BenchmarkGemm(b *testing.B) {
	b.Log(config())
	for _, n := range []int{16, 50, 128, 512} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			square := func() dense.Matrix { return dense.Matrix{Rows: n, Cols: n, Stride: n, Data: make([]float64, n*n)} }
			x, y, ours, theirs := square(), square(), square(), square()
			for i := range x.Data {
				x.Data[i], y.Data[i] = float64(rand.IntN(9)), float64(rand.IntN(9))
			}
			repeats := 1 + 1<<21/(n*n*n)
			seconds := func(multiply func()) float64 {
				start := time.Now()
				for range repeats {
					multiply()
				}
				return time.Since(start).Seconds() / float64(repeats)
			}
			best, peer := 1e9, 1e9
			for b.Loop() {
				best = min(best, seconds(func() { dense.Gemm(1, x, y, 1, ours) }))
				peer = min(peer, seconds(func() { addProduct(n, x.Data, y.Data, theirs.Data) }))
			}
			require.Equal(b, theirs.Data, ours.Data)
			flops := 2e-9 * float64(n*n*n)
			b.ReportMetric(flops/best, "GFLOPS")
			b.ReportMetric(flops/peer, "OpenBLAS-GFLOPS")
			b.ReportMetric(peer/best, "ratio")
		})
	}
}
