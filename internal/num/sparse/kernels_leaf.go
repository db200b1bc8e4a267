package sparse

// These are the kernels for leaves, in Go. They do to each lane what the others do to a column.

// lane is one leaf of a pack.
type lane struct {
	values []float64
	width  int32
}

func (b *batch) lane(values []float64, k int32) lane {
	return lane{values[b.offset+k:], int32(b.width)}
}

// diagonal returns entry (i, j) of the diagonal part.
func (l lane) diagonal(i, j int32) *float64 { return &l.values[4*(triangular(i)+j)] }

// row returns the rows below the diagonal part from the given one on. Entry j is at 4j.
func (l lane) row(i int32) []float64 { return l.values[4*(triangular(l.width)+i*l.width):] }

// factorPack factors the first pack of a batch and subtracts its products from later tiles.
func (w *worker) factorPack(b *batch) {
	below, height := int32(b.below), int32(b.height)
	for k := range int32(4) {
		l := b.lane(w.Values, k)
		w.factorLeaf(l, w.sym.signs[b.first+k:])
		var u [16]vector
		for i := range below * height {
			row := l.row(i)
			for j := range l.width {
				v := row[4*j]
				for p := range j {
					v -= u[i][p] * *l.diagonal(j, p)
				}
				u[i][j], row[4*j] = v, v**l.diagonal(j, j)
			}
		}
		next := b.targets + k
		for right := range below {
			for left := right; left < below; left++ {
				l.subtractProduct(w.Values[w.sym.targets[next]:], left*height, u[right*height:][:height])
				next += 4
			}
		}
	}
}

func (w *worker) factorLeaf(l lane, signs []int8) {
	var originals vector
	for j := range l.width {
		originals[j] = withSign(*l.diagonal(j, j), signs[4*j])
	}
	for j := range l.width {
		inverse := 1 / w.accept(*l.diagonal(j, j), originals[j])
		*l.diagonal(j, j) = inverse
		for k := j + 1; k < l.width; k++ {
			multiplier := *l.diagonal(k, j) * inverse
			for i := k; i < l.width; i++ {
				*l.diagonal(i, k) -= *l.diagonal(i, j) * multiplier
			}
			*l.diagonal(k, j) = multiplier
		}
	}
}

// subtractProduct subtracts from a tile as many rows as u has, from the given one on, times u'.
func (l lane) subtractProduct(tile []float64, first int32, u []vector) {
	for i := range u {
		var row vector
		for j, entries := int32(0), l.row(first+int32(i)); j < l.width; j++ {
			row[j] = entries[4*j]
		}
		for q := range u {
			tile[4*q+i] -= row[0]*u[q][0] + row[1]*u[q][1] + row[2]*u[q][2] + row[3]*u[q][3]
		}
	}
}

func (s *sweep) forwardLeavesGo(batches []batch) {
	for _, b := range batches {
		s.forwardBatch(b)
	}
}

func (s *sweep) forwardBatch(b batch) {
	for height := int32(b.height); b.packs > 0; b.skip(1) {
		for k := range int32(4) {
			l, own := b.lane(s.values, k), s.x[b.first+k:]
			for i := range l.width {
				for j := range i {
					own[4*i] -= *l.diagonal(i, j) * own[4*j]
				}
			}
			for strip := range int32(b.below) {
				y := s.updated(s.rows[b.rows+4*strip+k])
				for i := range height {
					row, sum := l.row(strip*height+i), 0.0
					for j := range l.width {
						sum += row[4*j] * own[4*j]
					}
					y[i] -= sum
				}
			}
		}
	}
}

func (s *sweep) backwardLeavesGo(batches []batch) {
	for _, b := range batches {
		s.backwardBatch(b)
	}
}

func (s *sweep) backwardBatch(b batch) {
	for height := int32(b.height); b.packs > 0; b.skip(1) {
		for k := range int32(4) {
			l, own := b.lane(s.values, k), s.x[b.first+k:]
			var sums vector
			for strip := range int32(b.below) {
				for i, y := range s.x[s.rows[b.rows+4*strip+k]:][:height] {
					row := l.row(strip*height + int32(i))
					for j := range l.width {
						sums[j] += row[4*j] * y
					}
				}
			}
			for j := l.width - 1; j >= 0; j-- {
				v := own[4*j]**l.diagonal(j, j) - sums[j]
				for i := j + 1; i < l.width; i++ {
					v -= *l.diagonal(i, j) * own[4*i]
				}
				own[4*j] = v
			}
		}
	}
}
