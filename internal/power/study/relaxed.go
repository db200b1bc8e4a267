package study

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/relax"
	"github.com/coneflow/coneflow/internal/power/relax/phases"
	"github.com/coneflow/coneflow/recovery"
)

// Relaxed is one relaxation, solved, with what recovery made of it.
type Relaxed struct {
	*backend.Solution
	Program *relax.Program

	// These are nil or false if there is no point to recover from.
	Point    *formulate.Point
	Measures *recovery.Result
	Voltages []complex128  // those that fit the point best
	Phases   *phases.Point // of a feeder, whose Point has only its outputs, magnitudes and the flows that rows name
	// Binding is set only near an optimum.
	Binding []problem.Multiplier
	// Exact says that the study's AC point was recovered from this one, and meets its bound.
	Exact bool
}

// Prices returns the multipliers of the balances, by bus.
func (r *Relaxed) Prices() []complex128 {
	if r.Phases != nil {
		return r.Phases.Prices
	}
	return r.Program.Prices(r.Z)
}

// Refuted reports whether the relaxation was proved to have no optimum.
func (r *Relaxed) Refuted() bool {
	return r.Status == backend.Infeasible || r.Status == backend.Unbounded
}

func (r *Relaxed) settled() bool { return r.Status == backend.Optimal || r.Refuted() }

// NearOptimum reports whether the point and its multipliers mean something.
func (r *Relaxed) NearOptimum() bool {
	return r.Status == backend.Optimal || r.Status == backend.Inaccurate
}

// relaxFirst sets s.Relaxed. Cliques that were chosen automatically have the branch-flow relaxation behind them.
func (s *run) relaxFirst(ctx context.Context, first *posed) (err error) {
	if s.problem.Feeders != nil {
		return s.relaxFeeder(ctx)
	}
	if s.Relaxed, err = s.settle(ctx, first); err != nil || !s.hasFallback(s.Relaxed.Program) || s.Relaxed.settled() || ctx.Err() != nil {
		return err
	}
	tight := s.Relaxed
	cheap, err := s.relax(ctx, relax.Plan{Relaxation: relax.BranchFlow, Plain: s.opts.Plain})
	if err != nil {
		return err
	}
	if !cheap.settled() && tight.LowerBound >= cheap.LowerBound {
		s.warnf("the %s relaxation ended with the status %s, and bfm did no better", tight.Program.Relaxation, tight.Status)
		return nil
	}
	s.warnf("the %s relaxation ended with the status %s, so bfm was solved instead", tight.Program.Relaxation, tight.Status)
	s.Relaxed = cheap
	return nil
}

func (s *run) hasFallback(m *relax.Program) bool {
	return m.Relaxation != relax.BranchFlow && s.opts.automatic() && s.opts.TargetGap == 0
}

// posed is a relaxation as the solvers get it.
type posed struct {
	program   *relax.Program
	conic     *backend.Problem
	embedding *relax.Embedding  // nil if conic is the program's own
	solution  *backend.Solution // nil unless the first solver has settled it already
}

// relax formulates and solves one relaxation, and raises the bound.
func (s *run) relax(ctx context.Context, plan relax.Plan) (*Relaxed, error) {
	p, err := s.pose(plan, false)
	if err != nil {
		return nil, err
	}
	return s.settle(ctx, p)
}

// pose formulates a relaxation, in the pattern that the solver has prepared for if that has room for it. Vary
// allows a variant of plan.Like.
func (s *run) pose(plan relax.Plan, vary bool) (*posed, error) {
	defer s.begin(Formulating, plan.Relaxation, &s.Seconds.Formulate)()
	if vary {
		if program := plan.Like.Vary(s.problem); program != nil {
			return &posed{program: program, conic: program.Conic}, nil
		}
	}
	program, err := relax.Compile(s.problem, plan)
	if err != nil {
		return nil, err
	}
	p := &posed{program: program, conic: program.Conic}
	if plan.Like != nil && s.opts.Prepared && program.InfeasibleReason == "" {
		if p.embedding = program.Embed(plan.Like); p.embedding != nil {
			p.conic = p.embedding.Conic
		}
	}
	return p, nil
}

// settle solves a relaxation, and raises the bound.
func (s *run) settle(ctx context.Context, p *posed) (_ *Relaxed, err error) {
	program := p.program
	for _, warning := range program.Warnings {
		if warning != program.InfeasibleReason { // which is the result itself
			s.warn(warning)
		}
	}
	r := &Relaxed{Program: program, Solution: &backend.Solution{
		Solver: "none", Status: backend.Infeasible, Objective: math.NaN(), LowerBound: math.Inf(1),
	}}
	if program.InfeasibleReason == "" {
		if r.Solution, err = s.solve(ctx, p); err != nil {
			return nil, err
		}
	}
	s.LowerBound = max(s.LowerBound, r.LowerBound)
	if program.Varied && !r.settled() && ctx.Err() == nil { // the scenario's own box and scaling may do better
		return s.relax(ctx, s.opts.firstLikeBase())
	}
	s.warn(r.Warnings...)
	s.CutShort = s.CutShort || ctx.Err() != nil && !r.settled()
	return r, nil
}

// solve hands a program to the solvers, unless it is settled.
func (s *run) solve(ctx context.Context, p *posed) (solution *backend.Solution, err error) {
	program, conic, solvers := p.program, p.conic, s.opts.Solvers
	defer s.begin(Relaxing, program.Relaxation, &s.Seconds.Solve)()
	if err := CanRun(solvers, conic.Cones); err != nil {
		return nil, err
	}
	if !s.hasFallback(program) && !program.Varied {
		solvers = withStandIns(solvers, s.opts.StandIns, conic.Cones)
	}
	opts := backend.Options{Tolerance: s.opts.Tolerance, Threads: s.opts.Threads}
	if s.opts.Progress != nil {
		opts.Progress = func(iterate backend.Progress) {
			s.opts.Progress(Event{Stage: Relaxing, Relaxation: program.Relaxation, Iterate: &iterate})
		}
	}
	began := time.Now()
	if solution = p.solution; solution == nil {
		if solution, err = backend.Solve(ctx, conic, opts, solvers...); err != nil {
			return nil, err
		}
	}
	if at := slices.IndexFunc(s.opts.Solvers, func(by backend.Solver) bool { return by.Info().Name == solution.Solver }); at >= 0 {
		sharpen(ctx, conic, program.LeastCost(), solution, opts, standIn{s.opts.Solvers[at], began})
	}
	if p.embedding != nil {
		p.embedding.Restore(solution)
	}
	prove := func(other *backend.Problem) float64 {
		found, err := backend.Solve(ctx, other, backend.Options{Tolerance: roughTolerance, Threads: opts.Threads}, solvers[0])
		if err != nil {
			return math.Inf(-1)
		}
		return found.LowerBound
	}
	return reassessed(program, solution, opts, prove), nil
}

// roughTolerance serves for a bound that only narrows the box.
const roughTolerance = 1e-3

// finestTolerance is about the least that double precision lets a solver reach.
const finestTolerance = 1e-13

// sharpen solves again, to a finer tolerance, if a solution is optimal only beside a dear coefficient: see costSizes. One whose
// gap stays wide is inaccurate.
func sharpen(ctx context.Context, p *backend.Problem, least float64, s *backend.Solution, opts backend.Options, solver backend.Solver) {
	share := func() float64 {
		size, assessed := costSizes(p, s.X, max(math.Abs(s.Objective), least))
		return size / assessed
	}
	tolerance := opts.EffectiveTolerance()
	if s.Status != backend.Optimal || s.Residuals.Gap <= tolerance*share() {
		return
	}
	finer := opts
	finer.Tolerance = max(tolerance*share(), finestTolerance)
	if found, err := backend.Solve(ctx, p, finer, solver); err == nil && found.X != nil {
		s.Iterations += found.Iterations
		if again := backend.Assess(p, &backend.Answer{X: found.X, Z: found.Z}, opts); again.Status == backend.Optimal && again.Residuals.Gap < s.Residuals.Gap {
			s.X, s.Z, s.Objective, s.Residuals, s.LowerBound = again.X, again.Z, again.Objective, again.Residuals, max(s.LowerBound, again.LowerBound)
		}
	}
	if gap := s.Residuals.Gap / share(); gap > max(tolerance, loosestExact) {
		s.Status, s.Residuals.Gap = backend.Inaccurate, gap
		s.Warnings = append(s.Warnings, "some prices are too large beside the cost for an accurate solve: lower the dearest")
	}
}

// reassessed returns the solution with the best bound that its multipliers prove. A box that is open or huge can cost much of
// it. But only the points up to some cost matter, and that cost limits the outputs, and through them the flows. If that
// is not enough, one more bound, which prove finds, limits the voltages. The box holds AC points only, so it could even
// prove more than the program's optimum, which would then lose its meaning.
func reassessed(program *relax.Program, s *backend.Solution, opts backend.Options, prove func(*backend.Problem) float64) *backend.Solution {
	tolerance := opts.EffectiveTolerance()
	if !(&Relaxed{Solution: s}).NearOptimum() && (s.Status != backend.Failed || !(max(s.Residuals.Primal, s.Residuals.Dual) <= tolerance)) {
		return s
	}
	short := func() bool { // the costs alone may prove the bound, and leave the multipliers in doubt
		return s.Status != backend.Optimal || s.Objective-s.LowerBound > tolerance*math.Abs(s.Objective)
	}
	if short() && program.Problem.Feeders == nil { // whose box is closed
		if closed, err := program.Below(s.Objective + math.Abs(s.Objective)/16 + 1); err == nil {
			if assessOver(closed, s, opts); short() {
				assessOver(closed.Capped(s, prove), s, opts)
			}
		}
	}
	if s.LowerBound < 0 { // the limits alone may prove exactly 0
		s.LowerBound = max(s.LowerBound, min(backend.Assess(program.Conic, &backend.Answer{}, opts).LowerBound, s.Objective))
	}
	return s
}

// assessOver improves a solution by the narrower box of the same rows, if there is one.
func assessOver(closed *relax.Program, s *backend.Solution, opts backend.Options) {
	if closed == nil {
		return
	}
	again := backend.Assess(closed.Conic, &backend.Answer{X: s.X, Z: s.Z}, opts)
	if size, assessed := costSizes(closed.Conic, s.X, s.Objective); again.Status == backend.Optimal &&
		again.Residuals.Gap*assessed <= max(opts.EffectiveTolerance(), loosestExact)*size {
		s.Status, s.Residuals, s.Warnings = again.Status, again.Residuals, nil
	}
	s.LowerBound = max(s.LowerBound, min(again.LowerBound, s.Objective))
}
