package sparse

// These are the kernels of Solve for columns and panels, in Go.

// sweep is a pass of the triangular solves over some nodes. The forward pass leaves inverse(L) x in x; the backward
// pass then applies inverse(D L').
type sweep struct {
	values []float64
	rows   []int32
	x      []float64
	sums   []float64
	outer  []float64 // takes the place of x from the position top on, in the forward pass
	top    int32
}

// updated returns the rows that the forward pass changes for a strip.
func (s *sweep) updated(row int32) []float64 {
	if row >= s.top {
		return s.outer[row-s.top:]
	}
	return s.x[row:]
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
	sum := vector(y)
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

func (s *sweep) forwardColumnsGo(columns []column) {
	x := s.x
	for _, c := range columns {
		own, tiles := x[s.rows[c.rows]:][:c.width], s.values[c.offset:]
		forwardDiagonal(tiles, own)
		for i, row := range s.rows[c.rows+1:][:c.below] {
			forwardStrip(tiles[(i+1)*4*len(own):], own, s.updated(row))
		}
	}
}

func (s *sweep) backwardColumnsGo(columns []column) {
	x := s.x
	for j := len(columns) - 1; j >= 0; j-- {
		c := columns[j]
		own, tiles := x[s.rows[c.rows]:][:c.width], s.values[c.offset:]
		var sums vector
		for i, row := range s.rows[c.rows+1:][:c.below] {
			backwardStrip(tiles[(i+1)*4*len(own):], x[row:], sums[:len(own)])
		}
		backwardDiagonal(tiles, own, sums[:])
	}
}

func (s *sweep) forwardPanelsGo(panels []panel) {
	x := s.x
	for k := range panels {
		p := &panels[k]
		for i, row := range s.rows[p.rows:][:p.strips] {
			strip := s.values[int(p.offset)+i*p.stride():]
			forwardStrip(strip, x[p.first:][:min(4*i, int(p.depth))], s.updated(row))
			if i < int(p.blocks()) {
				forwardDiagonal(strip[16*i:], x[row:][:4])
			}
		}
	}
}

func (s *sweep) backwardPanelsGo(panels []panel) {
	x := s.x
	for k := len(panels) - 1; k >= 0; k-- {
		p := &panels[k]
		sums := s.sums[:p.width]
		for i := int(p.strips) - 1; i >= 0; i-- {
			strip, y := s.values[int(p.offset)+i*p.stride():], x[s.rows[int(p.rows)+i]:][:4]
			if i < int(p.blocks()) {
				backwardDiagonal(strip[16*i:], y, sums[4*i:])
			}
			backwardStrip(strip, y, sums[:min(4*i, int(p.depth))])
		}
		clear(sums)
	}
}
