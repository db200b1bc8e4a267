package sparse

import "slices"

// leafBlock says where one column of each of the four leaves of a pack is stored.
type leafBlock struct {
	offset, rows int32 // of the pack
	column       uint8
	shape
}

// block says where the four columns of a block are stored, from the diagonal down. The kernels rely on this layout.
type block struct {
	diagonal int32 // offset of the tile
	rows     span  // in Symbolic.rows
	stride   int32 // between tiles
}

func (s *Symbolic) blockAt(position int32) *block {
	return &s.blocks[int(position>>2)-len(s.leafBlocks)]
}

// Offset returns where entry (i, j), which is also entry (j, i), lives in LDL.Values. The entry must be in the
// structure.
func (s *Symbolic) Offset(i, j int) int { return int(s.offsetAt(s.position[i], s.position[j])) }

// offsetAt is Offset for two positions.
func (s *Symbolic) offsetAt(a, b int32) int32 {
	swap := (a - b) & ((a - b) >> 31)
	row, col := a-swap, b+swap
	if int(col>>2) >= len(s.leafBlocks) {
		x := s.blockAt(col)
		offset := x.diagonal + 4*(col&3) + row&3
		if row>>2 != col>>2 {
			offset += find(within(s.rows, x.rows), row&^3) * x.stride
		}
		return offset
	}
	x := &s.leafBlocks[col>>2]
	j, width, lane := int32(x.column), int32(x.width), col&3
	if i := j + (row-col)>>2; i < width && row&3 == lane {
		return x.offset + 4*(triangular(i)+j) + lane
	}
	at, strip := x.rows+lane, int32(0)
	for k := int32(1); k < int32(x.below); k++ {
		strip -= (s.rows[at+4*k] - row - 1) >> 31
	}
	if x.below == 0 || uint32(row-s.rows[at+4*strip]) >= uint32(x.height) {
		panic("sparse: the entry is not in the structure")
	}
	return x.offset + 4*(triangular(width)+(strip*int32(x.height)+row&3)*width+j) + lane
}

// AppendOffsets appends the offsets of the lower triangle, by columns and with the diagonal, of the submatrix on
// the given indices, which must all be coupled with each other.
func (s *Symbolic) AppendOffsets(dst, indices []int32) []int32 {
	const mostWithLeaf = 12 // a leaf and its two neighbours
	m := len(indices)
	dst = slices.Grow(dst, m*(m+1)/2)
	if m > mostWithLeaf {
		return s.appendManyOffsets(dst, indices)
	}
	for a, i := range indices {
		at := s.position[i]
		for _, j := range indices[a:] {
			dst = append(dst, s.offsetAt(at, s.position[j]))
		}
	}
	return dst
}

// appendManyOffsets looks each row up once for each node, and not once for each column.
func (s *Symbolic) appendManyOffsets(dst, indices []int32) []int32 {
	type entry struct{ position, column, table int32 }
	m := len(indices)
	entries, sorted := make([]entry, m), make([]int64, m)
	for a, i := range indices {
		sorted[a] = int64(s.position[i])<<32 | int64(a)
	}
	slices.Sort(sorted)
	var rowOffsets []int32 // for each node, m offsets of rows in the column at start
	var start, end int32   // positions of the node
	for k, key := range sorted {
		at := int32(key >> 32)
		if at >= end {
			start, end = at&^3, s.nodeEnd(at)
			x := s.blockAt(at)
			rowOffsets = append(rowOffsets, make([]int32, m)...)
			table, rows, strip := rowOffsets[len(rowOffsets)-m:], within(s.rows, x.rows), int32(0)
			for _, later := range sorted[k:] {
				row := int32(later >> 32)
				for rows[strip] != row&^3 {
					strip++
				}
				table[int32(later)] = x.diagonal + strip*x.stride + row&3
			}
		}
		entries[int32(key)] = entry{at, 4 * (at - start), int32(len(rowOffsets) - m)}
	}
	for a, x := range entries {
		own := rowOffsets[x.table:][:m]
		for b := a; b < m; b++ {
			if y := &entries[b]; y.position >= x.position {
				dst = append(dst, x.column+own[b])
			} else {
				dst = append(dst, y.column+rowOffsets[int(y.table)+a])
			}
		}
	}
	return dst
}

// nodeEnd returns the position after the column or panel that holds the given one.
func (s *Symbolic) nodeEnd(position int32) int32 {
	if int(position>>2) < len(s.leafBlocks)+len(s.columns) {
		return position&^3 + 4
	}
	p := &s.panels[s.panelAt(position)]
	return p.first + p.width
}

func (s *Symbolic) panelAt(position int32) int32 {
	return s.panelOf[int(position>>2)-len(s.leafBlocks)-len(s.columns)]
}
