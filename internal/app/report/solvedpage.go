package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

// Page returns the report as a page.
func (s *Solved) Page() *Page {
	r := s.Result
	page := &Page{
		Title: caseTitle(s.File, r.Case), Subtitle: fmt.Sprintf("%s · %s (%s) · %s", s.size(), r.Status, s.method(), Seconds(r.Seconds.Total)),
		Warnings: r.Warnings,
	}
	if s.Scenario != "" {
		page.Title += ", scenario " + s.Scenario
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
	s.addSteps(page)
	s.addRelaxation(page)
	if point, _ := s.point(); point != nil {
		page.Add("Equipment", "", wide(s.equipment(point)...)...)
	}
	return page
}

// verdict says what was proved, and at what price.
func (s *Solved) verdict() (string, Tone) {
	text, tone := s.finding()
	if ac := s.Result.AC; ac != nil {
		if concessions := s.concessions(&ac.Point); len(concessions) > 0 {
			text, tone = joined(text, joined(concessions...)), Bad
		}
	}
	if tone == Good && s.proviso() != "" {
		tone = ""
	}
	return joined(text, s.target(), s.proviso()), tone
}

func (s *Solved) finding() (string, Tone) {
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

func (s *Solved) addBlame(page *Page) {
	if len(s.Result.Blame) == 0 {
		return
	}
	drawing, weights := NewMap(s.Network), map[Place]float64{}
	for _, b := range s.causes() {
		at := elementPlace(s.Network, b.Element, b.ID)
		weights[at] = max(weights[at], b.Weight)
	}
	drawing.Colour(View{Name: "Weight in the proof", Ramp: Alarm, Max: 1, Note: "The buses and limits that weigh most in the proof."}, weights)
	limits, balances := s.blame(everything)
	page.Add("What the proof rests on", "Start with the heaviest limits, or with the load at the heaviest buses.",
		append([]Block{drawing}, blocks(limits, balances)...)...)
}

func (s *Solved) addPoint(page *Page, p *opf.Point, title string) {
	page.Add(title, "", NewMap(s.Network, s.views(p)...))
	if tables := blocks(s.shedTable(p, everything), s.forcingTable(p), s.overloadTable(p, everything)); len(tables) > 0 {
		page.Add("What it gives up", "The penalties for this count in the objective and in the bound.", tables...)
	}
	if constraints := s.constraintTable(p, everything); constraints != nil {
		constraints.Caption = ""
		page.Add("Constraints", "", constraints)
	}
	page.Add("Voltages and flows", curtailment(p), append(blocks(s.overview(p)), s.voltageProfile(p))...)
	if devices := s.devices(p, everything); devices != nil {
		page.Add("Devices", "", devices)
	}
	if binding := s.binding(p, everything); binding != nil {
		page.Add(s.bindingTitle(p, binding), "What the objective would fall by for each unit by which one limit were eased. "+
			"Those of branches come before those of buses and of generators.", binding)
	}
}

func (s *Solved) views(p *opf.Point) []View {
	buses, branches := len(s.Network.Buses), len(s.Network.Branches)
	voltage := View{Name: "Voltage", Unit: "p.u.", Ramp: Diverging, Buses: noValues(buses)}
	price := View{Name: "Price", Unit: s.priceUnit("MW"), Buses: noValues(buses), Note: "What one more MW of load at a bus would add."}
	shed, spread := View{Name: "Load shed", Unit: "MW", Ramp: Alarm, Buses: noValues(buses)}, 0.02
	for _, b := range p.Buses {
		if b.Vm > 0 {
			voltage.Buses[s.place(b.ID)], spread = b.Vm, max(spread, math.Abs(b.Vm-1))
		}
		if b.Shed > 0 {
			shed.Buses[s.place(b.ID)], shed.Max = b.Shed, max(shed.Max, b.Shed)
		}
		if b.PriceP != nil {
			price.Buses[s.place(b.ID)] = *b.PriceP
		}
	}
	voltage.Min, voltage.Max = 1-spread, 1+spread
	loading := View{Name: "Loading", Unit: "%", Ramp: Alarm, Max: 100, Branches: noValues(branches), Note: "Of the rating, at the more loaded end."}
	flow := View{Name: "Flow", Unit: "MVA", Ramp: Alarm, Branches: noValues(branches), Note: "No branch has a rating."}
	for i, share := range s.loadings(p) {
		b := p.Branches[i]
		flow.Branches[b.Row-1], loading.Branches[b.Row-1] = apparent(b), share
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
	return slices.DeleteFunc([]View{shed, voltage, loading, price, loose}, func(v View) bool { return len(v.values()) == 0 })
}

func (s *Solved) voltageProfile(p *opf.Point) *Chart {
	buses, voltages := make([]*network.Bus, len(p.Buses)), make([]float64, len(p.Buses))
	for i, b := range p.Buses {
		buses[i], voltages[i] = s.bus(b.ID), live(b)
	}
	chart := voltageChart("Voltage profile", buses, voltages)
	if bounds := s.linearVoltages(p); bounds != nil {
		last := len(chart.Series) - 1
		chart.Series = slices.Insert(chart.Series, last, Series{Name: "LinDistFlow bound", Style: Dots, Y: bounds, Colour: 2, Places: chart.Series[last].Places})
	}
	return chart
}

// voltageChart plots the voltages of some buses, as its last series, between those limits that are near them.
func voltageChart(title string, buses []*network.Bus, voltages []float64) *Chart {
	const near = 0.11 // p.u.: the usual limits show round a flat profile, and one that stands for none does not
	var span extremes
	for _, v := range voltages {
		span.add(0, v)
	}
	names, places := make([]string, len(buses)), make([]Place, len(buses))
	lower, upper := noValues(len(buses)), noValues(len(buses))
	for i, b := range buses {
		names[i], places[i] = strconv.Itoa(b.ID), BusPlace(b.ID)
		if b.Vmin > span.low-near {
			lower[i] = b.Vmin
		}
		if b.Vmax < span.high+near {
			upper[i] = b.Vmax
		}
	}
	return &Chart{
		Title: title, X: Axis{Label: "bus, in the order of the file", Names: names}, Y: Axis{Label: "p.u."},
		Series: []Series{
			{Name: "Vmin", Style: Guide, Y: lower}, {Name: "Vmax", Style: Guide, Y: upper},
			{Name: "voltage", Style: Dots, Y: voltages, Colour: 1, Places: places},
		},
	}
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
	if loosest := s.loosest(everything); loosest != nil {
		list, note = append(list, blocks(loosest)...), "It is not exact: "+s.looseness()+". "+note
	}
	if text := s.tightening(); text != "" {
		list = append(list, Paragraph(text))
	}
	page.Add("The relaxation", note, list...)
}
