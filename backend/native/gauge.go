package native

import (
	"math"

	"github.com/coneflow/coneflow/backend/native/internal/lanes"
)

// With A and b the zero rows, y their multipliers, and G and h the other rows, an iterate has the defects
//
//	e = -(Px + c + A'y + G'z, Ax - b),        f = h - Gx - s,
//
// and its primal cost exceeds its dual cost by the gap s'z plus the imbalance y'e_y + z'f - x'e_x. The merit mirrors
// what backend.Assess will find: a defect counts by what it could be worth in cost, which for e_x is the most that
// e_x'(u - x) can be over the box.

// costFloor is the share of the objective's terms below which backend.Assess counts its value as cancellation.
const costFloor = 1e-3

// gauge is what is measured of an iterate, in the scaled problem.
type gauge struct {
	primalCost, dualCost float64
	gap, imbalance       float64
	primal, dual         float64 // the largest defects
	worth                float64 // of the primal defects, in cost
	bound                float64 // about what the multipliers prove over the box
	size                 float64 // of the cost
	merit                float64 // the largest relative error
}

// measure sets the defects and the gauge.
func (w *workspace) measure() {
	copy(w.e, w.constant)
	w.linear.pattern.Multiply(w.e, w.linear.values.of(w.values), w.u)
	lanes.Combine(w.f, w.h, w.s, 1, -1)
	for _, f := range w.families {
		f.transpose(w.e, w.z)
		f.multiply(w.f, w.u)
	}
	dual, dualInner, equality, equalityWorth, equalityInner := lanes.Defects(w.e, w.u, w.primal, w.weight)
	cone, coneWorth, coneInner := lanes.Measure(w.f, w.z)
	exposure, terms, linear := lanes.Costs(w.e, w.u, w.primal, w.low, w.high, w.constant)
	quadratic := w.quadraticCost()

	g := &w.gauge
	g.gap, g.imbalance = lanes.Dot(w.lambda, w.lambda), equalityInner+coneInner-dualInner
	g.primalCost = quadratic - linear + w.offset
	g.dualCost = g.primalCost - g.gap - g.imbalance
	g.worth, g.bound = equalityWorth+coneWorth, g.primalCost-g.gap-equalityInner-coneInner-exposure
	g.primal, g.dual = max(equality, cone), dual/w.costUnit
	g.size = max(math.Abs(g.primalCost), costFloor*max(terms+quadratic, w.costUnit))
	g.merit = max(aimShare*g.primal, aimShare*g.dual, g.worth/g.size, (g.gap+exposure)/g.size)
	if defect := max(g.primal, g.dual); defect > w.job.options.EffectiveTolerance()/2 { // a defect counts in full once it could fail
		g.merit = max(g.merit, defect)
	}
}

// quadraticCost returns x'Px/2.
func (w *workspace) quadraticCost() (sum float64) {
	values := w.static[len(w.static)-len(w.linear.quadratic):]
	for k, at := range w.linear.quadratic {
		v := values[k] * w.u[at[0]] * w.u[at[1]]
		if at[0] == at[1] {
			v /= 2
		}
		sum += v
	}
	return sum
}

// plainlyWithin reports whether an iterate of small merit meets the tolerance however its rows were scaled. Lowered
// rows and matrix cones are too far from what the judge sees to tell.
func (w *workspace) plainlyWithin(tolerance float64) bool {
	return w.job.rows == nil && len(w.matrices.packs) == 0 && w.gauge.primal <= tolerance*w.scaling.leastRow
}
