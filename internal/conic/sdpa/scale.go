package sdpa

import (
	"math"

	"github.com/coneflow/coneflow/backend"
)

// UpperBound is the objective above which SDPA, with its default parameters, may call a program unbounded.
const UpperBound = 1e5

// Size estimates the magnitude of the objective of p: at its guess, or else in the middle of its box.
func Size(p *backend.Problem) float64 {
	x := p.Guess
	if x == nil {
		x = make([]float64, len(p.C))
		for j := 0; p.Lower != nil && p.Upper != nil && j < len(x); j++ {
			if middle := p.Lower[j]/2 + p.Upper[j]/2; middle*0 == 0 {
				x[j] = middle
			}
		}
	}
	size := math.Abs(p.Offset)
	for j, c := range p.C {
		size += math.Abs(c * x[j])
	}
	for i := range p.P.Rows() {
		columns, values := p.P.Row(i)
		for k, j := range columns {
			size += math.Abs(values[k]*x[i]*x[j]) / 2
		}
	}
	return size
}

// Scaled returns p with its objective divided by the least power of ten, at least 1, that brings its Size to a tenth of
// UpperBound. That leaves room for the estimate to be wrong, and a smaller objective would cost SDPA accuracy.
func Scaled(p *backend.Problem) (scaled *backend.Problem, divisor float64) {
	divisor = 1
	for size := Size(p); size/divisor > UpperBound/10 && !math.IsInf(size, 0); {
		divisor *= 10
	}
	divided := func(values []float64) (quotients []float64) {
		for _, v := range values {
			quotients = append(quotients, v/divisor)
		}
		return quotients
	}
	q := *p
	q.C, q.P.Value, q.Offset = divided(p.C), divided(p.P.Value), p.Offset/divisor
	return &q, divisor
}
