package dense

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// withBothKernels runs the test on the kernels that this machine would use, and on those in Go.
func withBothKernels(t *testing.T, test func(t *testing.T, rng *rand.Rand)) {
	t.Helper()
	defer func(was bool) { Accelerated = was }(Accelerated)
	for _, Accelerated = range slices.Compact([]bool{Accelerated, false}) {
		t.Run(fmt.Sprint("assembly=", Accelerated), func(t *testing.T) { test(t, rand.New(rand.NewPCG(1, 2))) })
	}
}

// integers returns small whole numbers, on which every order of summation gives the same result.
func integers(rng *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = float64(rng.IntN(19) - 9)
	}
	return x
}

func randomMatrix(rng *rand.Rand, rows, cols int) Matrix {
	stride := rows + rng.IntN(3)
	return Matrix{rows, cols, stride, integers(rng, stride*cols)}
}

func TestVectorKernels(t *testing.T) {
	withBothKernels(t, func(t *testing.T, rng *rand.Rand) {
		for n := range 70 {
			x, y := integers(rng, n), integers(rng, n+2)
			want, sum := slices.Clone(y), 0.0
			for i, v := range x {
				want[i] += 3 * v
				sum += v * y[i]
			}
			require.Equal(t, sum, Dot(x, y))
			Axpy(3, x, y)
			require.Equal(t, want, y)
		}
	})
}

func TestTileProduct(t *testing.T) {
	withBothKernels(t, func(t *testing.T, rng *rand.Rand) {
		for count := range 9 {
			for _, depth := range []int{1, 2, 3, 4, 5, 11, 64, MaxDepth} {
				p := TileProduct{C: integers(rng, 40*count), Step: 4 + rng.IntN(2), Stride: 4*depth + 4, B: integers(rng, 4*depth), Depth: depth}
				p.A = integers(rng, count*p.Stride)
				d := slices.Repeat([]float64{1}, depth)
				if rng.IntN(2) == 0 {
					d = integers(rng, depth)
					p.D = d
				}
				want := slices.Clone(p.C)
				for s := range count {
					p.Targets = append(p.Targets, int32(40*s+rng.IntN(20)))
					for k := range 16 * depth {
						i, j, q := k%4, k/4%4, k/16
						want[int(p.Targets[s])+j*p.Step+i] -= p.A[s*p.Stride+4*q+i] * d[q] * p.B[4*q+j]
					}
				}
				p.Subtract()
				require.Equal(t, want, p.C)
			}
		}
	})
}

func TestGemm(t *testing.T) {
	withBothKernels(t, func(t *testing.T, rng *rand.Rand) {
		shapes := [][3]int{{131, 43, 270}, {200, 16, 100}, {100, 1030, 170}, {102, 21, 257}}
		for range 400 {
			shapes = append(shapes, [3]int{rng.IntN(30), rng.IntN(12), rng.IntN(7)})
		}
		for trial, shape := range shapes {
			m, n, k := shape[0], shape[1], shape[2]
			a, b, c := randomMatrix(rng, m, k), randomMatrix(rng, k, n), randomMatrix(rng, m, n)
			gemm, down, across := Gemm, 1, b.Stride
			if trial%2 == 1 {
				b = randomMatrix(rng, n, k)
				gemm, down, across = GemmTransposed, b.Stride, 1
			}
			beta, want := float64(trial%3), slices.Clone(c.Data)
			for entry := range m * n {
				i, j := entry%m, entry/m
				sum := beta * want[i+j*c.Stride]
				for p := range k {
					sum -= 2 * a.Data[i+p*a.Stride] * b.Data[p*down+j*across]
				}
				if want[i+j*c.Stride] = sum; beta == 0 {
					c.Data[i+j*c.Stride] = math.NaN()
				}
			}
			gemm(-2, a, b, beta, c)
			require.True(t, slices.Equal(want, c.Data), "shape %v", shape)
		}
	})
}

func TestGemmRefusesBadShapes(t *testing.T) {
	square := Matrix{2, 2, 2, make([]float64, 4)}
	require.Panics(t, func() { Gemm(1, square, Matrix{3, 2, 3, make([]float64, 6)}, 0, square) })
	require.Panics(t, func() { Gemm(1, square, Matrix{2, 2, 2, make([]float64, 3)}, 0, square) })
}
