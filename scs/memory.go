package scs

import (
	"context"

	"github.com/coneflow/coneflow/internal/num/memory"
	"github.com/coneflow/coneflow/internal/num/sparse"
)

// What SCS allocates, with indices of up to 8 bytes.
const (
	// An unknown or a row is in about 25 vectors, and in 30 more for Anderson acceleration.
	bytesPerUnknown = 8 * 55
	// A coefficient is in our copy, the scaled copy, the KKT matrix and its permutation, and in the ordering's graph.
	bytesPerCoefficient = 16 * 6
	bytesPerFactorEntry = 16
	// The factor of a problem with fewer unknowns and rows than this is under 250 MB even if it is dense.
	leastOrderToAnalyze = 5000
)

// checkMemory refuses a problem whose workspace would not fit. SCS does not survive every failed allocation.
func checkMemory(ctx context.Context, p *Problem) error {
	n, order := len(p.C), len(p.C)+len(p.B)
	coefficients := len(p.A.Column) + len(p.P.Column)
	bytes := int64(order)*bytesPerUnknown + int64(coefficients)*bytesPerCoefficient
	if err := memory.Check("SCS", bytes); err != nil || order < leastOrderToAnalyze {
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
	for i := range p.A.Rows() {
		if columns, _ := p.A.Row(i); len(columns) > 1 && len(columns)*len(columns) <= 4*n { // a wider row goes last
			add(columns...)
		}
	}
	for i := range p.P.Rows() {
		columns, _ := p.P.Row(i)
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
	return memory.Check("SCS", bytes+int64(entries+coefficients)*bytesPerFactorEntry)
}
