package native

import (
	"math"

	"github.com/coneflow/coneflow/backend/native/internal/lanes"
	"github.com/coneflow/coneflow/internal/num/sparse"
)

// With N = -G/W', and ds, dz and f scaled, a direction that removes the share w of the defects solves
//
//	P dx + A'dy - N'dz = w e_x,        A dx = w e_y,        ds = w f + N dx,        ds + dz = t.
//
// The last two give dz, which leaves the condensed system
//
//	[P + N'N  A'] [dx]   [w e_x + N'(t - w f)]
//	[A        0 ] [dy] = [w e_y              ].
//
// Condensing squares the condition number, and the factor is regularized. So a direction is refined against the first
// form, by conjugate residuals with the factor as preconditioner.

// direction is a search direction, with s and z scaled.
type direction struct {
	u, s, z    []float64
	tau, kappa float64
	weight     float64 // the share of the defects that a full step removes
}

const krylovLength = 8

// refiner is the memory of the iterative refinement.
type refiner struct {
	residual     []float64
	left         float64 // its norm after the latest refinement
	basis, image [krylovLength][]float64
}

// factorize forms and factors the condensed system, and reports whether the factor is of use.
func (w *workspace) factorize() bool {
	matrix := w.factor.Values
	if !w.factor.Clear(w.job.cancelled) {
		return false
	}
	for k, at := range w.linear.offset {
		matrix[at] = w.static[k]
	}
	for _, f := range w.families {
		f.addHessian(matrix)
	}
	w.regularize()
	options := sparse.FactorOptions{
		Tiny: 1e-100, TinyRelative: lostPivot, ReplacementRelative: restoredPivot, NegativeGain: lostRowGain, Cancel: w.job.cancelled,
	}
	if w.method.homogeneous {
		options.NegativeGain = math.Inf(1)
	}
	info := w.factor.Factor(options)
	if info.Replaced > 0 {
		w.growth = max(w.growth, waryGrowth)
	}
	return !info.NotFinite && !info.Cancelled && !w.job.cancelled()
}

// regularize makes the matrix quasi-definite. The iterates of an embedding can grow without end, so there a zero row's
// share follows an estimate of its pivot.
func (w *workspace) regularize() {
	matrix, p, m := w.factor.Values, w.job.problem, w.method
	growth, dual, least := 1+w.growth, dualRegularization, 0.0
	if m.damped {
		growth, dual, least = 1+dampedGrowth, dampedRegularization, dampedGrowth
	}
	variables, rows := w.linear.diagonal[:len(p.C)], w.linear.diagonal[len(p.C):]
	for _, at := range variables {
		if v := matrix[at]; v > 0 {
			matrix[at] = v*growth + primalRegularization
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
			pivot += w.static[k] * w.static[k] / matrix[variables[p.A.Column[k]]]
		}
		if pivot > 0 {
			matrix[at] = -max(dual*min(pivot, 1), least*pivot)
		}
	}
}

// solve sets d to the solution for the given weight on the defects, with t = w.target.
func (w *workspace) solve(d *direction, weight float64) {
	d.weight, d.tau, d.kappa = weight, 0, 0
	lanes.Combine(d.z, w.target, w.scaledF, 1, -weight)
	lanes.Scale(d.u, w.e, weight)
	for _, f := range w.families {
		f.transposeScaled(d.u, d.z)
	}
	w.factor.Solve(d.u)
	lanes.Scale(d.s, w.scaledF, weight)
	for _, f := range w.families {
		f.multiplyScaled(d.s, d.u)
	}
	lanes.Combine(d.z, w.target, d.s, 1, -1)
}

// addImage adds to out what a step du, dz does to the defect e.
func (w *workspace) addImage(out, du, dz []float64) {
	w.linear.pattern.Multiply(out, w.linear.values.of(w.values), du)
	for _, f := range w.families {
		f.transposeScaled(out, dz)
	}
}

// refine improves d until its residual is within w.accuracy or stalls, and reports whether it changed d.
func (w *workspace) refine(d *direction) (changed bool) {
	r := &w.refiner
	lanes.Scale(r.residual, w.e, d.weight)
	w.addImage(r.residual, d.u, d.z)
	norm := math.Sqrt(lanes.Dot(r.residual, r.residual))
	for k := 0; k < krylovLength && norm > w.accuracy && !w.job.cancelled(); k++ {
		basis, image := r.basis[k], r.image[k]
		copy(basis, r.residual)
		w.factor.Solve(basis)
		w.dualChange(basis)
		clear(image)
		w.addImage(image, basis, w.spare)
		for i := range k {
			overlap := lanes.Dot(image, r.image[i])
			lanes.Combine(image, image, r.image[i], 1, -overlap)
			lanes.Combine(basis, basis, r.basis[i], 1, -overlap)
		}
		length := math.Sqrt(lanes.Dot(image, image))
		if !(length > 0 && length < math.MaxFloat64) {
			break
		}
		if k > 0 {
			w.dualChange(basis)
		}
		amount := -lanes.Dot(image, r.residual) / length / length
		lanes.Combine(r.residual, r.residual, image, 1, amount)
		lanes.Combine(d.u, d.u, basis, 1, amount)
		lanes.Combine(d.s, d.s, w.spare, 1, -amount)
		lanes.Combine(d.z, d.z, w.spare, 1, amount)
		lanes.Scale(image, image, 1/length)
		lanes.Scale(basis, basis, 1/length)
		changed = true
		previous := norm
		if norm = math.Sqrt(lanes.Dot(r.residual, r.residual)); norm > refinementStall*previous {
			break
		}
	}
	r.left = norm
	return changed
}

// dualChange sets w.spare to the change of dz that goes with a change of du.
func (w *workspace) dualChange(du []float64) {
	clear(w.spare)
	for _, f := range w.families {
		f.multiplyScaled(w.spare, du)
	}
	lanes.Scale(w.spare, w.spare, -1)
}
