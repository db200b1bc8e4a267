package scs

import (
	"context"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/rewrite"
)

// Solver is SCS as a [backend.Solver]. It scales the problem and writes Hermitian cones as real ones. The zero value
// is ready for use.
type Solver struct{}

// Info loads the library and describes it.
func (Solver) Info() backend.Info {
	lib, err := load()
	if err != nil {
		return backend.Info{Name: "scs", Reason: err.Error()}
	}
	return backend.Info{Name: "scs", Available: true, Version: lib.version, Path: lib.path, Semidefinite: lib.semidefinite}
}

// Solve implements [backend.Solver].
func (Solver) Solve(ctx context.Context, p *backend.Problem, opts backend.Options) (*backend.Answer, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	scaled, unscale := rewrite.Cost(p, rewrite.CostSize(p))
	q, back := rewrite.Real(scaled)
	tolerance := opts.Tol() / 1000
	result, err := Solve(ctx, fromBackend(q), Settings{
		AbsoluteTolerance: tolerance, RelativeTolerance: tolerance, InfeasibilityTolerance: tolerance, MaxIterations: opts.MaxIterations,
	})
	if err != nil {
		return nil, err
	}
	answer := &backend.Answer{Claim: result.Status.claim(), Iterations: result.Iterations}
	answer.X, answer.Z = back.After(unscale)(result.X, result.Y)
	return answer, nil
}

// fromBackend restates a problem without Hermitian cones.
func fromBackend(p *backend.Problem) *Problem {
	return &Problem{P: p.P, C: p.C, A: p.A, B: p.B, Cones: Cones{
		Zero: p.Cones.Zero, Nonnegative: p.Cones.Nonnegative, SecondOrder: p.Cones.SecondOrder, PSD: p.Cones.PSD,
	}}
}

func (s Status) claim() backend.Status {
	switch s {
	case Solved:
		return backend.Optimal
	case Infeasible:
		return backend.Infeasible
	case Unbounded:
		return backend.Unbounded
	case SolvedInaccurate, InfeasibleInaccurate, UnboundedInaccurate, Interrupted:
		return backend.Limit
	default:
		return backend.Failed
	}
}
