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

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
)

// program is the structure of the problem, and its derivatives at the point last evaluated.
type program struct {
	grid                 *grid.Grid
	variables, equations int
	load                 float64 // the size of the powers: see totalLoad

	// f(x) is the sum of (quadratic x + linear) x. The grid's cost is scale times f, plus a constant.
	linear, quadratic []float64
	scale             float64
	epigraphs         []epigraph

	nodes       []node
	lines       []line
	ties        [][]term  // the gradients of the equations after the balances
	loads       []float64 // by equation: its constant term
	primalScale []float64 // by equation: the inverse of its tolerance

	rowSet
	ratedLines int       // each has two discs, which are the first of the rows
	unitDiscs  []int     // the units of the first of the other rows
	pinWeights []float64 // with which the pins enter the condensed matrix
	pins       []pin     // until they are appended to the rows

	unitCurvature []symmetric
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

// balances returns the number of equations that are balances, which is also that of the variables of the voltages.
func (p *program) balances() int { return 2 * len(p.grid.Buses) }

// newProgram states the problem of g, with costs divided by scale. The voltages v settle which turn each angle limit
// refers to. A scale of 0 leaves the costs out.
func newProgram(g *grid.Grid, v []complex128, scale float64) *program {
	n := 2 * (len(g.Buses) + len(g.Units))
	p := &program{
		grid: g, variables: n, equations: 2 * len(g.Buses), scale: scale, load: totalLoad(g),
		linear: make([]float64, n), quadratic: make([]float64, n), unitCurvature: make([]symmetric, len(g.Units)),
	}
	p.addNetwork()
	p.addLimits(v)
	if scale > 0 {
		for i := range g.Units {
			p.addCost(p.output(i), &g.Units[i].CostP)
			p.addCost(p.output(i)+1, &g.Units[i].CostQ)
		}
	}
	p.limits = len(p.rows)
	for _, pin := range p.pins {
		p.addOther(pin.row, pin.value, pin.terms...)
		p.pinWeights = append(p.pinWeights, pin.weight)
	}
	p.setTolerances()
	return p
}

func (p *program) addNetwork() {
	g := p.grid
	p.nodes, p.lines, p.loads = make([]node, len(g.Buses)), make([]line, 0, len(g.Branches)), make([]float64, p.equations)
	for i := range g.Buses {
		b := &g.Buses[i]
		p.nodes[i].shunt, p.loads[2*i], p.loads[2*i+1] = cmplx.Conj(b.Shunt), real(b.Load), imag(b.Load)
	}
	for i := range g.Branches {
		b := &g.Branches[i]
		if b.From == b.To {
			from, to := loopFlows(b)
			p.nodes[b.From].shunt += from + to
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
}

// loopFlows returns the flows of a branch from a bus to itself at 1 p.u.
func loopFlows(b *grid.Branch) (from, to complex128) {
	loop := *b
	loop.From, loop.To = 0, 0
	return loop.Flows([]complex128{1})
}

func (p *program) addCost(output int, cost *grid.Cost) {
	p.linear[output], p.quadratic[output] = cost.Linear/p.scale, cost.Quadratic/p.scale
	if len(cost.Lines) == 0 {
		return
	}
	e := epigraph{p.variables, output, cost.Lines}
	p.linear, p.quadratic, p.epigraphs = append(p.linear, 1), append(p.quadratic, 0), append(p.epigraphs, e)
	p.variables++
	for _, l := range cost.Lines {
		p.addOther(row{epigraphRow, 0, p.outputSpan(output)}, -l.Intercept/p.scale, term{output, l.Slope / p.scale}, term{e.variable, -1})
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
