package unbalanced

// The search raises a pattern of injections from 0 until a limit is met, as that of package feeder does: it steps to where
// the first tangent crosses a limit, which for a voltage is no later than the voltage itself does. Here a power flow costs
// too much to finish at each step. So once a limit is within reach, each iteration of the flow also moves the injection
// to that limit, and the two converge together, as in Keller's bordered method ("Numerical solution of bifurcation and
// nonlinear eigenvalue problems", 1977).

import (
	"context"
	"math"

	"github.com/coneflow/coneflow/feeder"
	"github.com/coneflow/coneflow/feeder/internal/capacity"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/blocklu"
	"github.com/coneflow/coneflow/internal/power/nodal"
)

const (
	precision    = 1e-6 // of an injection at a limit, as a share of it
	longestStep  = 0.25 // as the change in a voltage, in per unit
	largestScale = 1e9  // what an injection that meets no limit is raised to
	mostMoves    = 200
)

// condition is a feeder with nothing added, and its controls frozen.
type condition struct {
	*Case
	base   *settled
	sites  []site
	power  complex128 // that goes with 1 MW
	limits []nodal.Limit
	export float64 // MW
	broken *stop   // the limit that it breaks by most
}

// stop is what ends a search. Limit is nil unless its kind has a place.
type stop struct {
	kind  feeder.LimitKind
	limit *nodal.Limit
	grid  *nodal.Grid
}

func (c *condition) stopAt(l *nodal.Limit, upper bool) stop {
	s := stop{feeder.Vmin, l, c.grid}
	if l.Element >= 0 {
		s.kind = feeder.Rating
	} else if upper {
		s.kind = feeder.Vmax
	}
	return s
}

// searcher searches in one condition. Its last ports are the injections.
type searcher struct {
	*condition
	flow            *nodal.Flow
	own             *blocklu.LU
	pattern         []complex128 // what each of those ports draws at a scale of 1
	anchor, tangent []complex128
	supply          []complex128
	flows           int
}

func (c *condition) newSearcher() *searcher {
	f := c.base.NewFlow()
	f.Tolerance = precision / 10
	return &searcher{condition: c, flow: f, own: f.LU, anchor: f.NewVector(), tangent: f.NewVector(), supply: f.NewVector()}
}

// add puts a power into the pattern, in equal parts on some branches.
func (s *searcher) add(branches [][2]int, power complex128) {
	for _, ends := range branches {
		a, b := s.flow.Index(ends[0]), s.flow.Index(ends[1])
		s.flow.Ports = append(s.flow.Ports, nodal.Port{From: min(a, b), To: max(a, b)})
		s.pattern = append(s.pattern, arith.Times(-1/float64(len(branches)), power))
	}
}

func (s *searcher) clear() {
	s.flow.Ports, s.pattern, s.flows = s.flow.Ports[:len(s.base.Ports)], s.pattern[:0], 0
}

func (s *searcher) setScale(scale float64) {
	for k, drawn := range s.pattern {
		s.flow.Ports[len(s.base.Ports)+k].S = arith.Times(scale, drawn)
	}
}

func (s *searcher) differentiate() {
	s.flow.Response(s.flow.Ports[len(s.base.Ports):], s.pattern, s.tangent)
}

// slide moves the voltages along the tangent.
func (s *searcher) slide(from []complex128, step float64) {
	for i, v := range from {
		s.flow.V[i] = v + arith.Times(step, s.tangent[i])
	}
}

// search returns the least multiple of the pattern that meets a limit. If that is above ceiling, it returns the ceiling
// and Unlimited.
func (s *searcher) search(ctx context.Context, ceiling float64) (float64, stop) {
	if s.broken != nil {
		return 0, *s.broken
	}
	copy(s.anchor, s.base.V)
	at, top := 0.0, min(ceiling, largestScale)
	for moves := 0; moves < mostMoves && ctx.Err() == nil; moves++ {
		s.restore(at)
		step, first := s.nearest()
		if step <= precision*at || step < 1e-12 {
			return max(at+step, 0), first
		}
		if at >= top {
			return ceiling, stop{kind: feeder.Unlimited}
		}
		reach := longestStep / s.flow.Longest(s.tangent)
		if step <= min(reach, top-at) {
			if scale, met, ok := s.land(at, step, first, reach); ok {
				return scale, met
			}
			s.restore(at)
			step /= 2
		}
		next, ok := s.move(at, min(step, reach, top-at))
		if !ok {
			break
		}
		at = next
	}
	return at, stop{kind: feeder.Collapse}
}

// restore returns to the anchor, which is the solution at that scale, and finds its tangent.
func (s *searcher) restore(scale float64) {
	copy(s.flow.V, s.anchor)
	if s.setScale(scale); scale == 0 {
		copy(s.own.Entries, s.base.LU.Entries)
		s.flow.Factored = true
	} else {
		s.flow.Linearise()
	}
	s.differentiate()
}

// land converges on the limit that a step from the anchor leads to, unless that turns out to lie out of reach.
func (s *searcher) land(from, step float64, first stop, reach float64) (float64, stop, bool) {
	const most, slow = 25, 0.25
	s.flows++
	at, last := from, math.Inf(1)
	for range most {
		if at += step; !(from < at && at < from+1.5*reach) {
			break
		}
		s.slide(s.flow.V, step)
		s.setScale(at)
		correction := s.flow.Advance()
		if !(correction < longestStep) {
			break
		}
		if step, first = s.nearest(); math.Abs(step) <= precision*at && correction <= 10*precision {
			return at + step, first, true
		}
		size := math.Abs(step)/reach*longestStep + correction
		if size > slow*last {
			if s.flow.Linearise(); s.flow.LU.Negative != s.base.LU.Negative {
				break
			}
			s.differentiate()
			step, first = s.nearest()
			size = math.Inf(1)
		}
		last = size
	}
	return 0, first, false
}

// move solves the flow up to a step further on, on the same side of collapse and within the limits, and makes that the
// anchor. Where a load's curve jumps, a short range of injections has no solution, so it last tries to step over one.
func (s *searcher) move(from, step float64) (float64, bool) {
	try := func(step float64) bool {
		s.flows++
		s.slide(s.anchor, step)
		s.setScale(from + step)
		if s.flow.Factored = false; !s.flow.Newton() || s.flow.LU.Negative != s.base.LU.Negative {
			return false
		}
		const largestBend = 0.05 // away from the tangent, in per unit
		for i, v := range s.anchor {
			if arith.Norm(s.flow.V[i]-v-arith.Times(step, s.tangent[i])) > largestBend*largestBend*s.flow.Base[i]*s.flow.Base[i] {
				return false
			}
		}
		if back, _ := s.nearest(); back < -precision*(from+step) {
			return false
		}
		copy(s.anchor, s.flow.V)
		return true
	}
	const shortest, jump = 10 * precision, 0.01
	longest := step
	for ; step > shortest*from && step > 1e-12; step /= 3 {
		if try(step) {
			return from + step, true
		}
	}
	step = min(jump*from, longest)
	return from + step, step > 0 && try(step)
}

// nearest returns the step at which a tangent first crosses a limit. It is negative if a limit is broken.
func (s *searcher) nearest() (step float64, first stop) {
	step = math.Inf(1)
	for k := range s.limits {
		l := &s.limits[k]
		value, slope := l.Of(s.flow.V), l.Of(s.tangent)
		// Most limits are too far to matter, which takes no root to see.
		square, end := arith.Norm(value), value+arith.Times(max(step, 0), slope)
		outward := 2 * arith.Dot(value, slope)
		if max(square, arith.Norm(end)) < l.High*l.High && min(square, square+max(step, 0)*outward) >= l.Low*l.Low {
			continue
		}
		if d := capacity.Exit(value, slope, l.High); d < step {
			step, first = d, s.stopAt(l, true)
		}
		if d := capacity.Crossing(square-l.Low*l.Low, -outward); d < step && l.Low > 0 {
			step, first = d, s.stopAt(l, false)
		}
	}
	if !math.IsInf(s.export, 1) {
		clear(s.supply)
		supply := s.flow.Read(s.flow.SupplyMeter(1), s.flow.V, s.supply)
		slope := 0.0
		for _, node := range s.flow.Net.Source.Nodes {
			slope -= arith.Dot(s.supply[node], s.tangent[node])
		}
		if d := capacity.Crossing(s.export+supply, slope); d < step {
			step, first = d, stop{kind: feeder.Export}
		}
	}
	return step, first
}
