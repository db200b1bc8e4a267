package native

import (
	"slices"
	"sync"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native/internal/lanes"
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
	s := &stage{layout: l, scaling: w.scaling}
	if a.Claim == backend.Optimal {
		s.warm = w.retreat()
	}
	return s, a, nil
}

// retreat returns the iterate moved part of the way back to the cold start, or nil if there is none.
func (w *workspace) retreat() *iterate {
	it := &iterate{u: slices.Clone(w.u), s: slices.Clone(w.s), z: slices.Clone(w.z)}
	if !w.start() {
		return nil
	}
	lanes.Combine(it.u, it.u, w.u, 1-coldShare, coldShare)
	lanes.Combine(it.s, it.s, w.s, 1-coldShare, coldShare)
	lanes.Combine(it.z, it.z, w.z, 1-coldShare, coldShare)
	return it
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
		copy(w.u, s.warm.u)
		copy(w.s, s.warm.s)
		copy(w.z, s.warm.z)
		if w.kappa = 0; w.resume() {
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
