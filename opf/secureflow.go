package opf

// Most outages need no optimisation, since a power flow finds a feasible state. One from the normal state itself seldom
// would: an optimum presses against many limits, and any outage pushes it past some. So the power flows set out from a state
// of the whole network that can be reached from the normal one and keeps clear of the limits.

import (
	"context"
	"math"
	"slices"

	"github.com/coneflow/coneflow/internal/power/acopf"
	"github.com/coneflow/coneflow/internal/power/verify"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/powerflow"
)

// flows runs the power flows after outages, for one normal state.
type flows struct {
	base *powerflow.Base
	net  *network.Network
	// centre holds the buses as they are with no outage, by which those that nothing feeds stay.
	centre []Bus
	// output, low and high are in MW, by generator: where it starts and how far it may go.
	output, low, high []float64
}

// newFlows returns nil if no power flow can be run.
func (s *securing) newFlows(ctx context.Context, d *dispatch) (*flows, error) {
	whole := &contingency{}
	intact, err := s.state(whole)
	if err != nil {
		return nil, err
	}
	near := intact.problem.Following(d.normal(), intact.links).Firm()
	centre := ACPoint{Point: intact.acPoint(acopf.Centre(ctx, near, s.start(d, whole, intact)))}
	f := &flows{centre: centre.Buses}
	if f.net, err = centre.Apply(s.normal.net); err != nil {
		return nil, err
	}
	holdOwnVoltages(f.net, s.opts.FreeLoadQ)
	const tolerance = verify.Tolerance / 100
	if f.base, _ = powerflow.NewBase(ctx, f.net, powerflow.Options{ReactiveLimits: !s.opts.HoldVoltages, Tolerance: tolerance}); f.base == nil {
		return nil, ctx.Err()
	}
	count, rooms := len(f.net.Generators), s.response.Rooms(f.net)
	f.output, f.low, f.high = make([]float64, count), make([]float64, count), make([]float64, count)
	for _, g := range d.generation.Generators {
		k := g.Row - 1
		given := &f.net.Generators[k]
		f.output[k], f.low[k], f.high[k] = given.Pg, max(given.Pmin, g.Pg-rooms[k]), min(given.Pmax, g.Pg+rooms[k])
		if given.Control == network.FixedQ {
			f.low[k], f.high[k] = given.Pg, given.Pg
		}
	}
	return f, nil
}

// holdOwnVoltages makes a power flow read net as an optimal one does: loads are constant, and each generator whose Q is free
// holds its own bus.
func holdOwnVoltages(net *network.Network, freeLoadQ bool) {
	held := map[int]bool{}
	for k := range net.Generators {
		g := &net.Generators[k]
		if g.RegulatedBus, g.Control = 0, network.HoldVoltageOnCurve; g.IsLoad() && !freeLoadQ {
			g.Control = network.FixedQ
		}
		held[g.Bus] = held[g.Bus] || g.InService
	}
	for i := range net.Buses {
		b := &net.Buses[i]
		if b.Dependence = (network.LoadDependence{}); held[b.ID] && b.Type != network.Reference && b.Type != network.Isolated {
			b.Type = network.PV
		}
	}
}

// after returns the state after an outage, or nil if there is none or the outage switches off an island. The generators
// share what is lost, and then what the slack cannot take.
func (f *flows) after(ctx context.Context, outage network.Outage) *Point {
	const attempts = 3
	output, low, high, lost := slices.Clone(f.output), slices.Clone(f.low), slices.Clone(f.high), 0.0
	for _, row := range outage.Generators {
		lost += output[row-1]
		output[row-1], low[row-1], high[row-1] = 0, 0, 0
	}
	var given []float64 // nil keeps the outputs of the base, which is quicker
	for attempt := 1; ; attempt++ {
		if lost != 0 {
			given = share(lost, output, low, high)
		}
		flow, err := f.base.After(ctx, outage, given)
		if err != nil || !flow.Converged || dead(flow) > dead(f.base.Result()) {
			return nil
		}
		lost = 0
		outside := false
		for _, g := range flow.Generators {
			lost += g.Pg - output[g.Row-1]
			outside = outside || max(low[g.Row-1]-g.Pg, g.Pg-high[g.Row-1]) > leastAC*f.net.BaseMVA
		}
		if !outside || attempt == attempts {
			return f.point(flow)
		}
	}
}

func dead(flow *powerflow.Result) (buses int) {
	for i := range flow.Buses {
		if flow.Buses[i].Role == powerflow.Dead {
			buses++
		}
	}
	return buses
}

// share adds an amount to the outputs, in proportion to the room that each has for it, and returns them.
func share(amount float64, output, low, high []float64) []float64 {
	room := func(k int) float64 {
		const ample = 1e3 // times the amount: it stands for no limit
		if amount > 0 {
			return min(max(high[k]-output[k], 0), ample*amount)
		}
		return min(max(output[k]-low[k], 0), -ample*amount)
	}
	total := 0.0
	for k := range output {
		total += room(k)
	}
	for k := range output {
		output[k] += amount * room(k) / max(total, math.Abs(amount))
	}
	return output
}

// point returns a power flow as a Point. It is turned so that the first reference bus has its angle, even if that is no slack.
func (f *flows) point(flow *powerflow.Result) *Point {
	p := &Point{
		Buses: make([]Bus, len(flow.Buses)), Generators: make([]Generator, len(flow.Generators)), Branches: make([]Branch, len(flow.Branches)),
		DCLines: make([]DCLine, len(flow.DCLines)), Binding: []Binding{}, Constraints: []Constraint{},
	}
	turn := 0.0
	if r := slices.IndexFunc(f.net.Buses, func(b network.Bus) bool { return b.Type == network.Reference }); r >= 0 {
		turn = f.net.Buses[r].Va - flow.Buses[slices.IndexFunc(flow.Buses, func(b powerflow.Bus) bool { return b.ID == f.net.Buses[r].ID })].Va
	}
	for i, b := range flow.Buses {
		if p.Buses[i] = f.centre[i]; b.Role != powerflow.Dead {
			p.Buses[i] = Bus{ID: b.ID, Vm: b.Vm, Va: b.Va + turn}
		}
	}
	for i, g := range flow.Generators {
		p.Generators[i] = Generator{Row: g.Row, Bus: g.Bus, Pg: g.Pg, Qg: g.Qg}
	}
	for i, b := range flow.Branches {
		p.Branches[i] = Branch{Row: b.Row, From: b.From, To: b.To, Pf: b.Pf, Qf: b.Qf, Pt: b.Pt, Qt: b.Qt}
	}
	for i, line := range flow.DCLines {
		p.DCLines[i] = DCLine(line)
	}
	return p
}

// tryFlow returns the state that a power flow finds after an outage, or nil and what that violates most.
func (s *securing) tryFlow(ctx context.Context, f *flows, d *dispatch, c *contingency) (*survival, verify.Report) {
	var point *Point
	if f != nil {
		point = f.after(ctx, c.Outage)
	}
	if point == nil {
		return nil, verify.Report{Violation: math.Inf(1), Name: c.ID}
	}
	after := s.after(c.Outage)
	after.addConstraints(point)
	return s.judge(d, c, after, point)
}
