package study

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/advice"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/relax"
	"github.com/coneflow/coneflow/internal/power/tighten"
	"github.com/coneflow/coneflow/internal/power/verify"
)

// open reports whether there is a gap above the target to work on.
func (s *run) open(target float64) bool {
	return !s.Relaxed.Refuted() && !s.Relaxed.Exact && !math.IsInf(s.LowerBound, 1) && !s.Within(target)
}

// closeGap works on both ends until they are within the target, and warns if it cannot.
func (s *run) closeGap(ctx context.Context) error {
	target := s.opts.TargetGap
	if target == 0 {
		if s.opts.Refute && s.feeder == nil && s.AC == nil && s.NoAC != "" && s.open(wideGap) && s.opts.automatic() && !s.opts.Plain && ctx.Err() == nil {
			s.tighten(ctx, wideGap, true)
		}
		return s.chaseShedding(ctx)
	}
	if s.open(target) {
		if err := s.climb(ctx); err != nil {
			return err
		}
	}
	obstacle := "the solve was stopped"
	if s.open(target) && !s.CutShort {
		obstacle = s.tighten(ctx, target, false)
	}
	if s.Relaxed.Exact && !s.Within(target) {
		obstacle = "the relaxation is exact, so only a finer tolerance could narrow it"
	} else if !s.open(target) {
		return nil
	}
	reached := "there is no gap to give"
	if gap := s.Gap(); gap != nil {
		reached = fmt.Sprintf("it is %.3g%%", 100**gap)
	}
	s.warnf("could not bring the gap under %.3g%%: %s, and %s", 100*target, reached, obstacle)
	return nil
}

// tighten hands the problem to package tighten, and says what ended that, in case it was not success.
func (s *run) tighten(ctx context.Context, target float64, starsOnly bool) (obstacle string) {
	defer s.begin(Tightening, s.Relaxed.Program.Relaxation, &s.Seconds.Tighten)()
	obstacle = "the time ran out"
	if _, limited := ctx.Deadline(); !limited {
		obstacle = "the tightening gave up after a minute, as it does without a time limit"
	}
	ctx, cancel := tighten.Patiently(ctx, 0)
	defer cancel()
	opts := tighten.Options{
		Solver: firstAvailable(s.opts.Solvers), Cliques: suitsCliques(s.opts.Solvers), Threads: s.opts.Threads, Target: target,
		StarsOnly: starsOnly, Cost: s.cost, Inspect: s.opts.Inspect,
		Descend: func(ctx context.Context, start grid.Point) { _ = s.descend(ctx, start) }, // a start may well lead nowhere
		Refuted: func(program *relax.Program, proof *backend.Solution) {
			s.Proof = &Relaxed{Solution: proof, Program: program}
		},
		Step: func(name string, bound float64) bool {
			s.LowerBound = max(s.LowerBound, bound)
			s.step(name)
			return !s.open(target)
		},
	}
	var err error
	if s.feeder != nil {
		err = tighten.CloseFeeder(ctx, s.feeder, s.phased, s.Relaxed.Solution, s.LowerBound, opts)
	} else {
		err = tighten.Close(ctx, s.Relaxed.Program, s.LowerBound, opts)
	}
	switch {
	case err != nil:
		return err.Error()
	case errors.Is(ctx.Err(), context.Canceled):
		return "the solve was stopped"
	case ctx.Err() == nil:
		return "no step is left that could raise the bound"
	}
	return obstacle
}

// wideGap is a gap that a user who asked for none would still want to hear of.
const wideGap = 0.01

// chaseShedding deals with a relaxation that avoids a dear penalty by inventing flows. If it was chosen automatically, it
// is tightened by the moves that take few solves.
func (s *run) chaseShedding(ctx context.Context) error {
	// Any load that may be shed widens the ranges of a feeder's relaxation, until the AC point's cost bounds how much.
	if s.feeder != nil && s.AC != nil && s.open(wideGap/100) && ctx.Err() == nil &&
		slices.ContainsFunc(s.problem.Units, func(u grid.Unit) bool { return u.Kind == grid.Shed }) {
		s.tighten(ctx, wideGap/100, true)
	}
	if s.AC == nil || s.Relaxed.Point == nil || !s.open(wideGap) {
		return nil
	}
	shed, relaxed := s.shed(s.AC.S), s.shed(s.Relaxed.Point.Units)
	if shed <= 2*relaxed+verify.Tolerance*float64(len(s.problem.Buses)) {
		return nil
	}
	if s.feeder == nil && s.opts.automatic() && !s.opts.Plain && ctx.Err() == nil {
		s.tighten(ctx, wideGap, true)
	}
	if gap := s.Gap(); gap != nil && s.open(wideGap) {
		s.warnf("%s (%.4g of %.4g MW), so the gap stays at %.3g%%: it is not proved that so much must be shed",
			advice.WideGap, (s.shed(s.AC.S)-relaxed)*s.problem.Base, s.shed(s.AC.S)*s.problem.Base, 100**gap)
	}
	return nil
}

func (s *run) shed(outputs []complex128) (total float64) {
	for u := range s.problem.Units {
		if s.problem.Units[u].Kind == grid.Shed {
			total += real(outputs[u])
		}
	}
	return total
}

// climb goes on from a second-order relaxation to one with cliques, and keeps the better.
func (s *run) climb(ctx context.Context) error {
	switch from := s.Relaxed.Program.Relaxation; {
	case from != relax.BranchFlow && from != relax.BusInjection, s.problem.Feeders != nil, s.problem.Radial():
		return nil
	case !slices.ContainsFunc(s.opts.Solvers, func(by backend.Solver) bool { return by.Info().Available && by.Info().Semidefinite }):
		return nil
	}
	if s.CutShort = s.CutShort || ctx.Err() != nil; s.CutShort {
		return nil
	}
	tight, err := s.relax(ctx, relax.Plan{Plain: s.opts.Plain})
	if err != nil {
		return err
	}
	if tight.settled() || tight.LowerBound > s.Relaxed.LowerBound {
		s.Relaxed = tight
		if s.recover(ctx); !s.Within(s.opts.TargetGap) {
			s.solveAC(ctx, grid.Point{})
		}
	}
	s.step(string(tight.Program.Relaxation))
	return nil
}
