package order

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
)

type bitset []uint64

func (s bitset) has(i int32) bool { return s[i>>6]>>(i&63)&1 != 0 }
func (s bitset) add(i int32)      { s[i>>6] |= 1 << (i & 63) }
func (s bitset) remove(i int32)   { s[i>>6] &^= 1 << (i & 63) }

func (s bitset) all(yield func(int32) bool) {
	for k, word := range s {
		for ; word != 0; word &= word - 1 {
			if !yield(int32(k<<6 + bits.TrailingZeros64(word))) {
				return
			}
		}
	}
}

// eachNew visits the members of s that known lacks. Visit may add its own argument to known.
func (s bitset) eachNew(known bitset, visit func(int32)) {
	for k, word := range s {
		for word &^= known[k]; word != 0; word &= word - 1 {
			visit(int32(k<<6 + bits.TrailingZeros64(word)))
		}
	}
}

// countNew returns the number of members of s that known lacks.
func (s bitset) countNew(known bitset) (count int) {
	known = known[:len(s)]
	for k, word := range s {
		count += bits.OnesCount64(word &^ known[k])
	}
	return count
}

// torso is the graph on a part of an elimination tree and on its boundary, with the fill of all that is eliminated before
// the part. The vertices of the part come first.
type torso struct {
	size, inner, words int
	rows               []uint64
	work               int // steps taken on all torsos so far
}

func (h *torso) reset(inner, boundary int) {
	h.size, h.inner, h.words = inner+boundary, inner, (inner+boundary+63)/64
	h.rows = slices.Grow(h.rows[:0], h.size*h.words)[:h.size*h.words]
	clear(h.rows)
}

func (h *torso) newSet() bitset { return make(bitset, h.words) }

func (h *torso) row(i int32) bitset { return h.rows[int(i)*h.words:][:h.words] }

func (h *torso) join(a, b int32) {
	h.row(a).add(b)
	h.row(b).add(a)
	h.work += 2
}

// meanFill returns the fill that eliminating v would cause, for each vertex of the clique that it would make.
func (h *torso) meanFill(v int32) float64 {
	row, missing, degree := h.row(v), 0, 0
	for u := range row.all {
		missing, degree = missing+row.countNew(h.row(u))-1, degree+1
	}
	h.work += degree * (h.words + 2)
	return float64(missing) / float64(degree+1)
}

// eliminate orders the part by least mean fill, with some of its vertices held back to the last. It leaves the boundary of
// each in its row. It gives up, and returns nil, once the order costs more than the limit.
func (h *torso) eliminate(last bitset, cost []float64, limit float64, random *rand.Rand) (sequence []int32) {
	const noise = 0.1 // breaks near ties differently each time; more spoils more orders than it finds
	score, weight := make([]float64, h.inner), make([]float64, h.inner)
	known, empty := h.newSet(), h.newSet()
	var first, later []int32
	for v := range int32(h.inner) {
		if weight[v] = 1 + noise*random.Float64(); last.has(v) {
			later = append(later, v)
		} else {
			first = append(first, v)
		}
	}
	for _, left := range [][]int32{first, later} {
		for len(left) > 0 {
			at, least := 0, math.Inf(1)
			for i, v := range left {
				if !known.has(v) {
					score[v] = weight[v] * h.meanFill(v)
					known.add(v)
				}
				if score[v] < least {
					at, least = i, score[v]
				}
			}
			v, row := left[at], h.row(left[at])
			left[at], left, h.work = left[len(left)-1], left[:len(left)-1], h.work+len(left)
			if limit -= cost[row.countNew(empty)]; limit < 0 {
				return nil
			}
			for u := range row.all {
				other := h.row(u)
				for k, word := range row {
					other[k] |= word
				}
				other.remove(u)
				other.remove(v)
				known.remove(u)
			}
			sequence = append(sequence, v)
		}
	}
	return sequence
}
