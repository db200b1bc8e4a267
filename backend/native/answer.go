package native

import (
	"github.com/coneflow/coneflow/backend"
)

// This file turns iterates into answers. The functions that look for one kind of answer return nil unless
// backend.Assess would agree with it.

// optimum offers the best iterate once the merit has reached the aim, or has levelled off near it.
func (w *workspace) optimum(watch *monitor) *backend.Answer {
	switch g := &w.path.gauge; {
	case g.merit <= watch.aim && w.plainlyWithin(watch.tolerance):
		return w.answer(&w.records.best.iterate, w.records.best.method, backend.Optimal)
	case g.merit <= watch.aim:
		watch.aim = aimShare * g.merit
	case !watch.levelledOff():
		return nil
	}
	return w.confirmedOptimum()
}

// plainlyWithin reports whether an iterate of small merit meets the tolerance however its rows were scaled. Lowered
// rows and matrix cones are too far from what backend.Assess sees to tell.
func (w *workspace) plainlyWithin(tolerance float64) bool {
	return w.job.rows == nil && w.path.cones.matrices == nil && w.path.gauge.primal <= tolerance*w.path.problem.scaling.leastRow
}

func (w *workspace) confirmedOptimum() *backend.Answer {
	if w.records.best.judged {
		return nil
	}
	w.records.best.judged = true
	return w.job.confirmed(w.answer(&w.records.best.iterate, w.records.best.method, backend.Optimal))
}

// certificate offers the iterate, and then the step that led to it, as a proof of infeasibility or unboundedness.
// Either makes the iterates diverge so that the dual cost passes the primal, which no feasible pair allows.
func (w *workspace) certificate(stepped bool) *backend.Answer {
	g := &w.path.gauge
	claim, excess := backend.Infeasible, (g.dualCost-g.primalCost)/g.size
	switch {
	case excess > 0 && g.primalCost-w.path.problem.offset < -divergedCost*w.path.problem.costUnit && g.dualCost < -g.primalCost:
		claim = backend.Unbounded
	case !(excess > divergedExcess):
		return nil
	}
	if a := w.job.confirmed(w.answer(w.path.view(w.path.u, w.path.z), w.path.method, claim)); a != nil || !stepped {
		return a
	}
	return w.job.confirmed(w.answer(w.path.view(w.path.current.u, w.path.current.z), w.path.method, claim))
}

// sufficientBound offers the iterate once its bound seems to be all that the caller asked for.
func (w *workspace) sufficientBound() *backend.Answer {
	g, opts, unit := &w.path.gauge, &w.job.options, w.path.problem.scaling.cost
	reached := opts.Cutoff != nil && g.bound >= *opts.Cutoff*unit
	near := opts.AbsoluteGap > 0 && g.primalCost+g.worth-g.bound <= opts.AbsoluteGap*unit
	if !reached && !near {
		return nil
	}
	return w.job.confirmed(w.answer(w.path.view(w.path.u, w.path.z), w.path.method, backend.Sufficient))
}

// unsettledAnswer returns the best iterate, with the multipliers of the best bound.
func (w *workspace) unsettledAnswer(claim backend.Status) *backend.Answer {
	if w.records.best.method == nil {
		return &backend.Answer{Claim: backend.Failed, Iterations: w.job.iterations}
	}
	a := w.answer(&w.records.best.iterate, w.records.best.method, claim)
	if w.records.strongest.score < w.records.bestBoundScore {
		a.BoundZ = w.answer(&w.records.strongest.iterate, w.records.strongest.method, claim).Z
	}
	return a
}

// answer returns an iterate in the terms of the caller's problem.
func (w *workspace) answer(it *iterate, m *method, claim backend.Status) *backend.Answer {
	a := &backend.Answer{Claim: claim, Iterations: w.job.iterations, Settings: m.name}
	a.X, a.Z = w.job.restore(w.path.problem.unscale(it))
	return a
}
