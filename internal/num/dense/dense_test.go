package dense

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/num/isa"
)

func randomProduct(targets, columns, depth int, number func() float64) TileProduct {
	numbers := func(n int) []float64 {
		x := make([]float64, n)
		for i := range x {
			x[i] = number()
		}
		return x
	}
	stride := 4*depth + 4
	p := TileProduct{C: numbers(70 * targets), A: numbers(targets * stride), B: numbers(columns * stride), Stride: stride, D: numbers(depth)}
	for t := range targets {
		p.Targets = append(p.Targets, int32(70*t+t%7))
	}
	p.Columns = []int32{1, 20, 36}[:columns]
	return p
}

func TestTileProduct(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for level := range isa.Each {
		for targets := range 20 {
			for i, depth := range []int{1, 2, 3, 4, 5, 11, 64, MaxDepth} {
				// On small whole numbers every order of summation gives the same result.
				p := randomProduct(targets, 1+i%3, depth, func() float64 { return float64(rng.IntN(19) - 9) })
				want := slices.Clone(p.C)
				for s, target := range p.Targets {
					for u, column := range p.Columns {
						for k := range 16 * depth {
							i, j, q := k%4, k/4%4, k/16
							want[int(target+column)+4*j+i] -= p.A[s*p.Stride+4*q+i] * p.D[q] * p.B[u*p.Stride+4*q+j]
						}
					}
				}
				p.Subtract()
				require.Equal(t, want, p.C, "level %d", level)
			}
		}
	}
}

func TestWidthChangesNoBit(t *testing.T) {
	if isa.Level != isa.Wide {
		t.Skip("this build or processor has no AVX-512")
	}
	results := map[isa.Set][]float64{}
	for level := range isa.Each {
		p := randomProduct(15, 3, 37, rand.New(rand.NewPCG(1, 2)).NormFloat64)
		p.Subtract()
		results[level] = p.C
	}
	require.Equal(t, results[isa.Vector], results[isa.Wide])
}
