package opf

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/study"
)

// wrap completes a result with all but its AC point.
func (s *securing) wrap(result *Result) *SecureResult {
	percent := func(share float64) float64 { return math.Round(1e11*share) / 1e9 }
	r := &SecureResult{
		Result: *result, Unsecurable: s.faults(unsecurable), Unresolved: s.faults(unresolved), Conflicting: []OutageFault{},
		Security: Security{
			Emergency: percent(s.opts.Emergency), Redispatch: arith.IfFinite(percent(s.opts.Redispatch)), HoldVoltages: s.opts.HoldVoltages,
			Listed: len(s.outages), Rounds: s.rounds, InBound: len(s.bound.outages), PlainLowerBound: arith.IfFinite(s.plain.LowerBound),
		},
	}
	if s.plain.AC != nil {
		r.Security.PlainObjective = new(s.plain.AC.Cost)
	}
	r.Seconds.Total = time.Since(s.began).Seconds()
	return r
}

// setAC gives a result its secure dispatch.
func (r *SecureResult) setAC(point *SecurePoint) {
	r.AC, r.Result.AC, r.Security.Premium = point, &point.ACPoint, new(point.Objective-*r.Security.PlainObjective)
}

// plainResult is the result where there are no outages, or no normal state to begin with.
func (s *securing) plainResult() *SecureResult {
	r := s.wrap(s.normal.result(s.plain, &s.opts.Options, whole))
	if r.Result.AC != nil {
		r.setAC(&SecurePoint{ACPoint: *r.Result.AC, Outages: []OutageState{}, OtherOutages: []OutageName{}})
	} else if len(s.outages) > 0 && !s.plain.CutShort {
		r.NoACReason = new("even with no outage, " + *r.NoACReason)
	}
	return r
}

func (s *securing) result() *SecureResult {
	if s.conflict != nil {
		return s.conflictResult()
	}
	o := *s.bound.Outcome
	o.LowerBound, o.Steps, o.Seconds = s.lowerBound, s.steps, s.seconds
	if s.cutShort && o.Status != backend.Infeasible {
		o.Status = backend.Limit
	}
	// Only the last relaxation is judged by every outage.
	exact, secure := o.Relaxed.Exact && s.bound.Outcome != s.plain, s.best != nil && len(s.faults(unresolved)) == 0
	relaxed := *o.Relaxed
	if o.Relaxed, relaxed.Exact, o.AC = &relaxed, exact, nil; secure && (exact || !s.opts.NoAC) {
		o.AC = &study.AC{Verdict: study.Verdict{Cost: s.cost(s.best)}}
		// The violations that are allowed in each of many states are worth something at the price of a penalty.
		if o.LowerBound-o.AC.Cost <= sameOptimum*math.Abs(o.AC.Cost) {
			o.LowerBound = min(o.LowerBound, o.AC.Cost)
		}
	}
	r := s.wrap(summary(&o, s.normal.net, &s.opts.Options, whole))
	r.Security.InProblem = len(s.latest.outages)
	if relaxed.Point != nil {
		r.Relaxed = s.relaxedPoint()
	}
	switch {
	case o.AC != nil:
		r.setAC(s.point(s.best))
	case len(r.Unresolved) > 0:
		r.NoACReason = new(named(r.Unresolved) + " could be neither survived nor proved hopeless")
		if s.best != nil && !s.opts.NoAC {
			r.Partial = s.point(s.best)
		}
	case secure:
		r.NoACReason = new("it was not asked for")
	default:
		r.NoACReason = new("the solve was stopped before it had verified one for every outage")
	}
	return r
}

// relaxedPoint reports the normal state of the last relaxation.
func (s *securing) relaxedPoint() *Point {
	stack, m := s.bound.problem, relaxedMultipliers(s.bound.Relaxed, s.opts.Duals)
	priced := func(of *state, n int) *Point {
		point := of.relaxedCopy(s.bound.Relaxed, &stack.Copies[n])
		of.price(&point, m.ofCopy(stack, n))
		return &point
	}
	normal := priced(s.normal, 0)
	for n, c := range s.bound.outages {
		s.addPrices(normal, priced(c.stated.state, n+1))
	}
	return normal
}

// addPrices adds what more load costs after an outage to the prices of the normal state, since it is there in both.
func (s *securing) addPrices(normal, after *Point) {
	for i, b := range after.Buses {
		switch total := &normal.Buses[i]; {
		case total.PriceP == nil:
		case b.PriceP != nil:
			*total.PriceP, *total.PriceQ = *total.PriceP+*b.PriceP, *total.PriceQ+*b.PriceQ
		case b.Vm == 0 && b.Shed > 0:
			*total.PriceP += s.opts.Shed
		}
	}
}

func (s *securing) conflictResult() *SecureResult {
	o := *s.conflict.Outcome
	o.Steps, o.Seconds, s.bound = s.steps, s.seconds, s.conflict
	r, proof := s.wrap(summary(&o, s.normal.net, &s.opts.Options, whole)), blame(o.Relaxed)
	r.Security.InProblem, r.Blame = len(s.conflict.outages), blameIn(proof, 0)
	reason, verb := "no normal state is close enough to a feasible state after it", "cannot be survived from any normal state"
	if len(s.conflict.outages) > 1 {
		reason, verb = "no normal state serves it and the other conflicting outages at once", "cannot all be survived from one normal state"
	}
	for n, c := range s.conflict.outages {
		r.Conflicting = append(r.Conflicting, OutageFault{c.name(), reason, blameIn(proof, n+1)})
	}
	r.NoACReason = new(named(r.Conflicting) + " " + verb)
	return r
}

func (c *contingency) name() OutageName {
	return OutageName{c.ID, append([]int{}, c.Branches...), append([]int{}, c.Generators...)}
}

// faults lists the outages of one standing.
func (s *securing) faults(wanted standing) []OutageFault {
	list := []OutageFault{}
	for _, c := range s.outages {
		if c.standing == wanted {
			list = append(list, OutageFault{c.name(), c.reason, append([]Blame{}, c.blame...)})
		}
	}
	return list
}

// named returns words such as "outages a, b and c".
func named(faults []OutageFault) string {
	const most = 8
	var names []string
	for _, f := range faults[:min(most, len(faults))] {
		names = append(names, f.ID)
	}
	if len(faults) > most {
		names = append(names, fmt.Sprintf("%d more", len(faults)-most))
	}
	if len(faults) == 1 {
		return "outage " + names[0]
	}
	return "outages " + inWords(names)
}

// violation returns the largest in any state of d, or in a step from its normal state.
func (s *securing) violation(d *dispatch) float64 {
	worst := d.verdict.Violation
	for c, found := range d.states {
		worst = max(worst, found.violation, s.reaches(d, c, found.generation).Violation)
	}
	return worst
}

// point reports a dispatch that survives every open outage.
func (s *securing) point(d *dispatch) *SecurePoint {
	p := &SecurePoint{
		ACPoint: ACPoint{Objective: s.cost(d), MaxViolation: s.violation(d), Iterations: d.iterations, Point: s.normal.acPoint(d.normal())},
		Outages: []OutageState{}, OtherOutages: []OutageName{},
	}
	s.normal.price(&p.Point, d.multipliers.ofCopy(d.problem, 0))
	for _, c := range s.outages {
		if c.standing != open {
			continue
		}
		found := d.states[c]
		p.Verified, p.OutagePenalty = p.Verified+1, p.OutagePenalty+found.penalty
		if !s.opts.AllStates && !d.binds[c] && found.penalty == 0 {
			p.OtherOutages = append(p.OtherOutages, c.name())
			continue
		}
		listed := OutageState{c.name(), d.binds[c], found.penalty, append([]Limit{}, found.limits...), *found.point}
		if listed.Binds || listed.Penalty > 0 {
			s.addPrices(&p.Point, found.point)
		} else { // it may have bound in an earlier round
			listed.Limits, listed.Binding, listed.Duals = []Limit{}, []Binding{}, nil
			listed.Buses, listed.Constraints = slices.Clone(listed.Buses), slices.Clone(listed.Constraints)
			for i := range listed.Buses {
				listed.Buses[i].PriceP, listed.Buses[i].PriceQ = nil, nil
			}
			for i := range listed.Constraints {
				listed.Constraints[i].Price = nil
			}
		}
		p.Outages = append(p.Outages, listed)
	}
	return p
}
