package report

import (
	"fmt"
	"html/template"
	"image/color"
	"math"
	"strings"

	"github.com/coneflow/coneflow/internal/num/arith"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Chart plots series against two axes. Points that are not finite, or not positive on a logarithmic axis, are left out,
// and so are those too close to others to be seen: a chart of a million points stays small.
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
}

// Series is one set of points. One that has a name is in the legend.
type Series struct {
	Name  string
	Style Style
	X, Y  []float64 // a nil X counts from 1
	// Colour, from 1, picks a colour, so that a thing keeps its own from chart to chart. 0 means the series' place.
	Colour int
}

// Style is how a Series is drawn.
type Style int

// The styles.
const (
	Line  Style = iota
	Steps       // each value holds until the next X
	Dots
	Guide // a thin grey dashed line, for a limit
)

var (
	seriesColours = []color.RGBA{
		{0x1f, 0x63, 0xb5, 0xff}, {0xe0, 0x7b, 0x18, 0xff}, {0x1b, 0x94, 0x6b, 0xff}, {0xc0, 0x39, 0x4b, 0xff},
		{0x7d, 0x55, 0xb8, 0xff}, {0x3f, 0xb0, 0xd4, 0xff}, {0x8a, 0x63, 0x3d, 0xff}, {0xd6, 0x6f, 0xb0, 0xff},
	}
	softInk   = color.RGBA{0x5d, 0x68, 0x77, 0xff}
	guideInk  = color.RGBA{0x9a, 0xa3, 0xaf, 0xff}
	faintLine = color.RGBA{0xe9, 0xec, 0xf0, 0xff}
)

func hex(c color.RGBA) string { return fmt.Sprintf("#%02x%02x%02x", c.R, c.G, c.B) }

type legendEntry struct{ Name, Colour string }

func (c *Chart) render() (template.HTML, error) {
	view := struct {
		*Chart
		Legend []legendEntry
		SVG    template.HTML
	}{Chart: c}
	p := plot.New()
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = faintLine, faintLine
	p.Add(grid)
	points := make([]plotter.XYs, len(c.Series))
	for i := range c.Series {
		points[i] = c.drawable(&c.Series[i])
	}
	if !c.X.apply(&p.X, points, func(p plotter.XY) float64 { return p.X }) ||
		!c.Y.apply(&p.Y, points, func(p plotter.XY) float64 { return p.Y }) {
		return execute("chart", view)
	}
	for i := range c.Series {
		series := &c.Series[i]
		colour := series.colour(i)
		if series.Name != "" {
			view.Legend = append(view.Legend, legendEntry{series.Name, hex(colour)})
		}
		if len(points[i]) > 0 {
			p.Add(series.plotter(thin(points[i], series.Style, p), colour))
		}
	}
	var err error
	if view.SVG, err = inlineSVG(p, c.Wide); err != nil {
		return "", err
	}
	return execute("chart", view)
}

func (c *Chart) drawable(s *Series) plotter.XYs {
	points := make(plotter.XYs, 0, len(s.Y))
	for i, y := range s.Y {
		x := float64(i + 1)
		if s.X != nil {
			x = s.X[i]
		}
		if c.X.holds(x) && c.Y.holds(y) {
			points = append(points, plotter.XY{X: x, Y: y})
		}
	}
	return points
}

func (s *Series) colour(place int) color.RGBA {
	switch {
	case s.Style == Guide:
		return guideInk
	case s.Colour > 0:
		place = s.Colour - 1
	}
	return seriesColours[place%len(seriesColours)]
}

func (s *Series) plotter(points plotter.XYs, colour color.RGBA) plot.Plotter {
	if s.Style == Dots || len(points) == 1 {
		radius := min(max(25/math.Sqrt(float64(len(points))), 1), 2.6)
		return &plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: colour, Radius: vg.Length(radius), Shape: draw.CircleGlyph{}}}
	}
	line := &plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: colour, Width: 1.5}}
	if s.Style == Steps {
		line.StepStyle = plotter.PostStep
	}
	if s.Style == Guide {
		line.Width, line.Dashes = 0.9, []vg.Length{3, 2}
	}
	return line
}

// thin keeps one dot in each small cell of the plot, and of a line the first, lowest, highest and last points of each
// run within one narrow column.
func thin(points plotter.XYs, style Style, p *plot.Plot) plotter.XYs {
	const enough = 1000
	if len(points) <= enough {
		return points
	}
	var kept plotter.XYs
	if style == Dots {
		taken := map[[2]int]bool{}
		for _, point := range points {
			if cell := [2]int{int(150 * p.X.Norm(point.X)), int(80 * p.Y.Norm(point.Y))}; !taken[cell] {
				taken[cell], kept = true, append(kept, point)
			}
		}
		return kept
	}
	column := func(i int) int { return int(enough * p.X.Norm(points[i].X)) }
	for first := 0; first < len(points); {
		low, high, end := first, first, first
		for ; end < len(points) && column(end) == column(first); end++ {
			if points[end].Y < points[low].Y {
				low = end
			} else if points[end].Y > points[high].Y {
				high = end
			}
		}
		kept = append(kept, points[first], points[min(low, high)], points[max(low, high)], points[end-1])
		first = end
	}
	return kept
}

func inlineSVG(p *plot.Plot, wide bool) (template.HTML, error) {
	width, height := font.Length(400), font.Length(235)
	if wide {
		width = 825
	}
	canvas := vgsvg.New(width, height)
	p.Draw(draw.Crop(draw.New(canvas), 1, -6, 3, -4))
	var out strings.Builder
	if _, err := canvas.WriteTo(&out); err != nil {
		return "", err
	}
	_, element, _ := strings.Cut(out.String(), "<svg")
	return template.HTML("<svg" + element), nil //nolint:gosec // vgsvg escapes its text
}

// Bars compares a few values that are not negative, as one labelled bar each.
type Bars struct {
	Title string
	Bars  []Bar
}

// Bar is one bar, with its value also written as Text.
type Bar struct {
	Label string
	Value float64
	Text  string
}

func (b *Bars) render() (template.HTML, error) {
	type row struct {
		Bar
		Percent int
	}
	longest := math.SmallestNonzeroFloat64
	for _, bar := range b.Bars {
		if arith.Finite(bar.Value) {
			longest = max(longest, bar.Value)
		}
	}
	rows := make([]row, len(b.Bars))
	for i, bar := range b.Bars {
		rows[i].Bar = bar
		if bar.Value > 0 {
			rows[i].Percent = int(math.Round(100 * min(bar.Value/longest, 1)))
		}
	}
	return execute("bars", struct {
		Title string
		Rows  []row
	}{b.Title, rows})
}
