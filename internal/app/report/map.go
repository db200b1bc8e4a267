package report

import (
	"cmp"
	"fmt"
	"html"
	"html/template"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/coneflow/coneflow/internal/graph/layout"
	"github.com/coneflow/coneflow/network"
)

// Map draws the part of a network that is in service, with a button for each of its views.
type Map struct {
	Network *network.Network
	Views   []View
	// BusNotes, if not nil, holds more text for the tooltip of each of Network.Buses.
	BusNotes []string
}

const (
	pageWidth  = 1100 // of a map on the screen, in pixels
	pageHeight = 720  // at most
	fineness   = 20   // whole coordinates to a pixel, which leaves room to zoom
	// Above these numbers of buses there are no labels, no outlines and no tooltips.
	maxLabelled = 150
	maxOutlined = 3000
	maxDetailed = 30_000
)

// drawing is a Map being written as SVG. Each element has one class for each view, such as v2s7 for shade 7 of view 2.
type drawing struct {
	*Map
	strings.Builder
	scales          []scale
	buses, branches []int       // those in service, by place in the network
	node            map[int]int // by bus number, the place in buses
	x, y            []int       // by node
	width, height   int
	dot             float64 // the size of a bus, in pixels
	elbows          bool
}

func (m *Map) render() (template.HTML, error) {
	d := &drawing{Map: m, node: make(map[int]int, len(m.Network.Buses))}
	for i := range m.Views {
		d.scales = append(d.scales, m.Views[i].scale())
	}
	d.place()
	d.open()
	d.drawBranches()
	d.drawBuses()
	d.WriteString(`<path class="found"/></svg>`)
	return execute("map", struct {
		Views []scale
		SVG   template.HTML
	}{d.scales, template.HTML(d.String())}) //nolint:gosec // tooltip escapes the only text in it
}

func (d *drawing) printf(format string, args ...any) { _, _ = fmt.Fprintf(d, format, args...) }

func (d *drawing) ends(from, to int, inService bool) (edge [2]int, live bool) {
	a, hasFrom := d.node[from]
	b, hasTo := d.node[to]
	return [2]int{a, b}, inService && hasFrom && hasTo
}

func (d *drawing) place() {
	var roots []int
	var edges [][2]int
	for i := range d.Network.Buses {
		bus := &d.Network.Buses[i]
		if bus.Type == network.Reference {
			roots = append(roots, len(d.buses))
		}
		if bus.Type != network.Isolated {
			d.node[bus.ID], d.buses = len(d.buses), append(d.buses, i)
		}
	}
	for i := range d.Network.Branches {
		b := &d.Network.Branches[i]
		if edge, live := d.ends(b.From, b.To, b.InService); live {
			edges, d.branches = append(edges, edge), append(d.branches, i)
		}
	}
	placed := layout.Place(len(d.buses), edges, roots, float64(pageWidth)/pageHeight)

	// One direction may be stretched a little beyond the other, to fill the frame.
	const margin, longestEdge, stretch = 30, 90, 1.5
	across, down := min((pageWidth-2*margin)/placed.Size.X, longestEdge), min((pageHeight-2*margin)/placed.Size.Y, longestEdge)
	across, down = min(across, stretch*down), min(down, stretch*across)
	left := (pageWidth - across*placed.Size.X) / 2
	for _, p := range placed.Nodes {
		d.x, d.y = append(d.x, int(fineness*(left+across*p.X))), append(d.y, int(fineness*(margin+down*p.Y)))
	}
	d.width, d.height, d.elbows = fineness*pageWidth, int(fineness*(2*margin+down*placed.Size.Y)), placed.Elbows
	d.dot = min(max(0.36*math.Sqrt(across*down), 2.4), 15)
}

// open writes the svg tag and the colours of the views.
func (d *drawing) open() {
	var plain []string // the views that do not colour buses
	for v := range d.Views {
		if d.Views[v].Buses == nil {
			plain = append(plain, strconv.Itoa(v))
		}
	}
	class := "view0"
	if slices.Contains(plain, "0") {
		class += " plain"
	}
	d.printf(`<svg class="%s" data-plain="%s" viewBox="0 0 %d %d" style="--size:%.1f;--type:%d" role="img" aria-label="The network"><style>`,
		class, strings.Join(plain, " "), d.width, d.height, d.dot, 11*fineness)
	d.WriteString(".plain .buses{--w:.5}")
	for v := range d.Views {
		for shade, colour := range d.scales[v].Colours {
			weight := 1.0
			if d.Views[v].Ramp == Alarm && d.Views[v].Buses == nil {
				weight += float64(shade*shade) / 64 * max(1.6, 14/d.dot)
			}
			d.printf(".view%d .v%ds%d{--c:%s;--w:%.2f}", v, v, shade, colour, weight)
		}
	}
	d.WriteString("</style>")
}

// describe returns the classes of the bus or branch at a place in the network, and its values in words.
func (d *drawing) describe(place int, values func(*View) []float64) (classes, words string) {
	for v := range d.Views {
		view := &d.Views[v]
		if all := values(view); all != nil && !math.IsNaN(all[place]) {
			classes += fmt.Sprintf(" v%ds%d", v, d.scales[v].shade(all[place]))
			words += "\n" + view.Name + ": " + Digits(all[place], 4) + " " + view.Unit
		}
	}
	return strings.TrimSpace(classes), words
}

// tooltip ends a path.
func (d *drawing) tooltip(text string) {
	if len(d.buses) > maxDetailed {
		d.WriteString("/>")
		return
	}
	d.printf("><title>%s</title></path>\n", html.EscapeString(text))
}

func (d *drawing) line(edge [2]int) string {
	a, b := edge[0], edge[1]
	if d.x[a] > d.x[b] {
		a, b = b, a
	}
	if d.elbows {
		return fmt.Sprintf("M%d %dV%dH%d", d.x[a], d.y[a], d.y[b], d.x[b])
	}
	return fmt.Sprintf("M%d %dl%d %d", d.x[a], d.y[a], d.x[b]-d.x[a], d.y[b]-d.y[a])
}

func (d *drawing) drawBranches() {
	// The branches that some view marks out go last, so that no parallel branch hides them.
	highest := make([]int, len(d.Network.Branches))
	for v := range d.Views {
		for i, value := range d.Views[v].Branches {
			if !math.IsNaN(value) {
				highest[i] = max(highest[i], d.scales[v].shade(value))
			}
		}
	}
	slices.SortStableFunc(d.branches, func(a, b int) int { return cmp.Compare(highest[a], highest[b]) })
	d.WriteString(`<g class="branches">`)
	for _, i := range d.branches {
		b := &d.Network.Branches[i]
		edge, _ := d.ends(b.From, b.To, true)
		classes, words := d.describe(i, func(v *View) []float64 { return v.Branches })
		d.printf(`<path class="%s" d="%s"`, classes, d.line(edge))
		d.tooltip(fmt.Sprintf("Branch %d, %d to %d%s", i+1, b.From, b.To, words))
	}
	for i := range d.Network.DCLines {
		line := &d.Network.DCLines[i]
		if edge, live := d.ends(line.From, line.To, line.InService); live {
			d.printf(`<path class="dc" d="%s"`, d.line(edge))
			d.tooltip(fmt.Sprintf("DC line %d, %d to %d", i+1, line.From, line.To))
		}
	}
	d.WriteString("</g>")
}

func (d *drawing) drawBuses() {
	shape := make([]string, len(d.buses))
	for i := range d.Network.Generators {
		g := &d.Network.Generators[i]
		if node, live := d.node[g.Bus]; live && g.InService {
			shape[node] = "source "
		}
	}
	if len(d.buses) <= maxOutlined {
		d.WriteString(`<g class="rims">`)
		for node := range d.buses {
			d.printf(`<path class="%s" d="M%d %dh.1"/>`, shape[node], d.x[node], d.y[node])
		}
		d.WriteString("</g>")
	}
	d.WriteString(`<g class="buses">`)
	for node, i := range d.buses {
		bus := &d.Network.Buses[i]
		classes, words := d.describe(i, func(v *View) []float64 { return v.Buses })
		if d.BusNotes != nil && d.BusNotes[i] != "" {
			words += "\n" + Printable(d.BusNotes[i])
		}
		d.printf(`<path data-bus="%d" class="%s%s" d="M%d %dh.1"`, bus.ID, shape[node], classes, d.x[node], d.y[node])
		d.tooltip(strings.TrimSpace(fmt.Sprintf("Bus %d %.80s", bus.ID, Printable(bus.Name))) + words)
	}
	d.WriteString(`</g><g class="labels">`)
	if len(d.buses) <= maxLabelled {
		offset := (d.dot/2 + 1.5) / 11
		for node, i := range d.buses {
			d.printf(`<text x="%d" y="%d" dx="%.2fem" dy="%.2fem">%d</text>`, d.x[node], d.y[node], 0.6*offset, -offset-0.1, d.Network.Buses[i].ID)
		}
	}
	d.WriteString("</g>")
}
