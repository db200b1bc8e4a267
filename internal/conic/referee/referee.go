// Package referee keeps the best of the points that a C solver passes through, as [backend.Assess] judges them.
//
// A solver's own test measures another problem in other norms, so no tolerance that it could be given is sure to be
// enough and not too much. The adapters give it one that it will seldom reach, and stop it on the referee's word.
package referee

import (
	"math"

	"github.com/coneflow/coneflow/backend"
)

// patience is how many more answers may follow one that is within the tolerance.
const patience = 4

// Referee judges the answers to one problem.
type Referee struct {
	problem *backend.Problem
	opts    backend.Options
	best    *backend.Answer
	status  backend.Status // of best
	error   float64        // of best: its largest residual, or 0 for a certificate or a sufficient bound
	late    int            // answers offered after the problem was settled
}

// New returns a referee for a valid problem.
func New(p *backend.Problem, opts backend.Options) *Referee {
	return &Referee{problem: p, opts: opts, best: &backend.Answer{}, error: math.Inf(1)}
}

// Offer judges an answer, and keeps it if it is no worse than the best so far.
func (r *Referee) Offer(a *backend.Answer) *backend.Solution {
	if r.Settled() {
		r.late++
	}
	s := backend.Assess(r.problem, a, r.opts)
	worst := max(s.Residuals.Primal, s.Residuals.Dual, s.Residuals.Gap)
	if s.Status == backend.Infeasible || s.Status == backend.Unbounded || s.Status == backend.Sufficient {
		worst = 0
	}
	if worst <= r.error && (a.X != nil || a.Z != nil) {
		r.best, r.status, r.error = a, s.Status, worst
	}
	return s
}

// Settled reports whether the best answer is a certificate, or is within the tolerance.
func (r *Referee) Settled() bool { return r.error <= r.opts.EffectiveTolerance() }

// Satisfied reports whether the best answer is a certificate, is within a hundredth of the tolerance, or has not got
// there in a few answers since it was within the tolerance.
func (r *Referee) Satisfied() bool {
	return r.error <= r.opts.EffectiveTolerance()/100 || r.late >= patience
}

// Answer returns the best answer. Unless that settles the problem, its claim is how the solver ended.
func (r *Referee) Answer(ending backend.Status, iterations int, settings string) *backend.Answer {
	a := *r.best
	switch {
	case r.Settled():
		a.Claim = r.status
	case ending == backend.Limit || ending == backend.Failed:
		a.Claim = ending
	}
	a.Iterations, a.Settings = iterations, settings
	return &a
}
