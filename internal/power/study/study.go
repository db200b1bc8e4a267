// Package study solves a problem from both ends: a relaxation proves a bound, a local solver finds a point, and if a gap
// is asked for, tighter relaxations and further starts close it. It knows nothing of what the problem stands for, so a
// single network, a schedule and a secure dispatch all go through it.
package study

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/acopf"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/relax"
	"github.com/coneflow/coneflow/internal/power/relax/phases"
)

// Options control a study. Package opf describes those that have no comment.
type Options struct {
	Relaxation relax.Relaxation
	Plain      bool
	// Solvers are tried in order, and must not be empty. StandIns follow them, each for a limited time.
	Solvers, StandIns []backend.Solver
	NoAC              bool
	TargetGap         float64
	Tolerance         float64
	Threads           int
	// Duals asks for the multipliers of the AC problem even where an exact relaxation would give them.
	Duals bool
	// Refute has an automatic relaxation tightened, by the moves that take few solves, if the local solver finds no point.
	Refute bool
	// Brief saves the time of fitting angles to a relaxed point that nothing starts from.
	Brief bool
	// NoPoint goes further, and with NoAC does not even read or measure a relaxed point that is plainly not exact.
	NoPoint bool
	// Base, if not nil, is the program of a like problem under First, whose work is shared.
	Base *relax.Program
	// Prepared says that the first solver has studied Base, so that it gains from programs in the same pattern.
	Prepared bool
	// Check is the one judge of AC points. It returns an error for a point that is not feasible.
	Check func(grid.Point) (Verdict, error)
	// Local, if not nil, takes the place of the function Local.
	Local func(ctx context.Context, start grid.Point) (*acopf.Result, error)
	// Progress, if not nil, is called on the solving goroutine.
	Progress func(Event)
	// Inspect is that of tighten.Options.
	Inspect func(program *relax.Program, upTo float64)
}

// Verdict is what Check found of a feasible point.
type Verdict struct{ Cost, Violation float64 }

func (o *Options) automatic() bool { return o.Relaxation == "" || o.Relaxation == relax.Auto }

// First returns the plan of the relaxation that a study begins with.
func (o *Options) First() relax.Plan {
	plan := relax.Plan{Relaxation: o.Relaxation, Plain: o.Plain}
	if o.automatic() && (o.TargetGap > 0 || !suitsCliques(o.Solvers)) {
		plan.Relaxation, plan.CurrentCuts = relax.BranchFlow, suitsCliques(o.Solvers) && !o.Plain
	}
	return plan
}

func (o *Options) firstLikeBase() relax.Plan {
	plan := o.First()
	plan.Like = o.Base
	return plan
}

// Stage is a part of a study.
type Stage string

// The stages.
const (
	Formulating Stage = "formulate"
	Relaxing    Stage = "solve"
	Recovering  Stage = "recover"
	SolvingAC   Stage = "ac"
	Tightening  Stage = "tighten"
)

// Event is the beginning of a stage, an iteration of a solver, or the end of a step.
type Event struct {
	Stage      Stage
	Relaxation relax.Relaxation
	Iterate    *backend.Progress
	Step       *Step
}

// Step holds the two ends after a step of a study. One that does not exist is infinite.
type Step struct {
	Seconds          float64
	Name             string
	LowerBound, Cost float64
}

// Seconds is the time that each stage took in all.
type Seconds struct{ Formulate, Solve, Recover, AC, Tighten float64 }

// Outcome is what a study proved and found.
type Outcome struct {
	// Relaxed is the tightest relaxation whose multipliers are prices.
	Relaxed *Relaxed
	// Proof, if not nil, is the tightened relaxation that proved the problem infeasible.
	Proof *Relaxed
	// Status is that of Relaxed; or Limit if a stage before the tightening was cut short; or Infeasible if the tightening
	// proved that.
	Status backend.Status
	// LowerBound is the best that any step proved, or -Inf.
	LowerBound float64
	// AC is the cheapest point that passed the check, or nil. NoAC is then the local solver's reason, if that ran.
	AC   *AC
	NoAC string
	// Restricted is nil unless a feeder was solved again with its limits on the LinDistFlow voltages.
	Restricted *Restricted
	Steps      []Step
	Seconds    Seconds
	Warnings   []string
	// CutShort says that the context ended before the relaxations and the local solves did.
	CutShort bool

	tolerance float64
}

// run is a study in progress.
type run struct {
	*Outcome
	opts    Options
	problem *problem.Problem
	began   time.Time
	// These are the relaxation of a problem that has feeders, and the program of Relaxed.
	feeder *phases.Relaxation
	phased *phases.Program
}

// Solve studies p. When ctx ends it returns soon, with what it has and no error.
func Solve(ctx context.Context, p *problem.Problem, opts Options) (*Outcome, error) {
	s, err := Begin(p, opts)
	if err != nil {
		return nil, err
	}
	return s.Finish(ctx)
}

// Study is one whose first relaxation has been formulated.
type Study struct {
	run
	first *posed
}

// Begin and [Study.Finish] are [Solve] in two parts, between which [SolveTogether] may come.
func Begin(p *problem.Problem, opts Options) (s *Study, err error) {
	s = &Study{run: run{Outcome: &Outcome{LowerBound: math.Inf(-1), tolerance: opts.Tolerance}, opts: opts, problem: p, began: time.Now()}}
	s.warn(p.Warnings...)
	if p.Feeders == nil {
		s.first, err = s.pose(opts.firstLikeBase(), opts.Base != nil)
	}
	return s, err
}

// Finish does the rest of a study, and may be called once.
func (s *Study) Finish(ctx context.Context) (*Outcome, error) {
	if err := s.relaxFirst(ctx, s.first); err != nil {
		return nil, err
	}
	s.recover(ctx)
	s.solveAC(ctx, s.restrict(ctx))
	s.step(string(s.Relaxed.Program.Relaxation))
	if err := s.closeGap(ctx); err != nil {
		return nil, err
	}
	switch s.Status = s.Relaxed.Status; {
	case math.IsInf(s.LowerBound, 1):
		s.Status = backend.Infeasible
	case s.CutShort && !s.Relaxed.Refuted():
		s.Status = backend.Limit
	}
	if s.Status == backend.Optimal && math.IsInf(s.LowerBound, -1) {
		s.warn("no bound is proved, since the limits leave some voltages or outputs free to grow without end: give those finite limits")
	}
	if s.checkBound(); s.AC != nil && s.AC.Prices == nil {
		s.warn("the AC point is feasible, but the solver stopped short of a local optimum, so it has no prices")
	}
	return s.Outcome, nil
}

// Gap returns nil unless both of its ends exist. Where both are 0 within tolerance, their ratio would be noise.
func (o *Outcome) Gap() *float64 {
	switch {
	case o.AC == nil:
		return nil
	case o.meetsBound(0) && o.meetsBound(o.AC.Cost):
		return new(0.0)
	default:
		return arith.IfFinite((o.AC.Cost - o.LowerBound) / math.Abs(o.AC.Cost))
	}
}

// Within reports whether the AC point is proved to be within a gap of the optimum.
func (o *Outcome) Within(target float64) bool {
	gap := o.Gap()
	return gap != nil && *gap <= target
}

func (o *Outcome) cost() float64 {
	if o.AC == nil {
		return math.Inf(1)
	}
	return o.AC.Cost
}

// step records the two ends.
func (s *run) step(name string) {
	s.Steps = append(s.Steps, Step{time.Since(s.began).Seconds(), name, s.LowerBound, s.cost()})
	if s.opts.Progress != nil && s.opts.TargetGap > 0 {
		s.opts.Progress(Event{Stage: Tightening, Relaxation: s.Relaxed.Program.Relaxation, Step: new(s.Steps[len(s.Steps)-1])})
	}
}

// begin announces a stage. The function that it returns adds the stage's time to seconds.
func (s *run) begin(stage Stage, relaxation relax.Relaxation, seconds *float64) (end func()) {
	if s.opts.Progress != nil {
		s.opts.Progress(Event{Stage: stage, Relaxation: relaxation})
	}
	began := time.Now()
	return func() { *seconds += time.Since(began).Seconds() }
}

func (o *Outcome) warnf(format string, args ...any) { o.warn(fmt.Sprintf(format, args...)) }

func (o *Outcome) warn(warnings ...string) {
	for _, warning := range warnings {
		if !slices.Contains(o.Warnings, warning) {
			o.Warnings = append(o.Warnings, warning)
		}
	}
}
