package sparse

// leafBlock says where one column of each of the four leaves of a pack is stored.
type leafBlock struct {
	offset, rows int32 // of the pack
	column       uint8
	shape
}

// block says where the four columns of a block are stored, from the diagonal down.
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
func (s *Symbolic) Offset(i, j int) int { return int(s.OffsetAt(s.position[i], s.position[j])) }

// OffsetAt is Offset for two positions.
func (s *Symbolic) OffsetAt(a, b int32) int32 {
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

// AppendStrips takes the ascending positions of a tiled element. For each block of four positions that holds some, from the one that
// starts at positions[first], it appends the offsets of that block's four rows in the columns of all the positions up to the
// end of the block. What is added above the diagonal is ignored.
func (s *Symbolic) AppendStrips(dst, positions []int32, first int) []int32 {
	type node struct {
		columns []int32 // its share of the positions
		rows    []int32 // its strips from the latest block on
		offset  int32   // of that strip, less four times the position of its first column
		stride  int32
	}
	var room [32]node
	nodes := room[:0]
	for from, to := 0, 0; from < len(positions); from = to {
		for end := s.nodeEnd(positions[from]); to < len(positions) && positions[to] < end; {
			to++
		}
		x := s.blockAt(positions[from])
		nodes = append(nodes, node{positions[from:to], within(s.rows, x.rows), x.diagonal - 4*(positions[from]&^3), x.stride})
	}
	for k := first; k < len(positions); k++ {
		row := positions[k] &^ 3
		if k > first && positions[k-1] >= row {
			continue
		}
		for i := 0; i < len(nodes) && nodes[i].columns[0] < row+4; i++ {
			x := &nodes[i]
			for x.rows[0] != row {
				x.rows, x.offset = x.rows[1:], x.offset+x.stride
			}
			for j := 0; j < len(x.columns) && x.columns[j] < row+4; j++ {
				dst = append(dst, x.offset+4*x.columns[j])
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
