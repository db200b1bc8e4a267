package problem

import (
	"slices"

	"github.com/coneflow/coneflow/network"
)

// Variable reports whether loads and generators' costs enter p only through its grid, so that [Problem.Vary] may succeed.
// They also shape the rows where load may be shed or buses are tied, and decide which islands without a source are dark.
func (p *Problem) Variable() bool { return p.variable }

// Vary returns what [New] would for net and the options of p, in a small part of the time: it shares all with p but the
// loads and the costs. It returns nil if net differs from the network of p in more than [grid.Grid.Vary] allows.
func (p *Problem) Vary(net *network.Network) *Problem {
	if !p.variable || !slices.Equal(net.Storage, p.Network.Storage) || !slices.EqualFunc(net.Constraints, p.Network.Constraints, sameConstraint) {
		return nil
	}
	g := p.Grid.Vary(p.Network, net)
	if g == nil {
		return nil
	}
	v := *p
	v.Grid, v.Network, v.origin = g, net, p
	return &v
}

// Varies reports whether p is what Vary of base returned.
func (p *Problem) Varies(base *Problem) bool { return p.origin == base }

func sameConstraint(a, b network.Constraint) bool {
	return a.Min == b.Min && a.Max == b.Max && slices.Equal(a.Terms, b.Terms)
}
