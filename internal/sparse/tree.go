package sparse

import (
	"slices"

	"github.com/coneflow/coneflow/internal/order"
)

// The rows of column v of L are its own later neighbours and the rows of its children in the elimination tree,
// without v; its parent is the first of them. A supernode is a run of columns that each have the rows of the one
// before, without themselves.

// supernode is a run of vertices. Vertices are named by their rank in the elimination order.
type supernode struct {
	head, tail    int32 // of its chain of vertices in tree.next
	rows, rowsEnd int32 // in tree.rows, unsorted
	vertices      int32
	width, height int32 // indices in its vertices, and in its rows
	parent        int32 // always later
	merged        bool  // it has become part of its parent
	large         bool  // it will be stored as panels, not as columns
}

// tree is the supernodal elimination tree for one order.
type tree struct {
	graph    *blockGraph
	vertexAt []int32 // by rank: the vertex of the graph
	weight   []int32 // by rank
	next     []int32 // by rank
	nodes    []supernode
	rows     []int32
	nonzeros int
	flops    float64
}

// chooseTree orders the graph.
func chooseTree(g *blockGraph, waiting Waiting, labelled bool) *tree {
	const tolerableFill = 4
	free := g.Graph
	free.Waits = nil
	if waiting == WaitNever {
		return bestTree(g, free)
	}
	t := bestTree(g, g.Graph)
	if waiting == WaitAlways || labelled || !slices.Contains(g.Waits, true) ||
		t.nonzeros <= tolerableFill*(len(g.Weight)+len(g.Adjacent)/2) {
		return t
	}
	if other := bestTree(g, free); t.nonzeros > tolerableFill*other.nonzeros {
		return other
	}
	return t
}

// bestTree tries a second ordering if the factorization is costly enough to repay it.
func bestTree(g *blockGraph, rules order.Graph) *tree {
	const flopsPerEntry = 2000
	t := newTree(g, order.ApproximateFill(rules))
	if t.flops > flopsPerEntry*float64(len(g.Adjacent)+len(g.Member)) {
		if other := newTree(g, order.MinimumDegree(rules)); other.flops < t.flops {
			return other
		}
	}
	return t
}

// treeBuilder finds the supernodes in one pass. The last one is open: it takes each vertex that brings no new row.
type treeBuilder struct {
	*tree
	rank           []int32 // by vertex of the graph
	seen           []int32 // by rank: the last supernode, plus one, that has it as a row
	child, sibling []int32 // child is by rank, sibling by supernode
	cliques        lists   // by the rank of their first member
}

func newTree(g *blockGraph, vertexAt []int32) *tree {
	n := len(vertexAt)
	t := &tree{
		graph: g, vertexAt: vertexAt, weight: make([]int32, n), next: filledWith(n, none),
		nodes: make([]supernode, 0, n), rows: make([]int32, 0, len(g.Adjacent)+len(g.Member)),
	}
	b := treeBuilder{tree: t, rank: make([]int32, n), seen: make([]int32, n), child: filledWith(n, none), sibling: make([]int32, n)}
	for r, v := range vertexAt {
		b.rank[v], t.weight[r] = int32(r), g.Weight[v]
	}
	firsts := filledWith(len(g.CliqueStart)-1, int32(n))
	for c := range firsts {
		for _, v := range g.Member[g.CliqueStart[c]:g.CliqueStart[c+1]] {
			firsts[c] = min(firsts[c], b.rank[v])
		}
	}
	b.cliques = groupBy(firsts, n)
	for r := range int32(n) {
		b.add(r)
	}
	b.closeLast()
	nodeOf := b.seen
	for k := len(t.nodes) - 1; k >= 0; k-- {
		node := &t.nodes[k]
		for r := node.head; r <= node.tail; r++ {
			nodeOf[r] = int32(k)
		}
		if node.parent != none {
			node.parent = nodeOf[node.parent]
		}
	}
	return t
}

func (b *treeBuilder) add(r int32) {
	stamp := int32(len(b.nodes))
	if stamp > 0 && b.seen[r] == stamp {
		length := len(b.rows)
		if b.collect(r, stamp); len(b.rows) == length {
			open := &b.nodes[stamp-1]
			b.next[open.tail], open.tail = r, r
			open.vertices++
			open.width += b.weight[r]
			return
		}
		b.rows = b.rows[:length]
	}
	b.closeLast()
	b.nodes = append(b.nodes, supernode{head: r, tail: r, rows: int32(len(b.rows)), vertices: 1, width: b.weight[r]})
	b.collect(r, stamp+1)
}

// collect appends the rows of vertex r that do not bear the stamp yet.
func (b *treeBuilder) collect(r, stamp int32) {
	g, rows, seen := b.graph, b.rows, b.seen
	visit := func(row int32) {
		if row > r && seen[row] != stamp {
			seen[row] = stamp
			rows = append(rows, row)
		}
	}
	v := b.vertexAt[r]
	for _, u := range g.Adjacent[g.Start[v]:g.Start[v+1]] {
		visit(b.rank[u])
	}
	for _, c := range b.cliques.of(r) {
		for _, u := range g.Member[g.CliqueStart[c]:g.CliqueStart[c+1]] {
			visit(b.rank[u])
		}
	}
	for c := b.child[r]; c != none; c = b.sibling[c] {
		for _, row := range b.rowsOf(&b.nodes[c]) {
			visit(row)
		}
	}
	b.rows = rows
}

// closeLast completes the open supernode, and leaves the rank of its first row in parent.
func (b *treeBuilder) closeLast() {
	if len(b.nodes) == 0 {
		return
	}
	k := int32(len(b.nodes) - 1)
	node := &b.nodes[k]
	kept, first := b.rows[:node.rows], int32(len(b.rank))
	for _, row := range b.rows[node.rows:] {
		if row > node.tail {
			kept = append(kept, row)
			node.height += b.weight[row]
			first = min(first, row)
		}
	}
	b.rows, node.rowsEnd, node.parent = kept, int32(len(kept)), none
	if node.height > 0 {
		node.parent, b.sibling[k], b.child[first] = first, b.child[first], k
	}
	w, h := float64(node.width), float64(node.height)
	b.nonzeros += int(w*(w+1)/2 + w*h)
	b.flops += w*w*w/3 + w*w*h + w*h*h
}

func (t *tree) rowsOf(node *supernode) []int32 { return t.rows[node.rows:node.rowsEnd] }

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
	children := groupBy(parents, len(t.nodes))
	for k := range t.nodes {
		node, family := &t.nodes[k], children.of(int32(k))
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
