//go:build openblas && cgo

package openblas

import (
	"fmt"
	"math/rand/v2"
	"slices"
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
func subtract(c, a, b []float64, n int, targets, columns []int32) {
	const rows = 96
	for k := 0; k < n; k += dense.MaxDepth {
		for i := 0; i < n; i += rows {
			product := dense.TileProduct{
				C: c, Targets: targets[i/4 : min(i+rows, n)/4], Columns: columns, A: a[i*n+4*k:], B: b[4*k:], Stride: 4 * n,
				D: ones[:min(dense.MaxDepth, n-k)],
			}
			product.Subtract()
		}
	}
}

var ones = slices.Repeat([]float64{1}, dense.MaxDepth)

// BenchmarkGemm alternates the two libraries and compares their best times. A ratio of 1 is OpenBLAS's speed. Each has the
// matrices in its own layout.
func BenchmarkGemm(b *testing.B) {
	b.Log(config())
	for _, n := range []int{16, 128, 512} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			x, y, ours, theirs := make([]float64, n*n), make([]float64, n*n), dense.Zeros(n*n), make([]float64, n*n)
			targets, columns := make([]int32, n/4), make([]int32, n/4)
			for u := range columns {
				targets[u], columns[u] = int32(4*n*u), int32(16*u)
			}
			for i := range x {
				x[i], y[i] = float64(rand.IntN(9)), float64(rand.IntN(9))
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
				best = min(best, seconds(func() { subtract(ours, left, right, n, targets, columns) }))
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
