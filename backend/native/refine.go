package native

import (
	"math"

	"github.com/coneflow/coneflow/backend/native/internal/lanes"
)

// Refinement is the generalized conjugate residual method (Eisenstat, Elman and Schultz, "Variational iterative methods for
// nonsymmetric systems of linear equations", 1983), with the factor as its preconditioner.

// krylovLength bounds its steps. Each mends about one lost pivot, and a factor with more is better made again.
const krylovLength = 8

// refiner is its memory.
type refiner struct {
	residual     []float64
	left         float64 // its norm after the latest refinement
	trust        float64 // the accuracy over that norm, less what it may have lost since
	change       direction
	basis, image [krylovLength][]float64
}

func (r *refiner) allocate(l *layout) {
	allocate(l.size, &r.residual)
	allocate(l.rows, &r.change.s, &r.change.z)
	for k := range krylovLength {
		allocate(l.size, &r.basis[k], &r.image[k])
	}
}

// residualAfter sets out to what a full step along d leaves of its share of the residual e.
func (n *newtonSystem) residualAfter(out []float64, d *direction) {
	n.problem.addLinear(out, n.e, d.weight, d.u)
	n.cones.condense(out, target{d.z, 1}, 0)
}

// refine improves d until its residual is within the accuracy or stalls, and reports whether it changed d.
func (n *newtonSystem) refine(d *direction) (changed bool) {
	r, change, zero := &n.refiner, &n.refiner.change, target{n.cones.lambda, 0}
	n.residualAfter(r.residual, d)
	r.left = math.Sqrt(lanes.Dot(r.residual, r.residual))
	for k := 0; k < krylovLength && r.left > n.accuracy && !n.cancelled(); k++ {
		basis, image := r.basis[k], r.image[k]
		copy(basis, r.residual)
		n.factor.Solve(basis)
		change.u = basis
		n.cones.expand(change, zero, 0)
		n.residualAfter(image, change)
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
			n.cones.expand(change, zero, 0)
		}
		amount := -lanes.Dot(image, r.residual) / length / length
		lanes.Combine(r.residual, r.residual, image, 1, amount)
		lanes.Combine(d.u, d.u, basis, 1, amount)
		n.cones.add(d.s, change.s, amount)
		n.cones.add(d.z, change.z, amount)
		lanes.Scale(image, image, 1/length)
		lanes.Scale(basis, basis, 1/length)
		previous := r.left
		r.left, changed = math.Sqrt(lanes.Dot(r.residual, r.residual)), true
		if r.left > refinementStall*previous {
			break
		}
	}
	if r.trust = n.accuracy / r.left; changed {
		r.trust = 0
	}
	return changed
}

// isDue reports, once an iteration, whether the error may have grown to the accuracy since it was last measured.
func (n *newtonSystem) isDue() bool {
	n.refiner.trust = min(n.refiner.trust, mostTrust) / errorGrowth
	return !(n.refiner.trust > 1)
}
