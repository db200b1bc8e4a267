// Package affine is the algebra of sparse affine functions, in which the cone-program file formats state their rows.
package affine

import (
	"math"

	"github.com/coneflow/coneflow/backend"
)

// Form is the function Constant + sum Value * x[Column]. Its methods share no memory with their results.
type Form struct {
	Terms    []Term // by increasing column, none of them zero
	Constant float64
}

// Term is one coefficient of a Form.
type Term struct {
	Column int
	Value  float64
}

// Variable returns the form x[column].
func Variable(column int) Form { return Form{Terms: []Term{{column, 1}}} }

// Objective returns the linear part of the objective of p, with its offset.
func Objective(p *backend.Problem) Form {
	f := Form{Constant: p.Offset}
	for j, c := range p.C {
		f.push(j, c)
	}
	return f
}

// Slacks returns the rows of b - Ax, which the cones of p hold.
func Slacks(p *backend.Problem) []Form {
	slacks := make([]Form, len(p.B))
	for i, b := range p.B {
		slacks[i].Constant = b
		columns, values := p.A.Row(i)
		for k, j := range columns {
			slacks[i].push(j, -values[k])
		}
	}
	return slacks
}

func (f *Form) push(column int, value float64) {
	if value != 0 {
		f.Terms = append(f.Terms, Term{column, value})
	}
}

// Scaled returns weight * f.
func (f Form) Scaled(weight float64) Form { return Form{}.Plus(weight, f) }

// Plus returns f + weight * g. Coefficients that cancel to within rounding are dropped.
func (f Form) Plus(weight float64, g Form) Form {
	sum := Form{Terms: make([]Term, 0, len(f.Terms)+len(g.Terms)), Constant: add(f.Constant, weight*g.Constant)}
	rest := f.Terms
	for _, t := range g.Terms {
		for len(rest) > 0 && rest[0].Column < t.Column {
			sum.Terms, rest = append(sum.Terms, rest[0]), rest[1:]
		}
		value := weight * t.Value
		if len(rest) > 0 && rest[0].Column == t.Column {
			value, rest = add(rest[0].Value, value), rest[1:]
		}
		sum.push(t.Column, value)
	}
	sum.Terms = append(sum.Terms, rest...)
	return sum
}

func add(a, b float64) float64 {
	const rounding = 0x1p-50
	if math.Abs(a+b) < rounding*math.Abs(a) {
		return 0
	}
	return a + b
}

// Largest returns the largest magnitude of a coefficient, the constant apart.
func (f Form) Largest() float64 {
	largest := 0.0
	for _, t := range f.Terms {
		largest = max(largest, math.Abs(t.Value))
	}
	return largest
}

// Entry is one entry on or below the diagonal of a symmetric matrix of forms.
type Entry struct {
	Row, Column int
	Form
}

// Unpack returns the entries of the matrix of the given order whose rows are packed as [backend.Cones] says.
func Unpack(rows []Form, order int) []Entry {
	entries := make([]Entry, 0, len(rows))
	for j := range order {
		for i := j; i < order; i++ {
			weight := 1.0
			if i != j {
				weight = 1 / math.Sqrt2
			}
			entries = append(entries, Entry{i, j, rows[len(entries)].Scaled(weight)})
		}
	}
	return entries
}
