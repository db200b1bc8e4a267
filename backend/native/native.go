// Package native is coneflow's own cone solver.
package native

import (
	"context"

	"github.com/coneflow/coneflow/backend"
)

// Solver is a primal-dual interior-point method in pure Go.
type Solver struct{}

// Info describes the solver, which is always available.
func (Solver) Info() backend.Info {
	return backend.Info{Name: "native", Available: true, Semidefinite: true}
}

// Solve implements [backend.Solver].
func (Solver) Solve(ctx context.Context, p *backend.Problem, opts backend.Options) (*backend.Answer, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	l, err := newLayout(p)
	if err != nil {
		return nil, err
	}
	w := newWorkspace(l, max(opts.Threads, 1))
	w.load(p)
	return w.run(ctx, p, opts), nil
}
