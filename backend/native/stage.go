package native

import (
	"sync"

	"github.com/coneflow/coneflow/backend"
)

// stage solves problems of one pattern. They share the layout and the scaling of the first, and start near its optimum,
// but far enough inside the cones for other limits to bind.
type stage struct {
	layout     *layout
	scaling    *scaling
	warm       *iterate // nil if the first has no optimum
	workspaces sync.Pool
}

// newStage solves the first problem.
func newStage(j *job) (*stage, *backend.Answer, error) {
	l, err := newLayout(j.problem, j.threads, j.cancelled)
	if err != nil {
		return nil, nil, err
	}
	w := newWorkspace(l, j.threads)
	a := w.solveCold(j)
	s := &stage{layout: l, scaling: w.path.problem.scaling}
	if a.Claim == backend.Optimal {
		s.warm = w.path.retreat()
	}
	return s, a, nil
}

// solve tries the warm start. If that stalls it starts cold if told to insist, and otherwise returns nil.
func (s *stage) solve(j *job, insist bool) *backend.Answer {
	w, _ := s.workspaces.Get().(*workspace)
	if w == nil || w.threads != j.threads {
		w = newWorkspace(s.layout, j.threads)
	}
	defer s.workspaces.Put(w)
	if s.warm != nil {
		w.load(j, s.scaling)
		if w.path.startAt(s.warm) {
			if a := w.follow(&warmMethod); a != nil {
				return a
			}
		}
	}
	if !insist {
		return nil
	}
	return w.solveCold(j)
}
