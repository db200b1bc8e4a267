package problem

import (
	"slices"

	"github.com/coneflow/coneflow/internal/power/grid"
)

// Copy tells where one network lies in a problem.
type Copy struct {
	// Bus, Branch and Unit are the indices of its first ones, and Buses, Branches and Units how many it has. Units that
	// are added to a stack come after those of all its copies.
	Bus, Branch, Unit      int
	Buses, Branches, Units int
	// Weight is the factor on its costs.
	Weight float64
	// Label places it in a sentence, as "in period 3" does. It is empty until the caller of Stack sets it.
	Label string

	constraint int
}

// Stack returns the problem of several networks side by side, whose objective is the sum of theirs, each times its
// positive weight. The copies are on one base, and none is a stack itself. Nothing joins them until rows are added.
func Stack(copies []*Problem, weights []float64) *Problem {
	s := &Problem{Grid: &grid.Grid{Base: copies[0].Base, Objective: copies[0].Objective}}
	var buses, branches, units int
	for _, p := range copies {
		buses, branches, units = buses+len(p.Buses), branches+len(p.Branches), units+len(p.Units)
	}
	s.Buses, s.Branches, s.Units = make([]grid.Bus, 0, buses), make([]grid.Branch, 0, branches), make([]grid.Unit, 0, units)
	for n, p := range copies {
		c := Copy{
			Bus: len(s.Buses), Branch: len(s.Branches), Unit: len(s.Units), Weight: weights[n], constraint: s.constraints,
			Buses: len(p.Buses), Branches: len(p.Branches), Units: len(p.Units),
		}
		s.appendGrid(p, &c)
		s.Feeders = append(s.Feeders, p.Feeders...)
		for _, r := range p.Rows {
			s.Rows = append(s.Rows, Row{c.terms(r.Terms, 1), r.Min, r.Max, c.Limit(r.Lower), c.Limit(r.Upper)})
		}
		for _, d := range p.Discs {
			s.Discs = append(s.Discs, Disc{d.P, c.Term(d.P.Of(d.Index, 1)).Index, d.Radius, d.Slack + c.Unit, c.Limit(d.Limit)})
		}
		for _, bounds := range p.variables {
			s.variables = append(s.variables, [2]Limit{c.Limit(bounds[0]), c.Limit(bounds[1])})
		}
		for _, warning := range p.Warnings {
			if !slices.Contains(s.Warnings, warning) {
				s.Warnings = append(s.Warnings, warning)
			}
		}
		s.Costs, s.Copies = append(s.Costs, c.terms(p.Costs, c.Weight)...), append(s.Copies, c)
		s.Offset, s.constraints = s.Offset+c.Weight*p.Offset, s.constraints+p.constraints
	}
	return s
}

func (p *Problem) appendGrid(from *Problem, c *Copy) {
	for _, bus := range from.Buses {
		bus.Island += len(p.Islands)
		p.Buses = append(p.Buses, bus)
	}
	for _, island := range from.Islands {
		island.Reference += c.Bus
		p.Islands = append(p.Islands, island)
	}
	for _, branch := range from.Branches {
		branch.From, branch.To = branch.From+c.Bus, branch.To+c.Bus
		p.Branches = append(p.Branches, branch)
	}
	for _, unit := range from.Units {
		if unit.Bus != grid.NoBus {
			unit.Bus += c.Bus
		} else if unit.Kind == grid.Variable {
			unit.Index += len(p.variables)
		}
		unit.CostP, unit.CostQ = unit.CostP.Scaled(c.Weight, 1), unit.CostQ.Scaled(c.Weight, 1)
		p.Units = append(p.Units, unit)
	}
}

// Term takes a term of the copy's own problem to the stack.
func (c *Copy) Term(t Term) Term {
	switch {
	case t.Quantity.OfUnit():
		t.Index += c.Unit
	case t.Quantity.OfBranch():
		t.Index += c.Branch
	default:
		t.Index, t.Other = t.Index+c.Bus, t.Other+c.Bus
	}
	return t
}

func (c *Copy) terms(terms []Term, factor float64) []Term {
	moved := make([]Term, len(terms))
	for k, t := range terms {
		moved[k] = c.Term(t)
		moved[k].Coefficient *= factor
	}
	return moved
}

// Limit takes a limit of the copy's own problem to the stack.
func (c *Copy) Limit(l Limit) Limit {
	switch {
	case l.Kind == Unnamed:
	case l.Kind.OfBus():
		l.Index += c.Bus
	case l.Kind.OfBranch():
		l.Index += c.Branch
	case l.Kind.OfUnit():
		l.Index += c.Unit
	default:
		l.Index += c.constraint
	}
	return l
}

// Point returns the copy's part of a point of the stack, and shares its memory.
func (c *Copy) Point(at grid.Point) grid.Point {
	return grid.Point{V: at.V[c.Bus:][:c.Buses], S: at.S[c.Unit:][:c.Units]}
}

// Own returns those of some multipliers of a stack that belong to copy n, as the copy's own problem names them and for
// each unit of its weight. It leaves out those of the units that were added to the stack.
func (p *Problem) Own(n int, limits []Multiplier) []Multiplier {
	c, own := &p.Copies[n], []Multiplier{}
	for _, l := range limits {
		first, count := c.constraint, p.constraints-c.constraint
		switch {
		case l.Kind.OfBus():
			first, count = c.Bus, c.Buses
		case l.Kind.OfBranch():
			first, count = c.Branch, c.Branches
		case l.Kind.OfUnit():
			first, count = c.Unit, c.Units
		case n+1 < len(p.Copies):
			count = p.Copies[n+1].constraint - first
		}
		if l.Kind != Unnamed && first <= l.Index && l.Index < first+count {
			own = append(own, Multiplier{Limit{l.Kind, l.Index - first}, l.Value / c.Weight})
		}
	}
	return own
}
