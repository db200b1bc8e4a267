package native

import (
	"math"

	"github.com/coneflow/coneflow/backend/native/internal/lanes"
)

// direction is a search direction, with s and z scaled.
type direction struct {
	u, s, z    []float64
	tau, kappa float64
	weight     float64 // the share of the defects that a full step removes
}

const krylovLength = 6

// refiner is the memory of the iterative refinement.
type refiner struct {
	residual     []float64
	basis, image [krylovLength][]float64
}

func (w *workspace) factorize() bool {
	matrix := w.factor.Values
	clear(matrix)
	for k, at := range w.linear.offset {
		matrix[at] = w.static[k]
	}
	n := len(w.columnScale)
	rp, rd := T("rp", 1e-10), T("rd", 1e-10)
	for _, at := range w.linear.diagonal[:n] {
		matrix[at] += rp
	}
	for _, at := range w.linear.diagonal[n:] {
		matrix[at] = -rd
	}
	for _, f := range w.families {
		f.addHessian(matrix)
	}
	if rel := T("rrel", 1e-15); rel > 0 {
		for _, at := range w.linear.diagonal[:n] {
			matrix[at] *= 1 + rel
		}
	}
	w.factorOptions.Tiny, w.factorOptions.TinyRelative = T("tiny", 1e-14), T("tinyrel", 1e-16)
	w.factorOptions.Replacement, w.factorOptions.ReplacementRelative = T("repl", 1e-7), T("replrel", 1e-10)
	info := w.factor.Factor(w.factorOptions)
	Stats.Replaced = info.Replaced
	return !info.NotFinite && !info.Cancelled
}

// solve sets d to the solution of the Newton system with the given weight on the defects, and ds + dz = t.
func (w *workspace) solve(d *direction, weight float64, t []float64) {
	d.weight, d.tau, d.kappa = weight, 0, 0
	lanes.Combine(d.z, t, w.scaledF, 1, -weight)
	lanes.Combine(d.u, w.e, w.e, weight, 0)
	for _, f := range w.families {
		f.transposeScaled(d.u, d.z)
	}
	w.factor.Solve(d.u)
	Stats.Solves++
	lanes.Combine(d.s, w.scaledF, w.scaledF, weight, 0)
	for _, f := range w.families {
		f.multiplyScaled(d.s, d.u)
	}
	lanes.Combine(d.z, t, d.s, 1, -1)
}

// addImage adds to out what a step du, dz does to the defect e.
func (w *workspace) addImage(out, du, dz []float64) {
	w.linear.pattern.Multiply(out, w.linear.values.of(w.values), du)
	for _, f := range w.families {
		f.transposeScaled(out, dz)
	}
}

// refine improves d until its residual is within the tolerance, and returns that residual.
func (w *workspace) refine(d *direction, tolerance float64) float64 {
	r := &w.refiner
	lanes.Combine(r.residual, w.e, w.e, d.weight, 0)
	w.addImage(r.residual, d.u, d.z)
	if d.tau != 0 {
		lanes.Combine3(r.residual, r.residual, w.constant, w.constant, 1, d.tau, 0)
	}
	norm := math.Sqrt(lanes.Dot(r.residual, r.residual))
	Stats.First = norm
	for k := 0; k < krylovLength && norm > tolerance; k++ {
		basis, image := r.basis[k], r.image[k]
		copy(basis, r.residual)
		w.factor.Solve(basis)
		Stats.Solves++
		clear(w.spare)
		for _, f := range w.families {
			f.multiplyScaled(w.spare, basis)
		}
		lanes.Combine(w.spare, w.spare, w.spare, -1, 0)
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
		lanes.Combine(image, image, image, 1/length, 0)
		lanes.Combine(basis, basis, basis, 1/length, 0)
		amount := -lanes.Dot(image, r.residual)
		lanes.Combine(r.residual, r.residual, image, 1, amount)
		lanes.Combine(d.u, d.u, basis, 1, amount)
		if k > 0 {
			clear(w.spare)
			for _, f := range w.families {
				f.multiplyScaled(w.spare, basis)
			}
			amount = -amount
		} else {
			amount /= length
		}
		lanes.Combine(d.s, d.s, w.spare, 1, -amount)
		lanes.Combine(d.z, d.z, w.spare, 1, amount)
		previous := norm
		if norm = math.Sqrt(lanes.Dot(r.residual, r.residual)); norm > T("krystall", 0.9)*previous {
			break
		}
	}
	Stats.Last = norm
	return norm
}
