package acopf

import (
	"context"

	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
)

// Feasible makes one search for a feasible point of p, whatever it costs, from a start that has every value. The barrier
// keeps that point clear of the limits where it can. The error is the context's, or a *Failure.
func Feasible(ctx context.Context, p *problem.Problem, start grid.Point) (grid.Point, error) {
	s := &attempts{problem: p, most: defaultIterations}
	switch s.restore(ctx, start, restoration); {
	case s.err != nil:
		return grid.Point{}, s.err
	case s.best == nil:
		return grid.Point{}, &Failure{Reason: s.reason(), Iterations: s.iterations}
	}
	return s.best.Point, nil
}

// Centre returns a point that keeps as far from the limits of p as it can: it takes Newton steps towards their analytic
// centre, with a fixed barrier and no cost. The balances are elastic and hold only nearly, so there is such a point even if
// nothing is feasible. The start must have every value.
func Centre(ctx context.Context, p *problem.Problem, start grid.Point) grid.Point {
	const (
		mostSteps, fullSteps = 20, 3
		// lightness is the barrier over that with which a restoration begins. The mismatches are in proportion to it.
		lightness = 1e-4
	)
	start.V = aligned(p.Grid, start.V)
	m := newInterior(newProgram(p, start.V, 0))
	m.begin(start, restoration)
	m.barrier *= lightness
	for k := range m.now.slack {
		m.z[k] *= lightness
	}
	fill(m.target, m.barrier)
	for full := 0; m.iterations < mostSteps && full < fullSteps && ctx.Err() == nil; m.iterations++ {
		if m.assess(); !m.factorize() {
			break
		}
		if m.solveFor(m.main, m.now.unmet, m.now.residual, true); !m.search() {
			break
		}
		if m.advance(); m.length == 1 {
			full++
		}
	}
	return m.point(m.now.x)
}
