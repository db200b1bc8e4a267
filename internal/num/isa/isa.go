// Package isa says which vector instructions the kernels use. The build tag purego leaves all assembly out.
package isa

// Set is a family of kernels. Those in assembly agree to the last bit, and with those in Go up to rounding.
type Set int

// The sets. A processor that has one has all before it.
const (
	Scalar Set = iota // Go
	Vector            // AVX2 with FMA, or NEON
	Wide              // AVX-512 for the kernels of eight lanes
)

// Level is the set in use. Only tests may change it, and only downwards.
var Level = best()

// Each makes each set that this processor has the one in use, from Scalar up, for a test.
func Each(yield func(Set) bool) {
	defer func(was Set) { Level = was }(Level)
	for Level = Scalar; Level <= best() && yield(Level); Level++ {
	}
}
