package relax

// A range [a, b] for the angle of W_ij that is at most 180 degrees wide is the two half-planes
//
//	Im(W e^(-ja)) >= 0,    Im(W e^(-jb)) <= 0.
//
// A wider one is not convex and is left out. With m = (a + b)/2 and c = cos((b - a)/2), an AC point also has
// Re(W e^(-jm)) >= c |V_i| |V_j|. On a box lo <= |V| <= hi the secant gives |V| - k >= (w - k^2)/(lo + hi) for k = lo or
// hi, and (|V_i| - k_i)(|V_j| - k_j) >= 0 if both k are lower limits or both are upper. Hence the two lifted cuts of
// Coffrin, Hijazi and Van Hentenryck, "Strengthening the SDP relaxation of AC power flows" (2017):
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
	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
)

// angleRange bounds the angle of side 0 less that of side 1.
type angleRange struct {
	low, high float64
	by        [2]int // the branch that sets each, or none for the reference angles
}

var anyAngle = angleRange{low: math.Inf(-1), high: math.Inf(1), by: [2]int{none, none}}

// narrowAngles adds a range to those of a pair. One of at most half a turn holds up to whole turns, so it is first moved to
// where the others are, if they are as narrow.
func (p *pair) narrowAngles(low, high float64, branch int, opposed bool) {
	r := &p.angles
	if opposed {
		low, high = -high, -low
	}
	if high-low <= math.Pi+sameWithin && r.convex() {
		turns := 2 * math.Pi * math.Round((r.low+r.high-low-high)/(4*math.Pi))
		low, high = low+turns, high+turns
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
func (m *Program) tieReferences() {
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
			p.narrowAngles(angle, angle, none, false)
		}
	}
}

// angleLimit names the lower (0) or upper (1) angle limit of a pair as its branch states it.
func (m *Program) angleLimit(p *pair, bound int) problem.Limit {
	branch := p.angles.by[bound]
	if branch == none {
		later := p.bus[0]
		if m.grid.Buses[p.bus[1]].ID > m.grid.Buses[later].ID {
			later = p.bus[1]
		}
		return problem.Limit{Kind: problem.ReferenceAngle, Index: later}
	}
	return problem.Limit{Kind: problem.AngleMin + problem.Kind(bound^m.branches[branch].opposed), Index: branch}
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

func (w *writer) writeAngleEqualities() {
	for k := range w.m.pairs {
		if p := &w.m.pairs[k]; p.angles.single() {
			w.addReal(p, new(p.entry()), -1i*turn(p.angles.low))
			w.doubt(math.Abs(p.angles.high - p.angles.low))
			w.m.labels.follow(p.column)
			limit, scale := w.m.angleLimit(p, 0), 1.0
			if limit.Kind == problem.ReferenceAngle && limit.Index == p.bus[1] {
				scale = -1
			}
			w.endLimit(limit, scale)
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

func (w *writer) writeAngleLimits() {
	var s sector
	for k := range w.m.pairs {
		p := &w.m.pairs[k]
		switch r := &p.angles; {
		case r.empty():
			w.contradict(w.m.angleLimit(p, 0), fmt.Sprintf(
				"the angle from bus %d to bus %d must be at least %.6g and at most %.6g degrees",
				w.m.grid.Buses[p.bus[0]].ID, w.m.grid.Buses[p.bus[1]].ID, r.low/grid.Degree, r.high/grid.Degree))
		case r.convex():
			s.set(r)
			w.writeSector(k, &s)
		}
	}
}

func (w *writer) writeSector(k int, s *sector) {
	var d [2]disc
	p := &w.m.pairs[k]
	w.kept.setDiscs(&d, k)
	from, to := &w.m.grid.Buses[p.bus[0]], &w.m.grid.Buses[p.bus[1]]
	cuts := !w.m.plan.Plain && !p.angles.halfPlane()
	lowerCut := cuts && from.Vmin+to.Vmin > 0
	switch {
	case p.angles.halfPlane():
		w.writeHalfPlane(p, &d, s.normals[0], w.m.angleLimit(p, 0))
	case !p.angles.single():
		w.writeHalfPlane(p, &d, s.normals[0], w.m.angleLimit(p, 0))
		w.writeHalfPlane(p, &d, s.normals[1], w.m.angleLimit(p, 1))
	case !lowerCut: // the equality leaves a whole line, and the range is half of it
		w.writeHalfPlane(p, &d, s.middle, w.m.cutLimit(p))
	}
	if lowerCut {
		w.writeCut(p, &d, s, 0)
	}
	if cuts && !math.IsInf(from.Vmax+to.Vmax, 1) && (w.m.plan.EveryRow || from.Vmin < from.Vmax && to.Vmin < to.Vmax) {
		w.writeCut(p, &d, s, 1)
	}
}

// disc says that |W - centre w| <= radius.at(w) for the squared voltage w on one side, which is between low and high.
type disc struct {
	centre    complex128
	radius    radius
	low, high float64
}

// least returns a lower bound on Re(c W) - slope w, for |c| = 1.
func (d *disc) least(c complex128, slope float64) float64 {
	if math.IsInf(d.radius.fixed, 1) {
		return math.Inf(-1)
	}
	slope = real(c*d.centre) - d.radius.perSquare - slope
	return min(slope*d.low, interval.Product(slope, d.high)) - d.radius.fixed
}

func (s *selection) setDiscs(d *[2]disc, k int) {
	p := &s.m.pairs[k]
	d[0].centre, d[1].centre = arith.Inverse(cmplx.Conj(p.tap)), p.tap
	impedance := p.z
	for side := range d {
		bus := &s.m.grid.Buses[p.bus[side]]
		d[side].low, d[side].high, d[side].radius.fixed = bus.Vmin*bus.Vmin, bus.Vmax*bus.Vmax, math.Inf(1)
		if size := abs(impedance); p.lead != none && !s.m.plan.EveryRow {
			d[side].radius = radius{size * s.radii[k][side].fixed, size * s.radii[k][side].perSquare}
		}
		impedance *= p.tap
	}
}

// writeHalfPlane writes Re(normal W) >= 0, unless rule 3 applies.
func (w *writer) writeHalfPlane(p *pair, d *[2]disc, normal complex128, name problem.Limit) {
	if d[0].least(normal, 0) >= 0 || d[1].least(normal, 0) >= 0 {
		return
	}
	w.addReal(p, new(p.entry()), normal)
	w.doubt(max(p.angles.high-p.angles.low-math.Pi, 0))
	w.endLimit(name, 1)
}

// liftedCut is Re(middle W) >= onFrom w_i + onTo w_j + constant. Size is that of the terms of its constant.
type liftedCut struct{ onFrom, onTo, constant, size float64 }

// cutAt returns the cut at the lower (0) or upper (1) corner of the box of two voltages.
func (s *sector) cutAt(corner int, from, to interval.Interval) liftedCut {
	a, b := from.Low, to.Low
	if corner == 1 {
		a, b = from.High, to.High
	}
	onFrom, onTo := s.cosine*b/(from.Low+from.High), s.cosine*a/(to.Low+to.High)
	return liftedCut{onFrom, onTo, s.cosine*a*b - onFrom*a*a - onTo*b*b, a*b + onFrom*a*a + onTo*b*b}
}

// cutRoom keeps a lifted cut this far outside the arc that it spans. Between fixed voltages on a stiff line the two
// would else enclose a sliver that is thinner than any solver can see.
const cutRoom = 1e-11

// writeCut writes the lifted cut at a corner, unless rule 3 applies.
func (w *writer) writeCut(p *pair, d *[2]disc, s *sector, corner int) {
	c := s.cutAt(corner, w.m.voltageLimits(p.bus[0]), w.m.voltageLimits(p.bus[1]))
	if (d[0].least(s.middle, 2*c.onFrom)+d[1].least(s.middle, 2*c.onTo))/2 >= c.constant {
		return
	}
	if w.m.plan.Tight != nil {
		c = s.cutAt(corner, w.voltageRange(p.bus[0]), w.voltageRange(p.bus[1]))
	}
	var f form
	p.setEntry(&f)
	turn := s.middle
	w.size, w.sums = taxicab(turn)*w.magnitude(p, &f)+c.size, 2
	w.allow(w.m.squares[p.bus[0]], c.onFrom)
	w.allow(w.m.squares[p.bus[1]], c.onTo)
	w.addOnPair(p, real(turn*f.w[0])-c.onFrom, real(turn*f.w[1])-c.onTo, real(turn*f.x[0]), real(turn*f.x[1]), real(turn*f.x[2]))
	w.constant(cutRoom - c.constant)
	w.endLimit(w.m.cutLimit(p), 1)
}

func (m *Program) cutLimit(p *pair) problem.Limit {
	l := m.angleLimit(p, 0)
	if l.Kind == problem.ReferenceAngle {
		return problem.Limit{Kind: problem.ReferenceCut, Index: l.Index}
	}
	return problem.Limit{Kind: problem.AngleCut, Index: l.Index}
}

func (m *Program) voltageLimits(bus int) interval.Interval {
	return interval.Interval{Low: m.grid.Buses[bus].Vmin, High: m.grid.Buses[bus].Vmax}
}

// voltageRange returns the range of a bus's voltage magnitude from which cuts are derived.
func (w *writer) voltageRange(bus int) interval.Interval {
	if square := w.m.squares[bus]; w.m.plan.Tight != nil && square.column != none {
		return w.m.voltageLimits(bus).Within(w.m.roomy(square).Sqrt())
	}
	return w.m.voltageLimits(bus)
}
