package order

import (
	"math"
	"slices"

	"github.com/coneflow/coneflow/internal/graph"
)

// The approximate orderings never form the filled graph. They keep a quotient graph, in which the clique left
// by each pivot is one "element", and bound the degree of each neighbour v of the pivot p by
//
//	d(v) = |L(p) \ v| + |A(v) \ L(p)| + sum over the other elements e of v of |L(e) \ L(p)|,
//
// where L(e) are the members of e, A(v) the neighbours of v by plain edges, and |.| sums weights (Amestoy, Davis
// and Duff, 1996). With c(v) the weight of the other members of the largest element of v, the fill that v would
// cause is at most (d^2 - c^2)/2 (Rothberg and Eisenstat, 1998). Vertices with equal neighbourhoods are merged,
// and a pivot whose neighbours all lie in one element leaves no new one, which keeps the bounds tight on a graph
// that is given by the cliques of a chordal one.

// MinimumDegree orders by approximate minimum degree.
func MinimumDegree(g Graph) []int32 { return newQuotient(&g, false).run() }

// ApproximateFill orders by a bound on the fill for each unknown eliminated. It takes about as long as
// MinimumDegree and mostly gives less fill.
func ApproximateFill(g Graph) []int32 { return newQuotient(&g, true).run() }

type vertex struct {
	start           int32 // of its list in quotient.lists: first its elements, then its plain neighbours
	elements, edges int32
	weight          int32 // with that of the vertices merged into it; 0 once it has left the graph
	degree          int32
	largest         int32 // weight of its largest element
	seen            int32 // the last step at which it was a neighbour of the pivot
	next, last      int32 // chain of the vertices merged into it
	hash            uint32
	sameHash        int32
}

type element struct {
	start, length int32 // of its list in quotient.members
	weight        int32 // 0 once it is absorbed
	outside       int32 // weight outside the pivot's element, valid at the step seen
	seen          int32
}

type quotient struct {
	graph     *Graph
	byFill    bool
	vertices  []vertex
	elements  []element
	lists     []int32
	members   []int32
	gate      gate
	watch     watch
	queue     *buckets
	step      int32
	remaining int32   // weight still in the graph
	hashHead  []int32 // first vertex plus one; a power of two long
	tags      []int32 // scratch for comparing lists: by vertex, then by element
	tag       int32
	freed     []int32
	order     []int32
}

func newQuotient(g *Graph, byFill bool) *quotient {
	n, cliques := g.vertices(), g.incidence()
	q := &quotient{
		graph:    g,
		byFill:   byFill,
		vertices: make([]vertex, n),
		elements: make([]element, g.cliques(), g.cliques()+n),
		lists:    make([]int32, 0, len(g.Adjacent)+len(g.Member)),
		members:  append(make([]int32, 0, len(g.Member)+len(g.Adjacent)+n), g.Member...),
		gate:     newGate(g),
		watch:    watch{cancel: g.Cancel},
		queue:    newBuckets(n),
		hashHead: make([]int32, 1024),
		tags:     make([]int32, 2*n+g.cliques()),
		order:    make([]int32, 0, n),
	}
	// A hub would be rescanned for each of its neighbours, so it stays out of the graph and goes last.
	hub := max(64, int(10*math.Sqrt(float64(n))))
	for v := range int32(n) {
		x := &q.vertices[v]
		*x = vertex{start: int32(len(q.lists)), next: none, last: v}
		if len(cliques.Of(int(v)))+len(g.neighbours(v)) > hub {
			continue
		}
		q.appendList(v, cliques, hub)
		x.elements, x.weight = int32(len(cliques.Of(int(v)))), g.weight(v)
		x.edges = int32(len(q.lists)) - x.start - x.elements
		q.remaining += x.weight
	}
	for c := range int32(g.cliques()) {
		q.elements[c] = element{start: g.CliqueStart[c], length: int32(len(g.clique(c))), weight: q.weigh(g.clique(c))}
	}
	for v := int32(n) - 1; v >= 0; v-- {
		if x := &q.vertices[v]; x.weight > 0 {
			degree := int(q.weigh(q.lists[x.start+x.elements:][:x.edges]))
			for _, c := range cliques.Of(int(v)) {
				degree += int(q.elements[c].weight - x.weight)
				x.largest = max(x.largest, q.elements[c].weight)
			}
			x.degree = int32(min(degree, int(q.remaining-x.weight)))
			q.enqueue(v)
		}
	}
	return q
}

// appendList appends the cliques of v to lists, and then the neighbours that are in none of them.
func (q *quotient) appendList(v int32, cliques graph.Lists, hub int) {
	own, marks := cliques.Of(int(v)), q.tags[len(q.vertices):]
	if len(own) == 0 {
		q.lists = append(q.lists, q.graph.neighbours(v)...)
		return
	}
	q.tag++
	for _, c := range own {
		marks[c] = q.tag
	}
	q.lists = append(q.lists, own...)
	for _, u := range q.graph.neighbours(v) {
		if other := cliques.Of(int(u)); len(other) <= hub && !slices.ContainsFunc(other, func(c int32) bool { return marks[c] == q.tag }) {
			q.lists = append(q.lists, u)
		}
	}
}

func (q *quotient) weigh(vertices []int32) (weight int32) {
	for _, v := range vertices {
		weight += q.vertices[v].weight
	}
	return weight
}

func (q *quotient) enqueue(v int32) {
	if q.gate.blocked(v) {
		return
	}
	x := &q.vertices[v]
	score := float32(x.degree)
	if q.byFill {
		joined := min(max(x.largest-x.weight, 0), x.degree)
		score = float32(x.degree-joined) * float32(x.degree+joined) / float32(x.weight)
	}
	q.queue.push(v, score)
}

func (q *quotient) run() []int32 {
	for p := q.queue.pop(); p != none; p = q.queue.pop() {
		if q.eliminate(p); q.watch.cancelled() {
			return nil
		}
	}
	if len(q.order) == len(q.vertices) {
		return q.order
	}
	// Hubs are left, and the vertices that wait for them.
	done := make([]bool, len(q.vertices))
	for _, v := range q.order {
		done[v] = true
	}
	for _, waiting := range []bool{false, true} {
		for v := range int32(len(done)) {
			if !done[v] && q.graph.waits(v) == waiting {
				q.order = append(q.order, v)
			}
		}
	}
	return q.order
}

func (q *quotient) eliminate(p int32) {
	q.step++
	q.freed = q.freed[:0]
	q.emit(p)
	start := len(q.members)
	q.gather(p)
	front := q.members[start:]
	weight, id := q.measureOutside(front), int32(len(q.elements))
	if q.covered(front, weight) {
		id = none
	}
	for _, v := range front {
		q.prune(v, id)
	}
	for _, v := range front {
		if x := &q.vertices[v]; id != none && x.elements == 1 && x.edges == 0 && !q.gate.blocked(v) {
			weight -= x.weight
			q.emit(v) // it has no neighbour that the pivot lacks
		}
	}
	if len(front) > 1 {
		q.mergeTwins(front)
	}
	kept := front[:0]
	for _, v := range front {
		if x := &q.vertices[v]; x.weight > 0 {
			x.degree = min(x.degree+weight, q.remaining) - x.weight
			x.largest = max(x.largest, weight)
			q.enqueue(v)
			kept = append(kept, v)
		}
	}
	if q.members = q.members[:start]; id != none {
		q.members = q.members[:start+len(kept)]
		q.elements = append(q.elements, element{start: int32(start), length: int32(len(kept)), weight: weight})
	}
	for _, v := range q.freed {
		if x := &q.vertices[v]; x.weight > 0 && x.seen != q.step {
			q.enqueue(v)
		}
	}
}

// emit appends v and the vertices merged into it to the order.
func (q *quotient) emit(v int32) {
	q.remaining -= q.vertices[v].weight
	q.vertices[v].weight = 0
	for ; v != none; v = q.vertices[v].next {
		q.order = append(q.order, v)
		q.freed = q.gate.pass(v, q.freed)
	}
}

// gather appends the neighbours of p to members, and absorbs the elements of p.
func (q *quotient) gather(p int32) {
	x := &q.vertices[p]
	list := q.lists[x.start : x.start+x.elements+x.edges]
	for _, id := range list[:x.elements] {
		if e := &q.elements[id]; e.weight > 0 {
			e.weight = 0
			q.collect(q.members[e.start : e.start+e.length])
		}
	}
	q.collect(list[x.elements:])
}

func (q *quotient) collect(vertices []int32) {
	for _, v := range vertices {
		if x := &q.vertices[v]; x.weight > 0 && x.seen != q.step {
			x.seen = q.step
			q.members = append(q.members, v)
			q.queue.remove(v)
		}
	}
}

// measureOutside finds |L(e) \ L(p)| for every element that meets the front L(p), and returns |L(p)|.
func (q *quotient) measureOutside(front []int32) (weight int32) {
	for _, v := range front {
		x := &q.vertices[v]
		weight += x.weight
		q.watch.work += 1 + int(x.elements+x.edges)
		for _, id := range q.lists[x.start : x.start+x.elements] {
			e := &q.elements[id]
			if e.seen != q.step {
				e.seen, e.outside = q.step, e.weight
			}
			e.outside -= x.weight
		}
	}
	return weight
}

// covered reports whether the front lies within a larger element.
func (q *quotient) covered(front []int32, weight int32) bool {
	if len(front) == 0 {
		return true
	}
	x := &q.vertices[front[0]]
	for _, id := range q.lists[x.start : x.start+x.elements] {
		if e := &q.elements[id]; e.outside > 0 && e.weight-e.outside == weight {
			return true
		}
	}
	return false
}

// prune drops from the list of v what the front covers, adds the new element if any, and leaves the weight of the
// neighbours outside it in degree. The list cannot grow, since v loses the pivot or one of its elements.
func (q *quotient) prune(v, newElement int32) {
	x := &q.vertices[v]
	list := q.lists[x.start : x.start+x.elements+x.edges]
	var length, largest, hash int32
	outside := 0
	for _, id := range list[:x.elements] {
		e := &q.elements[id]
		if e.outside <= 0 {
			e.weight = 0
			continue
		}
		outside += int(e.outside)
		largest = max(largest, e.weight)
		hash += id
		list[length] = id
		length++
	}
	elements := length
	for _, u := range list[x.elements:] {
		if y := &q.vertices[u]; y.weight > 0 && y.seen != q.step {
			outside += int(y.weight)
			hash += u
			list[length] = u
			length++
		}
	}
	x.elements, x.edges = elements, length-elements
	if newElement != none {
		list[length], list[elements] = list[elements], newElement
		x.elements++
	}
	x.degree, x.largest, x.hash = int32(min(outside, int(q.remaining))), largest, uint32(hash)
}

// mergeTwins merges the vertices of the front whose lists are equal.
func (q *quotient) mergeTwins(front []int32) {
	mask := uint32(len(q.hashHead) - 1)
	for _, v := range front {
		x := &q.vertices[v]
		if x.weight == 0 || q.gate.blocked(v) {
			continue
		}
		head := &q.hashHead[x.hash&mask]
		twin := *head - 1
		for twin != none && (q.vertices[twin].hash != x.hash || !q.sameList(x, &q.vertices[twin])) {
			twin = q.vertices[twin].sameHash
		}
		if twin == none {
			x.sameHash, *head = *head-1, v+1
			continue
		}
		y := &q.vertices[twin]
		y.weight, x.weight = y.weight+x.weight, 0
		q.vertices[y.last].next, y.last = v, x.last
	}
	for _, v := range front {
		q.hashHead[q.vertices[v].hash&mask] = 0
	}
}

func (q *quotient) sameList(x, y *vertex) bool {
	if x.elements != y.elements || x.edges != y.edges {
		return false
	}
	a, b := q.lists[x.start:][:x.elements+x.edges], q.lists[y.start:][:x.elements+x.edges]
	return q.sameSet(a[:x.elements], b[:x.elements], q.tags[len(q.vertices):]) &&
		q.sameSet(a[x.elements:], b[x.elements:], q.tags)
}

func (q *quotient) sameSet(a, b, tags []int32) bool {
	q.tag++
	for _, i := range a {
		tags[i] = q.tag
	}
	for _, i := range b {
		if tags[i] != q.tag {
			return false
		}
	}
	return true
}
