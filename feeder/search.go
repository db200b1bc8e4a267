package feeder

// The search raises a pattern of injections from 0 until a limit is met. At each solved flow it takes the derivatives of
// all voltages and branch powers, and steps to where the first of those tangents crosses a limit: Newton's method on the
// limit that comes first. A voltage is concave in the injection, so its tangent crosses Vmax no later than it does, and
// the search cannot step over a range in which a voltage rises above Vmax and falls back. Where a flow has no solution,
// the search bisects.

import (
	"context"
	"math"

	"github.com/coneflow/coneflow/feeder/internal/capacity"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/radial"
)

const (
	precision         = 1e-9 // of an injection at a limit, as a share of it
	collapsePrecision = 1e-7
	longestStep       = 0.25 // as the change in a complex voltage, over that voltage
	largestBend       = 0.1  // of a squared voltage away from its tangent in one step, as a share of it
	largestScale      = 1e9  // what an injection that meets no limit is raised to, in per unit
	mostFlows         = 300
)

// limit is what stops an injection. It is at a bus's number or a branch's row, or at 0 if its kind has no place.
type limit struct {
	kind LimitKind
	at   int
}

// searcher searches on one circuit. The caller sets flow.Added.
type searcher struct {
	*circuit
	grid          *grid.Grid
	flow          *radial.Flow
	anchor, slope radial.State // the latest solution, and its derivative
	moved         []float64
	flows         int // how many it has solved or tried
}

func (s *study) newSearcher(c *circuit) *searcher {
	r := &searcher{
		circuit: c, grid: s.grid, flow: c.NewFlow(), anchor: c.NewState(), slope: c.NewState(), moved: make([]float64, len(c.Nodes)),
	}
	r.flow.Added, r.flow.Reactive = make([]float64, len(c.Nodes)), s.reactive
	return r
}

// search returns the least multiple of flow.Added that meets a limit. If that is above ceiling, it returns the ceiling
// and Unlimited.
func (s *searcher) search(ctx context.Context, ceiling float64) (float64, limit) {
	if s.broken != nil {
		return 0, *s.broken
	}
	s.flow.Copy(s.base.State)
	at, low, high, top := 0.0, 0.0, math.Inf(1), min(ceiling, largestScale)
	stop := limit{kind: Collapse} // what is broken at high
	triedFrom := 0.0              // where the flow that failed at high set out
	for count := 0; count < mostFlows && ctx.Err() == nil; {
		s.flow.Scale = at
		s.anchor.Copy(s.flow.State)
		s.flow.Differentiate(s.slope)
		step, first := s.nearestLimit()
		if math.Abs(step) <= precision*at || math.Abs(step) < 1e-15 {
			return max(at+step, 0), first
		}
		if step < 0 {
			high, stop = at, first
		} else if low = at; low >= top {
			return ceiling, limit{kind: Unlimited}
		}
		next := min(at+min(step, s.reach()), top)
		for ; count < mostFlows; count++ {
			if high-low <= collapsePrecision*low {
				if stop.kind != Collapse || high-triedFrom <= 100*collapsePrecision*low {
					return low, stop
				}
				next, high = high, math.Inf(1) // a flow can fail only because it set out from too far
			}
			if !(low < next && next < high) {
				next = (low + high) / 2
			}
			if s.move(at, next) {
				break
			}
			high, stop, triedFrom = next, limit{kind: Collapse}, at
		}
		at, count = next, count+1
	}
	return low, stop
}

// move solves the flow at another scale, from the tangent, and reports whether it found one on the same side of collapse.
// One that lies far from the tangent may be beyond two folds, where the determinant has its first sign again. Where
// units hold the voltages, only the drop across a line shows that.
func (s *searcher) move(from, to float64) bool {
	s.flows++
	s.flow.Set(s.anchor, to-from, s.slope)
	s.flow.Scale = to
	if !s.flow.Solve() || s.flow.Folded != s.base.Folded {
		return false
	}
	for j, v := range s.anchor.V {
		drop := s.Nodes[j].Z * (s.flow.R[j] - s.anchor.R[j] - arith.Times(to-from, s.slope.R[j]))
		if math.Abs(s.flow.V[j]-v-(to-from)*s.slope.V[j]) > largestBend*v || arith.Norm(drop) > longestStep*longestStep*v*v {
			return false
		}
	}
	return true
}

// reach returns the longest step for which the tangent is trusted.
func (s *searcher) reach() float64 {
	fastest := 0.0
	for j := 1; j < len(s.Nodes); j++ {
		node := &s.Nodes[j]
		s.moved[j] = s.moved[node.Parent] + math.Sqrt(arith.Norm(node.Z*s.slope.R[j]))/s.anchor.V[j]
		fastest = max(fastest, s.moved[j])
	}
	return longestStep / fastest
}

// nearestLimit returns the step at which a tangent first crosses a limit. It is negative if a limit is broken, and -Inf
// if no step back along the tangent mends that.
func (s *searcher) nearestLimit() (step float64, first limit) {
	step = math.Inf(1)
	for j := 1; j < len(s.Nodes); j++ {
		v, slope := s.anchor.V[j], s.slope.V[j]
		if d := capacity.Crossing(s.highest[j]-v, slope); d < step {
			step, first = d, limit{Vmax, s.grid.Buses[s.Nodes[j].Bus].ID}
		}
		if d := capacity.Crossing(v-s.lowest[j], -slope); d < step && s.lowest[j] > 0 {
			step, first = d, limit{Vmin, s.grid.Buses[s.Nodes[j].Bus].ID}
		}
	}
	if !math.IsInf(s.export, 1) {
		if d := capacity.Crossing(s.export-s.exported(s.anchor), s.exported(s.slope)); d < step {
			step, first = d, limit{kind: Export}
		}
	}
	for k, rating := range s.ratings {
		if math.IsInf(rating, 1) {
			continue
		}
		branch := &s.Branches[k]
		from, to := s.anchor.Flows(branch)
		fromSlope, toSlope := s.slope.Flows(branch)
		if d := min(capacity.Exit(from, fromSlope, rating), capacity.Exit(to, toSlope, rating)); d < step {
			step, first = d, limit{Rating, s.grid.Branches[branch.Index].Index + 1}
		}
	}
	for k, current := range s.currents {
		if math.IsInf(current, 1) {
			continue
		}
		at, change := s.anchor.Currents(&s.Branches[k], s.slope)
		if d := min(capacity.Exit(at[0], change[0], current), capacity.Exit(at[1], change[1], current)); d < step {
			step, first = d, limit{Rating, s.grid.Branches[s.Branches[k].Index].Index + 1}
		}
	}
	return step, first
}
