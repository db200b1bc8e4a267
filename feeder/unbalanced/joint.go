package unbalanced

// As in package feeder, a local solver proposes plans, and the search cuts each back to where it first meets a limit as its
// injections rise together. A scenario that cuts one back joins the next proposal's problem. No upper bound is sought: the
// relaxation needs a finite range for each injection, and nothing but the answer gives one.

import (
	"context"
	"math"
	"slices"

	"github.com/coneflow/coneflow/feeder"
	"github.com/coneflow/coneflow/feeder/internal/rules"
	"github.com/coneflow/coneflow/feeder/unbalanced/internal/dispatch"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/internal/power/nodal"
	"github.com/coneflow/coneflow/internal/power/verify"
	"github.com/coneflow/coneflow/network/multiphase"
)

// Joint is a plan for all the chosen sites together.
type Joint struct {
	// Total is the sum of the plan's injections. No limit is broken, in any scenario, as they rise together from 0.
	Total float64 `json:"total"`
	// UpperBound is nil: nothing is proved of larger totals.
	UpperBound *float64    `json:"upper_bound"`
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
		proposal = h.propose(ctx, trials, alone, next)
	}
	if best.in == nil {
		h.warn("there is no joint plan, as no injections meet a limit")
		return nil, nil
	}
	if h.opts.ExportLimit == nil && !slices.ContainsFunc(best.in.limits, func(l nodal.Limit) bool { return l.Element >= 0 }) {
		h.warn(rules.Unrated)
	}
	return h.verified(best), nil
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

// problem states the largest total that is feasible in each trial's condition. The P and the Q of each site are its variables.
func (h *hosting) problem(trials []plan, most []float64) *study {
	const room = 2 // another site's injection may let one take more than it can alone
	s, endless := &study{}, interval.Whole()
	var units []dispatch.Unit
	for n, at := range h.sites {
		qs := interval.Interval{High: room * most[n]}.Times(imag(h.power))
		u := dispatch.Unit{P: s.AddVariable(0, room*most[n], dispatch.Cost{Linear: -1}), Q: s.AddVariable(qs.Low, qs.High, dispatch.Cost{})}
		for _, ends := range at.branches {
			a, b := h.grid.Index(ends[0]), h.grid.Index(ends[1])
			u.Branches = append(u.Branches, [2]int32{min(a, b), max(a, b)})
		}
		if units = append(units, u); imag(h.power) != 0 {
			s.addRow(0, 0, Limit{}, term(1, u.Q), term(-imag(h.power), u.P))
		}
	}
	for _, t := range trials {
		s.Periods = append(s.Periods, dispatch.Period{
			Grid: t.in.base.Grid, Units: units, Limits: t.in.limits, SupplyRange: [2]interval.Interval{{Low: -t.in.export, High: endless.High}, endless},
		})
	}
	return s
}

func (h *hosting) variables(p plan) (x []float64) {
	for _, injection := range p.injections {
		x = append(x, injection, imag(h.power)*injection)
	}
	return x
}

// propose returns a local maximum of the total, or nil.
func (h *hosting) propose(ctx context.Context, trials []plan, alone []float64, from plan) []float64 {
	s := h.problem(trials, alone)
	at := s.At(h.variables(from), nil)
	if at == nil {
		return nil
	}
	at = s.Improve(ctx, at)
	proposal := make([]float64, len(alone))
	for n := range proposal {
		if p := at.X[2*n]; p > 1e-6*from.total { // an interior-point method leaves nothing at exactly 0
			proposal[n] = p
		}
	}
	return proposal
}

// verified solves the plan's power flow afresh, and returns it only if it passes the separate check.
func (h *hosting) verified(p plan) *Joint {
	c, g := p.in, p.in.base.Grid
	near := &dispatch.Point{Flows: []*nodal.Flow{{V: p.v}}}
	at := h.problem([]plan{p}, p.injections).At(h.variables(p), near)
	if at == nil {
		h.warn("there is no joint plan, as the power flow of the one found has no solution")
		return nil
	}
	j := &Joint{Total: p.total, Stop: p.stop, State: c.state(g, at.Flows[0].V, nil)}
	check, net := checkOf(g, j.Nodes), g.Net.Clone()
	if check.Network = net; !h.opts.AllowExisting {
		c.addLimits(check)
	}
	for n, s := range h.sites {
		j.Injections = append(j.Injections, Injection{s.Bus, s.Phases, p.injections[n]})
		net.Loads = append(net.Loads, multiphase.Load{Bus: s.bus, Branches: s.branches, KV: 1, P: -p.injections[n], Q: -imag(h.power) * p.injections[n]})
	}
	report := check.Check()
	if j.MaxViolation = max(report.Violation, at.Violation, -real(report.Supply)-c.export); j.MaxViolation > verify.Tolerance {
		h.warn("there is no joint plan, as the one found fails verification: " + report.String())
		return nil
	}
	return j
}
