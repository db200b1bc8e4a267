package ecos

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/conic/referee"
	"github.com/coneflow/coneflow/internal/conic/rewrite"
)

// Solver is ECOS as a [backend.Solver]. It scales the objective, moves its quadratic term into cones, and tries other
// scales if ECOS stalls. It takes no semidefinite cone. The zero value is ready for use.
type Solver struct{}

// Info loads the library and describes it.
func (Solver) Info() backend.Info {
	lib, err := load()
	if err != nil {
		return backend.Info{Name: "ecos", Reason: err.Error()}
	}
	return backend.Info{Name: "ecos", Available: true, Version: lib.version, Path: lib.path}
}

// costScales are the sizes to which the largest cost is scaled, in the order of the attempts. ECOS equilibrates the
// rows but not the objective, and regularises by a fixed amount, so this decides how far it gets. Near 1 it stalls on
// one real network in five.
var costScales = []float64{100, 2000, 5}

// defaultIterations is the limit on all attempts together.
const defaultIterations = 300

// Solve implements [backend.Solver].
func (Solver) Solve(ctx context.Context, p *backend.Problem, opts backend.Options) (*backend.Answer, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	if p.Cones.HasSemidefinite() {
		return nil, fmt.Errorf("ECOS has no semidefinite cone: %w", errors.ErrUnsupported)
	}
	r := run{problem: p, opts: opts, limit: cmp.Or(opts.MaxIterations, defaultIterations), referee: referee.New(p, opts)}
	var ending backend.Status
	var tried []string
	for _, scale := range costScales {
		var err error
		if ending, err = r.attempt(ctx, rewrite.CostSize(p)/scale); err != nil {
			return nil, err
		}
		if tried = append(tried, fmt.Sprint(scale)); r.referee.Settled() || ending == backend.Limit {
			break
		}
	}
	settings := "largest cost scaled to " + strings.Join(tried, ", then ") + "; stopped on recomputed residuals"
	return r.referee.Answer(ending, r.iterations, settings), nil
}

// run is the state of one call of [Solver.Solve].
type run struct {
	problem           *backend.Problem
	opts              backend.Options
	iterations, limit int
	referee           *referee.Referee
}

// attempt solves the problem with its objective in the given unit, and shows the referee the promising iterates.
func (r *run) attempt(ctx context.Context, unit float64) (backend.Status, error) {
	if r.iterations >= r.limit {
		return backend.Limit, nil
	}
	scaled, unscale := rewrite.Cost(r.problem, unit)
	linear, back, err := rewrite.Linear(scaled)
	if err != nil {
		return "", err
	}
	offer := func(claim backend.Status, point Point) {
		if point.X != nil {
			x, z := back.After(unscale)(point.X, slices.Concat(point.Y, point.Z))
			r.referee.Offer(&backend.Answer{Claim: claim, X: x, Z: z})
		}
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	tolerance := r.opts.EffectiveTolerance()
	result, err := Solve(ctx, fromBackend(linear), Settings{
		FeasibilityTolerance: tolerance / 1e4, AbsoluteTolerance: tolerance / 1e7, RelativeTolerance: tolerance / 1e7,
		MaxIterations: r.limit - r.iterations,
		Progress: func(s Statistics, point func() Point) {
			r.report(s, unit)
			if s.Gap > tolerance*max(1, math.Abs(s.PrimalObjective)) {
				return
			}
			if offer(backend.Optimal, point()); r.referee.Satisfied() {
				stop()
			}
		},
	})
	if err != nil {
		return "", err
	}
	r.iterations += result.Iterations
	offer(result.Status.claim(), result.Point)
	return result.Status.claim(), nil
}

func (r *run) report(s Statistics, unit float64) {
	if r.opts.Progress != nil {
		r.opts.Progress(backend.Progress{
			Iteration:       r.iterations + s.Iterations,
			PrimalObjective: unit*s.PrimalObjective + r.problem.Offset, DualObjective: unit*s.DualObjective + r.problem.Offset,
			Residuals: backend.Residuals{Primal: s.PrimalResidual, Dual: s.DualResidual, Gap: s.Gap / max(1, math.Abs(s.PrimalObjective))},
		})
	}
}

// fromBackend splits the rows of a linear problem without matrix cones.
func fromBackend(p *backend.Problem) *Problem {
	zero := p.Cones.Zero
	return &Problem{
		C: p.C, A: rewrite.Rows(p.A, 0, zero), B: p.B[:zero], G: rewrite.Rows(p.A, zero, len(p.B)), H: p.B[zero:],
		Cones: Cones{Nonnegative: p.Cones.Nonnegative, SecondOrder: p.Cones.SecondOrder},
	}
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
