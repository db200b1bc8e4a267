package ecos

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/referee"
	"github.com/coneflow/coneflow/internal/rewrite"
)

// Solver is ECOS as a [backend.Solver]. It scales the problem and moves a quadratic objective into cones. It takes no
// semidefinite cone. The zero value is ready for use.
type Solver struct{}

// Info loads the library and describes it.
func (Solver) Info() backend.Info {
	lib, err := load()
	if err != nil {
		return backend.Info{Name: "ecos", Reason: err.Error()}
	}
	return backend.Info{Name: "ecos", Available: true, Version: lib.version, Path: lib.path}
}

// Solve implements [backend.Solver].
func (Solver) Solve(ctx context.Context, p *backend.Problem, opts backend.Options) (*backend.Answer, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	if p.Cones.Semidefinite() {
		return nil, fmt.Errorf("ECOS has no semidefinite cone: %w", errors.ErrUnsupported)
	}
	unit := rewrite.CostSize(p)
	scaled, unscale := rewrite.Cost(p, unit)
	linear, back, err := rewrite.Linear(scaled)
	if err != nil {
		return nil, err
	}
	back = back.After(unscale)
	answer := func(claim backend.Status, point Point) *backend.Answer {
		a := &backend.Answer{Claim: claim}
		if point.X != nil {
			a.X, a.Z = back(point.X, slices.Concat(point.Y, point.Z))
		}
		return a
	}
	best := referee.New(p, opts)
	running, stop := context.WithCancel(ctx)
	defer stop()
	tolerance := opts.Tol() / 1e7
	result, err := Solve(running, fromBackend(linear), Settings{
		FeasibilityTolerance: opts.Tol() / 1e4, AbsoluteTolerance: tolerance, RelativeTolerance: tolerance, MaxIterations: opts.MaxIterations,
		Progress: func(s Statistics, point func() Point) {
			if best.Offer(answer(backend.Optimal, point())); best.Satisfied() {
				stop()
			}
		},
	})
	if err != nil {
		return nil, err
	}
	best.Offer(answer(result.Status.claim(), result.Point))
	return best.Answer(result.Status.claim(), result.Iterations, ""), nil
}

func (s Status) claim() backend.Status {
	switch s {
	case Optimal:
		return backend.Optimal
	case AlmostOptimal:
		return backend.Inaccurate
	case Infeasible, AlmostInfeasible:
		return backend.Infeasible
	case Unbounded, AlmostUnbounded:
		return backend.Unbounded
	case IterationLimit, Interrupted:
		return backend.Limit
	default:
		return backend.Failed
	}
}
