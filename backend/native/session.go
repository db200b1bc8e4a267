package native

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/conic/pattern"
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
	*iterate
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
	if s.latest != nil && w.path.startNear(s.latest) {
		a = w.follow(&warmMethod)
	}
	if a == nil {
		a = w.restart()
	}
	if !s.anchored && (a.Claim == backend.Optimal || a.Claim == backend.Sufficient) {
		s.latest = &solution{iterate: w.path.clone(), scaling: w.path.problem.scaling, objective: slices.Clone(j.problem.C)}
	}
	return a, nil
}

// adopt makes sure that the analysis and the workspace suit the job.
func (s *session) adopt(j *job) error {
	if !pattern.Same(s.pattern, j.problem) {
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
