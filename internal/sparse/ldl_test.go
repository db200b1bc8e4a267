package sparse

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// randomMatrices calls check on matrices that reach every kind of node.
func randomMatrices(count int, check func(m *testMatrix, rng *rand.Rand)) {
	for seed := range count {
		rng := rand.New(rand.NewPCG(uint64(seed), 1))
		n := []int{0, 1, 5, 20, 60, 200, 700}[seed%7]
		check(randomMatrix(rng, n, []int{1, 2, 4, 4, 9}[seed%5], []int{3, 12, 40, 300}[seed%4]), rng)
	}
}

func TestSolvesHaveSmallBackwardError(t *testing.T) {
	randomMatrices(280, func(m *testMatrix, rng *rand.Rand) {
		s := Analyze(m.Structure, Options{Waiting: Waiting(rng.IntN(3))})
		f := s.NewLDL(1 + rng.IntN(3))
		m.load(f)
		negatives := 0
		for i := range int32(m.N) {
			if m.negative(i) {
				negatives++
			}
		}
		require.Equal(t, Info{Positive: m.N - negatives, Negative: negatives}, f.Factor(FactorOptions{Tiny: 1e-13, TinyRelative: 1e-14}))
		b, c := randomVector(s, rng), randomVector(s, rng)
		x, y, z := slices.Clone(b), slices.Clone(c), slices.Clone(c)
		f.Solve2(x, y)
		f.Solve(z)
		require.Less(t, m.backwardError(s, x, b), 1e-13)
		require.Less(t, m.backwardError(s, y, c), 1e-13)
		require.Equal(t, y, z)
	})
}

func TestAppendOffsetsAgreesWithOffset(t *testing.T) {
	randomMatrices(56, func(m *testMatrix, _ *rand.Rand) {
		s := Analyze(m.Structure)
		for e := 1; e < len(m.Start); e++ {
			element, want := m.Index[m.Start[e-1]:m.Start[e]], []int32{7}
			for a, j := range element {
				for _, i := range element[a:] {
					want = append(want, int32(s.Offset(int(i), int(j))))
				}
			}
			require.True(t, slices.Equal(want, s.AppendOffsets([]int32{7}, element)))
		}
	})
}
