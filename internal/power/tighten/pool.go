package tighten

import (
	"context"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/conic/pattern"
)

// pool solves many programs of one pattern at once. Each starts from the same iterate, so no answer depends on which
// thread found it.
type pool struct {
	solver  backend.Solver
	pattern *backend.Problem
	root    backend.Session

	lock sync.Mutex
	idle []backend.Session
}

// anchor makes the solution of p the start of all later solves of its pattern. No other call may be running.
func (s *pool) anchor(ctx context.Context, p *backend.Problem, opts backend.Options) (*backend.Solution, error) {
	s.pattern, s.root, s.idle = p, backend.NewSession(s.solver), nil
	solution, err := backend.Solve(ctx, p, opts, s.root)
	s.root.Anchor()
	return solution, err
}

func (s *pool) solve(ctx context.Context, p *backend.Problem, opts backend.Options) (*backend.Solution, error) {
	if !pattern.Same(s.pattern, p) {
		return backend.Solve(ctx, p, opts, s.solver)
	}
	s.lock.Lock()
	if len(s.idle) == 0 {
		s.idle = append(s.idle, s.root.Fork())
	}
	session := s.idle[len(s.idle)-1]
	s.idle = s.idle[:len(s.idle)-1]
	s.lock.Unlock()
	solution, err := backend.Solve(ctx, p, opts, session)
	s.lock.Lock()
	s.idle = append(s.idle, session)
	s.lock.Unlock()
	return solution, err
}

// inParallel calls do for each number below count, on so many threads or, for 0, on all.
func inParallel(threads, count int, do func(k int) error) error {
	var group errgroup.Group
	if group.SetLimit(threads); threads <= 0 {
		group.SetLimit(runtime.GOMAXPROCS(0))
	}
	for k := range count {
		group.Go(func() error { return do(k) })
	}
	return group.Wait()
}
