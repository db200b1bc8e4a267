package powerflow

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/power/radial"
)

// feeder is a problem on a radial network, with a tree for each slack.
type feeder struct {
	*problem
	trees []*radial.Tree
}

// solveRadial runs Sweep or Linear.
func (p *problem) solveRadial(ctx context.Context) (*Result, error) {
	if len(p.groups) > 0 {
		g := p.groups[0]
		other := g.members[slices.IndexFunc(g.members, func(i int32) bool { return i != g.target })]
		return nil, fmt.Errorf("the generators of bus %d hold the voltage of bus %d, which only Newton's method models",
			p.grid.Buses[other].ID, p.grid.Buses[g.target].ID)
	}
	var heads []int
	for i := range p.buses {
		if p.buses[i].role == slack {
			heads = append(heads, i)
		}
	}
	trees, err := radial.Split(p.grid, heads)
	if err != nil {
		return nil, err
	}
	f := feeder{p, trees}
	var result *Result
	if p.opts.Method == Linear {
		result, err = f.linear(ctx)
	} else {
		result, err = f.swept(ctx)
	}
	if err != nil {
		return nil, err
	}
	result.Bounds = f.bounds()
	return p.withTies(result), nil
}

func (f feeder) swept(ctx context.Context) (*Result, error) {
	v, iterations, err := f.settle(ctx, f.sweep)
	if err != nil {
		return nil, err
	}
	return f.joinedResult(v, iterations), nil
}

// start returns a flow for each tree under the present roles, and voltages that are 0 but at the slacks.
func (f feeder) start() ([]*radial.Flow, []complex128) {
	flows, v := make([]*radial.Flow, len(f.trees)), make([]complex128, len(f.buses))
	for n, t := range f.trees {
		for j := range t.Nodes {
			node := &t.Nodes[j]
			b := &f.buses[node.Bus]
			node.Injection, node.Held = b.injection, b.held*b.held
		}
		head := t.Nodes[0].Bus
		flows[n], v[head] = t.NewFlow(), cmplx.Rect(f.buses[head].held, f.grid.Buses[head].Va)
	}
	return flows, v
}

// sweep is a solver. It needs no start, and it is judged by the AC equations and not by its own.
func (f feeder) sweep(ctx context.Context, _ []complex128) ([]complex128, int, error) {
	flows, v := f.start()
	for _, flow := range flows {
		flow.Voltages(v)
	}
	best, least := slices.Clone(v), math.Inf(1)
	iterations := 0
	for ; least > 1 && iterations < f.opts.MaxIterations; iterations++ {
		if err := ctx.Err(); err != nil {
			return nil, 0, err
		}
		for _, flow := range flows {
			f.followVoltages(flow)
			flow.Sweep()
			flow.Voltages(v)
		}
		if excess := max(f.evaluate(v), f.setPointExcess(v)); excess < least {
			least = excess
			copy(best, v)
		}
	}
	if f.setPointExcess(best) > 1 { // then the mismatches must show that this is no solution
		best = f.voltages(func(i int) (float64, float64) { return cmplx.Polar(best[i]) })
	}
	return best, iterations, nil
}

// followVoltages puts each load that depends on the voltage at its value in the present flow.
func (f feeder) followVoltages(flow *radial.Flow) {
	if len(f.dependent) == 0 {
		return
	}
	for j := range flow.Nodes {
		if b := &f.buses[flow.Nodes[j].Bus]; b.dependent != none {
			flow.Nodes[j].Injection = b.injection - f.dependent[b.dependent].at(math.Sqrt(max(flow.V[j], 0)))
		}
	}
}

// setPointExcess returns the largest distance of a PV bus from its set point, as a multiple of the tolerance. Voltages
// from Ohm's law can miss it, and no mismatch would tell.
func (f feeder) setPointExcess(v []complex128) float64 {
	worst := 0.0
	for i := range f.buses {
		if b := &f.buses[i]; b.role == fixedVoltage {
			worst = max(worst, math.Abs(cmplx.Abs(v[i])-b.setPoint))
		}
	}
	return worst / max(f.opts.Tolerance, 1e-12)
}

func (f feeder) linear(ctx context.Context) (*Result, error) {
	for rounds := 1; ; rounds++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		flows, v := f.start()
		supplied, solved := f.mismatch, true
		for i := range f.buses {
			supplied[i] = -f.buses[i].injection // at a dead bus
		}
		for n, flow := range flows {
			if !flow.SolveLinear() {
				f.notef("the linear equations of the island of bus %d are singular", f.grid.Buses[flow.Nodes[0].Bus].ID)
				flow, solved = flow.NewFlow(), false
				flows[n] = flow
			}
			solved = solved && slices.Min(flow.V) > 0
			flow.LinearVoltages(v)
			for j, s := range flow.Supplied() {
				supplied[flow.Nodes[j].Bus] = s
			}
		}
		if !solved || !f.opts.ReactiveLimits || !f.switchRoles(v) {
			return f.linearResult(flows, v, solved, rounds), nil
		}
	}
}

// linearResult reports the linear flows and outputs, and the mismatch of the AC equations at their voltages.
func (f feeder) linearResult(flows []*radial.Flow, v []complex128, solved bool, rounds int) *Result {
	r, base := f.joinedResult(v, rounds), f.grid.Base
	r.Converged, r.Loss = solved && !slices.ContainsFunc(f.buses, func(b bus) bool { return b.role == dead && b.injection != 0 }), 0
	for _, flow := range flows {
		for k := range flow.Branches {
			from, to := flow.Flows(&flow.Branches[k])
			b := &r.Branches[flow.Branches[k].Index]
			b.Pf, b.Qf, b.Pt, b.Qt = real(from)*base, imag(from)*base, real(to)*base, imag(to)*base
			r.Loss += b.Pf + b.Pt
		}
	}
	f.evaluate(v)
	f.noteMismatch(r)
	return r
}
