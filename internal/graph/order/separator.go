package order

import (
	"math/rand/v2"
	"slices"
)

// separator returns a least set of vertices between two random ends of the torso. The vertices are put on a line by their
// distances from two of them, and the ends are the first and last tenth to two fifths of it (Schild and Sommer, "On balanced
// separators in road networks", 2015, with distances in the place of coordinates).
func (h *torso) separator(random *rand.Rand) bitset {
	n := [2]int{h.inner, h.size}[random.IntN(2)] // with the boundary, the separator must leave that on one side
	fromOne, other := h.distances(random.Int32N(int32(n)))
	if random.IntN(2) == 0 {
		other = random.Int32N(int32(n))
	}
	fromOther, _ := h.distances(other)
	line := make([]int32, n)
	for i, v := range random.Perm(n) {
		line[i] = int32(v)
	}
	slices.SortStableFunc(line, func(u, v int32) int { return int(fromOne[u] - fromOther[u] - fromOne[v] + fromOther[v]) })
	h.work += 50 * n
	end := func() int { return 1 + int(float64(n)*(0.1+0.3*random.Float64())) }
	return h.minimumCut(n, line[:end()], line[n-end():])
}

// distances returns the number of edges from a vertex to each, and one of the farthest.
func (h *torso) distances(from int32) (distance []int32, farthest int32) {
	distance = make([]int32, h.size)
	seen, queue := h.newSet(), []int32{from}
	seen.add(from)
	for i := 0; i < len(queue); i++ {
		h.row(queue[i]).eachNew(seen, func(u int32) {
			seen.add(u)
			distance[u], queue = distance[queue[i]]+1, append(queue, u)
		})
	}
	h.work += h.size * h.words
	return distance, queue[len(queue)-1]
}

// paths is a set of paths from sources to sinks that share no vertex. In the search for one more, each vertex has an
// entrance and an exit, and a path may be undone by going against it.
type paths struct {
	before          []int32 // the vertex before each on its path, itself for the first, or none
	entered, exited bitset
	enteredFrom     []int32 // the exit that led to each entrance, or none for a source
	exitedFrom      []int32 // the entrance that led to each exit
	queue           []int32 // of exits
}

// minimumCut returns a least set that meets every path from a source to a sink within the first n vertices. By Menger's
// theorem it has one vertex of each path of a largest set, which is found by Ford and Fulkerson's method.
func (h *torso) minimumCut(n int, sources, sinks []int32) bitset {
	p := paths{before: slices.Repeat([]int32{none}, n), enteredFrom: make([]int32, n), exitedFrom: make([]int32, n)}
	isSink := h.newSet()
	for _, v := range sinks {
		isSink.add(v)
	}
	for end := p.search(h, sources, isSink); end != none; end = p.search(h, sources, isSink) {
		p.augment(end)
	}
	for k, word := range p.exited {
		p.entered[k] &^= word
	}
	return p.entered
}

// search returns a sink that one more path can reach, or none.
func (p *paths) search(h *torso, sources []int32, sinks bitset) int32 {
	p.entered, p.exited, p.queue = h.newSet(), h.newSet(), make([]int32, 0, len(p.before))
	for v := len(p.before); v < h.size; v++ {
		p.entered.add(int32(v))
	}
	for _, v := range sources {
		p.enter(v, none)
	}
	for len(p.queue) > 0 {
		v := p.queue[0]
		p.queue = p.queue[1:]
		if sinks.has(v) {
			return v
		}
		if !p.entered.has(v) {
			p.enter(v, v)
		}
		h.row(v).eachNew(p.entered, func(u int32) { p.enter(u, v) })
		h.work += h.words + 5
	}
	return none
}

// enter goes on through a free vertex, and from any other back along its path.
func (p *paths) enter(v, from int32) {
	p.entered.add(v)
	p.enteredFrom[v] = from
	next := p.before[v]
	switch next {
	case v:
		return
	case none:
		next = v
	}
	if !p.exited.has(next) {
		p.exited.add(next)
		p.exitedFrom[next], p.queue = v, append(p.queue, next)
	}
}

func (p *paths) augment(exit int32) {
	for exit != none {
		v := p.exitedFrom[exit]
		switch exit = p.enteredFrom[v]; exit {
		case none:
			p.before[v] = v
		case v:
			p.before[v] = none
		default:
			p.before[v] = exit
		}
	}
}
