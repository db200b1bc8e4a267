package order

import (
	"math"
	"math/bits"
)

const (
	none = -1

	// A bucket is the leading bits of a score as a float32, so scores within 1% of each other may tie.
	mantissaBits = 7
	bucketCount  = 48 << mantissaBits
)

// buckets is a priority queue of vertices with constant-time operations. Among ties the newest comes first.
type buckets struct {
	head   [bucketCount]int32 // first vertex plus one
	filled [bucketCount / 64]uint64
	lowest int // no word of filled below this one has a bit set
	links  []link
}

type link struct{ previous, next, bucket int32 }

func newBuckets(n int) *buckets {
	q := &buckets{links: make([]link, n)}
	for v := range q.links {
		q.links[v].bucket = none
	}
	return q
}

// push adds v, which must be absent, with a score that is not negative.
func (q *buckets) push(v int32, score float32) {
	const shift = 23 - mantissaBits
	b := min(int32((math.Float32bits(score+1)-math.Float32bits(1))>>shift), bucketCount-1)
	next := q.head[b] - 1
	q.links[v] = link{none, next, b}
	if next != none {
		q.links[next].previous = v
	}
	q.head[b] = v + 1
	q.filled[b>>6] |= 1 << (b & 63)
	q.lowest = min(q.lowest, int(b>>6))
}

// remove takes v out, if it is present.
func (q *buckets) remove(v int32) {
	l := q.links[v]
	if l.bucket == none {
		return
	}
	q.links[v].bucket = none
	if l.next != none {
		q.links[l.next].previous = l.previous
	}
	if l.previous != none {
		q.links[l.previous].next = l.next
		return
	}
	q.head[l.bucket] = l.next + 1
	if l.next == none {
		q.filled[l.bucket>>6] &^= 1 << (l.bucket & 63)
	}
}

// pop removes and returns a vertex of least score, or none.
func (q *buckets) pop() int32 {
	for ; q.lowest < len(q.filled); q.lowest++ {
		if word := q.filled[q.lowest]; word != 0 {
			v := q.head[q.lowest<<6+bits.TrailingZeros64(word)] - 1
			q.remove(v)
			return v
		}
	}
	return none
}
