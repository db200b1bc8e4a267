package native

import (
	"math"

	"github.com/coneflow/coneflow/backend"
)

// method is one way to run the iteration.
type method struct {
	name string
	// homogeneous takes the steps of the homogeneous embedding, which converges from any start (Andersen and Ye, "A
	// computational study of the homogeneous algorithm for large-scale convex optimization", 1998).
	homogeneous bool
	// damped regularizes more, for systems that are singular.
	damped bool
	// holds keeps far limits in reserve.
	holds         bool
	maxIterations int
}

// No case of PGLib-OPF takes more than 60 iterations from a cold start, so a warm start that needs 40 has gained nothing.
var (
	warmMethod     = method{name: "infeasible path following from a warm start", holds: true, maxIterations: 40}
	groupMethod    = method{name: "infeasible path following from a warm start, in a group", maxIterations: 30}
	holdingMethod  = method{name: "infeasible path following, with far limits in reserve", holds: true, maxIterations: 150}
	directMethod   = method{name: "infeasible path following", maxIterations: 150}
	embeddedMethod = method{name: "homogeneous embedding", homogeneous: true, maxIterations: 150}
	dampedMethod   = method{name: "homogeneous embedding, regularized", homogeneous: true, damped: true, maxIterations: 150}
)

// outcome is the result of a checkpoint of the main loop.
type outcome int

const (
	proceed   outcome = iota
	repeat            // the step was not taken, and is to be found again with more regularization
	settled           // there is an answer that backend.Assess confirms
	stalled           // this method makes no more progress, but another might
	exhausted         // the caller's time or iterations are used up
)

// solveCold tries the methods in turn until one settles the problem, and returns the best point of any.
func (w *workspace) solveCold(j *job) *backend.Answer {
	w.load(j, equilibrate(j.problem))
	return w.restart()
}

// restart is solveCold for the problem that is loaded. It keeps the records of earlier attempts.
func (w *workspace) restart() *backend.Answer {
	methods := []*method{&holdingMethod, &directMethod, &embeddedMethod, &dampedMethod}
	if w.job.problem.Guess == nil {
		methods = []*method{&embeddedMethod, &dampedMethod, &directMethod}
	} else if !w.path.problem.holds {
		methods = methods[1:]
	}
	for _, m := range methods {
		if !w.path.start(m) {
			break
		}
		if a := w.follow(m); a != nil {
			return a
		}
	}
	if a := w.contradiction(); a != nil {
		return a
	}
	return w.unsettledAnswer(backend.Failed)
}

// follow iterates from the present point. It returns nil if it stalls with the problem unsettled.
func (w *workspace) follow(m *method) *backend.Answer {
	w.path.begin(m)
	watch := newMonitor(w.job.options.EffectiveTolerance())
	result := proceed
	for iteration := 0; result == proceed; iteration++ {
		w.path.measure()
		w.records.keep(w.path)
		w.report()
		watch.observe(&w.path.gauge)
		var a *backend.Answer
		if a, result = w.checkpoint(&watch, iteration); result == settled {
			return a
		}
		if result == proceed {
			w.path.newton.exacting = w.path.newton.exacting || watch.lingers()
			result = w.takeStep()
		}
	}
	if w.records.best.score < nearOptimum*watch.tolerance {
		if a := w.confirmedOptimum(); a != nil {
			return a
		}
	}
	if result == exhausted {
		return w.unsettledAnswer(backend.Limit)
	}
	return nil
}

// checkpoint decides what becomes of the iterate that has just been measured.
func (w *workspace) checkpoint(watch *monitor, iteration int) (*backend.Answer, outcome) {
	if a := w.optimum(watch); a != nil {
		return a, settled
	}
	if a := w.certificate(iteration > 0); a != nil {
		return a, settled
	}
	if a := w.sufficientBound(); a != nil {
		return a, settled
	}
	switch {
	case w.job.exhausted():
		return nil, exhausted
	case watch.stalled() || iteration >= w.path.method.maxIterations || math.IsNaN(w.path.gauge.merit):
		return nil, stalled
	}
	return nil, proceed
}

func (w *workspace) takeStep() outcome {
	result := w.path.advance()
	for result == repeat {
		result = w.path.advance()
	}
	switch {
	case result == proceed:
		w.job.iterations++
	case w.job.exhausted():
		return exhausted
	}
	return result
}

// report tells the caller of an iteration, once.
func (w *workspace) report() {
	j, g, unit := w.job, &w.path.gauge, w.path.problem.scaling.cost
	if j.options.Progress != nil && j.iterations > w.reported {
		w.reported = j.iterations
		j.options.Progress(backend.Progress{
			Iteration: j.iterations, PrimalObjective: g.primalCost / unit, DualObjective: g.dualCost / unit,
			Residuals: backend.Residuals{Primal: g.primal, Dual: g.dual, Gap: g.gap / g.size},
		})
	}
}
