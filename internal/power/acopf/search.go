package acopf

// The line search. A trial point is taken if it lowers either the violation or the barrier function f - barrier sum log s,
// as in the filter method of Fletcher and Leyffer (2002). If the longest step fails because the equations curve, it first
// gets a second-order correction.

import "math"

// lineSearch is the part of a run's state that chooses the length of a step.
type lineSearch struct {
	length float64 // of the last step
	worst  float64 // no iterate may have a greater violation
}

// search sets the trial point and reports whether it found one.
func (m *interior) search() bool {
	const shortest = 1e-8
	m.length = m.main.primal
	if m.try(m.main, m.length) {
		return true
	}
	if m.refining = true; m.correct() {
		return true
	}
	for m.length /= 2; m.length > shortest; m.length /= 2 {
		if m.try(m.main, m.length) {
			return true
		}
	}
	return false
}

// correct is the second-order correction: it solves again with the error that the failed trial point showed, and makes the
// result the main direction if its longest step is acceptable.
func (m *interior) correct() bool {
	now, trial, d, length := m.now, m.trial, m.spare, m.length
	for i, v := range now.unmet {
		trial.unmet[i] = v + (trial.unmet[i]-(1-length)*v)/length
	}
	for k, v := range now.residual {
		trial.residual[k] = v + (trial.residual[k]-(1-length)*v)/length
	}
	m.solveFor(d, trial.unmet, trial.residual, true)
	if d.primal >= length/2 && m.try(d, d.primal) {
		m.main, m.spare, m.length = d, m.main, d.primal
		return true
	}
	return false
}

// try sets the trial point and reports whether it is acceptable.
func (m *interior) try(d *direction, length float64) bool {
	now, trial := m.now, m.trial
	for i, x := range now.x {
		trial.x[i] = x + length*d.x[i]
	}
	trial.cost = m.evaluate(trial.x, trial.g, trial.c)
	for k, s := range now.slack {
		trial.slack[k] = s + length*d.slack[k]
	}
	// A curved row with room to spare takes that room as its slack, so that its curvature does not count as a violation.
	takeRoom := func(k int) {
		if room := -trial.c[k]; room > 0.1*trial.slack[k] {
			trial.slack[k] = room
		}
	}
	for k := range 2 * m.ratedLines {
		takeRoom(k)
	}
	for k := range m.curved {
		takeRoom(m.curved[k].row)
	}
	if m.elasticity > 0 {
		for i, e := range now.elastic {
			trial.elastic[i] = e + length*(m.elasticity*(m.y[i]+d.y[i])-e)
		}
	}
	m.measure(trial)
	before, after := now.cost-m.barrier*now.logs, trial.cost-m.barrier*trial.logs
	switch {
	case !(trial.violation <= m.worst) || math.IsNaN(after):
		return false
	case trial.violation <= max((1-1e-5)*now.violation, 10*primalTolerance):
		return true
	default:
		return after <= before-1e-8*now.violation+1e-13*math.Abs(before)
	}
}
