package sparse

import (
	"slices"

	"github.com/coneflow/coneflow/internal/graph"
)

// maxPanelWidth keeps one strip in the first-level cache. It avoids a stride that is a power of two.
const maxPanelWidth = 120

// layout turns a tree into positions and nodes. The indices of the core are first placed in slots, supernode by
// supernode; then the blocks of slots are put in their final sequence, after those of the leaves.
type layout struct {
	*Symbolic
	tree     *tree
	slot     []int32 // by rank: the slot of the vertex's first index
	partOf   []int32 // by rank
	spans    []span  // by supernode: its blocks of slots
	filled   []int8  // by block of slots: how many are not padding
	columnOf []int32 // by block of slots: its place in the final sequence
	origin   int32   // the position of the first block in that sequence
	seen     []int32 // by block of slots
	stamp    int32
}

func (s *Symbolic) layOut(structure *Structure, t *tree) {
	n := len(t.vertexAt)
	l := layout{
		Symbolic: s, tree: t, slot: make([]int32, n), partOf: make([]int32, n), spans: make([]span, len(t.nodes)),
		filled: make([]int8, 0, n),
	}
	d := t.divide()
	s.parts, s.work = make([]part, len(d.small)), d.work
	for p, small := range d.small {
		s.parts[p].columns = l.placeAll(small)
	}
	s.columns = make([]column, len(l.filled))
	large := append(slices.Concat(d.large...), d.top...)
	t.arrange(large)
	l.placeAll(large)
	l.sequenceColumns(d.small)

	s.rows = make([]int32, 0, len(t.rows)+2*len(l.filled)+2*len(t.graph.leaves)+64)
	s.blocks, l.seen = make([]block, 0, len(l.filled)), make([]int32, len(l.filled))
	leaves := l.addLeaves()
	s.size = int(l.origin) + 4*len(l.filled)
	l.addColumns(d.small)
	for p, nodes := range d.large {
		s.parts[p].panels = l.addPanels(nodes)
	}
	s.top.panels = l.addPanels(d.top)
	l.setPositions(structure, leaves)
	if s.Fits() {
		s.listPadding()
	}
}

// placeAll places supernodes, and returns their blocks of slots.
func (l *layout) placeAll(nodes []int32) span {
	first := int32(len(l.filled))
	for _, k := range nodes {
		l.place(k)
	}
	return span{first, int32(len(l.filled))}
}

// positionOf returns the final position of a slot.
func (l *layout) positionOf(slot int32) int32 { return l.origin + 4*l.columnOf[slot>>2] + slot&3 }

// place gives slots to the vertices of a supernode. In a column, a vertex of up to four indices stays in one block.
func (l *layout) place(k int32) {
	node, first := &l.tree.nodes[k], int32(len(l.filled))
	slot := 4 * first
	for r := node.head; r != none; r = l.tree.next[r] {
		weight := l.tree.weight[r]
		if !node.large && slot&3+weight > 4 {
			slot = (slot + 3) &^ 3
		}
		l.slot[r], l.partOf[r] = slot, node.part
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

// sequenceColumns sets columnOf. Within windows of the postorder, which keep the work in the cache, columns are
// sorted by their height in the tree and then by shape. Neighbours are then independent, so that the processor
// overlaps their divisions, and alike, so that it predicts their loops.
func (l *layout) sequenceColumns(parts [][]int32) {
	const window, levels, shapes = 512, 32, 16
	keys, level := make([]int32, len(l.columns)), make([]int32, len(l.tree.nodes))
	l.columnOf = make([]int32, len(l.filled)) // at first the start of the window
	for p, small := range parts {
		for _, k := range small {
			node, blocks := &l.tree.nodes[k], l.spans[k]
			for b := blocks.first; b < blocks.end; b++ {
				l.columnOf[b] = b - (b-l.parts[p].columns.first)%window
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
	}
	sorted, taken := graph.Group(keys, levels*shapes+1).Items, keys
	clear(taken)
	for _, b := range sorted {
		start := l.columnOf[b]
		l.columnOf[b] += taken[start]
		taken[start]++
	}
	for b := len(l.columns); b < len(l.columnOf); b++ {
		l.columnOf[b] = int32(b)
	}
}

// appendStrips appends the first positions of the strips of supernode k, in ascending order.
func (l *layout) appendStrips(dst []int32, k int32) []int32 {
	for b := l.spans[k].first; b < l.spans[k].end; b++ {
		dst = append(dst, l.positionOf(4*b))
	}
	own := len(dst)
	l.stamp++
	for _, r := range l.tree.rowsOf(&l.tree.nodes[k]) {
		for b := l.slot[r] >> 2; 4*b < l.slot[r]+l.tree.weight[r]; b++ {
			if l.seen[b] != l.stamp {
				l.seen[b], dst = l.stamp, append(dst, l.positionOf(4*b))
			}
		}
	}
	slices.Sort(dst[own:])
	return dst
}

func (l *layout) addColumns(parts [][]int32) {
	strips := make([]int32, 0, cap(l.rows)-len(l.rows))
	for p, small := range parts {
		strips = strips[:0]
		for _, k := range small {
			start := int32(len(strips))
			strips = l.appendStrips(strips, k)
			for b := l.spans[k].first; b < l.spans[k].end; b++ {
				below := int16(int32(len(strips)) - start - 1)
				l.columns[l.columnOf[b]] = column{rows: start, below: below, width: int16(max(l.filled[b], 3))}
				start++
			}
		}
		columns := within(l.columns, l.parts[p].columns)
		for j := range columns {
			c := &columns[j]
			rows := strips[c.rows:][:c.below+1]
			c.offset, c.rows = int32(l.values), int32(len(l.rows))
			l.rows = append(l.rows, rows...)
			l.blocks = append(l.blocks, block{c.offset, span{c.rows, int32(len(l.rows))}, 4 * int32(c.width)})
			l.values += 4 * int(c.width) * len(rows)
		}
		// What follows starts on a cache line, and a kernel may touch a fourth column of a narrow tile.
		l.values = (l.values + 4 + 7) &^ 7
	}
}

// addPanels cuts each supernode into panels of about equal width, and returns them all.
func (l *layout) addPanels(nodes []int32) span {
	const maxBlocks = maxPanelWidth / 4
	first := int32(len(l.panels))
	for _, k := range nodes {
		rows := span{first: int32(len(l.rows))}
		l.rows = l.appendStrips(l.rows, k)
		rows.end = int32(len(l.rows))
		for b, end := l.spans[k].first, l.spans[k].end; b < end; {
			pieces := (end - b + maxBlocks - 1) / maxBlocks
			blocks := (end - b + pieces - 1) / pieces
			p := panel{offset: int32(l.values), rows: rows.first, strips: rows.end - rows.first, first: l.positionOf(4 * b), width: 4 * blocks}
			b += blocks
			p.depth = p.width - 4 + int32(l.filled[b-1])
			for i := range blocks {
				l.panelOf = append(l.panelOf, int32(len(l.panels)))
				l.blocks = append(l.blocks, block{p.offset + i*(4*p.width+16), rows, 4 * p.width})
				rows.first++
			}
			l.panels = append(l.panels, p)
			l.values += int(p.strips) * p.stride()
		}
	}
	return span{first, int32(len(l.panels))}
}

// setPositions places each index, given the first position of each leaf.
func (l *layout) setPositions(structure *Structure, leaves []int32) {
	g := l.tree.graph
	next := make([][2]int32, len(g.groups)) // the position or slot of the next positive and negative index
	for v := range g.groups {
		if x := &g.groups[v]; x.size > 0 && !x.leaf {
			slot := l.slot[l.tree.rank[x.vertex]]
			next[v] = [2]int32{slot, slot + x.positives}
		}
	}
	for k, v := range g.leaves {
		next[v] = [2]int32{leaves[k], leaves[k] + 4*g.groups[v].positives}
	}
	l.position, l.signs = g.groupOf, make([]int8, l.size)
	for i, v := range g.groupOf {
		side := 0
		if structure.negative(i) {
			side = 1
		}
		at := next[v][side]
		if next[v][side]++; g.groups[v].leaf {
			next[v][side] = at + 4
		} else {
			at = l.positionOf(at)
		}
		l.position[i], l.signs[at] = at, int8(1-2*side)
	}
}

// coreBlocks returns the ranges of Symbolic.blocks that the columns and the panels of a part take.
func (s *Symbolic) coreBlocks(p *part) [2]span {
	if p.panels.first == p.panels.end {
		return [2]span{p.columns}
	}
	last, leaves := &s.panels[p.panels.end-1], int32(len(s.leafBlocks))
	return [2]span{p.columns, {s.panels[p.panels.first].first/4 - leaves, (last.first+last.width)/4 - leaves}}
}

func (s *Symbolic) listPadding() {
	list := func(p *part) {
		p.padding.first = int32(len(s.padding))
		for _, b := range within(s.batches, p.batches) {
			for k, sign := range s.signs[b.first:][:4*b.packs*int32(b.width)] {
				if at := b.first + int32(k); sign == 0 {
					s.padding = append(s.padding, s.OffsetAt(at, at))
				}
			}
		}
		for _, blocks := range s.coreBlocks(p) {
			for b := blocks.first; b < blocks.end; b++ {
				x, signs := &s.blocks[b], s.signs[4*(len(s.leafBlocks)+int(b)):]
				for j := min(x.stride/4, 4) - 1; signs[j] == 0; j-- {
					s.padding = append(s.padding, x.diagonal+5*j)
				}
			}
		}
		p.padding.end = int32(len(s.padding))
	}
	for p := range s.parts {
		list(&s.parts[p])
	}
	list(&s.top)
}
