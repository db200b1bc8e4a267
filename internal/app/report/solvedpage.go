package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

// listedEquipment is the most rows of a table of equipment on the page. The JSON result has them all.
const listedEquipment = 600

// Page returns the report as a page.
func (s *Solved) Page() *Page {
	r := s.Result
	page := &Page{
		Title: cmp.Or(r.Case, "case"), Subtitle: fmt.Sprintf("%s · %s (%s) · %s", s.size(), r.Status, s.method(), Seconds(r.Seconds.Total)),
		Warnings: r.Warnings,
	}
	page.Verdict, page.Tone = s.verdict()
	if r.Status != backend.Infeasible && r.Status != backend.Unbounded {
		page.Figures = s.figures()
		for i := range page.Figures {
			page.Figures[i].Label = capitalised(page.Figures[i].Label)
		}
	}
	s.addBlame(page)
	if point, title := s.point(); point != nil {
		s.addPoint(page, point, title)
	}
	s.addRelaxation(page)
	if point, _ := s.point(); point != nil {
		s.addEquipment(page, point)
	}
	return page
}

func (s *Solved) verdict() (string, Tone) {
	switch r, caveat := s.Result, s.caveat(); {
	case caveat != "":
		return caveat, Bad
	case r.Exact:
		return "The relaxation is exact, so this dispatch is the global optimum.", Good
	case s.closed():
		return "This dispatch meets the lower bound, so it is the global optimum.", Good
	case r.Gap != nil:
		return fmt.Sprintf("The network can run at this dispatch, and it is proved to be within %s%% of the global optimum.", percent(*r.Gap)), ""
	default:
		return "The network can run at this dispatch.", ""
	}
}

// blocks returns the tables that are not nil, to stand side by side.
func blocks(tables ...*Table) (list []Block) {
	for _, table := range tables {
		if table != nil {
			table.Narrow, list = true, append(list, table)
		}
	}
	return list
}

func (s *Solved) addBlame(page *Page) {
	if len(s.Result.Blame) == 0 {
		return
	}
	view := View{
		Name: "Weight in the proof", Ramp: Alarm, Max: 1, Note: "The buses and limits that weigh most in the proof.",
		Buses: noValues(len(s.Network.Buses)), Branches: noValues(len(s.Network.Branches)),
	}
	for _, b := range slices.Backward(s.Result.Blame) { // the heaviest last
		switch b.Element {
		case network.BusElement:
			view.Buses[s.place(b.ID)] = b.Weight
		case network.GeneratorElement:
			view.Buses[s.place(s.Network.Generators[b.ID-1].Bus)] = b.Weight
		case network.BranchElement:
			view.Branches[b.ID-1] = b.Weight
		case network.DCLineElement:
		}
	}
	page.Add("What the proof rests on", "Start with the heaviest limits, or with the load at the heaviest buses.",
		append([]Block{NewMap(s.Network, view)}, blocks(s.blame(len(s.Result.Blame)))...)...)
}

func (s *Solved) addPoint(page *Page, p *opf.Point, title string) {
	drawing := NewMap(s.Network, s.views(p)...)
	output := map[int]float64{}
	for _, g := range p.Generators {
		output[g.Bus] += g.Pg
	}
	for _, b := range p.Buses {
		var parts []string
		if load := s.bus(b.ID).Pd; load != 0 {
			parts = append(parts, "Load "+Digits(load, 3)+" MW")
		}
		if pg, has := output[b.ID]; has {
			parts = append(parts, "Generation "+Fixed(pg, powerDecimals(s.Network.BaseMVA))+" MW")
		}
		drawing.Nodes[s.place(b.ID)].Note = strings.Join(parts, ", ")
	}
	page.Add(title, "", drawing)
	page.Add("Voltages and flows", "", append(blocks(s.overview(p)), s.voltageProfile(p))...)
	if devices := s.devices(p, listedEquipment); devices != nil {
		page.Add("Devices", "", devices)
	}
	if binding := s.binding(p, 10); binding != nil {
		page.Add(s.bindingTitle(p, binding), "What the objective would fall by for each unit by which one limit were eased.", binding)
	}
}

func (s *Solved) views(p *opf.Point) []View {
	buses, branches := len(s.Network.Buses), len(s.Network.Branches)
	voltage := View{Name: "Voltage", Unit: "p.u.", Ramp: Diverging, Buses: noValues(buses)}
	price := View{Name: "Price", Unit: s.priceUnit("MW"), Buses: noValues(buses), Note: "What one more MW of load at a bus would add."}
	spread := 0.02
	for _, b := range p.Buses {
		voltage.Buses[s.place(b.ID)], spread = b.Vm, max(spread, math.Abs(b.Vm-1))
		if b.PriceP != nil {
			price.Buses[s.place(b.ID)] = *b.PriceP
		}
	}
	voltage.Min, voltage.Max = 1-spread, 1+spread
	loading := View{Name: "Loading", Unit: "%", Ramp: Alarm, Max: 100, Branches: noValues(branches), Note: "Of the rating, at the more loaded end."}
	flow := View{Name: "Flow", Unit: "MVA", Ramp: Alarm, Branches: noValues(branches), Note: "No branch has a rating."}
	for _, b := range p.Branches {
		flow.Branches[b.Row-1] = apparent(b)
		if rate := rating(s.Network, b.Row); arith.Finite(rate) {
			loading.Branches[b.Row-1] = 100 * apparent(b) / rate
		}
	}
	if !slices.ContainsFunc(loading.Branches, arith.Finite) {
		loading = flow
	}
	loose := View{
		Name: "Looseness", Unit: "MVA", Ramp: Alarm, Branches: noValues(branches),
		Note: "The branches on which the relaxation's flow departs most from physics.",
	}
	if s.loosest(1) != nil {
		for _, l := range s.Result.Exactness.Loosest {
			loose.Branches[l.Row-1], loose.Max = l.Mismatch, max(loose.Max, l.Mismatch)
		}
	}
	return slices.DeleteFunc([]View{voltage, loading, price, loose}, func(v View) bool { return len(v.values()) == 0 })
}

// voltageProfile plots the voltages in the order of the file, between those limits that are near them.
func (s *Solved) voltageProfile(p *opf.Point) *Chart {
	const near = 0.3 // p.u.
	voltages, lower, upper := noValues(len(p.Buses)), noValues(len(p.Buses)), noValues(len(p.Buses))
	for i, b := range p.Buses {
		voltages[i] = b.Vm
		if limit := s.bus(b.ID).Vmin; b.Vm-limit < near {
			lower[i] = limit
		}
		if limit := s.bus(b.ID).Vmax; limit-b.Vm < near {
			upper[i] = limit
		}
	}
	chart := &Chart{
		Title: "Voltage profile", X: Axis{Label: "bus, in the order of the file", Whole: true}, Y: Axis{Label: "p.u."},
		Series: []Series{{Name: "limits", Style: Guide, Y: lower}, {Style: Guide, Y: upper}, {Name: "voltage", Style: Dots, Y: voltages, Colour: 1}},
	}
	if bounds := s.linearVoltages(p); bounds != nil {
		chart.Series = slices.Insert(chart.Series, 2, Series{Name: "LinDistFlow bound", Style: Dots, Y: bounds, Colour: 2})
	}
	return chart
}

func (s *Solved) addRelaxation(page *Page) {
	var list []Block
	if history := s.history[s.Result.Relaxation]; len(history) > 0 {
		chart := &Chart{
			Title: "Convergence", X: Axis{Label: "iteration", Whole: true}, Y: Axis{Label: "relative residual", Log: true},
			Series: []Series{{Name: "primal"}, {Name: "dual"}, {Name: "gap"}},
		}
		for _, at := range history {
			for i, residual := range []float64{at.Primal, at.Dual, at.Gap} {
				chart.Series[i].Y = append(chart.Series[i].Y, residual)
			}
		}
		list = append(list, chart)
	}
	note := "Time: " + s.timing() + "."
	if loosest := s.loosest(10); loosest != nil {
		list, note = append(list, blocks(loosest)...), "It is not exact: "+s.looseness()+". "+note
	}
	if text := s.tightening(); text != "" {
		list = append(list, Paragraph(text))
	}
	page.Add("The relaxation", note, list...)
}

func (s *Solved) addEquipment(page *Page, p *opf.Point) {
	var list []Block
	note := ""
	for _, table := range s.equipment(p) {
		if len(table.Rows) > listedEquipment {
			note = fmt.Sprintf("Tables of over %d rows are left out: --all, --json and -o solved.m give them.", listedEquipment)
			continue
		}
		table.Narrow, list = len(table.Header) < 8 && table.Header[0] != "DC line", append(list, table)
	}
	page.Add("Equipment", note, list...)
}
