package relax

// A network that is not balanced writes its own equations. All else of its program, from the units' limits to the
// objective, the box, the rounding and the names of the multipliers, is written as for any problem.

import (
	"cmp"
	"math"
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
)

// Term is a multiple of a variable of some Equations.
type Term struct {
	Variable    int
	Coefficient float64
}

// Affine is a constant and some terms. But for a few roundings of each coefficient, it is within Rounding of what was meant.
type Affine struct {
	Constant, Rounding float64
	Terms              []Term
}

// Variable returns the affine function that is one.
func Variable(j int) Affine { return Affine{Terms: []Term{{j, 1}}} }

// Add adds a multiple of b.
func (a *Affine) Add(factor float64, b Affine) {
	a.Rounding += math.Abs(factor)*(b.Rounding+interval.Rounding*math.Abs(b.Constant)) + 2*roundoff*math.Abs(a.Constant)
	a.Constant += factor * b.Constant
	for _, t := range b.Terms {
		if c := factor * t.Coefficient; c != 0 {
			a.Terms = append(a.Terms, Term{t.Variable, c})
		}
	}
}

// Plus returns a + factor b, in new memory.
func (a Affine) Plus(factor float64, b Affine) Affine {
	a.Terms = slices.Clip(a.Terms)
	a.Add(factor, b)
	return a
}

// Times returns factor a + constant.
func (a Affine) Times(factor, constant float64) Affine {
	return Affine{Constant: constant}.Plus(factor, a)
}

// At returns the value, given those of the variables.
func (a Affine) At(values []float64) float64 {
	sum := a.Constant
	for _, t := range a.Terms {
		sum += t.Coefficient * values[t.Variable]
	}
	return sum
}

// Equations take the place of the buses and branches of a [problem.Detached]. Variable 2u is the P of unit u and 2u+1 its Q, and
// their own follow.
type Equations struct {
	// Objective is added to the problem's.
	Objective Affine
	// Box has the range of each variable. It is no constraint.
	Box []interval.Interval

	units int
	cost  float64 // the size of the objective
	rows  [2][]networkRow
	cones [][2]int // the first variable and the order
}

type networkRow struct {
	Affine
	limit problem.Limit
	scale float64 // as in a tag
}

// Row is one that was added to Equations. The zero value is one that was left out.
type Row struct {
	inequality, index int
	scale             float64
}

// NewEquations starts from ranges of the outputs, and the size of the objective.
func NewEquations(outputs []interval.Interval, cost float64) *Equations {
	return &Equations{Box: slices.Clone(outputs), units: len(outputs) / 2, cost: cost}
}

// Ranges returns those of the outputs, as far as a problem's own limits and rows tell them.
func Ranges(p *problem.Problem) []interval.Interval {
	m, _ := Compile(p, Plan{Relaxation: BranchFlow, Network: &Equations{units: len(p.Units), Box: make([]interval.Interval, 2*len(p.Units))}})
	return m.Ranges()
}

// Ranges returns those of the outputs in the box.
func (m *Program) Ranges() (ranges []interval.Interval) {
	for u, s := range m.injections {
		unit := &m.Problem.Units[u]
		for part, limits := range [2]interval.Interval{{Low: unit.Pmin, High: unit.Pmax}, {Low: unit.Qmin, High: unit.Qmax}} {
			ranges = append(ranges, limits.Within(m.rangeOf(s[part]).Times(m.Unit)))
		}
	}
	return ranges
}

// NewRanged returns an unknown that is known to lie in a finite range, as a variable from -1 to 1.
func (e *Equations) NewRanged(r interval.Interval) Affine {
	middle := (r.Low + r.High) / 2
	e.Box = append(e.Box, upTo(1))
	return Affine{Constant: middle, Terms: []Term{{len(e.Box) - 1, r.Minus(interval.Point(middle)).Largest()}}}
}

// NewCone adds the cone that holds x x^H, for a vector x whose first entry is 1 and whose others are at most 1 in size. Its
// variables are the entries after the first, by rows up to the diagonal, with each real part before its imaginary one.
func (e *Equations) NewCone(order int) (first int) {
	first = len(e.Box)
	for i := 1; i < order; i++ {
		e.Box = append(append(e.Box, slices.Repeat([]interval.Interval{upTo(1)}, 2*i)...), interval.Interval{High: 1})
	}
	if order > 1 {
		e.cones = append(e.cones, [2]int{first, order})
	}
	return first
}

// Range returns that of a in the box.
func (e *Equations) Range(a Affine) interval.Interval {
	var sum interval.Sum
	sum.Add(interval.Around(a.Constant, a.Rounding))
	for _, t := range a.Terms {
		sum.Add(e.Box[t.Variable].Times(t.Coefficient))
	}
	return sum.Total()
}

// merged returns a with one term for each variable, in their order, and with the rounding of its coefficients counted.
func (e *Equations) merged(a Affine) Affine {
	terms := slices.Clone(a.Terms)
	slices.SortFunc(terms, func(s, t Term) int { return cmp.Compare(s.Variable, t.Variable) })
	a.Terms = terms[:0]
	for _, t := range terms {
		size := math.Abs(t.Coefficient)
		if last := len(a.Terms) - 1; last >= 0 && a.Terms[last].Variable == t.Variable {
			size += math.Abs(a.Terms[last].Coefficient)
			a.Terms[last].Coefficient += t.Coefficient
		} else {
			a.Terms = append(a.Terms, t)
		}
		if extent := e.Box[t.Variable].Largest(); !math.IsInf(extent, 1) {
			a.Rounding += interval.Rounding * size * extent
		}
	}
	return a
}

func (e *Equations) add(inequality int, a Affine, limit problem.Limit, moves float64) Row {
	a = e.merged(a)
	size := math.Abs(a.Constant)
	for _, t := range a.Terms {
		size = max(size, math.Abs(t.Coefficient)*min(e.Box[t.Variable].Largest(), 1))
	}
	if !(size > a.Rounding) || inequality == 1 && len(a.Terms) == 0 && a.Constant >= 0 {
		return Row{}
	}
	e.rows[inequality] = append(e.rows[inequality], networkRow{a.Times(1/size, 0), limit, moves / size})
	return Row{inequality, len(e.rows[inequality]) - 1, 1 / size}
}

// Zero adds the row a = 0.
func (e *Equations) Zero(a Affine) Row { return e.add(0, a, problem.None, 0) }

// Nonnegative adds the row a >= 0.
func (e *Equations) Nonnegative(a Affine) Row { return e.add(1, a, problem.None, 0) }

// Limit is Nonnegative for a limit of the problem, which moves the row by so much when it is eased by one.
func (e *Equations) Limit(a Affine, limit problem.Limit, moves float64) Row {
	return e.add(1, a, limit, moves)
}

// networkLayout says where the own variables and the rows of Plan.Network are.
type networkLayout struct {
	column int
	row    [2]int
}

// unitsOnly returns a grid without its network, on a base that suits its units.
func unitsOnly(of *grid.Grid) (g *grid.Grid, unit float64) {
	for i := range of.Buses {
		unit += abs(of.Buses[i].Load) / float64(len(of.Islands))
	}
	unit = math.Exp2(clamp(math.Round(math.Log2(cmp.Or(unit/8, 1))), -widestRebase, widestRebase))
	g = rebased(of, unit)
	g.Buses, g.Branches, g.Islands = nil, nil, nil
	for u := range g.Units {
		g.Units[u].Bus = grid.NoBus
	}
	return g, unit
}

func (m *Program) placeNetwork() {
	if e := m.plan.Network; e != nil {
		m.network.column = m.variables
		for range e.Box[2*e.units:] {
			m.newVariable(none)
		}
	}
}

func (m *Program) encloseNetwork() {
	if e := m.plan.Network; e != nil {
		for j, r := range e.Box[2*e.units:] {
			m.setRange(m.network.column+j, r)
		}
	}
}

// typicalCost returns the size of a multiplier that matters.
func (m *Program) typicalCost() float64 {
	if m.plan.Network != nil {
		return m.plan.Network.cost
	}
	return medianMagnitude(m.Conic.C)
}

// LeastCost returns the size that a cost near 0 is measured against, or 0 if the cheapest coefficient tells that. Those of a network's
// own variables run down to noise, so it is a thousandth of their dearest, or of the size of the objective.
func (m *Program) LeastCost() (least float64) {
	if e := m.plan.Network; e != nil {
		for _, c := range m.Conic.C[m.network.column:] {
			least = max(least, math.Abs(c))
		}
		least = 1e-3 * max(least, e.cost)
	}
	return least
}

// Column returns where a variable of the Equations is in x, or -1 for an output that is fixed, and its size for an entry of 1 there.
func (m *Program) Column(variable int) (column int, size float64) {
	if own := variable - 2*len(m.injections); own >= 0 {
		return m.network.column + own, 1
	}
	return m.injections[variable/2][variable%2].column, m.Unit
}

func (w *writer) addAffine(a Affine) {
	for _, t := range a.Terms {
		if column, size := w.m.Column(t.Variable); column == none {
			w.add(w.m.injections[t.Variable/2][t.Variable%2], size*t.Coefficient)
		} else {
			w.term(column, size*t.Coefficient)
		}
	}
	w.constant(a.Constant)
	w.size += a.Rounding / (roundings * roundoff)
}

func (w *writer) writeNetworkCosts() {
	if e, p := w.m.plan.Network, w.m.Conic; e != nil {
		w.addAffine(e.merged(e.Objective))
		for k := w.open; k < w.next; k++ {
			p.C[w.columns[k]] -= w.values[k]
		}
		p.Offset = interval.Around(w.sum, 2*w.error()).Plus(interval.Point(p.Offset)).Low
		w.abandon()
	}
}

func (w *writer) writeNetworkRows(inequality int) {
	if e := w.m.plan.Network; e != nil {
		w.m.network.row[inequality] = w.count()
		for _, r := range e.rows[inequality] {
			w.addAffine(r.Affine)
			w.endLimit(r.limit, r.scale)
		}
	}
}

// writeNetworkCones also takes back the labels, which suit only a balanced network.
func (w *writer) writeNetworkCones() {
	e, p := w.m.plan.Network, w.m.Conic
	if e == nil {
		return
	}
	for _, cone := range e.cones {
		first, _ := w.m.Column(cone[0])
		w.constant(1)
		w.end()
		for j := range cone[1] {
			for i := max(j, 1); i < cone[1]; i++ {
				if at := first - 1 + i*i + 2*j; i == j {
					w.term(at, 1)
				} else {
					w.term(at, math.Sqrt2)
					w.end()
					w.term(at+1, math.Sqrt2)
				}
				w.end()
			}
		}
		p.Cones.Hermitian = append(p.Cones.Hermitian, cone[1])
	}
	w.m.labels.list = nil
}

// Values returns those of the Equations' variables at x.
func (m *Program) Values(x []float64) []float64 {
	values := make([]float64, 0, len(m.plan.Network.Box))
	for u := range m.injections {
		values = append(values, real(m.Output(u, x)), imag(m.Output(u, x)))
	}
	return append(values, x[m.network.column:][:cap(values)-len(values)]...)
}

// Multiplier returns the fall in the objective for each unit that is added to a row of the Equations.
func (m *Program) Multiplier(z []float64, r Row) float64 {
	if r.scale == 0 {
		return 0
	}
	return z[m.network.row[r.inequality]+r.index] * r.scale
}

// Minimising returns the cone program with the objective a, which is never above the one that was meant.
func (m *Program) Minimising(a Affine) *backend.Problem {
	other, p := *m, *m.Conic
	e := *m.plan.Network
	other.Conic, other.plan.Network, e.Objective = &p, &e, a
	p.P, p.C, p.Offset = backend.Matrix{}, make([]float64, len(p.C)), 0
	w := &writer{m: &other, rows: rows{extents: make([]float64, len(p.C))}}
	w.measureBox()
	w.writeNetworkCosts()
	return &p
}
