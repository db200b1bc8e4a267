package scs

import (
	"cmp"
	"context"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/conic/referee"
	"github.com/coneflow/coneflow/internal/conic/rewrite"
)

// Solver is SCS as a [backend.Solver]. It scales the objective and writes Hermitian cones as real ones. It reports
// progress, and notes the point to return if its context ends, at growing intervals. The zero value is ready for use.
type Solver struct{}

// Info loads the library and describes it.
func (Solver) Info() backend.Info {
	lib, err := load()
	if err != nil {
		return backend.Info{Name: "scs", Reason: err.Error()}
	}
	return backend.Info{Name: "scs", Available: true, Version: lib.version, Path: lib.path, Semidefinite: lib.semidefinite}
}

// SCS keeps nothing of a solve that is interrupted, and its own test of convergence is not ours. So it runs in rounds,
// each starting from the last one's point, which the referee has seen. They grow, because each repeats the set-up.
const (
	firstRound        = 200 // iterations
	defaultIterations = 100_000
)

// Solve implements [backend.Solver].
func (Solver) Solve(ctx context.Context, p *backend.Problem, opts backend.Options) (*backend.Answer, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	scaled, unscale := rewrite.Cost(p, rewrite.CostSize(p))
	q, back := rewrite.Real(scaled)
	tolerance := opts.EffectiveTolerance() / 1e4
	settings := Settings{AbsoluteTolerance: tolerance, RelativeTolerance: tolerance, InfeasibilityTolerance: tolerance}
	best, limit := referee.New(p, opts), cmp.Or(opts.MaxIterations, defaultIterations)
	var start *Point
	for iterations, round := 0, firstRound; ; round += round / 2 {
		settings.MaxIterations = min(round, limit-iterations)
		result, err := solveFrom(ctx, fromBackend(q), settings, start)
		if err != nil {
			return nil, err
		}
		iterations += result.Iterations
		claim := result.Status.claim()
		x, z := back.After(unscale)(result.X, result.Y)
		s := best.Offer(&backend.Answer{Claim: claim, X: x, Z: z})
		if result.Status == SolvedInaccurate && x != nil && z != nil {
			start, settings.Scale = &result.Point, result.Scale
			if opts.Progress != nil {
				opts.Progress(backend.Progress{Iteration: iterations, PrimalObjective: s.Objective, DualObjective: s.LowerBound, Residuals: s.Residuals})
			}
		}
		if best.Settled() || claim != backend.Limit || result.Iterations < settings.MaxIterations || iterations >= limit {
			return best.Answer(claim, iterations, "largest cost scaled to 1; warm-started rounds; stopped on recomputed residuals"), nil
		}
	}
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
