//go:build !amd64 || purego

package sparse

func recordDiagonal(pivots, values []float64, blocks []block, signs []int8) {
	recordDiagonalGo(pivots, values, blocks, signs)
}

func divideTiles(diagonal, tiles []float64, stride, count int) {
	divideTilesGo(diagonal, tiles, stride, count)
}

func (w *worker) factorGoodPacks(*batch, int32) int32   { return 0 }
func (w *worker) factorGoodColumns(_, _ int) int        { return 0 }
func (w *worker) factorDiagonal(tile, pivots []float64) { w.factorDiagonalGo(tile, pivots) }

func (s *sweep) forwardLeaves(batches []batch)    { s.forwardLeavesGo(batches) }
func (s *sweep) forwardColumns(columns []column)  { s.forwardColumnsGo(columns) }
func (s *sweep) forwardPanels(panels []panel)     { s.forwardPanelsGo(panels) }
func (s *sweep) backwardPanels(panels []panel)    { s.backwardPanelsGo(panels) }
func (s *sweep) backwardColumns(columns []column) { s.backwardColumnsGo(columns) }
func (s *sweep) backwardLeaves(batches []batch)   { s.backwardLeavesGo(batches) }
