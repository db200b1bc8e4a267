// Package program writes a cone program row by row.
package program

import (
	"cmp"
	"math"
	"slices"

	"github.com/coneflow/coneflow/backend"
)

// Term is a multiple of a variable.
type Term struct {
	Variable    int
	Coefficient float64
}

// Affine is a constant and some terms. It may be as far as Rounding from what was meant.
type Affine struct {
	Constant, Rounding float64
	Terms              []Term
}

// Add adds a multiple of b.
func (a *Affine) Add(factor float64, b Affine) {
	a.Constant, a.Rounding = a.Constant+factor*b.Constant, a.Rounding+math.Abs(factor)*b.Rounding
	for _, t := range b.Terms {
		if c := factor * t.Coefficient; c != 0 {
			a.Terms = append(a.Terms, Term{t.Variable, c})
		}
	}
}

// Plus returns a + factor b, in new memory.
func (a Affine) Plus(factor float64, b Affine) Affine {
	a.Terms = slices.Clip(a.Terms)
	a.Add(factor, b)
	return a
}

// Times returns factor a + constant.
func (a Affine) Times(factor, constant float64) Affine {
	return Affine{Constant: constant}.Plus(factor, a)
}

// At returns the value at x.
func (a Affine) At(x []float64) float64 {
	sum := a.Constant
	for _, t := range a.Terms {
		sum += t.Coefficient * x[t.Variable]
	}
	return sum
}

// merged returns a with one term for each variable, in their order.
func (a Affine) merged() Affine {
	terms := slices.Clone(a.Terms)
	slices.SortFunc(terms, func(s, t Term) int { return cmp.Compare(s.Variable, t.Variable) })
	a.Terms = terms[:0]
	for _, t := range terms {
		if last := len(a.Terms) - 1; last >= 0 && a.Terms[last].Variable == t.Variable {
			a.Terms[last].Coefficient += t.Coefficient
		} else {
			a.Terms = append(a.Terms, t)
		}
	}
	return a
}

// Program is to minimise Objective and the products that AddProduct gave.
type Program struct {
	Objective    Affine
	lower, upper []float64
	products     []Affine // by variable
	rows         [kinds][]Affine
	cones        backend.Cones
}

// The kinds of row, in the order of backend.Cones.
const (
	zero = iota
	nonnegative
	secondOrder
	hermitian
	kinds
)

// Row names a linear row. The zero value is one that was left out.
type Row struct {
	kind, index int
	scale       float64
}

// NewVariable returns a variable that is known to lie in a range. The range is no constraint.
func (p *Program) NewVariable(low, high float64) int {
	p.lower, p.upper, p.products = append(p.lower, low), append(p.upper, high), append(p.products, Affine{})
	return len(p.lower) - 1
}

// NewRanged returns an unknown that is known to lie in a finite range, as a variable from -1 to 1, or a constant.
func (p *Program) NewRanged(low, high float64) Affine {
	a := Affine{Constant: (low + high) / 2}
	if high > low {
		const margin = 1 + 1e-9 // for rounding in the middle and the half width
		a.Terms = []Term{{p.NewVariable(-margin, margin), (high - low) / 2}}
	}
	return a
}

// AddProduct adds factor x[i] x[j] to the objective.
func (p *Program) AddProduct(factor float64, i, j int) {
	if i == j {
		factor *= 2
	}
	row := &p.products[min(i, j)]
	row.Terms = append(row.Terms, Term{max(i, j), factor})
}

// AddSquare adds factor a^2 to the objective, for an a of at most one term.
func (p *Program) AddSquare(factor float64, a Affine) {
	p.Objective.Add(2*factor*a.Constant, a)
	p.Objective.Constant -= factor * a.Constant * a.Constant
	if len(a.Terms) > 0 && factor != 0 {
		t := a.Terms[0]
		p.AddProduct(factor*t.Coefficient*t.Coefficient, t.Variable, t.Variable)
	}
}

// Range returns the least and the most that a can be in the ranges of the variables.
func (p *Program) Range(a Affine) (least, most float64) {
	least, most = a.Constant-a.Rounding, a.Constant+a.Rounding
	for _, t := range a.Terms {
		if t.Coefficient != 0 {
			x, y := t.Coefficient*p.lower[t.Variable], t.Coefficient*p.upper[t.Variable]
			least, most = least+min(x, y), most+max(x, y)
		}
	}
	return least, most
}

func largest(rows ...Affine) (size float64) {
	for _, a := range rows {
		size = max(size, math.Abs(a.Constant))
		for _, t := range a.Terms {
			size = max(size, math.Abs(t.Coefficient))
		}
	}
	return size
}

func (p *Program) add(kind int, a Affine) Row {
	a = a.merged()
	size := largest(a)
	if size <= a.Rounding || math.IsInf(a.Constant, 1) || kind == nonnegative && len(a.Terms) == 0 && a.Constant >= 0 {
		return Row{}
	}
	p.rows[kind] = append(p.rows[kind], a.Times(1/size, 0))
	return Row{kind, len(p.rows[kind]) - 1, 1 / size}
}

// Zero adds the row a = 0.
func (p *Program) Zero(a Affine) Row { return p.add(zero, a) }

// Nonnegative adds the row a >= 0.
func (p *Program) Nonnegative(a Affine) Row { return p.add(nonnegative, a) }

// Between adds the rows low <= a and a <= high. If the two are equal, the first is an equation and stands for both.
func (p *Program) Between(low float64, a Affine, high float64) (lower, upper Row) {
	if low == high {
		return p.Zero(a.Times(1, -low)), Row{}
	}
	return p.Nonnegative(a.Times(1, -low)), p.Nonnegative(a.Times(-1, high))
}

// Disc adds the cone |x + jy| <= radius.
func (p *Program) Disc(x, y Affine, radius float64) Row {
	for _, a := range []Affine{{Constant: radius}, x, y} {
		p.rows[secondOrder] = append(p.rows[secondOrder], a.merged().Times(1/radius, 0))
	}
	p.cones.SecondOrder = append(p.cones.SecondOrder, 3)
	return Row{secondOrder, len(p.rows[secondOrder]) - 3, 1 / radius}
}

// Semidefinite adds a Hermitian cone. Entry gives the parts of the matrix on and below the diagonal.
func (p *Program) Semidefinite(order int, entry func(i, j int) (re, im Affine)) {
	for j := range order {
		for i := j; i < order; i++ {
			if re, im := entry(i, j); i == j {
				p.rows[hermitian] = append(p.rows[hermitian], re)
			} else {
				p.rows[hermitian] = append(p.rows[hermitian], re.Times(math.Sqrt2, 0), im.Times(math.Sqrt2, 0))
			}
		}
	}
	p.cones.Hermitian = append(p.cones.Hermitian, order)
}

// Multiplier returns the fall in the objective for each unit that is added to a row's left side.
func (p *Program) Multiplier(z []float64, r Row) float64 {
	if r.scale == 0 {
		return 0
	}
	for _, rows := range p.rows[:r.kind] {
		r.index += len(rows)
	}
	return z[r.index] * r.scale
}

// Problem returns the program in standard form.
func (p *Program) Problem() *backend.Problem {
	if len(p.lower) == 0 { // a solver needs something to choose
		p.Between(0, p.NewRanged(0, 1), 1)
	}
	problem := &backend.Problem{Lower: p.lower, Upper: p.upper, Cones: p.cones, A: backend.Matrix{Start: []int{0}}}
	problem.Cones.Zero, problem.Cones.Nonnegative = len(p.rows[zero]), len(p.rows[nonnegative])
	appendRow := func(m *backend.Matrix, a Affine, sign float64) {
		for _, t := range a.Terms {
			m.Column, m.Value = append(m.Column, t.Variable), append(m.Value, sign*t.Coefficient)
		}
		m.Start = append(m.Start, len(m.Column))
	}
	for _, rows := range p.rows {
		for _, a := range rows {
			appendRow(&problem.A, a, -1)
			problem.B, problem.Rounding = append(problem.B, a.Constant), append(problem.Rounding, a.Rounding)
		}
	}
	if slices.ContainsFunc(p.products, func(a Affine) bool { return a.Terms != nil }) {
		problem.P.Start = []int{0}
		for _, a := range p.products {
			appendRow(&problem.P, a.merged(), 1)
		}
	}
	return WithObjective(problem, p.Objective)
}

// WithObjective returns a problem that has another linear part of the objective, less its rounding.
func WithObjective(problem *backend.Problem, objective Affine) *backend.Problem {
	other := *problem
	other.C, other.Offset = make([]float64, len(problem.Lower)), objective.Constant-objective.Rounding
	for _, t := range objective.Terms {
		other.C[t.Variable] += t.Coefficient
	}
	return &other
}
