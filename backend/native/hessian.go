package native

import "github.com/coneflow/coneflow/backend/native/internal/lanes"

// With N_a the matrix of variable a's coefficients in a cone, and M = R^H R, the cone adds to the condensed system
//
//	H_ab = trace(N_b M N_a M).
//
// A group of terms is v e_p^H plus its adjoint, so it adds (M v)(M e_p)^H plus the adjoint to M N_a M. That matrix is
// formed for four variables at a time, one in each lane, and then met with the sparse N_b.

// hessianScratch is one thread's room for that.
type hessianScratch struct {
	metric      []complex128 // M by columns
	left, right []lanes.Complex
	sums        []float64 // four for each variable
}

func newHessianScratch(m *matrixLayout) hessianScratch {
	k := m.largest
	return hessianScratch{
		metric: make([]complex128, k*k), left: make([]lanes.Complex, 2*m.widest*k), right: make([]lanes.Complex, 2*m.widest*k),
		sums: make([]float64, m.mostVariables*lanes.Width),
	}
}

func (c *matrixCones) addHessian(matrix []float64) {
	c.call = call{onTask: (*matrixCones).addShares, out: matrix}
	c.team.run(len(c.shares))
}

// addShares does one task of addHessian.
func (c *matrixCones) addShares(s *matrixScratch, task int) {
	const checkEvery = 64 // variables
	for _, part := range c.shares[task] {
		e := &c.elements[part.element]
		p, k := &c.packs[e.pack], e.order
		values := c.termValues[e.firstTerm:][:len(e.terms)]
		for j := range k {
			row, column := c.metric[p.matrix+j*p.order:][:k], s.metric[j*k:][:k]
			for i := range row {
				column[i] = complex(row[i].Re[e.lane&3], -row[i].Im[e.lane&3])
			}
		}
		for a := int(part.from); a < int(part.to); a += lanes.Width {
			if (a-int(part.from))%checkEvery == checkEvery-lanes.Width && c.cancelled() {
				return
			}
			count := min(lanes.Width, int(part.to)-a)
			s.sandwich(e, a, count, values)
			s.meet(c.call.out, e, a, count, values)
		}
	}
}

// sandwich sets s.packed to M N M for count variables from the first.
func (s *matrixScratch) sandwich(e *element, first, count int, values []float64) {
	k, length := e.order, 0
	for a := first; a < first+count; a++ {
		groups := 0
		for _, t := range e.terms[e.start[a]:e.start[a+1]] {
			if t.opens {
				groups++
			}
		}
		length = max(length, 2*groups)
	}
	left, right := s.left[:k*length], s.right[:k*length]
	clear(left)
	for lane := range count {
		at, from := -2, int(e.start[first+lane])
		for n, t := range e.terms[from:e.start[first+lane+1]] {
			if t.opens {
				at += 2
				for i, m := range s.metric[int(t.pivot)*k:][:k] {
					entry := &left[i*length+at+1]
					entry.Re[lane&3], entry.Im[lane&3] = real(m), imag(m)
				}
			}
			value, phase := values[from+n], phases[t.phase&3]
			factor := complex(value*real(phase), value*imag(phase))
			for i, m := range s.metric[int(t.other)*k:][:k] {
				entry, product := &left[i*length+at], factor*m
				entry.Re[lane&3] += real(product)
				entry.Im[lane&3] += imag(product)
			}
		}
	}
	for i := 0; i < len(left); i += 2 {
		right[i], right[i+1] = left[i+1], left[i]
	}
	packed := s.packed[:k*k*lanes.Width]
	clear(packed)
	lanes.AddPacked(packed, left, right, k, length)
}

// meet adds the inner products of s.packed with the variables from the first onwards to the matrix.
func (s *matrixScratch) meet(matrix []float64, e *element, first, count int, values []float64) {
	n, from := len(e.start)-1, e.start[first]
	sums := s.sums[:n*lanes.Width]
	clear(sums[first*lanes.Width:])
	lanes.Collect(sums, s.packed, values[from:], e.links[from:])
	for lane := range count {
		a := first + lane
		lanes.Scatter(matrix, sums[a*lanes.Width+lane:], e.offsets[a*n-a*(a-1)/2:][:n-a])
	}
}
