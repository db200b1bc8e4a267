package native

import (
	"math"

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

// measure sets the residuals and the gauge.
func (p *path) measure() {
	q := p.problem
	q.addLinear(p.e, q.constant, 1, p.u)
	cone := p.cones.measure(p.e, p.u)
	dual, dualInner, equality, equalityWorth, equalityInner := lanes.MeasureApart(p.e, p.u, q.primal, q.weight)
	exposure, terms, linear := lanes.Costs(p.e, p.u, q.primal, q.low, q.high, q.constant)
	quadratic := q.quadraticCost(p.u)

	g := &p.gauge
	g.gap, g.imbalance = p.cones.dot(p.cones.lambda, p.cones.lambda), equalityInner+cone.inner-dualInner
	g.primalCost = quadratic - linear + q.offset
	g.dualCost = g.primalCost - g.gap - g.imbalance
	g.worth, g.bound = equalityWorth+cone.worth, g.primalCost-g.gap-equalityInner-cone.inner-exposure
	g.primal, g.dual = max(equality, cone.largest), dual/q.costUnit
	g.size = max(math.Abs(g.primalCost), costFloor*max(terms+quadratic, q.leastTerms))
	g.merit = max(aimShare*g.primal, aimShare*g.dual, g.worth/g.size, (g.gap+exposure)/g.size)
	if residual := max(g.primal, g.dual); residual > p.tolerance/2 { // it counts in full once it could fail
		g.merit = max(g.merit, residual)
	}
}
