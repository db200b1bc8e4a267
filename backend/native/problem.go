package native

import (
	"math"

	"github.com/coneflow/coneflow/backend"
)

// scaledProblem is the numbers of a problem, scaled and in the order of a layout.
type scaledProblem struct {
	*layout
	source  *backend.Problem // after lowering
	scaling *scaling

	values    []float64 // of -[P A'; A 0] and of -G
	static    []float64 // the entries of A and P, in the order of linearLayout.offset
	constant  []float64 // a point: -c and b
	h         []float64
	low, high []float64 // points: the box, with 0 for an open side
	weight    []float64 // a point: what undoes the scaling of each variable's dual equation
	costScale
}

func newScaledProblem(l *layout) *scaledProblem {
	q := &scaledProblem{layout: l}
	allocate(l.entries, &q.values)
	allocate(len(l.linear.offset), &q.static)
	allocate(l.size, &q.constant, &q.low, &q.high, &q.weight)
	allocate(l.rows, &q.h)
	return q
}

// load scales a problem, which must have the layout's pattern.
func (q *scaledProblem) load(p *backend.Problem, scale *scaling) {
	q.source, q.scaling, q.costScale = p, scale, newCostScale(p, scale)
	q.loadCosts()
	q.loadRows()
	for k, v := range q.static {
		q.values[q.linear.slot[k]], q.values[q.linear.mirror[k]] = -v, -v
	}
}

// addLinear sets out = a base - [P A'; A 0] u.
func (q *scaledProblem) addLinear(out, base []float64, a float64, u []float64) {
	q.linear.pattern.Multiply(out, base, a, q.linear.values.of(q.values), u)
}

// quadraticCost returns x'Px/2.
func (q *scaledProblem) quadraticCost(u []float64) (sum float64) {
	values := q.static[len(q.static)-len(q.linear.quadratic):]
	for k, at := range q.linear.quadratic {
		v := values[k] * u[at[0]] * u[at[1]]
		if at[0] == at[1] {
			v /= 2
		}
		sum += v
	}
	return sum
}

// unscale returns an iterate in the terms of the source.
func (q *scaledProblem) unscale(it *iterate) (x, z []float64) {
	p, scale := q.source, q.scaling
	x, z = make([]float64, len(p.C)), make([]float64, len(p.B))
	for j := range x {
		x[j] = it.u[q.position[j]] * scale.column[j]
	}
	for i, at := range q.position[len(p.C):] {
		z[i] = it.u[at] * scale.row[i] / scale.cost
	}
	for i, at := range q.rowSlot {
		z[p.Cones.Zero+i] = it.z[at] * scale.row[p.Cones.Zero+i] / scale.cost
	}
	return x, z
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
	quadratic := q.static[len(q.static)-len(q.linear.quadratic):]
	for i := range p.P.Rows() {
		for k := p.P.Start[i]; k < p.P.Start[i+1]; k++ {
			quadratic[k] = p.P.Value[k] * scale.cost * scale.column[i] * scale.column[p.P.Column[k]]
		}
	}
}

func (q *scaledProblem) loadRows() {
	p, scale := q.source, q.scaling
	n, zero := len(p.C), p.Cones.Zero
	for i, b := range p.B[:zero] {
		q.constant[q.position[n+i]] = b * scale.row[i]
		for k := p.A.Start[i]; k < p.A.Start[i+1]; k++ {
			q.static[k] = p.A.Value[k] * scale.row[i] * scale.column[p.A.Column[k]]
		}
	}
	copy(q.h, q.identity)
	for first, end := range coneRuns(&p.Cones) {
		if first < zero {
			continue
		}
		for k := p.A.Start[first]; k < p.A.Start[end]; k++ {
			q.values[q.slot[k]] = -p.A.Value[k] * scale.row[first] * scale.column[p.A.Column[k]]
		}
		if isZeroed(p, first, end) {
			continue
		}
		for i := first; i < end; i++ {
			q.h[q.rowSlot[i-zero]] = p.B[i] * scale.row[i]
		}
	}
}

// isZeroed reports whether a cone says 0 >= 0. That has no interior, so it is taken to say 1 >= 0.
func isZeroed(p *backend.Problem, first, end int) bool {
	return allZero(p.B[first:end]) && allZero(p.A.Value[p.A.Start[first]:p.A.Start[end]])
}

func allZero(values []float64) bool {
	for _, v := range values {
		if v != 0 {
			return false
		}
	}
	return true
}

func closed(limit float64) float64 {
	if math.IsInf(limit, 0) {
		return 0
	}
	return limit
}
