package acopf

// The AC problem as a nonlinear program:
//
//	minimise f(x)   subject to   g(x) = 0,   c(x) <= 0 for the limits,   c(x) = 0 for the pins.
//
// x holds the angle and magnitude of each bus, the two outputs of each unit, and then the epigraph variables of
// piecewise-linear costs. g holds the real and reactive balance of each bus, as load less supply so that its multipliers
// are prices, and then the couplings that are equations. A pin is a limit of zero width or a reference angle. All rows
// of c are linear but the discs, which bound an apparent power.

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/grid"
)

// narrowest is the width below which a pair of limits becomes a pin.
const narrowest = 1e-10

// The spans of limits that have no partner, or a distant one.
const (
	voltageSpan = 0.4
	angleSpan   = 1.0
)

// The weights with which pins enter the condensed matrix.
const (
	gaugeWeight   = 1e2  // the first reference angle of an island: nothing else depends on it, so any weight is exact
	networkWeight = 1e12 // other voltages
	outputWeight  = 1e20 // outputs: they are eliminated on their own, so the weight harms nothing
)

// Kinds of row that are no limit of the case.
const (
	helperRow LimitKind = -1 - iota
	referenceRow
)

// term is coefficient times a variable.
type term struct {
	variable    int
	coefficient float64
}

// row describes a row of c. A pin's kind is that of its upper side.
type row struct {
	kind  LimitKind
	index int
	span  float64 // the size of a slack that is well clear of the limit
}

// disc is the row that keeps the power at one end of a line, or of a unit, within a radius.
type disc struct {
	owner  int32 // in program.lines or Grid.Units
	kind   LimitKind
	radius float64
}

// program is the structure of the problem, and its derivatives at the point last evaluated.
type program struct {
	grid      *grid.Grid
	variables int
	equations int

	// f(x) is the sum of (quadratic x + linear) x. The grid's cost is scale times f, plus a constant.
	linear, quadratic []float64
	scale             float64
	load              float64 // the size of the powers: see totalLoad

	lines       []line
	shunts      []complex128 // by bus: the power drawn at 1 p.u., self loops included
	stiffness   []float64    // by bus: the sum of the sizes of the series admittances that meet there
	constant    []float64    // by equation
	primalScale []float64    // by equation: the inverse of its tolerance
	jacobian    matrix       // of g: four entries a bus, eight a line, and then from firstLinear the constant ones
	hessian     matrix       // of the Lagrangian, one triangle: see differentiateTwice

	firstLinear, firstCoupled int // in jacobian; the entries of the couplings are last, in the order of their equations

	// The rows of c are the discs, the linear limits and the pins, in that order; limits counts all but the pins.
	// Row k has the gradient slope[start[k]:start[k+1]] in those columns. A linear row is gradient x - bound[k].
	discs         []disc
	rows          []row
	limits        int
	start, column []int32
	slope, bound  []float64
	pinWeights    []float64
	pins          []pin // until they are appended to the rows

	epigraphs []epigraph
}

type pin struct {
	row
	terms         []term
	value, weight float64
}

// epigraph is a variable that lies above the lines of the cost of an output.
type epigraph struct {
	variable, output int
	lines            []grid.Line
}

func angle(bus int) int     { return 2 * bus }
func magnitude(bus int) int { return 2*bus + 1 }

// output returns the variable of a unit's real output. The next is its reactive output.
func (p *program) output(unit int) int { return 2 * (len(p.grid.Buses) + unit) }

// balances returns the number of equations that are balances. Variable i is a voltage if it is less than that.
func (p *program) balances() int { return 2 * len(p.grid.Buses) }

// newProgram states the problem of g, with costs divided by scale. The voltages v settle which turn each angle limit
// refers to. A scale of 0 leaves the costs out.
func newProgram(g *grid.Grid, v []complex128, scale float64) *program {
	priced := scale > 0
	n := 2 * (len(g.Buses) + len(g.Units))
	p := &program{
		grid: g, variables: n, equations: 2 * len(g.Buses), scale: scale, load: totalLoad(g),
		linear: make([]float64, n), quadratic: make([]float64, n),
	}
	p.reserve()
	p.addNetwork()
	p.addDiscs()
	p.addBusLimits()
	p.addAngleLimits(v)
	p.addUnits(priced)
	p.addCouplings()
	p.limits = len(p.rows)
	for _, pin := range p.pins {
		p.addRow(pin.row, pin.value, pin.terms...)
		p.pinWeights = append(p.pinWeights, pin.weight)
	}
	p.layOutHessian()
	p.setTolerances()
	return p
}

// reserve makes room for the usual rows and entries.
func (p *program) reserve() {
	buses, branches, units := len(p.grid.Buses), len(p.grid.Branches), len(p.grid.Units)
	rows, slopes := 2*buses+4*branches+4*units+1, 2*buses+12*branches+4*units+1
	p.rows, p.bound, p.start = make([]row, 0, rows), make([]float64, 0, rows), make([]int32, 1, rows+1)
	p.column, p.slope = make([]int32, 0, slopes), make([]float64, 0, slopes)
	p.lines, p.discs = make([]line, 0, branches), make([]disc, 0, 2*branches)
	p.jacobian, p.hessian = newMatrix(4*buses+8*branches+2*units), newMatrix(3*buses+4*branches+3*units)
}

// addRow appends the row terms - bound.
func (p *program) addRow(r row, bound float64, terms ...term) {
	for _, t := range terms {
		p.column, p.slope = append(p.column, int32(t.variable)), append(p.slope, t.coefficient)
	}
	p.rows, p.bound, p.start = append(p.rows, r), append(p.bound, bound), append(p.start, int32(len(p.column)))
}

// addRange keeps the sum of terms between low and high. The kind of the upper limit follows that of the lower one.
func (p *program) addRange(lower row, low, high, weight float64, terms ...term) {
	lower.span = min(lower.span, high-low)
	upper := row{lower.kind + 1, lower.index, lower.span}
	if high-low < narrowest {
		p.pins = append(p.pins, pin{upper, append([]term(nil), terms...), (low + high) / 2, weight})
		return
	}
	if !math.IsInf(high, 1) {
		p.addRow(upper, high, terms...)
	}
	if !math.IsInf(low, -1) {
		p.addLowerLimit(lower, low, terms...)
	}
}

func (p *program) addLowerLimit(r row, low float64, terms ...term) {
	p.addRow(r, -low, terms...)
	for k := len(p.slope) - len(terms); k < len(p.slope); k++ {
		p.slope[k] = -p.slope[k]
	}
}

func (p *program) addDiscs() {
	for k := range p.lines {
		l := &p.lines[k]
		rate := p.grid.Branches[l.branch].Rate
		if math.IsInf(rate, 1) {
			continue
		}
		from, to := int(l.from), int(l.to)
		for _, kind := range [...]LimitKind{RatingFrom, RatingTo} {
			p.discs = append(p.discs, disc{int32(k), kind, rate})
			p.addRow(row{kind, int(l.branch), rate}, 0,
				term{angle(from), 0}, term{magnitude(from), 0}, term{angle(to), 0}, term{magnitude(to), 0})
		}
	}
	for i := range p.grid.Units {
		if radius := p.grid.Units[i].Smax; !math.IsInf(radius, 1) {
			p.discs = append(p.discs, disc{int32(i), ApparentPower, radius})
			p.addRow(row{ApparentPower, i, radius}, 0, term{p.output(i), 0}, term{p.output(i) + 1, 0})
		}
	}
}

func (p *program) addBusLimits() {
	for i := range p.grid.Buses {
		b := &p.grid.Buses[i]
		p.addRange(row{VoltageMin, i, voltageSpan}, b.Vmin, b.Vmax, networkWeight, term{magnitude(i), 1})
		if b.Reference {
			weight := networkWeight
			if p.grid.Islands[b.Island].Reference == i {
				weight = gaugeWeight
			}
			p.pins = append(p.pins, pin{row{referenceRow, i, 0}, []term{{angle(i), 1}}, principal(b.Va), weight})
		}
	}
}

// principal returns the angle that equals a up to whole turns and lies within half a turn of 0.
func principal(a float64) float64 { return math.Remainder(a, 2*math.Pi) }

// phase returns the angle with which a bus of voltage v sets out. It agrees with the pin of a reference bus.
func phase(b *grid.Bus, v complex128) float64 {
	if b.Reference {
		return principal(b.Va) + principal(cmplx.Phase(v)-b.Va)
	}
	return cmplx.Phase(v)
}

func (p *program) addAngleLimits(v []complex128) {
	g := p.grid
	angles := make([]float64, len(v))
	for i := range angles {
		angles[i] = phase(&g.Buses[i], v[i])
	}
	for i := range g.Branches {
		b := &g.Branches[i]
		if b.From == b.To {
			p.addLoopLimits(i)
		} else if (!math.IsInf(b.AngleMin, -1) || !math.IsInf(b.AngleMax, 1)) && !ratingImpliesAngle(g, b) {
			turns := wholeTurns(b, angles[b.From]-angles[b.To])
			p.addRange(row{AngleMin, i, angleSpan}, b.AngleMin+turns, b.AngleMax+turns, networkWeight,
				term{angle(b.From), 1}, term{angle(b.To), -1})
		}
	}
}

// ratingImpliesAngle reports whether a branch within its rating and its buses' voltage limits is always within its angle
// limits. The series current I is at most the rating over Vt, plus the shunt's, and sin d <= |z| |I| / Vt.
func ratingImpliesAngle(g *grid.Grid, b *grid.Branch) bool {
	least := g.Buses[b.To].Vmin
	sine := cmplx.Abs(b.Z) * (b.Rate/(least*least) + cmplx.Abs(b.ShuntTo))
	if !(sine < 0.9) {
		return false
	}
	widest, shift := math.Asin(sine), cmplx.Phase(b.Tap)
	return b.AngleMin <= shift-widest && shift+widest <= b.AngleMax && math.Abs(shift)+widest < math.Pi
}

// wholeTurns returns the multiple of a turn by which a difference of angles exceeds the one that the branch's limits
// speak of: that nearest to a narrow range, or else that within half a turn of the branch's shift or of 0.
func wholeTurns(b *grid.Branch, difference float64) float64 {
	about := func(centre float64) float64 { return 2 * math.Pi * math.Round((difference-centre)/(2*math.Pi)) }
	if b.AngleMax-b.AngleMin <= math.Pi {
		return about((b.AngleMin + b.AngleMax) / 2)
	}
	if turns := about(cmplx.Phase(b.Tap)); difference-turns >= b.AngleMin && difference-turns <= b.AngleMax {
		return turns
	}
	return about(0)
}

// addLoopLimits adds the limits of a branch from a bus to itself. Its flows are constants times v^2, so a rating bounds
// v, in a row whose slope is that of the flow there. Its angle is 0, so an angle limit always holds or never does.
func (p *program) addLoopLimits(branch int) {
	b := &p.grid.Branches[branch]
	from, to := loopFlows(b)
	for side, flow := range [...]complex128{from, to} {
		if size := cmplx.Abs(flow); size > 0 && !math.IsInf(b.Rate, 1) {
			p.addRow(row{RatingFrom + LimitKind(side), branch, b.Rate}, 2*b.Rate, term{magnitude(b.From), 2 * math.Sqrt(size*b.Rate)})
		}
	}
	if turns := wholeTurns(b, 0); b.AngleMin+turns > 0 {
		p.addRow(row{AngleMin, branch, angleSpan}, -b.AngleMin-turns)
	} else if b.AngleMax+turns < 0 {
		p.addRow(row{AngleMax, branch, angleSpan}, b.AngleMax+turns)
	}
}

func (p *program) addUnits(priced bool) {
	for i := range p.grid.Units {
		u, x := &p.grid.Units[i], p.output(i)
		p.jacobian.add(2*u.Bus, x, -1)
		p.jacobian.add(2*u.Bus+1, x+1, -1)
		p.addRange(row{RealMin, i, p.load}, u.Pmin, u.Pmax, outputWeight, term{x, 1})
		p.addRange(row{ReactiveMin, i, p.load}, u.Qmin, u.Qmax, outputWeight, term{x + 1, 1})
		if priced {
			p.addCost(x, &u.CostP)
			p.addCost(x+1, &u.CostQ)
		}
	}
}

func (p *program) addCost(output int, cost *grid.Cost) {
	p.linear[output], p.quadratic[output] = cost.Linear/p.scale, cost.Quadratic/p.scale
	if len(cost.Lines) == 0 {
		return
	}
	e := epigraph{p.variables, output, cost.Lines}
	p.linear, p.quadratic = append(p.linear, 1), append(p.quadratic, 0)
	p.variables++
	p.epigraphs = append(p.epigraphs, e)
	for _, l := range cost.Lines {
		p.addRow(row{helperRow, 0, p.outputSpan(output)}, -l.Intercept/p.scale, term{output, l.Slope / p.scale}, term{e.variable, -1})
	}
}

// addCouplings adds the linear rules between outputs. Two that bound one sum from either side with no room between
// them, as the sides of a capability curve may, become an equation.
func (p *program) addCouplings() {
	p.firstCoupled = len(p.jacobian.at)
	couplings := p.grid.Couplings
	for i := 0; i < len(couplings); i++ {
		c := &couplings[i]
		terms, low, high := p.couplingTerms(c), c.Min, c.Max
		if i+1 < len(couplings) && slices.Equal(c.Terms, couplings[i+1].Terms) {
			if l, h := max(low, couplings[i+1].Min), min(high, couplings[i+1].Max); math.Abs(h-l) < narrowest {
				low, high = l, l
				i++
			}
		}
		if low == high {
			for _, t := range terms {
				p.jacobian.add(p.equations, t.variable, t.coefficient)
			}
			p.constant = append(p.constant, -low)
			p.equations++
			continue
		}
		r := row{Coupling, i, 0}
		for _, t := range terms {
			r.span += math.Abs(t.coefficient) * p.outputSpan(t.variable)
		}
		if !math.IsInf(high, 1) {
			p.addRow(r, high, terms...)
		}
		if !math.IsInf(low, -1) {
			p.addLowerLimit(r, low, terms...)
		}
	}
}

// couplingTerms returns the sum that c bounds, with each variable once.
func (p *program) couplingTerms(c *grid.Coupling) []term {
	var terms []term
	for _, t := range c.Terms {
		for k, coefficient := range [...]float64{t.P, t.Q} {
			variable := p.output(t.Unit) + k
			if at := slices.IndexFunc(terms, func(t term) bool { return t.variable == variable }); at >= 0 {
				terms[at].coefficient += coefficient
			} else if coefficient != 0 {
				terms = append(terms, term{variable, coefficient})
			}
		}
	}
	return terms
}

// coupledEntries returns the range of the Jacobian's entries that belongs to the equation of a coupling.
func (p *program) coupledEntries(equation int32) (from, to int) {
	find := func(row int32) int {
		k, _ := slices.BinarySearchFunc(p.jacobian.at[p.firstCoupled:], row, func(e entry, row int32) int { return int(e.row - row) })
		return p.firstCoupled + k
	}
	return find(equation), find(equation + 1)
}

// outputSpan returns a size for the changes of an output.
func (p *program) outputSpan(output int) float64 {
	u := &p.grid.Units[(output-p.output(0))/2]
	if width := [...]float64{u.Pmax - u.Pmin, u.Qmax - u.Qmin}[output%2]; width >= narrowest {
		return min(width, p.load)
	}
	return p.load / float64(len(p.grid.Units))
}
