package sparse

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/coneflow/coneflow/internal/testkit/testenv"
)

// luError factors and solves, and returns |Ax - b| / (|A||x| + |b|) in the maximum norm.
func luError(t *testing.T, f *LU, n int, rows, columns []int32, values []float64, rng *rand.Rand) float64 {
	t.Helper()
	require.NoError(t, f.Factor(values))
	residual, scale := make([]float64, n), make([]float64, n)
	for i := range residual {
		residual[i] = rng.NormFloat64()
		scale[i] = math.Abs(residual[i])
	}
	x := slices.Clone(residual)
	f.Solve(x)
	for k, v := range values {
		residual[rows[k]] -= v * x[columns[k]]
		scale[rows[k]] += math.Abs(v * x[columns[k]])
	}
	return max(slices.Max(residual), -slices.Min(residual)) / slices.Max(scale)
}

func TestLUSolvesMatricesThatNeedPivoting(t *testing.T) {
	for seed := range testenv.Seeds(t, 60) {
		rng := rand.New(rand.NewPCG(seed, 2))
		n := 1 + rng.IntN(150)
		var rows, columns []int32
		for i, j := range rng.Perm(n) { // most of the diagonal is empty
			rows, columns = append(rows, int32(i)), append(columns, int32(j))
		}
		for range rng.IntN(3 * n) {
			rows, columns = append(rows, rng.Int32N(int32(n))), append(columns, rng.Int32N(int32(n)))
		}
		f, values := NewLU(n, rows, columns), make([]float64, len(rows))
		for _, change := range []float64{1, 1e-3, 1e-3, 100} {
			for k := range values {
				values[k] += change * rng.NormFloat64()
			}
			require.Less(t, luError(t, f, n, rows, columns, values, rng), 1e-11)
		}
		x := make([]float64, n)
		require.Zero(t, testing.AllocsPerRun(1, func() {
			_ = f.Factor(values)
			f.Solve(x)
		}))
	}
}

func TestLURecoversFromBadMatrices(t *testing.T) {
	rows, columns := []int32{0, 0, 1, 1}, []int32{0, 1, 0, 1}
	f, rng := NewLU(2, rows, columns), rand.New(rand.NewPCG(1, 1))
	for _, bad := range [][]float64{{1, 2, 2, 4}, {0, 0, 0, 0}, {1, math.NaN(), 0, 1}, {1, 0, math.Inf(1), 1}} {
		for _, good := range [][]float64{{1e-18, 1, 1, 1e-18}, {2, 1, 1, 2}} {
			require.Less(t, luError(t, f, 2, rows, columns, good, rng), 1e-15)
		}
		require.ErrorIs(t, f.Factor(bad), ErrSingular)
	}
	require.ErrorIs(t, NewLU(2, []int32{0}, []int32{0}).Factor([]float64{1}), ErrSingular)
}

func TestLUAgreesWithGonum(t *testing.T) {
	for seed := range 20 * testenv.Times(t) {
		rng := seeded(seed)
		n := 1 + rng.IntN(40)
		var rows, columns []int32
		var values []float64
		a, b := mat.NewDense(n, n, nil), make([]float64, n)
		for i, j := range rng.Perm(n) {
			b[i] = rng.NormFloat64()
			for k, size := range []float64{4, 1, -1} {
				if k > 0 {
					j = rng.IntN(n)
				}
				rows, columns, values = append(rows, int32(i)), append(columns, int32(j)), append(values, size)
				a.Set(i, j, a.At(i, j)+size)
			}
		}
		var want mat.VecDense
		require.NoError(t, want.SolveVec(a, mat.NewVecDense(n, b)))
		f := NewLU(n, rows, columns).Fresh()
		require.NoError(t, f.Factor(values))
		f.Solve(b)
		require.InDeltaSlice(t, want.RawVector().Data, b, 1e-12)
	}
}
