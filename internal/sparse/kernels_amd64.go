//go:build !purego

package sparse

import (
	"unsafe"

	"github.com/coneflow/coneflow/internal/dense"
)

// first returns the address of the first element, which need not exist.
func first[T any](s []T) *T { return unsafe.SliceData(s) }

func (f *LDL) recordDiagonal() {
	if !dense.Accelerated {
		f.recordDiagonalGo()
		return
	}
	gatherDiagonal(first(f.pivots), first(f.Values), first(f.sym.diagonal), first(f.sym.signs), len(f.sym.diagonal))
}

// factorGoodColumns factors the columns from j on, until end or one that needs factorColumn. It returns how many.
func (w *worker) factorGoodColumns(j, end int) int {
	if !dense.Accelerated {
		return 0
	}
	left, negatives := factorColumns(first(w.Values), &w.sym.columns[j].offset, end-j, first(w.sym.targets), &w.pivots[4*j], first(w.scratch), &w.limits.tiny)
	w.info.Negative += negatives
	return end - j - left
}

func (w *worker) factorDiagonal(tile, pivots []float64) {
	if dense.Accelerated {
		if negatives := factorDiagonal(first(tile), first(pivots), &w.limits.tiny); negatives >= 0 {
			w.info.Negative += negatives
			return
		}
	}
	w.factorDiagonalGo(tile, pivots)
}

func divideTiles(diagonal, tiles []float64, stride, count int) {
	if !dense.Accelerated {
		divideTilesGo(diagonal, tiles, stride, count)
		return
	}
	divideTilesAVX(first(diagonal), first(tiles), stride, count)
}

// pass is one of the four passes of a solve, over nodes of type T.
type pass[T any] struct {
	one, two func(values *float64, rows, nodes *int32, count int, x, y, sums *float64)
	twin     func(*sweep, []float64)
	backward bool
}

func (p pass[T]) run(s *sweep, nodes []T) {
	if !dense.Accelerated || len(nodes) == 0 {
		s.each(p.twin)
		return
	}
	kernel, start := p.one, &nodes[0]
	if s.y != nil {
		kernel = p.two
	}
	if p.backward {
		start = &nodes[len(nodes)-1]
	}
	kernel(first(s.values), first(s.rows), (*int32)(unsafe.Pointer(start)), len(nodes), first(s.x), first(s.y), first(s.sums))
}

func (s *sweep) forwardColumns() {
	pass[column]{forwardColumns1, forwardColumns2, forwardColumnsGo, false}.run(s, s.columns)
}

func (s *sweep) forwardPanels() {
	pass[panel]{forwardPanels1, forwardPanels2, forwardPanelsGo, false}.run(s, s.panels)
}

func (s *sweep) backwardPanels() {
	pass[panel]{backwardPanels1, backwardPanels2, backwardPanelsGo, true}.run(s, s.panels)
}

func (s *sweep) backwardColumns() {
	pass[column]{backwardColumns1, backwardColumns2, backwardColumnsGo, true}.run(s, s.columns)
}
