package native

import (
	"math"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native/internal/lanes"
)

// With A and b the zero rows, y their multipliers, and G and h the other rows, an iterate has the residuals
//
//	e = -(Px + c + A'y + G'z, Ax - b),        f = h - Gx - s,
//
// and its primal cost exceeds its dual cost by the gap s'z plus the imbalance y'e_y + z'f - x'e_x. The merit mirrors
// what backend.Assess will find: a residual counts by what it could be worth in cost, which for e_x is the most that
// e_x'(u - x) can be over the box.

// costFloor is the share of the objective's terms below which backend.Assess counts its value as cancellation.
const costFloor = 1e-3

// gauge is what is measured of an iterate, in the scaled problem.
type gauge struct {
	primalCost, dualCost float64
	gap, imbalance       float64
	primal, dual         float64 // the largest residuals
	worth                float64 // of the primal residuals, in cost
	bound                float64 // about what the multipliers prove over the box
	size                 float64 // of the cost
	merit                float64 // the largest relative error
}

// sums are what a gauge is made from.
type sums struct {
	gap              float64
	cones, equations residuals // f with z, and e_y with y
	dual, dualInner  float64   // the largest unscaled entry of e_x, and x'e_x
	exposure         float64   // the most that e_x'(u - x) can be over the box, entry by entry
	// Of the cost: c'x, x'Px/2, and the sum of the |c x|.
	linear, quadratic, terms float64
}

// costScale is what a gauge needs to know of the scaled objective.
type costScale struct {
	offset, costUnit float64 // the constant cost, and the largest coefficient of the caller's objective
	leastTerms       float64 // the least that the terms of the cost are taken to add up to
}

func newCostScale(p *backend.Problem, scale *scaling) costScale {
	unit := max(largestSize(p.C), largestSize(p.P.Value))
	c := costScale{offset: p.Offset * scale.cost, costUnit: unit * scale.cost}
	if unit == 0 {
		c.costUnit = scale.cost / costFloor
	}
	// Where the caller has not scaled the variables, the largest coefficient may say nothing of the size of the cost.
	if c.leastTerms = c.costUnit; p.Guess == nil && unit > 0 {
		c.leastTerms = min(c.costUnit, 1)
	}
	return c
}

func largestSize(values []float64) (largest float64) {
	for _, v := range values {
		if v = math.Abs(v); v > largest {
			largest = v
		}
	}
	return largest
}

func (s *sums) gauge(c *costScale, tolerance float64) (g gauge) {
	inner := s.equations.inner + s.cones.inner
	g.gap, g.imbalance = s.gap, inner-s.dualInner
	g.primalCost = s.quadratic + s.linear + c.offset
	g.dualCost = g.primalCost - g.gap - g.imbalance
	g.worth, g.bound = s.equations.worth+s.cones.worth, g.primalCost-g.gap-inner-s.exposure
	g.primal, g.dual = max(s.equations.largest, s.cones.largest), s.dual/c.costUnit
	g.size = max(math.Abs(g.primalCost), costFloor*max(s.terms+s.quadratic, c.leastTerms))
	g.merit = max(aimShare*g.primal, aimShare*g.dual, g.worth/g.size, (g.gap+s.exposure)/g.size)
	if residual := max(g.primal, g.dual); residual > tolerance/2 { // it counts in full once it could fail
		g.merit = max(g.merit, residual)
	}
	return g
}

// measure sets the residuals and the gauge.
func (p *path) measure() {
	q := p.problem
	quadratic := q.addLinear(p.e, q.constant, 1, p.u)
	s := sums{cones: p.cones.measure(p.e, p.u), gap: p.cones.dot(p.cones.lambda, p.cones.lambda), quadratic: quadratic}
	s.dual, s.dualInner, s.equations.largest, s.equations.worth, s.equations.inner = lanes.MeasureApart(p.e, p.u, q.primal, q.weight)
	s.exposure, s.terms, s.linear = lanes.Costs(p.e, p.u, q.primal, q.low, q.high, q.constant)
	s.linear = -s.linear
	p.gauge = s.gauge(&q.costScale, p.tolerance)
}
