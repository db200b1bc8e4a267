package sparse

import "github.com/coneflow/coneflow/internal/num/isa"

// This file chooses between the kernels in assembly, which internal/num/asmgen writes, and their twins in Go.

func recordDiagonal(pivots, values []float64, blocks []block, signs []int8) {
	if isa.Level == isa.Scalar {
		recordDiagonalGo(pivots, values, blocks, signs)
	} else {
		recordDiagonalSIMD(pivots, values, blocks, signs)
	}
}

// factorGoodPacks factors up to count packs of a batch, until one that needs factorPack. It returns how many.
func (w *worker) factorGoodPacks(b *batch, count int32) int32 {
	if isa.Level == isa.Scalar {
		return 0
	}
	left, negatives := factorLeavesSIMD(w.Values, b, int(count), w.sym.targets, w.sym.signs[b.first:], w.scratch, &w.limits)
	w.info.Negative += negatives
	return count - int32(left)
}

// factorGoodColumns factors the columns from j on, until end or one that needs factorColumn. It returns how many.
func (w *worker) factorGoodColumns(j, end int) int {
	if isa.Level == isa.Scalar {
		return 0
	}
	left, negatives := factorColumnsSIMD(w.Values, w.sym.columns[j:end], w.sym.targets, w.columnPivots(j), w.scratch, &w.limits)
	w.info.Negative += negatives
	return end - j - left
}

func (w *worker) factorDiagonal(tile, pivots []float64) {
	if isa.Level != isa.Scalar {
		if negatives := factorDiagonalSIMD(tile, pivots, &w.limits); negatives >= 0 {
			w.info.Negative += negatives
			return
		}
	}
	w.factorDiagonalGo(tile, pivots)
}

func divideTiles(diagonal, tiles []float64, stride, count int) {
	if isa.Level == isa.Scalar {
		divideTilesGo(diagonal, tiles, stride, count)
	} else {
		divideTilesSIMD(diagonal, tiles, stride, count)
	}
}

// forward is the forward pass over the nodes of a part.
func (s *sweep) forward(batches []batch, columns []column, panels []panel) {
	if isa.Level == isa.Scalar {
		s.forwardLeavesGo(batches)
		s.forwardColumnsGo(columns)
		s.forwardPanelsGo(panels)
		return
	}
	forwardLeavesSIMD(s, element(batches, 0), len(batches))
	forwardColumnsSIMD(s, element(columns, 0), len(columns))
	forwardPanelsSIMD(s, element(panels, 0), len(panels))
}

// backward is the backward pass over the nodes of a part.
func (s *sweep) backward(batches []batch, columns []column, panels []panel) {
	if isa.Level == isa.Scalar {
		s.backwardPanelsGo(panels)
		s.backwardColumnsGo(columns)
		s.backwardLeavesGo(batches)
		return
	}
	backwardPanelsSIMD(s, element(panels, len(panels)-1), len(panels))
	backwardColumnsSIMD(s, element(columns, len(columns)-1), len(columns))
	backwardLeavesSIMD(s, element(batches, len(batches)-1), len(batches))
}

// element returns the address of a node, or nil if there are none.
func element[T any](nodes []T, i int) *T {
	if len(nodes) == 0 {
		return nil
	}
	return &nodes[i]
}
