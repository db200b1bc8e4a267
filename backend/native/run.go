package native

import (
	"math"

	"github.com/coneflow/coneflow/backend"
)

// method is one way to run the iteration.
type method struct {
	name string
	// homogeneous takes the steps of the homogeneous embedding, which converges from any start.
	homogeneous bool
	// damped regularizes more, for systems that are singular.
	damped        bool
	maxIterations int
}

var (
	warmMethod     = method{name: "infeasible path following from a warm start", maxIterations: 40}
	directMethod   = method{name: "infeasible path following", maxIterations: 150}
	embeddedMethod = method{name: "homogeneous embedding", homogeneous: true, maxIterations: 150}
	dampedMethod   = method{name: "homogeneous embedding, regularized", homogeneous: true, damped: true, maxIterations: 150}
)

// solveCold tries the methods in turn until one settles the problem, and returns the best point of any.
func (w *workspace) solveCold(j *job) *backend.Answer {
	methods := [...]*method{&directMethod, &embeddedMethod, &dampedMethod}
	if j.problem.Guess == nil {
		methods = [...]*method{&embeddedMethod, &dampedMethod, &directMethod}
	}
	w.load(j, equilibrate(j.problem))
	for _, m := range methods {
		if !w.start() {
			break
		}
		if a := w.follow(m); a != nil {
			return a
		}
	}
	return w.bestAnswer(backend.Failed)
}

// follow iterates from the present point. It returns nil if it stalls with the problem unsettled.
func (w *workspace) follow(m *method) *backend.Answer {
	w.method, w.growth, w.careful = m, diagonalGrowth, false
	j, g := w.job, &w.gauge
	tolerance := j.options.EffectiveTolerance()
	aim, mark, defect, idle := aimShare*tolerance, math.Inf(1), math.Inf(1), 0
	for iteration := range m.maxIterations {
		w.measure()
		w.record()
		if g.merit <= aim {
			if a := w.bestAnswer(backend.Optimal); w.plainlyWithin(tolerance) || j.confirms(a) {
				return a
			}
			aim = aimShare * g.merit
		}
		if a := w.certificate(iteration > 0); a != nil {
			return a
		}
		if idle++; g.merit < 0.7*mark {
			mark, idle = g.merit, 0
		}
		// At the edge of feasibility the gap stays wide for long, while the last of the defect is removed or proved to stay.
		if g.primal < 0.7*defect && g.primal > tolerance && mark > 100*tolerance {
			defect, idle = g.primal, 0
		}
		if idle > 1 && mark < tolerance/2 {
			if a := w.bestAnswer(backend.Optimal); j.confirms(a) {
				return a
			}
		}
		if j.exhausted() || idle > patience(mark, tolerance) || math.IsNaN(g.merit) || !w.advance() {
			break
		}
		j.iterations++
	}
	if a := w.bestAnswer(backend.Optimal); w.bestMerit < 1e3*tolerance && j.confirms(a) {
		return a
	}
	if j.exhausted() {
		return w.bestAnswer(backend.Limit)
	}
	return nil
}

// patience returns how many iterations without progress are borne, once the merit has fallen so far.
func patience(merit, tolerance float64) int {
	if merit < 100*tolerance {
		return 8
	}
	return 20
}

// record keeps the iterate if it is the best so far, and reports progress.
func (w *workspace) record() {
	j, g := w.job, &w.gauge
	if g.merit < w.bestMerit {
		w.bestMerit, w.bestMethod = g.merit, w.method
		copy(w.best.u, w.u)
		copy(w.best.z, w.z)
	}
	if j.options.Progress != nil && j.iterations > w.reported {
		w.reported = j.iterations
		j.options.Progress(backend.Progress{
			Iteration: j.iterations, PrimalObjective: g.primalCost / w.scaling.cost, DualObjective: g.dualCost / w.scaling.cost,
			Residuals: backend.Residuals{Primal: g.primal, Dual: g.dual, Gap: g.gap / g.size},
		})
	}
}

// certificate returns the iterate, or the step that led to it, as a proof of infeasibility or unboundedness if it is
// one. Either makes the iterates diverge so that the dual cost passes the primal, which no feasible pair allows.
func (w *workspace) certificate(stepped bool) *backend.Answer {
	g := &w.gauge
	claim, excess := backend.Infeasible, (g.dualCost-g.primalCost)/g.size
	switch {
	case excess > 0 && g.primalCost-w.offset < -1e3*w.costUnit && g.dualCost < -g.primalCost:
		claim = backend.Unbounded
	case !(excess > 0.5):
		return nil
	}
	for _, it := range [...]*iterate{&w.iterate, {u: w.current.u, z: w.target}} {
		a := w.answer(it, w.method)
		if a.Claim = claim; w.job.confirms(a) {
			return a
		}
		if !stepped {
			break
		}
	}
	return nil
}

func (w *workspace) bestAnswer(claim backend.Status) *backend.Answer {
	if w.bestMethod == nil {
		return &backend.Answer{Claim: backend.Failed, Iterations: w.job.iterations}
	}
	a := w.answer(&w.best, w.bestMethod)
	a.Claim = claim
	return a
}

// answer returns an iterate in the terms of the caller's problem.
func (w *workspace) answer(it *iterate, m *method) *backend.Answer {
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
	a := &backend.Answer{Iterations: w.job.iterations, Settings: m.name}
	a.X, a.Z = w.job.restore(x, z)
	return a
}
