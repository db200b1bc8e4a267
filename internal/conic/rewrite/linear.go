// Elimination writes a positive semidefinite P as a sum of squares, and each square moves into a small cone:
//
//	x'Px/2 = sum of d (l'x)^2 / 2 = least sum of (d m^2/2) t    with    t >= (l'x/m)^2
//	t >= u^2    exactly when    (t + 1)/2 >= |((t - 1)/2, u)|
//
// where m is a typical size of l'x, so that t is near 1 and the cone is well scaled.

package rewrite

import (
	"fmt"
	"math"
	"slices"

	"github.com/coneflow/coneflow/backend"
)

// Linear returns p without a quadratic term, and with the same optimum in the same units. The variables of p come
// first, and each square in P adds one more, and a second-order cone of dimension 3 after those that p has. The result
// has no box, guess or blocks. It is an error if P is not positive semidefinite.
func Linear(p *backend.Problem) (*backend.Problem, Back, error) {
	if len(p.P.Value) == 0 {
		return p, unchanged, nil
	}
	terms, err := squares(p.P)
	if err != nil {
		return nil, nil, err
	}
	q := &backend.Problem{C: slices.Clone(p.C), Offset: p.Offset, Cones: p.Cones}
	q.Cones.SecondOrder = slices.Concat(p.Cones.SecondOrder, slices.Repeat([]int{3}, len(terms)))
	before := backend.Cones{Zero: p.Cones.Zero, Nonnegative: p.Cones.Nonnegative, SecondOrder: p.Cones.SecondOrder}.Rows()
	built := newRows()
	for i := range before {
		built.copy(p, i, 1)
	}
	for _, term := range terms {
		size := 0.0
		for k, j := range term.columns {
			size = math.Hypot(size, term.values[k]*magnitude(p, j))
		}
		t := []int{len(q.C)}
		q.C = append(q.C, term.weight*size*size/2)
		built.add(0.5, 1, t, []float64{-1})
		built.add(0.5, -1, t, []float64{-1})
		built.add(-1/size, 0, term.columns, term.values)
	}
	for i := before; i < len(p.B); i++ {
		built.copy(p, i, 1)
	}
	q.A, q.B = built.a, built.b
	return q, func(x, z []float64) ([]float64, []float64) {
		if x != nil {
			x = x[:len(p.C):len(p.C)]
		}
		if z != nil {
			z = slices.Concat(z[:before], z[before+3*len(terms):])
		}
		return x, z
	}, nil
}

// vector is sparse, with increasing columns.
type vector struct {
	columns []int
	values  []float64
}

// square is weight times the square of vector'x.
type square struct {
	vector
	weight float64
}

// squares factors the matrix with this upper triangle as LDL', leaving out the zero pivots. A positive semidefinite
// matrix needs no pivoting: where its pivot is zero, so is the rest of the row.
func squares(upper backend.Matrix) ([]square, error) {
	const zeroPivot, noise = 1e-12, 1e-5 // relative to the diagonal; the second is about the root of the first
	remaining := make([]vector, upper.Rows())
	diagonal := make([]float64, upper.Rows())
	for i := range remaining {
		columns, values := upper.Row(i)
		remaining[i] = vector{[]int{i}, []float64{0}}.plus(1, vector{columns, values})
		diagonal[i] = remaining[i].values[0]
	}
	var terms []square
	for i := range remaining {
		row := remaining[i]
		pivot := row.values[0]
		if pivot <= zeroPivot*diagonal[i] {
			for k, j := range row.columns {
				if !(math.Abs(row.values[k]) <= noise*math.Sqrt(diagonal[i])*math.Sqrt(diagonal[j])) {
					return nil, fmt.Errorf("the objective is not convex: P is not positive semidefinite at row %d", i)
				}
			}
			continue
		}
		for k := range row.values {
			row.values[k] /= pivot
		}
		for k := 1; k < len(row.columns); k++ {
			j := row.columns[k]
			remaining[j] = remaining[j].plus(-pivot*row.values[k], vector{row.columns[k:], row.values[k:]})
		}
		terms = append(terms, square{row, pivot})
	}
	return terms, nil
}

// plus returns u + factor*v in new memory.
func (u vector) plus(factor float64, v vector) vector {
	size := max(len(u.columns), len(v.columns))
	sum := vector{make([]int, 0, size), make([]float64, 0, size)}
	for a, b := 0, 0; a < len(u.columns) || b < len(v.columns); {
		column, value := math.MaxInt, 0.0
		if b < len(v.columns) {
			column = v.columns[b]
		}
		if a < len(u.columns) && u.columns[a] <= column {
			column, value = u.columns[a], u.values[a]
			a++
		}
		if b < len(v.columns) && v.columns[b] == column {
			value += factor * v.values[b]
			b++
		}
		sum.columns, sum.values = append(sum.columns, column), append(sum.values, value)
	}
	return sum
}
