package acopf

// The AC problem as a nonlinear program:
//
//	minimise f(x)   subject to   g(x) = 0,   c(x) <= 0 for the limits,   c(x) = 0 for the pins.
//
// x holds the angle and magnitude of each bus, the two outputs of each unit, and then the values of wide rows
// and the epigraph variables of piecewise-linear costs. g holds the real and reactive balance of each bus, as load less
// supply so that its multipliers are prices, and then the couplings that are equations. A pin is a limit of zero width or
// a reference angle.

import (
	"math"
	"math/cmplx"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
)

// program is the structure of the problem, and its derivatives at the point last evaluated.
type program struct {
	problem              *problem.Problem
	variables, equations int
	load                 float64 // the size of the powers: see totalLoad
	threads              int     // for the factorization
	objective

	nodes       []node
	lines       []line
	branchLines int        // those that come first, and are branches
	couplings   []coupling // the equations after the balances
	values      []valueVariable
	loads       []float64 // by equation: its constant term
	primalScale []float64 // by equation: the inverse of its tolerance

	rowSet
	ratedLines int // each has two discs, which are the first of the rows
	curved     []curved
	pins       []pin // the last of the rows

	unitCurvature []symmetric
	slots         []int // see slot
}

// objective is f(x): the sum of (quadratic x + linear) x, of the terms of higher degree, and of the costs of voltages and
// flows. The problem's cost is scale times f, plus a constant.
type objective struct {
	linear, quadratic []float64
	higher            []polynomial
	ofNetwork         expression
	scale             float64
	epigraphs         []epigraph
}

// polynomial is a function of one output, with its two derivatives.
type polynomial struct {
	output               int
	value, slope, second grid.Polynomial
}

// epigraph is a variable that lies above the lines of the cost of an output.
type epigraph struct {
	variable, output int
	lines            []grid.Line
}

func angle(bus int) int     { return 2 * bus }
func magnitude(bus int) int { return 2*bus + 1 }

// output returns the variable of a unit's real output. The next is its reactive output.
func (p *program) output(unit int) int { return 2 * (len(p.problem.Buses) + unit) }

// balances returns the number of equations that are balances, which is also that of the variables of the voltages.
func (p *program) balances() int { return 2 * len(p.problem.Buses) }

// newProgram states a problem, with costs divided by scale. The voltages v settle which turn each angle limit
// refers to. A scale of 0 leaves the costs out.
func newProgram(stated *problem.Problem, v []complex128, scale float64) *program {
	g := stated.Grid
	n := 2 * (len(g.Buses) + len(g.Units))
	p := &program{
		problem: stated, variables: n, equations: 2 * len(g.Buses), load: totalLoad(g), unitCurvature: make([]symmetric, len(g.Units)),
		objective: objective{linear: make([]float64, n), quadratic: make([]float64, n), scale: scale},
	}
	p.addNetwork()
	p.addLimits(v)
	if scale > 0 {
		for i := range g.Units {
			p.addCost(p.output(i), &g.Units[i].CostP)
			p.addCost(p.output(i)+1, &g.Units[i].CostQ)
		}
		p.ofNetwork = p.newExpression(stated.Costs, 1/scale)
	}
	p.limits = len(p.rows)
	for _, pin := range p.pins {
		p.addOther(pin.row, pin.value, pin.terms...)
	}
	p.setTolerances()
	return p
}

func (p *program) addNetwork() {
	g := p.problem
	p.nodes, p.lines, p.loads = make([]node, len(g.Buses)), make([]line, 0, len(g.Branches)), make([]float64, p.equations)
	for i := range g.Buses {
		b := &g.Buses[i]
		p.nodes[i].shunt, p.loads[2*i], p.loads[2*i+1] = cmplx.Conj(b.Shunt), real(b.Load), imag(b.Load)
	}
	for i := range g.Branches {
		b := &g.Branches[i]
		if b.From == b.To {
			flows := loopFlows(b)
			p.nodes[b.From].shunt += flows[0] + flows[1]
			continue
		}
		l := line{
			branch: int32(i), from: int32(angle(b.From)), to: int32(angle(b.To)), inverseRatio: 1, rate: b.Rate,
			series: scaled(b.Z, 1/arith.Dot(b.Z, b.Z)), shuntFrom: cmplx.Conj(b.ShuntFrom), shuntTo: cmplx.Conj(b.ShuntTo),
		}
		if b.Tap != 1 {
			l.inverseRatio, l.shift = 1/cmplx.Abs(b.Tap), cmplx.Phase(b.Tap)
		}
		p.lines = append(p.lines, l)
		size := math.Sqrt(arith.Dot(l.series, l.series))
		p.nodes[b.From].stiffness += size
		p.nodes[b.To].stiffness += size
	}
	p.branchLines = len(p.lines)
}

// loopFlows returns the flows of a branch from a bus to itself at 1 p.u.
func loopFlows(b *grid.Branch) (flows [2]complex128) {
	loop := *b
	loop.From, loop.To = 0, 0
	flows[0], flows[1] = loop.Flows([]complex128{1})
	return flows
}

// addVariable adds one with the given cost, and returns it.
func (p *program) addVariable(cost float64) int {
	p.linear, p.quadratic = append(p.linear, cost), append(p.quadratic, 0)
	p.variables++
	return p.variables - 1
}

func (p *program) addCost(output int, cost *grid.Cost) {
	p.linear[output], p.quadratic[output] = cost.Linear/p.scale, cost.Quadratic/p.scale
	if cost.Higher != nil {
		value := cost.Scaled(1/p.scale, 1).Higher
		p.higher = append(p.higher, polynomial{output, value, value.Derivative(), value.Derivative().Derivative()})
	}
	if len(cost.Lines) == 0 {
		return
	}
	e := epigraph{p.addVariable(1), output, cost.Lines}
	p.epigraphs = append(p.epigraphs, e)
	for _, l := range cost.Lines {
		p.addOther(row{problem.None, p.outputSpan(output), 1}, -l.Intercept/p.scale, term{output, l.Slope / p.scale}, term{e.variable, -1})
	}
}

// setTolerances tightens the tolerance for a network that is small for its base, and eases it beside a tiny impedance.
func (p *program) setTolerances() {
	const roundingNoise = 1e-15 // the mismatch that the last digits of the voltages cause, per unit of admittance
	tolerance := primalTolerance * clamp(p.load, 1e-2, 1)
	p.primalScale = make([]float64, p.equations)
	fill(p.primalScale, 1/tolerance)
	for i := range p.balances() {
		p.primalScale[i] = 1 / clamp(roundingNoise*p.nodes[i/2].stiffness, tolerance, 3*primalTolerance)
	}
}

// infeasibility returns the largest violation of an equation or a row, as a multiple of its tolerance.
func (p *program) infeasibility(at *iterate) float64 {
	worst := largest(at.c[p.limits:])
	for _, c := range at.c[:p.limits] {
		if c > worst {
			worst = c
		}
	}
	return max(worst/primalTolerance, largestScaled(at.g, p.primalScale))
}
