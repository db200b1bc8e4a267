// Package decimal keeps the numbers that people typed intact through a change of units.
package decimal

import (
	"math"
	"strconv"
)

// Undo returns an x with forward(x) == y, given an estimate that rounding has disturbed. It prefers a short decimal, so
// that a value of up to 15 digits comes back exactly from a conversion. Failing that, it returns the estimate.
func Undo(estimate, y float64, forward func(x float64) float64) float64 {
	if estimate == 0 || math.IsInf(estimate, 0) || math.IsNaN(estimate) {
		return estimate
	}
	var buffer [32]byte
	for _, digits := range [...]int{9, 15} {
		x, err := strconv.ParseFloat(string(strconv.AppendFloat(buffer[:0], estimate, 'e', digits-1, 64)), 64)
		if err == nil && forward(x) == y {
			return x
		}
	}
	for _, x := range [...]float64{estimate, math.Nextafter(estimate, 0), math.Nextafter(estimate, 2*estimate)} {
		if forward(x) == y {
			return x
		}
	}
	return estimate
}

// Append appends the shortest text that reads back as x, with an exponent only if x is tiny or huge.
func Append(text []byte, x float64) []byte {
	switch size := math.Abs(x); {
	case math.IsInf(x, 1):
		return append(text, "Inf"...)
	case size == 0 || size >= 1e-5 && size < 1e16:
		return strconv.AppendFloat(text, x, 'f', -1, 64)
	default:
		return strconv.AppendFloat(text, x, 'g', -1, 64)
	}
}
