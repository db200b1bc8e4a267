// Package pattern tells whether two cone programs differ only in their values, so that they can share a solver's analysis.
package pattern

import (
	"slices"

	"github.com/coneflow/coneflow/backend"
)

// Same reports whether q has the variables, the cones and the sparsity of p, which may be nil.
func Same(p, q *backend.Problem) bool {
	if p == nil {
		return false
	}
	same := func(a, b backend.Matrix) bool { return equal(a.Start, b.Start) && equal(a.Column, b.Column) }
	c, d := &p.Cones, &q.Cones
	return len(p.C) == len(q.C) && c.Zero == d.Zero && c.Nonnegative == d.Nonnegative &&
		equal(c.SecondOrder, d.SecondOrder) && equal(c.PSD, d.PSD) && equal(c.Hermitian, d.Hermitian) &&
		same(p.A, q.A) && same(p.P, q.P)
}

// equal is slices.Equal, but at once for two slices of the same memory.
func equal(a, b []int) bool {
	return len(a) == len(b) && (len(a) == 0 || &a[0] == &b[0] || slices.Equal(a, b))
}
