package chordal

// A greedy order commits early to separators that turn out large. Simulated annealing mends that, on a form of the clique
// tree whose moves cost next to nothing: a binary tree with a set of nodes that must be covered at each leaf. The boundary of
// a subtree is the nodes that occur both in it and outside it. A joint has the clique of its two branches' boundaries, and
// eliminates those that are not on its own. The move
//
//	((a, b), c)  ->  ((a, c), b)
//
// changes one boundary, which becomes that of a and c where it meets b or the outside, and two cliques. Tensor networks
// are ordered in the same way (Kalachev, Panteleev and Yung, "Multi-tensor contraction for XEB verification of quantum
// circuits", 2021).

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
)

// The temperature falls evenly from startHeat to 0. Its unit is what one more node would cost the larger clique of a move, so
// that cliques of all sizes settle together. Less heat leaves grids with larger cliques, and more can melt those around a hub for good.
const startHeat = 0.4

// branch is a leaf or a joint.
type branch struct {
	below            [2]int32 // none for a leaf
	clique, boundary int32    // their sizes
}

// branching is such a tree. Its root is its last branch.
type branching struct {
	nodes, words int
	branches     []branch
	joints       []int32
	boundaries   []uint64 // a bit for each node, and so many words for each branch
}

func (t *branching) boundary(i int32) []uint64 { return t.boundaries[int(i)*t.words:][:t.words] }

// newBranching returns the tree that eliminates the nodes of the leaves in ascending order.
func newBranching(leaves []Clique, nodes int) *branching {
	t := &branching{nodes: nodes, words: (nodes + 63) / 64}
	t.boundaries = make([]uint64, 2*len(leaves)*t.words)
	waiting := make([][]int32, nodes+1) // by the first node of their boundary
	for i, leaf := range leaves {
		for _, v := range leaf.Nodes {
			t.boundary(int32(i))[v/64] |= 1 << (v % 64)
		}
		first := slices.Min(leaf.Nodes)
		t.branches = append(t.branches, branch{below: [2]int32{none, none}, boundary: int32(len(leaf.Nodes))})
		waiting[first] = append(waiting[first], int32(i))
	}
	for v, parts := range waiting {
		if len(parts) == 0 {
			continue
		}
		top := parts[0]
		for _, other := range parts[1:] {
			top = t.join(top, other)
		}
		if v < nodes {
			t.boundary(top)[v/64] &^= 1 << (v % 64)
			t.branches[top].boundary--
			next := min(firstOf(t.boundary(top)), nodes)
			waiting[next] = append(waiting[next], top)
		}
	}
	return t
}

// join adds a joint that eliminates nothing.
func (t *branching) join(a, b int32) int32 {
	joint, size := int32(len(t.branches)), int32(0)
	for k := range t.words {
		t.boundary(joint)[k] = t.boundary(a)[k] | t.boundary(b)[k]
		size += int32(bits.OnesCount64(t.boundary(joint)[k]))
	}
	t.branches, t.joints = append(t.branches, branch{[2]int32{a, b}, size, size}), append(t.joints, joint)
	return joint
}

// firstOf returns the least member of a set, or the most that it has room for if it is empty.
func firstOf(set []uint64) int {
	for k, word := range set {
		if word != 0 {
			return 64*k + bits.TrailingZeros64(word)
		}
	}
	return 64 * len(set)
}

// anneal tries about so many moves, at each joint in turn. The tree costs the sum, over its joints, of the flops of the clique
// less those of the boundary.
func (t *branching) anneal(moves float64) {
	flops := make([]float64, t.nodes+2)
	for size := range flops {
		flops[size] = blockFlops(size)
	}
	var exponential [256]float64 // the quantiles of that distribution, for the test of Metropolis
	for i := range exponential {
		exponential[i] = -math.Log((float64(i) + 0.5) / float64(len(exponential)))
	}
	random, fresh, sweeps := rand.NewPCG(1, 1), make([]uint64, t.words), int(moves)/max(len(t.joints), 1)
	for sweep := range sweeps {
		heat := startHeat * float64(sweeps-sweep) / float64(sweeps)
		for _, joint := range t.joints {
			draw, upper := random.Uint64(), &t.branches[joint]
			side, moved := draw&1, draw>>1&1
			if t.branches[upper.below[side]].below[0] == none {
				side ^= 1
			}
			lower := &t.branches[upper.below[side]]
			if lower.below[0] == none {
				continue
			}
			a, b, c := lower.below[moved^1], lower.below[moved], upper.below[side^1]
			inner, boundary, outer := regroup(fresh, t.boundary(a), t.boundary(b), t.boundary(c), t.boundary(joint))
			change := flops[inner] - flops[boundary] + flops[outer] - (flops[lower.clique] - flops[lower.boundary] + flops[upper.clique])
			if larger := max(lower.clique, upper.clique); change <= heat*exponential[draw>>56]*(flops[larger+1]-flops[larger]) {
				copy(t.boundary(upper.below[side]), fresh)
				lower.clique, lower.boundary, upper.clique = int32(inner), int32(boundary), int32(outer)
				lower.below[moved], upper.below[side^1] = c, b
			}
		}
	}
}

// regroup sets the boundary of (a, c) in ((a, c), b). It returns the sizes of the lower clique, of that boundary and of the
// upper clique.
func regroup(fresh, a, b, c, outside []uint64) (inner, boundary, outer int) {
	a, b, c, outside = a[:len(fresh)], b[:len(fresh)], c[:len(fresh)], outside[:len(fresh)]
	for k := range fresh {
		clique := a[k] | c[k]
		kept := clique & (b[k] | outside[k])
		fresh[k] = kept
		inner, boundary, outer = inner+bits.OnesCount64(clique), boundary+bits.OnesCount64(kept), outer+bits.OnesCount64(kept|b[k])
	}
	return inner, boundary, outer
}

// sequence returns the nodes in the order of their elimination. One that only a leaf has, or nothing, comes first.
func (t *branching) sequence() (nodes []int) {
	placed := make([]uint64, t.words)
	for queue := []int32{int32(len(t.branches) - 1)}; len(t.joints) > 0 && len(queue) > 0; queue = queue[1:] {
		for k, word := range t.boundary(queue[0]) {
			for word &^= placed[k]; word != 0; word &= word - 1 {
				nodes = append(nodes, 64*k+bits.TrailingZeros64(word))
			}
			placed[k] |= t.boundary(queue[0])[k]
		}
		if below := t.branches[queue[0]].below; below[0] != none {
			queue = append(queue, below[:]...)
		}
	}
	for v := range t.nodes {
		if placed[v/64]>>(v%64)&1 == 0 {
			nodes = append(nodes, v)
		}
	}
	slices.Reverse(nodes)
	return nodes
}
