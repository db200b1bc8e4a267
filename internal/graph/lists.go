package graph

// Lists holds many lists of numbers in one array.
type Lists struct{ Start, Items []int32 }

// Of returns list k.
func (l Lists) Of(k int) []int32 { return l.Items[l.Start[k]:l.Start[k+1]] }

// Group returns, for each key below n, the ascending indices i that have it as keys[i]. Negative keys are left out.
//
// If the keys are the ends of a graph's edges, two by two, these are its incidence lists: item e is an end of edge e/2,
// and keys[e^1] is the vertex at the other end.
func Group(keys []int32, n int) Lists {
	start := make([]int32, n+2)
	for _, k := range keys {
		if k >= 0 {
			start[k+2]++
		}
	}
	for k := 2; k < len(start); k++ {
		start[k] += start[k-1]
	}
	items := make([]int32, start[n+1])
	for i, k := range keys {
		if k >= 0 {
			items[start[k+1]] = int32(i)
			start[k+1]++
		}
	}
	return Lists{start[:n+1], items}
}

// Adjacency returns the distinct neighbours of each of n vertices, given the two ends of each edge, with repeats.
func Adjacency(ends []int32, n int) Lists {
	incident, seen := Group(ends, n), make([]int32, n)
	start, adjacent := make([]int32, n+1), incident.Items[:0]
	for v := range n {
		for _, end := range incident.Of(v) {
			if u := ends[end^1]; seen[u] != int32(v+1) {
				seen[u], adjacent = int32(v+1), append(adjacent, u)
			}
		}
		start[v+1] = int32(len(adjacent))
	}
	return Lists{start, adjacent}
}
