package native

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native/internal/lanes"
)

// prepared is a solver for problems that resemble one that it has solved. They share its layout and its scaling, and
// start near its optimum, but far enough inside the cones for other limits to bind.
type prepared struct {
	Solver
	base    *backend.Problem // its pattern only
	layout  *layout
	scaling *scaling
	warm    *iterate // nil if the base has no optimum
	pool    sync.Pool
}

// Prepare implements [backend.Preparer]. It costs about as much as solving base.
func (s Solver) Prepare(ctx context.Context, base *backend.Problem, opts backend.Options) (backend.Solver, error) {
	j, err := newJob(ctx, base, backend.Options{Threads: opts.Threads})
	if err != nil {
		return nil, err
	}
	l, err := newLayout(j.problem, j.cancelled)
	if errors.Is(err, errCancelled) {
		return s, nil
	}
	if err != nil {
		return nil, err
	}
	p := &prepared{base: patternOf(j.problem), layout: l}
	w := newWorkspace(l, j.threads)
	if w.solveCold(j).Claim == backend.Optimal {
		p.warm = w.retreat()
	}
	p.scaling = w.scaling
	return p, nil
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

// Solve implements [backend.Solver].
func (p *prepared) Solve(ctx context.Context, problem *backend.Problem, opts backend.Options) (*backend.Answer, error) {
	j, err := newJob(ctx, problem, opts)
	if err != nil {
		return nil, err
	}
	if !samePattern(p.base, j.problem) {
		return p.Solver.Solve(ctx, problem, opts)
	}
	w, _ := p.pool.Get().(*workspace)
	if w == nil || w.threads != j.threads {
		w = newWorkspace(p.layout, j.threads)
	}
	defer p.pool.Put(w)
	if p.warm != nil {
		w.load(j, p.scaling)
		copy(w.u, p.warm.u)
		copy(w.s, p.warm.s)
		copy(w.z, p.warm.z)
		if w.kappa = 0; w.resume() {
			if a := w.follow(&warmMethod); a != nil {
				return a, nil
			}
		}
	}
	return w.solveCold(j), nil
}

// patternOf returns a copy of all that samePattern compares.
func patternOf(p *backend.Problem) *backend.Problem {
	pattern := func(m backend.Matrix) backend.Matrix {
		return backend.Matrix{Start: slices.Clone(m.Start), Column: slices.Clone(m.Column)}
	}
	c := p.Cones
	c.SecondOrder, c.PSD, c.Hermitian = slices.Clone(c.SecondOrder), slices.Clone(c.PSD), slices.Clone(c.Hermitian)
	return &backend.Problem{C: make([]float64, len(p.C)), P: pattern(p.P), A: pattern(p.A), Cones: c}
}

func samePattern(p, q *backend.Problem) bool {
	same := func(a, b backend.Matrix) bool {
		return slices.Equal(a.Start, b.Start) && slices.Equal(a.Column, b.Column)
	}
	c, d := &p.Cones, &q.Cones
	return len(p.C) == len(q.C) && c.Zero == d.Zero && c.Nonnegative == d.Nonnegative &&
		slices.Equal(c.SecondOrder, d.SecondOrder) && slices.Equal(c.PSD, d.PSD) && slices.Equal(c.Hermitian, d.Hermitian) &&
		same(p.A, q.A) && same(p.P, q.P)
}
