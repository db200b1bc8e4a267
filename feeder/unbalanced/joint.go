package unbalanced

// As in package feeder, a local solver proposes plans, and the search cuts each back to where it first meets a limit as its
// injections rise together. A scenario that cuts one back joins the next proposal's problem.
//
// The relaxation needs a finite range for each injection, so it is given a cap on the total. If it proves a bound below that cap,
// no plan has more: its total would pass between the two as it rose from 0.

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/feeder"
	"github.com/coneflow/coneflow/feeder/internal/rules"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/cmat"
	"github.com/coneflow/coneflow/internal/power/acopf"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/nodal"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/sqp"
	"github.com/coneflow/coneflow/internal/power/study"
	"github.com/coneflow/coneflow/internal/power/tighten"
	"github.com/coneflow/coneflow/internal/power/verify"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/multiphase"
)

// Joint is a plan for all the chosen sites together.
type Joint struct {
	// Total is the sum of the plan's injections. No limit is broken, in any scenario, as they rise together from 0.
	Total float64 `json:"total"`
	// UpperBound is proved by a relaxation: no such plan has a larger total. It is nil if nothing was proved.
	UpperBound *float64 `json:"upper_bound"`
	// Gap is UpperBound over Total, less 1. GapReached is nil without a TargetGap.
	Gap        *float64    `json:"gap"`
	GapReached *bool       `json:"gap_reached"`
	Injections []Injection `json:"injections"`
	// Stop is a limit that the plan meets.
	Stop
	// State is the plan's power flow in the scenario of Stop. A separate check found it to miss no equation or limit by
	// more than MaxViolation.
	MaxViolation float64 `json:"max_violation"`
	State
}

// Injection is the real power that a plan adds at a site.
type Injection struct {
	Bus    string  `json:"id"`
	Phases string  `json:"phases"`
	P      float64 `json:"p"`
}

// plan is an injection for each site, and where it meets a limit.
type plan struct {
	injections []float64
	total      float64
	in         *condition
	index      int // of that condition
	stop       Stop
	v          []complex128
}

// joint returns nil, with a warning, if there is no plan to give.
func (h *hosting) joint(ctx context.Context) (*Joint, error) {
	const mostProposals, wholePlan = 8, 1 - 1e-4
	alone := make([]float64, len(h.sites))
	for n, s := range h.sites {
		if h.troubled > 0 {
			h.warn("there is no joint plan, as the feeder is outside its limits before anything is added")
			return nil, nil
		}
		if alone[n] = s.scale; s.branches == nil || math.IsInf(s.scale, 1) {
			h.warn("there is no joint plan, as bus " + s.Bus + " alone has no capacity that a limit sets")
			return nil, nil
		}
	}
	single := make([]float64, len(alone))
	single[slices.Index(alone, slices.Max(alone))] = 1
	best, err := h.cutBack(ctx, single)
	if err != nil {
		return nil, err
	}
	var trials []plan
	for proposal := alone; len(trials) < mostProposals && proposal != nil; {
		next, err := h.cutBack(ctx, proposal)
		if err != nil {
			return nil, err
		}
		if next.total > best.total {
			best = next
		}
		if next.in == nil || len(trials) > 0 && next.total >= wholePlan*sum(proposal) ||
			slices.ContainsFunc(trials, func(t plan) bool { return t.index == next.index }) {
			break
		}
		trials = append(trials, next)
		if proposal, err = h.propose(ctx, trials, alone, next); err != nil {
			return nil, err
		}
	}
	if best.in == nil {
		h.warn("there is no joint plan, as no injections meet a limit")
		return nil, nil
	}
	if h.opts.ExportLimit == nil && !slices.ContainsFunc(best.in.limits, func(l nodal.Limit) bool { return l.Element >= 0 }) {
		h.warn(rules.Unrated)
	}
	j := h.verified(best)
	if j == nil {
		return nil, nil
	}
	if !slices.ContainsFunc(trials, func(t plan) bool { return t.index == best.index }) {
		trials = append(trials, best)
	}
	if most, obstacle := h.upperBound(ctx, trials, best); obstacle != nil {
		h.warn("no upper bound on the joint capacity is proved: " + obstacle.Error())
	} else {
		j.UpperBound, j.Gap = &most, arith.IfFinite(most/j.Total-1)
	}
	if h.opts.TargetGap > 0 {
		if j.GapReached = new(j.Gap != nil && *j.Gap <= h.opts.TargetGap); !*j.GapReached && j.Gap != nil {
			h.warn(fmt.Sprintf("could not bring the gap of the joint plan under %.3g%%: it is %.3g%%", 100*h.opts.TargetGap, 100**j.Gap))
		}
	}
	return j, nil
}

func sum(values []float64) (total float64) {
	for _, x := range values {
		total += x
	}
	return total
}

// cutBack scales a pattern of injections to where it first meets a limit in any condition.
func (h *hosting) cutBack(ctx context.Context, pattern []float64) (plan, error) {
	p, least := plan{}, math.Inf(1)
	for k := range h.count {
		c, err := h.condition(ctx, k)
		if err != nil {
			return plan{}, err
		}
		s := c.newSearcher()
		for n, at := range h.sites {
			s.add(at.branches, arith.Times(pattern[n], h.power))
		}
		if scale, met := s.search(ctx, least); scale < least {
			if least, p = scale, (plan{in: c, index: k, stop: c.describe(met), v: s.flow.V}); met.kind == feeder.Collapse {
				p.v = s.anchor
			}
		}
	}
	for n := 0; n < len(pattern) && p.in != nil; n++ {
		p.injections = append(p.injections, least*(1-precision)*pattern[n]) // the search may pass a limit by that much
	}
	p.total = sum(p.injections)
	return p, ctx.Err()
}

// problem states the largest total that is feasible in each trial's condition, with so much at most at each site. In each
// copy, the source is the first unit and the sites follow. It also returns the outputs of a plan.
func (h *hosting) problem(trials []plan, most []float64, at plan) (stack *problem.Problem, start grid.Point, err error) {
	copies := make([]*problem.Problem, len(trials))
	for t, trial := range trials {
		outline := trial.in.Outline()
		f := &problem.Feeder{Grid: trial.in.base.Grid, Outline: outline, Limits: slices.Clip(trial.in.limits), Generators: [][][2]int{nil}}
		outline.Storage, outline.Constraints, outline.Generators = nil, nil, []network.Generator{h.base.Generators[0]}
		outline.Generators[0].Pmin, start.S = -trial.in.export, append(start.S, 0)
		for n, s := range h.sites {
			g := network.Generator{
				Bus: outline.Buses[s.bus].ID, InService: true, Pmax: most[n],
				CostP: network.Cost{Model: network.Polynomial, Coefficients: []float64{-1 / float64(len(trials)), 0}},
			}
			if r := imag(h.power); r != 0 { // a capability curve whose sides coincide holds the power factor
				g.Qmin, g.Qmax, g.Capability = math.Inf(-1), math.Inf(1), network.Capability{P2: 1, Q2Min: r, Q2Max: r}
			}
			outline.Generators, f.Generators = append(outline.Generators, g), append(f.Generators, s.branches)
			start.S = append(start.S, arith.Times(at.injections[n], h.power))
		}
		f.LimitPorts()
		if copies[t], err = problem.New(outline, problem.Options{Feeders: map[*network.Network]*problem.Feeder{outline: f}}); err != nil {
			return nil, start, err
		}
	}
	stack = problem.Stack(copies, slices.Repeat([]float64{1}, len(copies)))
	for _, c := range stack.Copies[1:] {
		for u := 1; u < c.Units; u++ {
			stack.AddEquation(problem.None, 0, problem.UnitP.Of(u, 1), problem.UnitP.Of(c.Unit+u, -1))
		}
	}
	return stack, start, nil
}

// propose returns a local maximum of the total, or nil.
func (h *hosting) propose(ctx context.Context, trials []plan, alone []float64, from plan) ([]float64, error) {
	const room = 2 // another site's injection may let one take more than it can alone
	proposal := make([]float64, len(alone))
	cmat.AddTo(proposal, room, alone)
	stack, start, err := h.problem(trials, proposal, from)
	if err != nil {
		return nil, err
	}
	found, _ := sqp.Solve(ctx, stack, start) // one that breaks a limit is cut back like any other
	if found == nil {
		return nil, nil
	}
	for n := range proposal {
		if proposal[n] = real(found.Point.S[1+n]); proposal[n] < 1e-6*from.total { // an interior-point method leaves nothing at exactly 0
			proposal[n] = 0
		}
	}
	return proposal, nil
}

// upperBound returns what the relaxation proves of the total in the conditions of the trials, or why it proves nothing.
func (h *hosting) upperBound(ctx context.Context, trials []plan, best plan) (float64, error) {
	ctx, cancel := tighten.Patiently(ctx, h.opts.TimeLimit)
	defer cancel()
	caps := []float64{1.5, 4, 16}
	for _, factor := range caps {
		most := factor * best.total
		stack, start, err := h.problem(trials, slices.Repeat([]float64{most}, len(h.sites)), best)
		if err != nil {
			return 0, err
		}
		total := problem.Row{Min: math.Inf(-1), Max: most, Lower: problem.None, Upper: problem.None}
		for n := range h.sites {
			total.Terms = append(total.Terms, problem.UnitP.Of(1+n, 1))
		}
		stack.Rows = append(stack.Rows, total)
		// The plan is the one AC point, and is verified already.
		o, err := study.Solve(ctx, stack, study.Options{
			Solvers: []backend.Solver{native.Solver{}}, Threads: h.opts.Threads, TargetGap: h.opts.TargetGap,
			Check: func(grid.Point) (study.Verdict, error) { return study.Verdict{Cost: -best.total}, nil },
			Local: func(context.Context, grid.Point) (*acopf.Result, error) {
				if flow := sqp.Flow(stack, start); flow != nil {
					return flow, nil
				}
				return nil, errors.New("the power flow of the plan has no solution")
			},
		})
		if err != nil {
			return 0, err
		}
		if bound := max(-o.LowerBound, best.total); bound < most && o.Status != backend.Infeasible {
			return bound, nil
		}
		if ctx.Err() != nil {
			return 0, errors.New("the time ran out")
		}
	}
	return 0, fmt.Errorf("the relaxation allows %g times the plan's total", caps[len(caps)-1])
}

// verified solves the plan's power flow afresh, and returns it only if it passes the separate check.
func (h *hosting) verified(p plan) *Joint {
	c, g, s := p.in, p.in.base.Grid, p.in.newSearcher()
	for n, at := range h.sites {
		s.add(at.branches, arith.Times(p.injections[n], h.power))
	}
	s.setScale(1)
	if copy(s.flow.V, p.v); !s.flow.Newton() {
		h.warn("there is no joint plan, as the power flow of the one found has no solution")
		return nil
	}
	s.flow.Polish()
	j := &Joint{Total: p.total, Stop: p.stop, State: c.state(g, g.PerUnit(s.flow.V), map[int]complex128{1: g.Taken(s.flow.Ports, s.flow.V)})}
	for k := range c.limits {
		l := &c.limits[k]
		j.MaxViolation = max(j.MaxViolation, l.Low-l.Size(s.flow.V), l.Size(s.flow.V)-l.High)
	}
	check, net := checkOf(g, j.Nodes), g.Net.Clone()
	if check.Network = net; !h.opts.AllowExisting {
		c.addLimits(check)
	}
	for n, s := range h.sites {
		j.Injections = append(j.Injections, Injection{s.Bus, s.Phases, p.injections[n]})
		net.Loads = append(net.Loads, multiphase.Load{Bus: s.bus, Branches: s.branches, KV: 1, P: -p.injections[n], Q: -imag(h.power) * p.injections[n]})
	}
	report := check.Check()
	if j.MaxViolation = max(report.Violation, j.MaxViolation, -real(report.Supply)-c.export); j.MaxViolation > verify.Tolerance {
		h.warn("there is no joint plan, as the one found fails verification: " + report.String())
		return nil
	}
	return j
}
