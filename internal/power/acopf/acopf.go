// Package acopf finds local optima of the AC optimal power flow problem, by an interior-point method with exact sparse
// derivatives. Nothing here is proof: package verify judges the points, and the relaxations bound their cost.
package acopf

import (
	"context"
	"math"

	"github.com/coneflow/coneflow/internal/power/grid"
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
	if s.proper {
		s.tryRivals(ctx, start)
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
	flat       grid.Point // made when first needed
	iterations int
	shifts     int   // iterations of the last run that met negative curvature
	err        error // once the context has ended, no run starts

	best   *Result
	proper bool // best is a local optimum

	nearest   *interior // the soft run that came closest to a feasible point
	settled   bool      // it reached a local minimum of the mismatches
	confirmed bool      // and a later run reached the same
}

// findOptimum goes straight for an optimum. If that fails, it asks whether there is a feasible point at all, since most
// failures are of problems that have none, and only if there may be one does it try again in other ways.
func (s *attempts) findOptimum(ctx context.Context, given grid.Point) {
	var starts []grid.Point
	if usable(s.grid, given) {
		if starts = append(starts, given); s.optimise(ctx, given, bold) {
			return
		}
	}
	if starts = append(starts, s.flatStart()); len(starts) == 1 && s.optimise(ctx, starts[0], bold) {
		return
	}
	if s.best == nil {
		s.findFeasible(ctx, starts)
	}
	if s.best == nil && s.settled {
		return
	}
	if s.best != nil {
		if point := s.best.Point; s.optimise(ctx, point, patient) || s.optimise(ctx, point, nearby) {
			return
		}
	}
	if stored := storedStart(s.grid); usable(s.grid, stored) {
		starts = append(starts, stored)
	}
	for _, start := range starts {
		if s.optimise(ctx, start, cautious) {
			return
		}
	}
}

// findFeasible looks for a feasible point, whatever it costs, from the starts in reverse. One local minimum of the
// mismatches is taken as the answer, unless it is a slight surplus. There are many ways to waste that in the branches,
// so the search then goes on until it has met one minimum twice.
func (s *attempts) findFeasible(ctx context.Context, starts []grid.Point) {
	const mostScattered = 3
	open := func() bool {
		return s.best == nil && s.err == nil && (!s.settled || !s.confirmed && s.nearest.slightSurplus())
	}
	for k := len(starts) - 1; k >= 0 && open(); k-- {
		s.relieve(ctx, starts[k])
	}
	for seed := 0; seed < min(s.rivals(), mostScattered) && open(); seed++ {
		s.relieve(ctx, scattered(s.grid, s.flatStart(), seed))
	}
}

func (s *attempts) flatStart() grid.Point {
	if s.flat.V == nil {
		s.flat = flatStart(s.grid)
	}
	return s.flat
}

// manner is a way to run the interior-point method.
type manner int

const (
	bold     manner = iota // predictor and corrector, and quick to give up
	patient                // the same steps, for a problem that is known to be feasible
	nearby                 // the same again, with slacks and a barrier so small that they keep close to a feasible start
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
	s.iterations, s.shifts, s.err = s.iterations+m.iterations, m.shifts, err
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

// relieve makes one soft run.
func (s *attempts) relieve(ctx context.Context, start grid.Point) {
	m, o := s.run(ctx, start, soft)
	s.confirmed = o == infeasible && s.settled && math.Abs(m.now.cost-s.nearest.now.cost) <= 0.03*m.now.cost
	switch {
	case o == feasible:
		s.keep(m.result(false), false)
	case s.nearest == nil || o == infeasible && (!s.settled || m.now.cost < s.nearest.now.cost):
		s.nearest, s.settled = m, o == infeasible
	}
}

// keep prefers a local optimum to a point that is only feasible, and then the cheaper.
func (s *attempts) keep(r *Result, proper bool) {
	if s.best == nil || proper && !s.proper || proper == s.proper && r.Cost < s.best.Cost {
		s.best, s.proper = r, proper
	}
}

// rivals returns how many scattered starts are worth their time: more, the smaller the network is.
func (s *attempts) rivals() int {
	const most, busBudget = 12, 600
	return min(most, 1+busBudget/len(s.grid.Buses))
}

// tryRivals looks for a cheaper optimum where there are signs of several. If power has a negative price, losses lower
// the cost, which is then concave in the flows. Negative curvature along the way is a weaker sign.
func (s *attempts) tryRivals(ctx context.Context, given grid.Point) {
	const manyShifts = 4
	sum := 0.0
	for _, price := range s.best.Prices {
		sum += real(price)
	}
	if (sum < 0 || s.shifts >= manyShifts) && usable(s.grid, given) {
		s.optimise(ctx, s.flatStart(), bold)
	}
	for seed := 0; sum < 0 && seed < s.rivals(); seed++ {
		s.optimise(ctx, scattered(s.grid, s.flatStart(), seed), bold)
	}
}
