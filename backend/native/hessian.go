package native

import (
	"math"

	"github.com/coneflow/coneflow/backend/native/internal/lanes"
)

// With N_a the matrix of variable a's coefficients in a cone, and M = R^H R, the cone adds to the condensed system
//
//	H_ab = trace(N_b M N_a M).
//
// N_a is sparse (Fujisawa, Kojima and Nakata, "Exploiting sparsity in primal-dual interior-point methods for semidefinite
// programming", 1997). Written as the sum over a few pivots p of v e_p^H plus its adjoint, it makes M N_a M the sum of
// (M v)(M e_p)^H plus the adjoint. That is formed for a band of variables at once: two blocks of rows of the factor, with one
// variable in each lane. Its inner product with N_b is then two columns of the factor's tiles.

// hessianWork is one thread's room for that.
type hessianWork struct {
	coefficients           []float64 // the entries of the v of all pivots
	spread, sandwich, sums []float64 // M v for each pivot; M N_a M; and a row for each b
}

func (h *hessianWork) allocate(m *matrixLayout) {
	k := m.largest
	allocate(2*m.mostEntries*lanes.MatrixWidth, &h.coefficients)
	allocate(2*k*k*lanes.MatrixWidth, &h.spread, &h.sandwich)
	allocate(m.mostVariables*lanes.MatrixWidth, &h.sums)
}

// load follows a change of the coefficients. A term's value is sqrt(2) times the entry of v that it gives, and the same
// weight on the lower triangle of the other factor gives the trace.
func (m *matrixCones) load() {
	for k, slot := range m.termSlots {
		if slot >= 0 {
			m.termValues[k] = m.values[slot]
		} else {
			m.termValues[k] = m.values[^slot] / math.Sqrt2
		}
	}
}

// setHessian does one task of cones.setHessian.
func (m *matrixCones) setHessian(room *packWork, c *cones, number int) {
	if m.cancelled() {
		return
	}
	task := &m.tasks[number]
	c.op.factor.ClearPanels(task.from, task.to)
	table, offsets := task.table, task.offsets
	for i := range task.bands {
		b := &task.bands[i]
		table = room.sumBand(m, b, table)
		for half, columns := range b.columns {
			lanes.AddStrip(c.op.factor.Values, room.sums[half*lanes.Width:], offsets, int(columns))
			offsets = offsets[columns:]
		}
	}
}

// keepMetrics stores the M of each cone of the pack on its own, by columns.
func (p *packWork) keepMetrics(matrix []float64) {
	const entry = 2 * lanes.MatrixWidth
	for lane, e := range p.all.elements[p.cones.from:p.cones.to] {
		for j, k := 0, int(e.order); j < k; j++ {
			row, column := matrix[j*p.order*entry+lane:], p.all.metric[int(e.metric)+2*j*k:][:2*k]
			for i := range k {
				column[2*i], column[2*i+1] = row[i*entry], -row[i*entry+lanes.MatrixWidth]
			}
		}
	}
}

// sumBand sets the sums, and returns the rest of the table.
func (h *hessianWork) sumBand(m *matrixCones, b *band, table []int32) []int32 {
	metric, values := m.metric[b.metric:], m.termValues[b.firstTerm:][:b.terms[1]]
	others, table := table[:b.entries], table[b.entries:]
	pivots, counts, places := table[:b.pivots], table[b.pivots:2*b.pivots], table[2*b.pivots:]
	clear(h.coefficients[:2*len(others)*lanes.MatrixWidth])
	for i, v := range values[b.terms[0]:] {
		h.coefficients[places[i]>>1] = v * float64(1-2*(places[i]&1))
	}
	lanes.Spread(int(b.order), h.spread, metric, h.coefficients, others, counts)
	lanes.Sandwich(int(b.order), h.sandwich, h.spread, metric, pivots)
	clear(h.sums[:max(b.columns[0], b.columns[1])*lanes.MatrixWidth])
	lanes.Collect(h.sums, h.sandwich, values, m.links[2*b.firstTerm:])
	return places[b.terms[1]-b.terms[0]:]
}
