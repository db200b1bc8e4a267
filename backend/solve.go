package backend

import (
	"context"
	"errors"
	"fmt"

	"github.com/coneflow/coneflow/internal/num/memory"
)

// ErrMemory is wrapped by the error of a solver that refuses a problem because it would not fit the memory that is
// available to the process.
var ErrMemory = memory.ErrInsufficient

// Solve tries the solvers in order until one gives an answer that [Assess] finds Optimal, Infeasible, Unbounded or
// Sufficient, or ctx ends. Failing that it returns the point with the smallest residuals, and the best bound that any of them proved.
// The solution's Warnings say which solvers were passed over and why. It is an error if none could run, or if
// one lacked the memory and no other reached a point.
func Solve(ctx context.Context, p *Problem, opts Options, solvers ...Solver) (*Solution, error) {
	if len(solvers) == 0 {
		return nil, errors.New("no solver was given")
	}
	if err := p.Validate(); err != nil {
		return nil, err
	}
	var (
		best     *Solution
		warnings []string
		failures []error
	)
	for i, solver := range solvers {
		var outcome string
		if s, err := solveWith(ctx, p, opts, solver); err != nil {
			failures, outcome = append(failures, err), err.Error()
		} else {
			best, outcome = better(best, s), fmt.Sprintf("%s ended with the status %s", s.Solver, s.Status)
			if s.Status.settled() {
				break
			}
		}
		if ctx.Err() != nil || i == len(solvers)-1 {
			if i > 0 {
				warnings = append(warnings, outcome)
			}
			break
		}
		warnings = append(warnings, outcome+"; trying the next solver")
	}
	if best == nil {
		return nil, errors.Join(failures...)
	}
	if refusal := errors.Join(failures...); errors.Is(refusal, ErrMemory) && best.X == nil && best.Z == nil && ctx.Err() == nil {
		return nil, refusal // the solvers that did fit got nowhere
	}
	if ctx.Err() != nil && !best.Status.settled() {
		best.Status = Limit
	}
	best.Warnings = warnings
	return best, nil
}

func (s Status) settled() bool {
	return s == Optimal || s == Infeasible || s == Unbounded || s == Sufficient
}

func solveWith(ctx context.Context, p *Problem, opts Options, solver Solver) (*Solution, error) {
	info := solver.Info()
	if !info.Available {
		return nil, fmt.Errorf("%s is not available: %s", info.Name, info.Reason)
	}
	if p.Cones.HasSemidefinite() && !info.Semidefinite {
		return nil, fmt.Errorf("%s has no semidefinite cone: %w", info.Name, errors.ErrUnsupported)
	}
	answer, err := solver.Solve(ctx, p, opts)
	if err != nil {
		return nil, fmt.Errorf("%s could not run: %w", info.Name, err)
	}
	if answer == nil {
		return nil, fmt.Errorf("%s returned neither an answer nor an error", info.Name)
	}
	s := Assess(p, answer, opts)
	s.Solver = info.Name
	return s, nil
}

// better returns the better of two solutions, of which the first may be nil.
func better(old, next *Solution) *Solution {
	if old == nil || next.Status.settled() {
		return next
	}
	bound := max(old.LowerBound, next.LowerBound)
	if next.Residuals.worst() < old.Residuals.worst() {
		old = next
	}
	old.LowerBound = bound
	return old
}
