package acopf

import (
	"math"
	"slices"
)

// watch decides when a run is over, and remembers the best feasible iterate in case it goes on and fails.
type watch struct {
	best *snapshot
	idle int // iterations since best last improved much

	violations []float64 // by iteration
	traveled   []float64 // by iteration: the sum of the lengths of the steps so far
}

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
	if m.softness > 0 {
		return w.judgeSoft(m)
	}
	if e.primal <= 1 && e.dual <= dualTolerance && e.gap() <= gapTolerance {
		return optimal
	}
	w.idle++
	if e.primal <= primalAllowance {
		w.remember(m)
	}
	if w.best != nil && w.best.distance <= 1 && w.idle >= 4 || w.stuck(m) {
		return w.settle(m, stalled)
	}
	return running
}

// judgeSoft ends a soft run as soon as the barrier is too small to account for the mismatch that is left.
func (w *watch) judgeSoft(m *interior) outcome {
	e := &m.progress
	if e.primal <= primalAllowance {
		return feasible
	}
	excused := 0.0
	for _, v := range m.now.excused {
		excused += math.Abs(v)
	}
	if e.gap() <= 1e-2 && m.now.violation <= 1e-2*excused && e.dual <= 1e-2*largest(m.y) {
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

// stuck reports whether the last steps together were too short to matter. That is how an infeasible program ends, with
// slacks that are used up and multipliers that grow without bound.
func (w *watch) stuck(m *interior) bool {
	const window = 8
	total := m.length
	n := len(w.traveled)
	if n > 0 {
		total += w.traveled[n-1]
	}
	w.traveled = append(w.traveled, total)
	if m.softness > 0 || m.cautious {
		return n >= 4*window && total-w.traveled[n-4*window] < 0.05
	}
	return n >= window && total-w.traveled[n-window] < 0.05 || largest(m.y) > 1000000000.0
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
