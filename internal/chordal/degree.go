package chordal

import "slices"

type graph struct{ Start, Adjacent []int32 }

// minimumDegree eliminates in rounds, each taking the nodes of least degree.
func minimumDegree(g graph) []int32 {
	n := len(g.Start) - 1
	lists, done := make([][]int32, n), make([]bool, n)
	for v := range n {
		lists[v] = slices.Clone(g.Adjacent[g.Start[v]:g.Start[v+1]])
	}
	var sequence []int32
	for len(sequence) < n {
		least := n
		for v := range n {
			if !done[v] {
				least = min(least, len(lists[v]))
			}
		}
		for v := range int32(n) {
			if done[v] || len(lists[v]) > least {
				continue
			}
			done[v], sequence = true, append(sequence, v)
			for _, u := range lists[v] {
				joined := slices.DeleteFunc(append(lists[u], lists[v]...), func(w int32) bool { return w == u || w == v })
				slices.Sort(joined)
				lists[u] = slices.Compact(joined)
			}
		}
	}
	return sequence
}
