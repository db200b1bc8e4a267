package acopf

import (
	"math"
	"slices"
)

// watch decides when a run is over, and remembers the best feasible iterate in case it goes on and fails.
type watch struct {
	best *snapshot
	idle int // iterations since best last improved much

	traveled []float64 // by iteration: the sum of the lengths of the steps so far
	least    float64   // the smallest error so far
	since    int       // iterations since it was reached
}

// largestOutput is the size of an output, in per unit, whose rounding alone could break a balance.
const largestOutput = 1e7

// snapshot is a feasible iterate.
type snapshot struct {
	x, y, z, slack []float64
	// distance is the larger of the dual error and the gap, as a multiple of what is allowed in an optimum.
	distance float64
}

func (w *watch) judge(m *interior) outcome {
	e := &m.progress
	if math.IsNaN(e.primal + e.dual + e.products) {
		return w.settle(m, stalled)
	}
	if m.elasticity > 0 {
		return w.judgeRestoration(m)
	}
	if e.primal <= 1 && e.dual <= dualTolerance && e.gap() <= gapTolerance {
		return optimal
	}
	w.idle++
	if e.primal <= primalAllowance && largest(m.now.x) <= largestOutput {
		w.remember(m)
	}
	if w.best != nil && w.best.distance <= 1 && w.idle >= 4 || w.stuck(m) {
		return w.settle(m, stalled)
	}
	return running
}

// judgeRestoration ends a restoration as soon as the barrier is too small to account for the mismatch that is left.
func (w *watch) judgeRestoration(m *interior) outcome {
	e := &m.progress
	if e.primal <= primalAllowance {
		return feasible
	}
	elastic := 0.0
	for _, v := range m.now.elastic {
		elastic += math.Abs(v)
	}
	if e.gap() <= 1e-2 && m.now.violation <= 1e-2*elastic && e.dual <= 1e-2*e.price {
		return infeasible
	}
	if w.stuck(m) {
		return stalled
	}
	return running
}

func (w *watch) remember(m *interior) {
	e := &m.progress
	distance := max(e.dual/(dualAllowance*dualTolerance), e.gap()/(gapAllowance*gapTolerance))
	if w.best != nil && distance >= w.best.distance {
		return
	}
	if w.best == nil || distance < w.best.distance/2 {
		w.idle = 0
	}
	w.best = &snapshot{slices.Clone(m.now.x), slices.Clone(m.y), slices.Clone(m.z), slices.Clone(m.now.slack), distance}
}

// stuck reports whether the run is getting nowhere. That is how an infeasible program ends: its slacks are used up, so
// that the steps are short, and its prices grow without bound. An impatient run takes the first signs of that as enough.
func (w *watch) stuck(m *interior) bool {
	e, window, patience, highest := &m.progress, 8, 25, 1e5*m.dearest
	if m.strategy != impatient {
		window, patience, highest = 4*window, 2*patience, 1e4*highest
	}
	if !m.strategy.restores() && e.price > highest {
		return true
	}
	total, n := m.length, len(w.traveled)
	if n > 0 {
		total += w.traveled[n-1]
	}
	w.traveled = append(w.traveled, total)
	if w.since++; n == 0 || m.now.violation+e.products < 0.9*w.least {
		w.least, w.since = m.now.violation+e.products, 0
	}
	return w.since > patience || n >= window && total-w.traveled[n-window] < 0.05
}

// settle ends a run that did not converge. It goes back to the best feasible iterate, if there was one.
func (w *watch) settle(m *interior, otherwise outcome) outcome {
	if w.best == nil {
		return otherwise
	}
	m.now.x, m.y, m.z, m.now.slack = w.best.x, w.best.y, w.best.z, w.best.slack
	m.now.cost = m.evaluate(m.now.x, m.now.g, m.now.c)
	if w.best.distance <= 1 {
		return optimal
	}
	return feasible
}
