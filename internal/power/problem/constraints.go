package problem

import (
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/network"
)

// Finder takes the rows and numbers of a case to the indices of a problem that is no stack.
type Finder struct {
	base                        float64
	buses, branches, generators map[int]int
}

// Finder returns one for the equipment that p has now.
func (p *Problem) Finder() *Finder {
	f := &Finder{p.Base, map[int]int{}, map[int]int{}, map[int]int{}}
	for i := range p.Buses {
		f.buses[p.Buses[i].ID] = i
	}
	for k := range p.Branches {
		f.branches[p.Branches[k].Index+1] = k
	}
	for u := range p.Units {
		if p.Units[u].Kind == grid.Generator {
			f.generators[p.Units[u].Index+1] = u
		}
	}
	return f
}

// Term returns a term of the case divided by the base power, and false if its equipment is not in service.
func (f *Finder) Term(t network.Term) (Term, bool) {
	q, among := W, f.branches
	switch t.Quantity {
	case network.Pg:
		q, among = UnitP, f.generators
	case network.Qg:
		q, among = UnitQ, f.generators
	case network.Pf:
		q = FromP
	case network.Qf:
		q = FromQ
	case network.Pt:
		q = ToP
	case network.Qt:
		q = ToQ
	case network.Vm2:
		among, t.Coefficient = f.buses, t.Coefficient/f.base
	}
	index, found := among[t.ID]
	return q.Of(index, t.Coefficient), found
}

func (p *Problem) addConstraints(net *network.Network) {
	if p.constraints += len(net.Constraints); len(net.Constraints) == 0 {
		return
	}
	finder := p.Finder()
	for k, c := range net.Constraints {
		row := Row{nil, c.Min / p.Base, c.Max / p.Base, Limit{ConstraintMin, k}, Limit{ConstraintMax, k}}
		for _, t := range c.Terms {
			if term, found := finder.Term(t); found {
				row.Terms = append(row.Terms, term)
			}
		}
		p.Rows = append(p.Rows, row)
	}
}
