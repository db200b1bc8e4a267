package native

import (
	"math"

	"github.com/coneflow/coneflow/backend/native/internal/lanes"
)

func (c *matrixCones) addHessian(matrix []float64) {
	s := c.scratch
	m := make([]complex128, c.largest*c.largest)
	column := make([]float64, c.largest*c.largest)
	for i := range c.elements {
		e := &c.elements[i]
		p := &c.packs[e.pack]
		k := p.order
		if e.lane == 0 {
			lanes.Product(s.a, c.adjoint[p.matrix:], c.adjoint[p.matrix:], k)
		}
		for i := range k {
			for j := range k {
				m[j*k+i] = complex(s.a[i*k+j].Re[e.lane], s.a[i*k+j].Im[e.lane])
			}
		}
		offsets := e.offsets
		for a := range e.positions {
			clear(column[:k*k])
			for _, t := range e.terms[e.start[a]:e.start[a+1]] {
				alpha := complex(c.values[t.slot]/math.Sqrt2, 0)
				if t.at.imaginary {
					alpha *= 1i
				} else if t.at.i == t.at.j {
					alpha /= math.Sqrt2
				}
				u, v := m[int(t.at.i)*k:][:k], m[int(t.at.j)*k:][:k]
				at := 0
				for q := range k {
					f, g := alpha*complex(real(v[q]), -imag(v[q])), alpha*u[q]
					g = complex(real(g), -imag(g))
					column[at] += real(u[q]*f + v[q]*g)
					at++
					f, g = f*math.Sqrt2, g*math.Sqrt2
					for r := q + 1; r < k; r++ {
						x := u[r]*f + v[r]*g
						column[at] += real(x)
						column[at+1] += imag(x)
						at += 2
					}
				}
			}
			for b := a; b < len(e.positions); b++ {
				sum := 0.0
				for _, t := range e.terms[e.start[b]:e.start[b+1]] {
					sum += c.values[t.slot] * column[t.row]
				}
				matrix[offsets[0]] += sum
				offsets = offsets[1:]
			}
		}
	}
}
