package native

import (
	"math"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native/internal/lanes"
)

// scaledProblem is the numbers of a problem, scaled and in the order of a layout.
type scaledProblem struct {
	*layout
	source  *backend.Problem // after lowering
	scaling *scaling

	values    []float64 // of the zero rows and the fixed cones, negated
	quadratic []float64 // the entries of P
	constant  []float64 // a point: -c and b
	h         []float64
	low, high []float64 // points: the box, with 0 for an open side
	weight    []float64 // a point: what undoes the scaling of each variable's dual equation
	costScale
}

func newScaledProblem(l *layout) *scaledProblem {
	q := &scaledProblem{layout: l}
	allocate(l.entries, &q.values)
	allocate(len(l.linear.quadratic), &q.quadratic)
	allocate(l.size, &q.constant, &q.low, &q.high, &q.weight)
	allocate(l.rows, &q.h)
	return q
}

// load scales a problem, which must have the layout's pattern.
func (q *scaledProblem) load(p *backend.Problem, scale *scaling) {
	q.source, q.scaling, q.costScale = p, scale, newCostScale(p, scale)
	q.loadCosts()
	q.loadRows()
}

func (q *scaledProblem) loadCosts() {
	p, scale := q.source, q.scaling
	for j, c := range p.C {
		at, column := q.position[j], scale.column[j]
		q.constant[at], q.weight[at] = -c*column*scale.cost, 1/column
		q.low[at], q.high[at] = 0, 0
		if p.Lower != nil {
			q.low[at], q.high[at] = closed(p.Lower[j]*q.weight[at]), closed(p.Upper[j]*q.weight[at])
		}
	}
	for i := range p.P.Rows() {
		for k := p.P.Start[i]; k < p.P.Start[i+1]; k++ {
			q.quadratic[k] = p.P.Value[k] * scale.cost * scale.column[i] * scale.column[p.P.Column[k]]
		}
	}
}

func (q *scaledProblem) loadRows() {
	p, scale := q.source, q.scaling
	n, zero := len(p.C), p.Cones.Zero
	for i, b := range p.B[:zero] {
		q.constant[q.position[n+i]] = b * scale.row[i]
		q.loadValues(p.A.Start[i], p.A.Start[i+1], scale.row[i])
	}
	clear(q.h[:q.fixedRows])
	q.setIdentity(q.h)
	for _, c := range q.fixed {
		q.loadValues(p.A.Start[c.first], p.A.Start[c.end], scale.row[c.first])
		if !c.isZeroed(p) {
			for i := c.first; i < c.end; i++ {
				q.h[q.rowSlot[int(i)-zero]] = p.B[i] * scale.row[i]
			}
		}
	}
}

// loadValues scales a range of the entries of A.
func (q *scaledProblem) loadValues(from, to int, row float64) {
	values, slots, scale := q.source.A.Value[from:to], q.slot[from:to], q.scaling.column
	for k, j := range q.source.A.Column[from:to] {
		q.values[slots[k]] = -values[k] * row * scale[j]
	}
}

// unscale returns an iterate in the terms of the source.
func (q *scaledProblem) unscale(it *iterate) (x, z []float64) {
	p, scale := q.source, q.scaling
	x, z = make([]float64, len(p.C)), make([]float64, len(p.B))
	for j, column := range scale.column {
		x[j] = it.u[q.position[j]] * column
	}
	for i, at := range q.position[len(p.C):] {
		z[i] = it.u[at] * scale.row[i] / scale.cost
	}
	q.eachRow(it, p.Cones.Zero, func(row, slot int) { z[row] = it.z[slot] * scale.row[row] / scale.cost })
	return x, z
}

// eachRow visits each row of the cones that take part in an iterate, with its place in a cone vector.
func (l *layout) eachRow(it *iterate, zero int, visit func(row, slot int)) {
	for _, c := range l.fixed {
		for row := int(c.first); row < int(c.end); row++ {
			visit(row, int(l.rowSlot[row-zero]))
		}
	}
	for k, members := range it.admitted {
		for m, number := range members {
			c := l.held[k].limits[number]
			for r := range int(c.end - c.first) {
				visit(int(c.first)+r, l.held[k].slot(m)+r*lanes.Width)
			}
		}
	}
}

func closed(limit float64) float64 {
	if math.IsInf(limit, 0) {
		return 0
	}
	return limit
}
