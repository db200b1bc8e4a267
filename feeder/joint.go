package feeder

// The joint capacity is not convex, so it has two ends. A local solver proposes plans, and the search of search.go cuts
// each back to where it first meets a limit as all its injections rise together, in any scenario. If that is short of
// the whole plan, the next proposal must also be feasible in that scenario, at a share of the plan that was not. The
// upper bound is that of the branch-flow relaxation of those scenarios together: see bound.go.

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/acopf"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/verify"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/powerflow"
)

const (
	mostProposals = 12
	wholePlan     = 1 - 1e-5
)

// plan is an injection for each chosen bus, in per unit, and the limit that it meets.
type plan struct {
	injections []float64
	total      float64
	stop       finding
}

// trial is a condition in which a proposal must be feasible at some share of its size.
type trial struct {
	*condition
	share float64
}

// joint returns nil, with a warning, if there is no plan to give.
func (h *hosting) joint(ctx context.Context) (*Joint, error) {
	if obstacle := h.obstacle(); obstacle != "" {
		h.warnings = append(h.warnings, "there is no joint plan, as "+obstacle)
		return nil, nil
	}
	best, trials, err := h.improve(ctx)
	if err != nil {
		return nil, err
	}
	least, err := h.upperBound(ctx, trials, &best)
	if err != nil {
		return nil, err
	}
	c, err := h.condition(ctx, best.stop.index)
	if err != nil {
		return nil, err
	}
	j, err := h.verified(ctx, c, best)
	if j == nil {
		return nil, err
	}
	if math.IsInf(least, 0) {
		h.warnings = append(h.warnings, "the relaxation proves no upper bound on the joint capacity")
	} else {
		j.UpperBound = new(least * (1 + 10*precision)) // the plan may pass a limit by that much
		j.Gap = arith.IfFinite(*j.UpperBound/j.Total - 1)
	}
	if h.TargetGap > 0 {
		j.GapReached = new(j.Gap != nil && *j.Gap <= h.TargetGap)
	}
	return j, ctx.Err()
}

func (h *hosting) obstacle() string {
	if h.troubled > 0 {
		return "the feeder is outside its limits before anything is added"
	}
	for n, site := range h.sites {
		switch site.kind {
		case NoSupply:
			return fmt.Sprintf("%sbus %d has no supply", inScenario(site.name), h.Buses[n])
		case Unlimited:
			return fmt.Sprintf("bus %d alone can take any power", h.Buses[n])
		default:
		}
	}
	return ""
}

// improve returns the best plan that it finds, and the trials that it came to need.
func (h *hosting) improve(ctx context.Context) (plan, []trial, error) {
	alone, largest := make([]float64, len(h.sites)), 0
	for n, site := range h.sites {
		if alone[n] = site.scale; site.scale > alone[largest] {
			largest = n
		}
	}
	best := plan{make([]float64, len(alone)), alone[largest], h.sites[largest]}
	best.injections[largest] = best.total
	var trials []trial
	proposal := alone
	for round := 0; round <= mostProposals && best.total > 0; round++ {
		next, err := h.cutBack(ctx, proposal)
		if err != nil {
			return plan{}, nil, err
		}
		if next.total > best.total {
			best = next
		}
		if round > 0 && next.stop.scale >= wholePlan {
			break
		}
		c, err := h.condition(ctx, next.stop.index)
		if err != nil {
			return plan{}, nil, err
		}
		share := 1.0
		if slices.ContainsFunc(trials, func(t trial) bool { return t.index == c.index }) {
			share = nextShare(trials, c.index, next.stop.scale)
		}
		trials = append(trials, trial{c, share})
		if proposal, err = h.propose(ctx, trials, best); err != nil {
			if ctx.Err() != nil {
				return plan{}, nil, ctx.Err()
			}
			h.warnings = append(h.warnings, fmt.Sprintf("the joint plan is feasible, but may be far from the best: %v", err))
			break
		}
	}
	return best, trials, nil
}

// nextShare returns the middle of the range between a share at which a limit was met and the next that has a trial.
func nextShare(trials []trial, index int, met float64) float64 {
	above := 1.0
	for _, t := range trials {
		if t.index == index && t.share*wholePlan > met {
			above = min(above, t.share)
		}
	}
	return (met + above) / 2
}

// cutBack scales a pattern of injections to where it first meets a limit in any condition.
func (h *hosting) cutBack(ctx context.Context, pattern []float64) (plan, error) {
	p := plan{injections: make([]float64, len(pattern)), stop: unlimited}
	for k := range h.count {
		c, err := h.condition(ctx, k)
		if err != nil {
			return plan{}, err
		}
		for _, s := range h.searchers(c, pattern) {
			if scale, met := s.search(ctx, p.stop.scale); scale < p.stop.scale {
				p.stop = finding{scale, met, k, c.name}
			}
		}
	}
	for n := range pattern {
		if p.stop.kind != Unlimited {
			p.injections[n] = p.stop.scale * pattern[n]
			p.total += p.injections[n]
		}
	}
	return p, ctx.Err()
}

// searchers returns one for each circuit of c that has a chosen bus, set to raise the pattern.
func (h *hosting) searchers(c *condition, pattern []float64) []*searcher {
	byCircuit := make([]*searcher, len(c.circuits))
	for n, id := range h.Buses {
		if at := c.places[id]; at.node > 0 {
			if byCircuit[at.circuit] == nil {
				byCircuit[at.circuit] = c.newSearcher(c.circuits[at.circuit])
			}
			byCircuit[at.circuit].flow.Added[at.node] = pattern[n]
		}
	}
	return slices.DeleteFunc(byCircuit, func(s *searcher) bool { return s == nil })
}

// flowAt returns the problem with a share of the injections, and its power flow. Near collapse that has several
// solutions, so it sets out from the one that raising the injections from 0 leads to.
func (h *hosting) flowAt(ctx context.Context, c *condition, injections []float64, share float64) (*network.Network, *powerflow.Result, error) {
	net, v := h.network(c, injections, share), make([]complex128, len(c.grid.Buses))
	for _, s := range h.searchers(c, injections) {
		s.search(ctx, share)
		s.flow.Copy(s.anchor)
		head := s.Nodes[0]
		v[head.Bus] = cmplx.Rect(math.Sqrt(head.Held), c.grid.Buses[head.Bus].Va)
		s.flow.Voltages(v)
		for _, node := range s.Nodes[1:] {
			bus := &net.Buses[c.grid.Buses[node.Bus].Index]
			bus.Vm, bus.Va = cmplx.Abs(v[node.Bus]), cmplx.Phase(v[node.Bus])/grid.Degree
		}
	}
	flow, err := powerflow.Solve(ctx, net, powerflow.Options{})
	return net, flow, err
}

// propose returns a local maximum of the total over the plans that pass all trials.
func (h *hosting) propose(ctx context.Context, trials []trial, from plan) ([]float64, error) {
	var start grid.Point
	for _, t := range trials {
		net, flow, err := h.flowAt(ctx, t.condition, from.injections, t.share)
		if err != nil {
			return nil, err
		}
		for _, bus := range flow.Buses {
			start.V = append(start.V, cmplx.Rect(bus.Vm, bus.Va*grid.Degree))
		}
		for _, unit := range flow.Generators {
			start.S = append(start.S, complex(unit.Pg/net.BaseMVA, unit.Qg/net.BaseMVA))
		}
	}
	stack, err := h.stack(trials)
	if err != nil {
		return nil, err
	}
	found, err := acopf.Solve(ctx, stack, start, acopf.Options{})
	if err != nil {
		return nil, err
	}
	return h.proposal(found, from.total), nil
}

// proposal returns the injections at an optimum of a stack, whose total is of about the given size.
func (h *hosting) proposal(found *acopf.Result, size float64) []float64 {
	injections := make([]float64, len(h.Buses))
	for u := range injections {
		if p := real(found.Point.S[u]); p > 1e-7*size { // an interior-point method leaves nothing at exactly 0
			injections[u] = p
		}
	}
	return injections
}

// stack returns one problem for all trials, in which the injections of the later ones are tied to those of the first.
func (h *hosting) stack(trials []trial) (*problem.Problem, error) {
	copies := make([]*problem.Problem, len(trials))
	for n, t := range trials {
		var err error
		if copies[n], err = problem.New(h.network(t.condition, make([]float64, len(h.Buses)), 0), problem.Options{}); err != nil {
			return nil, err
		}
		for u := 0; n > 0 && u < len(h.Buses); u++ {
			copies[n].Units[u].Pmin, copies[n].Units[u].CostP = math.Inf(-1), grid.Cost{}
		}
	}
	stack := problem.Stack(copies, slices.Repeat([]float64{1}, len(copies)))
	for n := 1; n < len(trials); n++ {
		for u := range h.Buses {
			stack.AddEquation(problem.None, 0, problem.UnitP.Of(stack.Copies[n].Unit+u, 1), problem.UnitP.Of(u, -trials[n].share))
		}
	}
	return stack, nil
}

// network states the joint capacity in one condition as an optimal power flow, whose cost is minus the total. Its first
// generators are the injections, and store a share of those given. What the case's own generators give is in the loads.
func (h *hosting) network(c *condition, injections []float64, share float64) *network.Network {
	base, open := c.net.BaseMVA, math.Inf(1)
	net := &network.Network{BaseMVA: base, Buses: slices.Clone(c.net.Buses), Branches: slices.Clone(c.net.Branches)}
	chosen := make([]bool, len(c.circuits))
	for n, id := range h.Buses {
		chosen[c.places[id].circuit] = true
		net.Generators = append(net.Generators, network.Generator{
			Bus: id, InService: true, Pmax: open, Pg: share * injections[n] * base,
			CostP: network.Cost{Model: network.Polynomial, Coefficients: []float64{-1, 0}},
		})
		if g, r := &net.Generators[n], h.reactive; r != 0 { // a capability curve whose sides coincide holds the power factor
			g.Qg, g.Qmin, g.Qmax, g.Capability = r*g.Pg, -open, open, network.Capability{P2: 1, Q2Min: r, Q2Max: r}
		}
	}
	for i := range net.Buses {
		net.Buses[i].Type, net.Buses[i].Dependence = network.Isolated, network.LoadDependence{}
	}
	for n, circuit := range c.circuits {
		if !chosen[n] {
			continue
		}
		for j, node := range circuit.Nodes {
			bus := &net.Buses[c.grid.Buses[node.Bus].Index]
			bus.Type, bus.Pd, bus.Qd = network.PQ, -real(node.Injection)*base, -imag(node.Injection)*base
			bus.Vmin, bus.Vmax = math.Sqrt(circuit.lowest[j]), math.Sqrt(circuit.highest[j])
			if node.Held == 0 {
				continue
			}
			holder := network.Generator{Bus: bus.ID, InService: true, Qmin: -open, Qmax: open, Vg: math.Sqrt(node.Held)}
			if bus.Type, bus.Vmin, bus.Vmax = network.PV, holder.Vg, holder.Vg; j == 0 {
				bus.Type, holder.Pmin, holder.Pmax = network.Reference, bus.Pd-circuit.export*base, open
			}
			net.Generators = append(net.Generators, holder)
		}
		for k, b := range circuit.Branches {
			branch := &net.Branches[c.grid.Branches[b.Index].Index]
			branch.RateA, branch.AngleMin, branch.AngleMax = circuit.ratings[k]*base, 0, 0
			branch.CurrentA = circuit.currents[k] * base
		}
	}
	return net
}

// verified solves the plan's power flow afresh, and returns it only if it passes the separate check.
func (h *hosting) verified(ctx context.Context, c *condition, p plan) (*Joint, error) {
	net, flow, err := h.flowAt(ctx, c, p.injections, 1)
	if err != nil {
		return nil, err
	}
	j := &Joint{Total: p.total * net.BaseMVA, Stop: p.stop.stop(), Buses: flow.Buses, Branches: flow.Branches}
	var point verify.Point
	for _, bus := range flow.Buses {
		point.Buses = append(point.Buses, verify.Bus{ID: bus.ID, Vm: bus.Vm, Va: bus.Va})
	}
	for _, unit := range flow.Generators {
		point.Generators = append(point.Generators, verify.Generator{Row: unit.Row, Pg: unit.Pg, Qg: unit.Qg})
	}
	for n, id := range h.Buses {
		j.Injections = append(j.Injections, Injection{id, net.Generators[n].Pg})
	}
	report := verify.Check(net, point, verify.Options{})
	if !report.Feasible() {
		h.warnings = append(h.warnings, fmt.Sprintf("there is no joint plan, as the one found fails verification: %v", report))
		return nil, nil
	}
	j.MaxViolation = report.Violation
	return j, nil
}
