package native

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native/internal/lanes"
)

// session is a [backend.Session].
type session struct {
	lock sync.Mutex
	sessionState
	workspace *workspace
}

// sessionState is all that a session's answers depend on. What it points to is immutable, so forks share it.
type sessionState struct {
	pattern  *backend.Problem
	layout   *layout
	latest   *solution // nil if no problem of the pattern has been solved
	anchored bool
}

// solution is the last iterate of a solve.
type solution struct {
	iterate
	scaling   *scaling
	objective []float64 // c
}

// NewSession implements [backend.Sequencer].
func (Solver) NewSession() backend.Session { return &session{} }

func (s *session) Info() backend.Info { return Solver{}.Info() }

func (s *session) Anchor() {
	s.lock.Lock()
	defer s.lock.Unlock()
	s.anchored = true
}

func (s *session) Fork() backend.Session {
	s.lock.Lock()
	defer s.lock.Unlock()
	return &session{sessionState: s.sessionState}
}

func (s *session) Solve(ctx context.Context, p *backend.Problem, opts backend.Options) (*backend.Answer, error) {
	j, err := newJob(ctx, p, opts)
	if err != nil {
		return nil, err
	}
	s.lock.Lock()
	defer s.lock.Unlock()
	if err = s.adopt(j); errors.Is(err, errCancelled) {
		return &backend.Answer{Claim: backend.Limit}, nil
	} else if err != nil {
		return nil, err
	}
	w := s.workspace
	w.load(j, equilibrate(j.problem))
	var a *backend.Answer
	if s.latest != nil && w.startNear(s.latest) {
		a = w.follow(&warmMethod)
	}
	if a == nil {
		a = w.restart()
	}
	if !s.anchored && (a.Claim == backend.Optimal || a.Claim == backend.Sufficient) {
		s.latest = &solution{iterate: w.iterate.clone(), scaling: w.scaling, objective: slices.Clone(j.problem.C)}
	}
	return a, nil
}

// adopt makes sure that the analysis and the workspace suit the job.
func (s *session) adopt(j *job) error {
	if s.pattern == nil || !samePattern(s.pattern, j.problem) {
		l, err := newLayout(j.problem, j.threads, j.cancelled)
		if err != nil {
			return err
		}
		s.sessionState, s.workspace = sessionState{pattern: patternOf(j.problem), layout: l}, nil
	}
	if s.workspace == nil || s.workspace.threads != j.threads {
		s.workspace = newWorkspace(s.layout, j.threads)
	}
	return nil
}

func (it *iterate) clone() iterate {
	return iterate{u: slices.Clone(it.u), s: slices.Clone(it.s), z: slices.Clone(it.z)}
}

// startNear sets the iterate to an earlier solution, moved part of the way back to the cold start so that other limits
// can bind (Skajaa, Andersen and Ye, "Warmstarting the homogeneous and self-dual interior point method for linear and
// conic quadratic problems", 2013). It reports whether the numbers allowed that.
func (w *workspace) startNear(old *solution) bool {
	if !w.start() {
		return false
	}
	p, from, to, it := w.job.problem, old.scaling, w.scaling, &w.trial
	copy(it.u, old.u)
	copy(it.s, old.s)
	copy(it.z, old.z)
	for j := range p.C {
		it.u[w.position[j]] *= from.column[j] / to.column[j]
	}
	cost := to.cost / from.cost
	for i, at := range w.position[len(p.C):] {
		it.u[at] *= cost * from.row[i] / to.row[i]
	}
	for i, at := range w.rowSlot {
		ratio := to.row[p.Cones.Zero+i] / from.row[p.Cones.Zero+i]
		it.s[at] *= ratio
		it.z[at] *= cost / ratio
	}
	lanes.Combine(w.s, it.s, w.s, 1-coldShare, coldShare)
	lanes.Combine(w.u, it.u, w.u, 1-coldShare, coldShare)
	if !slices.Equal(old.objective, p.C) { // the multipliers of another objective say nothing
		lanes.Times(w.u, w.u, w.primal)
		return w.centerDual(coldShare * startMu)
	}
	lanes.Combine(w.z, it.z, w.z, 1-coldShare, coldShare)
	return w.resume()
}
