package problem

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/network"
)

// Response is what may change between the normal state and that after an outage.
type Response struct {
	// Redispatch is how far a generator's P may move, as a share of its |Pmax|. One at a reference bus is free.
	Redispatch float64
	// HoldVoltages keeps the voltage magnitude of each bus that still has a generator.
	HoldVoltages bool
}

// Rooms returns how many MW each generator of net may move, which may be +Inf.
func (r Response) Rooms(net *network.Network) []float64 {
	references := map[int]bool{}
	for i := range net.Buses {
		if net.Buses[i].Type == network.Reference {
			references[net.Buses[i].ID] = true
		}
	}
	rooms := make([]float64, len(net.Generators))
	for k := range net.Generators {
		switch g := &net.Generators[k]; {
		case references[g.Bus] || math.IsInf(r.Redispatch, 1):
			rooms[k] = math.Inf(1)
		case r.Redispatch > 0:
			rooms[k] = r.Redispatch * math.Abs(g.Pmax)
		}
	}
	return rooms
}

// Link keeps a quantity after an outage within Room of its normal value.
type Link struct {
	Quantity      Quantity // UnitP, or W with no room
	Normal, After int      // its index in each problem
	Room          float64
}

// Links returns what ties the problem after an outage to the normal one, but for what their own limits imply. Neither is a
// stack.
func (r Response) Links(normal, after *Problem) (links []Link) {
	rooms, units, held := r.Rooms(normal.Network), normal.Finder().generators, make([]bool, len(after.Buses))
	for u := range after.Units {
		unit := &after.Units[u]
		if unit.Kind != grid.Generator {
			continue
		}
		before, runs := units[unit.Index+1]
		if !runs {
			continue
		}
		if room := rooms[unit.Index] / after.Base; room < unit.Pmax-unit.Pmin {
			links = append(links, Link{UnitP, before, u, room})
		}
		if bus := &after.Buses[unit.Bus]; r.HoldVoltages && !held[unit.Bus] && bus.Vmin < bus.Vmax {
			links, held[unit.Bus] = append(links, Link{W, normal.Units[before].Bus, unit.Bus, 0}), true
		}
	}
	return links
}

// AddLinks ties copy n of a stack to its first copy, which is the normal state.
func (p *Problem) AddLinks(n int, links []Link) {
	normal, after := &p.Copies[0], &p.Copies[n]
	for _, l := range links {
		difference := func(factor float64) []Term {
			return []Term{after.Term(l.Quantity.Of(l.After, factor)), normal.Term(l.Quantity.Of(l.Normal, -factor))}
		}
		if l.Quantity == W { // near 1 p.u., half the change in W is that in the magnitude
			p.AddEquation(after.Limit(Limit{HeldVoltage, l.After}), 0, difference(0.5)...)
			continue
		}
		down, up := after.Limit(Limit{RedispatchDown, l.After}), after.Limit(Limit{RedispatchUp, l.After})
		p.Rows = append(p.Rows, Row{difference(1), -l.Room, l.Room, down, up})
	}
}

// Chained returns the same stack, but that each link with no room ties its quantity to the one in the copy before, and not
// to the normal one. The local solver eliminates an equation's multiplier after its variables, so with the normal state in
// every equation they would all make one dense block. Unchain takes the multipliers back to those of p.
func (p *Problem) Chained() (chained *Problem, unchain func([]Multiplier) []Multiplier) {
	chained = p.Clone()
	last, next := map[Term]*Row{}, map[Limit]Limit{} // by the normal term, and by the upper name of a link
	var links []*Row
	for k := range p.Rows {
		if r := &p.Rows[k]; r.Upper.Kind.IsLink() && r.Min == r.Max {
			if before := last[r.Terms[1]]; before != nil {
				earlier := before.Terms[0]
				earlier.Coefficient = -earlier.Coefficient
				chained.Rows[k].Terms, next[before.Upper] = []Term{r.Terms[0], earlier}, r.Upper
			}
			last[r.Terms[1]], links = r, append(links, r)
		}
	}
	return chained, func(limits []Multiplier) []Multiplier {
		signed := make(map[Limit]float64, len(links))
		for _, r := range links {
			signed[r.Upper] = 0
		}
		limits = slices.DeleteFunc(limits, func(m Multiplier) bool {
			if m.Kind == RedispatchDown {
				m.Kind, m.Value = RedispatchUp, -m.Value
			}
			_, isChained := signed[m.Limit]
			if isChained {
				signed[m.Limit] = m.Value
			}
			return isChained
		})
		for _, r := range links {
			own := signed[r.Upper]
			if later, has := next[r.Upper]; has {
				own -= signed[later]
			}
			if own < 0 && r.Lower != r.Upper {
				limits = append(limits, Multiplier{r.Lower, -own})
			} else if own != 0 {
				limits = append(limits, Multiplier{r.Upper, own})
			}
		}
		return limits
	}
}

// Following returns the problem after an outage for one normal state, at which the links are bounds.
func (p *Problem) Following(normal grid.Point, links []Link) *Problem {
	near := p.Clone()
	for _, l := range links {
		if l.Quantity == W {
			bus := &near.Buses[l.After]
			bus.Vmin = cmplx.Abs(normal.V[l.Normal])
			bus.Vmax = bus.Vmin
			continue
		}
		unit := &near.Units[l.After]
		output := min(max(real(normal.S[l.Normal]), unit.Pmin), unit.Pmax)
		unit.Pmin, unit.Pmax = max(unit.Pmin, output-l.Room), min(unit.Pmax, output+l.Room)
	}
	return near
}

// Firm returns the problem in which no load is shed and no rating is exceeded, with the same units. It is p itself if p has
// no soft limits.
func (p *Problem) Firm() *Problem {
	soft := func(u grid.Unit) bool { return u.Kind == grid.Shed || u.Kind == grid.Overload }
	if !slices.ContainsFunc(p.Units, soft) {
		return p
	}
	firm := p.Clone()
	for u := range firm.Units {
		if unit := &firm.Units[u]; soft(*unit) {
			unit.Pmax, unit.Qmin, unit.Qmax = 0, 0, 0
		}
	}
	firm.Rows = slices.DeleteFunc(firm.Rows, func(r Row) bool { // the power factors of shed load
		return r.Min <= 0 && r.Max >= 0 && !slices.ContainsFunc(r.Terms, func(t Term) bool { return !t.Quantity.OfUnit() || !soft(p.Units[t.Index]) })
	})
	firm.Discs = slices.DeleteFunc(firm.Discs, func(d Disc) bool {
		if d.P.OfBranch() {
			firm.Branches[d.Index].Rate = d.Radius
		}
		return d.P.OfBranch()
	})
	return firm
}

// NameLinks renames those multipliers of near, which Following made of p, whose bounds stand for links.
func (p *Problem) NameLinks(near *Problem, limits []Multiplier) {
	for k := range limits {
		switch l := &limits[k]; {
		case l.Kind == Pmin && near.Units[l.Index].Pmin > p.Units[l.Index].Pmin:
			l.Kind = RedispatchDown
		case l.Kind == Pmax && near.Units[l.Index].Pmax < p.Units[l.Index].Pmax:
			l.Kind = RedispatchUp
		case l.Kind == Vmin && near.Buses[l.Index].Vmin > p.Buses[l.Index].Vmin:
			l.Kind, l.Value = HeldVoltage, -l.Value
		case l.Kind == Vmax && near.Buses[l.Index].Vmax < p.Buses[l.Index].Vmax:
			l.Kind = HeldVoltage
		}
	}
}

// IsLink reports whether such a limit ties a state after an outage to the normal one.
func (k Kind) IsLink() bool { return k == RedispatchDown || k == RedispatchUp || k == HeldVoltage }

// Carry takes a point of from, a problem of the same case with more in service, to p. It is a start, and need not be feasible.
func (p *Problem) Carry(from *Problem, at grid.Point) grid.Point {
	type identity struct {
		kind  grid.UnitKind
		index int
	}
	outputs := make(map[identity]complex128, len(from.Units))
	for u := range from.Units {
		outputs[identity{from.Units[u].Kind, from.Units[u].Index}] = at.S[u]
	}
	point, places := grid.Point{V: make([]complex128, len(p.Buses)), S: make([]complex128, len(p.Units))}, from.Places()
	for i := range p.Buses {
		if point.V[i] = 1; places[p.Buses[i].Index] != grid.NoBus {
			point.V[i] = at.V[places[p.Buses[i].Index]]
		}
	}
	for u := range p.Units {
		point.S[u] = outputs[identity{p.Units[u].Kind, p.Units[u].Index}]
	}
	return point
}
