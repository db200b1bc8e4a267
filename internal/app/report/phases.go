package report

// This file describes the state of a three-phase feeder, for every study of one.

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/coneflow/coneflow/feeder/unbalanced"
	"github.com/coneflow/coneflow/internal/graph"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/multiphase"
)

// Phased is a three-phase feeder as a report needs it.
type Phased struct {
	file    string
	net     *multiphase.Network
	outline *network.Network
	busAt   map[string]int
}

// NewPhased returns that of a case, which was read from a file.
func NewPhased(c *unbalanced.Case, file string) *Phased {
	return PhasedOf(c.Network(), c.Outline(), file)
}

// Networks returns the feeder and its outline.
func (p *Phased) Networks() (*multiphase.Network, *network.Network) { return p.net, p.outline }

// PhasedOf is NewPhased for what Networks returned.
func PhasedOf(net *multiphase.Network, outline *network.Network, file string) *Phased {
	p := &Phased{file: file, net: net, outline: outline, busAt: map[string]int{}}
	for i, bus := range p.net.Buses {
		p.busAt[bus.Name] = i
	}
	return p
}

func (p *Phased) size() string {
	return counted(len(p.net.Buses), "bus", "buses") + ", " + counted(len(p.net.Nodes), "node", "nodes") + ", " +
		counted(len(p.outline.Generators), "generator", "generators")
}

func (p *Phased) head() int { return p.net.Nodes[p.net.Source.Nodes[0]].Bus }

// link is a line or a transformer between two buses.
type link struct {
	Name     string
	From, To int
	Length   float64 // km
	Phases   int
}

// links returns those of the feeder. A transformer has one to each winding after its first.
func (p *Phased) links() []link {
	var links []link
	add := func(name string, from, to []int, length float64, phases int) {
		a, b := slices.Max(from), slices.Max(to)
		if a == multiphase.Ground || b == multiphase.Ground || p.net.Nodes[a].Bus == p.net.Nodes[b].Bus {
			return
		}
		if l := (link{name, p.net.Nodes[a].Bus, p.net.Nodes[b].Bus, length, phases}); len(links) == 0 || links[len(links)-1] != l {
			links = append(links, l)
		}
	}
	for _, l := range p.net.Lines {
		add(l.Name, l.From, l.To, l.Length, len(l.From))
	}
	for _, t := range p.net.Transformers {
		for _, w := range t.Windings[1:] {
			add(t.Name, t.Windings[0].Nodes, w.Nodes, 0, len(w.Coils))
		}
	}
	for _, c := range p.net.Capacitors {
		add(c.Name, c.From, c.To, 0, len(c.From))
	}
	return links
}

// Shape counts the branches and the islands. Branches side by side, and a transformer's several windings, are no loop.
func (p *Phased) Shape() (branches, islands int, radial bool) {
	sets, names, pairs := graph.NewSets(len(p.net.Buses)), map[string]bool{}, map[[2]int]bool{}
	islands, radial = len(p.net.Buses), true
	for _, l := range p.links() {
		pair := [2]int{min(l.From, l.To), max(l.From, l.To)}
		if sets.Join(l.From, l.To) {
			islands--
		} else if !pairs[pair] {
			radial = false
		}
		names[l.Name], pairs[pair] = true, true
	}
	return len(names), islands, radial
}

func (p *Phased) newMap() *Map {
	m := &Map{}
	for i, bus := range p.outline.Buses {
		m.Nodes = append(m.Nodes, Node{ID: bus.Name, Position: bus.Position, Root: i == p.head(), Note: Digits(bus.BaseKV, 3) + " kV"})
	}
	for _, g := range p.outline.Generators {
		if at := slices.IndexFunc(p.outline.Buses, func(bus network.Bus) bool { return bus.ID == g.Bus }); g.InService {
			m.Nodes[at].Source = true
		}
	}
	for _, l := range p.links() {
		m.Edges = append(m.Edges, Edge{Place: Place(l.Name), From: l.From, To: l.To, Note: counted(l.Phases, "phase", "phases")})
	}
	return m
}

// distances returns how far each bus is from the source: in km, or in branches if most lines have no length with a unit.
func (p *Phased) distances() (distances []float64, unit string) {
	links, measured := p.links(), 0
	var ends []int32
	for _, l := range links {
		if ends = append(ends, int32(l.From), int32(l.To)); l.Length > 0 {
			measured++
		}
	}
	if unit = "km"; 3*measured < len(p.net.Lines) || measured == 0 {
		unit = "branches"
	}
	incident, queue := graph.Group(ends, len(p.net.Buses)), []int32{int32(p.head())}
	distances = noValues(len(p.net.Buses))
	for distances[queue[0]] = 0; len(queue) > 0; queue = queue[1:] {
		for _, end := range incident.Of(int(queue[0])) {
			if next := ends[end^1]; math.IsNaN(distances[next]) {
				if distances[next], queue = distances[queue[0]]+links[end/2].Length, append(queue, next); unit != "km" {
					distances[next] = distances[queue[0]] + 1
				}
			}
		}
	}
	return distances, unit
}

// isPhase reports whether a node is a live phase, and no neutral.
func isPhase(n unbalanced.Node) bool { return n.Phase <= 3 && n.Vm > 0 }

func nodeName(n unbalanced.Node) string { return n.Bus + "." + strconv.Itoa(n.Phase) }

// profile plots each phase's voltages against the distance from the source.
func (p *Phased) profile(title string, nodes []unbalanced.Node) *Chart {
	distances, unit := p.distances()
	chart := &Chart{Title: title, X: Axis{Label: "distance from the source, " + unit}, Y: Axis{Label: "p.u."}, Series: make([]Series, 3), Wide: true}
	farthest, lowest, highest := 0.0, math.Inf(1), 0.0
	for _, n := range nodes {
		if x := distances[p.busAt[n.Bus]]; isPhase(n) && !math.IsNaN(x) {
			s := &chart.Series[n.Phase-1]
			s.Name, s.Style, s.Colour = "Phase "+strconv.Itoa(n.Phase), Dots, n.Phase
			s.X, s.Y, s.Places = append(s.X, x), append(s.Y, n.Vm), append(s.Places, BusPlace(n.Bus))
			farthest, lowest, highest = max(farthest, x), min(lowest, n.Vm), max(highest, n.Vm)
		}
	}
	chart.Series = slices.DeleteFunc(chart.Series, func(s Series) bool { return s.X == nil })
	const near = 0.06 // a limit further from every voltage would flatten the picture
	last := p.outline.Buses[len(p.outline.Buses)-1]
	for _, limit := range []float64{last.Vmin, last.Vmax} {
		if lowest-near < limit && limit < highest+near {
			chart.Series = append(chart.Series, Series{Style: Guide, X: []float64{0, farthest}, Y: []float64{limit, limit}})
		}
	}
	return chart
}

// colour adds the views of a state.
func (p *Phased) colour(drawing *Map, s *unbalanced.State, priceUnit string) {
	worst, prices, spread := map[Place]float64{}, map[Place]float64{}, 0.0
	byPhase := [3]map[Place]float64{{}, {}, {}}
	for _, n := range s.Nodes {
		if at := BusPlace(n.Bus); isPhase(n) {
			if old, has := worst[at]; !has || math.Abs(n.Vm-1) > math.Abs(old-1) {
				worst[at] = n.Vm
			}
			if old, has := prices[at]; n.PriceP != nil && (!has || *n.PriceP > old) {
				prices[at] = *n.PriceP
			}
			byPhase[n.Phase-1][at], spread = n.Vm, max(spread, math.Abs(n.Vm-1))
		}
	}
	voltage := View{Name: "Voltage", Unit: "p.u.", Ramp: Diverging, Min: 1 - spread, Max: 1 + spread, Note: "Of the phase that is furthest from 1 p.u."}
	drawing.Colour(voltage, worst)
	for k, values := range byPhase {
		voltage.Name, voltage.Note = "Phase "+strconv.Itoa(k+1), "The voltage from that phase to ground."
		drawing.Colour(voltage, values)
	}
	drawing.Colour(View{Name: "Price", Unit: priceUnit, Note: "Of more real load, on the dearest phase."}, prices)
	loadings, currents := map[Place]float64{}, map[Place]float64{}
	for _, b := range s.Branches {
		if currents[Place(b.Name)] = math.Hypot(b.Pf, b.Qf); b.Loading != nil {
			loadings[Place(b.Name)] = *b.Loading
		}
	}
	drawing.Colour(View{Name: "Loading", Unit: "%", Ramp: Alarm, Max: 100, Note: "The current of the fullest conductor, over its rating."}, loadings)
	drawing.Colour(View{Name: "Flow", Unit: "MVA", Ramp: Alarm, Note: "Over all phases."}, currents)
}

// span words the least and the greatest of a value over the phases, or returns "" if none has it.
func span(nodes []unbalanced.Node, value func(unbalanced.Node) *float64, decimals int, unit string) string {
	var found extremes
	for k, n := range nodes {
		if v := value(n); v != nil && isPhase(n) {
			found.add(k, *v)
		}
	}
	if !found.found {
		return ""
	}
	return fmt.Sprintf("%s (node %s) to %s %s (node %s)", Fixed(found.low, decimals), nodeName(nodes[found.lowAt]),
		Fixed(found.high, decimals), unit, nodeName(nodes[found.highAt]))
}

func (p *Phased) decimals() int {
	load := 0.0
	for _, bus := range p.outline.Buses {
		load += math.Abs(bus.Pd)
	}
	return powerDecimals(load)
}

// overview sums up a state in a few rows.
func (p *Phased) overview(table *Table, s *unbalanced.State, priceUnit string) *Table {
	table.Prose = true
	power := func(g unbalanced.Generator) string {
		return Fixed(g.Pg, p.decimals()) + " MW, " + Fixed(g.Qg, p.decimals()) + " MVAr"
	}
	table.Add("source", power(s.Generators[0]))
	var others unbalanced.Generator
	for _, g := range s.Generators[1:] {
		others.Pg, others.Qg = others.Pg+g.Pg, others.Qg+g.Qg
	}
	if len(s.Generators) > 1 {
		table.Add("generation", power(others))
	}
	table.Add("losses", Digits(s.Loss, 5)+" MW")
	table.Add("voltages", span(s.Nodes, func(n unbalanced.Node) *float64 { return &n.Vm }, 4, "p.u."))
	if prices := span(s.Nodes, func(n unbalanced.Node) *float64 { return n.PriceP }, 4, priceUnit); prices != "" {
		table.Add("prices", prices)
	}
	var loadings extremes
	for k, b := range s.Branches {
		if b.Loading != nil {
			loadings.add(k, *b.Loading)
		}
	}
	if loadings.found {
		table.Add("loading", fmt.Sprintf("up to %s%%, on %s", Fixed(loadings.high, 1), s.Branches[loadings.highAt].Name))
	}
	var taps, off []string
	for _, t := range s.Taps {
		taps = append(taps, strings.TrimPrefix(t.Transformer, "transformer.")+" "+strconv.FormatFloat(t.Ratio, 'g', 6, 64))
	}
	for _, c := range s.Capacitors {
		if !c.On {
			off = append(off, strings.TrimPrefix(c.Name, "capacitor."))
		}
	}
	if len(taps) > 0 {
		table.Add("taps", few(taps))
	}
	if len(off) > 0 {
		table.Add("capacitors off", few(off))
	}
	return table
}

func few(names []string) string {
	const most = 4
	if len(names) > most {
		return strings.Join(names[:most], ", ") + " and " + Count(len(names)-most) + " more"
	}
	return strings.Join(names, ", ")
}

func (p *Phased) generators(s *unbalanced.State) *Table {
	table := &Table{Header: []string{"generator", "name", "bus", "MW", "MVAr", "note"}, Verbatim: []int{1, 2}, Caption: "Generators"}
	for _, g := range s.Generators {
		note := ""
		if unit := &p.outline.Generators[g.Row-1]; unit.Smax > 0 && unit.Pmax-g.Pg > 1e-4*unit.Smax {
			note = "curtailed by " + Fixed(unit.Pmax-g.Pg, p.decimals()) + " MW"
		}
		table.AddAt(BusPlace(g.Bus), strconv.Itoa(g.Row), g.Name, g.Bus, Fixed(g.Pg, p.decimals()), Fixed(g.Qg, p.decimals()), note)
	}
	return table
}

// equipment lists all of a state but its generators.
func (p *Phased) equipment(s *unbalanced.State, priceUnit string) []*Table {
	optional := func(v *float64, decimals int) string {
		if v == nil {
			return ""
		}
		return Fixed(*v, decimals)
	}
	nodes := &Table{Header: []string{"bus", "phase", "Vm, p.u.", "Va, degrees", "price, " + priceUnit, "price of Q"}, Verbatim: []int{0}, Caption: "Nodes"}
	for _, n := range s.Nodes {
		nodes.AddAt(BusPlace(n.Bus), n.Bus, strconv.Itoa(n.Phase), Fixed(n.Vm, 5), Fixed(n.Va, 3), optional(n.PriceP, 4), optional(n.PriceQ, 4))
	}
	branches := &Table{Header: []string{"branch", "row", "from", "to", "MW", "MVAr", "loss, kW", "current, A", "loading, %"}, Verbatim: []int{2, 3}, Caption: "Branches"}
	d := p.decimals()
	for _, b := range s.Branches {
		branches.AddAt(Place(b.Name), b.Name, strconv.Itoa(b.Row), b.From, b.To, Fixed(b.Pf, d), Fixed(b.Qf, d), Fixed(1000*(b.Pf+b.Pt), 3), Fixed(b.Current, 1), optional(b.Loading, 1))
	}
	controls := &Table{Header: []string{"control", "setting"}, Caption: "Taps and capacitors", Prose: true}
	for _, t := range s.Taps {
		controls.AddAt(Place(t.Transformer), t.Transformer+", winding "+strconv.Itoa(t.Winding), Fixed(t.Ratio, 5))
	}
	for _, c := range s.Capacitors {
		controls.Add(c.Name, map[bool]string{true: "on", false: "off"}[c.On])
	}
	return slices.DeleteFunc([]*Table{nodes, branches, controls}, func(t *Table) bool { return len(t.Rows) == 0 })
}

// addState draws a state on a page.
func (p *Phased) addState(page *Page, title string, s *unbalanced.State, priceUnit string) {
	drawing := p.newMap()
	p.colour(drawing, s, priceUnit)
	page.Add(title, "", drawing)
	page.Add("Voltages and flows", "", p.overview(NewTable("", ""), s, priceUnit), p.profile("Voltage profile", s.Nodes))
}

// PhasedFlow is the power flow of a three-phase feeder.
type PhasedFlow struct {
	*Phased
	Result *unbalanced.Flow
}

func (f *PhasedFlow) outcome() string {
	switch r := f.Result; {
	case r.Converged:
		return "converged (" + counted(r.Iterations, "iteration", "iterations") + ")"
	case len(r.Nodes) > 0:
		return "did not settle"
	default:
		return "did not converge"
	}
}

// Text returns the report for a terminal, with every node and branch if all is set.
func (f *PhasedFlow) Text(all bool) string {
	r, summary := f.Result, NewTable("", "")
	summary.Add("case", cmp.Or(r.Case, "case")+": "+f.size())
	summary.Add("power flow", f.outcome())
	if len(r.Nodes) == 0 {
		return summary.String()
	}
	if r.Mismatch != nil {
		summary.Add("worst mismatch", Digits(*r.Mismatch, 3)+" MVA")
	}
	verdict, _ := f.verdict()
	parts := []string{f.overview(summary, &r.State, "").String(), wrap(verdict)}
	if all {
		for _, table := range append(f.equipment(&r.State, ""), f.generators(&r.State)) {
			parts = append(parts, table.String())
		}
	}
	return strings.Join(parts, "\n")
}

// verdict counts what is outside the case's limits.
func (f *PhasedFlow) verdict() (string, Tone) {
	nodes, branches, limits := 0, 0, &f.outline.Buses[0]
	for _, n := range f.Result.Nodes {
		if isPhase(n) && f.busAt[n.Bus] != f.head() && (n.Vm < limits.Vmin || n.Vm > limits.Vmax) {
			nodes++
		}
	}
	for _, b := range f.Result.Branches {
		if b.Loading != nil && *b.Loading > 100 {
			branches++
		}
	}
	band := fmt.Sprintf("%g to %g p.u.", limits.Vmin, limits.Vmax)
	if nodes+branches == 0 {
		return "Every phase is within " + band + ", and no branch is above its rating.", Good
	}
	return counted(nodes, "node is", "nodes are") + " outside " + band + ", and " + counted(branches, "branch is above its", "branches are above their") + " rating.", Bad
}

// Page returns the report as a page.
func (f *PhasedFlow) Page() *Page {
	r := f.Result
	page := &Page{Title: caseTitle(f.file, r.Case), Subtitle: f.size() + " · power flow " + f.outcome(), Warnings: r.Warnings}
	if page.Verdict, page.Tone = "The power flow "+f.outcome()+".", Bad; r.Converged {
		page.Verdict, page.Tone = f.verdict()
	}
	if len(r.Nodes) > 0 {
		page.Figures = []Figure{{Label: "Source", Value: Digits(r.Generators[0].Pg, 5), Unit: "MW"}, {Label: "Losses", Value: Digits(r.Loss, 5), Unit: "MW"}}
		f.addState(page, "The feeder", &r.State, "")
		page.Add("Equipment", "", wide(append(f.equipment(&r.State, ""), f.generators(&r.State))...)...)
	}
	return page
}
