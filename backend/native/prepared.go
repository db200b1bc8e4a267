package native

import (
	"context"
	"errors"
	"slices"

	"github.com/coneflow/coneflow/backend"
)

// prepared is a solver for problems that resemble one that it has solved. It first solves them without the cones that
// were far from binding, and again in whole if that point breaks one.
type prepared struct {
	base            *backend.Problem // its pattern only
	whole, screened *stage
	screen          *screen // nil, as screened is, if there is too little to set aside
}

// Prepare implements [backend.Preparer]. It costs about as much as solving base twice.
func (s Solver) Prepare(ctx context.Context, base *backend.Problem, opts backend.Options) (backend.Solver, error) {
	j, err := newJob(ctx, base, backend.Options{Threads: opts.Threads})
	if err != nil {
		return nil, err
	}
	p := &prepared{base: patternOf(j.problem)}
	var a *backend.Answer
	if p.whole, a, err = newStage(j); err == nil && a.Claim == backend.Optimal && j.rows == nil {
		if p.screen = newScreen(base, a.X); p.screen != nil {
			p.screened, _, err = newStage(j.on(p.screen.apply(base)))
		}
	}
	if errors.Is(err, errCancelled) {
		return s, nil
	}
	if err != nil {
		return nil, err
	}
	return p, nil
}

func (p *prepared) Info() backend.Info { return Solver{}.Info() }

func (p *prepared) Solve(ctx context.Context, problem *backend.Problem, opts backend.Options) (*backend.Answer, error) {
	j, err := newJob(ctx, problem, opts)
	if err != nil {
		return nil, err
	}
	if !samePattern(p.base, j.problem) {
		return solveAfresh(j)
	}
	if p.screen != nil && j.rows == nil {
		part := j.on(p.screen.apply(problem))
		a := p.screened.solve(part, false)
		if a != nil && (a.Claim == backend.Infeasible || a.Claim == backend.Limit || a.Claim == backend.Sufficient || a.Claim == backend.Optimal && p.screen.holds(problem, a.X)) {
			a.Z, a.BoundZ = p.screen.expand(a.Z, len(problem.B)), p.screen.expand(a.BoundZ, len(problem.B))
			return a, nil
		}
		j.iterations = part.iterations
	}
	return p.whole.solve(j, true), nil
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
