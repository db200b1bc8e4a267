package native

import (
	"math"
	"slices"

	"github.com/coneflow/coneflow/backend/native/internal/lanes"
	"github.com/coneflow/coneflow/internal/num/dense"
)

// Most limits never come near to binding. So they are held in reserve: each iterate is checked against them, and one that
// has come near is admitted to the iteration for good, on the central path (compare Tits, Absil and Woessner, "Constraint
// reduction for linear programs with many inequality constraints", 2006). The others hold strictly at every iterate and
// have no multiplier, so every iterate is one of the whole problem.

// admissions lists, for each kernel, the numbers of the limits that have been admitted, in turn.
type admissions [len(lanes.Cones)][]int32

// reserve is the limits of one kernel, and a copy of those that have been admitted.
type reserve struct {
	*heldLayout
	problem   *scaledProblem
	h, values []float64
	// By limit: how far inside it the latest point lies, and the depth below which it is admitted.
	depth, floor []float64
	members      []int32
	admitted     *smallCones
}

// The floors of a limit that needs no watching, and of one that the guess does not meet.
const (
	never  = -math.MaxFloat64
	atOnce = math.MaxFloat64
)

func newReserve(m *heldLayout, q *scaledProblem) *reserve {
	const columns = 5 // that a limit is expected to have at most
	r, rows, count := &reserve{heldLayout: m, problem: q}, m.room.to-m.room.from, lanes.Round(len(m.limits))
	r.members = make([]int32, 0, len(m.limits))
	allocate(rows, &r.h)
	allocate(m.pattern.Entries(), &r.values)
	allocate(count, &r.depth, &r.floor)
	r.admitted = &smallCones{
		smallLayout: &smallLayout{
			kernel: m.kernel, rows: span{m.room.from, m.room.from}, offsets: make([]int32, 0, count*columns*(columns+1)/2),
			pattern: lanes.Pattern{Widths: make([]int32, 0, count/lanes.Width), Index: make([]int32, 0, count*columns)},
		},
		n: make([]float64, 0, rows*columns), h: m.room.of(q.h)[:0], scaling: dense.Zeros(count * m.kernel.ScalingRows)[:0],
	}
	return r
}

// load follows a change of the problem.
func (r *reserve) load() {
	p, scale := r.problem.source, r.problem.scaling
	r.eachRow(func(row int32, place, at int) {
		r.h[place] = p.B[row] * scale.row[row]
		for k := p.A.Start[row]; k < p.A.Start[row+1]; k, at = k+1, at+lanes.Width {
			r.values[at] = -p.A.Value[k] * scale.row[row] * scale.column[p.A.Column[k]]
		}
	})
}

// findDepths sets the depths of the point u, and reports whether any is below its floor.
func (r *reserve) findDepths(u []float64) bool {
	return r.kernel.Depth(r.h, r.depth, r.floor, u, r.values, r.pattern.Index, r.pattern.Widths) > 0
}

// reset admits none, and has the guess say what is far.
func (r *reserve) reset(guess []float64) {
	f := r.admitted
	f.rows.to, f.pattern.Widths, f.pattern.Index, f.offsets = f.rows.from, f.pattern.Widths[:0], f.pattern.Index[:0], f.offsets[:0]
	f.n, f.h, f.scaling, r.members = f.n[:0], f.h[:0], f.scaling[:0], r.members[:0]
	r.findDepths(guess)
	for number, depth := range r.depth {
		switch {
		case depth > 0:
			r.floor[number] = nearShare * depth
		case number >= len(r.limits) || r.limits[number].isZeroed(r.problem.source):
			r.floor[number] = never
		default:
			r.floor[number] = atOnce
		}
	}
}

// admit takes a limit into the iteration, with s o z = mu. Its s is its slack at u, made deep enough.
func (r *reserve) admit(c *cones, number int, u []float64, mu float64) {
	const width = lanes.Width
	f, d, slot, lane := r.admitted, r.kernel.Dimension, r.slot(len(r.members)), len(r.members)%width
	if lane == 0 {
		f.addPack(c, mu)
	}
	f.setLast(r.problem, r.limits[number], lane)
	var s [maxDimension]float64
	first, norm := len(f.pattern.Index)-int(f.pattern.Widths[len(f.pattern.Widths)-1])*width, 0.0
	for row := range d {
		s[row] = c.h[slot+row*width]
		for at := first; at < len(f.pattern.Index); at += width {
			s[row] += f.n[at*d+row*width+lane] * u[f.pattern.Index[at+lane]]
		}
		if row > 0 {
			norm = math.Hypot(norm, s[row])
		}
	}
	depth := math.Abs(s[0] - norm)
	if floor := r.floor[number]; floor != atOnce {
		depth = max(depth, entryShare/nearShare*floor)
	}
	if depth == 0 {
		depth = 1
	}
	s[0] = norm + depth
	for row, sign := 0, 1.0; row < d; row, sign = row+1, -1 {
		c.s[slot+row*width], c.z[slot+row*width] = s[row], sign*mu*s[row]/(depth*(depth+2*norm))
	}
	r.members, r.floor[number] = append(r.members, int32(number)), never
}

// addPack appends four cones that say 1 >= 0, with the product mu.
func (f *smallCones) addPack(c *cones, mu float64) {
	d := f.kernel.Dimension
	pack := span{f.rows.to, f.rows.to + d*lanes.Width}
	f.rows.to, f.pattern.Widths = pack.to, append(f.pattern.Widths, 0)
	f.h, f.scaling = f.h[:len(f.h)+d*lanes.Width], f.scaling[:len(f.scaling)+f.kernel.ScalingRows*lanes.Width]
	s := pack.of(c.s)
	clear(s)
	setIdentity(s, d)
	copy(pack.of(c.h), s)
	lanes.Scale(pack.of(c.z), s, mu)
}

// setLast makes a lane of the last pack a cone of the source.
func (f *smallCones) setLast(q *scaledProblem, c rowRun, lane int) {
	const width = lanes.Width
	var room [lanes.MaxWidth]int32
	p, d, columns := q.source, f.kernel.Dimension, &f.pattern.Widths[len(f.pattern.Widths)-1]
	variables := c.variables(p, room[:0])
	for ; int(*columns) < len(variables); *columns++ {
		f.pattern.Index, f.n = withZeros(f.pattern.Index, width), withZeros(f.n, d*width)
		f.offsets = withZeros(f.offsets, int(*columns+1)*width)
	}
	n := int(*columns)
	if n > 0 {
		q.placeColumns(f.pattern.Index[len(f.pattern.Index)-n*width+lane:], f.offsets[len(f.offsets)-n*(n+1)/2*width+lane:], variables)
	}
	if c.isZeroed(p) {
		return
	}
	values, h := f.n[len(f.n)-n*d*width:], f.h[len(f.h)-d*width:]
	for row := c.first; row < c.end; row++ {
		r := int(row - c.first)
		h[r*width+lane] = p.B[row] * q.scaling.row[row]
		for k := p.A.Start[row]; k < p.A.Start[row+1]; k++ {
			j := p.A.Column[k]
			values[(slices.Index(variables, int32(j))*d+r)*width+lane] = -p.A.Value[k] * q.scaling.row[row] * q.scaling.column[j]
		}
	}
}

// withZeros appends n zeros. Appending the result of make would allocate under the race detector.
func withZeros[T int32 | float64](s []T, n int) []T {
	s = slices.Grow(s, n)[:len(s)+n]
	clear(s[len(s)-n:])
	return s
}

// admitWithin admits the limits that leave u less than a share of the guess's room, or left the guess none, with the product mu.
// It reports whether there were any.
func (c *cones) admitWithin(share float64, u []float64, mu float64) (some bool) {
	for _, r := range c.reserves {
		if !r.findDepths(u) && share <= nearShare {
			continue
		}
		for number, floor := range r.floor {
			if floor != never && r.depth[number] < share/nearShare*floor {
				r.admit(c, number, u, mu)
				some = true
			}
		}
	}
	return some
}

// admitAs admits what an earlier iterate had, in the same turn.
func (c *cones) admitAs(it *iterate, mu float64) {
	for k, r := range c.reserves {
		for _, number := range it.admitted[k] {
			r.admit(c, int(number), it.u, mu)
		}
	}
}

// copyAdmissions sets a list to the present admissions.
func (c *cones) copyAdmissions(to *admissions) {
	for k, r := range c.reserves {
		to[k] = append(to[k][:0], r.members...)
	}
}

// scaleAdmitted is scale for the admitted cones alone.
func (c *cones) scaleAdmitted() bool {
	c.op = operation{}
	for _, r := range c.reserves {
		r.admitted.scale(c)
	}
	return !c.op.outside
}

// blend sets v to the share of itself plus the rest of the vector of an iterate that had other admissions. That has 0 for a limit
// that it had not admitted.
func (c *cones) blend(v []float64, share float64, other []float64, had *admissions) {
	fixed := span{0, c.problem.fixedRows}
	lanes.Combine(fixed.of(v), fixed.of(v), fixed.of(other), share, 1-share)
	for k, r := range c.reserves {
		turns := make([]int32, len(r.limits)) // plus one
		for turn, number := range had[k] {
			turns[number] = int32(turn + 1)
		}
		for turn, number := range r.members {
			for row := 0; row < r.kernel.Dimension*lanes.Width; row += lanes.Width {
				if v[r.slot(turn)+row] *= share; turns[number] > 0 {
					v[r.slot(turn)+row] += (1 - share) * other[r.slot(int(turns[number]-1))+row]
				}
			}
		}
	}
}
