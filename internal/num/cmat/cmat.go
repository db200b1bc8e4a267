// Package cmat is arithmetic on complex matrices of a few rows, for which gonum has no factorisation.
package cmat

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"
)

// Matrix is a list of rows.
type Matrix = [][]complex128

// New returns a matrix of zeros.
func New(rows, columns int) Matrix { return zeros[complex128](rows, columns) }

// Scalar lets some functions serve the magnitudes of a matrix too.
type Scalar interface{ float64 | complex128 }

func zeros[T Scalar](rows, columns int) [][]T {
	m, entries := make([][]T, rows), make([]T, rows*columns)
	for i := range m {
		m[i] = entries[i*columns : (i+1)*columns : (i+1)*columns]
	}
	return m
}

// Abs returns the magnitudes of the entries of a, which has at least one row.
func Abs(a Matrix) [][]float64 {
	m := zeros[float64](len(a), len(a[0]))
	for i, row := range a {
		for j, x := range row {
			m[i][j] = Norm([]complex128{x})
		}
	}
	return m
}

// Sum returns that of the entries' magnitudes, or a little more.
func Sum(x []complex128) (sum float64) {
	for _, v := range x {
		sum += math.Abs(real(v)) + math.Abs(imag(v))
	}
	return sum
}

// Of returns the square matrix with the given entries.
func Of(n int, entry func(i, j int) complex128) Matrix {
	m := New(n, n)
	for i, row := range m {
		for j := range row {
			row[j] = entry(i, j)
		}
	}
	return m
}

// Uniform returns the square matrix with one value on its diagonal and another elsewhere.
func Uniform(n int, diagonal, elsewhere complex128) Matrix {
	return Of(n, func(i, j int) complex128 {
		if i == j {
			return diagonal
		}
		return elsewhere
	})
}

// Product returns ab. The matrix b has at least one row.
func Product[T Scalar](a, b [][]T) [][]T {
	m := zeros[T](len(a), len(b[0]))
	for i, row := range a {
		for k, x := range row {
			AddTo(m[i], x, b[k])
		}
	}
	return m
}

// AccurateProduct returns ab as if it had been summed in twice the precision and then rounded (Ogita, Rump and Oishi, "Accurate sum and
// dot product", 2005).
func AccurateProduct(a, b Matrix) Matrix {
	m := New(len(a), len(b[0]))
	for i, row := range a {
		for j := range m[i] {
			var sum, lost [2]float64
			add := func(part int, x, y float64) {
				product := float64(x * y)
				total := sum[part] + product
				taken := total - sum[part]
				sum[part], lost[part] = total, lost[part]+((sum[part]-(total-taken))+(product-taken)+math.FMA(x, y, -product))
			}
			for k, x := range row {
				if y := b[k][j]; x != 0 && y != 0 {
					add(0, real(x), real(y))
					add(0, -imag(x), imag(y))
					add(1, real(x), imag(y))
					add(1, imag(x), real(y))
				}
			}
			m[i][j] = complex(sum[0]+lost[0], sum[1]+lost[1])
		}
	}
	return m
}

// AddTo adds factor times x to y.
func AddTo[T Scalar](y []T, factor T, x []T) {
	for j, v := range x {
		y[j] += factor * v
	}
}

// Inverse returns the inverse of a, or nil if it has none.
func Inverse(a Matrix) Matrix {
	x := Uniform(len(a), 1, 0)
	if !Solve(Of(len(a), func(i, j int) complex128 { return a[i][j] }), x) {
		return nil
	}
	return x
}

// Solve replaces b with the solution of ax = b, by elimination with partial pivoting, and destroys a. It reports whether
// the solution is finite.
func Solve(a, b Matrix) bool {
	for k := range a {
		best := k
		for i := k + 1; i < len(a); i++ {
			if cmplx.Abs(a[i][k]) > cmplx.Abs(a[best][k]) {
				best = i
			}
		}
		a[k], a[best], b[k], b[best] = a[best], a[k], b[best], b[k]
		for i := k + 1; i < len(a); i++ {
			if a[i][k] != 0 {
				factor := -a[i][k] / a[k][k]
				AddTo(a[i][k:], factor, a[k][k:])
				AddTo(b[i], factor, b[k])
			}
		}
	}
	for k := len(a) - 1; k >= 0; k-- {
		for i := k + 1; i < len(a); i++ {
			AddTo(b[k], -a[k][i], b[i])
		}
		for j := range b[k] {
			if b[k][j] /= a[k][k]; b[k][j]*0 != 0 {
				return false
			}
		}
	}
	return true
}

// Eliminate returns a without row and column k, by Kron's reduction.
func Eliminate(a Matrix, k int) Matrix {
	return Of(len(a)-1, func(i, j int) complex128 {
		i, j = skip(i, k), skip(j, k)
		return a[i][j] - a[i][k]*a[k][j]/a[k][k]
	})
}

// Without returns a without row and column k.
func Without(a Matrix, k int) Matrix {
	return Of(len(a)-1, func(i, j int) complex128 { return a[skip(i, k)][skip(j, k)] })
}

func skip(i, k int) int {
	if i >= k {
		return i + 1
	}
	return i
}

// Scaled returns a multiple of a square matrix.
func Scaled(factor complex128, a Matrix) Matrix {
	return Of(len(a), func(i, j int) complex128 { return factor * a[i][j] })
}

// Columns returns some columns of a, in the memory of a.
func Columns[T Scalar](a [][]T, from, to int) [][]T {
	m := make([][]T, len(a))
	for i, row := range a {
		m[i] = row[from:to:to]
	}
	return m
}

// Norm returns the root of the sum of the entries' squared magnitudes.
func Norm(a ...[]complex128) float64 {
	sum := 0.0
	for _, row := range a {
		for _, x := range row {
			sum += real(x)*real(x) + imag(x)*imag(x)
		}
	}
	return math.Sqrt(sum)
}

// Along returns the sum of x times the conjugates of unit.
func Along(x, unit []complex128) (sum complex128) {
	for j, u := range unit {
		sum += x[j] * cmplx.Conj(u)
	}
	return sum
}

// Factor returns b and w, with a = bw and the rows of w orthonormal, by the method of Gram and Schmidt with pivoting. It
// stops when no row has more than that share of the norm of a left, so w has as many rows as the rank of a.
func Factor(a Matrix, negligible float64) (b, w Matrix) {
	left, b, least := New(len(a), len(a[0])), New(len(a), len(a)), negligible*Norm(a...)
	for i, row := range a {
		copy(left[i], row)
	}
	for len(w) < min(len(a), len(a[0])) {
		next := slices.Clone(slices.MaxFunc(left, func(x, y []complex128) int { return cmp.Compare(Norm(x), Norm(y)) }))
		if !(Norm(next) > least) {
			break
		}
		for _, unit := range w { // a second time, for orthogonality
			AddTo(next, -Along(next, unit), unit)
		}
		unit := make([]complex128, len(next))
		AddTo(unit, complex(1/Norm(next), 0), next)
		for i, row := range left {
			b[i][len(w)] = Along(row, unit)
			AddTo(row, -b[i][len(w)], unit)
		}
		w = append(w, unit)
	}
	return Columns(b, 0, len(w)), w
}
