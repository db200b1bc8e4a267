package feeder

import (
	"context"
	"fmt"
	"math"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/feeder/internal/capacity"
	"github.com/coneflow/coneflow/internal/power/acopf"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/relax"
	"github.com/coneflow/coneflow/internal/power/tighten"
)

// upperBound returns what a relaxation proves of the total in the conditions of the trials together, in MW, or +Inf. With a
// target gap it tightens that, and improves the plan where the tightened points lead to a better one.
func (h *hosting) upperBound(ctx context.Context, trials []trial, best *plan) (float64, error) {
	whole := capacity.Whole(trials)
	if len(whole) == 0 {
		return math.Inf(1), nil
	}
	stack, err := h.stack(whole)
	if err != nil {
		return 0, err
	}
	program, err := relax.Compile(stack, relax.Plan{})
	if err != nil {
		return 0, err
	}
	solution, err := backend.Solve(ctx, program.Conic, backend.Options{Threads: h.Threads}, native.Solver{})
	if err != nil || solution.Status == backend.Infeasible { // adding nothing is feasible, so only rounding can say that
		return math.Inf(1), err
	}
	most, total := -solution.LowerBound, func() float64 { return best.Total * h.net.BaseMVA }
	within := func() bool { return most <= total()*(1+h.TargetGap) }
	if h.TargetGap == 0 || within() {
		return most, nil
	}
	limited, cancel := tighten.Patiently(ctx, h.TimeLimit)
	defer cancel()
	err = tighten.Close(limited, program, solution.LowerBound, tighten.Options{
		Solver: native.Solver{}, Cliques: true, Threads: h.Threads, Target: h.TargetGap,
		Cost: func() float64 { return -total() },
		Descend: func(ctx context.Context, start grid.Point) {
			if found, err := acopf.Solve(ctx, stack, start, acopf.Options{}); err == nil && -found.Cost > total()*(1+h.TargetGap/100) {
				if next, err := h.CutBack(ctx, h.Proposal(found.Point.S, best.Total)); err == nil && next.Total > best.Total {
					*best = next
				}
			}
		},
		Step: func(_ string, bound float64) bool {
			most = min(most, -bound)
			return within()
		},
	})
	if err == nil && ctx.Err() == nil && !within() {
		h.Warn(fmt.Sprintf("could not bring the gap of the joint plan under %.3g%%: it is %.3g%%",
			100*h.TargetGap, 100*(most/total()-1)))
	}
	return most, err
}
