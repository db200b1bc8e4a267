package sparse

import "math"

// These are the kernels in Go. Entry (i, j) of a tile is at 4j+i. A factored diagonal tile holds the unit lower
// triangle L below its diagonal and 1/D on it.

// recordDiagonalGo sets pivots to the matrix's diagonal with the expected signs, and to 0 for padding.
func (f *LDL) recordDiagonalGo() {
	for at, sign := range f.sym.signs {
		if f.pivots[at] = 0; sign != 0 {
			f.pivots[at] = math.Copysign(f.Values[f.sym.diagonalAt(int32(at))], float64(sign))
		}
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
		column := [4]float64(tile[4*j:])
		for k := range j {
			subtractMultiple(&column, u[4*k:], diagonal[4*k+j])
		}
		for i, v := range column {
			u[4*j+i], tile[4*j+i] = v, v*diagonal[5*j]
		}
	}
}

// subtractMultiple subtracts factor*x from y.
func subtractMultiple(y *[4]float64, x []float64, factor float64) {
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
	w.factorDiagonalGo(diagonal, w.pivots[4*j:][:width])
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
					subtractMultiple((*[4]float64)(target[4*q:]), tiles[i*size+4*p:], u[4*p+q])
				}
			}
		}
		targets = targets[below-k:]
	}
}

// sweep is a pass of the triangular solves over some nodes. The forward pass leaves inverse(L) x in x; the backward
// pass then applies inverse(D L').
type sweep struct {
	values  []float64
	rows    []int32
	columns []column
	panels  []panel
	x, y    []float64 // y may be nil
	sums    []float64 // zero between passes
}

// each calls pass for x and, if there is one, for y.
func (s *sweep) each(pass func(*sweep, []float64)) {
	if pass(s, s.x); s.y != nil {
		pass(s, s.y)
	}
}

func forwardDiagonal(tile, x []float64) {
	for j, v := range x {
		for i := j + 1; i < len(x); i++ {
			x[i] -= tile[4*j+i] * v
		}
	}
}

func backwardDiagonal(tile, x, sums []float64) {
	for j := len(x) - 1; j >= 0; j-- {
		v := x[j]*tile[5*j] - sums[j]
		for i := j + 1; i < len(x); i++ {
			v -= tile[4*j+i] * x[i]
		}
		x[j] = v
	}
}

// forwardStrip subtracts strip*x from the four entries of y.
func forwardStrip(strip, x, y []float64) {
	sum := [4]float64(y)
	for j, v := range x {
		subtractMultiple(&sum, strip[4*j:], v)
	}
	copy(y, sum[:])
}

// backwardStrip adds strip'*y to sums.
func backwardStrip(strip, y, sums []float64) {
	y0, y1, y2, y3 := y[0], y[1], y[2], y[3]
	for j := range sums {
		l := strip[4*j:][:4]
		sums[j] += l[0]*y0 + l[1]*y1 + l[2]*y2 + l[3]*y3
	}
}

func forwardColumnsGo(s *sweep, x []float64) {
	for _, c := range s.columns {
		own, tiles := x[s.rows[c.rows]:][:c.width], s.values[c.offset:]
		forwardDiagonal(tiles, own)
		for i, row := range s.rows[c.rows+1:][:c.below] {
			forwardStrip(tiles[(i+1)*4*len(own):], own, x[row:])
		}
	}
}

func backwardColumnsGo(s *sweep, x []float64) {
	for j := len(s.columns) - 1; j >= 0; j-- {
		c := s.columns[j]
		own, tiles := x[s.rows[c.rows]:][:c.width], s.values[c.offset:]
		var sums [4]float64
		for i, row := range s.rows[c.rows+1:][:c.below] {
			backwardStrip(tiles[(i+1)*4*len(own):], x[row:], sums[:len(own)])
		}
		backwardDiagonal(tiles, own, sums[:])
	}
}

func forwardPanelsGo(s *sweep, x []float64) {
	for k := range s.panels {
		p := &s.panels[k]
		for i, row := range s.rows[p.rows:][:p.strips] {
			strip := s.values[int(p.offset)+i*p.stride():]
			forwardStrip(strip, x[p.first:][:min(4*i, int(p.depth))], x[row:])
			if i < p.blocks() {
				forwardDiagonal(strip[16*i:], x[row:][:4])
			}
		}
	}
}

func backwardPanelsGo(s *sweep, x []float64) {
	for k := len(s.panels) - 1; k >= 0; k-- {
		p := &s.panels[k]
		sums := s.sums[:p.width]
		for i := int(p.strips) - 1; i >= 0; i-- {
			strip, y := s.values[int(p.offset)+i*p.stride():], x[s.rows[int(p.rows)+i]:][:4]
			if i < p.blocks() {
				backwardDiagonal(strip[16*i:], y, sums[4*i:])
			}
			backwardStrip(strip, y, sums[:min(4*i, int(p.depth))])
		}
		clear(sums)
	}
}
