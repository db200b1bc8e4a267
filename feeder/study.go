package feeder

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/radial"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/powerflow"
)

// study is a radial network at its own dispatch.
type study struct {
	net      *network.Network
	grid     *grid.Grid
	circuits []*circuit
	places   map[int]place // by bus number, for the buses that a head supplies
	warnings []string
	reactive float64 // of what is added, for each MW
}

// place is where a bus lies in a study.
type place struct{ circuit, node int }

// circuit is one island that has a head.
type circuit struct {
	*radial.Tree
	base   *radial.Flow
	solved bool
	// lowest and highest bound v by node, and ratings and currents bound the power and the current at each end by branch.
	lowest, highest, ratings, currents []float64
	export                             float64 // bounds exported
	// broken is the limit that base breaks by the largest share, if it breaks any.
	broken *limit
}

// withoutTies returns net, or a copy in which each branch of zero impedance has a reactance too small to matter. That keeps
// every bus a node of its own, and every rating a limit.
func withoutTies(net *network.Network) *network.Network {
	const reactance = 1e-6
	isTie := func(b network.Branch) bool { return b.InService && b.IsTie() }
	if net == nil || !slices.ContainsFunc(net.Branches, isTie) {
		return net
	}
	net = net.Clone()
	for k := range net.Branches {
		if isTie(net.Branches[k]) {
			net.Branches[k].X = reactance
		}
	}
	net.Warnings = append(net.Warnings, fmt.Sprintf("branches of zero impedance are given a reactance of %g p.u.", reactance))
	return net
}

func newStudy(ctx context.Context, net *network.Network) (*study, error) {
	net = withoutTies(net)
	roles, err := powerflow.Solve(ctx, net, powerflow.Options{Method: powerflow.Linear})
	if err != nil {
		return nil, err
	}
	g, err := grid.New(net)
	if err != nil {
		return nil, err
	}
	var heads []int
	for i, bus := range roles.Buses {
		if bus.Role == powerflow.Slack {
			heads = append(heads, i)
		}
	}
	trees, err := radial.Split(g, heads)
	if err != nil {
		return nil, err
	}
	outputs := make([]complex128, len(g.Buses))
	for _, unit := range g.Units {
		outputs[unit.Bus] += unit.Stored
	}
	s := &study{net: net, grid: g, places: make(map[int]place, len(g.Buses)), warnings: roles.Warnings}
	for n, t := range trees {
		for j := range t.Nodes {
			node := &t.Nodes[j]
			bus := roles.Buses[node.Bus]
			if node.Injection = outputs[node.Bus] - g.Buses[node.Bus].Load; bus.Role != powerflow.PQ {
				node.Held = bus.Vm * bus.Vm
			}
			s.places[bus.ID] = place{n, j}
		}
		c := &circuit{Tree: t, base: t.NewFlow()}
		c.solved, s.circuits = c.base.Solve(), append(s.circuits, c)
	}
	return s, nil
}

// exported returns the real power that the head's bus receives from its lines.
func (c *circuit) exported(state radial.State) float64 {
	sum := real(c.Nodes[0].Shunt) * state.V[0]
	for j := 1; j < len(c.Nodes); j++ {
		if c.Nodes[j].Parent == 0 {
			sum += real(c.Nodes[j].Gain * state.S[j])
		}
	}
	return -sum
}

// id returns the number of the bus at a node.
func (s *study) id(c *circuit, node int) int { return s.grid.Buses[c.Nodes[node].Bus].ID }

// leeway is the share by which a limit may be passed, so that rounding breaks none that a state just meets.
const leeway = 1e-10

// setLimits reads the limits and finds what is broken with nothing added. If allowed is set, each such limit is moved
// to where the network stands. A bus that holds its voltage has no limit on it, since no injection can move that.
func (s *study) setLimits(allowed bool, export *float64) {
	for _, c := range s.circuits {
		c.lowest, c.highest = make([]float64, len(c.Nodes)), make([]float64, len(c.Nodes))
		c.ratings, c.currents = make([]float64, len(c.Branches)), make([]float64, len(c.Branches))
		if c.export = math.Inf(1); !c.solved {
			c.broken = &limit{kind: Collapse}
			continue
		}
		worst := leeway
		// judge returns the bound in force for a squared value, which is to stay below (+1) or above (-1) it.
		judge := func(value, bound, sign float64, l limit) float64 {
			excess := sign * (value/bound - 1)
			if excess > 0 && allowed {
				bound = value
			} else if excess > worst {
				worst, c.broken = excess, &l
			}
			return bound * (1 + 2*sign*leeway)
		}
		for j, node := range c.Nodes {
			bus := &s.grid.Buses[node.Bus]
			if node.Held == 0 {
				c.lowest[j] = judge(c.base.V[j], bus.Vmin*bus.Vmin, -1, limit{Vmin, bus.ID})
				c.highest[j] = judge(c.base.V[j], bus.Vmax*bus.Vmax, 1, limit{Vmax, bus.ID})
				continue
			}
			c.highest[j] = math.Inf(1)
			if held := math.Sqrt(node.Held); held < bus.Vmin-1e-9 || held > bus.Vmax+1e-9 {
				s.warnings = append(s.warnings, fmt.Sprintf(
					"bus %d is held at %.6g p.u., outside its limits of %.6g to %.6g, which are passed over", bus.ID, held, bus.Vmin, bus.Vmax))
			}
		}
		for k := range c.Branches {
			branch := &s.grid.Branches[c.Branches[k].Index]
			from, to := c.base.Flows(&c.Branches[k])
			c.ratings[k] = math.Sqrt(judge(max(arith.Norm(from), arith.Norm(to)), branch.Rate*branch.Rate, 1, limit{Rating, branch.Index + 1}))
			at, _ := c.base.Currents(&c.Branches[k], c.base.State)
			most := s.net.Branches[branch.Index].CurrentRating() / s.grid.Base
			c.currents[k] = math.Sqrt(judge(max(arith.Norm(at[0]), arith.Norm(at[1])), most*most, 1, limit{Rating, branch.Index + 1}))
		}
		if export != nil {
			c.export = *export/s.net.BaseMVA + real(s.grid.Buses[c.Nodes[0].Bus].Load)
			if now := c.exported(c.base.State); allowed {
				c.export = max(c.export, now)
			} else if now-c.export > leeway && c.broken == nil {
				c.broken = &limit{kind: Export}
			}
		}
	}
}
