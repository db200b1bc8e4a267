// Package lockstep does the arithmetic of an interior-point iteration on four problems of one pattern, one in each lane of a
// vector register. Every index then holds for all lanes, so nothing is gathered or scattered, and no lane sees another. Most
// of it is written by internal/num/asmgen. The notation is that of package lanes.
//
// A vector holds entry i of lane l at i*Width + l, and an index is i*Width. Indices are trusted to lie within their vectors.
// A result that is a Row is added to, or raised, and not set.
package lockstep

import (
	"github.com/coneflow/coneflow/backend/native/internal/lanes"
	"github.com/coneflow/coneflow/internal/num/dense"
)

const (
	// Width is the number of problems. With eight, those of a hundred buses would outgrow the second-level cache.
	Width = 4
	// MaxWidth is the most columns that a cone may have.
	MaxWidth = lanes.MaxWidth
)

// Row has a number for each problem.
type Row [Width]float64

// Zeros returns a vector of n entries.
func Zeros(n int) []float64 { return dense.Zeros(n * Width) }

// Pattern is the shape of a sparse matrix whose rows come in runs of Dimension. Run k has Widths[k] dense columns, which are
// the next of Index. Offsets are the places in a factor of what the runs add to it.
type Pattern struct {
	Dimension              int
	Widths, Index, Offsets []int32
}

// Matrix is some rows of the matrix [P A'; A 0], as a Pattern of dimension 1 with an offset for each entry.
type Matrix struct {
	*Pattern
	Values []float64
}

// ApplyRows takes the rows to be those of A, from the given entry of a point on. It subtracts [0 A'; A 0] u from e, and
// writes A into the factor.
func (m *Matrix) ApplyRows(first int, e, u, factor []float64) {
	var form Row
	equations(u[first*Width:], e[first*Width:], e, u, factor, m.Offsets, m.Values, m.Index, m.Widths, form[:])
}

// ApplyCost takes the rows to be the first of P, with both triangles. It subtracts Pu from e, writes P into the factor, and
// adds u'Pu to form.
func (m *Matrix) ApplyCost(e, u, factor []float64, form *Row) {
	quadratic(u[:len(m.Widths)*Width], e, e, u, factor, m.Offsets, m.Values, m.Index, m.Widths, form[:])
}

// Residuals are the largest of some residuals r, and with their multipliers z the sum of |r z| and r'z.
type Residuals struct{ Largest, Worth, Inner Row }

// Steps has a number for the primal and one for the dual.
type Steps struct{ Primal, Dual Row }

// Cones is the half lines, or the second-order cones of one dimension, with the matrix N for which s = h + Nx. Its Offsets
// are those of each pair of columns b <= a of each cone in turn.
type Cones struct {
	*Pattern
	Values []float64
	// Iterate holds the s, z and ds of each cone in turn.
	Iterate []float64

	kernels *kernels
	work    []float64 // of each cone: its scaling, lambda, the residual f = h + Nx - s, and t, which ends as dz
	room    []float64
}

type kernels struct {
	scalingRows int
	enter       func(work, iterate, u, values []float64, index, widths []int32)
	advance     func(work, iterate, e, side, primal, dual, values []float64, index, widths []int32, gap, largest, worth, inner []float64)
	gram        func(work, matrix, room []float64, offsets []int32, values []float64, index, widths []int32)
	predict     func(work, dx, values []float64, index, widths []int32, primal, dual, slope, curvature []float64)
	correct     func(work, side, mu, weight, values []float64, index, widths []int32)
	center      func(work, dx, side, values []float64, index, widths []int32, primal, dual, mu []float64)
	expand      func(work, iterate, dx, values []float64, index, widths []int32, primal, dual []float64)
}

var kernelsOf = [...]kernels{
	1: {2, enter1, advance1, gram1, predict1, correct1, center1, expand1},
	3: {8, enter3, advance3, gram3, predict3, correct3, center3, expand3},
	4: {9, enter4, advance4, gram4, predict4, correct4, center4, expand4},
}

// IterateRows returns the entries of the Iterate of such cones.
func (p *Pattern) IterateRows() int { return 3 * p.Dimension * len(p.Widths) }

// NewCones gives cones of dimension 1, 3 or 4 the rest of their memory.
func NewCones(p *Pattern, iterate []float64) *Cones {
	d, k := p.Dimension, &kernelsOf[p.Dimension]
	return &Cones{
		Pattern: p, Values: Zeros(d * len(p.Index)), Iterate: iterate[:p.IterateRows()*Width],
		kernels: k, work: Zeros((k.scalingRows + 3*d) * len(p.Widths)), room: Zeros(MaxWidth * 4),
	}
}

// Reset forgets a cone's direction, and returns the place for its h, which is 0. Once all have theirs, call Enter.
func (c *Cones) Reset(cone int) (h []float64) {
	rows := c.kernels.scalingRows + 3*c.Dimension
	rest := c.work[((cone+1)*rows-2*c.Dimension)*Width:][:2*c.Dimension*Width]
	clear(rest)
	return rest[:c.Dimension*Width]
}

// Enter turns h into the residual f at the point u.
func (c *Cones) Enter(u []float64) {
	c.kernels.enter(c.work, c.Iterate, u, c.Values, c.Index, c.Widths)
}

// Advance takes a step in s and z, and scales them. It adds N'z to e and (N/W)'(lambda + f/W) to side, and measures s'z and f.
func (c *Cones) Advance(e, side []float64, by *Steps, gap *Row, f *Residuals) {
	c.kernels.advance(c.work, c.Iterate, e, side, by.Primal[:], by.Dual[:], c.Values, c.Index, c.Widths, gap[:], f.Largest[:], f.Worth[:], f.Inner[:])
}

// AddHessian adds (N/W)'(N/W) to a factor.
func (c *Cones) AddHessian(factor []float64) {
	c.kernels.gram(c.work, factor, c.room, c.Offsets, c.Values, c.Index, c.Widths)
}

// Predict completes the direction with ds + dz = -lambda from its dx. It measures the reciprocals of the longest steps,
// lambda'ds and ds'dz.
func (c *Cones) Predict(dx []float64, limits *Steps, slope, curvature *Row) {
	c.kernels.predict(c.work, dx, c.Values, c.Index, c.Widths, limits.Primal[:], limits.Dual[:], slope[:], curvature[:])
}

// Correct solves lambda o (t + lambda) = mu e + weight ds o dz for the prediction, and adds (N/W)'(t + lambda) to side.
func (c *Cones) Correct(side []float64, mu, weight *Row) {
	c.kernels.correct(c.work, side, mu[:], weight[:], c.Values, c.Index, c.Widths)
}

// Center completes the direction with ds + dz = t from its dx. It adds to t what moves the eigenvalues of s o z after a trial
// step towards mu, and adds (N/W)' times that to side.
func (c *Cones) Center(dx, side []float64, trial *Steps, mu *Row) {
	c.kernels.center(c.work, dx, side, c.Values, c.Index, c.Widths, trial.Primal[:], trial.Dual[:], mu[:])
}

// Expand completes the direction with ds + dz = t from its dx, for Advance, and measures the reciprocals of the longest steps.
func (c *Cones) Expand(dx []float64, limits *Steps) {
	c.kernels.expand(c.work, c.Iterate, dx, c.Values, c.Index, c.Widths, limits.Primal[:], limits.Dual[:])
}
