package grid

// A cone program holds a convex quadratic and the largest of some lines. With m the least second derivative of a
// polynomial f over a range, f - m x^2/2 is convex there, and so lies above its tangents. Hence the minorant
//
//	f(x) >= m x^2/2 + the largest tangent,    and where m < 0,    m x^2/2 >= its chord.

import (
	"fmt"
	"math"
	"slices"
)

// Polynomial holds coefficients by increasing power.
type Polynomial []float64

// At returns the value at x.
func (p Polynomial) At(x float64) float64 {
	value := 0.0
	for power := len(p) - 1; power >= 0; power-- {
		value = value*x + p[power]
	}
	return value
}

// Derivative returns the derivative.
func (p Polynomial) Derivative() Polynomial {
	var d Polynomial
	for power := 1; power < len(p); power++ {
		d = append(d, float64(power)*p[power])
	}
	return d
}

// size returns the sum of the magnitudes of the terms at x.
func (p Polynomial) size(x float64) float64 {
	value := 0.0
	for power := len(p) - 1; power >= 0; power-- {
		value = value*math.Abs(x) + math.Abs(p[power])
	}
	return value
}

// turns returns low, the points between low and high where the derivative changes sign, and high. The polynomial is
// monotone between them.
func (p Polynomial) turns(low, high float64) []float64 {
	points := []float64{low}
	if len(p) > 2 {
		slope := p.Derivative()
		pieces := slope.turns(low, high)
		for k := 1; k < len(pieces); k++ {
			a, b := pieces[k-1], pieces[k]
			if slope.At(a) < 0 == (slope.At(b) < 0) {
				continue
			}
			for middle := (a + b) / 2; a < middle && middle < b; middle = (a + b) / 2 {
				if slope.At(middle) < 0 == (slope.At(a) < 0) {
					a = middle
				} else {
					b = middle
				}
			}
			points = append(points, a)
		}
	}
	return append(points, high)
}

// least returns the least value between low and high, which may be infinite. The last coefficient must not be 0.
func (p Polynomial) least(low, high float64) float64 {
	if len(p) <= 1 {
		return p.At(0)
	}
	last := p[len(p)-1]
	if math.IsInf(high, 1) && last < 0 || math.IsInf(low, -1) && last < 0 == (len(p)%2 == 1) {
		return math.Inf(-1)
	}
	radius := 1 + p.size(1)/math.Abs(last) // Cauchy's bound on the roots, and so on the turns
	if math.IsInf(low, -1) {
		low = min(-radius, high)
	}
	if math.IsInf(high, 1) {
		high = max(radius, low)
	}
	least := math.Inf(1)
	for _, x := range p.turns(low, high) {
		least = min(least, p.At(x))
	}
	return least
}

// mostDegree limits the work of finding a polynomial's turns.
const mostDegree = 16

// polynomialCost takes coefficients by decreasing power.
func polynomialCost(coefficients []float64, scale, low, high float64) (Cost, error) {
	for len(coefficients) > 0 && coefficients[0] == 0 {
		coefficients = coefficients[1:]
	}
	if len(coefficients) > mostDegree+1 {
		return Cost{}, fmt.Errorf("is a polynomial of degree %d, and degrees up to %d are modelled", len(coefficients)-1, mostDegree)
	}
	var lowest [3]float64
	var cost Cost
	if len(coefficients) > len(lowest) {
		cost.Higher = make(Polynomial, len(coefficients))
	}
	for i, v := range coefficients {
		if power := len(coefficients) - 1 - i; power < len(lowest) {
			lowest[power] = v
		} else {
			cost.Higher[power] = v
		}
	}
	cost.Constant, cost.Linear, cost.Quadratic = lowest[0], lowest[1], lowest[2]
	if cost = cost.Scaled(1, scale); cost.Higher == nil && cost.Quadratic >= 0 || low == high {
		return cost, nil
	}
	// The chord of the concave part lies this far below it. A fit's rounding leaves that negligible beside the cost.
	curvature := cost.curved().Derivative().Derivative().least(low, high)
	sag := -curvature / 8 * (high - low) * (high - low)
	if curvature < 0 && (math.IsInf(sag, 0) || sag > nonconvexTolerance*max(math.Abs(cost.At(low)), math.Abs(cost.At(high)))) {
		return Cost{}, fmt.Errorf("is not convex between its limits: its second derivative falls to %.3g", curvature/scale/scale)
	}
	return cost, nil
}

// curved returns the terms of degree 2 and more.
func (c *Cost) curved() Polynomial {
	if c.Higher == nil {
		return Polynomial{0, 0, c.Quadratic}
	}
	p := slices.Clone(c.Higher)
	p[2] = c.Quadratic
	return p
}

// tangents is how many a minorant has. Their error falls with the square of that, and at this number is about 1e-6 of
// what the terms of higher degree add over the range.
const tangents = 400

// Minorant returns a convex cost without terms of higher degree that is nowhere above c between low and high. It is
// closest to c within a distance of the number of that range which is nearest to 0.
func (c Cost) Minorant(low, high, distance float64) Cost {
	if c.Higher == nil && c.Quadratic >= 0 || low == high {
		return c
	}
	const rounding = 1e-13
	rest := c.curved()
	half := rest.Derivative().Derivative().least(low, high) / 2
	half -= rounding * math.Abs(half)
	rest[2] -= half
	minorant := Cost{Quadratic: max(half, 0), Linear: c.Linear, Constant: c.Constant}
	if half < 0 {
		minorant.Linear, minorant.Constant = c.Linear+half*(low+high), c.Constant-half*low*high
	}
	if c.Higher == nil {
		return minorant
	}
	nearest, slope := max(low, min(0, high)), rest.Derivative()
	low, high = max(low, nearest-distance), min(high, nearest+distance)
	for k := range tangents {
		x := low + (high-low)*float64(k)/(tangents-1)
		minorant.Lines = append(minorant.Lines, Line{slope.At(x), rest.At(x) - x*slope.At(x) - rounding*rest.size(max(-low, high))})
	}
	return minorant
}
