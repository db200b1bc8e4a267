package network

import (
	"math"
	"slices"
)

// noRating is the size from which a rating means none, as in MATPOWER.
const noRating = 1e10

func limitOrNone(limit float64) float64 {
	if limit = math.Abs(limit); limit > 0 && limit < noRating {
		return limit
	}
	return math.Inf(1)
}

// Rating returns the limit that RateA states, in MVA, or +Inf if it states none.
func (b *Branch) Rating() float64 { return limitOrNone(b.RateA) }

// CurrentRating returns the limit that CurrentA states, in MVA at 1 p.u., or +Inf if it states none.
func (b *Branch) CurrentRating() float64 { return limitOrNone(b.CurrentA) }

// IsLoad reports whether g is a dispatchable load, by MATPOWER's rule.
func (g *Generator) IsLoad() bool { return g.Pmin < 0 && g.Pmax == 0 }

// HasCosts reports whether any generator, in service or not, has a cost. Without one, losses are minimised.
func (n *Network) HasCosts() bool {
	return slices.ContainsFunc(n.Generators, func(g Generator) bool { return g.CostP.Model != NoCost || g.CostQ.Model != NoCost })
}
