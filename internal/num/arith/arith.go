// Package arith holds the scalar arithmetic that many packages need. Its complex functions skip the guards against overflow
// of package cmplx, which per-unit values do not need.
package arith

import (
	"math"
	"math/cmplx"
)

// Norm returns |c|^2.
func Norm(c complex128) float64 { return real(c)*real(c) + imag(c)*imag(c) }

// Dot returns Re(conj(a) b).
func Dot(a, b complex128) float64 { return real(a)*real(b) + imag(a)*imag(b) }

// Inner returns the sum of Dot over two vectors of one length.
func Inner(a, b []complex128) (sum float64) {
	for i, x := range a[:len(b)] {
		sum += Dot(x, b[i])
	}
	return sum
}

// Times returns s c.
func Times(s float64, c complex128) complex128 { return complex(s*real(c), s*imag(c)) }

// Inverse returns 1/c.
func Inverse(c complex128) complex128 { return Times(1/Norm(c), cmplx.Conj(c)) }

// Principal returns the angle that equals a up to whole turns and lies within half a turn of 0.
func Principal(a float64) float64 { return math.Remainder(a, 2*math.Pi) }

// Finite reports whether v is neither infinite nor NaN.
func Finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// IfFinite returns v, or nil if it is not finite.
func IfFinite(v float64) *float64 {
	if !Finite(v) {
		return nil
	}
	return &v
}
