package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"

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

// limitName is the name of a limit, with the buses of a branch or a generator.
func (s *Solved) limitName(l opf.Limit) string {
	element := fmt.Sprintf("%s %d", l.Element, l.ID)
	switch l.Element {
	case network.BranchElement:
		return s.branchName(l.ID) + strings.TrimPrefix(l.String(), element)
	case network.GeneratorElement:
		g := &s.Network.Generators[l.ID-1]
		where := strings.TrimPrefix(fmt.Sprintf("%.30s, bus %d", label(g), g.Bus), ", ")
		return fmt.Sprintf("%s (%s)%s", element, where, strings.TrimPrefix(l.String(), element))
	default:
		return l.String()
	}
}

// limitValue is what the case sets a limit to, or the load of a balance. It is "" if that is not one number.
func (s *Solved) limitValue(l opf.Limit) string {
	var values map[opf.LimitKind]float64
	switch l.Element {
	case network.BusElement:
		b := s.bus(l.ID)
		values = map[opf.LimitKind]float64{opf.Vmin: b.Vmin, opf.Vmax: b.Vmax, opf.BalanceP: b.Pd, opf.BalanceQ: b.Qd}
	case network.GeneratorElement:
		g := &s.Network.Generators[l.ID-1]
		values = map[opf.LimitKind]float64{opf.Pmin: g.Pmin, opf.Pmax: g.Pmax, opf.Qmin: g.Qmin, opf.Qmax: g.Qmax, opf.Smax: g.Smax}
	case network.BranchElement:
		b := &s.Network.Branches[l.ID-1]
		rate := math.Abs(b.RateA)
		values = map[opf.LimitKind]float64{opf.RatingFrom: rate, opf.RatingTo: rate, opf.AngleMin: b.AngleMin, opf.AngleMax: b.AngleMax}
	case network.DCLineElement:
		d := &s.Network.DCLines[l.ID-1]
		values = map[opf.LimitKind]float64{opf.Pmin: d.Pmin, opf.Pmax: d.Pmax}
	}
	value, known := values[l.Kind]
	switch unit := l.Kind.Unit(); {
	case !known:
		return ""
	case unit == "degree":
		return setting(value) + " degrees"
	default:
		return setting(value) + " " + unit
	}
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

// binding lists the dearest limits of branches, of buses, of generators and of DC lines, up to most of each. Pinned ones
// are listed only if most is everything. It returns nil if there are none.
func (s *Solved) binding(p *opf.Point, most int) *Table {
	table := NewTable("limit", "set at", "easing it saves", "")
	for _, element := range []network.Element{network.BranchElement, network.BusElement, network.GeneratorElement, network.DCLineElement} {
		end := len(table.Rows) + most
		for _, b := range p.Binding {
			if b.Element == element && len(table.Rows) < end && (most == everything || !s.pinned(b.Limit)) {
				table.Add(s.limitName(b.Limit), s.limitValue(b.Limit), Digits(b.Price, 3)+" "+s.Result.Unit, "per "+b.Kind.Unit())
			}
		}
	}
	if len(table.Rows) == 0 {
		return nil
	}
	return table
}

// blame lists up to most of the limits, and of the balances, that a proof of infeasibility rests on. A table that would
// be empty is nil.
func (s *Solved) blame(most int) (limits, balances *Table) {
	limits, balances = NewTable("limit", "set at", "weight"), NewTable("balance", "load", "weight")
	for _, b := range s.Result.Blame {
		table := limits
		if b.Kind == opf.BalanceP || b.Kind == opf.BalanceQ {
			table = balances
		}
		if len(table.Rows) < most {
			table.Add(s.limitName(b.Limit), s.limitValue(b.Limit), Fixed(b.Weight, 3))
		}
	}
	if len(limits.Rows) == 0 {
		limits = nil
	}
	if len(balances.Rows) == 0 {
		balances = nil
	}
	return limits, balances
}

func (s *Solved) bindingTitle(p *opf.Point, shown *Table) string {
	if len(shown.Rows) < len(p.Binding) {
		return fmt.Sprintf("Binding limits (%d of %s)", len(shown.Rows), Count(len(p.Binding)))
	}
	return "Binding limits"
}
