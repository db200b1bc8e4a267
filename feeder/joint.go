package feeder

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/feeder/internal/capacity"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/acopf"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/verify"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/powerflow"
)

type (
	plan  = capacity.Plan[limit]
	trial = capacity.Trial[*condition]
)

// joint returns nil, with a warning, if there is no plan to give.
func (h *hosting) joint(ctx context.Context) (*Joint, error) {
	if obstacle := h.obstacle(); obstacle != "" {
		h.Warn(obstacle)
		return nil, nil
	}
	best, trials, err := h.Improve(ctx, 1-1e-5, h.propose)
	if err != nil {
		return nil, err
	}
	least, err := h.upperBound(ctx, trials, &best)
	if err != nil {
		return nil, err
	}
	c, _, err := h.Condition(ctx, best.Stop.Index)
	if err != nil {
		return nil, err
	}
	j, err := h.verified(ctx, c, best)
	if j == nil {
		return nil, err
	}
	if math.IsInf(least, 0) {
		h.Warn("the relaxation proves no upper bound on the joint capacity")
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
	if h.Troubled > 0 {
		return capacity.Outside
	}
	for n, site := range h.Sites {
		if site.Limit.kind == NoSupply {
			return fmt.Sprintf("there is no joint plan, as %sbus %d has no supply", capacity.InScenario(site.Scenario), h.Buses[n])
		} else if math.IsInf(site.Scale, 1) {
			return fmt.Sprintf("there is no joint plan, as bus %d alone can take any power", h.Buses[n])
		}
	}
	return ""
}

func (c *condition) Raise(ctx context.Context, pattern []float64, ceiling float64) (_ float64, first limit) {
	for _, s := range c.searchers(pattern) {
		if scale, met := s.search(ctx, ceiling); scale < ceiling {
			ceiling, first = scale, met
		}
	}
	return ceiling, first
}

// searchers returns one for each circuit of c that has a chosen bus, set to raise the pattern.
func (c *condition) searchers(pattern []float64) []*searcher {
	byCircuit := make([]*searcher, len(c.circuits))
	for n, id := range c.buses {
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
	for _, s := range c.searchers(injections) {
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
		net, flow, err := h.flowAt(ctx, t.In, from.Injections, t.Share)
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
	return h.Proposal(found.Point.S, from.Total), nil
}

func (h *hosting) stack(trials []trial) (*problem.Problem, error) {
	return h.Stack(trials, 0, func(c *condition) (*problem.Problem, error) {
		return problem.New(h.network(c, make([]float64, len(h.Buses)), 0), problem.Options{})
	})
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
		if g, r := &net.Generators[n], h.Reactive; r != 0 { // a capability curve whose sides coincide holds the power factor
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
	net, flow, err := h.flowAt(ctx, c, p.Injections, 1)
	if err != nil {
		return nil, err
	}
	j := &Joint{Total: p.Total * net.BaseMVA, Stop: stopOf(p.Stop), Buses: flow.Buses, Branches: flow.Branches}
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
		h.Warn(fmt.Sprintf("there is no joint plan, as the one found fails verification: %v", report))
		return nil, nil
	}
	j.MaxViolation = report.Violation
	return j, nil
}
