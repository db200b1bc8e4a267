package report

import (
	"slices"
	"strconv"
	"strings"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/opf"
)

// equipment returns the tables of a point's buses, generators, branches and DC lines, without those that are empty.
func (s *Solved) equipment(p *opf.Point) []*Table {
	tables := []*Table{s.busTable(p), s.generatorTable(p), s.branchTable(p), s.dcLineTable(p)}
	return slices.DeleteFunc(tables, func(t *Table) bool { return len(t.Rows) == 0 })
}

// power writes MW, MVAr or MVA.
func (s *Solved) power(v float64) string { return Fixed(v, powerDecimals(s.Network.BaseMVA)+1) }

func (s *Solved) busTable(p *opf.Point) *Table {
	price := func(v float64) string { return Fixed(v, s.priceDecimals()+1) }
	table := NewTable("bus", "name", "p.u.", "degrees", s.priceUnit("MW"), s.priceUnit("MVAr"), "load, MW", "load, MVAr")
	table.Caption, table.Verbatim = "Buses", []int{1}
	for _, b := range p.Buses {
		bus := s.bus(b.ID)
		table.AddAt(BusPlace(b.ID), strconv.Itoa(b.ID), bus.Name, Fixed(b.Vm, 4), Fixed(b.Va, 3),
			optionalCell(b.PriceP, price), optionalCell(b.PriceQ, price), s.power(bus.Pd), s.power(bus.Qd))
	}
	return table
}

func (s *Solved) generatorTable(p *opf.Point) *Table {
	table := NewTable("generator", "name", "bus", "MW", "MVAr", "Pmin", "Pmax", "Qmin", "Qmax")
	table.Caption, table.Verbatim = "Generators", []int{1}
	for _, g := range p.Generators {
		u := &s.Network.Generators[g.Row-1]
		table.AddAt(BusPlace(g.Bus), strconv.Itoa(g.Row), label(u), strconv.Itoa(g.Bus), s.power(g.Pg), s.power(g.Qg),
			setting(u.Pmin), setting(u.Pmax), setting(u.Qmin), setting(u.Qmax))
	}
	return table
}

func (s *Solved) branchTable(p *opf.Point) *Table {
	table := NewTable("branch", "from", "to", "MW from", "MVAr from", "MW to", "MVAr to", "rating", "current limit", "loading, %")
	table.Caption = "Branches"
	stated := func(limit float64) string { return strings.TrimSuffix(setting(limit), "-") }
	for i, share := range s.loadings(p) {
		b, loading := p.Branches[i], "-"
		if arith.Finite(share) {
			loading = Fixed(share, 1)
		}
		rated := &s.Network.Branches[b.Row-1]
		table.AddAt(BranchPlace(b.Row), strconv.Itoa(b.Row), strconv.Itoa(b.From), strconv.Itoa(b.To),
			s.power(b.Pf), s.power(b.Qf), s.power(b.Pt), s.power(b.Qt), stated(rated.Rating()), stated(rated.CurrentRating()), loading)
	}
	return table
}

func (s *Solved) dcLineTable(p *opf.Point) *Table {
	table := NewTable("DC line", "from", "to", "MW sent", "MVAr from", "MW delivered", "MVAr to")
	table.Caption = "DC lines"
	for _, d := range p.DCLines {
		table.AddAt(DCLinePlace(d.Row), strconv.Itoa(d.Row), strconv.Itoa(d.From), strconv.Itoa(d.To),
			s.power(d.Pf), s.power(d.Qf), s.power(d.Pt), s.power(d.Qt))
	}
	return table
}
