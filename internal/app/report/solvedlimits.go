package report

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

// setting writes a number of the case file, or "-" for a limit that is infinite.
func setting(v float64) string {
	if !arith.Finite(v) {
		return "-"
	}
	return strconv.FormatFloat(v, 'g', 6, 64)
}

// limitValue is what the case sets a limit to, or the load of a balance, in the unit of its kind. It is "-" if that is not
// one number.
func (s *Solved) limitValue(l opf.Limit) string {
	var values map[opf.LimitKind]float64
	switch l.Element {
	case network.BusElement:
		b := s.bus(l.ID)
		values = map[opf.LimitKind]float64{opf.Vmin: b.Vmin, opf.Vmax: b.Vmax, opf.BalanceP: b.Pd, opf.BalanceQ: b.Qd, opf.ShedMax: b.Pd}
	case network.GeneratorElement:
		g := &s.Network.Generators[l.ID-1]
		values = map[opf.LimitKind]float64{opf.Pmin: g.Pmin, opf.Pmax: g.Pmax, opf.Qmin: g.Qmin, opf.Qmax: g.Qmax, opf.Smax: g.Smax}
	case network.BranchElement:
		b := &s.Network.Branches[l.ID-1]
		rate, current := b.Rating(), b.CurrentRating()
		if s.Result.FlowLimit == opf.Current {
			current = min(rate, current)
		}
		values = map[opf.LimitKind]float64{
			opf.RatingFrom: rate, opf.RatingTo: rate, opf.CurrentFrom: current, opf.CurrentTo: current, opf.AngleMin: b.AngleMin, opf.AngleMax: b.AngleMax,
		}
	case network.DCLineElement:
		d := &s.Network.DCLines[l.ID-1]
		values = map[opf.LimitKind]float64{opf.Pmin: d.Pmin, opf.Pmax: d.Pmax}
	case network.ConstraintElement:
		c := &s.Network.Constraints[l.ID-1]
		values = map[opf.LimitKind]float64{opf.ConstraintMin: c.Min, opf.ConstraintMax: c.Max}
	default:
	}
	if value, known := values[l.Kind]; known {
		return setting(value)
	}
	return "-"
}

// pinned reports whether a limit is one side of a range of no width, such as the real output of a capacitor. Such a limit
// always binds, and tells a reader little.
func (s *Solved) pinned(l opf.Limit) bool {
	switch {
	case l.Kind == opf.Vmin || l.Kind == opf.Vmax:
		return s.bus(l.ID).Vmin == s.bus(l.ID).Vmax
	case l.Element != network.GeneratorElement:
		return false
	}
	g := &s.Network.Generators[l.ID-1]
	return (l.Kind == opf.Pmin || l.Kind == opf.Pmax) && g.Pmin == g.Pmax || (l.Kind == opf.Qmin || l.Kind == opf.Qmax) && g.Qmin == g.Qmax
}

// binding lists the dearest limits of the user's, of branches, of buses, of generators and of DC lines, up to most of each. Pinned ones
// come last, and only if most is everything. It returns nil if there are none.
func (s *Solved) binding(p *opf.Point, most int) *Table {
	order := []network.Element{network.ConstraintElement, network.BranchElement, network.BusElement, network.GeneratorElement, network.DCLineElement}
	group := func(b opf.Binding) int {
		if s.pinned(b.Limit) {
			return len(order)
		}
		return slices.Index(order, b.Element)
	}
	table, listed := NewTable("limit", "set at", "unit", s.Result.Unit+" per unit eased"), map[int]int{}
	for _, b := range slices.SortedStableFunc(slices.Values(p.Binding), func(a, b opf.Binding) int { return group(a) - group(b) }) {
		if listed[group(b)]++; most == everything || listed[group(b)] <= most && !s.pinned(b.Limit) {
			s.addLimit(table, b.Limit, Digits(b.Price, 3))
		}
	}
	return unlessEmpty(table)
}

// limitUnit is the unit in which a limit of that kind is stated.
func (s *Solved) limitUnit(kind opf.LimitKind) string {
	if kind == opf.RatingFrom || kind == opf.RatingTo {
		return s.ratingUnit()
	}
	return kind.Unit()
}

func (s *Solved) addLimit(table *Table, l opf.Limit, value string) {
	table.AddAt(elementPlace(s.Network, l.Element, l.ID), limitName(s.Network, l), s.limitValue(l), s.limitUnit(l.Kind), value)
}

// causes returns the parts of a proof of infeasibility, heaviest first and each once. A proof may weigh both ends of one
// rating, or both sides of one range, where only the heavier is in the way.
func (s *Solved) causes() []opf.Blame {
	twins := map[opf.LimitKind]opf.LimitKind{
		opf.RatingTo: opf.RatingFrom, opf.Vmax: opf.Vmin, opf.Pmax: opf.Pmin, opf.Qmax: opf.Qmin, opf.AngleMax: opf.AngleMin,
		opf.CurrentTo: opf.CurrentFrom, opf.ConstraintMax: opf.ConstraintMin,
	}
	seen := map[opf.Limit]bool{}
	return slices.DeleteFunc(slices.Clone(s.Result.Blame), func(b opf.Blame) bool {
		b.Kind = cmp.Or(twins[b.Kind], b.Kind)
		repeated := seen[b.Limit]
		seen[b.Limit] = true
		return repeated
	})
}

// blame lists up to most of the limits, and of the balances, that a proof of infeasibility rests on. A table that would
// be empty is nil.
func (s *Solved) blame(most int) (limits, balances *Table) {
	limits, balances = NewTable("limit", "set at", "unit", "weight"), NewTable("balance", "load", "unit", "weight")
	limits.Caption, balances.Caption = "Limits that the proof rests on", "Buses hardest to balance"
	for _, b := range s.causes() {
		table := limits
		if b.Kind == opf.BalanceP || b.Kind == opf.BalanceQ {
			table = balances
		}
		s.addLimit(table, b.Limit, Fixed(b.Weight, 3))
	}
	return unlessEmpty(limits.head(most)), unlessEmpty(balances.head(most))
}

func (s *Solved) bindingTitle(p *opf.Point, shown *Table) string {
	if len(shown.Rows) < len(p.Binding) {
		return fmt.Sprintf("Binding limits (%d of %s)", len(shown.Rows), Count(len(p.Binding)))
	}
	return "Binding limits"
}
