// Package backend is the contract between cone programs and their solvers, and the judge of what a solver returns.
//
// A [Problem] and its dual are
//
//	minimise   x'Px/2 + c'x + offset        maximise   -x'Px/2 - b'z + offset
//	subject to Ax + s = b, s in K           subject to Px + c + A'z = 0, z in K*
//
// where K is the product of the cones in [Cones]. K* is the same product, except that z is free where s must be zero.
// The optimum therefore changes by -z[i] for each unit added to b[i].
//
// A [Solver] returns an [Answer], which is only a point and a claim. [Assess] recomputes the residuals, the status and
// a certified lower bound from that point, and [Solve] does both with fallback among solvers.
package backend

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/coneflow/coneflow/internal/num/arith"
)

// Problem is a cone program in standard form, with len(C) variables and len(B) rows. Solvers do not change it.
type Problem struct {
	P      Matrix // upper triangle of a positive semidefinite matrix; the zero value is no quadratic term
	C      []float64
	Offset float64
	A      Matrix
	B      []float64
	Cones  Cones
	// Lower and Upper, if not nil, are a box known to hold the points of interest, such as an optimum. They are not
	// constraints: they turn an approximate dual point into a proof about every feasible point in the box. Entries may
	// be infinite, but a proof needs luck where they are.
	Lower, Upper []float64
	// Guess, if not nil, is a typical x. It need not be feasible, and a solver may ignore it.
	Guess []float64
	// Blocks, if not nil, gives each variable and then each zero row a label, from 0 and below len(Blocks). It says
	// that those with one label belong together, as the unknowns of one mesh node do, and a solver may ignore it.
	// The native solver is fastest when no label is used more than four times.
	Blocks []int
	// Rounding, if not nil, bounds for each row how far its slack b - Ax may be from the one that was meant, anywhere in
	// the box, through rounding in the making of the row. Proofs allow for it, and solvers ignore it.
	Rounding []float64
	// Copies, if above 1, says that the problem stacks so many like ones, coupled by a few rows. A solver may ignore it.
	Copies int
}

// Matrix is sparse and stored by rows: row i has Value[k] in column Column[k], for Start[i] <= k < Start[i+1].
// Columns increase within a row.
type Matrix struct {
	Start  []int
	Column []int
	Value  []float64
}

// NewMatrix returns the matrix with the given dense rows, for problems small enough to write out.
func NewMatrix(rows ...[]float64) Matrix {
	m := Matrix{Start: []int{0}}
	for _, row := range rows {
		for j, v := range row {
			if v != 0 {
				m.Column, m.Value = append(m.Column, j), append(m.Value, v)
			}
		}
		m.Start = append(m.Start, len(m.Column))
	}
	return m
}

// Rows returns the number of rows.
func (m Matrix) Rows() int { return max(len(m.Start)-1, 0) }

// Row returns the columns and values of row i, sharing memory with m.
func (m Matrix) Row(i int) (columns []int, values []float64) {
	return m.Column[m.Start[i]:m.Start[i+1]], m.Value[m.Start[i]:m.Start[i+1]]
}

// Cones lists the cones, which take the rows in the order of these fields.
type Cones struct {
	Zero        int // rows with s = 0
	Nonnegative int // rows with s >= 0
	// SecondOrder holds the dimension of each cone s[0] >= |s[1:]|.
	SecondOrder []int
	// PSD holds the order k of each real positive semidefinite matrix. It takes k(k+1)/2 rows: the lower triangle by
	// columns, with the entries off the diagonal multiplied by sqrt(2).
	PSD []int
	// Hermitian holds the order k of each complex positive semidefinite matrix. It takes k*k rows: the lower triangle
	// by columns, one row for an entry on the diagonal, and for one below it sqrt(2) times its real part and then
	// sqrt(2) times its imaginary part. In both packings s'z is the trace of the product of the matrices.
	Hermitian []int
}

// Rows returns the number of rows that the cones take.
func (c Cones) Rows() int {
	rows := c.Zero + c.Nonnegative
	for _, d := range c.SecondOrder {
		rows += d
	}
	for _, k := range c.PSD {
		rows += k * (k + 1) / 2
	}
	for _, k := range c.Hermitian {
		rows += k * k
	}
	return rows
}

// HasSemidefinite reports whether any cone is a matrix cone.
func (c Cones) HasSemidefinite() bool { return len(c.PSD)+len(c.Hermitian) > 0 }

// Validate reports the first way in which p is malformed: sizes that disagree, an index out of range or order, or a
// value that is not finite. It does not test that P is positive semidefinite beyond the sign of its diagonal.
func (p *Problem) Validate() error {
	n, m := len(p.C), len(p.B)
	if n == 0 {
		return errors.New("the problem has no variables")
	}
	if err := p.Cones.validate(m); err != nil {
		return err
	}
	if err := p.A.validate("A", m, n); err != nil {
		return err
	}
	if err := p.validateQuadratic(); err != nil {
		return err
	}
	if err := errors.Join(finite("c", p.C), finite("b", p.B), finite("offset", []float64{p.Offset}), finite("guess", p.Guess)); err != nil {
		return err
	}
	if p.Guess != nil && len(p.Guess) != n {
		return fmt.Errorf("the guess has %d entries for %d variables", len(p.Guess), n)
	}
	return errors.Join(p.validateBox(), p.validateBlocks(), p.validateRounding())
}

func (p *Problem) validateRounding() error {
	if p.Rounding != nil && len(p.Rounding) != len(p.B) {
		return fmt.Errorf("the rounding has %d entries for %d rows", len(p.Rounding), len(p.B))
	}
	for i, v := range p.Rounding {
		if !(v >= 0 && v <= math.MaxFloat64) {
			return fmt.Errorf("the rounding of row %d is %g", i, v)
		}
	}
	return nil
}

func (p *Problem) validateBlocks() error {
	if want := len(p.C) + p.Cones.Zero; p.Blocks != nil && len(p.Blocks) != want {
		return fmt.Errorf("there are %d block labels for %d variables and zero rows", len(p.Blocks), want)
	}
	for _, label := range p.Blocks {
		if label < 0 || label >= len(p.Blocks) {
			return fmt.Errorf("the block label %d is out of range", label)
		}
	}
	return nil
}

func (p *Problem) validateQuadratic() error {
	if len(p.P.Start)+len(p.P.Column)+len(p.P.Value) == 0 {
		return nil
	}
	if err := p.P.validate("P", len(p.C), len(p.C)); err != nil {
		return err
	}
	for i := range p.C {
		columns, values := p.P.Row(i)
		if len(columns) > 0 && columns[0] < i {
			return fmt.Errorf("row %d of P has an entry below the diagonal", i)
		}
		if len(columns) > 0 && columns[0] == i && values[0] < 0 {
			return fmt.Errorf("the objective is not convex: P[%d,%d] is %g", i, i, values[0])
		}
	}
	return nil
}

func (p *Problem) validateBox() error {
	if p.Lower == nil && p.Upper == nil {
		return nil
	}
	if len(p.Lower) != len(p.C) || len(p.Upper) != len(p.C) {
		return fmt.Errorf("the box has %d and %d entries for %d variables", len(p.Lower), len(p.Upper), len(p.C))
	}
	for j, low := range p.Lower {
		if !(low <= p.Upper[j]) || math.IsInf(low, 1) || math.IsInf(p.Upper[j], -1) {
			return fmt.Errorf("the box of variable %d is empty: %g to %g", j, low, p.Upper[j])
		}
	}
	return nil
}

func (c Cones) validate(rows int) error {
	if c.Zero < 0 || c.Nonnegative < 0 {
		return errors.New("a cone has a negative number of rows")
	}
	for _, sizes := range [][]int{c.SecondOrder, c.PSD, c.Hermitian} {
		for _, size := range sizes {
			if size < 1 || size > rows {
				return fmt.Errorf("a cone has size %d in a problem of %d rows", size, rows)
			}
		}
	}
	if c.Rows() != rows {
		return fmt.Errorf("the cones take %d rows, and b has %d", c.Rows(), rows)
	}
	return nil
}

func (m Matrix) validate(name string, rows, columns int) error {
	if rows == 0 && len(m.Start)+len(m.Column)+len(m.Value) == 0 {
		return nil
	}
	if len(m.Start) != rows+1 || m.Start[0] != 0 || m.Start[rows] != len(m.Column) || len(m.Column) != len(m.Value) {
		return fmt.Errorf("the arrays of %s do not describe %d rows", name, rows)
	}
	for i := range rows {
		if m.Start[i] > m.Start[i+1] || m.Start[i+1] > len(m.Column) {
			return fmt.Errorf("row %d of %s has a start out of order", i, name)
		}
		previous := -1
		for _, j := range m.Column[m.Start[i]:m.Start[i+1]] {
			if j <= previous || j >= columns {
				return fmt.Errorf("row %d of %s has column %d out of range or order", i, name, j)
			}
			previous = j
		}
	}
	return finite(name, m.Value)
}

func finite(name string, values []float64) error {
	if arith.Finite(floats.Sum(values)) {
		return nil
	}
	for i, v := range values {
		if !arith.Finite(v) {
			return fmt.Errorf("entry %d of %s is %g", i, name, v)
		}
	}
	return nil
}
