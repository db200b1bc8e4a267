package study

import (
	"context"
	"time"

	"github.com/coneflow/coneflow/backend"
)

// batcher returns the first solver if it gains from several programs at once, and otherwise nil.
func (o *Options) batcher() backend.Batcher {
	if batcher, can := o.Solvers[0].(backend.Batcher); can && o.Prepared && o.Progress == nil {
		return batcher
	}
	return nil
}

// Together returns how many studies [SolveTogether] should be given at once.
func (o *Options) Together() int {
	if batcher := o.batcher(); batcher != nil {
		return max(batcher.BatchSize(), 1)
	}
	return 1
}

// SolveTogether hands the first relaxations of some studies, which have the same options, to their solver at once. What
// that leaves unsolved, each study solves for itself.
func SolveTogether(ctx context.Context, studies []*Study) {
	if len(studies) == 0 || studies[0].opts.batcher() == nil {
		return
	}
	open, programs := make([]*Study, 0, len(studies)), make([]*backend.Problem, 0, len(studies))
	for _, s := range studies {
		if p := s.first; p.program.InfeasibleReason == "" && (p.program.Varied || p.conic.Validate() == nil) {
			open, programs = append(open, s), append(programs, s.first.conic)
		}
	}
	if len(open) == 0 {
		return
	}
	opts, began := &studies[0].opts, time.Now()
	solving, name := backend.Options{Tolerance: opts.Tolerance, Threads: opts.Threads}, opts.Solvers[0].Info().Name
	for k, answer := range opts.batcher().SolveAll(ctx, programs, solving) {
		if answer == nil {
			continue
		}
		if solution := backend.Assess(programs[k], answer, solving); (&Relaxed{Solution: solution}).settled() {
			solution.Solver, open[k].first.solution = name, solution
		}
	}
	seconds := time.Since(began).Seconds() / float64(len(open))
	for _, s := range open {
		s.Seconds.Solve += seconds
	}
}
