// Package unbalanced studies a feeder phase by phase: its power flow, its optimal power flow with a proven bound, its
// schedule and its hosting capacity. Options, statuses and keys are those of packages opf and feeder, with nodes in place of buses.
package unbalanced

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strconv"
	"strings"

	"github.com/coneflow/coneflow/feeder"
	"github.com/coneflow/coneflow/feeder/internal/capacity"
	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/internal/power/nodal"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/multiphase"
)

// Ratings chooses which of the ratings that equipment states are limits.
type Ratings string

// The choices. The zero value is Normal.
const (
	Normal    Ratings = "normal"
	Emergency Ratings = "emergency"
	NoRatings Ratings = "none"
)

func (r Ratings) of(rating multiphase.Rating) float64 {
	switch r {
	case Emergency:
		return rating.Emergency
	case NoRatings:
		return 0
	default:
		return rating.Normal
	}
}

// Limits are those that a feeder's file does not have. The zero value is the default.
type Limits struct {
	// Vmin and Vmax, in p.u., hold from each of the phases 1 to 3 to ground, except at the source's bus. In an optimal power
	// flow they also hold across each load between two phases. If both are 0 they are 0.95 and 1.05.
	Vmin, Vmax float64
	Ratings    Ratings
}

// Case is a feeder with its limits, costs and devices. It never changes, so it is safe for use from many goroutines.
type Case struct {
	feeder  *multiphase.Network // with only the loads that are demand
	units   []multiphase.Load   // the rest, and then the devices: generator rows from 2
	ownRows int                 // how many units are the file's
	grid    *nodal.Grid
	ratings Ratings
	// base is the outline that feeder and units agree with, and outline is the one in force.
	base, outline *network.Network
	busAt         map[int]int // by number in the outline
}

// NewCase returns the case of a network, which must not change afterwards.
func NewCase(net *multiphase.Network, limits Limits) (*Case, error) {
	if limits.Vmin == 0 && limits.Vmax == 0 {
		limits.Vmin, limits.Vmax = 0.95, 1.05
	}
	if !(0 <= limits.Vmin && limits.Vmin < limits.Vmax) || math.IsInf(limits.Vmax, 0) {
		return nil, fmt.Errorf("the voltage limits are %g and %g, and must be finite, rising, and not negative", limits.Vmin, limits.Vmax)
	}
	if !slices.Contains([]Ratings{"", Normal, Emergency, NoRatings}, limits.Ratings) {
		return nil, fmt.Errorf("the ratings are %q, and must be normal, emergency or none", limits.Ratings)
	}
	if net == nil {
		return nil, errors.New("the network is nil")
	}
	c := &Case{feeder: net.Clone(), ratings: limits.Ratings, busAt: map[int]int{}}
	var err error
	if c.grid, err = nodal.New(net); err != nil {
		return nil, err
	}
	c.feeder.Loads = nil
	for _, l := range net.Loads {
		if l.Kind == multiphase.Demand {
			c.feeder.Loads = append(c.feeder.Loads, l)
		} else {
			c.units = append(c.units, l)
		}
	}
	c.ownRows = len(c.units)
	c.base = c.sketch(limits)
	c.outline = c.base
	return c, nil
}

// unnumbered is where the numbers of buses whose names are no numbers start. A table takes up to nine digits as a number.
const unnumbered = 1_000_000_000

func (c *Case) sketch(limits Limits) *network.Network {
	o := &network.Network{Name: c.feeder.Name, BaseMVA: 1, Warnings: slices.Clone(c.feeder.Warnings)}
	for i, bus := range c.feeder.Buses {
		id, err := strconv.Atoi(bus.Name)
		if _, taken := c.busAt[id]; err != nil || taken || id < 0 || id >= unnumbered {
			id = unnumbered + i
		}
		c.busAt[id] = i
		o.Buses = append(o.Buses, network.Bus{ID: id, Name: bus.Name, Type: network.PQ, Vm: 1, Vmin: limits.Vmin, Vmax: limits.Vmax, BaseKV: math.Sqrt(3) * bus.BaseKV})
		if bus.Located {
			o.Buses[i].Position = &network.Position{X: bus.X, Y: bus.Y}
		}
	}
	for _, l := range c.feeder.Loads {
		o.Buses[l.Bus].Pd += l.P
		o.Buses[l.Bus].Qd += l.Q
	}
	var further []network.Branch
	for k := 1; k < len(c.grid.Elements); k++ {
		e := &c.grid.Elements[k]
		buses := append(c.grid.BusesOf(e), c.grid.SourceBus()) // the last serves one that is all grounded
		branch := network.Branch{From: o.Buses[buses[0]].ID, To: o.Buses[buses[0]].ID, InService: true, X: 1}
		for j := len(buses) - 2; j > 0; j-- {
			if branch.To = o.Buses[buses[j]].ID; j > 1 || k > c.grid.Branches() {
				further = append(further, branch)
			}
		}
		if k > c.grid.Branches() {
			continue
		}
		for _, i := range e.Nodes[:min(e.Rated, e.Terminals[1])] {
			if i != c.grid.Ground && (c.feeder.Nodes[i].Phase <= 3 || branch.CurrentA == 0) {
				branch.CurrentA += c.ratings.of(e.Rating) / 1000 * c.grid.Base[i]
			}
		}
		o.Branches = append(o.Branches, branch)
	}
	o.Branches = append(o.Branches, further...)
	head, endless := &o.Buses[c.grid.SourceBus()], math.Inf(1)
	head.Type = network.Reference
	o.Generators = []network.Generator{{Bus: head.ID, InService: true, Name: "source", Pmin: -endless, Pmax: endless, Qmin: -endless, Qmax: endless, Vg: 1}}
	for _, l := range c.units {
		g := network.Generator{Bus: o.Buses[l.Bus].ID, InService: true, Name: l.Name, Type: string(l.Kind), Pg: 0 - l.P, Qg: 0 - l.Q, Vg: 1}
		if g.Pmin, g.Pmax, g.Qmin, g.Qmax = g.Pg, g.Pg, g.Qg, g.Qg; l.Inverter != nil {
			g.Pmin, g.Pmax, g.Qmin, g.Qmax, g.Smax = 0, l.Inverter.Pmax, l.Inverter.Qmin, l.Inverter.Qmax, l.Inverter.Smax
		}
		o.Generators = append(o.Generators, g)
	}
	return o
}

// Network returns the feeder, with the loads and the stored outputs of the case, and its taps where the file has them.
func (c *Case) Network() *multiphase.Network { return c.network(len(c.units)) }

// Ratings returns those that are limits.
func (c *Case) Ratings() Ratings { return cmp.Or(c.ratings, Normal) }

// Outline returns the case with its phases summed, for all that reads or changes a balanced network: tables of devices, costs,
// storage, constraints and scenarios. Its buses have the feeder's names, loads and voltage limits. Generator 1 is the source, and
// then come the file's generators, PV systems and storage, and the devices. Its first branches are the lines and then the
// transformers. They have no real impedances, so it cannot be solved as it is.
func (c *Case) Outline() *network.Network { return c.outline.Clone() }

// With returns the case that has the loads, voltage limits, generators' limits, costs, storage and constraints of a changed
// Outline. The loads of a bus keep their shares and their curves. Any other change is an error.
func (c *Case) With(outline *network.Network) (*Case, error) {
	changed, err := c.withOutline(outline.Clone())
	if err == nil {
		capacity.FollowLimits(c.base, changed.outline)
	}
	return changed, err
}

// withOutline is With for an outline that it may keep, and whose stored outputs have followed their limits.
func (c *Case) withOutline(outline *network.Network) (*Case, error) {
	if len(outline.Buses) != len(c.base.Buses) || len(outline.Generators) != len(c.base.Generators) || len(outline.Branches) != len(c.base.Branches) {
		return nil, errors.New("the outline is that of another feeder")
	}
	if err := outline.Validate(); err != nil {
		return nil, err
	}
	switch {
	case !slices.Equal(outline.Branches, c.base.Branches):
		return nil, errors.New("a three-phase feeder takes no outages or ratings by a branch's row: open or edit the line in its file")
	case !outline.Generators[0].InService:
		return nil, errors.New("generator 1 is the source of the feeder, and cannot be out of service")
	case len(outline.DCLines) > 0 || outline.BaseMVA != 1 ||
		!slices.EqualFunc(outline.Buses, c.base.Buses, func(a, b network.Bus) bool { return a.ID == b.ID && a.Type == b.Type && a.Gs == 0 && a.Bs == 0 }):
		return nil, errors.New("a three-phase feeder takes no DC lines, and keeps its base, and the types and the shunts of its buses")
	}
	for n, limit := range outline.Constraints {
		for _, t := range limit.Terms {
			if t.Quantity != network.Vm2 && t.Quantity != network.Pg && t.Quantity != network.Qg && t.ID > c.grid.Branches() {
				return nil, fmt.Errorf("constraint %d has %s:%d, and the feeder has %d lines and transformers", n+1, t.Quantity, t.ID, c.grid.Branches())
			}
		}
	}
	changed := *c
	changed.outline = outline
	return &changed, nil
}

// WithDevices returns the case with a generator for each device, after its own. A device's Bus is a number of the Outline.
func (c *Case) WithDevices(devices []feeder.Device) (*Case, error) {
	changed, plain := *c, slices.Clone(devices)
	changed.units = slices.Clone(c.units)
	var warnings []string
	for k, d := range devices {
		plain[k].Phases = ""
		bus, exists := c.busAt[d.Bus]
		if !exists {
			return nil, fmt.Errorf("device %d: the case has no bus %d", k+1, d.Bus)
		}
		branches, err := c.connect(bus, strings.Fields(d.Phases), d.Connection)
		if err != nil {
			return nil, fmt.Errorf("device %d: %w", k+1, err)
		}
		if d.Connection == "" && branches[0][1] != multiphase.Ground && warnings == nil {
			warnings = []string{"devices at buses with no path to ground, such as " + c.feeder.Buses[bus].Name + ", are connected in delta"}
		}
		changed.units = append(changed.units, multiphase.Load{
			Name: "device " + strconv.Itoa(k+1), Kind: multiphase.Generator, Bus: bus, Branches: branches, KV: c.feeder.Buses[bus].BaseKV,
		})
	}
	var err error
	if changed.base, err = feeder.WithDevices(c.base, plain); err != nil {
		return nil, err
	}
	if changed.outline, err = feeder.WithDevices(c.outline, plain); err != nil {
		return nil, err
	}
	changed.outline.Warnings = append(changed.outline.Warnings, warnings...)
	return &changed, nil
}

// phases returns the nodes of a bus that are the listed phases, or all of its phases if none is listed.
func (c *Case) phases(bus int, listed []string) ([]int, error) {
	var nodes []int
	for _, i := range c.grid.NodesOf.Of(bus) {
		if phase := c.feeder.Nodes[i].Phase; phase <= 3 && (len(listed) == 0 || slices.Contains(listed, strconv.Itoa(phase))) {
			nodes = append(nodes, int(i))
		}
	}
	slices.SortFunc(nodes, func(a, b int) int { return c.feeder.Nodes[a].Phase - c.feeder.Nodes[b].Phase })
	if len(nodes) == 0 || len(nodes) < len(listed) {
		return nil, fmt.Errorf("bus %s does not have the phases %q, each once", c.feeder.Buses[bus].Name, strings.Join(listed, " "))
	}
	return nodes, nil
}

// connect returns the branches of something new on some phases of a bus. Without a path to ground, equal powers to ground
// would force the neutral far from where it is, so the default there is a delta.
func (c *Case) connect(bus int, listed []string, how feeder.Connection) ([][2]int, error) {
	nodes, err := c.phases(bus, listed)
	if err != nil {
		return nil, err
	}
	name, delta := c.feeder.Buses[bus].Name, how == feeder.Delta || how == "" && c.grid.Floating[nodes[0]]
	var branches [][2]int
	for k, node := range nodes {
		switch {
		case !c.grid.Live[node]:
			return nil, fmt.Errorf("bus %s is cut off from the source", name)
		case !delta:
			branches = append(branches, [2]int{node, multiphase.Ground})
		case len(nodes) == 1:
			return nil, fmt.Errorf("at bus %s it lies between phases, and so needs two or three", name)
		case k == 0 || len(nodes) > 2:
			branches = append(branches, [2]int{node, nodes[(k+1)%len(nodes)]})
		}
	}
	return branches, nil
}

// network returns the feeder with the outline's loads, and the first units at their stored outputs.
func (c *Case) network(units int) *multiphase.Network {
	net := c.feeder.Clone()
	net.Warnings = slices.Clone(c.outline.Warnings)
	for k := range net.Loads {
		l := &net.Loads[k]
		if old := c.base.Buses[l.Bus].Pd; old != 0 {
			l.P *= c.outline.Buses[l.Bus].Pd / old
		}
		if old := c.base.Buses[l.Bus].Qd; old != 0 {
			l.Q *= c.outline.Buses[l.Bus].Qd / old
		}
	}
	for i, old := range c.base.Buses {
		added := multiphase.Load{Name: "the load at bus " + old.Name, Kind: multiphase.Demand, Bus: i, KV: net.Buses[i].BaseKV}
		if old.Pd == 0 {
			added.P = c.outline.Buses[i].Pd
		}
		if old.Qd == 0 {
			added.Q = c.outline.Buses[i].Qd
		}
		if added.P != 0 || added.Q != 0 {
			added.Branches, _ = c.connect(i, nil, "") // with none, it is warned of as cut off
			net.Loads = append(net.Loads, added)
		}
	}
	for k, l := range c.units[:units] {
		if g := &c.outline.Generators[k+1]; g.InService {
			l.P, l.Q = -g.Pg, -g.Qg
			net.Loads = append(net.Loads, l)
		}
	}
	return net
}

// settled is a feeder whose controls have acted.
type settled struct {
	*nodal.Flow
	solved, hunting bool
	warnings        []string
}

// settle runs the power flow with the first units, and lets the controls act.
func (c *Case) settle(ctx context.Context, units int) (*settled, error) {
	g, err := nodal.New(c.network(units))
	if err != nil {
		return nil, err
	}
	s := &settled{Flow: g.NewFlow(), warnings: g.Net.Warnings}
	var hunting []string
	if s.solved, hunting = s.Settle(ctx); len(hunting) > 0 {
		s.hunting, s.warnings = true, append(s.warnings, "these controls never settle, and stay where they last were: "+strings.Join(hunting, ", "))
	}
	reached, lost := make([]bool, len(g.Net.Loads)), 0.0
	for _, p := range g.Ports {
		reached[p.Owner] = true
	}
	var cutOff []string
	for k, l := range g.Net.Loads {
		if !reached[k] && (l.P != 0 || l.Q != 0) {
			cutOff, lost = append(cutOff, l.Name), lost+l.P
		}
	}
	if len(cutOff) > 0 {
		s.warnings = append(s.warnings, fmt.Sprintf("%.4g MW of load is cut off from the source, and draws nothing: %s", lost, source.Names(cutOff)))
	}
	return s, nil
}

// limits returns those of the voltages and the currents, and with across those of the loads between phases. The voltages v
// tell the two halves of a winding from two phases.
func (c *Case) limits(g *nodal.Grid, v []complex128, across bool) []nodal.Limit {
	limited := func(i int32) bool {
		return i != g.Ground && g.Live[i] && g.Net.Nodes[i].Phase <= 3 && g.Net.Nodes[i].Bus != g.SourceBus()
	}
	var limits []nodal.Limit
	add := func(from, to int32, factor float64) {
		bus := &c.outline.Buses[g.Net.Nodes[from].Bus]
		limits = append(limits, g.VoltageLimit(from, to, factor*g.Base[from], bus.Vmin, bus.Vmax))
	}
	for i := range g.Ground {
		if limited(i) {
			add(i, g.Ground, 1)
		}
	}
	done := map[[2]int32]bool{}
	for _, p := range g.Ports {
		ends := [2]int32{min(p.From, p.To), max(p.From, p.To)}
		if across && !done[ends] && limited(p.From) && limited(p.To) && g.Net.Loads[p.Owner].Kind == multiphase.Demand {
			if done[ends] = true; math.Abs(cmplx.Phase(v[p.From]/v[p.To])) > 5*math.Pi/6 {
				add(ends[0], ends[1], 2)
			} else {
				add(ends[0], ends[1], math.Sqrt(3))
			}
		}
	}
	return append(limits, g.CurrentLimits(c.ratings.of)...)
}
