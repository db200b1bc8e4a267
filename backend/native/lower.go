package native

import (
	"math"
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native/internal/lanes"
)

// The kernels take second-order cones of up to maxDimension rows, and a cone couples all of its variables in the
// condensed system. Two rewrites bring any problem within those limits, and keep it sparse.
//
//   - A longer cone becomes a tree: each three rows get a new variable that bounds their norm, and stands for them.
//   - In a cone with more than maxWidth variables, each row b - a'x gets a new variable t, with a'x + t = b.
//
// A row's multiplier is that of the place where it ends up in a cone. But a row of a second-order cone that has become an equation
// takes the equation's, so that the small difference of the two is not multiplied by a and x.

const (
	maxDimension = 4
	maxWidth     = lanes.MaxWidth
)

// lowered is a problem and its equivalent within the limits, whose first variables are the same.
type lowered struct {
	source, problem *backend.Problem
	rows            []int // of problem, for each row of source; nil if the two are one
}

// restore returns a point of the lowered problem as one of the source.
func (l *lowered) restore(x, z []float64) (sourceX, sourceZ []float64) {
	if l.rows == nil {
		return x, z
	}
	sourceZ = make([]float64, len(l.rows))
	for i, row := range l.rows {
		sourceZ[i] = z[row]
	}
	return slices.Clip(x[:len(l.source.C)]), sourceZ
}

func withinLimits(p *backend.Problem) bool {
	row := p.Cones.Zero
	for ; row < p.Cones.Zero+p.Cones.Nonnegative; row++ {
		if p.A.Start[row+1]-p.A.Start[row] > maxWidth {
			return false
		}
	}
	for _, d := range p.Cones.SecondOrder {
		if d > maxDimension || p.A.Start[row+d]-p.A.Start[row] > maxWidth {
			return false
		}
		row += d
	}
	return true
}

// expression is constant - values'x: a row of the source, or else a new variable.
type expression struct {
	row      int // -1 for none
	constant float64
	columns  []int
	values   []float64
}

// lowerer collects the rows of a lowered problem.
type lowerer struct {
	source      *backend.Problem
	guess       []float64 // of all variables, with 0 for none
	zero, other []expression
	secondOrder []int
}

func lower(p *backend.Problem) lowered {
	if withinLimits(p) {
		return lowered{source: p, problem: p}
	}
	l := lowerer{source: p, guess: make([]float64, len(p.C))}
	copy(l.guess, p.Guess)
	rows := make([]expression, len(p.B))
	for i, b := range p.B {
		rows[i] = expression{row: i, constant: b}
		rows[i].columns, rows[i].values = p.A.Row(i)
	}
	l.zero, rows = slices.Clip(rows[:p.Cones.Zero]), rows[p.Cones.Zero:]
	for range p.Cones.Nonnegative {
		l.addCone(rows[:1])
		rows = rows[1:]
	}
	for _, d := range p.Cones.SecondOrder {
		l.addTree(rows[0], rows[1:d])
		rows = rows[d:]
	}
	l.other = append(l.other, rows...)
	return l.finish()
}

func (l *lowerer) value(e *expression) float64 {
	v := e.constant
	for k, j := range e.columns {
		v -= e.values[k] * l.guess[j]
	}
	return v
}

func (l *lowerer) newVariable(guess float64) expression {
	l.guess = append(l.guess, guess)
	return expression{row: -1, columns: []int{len(l.guess) - 1}, values: []float64{-1}}
}

func (l *lowerer) addTree(head expression, tail []expression) {
	for len(tail) >= maxDimension {
		var norms []expression
		for group := range slices.Chunk(tail, maxDimension-1) {
			if len(group) == 1 {
				norms = append(norms, group[0])
				continue
			}
			guess := 0.0
			for i := range group {
				guess = math.Hypot(guess, l.value(&group[i]))
			}
			norms = append(norms, l.newVariable(guess))
			l.addTree(norms[len(norms)-1], group)
		}
		tail = norms
	}
	l.addCone(append([]expression{head}, tail...))
	l.secondOrder = append(l.secondOrder, 1+len(tail))
}

func (l *lowerer) addCone(rows []expression) {
	entries := 0
	for i := range rows {
		entries += len(rows[i].columns)
	}
	for _, e := range rows {
		if entries > maxWidth && len(e.columns) > 1 {
			t := l.newVariable(l.value(&e))
			l.zero = append(l.zero, expression{
				row: -1, constant: e.constant,
				columns: append(slices.Clip(e.columns), t.columns[0]), values: append(slices.Clip(e.values), 1),
			})
			if len(rows) == 1 {
				t.row = e.row
			} else {
				l.zero[len(l.zero)-1].row = e.row
			}
			e = t
		}
		l.other = append(l.other, e)
	}
}

func (l *lowerer) finish() lowered {
	source := l.source
	extend := func(v []float64, fill float64) []float64 {
		if v == nil {
			return nil
		}
		return slices.Concat(v, slices.Repeat([]float64{fill}, len(l.guess)-len(v)))
	}
	p := &backend.Problem{
		P: source.P, C: extend(source.C, 0), Offset: source.Offset, A: backend.Matrix{Start: []int{0}}, Cones: source.Cones,
		Copies: source.Copies,
		Lower:  extend(source.Lower, math.Inf(-1)), Upper: extend(source.Upper, math.Inf(1)),
	}
	p.Cones.Zero, p.Cones.SecondOrder = len(l.zero), l.secondOrder
	if source.Guess != nil {
		p.Guess = l.guess
	}
	rows := make([]int, len(source.B))
	for i, e := range slices.Concat(l.zero, l.other) {
		p.B, p.A.Column, p.A.Value = append(p.B, e.constant), append(p.A.Column, e.columns...), append(p.A.Value, e.values...)
		p.A.Start = append(p.A.Start, len(p.A.Column))
		if e.row >= 0 {
			rows[e.row] = i
		}
	}
	return lowered{source: source, problem: p, rows: rows}
}
