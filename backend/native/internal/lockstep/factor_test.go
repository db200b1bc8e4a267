package lockstep

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/graph"
	"github.com/coneflow/coneflow/internal/num/isa"
)

// randomPattern returns nodes of every width in a random order, and elements of two or three entries.
func randomPattern(r *rand.Rand, n int) (nodes, elements graph.Lists) {
	nodes.Start, elements.Start = []int32{0}, []int32{0}
	for _, i := range r.Perm(n) {
		nodes.Items = append(nodes.Items, int32(i))
	}
	for end := 0; end < n; {
		end = min(n, end+1+r.IntN(MaxNode))
		nodes.Start = append(nodes.Start, int32(end))
	}
	for range n / 2 {
		for _, i := range r.Perm(n)[:2+r.IntN(2)] {
			elements.Items = append(elements.Items, int32(i))
		}
		elements.Start = append(elements.Start, int32(len(elements.Items)))
	}
	return nodes, elements
}

func TestFactorSolvesEachLane(t *testing.T) {
	const n = 60
	var results [][]float64
	for range isa.Each {
		r := rand.New(rand.NewPCG(1, 2))
		nodes, elements := randomPattern(r, n)
		shifts := make([]float64, n)
		for i := range shifts {
			shifts[i] = float64(20 - 40*r.IntN(2))
		}
		require.Nil(t, Analyze(nodes, elements, shifts, n))
		s := Analyze(nodes, elements, shifts, n*n*n)
		f, want, x := s.NewLDL(), Zeros(n), Zeros(n)
		for k := range want {
			want[k] = r.NormFloat64()
			f.Values[s.Offset(int32(k/Width), int32(k/Width))+int32(k%Width)] = shifts[k/Width]
			x[k] = 2 * shifts[k/Width] * want[k]
		}
		for e := range len(elements.Start) - 1 {
			for a, i := range elements.Of(e) {
				for _, j := range elements.Of(e)[:a] {
					for lane := range int32(Width) {
						v := r.NormFloat64()
						f.Values[s.Offset(i, j)+lane] += v
						x[i*Width+lane] += v * want[j*Width+lane]
						x[j*Width+lane] += v * want[i*Width+lane]
					}
				}
			}
		}
		f.Factor()
		f.Solve(x)
		require.InDeltaSlice(t, want, x, 1e-13)
		results = append(results, x)
	}
	for _, x := range results[1:] {
		require.Equal(t, results[1], x, "the sets in assembly agree to the last bit")
	}
}
