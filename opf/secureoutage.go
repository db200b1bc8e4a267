package opf

// The state after one outage, for a normal state that is given.

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/coneflow/coneflow/internal/power/acopf"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/verify"
	"github.com/coneflow/coneflow/network"
)

// standing is what is known of an outage.
type standing int

const (
	open standing = iota // it is to be survived
	unsecurable
	unresolved
)

// contingency is an outage with all that the rounds have learnt of it. One goroutine works on it at a time.
type contingency struct {
	network.Outage
	standing standing
	reason   string // unless it is open
	blame    []Blame

	// stated is kept only once the outage has been in the problem.
	stated *outageState
	// last is the latest state that was verified, from whichever normal state, or nil.
	last *survival
	// least is the lowest penalty that was found from any normal state, and floor one that is proved.
	least, floor float64
	// solvedAlone says that least has been minimised with the generators free, and relaxedAlone the same of floor.
	solvedAlone, relaxedAlone bool
	// retired says that it has been taken out of the problem before.
	retired bool
}

// outageState is the problem after an outage, with only penalties in its objective.
type outageState struct {
	*state
	links []problem.Link
}

// survival is a verified state after an outage.
type survival struct {
	penalty, violation float64
	// generation holds the generators and their buses, which is all that ties it to a normal state.
	generation verify.Point
	// point is nil unless a result may list it, and at unless it pays a penalty or was in the problem.
	point  *Point
	at     grid.Point
	limits []Limit
}

// after returns the network after an outage, and how to read it. It has no problem yet.
func (s *securing) after(outage network.Outage) *state {
	net, opts := *s.normal.net, s.normal.opts
	net.Branches, net.Generators = slices.Clone(net.Branches), slices.Clone(net.Generators)
	for k := range net.Branches {
		if b := &net.Branches[k]; !math.IsInf(b.Rating(), 1) {
			b.RateA *= s.opts.Emergency
		}
		if b := &net.Branches[k]; !math.IsInf(b.CurrentRating(), 1) {
			b.CurrentA *= s.opts.Emergency
		}
	}
	outage.Apply(&net)
	opts.Objective, opts.VoltageCost = problem.Loss, nil // the one that reads no costs
	return &state{net: &net, opts: opts}
}

// state returns the problem after an outage.
func (s *securing) state(c *contingency) (*outageState, error) {
	if c.stated != nil {
		return c.stated, nil
	}
	edited := s.after(c.Outage)
	after, err := newState(edited.net, edited.opts)
	if err != nil {
		return nil, fmt.Errorf("after outage %q: %w", c.ID, err)
	}
	after.problem.DropGenerationCosts()
	after.problem.Warnings = nil // the normal state has them all, but for the islands that are switched off
	c.floor = max(c.floor, after.problem.Dark.Penalty)
	return &outageState{after, s.response.Links(s.normal.problem, after.problem)}, nil
}

// generation returns the generators of a claim and their buses.
func (s *securing) generation(claim verify.Point) verify.Point {
	sites := make(map[int]bool, len(claim.Generators))
	for _, g := range claim.Generators {
		sites[s.normal.net.Generators[g.Row-1].Bus] = true
	}
	kept := verify.Point{Generators: claim.Generators, Buses: make([]verify.Bus, 0, len(sites))}
	for _, b := range claim.Buses {
		if sites[b.ID] {
			kept.Buses = append(kept.Buses, b)
		}
	}
	return kept
}

// reaches judges the step from the normal state of d to a state after an outage.
func (s *securing) reaches(d *dispatch, c *contingency, generation verify.Point) verify.Report {
	return verify.CheckResponse(s.normal.net, c.Outage, d.generation, generation, s.opts.Redispatch, s.opts.HoldVoltages)
}

// judge is the one source of a survival. It returns nil, with the worst violation, unless the point is feasible after the
// outage and can be reached from the normal state of d.
func (s *securing) judge(d *dispatch, c *contingency, after *state, point *Point) (*survival, verify.Report) {
	claim := point.claim()
	report, err := after.verify(claim, grid.Point{})
	if err != nil {
		return nil, report
	}
	found := &survival{penalty: report.Penalty, generation: s.generation(claim), violation: report.Violation}
	if step := s.reaches(d, c, found.generation); !step.Feasible() {
		return nil, step
	}
	if s.opts.AllStates || found.penalty > 0 {
		found.point = point
	}
	return found, report
}

// explain gives a survival its point, with what the multipliers of its problem tell.
func (after *outageState) explain(found *survival, point *Point, at grid.Point, m multipliers) {
	after.price(point, m)
	found.point, found.at = point, at
	found.limits, _ = after.causes(slices.DeleteFunc(slices.Clone(m.binding), func(l problem.Multiplier) bool {
		if !l.Kind.OfUnit() {
			return false
		}
		u := &after.problem.Units[l.Index]
		return u.Kind == grid.Shed || l.Kind <= problem.Pmax && u.Pmin == u.Pmax
	}))
	// Generators reach their limits in the effort to relieve a branch or a bus, so those come first.
	last := map[network.Element]int{network.GeneratorElement: 1}
	slices.SortStableFunc(found.limits, func(a, b Limit) int { return last[a.Element] - last[b.Element] })
}

// optimise looks for the state of least penalty that can be reached from the normal state of d. It returns nil if it finds none.
func (s *securing) optimise(ctx context.Context, d *dispatch, c *contingency, after *outageState) (*survival, error) {
	near := after.problem.Following(d.normal(), after.links)
	solved, _ := leastPenalty(ctx, near, s.start(d, c, after), c.solvedAlone && c.least > c.floor+s.negligible())
	if solved == nil {
		return nil, ctx.Err()
	}
	point := new(after.acPoint(solved.Point))
	found, _ := s.judge(d, c, after.state, point)
	if found != nil && found.penalty > 0 {
		after.problem.NameLinks(near, solved.Limits)
		after.explain(found, point, solved.Point, localMultipliers(solved.Prices, solved.Limits, s.opts.Duals))
	}
	return found, nil
}

// start returns the point from which to look for a state after an outage.
func (s *securing) start(d *dispatch, c *contingency, after *outageState) grid.Point {
	if c.last != nil && c.last.at.V != nil {
		return c.last.at
	}
	return after.problem.Carry(s.normal.problem, d.normal())
}

// leastPenalty solves a problem whose objective is penalties alone. Unless it is known to pay some, any point that pays none
// is looked for first: that takes a few iterations, where an optimum of 0 has no relative gap to converge to.
func leastPenalty(ctx context.Context, p *problem.Problem, start grid.Point, pays bool) (*acopf.Result, error) {
	price := 0.0
	for u := range p.Units {
		price = max(price, p.Units[u].CostP.Linear)
	}
	if !pays || price == 0 {
		at, err := acopf.Feasible(ctx, p.Firm(), start)
		if err == nil {
			return &acopf.Result{Point: at, Cost: p.Cost(at)}, nil
		}
		if price == 0 {
			return nil, err
		}
	}
	return acopf.Solve(ctx, p, start, acopf.Options{Price: price, FirstOptimum: true})
}

// examine finds the best state after an outage that a power flow did not settle, or returns nil. If that state pays a
// penalty, or there is none, it also settles how much of that another normal state could mend.
func (s *securing) examine(ctx context.Context, d *dispatch, c *contingency) (*survival, error) {
	after, err := s.state(c)
	if err != nil {
		return nil, err
	}
	first := c.last == nil && !c.solvedAlone
	if first {
		if err := s.refuteCutOff(ctx, c, after); err != nil || c.standing != open {
			return nil, err
		}
	}
	found, err := s.optimise(ctx, d, c, after)
	if err != nil {
		return nil, err
	}
	if found != nil {
		c.remember(found)
	}
	if c.solvedAlone || found != nil && found.penalty <= c.floor+s.negligible() {
		return found, nil
	}
	return found, s.solveAlone(ctx, d, c, after)
}

// remember keeps a verified state.
func (c *contingency) remember(found *survival) {
	if c.last == nil && !c.solvedAlone || found.penalty < c.least {
		c.least = found.penalty
	}
	c.last = found
}

// negligible returns a penalty that is within the local solver's tolerance of none.
func (s *securing) negligible() float64 { return 1e-8 * math.Abs(s.plain.AC.Cost) }

// solveAlone looks for a state after the outage with the generators free. If there is none, the outage is no longer open.
func (s *securing) solveAlone(ctx context.Context, d *dispatch, c *contingency, after *outageState) error {
	solved, err := leastPenalty(ctx, after.problem, s.start(d, c, after), false)
	if err != nil && c.last == nil && after.problem.Firm() == after.problem { // much hangs on this, so try the other starts
		solved, err = acopf.Solve(ctx, after.problem, grid.Point{}, acopf.Options{FirstOptimum: true})
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	switch c.solvedAlone = true; {
	case err == nil && (c.last == nil || solved.Cost < c.least):
		c.least = solved.Cost
	case err != nil && c.last == nil:
		return s.refuteAlone(ctx, c, after, err.Error())
	}
	return nil
}
