package layout

import "slices"

// A one-line diagram with more rows or columns than these is too fine to read.
const (
	maxRows    = 36
	maxColumns = 72
)

// diagram is a tree being drawn as engineers draw a feeder: the longest path runs straight from left to right, and each
// lateral takes the nearest free row above or below the path that it leaves.
type diagram struct {
	children [][]int32 // tallest first
	height   []int     // nodes on the longest path down
	points   []Point
	// used is, for the lower and upper side, the outermost row that is taken in each column.
	used [2][maxColumns]int
}

// oneLine returns the one-line diagram of g, or false if g is no tree or too large for one.
func oneLine(g graph) ([]Point, bool) {
	d := diagram{children: make([][]int32, len(g)), height: make([]int, len(g)), points: make([]Point, len(g))}
	ends := 0
	for node := len(g) - 1; node >= 0; node-- { // children come after their parents
		ends += len(g[node])
		for _, next := range g[node] {
			if int(next) > node {
				d.children[node] = append(d.children[node], next)
				d.height[node] = max(d.height[node], d.height[next])
			}
		}
		d.height[node]++
		slices.SortStableFunc(d.children[node], func(a, b int32) int { return d.height[b] - d.height[a] })
	}
	if ends != 2*(len(g)-1) || d.height[0] > maxColumns {
		return nil, false
	}
	d.path(0, 0, 0, 0)
	return d.points, slices.Max(d.used[0][:])+slices.Max(d.used[1][:]) < maxRows
}

// path draws the longest path down from node, in the given row of the given side, and then its laterals, farthest first
// so that none crosses another.
func (d *diagram) path(node int32, column, row, side int) {
	d.points[node] = Point{float64(column), float64(row * (1 - 2*side))}
	d.used[side][column] = max(d.used[side][column], row)
	for i, child := range d.children[node] {
		if i == 0 {
			d.path(child, column+1, row, side)
			continue
		}
		free := func(side int) int { return 1 + slices.Max(d.used[side][column+1:column+1+d.height[child]]) }
		if row == 0 {
			side = 0
			if free(1) < free(0) {
				side = 1
			}
		}
		lateral := max(free(side), row+1)
		d.used[side][column] = max(d.used[side][column], lateral)
		d.path(child, column+1, lateral, side)
	}
}
