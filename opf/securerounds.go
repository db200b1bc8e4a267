package opf

// The rounds: which outages join the normal state in one problem.

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/study"
	"github.com/coneflow/coneflow/internal/power/verify"
)

const (
	// fewestAdded is how many outages a round adds, if so many fail. A larger problem takes half as many again as it has,
	// so that all the rounds together cost a few times the last.
	fewestAdded = 4
	// checksPerAdded outages take about as long to check as one more in the problem takes to solve.
	checksPerAdded = 200
	// The rounds end once the penalties that another normal state might avoid are this share of the cost for each bus in the
	// problem, since a further round takes time in proportion to those. That is 0.01% at 5,000 buses.
	gainPerBus = 2e-8
	// Under a deadline, each round looks at every outage once hurryAfter of the time has passed, so that there is a dispatch
	// to give. With one in hand the rounds end at stopAfter, which leaves time for the bound.
	hurryAfter, stopAfter = 0.3, 0.75
)

// suspect is an outage that a dispatch is not known to survive as cheaply as any would.
type suspect struct {
	*contingency
	// worst is what its power flow violates most, and rank how many outages violate that same limit by more.
	worst verify.Report
	rank  int
	// found is its state, and excess the part of its penalty that another normal state might avoid: +Inf without a state.
	found  *survival
	excess float64
}

// search runs the rounds. It sets s.best unless it finds a conflict or returns an error.
func (s *securing) search(ctx context.Context) error {
	defer func(began time.Time, before study.Seconds) { // all that was not spent on relaxations
		spent := s.seconds.Formulate + s.seconds.Solve + s.seconds.Recover - before.Formulate - before.Solve - before.Recover
		s.seconds.AC += time.Since(began).Seconds() - spent
	}(time.Now(), s.seconds)
	hurry, stop := s.shareOfTime(ctx, hurryAfter), s.shareOfTime(ctx, stopAfter)
	late, cancel := context.WithDeadline(ctx, stop)
	defer cancel()
	var err error
	if s.latest, err = s.newDispatch(s.stack(nil), s.plain.AC.Point, acMultipliers(s.plain, s.opts.Duals)); err != nil {
		return err
	}
	for s.conflict == nil {
		if s.stalled {
			return nil
		}
		s.rounds++
		most := max(fewestAdded, len(s.latest.outages)/2, len(s.outages)/checksPerAdded)
		enough := most
		if time.Now().After(hurry) {
			enough = math.MaxInt
		}
		worst, err := s.sweep(ctx, s.latest, enough)
		if err != nil {
			return err
		}
		s.keep(s.latest)
		s.step(fmt.Sprintf("round %d", s.rounds))
		if len(worst) == 0 {
			return nil
		}
		if s.best != nil {
			ctx = late //nolint:fatcontext // it is not nested
		}
		if err := s.add(ctx, worst[:min(most, len(worst))]); err != nil {
			return err
		}
		if err := s.boundIfDue(ctx); err != nil {
			return err
		}
	}
	_, err = s.sweep(ctx, s.latest, math.MaxInt) // for the outages that are hopeless on their own
	return err
}

// shareOfTime returns when that share of the time until the deadline has passed, or a distant day.
func (s *securing) shareOfTime(ctx context.Context, share float64) time.Time {
	deadline, limited := ctx.Deadline()
	if !limited {
		return s.began.AddDate(100, 0, 0)
	}
	return s.began.Add(time.Duration(share * float64(deadline.Sub(s.began))))
}

// keep makes d the best dispatch, if it survives every open outage and is the cheapest to do so. Of two
// that cost the same, the later has the multipliers of more outages.
func (s *securing) keep(d *dispatch) {
	if cost := s.cost(d); cost-sameOptimum*math.Abs(cost) <= s.cost(s.best) && !math.IsInf(cost, 1) {
		s.best = d
	}
}

// cost returns the objective of d, or +Inf if d is nil or has no state after some open outage.
func (s *securing) cost(d *dispatch) float64 {
	if d == nil {
		return math.Inf(1)
	}
	total := d.verdict.Cost
	for _, c := range s.outages {
		if c.standing != open {
			continue
		}
		if d.states[c] == nil {
			return math.Inf(1)
		}
		total += d.states[c].penalty
	}
	return total
}

// step records the two ends.
func (s *securing) step(name string) {
	cost := s.cost(s.best)
	if len(s.faults(unresolved)) > 0 {
		cost = math.Inf(1)
	}
	s.steps = append(s.steps, study.Step{Seconds: time.Since(s.began).Seconds(), Name: name, LowerBound: s.lowerBound, Cost: cost})
}

func (s *securing) announce(d *dispatch, inProblem, checked, others int) {
	if s.opts.Progress == nil || d != s.latest {
		return
	}
	cost := d.verdict.Cost
	for _, c := range s.outages {
		if found := d.states[c]; found != nil {
			cost += found.penalty
		} else if c.standing == open {
			cost += max(c.least, c.floor)
		}
	}
	s.opts.Progress(Progress{Stage: SolvingAC, Round: &Round{s.rounds, inProblem, checked, others, arith.IfFinite(s.lowerBound), cost}})
}

// sweep gives d a state after each open outage, but stops once enough of them have turned out to belong in the problem. It
// returns those, the worst first.
func (s *securing) sweep(ctx context.Context, d *dispatch, enough int) ([]*suspect, error) {
	suspects, others, err := s.screen(ctx, d)
	if err != nil {
		return nil, err
	}
	worthwhile := max(gainPerBus*float64(len(d.problem.Buses)), 1e-6) * math.Abs(d.ownCost())
	done, serious := 0, 0
	for done < len(suspects) && serious < enough {
		s.announce(d, len(d.outages), others-len(suspects)+done, others)
		// The size of a part does not depend on the threads, so neither does the answer.
		part := suspects[done:min(done+max(fewestAdded, done/4), len(suspects))]
		err := s.inParallel(ctx, len(part), func(k int) (err error) {
			part[k].found, err = s.examine(ctx, d, part[k].contingency)
			return err
		})
		if err != nil {
			return nil, err
		}
		for _, c := range part {
			if c.found != nil {
				d.states[c.contingency], c.excess = c.found, max(c.found.penalty-c.least, 0)
			} else if c.standing == open {
				c.excess = math.Inf(1)
			}
			if c.excess > worthwhile {
				serious++
			}
		}
		done += len(part)
	}
	suspects = suspects[:done]
	slices.SortStableFunc(suspects, func(a, b *suspect) int { return cmp.Compare(b.excess, a.excess) })
	for rest := 0.0; len(suspects) > 0; suspects = suspects[:len(suspects)-1] {
		if rest += suspects[len(suspects)-1].excess; rest > worthwhile {
			break
		}
	}
	return suspects, nil
}

// screen gives d the states that need no optimisation: those of an earlier round that still serve, and those of power
// flows. Of the outages that it looked at, it returns the rest and how many there were. Outages that break the same limit are
// often mended together, so the worst for each limit come first.
func (s *securing) screen(ctx context.Context, d *dispatch) (suspects []*suspect, others int, err error) {
	for _, c := range s.outages {
		if c.standing != open || d.states[c] != nil {
			continue
		}
		if others++; c.last != nil && c.last.penalty <= c.least+s.negligible() && (c.solvedAlone || c.least <= c.floor+s.negligible()) &&
			s.reaches(d, c, c.last.generation).Feasible() {
			d.states[c] = c.last
		} else {
			suspects = append(suspects, &suspect{contingency: c})
		}
	}
	if s.announce(d, len(d.outages), 0, others); len(suspects) == 0 {
		return nil, others, nil
	}
	flows, err := s.newFlows(ctx, d)
	if err != nil {
		return nil, 0, err
	}
	const betweenReports = 256
	checked := others - len(suspects)
	for part := range slices.Chunk(suspects, betweenReports) {
		err := s.inParallel(ctx, len(part), func(k int) error {
			part[k].found, part[k].worst = s.tryFlow(ctx, flows, d, part[k].contingency)
			return nil
		})
		if err != nil {
			return nil, 0, err
		}
		for _, c := range part {
			if c.found != nil {
				d.states[c.contingency], checked = c.found, checked+1
				c.remember(c.found)
			}
		}
		s.announce(d, len(d.outages), checked, others)
	}
	suspects = slices.DeleteFunc(suspects, func(c *suspect) bool { return c.found != nil })
	slices.SortStableFunc(suspects, func(a, b *suspect) int { return cmp.Compare(b.worst.Violation, a.worst.Violation) })
	seen := map[string]int{}
	for _, c := range suspects {
		c.rank = seen[c.worst.Name]
		seen[c.worst.Name]++
	}
	slices.SortStableFunc(suspects, func(a, b *suspect) int { return cmp.Compare(a.rank, b.rank) })
	return suspects, others, nil
}

// add solves with more outages in the problem. If that fails and no conflict can be proved, it adds them one at a time, and
// those that fail again are unresolved.
func (s *securing) add(ctx context.Context, worst []*suspect) error {
	outages := slices.DeleteFunc(slices.Clone(s.latest.outages), func(c *contingency) bool {
		idle := !c.retired && !s.latest.binds[c]
		c.retired = c.retired || idle
		return idle
	})
	for _, c := range worst {
		var err error
		if c.stated, err = s.state(c.contingency); err != nil {
			return err
		}
		outages = append(outages, c.contingency)
	}
	stack := s.stack(outages)
	s.announce(s.latest, len(outages), 0, 0)
	d, failure := s.solveStack(ctx, stack, stack.join(s.latest.normal(), func(c *contingency) grid.Point { return s.start(s.latest, c, c.stated) }))
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case failure == nil:
		s.latest = d
		return nil
	}
	if err := s.refuteTogether(ctx, stack, len(worst) == 1); err != nil || s.conflict != nil {
		return err
	}
	if len(worst) == 1 {
		s.giveUp(worst[0], failure)
		return nil
	}
	for k := 0; k < len(worst) && s.conflict == nil; k++ {
		if err := s.add(ctx, worst[k:k+1]); err != nil {
			return err
		}
	}
	return nil
}

// giveUp deals with an outage that could not be added.
func (s *securing) giveUp(c *suspect, failure error) {
	if c.found != nil { // it is survived, only perhaps not at the least penalty
		return
	}
	if s.best != nil { // which survives it
		s.stalled = true
		return
	}
	c.standing = unresolved
	c.reason = "it can be survived on its own, but no normal state was found that serves it and the others too, nor a proof that there is none: " + failure.Error()
}
