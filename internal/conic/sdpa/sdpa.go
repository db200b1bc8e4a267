// Package sdpa writes cone programs in the sparse SDPA format, which states
//
//	minimise c'x   subject to   x_1 F_1 + ... + x_m F_m - F_0 >= 0
//
// for block-diagonal symmetric matrices F. The rest of a cone program is restated:
//
//   - The quadratic term and the Hermitian cones are rewritten by package rewrite.
//   - An equality is two inequalities. Eliminating it would keep an interior, but on a network it fills the matrices,
//     and CSDP is then many times slower and no more accurate.
//   - The cone t >= |(u, v)| with a scalar u is the block [t+u, v'; v, (t-u)I] >= 0, by its Schur complement.
//   - A constant k in the objective is the cost |k| y of one more variable, with y >= sign(k).
//
// Each block is scaled so that its largest coefficient is 1. The objective is scaled only by [Scaled].
package sdpa

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/conic/affine"
	"github.com/coneflow/coneflow/internal/conic/rewrite"
)

// Write writes a program with the optimum of p, which must be valid, under a comment of one line. The variables of p
// come first, less any that nothing mentions.
func Write(w io.Writer, p *backend.Problem, comment string) error {
	p, _, err := rewrite.Linear(p)
	if err != nil {
		return err
	}
	p, _ = rewrite.Real(p)
	m := model{objective: affine.Objective(p), variables: len(p.C)}
	m.addCones(p.Cones, affine.Slacks(p))
	m.addConstant()
	return m.write(w, comment, m.number())
}

// model is a program of linear inequalities and matrix inequalities.
type model struct {
	objective    affine.Form
	variables    int
	inequalities []affine.Form
	blocks       []block
}

type block struct {
	order   int
	entries []affine.Entry
}

func (m *model) addCones(cones backend.Cones, rows []affine.Form) {
	for _, row := range rows[:cones.Zero] {
		m.addInequality(row)
		m.addInequality(row.Scaled(-1))
	}
	rows = rows[cones.Zero:]
	for _, row := range rows[:cones.Nonnegative] {
		m.addInequality(row)
	}
	rows = rows[cones.Nonnegative:]
	for _, size := range cones.SecondOrder {
		m.addSecondOrder(rows[:size])
		rows = rows[size:]
	}
	for _, order := range cones.PSD {
		entries := affine.Unpack(rows, order)
		m.addBlock(order, entries)
		rows = rows[len(entries):]
	}
}

// addInequality adds row >= 0, unless it is a constant that holds.
func (m *model) addInequality(row affine.Form) {
	if largest := row.Largest(); largest > 0 {
		m.inequalities = append(m.inequalities, row.Scaled(1/largest))
	} else if row.Constant < 0 {
		m.inequalities = append(m.inequalities, affine.Form{Constant: -1})
	}
}

func (m *model) addSecondOrder(rows []affine.Form) {
	if len(rows) == 1 {
		m.addInequality(rows[0])
		return
	}
	sum, difference := rows[0].Plus(1, rows[1]), rows[0].Plus(-1, rows[1])
	if len(rows) == 2 {
		m.addInequality(sum)
		m.addInequality(difference)
		return
	}
	entries := []affine.Entry{{Form: sum}}
	for i, row := range rows[2:] {
		entries = append(entries, affine.Entry{Row: i + 1, Form: row}, affine.Entry{Row: i + 1, Column: i + 1, Form: difference})
	}
	m.addBlock(len(rows)-1, entries)
}

func (m *model) addBlock(order int, entries []affine.Entry) {
	largest := 0.0
	for _, e := range entries {
		largest = max(largest, e.Largest())
	}
	for k, e := range entries {
		entries[k].Form = e.Scaled(1 / cmp.Or(largest, 1))
	}
	m.blocks = append(m.blocks, block{order, entries})
}

// addConstant moves the objective's constant to a new variable. It adds one even for a constant of 0, since a file must
// have a variable and a block.
func (m *model) addConstant() {
	y, k := affine.Variable(m.variables), m.objective.Constant
	m.variables++
	m.objective = m.objective.Plus(cmp.Or(math.Abs(k), 1), y)
	if k != 0 {
		y.Constant = -math.Copysign(1, k)
	}
	m.addInequality(y)
}

// number gives each variable its number in the file, from 1, or 0 if nothing mentions it. Solvers refuse a variable
// with an empty matrix, so one that has only a cost is held to the side on which that cost falls.
func (m *model) number() []int {
	constrained := make([]bool, m.variables)
	for e := range m.entries {
		for _, t := range e.Terms {
			constrained[t.Column] = true
		}
	}
	for _, t := range m.objective.Terms {
		if !constrained[t.Column] {
			m.addInequality(affine.Variable(t.Column).Scaled(-t.Value))
			constrained[t.Column] = true
		}
	}
	numbers, count := make([]int, m.variables), 0
	for j := range numbers {
		if constrained[j] {
			count++
			numbers[j] = count
		}
	}
	return numbers
}

// placed is an entry with the number of its block, from 1.
type placed struct {
	block int
	affine.Entry
}

// entries yields those of every block, of which the inequalities make the last.
func (m *model) entries(yield func(placed) bool) {
	for b, block := range m.blocks {
		for _, e := range block.entries {
			if !yield(placed{b + 1, e}) {
				return
			}
		}
	}
	for i, row := range m.inequalities {
		if !yield(placed{len(m.blocks) + 1, affine.Entry{Row: i, Column: i, Form: row}}) {
			return
		}
	}
}

func (m *model) write(w io.Writer, comment string, numbers []int) error {
	costs := make([]float64, 1+slices.Max(numbers))
	for _, t := range m.objective.Terms {
		costs[numbers[t.Column]] = t.Value
	}
	out := bufio.NewWriter(w) // keeps its first error for Flush
	_, _ = fmt.Fprintf(out, "* %.200s\n%d\n%d\n", strings.Join(strings.Fields(comment), " "), len(costs)-1, len(m.blocks)+1)
	for _, b := range m.blocks {
		_, _ = fmt.Fprint(out, b.order, " ")
	}
	_, _ = fmt.Fprintln(out, -len(m.inequalities))
	_, _ = fmt.Fprintln(out, strings.Trim(fmt.Sprint(costs[1:]), "[]"))

	type line struct {
		block, row, column int
		value              float64
	}
	matrices := make([][]line, len(costs))
	for e := range m.entries {
		if e.Constant != 0 {
			matrices[0] = append(matrices[0], line{e.block, e.Column + 1, e.Row + 1, -e.Constant})
		}
		for _, t := range e.Terms {
			matrices[numbers[t.Column]] = append(matrices[numbers[t.Column]], line{e.block, e.Column + 1, e.Row + 1, t.Value})
		}
	}
	for number, lines := range matrices {
		for _, l := range lines {
			_, _ = fmt.Fprintln(out, number, l.block, l.row, l.column, l.value)
		}
	}
	return out.Flush()
}
