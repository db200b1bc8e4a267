package layout

import (
	"math"
	"slices"
)

// goldenAngle, in radians, turns from each point of a sunflower's spiral to the next, which spreads any number evenly.
const goldenAngle = 2.399963229728653

// Locate draws a graph at the positions of its nodes, in which X grows to the east and Y to the north. A node whose
// position is nil goes beside the nearest one that has one, and nodes that share a position are spread round it. It
// reports false if fewer than half of the nodes have a position, or if those are all the same.
func Locate(positions []*Point, edges [][2]int) (Drawing, bool) {
	const largest = 1e100 // so that no difference overflows
	var known []int
	var points []Point
	for i, p := range positions {
		if p != nil && math.Abs(p.X) < largest && math.Abs(p.Y) < largest {
			known, points = append(known, i), append(points, Point{p.X, -p.Y})
		}
	}
	if len(known) == 0 || 2*len(known) < len(positions) {
		return Drawing{}, false
	}
	narrowLongitudes(points)
	size := toOrigin(points)
	unit := max(size.X, size.Y) / math.Sqrt(float64(len(positions)))
	if unit < 1/largest {
		return Drawing{}, false
	}
	nodes := slices.Repeat([]Point{{-1, -1}}, len(positions)) // a corner, for the islands that have no position at all
	for k, node := range known {
		nodes[node] = Point{points[k].X / unit, points[k].Y / unit}
	}
	inherit(nodes, known, edges)
	const apart = 0.04 // of an edge: one place at first sight, and several when magnified
	sharing := map[Point]float64{}
	for i, p := range nodes {
		sin, cos := math.Sincos(goldenAngle * sharing[p])
		radius := apart * math.Sqrt(sharing[p])
		nodes[i] = Point{p.X + radius*cos, p.Y + radius*sin}
		sharing[p]++
	}
	return Drawing{Nodes: nodes, Size: toOrigin(nodes)}, true
}

// narrowLongitudes applies the equirectangular projection to points that look like degrees: those within the range of
// degrees that lie further from the equator than they are tall, as a plan drawn from its own origin does not.
func narrowLongitudes(points []Point) {
	low, high := math.Inf(1), math.Inf(-1)
	for _, p := range points {
		if math.Abs(p.X) > 180 || math.Abs(p.Y) > 85 {
			return
		}
		low, high = min(low, p.Y), max(high, p.Y)
	}
	if middle := math.Abs(low+high) / 2; middle > high-low {
		for i := range points {
			points[i].X *= math.Cos(middle * math.Pi / 180)
		}
	}
}

// inherit gives each node the position of the known node that is fewest edges away.
func inherit(nodes []Point, known []int, edges [][2]int) {
	neighbours, placed := adjacency(len(nodes), edges), make([]bool, len(nodes))
	for _, node := range known {
		placed[node] = true
	}
	for k := 0; k < len(known); k++ {
		for _, next := range neighbours[known[k]] {
			if !placed[next] {
				nodes[next], placed[next], known = nodes[known[k]], true, append(known, int(next))
			}
		}
	}
}
