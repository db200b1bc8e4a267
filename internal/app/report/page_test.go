package report

import (
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/app/report/reporttest"
	"github.com/coneflow/coneflow/network"
)

const markup = `</title></svg><script>document.title="ran"</script><img src=x>`

func written(t *testing.T, page *Page) string {
	t.Helper()
	var out strings.Builder
	require.NoError(t, page.WriteHTML(&out))
	return out.String()
}

// lattice returns a mesh of side*side buses.
func lattice(side int) *network.Network {
	net := &network.Network{Name: "lattice", BaseMVA: 100}
	for i := range side * side {
		net.Buses = append(net.Buses, network.Bus{ID: i + 1, Type: network.PQ, Vmin: 0.9, Vmax: 1.1})
		if i%side > 0 && (i/side)%2 == 0 {
			net.Branches = append(net.Branches, network.Branch{From: i, To: i + 1, InService: true, X: 0.1, RateA: 100})
		}
		if i >= side {
			net.Branches = append(net.Branches, network.Branch{From: i + 1 - side, To: i + 1, InService: true, X: 0.1, RateA: 100})
		}
	}
	return net
}

// The script works the page as a reader would, and writes down what the browser then draws.
const reader = `<script>
const colour = (selector) => getComputedStyle(document.querySelector(selector)).stroke;
const seen = [colour('[data-bus="1"]'), colour('[data-bus="9"]')];
document.querySelector('button[data-view="1"]').click();
seen.push(colour(".branches path:last-of-type"), document.querySelector(".key:not([hidden])").dataset.view);
document.querySelector('button[data-zoom="2"]').click();
seen.push(document.querySelector(".map svg").viewBox.baseVal.width);
const search = document.querySelector(".map input");
search.value = "5";
search.onchange();
seen.push(document.querySelector(".found").getAttribute("d") === document.querySelector('[data-bus="5"]').getAttribute("d"));
seen.push(document.images.length, document.scripts.length, document.querySelector(".chart svg").getBoundingClientRect().width > 300);
document.body.dataset.seen = seen.join("|");
</script></body>`

func TestPageWorksInChromiumAndTextStaysText(t *testing.T) {
	net := lattice(3)
	net.Buses[0].Name = markup
	table := NewTable(markup, "number")
	table.Caption = markup
	table.Add(markup, "1")
	page := &Page{
		Title: markup, Subtitle: markup, Verdict: markup, Warnings: []string{markup},
		Figures: []Figure{{markup, markup, markup, markup}},
	}
	page.Add(markup, markup, Paragraph(markup), table,
		&Bars{Title: markup, Bars: []Bar{{markup, 2, markup}}},
		&Chart{Title: markup, X: Axis{Label: markup}, Series: []Series{{Name: markup, Y: []float64{1, 2}}}},
		&Map{Network: net, BusNotes: []string{markup, 8: ""}, Views: []View{
			{Name: markup, Unit: markup, Note: markup, Buses: []float64{1, 2, 3, 4, 5, 6, 7, 8, 9}},
			{Name: "Loading", Ramp: Alarm, Max: 100, Branches: []float64{100, math.NaN(), 9: 0}},
		}})
	path := filepath.Join(t.TempDir(), "a page.html")
	require.NoError(t, os.WriteFile(path, []byte(strings.Replace(written(t, page), "</body>", reader, 1)), 0o600))

	document := reporttest.Open(t, path)
	assert.Contains(t, document, `data-seen="rgb(247, 228, 99)|rgb(44, 36, 96)|rgb(168, 18, 42)|1|11000|true|0|2|true"`)
	assert.NotContains(t, document, "<title>ran")
}

func TestChartsTakeAnyNumbers(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	for _, values := range [][]float64{
		nil, {0}, {5, 5}, {nan, inf, -inf}, {-1, 0, 3, nan}, {1e-320, 1e308}, {1e-200, 1e200}, {1e9, 1e9 + 1e-7}, {-1e99, 1e99},
		{1e-99, 1e99}, {0, 1e-320},
	} {
		for _, log := range []bool{false, true} {
			page := &Page{}
			for style := range Guide + 1 {
				page.Add("", "", &Chart{X: Axis{Log: log}, Y: Axis{Log: log}, Series: []Series{{Style: style, X: values, Y: values}}})
			}
			html := written(t, page)
			assert.NotRegexp(t, `NaN|Inf\b`, html, values)
			assert.Less(t, len(html), 100_000, values)
		}
	}
}

func TestChartOfManyPointsIsSmallAndKeepsItsExtremes(t *testing.T) {
	values := make([]float64, 300_000)
	for i := range values {
		values[i] = math.Sin(float64(i))
	}
	values[123_457] = 10
	for _, style := range []Style{Line, Dots} {
		page := &Page{}
		page.Add("", "", &Chart{Series: []Series{{Style: style, Y: values}}})
		html := written(t, page)
		assert.Less(t, len(html), 1_000_000)
		assert.Regexp(t, regexp.MustCompile(`[ML][\d.]+,22\d\.`), html, "a point near the top of the plot")
	}
}
