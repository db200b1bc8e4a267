package dense

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// withEachKernel runs the test on each kernel that this machine can run, that in Go included.
func withEachKernel(t *testing.T, test func(t *testing.T, rng *rand.Rand)) {
	t.Helper()
	best := [2]bool{Accelerated, wide}
	defer func() { Accelerated, wide = best[0], best[1] }()
	for _, kernel := range slices.Compact([][2]bool{best, {Accelerated, false}, {}}) {
		Accelerated, wide = kernel[0], kernel[1]
		t.Run(fmt.Sprint("assembly,wide=", kernel), func(t *testing.T) { test(t, rand.New(rand.NewPCG(1, 2))) })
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

func TestTileProduct(t *testing.T) {
	withEachKernel(t, func(t *testing.T, rng *rand.Rand) {
		for count := range 20 {
			for _, depth := range []int{1, 2, 3, 4, 5, 11, 64, MaxDepth} {
				p := TileProduct{C: integers(rng, 40*count), Stride: 4*depth + 4, B: integers(rng, 4*depth), Depth: depth}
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
						want[int(p.Targets[s])+4*j+i] -= p.A[s*p.Stride+4*q+i] * d[q] * p.B[4*q+j]
					}
				}
				p.Subtract()
				require.Equal(t, want, p.C)
			}
		}
	})
}

func TestWidthChangesNoBit(t *testing.T) {
	if !Accelerated || !wide {
		t.Skip("this build or processor has no AVX-512")
	}
	defer func() { wide = true }()
	const count, depth = 15, 37
	var results [][]float64
	for _, wide = range []bool{true, false} {
		rng := rand.New(rand.NewPCG(1, 2))
		values := make([]float64, 16*count+4*depth*(count+2))
		for i := range values {
			values[i] = rng.NormFloat64()
		}
		rest := values[16*count:]
		p := TileProduct{C: values, B: rest, D: rest[4*depth:], A: rest[8*depth:], Stride: 4 * depth, Depth: depth}
		for s := range count {
			p.Targets = append(p.Targets, int32(16*s))
		}
		p.Subtract()
		results = append(results, values)
	}
	require.Equal(t, results[0], results[1])
}
