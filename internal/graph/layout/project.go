package layout

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// project returns the nodes on the two principal axes of their doubly centred squared distances to the pivots, at about
// the true scale, and shaken a little so that no two coincide.
func project(distances [][]float32, random *rand.Rand) []Point {
	rows := centredSquares(distances[:min(len(distances), 40)])
	nodes := len(rows[0])
	var axes [2][]float64
	var spread [2]float64
	weights := make([]float64, len(rows))
	for a := range axes {
		axis := make([]float64, nodes)
		for i := range axis {
			axis[i] = random.NormFloat64()
		}
		for range 25 { // power iteration
			for k, row := range rows {
				weights[k] = floats.Dot(row, axis)
			}
			clear(axis)
			for k, row := range rows {
				floats.AddScaled(axis, weights[k], row)
			}
			if a == 1 {
				floats.AddScaled(axis, -floats.Dot(axis, axes[0]), axes[0])
			}
			norm := floats.Norm(axis, 2) + 1e-300
			floats.Scale(1/norm, axis)
			spread[a] = math.Pow(norm, 0.25)
		}
		axes[a] = axis
	}
	scale := float64(slices.Max(distances[1])) / (floats.Max(axes[0]) - floats.Min(axes[0]))
	points := make([]Point, nodes)
	for i := range points {
		points[i] = Point{
			X: scale*axes[0][i] + 0.1*random.NormFloat64(),
			Y: scale*axes[1][i]*spread[1]/spread[0] + 0.1*random.NormFloat64(),
		}
	}
	return points
}

func centredSquares(distances [][]float32) [][]float64 {
	rows := make([][]float64, len(distances))
	mean := make([]float64, len(distances[0]))
	for k, distance := range distances {
		row := make([]float64, len(distance))
		for i, d := range distance {
			row[i] = float64(d) * float64(d)
		}
		floats.AddConst(-floats.Sum(row)/float64(len(row)), row)
		floats.AddScaled(mean, 1/float64(len(rows)), row)
		rows[k] = row
	}
	for _, row := range rows {
		floats.Sub(row, mean)
	}
	return rows
}

// turnLongSideAcross rotates the points so that their principal axis is horizontal.
func turnLongSideAcross(points []Point) {
	var centre Point
	for _, p := range points {
		centre = Point{centre.X + p.X/float64(len(points)), centre.Y + p.Y/float64(len(points))}
	}
	var xx, yy, xy float64
	for _, p := range points {
		x, y := p.X-centre.X, p.Y-centre.Y
		xx, yy, xy = xx+x*x, yy+y*y, xy+x*y
	}
	sin, cos := math.Sincos(math.Atan2(2*xy, xx-yy) / 2)
	for i, p := range points {
		points[i] = Point{cos*p.X + sin*p.Y, cos*p.Y - sin*p.X}
	}
}
