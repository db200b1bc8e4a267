// Package native is coneflow's own cone solver: a sparse primal-dual interior-point method for linear, second-order,
// and real and Hermitian semidefinite cones, with a quadratic objective. It needs no cgo. docs/developing/solver.md describes it.
//
// It uses what a [backend.Problem] offers beyond the program itself. A Guess is the starting point, and says that the
// caller has scaled the variables and the cones so that 1 is a fair distance from a boundary; without one the solver
// equilibrates the problem. The box says how much an error in each dual equation matters. Blocks guide the ordering.
package native

import (
	"context"
	"errors"

	"github.com/coneflow/coneflow/backend"
)

// version counts the changes to the method that alter its iterates.
const version = "2"

// Solver is the interior-point method. Its answers do not depend on the number of threads. It is a [backend.Sequencer],
// and a [backend.Preparer] that returns a [backend.Batcher].
type Solver struct{}

// Info describes the solver, which is always available.
func (Solver) Info() backend.Info {
	return backend.Info{Name: "native", Available: true, Version: version, Semidefinite: true}
}

// Solve implements [backend.Solver].
func (Solver) Solve(ctx context.Context, p *backend.Problem, opts backend.Options) (*backend.Answer, error) {
	j, err := newJob(ctx, p, opts)
	if err != nil {
		return nil, err
	}
	return solveAfresh(j)
}

func solveAfresh(j *job) (*backend.Answer, error) {
	l, err := newLayout(j.problem, j.threads, j.cancelled)
	if errors.Is(err, errCancelled) {
		return &backend.Answer{Claim: backend.Limit}, nil
	}
	if err != nil {
		return nil, err
	}
	return newWorkspace(l, j.threads).solveCold(j), nil
}
