package native

import (
	"math"

	"github.com/coneflow/coneflow/backend/native/internal/lanes"
)

// smallCones is the half lines, or the second-order cones of one dimension. Its methods do their part of the operations of
// the same names in cones.go.
type smallCones struct {
	*smallLayout
	n, h, scaling []float64 // the first is the values of N
}

// newSmallCones gives the cones of a layout their memory.
func newSmallCones(m *smallLayout, q *scaledProblem) *smallCones {
	f := &smallCones{smallLayout: m, n: m.values.of(q.values), h: m.rows.of(q.h)}
	allocate(len(m.pattern.Widths)*m.kernel.ScalingRows*lanes.Width, &f.scaling)
	return f
}

// own returns its rows of a cone vector.
func (f *smallCones) own(v []float64) []float64 { return f.rows.of(v) }

func (f *smallCones) measure(c *cones) {
	c.op.residuals.add(f.kernel.Residual(f.scaling, c.op.point, f.own(c.f), f.own(c.scaledF), c.op.in, f.h, f.own(c.s), f.own(c.z),
		f.n, f.pattern.Index, f.pattern.Widths))
}

func (f *smallCones) addHessian(c *cones) {
	f.kernel.Gram(f.scaling, c.op.out, c.room, f.offsets, f.n, f.pattern.Index, f.pattern.Widths)
}

func (f *smallCones) condense(c *cones) {
	t := c.op.target
	f.kernel.Condense(f.scaling, c.op.point, f.own(t.v), f.own(c.scaledF), t.factor, c.op.b, f.n, f.pattern.Index, f.pattern.Widths)
}

func (f *smallCones) expand(c *cones) {
	d, t := &c.op.direction, c.op.target
	c.limitSteps(f.kernel.Expand(f.scaling, f.own(d.s), f.own(d.z), d.u, f.own(t.v), f.own(c.scaledF), f.own(c.lambda), t.factor, d.weight,
		f.n, f.pattern.Index, f.pattern.Widths))
}

func (f *smallCones) reach(c *cones) {
	d := &c.op.direction
	c.limitSteps(f.kernel.Reach(f.scaling, f.own(c.lambda), f.own(d.s), f.own(d.z)))
}

func (f *smallCones) correct(c *cones) {
	d := &c.op.direction
	f.kernel.Correct(f.scaling, f.own(c.op.out), f.own(c.lambda), f.own(d.s), f.own(d.z), c.op.a, c.op.b)
}

func (f *smallCones) center(c *cones) {
	d, trial := &c.op.direction, c.op.step
	f.kernel.Center(f.scaling, f.own(c.op.out), f.own(c.lambda), f.own(d.s), f.own(d.z), trial.primal, trial.dual, c.op.a)
}

func (f *smallCones) move(c *cones) {
	d, by := &c.op.direction, c.op.step
	f.noteSpread(c, f.kernel.Move(f.scaling, f.own(c.lambda), f.own(c.s), f.own(c.z), f.own(d.z), f.own(c.f), f.h, d.u,
		d.weight, d.tau, by.primal, by.dual, by.factor, f.n, f.pattern.Index, f.pattern.Widths))
}

func (f *smallCones) scale(c *cones) {
	f.noteSpread(c, f.kernel.Scale(f.scaling, f.own(c.lambda), f.own(c.s), f.own(c.z)))
}

func (f *smallCones) noteSpread(c *cones, spread float64) {
	c.op.outside = c.op.outside || len(f.scaling) > 0 && !(spread > 0 && spread <= math.MaxFloat64)
}

func (f *smallCones) unscale(c *cones) { f.kernel.Divide(f.scaling, f.own(c.op.out), f.own(c.op.in)) }

func (f *smallCones) enter(c *cones) {
	size := f.kernel.Dimension * lanes.Width
	for pack := f.own(c.s); len(pack) > 0; pack = pack[size:] {
		for lane := range lanes.Width {
			sum := 0.0
			for at := lanes.Width + lane; at < size; at += lanes.Width {
				sum += pack[at] * pack[at]
			}
			pack[lane] = max(pack[lane], math.Sqrt(sum)+c.op.a)
		}
	}
}
