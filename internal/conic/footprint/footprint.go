// Package footprint refuses a problem that a C solver could not hold in memory. Neither SCS nor ECOS survives every failed
// allocation.
package footprint

import (
	"context"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/num/memory"
	"github.com/coneflow/coneflow/internal/num/sparse"
)

// What either allocates, with indices of up to 8 bytes.
const (
	// An unknown or a row is in about 25 vectors, and in 30 more for SCS's acceleration or ECOS's cone blocks and refinement.
	bytesPerUnknown = 8 * 55
	// A coefficient is in our copy, the scaled copy, the KKT matrix and its permutation, and in the ordering's graph.
	bytesPerCoefficient = 16 * 6
	bytesPerFactorEntry = 16
	// The factor of a problem with fewer unknowns and rows than this is under 250 MB even if it is dense.
	leastOrderToAnalyze = 5000
)

// Check takes a problem of n variables, with the matrices of its objective and of its rows.
func Check(ctx context.Context, solver string, n int, quadratic backend.Matrix, rows ...backend.Matrix) error {
	order, coefficients := n, len(quadratic.Column)
	for _, a := range rows {
		order, coefficients = order+a.Rows(), coefficients+len(a.Column)
	}
	bytes := int64(order)*bytesPerUnknown + int64(coefficients)*bytesPerCoefficient
	if err := memory.Check(solver, bytes); err != nil || order < leastOrderToAnalyze {
		return err
	}
	// Eliminating a row of [P A'; A -I] joins its variables. What follows depends little on whose ordering is used.
	s := sparse.Structure{N: n, Start: []int32{0}, Index: make([]int32, 0, coefficients)}
	add := func(columns ...int) {
		for _, j := range columns {
			s.Index = append(s.Index, int32(j))
		}
		s.Start = append(s.Start, int32(len(s.Index)))
	}
	for _, a := range rows {
		for i := range a.Rows() {
			if columns, _ := a.Row(i); len(columns) > 1 && len(columns)*len(columns) <= 4*n { // a wider row goes last
				add(columns...)
			}
		}
	}
	for i := range quadratic.Rows() {
		columns, _ := quadratic.Row(i)
		for _, j := range columns {
			if j != i {
				add(i, j)
			}
		}
	}
	entries, counted := sparse.CountNonzeros(s, func() bool { return ctx.Err() != nil })
	if !counted {
		return ctx.Err()
	}
	return memory.Check(solver, bytes+int64(entries+coefficients)*bytesPerFactorEntry)
}
