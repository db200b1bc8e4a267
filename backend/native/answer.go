package native

import (
	"math"

	"github.com/coneflow/coneflow/backend"
)

// This file turns iterates into answers. The functions that look for one kind of answer return nil unless
// backend.Assess would agree with it.

// optimum offers the best iterate once the merit has reached the aim, or has levelled off near it.
func (w *workspace) optimum(watch *monitor) *backend.Answer {
	switch g := &w.path.gauge; {
	case g.merit <= watch.aim && w.plainlyWithin(watch.tolerance):
		a := w.answer(&w.records.best.iterate, w.records.best.method, backend.Optimal)
		if allowance(w.job.source, a.Z)*w.path.problem.scaling.cost <= watch.tolerance/2*g.size {
			return a
		}
		watch.aim = aimShare * g.merit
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
	a := w.job.confirmed(w.answer(&w.records.best.iterate, w.records.best.method, backend.Optimal))
	if a == nil { // the merit has missed something, so another iterate within the tolerance deserves its turn
		w.records.best.score = max(w.records.best.score, w.job.options.EffectiveTolerance()/2)
	}
	return a
}

// allowance returns what the rounding of the rows takes from the bound of some multipliers, which the merit leaves out. It
// matters where there is no interior: the multipliers then grow without need, and those of another method may be smaller.
func allowance(p *backend.Problem, z []float64) (sum float64) {
	for i, rounding := range p.Rounding {
		sum += rounding * math.Abs(z[i])
	}
	return sum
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

// contradiction looks for a sum of the equations that reads 0 = 1. The iterates hold such a sum only as accurately as the
// regularization allows, which proves too little where the box is open. It is an eigenvector of the regularized system, with
// the least eigenvalue, so inverse iteration from the residual finds it to the last digits.
func (w *workspace) contradiction() *backend.Answer {
	const rounds = 3 // an odd number, since that eigenvalue is negative
	p := w.path
	if p.problem.source.Cones.Zero == 0 || w.job.exhausted() || !p.start(&dampedMethod) {
		return nil
	}
	p.begin(&dampedMethod)
	if p.measure(); !p.newton.factorize(&dampedMethod) {
		return nil
	}
	y := p.trial.u
	keepEquations := func(of []float64) {
		copy(y, of)
		for _, at := range p.problem.position[:len(p.problem.source.C)] {
			y[at] = 0
		}
	}
	keepEquations(p.e)
	for range rounds {
		p.newton.factor.Solve(y)
		keepEquations(y)
	}
	clear(p.trial.z)
	return w.job.confirmed(w.answer(p.view(y, p.trial.z), p.method, backend.Infeasible))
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
