package unbalanced

// The relaxation needs a finite range for each injection, so it is given a cap on the total. If it proves a bound below that cap,
// no plan has more: its total would pass between the two as it rose from 0.

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/feeder"
	"github.com/coneflow/coneflow/feeder/internal/capacity"
	"github.com/coneflow/coneflow/internal/num/arith"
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

type (
	plan  = capacity.Plan[stop]
	trial = capacity.Trial[*condition]
)

var errTime = errors.New("the time ran out")

// joint returns nil, with a warning, if there is no plan to give.
func (h *hosting) joint(ctx context.Context) (*Joint, error) {
	if h.Troubled > 0 {
		h.Warn(capacity.Outside)
		return nil, nil
	}
	for n, s := range h.sites {
		if s.branches == nil || math.IsInf(h.Sites[n].Scale, 1) {
			h.Warn("there is no joint plan, as bus " + s.name + " alone has no capacity that a limit sets")
			return nil, nil
		}
	}
	limited, cancel := tighten.Patiently(ctx, h.opts.TimeLimit)
	defer cancel()
	best, trials, err := h.improve(ctx, limited)
	if err != nil {
		return nil, err
	}
	c, _, err := h.Condition(ctx, best.Stop.Index)
	if err != nil {
		return nil, err
	}
	if h.opts.ExportLimit == nil && !slices.ContainsFunc(c.limits, func(l nodal.Limit) bool { return l.Element >= 0 }) {
		h.Warn(capacity.Unrated)
	}
	j := h.verified(ctx, c, best)
	if j == nil {
		return nil, nil
	}
	if most, obstacle := h.upperBound(limited, capacity.Whole(trials), best); obstacle != nil {
		h.Warn("no upper bound on the joint capacity is proved: " + obstacle.Error())
	} else {
		j.UpperBound, j.Gap = &most, arith.IfFinite(most/j.Total-1)
	}
	if h.opts.TargetGap > 0 {
		if j.GapReached = new(j.Gap != nil && *j.Gap <= h.opts.TargetGap); !*j.GapReached && j.Gap != nil {
			h.Warn(fmt.Sprintf("could not bring the gap of the joint plan under %.3g%%: it is %.3g%%", 100*h.opts.TargetGap, 100**j.Gap))
		}
	}
	return j, ctx.Err()
}

// improve gives the local solver, whose models are dense in the sites, half of the time that limited has. What it has found by then
// is still cut back to a plan.
func (h *hosting) improve(ctx, limited context.Context) (plan, []trial, error) {
	deadline, _ := limited.Deadline()
	half, cancel := context.WithTimeoutCause(ctx, time.Until(deadline)/2, errTime)
	defer cancel()
	return h.Improve(ctx, 1-100*precision, func(_ context.Context, trials []trial, from plan) ([]float64, error) {
		proposal, err := h.propose(half, trials, from)
		if half.Err() != nil {
			err = context.Cause(half)
		}
		return proposal, err
	})
}

// searcher returns one that raises a pattern of injections.
func (c *condition) searcher(pattern []float64) *searcher {
	s := c.newSearcher()
	for n, at := range c.sites {
		s.add(at.branches, arith.Times(pattern[n], c.power))
	}
	return s
}

func (c *condition) Raise(ctx context.Context, pattern []float64, ceiling float64) (float64, stop) {
	return c.searcher(pattern).search(ctx, ceiling)
}

// problem states the largest total that passes the trials, with so much at most at each site. In each copy, the source is the
// first unit and the sites follow. It also returns the outputs of a plan.
func (h *hosting) problem(trials []trial, most []float64, at plan) (stack *problem.Problem, start grid.Point, err error) {
	for _, t := range trials {
		start.S = append(start.S, 0)
		for _, p := range at.Injections {
			start.S = append(start.S, arith.Times(t.Share*p, t.In.power))
		}
	}
	stack, err = h.Stack(trials, 1, func(c *condition) (*problem.Problem, error) {
		outline := c.Outline()
		f := &problem.Feeder{Grid: c.base.Grid, Outline: outline, Limits: slices.Clip(c.limits), Generators: [][][2]int{nil}}
		outline.Storage, outline.Constraints, outline.Generators = nil, nil, []network.Generator{h.base.Generators[0]}
		outline.Generators[0].Pmin = -c.export
		for n, s := range h.sites {
			g := network.Generator{
				Bus: outline.Buses[s.bus].ID, InService: true, Pmax: most[n],
				CostP: network.Cost{Model: network.Polynomial, Coefficients: []float64{-1, 0}},
			}
			if r := h.Reactive; r != 0 { // a capability curve whose sides coincide holds the power factor
				g.Qmin, g.Qmax, g.Capability = math.Inf(-1), math.Inf(1), network.Capability{P2: 1, Q2Min: r, Q2Max: r}
			}
			outline.Generators, f.Generators = append(outline.Generators, g), append(f.Generators, s.branches)
		}
		f.LimitPorts()
		return problem.New(outline, problem.Options{Feeders: map[*network.Network]*problem.Feeder{outline: f}})
	})
	return stack, start, err
}

// propose returns a local maximum of the total over the plans that pass all trials.
func (h *hosting) propose(ctx context.Context, trials []trial, from plan) ([]float64, error) {
	const room = 2 // another site's injection may let one take more than it can alone
	var most []float64
	for _, alone := range h.Sites {
		most = append(most, room*alone.Scale)
	}
	stack, start, err := h.problem(trials, most, from)
	if err != nil {
		return nil, err
	}
	found, err := sqp.Solve(ctx, stack, start)
	if found == nil { // one that breaks a limit is cut back like any other
		return nil, err
	}
	return h.Proposal(found.Point.S[1:], from.Total), nil
}

// upperBound returns what the relaxation proves of the total in the conditions of the trials, or why it proves nothing.
func (h *hosting) upperBound(ctx context.Context, trials []trial, best plan) (float64, error) {
	if len(trials) == 0 {
		return 0, errors.New("no site takes any power alone")
	}
	caps := []float64{1.5, 4, 16}
	for _, factor := range caps {
		most := factor * best.Total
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
			Check: func(grid.Point) (study.Verdict, error) { return study.Verdict{Cost: -best.Total}, nil },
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
		if bound := max(-o.LowerBound, best.Total); bound < most && o.Status != backend.Infeasible {
			return bound, nil
		}
		if ctx.Err() != nil {
			return 0, errTime
		}
	}
	return 0, fmt.Errorf("the relaxation allows %g times the plan's total", caps[len(caps)-1])
}

// verified solves the plan's power flow afresh, and returns it only if it passes the separate check.
func (h *hosting) verified(ctx context.Context, c *condition, p plan) *Joint {
	g, s := c.base.Grid, c.searcher(p.Injections)
	if _, met := s.search(ctx, 2); met.kind == feeder.Collapse {
		copy(s.flow.V, s.anchor)
	}
	const inside = 1 - precision // the search may pass a limit by that much
	if s.setScale(inside); !s.flow.Newton() {
		h.Warn("there is no joint plan, as the power flow of the one found has no solution")
		return nil
	}
	s.flow.Polish()
	j := &Joint{Total: inside * p.Total, Stop: stopOf(p.Stop), State: c.state(g, g.PerUnit(s.flow.V), map[int]complex128{1: g.Taken(s.flow.Ports, s.flow.V)})}
	for k := range c.limits {
		l := &c.limits[k]
		j.MaxViolation = max(j.MaxViolation, l.Low-l.Size(s.flow.V), l.Size(s.flow.V)-l.High)
	}
	check, net := checkOf(g, j.Nodes), g.Net.Clone()
	if check.Network = net; !h.opts.AllowExisting {
		c.addLimits(check)
	}
	for n, s := range h.sites {
		j.Injections = append(j.Injections, Injection{s.name, s.phases, inside * p.Injections[n]})
		net.Loads = append(net.Loads, multiphase.Load{Bus: s.bus, Branches: s.branches, KV: 1, P: -j.Injections[n].P, Q: -h.Reactive * j.Injections[n].P})
	}
	report := check.Check()
	if j.MaxViolation = max(report.Violation, j.MaxViolation, -real(report.Supply)-c.export); j.MaxViolation > verify.Tolerance {
		h.Warn("there is no joint plan, as the one found fails verification: " + report.String())
		return nil
	}
	return j
}
