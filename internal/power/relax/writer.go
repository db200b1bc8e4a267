package relax

import (
	"math"
	"math/cmplx"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/problem"
)

// The sizes of the second-order cones.
const (
	limitConeSize = 3 // a limit on apparent power
	pairConeSize  = 4
)

// writer writes the rows of a program whose variables have their places and their box.
type writer struct {
	rows
	m    *Program
	kept *selection
}

// newWriter makes room for about as many rows and terms as the program will have.
func newWriter(m *Program, kept *selection) *writer {
	w := &writer{m: m, kept: kept}
	buses, units, ratings := len(m.grid.Buses), len(m.grid.Units), len(kept.ratings)+len(m.Problem.Discs)
	count, terms := 4*buses+4*units+7*m.lines+3*ratings+len(kept.rows), 4*buses+6*units+23*m.lines+6*ratings+2*len(kept.rows)
	if m.Relaxation == BusInjection {
		terms += 8 * m.lines
	}
	if m.plan.CurrentCuts {
		count, terms = count+ratings, terms+4*ratings
	}
	for _, c := range m.cliques {
		if k := len(c.Nodes); k > 2 {
			count, terms = count+k*k, terms+3*k*k
		}
	}
	w.starts, w.constants, w.rounding = make([]int, count+1), make([]float64, count), make([]float64, count)
	w.columns, w.values, w.extents = make([]int, terms), make([]float64, terms), make([]float64, m.variables)
	w.keepZeros, m.tags = m.plan.EveryRow, make([]tag, 0, 2*buses+4*units+m.lines+2*ratings)
	w.measureBox()
	return w
}

// measureBox sets the extents. Along an open side of the box, the proof's own allowance for the coefficients takes over.
func (w *writer) measureBox() {
	upper := w.m.Conic.Upper
	for j, low := range w.m.Conic.Lower {
		if w.extents[j] = max(-low, upper[j]); math.IsInf(w.extents[j], 1) {
			w.extents[j] = math.Abs(clamp(0, low, upper[j]))
		}
	}
}

// taxicab returns an upper bound on the magnitude.
func taxicab(c complex128) float64 { return math.Abs(real(c)) + math.Abs(imag(c)) }

// addReal adds the real part of c times a form of p.
func (w *writer) addReal(p *pair, f *form, c complex128) {
	w.size += taxicab(c) * w.magnitude(p, f)
	w.addUnmeasured(p, f, c)
}

// addUnmeasured is addReal for a caller who counts the form's magnitude, which several rows may share.
func (w *writer) addUnmeasured(p *pair, f *form, c complex128) {
	w.addOnPair(p, real(c*f.w[0]), real(c*f.w[1]), real(c*f.x[0]), real(c*f.x[1]), real(c*f.x[2]))
}

// addOnPair adds multiples of the squared voltages of p and of its own variables, whose magnitudes the caller counts.
func (w *writer) addOnPair(p *pair, onFirst, onSecond, x0, x1, x2 float64) {
	first, second := &w.m.squares[p.bus[0]], &w.m.squares[p.bus[1]]
	if first.column > second.column {
		first, second, onFirst, onSecond = second, first, onSecond, onFirst
	}
	if w.empty() && first.column != none {
		w.makeRoom(2)
		w.push(first.column, onFirst)
		w.push(second.column, onSecond)
	} else {
		w.add(*first, onFirst)
		w.add(*second, onSecond)
	}
	w.addOwn(p, x0, x1, x2)
}

// addOwn is addOnPair without the squared voltages.
func (w *writer) addOwn(p *pair, x0, x1, x2 float64) {
	if !w.empty() && w.columns[w.next-1] >= p.column {
		w.term(p.column, x0)
		if w.term(p.column+1, x1); p.coordinates == flowCoordinates {
			w.term(p.column+2, x2)
		}
		return
	}
	w.makeRoom(3)
	w.push(p.column, x0)
	if w.push(p.column+1, x1); p.coordinates == flowCoordinates {
		w.push(p.column+2, x2)
	}
}

// magnitude bounds the sum of the magnitudes of a form's terms within the box.
func (w *writer) magnitude(p *pair, f *form) float64 {
	size := w.ownMagnitude(p, f)
	for side := range f.w {
		if f.w[side] != 0 {
			size += taxicab(f.w[side]) * w.extent(w.m.squares[p.bus[side]])
		}
	}
	return size
}

// ownMagnitude is magnitude without the squared voltages.
func (w *writer) ownMagnitude(p *pair, f *form) float64 {
	size := taxicab(f.x[0])*w.extents[p.column] + taxicab(f.x[1])*w.extents[p.column+1]
	if p.coordinates == flowCoordinates {
		size += taxicab(f.x[2]) * w.extents[p.column+2]
	}
	return size
}

// parts holds the factors c that make the real part of c x the real and the imaginary part of x.
var parts = [2]complex128{1, -1i}

// writeParts writes a row for each part of a form of that magnitude.
func (w *writer) writeParts(p *pair, f *form, magnitude float64) {
	w.size += magnitude
	w.addOnPair(p, real(f.w[0]), real(f.w[1]), real(f.x[0]), real(f.x[1]), real(f.x[2]))
	w.end()
	w.size += magnitude
	w.addOnPair(p, imag(f.w[0]), imag(f.w[1]), imag(f.x[0]), imag(f.x[1]), imag(f.x[2]))
	w.end()
}

// setFlow sets f to the power that enters a branch of a pair at one end, and returns the pair and the magnitude.
func (w *writer) setFlow(f *form, branch, at int) (p *pair, magnitude float64) {
	ends := &w.m.branches[branch]
	e, side := &ends.ends[at], at^ends.opposed
	p = &w.m.pairs[ends.pair]
	p.setPower(f, side, cmplx.Conj(e.b))
	magnitude = w.magnitude(p, f) + 2*e.a.size*w.extent(w.m.squares[p.bus[side]])
	f.w[side] += cmplx.Conj(e.a.value)
	return p, magnitude
}

// addFlow adds the real part of c times the power that enters a branch at one end.
func (w *writer) addFlow(branch, at int, c complex128) {
	if ends := &w.m.branches[branch]; ends.pair == none {
		a, square := ends.ends[at].a, w.m.squareAt(branch, at)
		w.allow(square, taxicab(c)*a.size)
		w.add(square, real(c*cmplx.Conj(a.value)))
		return
	}
	var f form
	p, magnitude := w.setFlow(&f, branch, at)
	w.size += taxicab(c) * magnitude
	w.addUnmeasured(p, &f, c)
}

// addCurrent adds c times the squared current at one end of a branch: |a|^2 w + 2 Re(a conj(b) F) + |b|^2 l.
func (w *writer) addCurrent(branch, at int, c float64) {
	ends := &w.m.branches[branch]
	e, square := &ends.ends[at], w.m.squareAt(branch, at)
	w.allow(square, math.Abs(c)*e.a.size*e.a.most())
	w.add(square, c*arith.Norm(e.a.value))
	if ends.pair == none {
		return
	}
	p := &w.m.pairs[ends.pair]
	power, current := p.power(at^ends.opposed), p.current()
	w.addReal(p, &current, complex(c*arith.Norm(e.b), 0))
	w.addReal(p, &power, arith.Times(2*c, e.a.value*cmplx.Conj(e.b)))
	w.size += 2 * math.Abs(c) * e.a.size * abs(e.b) * w.magnitude(p, &power)
}

// addTerm adds a multiple of a term of the problem, as a power on the program's base.
func (w *writer) addTerm(t problem.Term, factor float64) {
	m, c := w.m, factor*t.Coefficient
	part := complex(t.Quantity.Part(1), -t.Quantity.Part(1i))
	switch q := t.Quantity; {
	case q.OfUnit():
		w.add(m.injections[t.Index][q-problem.UnitP], c)
	case q == problem.FromCurrent || q == problem.ToCurrent:
		w.addCurrent(t.Index, q.End(), c*m.Unit)
	case q.OfBranch():
		w.addFlow(t.Index, q.End(), arith.Times(c, part))
	case q == problem.W || t.Index == t.Other:
		w.add(m.squares[t.Index], c*real(part)/m.Unit)
	default:
		p := m.between(t.Index, t.Other)
		f := p.entryFrom(t.Index)
		w.addReal(p, &f, arith.Times(c/m.Unit, part))
	}
}

// endLimit ends a row and records which limit it is. Easing that by one on the problem's base moves the row by scale.
func (w *writer) endLimit(limit problem.Limit, scale float64) {
	if limit.Kind != problem.Unnamed {
		w.nameRow(limit, scale, false)
	}
	w.end()
}

// endPowerLimit is endLimit for a row that is in the units of a power.
func (w *writer) endPowerLimit(kind problem.Kind, index int) {
	w.endLimit(problem.Limit{Kind: kind, Index: index}, 1/w.m.Unit)
}

// endEquality ends a zero row that belongs with the variable in the given column, if there is one.
func (w *writer) endEquality(column int) {
	w.m.labels.follow(column)
	w.end()
}

// endCone records a second-order cone of the last rows.
func (w *writer) endCone(size int) {
	w.m.Conic.Cones.SecondOrder = append(w.m.Conic.Cones.SecondOrder, size)
}

// contradict records a reason why there is no AC point, and writes the row -1 >= 0 so that the program agrees.
func (w *writer) contradict(limit problem.Limit, reason string) {
	if w.m.InfeasibleReason == "" {
		w.m.InfeasibleReason = reason + w.m.Problem.Where(limit)
	}
	w.constant(-1)
	w.endLimit(limit, 0)
}
