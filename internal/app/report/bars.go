package report

import (
	"html/template"
	"math"

	"github.com/coneflow/coneflow/internal/num/arith"
)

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

func (b *Bars) render(*lists) (template.HTML, error) {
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
