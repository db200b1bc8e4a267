package problem

import (
	"fmt"
	"math"

	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/network"
)

// addFlowLimits states as rows and discs each limit of a branch that is not a hard one on apparent power. Only those stay
// in the grid, so no cut is ever derived from a rating that can be exceeded.
func (p *Problem) addFlowLimits(net *network.Network, opts Options) error {
	for k := range p.Branches {
		branch := &p.Branches[k]
		given, rate := &net.Branches[branch.Index], branch.Rate
		if limit := given.CurrentRating() / p.Base; !math.IsInf(limit, 1) {
			if opts.Overload > 0 {
				return errSoftCurrent(branch.Index)
			}
			p.limitCurrent(k, limit, CurrentFrom)
		}
		price := overloadPrice(given, opts)
		switch {
		case math.IsInf(rate, 1), price == 0 && opts.FlowLimit != RealPower && opts.FlowLimit != Current:
			continue
		case opts.FlowLimit != Current:
			slack := p.addOverload(branch.Index, price)
			p.limitPower(FromP, k, rate, slack, opts.FlowLimit, Limit{RatingFrom, k})
			p.limitPower(ToP, k, rate, slack, opts.FlowLimit, Limit{RatingTo, k})
		case price > 0:
			return errSoftCurrent(branch.Index)
		default:
			p.limitCurrent(k, rate, RatingFrom)
		}
		branch.Rate = math.Inf(1)
	}
	return nil
}

func overloadPrice(b *network.Branch, opts Options) float64 {
	if b.OverloadPrice > 0 {
		return b.OverloadPrice
	}
	return opts.Overload
}

func errSoftCurrent(index int) error {
	return fmt.Errorf("branch %d limits its current, and overloads of a current cannot be priced: that problem is not conic", index+1)
}

// limitCurrent adds |I|^2 / 2 limit <= limit / 2 at both ends, a scale at which the multiplier is the limit's.
func (p *Problem) limitCurrent(branch int, limit float64, atFrom Kind) {
	for end, q := range [...]Quantity{FromCurrent, ToCurrent} {
		p.Rows = append(p.Rows, Row{[]Term{q.Of(branch, 0.5/limit)}, math.Inf(-1), limit / 2, None, Limit{atFrom + Kind(end), branch}})
	}
}

const noSlack = -1

// addOverload returns the unit by which the rating of a branch of the network is exceeded, or noSlack if it has no price.
func (p *Problem) addOverload(index int, price float64) int {
	if price == 0 {
		return noSlack
	}
	return p.AddUnit(grid.Unit{
		Kind: grid.Overload, Index: index, Bus: grid.NoBus, Pmax: math.Inf(1), Smax: math.Inf(1),
		CostP: grid.Cost{Linear: price * p.Base},
	})
}

// limitPower keeps a real power, or with a slack its apparent power, within a rating.
func (p *Problem) limitPower(q Quantity, index int, rate float64, slack int, what FlowLimit, name Limit) {
	switch flow := q.Of(index, 1); {
	case what != RealPower:
		p.Discs = append(p.Discs, Disc{q, index, rate, slack, name})
	case slack == noSlack:
		p.Rows = append(p.Rows, Row{[]Term{flow}, -rate, rate, name, name})
	default:
		p.Rows = append(p.Rows,
			Row{[]Term{flow, UnitP.Of(slack, -1)}, math.Inf(-1), rate, None, name},
			Row{[]Term{flow, UnitP.Of(slack, 1)}, -rate, math.Inf(1), name, None})
	}
}
