package native

import (
	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native/internal/lanes"
	"github.com/coneflow/coneflow/internal/graph"
)

// linearLayout places the symmetric matrix [P A'; A 0], A being the zero rows.
type linearLayout struct {
	pattern   lanes.Pattern // of A, whose values come first among the coefficients
	own       []int32       // in a point, of each row of the pattern
	offsets   []int32       // in the factor, of each of its values
	diagonal  []int32       // in the factor, of each variable and then each zero row
	quadratic []quadraticEntry
}

// quadraticEntry is the places of an entry of P, in a point and in the factor.
type quadraticEntry struct{ row, column, offset int32 }

// inPackOrder returns the order of some rows or cones by their widths, so that a pack has little padding, and then by
// their places in a point, so that memory is walked as the factor walks it. It spoils the places.
func inPackOrder(widths, places []int32, size int) []int32 {
	const widest = 64 // beyond which rows are too few to be worth sorting
	for i := range places {
		places[i] /= 2 * lanes.Width // a cache line
	}
	byPlace := graph.Group(places, size/(2*lanes.Width)+1).Items
	for k, i := range byPlace {
		places[k] = min(widths[i], widest)
	}
	order := graph.Group(places, widest+1).Items
	for k, turn := range order {
		order[k] = byPlace[turn]
	}
	return order
}

func (l *layout) placeLinear(p *backend.Problem) {
	n, zero, m := len(p.C), p.Cones.Zero, &l.linear
	m.diagonal = make([]int32, len(l.position))
	for i, at := range l.position {
		m.diagonal[i] = l.symbolic.OffsetAt(at, at)
	}
	m.quadratic = make([]quadraticEntry, 0, len(p.P.Column))
	for i := range p.P.Rows() {
		for _, j := range p.P.Column[p.P.Start[i]:p.P.Start[i+1]] {
			m.quadratic = append(m.quadratic, quadraticEntry{l.position[i], l.position[j], l.symbolic.OffsetAt(l.position[i], l.position[j])})
		}
	}
	lengths := make([]int32, lanes.Round(zero))
	m.own = make([]int32, len(lengths))
	for i := range zero {
		lengths[i], m.own[i] = int32(p.A.Start[i+1]-p.A.Start[i]), l.position[n+i]
	}
	order := inPackOrder(lengths, m.own[:zero], l.size)
	for k, i := range order {
		lengths[k], m.own[k] = int32(p.A.Start[i+1]-p.A.Start[i]), l.position[n+int(i)]
	}
	var first []int32
	m.pattern, first = ragged(lengths, l.size)
	m.offsets, l.entries = make([]int32, m.pattern.Entries()), m.pattern.Entries()
	for r, i := range order {
		for k, at := p.A.Start[i], first[r]; k < p.A.Start[i+1]; k, at = k+1, at+lanes.Width {
			column := l.position[p.A.Column[k]]
			m.pattern.Index[at], m.offsets[at], l.slot[k] = column, l.symbolic.OffsetAt(m.own[r], column), at
		}
	}
}

// addLinear sets out = a base - [P A'; A 0] u, and returns u'Pu/2.
func (q *scaledProblem) addLinear(out, base []float64, a float64, u []float64) (cost float64) {
	lanes.Scale(out, base, a)
	q.linear.pattern.AddSymmetric(out, q.values, u, q.linear.own)
	for k, at := range q.linear.quadratic {
		v := q.quadratic[k] * u[at.column]
		if out[at.row] -= v; at.row == at.column {
			v /= 2
		} else {
			out[at.column] -= q.quadratic[k] * u[at.row]
		}
		cost += v * u[at.row]
	}
	return cost
}

// addLinearTo adds [P A'; A 0] to the factor's matrix.
func (q *scaledProblem) addLinearTo(matrix []float64) {
	values := q.values[:len(q.linear.offsets)]
	for k, at := range q.linear.offsets {
		matrix[at] -= values[k]
	}
	for k, at := range q.linear.quadratic {
		matrix[at.offset] += q.quadratic[k]
	}
}
