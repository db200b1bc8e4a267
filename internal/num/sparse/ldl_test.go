package sparse

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
)

var usual = FactorOptions{Tiny: 1e-13, TinyRelative: 1e-14}

// requireSolves factors a matrix from fill, and checks its inertia and one solution.
func requireSolves(t *testing.T, m *testMatrix, s *Symbolic) {
	t.Helper()
	want := Info{}
	for i := range m.N {
		if want.Positive++; m.negative(i) {
			want.Positive, want.Negative = want.Positive-1, want.Negative+1
		}
	}
	f, info := m.factor(s, 2, usual)
	require.Equal(t, want, info)
	b := randomVector(s, seeded(0))
	require.Less(t, m.backwardError(s, f.solved(b), b), 1e-13)
}

func TestSolvesHaveSmallBackwardError(t *testing.T) {
	randomMatrices(t, 280, func(m *testMatrix, rng *rand.Rand) {
		withKernels(rng.IntN(3) > 0, func() { requireSolves(t, m, Analyze(m.Structure)) })
	})
}

func TestIndefiniteMatricesAgreeWithGonum(t *testing.T) {
	randomMatrices(t, 70, func(m *testMatrix, rng *rand.Rand) {
		if m.N == 0 || m.N > 250 {
			return
		}
		for i := range m.N {
			m.value[len(m.value)-1-i] *= float64(1 - 2*rng.IntN(2))
		}
		s := Analyze(m.Structure)
		f, info := m.factor(s, 1, FactorOptions{Indefinite: true})
		var eigen mat.EigenSym
		require.True(t, eigen.Factorize(m.dense(), false))
		negatives, _ := slices.BinarySearch(eigen.Values(nil), 0)
		require.Equal(t, Info{Positive: m.N - negatives, Negative: negatives}, info)

		b, want := randomVector(s, rng), mat.NewVecDense(m.N, nil)
		for i := range m.N {
			want.SetVec(i, b[s.Position(i)])
		}
		require.NoError(t, want.SolveVec(m.dense(), want))
		for i, x := 0, f.solved(b); i < m.N; i++ {
			require.InDelta(t, want.AtVec(i), x[s.Position(i)], 1e-11)
		}
	})
}

func TestCountsAreThoseOfTheCholeskyFactor(t *testing.T) {
	randomMatrices(t, 70, func(m *testMatrix, rng *rand.Rand) {
		if m.N == 0 || m.N > 250 {
			return
		}
		m.Block, m.Negative = nil, nil
		m.fill(rng)
		s := Analyze(m.Structure)
		sorted, a := slices.Sorted(slices.Values(s.position)), mat.NewSymDense(m.N, nil)
		for k, v := range m.value {
			i, _ := slices.BinarySearch(sorted, s.position[m.row[k]])
			j, _ := slices.BinarySearch(sorted, s.position[m.col[k]])
			a.SetSym(i, j, a.At(i, j)+v)
		}
		var cholesky mat.Cholesky
		require.True(t, cholesky.Factorize(a))
		nonzeros, u := 0, cholesky.RawU()
		for k := range m.N * m.N {
			if u.At(k/m.N, k%m.N) != 0 {
				nonzeros++
			}
		}
		// Reordering within a supernode, which is stored whole, may change the count a little.
		require.InEpsilon(t, nonzeros, s.Nonzeros(), 0.1)
	})
}

// TestPivotsAreReplaced plants bad pivots in every kind of node, in rows that are otherwise zero.
func TestPivotsAreReplaced(t *testing.T) {
	options := FactorOptions{Tiny: 1e-9, Replacement: 0.25, ReplacementRelative: 0.5}
	randomMatrices(t, 66, func(m *testMatrix, rng *rand.Rand) {
		replacements := map[int]float64{}
		for range min(m.N, 6) {
			i, sign := rng.IntN(m.N), 1.0
			if m.negative(i) {
				sign = -1
			}
			for k := range m.value {
				if int(m.row[k]) == i || int(m.col[k]) == i {
					m.value[k] = 0
				}
			}
			bad := []float64{0, 1e-9, -4}[rng.IntN(3)]
			m.setDiagonal(i, sign*bad)
			replacements[i] = sign * max(0.25, -0.5*bad)
		}
		s := Analyze(m.Structure)
		f, info := m.factor(s, 1, options)
		require.Equal(t, len(replacements), info.Replaced)
		require.False(t, info.NotFinite)
		for i, pivot := range replacements {
			m.setDiagonal(i, pivot)
		}
		b := randomVector(s, rng)
		require.Less(t, m.backwardError(s, f.solved(b), b), 1e-13)
	})
}

func TestCancellationIsMeasuredAgainstTheDiagonal(t *testing.T) {
	for _, n := range []int{2, 4, 40} { // a leaf and a column, a column, a panel
		m := &testMatrix{Structure: Structure{N: n}}
		for i := range int32(n) {
			m.Index = append(m.Index, i)
			for j := range i + 1 {
				m.row, m.col, m.value = append(m.row, i), append(m.col, j), append(m.value, 1e6)
			}
			m.value[len(m.value)-1]++
		}
		m.Start = []int32{0, int32(n)}
		s := Analyze(m.Structure)
		for relative, replaced := range map[float64]int{1e-7: 0, 1e-5: n - 1} {
			_, info := m.factor(s, 1, FactorOptions{TinyRelative: relative, ReplacementRelative: 1})
			require.Equal(t, Info{Positive: n, Replaced: replaced}, info)
		}
	}
}

func TestFactorReportsAndOutlivesEntriesThatAreNotFinite(t *testing.T) {
	randomMatrices(t, 66, func(m *testMatrix, rng *rand.Rand) {
		if m.N == 0 {
			return
		}
		s, k := Analyze(m.Structure), rng.IntN(len(m.value))
		good, b := m.value[k], randomVector(s, rng)
		m.value[k] = []float64{math.NaN(), math.Inf(1), math.Inf(-1)}[rng.IntN(3)]
		f, info := m.factor(s, 2, usual)
		require.True(t, info.NotFinite)
		f.solved(b)
		m.value[k] = good
		m.load(f)
		require.False(t, f.Factor(usual).NotFinite)
		require.Less(t, m.backwardError(s, f.solved(b), b), 1e-13)
	})
}
