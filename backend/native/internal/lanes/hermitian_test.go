package lanes

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

const entrySize = 2 * MatrixWidth

func entry(m []float64, at, lane int) complex128 {
	return complex(m[at*entrySize+lane], m[at*entrySize+MatrixWidth+lane])
}

// matrixOf returns the matrices with the given entries.
func matrixOf(k int, value func(i, j, lane int) complex128) []float64 {
	m := make([]float64, k*k*entrySize)
	for at := range k * k * MatrixWidth {
		n, lane := at/MatrixWidth, at%MatrixWidth
		v := value(n/k, n%k, lane)
		m[n*entrySize+lane], m[n*entrySize+MatrixWidth+lane] = real(v), imag(v)
	}
	return m
}

func productOf(k int, a, b []float64) []float64 {
	return matrixOf(k, func(i, j, lane int) (sum complex128) {
		for n := range k {
			sum += entry(a, i*k+n, lane) * cmplx.Conj(entry(b, j*k+n, lane))
		}
		return sum
	})
}

func adjointOf(k int, a []float64) []float64 {
	return matrixOf(k, func(i, j, lane int) complex128 { return cmplx.Conj(entry(a, j*k+i, lane)) })
}

func diagonalOf(k int, list []float64) []float64 {
	return matrixOf(k, func(i, j, lane int) complex128 {
		if i != j {
			return 0
		}
		return complex(list[i*MatrixWidth+lane], 0)
	})
}

func unpacked(k int, v []float64) []float64 {
	m := make([]float64, k*k*entrySize)
	Unpack(k, m, v, v, 3, -2)
	return m
}

func eachOrder(t *testing.T, f func(r source, k int) []float64) {
	t.Helper()
	for _, k := range []int{1, 2, 3, 4, 7} {
		twins(t, func(r source) []float64 { return f(r, k) })
	}
}

func TestProductsAndFactors(t *testing.T) {
	eachOrder(t, func(r source, k int) []float64 {
		a, b, product, adjoint := r.vector(k*k*entrySize), r.vector(k*k*entrySize), r.vector(k*k*entrySize), r.vector(k*k*entrySize)
		Product(k, product, a, b)
		Adjoint(k, adjoint, a)
		require.InDeltaSlice(t, productOf(k, a, b), product, 1e-13)
		require.Equal(t, adjointOf(k, a), adjoint)

		base, packed, square := r.vector(k*k*MatrixWidth), r.vector(k*k*MatrixWidth), productOf(k, a, a)
		PackProduct(k, packed, base, a, a, 2, 3)
		require.InDeltaSlice(t, along(scaled(unpacked(k, base), 2), square, 3), unpacked(k, packed), 1e-12)

		factor := slices.Clone(square)
		require.True(t, Cholesky(k, factor))
		require.InDeltaSlice(t, square, productOf(k, factor, factor), 1e-12)
		square[(k*k-1)*entrySize+6] = 0
		require.False(t, Cholesky(k, square))
		return slices.Concat(product, packed, factor)
	})
}

// Rotating a and b alike keeps a^H b, and leaves the rows of a orthogonal.
func TestSweep(t *testing.T) {
	eachOrder(t, func(r source, k int) []float64 {
		a, b, norms := r.vector(k*k*entrySize), r.vector(k*k*entrySize), make([]float64, k*MatrixWidth)
		cross := func() []float64 { return productOf(k, adjointOf(k, a), adjointOf(k, b)) }
		before, alone := cross(), slices.Clone(a)
		first := Sweep(k, a, b, norms)
		require.Equal(t, []float64{first}, []float64{Sweep(k, alone, nil, norms)})
		require.Equal(t, a, alone)
		rotated := slices.Concat(a, b, norms, []float64{first})
		for range 8 {
			Sweep(k, a, b, norms)
		}
		require.InDeltaSlice(t, before, cross(), 1e-12)
		require.InDeltaSlice(t, diagonalOf(k, norms), productOf(k, a, a), 1e-12)
		return rotated
	})
}

func TestNormalizeAndClip(t *testing.T) {
	eachOrder(t, func(r source, k int) []float64 {
		m, norms := r.vector(k*k*entrySize), make([]float64, k*MatrixWidth)
		for i := range norms {
			norms[i] = 0.1 + 9*r.Float64()
		}
		byRows := func(factor func(norm float64) float64) []float64 {
			return matrixOf(k, func(i, j, lane int) complex128 {
				return entry(m, i*k+j, lane) * complex(factor(norms[i*MatrixWidth+lane]), 0)
			})
		}
		clipped := slices.Clone(m)
		Clip(k, clipped, norms, 1, 0.5, 3)
		require.InDeltaSlice(t, byRows(func(n float64) float64 { return max(min(max(n-1, 0.5), 3)-(n-1), -3) / n }), clipped, 1e-12)

		want := byRows(func(n float64) float64 { return math.Pow(n, -0.25) })
		lambda, quotient, v := make([]float64, k*k*MatrixWidth), make([]float64, k*k*MatrixWidth), r.vector(k*k*MatrixWidth)
		Normalize(k, lambda, quotient, m, norms)
		require.InDeltaSlice(t, want, m, 1e-12)
		require.InDeltaSlice(t, diagonalOf(k, norms), unpacked(k, lambda), 1e-14)
		Times(quotient, quotient, v)
		l, q := unpacked(k, lambda), unpacked(k, quotient)
		require.InDeltaSlice(t, scaled(unpacked(k, v), 2), along(productOf(k, l, q), productOf(k, q, l), 1), 1e-12)
		return slices.Concat(clipped, m, lambda, quotient)
	})
}

// Spread and Sandwich give M N M for N = V + V^H, where V has the coefficients in the columns of the pivots.
func TestSandwich(t *testing.T) {
	twins(t, func(r source) []float64 {
		const k = 5
		pivots, counts, others := []int32{1, 4}, []int32{1, 3}, []int32{3, 0, 2, 4}
		coefficients, root := r.vector(len(others)*entrySize), r.vector(k*k*entrySize)
		square, v := productOf(k, root, root), make([]float64, k*k*entrySize)
		m := matrixOf(k, func(i, j, _ int) complex128 { return entry(square, i*k+j, 0) })
		for n, at := range []int{3*k + 1, 4, 2*k + 4, 4*k + 4} {
			copy(v[at*entrySize:], coefficients[n*entrySize:][:entrySize])
		}
		var metric, want []float64
		sandwich := productOf(k, productOf(k, m, along(v, adjointOf(k, v), 1)), m)
		for j := range k {
			for i := range k {
				if metric = append(metric, real(entry(m, i*k+j, 0)), imag(entry(m, i*k+j, 0))); i >= j {
					want = append(want, sandwich[(i*k+j)*entrySize:][:entrySize]...)
				}
			}
		}
		spread, got := r.vector(2*k*entrySize), r.vector(len(want))
		Spread(k, spread, metric, coefficients, others, counts)
		Sandwich(k, got, spread, metric, pivots)
		require.InDeltaSlice(t, want, got, 1e-11)
		return got
	})
}

func TestCollectAndAddStrip(t *testing.T) {
	twins(t, func(r source) []float64 {
		const w = MatrixWidth
		in, values, sums, matrix := r.vector(3*w), r.vector(3), make([]float64, 2*w), r.vector(9)
		Collect(sums, in, values, []int32{2 * w, 0, 0, w, w, w})
		require.InDeltaSlice(t, slices.Concat(scaled(in[2*w:], values[0]), along(scaled(in[:w], values[1]), in[w:2*w], values[2])), sums, 1e-14)
		want := slices.Concat(along(matrix[:4], sums[w+4:], 1), matrix[4:5], along(matrix[5:], sums[4:w], 1))
		AddStrip(matrix, sums[Width:], append([]int32{5, 0}, make([]int32, Lookahead)...), 2)
		require.Equal(t, want, matrix)
		return slices.Concat(sums, matrix)
	})
}
