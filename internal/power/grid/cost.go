package grid

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/coneflow/coneflow/network"
)

// Cost is the function Quadratic x^2 + Linear x + Constant + the largest of Lines + Higher(x), of an output x in per unit.
// It is convex over the output's range, but for rounding in a file's numbers. Lines is empty or has at least two entries.
type Cost struct {
	Quadratic, Linear, Constant float64
	Lines                       []Line
	Higher                      Polynomial // the terms of degree 3 and more
}

// Scaled returns the function weight c(factor x), for a positive weight. It shares no memory with c.
func (c Cost) Scaled(weight, factor float64) Cost {
	c.Quadratic, c.Linear, c.Constant = weight*factor*factor*c.Quadratic, weight*factor*c.Linear, weight*c.Constant
	c.Lines, c.Higher = slices.Clone(c.Lines), slices.Clone(c.Higher)
	for k, l := range c.Lines {
		c.Lines[k] = Line{weight * factor * l.Slope, weight * l.Intercept}
	}
	for power := range c.Higher {
		c.Higher[power] *= weight * math.Pow(factor, float64(power))
	}
	return c
}

// Marginal returns the slope at x.
func (c *Cost) Marginal(x float64) float64 {
	slope, highest := 0.0, math.Inf(-1)
	for _, l := range c.Lines {
		if v := l.Slope*x + l.Intercept; v > highest {
			slope, highest = l.Slope, v
		}
	}
	return slope + c.Linear + 2*c.Quadratic*x + c.Higher.Derivative().At(x)
}

// Line is Slope x + Intercept.
type Line struct{ Slope, Intercept float64 }

// At returns the cost of the output x.
func (c *Cost) At(x float64) float64 {
	value := (c.Quadratic*x+c.Linear)*x + c.Constant + c.Higher.At(x)
	if len(c.Lines) == 0 {
		return value
	}
	highest := math.Inf(-1)
	for _, l := range c.Lines {
		highest = max(highest, l.Slope*x+l.Intercept)
	}
	return value + highest
}

// newCost converts a cost of scale*x to a cost of x, which is between low and high.
// For a piecewise-linear cost, excess is the most by which the
// largest line lies above a point of the file, relative to the largest cost: 0 if the points are convex.
func newCost(c *network.Cost, scale, low, high float64) (cost Cost, excess float64, err error) {
	switch c.Model {
	case network.Polynomial:
		cost, err = polynomialCost(c.Coefficients, scale, low, high)
		return cost, 0, err
	case network.PiecewiseLinear:
		return piecewiseCost(c.Points, scale)
	default:
		return Cost{}, 0, nil
	}
}

var errOnePoint = errors.New("is piecewise linear with fewer than two distinct points")

func piecewiseCost(points []network.CostPoint, scale float64) (cost Cost, excess float64, err error) {
	for i := 1; i < len(points); i++ {
		a, b := points[i-1], points[i]
		if a == b {
			continue
		}
		if b.Output <= a.Output {
			return Cost{}, 0, fmt.Errorf("has breakpoints that do not increase: %g follows %g", b.Output, a.Output)
		}
		slope := (b.Cost - a.Cost) / (b.Output - a.Output)
		cost.Lines = append(cost.Lines, Line{Slope: slope * scale, Intercept: a.Cost - slope*a.Output})
	}
	switch len(cost.Lines) {
	case 0:
		return Cost{}, 0, errOnePoint
	case 1:
		return Cost{Linear: cost.Lines[0].Slope, Constant: cost.Lines[0].Intercept}, 0, nil
	}
	largest := math.SmallestNonzeroFloat64
	for _, p := range points {
		excess, largest = max(excess, cost.At(p.Output/scale)-p.Cost), max(largest, math.Abs(p.Cost))
	}
	return cost, excess / largest, nil
}
