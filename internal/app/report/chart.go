package report

import (
	"cmp"
	"html/template"
	"math"
)

// Chart plots series against two axes. A reader can zoom along X, hide a series, and point at a value to read it. A point
// that is not finite, or not positive on a logarithmic axis, is left out, and breaks a line.
type Chart struct {
	Title  string
	X, Y   Axis
	Series []Series
	Wide   bool // the whole width of the page, instead of half
}

// Axis is one axis of a Chart. It spans the data, and also Min to Max if those differ.
type Axis struct {
	Label    string
	Log      bool
	Whole    bool // ticks are at integers only
	Min, Max float64
	// Names, such as ids or time stamps, stand on the X axis in place of numbers: at 1, 2, 3 and so on, or else at the rising
	// values of At.
	Names []string
	At    []float64
}

// Series is one set of points. One that has a name is in the legend.
type Series struct {
	Name  string
	Style Style
	// A nil X counts from 1. For Steps and Stack, X rises, and may have one more entry than Y: where the last value ends.
	X, Y []float64
	// Colour, from 1 to 12, picks a colour, so that a thing keeps its own from chart to chart. 0 means the series' place.
	Colour int
	// Labels, if not nil, names each point for a reader who points at it. Places does so too, and ties it to the maps.
	Labels []string
	Places []Place
}

// Style is how a Series is drawn.
type Style int

// The styles.
const (
	Line  Style = iota
	Steps       // each value holds until the next X
	Dots
	Guide // a thin grey dashed line, for a limit
	// Stack is Steps filled, on top of the chart's earlier Stack series, which have the same X. Negative values stack
	// downwards from 0.
	Stack
)

type pageAxis struct {
	Label string    `json:"label"`
	Log   bool      `json:"log"`
	Whole bool      `json:"whole"`
	Spans []float64 `json:"spans,omitempty"`
	Names list      `json:"names"`
	At    list      `json:"at"`
}

type pageSeries struct {
	Name   string `json:"name"`
	Style  string `json:"style"`
	Colour int    `json:"colour"`
	X      list   `json:"x"`
	Y      list   `json:"y"`
	Labels list   `json:"labels"`
	Places list   `json:"places"`
}

func (a *Axis) onPage(data *lists) pageAxis {
	axis := pageAxis{Label: Printable(a.Label), Log: a.Log, Whole: a.Whole, Names: textList(data, a.Names), At: data.numbers(a.At)}
	if a.Min < a.Max && max(math.Abs(a.Min), math.Abs(a.Max)) < largestDrawn {
		axis.Spans = []float64{a.Min, a.Max}
	}
	return axis
}

func (c *Chart) render(data *lists) (template.HTML, error) {
	view := struct {
		Title  string       `json:"-"`
		Wide   bool         `json:"-"`
		X      pageAxis     `json:"x"`
		Y      pageAxis     `json:"y"`
		Series []pageSeries `json:"series"`
	}{c.Title, c.Wide, c.X.onPage(data), c.Y.onPage(data), make([]pageSeries, len(c.Series))}
	styles := [...]string{Line: "line", Steps: "steps", Dots: "dots", Guide: "guide", Stack: "stack"}
	for i := range c.Series {
		s := &c.Series[i]
		view.Series[i] = pageSeries{
			Name: Printable(s.Name), Style: styles[s.Style], Colour: cmp.Or(s.Colour, i+1),
			X: data.numbers(s.X), Y: data.numbers(s.Y), Labels: textList(data, s.Labels), Places: textList(data, s.Places),
		}
	}
	return execute("chart", view)
}
