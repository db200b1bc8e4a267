package native

import (
	"math"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/sparse"
)

// iterate is a primal-dual point of the scaled problem.
type iterate struct {
	u     []float64 // a point: x and y
	s, z  []float64
	kappa float64 // of the homogeneous embedding, whose tau is kept at 1
}

func (it *iterate) copyFrom(from *iterate) {
	copy(it.u, from.u)
	copy(it.s, from.s)
	copy(it.z, from.z)
	it.kappa = from.kappa
}

// workspace holds one problem, scaled, and all the memory of its solve. It can be loaded again.
type workspace struct {
	*layout
	families []family
	factor   *sparse.LDL

	// The scaled problem. Its variable j is the user's over columnScale[j], its row i the user's times rowScale[i],
	// and its cost the user's times costScale.
	columnScale, rowScale []float64
	costScale, offset     float64
	values                []float64 // of -[P A'; A 0] and of N
	static                []float64 // the entries of A and P, in the order of linearLayout.offset
	constant              []float64 // a point: -c and b
	h                     []float64
	low, high             []float64 // points: the box, with 0 for an open side and for y

	iterate
	best        iterate
	homogeneous bool
	lambda      []float64
	// The defects are e = -(Px + c + A'y + G'z, Ax - b) and f = h - Gx - s.
	e, f, scaledF []float64
	gauge         gauge

	affine, current, trial, radial direction
	target, spare                  []float64 // cone vectors
	refiner                        refiner
	factorOptions                  sparse.FactorOptions
}

func newWorkspace(l *layout, threads int) *workspace {
	w := &workspace{layout: l, factor: l.symbolic.NewLDL(threads), values: make([]float64, l.entries)}
	points := []*[]float64{&w.constant, &w.low, &w.high, &w.u, &w.best.u, &w.e, &w.refiner.residual}
	cones := []*[]float64{&w.h, &w.s, &w.z, &w.best.z, &w.lambda, &w.f, &w.scaledF, &w.target, &w.spare}
	for _, d := range []*direction{&w.affine, &w.current, &w.trial, &w.radial} {
		points, cones = append(points, &d.u), append(cones, &d.s, &d.z)
	}
	for i := range w.refiner.basis {
		points = append(points, &w.refiner.basis[i], &w.refiner.image[i])
	}
	memory := make([]float64, len(points)*l.size+len(cones)*l.rows)
	for _, v := range points {
		*v, memory = memory[:l.size:l.size], memory[l.size:]
	}
	for _, v := range cones {
		*v, memory = memory[:l.rows:l.rows], memory[l.rows:]
	}
	for i := range l.small {
		if m := &l.small[i]; len(m.pattern.Widths) > 0 {
			w.families = append(w.families, newSmallCones(m, w.values))
		}
	}
	if len(l.matrices.packs) > 0 {
		w.families = append(w.families, newMatrixCones(&l.matrices, w.values))
	}
	w.static = make([]float64, len(l.linear.offset))
	return w
}

// load scales p, which must have the layout's pattern, into the workspace.
func (w *workspace) load(p *backend.Problem) {
	w.equilibrate(p)
	n, zero := len(p.C), p.Cones.Zero
	for j, c := range p.C {
		at := w.position[j]
		w.constant[at] = -c * w.columnScale[j] * w.costScale
		w.low[at], w.high[at] = 0, 0
		if p.Lower != nil {
			w.low[at], w.high[at] = closed(p.Lower[j]/w.columnScale[j]), closed(p.Upper[j]/w.columnScale[j])
		}
	}
	w.offset = p.Offset * w.costScale
	copy(w.h, w.identity)
	for i, b := range p.B {
		scale := w.rowScale[i]
		if i < zero {
			w.constant[w.position[n+i]] = b * scale
		} else {
			w.h[w.rowSlot[i-zero]] = b * scale
		}
		for k := p.A.Start[i]; k < p.A.Start[i+1]; k++ {
			if v := p.A.Value[k] * scale * w.columnScale[p.A.Column[k]]; i < zero {
				w.static[k] = v
			} else {
				w.values[w.slot[k]] = -v
			}
		}
	}
	quadratic := w.static[p.A.Start[zero]:]
	for i := range p.P.Rows() {
		for k := p.P.Start[i]; k < p.P.Start[i+1]; k++ {
			quadratic[k] = p.P.Value[k] * w.costScale * w.columnScale[i] * w.columnScale[p.P.Column[k]]
		}
	}
	for k, v := range w.static {
		w.values[w.linear.slot[k]], w.values[w.linear.mirror[k]] = -v, -v
	}
}

func closed(limit float64) float64 {
	if math.IsInf(limit, 0) {
		return 0
	}
	return limit
}

// answer returns an iterate in the user's scaling.
func (w *workspace) answer(p *backend.Problem, it *iterate, claim backend.Status) *backend.Answer {
	a := &backend.Answer{Claim: claim, X: make([]float64, len(p.C)), Z: make([]float64, len(p.B))}
	for j := range a.X {
		a.X[j] = it.u[w.position[j]] * w.columnScale[j]
	}
	for i, at := range w.position[len(p.C):] {
		a.Z[i] = it.u[at] * w.rowScale[i] / w.costScale
	}
	for i, at := range w.rowSlot {
		a.Z[p.Cones.Zero+i] = it.z[at] * w.rowScale[p.Cones.Zero+i] / w.costScale
	}
	return a
}
