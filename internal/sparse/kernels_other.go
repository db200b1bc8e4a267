//go:build !amd64 || purego

package sparse

func (f *LDL) recordDiagonal()                          { f.recordDiagonalGo() }
func (w *worker) factorGoodColumns(_, _ int) int        { return 0 }
func (w *worker) factorDiagonal(tile, pivots []float64) { w.factorDiagonalGo(tile, pivots) }

func divideTiles(diagonal, tiles []float64, stride, count int) {
	divideTilesGo(diagonal, tiles, stride, count)
}

func (s *sweep) forwardColumns()  { s.each(forwardColumnsGo) }
func (s *sweep) forwardPanels()   { s.each(forwardPanelsGo) }
func (s *sweep) backwardPanels()  { s.each(backwardPanelsGo) }
func (s *sweep) backwardColumns() { s.each(backwardColumnsGo) }
