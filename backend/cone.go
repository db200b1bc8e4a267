package backend

import (
	"math"
	"slices"
)

// This file decides membership of cones in floating point, erring on the side of "outside".
//
// A Cholesky factorisation that runs to completion on a Hermitian matrix M of order k is exact for some M + E with
// |E[i,j]| <= gamma sqrt(M[i,i] M[j,j]), gamma being a small multiple of k times the unit roundoff. So if it completes
// on M with its diagonal shrunk by the factor 1 - k gamma, then M is positive semidefinite.

// roundoff is the spacing of floating-point numbers at 1, twice the largest relative error of one operation.
const roundoff = 0x1p-52

type coneKind int

const (
	secondOrder coneKind = iota
	realMatrix
	hermitianMatrix
)

// cone is one of the cones that take more than a row.
type cone struct {
	kind       coneKind
	order      int
	start, end int // its rows
}

// outside calls found for each second-order or matrix cone that does not certainly hold its part of v, with the shift
// that would bring it in.
func (c Cones) outside(v []float64, found func(c cone, shift float64)) {
	start := c.Zero + c.Nonnegative
	for _, k := range c.SecondOrder {
		if part := v[start : start+k]; !plainlyInside(part) {
			if shift := secondOrderShift(part); shift > 0 {
				found(cone{secondOrder, k, start, start + k}, shift)
			}
		}
		start += k
	}
	var tester coneTester
	for kind, orders := range [...][]int{realMatrix: c.PSD, hermitianMatrix: c.Hermitian} {
		for _, k := range orders {
			block := cone{coneKind(kind), k, start, start + [...]int{realMatrix: k * (k + 1) / 2, hermitianMatrix: k * k}[kind]}
			if shift := tester.shift(block, v[start:block.end]); shift > 0 {
				found(block, shift)
			}
			start = block.end
		}
	}
}

// diagonal yields the places in the cone's rows where its identity element is 1.
func (c cone) diagonal(yield func(int) bool) {
	if c.kind == secondOrder {
		yield(0)
		return
	}
	for j, at := 0, 0; j < c.order && yield(at); j++ {
		below := c.order - j - 1
		if c.kind == hermitianMatrix {
			below *= 2
		}
		at += 1 + below
	}
}

// coneTester holds the workspace of the membership tests.
type coneTester struct{ factor []complex128 }

// shift returns a t >= 0 such that v + t e lies in a matrix cone, e being its identity, even after rounding that sum.
// It is 0 for a point well inside, and otherwise at most about twice the least such t.
func (t *coneTester) shift(c cone, v []float64) float64 {
	largest := largestMagnitude(v)
	if largest == 0 || t.definite(c, v, largest, 0) {
		return 0
	}
	// A shift of 2k times the largest entry makes the matrix diagonally dominant. Bisect on the exponent below that.
	top := 2 * float64(c.order)
	low, high := -64, 0
	for high-low > 1 {
		if middle := (low + high) / 2; t.definite(c, v, largest, math.Ldexp(top, middle)) {
			high = middle
		} else {
			low = middle
		}
	}
	return largest * math.Ldexp(top, high)
}

// secondOrderShift is shift for a second-order cone.
func secondOrderShift(v []float64) float64 {
	largest := largestMagnitude(v)
	if largest == 0 {
		return 0
	}
	sum := 0.0
	for _, x := range v[1:] {
		sum += (x / largest) * (x / largest)
	}
	if excess := largest*math.Sqrt(sum)*(1+float64(len(v)+4)*roundoff) - v[0]; excess > 0 {
		return excess + 2*roundoff*largest
	}
	return 0
}

// plainlyInside is a quick test that most points inside a second-order cone pass. It declines where squares could leave the
// range of the numbers.
func plainlyInside(v []float64) bool {
	squares := 0.0
	for _, x := range v[1:] {
		squares += x * x
	}
	return v[0] > 1e-100 && v[0] < 1e100 && squares*(1+float64(2*len(v)+8)*roundoff) < v[0]*v[0]
}

// definite reports whether v/scale + shift I is certainly positive definite.
func (t *coneTester) definite(c cone, v []float64, scale, shift float64) bool {
	k := c.order
	if len(t.factor) < k*k {
		t.factor = make([]complex128, k*k)
	}
	shrink := 1 - 2*float64(k*(k+8))*roundoff
	offDiagonal := 1 / (math.Sqrt2 * scale)
	at := 0
	for j := range k {
		row := t.factor[j*k : j*k+j]
		// The entry and the shift may cancel, so their own rounding is allowed for apart.
		pivot := (v[at]/scale+shift)*shrink - 4*roundoff*shift
		at++
		for _, l := range row {
			pivot -= real(l)*real(l) + imag(l)*imag(l)
		}
		if !(pivot > 1e-200) {
			return false
		}
		inverse := 1 / math.Sqrt(pivot)
		for i := j + 1; i < k; i++ {
			entry := complex(v[at]*offDiagonal, 0)
			at++
			if c.kind == hermitianMatrix {
				entry = complex(real(entry), v[at]*offDiagonal)
				at++
			}
			for n, l := range t.factor[i*k : i*k+j] {
				entry -= l * complex(real(row[n]), -imag(row[n]))
			}
			t.factor[i*k+j] = complex(real(entry)*inverse, imag(entry)*inverse)
		}
	}
	return true
}

// intoDualCone returns z if it certainly lies in the dual cone, and otherwise a copy that does.
func intoDualCone(cones Cones, z []float64) []float64 {
	moved := z
	raise := func(i int, by float64) {
		if &moved[0] == &z[0] {
			moved = slices.Clone(z)
		}
		moved[i] += by
	}
	for i, v := range z[cones.Zero:][:cones.Nonnegative] {
		if v < 0 {
			raise(cones.Zero+i, -v)
		}
	}
	cones.outside(z, func(c cone, shift float64) {
		for at := range c.diagonal {
			raise(c.start+at, shift)
		}
	})
	return moved
}
