//go:build !purego

package sparse

import (
	"unsafe"

	"github.com/coneflow/coneflow/internal/num/dense"
)

// first returns the address of the first element, which need not exist.
func first[T any](s []T) *T { return unsafe.SliceData(s) }

func recordDiagonal(pivots, values []float64, blocks []block, signs []int8) {
	if !dense.Accelerated || len(blocks) == 0 {
		recordDiagonalGo(pivots, values, blocks, signs)
		return
	}
	gatherDiagonal(first(pivots), first(values), &blocks[0].diagonal, first(signs), len(blocks))
}

// factorGoodPacks factors up to count packs of a batch, until one that needs factorPack. It returns how many.
func (w *worker) factorGoodPacks(b *batch, count int32) int32 {
	if !dense.Accelerated {
		return 0
	}
	left, negatives := factorLeaves(first(w.Values), &b.offset, int(count), first(w.sym.targets), &w.sym.signs[b.first], first(w.scratch), &w.limits.tiny)
	w.info.Negative += negatives
	return count - int32(left)
}

// factorGoodColumns factors the columns from j on, until end or one that needs factorColumn. It returns how many.
func (w *worker) factorGoodColumns(j, end int) int {
	if !dense.Accelerated {
		return 0
	}
	left, negatives := factorColumns(first(w.Values), &w.sym.columns[j].offset, end-j, first(w.sym.targets), first(w.columnPivots(j)), first(w.scratch), &w.limits.tiny)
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

func (s *sweep) forwardLeaves(batches []batch) {
	if !dense.Accelerated || len(batches) == 0 {
		s.forwardLeavesGo(batches)
		return
	}
	forwardLeaves(&s.values, &batches[0].offset, len(batches))
}

func (s *sweep) forwardColumns(columns []column) {
	if !dense.Accelerated || len(columns) == 0 {
		s.forwardColumnsGo(columns)
		return
	}
	forwardColumns(&s.values, &columns[0].offset, len(columns))
}

func (s *sweep) forwardPanels(panels []panel) {
	if !dense.Accelerated || len(panels) == 0 {
		s.forwardPanelsGo(panels)
		return
	}
	forwardPanels(&s.values, &panels[0].offset, len(panels))
}

// The backward kernels are given the last node.

func (s *sweep) backwardPanels(panels []panel) {
	if !dense.Accelerated || len(panels) == 0 {
		s.backwardPanelsGo(panels)
		return
	}
	backwardPanels(&s.values, &panels[len(panels)-1].offset, len(panels))
}

func (s *sweep) backwardColumns(columns []column) {
	if !dense.Accelerated || len(columns) == 0 {
		s.backwardColumnsGo(columns)
		return
	}
	backwardColumns(&s.values, &columns[len(columns)-1].offset, len(columns))
}

func (s *sweep) backwardLeaves(batches []batch) {
	if !dense.Accelerated || len(batches) == 0 {
		s.backwardLeavesGo(batches)
		return
	}
	backwardLeaves(&s.values, &batches[len(batches)-1].offset, len(batches))
}
