package native

import (
	"math"

	"github.com/coneflow/coneflow/internal/num/sparse"
)

// iterate is a primal-dual point of the scaled problem.
type iterate struct {
	u     []float64 // a point: x and y
	s, z  []float64
	kappa float64 // of the homogeneous embedding, whose tau is kept at 1
}

// workspace holds one problem, scaled, and all the memory of its solve. It can be loaded again.
type workspace struct {
	*layout
	families []family
	factor   *sparse.LDL
	threads  int

	job     *job
	scaling *scaling
	method  *method

	values           []float64 // of -[P A'; A 0] and of -G
	static           []float64 // the entries of A and P, in the order of linearLayout.offset
	constant         []float64 // a point: -c and b
	h                []float64
	low, high        []float64 // points: the box, with 0 for an open side
	weight           []float64 // a point: what undoes the scaling of each variable's dual equation
	offset, costUnit float64   // the constant cost, and the largest coefficient of the caller's objective

	iterate
	lambda        []float64
	e, f, scaledF []float64 // the defects of gauge.go
	gauge         gauge
	reported      int // the last iteration that progress was told of

	best, strongest record  // the iterates of least merit and of greatest bound
	bestBoundScore  float64 // minus the bound of the former

	current, trial, radial direction
	target, spare          []float64 // cone vectors
	step                   step
	accuracy               float64 // that refinement aims at
	refiner                refiner
	careful                bool    // every direction is refined, and not only the last
	growth                 float64 // of the diagonal, as a share of it
}

func newWorkspace(l *layout, threads int) *workspace {
	w := &workspace{
		layout: l, factor: l.symbolic.NewLDL(threads), threads: threads,
		values: make([]float64, l.entries), static: make([]float64, len(l.linear.offset)),
	}
	points := []*[]float64{&w.constant, &w.low, &w.high, &w.weight, &w.u, &w.best.u, &w.strongest.u, &w.e, &w.refiner.residual}
	cones := []*[]float64{&w.h, &w.s, &w.z, &w.best.z, &w.strongest.z, &w.lambda, &w.f, &w.scaledF, &w.target, &w.spare}
	for _, d := range []*direction{&w.current, &w.trial} {
		points, cones = append(points, &d.u), append(cones, &d.s, &d.z)
	}
	for i := range w.refiner.basis {
		points = append(points, &w.refiner.basis[i], &w.refiner.image[i])
	}
	memory := make([]float64, len(points)*l.size+len(cones)*l.rows)
	for _, v := range cones {
		*v, memory = memory[:l.rows:l.rows], memory[l.rows:]
	}
	for _, v := range points {
		*v, memory = memory[:l.size:l.size], memory[l.size:]
	}
	for i := range l.small {
		if m := &l.small[i]; len(m.pattern.Widths) > 0 {
			w.families = append(w.families, newSmallCones(m, w.values))
		}
	}
	if len(l.matrices.packs) > 0 {
		matrices := newMatrixCones(&l.matrices, w.values, l.size, w.factor.Crew(), func() bool { return w.job.cancelled() })
		w.families = []family{newMixedCones(matrices, w.families)}
	}
	return w
}

// load scales the job's problem, which must have the layout's pattern, into the workspace.
func (w *workspace) load(j *job, scale *scaling) {
	w.job, w.scaling, w.reported = j, scale, j.iterations
	w.best.forget()
	w.strongest.forget()
	w.bestBoundScore = math.Inf(1)
	w.loadCosts()
	w.loadRows()
	for k, v := range w.static {
		w.values[w.linear.slot[k]], w.values[w.linear.mirror[k]] = -v, -v
	}
	for _, f := range w.families {
		f.load()
	}
}

func (w *workspace) loadCosts() {
	p, scale := w.job.problem, w.scaling
	unit := 0.0
	for j, c := range p.C {
		at, column := w.position[j], scale.column[j]
		w.constant[at], w.weight[at] = -c*column*scale.cost, 1/column
		w.low[at], w.high[at] = 0, 0
		if p.Lower != nil {
			w.low[at], w.high[at] = closed(p.Lower[j]*w.weight[at]), closed(p.Upper[j]*w.weight[at])
		}
		if math.Abs(c) > unit {
			unit = math.Abs(c)
		}
	}
	quadratic := w.static[len(w.static)-len(w.linear.quadratic):]
	for i := range p.P.Rows() {
		for k := p.P.Start[i]; k < p.P.Start[i+1]; k++ {
			quadratic[k] = p.P.Value[k] * scale.cost * scale.column[i] * scale.column[p.P.Column[k]]
			unit = max(unit, math.Abs(p.P.Value[k]))
		}
	}
	if w.offset, w.costUnit = p.Offset*scale.cost, unit*scale.cost; unit == 0 {
		w.costUnit = scale.cost / costFloor
	}
}

func (w *workspace) loadRows() {
	p, scale := w.job.problem, w.scaling
	n, zero := len(p.C), p.Cones.Zero
	for i, b := range p.B[:zero] {
		w.constant[w.position[n+i]] = b * scale.row[i]
		for k := p.A.Start[i]; k < p.A.Start[i+1]; k++ {
			w.static[k] = p.A.Value[k] * scale.row[i] * scale.column[p.A.Column[k]]
		}
	}
	copy(w.h, w.identity)
	for first, end := range coneRuns(&p.Cones) {
		if first < zero {
			continue
		}
		for k := p.A.Start[first]; k < p.A.Start[end]; k++ {
			w.values[w.slot[k]] = -p.A.Value[k] * scale.row[first] * scale.column[p.A.Column[k]]
		}
		// A cone that has been zeroed says 0 >= 0, which has no interior. It is left to say 1 >= 0.
		if allZero(p.B[first:end]) && allZero(p.A.Value[p.A.Start[first]:p.A.Start[end]]) {
			continue
		}
		for i := first; i < end; i++ {
			w.h[w.rowSlot[i-zero]] = p.B[i] * scale.row[i]
		}
	}
}

func allZero(values []float64) bool {
	for _, v := range values {
		if v != 0 {
			return false
		}
	}
	return true
}

func closed(limit float64) float64 {
	if math.IsInf(limit, 0) {
		return 0
	}
	return limit
}
