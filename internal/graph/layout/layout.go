// Package layout places the nodes of a graph in the plane, for drawing a network, with or without coordinates. The
// same graph always gets the same picture.
package layout

import (
	"cmp"
	"math"
	"slices"

	graphs "github.com/coneflow/coneflow/internal/graph"
)

// Point is a position. An edge is about one unit long, and Y grows downwards.
type Point struct{ X, Y float64 }

// Drawing is a position for each node, within the rectangle from the origin to Size.
type Drawing struct {
	Nodes []Point
	Size  Point
	// Elbows says that the graph is a forest laid out as a one-line diagram: an edge should run vertically from its
	// left node and then horizontally to its right node.
	Elbows bool
}

// graph is a connected graph as lists of neighbours, with no loop and no repeated edge.
type graph [][]int32

// Place lays out a graph of n nodes for a frame that is aspect times as wide as it is high. A tree hangs from the first
// of roots that lies in it, or else from its first node.
func Place(n int, edges [][2]int, roots []int, aspect float64) Drawing {
	members, parts := components(n, edges, roots)
	placed := make([][]Point, len(parts))
	elbows := true
	for i := 0; i < len(parts) && elbows; i++ {
		placed[i], elbows = oneLine(parts[i])
	}
	if !elbows {
		for i, part := range parts {
			placed[i] = stress(part)
		}
	}
	drawing := Drawing{Nodes: make([]Point, n), Elbows: elbows}
	drawing.Size = pack(placed, aspect)
	for i, points := range placed {
		for local, node := range members[i] {
			drawing.Nodes[node] = points[local]
		}
	}
	return drawing
}

// adjacency returns the neighbours of each node, in rising order.
func adjacency(n int, edges [][2]int) [][]int32 {
	ends := make([]int32, 0, 2*len(edges))
	for _, e := range edges {
		if e[0] != e[1] {
			ends = append(ends, int32(e[0]), int32(e[1]))
		}
	}
	lists, neighbours := graphs.Adjacency(ends, n), make([][]int32, n)
	for i := range neighbours {
		neighbours[i] = lists.Of(i)
		slices.Sort(neighbours[i])
	}
	return neighbours
}

// components splits the graph into its connected parts, largest first. Each is numbered breadth first from its root,
// and members gives the original number of each node.
func components(n int, edges [][2]int, roots []int) (members [][]int32, parts []graph) {
	neighbours, starts := adjacency(n, edges), slices.Clone(roots)
	for i := range n {
		starts = append(starts, i)
	}
	local, seen := make([]int32, n), make([]bool, n)
	for _, start := range starts {
		if seen[start] {
			continue
		}
		seen[start] = true
		queue := []int32{int32(start)}
		for k := 0; k < len(queue); k++ {
			local[queue[k]] = int32(k)
			for _, next := range neighbours[queue[k]] {
				if !seen[next] {
					seen[next], queue = true, append(queue, next)
				}
			}
		}
		members = append(members, queue)
	}
	slices.SortStableFunc(members, func(a, b []int32) int { return cmp.Compare(len(b), len(a)) })
	for _, nodes := range members {
		part := make(graph, len(nodes))
		for k, node := range nodes {
			part[k] = neighbours[node]
			for j, next := range part[k] {
				part[k][j] = local[next]
			}
		}
		parts = append(parts, part)
	}
	return members, parts
}

// pack moves the parts onto shelves so that none overlaps another, and returns the size of the whole.
func pack(parts [][]Point, aspect float64) Point {
	const margin = 1.5
	sizes := make([]Point, len(parts))
	var area, widest float64
	for i, points := range parts {
		sizes[i] = toOrigin(points)
		area += (sizes[i].X + margin) * (sizes[i].Y + margin)
		widest = max(widest, sizes[i].X)
	}
	width := max(widest, math.Sqrt(area*aspect))
	var at, size Point
	for i, points := range parts {
		if at.X > 0 && at.X+sizes[i].X > width {
			at = Point{0, size.Y + margin}
		}
		for k := range points {
			points[k] = Point{points[k].X + at.X, points[k].Y + at.Y}
		}
		size = Point{max(size.X, at.X+sizes[i].X), max(size.Y, at.Y+sizes[i].Y)}
		at.X += sizes[i].X + margin
	}
	return size
}

// toOrigin moves the corner of the points' bounding box to the origin, and returns the size of the box.
func toOrigin(points []Point) (size Point) {
	low := points[0]
	for _, p := range points {
		low = Point{min(low.X, p.X), min(low.Y, p.Y)}
	}
	for i, p := range points {
		points[i] = Point{p.X - low.X, p.Y - low.Y}
		size = Point{max(size.X, points[i].X), max(size.Y, points[i].Y)}
	}
	return size
}
