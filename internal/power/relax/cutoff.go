package relax

// With a range for the cost, the objective becomes an equation: the cost plus a slack is the top of the range. An
// inequality in all outputs would make a solver's matrix dense. Each quadratic term gets a variable t >= x^2.

import (
	"cmp"
	"math"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/num/interval"
)

// cutoffLayout says where the slack and the squares are in x.
type cutoffLayout struct {
	slack, row int
	squares    [][2]int // the columns of t and of x
}

func (m *Program) hasCutoff() bool { return m.plan.Tight != nil && m.plan.Tight.Costs != nil }

func (m *Program) placeCutoffVariables() {
	if !m.hasCutoff() {
		return
	}
	for u := range m.injections {
		for part, q := range m.injections[u] {
			if q.column != none && m.cost(u, part).Quadratic != 0 {
				m.cutoff.squares = append(m.cutoff.squares, [2]int{m.newVariable(q.column), q.column})
			}
		}
	}
	m.cutoff.slack = m.newVariable(none)
}

// writeCutoff moves the objective into a row.
func (w *writer) writeCutoff() {
	m, p := w.m, w.m.Conic
	if !m.hasCutoff() {
		return
	}
	costs := *m.plan.Tight.Costs
	for _, s := range m.cutoff.squares {
		m.setRange(s[0], m.rangeOf(variable(s[1])).Squared())
		p.C[s[0]], p.Guess[s[0]] = p.P.Value[p.P.Start[s[1]]]/2, p.Guess[s[1]]*p.Guess[s[1]]+typicalPower
	}
	scale := cmp.Or(m.typicalCost(), 1)
	// The program's objective may lie below the cost, so the slack has some more room than the range.
	room := costs.Width()/scale*2 + 1
	m.setRange(m.cutoff.slack, interval.Interval{High: room})
	w.measureBox()
	for j, c := range p.C {
		w.term(j, -c/scale)
	}
	w.term(m.cutoff.slack, -1)
	w.constant(costs.High / scale)
	w.constant(-p.Offset / scale)
	m.cutoff.row, p.Guess[m.cutoff.slack] = w.count(), min(costs.Width()/scale/2, 1)
	w.endEquality(none)
	p.P, p.C, p.Offset = backend.Matrix{}, make([]float64, len(p.C)), 0
}

// writeCutoffSlack keeps the slack from being negative.
func (w *writer) writeCutoffSlack() {
	if w.m.hasCutoff() {
		w.term(w.m.cutoff.slack, 1)
		w.end()
	}
}

// writeSquares writes (t/g + g)/2 >= |((t/g - g)/2, x)|, for a g of the size of x.
func (w *writer) writeSquares() {
	for _, s := range w.m.cutoff.squares {
		g := math.Abs(w.m.Conic.Guess[s[1]]) + typicalPower
		for _, sign := range [...]float64{1, -1} {
			w.term(s[0], 0.5/g)
			w.constant(sign * g / 2)
			w.end()
		}
		w.term(s[1], 1)
		w.end()
		w.endCone(limitConeSize)
	}
}

// setCutoffVariables completes an x that has all other variables.
func (m *Program) setCutoffVariables(x []float64) {
	if !m.hasCutoff() {
		return
	}
	for _, s := range m.cutoff.squares {
		x[s[0]] = x[s[1]] * x[s[1]]
	}
	x[m.cutoff.slack] = m.slack(m.cutoff.row, x)
}
