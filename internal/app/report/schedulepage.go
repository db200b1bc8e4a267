package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

// Page returns the report as a page.
func (s *Scheduled) Page() *Page {
	r, w := s.Schedule, s.whole()
	page := &Page{
		Title: caseTitle(w.File, r.Case), Subtitle: fmt.Sprintf("%s · %s (%s) · %s", s.size(), r.Status, w.method(), Seconds(r.Seconds.Total)),
		Warnings: r.Warnings,
	}
	page.Verdict, page.Tone = w.verdict()
	if r.Status != backend.Infeasible && r.Status != backend.Unbounded {
		page.Figures = s.figures()
		for i := range page.Figures {
			page.Figures[i].Label = capitalised(page.Figures[i].Label)
		}
	}
	if tables := blocks(s.blame(everything)); len(tables) > 0 {
		page.Add("What the proof rests on", "Start with the heaviest limits, or with the load at the heaviest buses.", tables...)
	}
	if periods, title := s.periods(); periods != nil {
		s.addPeriods(page, periods, title)
	}
	w.addSteps(page)
	w.addRelaxation(page)
	return page
}

func (s *Scheduled) addPeriods(page *Page, periods []opf.PeriodPoint, title string) {
	penalised, unused := s.concessions(periods)
	if penalised != "" && s.Schedule.AC != nil {
		page.Verdict, page.Tone = joined(page.Verdict, penalised), Bad
	}
	line := newTimeline(periods)
	page.Add(title, unused, s.dispatchChart(line))
	if storage := s.storageTable(periods); storage != nil {
		page.Add("Storage", "A unit earns what it gives less what it takes, at the prices of its bus.", s.energyChart(line), storage)
	}
	prices, voltages := s.rangeCharts(line)
	page.Add("Prices and voltages", "A price is what one more MW of load in that period would add, for each hour.", prices, voltages)
	reach := s.rangesOf(periods)
	page.Add("The network over all periods", "", NewMap(s.Solved.Network, s.views(reach)...))
	page.Add("Periods", "", s.periodTable(periods))
	if binding := s.bindingTable(periods, everything); binding != nil {
		binding.Caption = ""
		page.Add("Binding limits", "What the objective would fall by for each unit by which one limit were eased in every period.", binding)
	}
	page.Add("Equipment", "", wide(s.generatorTable(periods), s.dispatchTable(periods), s.busTable(periods, reach), s.branchTable(periods, reach))...)
}

// timeline is the periods, and the hours from the start at which they begin and at which the last ends.
type timeline struct {
	periods []opf.PeriodPoint
	sums    []periodSums
	edges   []float64
	axis    Axis
}

func newTimeline(periods []opf.PeriodPoint) *timeline {
	l := &timeline{periods: periods, edges: []float64{0}, axis: Axis{Label: "period"}}
	for t := range periods {
		l.edges, l.axis.Names = append(l.edges, l.edges[t]+periods[t].Hours), append(l.axis.Names, periods[t].ID)
		l.sums = append(l.sums, sumsOf(&periods[t]))
	}
	l.axis.At = l.edges[:len(periods)]
	return l
}

// series returns one with a value for each period.
func (l *timeline) series(name string, style Style, value func(t int) float64) Series {
	values := make([]float64, len(l.periods))
	for t := range values {
		values[t] = value(t)
	}
	return Series{Name: name, Style: style, X: l.edges, Y: values}
}

// The most generators that the dispatch tells apart, since a chart has 12 colours, and the most storage units whose prices are drawn.
const (
	drawnGenerators = 7
	drawnStorage    = 4
)

// dispatchChart stacks the generators that give the most energy, the others, the storage and the load that is shed.
func (s *Scheduled) dispatchChart(l *timeline) *Chart {
	net, outputs := s.Solved.Network, s.outputs(l.periods)
	energies, rows := make([]float64, len(outputs)), []int{}
	for k, output := range outputs {
		for t, mw := range output {
			if math.IsNaN(mw) {
				output[t] = 0
			}
			energies[k] += l.periods[t].Hours * math.Abs(output[t])
		}
		if energies[k] > 1e-6*net.BaseMVA*l.edges[len(l.periods)] { // more than a solver's tolerance
			rows = append(rows, k)
		}
	}
	slices.SortStableFunc(rows, func(a, b int) int { return cmp.Compare(energies[b], energies[a]) })
	chart := &Chart{Title: "Dispatch", X: l.axis, Y: Axis{Label: "MW"}, Wide: true}
	stack := func(name string, value func(t int) float64) {
		chart.Series = append(chart.Series, l.series(name, Stack, value))
	}
	named := len(rows)
	if named > drawnGenerators+1 {
		named = drawnGenerators
	}
	for _, k := range rows[:named] {
		stack(elementName(net, network.GeneratorElement, k+1), func(t int) float64 { return outputs[k][t] })
	}
	if rest := rows[named:]; len(rest) > 0 {
		stack(Count(len(rest))+" other generators", func(t int) (sum float64) {
			for _, k := range rest {
				sum += outputs[k][t]
			}
			return sum
		})
	}
	if units := l.periods[0].Storage; len(units) > 2 {
		stack(Count(len(units))+" storage units", func(t int) float64 { return l.sums[t].storage })
	} else {
		for k, u := range units {
			stack(elementName(net, network.StorageElement, u.Row), func(t int) float64 {
				return l.periods[t].Storage[k].Discharge - l.periods[t].Storage[k].Charge
			})
		}
	}
	if slices.ContainsFunc(l.sums, func(p periodSums) bool { return p.shed > 0 }) {
		stack("load shed", func(t int) float64 { return l.sums[t].shed })
	}
	chart.Series = append(chart.Series, l.series("load", Steps, func(t int) float64 { return l.periods[t].Load }))
	return chart
}

// energyChart plots what each storage unit holds, from the start to the end.
func (s *Scheduled) energyChart(l *timeline) *Chart {
	net, units := s.Solved.Network, l.periods[0].Storage
	chart, labels := &Chart{Title: "Energy held", X: l.axis, Y: Axis{Label: "MWh"}, Wide: true}, []string{"at the start"}
	for _, id := range l.axis.Names {
		labels = append(labels, "after "+id)
	}
	for k, u := range units {
		energies := []float64{net.Storage[u.Row-1].Initial}
		for t := range l.periods {
			energies = append(energies, l.periods[t].Storage[k].Energy)
		}
		chart.Y.Max = max(chart.Y.Max, net.Storage[u.Row-1].Energy)
		chart.Series = append(chart.Series, Series{Name: elementName(net, network.StorageElement, u.Row), X: l.edges, Y: energies, Labels: labels})
	}
	return chart
}

// rangeCharts plots the highest and the lowest price, with those at the first storage units, and likewise the voltages.
func (s *Scheduled) rangeCharts(l *timeline) (prices, voltages *Chart) {
	chart := func(title, unit string, of func(*periodSums) *extremes) *Chart {
		return &Chart{Title: title, X: l.axis, Y: Axis{Label: unit}, Series: []Series{
			l.series("highest", Steps, func(t int) float64 { _, high := of(&l.sums[t]).span(); return high }),
			l.series("lowest", Steps, func(t int) float64 { low, _ := of(&l.sums[t]).span(); return low }),
		}}
	}
	prices = chart("Prices", s.whole().priceUnit("MW"), func(p *periodSums) *extremes { return &p.prices })
	for _, u := range l.periods[0].Storage[:min(len(l.periods[0].Storage), drawnStorage)] {
		prices.Series = append(prices.Series,
			l.series(fmt.Sprintf("at storage %d (bus %d)", u.Row, u.Bus), Steps, func(t int) float64 { return priceAt(&l.periods[t], u.Bus) }))
	}
	return prices, chart("Voltages", "p.u.", func(p *periodSums) *extremes { return &p.voltages })
}
