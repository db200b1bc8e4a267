// Package tighten raises the bound of a relaxation until it meets the cost of an AC point, or proves that there is none.
//
// It has four moves, and takes the one that is likely to gain most for its work:
//
//	stars      cap the currents of more buses, which needs larger cliques (relax/envelope.go)
//	cliques    let bounded cliques grow where the angles round their loops miss
//	ranges     minimise and maximise the flows of the loosest lines, which makes all the caps tighter
//	branching  split a range in two, and bound each half; this comes last, and never gives way again
//
// Ranges hold only for the points that cost no more than a cut-off, so what is proved is the smaller of that cut-off and
// the bound over the ranges. Every range comes from a certified bound, rounded outward. Work is predicted from sizes and
// counted in iterations, never timed, so the steps do not depend on the machine or on the number of threads.
package tighten

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/relax"
	"github.com/coneflow/coneflow/recovery"
)

// Options control Close.
type Options struct {
	Solver backend.Solver
	// Cliques says that the solver is fit for semidefinite cones.
	Cliques bool
	Threads int
	// Target is the gap to reach, as a share of the cost.
	Target float64
	// StarsOnly leaves out ranges and branching, which take many solves.
	StarsOnly bool
	// Cost returns that of the best AC point so far, or +Inf.
	Cost func() float64
	// Descend looks for a better one from a start.
	Descend func(ctx context.Context, start grid.Point)
	// Step is told the bound after each step, and reports whether that is enough.
	Step func(name string, bound float64) (enough bool)
	// Refuted, if not nil, is given a program that holds every AC point, and its certificate of infeasibility.
	Refuted func(*relax.Program, *backend.Solution)
	// Inspect, if not nil, sees each program that holds all points up to a cost. It is for tests.
	Inspect func(program *relax.Program, upTo float64)
}

// Patience is how long a tightening goes on if nothing else limits it.
const Patience = time.Minute

// Patiently returns a context that ends after a limit, if that is positive, and else after Patience unless ctx has a deadline.
func Patiently(ctx context.Context, limit time.Duration) (context.Context, context.CancelFunc) {
	if _, limited := ctx.Deadline(); limited && limit <= 0 {
		return ctx, func() {}
	}
	return context.WithTimeout(ctx, cmp.Or(max(limit, 0), Patience))
}

// search is the state of Close.
type search struct {
	Options
	base *relax.Program
	// box holds every AC point that costs no more than ceiling, and none of those costs less than floor.
	box            []interval.Interval
	floor, ceiling float64
	// The probing shape is cheap enough for the many solves of ranges, and the proving one is the strongest so far.
	probing, proving shape
	latest           *solved
	narrowing
	probes, proofs pool
	work           float64 // predicted seconds, so far
}

// solved is a tightened program with its optimum.
type solved struct {
	*backend.Solution
	program *relax.Program
	loose   []relax.Looseness // nil if there is no point
	work    float64
}

// Close tightens a program whose bound is known, until Step has enough, ctx ends or no move is left. The bound that Step
// is told is +Inf if there is no AC point. An error means that the solver could not run.
func Close(ctx context.Context, program *relax.Program, bound float64, opts Options) error {
	s := &search{Options: opts, base: program, floor: bound, ceiling: math.Inf(1)}
	s.probes.solver, s.proofs.solver = opts.Solver, opts.Solver
	s.probing = s.firstShape()
	s.proving = s.probing
	if s.isOpen() { // a cut-off may close the box
		closed, err := s.compile(s.probing, nil, s.costRange(bound))
		if err != nil {
			return err
		}
		s.box, s.ceiling = closed.Box(), s.cutoff()
	}
	if err := s.prove(ctx, s.proving); err != nil || s.report(ctx, "envelopes") {
		return err
	}
	// At first stars are expected to halve the gap, cliques to take off a third, and a round of ranges a seventh.
	stars, cliques, ranges := outlook{gain: 0.7}, outlook{gain: 0.4}, outlook{gain: 0.15, work: probesPerRound * s.probing.seconds / 2}
	if program.Relaxation == relax.Bounded { // most of its gap lies in the loops that it leaves out
		stars.gain, cliques.gain = cliques.gain, stars.gain
	}
	if s.StarsOnly {
		ranges.gain = 0
	}
	var withStars, withCliques *shape
	for stalls := 0; s.latest != nil; {
		if withStars == nil {
			withStars, withCliques = s.moreStars(), s.largerCliques()
			stars.work, cliques.work = withStars.seconds, withCliques.seconds
		}
		gap, before, name := s.gap(), s.work, "ranges"
		taken := &ranges
		var err error
		switch best := max(stars.rate(), cliques.rate(), ranges.rate()); {
		case best == 0:
			return nil
		case best == stars.rate():
			name, taken, err = "stars", &stars, s.adopt(ctx, *withStars)
			withStars = nil
		case best == cliques.rate():
			name, taken, err = "cliques", &cliques, s.adopt(ctx, *withCliques)
			withStars = nil
		case stalls >= stallsAllowed && s.probing.seconds < branchingSeconds:
			return s.branch(ctx)
		default:
			err = s.narrow(ctx)
		}
		if err != nil || s.report(ctx, name) {
			return err
		}
		gain := s.gainSince(gap)
		if taken.learn(gain, s.work-before); taken == &ranges && gain < stallGain {
			stalls++
		} else if taken == &ranges {
			stalls = 0
		}
	}
	return nil
}

const (
	// Branching takes over after so many rounds of ranges in a row that each close less than this share of the gap, if a
	// solve is predicted to take less than these seconds. On larger problems it gains less than further rounds do.
	stallsAllowed    = 3
	stallGain        = 0.03
	branchingSeconds = 0.05
)

func (s *search) isOpen() bool {
	return slices.ContainsFunc(s.base.Box(), func(r interval.Interval) bool { return math.IsInf(r.Width(), 1) })
}

// outlook is what a move is expected to gain, as the logarithm of the factor by which the gap falls, and for what work.
type outlook struct{ gain, work float64 }

func (o *outlook) rate() float64 { return o.gain / o.work }

// learn takes in the last try. A move that gained nothing keeps a small chance.
func (o *outlook) learn(gain, work float64) { o.gain, o.work = (o.gain+3*max(gain, 1e-3))/4, work }

// gap returns the distance between the two ends. Without an AC point, the looseness that is left stands in for it.
func (s *search) gap() float64 {
	if gap := s.Cost() - s.floor; !math.IsInf(gap, 1) {
		return gap
	}
	total := 0.0
	for _, l := range s.latest.loose {
		total += l.Worth
	}
	return total
}

func (s *search) gainSince(gap float64) float64 {
	if gain := math.Log(gap / s.gap()); gain > 0 {
		return min(gain, 2)
	}
	return 0
}

// cutoff returns the cost above which no point matters: a hair within the target, so that rounding cannot undo a proof.
func (s *search) cutoff() float64 {
	cost := s.Cost()
	if math.IsInf(cost, 1) {
		return cost
	}
	return min(cost-0.999*s.Target*math.Abs(cost), s.ceiling)
}

// proved returns the bound on all points. The AC point meets its limits only to a tolerance, so it may outlive a proof
// that no point does exactly.
func (s *search) proved() float64 { return min(s.floor, s.ceiling, s.Cost()) }

// report ends a step, and says whether the search is over.
func (s *search) report(ctx context.Context, name string) (over bool) {
	if s.floor < s.cutoff() && s.latest != nil && ctx.Err() == nil {
		s.Descend(ctx, startAt(s.latest.program, s.latest.X))
	}
	return s.Step(name, s.proved()) || s.floor >= s.cutoff() || ctx.Err() != nil
}

// startAt returns the voltages and outputs that fit a relaxed point best.
func startAt(program *relax.Program, x []float64) grid.Point {
	point := formulate.ModelOf(program).Point(x)
	return grid.Point{V: recovery.FitVoltages(point), S: point.Units}
}

// room returns the slack of the caps on the currents of buses: so much that it takes about a thirtieth of the target, and on a
// large problem, which converges more slowly, a tenth.
func (s *search) room() float64 {
	room := 10 * s.Target * s.Target
	if s.base.Size.Seconds > largeSeconds {
		room *= 10
	}
	return min(max(room, 1e-8), 1e-4)
}

// largeSeconds is the predicted time of a large problem.
const largeSeconds = 0.25

// compile returns the program of a shape on a box, with the costs in a range if that is not nil.
func (s *search) compile(in shape, box []interval.Interval, costs *interval.Interval) (*relax.Program, error) {
	plan := in.plan(s.base)
	plan.Tight.Box, plan.Tight.Costs, plan.Tight.Room = box, costs, s.room()
	if in.like != nil {
		plan.Like = in.like
	}
	return relax.Compile(s.base.Problem, plan)
}

// mostIterations stops a solve that the thin interior of a tightened program keeps from converging. Its bound is
// then nearly all that it would be.
const mostIterations = 50

// bound solves a program for its bound, as accurately as the gap that is left calls for.
func (s *search) bound(ctx context.Context, solvers *pool, program *relax.Program, floor float64, threads int) (*solved, error) {
	result := &solved{program: program, Solution: &backend.Solution{Status: backend.Infeasible, LowerBound: math.Inf(1)}}
	if program.InfeasibleReason != "" {
		return result, nil
	}
	opts := backend.Options{Tolerance: 1e-5, MaxIterations: mostIterations, Threads: threads}
	if cutoff := s.cutoff(); !math.IsInf(cutoff, 1) {
		opts.Tolerance, opts.Cutoff = min(s.Target/100, 1e-5), &cutoff
		opts.AbsoluteGap = max(0.02*s.Target*math.Abs(cutoff), min(0.01*(cutoff-floor), 1e-3*math.Abs(cutoff)))
	}
	var err error
	if result.Solution, err = solvers.solve(ctx, program.Conic, opts); err != nil {
		return nil, err
	}
	if result.work = workOf(program, result.Iterations); result.X != nil && result.Z != nil && result.Status != backend.Unbounded {
		result.loose = program.Looseness(result.X, result.Z)
	}
	return result, nil
}

// workOf predicts the seconds of a solve.
func workOf(program *relax.Program, iterations int) float64 {
	const predicted, setUp = 22, 3 // iterations
	return program.Size.Seconds * float64(iterations+setUp) / predicted
}

// prove raises the floor by the program of a shape on the present box.
func (s *search) prove(ctx context.Context, in shape) error {
	program, err := s.compile(in, s.box, nil)
	if err != nil {
		return err
	}
	if s.box = program.Box(); s.Inspect != nil {
		s.Inspect(program, s.ceiling)
	}
	result, err := s.bound(ctx, &s.proofs, program, s.floor, s.Threads)
	if err != nil {
		return err
	}
	if result.Status == backend.Infeasible && math.IsInf(s.Cost(), 1) && s.Refuted != nil {
		s.Refuted(program, result.Solution)
	}
	if s.floor, s.work = max(s.floor, result.LowerBound), s.work+result.work; result.loose != nil {
		s.latest = result
	}
	if in.like == nil && in.same(&s.probing) {
		s.probing.like = program
	}
	if in.like == nil && in.same(&s.proving) {
		s.proving.like = program
	}
	return nil
}

// adopt proves with a stronger shape from now on, and probes with it too if it costs little more.
func (s *search) adopt(ctx context.Context, stronger shape) error {
	if s.proving, s.sinceProof = stronger, 0; stronger.seconds <= s.probingBudget() {
		s.probing = stronger
	}
	return s.prove(ctx, stronger)
}
