package study

import (
	"context"
	"fmt"
	"math"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/relax"
)

// closeGap works on both ends until they are within the target, and warns if it cannot.
func (s *run) closeGap(ctx context.Context) error {
	target := s.opts.TargetGap
	open := func() bool { return !s.Relaxed.Refuted() && !math.IsInf(s.LowerBound, 1) && !s.Within(target) }
	if target == 0 || !open() {
		return nil
	}
	obstacle, err := s.climb(ctx)
	if err != nil || !open() {
		return err
	}
	reached := "there is no gap to give"
	if gap := s.Gap(); gap != nil {
		reached = fmt.Sprintf("it is %.3g%%", 100**gap)
	}
	s.warnf("could not bring the gap under %.3g%%: %s, and %s", 100*target, reached, obstacle)
	return nil
}

// climb goes on from a second-order relaxation to one with cliques, and keeps the better. It says what stopped it, if
// anything did.
func (s *run) climb(ctx context.Context) (obstacle string, err error) {
	switch from := s.Relaxed.Program.Relaxation; {
	case from != relax.BranchFlow && from != relax.BusInjection, s.problem.Radial():
		return "", nil
	case ctx.Err() != nil:
		s.CutShort = true
		return "the solve was stopped", nil
	case CanRun(s.opts.Solvers, backend.Cones{Hermitian: []int{3}}) != nil:
		return "", nil
	}
	tight, err := s.relax(ctx, relax.Plan{Plain: s.opts.Plain})
	if err != nil {
		return "", err
	}
	if tight.settled() || tight.LowerBound > s.Relaxed.LowerBound {
		s.Relaxed = tight
		if s.recover(ctx); !s.Within(s.opts.TargetGap) {
			s.solveAC(ctx, grid.Point{})
		}
	}
	s.step(string(tight.Program.Relaxation))
	return "", nil
}
