// Package lanes does the arithmetic of cones several at a time, one in each lane of a vector register. Most of it is written
// by internal/num/asmgen, which has the equations.
//
// Four small cones of one dimension d are a pack. A vector over packs holds row r of lane l of pack p at (p*d + r)*4 + l.
// The length of every vector is a multiple of 4. In the kernels on plain vectors, out may be one of the inputs.
//
// Matrices come eight at a time, all of one order k. A matrix is k*k entries by rows, and an entry is eight real parts and
// then eight imaginary parts. A packed Hermitian matrix is k*k rows of eight, in the packing of package backend.
//
// A slice that is too short is a fault of the caller, and panics. But indices are trusted to lie within their vectors.
package lanes

import "math"

const (
	// Width is the number of small cones in a pack. Their kernels wait for memory, so more lanes would gain nothing.
	Width = 4
	// MatrixWidth is the number of matrices in a pack.
	MatrixWidth = 8
	// Lookahead is how many more offsets AddStrip reads than it uses, to fetch the entries of its next calls.
	Lookahead = 32
	// MaxWidth is the most columns that a small cone may have.
	MaxWidth = 30
)

// Round returns the least multiple of Width that is at least n.
func Round(n int) int { return (n + Width - 1) &^ (Width - 1) }

// Pattern is the shape of a sparse matrix whose rows are those of packs. Each lane of a pack has Widths[pack] dense
// columns of Dimension rows. The matrix's values are a vector over those columns as if each were a pack, and Index
// holds the four column numbers of each.
type Pattern struct {
	Dimension int
	Widths    []int32
	Index     []int32
}

// Rows returns the length of a vector over the pattern's packs.
func (p *Pattern) Rows() int { return len(p.Widths) * p.Dimension * Width }

// Entries returns the length of the values.
func (p *Pattern) Entries() int { return len(p.Index) * p.Dimension }

// Multiply sets out = a base + M x, for a matrix of dimension 1.
func (p *Pattern) Multiply(out, base []float64, a float64, values, x []float64) {
	multiply(out, base, a, x, values, p.Index, p.Widths)
}

// Transpose adds M' rows to x, for a matrix of dimension 1.
func (p *Pattern) Transpose(x, values, rows []float64) { transpose(x, rows, values, p.Index, p.Widths) }

// AddSymmetric adds [0 M'; M 0] x to out, for a matrix of dimension 1 whose rows are the entries of x that own names.
func (p *Pattern) AddSymmetric(out, values, x []float64, own []int32) {
	symmetric(out, x, own, values, p.Index, p.Widths)
}

// Cone holds the kernels for one dimension: the half line if it is 1, else a second-order cone. W is the Nesterov-Todd
// scaling, N is the matrix of a Pattern, and a spread is finite and positive only if s and z lie inside the cones.
type Cone struct {
	Dimension int
	// ScalingRows is the number of rows of a pack's scaling.
	ScalingRows int
	// Scale sets W for s and z, and lambda = W z.
	Scale func(scaling, lambda, s, z []float64) (spread float64)
	// Divide sets out = v/W.
	Divide func(scaling, out, v []float64)
	// Residual sets f = h - s + Nu and scaledF = f/W, adds N'z to e, and returns Measure(f, z).
	Residual func(scaling, e, f, scaledF, u, h, s, z, values []float64, index, widths []int32) (largest, effect, inner float64)
	// Gram adds the inner product of columns a and b of N/W to the matrix, for each b <= a of each pack in turn, at the next
	// four offsets. Room is for the columns of one pack.
	Gram func(scaling, matrix, room []float64, offsets []int32, values []float64, index, widths []int32)
	// Condense adds (N/W)'(a t + b scaledF) to x.
	Condense func(scaling, x, t, scaledF []float64, a, b float64, values []float64, index, widths []int32)
	// Expand sets ds = weight scaledF + (N/W) dx and dz = a t - ds, and returns what Reach would.
	Expand func(scaling, ds, dz, dx, t, scaledF, lambda []float64, a, weight float64, values []float64, index, widths []int32) (primal, dual float64)
	// Reach returns the reciprocals of the longest steps from lambda along ds and along dz, or 0 if there is no limit.
	Reach func(scaling, lambda, ds, dz []float64) (primal, dual float64)
	// Correct solves lambda o (out + lambda) = mu e + weight ds o dz.
	Correct func(scaling, out, lambda, ds, dz []float64, mu, weight float64)
	// Center adds to out the t for which lambda o t is the change that moves the eigenvalues of
	// (lambda + primal ds) o (lambda + dual dz) to mu, lowering none by more than mu.
	Center func(scaling, out, lambda, ds, dz []float64, primal, dual, mu float64)
	// Move sets dz = dz/W, s = factor (s + primal (weight f + tau h + N dx)) and z = factor (z + dual dz), and then does Scale.
	Move func(scaling, lambda, s, z, dz, f, h, dx []float64, weight, tau, primal, dual, factor float64,
		values []float64, index, widths []int32) (spread float64)
	// Depth sets out, which has one row, to the least eigenvalue of h + Nu, for a pattern of dimension 1 over the cones' rows.
	// It returns the most by which that is below the floor.
	Depth func(h, out, floor, u, values []float64, index, widths []int32) (lack float64)
}

// Cones lists the dimensions that have kernels.
var Cones = [...]Cone{
	{1, 2, scale1, divide1, residual1, gram1, condense1, expand1, reach1, correct1, center1, move1, depth1},
	{3, 8, scale3, divide3, residual3, gram3, condense3, expand3, reach3, correct3, center3, move3, depth3},
	{4, 9, scale4, divide4, residual4, gram4, condense4, expand4, reach4, correct4, center4, move4, depth4},
}

// Cholesky replaces the Hermitian matrices m by their lower triangular factors, and reports whether all are positive
// definite. If they are not, m is spoilt.
func Cholesky(k int, m []float64) bool { return cholesky(k, m) <= math.MaxFloat64 }
