package reliability

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/conic/affine"
)

type (
	form   = affine.Form
	vector = []float64
)

// program is a cone program as one would state it on paper, with the outcome that theory gives it.
type program struct {
	*rand.Rand
	variables int
	objective form
	quadratic func(i, j int) float64 // P, or nil

	zero, nonnegative           []form
	secondOrder, psd, hermitian [][]form // the rows of each cone
	optimum                     float64  // +Inf if it is infeasible, and -Inf if it is unbounded
}

func constant(v float64) form { return form{Constant: v} }

// dot returns the sum of weights[i] * forms[i].
func dot(weights vector, forms []form) (sum form) {
	for i, f := range forms {
		sum = sum.Plus(weights[i], f)
	}
	return sum
}

func total(forms []form) form { return dot(slices.Repeat(vector{1}, len(forms)), forms) }

// less returns f - v.
func less(f form, v float64) form { return f.Plus(-1, constant(v)) }

func (p *program) free(n int) []form {
	x := make([]form, n)
	for i := range x {
		x[i] = affine.Variable(p.variables + i)
	}
	p.variables += n
	return x
}

func (p *program) positive(n int) []form {
	x := p.free(n)
	p.atLeastZero(x...)
	return x
}

func (p *program) equalZero(rows ...form)   { p.zero = append(p.zero, rows...) }
func (p *program) atLeastZero(rows ...form) { p.nonnegative = append(p.nonnegative, rows...) }

// normAtMost adds |rows| <= bound.
func (p *program) normAtMost(bound form, rows ...form) {
	p.secondOrder = append(p.secondOrder, append([]form{bound}, rows...))
}

// semidefinite adds a matrix inequality, given the entries with i >= j. The matrix is real if imaginary is nil.
func (p *program) semidefinite(order int, entry, imaginary func(i, j int) form) {
	var rows []form
	for j := range order {
		rows = append(rows, entry(j, j))
		for i := j + 1; i < order; i++ {
			if rows = append(rows, entry(i, j).Scaled(math.Sqrt2)); imaginary != nil {
				rows = append(rows, imaginary(i, j).Scaled(math.Sqrt2))
			}
		}
	}
	if imaginary == nil {
		p.psd = append(p.psd, rows)
	} else {
		p.hermitian = append(p.hermitian, rows)
	}
}

// matrix returns the entries of a new real positive semidefinite matrix of variables.
func (p *program) matrix(order int) func(i, j int) form {
	x := p.free(order * (order + 1) / 2)
	entry := func(i, j int) form { return x[max(i, j)*(max(i, j)+1)/2+min(i, j)] }
	p.semidefinite(order, entry, nil)
	return entry
}

func (p *program) normal(n int) vector {
	v := make(vector, n)
	for i := range v {
		v[i] = p.NormFloat64()
	}
	return v
}

func (p *program) uniform(n int, low, high float64) vector {
	v := make(vector, n)
	for i := range v {
		v[i] = low + (high-low)*p.Float64()
	}
	return v
}

// rescale changes the unit of each variable and of each cone, by a factor of up to 10^decades either way.
func (p *program) rescale(decades float64) {
	factor := func() float64 { return math.Pow(10, decades*(2*p.Float64()-1)) }
	units := make(vector, p.variables)
	for j := range units {
		units[j] = factor()
	}
	scale := func(rows []form, weight float64) {
		for i, row := range rows {
			rows[i] = row.Scaled(weight)
			for k, t := range rows[i].Terms {
				rows[i].Terms[k].Value *= units[t.Column]
			}
		}
	}
	objective := []form{p.objective}
	scale(objective, 1)
	p.objective = objective[0]
	for _, scalars := range [][]form{p.zero, p.nonnegative} {
		for i := range scalars {
			scale(scalars[i:i+1], factor())
		}
	}
	for _, cone := range slices.Concat(p.secondOrder, p.psd, p.hermitian) {
		scale(cone, factor())
	}
	if entry := p.quadratic; entry != nil {
		p.quadratic = func(i, j int) float64 { return entry(i, j) * units[i] * units[j] }
	}
}

// repeat states every constraint twice, and adds the sums of neighbouring equalities.
func (p *program) repeat() {
	for i := range len(p.zero) - 1 {
		p.equalZero(p.zero[i].Plus(0.7, p.zero[i+1]))
	}
	p.zero, p.nonnegative = slices.Repeat(p.zero, 2), slices.Repeat(p.nonnegative, 2)
	p.secondOrder, p.psd, p.hermitian = slices.Repeat(p.secondOrder, 2), slices.Repeat(p.psd, 2), slices.Repeat(p.hermitian, 2)
}

func (p *program) problem() *backend.Problem {
	q := &backend.Problem{C: make(vector, p.variables), Offset: p.objective.Constant}
	for _, t := range p.objective.Terms {
		q.C[t.Column] = t.Value
	}
	q.Cones.Zero, q.Cones.Nonnegative = len(p.zero), len(p.nonnegative)
	for _, cone := range p.secondOrder {
		q.Cones.SecondOrder = append(q.Cones.SecondOrder, len(cone))
	}
	for _, cone := range p.psd {
		q.Cones.PSD = append(q.Cones.PSD, int(math.Sqrt(2*float64(len(cone)))))
	}
	for _, cone := range p.hermitian {
		q.Cones.Hermitian = append(q.Cones.Hermitian, int(math.Sqrt(float64(len(cone)))))
	}
	rows := slices.Concat(slices.Concat([][]form{p.zero, p.nonnegative}, p.secondOrder, p.psd, p.hermitian)...)
	for _, row := range rows {
		q.B = append(q.B, row.Constant)
	}
	q.A = sparseMatrix(rows, -1)
	if p.quadratic != nil {
		upper := make([]form, p.variables)
		for i := range upper {
			for j := i; j < p.variables; j++ {
				upper[i] = upper[i].Plus(p.quadratic(i, j), affine.Variable(j))
			}
		}
		q.P = sparseMatrix(upper, 1)
	}
	return q
}

func sparseMatrix(rows []form, sign float64) backend.Matrix {
	m := backend.Matrix{Start: []int{0}}
	for _, row := range rows {
		for _, t := range row.Terms {
			m.Column, m.Value = append(m.Column, t.Column), append(m.Value, sign*t.Value)
		}
		m.Start = append(m.Start, len(m.Column))
	}
	return m
}
