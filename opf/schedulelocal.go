package opf

// The local solve of a schedule. Its first optimum lets a storage unit charge and discharge at once, which it does only
// where power is worth nothing or less. If the same powers at the buses would overfill the unit without that waste, each
// unit is held to one direction in each period, and the directions are searched locally.

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"

	"github.com/coneflow/coneflow/internal/power/acopf"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/study"
	"github.com/coneflow/coneflow/internal/power/verify"
)

const (
	// directionRounds is the most solves from one choice of directions. Each costs as much as the first optimum did.
	directionRounds = 5
	// sameCost is the relative difference between two local optima that is not worth another solve.
	sameCost = 1e-6
	// collectedBuses is the size, over all periods, from which a solver leaves over 100 MB behind.
	collectedBuses = 10_000
)

func (s *schedule) solveLocally(ctx context.Context, start grid.Point) (*acopf.Result, error) {
	if len(s.Buses) > collectedBuses {
		runtime.GC() // so that the local solver takes over the cone solver's memory, and does not add to it
	}
	opts := acopf.Options{Threads: cmp.Or(s.opts.Threads, runtime.GOMAXPROCS(0))}
	wasteful, err := study.Local(ctx, s.Problem, start, opts)
	if err != nil || !s.Overfills(wasteful.Point, verify.Tolerance/2) {
		return wasteful, err
	}
	opts.FirstOptimum = true // the search is over directions
	search := directionSearch{Schedule: s.Schedule, opts: opts, wasteful: wasteful}
	search.from(ctx, s.NetDirections(wasteful.Point))
	search.from(ctx, s.AlternatingDirections(wasteful.Point))
	if search.best == nil {
		return nil, fmt.Errorf("the only schedule that was found charges and discharges a storage unit at once; without that, %w", search.err)
	}
	search.best.Iterations = wasteful.Iterations + search.iterations
	return search.best, nil
}

// directionSearch looks for the cheapest schedule that wastes nothing.
type directionSearch struct {
	*problem.Schedule
	opts       acopf.Options
	wasteful   *acopf.Result // no directions are likely to cost less
	best       *acopf.Result
	iterations int
	err        error // of the last solve that failed
}

func cheaper(a, than *acopf.Result) bool {
	return than == nil || a.Cost < than.Cost-sameCost*math.Abs(than.Cost)
}

// from solves with the directions, and again with the idle units reversed for as long as that gains: first every other
// one of a run, which lets a unit cycle, and then all.
func (d *directionSearch) from(ctx context.Context, directions problem.Directions) {
	var last *acopf.Result
	stride := 2
	for range directionRounds {
		if d.best != nil && !cheaper(d.wasteful, d.best) {
			return
		}
		found, err := study.Local(ctx, d.Directed(directions), d.wasteful.Point, d.opts)
		if err != nil {
			d.err = err
			return
		}
		if d.iterations += found.Iterations; cheaper(found, d.best) {
			d.best = found
		}
		if !cheaper(found, last) {
			stride--
		}
		if last = found; stride == 0 || !d.TurnIdle(directions, found.Point, stride) {
			return
		}
	}
}
