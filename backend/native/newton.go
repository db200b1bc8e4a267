package native

import (
	"math"

	"github.com/coneflow/coneflow/backend/native/internal/lanes"
	"github.com/coneflow/coneflow/internal/num/sparse"
)

// With N, ds, dz and f scaled, a direction that removes the share w of the residuals solves
//
//	P dx + A'dy - N'dz = w e_x,        A dx = w e_y,        ds = w f + N dx,        ds + dz = t.
//
// The last two give dz, which leaves the condensed system
//
//	[P + N'N  A'] [dx]   [w e_x + N'(t - w f)]
//	[A        0 ] [dy] = [w e_y              ].
//
// It is regularized to be quasi-definite, so that it has a factor in any order (Vanderbei, "Symmetric quasidefinite
// matrices", 1995). Condensing also squares the condition number. So a direction is refined against the first form.

// direction is a search direction, with s and z scaled.
type direction struct {
	u, s, z      []float64
	tau, kappa   float64
	weight       float64 // the share of the residuals that a full step removes
	primal, dual float64 // the longest steps within the cones
}

// newtonSystem finds directions at one iterate after another.
type newtonSystem struct {
	problem   *scaledProblem
	cones     *cones
	e         []float64
	factor    *sparse.LDL
	cancelled func() bool

	growth float64 // of the diagonal, as a share of it
	// exacting is set once a method lingers. That is mostly for want of an interior or of a bounded optimum, where multipliers or
	// variables grow so large that an error which is harmless elsewhere holds the merit up.
	exacting bool
	accuracy float64 // that refinement aims at
	refiner  refiner
}

// factorize forms and factors the condensed system, and reports whether the factor is of use.
func (n *newtonSystem) factorize(m *method) bool {
	if !n.cones.setHessian(n.factor, n.cancelled) {
		return false
	}
	n.problem.addLinearTo(n.factor.Values)
	n.regularize(m)
	options := sparse.FactorOptions{
		Tiny: underflowPivot, TinyRelative: lostPivot, ReplacementRelative: restoredPivot, NegativeGain: lostRowGain, Cancel: n.cancelled,
	}
	if m.homogeneous {
		options.NegativeGain = math.Inf(1)
	}
	info := n.factor.Factor(options)
	if info.Replaced > 0 {
		n.growth, n.refiner.trust = max(n.growth, waryGrowth), 0
	}
	return !info.NotFinite && !info.Cancelled && !n.cancelled()
}

// regularize makes the matrix quasi-definite. The iterates of an embedding can grow without end, so there a zero row's
// share follows an estimate of its pivot.
func (n *newtonSystem) regularize(m *method) {
	matrix, q, p := n.factor.Values, n.problem, n.problem.source
	growth, primal, dual, least := 1+n.growth, primalRegularization, dualRegularization, 0.0
	if m.damped {
		growth, primal, dual, least = 1+dampedGrowth, dampedRegularization, dampedRegularization, dampedGrowth
	} else if n.exacting {
		dual = exactingRegularization
	}
	variables, rows := q.linear.diagonal[:len(p.C)], q.linear.diagonal[len(p.C):]
	for _, at := range variables {
		if v := matrix[at]; v > 0 {
			matrix[at] = v*growth + primal
		} else {
			matrix[at] = freeRegularization
		}
	}
	for i, at := range rows {
		if matrix[at] = -dual; !m.homogeneous {
			continue
		}
		pivot := 0.0
		for k := p.A.Start[i]; k < p.A.Start[i+1]; k++ {
			pivot += q.values[q.slot[k]] * q.values[q.slot[k]] / matrix[variables[p.A.Column[k]]]
		}
		if pivot > 0 {
			matrix[at] = -max(dual*min(pivot, 1), least*pivot)
		}
	}
}

// regularizeMore raises the growth if the latest refinement failed and there is room to, and reports whether it did.
func (n *newtonSystem) regularizeMore() bool {
	if n.refiner.trust > 1 || !(n.refiner.left > failedRefinement*n.accuracy && n.growth < mostGrowth) {
		return false
	}
	n.growth *= 10
	return true
}

// solve sets d to the solution for a target and a weight on the residuals, with its steps up to the limit unless that is 0.
func (n *newtonSystem) solve(d *direction, t target, weight, limit float64) {
	d.weight, d.tau, d.kappa = weight, 0, 0
	lanes.Scale(d.u, n.e, weight)
	n.cones.condense(d.u, t, weight)
	n.factor.Solve(d.u)
	n.cones.expand(d, t, limit)
}
