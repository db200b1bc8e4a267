package problem

// Buses that branches of no impedance connect are one bus of the grid. The flow through such a tie is a linear function
// of what its buses exchange with the rest (see package ties), so its rating is rows on a unit that stands for that flow.

import (
	"fmt"
	"math"
	"slices"

	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/ties"
	"github.com/coneflow/coneflow/network"
)

// joinTies sets p.Joined, and returns the network that has no ties.
func (p *Problem) joinTies() (*network.Network, error) {
	j, err := ties.Join(p.Network)
	if j == nil {
		return p.Network, err
	}
	p.Joined = j
	for i := range j.Net.Buses { // here no load follows the voltage
		j.Net.Buses[i].Pd, j.Net.Buses[i].Qd = 0, 0
	}
	for i, into := range j.Into {
		j.Net.Buses[into].Pd += p.Network.Buses[i].Pd
		j.Net.Buses[into].Qd += p.Network.Buses[i].Qd
	}
	return j.Net, nil
}

// Places returns, for each bus of the network, the index of the bus of the grid that has its voltage, or grid.NoBus if
// it is isolated or dark. On a feeder that is one of its nodes.
func (p *Problem) Places() []int {
	places := slices.Repeat([]int{grid.NoBus}, len(p.Network.Buses))
	for i := range p.Buses {
		if p.Feeders == nil || p.Feeders[0].Live[i] {
			places[p.Buses[i].Index] = i
		}
	}
	if p.Joined != nil {
		for i, into := range p.Joined.Into {
			places[i] = places[into]
		}
	}
	return places
}

// limitTies adds the ratings of the ties.
func (p *Problem) limitTies(opts Options) error {
	if p.Joined == nil {
		return nil
	}
	for n, c := range p.Network.Constraints {
		for _, t := range c.Terms {
			ofBranch := t.Quantity != network.Pg && t.Quantity != network.Qg && t.Quantity != network.Vm2
			if _, isTie := p.Joined.Tie(t.ID - 1); ofBranch && isTie && opts.Shed > 0 {
				return fmt.Errorf("constraint %d has the flow of branch %d, which has zero impedance, and that is not modelled "+
					"where load may be shed: give the branch a small reactance", n+1, t.ID)
			}
		}
	}
	finder := p.Finder()
	for t := range p.Joined.Ties {
		if err := p.limitTie(&p.Joined.Ties[t], finder, opts); err != nil {
			return err
		}
	}
	return nil
}

const tieCurrentWarning = "a limit on the current of a branch of zero impedance is eased to the power that it carries at Vmax; " +
	"if one binds, the bound holds but there may be no AC point, and a small reactance gives one"

func (p *Problem) limitTie(tie *ties.Tie, finder *Finder, opts Options) error {
	given, open := &p.Network.Branches[tie.Index], math.Inf(1)
	rate := given.Rating() / p.Base
	bus, live := finder.buses[p.Joined.Bus(given.From)]
	switch {
	case !live || rate == open && given.CurrentRating() == open:
		return nil
	case given.CurrentRating() != open && opts.FlowLimit != RealPower && opts.FlowLimit != Current && overloadPrice(given, opts) == 0:
		// The power that the current carries at the highest voltage is a valid limit, and the check of a point has the true one.
		rate = min(rate, given.CurrentRating()*p.Buses[bus].Vmax/p.Base*(1+0x1p-50))
		if !slices.Contains(p.Warnings, tieCurrentWarning) {
			p.Warnings = append(p.Warnings, tieCurrentWarning)
		}
	case given.CurrentRating() != open || opts.FlowLimit == Current:
		return fmt.Errorf("branch %d has zero impedance and a limit on its current, which is not modelled: give it a small reactance",
			tie.Index+1)
	}
	ends := [][2]network.Quantity{{network.Pf, network.Qf}, {network.Pt, network.Qt}}
	if given.B == 0 && given.GFrom == 0 && given.BFrom == 0 && given.GTo == 0 && given.BTo == 0 {
		ends = ends[:1] // the other carries the same
	}
	slack := p.addOverload(tie.Index, overloadPrice(given, opts))
	for _, parts := range ends {
		u := p.AddUnit(grid.Unit{Kind: grid.Tie, Index: tie.Index, Bus: grid.NoBus, Pmin: -open, Pmax: open, Qmin: -open, Qmax: open, Smax: open})
		for part, quantity := range parts {
			flow, output := p.Joined.Flow(tie, quantity), UnitP+Quantity(part)
			if slices.ContainsFunc(p.Network.Storage, func(s network.Storage) bool { return s.InService && flow.Weights[s.Bus] != 0 }) {
				return fmt.Errorf("branch %d has zero impedance, a rating and storage behind it, which is not modelled: "+
					"give it a small reactance", tie.Index+1)
			}
			p.AddEquation(None, -flow.Constant/p.Base, append(p.tieTerms(flow, output, finder), output.Of(u, -1))...)
		}
		if slack != noSlack || opts.FlowLimit == RealPower {
			p.limitPower(UnitP, u, rate, slack, opts.FlowLimit, Limit{Smax, u})
		} else {
			p.Units[u].Smax = rate
		}
	}
	return nil
}

// tieTerms returns what varies in one part of a tie's flow.
func (p *Problem) tieTerms(flow ties.Linear, output Quantity, finder *Finder) (terms []Term) {
	for _, t := range flow.Terms {
		if term, found := finder.Term(t); found {
			terms = append(terms, term)
		}
	}
	for u := range p.Units {
		var weight float64
		switch unit := &p.Units[u]; unit.Kind {
		case grid.DCFrom:
			weight = flow.Weights[p.Network.DCLines[unit.Index].From]
		case grid.DCTo:
			weight = flow.Weights[p.Network.DCLines[unit.Index].To]
		case grid.Shed:
			weight = flow.Weights[p.Network.Buses[unit.Index].ID]
		default:
		}
		if weight != 0 {
			terms = append(terms, output.Of(u, weight))
		}
	}
	return terms
}
