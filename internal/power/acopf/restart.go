package acopf

// Further attempts, for a problem that may have a better optimum than the first one found.

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
)

// extraStarts returns how many scattered starts are worth their time: more, the smaller the network is.
func (s *attempts) extraStarts() int {
	const most, busBudget = 12, 600
	return min(most, 1+busBudget/len(s.problem.Buses))
}

// multistart looks for a cheaper optimum where there are signs of several. If power has a negative price, losses lower
// the cost, which is then concave in the flows. Negative curvature along the way is a weaker sign.
func (s *attempts) multistart(ctx context.Context, given grid.Point) {
	const manyCorrections = 4
	sum := 0.0
	for _, price := range s.best.Prices {
		sum += real(price)
	}
	if (sum < 0 || s.corrections >= manyCorrections) && usable(s.problem.Grid, given) {
		s.optimise(ctx, s.flatStart(), impatient)
	}
	for seed := 0; sum < 0 && seed < s.extraStarts(); seed++ {
		s.optimise(ctx, scattered(s.problem.Grid, s.flatStart(), seed), impatient)
	}
}

// promises reports whether a start is so nearly feasible that it would undercut the best point even after paying twice
// over for its mismatches. An interior-point method leaves a narrow basin unless it is told to keep close.
func (s *attempts) promises(start grid.Point) bool {
	saving := s.best.Cost - s.problem.Cost(start)
	if saving <= 10*clearly*math.Abs(s.best.Cost) {
		return false
	}
	g := s.problem.Grid
	mismatches := make([]complex128, len(g.Buses))
	for i := range g.Buses {
		mismatches[i] = g.Buses[i].Load + scaled(cmplx.Conj(g.Buses[i].Shunt), arith.Norm(start.V[i]))
	}
	for k := range g.Branches {
		from, to := g.Branches[k].Flows(start.V)
		mismatches[g.Branches[k].From] += from
		mismatches[g.Branches[k].To] += to
	}
	for u := range g.Units {
		if bus := g.Units[u].Bus; bus != grid.NoBus {
			mismatches[bus] -= start.S[u]
		}
	}
	for i, mismatch := range mismatches {
		price := s.scale
		if s.best.Prices != nil {
			price = max(price, cmplx.Abs(s.best.Prices[i]))
		}
		saving -= 2 * price * cmplx.Abs(mismatch)
	}
	return saving > 0
}

// confine tries again with the voltages that have no useful limits kept near 1 p.u., since a run can follow them far
// away. That optimum is one of the problem too, unless it presses against such a limit.
func (s *attempts) confine(ctx context.Context, start grid.Point) {
	const lowest, highest = 0.5, 1.5
	if !slices.ContainsFunc(s.problem.Buses, func(b grid.Bus) bool {
		return b.Vmin < lowest && lowest < b.Vmax || b.Vmin < highest && highest < b.Vmax
	}) {
		return
	}
	confined := s.problem.Clone()
	for i := range confined.Buses {
		b := &confined.Buses[i]
		b.Vmin, b.Vmax = clamp(lowest, b.Vmin, b.Vmax), clamp(highest, b.Vmin, b.Vmax)
	}
	r, err := Solve(ctx, confined, start, Options{MaxIterations: s.most, Price: s.price, Threads: s.threads})
	if err != nil {
		s.err = ctx.Err()
		return
	}
	if slices.ContainsFunc(r.Limits, func(l problem.Multiplier) bool {
		return l.Kind == problem.Vmin && confined.Buses[l.Index].Vmin != s.problem.Buses[l.Index].Vmin ||
			l.Kind == problem.Vmax && confined.Buses[l.Index].Vmax != s.problem.Buses[l.Index].Vmax
	}) {
		r.Prices, r.Limits = nil, nil
	}
	s.iterations += r.Iterations
	s.keep(r, r.Prices != nil)
}
