package sparse

import (
	"slices"

	"github.com/coneflow/coneflow/internal/graph"
	"github.com/coneflow/coneflow/internal/graph/order"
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
	part          int32 // see divide
	merged        bool  // it has become part of its parent
	large         bool  // it will be stored as panels, not as columns
}

// tree is the supernodal elimination tree for one order.
type tree struct {
	graph    *groupGraph
	vertexAt []int32 // by rank: the vertex of the graph
	rank     []int32 // by vertex of the graph
	weight   []int32 // by rank
	next     []int32 // by rank
	nodes    []supernode
	rows     []int32
	tally
}

// chooseTree orders the core. Like the functions that it calls, it returns nil if it is cancelled.
func chooseTree(g *groupGraph, mustWait bool) *tree {
	const tolerableFill = 4
	t := bestTree(g, g.Graph)
	if t == nil || mustWait || !slices.Contains(g.Waits, true) || t.nonzeros <= tolerableFill*(len(g.Weight)+len(g.Adjacent)/2) {
		return t
	}
	free := g.Graph
	free.Waits = nil
	if other := bestTree(g, free); other == nil || t.nonzeros > tolerableFill*other.nonzeros {
		return other
	}
	return t
}

// bestTree tries a second ordering if the factorization is costly enough to repay it.
func bestTree(g *groupGraph, rules order.Graph) *tree {
	const flopsPerEntry = 20_000
	t := newTree(g, order.ApproximateFill(rules))
	if t != nil && t.flops > flopsPerEntry*float64(len(g.Adjacent)+len(g.Member)) {
		if other := newTree(g, order.MinimumDegree(rules)); other == nil || other.flops < t.flops {
			return other
		}
	}
	return t
}

// treeBuilder finds the supernodes in one pass. The last one is open: it takes each vertex that brings no new row.
type treeBuilder struct {
	*tree
	seen           []int32     // by rank: the last supernode, plus one, that has it as a row
	child, sibling []int32     // child is by rank, sibling by supernode
	cliques        graph.Lists // by the rank of their first member
}

func newTree(g *groupGraph, vertexAt []int32) *tree {
	n := len(vertexAt)
	if n < len(g.Weight) {
		return nil
	}
	t := &tree{
		graph: g, vertexAt: vertexAt, rank: make([]int32, n), weight: make([]int32, n), next: filledWith(n, none),
		nodes: make([]supernode, 0, n), rows: make([]int32, 0, len(g.Adjacent)+len(g.Member)),
	}
	b := treeBuilder{tree: t, seen: make([]int32, n), child: filledWith(n, none), sibling: make([]int32, n)}
	for r, v := range vertexAt {
		b.rank[v], t.weight[r] = int32(r), g.Weight[v]
	}
	firsts := filledWith(len(g.CliqueStart)-1, int32(n))
	for c := range firsts {
		for _, v := range g.Member[g.CliqueStart[c]:g.CliqueStart[c+1]] {
			firsts[c] = min(firsts[c], b.rank[v])
		}
	}
	b.cliques = graph.Group(firsts, n)
	for r := range int32(n) {
		if b.add(r); r%1024 == 0 && g.Cancel() {
			return nil
		}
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
	for _, c := range b.cliques.Of(int(r)) {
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
	b.count(node.width, node.height)
}

// tally is the size of a factor.
type tally struct {
	nonzeros int
	flops    float64
}

// count adds a supernode.
func (t *tally) count(width, height int32) {
	w, h := float64(width), float64(height)
	t.nonzeros += int(w*(w+1)/2 + w*h)
	t.flops += w*w*w/3 + w*w*h + w*h*h
}

func (t *tree) rowsOf(node *supernode) []int32 { return t.rows[node.rows:node.rowsEnd] }
