package acopf

// A primal-dual interior-point method. Each limit gets a slack s > 0 and a multiplier z > 0, and Newton's method follows
//
//	grad f + J'y + C'z = 0        g = elasticity y        c + s = 0        s z = barrier
//
// as the barrier falls to 0. With an elasticity of 0 that is the program. With a positive one and no cost it minimises the
// sum of the squares of the buses' mismatches within the limits, which finds a feasible point or shows what prevents one.

import (
	"context"
	"math"

	"github.com/coneflow/coneflow/internal/power/grid"
)

// iterate is a primal point with the program's values there.
type iterate struct {
	x, slack []float64
	elastic  []float64 // by balance: the mismatch that elasticity allows, which tends to elasticity y
	g, c     []float64
	cost     float64
	// unmet is g less what is elastic, residual is c plus the slacks, and violation is the sum of the sizes of both.
	unmet, residual []float64
	violation       float64
	logs            float64 // sum of the logarithms of the slacks
}

func (p *program) newIterate() *iterate {
	return &iterate{
		x: make([]float64, p.variables), slack: make([]float64, p.limits), elastic: make([]float64, p.balances()),
		g: make([]float64, p.equations), c: make([]float64, len(p.rows)),
		unmet: make([]float64, p.equations), residual: make([]float64, len(p.rows)),
	}
}

// outcome tells how a run ended.
type outcome int

const (
	running    outcome = iota
	optimal            // a local optimum
	feasible           // a restoration met the equations and limits
	infeasible         // a restoration reached a local minimum of the mismatches that is not 0
	stalled            // the iterates get nowhere
	singular           // no regularisation gives the inertia of a minimum
	noDescent          // the line search found no step
	exhausted          // the iterations ran out
)

// progress measures an iterate against the conditions above.
type progress struct {
	primal   float64 // the largest violation of an equation or a limit, as a multiple of its tolerance
	dual     float64 // the largest entry of the gradient of the Lagrangian, scaled
	products float64 // the sum of s z, by which the cost may still fall
	size     float64 // of the cost
	price    float64 // the largest multiplier of an equation
}

func (e *progress) gap() float64 { return e.products / e.size }

// interior is the state of a run.
type interior struct {
	*system
	now, trial *iterate
	y, z       []float64
	gradient   []float64 // of the Lagrangian
	progress   progress
	iterations int

	offset    float64   // the cost that f leaves out
	dualScale []float64 // by variable
	strategy  strategy
	dearest   float64 // the largest marginal cost in f, or 1

	newton
	lineSearch
}

// The tolerances of an optimum. The primal one is in per unit, and a hundredth of what verification allows.
const (
	primalTolerance = 1e-8
	dualTolerance   = 1e-6
	gapTolerance    = 1e-8
	// A run that gains no more has an optimum still if it is within these multiples of the tolerances.
	primalAllowance, dualAllowance, gapAllowance = 30, 1000, 300
)

func newInterior(p *program) *interior {
	m := &interior{
		system: newSystem(p), now: p.newIterate(), trial: p.newIterate(), newton: p.newNewton(),
		y: make([]float64, p.equations), z: make([]float64, len(p.rows)), gradient: make([]float64, p.variables),
		dualScale: make([]float64, p.variables),
	}
	fill(m.dualScale, 1)
	for i := range p.balances() {
		m.dualScale[i] = 1 / math.Sqrt(max(1, p.nodes[i/2].stiffness))
	}
	return m
}

// begin sets out from an aligned point. Every slack starts at no less than the share push of its row's span, and the
// products s z add up to weight times the load, which at a price of 1 is about the cost.
func (m *interior) begin(start grid.Point, how strategy) {
	now, push, weight := m.now, 0.1, 1.0
	switch m.strategy = how; how {
	case warm:
		push, weight = 1e-6, 1e-2
	case restoration:
		m.elasticity, weight = m.load/float64(len(m.problem.Buses)), 0.1
	case warmRestoration:
		m.elasticity, push, weight = m.load/float64(len(m.problem.Buses)), 1e-3, 1e-7
	default:
	}
	m.place(now.x, start)
	now.cost = m.evaluate(now.x, now.g, now.c)
	m.barrier = weight * m.load / float64(m.limits)
	for k := range now.slack {
		now.slack[k] = max(math.Abs(now.c[k]), push*m.rows[k].span, 1e-12)
		m.z[k] = m.barrier / now.slack[k]
	}
	if !how.restores() {
		m.offset = m.problem.Cost(m.point(now.x))/m.scale - now.cost
		for i := range m.problem.Buses {
			m.y[2*i] = 1
		}
		m.dearest = max(1, dearestPrice(m.problem.Grid, start.S)/m.scale)
	}
	m.measure(now)
	m.worst = 1e4 * max(now.violation, 1e-2*m.load)
}

// measure completes an iterate whose values are known.
func (m *interior) measure(at *iterate) {
	copy(at.unmet, at.g)
	if m.elasticity > 0 {
		at.cost = 0
		for i, e := range at.elastic {
			at.unmet[i] -= e
			at.cost += e * e / (2 * m.elasticity)
		}
	}
	sum := 0.0
	for _, v := range at.unmet {
		sum += math.Abs(v)
	}
	product, exponent := 1.0, 0
	for k, s := range at.slack {
		at.residual[k] = at.c[k] + s
		sum += math.Abs(at.residual[k])
		if product *= s; k%8 == 7 {
			fraction, e := math.Frexp(product)
			product, exponent = fraction, exponent+e
		}
	}
	for k := m.limits; k < len(at.c); k++ {
		at.residual[k] = at.c[k]
		sum += math.Abs(at.c[k])
	}
	at.violation, at.logs = sum, math.Log(product)+float64(exponent)*math.Ln2
}

// assess differentiates at the present iterate and measures its progress.
func (m *interior) assess() {
	now := m.now
	m.differentiate(now.x, now.c)
	m.setGradient(m.gradient, now.x, m.y, m.z)
	e := progress{
		primal: m.infeasibility(now), dual: largestScaled(m.gradient, m.dualScale), price: largest(m.y),
	}
	unit := 1.0
	if m.elasticity == 0 { // a dear unit that ends up idle leaves all prices far below the scale
		unit = clamp(100*e.price, 1e-7, 1)
	}
	e.size = max(math.Abs(now.cost+m.offset), 1e-4*m.load*unit)
	e.dual /= max(unit, e.price/100)
	if m.elasticity > 0 {
		e.size = max(now.cost, primalTolerance*primalTolerance/m.elasticity)
	}
	for k, s := range now.slack {
		e.products += s * m.z[k]
	}
	m.refining = m.refining || m.progress.gap() <= gapTolerance
	m.progress = e
}

// run iterates until it has an outcome. The error is the context's.
func (m *interior) run(ctx context.Context, most int) (outcome, error) {
	var watch watch
	for ; ; m.iterations++ {
		if err := ctx.Err(); err != nil {
			return running, err
		}
		m.assess()
		if o := watch.judge(m); o != running {
			return o, nil
		}
		if m.iterations >= most {
			return watch.settle(m, exhausted), nil
		}
		if !m.factorize() {
			return watch.settle(m, singular), nil
		}
		m.chooseDirection()
		if !m.search() {
			return watch.settle(m, noDescent), nil
		}
		m.advance()
	}
}

// advance moves to the trial point, and the multipliers along their direction.
func (m *interior) advance() {
	d := m.main
	m.now, m.trial = m.trial, m.now
	for i, v := range d.y {
		m.y[i] += d.dual * v
	}
	for k, v := range d.z {
		m.z[k] += d.dual * v
	}
}
