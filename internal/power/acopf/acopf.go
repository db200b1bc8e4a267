// Package acopf finds local optima of the AC optimal power flow problem, by an interior-point method with exact sparse
// derivatives, after Waechter and Biegler, "On the implementation of an interior-point filter line-search algorithm for
// large-scale nonlinear programming" (2006). Nothing here is proof: package verify judges the points, and the
// relaxations bound their cost.
package acopf

import (
	"cmp"
	"context"
	"math"

	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
)

// Options control Solve. The zero value is the default.
type Options struct {
	// MaxIterations bounds the iterations of each attempt; 0 means 300.
	MaxIterations int
	// Price, if positive, is the size of the marginal costs, for an objective whose start does not show it.
	Price float64
	// FirstOptimum ends the search at the first local optimum.
	FirstOptimum bool
	// Threads, if above 1, share the factorizations of a large problem. They change no result.
	Threads int
}

const defaultIterations = 300

// Solve returns a local optimum of p. It sets out from start, which may be the zero Point, and
// then from other starts. The error is the context's, or a *Failure if no feasible point was found. The same arguments
// always give the same result, and calls may run concurrently.
func Solve(ctx context.Context, p *problem.Problem, start grid.Point, opts Options) (*Result, error) {
	if len(p.Buses) == 0 { // everything is switched off
		return &Result{Cost: p.Offset, Prices: []complex128{}}, nil
	}
	s := &attempts{problem: p, most: opts.MaxIterations, price: opts.Price, threads: opts.Threads}
	if s.most <= 0 {
		s.most = defaultIterations
	}
	s.findOptimum(ctx, start)
	if s.proper && !opts.FirstOptimum {
		s.multistart(ctx, start)
	}
	if !s.proper && s.err == nil {
		s.confine(ctx, start)
	}
	if s.best != nil && s.err == nil && !opts.FirstOptimum && usable(p.Grid, start) && s.promises(start) {
		s.polish(ctx, start)
		s.optimise(ctx, start, warm)
	}
	switch {
	case s.best == nil && s.err != nil:
		return nil, s.err
	case s.best == nil:
		return nil, &Failure{Reason: s.reason(), Iterations: s.iterations}
	}
	s.best.Iterations = s.iterations
	return s.best, nil
}

// attempts holds what the runs on one problem have found.
type attempts struct {
	problem     *problem.Problem
	most        int
	price       float64
	threads     int
	flat        grid.Point // made when first needed
	iterations  int
	scale       float64 // of the costs, in the last run
	corrections int     // iterations of the last run that met negative curvature
	err         error   // once the context has ended, no run starts

	best   *Result
	proper bool // best is a local optimum

	nearest   *interior // the restoration that came closest to a feasible point
	settled   bool      // it reached a local minimum of the mismatches
	confirmed bool      // and a later run reached the same
}

// findOptimum goes straight for an optimum. If that fails, it asks whether there is a feasible point at all, since most
// failures are of problems that have none, and only if there may be one does it try again in other ways.
func (s *attempts) findOptimum(ctx context.Context, given grid.Point) {
	var starts []grid.Point
	if usable(s.problem.Grid, given) {
		if starts = append(starts, given); s.optimise(ctx, given, impatient) {
			return
		}
	}
	if starts = append(starts, s.flatStart()); len(starts) == 1 && s.optimise(ctx, starts[0], impatient) {
		return
	}
	if s.best == nil {
		s.findFeasible(ctx, starts)
	}
	if s.best == nil && s.settled {
		return
	}
	if s.best != nil {
		if point := s.best.Point; s.optimise(ctx, point, patient) || s.optimise(ctx, point, warm) {
			return
		}
	}
	if stored := storedStart(s.problem.Grid); usable(s.problem.Grid, stored) {
		starts = append(starts, stored)
	}
	for _, start := range starts {
		if s.optimise(ctx, start, monotone) {
			return
		}
	}
}

// findFeasible looks for a feasible point, whatever it costs, from the starts in reverse. One local minimum of the
// mismatches is taken as the answer, unless it is slight. A surplus can be wasted in the branches in many ways, and the
// feasible voltages may lie in a corner of their limits that no run from the middle reaches, so the search then goes on.
func (s *attempts) findFeasible(ctx context.Context, starts []grid.Point) {
	const mostScattered = 3
	open := func() bool {
		return s.best == nil && s.err == nil && (!s.settled || !s.confirmed && s.nearest.slightSurplus())
	}
	for k := len(starts) - 1; k >= 0 && open(); k-- {
		s.restore(ctx, starts[k], restoration)
	}
	for seed := 0; seed < min(s.extraStarts(), mostScattered) && open(); seed++ {
		s.restore(ctx, scattered(s.problem.Grid, s.flatStart(), seed), restoration)
	}
	if s.best != nil || s.err != nil || s.extraStarts() <= mostScattered || s.settled && !s.nearest.slight() {
		return
	}
	nearest := s.nearest.point(s.nearest.now.x)
	s.polish(ctx, nearest)
	for _, start := range []grid.Point{starts[0], atLimit(s.problem.Grid, nearest, false), atLimit(s.problem.Grid, nearest, true)} {
		if s.best == nil {
			s.restore(ctx, start, warmRestoration)
		}
	}
}

// polish keeps the feasible point beside a start, if there is one.
func (s *attempts) polish(ctx context.Context, start grid.Point) {
	if point, err := Polish(ctx, s.problem, start); err == nil {
		s.keep(&Result{Point: point, Cost: s.problem.Cost(point)}, false)
	}
}

func (s *attempts) flatStart() grid.Point {
	if s.flat.V == nil {
		s.flat = flatStart(s.problem.Grid)
	}
	return s.flat
}

// strategy is a way to run the interior-point method.
type strategy int

const (
	impatient       strategy = iota // predictor and corrector, and quick to give up
	patient                         // the same steps, for a problem that is known to be feasible
	warm                            // the same again, with slacks and a barrier so small that they keep close to a feasible start
	monotone                        // plain Newton steps, with the barrier of Fiacco and McCormick, which falls slowly
	restoration                     // no cost, and elastic balances
	warmRestoration                 // the same, keeping close to its start
)

func (s strategy) restores() bool { return s >= restoration }

// run makes one attempt.
func (s *attempts) run(ctx context.Context, start grid.Point, how strategy) (*interior, outcome) {
	if s.err != nil {
		return nil, stalled
	}
	start.V = aligned(s.problem.Grid, start.V)
	scale := 0.0
	if !how.restores() {
		scale = cmp.Or(s.price, typicalPrice(s.problem.Grid, start.S))
		s.scale = scale
	}
	p := newProgram(s.problem, start.V, scale)
	p.threads = s.threads
	m := newInterior(p)
	m.begin(start, how)
	o, err := m.run(ctx, s.most)
	s.iterations, s.corrections, s.err = s.iterations+m.iterations, m.corrections, err
	return m, o
}

// optimise reports whether it found a local optimum.
func (s *attempts) optimise(ctx context.Context, start grid.Point, how strategy) bool {
	m, o := s.run(ctx, start, how)
	if o == optimal || o == feasible {
		s.keep(m.result(o == optimal), o == optimal)
	}
	return o == optimal
}

// restore makes one restoration.
func (s *attempts) restore(ctx context.Context, start grid.Point, how strategy) {
	m, o := s.run(ctx, start, how)
	s.confirmed = o == infeasible && s.settled && math.Abs(m.now.cost-s.nearest.now.cost) <= 0.03*m.now.cost
	switch {
	case o == feasible:
		s.keep(m.result(false), false)
	case s.nearest == nil || o == infeasible && (!s.settled || m.now.cost < s.nearest.now.cost):
		s.nearest, s.settled = m, o == infeasible
	}
}

// clearly is the share of a cost by which another must be lower to count as that of a different point.
const clearly = 1e-5

// keep prefers the cheaper point, and of two that cost about the same a local optimum.
func (s *attempts) keep(r *Result, proper bool) {
	if s.best == nil {
		s.best, s.proper = r, proper
		return
	}
	margin := 0.0
	if proper != s.proper {
		margin = clearly * (math.Abs(r.Cost) + s.scale*totalLoad(s.problem.Grid))
	}
	if proper && r.Cost < s.best.Cost+margin || !proper && r.Cost < s.best.Cost-margin {
		s.best, s.proper = r, proper
	}
}
