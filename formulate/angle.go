package formulate

// A range [a, b] for the angle of W_ij that is at most 180 degrees wide is the two half-planes
//
//	Im(W e^(-ja)) >= 0,    Im(W e^(-jb)) <= 0.
//
// A wider one is not convex and is left out. With m = (a + b)/2 and c = cos((b - a)/2), an AC point also has
// Re(W e^(-jm)) >= c |V_i| |V_j|. On a box lo <= |V| <= hi the secant gives |V| - k >= (w - k^2)/(lo + hi) for k = lo or
// hi, and (|V_i| - k_i)(|V_j| - k_j) >= 0 if both k are lower limits or both are upper. Hence the two lifted cuts
//
//	Re(W e^(-jm)) >= c (k_i k_j + k_j (w_i - k_i^2)/(lo_i + hi_i) + k_i (w_j - k_j^2)/(lo_j + hi_j)).
//
// What is left out, and why the rest implies it:
//
//  1. All bounds on Re W and Im W. The cone gives |W| <= hi_i hi_j, and the lower cut gives Re(W e^(-jm)) >= c lo_i lo_j.
//     With the half-planes, these two enclose just the convex hull of the values that W takes on the box.
//  2. The upper cut if either voltage is fixed, when the two cuts are one; and the lower cut if both lower limits are 0,
//     when it is a sum of the half-planes.
//  3. Any row that the ratings imply. As W = w_i/conj(t) - conj(z) F_0 = t (w_j + z conj(F_1)), a bound on |F| from a
//     rating puts W in a disc whose centre and radius are linear in that side's w. A half-plane is implied if it holds
//     either disc for every w within limits. A cut is implied if the mean of the two discs' least values of
//     Re(W e^(-jm)), less the cut's right side, is nowhere negative on the box; that function is linear in w_i and w_j.

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
)

// angleRange bounds the angle of side 0 less that of side 1.
type angleRange struct {
	low, high float64
	by        [2]int // the branch that sets each, or none for the reference angles
}

var anyAngle = angleRange{low: math.Inf(-1), high: math.Inf(1), by: [2]int{none, none}}

func (r *angleRange) narrow(low, high float64, branch int, opposed bool) {
	if opposed {
		low, high = -high, -low
	}
	if low > r.low {
		r.low, r.by[0] = low, branch
	}
	if high < r.high {
		r.high, r.by[1] = high, branch
	}
}

func (r *angleRange) empty() bool { return r.low > r.high+sameWithin }

func (r *angleRange) single() bool { return math.Abs(r.high-r.low) <= sameWithin }

func (r *angleRange) halfPlane() bool { return math.Abs(r.high-r.low-math.Pi) <= sameWithin }

func (r *angleRange) convex() bool { return !r.empty() && r.high-r.low <= math.Pi+sameWithin }

// tieReferences fixes the angle between any two reference buses that a branch joins, and between the one with the lowest
// number in each island and its other ones. A second-order relaxation has only the first kind.
func (m *Model) tieReferences() {
	buses := m.grid.Buses
	hub := make([]int, len(m.grid.Islands))
	for n, island := range m.grid.Islands {
		hub[n] = island.Reference
	}
	for i := range buses {
		if bus := &buses[i]; bus.Reference && bus.ID < buses[hub[bus.Island]].ID {
			hub[bus.Island] = i
		}
	}
	for i := range buses {
		if first := hub[buses[i].Island]; buses[i].Reference && i != first {
			m.join(first, i)
		}
	}
	for k := range m.pairs {
		if p := &m.pairs[k]; m.lookup != nil && buses[p.bus[0]].Reference && buses[p.bus[1]].Reference {
			angle := buses[p.bus[0]].Va - buses[p.bus[1]].Va
			p.angles.narrow(angle, angle, none, false)
		}
	}
}

// angleTag names the lower (0) or upper (1) angle limit of a pair as its branch states it.
func (b *builder) angleTag(p *pair, bound int) tag {
	branch := p.angles.by[bound]
	if branch == none {
		later := p.bus[0]
		if b.grid.Buses[p.bus[1]].ID > b.grid.Buses[later].ID {
			later = p.bus[1]
		}
		return tag{kind: ReferenceAngle, element: later}
	}
	return tag{kind: AngleMin + LimitKind(bound^b.branches[branch].opposed), element: branch}
}

// turn returns e^(-j angle), with the parts that only rounding keeps from 0 made 0.
func turn(angle float64) complex128 {
	sin, cos := math.Sincos(-angle)
	if math.Abs(sin) < 1e-15 {
		sin = 0
	}
	if math.Abs(cos) < 1e-15 {
		cos = 0
	}
	return complex(cos, sin)
}

func (b *builder) writeAngleEqualities() {
	for k := range b.pairs {
		if p := &b.pairs[k]; p.angles.single() {
			w := b.entry(p)
			b.addReal(p, &w, -1i*turn(p.angles.low))
			b.labels.follow(p.column)
			b.endLimit(b.angleTag(p, 0))
		}
	}
}

// sector holds the trigonometry of an angle range, which most pairs of a network share.
type sector struct {
	low, high float64
	normals   [2]complex128 // the half-planes are Re(normal W) >= 0
	middle    complex128    // e^(-jm)
	cosine    float64
}

func (s *sector) set(r *angleRange) {
	if s.low != r.low || s.high != r.high || s.middle == 0 {
		*s = sector{
			low: r.low, high: r.high, normals: [2]complex128{-1i * turn(r.low), 1i * turn(r.high)},
			middle: turn((r.low + r.high) / 2), cosine: math.Cos((r.high - r.low) / 2),
		}
	}
}

func (b *builder) writeAngleLimits() {
	var s sector
	for k := range b.pairs {
		p := &b.pairs[k]
		switch r := &p.angles; {
		case r.empty():
			b.contradict(b.angleTag(p, 0), fmt.Sprintf(
				"the angle from bus %d to bus %d must be at least %.6g and at most %.6g degrees",
				b.grid.Buses[p.bus[0]].ID, b.grid.Buses[p.bus[1]].ID, r.low/grid.Degree, r.high/grid.Degree))
		case r.convex():
			s.set(r)
			b.writeSector(k, &s)
		}
	}
}

func (b *builder) writeSector(k int, s *sector) {
	p := &b.pairs[k]
	d := b.discs(k)
	from, to := &b.grid.Buses[p.bus[0]], &b.grid.Buses[p.bus[1]]
	lowerCut := !b.options.Plain && !p.angles.halfPlane() && from.Vmin+to.Vmin > 0
	switch {
	case p.angles.halfPlane():
		b.writeHalfPlane(p, &d, s.normals[0], 0)
	case !p.angles.single():
		b.writeHalfPlane(p, &d, s.normals[0], 0)
		b.writeHalfPlane(p, &d, s.normals[1], 1)
	case !lowerCut: // the equality leaves a whole line, and the range is half of it
		b.writeHalfPlane(p, &d, s.middle, none)
	}
	if lowerCut {
		b.writeCut(p, &d, s, from.Vmin, to.Vmin)
	}
	if !b.options.Plain && !p.angles.halfPlane() && !math.IsInf(from.Vmax+to.Vmax, 1) &&
		(b.options.keepImplied || from.Vmin < from.Vmax && to.Vmin < to.Vmax) {
		b.writeCut(p, &d, s, from.Vmax, to.Vmax)
	}
}

// disc says that |W - centre w| <= radius.at(w) for the squared voltage w on one side, which is between low and high.
type disc struct {
	centre    complex128
	radius    reach
	low, high float64
}

// least returns a lower bound on Re(c W) - slope w, for |c| = 1.
func (d *disc) least(c complex128, slope float64) float64 {
	if math.IsInf(d.radius.fixed, 1) {
		return math.Inf(-1)
	}
	slope = real(c*d.centre) - d.radius.perSquare - slope
	return min(slope*d.low, product(slope, d.high)) - d.radius.fixed
}

func (b *builder) discs(k int) (d [2]disc) {
	p := &b.pairs[k]
	d[0].centre, d[1].centre = arith.Inverse(cmplx.Conj(p.tap)), p.tap
	for side, size := range [2]float64{abs(p.z), abs(p.z * p.tap)} {
		bus := &b.grid.Buses[p.bus[side]]
		d[side].low, d[side].high, d[side].radius.fixed = bus.Vmin*bus.Vmin, bus.Vmax*bus.Vmax, math.Inf(1)
		if p.lead != none && !b.options.keepImplied {
			d[side].radius = reach{size * b.reach[k][side].fixed, size * b.reach[k][side].perSquare}
		}
	}
	return d
}

// writeHalfPlane writes Re(normal W) >= 0 for the lower (0) or upper (1) limit, or for none, unless rule 3 applies.
func (b *builder) writeHalfPlane(p *pair, d *[2]disc, normal complex128, bound int) {
	if d[0].least(normal, 0) >= 0 || d[1].least(normal, 0) >= 0 {
		return
	}
	w := b.entry(p)
	b.addReal(p, &w, normal)
	if bound == none {
		b.endLimit(b.cutTag(p))
	} else {
		b.endLimit(b.angleTag(p, bound))
	}
}

// writeCut writes the lifted cut at the corner (from, to) of the voltage box, unless rule 3 applies.
func (b *builder) writeCut(p *pair, d *[2]disc, s *sector, from, to float64) {
	i, j := &b.grid.Buses[p.bus[0]], &b.grid.Buses[p.bus[1]]
	slopes := [2]float64{s.cosine * to / (i.Vmin + i.Vmax), s.cosine * from / (j.Vmin + j.Vmax)}
	constant := s.cosine*from*to - slopes[0]*from*from - slopes[1]*to*to
	if (d[0].least(s.middle, 2*slopes[0])+d[1].least(s.middle, 2*slopes[1]))/2 >= constant {
		return
	}
	f := b.entry(p)
	f.scale(s.middle)
	f.w[0] -= complex(slopes[0], 0)
	f.w[1] -= complex(slopes[1], 0)
	b.addReal(p, &f, 1)
	b.constant(-constant)
	b.endLimit(b.cutTag(p))
}

func (b *builder) cutTag(p *pair) tag {
	t := b.angleTag(p, 0)
	if t.kind == ReferenceAngle {
		return tag{kind: ReferenceCut, element: t.element}
	}
	return tag{kind: AngleCut, element: t.element}
}
