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
	metric                 []float64 // M by columns
	coefficients           []float64 // the entries of the v of all pivots
	spread, sandwich, sums []float64 // M v for each pivot; M N_a M; and a row for each b
}

func (h *hessianWork) allocate(m *matrixLayout) {
	k := m.largest
	allocate(2*k*k, &h.metric)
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

// addHessian does one task of cones.addHessian.
func (m *matrixCones) addHessian(room *packWork, c *cones, task int) {
	const checkEvery = 16 // bands, which is under a millisecond in the largest cone that fits
	for _, part := range m.shares[task] {
		e := &m.elements[part.element]
		pack := &m.packs[e.pack]
		room.takeMetric(pack.matrix.of(m.metric)[e.lane:], pack.order, e.order)
		for i := part.from; i < part.to; i++ {
			if i%checkEvery == checkEvery-1 && m.cancelled() {
				return
			}
			room.addBand(c.op.out, e, &e.bands[i], m.termValues[e.firstTerm:])
		}
	}
}

// takeMetric copies the leading part, of order k, of the matrix in the first lane.
func (h *hessianWork) takeMetric(matrix []float64, order, k int) {
	const entry = 2 * lanes.MatrixWidth
	for j := range k {
		row, column := matrix[j*order*entry:], h.metric[2*j*k:][:2*k]
		for i := range k {
			column[2*i], column[2*i+1] = row[i*entry], -row[i*entry+lanes.MatrixWidth]
		}
	}
}

func (h *hessianWork) addBand(matrix []float64, e *element, b *band, values []float64) {
	others, places := b.others.in(e.table), b.terms.in(e.places)
	clear(h.coefficients[:2*len(others)*lanes.MatrixWidth])
	for i, v := range b.terms.of(values) {
		h.coefficients[places[i]>>1] = v * float64(1-2*(places[i]&1))
	}
	lanes.Spread(e.order, h.spread, h.metric, h.coefficients, others, b.counts.in(e.table))
	lanes.Sandwich(e.order, h.sandwich, h.spread, h.metric, b.pivots.in(e.table))
	clear(h.sums[:b.variables*lanes.MatrixWidth])
	lanes.Collect(h.sums, h.sandwich, values[:b.terms.to], e.links)
	for half, offsets := range b.offsets {
		lanes.AddStrip(matrix, h.sums[half*lanes.Width:], offsets.in(e.offsets))
	}
}
