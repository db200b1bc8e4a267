package order

import "container/heap"

// With w the weights and N(v) the neighbours of v, eliminating v causes the fill
//
//	((sum of w(a))^2 - sum of w(a)^2)/2 - T(v),  a in N(v),
//
// where T(v) sums w(a)w(b) over the edges ab within N(v). The three sums are kept up to date as edges come and go.

// MinimumFill always eliminates a vertex that causes the least fill, and among those one of least degree. It adds
// no edge to a chordal graph. It forms the filled graph, so it suits graphs whose cliques stay within a few
// hundred vertices; ApproximateFill has no such limit.
func MinimumFill(g Graph) []int32 {
	f := newFilled(&g)
	gate := newGate(&g)
	for v := range int32(g.vertices()) {
		if !gate.blocked(v) {
			heap.Push(&f.queue, f.rank(v))
		}
	}
	order := make([]int32, 0, g.vertices())
	for len(f.queue.entries) > 0 {
		v := f.queue.entries[0].vertex
		heap.Pop(&f.queue)
		order = append(order, v)
		if f.eliminate(v); f.watch.cancelled() {
			return nil
		}
		for _, u := range f.changed {
			f.nodes[u].changed = false
			if at := f.queue.place[u]; at != none {
				f.queue.entries[at] = f.rank(u)
				heap.Fix(&f.queue, int(at))
			}
		}
		f.changed = f.changed[:0]
		for _, u := range gate.pass(v, nil) {
			heap.Push(&f.queue, f.rank(u))
		}
	}
	return order
}

type filledNode struct {
	neighbours              []int32 // may still hold eliminated vertices
	weight                  int64
	sum, squares, triangles int64
	gone, changed           bool
}

// filled is the graph as elimination has left it.
type filled struct {
	nodes   []filledNode
	edges   map[uint64]struct{}
	changed []int32
	queue   ranking
	watch   watch
}

func newFilled(g *Graph) *filled {
	n := g.vertices()
	f := &filled{nodes: make([]filledNode, n), edges: make(map[uint64]struct{}, len(g.Adjacent))}
	f.watch.cancel = g.Cancel
	f.queue.place = make([]int32, n)
	room := make([]int32, len(g.Adjacent))
	for v := range int32(n) {
		f.nodes[v] = filledNode{neighbours: room[g.Start[v]:g.Start[v]:g.Start[v+1]], weight: int64(g.weight(v))}
		f.queue.place[v] = none
	}
	for v := range int32(n) {
		for _, u := range g.neighbours(v) {
			if u < v {
				f.join(u, v)
			}
		}
	}
	for c := range int32(g.cliques()) {
		f.joinAll(g.clique(c))
	}
	return f
}

func edgeKey(a, b int32) uint64 { return uint64(min(a, b))<<32 | uint64(max(a, b)) }

func (f *filled) adjacent(a, b int32) bool {
	_, ok := f.edges[edgeKey(a, b)]
	return ok
}

func (f *filled) rank(v int32) rank {
	x := &f.nodes[v]
	return rank{(x.sum*x.sum-x.squares)/2 - x.triangles, x.sum, v}
}

func (f *filled) touch(v int32) *filledNode {
	x := &f.nodes[v]
	if !x.changed {
		x.changed = true
		f.changed = append(f.changed, v)
	}
	return x
}

// living returns the neighbours of v, and forgets the eliminated ones.
func (f *filled) living(v int32) []int32 {
	x := &f.nodes[v]
	kept := x.neighbours[:0]
	for _, u := range x.neighbours {
		if !f.nodes[u].gone {
			kept = append(kept, u)
		}
	}
	x.neighbours = kept
	f.watch.work += 1 + len(kept)
	return kept
}

func (f *filled) joinAll(vertices []int32) {
	for i, a := range vertices {
		for _, b := range vertices[:i] {
			f.join(a, b)
		}
	}
}

// join adds the edge ab unless it exists.
func (f *filled) join(a, b int32) {
	if f.adjacent(a, b) {
		return
	}
	if f.nodes[a].sum > f.nodes[b].sum {
		a, b = b, a
	}
	x, y := f.touch(a), f.touch(b)
	for _, c := range f.living(a) {
		if f.adjacent(b, c) {
			z := f.touch(c)
			z.triangles += x.weight * y.weight
			x.triangles += y.weight * z.weight
			y.triangles += x.weight * z.weight
		}
	}
	f.edges[edgeKey(a, b)] = struct{}{}
	x.neighbours, x.sum, x.squares = append(x.neighbours, b), x.sum+y.weight, x.squares+y.weight*y.weight
	y.neighbours, y.sum, y.squares = append(y.neighbours, a), y.sum+x.weight, y.squares+x.weight*x.weight
}

func (f *filled) eliminate(v int32) {
	neighbours := f.living(v)
	if f.rank(v).fill > 0 {
		f.joinAll(neighbours)
	}
	x := &f.nodes[v]
	x.gone = true
	for _, u := range neighbours {
		y := f.touch(u)
		y.sum -= x.weight
		y.squares -= x.weight * x.weight
		y.triangles -= x.weight * (x.sum - y.weight)
	}
}

type rank struct {
	fill, degree int64
	vertex       int32
}

// ranking is a heap that knows where each vertex is.
type ranking struct {
	entries []rank
	place   []int32
}

func (r *ranking) Len() int { return len(r.entries) }

func (r *ranking) Less(i, j int) bool {
	a, b := &r.entries[i], &r.entries[j]
	if a.fill != b.fill {
		return a.fill < b.fill
	}
	if a.degree != b.degree {
		return a.degree < b.degree
	}
	return a.vertex < b.vertex
}

func (r *ranking) Swap(i, j int) {
	r.entries[i], r.entries[j] = r.entries[j], r.entries[i]
	r.place[r.entries[i].vertex], r.place[r.entries[j].vertex] = int32(i), int32(j)
}

func (r *ranking) Push(x any) {
	entry, _ := x.(rank)
	r.place[entry.vertex] = int32(len(r.entries))
	r.entries = append(r.entries, entry)
}

func (r *ranking) Pop() any {
	last := len(r.entries) - 1
	r.place[r.entries[last].vertex] = none
	r.entries = r.entries[:last]
	return nil
}
