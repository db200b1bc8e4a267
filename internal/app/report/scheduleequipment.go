package report

// What each generator, bus and branch does over the periods of a schedule.

import (
	"math"
	"slices"
	"strconv"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

// outputs returns each generator's MW by period, by its row from 0: NaN where it is out, and nil if it always is.
func (s *Scheduled) outputs(periods []opf.PeriodPoint) [][]float64 {
	outputs := make([][]float64, len(s.Solved.Network.Generators))
	for t := range periods {
		for _, g := range periods[t].Generators {
			if outputs[g.Row-1] == nil {
				outputs[g.Row-1] = noValues(len(periods))
			}
			outputs[g.Row-1][t] = g.Pg
		}
	}
	return outputs
}

// generatorTable sums up each generator.
func (s *Scheduled) generatorTable(periods []opf.PeriodPoint) *Table {
	w, net := s.whole(), s.Solved.Network
	table := NewTable("generator", "name", "bus", "MWh", "least MW", "most MW", "largest step, MW")
	table.Caption, table.Verbatim = "Generators", []int{1}
	for k, output := range s.outputs(periods) {
		var energy, step float64
		var span extremes
		for t, mw := range output {
			if math.IsNaN(mw) {
				continue
			}
			if energy += periods[t].Hours * mw; t > 0 && math.Abs(mw-output[t-1]) > step {
				step = math.Abs(mw - output[t-1])
			}
			span.add(0, mw)
		}
		if g := &net.Generators[k]; span.found {
			table.AddAt(BusPlace(g.Bus), strconv.Itoa(k+1), label(g), strconv.Itoa(g.Bus), w.power(energy), w.power(span.low), w.power(span.high), w.power(step))
		}
	}
	return table
}

// mostDispatchRows is what a page's table takes with ease.
const mostDispatchRows = 250_000

// dispatchTable has a row for each generator and storage unit in each period, for as many whole periods as fit.
func (s *Scheduled) dispatchTable(periods []opf.PeriodPoint) *Table {
	w, net := s.whole(), s.Solved.Network
	table := NewTable("period", "unit", "MW", "MVAr", "MWh held")
	table.Caption, table.Verbatim = "Each unit in each period", []int{0}
	for t := range periods {
		p := &periods[t]
		if len(table.Rows)+len(p.Generators)+len(p.Storage) > mostDispatchRows {
			table.Caption = "Each unit in the first " + Count(t) + " periods; the CSV and the JSON have all"
			break
		}
		for _, u := range p.Storage {
			table.AddAt(BusPlace(u.Bus), p.ID, elementName(net, network.StorageElement, u.Row), w.power(u.Discharge-u.Charge), w.power(u.Q), w.power(u.Energy))
		}
		for _, g := range p.Generators {
			table.AddAt(BusPlace(g.Bus), p.ID, elementName(net, network.GeneratorElement, g.Row), w.power(g.Pg), w.power(g.Qg))
		}
	}
	return table
}

// ranges holds the extremes of each bus and branch of the case, and in which period, from 0, each lies.
type ranges struct{ voltages, prices, flows, loadings []extremes }

func (s *Scheduled) rangesOf(periods []opf.PeriodPoint) *ranges {
	w, buses, branches := s.whole(), len(s.Solved.Network.Buses), len(s.Solved.Network.Branches)
	r := &ranges{make([]extremes, buses), make([]extremes, buses), make([]extremes, branches), make([]extremes, branches)}
	for t := range periods {
		p := &periods[t].Point
		for _, b := range p.Buses {
			if b.Vm > 0 {
				r.voltages[w.place(b.ID)].add(t, b.Vm)
			}
			if b.PriceP != nil {
				r.prices[w.place(b.ID)].add(t, *b.PriceP)
			}
		}
		for i, loading := range w.loadings(p) {
			b := p.Branches[i]
			if r.flows[b.Row-1].add(t, apparent(b)); arith.Finite(loading) {
				r.loadings[b.Row-1].add(t, loading)
			}
		}
	}
	return r
}

// cells writes the least and the greatest, and the period of the greatest.
func (e *extremes) cells(decimals int, periods []opf.PeriodPoint) (low, high, when string) {
	if !e.found {
		return "-", "-", "-"
	}
	return Fixed(e.low, decimals), Fixed(e.high, decimals), periods[e.highAt].ID
}

func (s *Scheduled) busTable(periods []opf.PeriodPoint, r *ranges) *Table {
	w, unit := s.whole(), s.whole().priceUnit("MW")
	table := NewTable("bus", "name", "lowest p.u.", "lowest in", "highest p.u.", "highest in", "lowest "+unit, "highest "+unit, "dearest in")
	table.Caption, table.Verbatim = "Buses", []int{1, 3, 5, 8}
	for i := range r.voltages {
		if bus, v := &w.Network.Buses[i], &r.voltages[i]; v.found {
			low, high, when := v.cells(4, periods)
			cheapest, dearest, dearestIn := r.prices[i].cells(w.priceDecimals(), periods)
			table.AddAt(BusPlace(bus.ID), strconv.Itoa(bus.ID), bus.Name, low, periods[v.lowAt].ID, high, when, cheapest, dearest, dearestIn)
		}
	}
	return table
}

func (s *Scheduled) branchTable(periods []opf.PeriodPoint, r *ranges) *Table {
	w := s.whole()
	table := NewTable("branch", "from", "to", "highest MVA", "highest in", "of the case's rating, %")
	table.Caption, table.Verbatim = "Branches", []int{4}
	for k := range r.flows {
		if b, flow := &w.Network.Branches[k], &r.flows[k]; flow.found {
			_, loading, _ := r.loadings[k].cells(1, periods)
			table.AddAt(BranchPlace(k+1), strconv.Itoa(k+1), strconv.Itoa(b.From), strconv.Itoa(b.To), w.power(flow.high), periods[flow.highAt].ID, loading)
		}
	}
	return unlessEmpty(table)
}

// views colour the map by those extremes.
func (s *Scheduled) views(r *ranges) []View {
	spans := func(list []extremes) (lows, highs []float64) {
		lows, highs = make([]float64, len(list)), make([]float64, len(list))
		for i := range list {
			lows[i], highs[i] = list[i].span()
		}
		return lows, highs
	}
	spread := 0.02
	for _, v := range r.voltages {
		if v.found {
			spread = max(spread, 1-v.low, v.high-1)
		}
	}
	low := View{Name: "Lowest voltage", Unit: "p.u.", Ramp: Diverging, Min: 1 - spread, Max: 1 + spread}
	high, price := low, View{Name: "Highest price", Unit: s.whole().priceUnit("MW")}
	loading := View{Name: "Highest loading", Unit: "%", Ramp: Alarm, Max: 100, Note: "Of the rating in the case, whatever a period sets."}
	high.Name = "Highest voltage"
	low.Buses, high.Buses = spans(r.voltages)
	_, price.Buses = spans(r.prices)
	if _, loading.Branches = spans(r.loadings); len(loading.values()) == 0 {
		loading = View{Name: "Highest flow", Unit: "MVA", Ramp: Alarm, Note: "No branch has a rating."}
		_, loading.Branches = spans(r.flows)
	}
	return slices.DeleteFunc([]View{loading, price, low, high}, func(v View) bool { return len(v.values()) == 0 })
}
