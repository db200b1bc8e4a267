package sparse

import "github.com/coneflow/coneflow/internal/order"

const none = -1

// blockGraph is a Structure with one vertex for each label.
type blockGraph struct {
	order.Graph
	indices lists // of each vertex, the positive ones first
}

// lists holds many lists of numbers in one array.
type lists struct{ start, items []int32 }

func (l lists) of(k int32) []int32 { return l.items[l.start[k]:l.start[k+1]] }

// groupBy returns, for each key below n, the ascending indices i that have it as keys[i]. Negative keys are left out.
func groupBy(keys []int32, n int) lists {
	start := make([]int32, n+2)
	for _, k := range keys {
		if k >= 0 {
			start[k+2]++
		}
	}
	accumulate(start)
	items := make([]int32, start[n+1])
	for i, k := range keys {
		if k >= 0 {
			items[start[k+1]] = int32(i)
			start[k+1]++
		}
	}
	return lists{start[:n+1], items}
}

// accumulate replaces counts by their running sums.
func accumulate(counts []int32) {
	var sum int32
	for k, count := range counts {
		sum += count
		counts[k] = sum
	}
}

func filledWith(n int, value int32) []int32 {
	s := make([]int32, n)
	for i := range s {
		s[i] = value
	}
	return s
}

func (s *Structure) negative(i int32) bool { return s.Negative != nil && s.Negative[i] }

func newBlockGraph(s *Structure) *blockGraph {
	vertexOf, n := numberLabels(s)
	g := &blockGraph{indices: groupBy(vertexOf, n)}
	g.Weight, g.Waits = make([]int32, n), make([]bool, n)
	var negatives []int32
	for v := range int32(n) {
		indices := g.indices.of(v)
		positives := indices[:0]
		negatives = negatives[:0]
		for _, i := range indices {
			if s.negative(i) {
				negatives = append(negatives, i)
			} else {
				positives = append(positives, i)
			}
		}
		copy(indices[len(positives):], negatives)
		g.Weight[v], g.Waits[v] = int32(len(indices)), len(negatives) > len(positives)
	}
	g.connect(g.splitElements(s, vertexOf))
	return g
}

// numberLabels returns the vertex of each index, and the number of vertices.
func numberLabels(s *Structure) (vertexOf []int32, n int) {
	vertexOf = make([]int32, s.N)
	known := make([]int32, len(s.Block)) // by label: its vertex plus one
	for i := range vertexOf {
		if s.Block != nil && s.Block[i] >= 0 {
			if v := known[s.Block[i]]; v > 0 {
				vertexOf[i] = v - 1
				continue
			}
			known[s.Block[i]] = int32(n + 1)
		}
		vertexOf[i] = int32(n)
		n++
	}
	return vertexOf, n
}

// splitElements keeps the elements that span many vertices as cliques, and returns the others as the two ends of
// each edge, with repeats.
func (g *blockGraph) splitElements(s *Structure, vertexOf []int32) (ends []int32) {
	const largestAsEdges = 3
	seen := make([]int32, len(g.Weight))
	recent := make([]int32, len(g.Weight)) // the last neighbour plus one, which catches most repeats early
	ends = make([]int32, 0, 8*len(g.Weight))
	g.CliqueStart = []int32{0}
	var vertices []int32
	for e := 1; e < len(s.Start); e++ {
		vertices = vertices[:0]
		for _, i := range s.Index[s.Start[e-1]:s.Start[e]] {
			if v := vertexOf[i]; seen[v] != int32(e) {
				seen[v] = int32(e)
				vertices = append(vertices, v)
			}
		}
		if len(vertices) > largestAsEdges {
			g.Member = append(g.Member, vertices...)
			g.CliqueStart = append(g.CliqueStart, int32(len(g.Member)))
			continue
		}
		for k, v := range vertices {
			for _, u := range vertices[:k] {
				if recent[u] != v+1 && recent[v] != u+1 {
					recent[u], recent[v] = v+1, u+1
					ends = append(ends, u, v)
				}
			}
		}
	}
	return ends
}

// connect sets the adjacency lists from the ends of the edges.
func (g *blockGraph) connect(ends []int32) {
	n := len(g.Weight)
	incident := groupBy(ends, n)
	seen := make([]int32, n)
	g.Start, g.Adjacent = make([]int32, n+1), incident.items[:0]
	for v := range int32(n) {
		for _, end := range incident.of(v) {
			if u := ends[end^1]; seen[u] != v+1 {
				seen[u] = v + 1
				g.Adjacent = append(g.Adjacent, u)
			}
		}
		g.Start[v+1] = int32(len(g.Adjacent))
	}
}
