package native

import (
	"math"

	"github.com/coneflow/coneflow/backend/native/internal/lanes"
	"github.com/coneflow/coneflow/internal/num/crew"
	"github.com/coneflow/coneflow/internal/num/sparse"
)

// With G the matrix of the cones' rows, N is -G, so that s = h + Nx. With W the Nesterov-Todd scaling, lambda = W z = s/W'.
// A vector is "scaled" if it is in the space of lambda, and o is the Jordan product.

// cones is the part of an iterate that lies in the cones, with all the arithmetic on it. An operation is cut into tasks for
// the threads: one for all small cones, and the others for runs of packs of matrix cones. No result depends on which
// thread takes which.
type cones struct {
	h          []float64
	identity   []float64 // of the matrix cones
	s, z       []float64
	lambda     []float64
	f, scaledF []float64 // the residual of s = h + Nx

	small    []*smallCones // with those that the reserves have admitted
	reserves []*reserve    // by kernel; nil if the problem has no limits to hold
	room     []float64     // for the columns of a pack
	problem  *scaledProblem
	matrices *matrixCones // nil if there are none
	team     *team
	op       operation
}

// operation is what is being done, with those arguments and results that it has.
type operation struct {
	onSmall func(f *smallCones, c *cones)
	onPack  func(p *packWork, c *cones)
	onTask  func(m *matrixCones, room *packWork, c *cones, task int) // for work that is not cut by packs

	point, in, out []float64
	factor         *sparse.LDL
	direction      direction
	target         target
	step           step
	a, b           float64

	primal, dual float64 // the longest steps that the small cones allow
	residuals    residuals
	outside      bool // a small cone's s or z has left it
}

// target is the scaled vector factor v.
type target struct {
	v      []float64
	factor float64
}

// step leads to the scaled point factor (lambda + primal ds), factor (lambda + dual dz).
type step struct {
	primal, dual, factor float64
	precision            float64 // the relative error that the new scaling may have
}

// residuals are the largest |f|, the sum of |f z|, and f'z.
type residuals struct{ largest, worth, inner float64 }

func (r *residuals) add(largest, worth, inner float64) {
	*r = residuals{max(r.largest, largest), r.worth + worth, r.inner + inner}
}

func newCones(p *scaledProblem, threads *crew.Crew, cancelled func() bool) *cones {
	c := &cones{problem: p, h: p.h}
	allocate(lanes.MaxWidth*maxDimension*lanes.Width, &c.room)
	allocate(p.rows, &c.s, &c.z, &c.lambda, &c.f, &c.scaledF)
	for i := range p.small {
		if m := &p.small[i]; len(m.pattern.Widths) > 0 {
			c.small = append(c.small, newSmallCones(m, p))
		}
	}
	for k := 0; k < len(p.held) && p.holds; k++ {
		c.reserves = append(c.reserves, newReserve(&p.held[k], p))
		c.small = append(c.small, c.reserves[k].admitted)
	}
	if len(p.matrices.packs) > 0 {
		allocate(p.matrices.rows.to, &c.identity)
		for i := range p.matrices.packs {
			p.matrices.packs[i].setIdentity(c.identity)
		}
		c.matrices = newMatrixCones(p, threads.Threads(), cancelled)
		c.team = newTeam(threads, len(c.matrices.rooms), c.doTask)
	}
	return c
}

// each does an operation on every cone.
func (c *cones) each(op operation) {
	if c.op = op; c.matrices == nil {
		c.doTask(0, 0)
	} else {
		c.team.run(1 + len(c.matrices.chunks))
	}
}

func (c *cones) doTask(thread, task int) {
	switch m := c.matrices; {
	case c.op.onTask != nil:
		c.op.onTask(m, &m.rooms[thread], c, task)
	case task > 0:
		for i := m.chunks[task-1].from; i < m.chunks[task-1].to && c.op.onPack != nil; i++ {
			c.op.onPack(m.rooms[thread].on(i), c)
		}
	case c.op.onSmall != nil:
		for _, f := range c.small {
			c.op.onSmall(f, c)
		}
	}
}

// spans yields the rows that take part in the iteration. What the others hold has no meaning.
func (c *cones) spans(yield func(span) bool) {
	going := yield(span{0, c.problem.fixedRows})
	for _, r := range c.reserves {
		going = going && yield(r.admitted.rows)
	}
}

func (c *cones) dot(u, v []float64) (sum float64) {
	for rows := range c.spans {
		sum += lanes.Dot(rows.of(u), rows.of(v))
	}
	return sum
}

func (c *cones) copy(to, from []float64) {
	for rows := range c.spans {
		copy(rows.of(to), rows.of(from))
	}
}

// add adds a v to u.
func (c *cones) add(u, v []float64, a float64) {
	for rows := range c.spans {
		lanes.Combine(rows.of(u), rows.of(u), rows.of(v), 1, a)
	}
}

// gapAfter returns s'z after the longest steps along d.
func (c *cones) gapAfter(d *direction, gap float64) float64 {
	for rows := range c.spans {
		ls, lz, sz := lanes.Products(rows.of(c.lambda), rows.of(d.s), rows.of(d.z))
		gap += d.primal*ls + d.dual*lz + d.primal*d.dual*sz
	}
	return gap
}

// degree returns s'z over mu on the central path, or 1 if there are no cones.
func (c *cones) degree() float64 {
	degree := 0
	for _, f := range c.small {
		degree += len(f.pattern.Widths) * lanes.Width
	}
	if c.matrices != nil {
		degree += c.matrices.degree
	}
	return float64(max(degree, 1))
}

// load follows a change of the coefficients.
func (c *cones) load() {
	for _, r := range c.reserves {
		r.load()
	}
	if c.matrices != nil {
		c.matrices.load()
	}
}

// measure sets f and scaledF for the point u, and adds N'z to e.
func (c *cones) measure(e, u []float64) residuals {
	c.each(operation{onSmall: (*smallCones).measure, onPack: (*packWork).measure, point: e, in: u})
	all := c.op.residuals
	if m := c.matrices; m != nil {
		all.add(lanes.Measure(m.rows.of(c.f), m.rows.of(c.z)))
		c.transposeMatrices(e, c.z)
	}
	return all
}

// transposeMatrices adds N'rows to x for the matrix cones.
func (c *cones) transposeMatrices(x, rows []float64) {
	m := c.matrices
	c.op = operation{onTask: (*matrixCones).transposeHalf, point: x, in: rows}
	if m.half == len(m.packs) {
		c.doTask(0, 0)
		return
	}
	c.team.run(2)
	lanes.Combine(x, x, m.secondSum, 1, 1)
}

// setHessian sets the factor's matrix to (N/W')'(N/W'). It may report false if it is cancelled.
func (c *cones) setHessian(factor *sparse.LDL, cancelled func() bool) bool {
	if c.matrices == nil && !factor.Clear(cancelled) {
		return false
	}
	if c.matrices != nil {
		if !factor.ClearButPanels(cancelled) {
			return false
		}
		c.op = operation{onTask: (*matrixCones).setHessian, factor: factor}
		c.team.run(len(c.matrices.tasks))
	}
	c.op = operation{onSmall: (*smallCones).addHessian, out: factor.Values}
	c.doTask(0, 0)
	return true
}

// condense adds (N/W')'(t - weight scaledF) to x.
func (c *cones) condense(x []float64, t target, weight float64) {
	c.each(operation{onSmall: (*smallCones).condense, onPack: (*packWork).condense, point: x, target: t, b: -weight})
	if c.matrices != nil {
		c.transposeMatrices(x, c.matrices.buffer)
	}
}

// expand completes a direction from its u and its weight: ds = weight scaledF + (N/W') dx, and dz = t - ds. Unless the limit
// is 0, it also does reach.
func (c *cones) expand(d *direction, t target, limit float64) {
	c.findSteps(d, limit, operation{onSmall: (*smallCones).expand, onPack: (*packWork).expand, target: t})
}

// reach sets the longest steps of a direction, up to the limit.
func (c *cones) reach(d *direction, limit float64) {
	c.findSteps(d, limit, operation{onSmall: (*smallCones).reach, onPack: (*packWork).reach})
}

func (c *cones) findSteps(d *direction, limit float64, op operation) {
	op.direction, op.a, op.primal, op.dual = *d, limit, limit, limit
	if m := c.matrices; m != nil {
		m.cuts[0].Store(0)
		m.cuts[1].Store(0)
	}
	c.each(op)
	d.primal, d.dual = c.op.primal, c.op.dual
	if m := c.matrices; m != nil {
		d.primal, d.dual = min(d.primal, shorten(limit, m.cuts[0].Load())), min(d.dual, shorten(limit, m.cuts[1].Load()))
	}
}

// limitSteps takes in the reciprocals of the longest steps that some small cones allow.
func (c *cones) limitSteps(primal, dual float64) {
	op := &c.op
	op.primal, op.dual = min(op.primal, 1/math.Abs(primal)), min(op.dual, 1/math.Abs(dual))
	if m := c.matrices; m != nil && op.a > 0 { // the matrix cones need not try longer ones
		raise(&m.cuts[0], cutsAbove(op.primal, op.a))
		raise(&m.cuts[1], cutsAbove(op.dual, op.a))
	}
}

// correct solves lambda o (out + lambda) = mu e + weight ds o dz.
func (c *cones) correct(out []float64, d *direction, mu, weight float64) {
	c.each(operation{onSmall: (*smallCones).correct, onPack: (*packWork).correct, out: out, direction: *d, a: mu, b: weight})
}

// center adds to out the t for which lambda o t raises the product after a step to mu, or lowers it by up to mu.
func (c *cones) center(out []float64, d *direction, trial step, mu float64) {
	c.each(operation{onSmall: (*smallCones).center, onPack: (*packWork).center, out: out, direction: *d, step: trial, a: mu, b: mu})
}

// move takes a step in s and z and scales them, and reports whether they lie inside the cones. It unscales the direction's
// dz. The change of s comes from the linear equation, so that rounding in the scaling cannot spoil feasibility.
func (c *cones) move(d *direction, by step) bool {
	return c.inside(operation{onSmall: (*smallCones).move, onPack: (*packWork).move, direction: *d, step: by})
}

// scale sets W and lambda for an s and a z that no step led to, and reports whether they lie inside the cones.
func (c *cones) scale() bool {
	return c.inside(operation{onSmall: (*smallCones).scale, onPack: (*packWork).scale})
}

func (c *cones) inside(op operation) bool {
	c.each(op)
	if c.matrices != nil && c.matrices.outside.Swap(false) {
		return false
	}
	return !c.op.outside
}

// enter sets s to h + Nu, moved until each cone's least eigenvalue is at least about the margin. It spoils a point.
func (c *cones) enter(u, spoilt []float64, margin float64) {
	for rows := range c.spans {
		clear(rows.of(c.s))
	}
	c.measure(spoilt, u)
	c.copy(c.s, c.f)
	c.each(operation{onSmall: (*smallCones).enter, onPack: (*packWork).enter, a: margin})
}

// centerDual sets z so that all products s o z are mu, and does scale. It spoils a cone vector.
func (c *cones) centerDual(mu float64, spoilt []float64) bool {
	for rows := range c.spans {
		clear(rows.of(c.z))
	}
	c.problem.setIdentity(c.z)
	for _, r := range c.reserves {
		setIdentity(r.admitted.own(c.z), r.kernel.Dimension)
	}
	if !c.scale() {
		return false
	}
	c.correct(spoilt, &direction{s: c.z, z: c.z}, mu, 0)
	c.add(spoilt, c.lambda, 1)
	c.each(operation{onSmall: (*smallCones).unscale, onPack: (*packWork).unscale, out: c.z, in: spoilt})
	return c.scale()
}
