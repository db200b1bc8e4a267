// Package acopf finds local optima of the AC optimal power flow problem, by an interior-point method with exact sparse
// derivatives. Nothing here is proof: package verify judges the points, and the relaxations bound their cost.
package acopf

import (
	"context"
	"slices"

	"github.com/coneflow/coneflow/internal/grid"
)

// Options control Solve. The zero value is the default.
type Options struct {
	// MaxIterations bounds the iterations of each attempt; 0 means 300.
	MaxIterations int
}

const defaultIterations = 300

// Solve returns a local optimum of g, which grid.NewOPF made. It sets out from start, which may be the zero Point, and
// then from other starts. The error is the context's, or a *Failure if no feasible point was found. The same arguments
// always give the same result, and calls may run concurrently.
func Solve(ctx context.Context, g *grid.Grid, start grid.Point, opts Options) (*Result, error) {
	s := &attempts{grid: g, most: opts.MaxIterations}
	if s.most <= 0 {
		s.most = defaultIterations
	}
	s.findOptimum(ctx, start)
	if s.proper && s.hasRivals() {
		s.tryRivals(ctx)
	}
	switch {
	case s.best == nil && s.err != nil:
		return nil, s.err
	case s.best == nil:
		return nil, &Failure{Reason: s.reason(), Iterations: s.iterations}
	case !s.proper:
		s.best.Warnings = []string{"the AC point is feasible, but the solver stopped short of a local optimum, so it has no prices"}
	}
	s.best.Iterations = s.iterations
	return s.best, nil
}

// attempts holds what the runs on one grid have found.
type attempts struct {
	grid       *grid.Grid
	most       int
	iterations int
	err        error // once the context has ended, no run starts

	best   *Result
	proper bool // best is a local optimum

	nearest *interior // the soft run that came closest to a feasible point
	settled bool      // it reached a local minimum of the mismatches
}

// findOptimum goes straight for an optimum. If that fails, it asks whether there is a feasible point at all, since most
// failures are of problems that have none, and only if there may be one does it try again in other ways.
func (s *attempts) findOptimum(ctx context.Context, given grid.Point) {
	g := s.grid
	var starts []grid.Point
	if usable(g, given) {
		if starts = append(starts, given); s.optimise(ctx, given, bold) {
			return
		}
	}
	flat := flatStart(g)
	if starts = append(starts, flat); len(starts) == 1 && s.optimise(ctx, flat, bold) {
		return
	}
	if stored := storedStart(g); usable(g, stored) {
		starts = append(starts, stored)
	}
	for _, start := range slices.Concat([]grid.Point{flat}, starts[:min(1, len(starts))]) {
		point, o := s.relieve(ctx, start)
		if o == infeasible {
			return
		}
		if o == feasible {
			if s.optimise(ctx, point, bold) || s.optimise(ctx, point, cautious) {
				return
			}
			break
		}
	}
	for _, start := range starts {
		if s.optimise(ctx, start, cautious) {
			return
		}
	}
}

// manner is a way to run the interior-point method.
type manner int

const (
	bold     manner = iota // predictor and corrector
	cautious               // plain Newton steps, with a barrier that falls slowly
	soft                   // no cost, and soft balances
)

// run makes one attempt.
func (s *attempts) run(ctx context.Context, start grid.Point, how manner) (*interior, outcome) {
	if s.err != nil {
		return nil, stalled
	}
	start.V = aligned(s.grid, start.V)
	scale := 0.0
	if how != soft {
		scale = typicalPrice(s.grid, start.S)
	}
	m := newInterior(newProgram(s.grid, start.V, scale))
	m.begin(start, how)
	o, err := m.run(ctx, s.most)
	s.iterations, s.err = s.iterations+m.iterations, err
	return m, o
}

// optimise reports whether it found a local optimum.
func (s *attempts) optimise(ctx context.Context, start grid.Point, how manner) bool {
	m, o := s.run(ctx, start, how)
	if o == optimal || o == feasible {
		s.keep(m.result(o == optimal), o == optimal)
	}
	return o == optimal
}

// relieve looks for a feasible point, whatever it costs.
func (s *attempts) relieve(ctx context.Context, start grid.Point) (grid.Point, outcome) {
	m, o := s.run(ctx, start, soft)
	if o == feasible {
		r := m.result(false)
		s.keep(r, false)
		return r.Point, o
	}
	if m != nil && (s.nearest == nil || o == infeasible && !s.settled) {
		s.nearest, s.settled = m, o == infeasible
	}
	return grid.Point{}, o
}

// keep prefers a local optimum to a point that is only feasible, and then the cheaper.
func (s *attempts) keep(r *Result, proper bool) {
	if s.best == nil || proper && !s.proper || proper == s.proper && r.Cost < s.best.Cost {
		s.best, s.proper = r, proper
	}
}

// hasRivals reports whether the best optimum is likely to be one of several. Where power has a negative price, losses
// lower the cost, which is then concave in the flows.
func (s *attempts) hasRivals() bool {
	sum := 0.0
	for _, price := range s.best.Prices {
		sum += real(price)
	}
	return sum < 0
}

// tryRivals sets out from scattered points, from more of them the smaller the network is.
func (s *attempts) tryRivals(ctx context.Context) {
	const most, busBudget = 12, 600
	flat := flatStart(s.grid)
	for seed := range min(most, 1+busBudget/len(s.grid.Buses)) {
		s.optimise(ctx, scattered(s.grid, flat, seed), bold)
	}
}
