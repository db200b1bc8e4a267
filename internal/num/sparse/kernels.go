package sparse

import "math"

// These are the kernels of Factor for columns and panels, in Go.
// Entry (i, j) of a tile is at 4j+i. A factored diagonal tile holds the unit lower
// triangle L below its diagonal and 1/D on it.

// vector is what one register holds.
type vector = [4]float64

// withSign returns the size of a diagonal entry with the expected sign, or 0 for padding.
func withSign(entry float64, sign int8) float64 {
	if sign == 0 {
		return 0
	}
	return math.Copysign(entry, float64(sign))
}

func recordDiagonalGo(pivots, values []float64, blocks []block, signs []int8) {
	for at, sign := range signs[:4*len(blocks)] {
		pivots[at] = withSign(values[int(blocks[at/4].diagonal)+5*(at&3)], sign)
	}
}

// factorDiagonalGo factors the leading len(pivots) columns of a diagonal tile.
func (w *worker) factorDiagonalGo(tile, pivots []float64) {
	n := len(pivots)
	for j := range n {
		pivots[j] = w.accept(tile[5*j], pivots[j])
		inverse := 1 / pivots[j]
		tile[5*j] = inverse
		for k := j + 1; k < n; k++ {
			l := tile[4*j+k] * inverse
			for i := k; i < n; i++ {
				tile[4*k+i] -= tile[4*j+i] * l
			}
			tile[4*j+k] = l
		}
	}
}

// divideTile sets u to tile*inverse(L') and then tile to u*inverse(D).
func divideTile(diagonal, tile, u []float64) {
	for j := range len(tile) / 4 {
		column := vector(tile[4*j:])
		for k := range j {
			subtractMultiple(&column, u[4*k:], diagonal[4*k+j])
		}
		for i, v := range column {
			u[4*j+i], tile[4*j+i] = v, v*diagonal[5*j]
		}
	}
}

// subtractMultiple subtracts factor*x from y.
func subtractMultiple(y *vector, x []float64, factor float64) {
	_ = x[3]
	y[0] -= x[0] * factor
	y[1] -= x[1] * factor
	y[2] -= x[2] * factor
	y[3] -= x[3] * factor
}

func divideTilesGo(diagonal, tiles []float64, stride, count int) {
	var u [16]float64
	for t := range count {
		divideTile(diagonal, tiles[t*stride:][:16], u[:])
	}
}

// factorColumn factors column j and subtracts its products from later tiles.
func (w *worker) factorColumn(j int) {
	c := w.sym.columns[j]
	width, below := int(c.width), int(c.below)
	size := 4 * width
	diagonal, tiles := w.Values[c.offset:][:size], w.Values[int(c.offset)+size:]
	w.factorDiagonalGo(diagonal, w.columnPivots(j))
	for i := range below {
		divideTile(diagonal, tiles[i*size:][:size], w.scratch[i*size:])
	}
	targets := w.sym.targets[c.targets:]
	for k := range below {
		u, columns := w.scratch[k*size:], 4-int(targets[0]&narrowTarget)
		for i := k; i < below; i++ {
			target := w.Values[targets[i-k]&^narrowTarget:]
			for q := range columns {
				for p := range width {
					subtractMultiple((*vector)(target[4*q:]), tiles[i*size+4*p:], u[4*p+q])
				}
			}
		}
		targets = targets[below-k:]
	}
}
