package acopf

// The direction of a step. Mehrotra's predictor aims every product s z at 0; how far it gets sets the barrier, and its
// second-order term corrects the step that is taken. Both share one factorization, whose H is shifted until the matrix
// has the inertia of a minimum, so that the step leads down and not to a saddle.

import "math"

// direction is a step with that of the slacks, and the longest lengths that keep slacks and multipliers positive.
type direction struct {
	step
	slack        []float64
	primal, dual float64
}

// newton is the part of a run's state that finds directions.
type newton struct {
	main, spare *direction
	barrier     float64
	doubtful    bool      // a step fell short of what it promised, so directions are refined from then on
	lastShift   float64   // the last one that was more than leastShift
	shifts      int       // iterations that needed one
	target      []float64 // by limit: the product s z that the step aims at
	inverseZ    []float64 // by limit
	ry, rz      []float64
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
	leastShift = 1e-10
	leastGive  = 1e-13
	// stiffest bounds w |gradient|^2 for a row of several variables. Its product with itself has rank 1, and rounding
	// would leave nothing of the H that it is added to. The bound acts as a proximal term on the row's multiplier.
	stiffest = 1e15
)

// factorize reports whether it found a shift that gives the right inertia.
func (m *interior) factorize() bool {
	for k, s := range m.now.slack {
		m.inverseZ[k] = 1 / m.z[k]
		m.weight[k] = m.z[k] / s
		if m.weight[k] > 1 && (k < len(m.onLines) || k >= m.firstOther()) {
			m.weight[k] /= 1 + m.weight[k]*m.squaredSlope(k)/stiffest
		}
	}
	m.differentiateTwice(m.now.x, m.now.c, m.y, m.z)
	m.shift, m.give = leastShift, max(leastGive, m.give/10)
	for {
		switch excess := m.factor(); {
		case excess == 0:
			if m.shift > leastShift {
				m.lastShift = m.shift
				m.shifts++
			}
			return true
		case excess < 0 && m.give < 1e-8:
			m.give *= 1000
		case m.shift > 1e14:
			return false
		case m.shift > leastShift && m.lastShift == 0:
			m.shift *= 30
		case m.shift > leastShift:
			m.shift *= 8
		case m.lastShift == 0:
			m.shift = 1e-4
		default:
			m.shift = max(m.lastShift/3, 10*leastShift)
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
	if m.softness > 0 {
		copy(m.ry, unmet)
		for i, excused := range m.now.excused {
			m.ry[i] += excused - m.softness*m.y[i]
		}
		unmet = m.ry
	}
	m.solve(&d.step, m.gradient, unmet, m.rz)
	if refined && m.doubtful {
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
	if m.manner == cautious {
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
	if m.shift > leastShift { // with a small barrier, the way down from a saddle would creep along the limits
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
