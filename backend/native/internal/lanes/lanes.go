// Package lanes does the arithmetic of small cones four at a time, one in each lane of a vector register.
//
// Four cones of one dimension d are a pack. A vector over packs holds row r of lane l of pack p at (p*d + r)*4 + l.
// The length of every vector is a multiple of 4. In the kernels on plain vectors, out may be one of the inputs.
// A slice of the wrong length is a fault of the caller, and panics.
package lanes

//go:generate go run ./gen

// Width is the number of cones in a pack.
const Width = 4

// Round returns the least multiple of Width that is at least n.
func Round(n int) int { return (n + Width - 1) &^ (Width - 1) }

// Cone holds the kernels for one dimension: the half line if it is 1, else a second-order cone. The equations are in
// gen/cones.go. No output may overlap an input.
type Cone struct {
	Dimension int
	// ScalingRows is the number of rows of a pack's scaling.
	ScalingRows int
	// Scale sets the Nesterov-Todd scaling W of s and z, and lambda = W z. Its result is finite and positive only
	// if both lie inside the cones.
	Scale func(lambda, scaling, s, z []float64) float64
	// Divide sets out = v/W.
	Divide func(out, scaling, v []float64)
	// Reach returns the reciprocals of the longest steps from lambda along ds and along dz, or 0 if there is no limit.
	Reach func(lambda, scaling, ds, dz []float64) (primal, dual float64)
	// Correct solves lambda o (out + lambda) = target e + weight ds o dz.
	Correct func(out, lambda, scaling, ds, dz []float64, target, weight float64)
	// Center solves lambda o out = the change that moves the eigenvalues of (lambda + primal ds) o (lambda + dual dz)
	// into [low, high], lowering none by more than high.
	Center func(out, lambda, scaling, ds, dz []float64, primal, dual, low, high float64)
}

// Cones lists the dimensions that have kernels.
var Cones = [...]Cone{
	{1, 2, scale1, divide1, reach1, correct1, center1},
	{3, 8, scale3, divide3, reach3, correct3, center3},
	{4, 9, scale4, divide4, reach4, correct4, center4},
}

func need(v []float64, length int) {
	if len(v) != length {
		panic("lanes: a vector has the wrong length")
	}
}

// larger and smaller return b if either is NaN, as the instructions do.
func larger(a, b float64) float64 {
	if a > b {
		return a
	}
	return b
}

func smaller(a, b float64) float64 {
	if a < b {
		return a
	}
	return b
}
