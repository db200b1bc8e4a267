package grid

import (
	"errors"
	"fmt"
	"math"

	"github.com/coneflow/coneflow/network"
)

// Cost is the convex function Quadratic x^2 + Linear x + Constant + the largest of Lines, of an output x in per unit.
// Lines is empty or has at least two entries.
type Cost struct {
	Quadratic, Linear, Constant float64
	Lines                       []Line
}

// Line is Slope x + Intercept.
type Line struct{ Slope, Intercept float64 }

// At returns the cost of the output x.
func (c *Cost) At(x float64) float64 {
	value := (c.Quadratic*x+c.Linear)*x + c.Constant
	if len(c.Lines) == 0 {
		return value
	}
	highest := math.Inf(-1)
	for _, l := range c.Lines {
		highest = max(highest, l.Slope*x+l.Intercept)
	}
	return value + highest
}

// newCost converts a cost of scale*x to a cost of x. For a piecewise-linear cost, excess is the most by which the
// largest line lies above a point of the file, relative to the largest cost: 0 if the points are convex.
func newCost(c *network.Cost, scale float64) (cost Cost, excess float64, err error) {
	switch c.Model {
	case network.Polynomial:
		cost, err = polynomialCost(c.Coefficients, scale)
		return cost, 0, err
	case network.PiecewiseLinear:
		return piecewiseCost(c.Points, scale)
	default:
		return Cost{}, 0, nil
	}
}

func polynomialCost(coefficients []float64, scale float64) (Cost, error) {
	var byPower [3]float64
	for i, v := range coefficients {
		if power := len(coefficients) - 1 - i; power < len(byPower) {
			byPower[power] = v
		} else if v != 0 {
			return Cost{}, fmt.Errorf("is a polynomial of degree %d, and only degrees up to 2 are modelled", power)
		}
	}
	if byPower[2] < 0 {
		return Cost{}, fmt.Errorf("is not convex: its quadratic coefficient is %g", byPower[2])
	}
	return Cost{Quadratic: byPower[2] * scale * scale, Linear: byPower[1] * scale, Constant: byPower[0]}, nil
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
