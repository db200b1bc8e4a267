package native

import (
	"math"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native/internal/lanes"
)

// Most limits never come near to binding. So they are held in reserve: each iterate is checked against them, and one that
// has come near is admitted to the iteration for good, on the central path (compare Tits, Absil and Woessner, "Constraint
// reduction for linear programs with many inequality constraints", 2006). The others hold strictly at every iterate and
// have no multiplier, so every iterate is one of the whole problem.

// chooseReserve moves the cones that may be held in reserve out of the given ones. Those are rows with several entries and
// cones whose first row is a constant or one variable, if other cones give all their variables curvature. Nothing is held
// without a guess, which says what is far, or beside matrix cones, which cost far more. Nor in a stack, where some copy
// admits a cone in nearly every iteration: a week of hours then took 20 iterations for 12.
func chooseReserve(p *backend.Problem, small *[len(lanes.Cones)][]cone) (reserve [len(lanes.Cones)][]cone) {
	if p.Guess == nil || p.Cones.HasSemidefinite() || p.Copies > 1 {
		return reserve
	}
	isLimit := func(c *cone) bool {
		entries := p.A.Start[c.first+1] - p.A.Start[c.first]
		return c.end-c.first == 1 && entries > 1 || c.end-c.first > 1 && entries <= 1
	}
	curved := make([]bool, len(p.C))
	for _, cones := range small {
		for i := range cones {
			if !isLimit(&cones[i]) {
				for _, j := range cones[i].variables {
					curved[j] = true
				}
			}
		}
	}
	for kernel, cones := range small {
		reserve[kernel], small[kernel] = make([]cone, 0, len(cones)), cones[:0]
		for _, c := range cones {
			held := isLimit(&c)
			for _, j := range c.variables {
				held = held && curved[j]
			}
			if held {
				reserve[kernel] = append(reserve[kernel], c)
			} else {
				small[kernel] = append(small[kernel], c)
			}
		}
	}
	return reserve
}

// reserve is the cones of one dimension that are held, and a copy of those that have been admitted. The latter take the first
// of the rows that the layout has for all.
type reserve struct {
	*smallLayout
	problem  *scaledProblem
	admitted *smallCones
	members  []int32 // the number of each admitted cone among all
	// By cone: how far inside it the guess and the latest point lie, and the depth below which it is admitted.
	usual, depth, floor []float64
}

func newReserve(m *smallLayout, q *scaledProblem) reserve {
	all := newSmallCones(m, q)
	cones := len(m.pattern.Widths) * lanes.Width
	all.smallLayout = &smallLayout{
		kernel: m.kernel, rows: span{m.rows.from, m.rows.from}, offsets: make([]int32, 0, 2*m.pairs*lanes.Width),
		pattern: lanes.Pattern{Widths: make([]int32, 0, len(m.pattern.Widths)), Index: make([]int32, 0, 2*len(m.pattern.Index))},
	}
	all.n, all.h = make([]float64, 0, 2*len(all.n)), make([]float64, 0, len(all.h))
	r := reserve{smallLayout: m, problem: q, admitted: all, members: make([]int32, 0, cones)}
	allocate(cones, &r.usual, &r.depth, &r.floor)
	return r
}

// findDepths sets the depths of the point u, and reports whether any is below its floor.
func (r *reserve) findDepths(u []float64) bool {
	return r.kernel.Depth(r.rows.of(r.problem.h), r.depth, r.floor, u, r.values.of(r.problem.values), r.pattern.Index, r.pattern.Widths) > 0
}

// reset admits none.
func (r *reserve) reset(guess []float64) {
	f := r.admitted
	f.rows.to, f.pattern.Widths, f.pattern.Index, f.offsets = f.rows.from, f.pattern.Widths[:0], f.pattern.Index[:0], f.offsets[:0]
	f.n, f.h, f.scaling, r.members = f.n[:0], f.h[:0], f.scaling[:0], r.members[:0]
	r.findDepths(guess)
	copy(r.usual, r.depth)
	for i, depth := range r.depth {
		if r.floor[i] = nearShare * depth; !(depth > 0) {
			r.floor[i] = math.MaxFloat64
		}
	}
}

// slot returns the place in a cone vector of the first row of a cone, given its number among all or among the admitted.
func (r *reserve) slot(number int) int {
	return r.rows.from + number/lanes.Width*lanes.Width*r.kernel.Dimension + number%lanes.Width
}

// admit copies a cone to the admitted ones. It leaves s and z to the caller.
func (r *reserve) admit(number int) {
	const width = lanes.Width
	f, d, lane, count := r.admitted, r.kernel.Dimension, len(r.members)%width, int(r.counts[number])
	if lane == 0 { // a new pack, of cones that say 1 >= 0
		f.rows.to, f.pattern.Widths = f.rows.to+d*width, append(f.pattern.Widths, 0)
		f.h, f.scaling = append(f.h, r.rows.of(r.problem.identity)[:d*width]...), f.scaling[:len(f.scaling)+r.kernel.ScalingRows*width]
	}
	columns := &f.pattern.Widths[len(f.pattern.Widths)-1]
	for ; int(*columns) < count; *columns++ {
		f.pattern.Index, f.n = append(f.pattern.Index, make([]int32, width)...), append(f.n, make([]float64, d*width)...)
		f.offsets = append(f.offsets, make([]int32, (*columns+1)*width)...)
	}
	n, first := int(*columns), int(r.firstColumn[number/width])*width
	index, values, offsets := f.pattern.Index[len(f.pattern.Index)-n*width+lane:], f.n[len(f.n)-n*d*width+lane:], f.offsets[len(f.offsets)-n*(n+1)/2*width+lane:]
	for a := range count {
		index[a*width] = r.pattern.Index[first+a*width+number%width]
		for row := range d {
			values[(a*d+row)*width] = r.problem.values[r.values.from+first*d+(a*d+row)*width+number%width]
		}
	}
	r.problem.placePairs(offsets, index, count)
	for row := range d {
		f.h[len(f.h)-(d-row)*width+lane] = r.problem.h[r.slot(number)+row*width]
	}
	r.members, r.floor[number] = append(r.members, int32(number)), -math.MaxFloat64
}

// center sets s and z of the admitted cones from the given one on, and of the padding after them, so that s o z = mu. A cone's s is
// its slack at u, made deep enough.
func (r *reserve) center(c *cones, first int, u []float64, mu float64) {
	const width = lanes.Width
	d := r.kernel.Dimension
	for i := first; i < lanes.Round(len(r.members)); i++ {
		s, depth, norm := [maxDimension]float64{}, 1.0, 0.0
		if i < len(r.members) {
			number := int(r.members[i])
			column := int(r.firstColumn[number/width]) * width
			for row := 1; row < d; row++ {
				s[row] = r.problem.h[r.slot(number)+row*width]
				for a := range int(r.counts[number]) {
					s[row] += r.problem.values[r.values.from+column*d+(a*d+row)*width+number%width] * u[r.pattern.Index[column+a*width+number%width]]
				}
				norm = math.Hypot(norm, s[row])
			}
			depth = max(math.Abs(r.depth[number]), entryShare*r.usual[number])
		}
		s[0] = norm + depth
		for row, sign := 0, 1.0; row < d; row, sign = row+1, -1 {
			c.s[r.slot(i)+row*width], c.z[r.slot(i)+row*width] = s[row], sign*mu*s[row]/(depth*(depth+2*norm))
		}
	}
}

// eachRow visits the place of each row of the admitted cones, and its place in the layout.
func (r *reserve) eachRow(visit func(admitted, home int)) {
	for i, number := range r.members {
		for row := range r.kernel.Dimension {
			visit(r.slot(i)+row*lanes.Width, r.slot(int(number))+row*lanes.Width)
		}
	}
}

// hold puts all cones that may be held in reserve, with the guess to say what is far.
func (c *cones) hold(guess []float64) {
	for i := range c.reserves {
		c.reserves[i].reset(guess)
	}
}

// admitIf admits those of the cones in reserve that a rule picks, at their depth for u, and reports whether there were any.
func (c *cones) admitIf(u []float64, mu float64, always bool, pick func(r *reserve, number int) bool) (some bool) {
	for i := range c.reserves {
		r := &c.reserves[i]
		if first := len(r.members); r.findDepths(u) || always {
			for number, floor := range r.floor {
				if floor > -math.MaxFloat64 && pick(r, number) {
					r.admit(number)
				}
			}
			r.center(c, first, u, mu)
			some = some || len(r.members) > first
		}
	}
	return some
}

// admitNear admits the cones that u has come near to, with the product mu, and reports whether there were any.
func (c *cones) admitNear(u []float64, mu float64) bool {
	return c.admitIf(u, mu, false, func(r *reserve, number int) bool { return r.depth[number] < r.floor[number] })
}

// scaleAdmitted is scale for the admitted cones alone.
func (c *cones) scaleAdmitted() bool {
	c.op = operation{}
	for i := range c.reserves {
		c.reserves[i].admitted.scale(c)
	}
	return !c.op.outside
}

// admitAll leaves nothing in reserve.
func (c *cones) admitAll(u []float64) {
	c.admitIf(u, 1, true, func(*reserve, int) bool { return true })
}

// toLayout copies a cone vector into the order of the layout, with zeros for the cones in reserve.
func (c *cones) toLayout(out, v []float64) {
	clear(out[copy(out, v[:c.fixedRows]):])
	for i := range c.reserves {
		c.reserves[i].eachRow(func(admitted, home int) { out[home] = v[admitted] })
	}
}

// blend sets v to the share of itself plus the rest of a vector in the order of the layout.
func (c *cones) blend(v []float64, share float64, other []float64) {
	fixed := span{0, c.fixedRows}
	lanes.Combine(fixed.of(v), fixed.of(v), fixed.of(other), share, 1-share)
	for i := range c.reserves {
		c.reserves[i].eachRow(func(admitted, home int) { v[admitted] = share*v[admitted] + (1-share)*other[home] })
	}
}
