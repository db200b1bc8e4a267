package report

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/feeder/unbalanced"
	"github.com/coneflow/coneflow/internal/files/table"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

// PhasedSolved is the optimal power flow, or the schedule, of a three-phase feeder.
type PhasedSolved struct {
	*Phased
	Result    *unbalanced.Result
	TargetGap float64
}

// words has those that it shares with a balanced solve.
func (s *PhasedSolved) words() *Solved {
	return &Solved{Network: s.outline, Result: s.Result.Summary(), TargetGap: s.TargetGap}
}

func (s *PhasedSolved) priceUnit() string { return s.words().priceUnit("MW") }

func (s *PhasedSolved) point() (*unbalanced.Dispatch, string) {
	if r := s.Result; r.AC != nil {
		return &r.AC.Dispatch, "AC point"
	}
	return s.Result.Relaxed, "Relaxed point (the feeder cannot run at it)"
}

// limit returns the words, the unit and the place of a limit.
func (s *PhasedSolved) limit(l unbalanced.Limit, period string) (words, unit string, at Place) {
	_, label, _ := strings.Cut(opf.Limit{Kind: l.Kind, Element: "bus"}.String(), " 0 ")
	switch words, unit = string(l.Element)+" "+l.ID+" "+label, l.Kind.Unit(); l.Element {
	case network.BranchElement:
		words, unit, at = l.ID+" "+label, "A", Place(l.ID)
	case unbalanced.NodeElement, network.BusElement:
		bus, _, _ := strings.Cut(l.ID, ".")
		at = BusPlace(bus)
	default:
	}
	if period != "" {
		words += ", in period " + period
	}
	return words, unit, at
}

// points returns the periods of a dispatch, or its one point as a period with no ID.
func points(d *unbalanced.Dispatch) []unbalanced.Period {
	if d.Point != nil {
		return []unbalanced.Period{{Point: *d.Point}}
	}
	return d.Periods
}

func (s *PhasedSolved) binding(d *unbalanced.Dispatch) *Table {
	table := NewTable("limit", "saves, "+s.hourly(), "for each")
	for _, p := range points(d) {
		for _, b := range p.Binding {
			words, unit, at := s.limit(b.Limit, p.ID)
			if unit == opf.EnergyMax.Unit() {
				unit += ", over all hours"
			}
			table.AddAt(at, words, Digits(b.Price, 4), unit)
		}
	}
	return unlessEmpty(table)
}

// hourly returns the unit of the objective in one hour.
func (s *PhasedSolved) hourly() string {
	return cmp.Or(map[string]string{"$": "$/h", "MWh": "MW"}[s.Result.Unit], s.Result.Unit)
}

// concessions returns sentences about the load that is shed, the overloads and the free power that goes unused, and tables of
// the first two and of the user's constraints.
func (s *PhasedSolved) concessions(d *unbalanced.Dispatch) (text string, tables []*Table) {
	shed := &Table{Header: []string{"node", "shed, MW", "period"}, Verbatim: []int{0, 2}, Caption: "Load shed"}
	over := &Table{Header: []string{"branch", "loading, %", "overload, MVA", "period"}, Verbatim: []int{3}, Caption: "Overloads"}
	worst := ""
	for _, p := range points(d) {
		for _, n := range slices.SortedStableFunc(slices.Values(p.Nodes), func(a, b unbalanced.Node) int { return cmp.Compare(b.Shed, a.Shed) }) {
			if n.Shed > 0 {
				shed.AddAt(BusPlace(n.Bus), nodeName(n), Digits(n.Shed, 4), p.ID)
			}
		}
		for _, b := range slices.SortedStableFunc(slices.Values(p.Branches), func(a, b unbalanced.Branch) int { return cmp.Compare(b.Overload, a.Overload) }) {
			if b.Overload > 0 {
				worst = cmp.Or(worst, b.Name)
				over.AddAt(Place(b.Name), b.Name, Fixed(orNaN(b.Loading), 1), Digits(b.Overload, 4), p.ID)
			}
		}
	}
	tables = []*Table{unlessEmpty(shed), unlessEmpty(over)}
	if p := d.Point; p != nil {
		if p.Shortage != nil {
			text = fmt.Sprintf("It sheds %s MW of load: %s.", Digits(p.Shortage.Shed, 4), p.Shortage.Cause)
		}
		if len(over.Rows) > 0 {
			text = joined(text, "It exceeds "+counted(len(over.Rows), "rating", "ratings")+", most of all that of "+worst+".")
		}
		if c := p.Curtailment; c != nil {
			text = joined(text, curtailment(&opf.Point{Curtailment: &opf.Curtailment{Curtailed: c.Curtailed, Cause: c.Cause}}))
		}
		tables = append(tables, s.words().constraintTable(&opf.Point{Constraints: p.Constraints}, everything))
	}
	return text, slices.DeleteFunc(tables, func(t *Table) bool { return t == nil })
}

func (s *PhasedSolved) blame() *Table {
	table := NewTable("limit", "weight")
	for k, b := range s.Result.Blame {
		words, _, at := s.limit(b.Limit, b.Period)
		if !slices.ContainsFunc(s.Result.Blame[:k], func(o unbalanced.Blame) bool { return o.Element == b.Element && o.ID == b.ID && o.Period == b.Period }) {
			table.AddAt(at, words, Fixed(b.Weight, 3))
		}
	}
	return unlessEmpty(table)
}

// periods sums up each period of a schedule in a row.
func (s *PhasedSolved) periods(p *unbalanced.Dispatch) *Table {
	table := &Table{Header: []string{"period", "hours", "source, MW", "generation, MW", "storage, MW", "stored, MWh", "losses, MW", "least Vm", "most Vm"}, Verbatim: []int{0}}
	d := s.decimals()
	for _, period := range p.Periods {
		var generation, given, stored float64
		voltages := voltageRange(period.Nodes)
		for _, g := range period.Generators[1:] {
			generation += g.Pg
		}
		for _, unit := range period.Storage {
			given, stored = given+unit.Discharge-unit.Charge, stored+unit.Energy
		}
		row := []string{period.ID, fmt.Sprint(period.Hours), Fixed(period.Generators[0].Pg, d), Fixed(generation, d), "", "",
			Digits(period.Loss, 4), Fixed(voltages.low, 4), Fixed(voltages.high, 4)}
		if len(period.Storage) > 0 {
			row[4], row[5] = Fixed(given, d), Fixed(stored, d)
		}
		table.Add(row...)
	}
	return unlessEmpty(table)
}

// Text returns the report for a terminal: one screen, or with all, every limit that binds and all the equipment.
func (s *PhasedSolved) Text(all bool) string {
	r, words := s.Result, s.words()
	var out strings.Builder
	section := func(title string, table *Table, few int) {
		if table == nil {
			return
		}
		if more := len(table.Rows) - few; more > 0 && !all {
			table, title = table.head(few), title+" (and "+Count(more)+" more: --all lists them)"
		}
		table.Indent = "  "
		out.WriteString("\n" + wrap(title) + table.String())
	}
	out.WriteString(Printable(cmp.Or(r.Case, "case")) + ": " + s.size() + "\n" + Printable(fmt.Sprintf("%s (%s)", r.Status, words.method())) + "\n")
	if r.Status != backend.Infeasible {
		out.WriteString("\n" + headline(words.figures()))
	}
	if caveat := joined(words.caveat(), words.target()); caveat != "" {
		out.WriteString("\n" + wrap(caveat))
	}
	section("Limits that the proof rests on", s.blame(), 6)
	if p, title := s.point(); p != nil {
		if section(title, s.periods(p), 48); p.Point != nil {
			section(title, s.overview(NewTable("", ""), &p.State, s.priceUnit()), everything)
			section("Generators", s.generators(&p.State), 12)
		}
		text, tables := s.concessions(p)
		if text != "" {
			out.WriteString("\n" + wrap(text))
		}
		for _, table := range tables {
			section(table.Caption, table, 5)
		}
		if section("Limits that bind", s.binding(p), 3); all && p.Point != nil {
			for _, table := range s.equipment(&p.State, s.priceUnit()) {
				out.WriteString("\n" + table.String())
			}
		}
	}
	return out.String() + "\ntime " + words.timing() + "\n"
}

// Page returns the report as a page.
func (s *PhasedSolved) Page() *Page {
	r, words := s.Result, s.words()
	page := &Page{
		Title: caseTitle(s.file, r.Case), Warnings: r.Warnings,
		Subtitle: fmt.Sprintf("%s · %s (%s) · %s", s.size(), r.Status, words.method(), Seconds(r.Seconds.Total)),
	}
	if page.Verdict, page.Tone = words.finding(); r.Status != backend.Infeasible {
		for _, f := range words.figures() {
			f.Label = capitalised(f.Label)
			page.Figures = append(page.Figures, f)
		}
	}
	page.Verdict = joined(page.Verdict, words.target())
	if table := s.blame(); table != nil {
		drawing, weights := s.newMap(), map[Place]float64{}
		for _, b := range r.Blame {
			_, _, at := s.limit(b.Limit, b.Period)
			weights[at] = max(weights[at], b.Weight)
		}
		drawing.Colour(View{Name: "Weight in the proof", Ramp: Alarm, Max: 1}, weights)
		page.Add("What the proof rests on", "Start with the heaviest limits.", drawing, table)
	}
	p, title := s.point()
	if p == nil {
		return page
	}
	state := &points(p)[0].State
	if p.Point == nil {
		s.addPeriods(page, p)
		worst := slices.MaxFunc(p.Periods, func(a, b unbalanced.Period) int { return cmp.Compare(a.Loss, b.Loss) })
		state, title = &worst.State, title+", in period "+worst.ID+", which has the highest losses"
	}
	s.addState(page, title, state, s.priceUnit())
	if p.Point != nil { // a schedule has listed them, and its limits differ from period to period
		page.Add("Outputs", "", s.generators(state))
	}
	text, tables := s.concessions(p)
	if page.Verdict = joined(page.Verdict, text); len(tables) > 0 {
		page.Add("Soft limits and constraints", "", wide(tables...)...)
	}
	if slices.ContainsFunc(tables, func(t *Table) bool { return t.Caption != "Constraints" }) {
		page.Tone = Bad
	}
	if binding := s.binding(p); binding != nil {
		page.Add("Limits that bind", "", binding)
	}
	page.Add("Equipment", "", wide(s.equipment(state, s.priceUnit())...)...)
	return page
}

func (s *PhasedSolved) addPeriods(page *Page, p *unbalanced.Dispatch) {
	axis, ends := Axis{Label: "period"}, []float64{0}
	for t, period := range p.Periods {
		axis.Names, axis.At, ends = append(axis.Names, period.ID), append(axis.At, ends[t]), append(ends, ends[t]+period.Hours)
	}
	dispatch, stored := &Chart{Title: "Dispatch", X: axis, Y: Axis{Label: "MW"}}, &Chart{Title: "Stored energy, at each period's end", X: axis, Y: Axis{Label: "MWh"}}
	add := func(chart *Chart, name string, style Style, t int, value float64) {
		k := slices.IndexFunc(chart.Series, func(s Series) bool { return s.Name == name })
		if k < 0 {
			k, chart.Series = len(chart.Series), append(chart.Series, Series{Name: name, Style: style, X: ends, Y: make([]float64, len(p.Periods))})
		}
		chart.Series[k].Y[t] += value
	}
	const named = 10 // generators, past which the rest are drawn as one
	for t, period := range p.Periods {
		for _, g := range period.Generators {
			if g.Row > named {
				g.Name = "others"
			}
			add(dispatch, g.Name, Stack, t, g.Pg)
		}
		for _, unit := range period.Storage {
			add(dispatch, "storage", Stack, t, unit.Discharge-unit.Charge)
			add(stored, fmt.Sprint("storage ", unit.Row), Steps, t, unit.Energy)
		}
	}
	if dispatch.Wide = stored.Series == nil; dispatch.Wide {
		page.Add("The schedule", "", dispatch, s.periods(p), s.units(p))
	} else {
		page.Add("The schedule", "", dispatch, stored, s.periods(p), s.units(p))
	}
}

// units lists each generator and storage unit in each period.
func (s *PhasedSolved) units(p *unbalanced.Dispatch) *Table {
	list := &Table{Header: []string{"period", "unit", "bus", "MW", "MVAr", "stored, MWh"}, Verbatim: []int{0, 1, 2}, Caption: "Each unit in each period"}
	d := s.decimals()
	for _, period := range p.Periods {
		for _, g := range period.Generators {
			list.AddAt(BusPlace(g.Bus), period.ID, g.Name, g.Bus, Fixed(g.Pg, d), Fixed(g.Qg, d))
		}
		for _, u := range period.Storage {
			list.AddAt(BusPlace(u.Bus), period.ID, fmt.Sprint("storage ", u.Row), u.Bus, Fixed(u.Discharge-u.Charge, d), Fixed(u.Q, d), Fixed(u.Energy, d))
		}
	}
	return list
}

// WriteCSV writes a row for each period of a schedule's AC point.
func (s *PhasedSolved) WriteCSV(w io.Writer) error {
	if s.Result.AC == nil {
		return ErrNoPoint
	}
	rows := [][]string{{"id", "hours", "load", "loss", "min_vm", "max_vm"}}
	for t, p := range s.Result.AC.Periods {
		voltages, outputs := voltageRange(p.Nodes), make([]unbalanced.Generator, len(s.outline.Generators))
		row := []string{table.Inert(p.ID), exactly(&p.Hours), exactly(&p.Load), exactly(&p.Loss), exactly(&voltages.low), exactly(&voltages.high)}
		add := func(kind string, id int, value float64) {
			if row = append(row, exactly(&value)); t == 0 {
				rows[0] = append(rows[0], fmt.Sprint(kind, ":", id))
			}
		}
		for _, u := range p.Storage {
			add("charge", u.Row, u.Charge)
			add("discharge", u.Row, u.Discharge)
			add("q", u.Row, u.Q)
			add("energy", u.Row, u.Energy)
		}
		for _, g := range p.Generators {
			outputs[g.Row-1] = g
		}
		for k, g := range outputs {
			add("pg", k+1, g.Pg)
			add("qg", k+1, g.Qg)
		}
		rows = append(rows, row)
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// ErrNoPoint is the error of a file that needs an AC point.
var ErrNoPoint = errors.New("it needs an AC point, and there is none")

func voltageRange(nodes []unbalanced.Node) (voltages extremes) {
	for _, n := range nodes {
		if isPhase(n) {
			voltages.add(0, n.Vm)
		}
	}
	return voltages
}
