package native

import (
	"math"

	"github.com/coneflow/coneflow/backend"
)

// This file turns iterates into answers. The functions that look for one kind of answer return nil unless
// backend.Assess would agree with it.

// record is the iterate with the lowest score so far, without its s.
type record struct {
	iterate
	score  float64
	method *method // nil if there is no iterate
	judged bool    // it has been offered as the optimum
}

func (r *record) forget() { r.score, r.method, r.judged = math.Inf(1), nil, false }

func (r *record) offer(it *iterate, score float64, m *method) {
	if score < r.score {
		r.score, r.method, r.judged = score, m, false
		copy(r.u, it.u)
		copy(r.z, it.z)
	}
}

func (w *workspace) keepRecords() {
	g := &w.gauge
	// While both improve, the best iterate is the strongest too. It is copied only when they part.
	if g.merit < w.best.score && -g.bound >= w.bestBoundScore {
		w.strongest.offer(&w.best.iterate, w.bestBoundScore, w.best.method)
	}
	if g.merit < w.best.score {
		w.best.offer(&w.iterate, g.merit, w.method)
		w.bestBoundScore = -g.bound
	} else {
		w.strongest.offer(&w.iterate, -g.bound, w.method)
	}
}

// optimum offers the best iterate once the merit has reached the aim, or has levelled off near it.
func (w *workspace) optimum(watch *monitor) *backend.Answer {
	switch g := &w.gauge; {
	case g.merit <= watch.aim && w.plainlyWithin(watch.tolerance):
		return w.answer(&w.best.iterate, w.best.method, backend.Optimal)
	case g.merit <= watch.aim:
		watch.aim = aimShare * g.merit
	case !watch.levelledOff():
		return nil
	}
	return w.confirmedOptimum()
}

func (w *workspace) confirmedOptimum() *backend.Answer {
	if w.best.judged {
		return nil
	}
	w.best.judged = true
	return w.job.confirmed(w.answer(&w.best.iterate, w.best.method, backend.Optimal))
}

// certificate offers the iterate, and then the step that led to it, as a proof of infeasibility or unboundedness.
// Either makes the iterates diverge so that the dual cost passes the primal, which no feasible pair allows.
func (w *workspace) certificate(stepped bool) *backend.Answer {
	g := &w.gauge
	claim, excess := backend.Infeasible, (g.dualCost-g.primalCost)/g.size
	switch {
	case excess > 0 && g.primalCost-w.offset < -divergedCost*w.costUnit && g.dualCost < -g.primalCost:
		claim = backend.Unbounded
	case !(excess > divergedExcess):
		return nil
	}
	if a := w.job.confirmed(w.answer(&w.iterate, w.method, claim)); a != nil || !stepped {
		return a
	}
	return w.job.confirmed(w.answer(&iterate{u: w.current.u, z: w.target}, w.method, claim))
}

// sufficientBound offers the iterate once its bound seems to be all that the caller asked for.
func (w *workspace) sufficientBound() *backend.Answer {
	g, opts, unit := &w.gauge, &w.job.options, w.scaling.cost
	reached := opts.Cutoff != nil && g.bound >= *opts.Cutoff*unit
	near := opts.AbsoluteGap > 0 && g.primalCost+g.worth-g.bound <= opts.AbsoluteGap*unit
	if !reached && !near {
		return nil
	}
	return w.job.confirmed(w.answer(&w.iterate, w.method, backend.Sufficient))
}

// unsettledAnswer returns the best iterate, with the multipliers of the best bound.
func (w *workspace) unsettledAnswer(claim backend.Status) *backend.Answer {
	if w.best.method == nil {
		return &backend.Answer{Claim: backend.Failed, Iterations: w.job.iterations}
	}
	a := w.answer(&w.best.iterate, w.best.method, claim)
	if w.strongest.score < w.bestBoundScore {
		a.BoundZ = w.answer(&w.strongest.iterate, w.strongest.method, claim).Z
	}
	return a
}

// answer returns an iterate in the terms of the caller's problem.
func (w *workspace) answer(it *iterate, m *method, claim backend.Status) *backend.Answer {
	p, scale := w.job.problem, w.scaling
	x, z := make([]float64, len(p.C)), make([]float64, len(p.B))
	for j := range x {
		x[j] = it.u[w.position[j]] * scale.column[j]
	}
	for i, at := range w.position[len(p.C):] {
		z[i] = it.u[at] * scale.row[i] / scale.cost
	}
	for i, at := range w.rowSlot {
		z[p.Cones.Zero+i] = it.z[at] * scale.row[p.Cones.Zero+i] / scale.cost
	}
	a := &backend.Answer{Claim: claim, Iterations: w.job.iterations, Settings: m.name}
	a.X, a.Z = w.job.restore(x, z)
	return a
}
