package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/coneflow/coneflow/feeder"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/network"
)

// Hosted is a hosting study and its network.
type Hosted struct {
	Network *network.Network
	Result  *feeder.Hosting
}

// megawatts writes a capacity to six digits.
func megawatts(v *float64) string {
	if v == nil {
		return "any"
	}
	return Digits(*v, 6)
}

func (h *Hosted) scope() string {
	scope := "hosting capacity of " + counted(len(h.Result.Buses), "bus", "buses") + " at unity power factor"
	if h.Result.Scenarios > 0 {
		scope += ", the least over " + counted(h.Result.Scenarios, "scenario", "scenarios")
	}
	return scope
}

// limit words a stop, with the buses of a branch.
func (h *Hosted) limit(s feeder.Stop) string {
	if s.Kind != feeder.Rating {
		return s.Limit
	}
	b := &h.Network.Branches[*s.At-1]
	return fmt.Sprintf("%s (%d to %d)", s.Limit, b.From, b.To)
}

func (h *Hosted) limitAndScenario(s feeder.Stop) string {
	if s.Scenario == nil {
		return h.limit(s)
	}
	return h.limit(s) + ", in scenario " + *s.Scenario
}

func capacity(s feeder.Site) float64 {
	if s.Capacity == nil {
		return math.Inf(1)
	}
	return *s.Capacity
}

func byCapacity(a, b feeder.Site) int { return cmp.Compare(capacity(a), capacity(b)) }

func (h *Hosted) sites(sites []feeder.Site) *Table {
	table := NewTable("bus", "MW", "first limit")
	if h.Result.Scenarios > 0 {
		table.Header = append(table.Header, "scenario")
	}
	for _, s := range sites {
		row := []string{strconv.Itoa(s.Bus), megawatts(s.Capacity), h.limit(s.Stop)}
		if s.Scenario != nil {
			row = append(row, *s.Scenario)
		}
		table.Add(row...)
	}
	return table
}

// plan lists the injections of the joint plan that are not 0.
func (h *Hosted) plan() *Table {
	table := NewTable("bus", "MW in the plan", "MW alone")
	for n, in := range h.Result.Joint.Injections {
		if in.P > 0 {
			table.Add(strconv.Itoa(in.Bus), megawatts(&in.P), megawatts(h.Result.Buses[n].Capacity))
		}
	}
	return table
}

func (h *Hosted) jointFigures() []Figure {
	j := h.Result.Joint
	bound := Figure{Label: "upper bound", Value: "none", Note: "nothing is proved"}
	if j.UpperBound != nil {
		bound.Value, bound.Unit, bound.Note = Digits(roundUp(*j.UpperBound, 6), 6), "MW", "proved: no plan has a larger total"
	}
	return []Figure{{
		Label: "joint total", Value: megawatts(&j.Total), Unit: "MW",
		Note: fmt.Sprintf("verified: equations and limits hold to %.0e p.u.", roundUp(j.MaxViolation, 1)),
	}, bound}
}

// Text returns the report for a terminal. Unless all is set, a long list shows only the least and greatest capacities.
func (h *Hosted) Text(all bool) string {
	const listed, ends = 100, 15
	r := h.Result
	table := h.sites(r.Buses)
	if len(r.Buses) > listed && !all {
		table = h.sites(slices.SortedStableFunc(slices.Values(r.Buses), byCapacity))
		table.Rows = slices.Replace(table.Rows, ends, len(r.Buses)-ends,
			[]string{"", "", fmt.Sprintf("(%s between these: --all lists them)", Count(len(r.Buses)-2*ends))})
	}
	table.Indent = "  "
	text := Printable(cmp.Or(r.Case, "case")) + ": " + h.scope() + "\n\n" + table.String()
	if r.Joint != nil {
		plan := h.plan()
		plan.Indent = "  "
		text += "\n" + headline(h.jointFigures()) + "\n" + wrap("The plan meets "+h.limitAndScenario(r.Joint.Stop)) + plan.String()
	}
	return text
}

// Page returns the report as a page.
func (h *Hosted) Page() *Page {
	r := h.Result
	page := &Page{Title: cmp.Or(r.Case, "case"), Subtitle: capitalised(h.scope()), Warnings: r.Warnings}
	sorted := slices.SortedStableFunc(slices.Values(r.Buses), byCapacity)
	figure := func(label string, s feeder.Site) Figure {
		return Figure{label, megawatts(s.Capacity), "MW", fmt.Sprintf("at bus %d; %s", s.Bus, s.Limit)}
	}
	page.Figures = []Figure{figure("Least capacity", sorted[0]), figure("Greatest capacity", sorted[len(sorted)-1])}
	page.Verdict = "Each capacity is for one bus alone, with nothing added at the others: they do not add up."
	if r.Joint != nil {
		for _, f := range h.jointFigures() {
			f.Label = capitalised(f.Label)
			page.Figures = append(page.Figures, f)
		}
	}
	if capacity(sorted[0]) == 0 {
		page.Verdict, page.Tone = fmt.Sprintf("Bus %d can take nothing (%s).", sorted[0].Bus, h.limitAndScenario(sorted[0].Stop)), Bad
	}
	page.Add("The feeder", "", h.drawing(sorted))
	page.Add("What limits it", "", h.ranking(sorted), h.bottlenecks())
	if r.Joint != nil {
		page.Add("The joint plan", "It meets "+h.limitAndScenario(r.Joint.Stop)+".", append(blocks(h.plan()), h.planVoltages())...)
	}
	if len(r.Buses) <= listedEquipment {
		page.Add("Every bus", "", h.sites(r.Buses))
	} else {
		page.Add("The buses of least capacity", "--all and --json give the others.", h.sites(sorted[:listedEquipment]))
	}
	return page
}

func capitalised(text string) string { return strings.ToUpper(text[:1]) + text[1:] }

func (h *Hosted) drawing(sorted []feeder.Site) *Map {
	net, places := h.Network, make(map[int]int, len(h.Network.Buses))
	for i := range net.Buses {
		places[net.Buses[i].ID] = i
	}
	// The few buses beside a head can take many times what the others can, and would leave those one colour.
	alone := View{Name: "Capacity", Unit: "MW", Buses: noValues(len(net.Buses)), Note: "What each bus can take alone."}
	if low, high := capacity(sorted[0]), capacity(sorted[(len(sorted)-1)*9/10]); arith.Finite(high) && high > 1.5*low {
		alone.Min, alone.Max = low, high
	}
	stopping := View{
		Name: "Buses stopped", Ramp: Alarm, Buses: noValues(len(net.Buses)), Branches: noValues(len(net.Branches)),
		Note: "The number of buses whose capacity this voltage limit or rating sets.",
	}
	count := func(value *float64) {
		if math.IsNaN(*value) {
			*value = 0
		}
		*value++
		stopping.Max = max(stopping.Max, *value)
	}
	drawing := NewMap(net)
	for _, s := range sorted {
		if drawing.Nodes[places[s.Bus]].Note = "First limit: " + h.limitAndScenario(s.Stop); s.Capacity != nil {
			alone.Buses[places[s.Bus]] = *s.Capacity
		}
		if s.Kind == feeder.Rating {
			count(&stopping.Branches[*s.At-1])
		} else if s.At != nil {
			count(&stopping.Buses[places[*s.At]])
		}
	}
	views := []View{alone}
	if stopping.Max > 0 {
		views = append(views, stopping)
	}
	if j := h.Result.Joint; j != nil {
		plan := View{Name: "Joint plan", Unit: "MW", Buses: noValues(len(net.Buses)), Note: "What each chosen bus injects in the plan."}
		for _, in := range j.Injections {
			plan.Buses[places[in.Bus]], plan.Max = in.P, max(plan.Max, in.P)
		}
		views = append(views, plan)
	}
	drawing.Views = views
	return drawing
}

// ranking plots the capacities in rising order, by the kind of their limit.
func (h *Hosted) ranking(sorted []feeder.Site) *Chart {
	chart := &Chart{
		Title: "Capacities, least first", X: Axis{Label: "buses", Whole: true},
		Y: Axis{Label: "MW", Log: capacity(sorted[0]) > 0 && capacity(sorted[len(sorted)-1]) > 30*capacity(sorted[0])},
	}
	kinds := [...]feeder.LimitKind{feeder.Vmax, feeder.Rating, feeder.Vmin, feeder.Collapse, feeder.NoSupply}
	for k, name := range [...]string{"Vmax", "rating", "Vmin", "collapse", "no supply"} {
		series := Series{Name: name, Style: Dots, Colour: k + 1}
		for n, s := range sorted {
			if s.Kind == kinds[k] {
				series.X, series.Y = append(series.X, float64(n+1)), append(series.Y, capacity(s))
			}
		}
		if len(series.Y) > 0 {
			chart.Series = append(chart.Series, series)
		}
	}
	return chart
}

// bottlenecks lists the limits that stop the most buses.
func (h *Hosted) bottlenecks() *Table {
	const listed = 10
	var names []string
	stopped := map[string][]feeder.Site{}
	for _, s := range h.Result.Buses {
		name := h.limit(s.Stop)
		if stopped[name] = append(stopped[name], s); len(stopped[name]) == 1 {
			names = append(names, name)
		}
	}
	slices.SortStableFunc(names, func(a, b string) int { return len(stopped[b]) - len(stopped[a]) })
	table := &Table{Header: []string{"limit", "buses", "least MW"}, Caption: "The limits that stop the most buses", Narrow: true}
	for _, name := range names[:min(len(names), listed)] {
		table.Add(name, Count(len(stopped[name])), megawatts(slices.MinFunc(stopped[name], byCapacity).Capacity))
	}
	return table
}

func (h *Hosted) planVoltages() *Chart {
	limits := make(map[int]float64, len(h.Network.Buses))
	for _, b := range h.Network.Buses {
		limits[b.ID] = b.Vmax
	}
	upper, voltages := Series{Name: "Vmax", Style: Guide}, Series{Name: "voltage", Style: Dots, Colour: 1}
	for _, b := range h.Result.Joint.Buses {
		upper.Y, voltages.Y = append(upper.Y, limits[b.ID]), append(voltages.Y, b.Vm)
	}
	return &Chart{
		Title: "Voltages under the plan", X: Axis{Label: "bus, in the order of the file", Whole: true}, Y: Axis{Label: "p.u."},
		Series: []Series{upper, voltages},
	}
}
