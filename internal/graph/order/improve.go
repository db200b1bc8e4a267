package order

import (
	"math/rand/v2"
	"slices"
)

// A greedy order commits early to separators that turn out large. Improve mends that by local search: it takes a
// connected part of the elimination tree around a costly vertex, orders that part afresh, and keeps the new order if it
// is cheaper (Fichte, Lodha and Szeider, "SAT-based local improvement for finding tree decompositions of small width",
// 2017, with a heuristic in the place of their exact solver). Mostly the new order is a step of nested dissection.
//
// The boundary of a vertex is the neighbours that outlast it, fill included. It depends only on which vertices are in
// its subtree, so a new order of a part changes no boundary outside the part.

// These gave the least cost for a given time on the grids of PGLib-OPF with the largest cliques. None is critical.
const (
	widestPart     = 60  // times the clique that it is grown from. Parts shrink as the work is used up.
	dissectedShare = 0.8 // of the new orders; the others are greedy throughout
	upwardBonus    = 4   // to the size of the boundary above a part, so that parts reach the root, where it is small
)

type treeNode struct {
	parent   int32
	children []int32
	boundary []int32
	local    int32 // its number in the torso, or none
}

// eliminationTree is an order in the making.
type eliminationTree struct {
	graph  *Graph
	nodes  []treeNode
	cost   []float64 // by the size of a boundary
	random *rand.Rand
	torso  torso
}

// Improve returns an order that costs no more than the given one, where each vertex costs by the number of neighbours
// that outlast it. It takes about so many steps of work, of about a nanosecond each. It reads only the edges of g.
func Improve(g Graph, sequence []int32, cost func(neighbours int) float64, work int) []int32 {
	t := newEliminationTree(&g, sequence)
	for size := range sequence {
		t.cost = append(t.cost, cost(size))
	}
	for len(sequence) > 0 && t.torso.work < work {
		v, left := t.pick(), 1-float64(t.torso.work)/float64(work)
		cliques := 1 + widestPart*left*t.random.Float64()*t.random.Float64()
		t.reorder(t.grow(v, int(cliques*float64(len(t.nodes[v].boundary)+1))))
	}
	return t.postorder()
}

func newEliminationTree(g *Graph, sequence []int32) *eliminationTree {
	t := &eliminationTree{graph: g, nodes: make([]treeNode, len(sequence)), random: rand.New(rand.NewPCG(1, 1))}
	rank, seen := make([]int, len(sequence)), make([]int, len(sequence))
	for r, v := range sequence {
		rank[v] = r
	}
	for r, v := range sequence {
		x := &t.nodes[v]
		x.parent, x.local = none, none
		add := func(vertices []int32) {
			for _, u := range vertices {
				if rank[u] > r && seen[u] != r+1 {
					seen[u], x.boundary = r+1, append(x.boundary, u)
				}
			}
		}
		add(g.neighbours(v))
		for _, c := range x.children {
			add(t.nodes[c].boundary)
		}
		if len(x.boundary) > 0 {
			t.attach(v, func(u int32) int { return rank[u] })
		}
	}
	return t
}

// attach makes v a child of the first vertex of its boundary.
func (t *eliminationTree) attach(v int32, rank func(int32) int) {
	x := &t.nodes[v]
	x.parent = slices.MinFunc(x.boundary, func(a, b int32) int { return rank(a) - rank(b) })
	t.nodes[x.parent].children = append(t.nodes[x.parent].children, v)
}

func (t *eliminationTree) costOf(v int32) float64 { return t.cost[len(t.nodes[v].boundary)] }

// pick draws a vertex, with chances in proportion to the costs.
func (t *eliminationTree) pick() int32 {
	t.torso.work += len(t.nodes)
	total := 0.0
	for v := range int32(len(t.nodes)) {
		total += t.costOf(v)
	}
	total *= t.random.Float64()
	for v := range int32(len(t.nodes)) {
		if total -= t.costOf(v); total <= 0 {
			return v
		}
	}
	return 0
}

// grow returns a connected part of the tree around v, with its top first. It prefers large boundaries.
func (t *eliminationTree) grow(v int32, size int) []int32 {
	var part, front []int32
	var scores []float64
	offer := func(u int32, bonus float64) {
		if u != none && t.nodes[u].local == none {
			front, scores = append(front, u), append(scores, bonus+float64(len(t.nodes[u].boundary))*(1+t.random.Float64()))
		}
	}
	for offer(v, 0); len(front) > 0 && len(part) < size; {
		best, last := slices.Index(scores, slices.Max(scores)), len(front)-1
		v, front[best], scores[best] = front[best], front[last], scores[last]
		front, scores, t.torso.work = front[:last], scores[:last], t.torso.work+last
		if part = append(part, v); v == t.nodes[part[0]].parent {
			part[0], part[len(part)-1] = v, part[0]
		}
		t.nodes[v].local = 0
		offer(t.nodes[v].parent, upwardBonus)
		for _, c := range t.nodes[v].children {
			offer(c, 0)
		}
	}
	return part
}

// reorder tries one new order of a part.
func (t *eliminationTree) reorder(part []int32) {
	vertices := slices.Concat(part, t.nodes[part[0]].boundary)
	for i, v := range vertices {
		t.nodes[v].local = int32(i)
	}
	hanging, cost := t.formTorso(part), 0.0
	for _, v := range part {
		cost += t.costOf(v)
	}
	last := t.torso.newSet()
	if t.random.Float64() < dissectedShare {
		last = t.torso.separator(t.random)
	}
	if sequence := t.torso.eliminate(last, t.cost, cost, t.random); sequence != nil {
		t.replace(vertices, sequence, hanging)
	}
	for _, v := range vertices {
		t.nodes[v].local = none
	}
}

// formTorso sets the torso of a part, and returns the roots of the subtrees that hang from the part.
func (t *eliminationTree) formTorso(part []int32) (hanging []int32) {
	h, boundary := &t.torso, t.nodes[part[0]].boundary
	joinAll := func(vertices []int32) {
		for i, a := range vertices {
			for _, b := range vertices[:i] {
				h.join(t.nodes[a].local, t.nodes[b].local)
			}
		}
	}
	h.reset(len(part), len(boundary))
	joinAll(boundary)
	for i, v := range part {
		for _, u := range t.graph.neighbours(v) {
			if j := t.nodes[u].local; j != none {
				h.join(int32(i), j)
			}
		}
		for _, c := range t.nodes[v].children {
			if t.nodes[c].local == none {
				hanging = append(hanging, c)
				joinAll(t.nodes[c].boundary)
			}
		}
	}
	return hanging
}

// replace puts the order that the torso has just been eliminated in into the tree.
func (t *eliminationTree) replace(vertices, sequence, hanging []int32) {
	oldTop, newTop := vertices[0], vertices[sequence[len(sequence)-1]]
	above := t.nodes[oldTop].parent
	rank := slices.Repeat([]int{len(sequence)}, len(vertices))
	for r, i := range sequence {
		x := &t.nodes[vertices[i]]
		rank[i], x.children, x.boundary = r, nil, nil
		for j := range t.torso.row(i).all {
			x.boundary = append(x.boundary, vertices[j])
		}
	}
	for _, v := range slices.Concat(hanging, vertices[:len(sequence)]) {
		if v != newTop {
			t.attach(v, func(u int32) int { return rank[t.nodes[u].local] })
		}
	}
	if t.nodes[newTop].parent = above; above != none {
		siblings := t.nodes[above].children
		siblings[slices.Index(siblings, oldTop)] = newTop
	}
}

// postorder returns the vertices, each after its descendants.
func (t *eliminationTree) postorder() []int32 {
	var stack, sequence []int32
	for v := range t.nodes {
		if t.nodes[v].parent == none {
			stack = append(stack, int32(v))
		}
	}
	for len(stack) > 0 {
		v := stack[len(stack)-1]
		stack, sequence = append(stack[:len(stack)-1], t.nodes[v].children...), append(sequence, v)
	}
	slices.Reverse(sequence)
	return sequence
}
