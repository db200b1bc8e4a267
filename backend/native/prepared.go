package native

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/conic/pattern"
)

// prepared is a solver for problems that resemble one that it has solved. They share the layout and the scaling of that base,
// and start near its optimum.
type prepared struct {
	base       *backend.Problem // its pattern only
	layout     *layout
	scaling    *scaling
	warm       *iterate // nil if the base has no optimum
	workspaces sync.Pool
	group      func() *groupLayout // nil, or returns nil, if problems cannot be solved in groups
}

// Prepare implements [backend.Preparer]. It costs about as much as solving base.
func (s Solver) Prepare(ctx context.Context, base *backend.Problem, opts backend.Options) (backend.Solver, error) {
	j, err := newJob(ctx, base, backend.Options{Threads: opts.Threads})
	if err != nil {
		return nil, err
	}
	l, err := newLayout(j.problem, j.threads, j.cancelled)
	if errors.Is(err, errCancelled) {
		return s, nil
	}
	if err != nil {
		return nil, err
	}
	w := newWorkspace(l, j.threads)
	a := w.solveCold(j)
	p := &prepared{base: patternOf(j.problem), layout: l, scaling: w.path.problem.scaling}
	if optimum := w.path.clone(); a.Claim == backend.Optimal && w.path.startBetween(optimum) {
		p.warm = w.path.clone()
		p.group = planGroups(j, w.path, optimum)
	}
	p.workspaces.Put(w)
	return p, nil
}

func (p *prepared) Info() backend.Info { return Solver{}.Info() }

func (p *prepared) Solve(ctx context.Context, problem *backend.Problem, opts backend.Options) (*backend.Answer, error) {
	j, err := newJob(ctx, problem, opts)
	if err != nil {
		return nil, err
	}
	if !pattern.Same(p.base, j.problem) {
		return solveAfresh(j)
	}
	w, _ := p.workspaces.Get().(*workspace)
	if w == nil || w.threads != j.threads {
		w = newWorkspace(p.layout, j.threads)
	}
	defer p.workspaces.Put(w)
	if p.warm != nil {
		if w.load(j, p.scaling); w.path.startAt(p.warm) {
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
	return &backend.Problem{C: make([]float64, len(p.C)), P: pattern(p.P), A: pattern(p.A), Cones: c, Blocks: slices.Clone(p.Blocks)}
}
