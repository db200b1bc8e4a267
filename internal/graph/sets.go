// Package graph holds the two structures that every graph algorithm here is built on: disjoint sets and adjacency lists.
// The packages below it order, extend and draw graphs.
package graph

// Sets partitions the numbers below its length (Tarjan and van Leeuwen, "Worst-case analysis of set union algorithms",
// 1984, with path halving).
type Sets []int32

// NewSets returns n sets of one member each.
func NewSets(n int) Sets { return Sets(nil).Reset(n) }

// Reset is NewSets in the memory of s.
func (s Sets) Reset(n int) Sets {
	if cap(s) < n {
		s = make(Sets, n)
	}
	s = s[:n]
	for i := range s {
		s[i] = int32(i)
	}
	return s
}

// Find returns the member that stands for the set of i.
func (s Sets) Find(i int) int {
	for int(s[i]) != i {
		s[i] = s[s[i]]
		i = int(s[i])
	}
	return i
}

// Join unites the sets of a and b, and reports whether they were two. What stood for the set of a stands for the union.
func (s Sets) Join(a, b int) bool {
	a, b = s.Find(a), s.Find(b)
	s[b] = int32(a)
	return a != b
}
