package sparse

import "slices"

// maxPanelWidth keeps one strip in the first-level cache. It avoids a stride that is a power of two.
const maxPanelWidth = 120

// layout turns a tree into positions and nodes. Indices are first placed in slots, supernode by supernode in
// postorder; then the blocks of slots are put in their final sequence.
type layout struct {
	*Symbolic
	tree    *tree
	slot    []int32 // by rank: the slot of the vertex's first index
	spans   []span  // by supernode
	filled  []int8  // by block of slots: how many are not padding
	blockAt []int32 // by block of slots: its final block
	seen    []int32 // by final block
	stamp   int32
}

// span is a range of blocks of slots.
type span struct{ first, end int32 }

func (s *Symbolic) layOut(structure *Structure, t *tree) {
	l := layout{Symbolic: s, tree: t, slot: make([]int32, len(t.vertexAt)), spans: make([]span, len(t.nodes))}
	l.filled = make([]int8, 0, len(t.vertexAt))
	var small, large []int32
	sequence := t.postorder()
	small = sequence[:0]
	for _, k := range sequence {
		if t.nodes[k].large {
			large = append(large, k)
		} else {
			small = append(small, k)
		}
	}
	t.arrange(large)
	for _, k := range small {
		l.place(k)
	}
	columns := len(l.filled)
	for _, k := range large {
		l.place(k)
	}
	s.size, l.seen = 4*len(l.filled), make([]int32, len(l.filled))
	s.rows = make([]int32, 0, len(t.rows)+2*len(l.filled))
	l.sequenceColumns(small, columns)
	l.addColumns(small, columns)
	for _, k := range large {
		l.addPanels(k)
	}
	l.setPositions(structure)
}

// place gives slots to the vertices of a supernode. In a column, a vertex of up to four indices stays in one block.
func (l *layout) place(k int32) {
	node, first := &l.tree.nodes[k], int32(len(l.filled))
	slot := 4 * first
	for r := node.head; r != none; r = l.tree.next[r] {
		weight := l.tree.weight[r]
		if !node.large && slot&3+weight > 4 {
			slot = (slot + 3) &^ 3
		}
		l.slot[r] = slot
		for end := slot + weight; slot < end; {
			if slot&3 == 0 {
				l.filled = append(l.filled, 0)
			}
			count := min(end-slot, 4-slot&3)
			l.filled[slot>>2] += int8(count)
			slot += count
		}
	}
	l.spans[k] = span{first, int32(len(l.filled))}
}

// sequenceColumns sets blockAt. Within windows of the postorder, which keep the work in the cache, columns are
// sorted by their height in the tree and then by shape. Neighbours are then independent, so that the processor
// overlaps their divisions, and alike, so that it predicts their loops.
func (l *layout) sequenceColumns(small []int32, columns int) {
	const window, levels, shapes = 512, 32, 16
	keys, level := make([]int32, columns), make([]int32, len(l.tree.nodes))
	for _, k := range small {
		node, blocks := &l.tree.nodes[k], l.spans[k]
		for b := blocks.first; b < blocks.end; b++ {
			keys[b] = levels * shapes // the highest stay in postorder
			if level[k] < levels {
				below := min(node.rowsEnd-node.rows+blocks.end-b-1, shapes/2-1)
				keys[b] = level[k]*shapes + int32(l.filled[b]/4)*shapes/2 + below
			}
			level[k]++
		}
		if node.parent != none {
			level[node.parent] = max(level[node.parent], level[k])
		}
	}
	l.blockAt = make([]int32, len(l.filled))
	taken := make([]int32, columns/window+1)
	for _, b := range groupBy(keys, levels*shapes+1).items {
		l.blockAt[b] = b/window*window + taken[b/window]
		taken[b/window]++
	}
	for b := columns; b < len(l.blockAt); b++ {
		l.blockAt[b] = int32(b)
	}
}

// appendStrips appends the first positions of the strips of supernode k, in ascending order.
func (l *layout) appendStrips(dst []int32, k int32) []int32 {
	for b := l.spans[k].first; b < l.spans[k].end; b++ {
		dst = append(dst, 4*l.blockAt[b])
	}
	own := len(dst)
	l.stamp++
	for _, r := range l.tree.rowsOf(&l.tree.nodes[k]) {
		for b := l.slot[r] >> 2; 4*b < l.slot[r]+l.tree.weight[r]; b++ {
			if l.seen[b] != l.stamp {
				l.seen[b] = l.stamp
				dst = append(dst, 4*l.blockAt[b])
			}
		}
	}
	slices.Sort(dst[own:])
	return dst
}

func (l *layout) addColumns(small []int32, count int) {
	l.columns = make([]column, count)
	strips := make([]int32, 0, cap(l.rows))
	for _, k := range small {
		start := int32(len(strips))
		strips = l.appendStrips(strips, k)
		for b := l.spans[k].first; b < l.spans[k].end; b++ {
			below := int16(int32(len(strips)) - start - 1)
			l.columns[l.blockAt[b]] = column{rows: start, below: below, width: int16(max(l.filled[b], 3))}
			start++
		}
	}
	for j := range l.columns {
		c := &l.columns[j]
		rows := strips[c.rows:][:c.below+1]
		c.offset, c.rows = int32(l.values), int32(len(l.rows))
		l.rows = append(l.rows, rows...)
		l.values += 4 * int(c.width) * len(rows)
	}
	// Panels start on a cache line, and a kernel may read four columns of a narrow tile.
	l.values = (l.values + 4 + 7) &^ 7
}

// addPanels cuts a supernode into panels of about equal width.
func (l *layout) addPanels(k int32) {
	const maxBlocks = maxPanelWidth / 4
	rows := int32(len(l.rows))
	l.rows = l.appendStrips(l.rows, k)
	for b, end := l.spans[k].first, l.spans[k].end; b < end; {
		parts := (end - b + maxBlocks - 1) / maxBlocks
		blocks := (end - b + parts - 1) / parts
		p := panel{offset: int32(l.values), rows: rows, strips: int32(len(l.rows)) - rows, first: 4 * b, width: 4 * blocks}
		b, rows = b+blocks, rows+blocks
		p.depth = p.width - 4 + int32(l.filled[b-1])
		for range blocks {
			l.panelOf = append(l.panelOf, int32(len(l.panels)))
		}
		l.panels = append(l.panels, p)
		l.values += int(p.strips) * p.stride()
	}
}

func (l *layout) setPositions(structure *Structure) {
	l.position, l.signs = make([]int32, structure.N), make([]int8, l.size)
	for r, v := range l.tree.vertexAt {
		for k, i := range l.tree.graph.indices.of(v) {
			slot := l.slot[r] + int32(k)
			at := 4*l.blockAt[slot>>2] + slot&3
			l.position[i], l.signs[at] = at, 1
			if structure.negative(i) {
				l.signs[at] = -1
			}
		}
	}
	l.diagonal = make([]int32, l.size/4)
	for at := int32(0); int(at) < l.size; at += 4 {
		n := l.nodeAt(at)
		tile := n.offset + (at-n.first)/4*n.stride + 4*(at-n.first)
		l.diagonal[at/4] = tile
		for j := min(n.stride/4, 4) - 1; l.signs[at+j] == 0; j-- {
			l.padding = append(l.padding, tile+5*j)
		}
	}
}
