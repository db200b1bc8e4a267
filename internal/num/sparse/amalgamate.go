package sparse

import (
	"slices"

	"github.com/coneflow/coneflow/internal/graph"
)

// Limits of a supernode that is stored as columns.
const (
	maxColumnTiles = 20 // blocks in its columns and rows together
	maxColumnWidth = 16
)

func (node *supernode) fitsColumns() bool {
	rows := node.rowsEnd - node.rows
	return node.width <= maxColumnWidth && node.vertices+rows <= maxColumnTiles && node.height <= 4*maxColumnTiles
}

// amalgamate decides which supernodes become panels, and merges a child into its parent where the zeros that
// this stores cost less than the separate update.
func (t *tree) amalgamate() {
	parents := make([]int32, len(t.nodes))
	for k := range t.nodes {
		parents[k] = t.nodes[k].parent
	}
	children := graph.Group(parents, len(t.nodes))
	for k := range t.nodes {
		node, family := &t.nodes[k], children.Of(k)
		node.large = !node.fitsColumns()
		for _, c := range family {
			node.large = node.large || t.nodes[c].large
		}
		if node.large {
			slices.SortStableFunc(family, func(a, b int32) int { return int(t.nodes[b].height - t.nodes[a].height) })
		}
		for _, c := range family {
			if child := &t.nodes[c]; worthMerging(child, node) {
				t.next[child.tail], node.head = node.head, child.head
				node.width += child.width
				node.vertices += child.vertices
				child.merged = true
			}
		}
	}
	for k := len(t.nodes) - 1; k >= 0; k-- {
		if node := &t.nodes[k]; node.parent != none && t.nodes[node.parent].merged {
			node.parent = t.nodes[node.parent].parent
		}
	}
}

func worthMerging(child, parent *supernode) bool {
	if !parent.large {
		return child.width+parent.width <= 4
	}
	return child.large && panelCost(child.width+parent.width, parent.height) <
		panelCost(child.width, child.height)+panelCost(parent.width, parent.height)
}

// panelCost estimates the processor cycles that a supernode takes in one factorization and the solves that
// usually follow it.
func panelCost(width, height int32) float64 {
	const (
		perProduct = 8   // of two tiles
		perTarget  = 12  // loading and storing a tile that is updated
		perStored  = 60  // clearing a tile and reading it in the solves
		perStrip   = 100 // calls
	)
	w, h := float64((width+3)/4), float64(height)/4+1
	products := w*w*w/6 + w*w*h/2 + float64(width)/4*h*h/2
	return perProduct*products + perTarget*h*h/2 + perStored*(w*(w+1)/2+w*h) + perStrip*(w+h)
}

// postorder returns the supernodes that were not merged, each subtree together and its root last.
func (t *tree) postorder() []int32 {
	next := make([]int32, len(t.nodes)) // first the size of the subtree, then where its next child ends
	var total int32
	for k := range t.nodes {
		if node := &t.nodes[k]; !node.merged {
			total++
			if next[k]++; node.parent != none {
				next[node.parent] += next[k]
			}
		}
	}
	sequence := make([]int32, total)
	for k := len(t.nodes) - 1; k >= 0; k-- {
		node := &t.nodes[k]
		if node.merged {
			continue
		}
		end := &total
		if node.parent != none {
			end = &next[node.parent]
		}
		size := next[k]
		next[k] = *end - 1
		sequence[next[k]] = int32(k)
		*end -= size
	}
	return sequence
}
