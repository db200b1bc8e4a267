package lanes

import "math"

// This file holds the kernels on complex matrices, four of one order k at a time. A matrix is k*k entries by rows. A
// packed Hermitian matrix is a vector of k*k rows in the packing of package backend.

// Complex is one entry of four matrices.
type Complex struct{ Re, Im [Width]float64 }

func needMatrix(m []Complex, entries int) {
	if len(m) < entries || entries < 1 {
		panic("lanes: a matrix is too short")
	}
}

// Unpack sets m to the packed matrix v.
func Unpack(m []Complex, v []float64, k int) {
	needMatrix(m, k*k)
	need(v, k*k*Width)
	if accelerated {
		unpackAVX(m, v, k)
	} else {
		unpackGo(m, v, k)
	}
}

func unpackGo(m []Complex, v []float64, k int) {
	for j := range k {
		m[j*k+j] = Complex{Re: [Width]float64(v)}
		v = v[Width:]
		for i := j + 1; i < k; i++ {
			below, above := &m[i*k+j], &m[j*k+i]
			for l := range Width {
				re, im := v[l]*(1/math.Sqrt2), v[Width+l]*(1/math.Sqrt2)
				below.Re[l], below.Im[l], above.Re[l], above.Im[l] = re, im, re, -im
			}
			v = v[2*Width:]
		}
	}
}

// Adjoint sets out to the conjugate transpose of m.
func Adjoint(out, m []Complex, k int) {
	needMatrix(out, k*k)
	needMatrix(m, k*k)
	if accelerated {
		adjointAVX(out, m, k)
	} else {
		adjointGo(out, m, k)
	}
}

func adjointGo(out, m []Complex, k int) {
	for i := range k {
		for j := range k {
			from := &m[j*k+i]
			out[i*k+j] = Complex{from.Re, [Width]float64{-from.Im[0], -from.Im[1], -from.Im[2], -from.Im[3]}}
		}
	}
}

// inner returns the sum of x times the conjugate of y.
func inner(x, y []Complex) (sum Complex) {
	y = y[:len(x)]
	for l := range Width {
		var re, im float64
		for n := range x {
			a, b := &x[n], &y[n]
			re += a.Re[l]*b.Re[l] + a.Im[l]*b.Im[l]
			im += a.Im[l]*b.Re[l] - a.Re[l]*b.Im[l]
		}
		sum.Re[l], sum.Im[l] = re, im
	}
	return sum
}

// Product sets out = a b^H.
func Product(out, a, b []Complex, k int) {
	needMatrix(out, k*k)
	needMatrix(a, k*k)
	needMatrix(b, k*k)
	if accelerated {
		productAVX(out, a, b, k)
	} else {
		productGo(out, a, b, k)
	}
}

func productGo(out, a, b []Complex, k int) {
	for i := range k {
		for j := range k {
			out[i*k+j] = inner(a[i*k:(i+1)*k], b[j*k:])
		}
	}
}

// AddPacked adds the packed lower triangle of a b^H to v. Both a and b have k rows of the given length.
func AddPacked(v []float64, a, b []Complex, k, length int) {
	need(v, k*k*Width)
	needMatrix(a, k*length)
	needMatrix(b, k*length)
	if accelerated {
		addPackedAVX(v, a, b, k, length)
	} else {
		addPackedGo(v, a, b, k, length)
	}
}

func addPackedGo(v []float64, a, b []Complex, k, length int) {
	for j := range k {
		for i := j; i < k; i++ {
			sum := inner(a[i*length:(i+1)*length], b[j*length:])
			if i == j {
				for l := range Width {
					v[l] += sum.Re[l]
				}
				v = v[Width:]
				continue
			}
			for l := range Width {
				v[l] += math.Sqrt2 * sum.Re[l]
				v[Width+l] += math.Sqrt2 * sum.Im[l]
			}
			v = v[2*Width:]
		}
	}
}

// Cholesky replaces the Hermitian matrices m by their lower triangular factors, and reports whether all four are
// positive definite. If they are not, m is spoilt.
func Cholesky(m []Complex, k int) bool {
	needMatrix(m, k*k)
	if accelerated {
		return choleskyAVX(m, k)
	}
	return choleskyGo(m, k)
}

func choleskyGo(m []Complex, k int) bool {
	for j := range k {
		row := m[j*k : j*k+j]
		sum, pivot := inner(row, row), &m[j*k+j]
		var inverse [Width]float64
		for l := range Width {
			square := pivot.Re[l] - sum.Re[l]
			if !(square > 0) {
				return false
			}
			pivot.Re[l] = math.Sqrt(square)
			inverse[l] = 1 / pivot.Re[l]
		}
		for i := j + 1; i < k; i++ {
			sum, entry := inner(m[i*k:i*k+j], row), &m[i*k+j]
			for l := range Width {
				entry.Re[l] = (entry.Re[l] - sum.Re[l]) * inverse[l]
				entry.Im[l] = (entry.Im[l] - sum.Im[l]) * inverse[l]
			}
			m[j*k+i] = Complex{}
		}
	}
	return true
}

// Sweep is one sweep of the one-sided Jacobi method: it rotates each pair of rows of a to be orthogonal, and those of
// b alike. It keeps norms, the squared norms of the rows of a, up to date, and returns the largest squared cosine that
// it met between two rows.
//
// For rows x and y with g = x y^H and d = (|y|^2 - |x|^2)/2, the rotation is x, y = c (x - t g y), c (y + t conj(g) x)
// with t = 1/(d + sign(d) sqrt(d^2 + |g|^2)) and c = 1/sqrt(1 + t^2 |g|^2).
func Sweep(a, b []Complex, norms []float64, k int) float64 {
	needMatrix(a, k*k)
	needMatrix(b, k*k)
	need(norms, k*Width)
	if accelerated {
		return sweepAVX(a, b, norms, k)
	}
	return sweepGo(a, b, norms, k)
}

// tiny keeps the rotation of two orthogonal rows of one length defined.
const tiny = 0x1p-900

func sweepGo(a, b []Complex, norms []float64, k int) (worst float64) {
	for i := range k {
		sum := inner(a[i*k:(i+1)*k], a[i*k:])
		copy(norms[i*Width:], sum.Re[:])
	}
	// Pairs with one sum of indices share no row, so their rotations overlap in the processor.
	for total := 1; total <= 2*k-3; total++ {
		for i, j := (total-1)/2, total/2+1; i >= 0 && j < k; i, j = i-1, j+1 {
			g := inner(a[i*k:(i+1)*k], a[j*k:])
			for l := range Width {
				x, y := &norms[i*Width+l], &norms[j*Width+l]
				square, d := g.Re[l]*g.Re[l]+g.Im[l]*g.Im[l], (*y-*x)/2
				worst = larger(square/(*x**y), worst)
				t := 1 / (d + math.Copysign(math.Sqrt(d*d+square+tiny), d))
				c := 1 / math.Sqrt(1+t*square*t)
				*x, *y = *x-t*square, *y+t*square
				rotate(a[i*k:(i+1)*k], a[j*k:], l, c, c*t*g.Re[l], c*t*g.Im[l])
				rotate(b[i*k:(i+1)*k], b[j*k:], l, c, c*t*g.Re[l], c*t*g.Im[l])
			}
		}
	}
	return worst
}

func rotate(x, y []Complex, l int, c, re, im float64) {
	y = y[:len(x)]
	for n := range x {
		xr, xi, yr, yi := x[n].Re[l], x[n].Im[l], y[n].Re[l], y[n].Im[l]
		x[n].Re[l], x[n].Im[l] = c*xr-re*yr+im*yi, c*xi-re*yi-im*yr
		y[n].Re[l], y[n].Im[l] = c*yr+re*xr+im*xi, c*yi+re*xi-im*xr
	}
}
