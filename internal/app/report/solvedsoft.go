package report

// What a point gives up to be feasible: load that it sheds, ratings that it exceeds and free power that it leaves unused.
// And the user's own constraints.

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/coneflow/coneflow/opf"
)

// overloaded returns the branches that exceed a soft rating, worst first, and the sum of that.
func overloaded(p *opf.Point) (branches []opf.Branch, total float64) {
	for _, b := range p.Branches {
		if b.Overload > 0 {
			branches, total = append(branches, b), total+b.Overload
		}
	}
	slices.SortStableFunc(branches, func(a, b opf.Branch) int { return cmp.Compare(b.Overload, a.Overload) })
	return branches, total
}

// shedding returns the buses that shed load, worst first, and the sum of that.
func shedding(p *opf.Point) (buses []opf.Bus, total float64) {
	for _, b := range p.Buses {
		if b.Shed > 0 {
			buses, total = append(buses, b), total+b.Shed
		}
	}
	slices.SortStableFunc(buses, func(a, b opf.Bus) int { return cmp.Compare(b.Shed, a.Shed) })
	return buses, total
}

// softFigures returns the totals of the load shed and of the overloads, where there are any.
func (s *Solved) softFigures(p *opf.Point) (figures []Figure) {
	if buses, total := shedding(p); len(buses) > 0 {
		figures = append(figures, Figure{"load shed", Digits(total, 4), "MW", "at " + counted(len(buses), "bus", "buses")})
	}
	if branches, total := overloaded(p); len(branches) > 0 {
		figures = append(figures, Figure{"overload", Digits(total, 4), s.ratingUnit(), "on " + counted(len(branches), "branch", "branches")})
	}
	return figures
}

// concessions returns a sentence for the load that p sheds, and one for its overloads, where there are any.
func (s *Solved) concessions(p *opf.Point) (sentences []string) {
	if _, total := shedding(p); total > 0 {
		cause := ""
		if p.Shortage != nil && p.Shortage.Cause != "" {
			cause = ": " + p.Shortage.Cause
		}
		sentences = append(sentences, fmt.Sprintf("It sheds %s MW of load%s.", Digits(total, 4), cause))
	}
	if branches, _ := overloaded(p); len(branches) > 0 {
		sentences = append(sentences, fmt.Sprintf("It exceeds %s, most of all that of %s, by %s %s.",
			counted(len(branches), "rating", "ratings"), s.branchName(branches[0].Row), Digits(branches[0].Overload, 4), s.ratingUnit()))
	}
	return sentences
}

// curtailment returns a sentence about the free power that p leaves unused, or "".
func curtailment(p *opf.Point) string {
	if p.Curtailment == nil {
		return ""
	}
	return fmt.Sprintf("%s MW of power that costs nothing goes unused: %s.", Digits(p.Curtailment.Curtailed, 4), p.Curtailment.Cause)
}

// shedTable lists up to most of the buses that shed load, or returns nil.
func (s *Solved) shedTable(p *opf.Point, most int) *Table {
	table := &Table{Header: []string{"bus", "name", "shed, MW", "of its load, %"}, Verbatim: []int{1}}
	buses, _ := shedding(p)
	for _, b := range buses {
		table.AddAt(BusPlace(b.ID), strconv.Itoa(b.ID), s.bus(b.ID).Name, Digits(b.Shed, 4), Fixed(100*b.Shed/s.bus(b.ID).Pd, 1))
	}
	return captioned("Load shed", table, most)
}

// forcingTable lists the limits that force load to be shed, or returns nil.
func (s *Solved) forcingTable(p *opf.Point) *Table {
	if p.Shortage == nil {
		return nil
	}
	table := NewTable("limit", "set at", "unit")
	for _, l := range p.Shortage.Limits {
		s.addLimit(table, l, "")
	}
	return captioned("The limits that force it", table, everything)
}

// overloadTable lists up to most of the branches that exceed their ratings, or returns nil.
func (s *Solved) overloadTable(p *opf.Point, most int) *Table {
	table := NewTable("branch", "rating, "+s.ratingUnit(), "overload, "+s.ratingUnit())
	branches, _ := overloaded(p)
	for _, b := range branches {
		table.AddAt(BranchPlace(b.Row), s.branchName(b.Row), setting(s.Network.Branches[b.Row-1].Rating()), Digits(b.Overload, 4))
	}
	return captioned("Overloads", table, most)
}

// constraintTable lists up to most of the user's constraints, or returns nil. If that is not all, the dearest come first.
func (s *Solved) constraintTable(p *opf.Point, most int) *Table {
	table := &Table{Header: []string{"constraint", "value", "min", "max", s.Result.Unit + " per unit eased"}, Verbatim: []int{0}}
	order := make([]int, len(p.Constraints))
	for i := range order {
		order[i] = i
	}
	if len(order) > most {
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(orNaN(p.Constraints[b].Price), orNaN(p.Constraints[a].Price)) })
	}
	for _, i := range order {
		c, stated := &p.Constraints[i], &s.Network.Constraints[i]
		table.Add(c.Name, Digits(c.Value, 6), setting(stated.Min), setting(stated.Max),
			optionalCell(c.Price, func(price float64) string { return Digits(price, 3) }))
	}
	return captioned("Constraints", table, most)
}

// captioned returns the first rows of a table under a caption, which says so if they are not all. It is nil if there are none.
func captioned(caption string, table *Table, most int) *Table {
	if table.Caption = caption; len(table.Rows) > most {
		table.Caption += fmt.Sprintf(" (%d of %s)", most, Count(len(table.Rows)))
	}
	return unlessEmpty(table.head(most))
}
