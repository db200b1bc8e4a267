package sdpa

// Gaussian elimination of the equalities e_i(x) = 0. Each step takes the shortest equality left, solves it for a
// variable x_p with a large coefficient and few other uses, and substitutes that in the equalities left. Substituting
// backwards then gives every x_p in terms of the variables that stay free.

import (
	"cmp"
	"math"
	"slices"

	"github.com/coneflow/coneflow/internal/affine"
)

const (
	// negligible is what rounding may leave of a row whose largest coefficient was 1.
	negligible = 1e-11
	// pivotThreshold is the least that a pivot may be, as a share of the largest coefficient of its row.
	pivotThreshold = 0.1
)

// eliminate returns the forms on the solutions of the equalities, and the constants that would have to be zero for
// there to be any. It gives up when it holds more terms than the budget.
func eliminate(equalities, forms []affine.Form, variables, budget int) (reduced, contradictions []affine.Form, ok bool) {
	e := elimination{users: make([][]int, variables), solved: make([]*affine.Form, variables), room: budget}
	for i, row := range equalities {
		e.rows = append(e.rows, row.Scaled(1/cmp.Or(row.Largest(), 1)))
		e.left = append(e.left, i)
		for _, t := range row.Terms {
			e.users[t.Column] = append(e.users[t.Column], i)
		}
	}
	for len(e.left) > 0 && e.room >= 0 {
		if row := e.takeShortest(); row.Largest() > negligible {
			e.pivotOn(row)
		} else if math.Abs(row.Constant) > math.Sqrt(negligible) {
			contradictions = append(contradictions, affine.Form{Constant: row.Constant})
		}
	}
	for _, p := range slices.Backward(e.order) {
		*e.solved[p] = e.substitute(*e.solved[p])
	}
	for _, f := range forms {
		reduced = append(reduced, e.substitute(f))
	}
	return reduced, contradictions, e.room >= 0
}

type elimination struct {
	rows   []affine.Form  // zero once taken
	left   []int          // rows not taken
	users  [][]int        // by variable, the rows that have or had it
	solved []*affine.Form // by variable, its value if it is eliminated
	order  []int          // of the eliminated variables
	room   int            // for more terms
}

func (e *elimination) takeShortest() affine.Form {
	at := 0
	for k, i := range e.left {
		if len(e.rows[i].Terms) < len(e.rows[e.left[at]].Terms) {
			at = k
		}
	}
	i := e.left[at]
	e.left = slices.Delete(e.left, at, at+1)
	row := e.rows[i]
	e.rows[i] = affine.Form{}
	return row
}

func (e *elimination) pivotOn(row affine.Form) {
	var pivot affine.Term
	least := pivotThreshold * row.Largest()
	for _, t := range row.Terms {
		if math.Abs(t.Value) >= least && (pivot.Value == 0 || len(e.users[t.Column]) < len(e.users[pivot.Column])) {
			pivot = t
		}
	}
	rest, _ := without(row, pivot.Column)
	value := rest.Scaled(-1 / pivot.Value)
	e.solved[pivot.Column], e.order = &value, append(e.order, pivot.Column)
	for _, i := range e.users[pivot.Column] {
		rest, weight := without(e.rows[i], pivot.Column)
		if weight == 0 {
			continue
		}
		for _, t := range value.Terms {
			if _, found := find(rest, t.Column); !found {
				e.users[t.Column] = append(e.users[t.Column], i)
				e.room--
			}
		}
		e.rows[i] = rest.Plus(weight, value)
	}
}

// substitute replaces the eliminated variables in f.
func (e *elimination) substitute(f affine.Form) affine.Form {
	if e.room < 0 {
		return f
	}
	sum := affine.Form{Constant: f.Constant}
	for _, t := range f.Terms {
		if e.solved[t.Column] == nil {
			sum.Terms = append(sum.Terms, t)
		}
	}
	for _, t := range f.Terms {
		if value := e.solved[t.Column]; value != nil {
			sum = sum.Plus(t.Value, *value)
		}
	}
	e.room -= len(sum.Terms)
	return sum
}

func find(f affine.Form, column int) (at int, found bool) {
	return slices.BinarySearchFunc(f.Terms, column, func(t affine.Term, column int) int { return t.Column - column })
}

// without returns f less its term in the column, and the coefficient of that term.
func without(f affine.Form, column int) (rest affine.Form, coefficient float64) {
	at, found := find(f, column)
	if !found {
		return f, 0
	}
	return affine.Form{Terms: slices.Concat(f.Terms[:at], f.Terms[at+1:]), Constant: f.Constant}, f.Terms[at].Value
}
