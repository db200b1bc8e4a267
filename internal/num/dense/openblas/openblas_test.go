//go:build openblas && cgo

package openblas

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/num/dense"
)

// strips returns a matrix of order n as the sparse factor stores one. Entry (i, j) is m[i*down+j*across].
func strips(m []float64, n, down, across int) []float64 {
	s := make([]float64, n*n)
	for i := range n {
		for j := range n {
			s[i&^3*n+4*j+i&3] = m[i*down+j*across]
		}
	}
	return s
}

// subtract takes a b' from c, in blocks that stay in the cache. All three are strips.
func subtract(c, a, b []float64, n int, targets []int32) {
	const rows, depth = 96, 128
	for k := 0; k < n; k += depth {
		for i := 0; i < n; i += rows {
			product := dense.TileProduct{
				Targets: targets[i/4 : min(i+rows, n)/4], A: a[i*n+4*k:], Stride: 4 * n, Depth: min(depth, n-k),
			}
			for j := 0; j < n; j += 4 {
				product.C, product.B = c[4*j:], b[j*n+4*k:]
				product.Subtract()
			}
		}
	}
}

// BenchmarkGemm alternates the two libraries and compares their best times. A ratio of 1 is OpenBLAS's speed. Each has the
// matrices in its own layout.
func BenchmarkGemm(b *testing.B) {
	b.Log(config())
	for _, n := range []int{16, 128, 512} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			x, y, ours, theirs := make([]float64, n*n), make([]float64, n*n), dense.Zeros(n*n), make([]float64, n*n)
			targets := make([]int32, n/4)
			for i := range x {
				x[i], y[i], targets[i%(n/4)] = float64(rand.IntN(9)), float64(rand.IntN(9)), int32(i%(n/4)*4*n)
			}
			left, right, repeats := strips(x, n, 1, n), strips(y, n, n, 1), 1+1<<21/(n*n*n)
			seconds := func(multiply func()) float64 {
				start := time.Now()
				for range repeats {
					multiply()
				}
				return time.Since(start).Seconds() / float64(repeats)
			}
			best, peer := 1e9, 1e9
			for b.Loop() {
				best = min(best, seconds(func() { subtract(ours, left, right, n, targets) }))
				peer = min(peer, seconds(func() { addProduct(n, x, y, theirs) }))
			}
			for i, v := range strips(theirs, n, 1, n) {
				require.Zero(b, v+ours[i])
			}
			flops := 2e-9 * float64(n*n*n)
			b.ReportMetric(flops/best, "GFLOPS")
			b.ReportMetric(flops/peer, "OpenBLAS-GFLOPS")
			b.ReportMetric(peer/best, "ratio")
		})
	}
}
