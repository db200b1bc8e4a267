package sparse

import "github.com/coneflow/coneflow/internal/graph"

// leafShapes is the number of values of shape.key.
const leafShapes = 5 * 4

func (s shape) key() int32 { return int32(s.below)*4 + int32(s.width-2) + int32(s.height-3) }

func shapeOf(key int32) shape {
	return shape{below: uint8(key / 4), width: uint8(2 + key&2), height: uint8(3 + key&1)}
}

// addLeaves lays out the leaves of each part in batches, sets origin, and returns the first position of each leaf.
// A lane that lacks a leaf is padding, with the rows of the lane before it.
func (l *layout) addLeaves() (positions []int32) {
	g := l.tree.graph
	keys, strips := make([]int32, len(g.leaves)), make([][4]int32, len(g.leaves))
	for k, v := range g.leaves {
		keys[k] = l.describeLeaf(&g.groups[v], &strips[k])
	}
	byKey := inOrderOfStrips(keys, strips, leafShapes*len(l.parts), len(l.columnOf))
	for key := range int32(leafShapes * len(l.parts)) {
		l.origin += int32(len(byKey.Of(int(key)))+3) &^ 3 * int32(shapeOf(key%leafShapes).width)
	}
	positions, l.leafBlocks = keys, make([]leafBlock, 0, l.origin/4)
	for p := range l.parts {
		first := int32(len(l.batches))
		for key := range int32(leafShapes) {
			if leaves := byKey.Of(p*leafShapes + int(key)); len(leaves) > 0 {
				l.addBatch(shapeOf(key), leaves, strips, positions)
			}
		}
		l.parts[p].batches = span{first, int32(len(l.batches))}
	}
	return positions
}

// inOrderOfStrips groups the leaves by their keys, and has those of one key follow the blocks that they update, which keeps
// those in the cache.
func inOrderOfStrips(keys []int32, strips [][4]int32, count, blocks int) graph.Lists {
	first := make([]int32, len(keys))
	for k := range strips {
		first[k] = strips[k][0]
	}
	order := graph.Group(first, blocks+1).Items
	for turn, k := range order {
		first[turn] = keys[k]
	}
	byKey := graph.Group(first, count)
	for i, turn := range byKey.Items {
		byKey.Items[i] = order[turn]
	}
	return byKey
}

// describeLeaf sets the strips of a leaf, as ascending places in the sequence of blocks. It returns the leaf's part
// times leafShapes plus the key of its shape.
func (l *layout) describeLeaf(x *group, strips *[4]int32) int32 {
	s := shape{width: uint8(x.size+1) &^ 1, height: 3}
	earliest, owner, height := int32(len(l.columnOf)), int32(0), int32(0)
	for _, v := range x.near {
		if v == none {
			break
		}
		neighbour := &l.tree.graph.groups[v]
		r := l.tree.rank[neighbour.vertex]
		first, last := l.slot[r], l.slot[r]+neighbour.size-1
		if height += neighbour.size; first&3+neighbour.size > 3 {
			s.height = 4
		}
		if l.columnOf[first>>2] < earliest {
			earliest, owner = l.columnOf[first>>2], l.partOf[r]
		}
		for b := first >> 2; b <= last>>2; b++ {
			s.below = insert(strips, s.below, l.columnOf[b])
		}
	}
	l.count(x.size, height)
	return owner*leafShapes + s.key()
}

// insert adds a number to an ascending set of the given size, and returns the new size.
func insert(set *[4]int32, size uint8, number int32) uint8 {
	for _, member := range set[:size] {
		if member == number {
			return size
		}
	}
	for k := range size {
		set[k], number = min(set[k], number), max(set[k], number)
	}
	set[size] = number
	return size + 1
}

func (l *layout) addBatch(s shape, leaves []int32, strips [][4]int32, positions []int32) {
	l.batches = append(l.batches, batch{
		offset: int32(l.values), rows: int32(len(l.rows)), first: 4 * int32(len(l.leafBlocks)), packs: int32(len(leaves)+3) / 4, shape: s,
	})
	for ; len(leaves) > 0; leaves = leaves[min(4, len(leaves)):] {
		var four [4]int32
		for lane := range four {
			four[lane] = leaves[min(lane, len(leaves)-1)]
		}
		for lane := 3; lane >= 0; lane-- {
			positions[four[lane]] = int32(4*len(l.leafBlocks) + lane)
		}
		for j := range s.width {
			l.leafBlocks = append(l.leafBlocks, leafBlock{int32(l.values), int32(len(l.rows)), j, s})
		}
		for k := range s.below {
			for _, leaf := range four {
				l.rows = append(l.rows, l.origin+4*strips[leaf][k])
			}
		}
		l.values += int(s.values())
	}
}
