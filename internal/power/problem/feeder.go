package problem

// A three-phase feeder is stated from its outline, the case with its phases summed. That gives the units, costs, rules and
// rows as any case does. Only the network differs: each bus of the grid is a node, and the equations are those of a Feeder.

import (
	"cmp"
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"strconv"

	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/nodal"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/multiphase"
)

// Feeder is the network of a case, conductor by conductor and with its controls frozen.
type Feeder struct {
	// Grid has the loads that nobody chooses. Its element k is the branch in row k of the Outline, where there are as many
	// lines and transformers.
	*nodal.Grid
	// Outline is on a base of 1 MVA. Its first generator is the source, and the CurrentA of a branch is its rating.
	Outline *network.Network
	// Generators and Storage have, for each of the outline's, the pairs of nodes between which it injects equal parts of its
	// output at any voltage. They are nil for the source, and for a generator that is among the loads.
	Generators, Storage [][][2]int
	Limits              []nodal.Limit
	// Rating chooses the amperes of which Limits were made, for the check of a point.
	Rating func(multiphase.Rating) float64
}

// The elements that only a feeder has. The ID of a NodeElement counts its nodes from 1, and that of a PairElement its Limits.
const (
	NodeElement network.Element = "node"
	PairElement network.Element = "pair"
)

// setFeeder puts the nodes of a feeder in place of the buses of its outline.
func (p *Problem) setFeeder(f *Feeder, opts Options) error {
	if opts.Objective == Quadratic || opts.FlowLimit == RealPower {
		return errors.New("a three-phase feeder minimises its cost or its loss, and its ratings are currents")
	}
	outline := *p.Grid
	p.Feeders, p.Buses, p.Units = []*Feeder{f}, make([]grid.Bus, f.Ground), nil
	p.Islands, p.Branches = []grid.Island{{Reference: f.Net.Source.Nodes[0], Buses: len(p.Buses)}}, p.Branches[:f.Branches()]
	for i, node := range f.Net.Nodes {
		p.Buses[i] = grid.Bus{Index: node.Bus, ID: outline.Buses[node.Bus].ID}
	}
	if p.Objective == grid.MinLoss { // which is that in the branches, since the loads vary
		p.Offset, p.Warnings = 0, nil
	}
	places := p.Places()
	for i, place := range places {
		if load := outline.Buses[i].Load; place != grid.NoBus {
			p.Buses[place].Load = load
		} else {
			p.Dark.Penalty += opts.Shed * max(real(load), 0)
		}
	}
	p.Offset += p.Dark.Penalty
	for _, unit := range outline.Units {
		if p.Objective == grid.MinLoss {
			unit.CostP = grid.Cost{}
		}
		if unit.Bus = places[unit.Bus]; unit.Bus == grid.NoBus {
			p.Dark.Generators = append(p.Dark.Generators, unit.Index)
		} else {
			p.AddUnit(unit)
		}
	}
	for k := range p.Branches {
		b := &p.Branches[k]
		if b.From, b.To, b.Rate = max(places[b.From], 0), max(places[b.To], 0), p.Network.Branches[k].CurrentRating(); !math.IsInf(b.Rate, 1) {
			p.addOverload(k, opts.Overload)
		}
	}
	return nil
}

// LimitPorts adds to the Limits what they need to bound every current. The voltage across any load is at most 10 p.u., and across
// what draws or gives power however low its voltage is, and so would trip, at least 0.5 p.u.
func (f *Feeder) LimitPorts() {
	const least, most = 0.5, 10
	lowest := map[[2]int32]float64{} // in kV, of each voltage that has limits
	for _, l := range f.Limits {
		if l.Element < 0 {
			lowest[[2]int32{l.From, l.To}] = l.Low * l.Base
		}
	}
	limit := func(port *nodal.Port, low float64) {
		a, b := min(port.From, port.To), max(port.From, port.To)
		base := f.Base[a]
		if b != f.Ground && max(f.Net.Nodes[a].Phase, f.Net.Nodes[b].Phase) <= 3 {
			base *= math.Sqrt(3)
		}
		if known, found := lowest[[2]int32{a, b}]; !found || known < low*base {
			f.Limits, lowest[[2]int32{a, b}] = append(f.Limits, f.VoltageLimit(a, b, base, low, most)), low*base
		}
	}
	for _, pairs := range slices.Concat(f.Generators, f.Storage) {
		for _, port := range f.PortsOf([]multiphase.Load{{Branches: pairs}}) {
			limit(&port, least)
		}
	}
	for _, port := range f.Ports {
		const dead, fading = 1e-100, 1e-90 // a share above the second, at the first, falls slower than the voltage does
		if s, _ := port.Power(dead * port.KV); cmplx.Abs(s) > fading*cmplx.Abs(port.S) {
			limit(&port, least)
		} else if port.S != 0 {
			limit(&port, 0)
		}
	}
}

// Identify returns the kind and the name that users know for an element of a Name.
func (f *Feeder) Identify(element network.Element, id int) (network.Element, string) {
	switch element {
	case NodeElement:
		return element, f.Net.NodeName(id - 1)
	case PairElement:
		return NodeElement, f.Name(&f.Limits[id-1])
	case network.BranchElement:
		return element, f.Elements[id].Name
	case network.BusElement:
		return element, f.Outline.Buses[slices.IndexFunc(f.Outline.Buses, func(b network.Bus) bool { return b.ID == id })].Name
	case network.ConstraintElement:
		return element, cmp.Or(f.Outline.Constraints[id-1].Name, strconv.Itoa(id))
	default:
		return element, strconv.Itoa(id)
	}
}
