package capacity

// The joint capacity is not convex, so it has two ends. A local solver proposes plans, and a search cuts each back to where it
// first meets a limit as all its injections rise together, in any scenario. If that is short of the whole plan, the next
// proposal must also be feasible in that scenario, at a share of the plan that was not. The upper bound is that of the
// relaxation of those scenarios together.

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
)

// Warnings about a joint plan.
const (
	Unrated = "nothing is rated and there is no export limit, so only voltages hold the total back, and it may be far more than the lines can carry"
	Outside = "there is no joint plan, as the feeder is outside its limits before anything is added"
)

// Plan is an injection for each site, in per unit, and the limit that it meets.
type Plan[L any] struct {
	Injections []float64
	Total      float64
	Stop       Finding[L]
}

// Trial is a condition in which a proposal must be feasible at some share of its size.
type Trial[C any] struct {
	In    C
	Index int
	Share float64
}

// Improve returns the best plan that it finds, and the trials that it came to need. A proposal is taken as it is once a search
// reaches the share whole of it. One that comes with an error is the last.
func (s *Study[L, C]) Improve(ctx context.Context, whole float64, propose func(context.Context, []Trial[C], Plan[L]) ([]float64, error)) (
	best Plan[L], trials []Trial[C], err error,
) {
	const mostProposals = 12
	proposal, largest := make([]float64, len(s.Sites)), 0
	for n, site := range s.Sites {
		if proposal[n] = site.Scale; site.Scale > proposal[largest] {
			largest = n
		}
	}
	best = Plan[L]{make([]float64, len(proposal)), proposal[largest], s.Sites[largest]}
	best.Injections[largest] = best.Total
	var failure error
	for round := 0; round <= mostProposals && best.Total > 0; round++ {
		next, err := s.CutBack(ctx, proposal)
		if err != nil {
			return best, nil, err
		}
		if next.Total > best.Total {
			best = next
		}
		if round > 0 && next.Stop.Scale >= whole || failure != nil {
			break
		}
		trial := Trial[C]{Index: next.Stop.Index, Share: 1}
		if trial.In, _, err = s.Condition(ctx, trial.Index); err != nil {
			return best, nil, err
		}
		// A second trial lies halfway between the share at which a limit was met and the next that has one.
		above := math.Inf(1)
		for _, t := range trials {
			if t.Index == trial.Index && (t.Share == 1 || t.Share*whole > next.Stop.Scale) {
				above = min(above, t.Share)
			}
		}
		if above <= 1 {
			trial.Share = (next.Stop.Scale + above) / 2
		}
		trials = append(trials, trial)
		if proposal, failure = propose(ctx, trials, best); failure != nil {
			s.Warn(fmt.Sprintf("the joint plan is feasible, but may be far from the best: %v", failure))
		}
		if proposal == nil {
			break
		}
	}
	return best, trials, ctx.Err()
}

// CutBack scales a pattern of injections to where it first meets a limit in any condition.
func (s *Study[L, C]) CutBack(ctx context.Context, pattern []float64) (Plan[L], error) {
	p := Plan[L]{Injections: make([]float64, len(pattern)), Stop: Finding[L]{Scale: math.Inf(1)}}
	for k := range s.Count {
		c, id, err := s.Condition(ctx, k)
		if err != nil {
			return p, err
		}
		if scale, met := c.Raise(ctx, pattern, p.Stop.Scale); scale < p.Stop.Scale {
			p.Stop = Finding[L]{scale, met, k, id}
		}
	}
	for n := 0; n < len(pattern) && !math.IsInf(p.Stop.Scale, 1); n++ {
		p.Injections[n] = p.Stop.Scale * pattern[n]
		p.Total += p.Injections[n]
	}
	return p, ctx.Err()
}

// Whole returns the trials that are of a whole plan, of which each condition has one.
func Whole[C any](trials []Trial[C]) []Trial[C] {
	return slices.DeleteFunc(slices.Clone(trials), func(t Trial[C]) bool { return t.Share != 1 })
}

// Stack returns one problem for all trials, in which the injections of the later ones are tied to those of the first. State
// gives that of a condition, whose units from first on are the injections.
func (s *Study[L, C]) Stack(trials []Trial[C], first int, state func(C) (*problem.Problem, error)) (*problem.Problem, error) {
	copies := make([]*problem.Problem, len(trials))
	for n, t := range trials {
		var err error
		if copies[n], err = state(t.In); err != nil {
			return nil, err
		}
		for u := first; n > 0 && u < first+len(s.Sites); u++ {
			copies[n].Units[u].Pmin, copies[n].Units[u].CostP = math.Inf(-1), grid.Cost{}
		}
	}
	stack := problem.Stack(copies, slices.Repeat([]float64{1}, len(copies)))
	for n := 1; n < len(trials); n++ {
		for u := first; u < first+len(s.Sites); u++ {
			stack.AddEquation(problem.None, 0, problem.UnitP.Of(stack.Copies[n].Unit+u, 1), problem.UnitP.Of(u, -trials[n].Share))
		}
	}
	return stack, nil
}

// Proposal returns the injections among the outputs at an optimum of a Stack, whose total is of about the given size.
func (s *Study[L, C]) Proposal(outputs []complex128, size float64) []float64 {
	injections := make([]float64, len(s.Sites))
	for u := range injections {
		if p := real(outputs[u]); p > 1e-7*size { // an interior-point method leaves nothing at exactly 0
			injections[u] = p
		}
	}
	return injections
}
