package native

import (
	"math"
	"slices"

	"github.com/coneflow/coneflow/backend"
)

// coneRuns yields the first and the last-plus-one row of each cone, and of each zero row.
func coneRuns(c *backend.Cones) func(yield func(first, end int) bool) {
	return func(yield func(first, end int) bool) {
		first, going := 0, true
		next := func(rows int) {
			going = going && yield(first, first+rows)
			first += rows
		}
		for range c.Zero + c.Nonnegative {
			next(1)
		}
		for _, d := range c.SecondOrder {
			next(d)
		}
		for _, k := range c.PSD {
			next(k * (k + 1) / 2)
		}
		for _, k := range c.Hermitian {
			next(k * k)
		}
	}
}

func (w *workspace) equilibrate(p *backend.Problem) {
	w.columnScale, w.rowScale = slices.Grow(w.columnScale[:0], len(p.C))[:len(p.C)], slices.Grow(w.rowScale[:0], len(p.B))[:len(p.B)]
	for j := range w.columnScale {
		w.columnScale[j] = 1
	}
	psd := p.Cones.Zero + p.Cones.Nonnegative
	for _, d := range p.Cones.SecondOrder {
		psd += d
	}
	for first, end := range coneRuns(&p.Cones) {
		largest := 0.0
		for k := p.A.Start[first]; k < p.A.Start[end]; k++ {
			largest = max(largest, math.Abs(p.A.Value[k]))
		}
		scale := 1.0
		if largest > 0 && (first < p.Cones.Zero+p.Cones.Nonnegative || first < psd && T("socscale", 1) == 1) {
			scale = 1 / largest
		}
		for i := first; i < end; i++ {
			w.rowScale[i] = scale
		}
	}
	sum, count := 0.0, 0.0
	for j, c := range p.C {
		c = math.Abs(c)
		if p.P.Rows() > 0 {
			if _, v := p.P.Row(j); len(v) > 0 {
				c += math.Abs(v[0])
			}
		}
		if c != 0 {
			sum, count = sum+c, count+1
		}
	}
	w.costScale = 1
	if count > 0 {
		w.costScale = count / sum
	}
}
