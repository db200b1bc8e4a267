package opf

// All that Secure proves: the bound, and that outages cannot be survived.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/power/acopf"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/relax"
	"github.com/coneflow/coneflow/internal/power/study"
	"github.com/coneflow/coneflow/network"
)

const (
	// A long search stops for a bound at most every boundInterval, and for at most boundShare of its time, so that an
	// interrupt finds a recent one.
	boundInterval = 10 * time.Second
	boundShare    = 0.1
	// mostCliqueBuses is the most buses, in all states together, for which an automatic choice may be cliques.
	mostCliqueBuses = 20000
	// sameOptimum is the relative difference within which two dispatches are one optimum, found twice.
	sameOptimum = 1e-5
)

// relaxedStack is a stack with the outcome of its relaxation.
type relaxedStack struct {
	*outageStack
	*study.Outcome
}

var errUnchecked = errors.New("only the bound is wanted")

// unchecked is the check of a study that is to give no AC point.
func unchecked(grid.Point) (study.Verdict, error) { return study.Verdict{}, errUnchecked }

// relax solves a relaxation of p, and looks for no AC point.
func (s *securing) relax(ctx context.Context, p *problem.Problem, relaxation relax.Relaxation, threads int) (*study.Outcome, error) {
	solving := s.solving
	solving.Relaxation, solving.Threads, solving.NoAC, solving.Brief, solving.TargetGap, solving.Progress = relaxation, threads, true, true, 0, nil
	solving.Check = unchecked
	return study.Solve(ctx, p, solving)
}

// relaxation returns the one for problems that have so many buses in all.
func (s *securing) relaxation(buses int) relax.Relaxation {
	if chosen := cmp.Or(s.solving.Relaxation, relax.Auto); chosen != relax.Auto || buses <= mostCliqueBuses {
		return chosen
	}
	return relax.BranchFlow
}

// refute returns the outcome of a relaxation that proves p infeasible, or nil. It tries the cheapest, and then if thorough the
// automatic one.
func (s *securing) refute(ctx context.Context, p *problem.Problem, thorough bool, threads int) (*study.Outcome, error) {
	relaxations := []relax.Relaxation{relax.BranchFlow}
	if thorough && len(p.Buses) <= mostCliqueBuses {
		relaxations = append(relaxations, relax.Auto)
	}
	for _, relaxation := range relaxations {
		if o, err := s.relax(ctx, p, relaxation, threads); err != nil || o.Status == backend.Infeasible {
			return o, err
		}
	}
	return nil, ctx.Err()
}

// refuteByTightening is the last resort of refute, for a caller who has asked for tightening.
func (s *securing) refuteByTightening(ctx context.Context, p *problem.Problem) (*study.Outcome, error) {
	const patience = 10 * time.Second // for each outage, of which there may be many
	brief, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	solving := s.solving
	solving.Relaxation, solving.Threads, solving.NoAC, solving.Progress, solving.Check = relax.Auto, 1, true, nil, unchecked
	solving.Local = func(context.Context, grid.Point) (*acopf.Result, error) { return nil, errUnchecked }
	if o, err := study.Solve(brief, p, solving); err != nil || o.Status == backend.Infeasible {
		return o, err
	}
	return nil, ctx.Err()
}

// refuteAlone settles an outage after which the local solver found no state, for the given reason.
func (s *securing) refuteAlone(ctx context.Context, c *contingency, after *outageState, failure string) error {
	o, err := s.refute(ctx, after.problem, true, 1)
	if o == nil && err == nil && s.opts.TargetGap > 0 {
		o, err = s.refuteByTightening(ctx, after.problem)
	}
	if o != nil {
		c.refuted(after, o)
	} else if err == nil {
		c.standing, c.reason = unresolved, "no state was found at any dispatch, nor a proof that there is none: "+failure
	}
	return err
}

// refuteCutOff tries the same proof on the small islands alone, which takes no time beside a search in the whole network.
// An outage that strands a generator is the most common to be hopeless.
func (s *securing) refuteCutOff(ctx context.Context, c *contingency, after *outageState) error {
	p, small := after.problem, *after.net
	if len(p.Islands) <= len(s.normal.problem.Islands) || len(small.DCLines) > 0 {
		return nil
	}
	largest := slices.MaxFunc(p.Islands, func(a, b grid.Island) int { return cmp.Compare(a.Buses, b.Buses) })
	small.Buses, small.Constraints = slices.Clone(small.Buses), nil
	for i, place := range after.places {
		if place == grid.NoBus || p.Buses[place].Island == p.Buses[largest.Reference].Island {
			small.Buses[i].Type = network.Isolated
		}
	}
	islands, err := problem.New(&small, after.opts)
	if err != nil {
		return nil //nolint:nilerr // the whole network will be tried
	}
	o, err := s.refute(ctx, islands, false, 1)
	if o != nil {
		c.refuted(after, o)
	}
	return err
}

// refuted records the proof that an outage is unsecurable.
func (c *contingency) refuted(after *outageState, o *study.Outcome) {
	c.standing, c.reason, c.blame = unsecurable, after.whyNoAC(o, false), blameIn(blame(o.Relaxed), 0)
	var limits []string
	seen := map[Limit]bool{}
	for _, b := range c.blame {
		if element := (Limit{Element: b.Element, ID: b.ID}); b.Kind != BalanceP && b.Kind != BalanceQ && !seen[element] && len(limits) < namedCauses {
			limits, seen[element] = append(limits, b.String()), true
		}
	}
	if len(limits) > 0 {
		c.reason += "; the proof rests most on " + inWords(limits)
	}
}

// blameIn returns the part of a proof that lies in one copy.
func blameIn(proof []blamed, n int) []Blame {
	list := []Blame{}
	for _, b := range proof {
		if b.Copy == n {
			list = append(list, Blame{limitOf(b.Name), b.weight})
		}
	}
	return list
}

// refuteTogether sets s.conflict if it can prove the stack infeasible. It then leaves out each outage in turn that the proof
// can do without (Chinneck and Dravnieks, "Locating minimal infeasible constraint sets in linear programs", 1991).
func (s *securing) refuteTogether(ctx context.Context, stack *outageStack, thorough bool) error {
	o, err := s.refute(ctx, stack.problem, thorough, s.opts.Threads)
	if o == nil {
		return err
	}
	s.conflict = &relaxedStack{stack, o}
	for _, c := range stack.outages {
		if len(s.conflict.outages) == 1 {
			break
		}
		fewer := s.stack(slices.DeleteFunc(slices.Clone(s.conflict.outages), func(other *contingency) bool { return other == c }))
		if o, err = s.refute(ctx, fewer.problem, thorough, s.opts.Threads); err != nil {
			return err
		}
		if o != nil {
			s.conflict = &relaxedStack{fewer, o}
		}
	}
	return nil
}

// boundStack returns the stack of the outages that bind in the last round, or of all in its problem. Its offset has the floors
// of the others.
func (s *securing) boundStack(all bool) *outageStack {
	stack := s.stack(slices.DeleteFunc(slices.Clone(s.latest.outages), func(c *contingency) bool { return !all && !s.latest.binds[c] }))
	for _, c := range s.outages {
		if c.standing == open && !slices.Contains(stack.outages, c) {
			stack.problem.Offset += c.floor * (1 - 1e-12) // less than the sum can gain by rounding
		}
	}
	return stack
}

// raiseFloors proves what it can of the penalties that the outages which do not bind pay at d, and from any other normal state.
func (s *securing) raiseFloors(ctx context.Context, d *dispatch) error {
	paying := slices.DeleteFunc(slices.Clone(s.outages), func(c *contingency) bool {
		return c.standing != open || s.latest.binds[c] || !c.solvedAlone || c.relaxedAlone || d.states[c] == nil ||
			min(c.least, d.states[c].penalty) <= c.floor+s.negligible()
	})
	relaxation, began := s.relaxation(len(paying)*len(s.normal.problem.Buses)), time.Now()
	defer func() { s.seconds.Solve += time.Since(began).Seconds() }()
	return s.inParallel(ctx, len(paying), func(k int) error {
		c := paying[k]
		after, err := s.state(c)
		if err != nil {
			return err
		}
		o, err := s.relax(ctx, after.problem, relaxation, 1)
		if err == nil && !math.IsInf(o.LowerBound, 1) {
			c.floor, c.relaxedAlone = max(c.floor, o.LowerBound), true
		}
		return err
	})
}

// boundIfDue raises the bound in the course of a long search.
func (s *securing) boundIfDue(ctx context.Context) error {
	began := time.Now()
	if began.Before(s.nextBound) || s.conflict != nil {
		return nil
	}
	stack := s.boundStack(false)
	o, err := s.relax(ctx, stack.problem, relax.BranchFlow, s.opts.Threads)
	if err != nil {
		return err
	}
	s.adopt(stack, o)
	s.nextBound = time.Now().Add(max(boundInterval, time.Duration(float64(time.Since(began))/boundShare)))
	return nil
}

// adopt takes in the outcome of a relaxation.
func (s *securing) adopt(stack *outageStack, o *study.Outcome) {
	if !o.CutShort || o.LowerBound >= s.lowerBound {
		s.bound = &relaxedStack{stack, o}
	}
	t := &s.seconds
	t.Formulate, t.Solve, t.Recover = t.Formulate+o.Seconds.Formulate, t.Solve+o.Seconds.Solve, t.Recover+o.Seconds.Recover
	t.AC, t.Tighten, s.lowerBound = t.AC+o.Seconds.AC, t.Tighten+o.Seconds.Tighten, max(s.lowerBound, o.LowerBound)
}

// conclude studies the outages that matter from both ends.
func (s *securing) conclude(ctx context.Context) error {
	if s.conflict != nil || ctx.Err() != nil {
		return ctx.Err()
	}
	d := cmp.Or(s.best, s.latest)
	if !s.cutShort {
		if err := s.raiseFloors(ctx, d); err != nil {
			return err
		}
	}
	last, solving := &lastStudy{securing: s, stack: s.boundStack(s.opts.TargetGap > 0), judged: map[*complex128]*dispatch{}}, s.solving
	solving.Relaxation, solving.Local = s.relaxation(len(last.stack.problem.Buses)), last.local
	solving.Check = func(at grid.Point) (study.Verdict, error) { return last.check(ctx, at) }
	if s.best == nil || len(s.faults(unresolved)) > 0 {
		solving.NoAC, solving.TargetGap, solving.Check = true, 0, unchecked
	}
	began := time.Since(s.began).Seconds()
	o, err := study.Solve(ctx, last.stack.problem, solving)
	if err != nil {
		return err
	}
	for _, step := range o.Steps {
		step.Seconds, step.LowerBound = step.Seconds+began, max(step.LowerBound, s.lowerBound)
		s.steps = append(s.steps, step)
	}
	s.adopt(last.stack, o)
	if s.cutShort = s.cutShort || o.CutShort; o.AC == nil {
		return nil
	}
	if found := last.judged[&o.AC.V[0]]; found != d && (o.Relaxed.Exact || s.cost(found) < s.cost(d)) {
		s.best, found.iterations = found, o.AC.Iterations
		s.price(found, acMultipliers(o, s.opts.Duals))
	}
	return nil
}

// lastStudy finds and judges the AC points of a study that has only some of the outages in its problem.
type lastStudy struct {
	*securing
	stack *outageStack

	mutex sync.Mutex
	// judged holds the dispatch of each point that survives every outage, by the address of its first voltage.
	judged  map[*complex128]*dispatch
	offered atomic.Bool
}

// local gives the best dispatch of the rounds the first time, unless the start leads to a cheaper one.
func (l *lastStudy) local(ctx context.Context, start grid.Point) (*acopf.Result, error) {
	if l.offered.Swap(true) {
		return l.descend(ctx, l.stack, start)
	}
	d := l.best
	at := l.stack.join(d.normal(), func(c *contingency) grid.Point {
		if at := d.states[c].at; at.V != nil {
			return at
		}
		return l.start(d, c, c.stated) // only the verdict of d counts
	})
	if l.stack.small() {
		own := l.stack.problem.Cost(at)
		if found, err := l.descend(ctx, l.stack, start); err == nil && found.Cost < own-sameOptimum*math.Abs(own) {
			if verdict, err := l.check(ctx, found.Point); err == nil && verdict.Cost < l.cost(d) {
				return found, nil
			}
		}
	}
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.judged[&at.V[0]] = d
	return &acopf.Result{Point: at, Prices: d.multipliers.balances}, nil // which tell the study only that it is an optimum
}

// check judges a point by every outage. It spares that work, and refuses the point, if it is dearer than the best dispatch.
func (l *lastStudy) check(ctx context.Context, at grid.Point) (study.Verdict, error) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	s, d := l.securing, l.judged[&at.V[0]]
	if d == nil {
		ceiling := s.cost(s.best) + sameOptimum*math.Abs(s.cost(s.best))
		var err error
		if d, err = s.newDispatch(l.stack, at, multipliers{}); err != nil {
			return study.Verdict{}, err
		}
		if d.ownCost() <= ceiling {
			if _, err := s.sweep(ctx, d, fewestAdded); err != nil {
				return study.Verdict{}, err
			}
		}
		if s.cost(d) > ceiling {
			return study.Verdict{}, fmt.Errorf("with every outage, the point is no better than that of round %d", s.rounds)
		}
		l.judged[&at.V[0]] = d
	}
	return study.Verdict{Cost: s.cost(d), Violation: s.violation(d)}, nil
}
