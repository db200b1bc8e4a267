package unbalanced

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"time"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/feeder/unbalanced/internal/dispatch"
	"github.com/coneflow/coneflow/feeder/unbalanced/internal/program"
	"github.com/coneflow/coneflow/feeder/unbalanced/internal/relax"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/verify"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

// Result is the result of package opf with a feeder's names. The fields that it hides are empty.
type Result struct {
	opf.Result
	// Periods and Ramp are those of a schedule.
	Periods []opf.Period `json:"periods,omitempty"`
	Ramp    *float64     `json:"ramp,omitempty"`
	Blame   []Blame      `json:"blame"`
	AC      *ACPoint     `json:"ac"`
	// Relaxed has the relaxation's own magnitudes, outputs and loss, no branches, and prices only where a load is.
	Relaxed *Point `json:"relaxed"`
}

// Summary returns the result without its lists, for all that takes the outcome of a balanced solve.
func (r *Result) Summary() *opf.Result {
	summary := r.Result
	if r.AC != nil {
		summary.AC = &opf.ACPoint{Objective: r.AC.Objective, MaxViolation: r.AC.MaxViolation, Iterations: r.AC.Iterations}
	}
	return &summary
}

// Point is the State of a solve, or the Periods of a schedule.
type Point struct {
	// Binding lists the limits that it presses against, those with the largest multipliers in per unit first.
	Binding []Binding `json:"binding"`
	*State
	Periods []Period `json:"periods,omitempty"`
}

// ACPoint is a verified solution of the equations, with the file's own models of its loads, within all limits.
type ACPoint struct {
	Objective float64 `json:"objective"`
	// MaxViolation is the most by which an equation or a limit is missed, in per unit on 1 MVA or of a rating.
	MaxViolation float64 `json:"max_violation"`
	Iterations   int     `json:"iterations"` // of the local solver
	Point
}

// Solve finds the outputs of the case's devices and PV systems that cost least, or without costs that lose least, with a
// proven bound. Regulators and capacitors stay where they settle without the devices. Of the relaxations it has only
// the branch-flow one. When ctx ends it returns what it has, with the status Limit.
func (c *Case) Solve(ctx context.Context, opts opf.Options) (*Result, error) {
	if slices.ContainsFunc(c.outline.Storage, func(unit network.Storage) bool { return unit.InService }) {
		return nil, errors.New("the case has storage, which only a schedule can use")
	}
	return solve(ctx, opts, func(ctx context.Context, s *study) error {
		s.loss = s.loss || !hasCosts(c.outline)
		return s.addPeriod(ctx, c, nil, 1)
	})
}

// run is one solve.
type run struct {
	study
	opts       opf.Options
	began      time.Time
	result     *Result
	relaxation *relax.Relaxation
	best       *dispatch.Point // that of result.AC
	bound      float64
}

func checkOptions(opts *opf.Options) error {
	switch {
	case opts.Relaxation != "" && opts.Relaxation != opf.Auto && opts.Relaxation != opf.BranchFlow:
		return fmt.Errorf("a three-phase feeder has only the relaxation bfm, and not %s", opts.Relaxation)
	case opts.Plain || opts.FreeLoadQ:
		return errors.New("a three-phase feeder has no plain relaxation, and its flexible loads keep their power factor")
	case opts.Shed != 0 || opts.Overload != 0:
		return errors.New("a three-phase feeder sheds no load and has no soft ratings: add flexible loads as devices")
	case opts.FlowLimit == opf.RealPower:
		return errors.New("the ratings of a three-phase feeder are currents")
	case opts.Duals || opts.Lifted:
		return errors.New("a three-phase feeder gives its prices and the limits that bind, but no other multipliers and no W")
	case opts.Objective != "" && opts.Objective != opf.MinCost && opts.Objective != opf.MinLoss:
		return fmt.Errorf("a three-phase feeder minimises its cost or its loss, and not %s", opts.Objective)
	case !(opts.Tolerance >= 0 && opts.Tolerance < 1 && opts.TargetGap >= 0) || opts.TimeLimit < 0 || opts.Threads < 0:
		return errors.New("the tolerance must be below 1, and neither it, the gap, the time limit nor the threads can be negative")
	case opts.TargetGap > 0 && opts.NoAC:
		return errors.New("a target gap needs the AC point that NoAC leaves out")
	case slices.Contains(opts.Solvers, nil):
		return errors.New("a solver is nil")
	}
	return nil
}

func solve(ctx context.Context, opts opf.Options, state func(context.Context, *study) error) (*Result, error) {
	if err := checkOptions(&opts); err != nil {
		return nil, err
	}
	if opts.TimeLimit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, opts.TimeLimit)
		defer cancel()
	}
	r := &run{opts: opts, began: time.Now(), bound: math.Inf(-1), result: &Result{Blame: []Blame{}}}
	r.loss = opts.Objective == opf.MinLoss
	r.enter(opf.Formulating)
	if err := state(ctx, &r.study); err != nil {
		return nil, err
	}
	r.result.Result = opf.Result{
		Schema: opf.Schema, Case: r.periods[0].feeder.Name, Relaxation: opf.BranchFlow, Solver: "none", Status: backend.Limit,
		FlowLimit: opf.Current, Progress: []opf.Step{}, HoldsWithout: []string{},
	}
	if err := r.work(ctx); err != nil && (ctx.Err() == nil || !errors.Is(err, ctx.Err())) {
		return nil, err
	}
	return r.finish(), nil
}

func (r *run) enter(stage opf.Stage) {
	if r.opts.Progress != nil {
		r.opts.Progress(opf.Progress{Stage: stage, Relaxation: opf.BranchFlow})
	}
}

// work finds a local optimum first, since the relaxation is written around one.
func (r *run) work(ctx context.Context) error {
	if ctx.Err() != nil { // the controls may not have settled
		return ctx.Err()
	}
	centre := r.firstFlow()
	if centre != nil && !r.opts.NoAC {
		centre = r.improve(ctx, centre)
	}
	r.enter(opf.Relaxing)
	var err error
	if r.relaxation, err = relax.New(ctx, &r.Problem, centre); err != nil {
		return err
	}
	r.relaxation.Solvers, r.relaxation.Options = r.opts.Solvers, backend.Options{Tolerance: r.opts.Tolerance, Threads: r.opts.Threads}
	if len(r.opts.Solvers) == 0 {
		r.relaxation.Solvers = []backend.Solver{native.Solver{}}
	}
	if r.opts.Progress != nil {
		r.relaxation.Options.Progress = func(p backend.Progress) {
			r.opts.Progress(opf.Progress{Stage: opf.Relaxing, Relaxation: opf.BranchFlow, Iterate: &p})
		}
	}
	s, err := r.relaxation.Solve(ctx)
	if err != nil {
		return err
	}
	r.record(s)
	if s.HasPoint() {
		r.recover(ctx, s, centre)
	}
	r.note(string(opf.BranchFlow))
	if r.opts.TargetGap > 0 && s.HasPoint() {
		return r.tighten(ctx, s)
	}
	return nil
}

// firstFlow returns the power flow at the stored outputs, or at others if that has no solution, or nil.
func (r *run) firstFlow() *dispatch.Point {
	most := make([]float64, len(r.start))
	for i, v := range r.Variables {
		most[i] = v.High
	}
	for _, x := range [][]float64{r.start, make([]float64, len(r.start)), most} {
		if at := r.At(x, nil); at != nil {
			return at
		}
	}
	return nil
}

func (r *run) improve(ctx context.Context, start *dispatch.Point) *dispatch.Point {
	began := time.Now()
	r.enter(opf.SolvingAC)
	at := r.separate(ctx, r.Improve(ctx, start))
	r.offer(at)
	r.result.Seconds.AC += time.Since(began).Seconds()
	return at
}

// offer makes a point the result's, if it is better and a separate check passes it.
func (r *run) offer(at *dispatch.Point) {
	const better = 1e-9
	if at.Violation > verify.Tolerance || r.best != nil && at.Objective > r.best.Objective-better*r.Scale(at) {
		return
	}
	const noise = 1e-5 // of a multiplier, as a share of the objective
	ac := &ACPoint{Objective: r.Offset, Iterations: at.Iterations, Point: Point{Binding: r.binding(at.Binding, noise*r.Scale(at))}}
	for i, v := range r.Variables {
		ac.Objective += v.At(at.X[i])
	}
	for _, row := range r.Rows {
		sum := program.Affine{Terms: row.Terms}.At(at.X)
		ac.MaxViolation = max(ac.MaxViolation, row.Low-sum, sum-row.High)
	}
	for t, own := range r.periods {
		state := own.state(r.Periods[t].Grid, at.Flows[t].V, r.outputs(t, at.X))
		state.setPrices(r.Periods[t].Grid, at.NodePrices(t), own.hours)
		violation, cost := r.check(t, &state, at.X)
		for _, b := range own.batteries {
			violation = max(violation, min(at.X[b.charge], at.X[b.discharge]))
		}
		ac.MaxViolation, ac.Objective = max(ac.MaxViolation, violation), ac.Objective+cost
		r.add(&ac.Point, t, state, at.X)
	}
	if ac.MaxViolation <= verify.Tolerance {
		r.best, r.result.AC = at, ac
	}
}

// record keeps what the first relaxation found.
func (r *run) record(s *relax.Solution) {
	result := r.result
	result.Solver, result.Status, result.Iterations, r.bound = s.Solver, s.Status, s.Iterations, s.LowerBound
	result.Objective = arith.IfFinite(s.Objective)
	result.Residuals = &opf.Residuals{Primal: arith.IfFinite(s.Residuals.Primal), Dual: arith.IfFinite(s.Residuals.Dual), Gap: arith.IfFinite(s.Residuals.Gap)}
	r.warn(s.Warnings...)
	if s.Status == backend.Infeasible {
		r.blame(s.Prices())
	}
	if !s.HasPoint() {
		return
	}
	x := s.Choice()
	result.Relaxed, result.Exactness = &Point{Binding: r.binding(s.Prices(), 1e-5*r.Scale(r.best))}, &opf.Exactness{RankRatioBuses: []int{}, Loosest: []opf.LooseBranch{}}
	for t, own := range r.periods {
		relaxed, outputs, e := s.State(t), r.outputs(t, x), result.Exactness
		outputs[1] = relaxed.Supply
		state := own.state(r.Periods[t].Grid, relaxed.V, outputs)
		state.Loss, state.Branches = relaxed.Loss, []Branch{}
		state.setPrices(r.Periods[t].Grid, relaxed.Prices, own.hours)
		r.add(result.Relaxed, t, state, x)
		e.ConeGap, e.RankRatio, e.InventedLoss = max(e.ConeGap, relaxed.Mismatch), max(e.RankRatio, relaxed.RankRatio), e.InventedLoss+relaxed.InventedLoss
	}
}

func (r *run) blame(weights []dispatch.Priced) {
	const negligible, listed = 1e-3, 20
	slices.SortStableFunc(weights, func(a, b dispatch.Priced) int { return cmp.Compare(b.Price, a.Price) })
	for _, w := range weights {
		name, _ := r.name(w.Limit)
		known := slices.ContainsFunc(r.result.Blame, func(b Blame) bool { return b.Limit == name })
		if share := w.Price / weights[0].Price; share > negligible && len(r.result.Blame) < listed && name.Kind != "" && !known {
			r.result.Blame = append(r.result.Blame, Blame{name, share})
		}
	}
}

// meets reports whether a point costs no more than the bound allows, within a tolerance.
func (r *run) meets(at *dispatch.Point, tolerance float64) bool {
	return at != nil && at.Violation <= verify.Tolerance && at.Objective-r.bound <= tolerance*r.Scale(at)
}

// recover runs the power flow at the relaxation's outputs, and searches from there unless the gap is closed.
func (r *run) recover(ctx context.Context, s *relax.Solution, near *dispatch.Point) {
	began := time.Now()
	r.enter(opf.Recovering)
	at := r.At(s.Choice(), near)
	r.result.Seconds.Recover += time.Since(began).Seconds()
	tolerance := r.relaxation.Options.EffectiveTolerance()
	exact := r.meets(at, tolerance)
	if at != nil && !r.meets(r.best, tolerance) && (exact || !r.opts.NoAC) {
		r.improve(ctx, at)
	}
	r.result.Exact = r.result.Exact || exact && len(r.result.Progress) == 0 && r.meets(r.best, tolerance)
}

func (r *run) gap() *float64 {
	ac := r.result.AC
	if ac == nil || !arith.Finite(r.bound) {
		return nil
	}
	const nothing = 1e-8 // a hundredth of a watt
	if max(math.Abs(ac.Objective), math.Abs(r.bound)) <= max(nothing, backend.DefaultTolerance*r.Scale(r.best)) {
		return new(0.0)
	}
	return arith.IfFinite((ac.Objective - r.bound) / math.Abs(ac.Objective))
}

func (r *run) note(name string) {
	step := opf.Step{Seconds: time.Since(r.began).Seconds(), Step: name, LowerBound: arith.IfFinite(r.bound)}
	if r.result.AC != nil {
		step.ACObjective = new(r.result.AC.Objective)
	}
	if r.result.Progress = append(r.result.Progress, step); r.opts.Progress != nil && r.opts.TargetGap > 0 {
		r.opts.Progress(opf.Progress{Stage: opf.Tightening, Relaxation: opf.BranchFlow, Step: &step})
	}
}

// tighten narrows the ranges until the gap is reached, nothing moves, or the time is up.
func (r *run) tighten(ctx context.Context, last *relax.Solution) error {
	const (
		patience = time.Minute // without a time limit
		margin   = 0.99        // of the gap, at which the cutoff lies
		stalled  = 0.01        // a shrinking that is none
		attempts = 3           // of other ranges after that
	)
	if _, limited := ctx.Deadline(); !limited {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, patience)
		defer cancel()
	}
	began, solving, searching := time.Now(), r.relaxation.Solving, r.result.Seconds.AC
	defer func() {
		r.result.Seconds.Tighten, r.relaxation.Solving, r.result.Seconds.AC = time.Since(began).Seconds(), solving, searching
	}()
	cutoff := math.Inf(1)
	for idle := 0; idle < attempts && ctx.Err() == nil && r.gap() != nil && *r.gap() > r.opts.TargetGap; {
		cost := r.result.AC.Objective
		cutoff = min(cutoff, cost-margin*r.opts.TargetGap*math.Abs(cost))
		none, progress, err := r.relaxation.Tighten(ctx, last, cutoff, cmp.Or(r.opts.Threads, runtime.GOMAXPROCS(0)))
		if err != nil {
			return err
		}
		if idle++; progress > stalled {
			idle = 0
		}
		if none {
			r.bound = max(r.bound, cutoff)
		} else if ctx.Err() == nil {
			s, err := r.relaxation.Solve(ctx)
			if err != nil {
				return err
			}
			if r.bound, r.result.Iterations = max(r.bound, min(s.LowerBound, cutoff)), r.result.Iterations+s.Iterations; s.HasPoint() {
				last = s
				if at := r.At(s.Choice(), r.best); at != nil && at.Objective < r.best.Objective {
					r.improve(ctx, at)
				}
			}
		}
		r.note("ranges")
	}
	return nil
}

func (r *run) finish() *Result {
	result := r.result
	if result.AC != nil && r.bound > result.AC.Objective {
		if r.bound-result.AC.Objective > 1e-4*r.Scale(r.best) {
			// Only a point that leans on the tolerance of its limits can get here. The verified point stands, and the proof goes.
			r.warn("the relaxation's proof contradicts a verified point, and is withheld")
			result.Status, result.Blame, result.Exact, r.bound = backend.Failed, []Blame{}, false, math.Inf(-1)
		}
		r.bound = min(r.bound, result.AC.Objective)
	}
	result.LowerBound, result.Gap = arith.IfFinite(r.bound), r.gap()
	if r.opts.TargetGap > 0 {
		if result.GapReached = new(result.Gap != nil && *result.Gap <= r.opts.TargetGap); !*result.GapReached && result.Status != backend.Infeasible {
			r.warn(fmt.Sprintf("the gap of %g%% was not reached", 100*r.opts.TargetGap))
		}
	}
	switch {
	case result.AC != nil:
	case result.Status == backend.Infeasible:
		result.NoACReason = new("no outputs of the devices keep the feeder within its limits")
	case result.Status == backend.Limit:
		result.NoACReason = new("the solve stopped before it found one")
	case r.opts.NoAC:
		result.NoACReason = new("the relaxation is not exact, and no local solve was asked for")
	default:
		result.NoACReason = new("the local search found no outputs that keep the feeder within its limits")
	}
	result.Unit = map[[2]bool]string{{false, false}: "$/h", {true, false}: "MW", {false, true}: "$", {true, true}: "MWh"}[[2]bool{r.loss, r.periods[0].id != nil}]
	result.Warnings = append([]string{}, r.warnings...)
	seconds := &result.Seconds
	if seconds.Total = time.Since(r.began).Seconds(); r.relaxation != nil {
		seconds.Solve = r.relaxation.Solving.Seconds()
	}
	seconds.Formulate = max(seconds.Total-seconds.Solve-seconds.Recover-seconds.AC-seconds.Tighten, 0)
	return result
}
