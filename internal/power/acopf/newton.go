package acopf

// The direction of a step. The predictor (Mehrotra, "On the implementation of a primal-dual interior point method", 1992)
// aims every product s z at 0; how far it gets sets the barrier, and its second-order term corrects the step that is
// taken. Both share one factorization, whose H is regularised until the matrix has the inertia of a minimum, so that the
// step leads down and not to a saddle.

import "math"

// direction is a step with that of the slacks, and the longest lengths that keep slacks and multipliers positive.
type direction struct {
	step
	slack        []float64
	primal, dual float64
}

// newton is the part of a run's state that finds directions.
type newton struct {
	main, spare   *direction
	barrier       float64
	refining      bool      // a step fell short of what it promised, so directions are refined from then on
	lastPrimalReg float64   // the last one that was more than leastPrimalReg
	corrections   int       // iterations that needed one
	target        []float64 // by limit: the product s z that the step aims at
	inverseZ      []float64 // by limit
	ry, rz        []float64
}

func (p *program) newNewton() newton {
	return newton{
		main:   &direction{step: p.newStep(), slack: make([]float64, p.limits)},
		spare:  &direction{step: p.newStep(), slack: make([]float64, p.limits)},
		target: make([]float64, p.limits), inverseZ: make([]float64, p.limits),
		ry: make([]float64, p.equations), rz: make([]float64, len(p.rows)),
	}
}

const (
	// The least regularisations keep a pivot from being exactly 0, and are too small to slow the last steps.
	leastPrimalReg, leastDualReg = 1e-10, 1e-13
	// With more of them than this, a step would no longer move the point, or meet the equations to their tolerance.
	mostPrimalReg, mostDualReg = 1e14, 1e-8
	// firstPrimalReg and the factors by which it grows and shrinks follow algorithm IC of Waechter and Biegler. The first
	// growth is slower than theirs, as too large a value costs more iterations here than a factorization does.
	firstPrimalReg, firstGrowth, growth, shrinkage = 1e-4, 30, 8, 3
	// stiffest bounds w |gradient|^2 for a row of several variables. Its product with itself has rank 1, and rounding
	// would leave nothing of the H that it is added to. The bound acts as a proximal term on the row's multiplier.
	stiffest = 1e15
)

// factorize reports whether it found a regularisation that gives the right inertia.
func (m *interior) factorize() bool {
	for k, s := range m.now.slack {
		m.inverseZ[k] = 1 / m.z[k]
		m.weight[k] = m.z[k] / s
		if m.weight[k] > 1 && (k < len(m.onLines) || k >= m.firstOther()) {
			m.weight[k] /= 1 + m.weight[k]*m.squaredSlope(k)/stiffest
		}
	}
	m.differentiateTwice(m.now.x, m.now.c, m.y, m.z)
	m.primalReg, m.dualReg = leastPrimalReg, max(leastDualReg, m.dualReg/10)
	for {
		switch excess := m.factor(); {
		case excess == 0:
			if m.primalReg > leastPrimalReg {
				m.lastPrimalReg = m.primalReg
				m.corrections++
			}
			return true
		case excess < 0 && m.dualReg < mostDualReg:
			m.dualReg *= 1000
		case m.primalReg > mostPrimalReg:
			return false
		case m.primalReg > leastPrimalReg && m.lastPrimalReg == 0:
			m.primalReg *= firstGrowth
		case m.primalReg > leastPrimalReg:
			m.primalReg *= growth
		case m.lastPrimalReg == 0:
			m.primalReg = firstPrimalReg
		default:
			m.primalReg = max(m.lastPrimalReg/shrinkage, 10*leastPrimalReg)
		}
	}
}

// solveFor sets d to the Newton direction that removes the given residuals and takes the products to their targets.
func (m *interior) solveFor(d *direction, unmet, residual []float64, refined bool) {
	slack, e := m.now.slack, &m.progress
	for k, s := range slack {
		m.rz[k] = residual[k] + m.target[k]*m.inverseZ[k] - s
	}
	copy(m.rz[m.limits:], residual[m.limits:])
	if m.elasticity > 0 {
		copy(m.ry, unmet)
		for i, elastic := range m.now.elastic {
			m.ry[i] += elastic - m.elasticity*m.y[i]
		}
		unmet = m.ry
	}
	m.solve(&d.step, m.gradient, unmet, m.rz)
	if refined && m.refining {
		m.refine(&d.step, m.gradient, unmet, max(1e-8, 1e-3*e.dual), max(1e-2, 1e-4*e.primal)*primalTolerance)
	}
	primal, dual := math.SmallestNonzeroFloat64, math.SmallestNonzeroFloat64 // the largest relative falls
	for k, s := range slack {
		relative := d.z[k] * m.inverseZ[k]
		ds := m.target[k]*m.inverseZ[k] - s - s*relative
		d.slack[k] = ds
		if -ds > primal*s {
			primal = -ds / s
		}
		if -relative > dual {
			dual = -relative
		}
	}
	fraction := clamp(1-e.gap(), 0.99, 1-1e-5)
	d.primal, d.dual = min(1, fraction/primal), min(1, fraction/dual)
}

// chooseDirection sets the barrier and the main direction.
func (m *interior) chooseDirection() {
	now, e, limits := m.now, &m.progress, float64(m.limits)
	least := gapTolerance / 5 * e.size / limits
	if m.strategy == monotone {
		if m.length > 0.9 && now.violation <= 10*m.barrier*limits {
			m.barrier = max(m.barrier/5, least)
		}
		fill(m.target, m.barrier)
		m.solveFor(m.main, now.unmet, now.residual, true)
		return
	}
	predictor := m.spare
	clear(m.target)
	m.solveFor(predictor, now.unmet, now.residual, false)
	reached := 0.0
	for k, s := range now.slack {
		reached += (s + predictor.primal*predictor.slack[k]) * (m.z[k] + predictor.dual*predictor.z[k])
	}
	ratio := min(1, reached/e.products)
	m.barrier = max(ratio*ratio*e.products, min(e.products, 0.01*now.violation)) / limits
	if m.primalReg > leastPrimalReg { // with a small barrier, the way down from a saddle would creep along the limits
		m.barrier = max(m.barrier, 0.5*e.products/limits)
	}
	m.barrier = max(m.barrier, least)
	trust := min(predictor.primal, predictor.dual)
	for k := range m.target {
		m.target[k] = m.barrier - trust*predictor.slack[k]*predictor.z[k]
	}
	m.solveFor(m.main, now.unmet, now.residual, true)
	if min(m.main.primal, m.main.dual) < 0.5*trust {
		fill(m.target, m.barrier)
		m.solveFor(m.main, now.unmet, now.residual, true)
	}
}
