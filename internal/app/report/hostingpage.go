package report

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/coneflow/coneflow/feeder"
	"github.com/coneflow/coneflow/internal/advice"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/powerflow"
)

// hostingSite is the capacity of a bus of any kind of feeder.
type hostingSite struct {
	id       string
	capacity float64 // MW, or +Inf
	kind     feeder.LimitKind
	limit    string // in words
	at       Place  // of the limit
}

// hostingSites are in the order of rising capacity.
type hostingSites []hostingSite

// Page returns the report as a page.
func (h *Hosted) Page() *Page {
	r := h.Result
	page := &Page{Title: caseTitle(h.File, r.Case), Subtitle: capitalised(h.scope()), Warnings: r.Warnings}
	sorted := slices.SortedStableFunc(slices.Values(r.Buses), byCapacity)
	sites, drawing := make(hostingSites, len(sorted)), NewMap(h.Network)
	for i, s := range sorted {
		sites[i] = hostingSite{strconv.Itoa(s.Bus), capacity(s), s.Kind, h.limit(s.Stop), stopPlace(s.Stop)}
	}
	if broken := sites.describe(page, drawing); broken && r.Scenarios == 0 {
		h.addStart(page, drawing)
	}
	if r.Joint != nil {
		h.addPlan(page, drawing)
	}
	page.Add("Every bus", "Least capacity first.", h.sites(sorted))
	return page
}

func stopPlace(s feeder.Stop) Place {
	switch {
	case s.At == nil:
		return ""
	case s.Kind == feeder.Rating:
		return BranchPlace(*s.At)
	default:
		return BusPlace(*s.At)
	}
}

// describe gives a page its figures, its verdict, the map and what limits the capacities. It reports whether a warning of the
// page says that the feeder is out of its limits as it stands. That warning becomes the verdict.
func (sites hostingSites) describe(page *Page, drawing *Map) (broken bool) {
	full := len(sites.under(math.SmallestNonzeroFloat64))
	page.Figures, page.Verdict = sites.figures(full), "Each capacity is for one bus alone, with nothing added at the others: they do not add up."
	warning := slices.IndexFunc(page.Warnings, func(w string) bool { return strings.Contains(w, "before anything is added") })
	switch {
	case warning >= 0:
		page.Verdict, page.Tone = capitalised(page.Warnings[warning])+".", Bad
		if strings.Contains(page.Warnings[warning], string(advice.AlreadyBroken)) {
			page.Verdict += " With --allow-existing, that limit need only get no worse."
		}
		page.Warnings = slices.Delete(slices.Clone(page.Warnings), warning, warning+1)
	case full > 0:
		page.Verdict, page.Tone = fmt.Sprintf("Bus %s can take nothing (%s). %s", sites[0].id, sites[0].limit, page.Verdict), Bad
	}
	sites.colour(drawing)
	page.Add("The feeder", "", drawing)
	if limited := sites.under(math.Inf(1)); len(limited) > full {
		page.Add("What limits it", "", limited.ranking(), limited.bottlenecks())
	} else if full > 0 {
		page.Add("What limits it", "", limited.bottlenecks())
	}
	return warning >= 0
}

// under returns the sites with less than a capacity.
func (sites hostingSites) under(capacity float64) hostingSites {
	end, _ := slices.BinarySearchFunc(sites, capacity, func(s hostingSite, c float64) int { return cmp.Compare(s.capacity, c) })
	return sites[:end]
}

func (sites hostingSites) figures(full int) []Figure {
	var figures []Figure
	add := func(label string, s hostingSite) {
		figures = append(figures, Figure{label, Digits(s.capacity, 6), "MW", "at bus " + s.id + "; " + s.limit})
	}
	limited := sites.under(math.Inf(1))
	if full > 0 {
		figures = append(figures, Figure{"Can take nothing", Count(full), "of " + counted(len(sites), "bus", "buses"), ""})
	}
	if open := limited[full:]; len(open) > 0 {
		if full > 0 {
			add("Least of the others", open[0])
		} else {
			add("Least capacity", open[0])
		}
		if len(open) > 1 {
			add("Greatest capacity", open[len(open)-1])
		}
	}
	if free := sites[len(limited):]; len(free) > 0 {
		figures = append(figures, Figure{"Without a limit", Count(len(free)), "of " + counted(len(sites), "bus", "buses"), "such as bus " + free[0].id})
	}
	return figures
}

func (sites hostingSites) colour(drawing *Map) {
	limited := sites.under(math.Inf(1))
	if len(limited) == 0 {
		return
	}
	capacities, stopped, most := map[Place]float64{}, map[Place]float64{}, 0.0
	for _, s := range limited {
		capacities[BusPlace(s.id)] = s.capacity
		stopped[s.at]++
		if s.at != "" {
			most = max(most, stopped[s.at])
		}
	}
	// The few buses beside a head can take many times what the others can, and would leave those one colour.
	alone := View{Name: "Capacity", Unit: "MW", Ramp: Diverging, Note: "What each bus can take alone."}
	if low, high := limited[0].capacity, limited[(len(limited)-1)*9/10].capacity; high > 1.5*low {
		alone.Min, alone.Max = low, high
	}
	drawing.Colour(alone, capacities)
	drawing.Colour(View{Name: "Buses stopped", Ramp: Alarm, Max: most, Note: "The number of buses whose capacity this voltage limit or rating sets."}, stopped)
}

// ranking plots the capacities by the kind of their limit.
func (sites hostingSites) ranking() *Chart {
	least := sites[0].capacity
	chart := &Chart{Title: "Capacities, least first", X: Axis{Label: "bus"}, Y: Axis{Label: "MW", Log: least > 0 && sites[len(sites)-1].capacity > 30*least}}
	var kinds []feeder.LimitKind
	for n, s := range sites {
		if !slices.Contains(kinds, s.kind) {
			kinds = append(kinds, s.kind)
			chart.Series = append(chart.Series, Series{Name: capitalised(strings.ReplaceAll(string(s.kind), "_", " ")), Style: Dots})
		}
		series := &chart.Series[slices.Index(kinds, s.kind)]
		series.X, series.Y, series.Places = append(series.X, float64(n+1)), append(series.Y, s.capacity), append(series.Places, BusPlace(s.id))
		chart.X.Names = append(chart.X.Names, s.id)
	}
	return chart
}

// bottlenecks lists the limits: those that stop the most buses first, and among equals, the tightest.
func (sites hostingSites) bottlenecks() *Table {
	var tightest hostingSites // for each limit
	stopped := map[string]int{}
	for _, s := range sites {
		if stopped[s.limit]++; stopped[s.limit] == 1 {
			tightest = append(tightest, s)
		}
	}
	slices.SortStableFunc(tightest, func(a, b hostingSite) int { return stopped[b.limit] - stopped[a.limit] })
	table := &Table{Header: []string{"limit", "buses stopped", "least MW"}, Caption: "The limits that stop the most buses, tightest first", Narrow: true}
	for _, s := range tightest {
		table.AddAt(s.at, s.limit, Count(stopped[s.limit]), Digits(s.capacity, 6))
	}
	return table
}

// addStart shows the voltages of a feeder that breaks a limit with nothing added.
func (h *Hosted) addStart(page *Page, drawing *Map) {
	flow, err := powerflow.Solve(context.Background(), h.Network, powerflow.Options{})
	if err != nil || !flow.Converged {
		return // the verdict says so
	}
	chart, voltages := h.voltages("Voltages with nothing added", flow.Buses), map[Place]float64{}
	spread := 0.0
	for _, b := range flow.Buses {
		voltages[BusPlace(b.ID)], spread = b.Vm, max(spread, math.Abs(b.Vm-1))
	}
	drawing.Colour(View{Name: "Voltage", Unit: "p.u.", Ramp: Diverging, Min: 1 - spread, Max: 1 + spread, Note: "With nothing added."}, voltages)
	last := &page.Sections[len(page.Sections)-1]
	last.Blocks = append(last.Blocks, chart)
}

func (h *Hosted) addPlan(page *Page, drawing *Map) {
	j, injections, most := h.Result.Joint, map[Place]float64{}, 0.0
	for _, f := range h.jointFigures() {
		f.Label = capitalised(f.Label)
		page.Figures = append(page.Figures, f)
	}
	for _, in := range j.Injections {
		injections[BusPlace(in.Bus)], most = in.P, max(most, in.P)
	}
	drawing.Colour(View{Name: "Joint plan", Unit: "MW", Max: most, Note: "What each chosen bus injects in the plan."}, injections)
	page.Add("The joint plan", "It meets "+h.limitAndScenario(j.Stop)+".",
		append(blocks(unlessEmpty(h.plan())), h.voltages("Voltages under the plan", j.Buses))...)
}

func (h *Hosted) voltages(title string, flow []powerflow.Bus) *Chart {
	byID := make(map[int]*network.Bus, len(h.Network.Buses))
	for i := range h.Network.Buses {
		byID[h.Network.Buses[i].ID] = &h.Network.Buses[i]
	}
	buses, voltages := make([]*network.Bus, len(flow)), make([]float64, len(flow))
	for i, b := range flow {
		buses[i], voltages[i] = byID[b.ID], b.Vm
	}
	return voltageChart(title, buses, voltages)
}
