// Package rewrite restates a cone program for a solver or a file format that lacks part of the standard form.
//
// Each rewrite takes a valid problem, leaves it unchanged, and returns an equivalent one, which may share memory with
// it, and the way back. In all of them the new rows are a linear map T of the old ones, with perhaps some more, so
// the way back takes the dual point z to T'z.
package rewrite

import (
	"math"

	"github.com/coneflow/coneflow/backend"
)

// Back takes a primal and a dual point of a rewritten problem to those of the original. It serves for directions and
// certificates too, and nil stays nil.
type Back func(x, z []float64) (originalX, originalZ []float64)

// After returns the way back through two rewrites, of which first was made first.
func (b Back) After(first Back) Back {
	return func(x, z []float64) ([]float64, []float64) { return first(b(x, z)) }
}

func unchanged(x, z []float64) ([]float64, []float64) { return x, z }

// Transpose returns the transpose of m, which has the given number of columns: m stored by columns.
func Transpose(m backend.Matrix, columns int) backend.Matrix {
	t := backend.Matrix{Start: make([]int, columns+2), Column: make([]int, len(m.Column)), Value: make([]float64, len(m.Value))}
	for _, j := range m.Column {
		t.Start[j+2]++
	}
	for j := range columns {
		t.Start[j+2] += t.Start[j+1]
	}
	for i := range m.Rows() {
		indices, values := m.Row(i)
		for k, j := range indices {
			t.Column[t.Start[j+1]], t.Value[t.Start[j+1]] = i, values[k]
			t.Start[j+1]++
		}
	}
	t.Start = t.Start[:columns+1]
	return t
}

// Rows returns the rows of m from first up to but not including end, sharing its entries.
func Rows(m backend.Matrix, first, end int) backend.Matrix {
	if first == end {
		return backend.Matrix{}
	}
	low, high := m.Start[first], m.Start[end]
	part := backend.Matrix{Start: make([]int, end-first+1), Column: m.Column[low:high:high], Value: m.Value[low:high:high]}
	for i := range part.Start {
		part.Start[i] = m.Start[first+i] - low
	}
	return part
}

// rows builds the constraints of a rewritten problem.
type rows struct {
	a backend.Matrix
	b []float64
}

func newRows() *rows { return &rows{a: backend.Matrix{Start: []int{0}}} }

// add appends the row s = factor*(b - values'x).
func (r *rows) add(factor, b float64, columns []int, values []float64) {
	r.a.Column = append(r.a.Column, columns...)
	for _, v := range values {
		r.a.Value = append(r.a.Value, factor*v)
	}
	r.a.Start = append(r.a.Start, len(r.a.Column))
	r.b = append(r.b, factor*b)
}

// copy appends row i of p times factor.
func (r *rows) copy(p *backend.Problem, i int, factor float64) {
	columns, values := p.A.Row(i)
	r.add(factor, p.B[i], columns, values)
}

// magnitude returns a typical size of variable j: what its box allows, but no more than 1 or than its guess.
func magnitude(p *backend.Problem, j int) float64 {
	size := 1.0
	if p.Guess != nil {
		size = max(size, math.Abs(p.Guess[j]))
	}
	if p.Lower != nil {
		if reach := max(-p.Lower[j], p.Upper[j]); reach > 0 {
			size = min(size, reach)
		}
	}
	return size
}
