package report

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/chromedp/kb"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/app/report/reporttest"
	"github.com/coneflow/coneflow/internal/files/table"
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

func saved(t *testing.T, page *Page) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "a page.html")
	require.NoError(t, os.WriteFile(path, []byte(written(t, page)), 0o600))
	return path
}

// shown opens a page of blocks.
func shown(t *testing.T, blocks ...Block) *reporttest.Tab {
	t.Helper()
	tab, page := reporttest.Start(t), &Page{}
	page.Add("Things", "", blocks...)
	tab.Load(saved(t, page))
	return tab
}

func text(tab *reporttest.Tab, selector string) string { return strings.Join(tab.Texts(selector), "|") }

func TestTextStaysText(t *testing.T) {
	const markup = markup + "<!--"
	rows := NewTable(markup, "number")
	rows.Caption = markup
	rows.AddAt(BusPlace(markup), markup, "1")
	page := &Page{
		Title: markup, Subtitle: markup, Verdict: markup, Warnings: []string{markup},
		Figures: []Figure{{markup, markup, markup, markup}},
	}
	page.Add(markup, markup, Paragraph(markup), rows,
		&Chart{Title: markup, X: Axis{Label: markup, Names: []string{markup}}, Series: []Series{{Name: markup, Y: []float64{1, 2}}}},
		&Map{
			Nodes: []Node{{ID: markup, Name: markup, Note: markup}, {ID: "b"}}, Edges: []Edge{{Place: markup, To: 1, Note: markup}},
			Views: []View{{Name: markup, Unit: markup, Note: markup, Buses: []float64{1, 2}}},
		})
	tab := reporttest.Start(t)
	tab.Load(saved(t, page))
	tab.Click("tr[data-place] td")
	tab.Type(".chart .frame", kb.ArrowRight)
	assert.Contains(t, text(tab, "aside h3"), markup)
	assert.Equal(t, markup, text(tab, ".tip b"))
	assert.Equal(t, markup+" · coneflow 0", reporttest.Eval[string](tab, `document.title + " " + document.images.length`))
}

func TestTableOfManyRowsSortsFiltersAndDownloads(t *testing.T) {
	rows := &Table{Header: []string{"id", "cost", "time", "note"}, Verbatim: []int{0}}
	for i := range 100_000 {
		rows.Add(strconv.Itoa(i), Fixed(float64(i*7919%100_000)-500, 1), "2.00 s")
	}
	risky := []string{"=1+1", "-2+3", "a;@b", `"x", y`, "-7", "＝a", "Köln"}
	for i, note := range risky {
		rows.Rows[70_000+i] = []string{"1,000", "-1,234.5", "30 ms", note}
	}
	rows.Rows[5][1], rows.Rows[9][2], rows.Rows[8][3], rows.Rows[7][3] = "-", "11.0 min", "line 9", "line 10"
	tab := shown(t, rows)
	first := func(column int) string {
		return text(tab, fmt.Sprintf("tbody tr:first-child td:nth-child(%d)", column))
	}
	assert.Len(t, tab.Texts("tbody tr"), pageRows)

	for _, want := range []string{"-1,234.5", "99,499.0", "-500.0"} { // rising, falling, and as they came
		tab.Click("th:nth-child(2) button")
		assert.Equal(t, want, first(2))
	}
	tab.Click(`[aria-label="Last page"]`)
	assert.Equal(t, "99,976 to 100,000 of 100,000", text(tab, ".pager .note"))
	for _, want := range []string{"30 ms", "11.0 min"} {
		tab.Click("th:nth-child(3) button")
		assert.Equal(t, want, first(3))
	}
	tab.Click("th:nth-child(4) button")
	tab.Type(".table input", "LINE")
	assert.Equal(t, "line 9|line 10", text(tab, "td:nth-child(4)"))

	tab.Type(".table input", "ms")
	name, content := tab.Download(".table .controls button")
	assert.Equal(t, "things.csv", name)
	got, err := csv.NewReader(strings.NewReader(strings.TrimPrefix(content, "\ufeff"))).ReadAll()
	require.NoError(t, err)
	want := [][]string{rows.Header}
	for _, note := range risky {
		want = append(want, []string{"1,000", "-1234.5", "30 ms", table.Inert(note)})
	}
	assert.ElementsMatch(t, want, got)
}

func TestNumbersSortAmongWordsAndFilterWithoutCommas(t *testing.T) {
	rows := &Table{Header: []string{"day", "seconds"}, RightFrom: 1}
	for i, cell := range []string{"0.01", "failed", "1,234", "0.002", "3", "4", "5", "6", "7", "8", "9"} {
		rows.Add(fmt.Sprintf("2030-01-%d", 11-i), cell)
	}
	tab := shown(t, rows)
	tab.Click("th:nth-child(2) button")
	assert.Equal(t, "0.002|0.01|3|4|5|6|7|8|9|1,234|failed", text(tab, "td:nth-child(2)"))
	tab.Click("th button")
	assert.Equal(t, []string{"2030-01-1", "2030-01-2"}, tab.Texts("td:first-child")[:2])
	tab.Type(".table input", "1234")
	assert.Equal(t, "1,234", text(tab, "td:nth-child(2)"))
}

// latticeMap returns a map of 3,600 buses at their positions, and a table of them.
func latticeMap() (*Map, *Table) {
	const side = 60
	net, rows, view := lattice(side), NewTable("bus", "load"), View{Name: "Voltage", Unit: "p.u."}
	for i := range net.Buses {
		net.Buses[i].Position = &network.Position{X: float64(i % side), Y: -float64(i / side)}
		view.Buses = append(view.Buses, 1+float64(i+1)/1e4)
		rows.AddAt(BusPlace(i+1), strconv.Itoa(i+1), strconv.Itoa(2*(i+1)))
	}
	net.Buses[1829].Name, net.Buses[11].Name = "North Ridge", "South Ridge"
	return NewMap(net, view, View{Name: "Loading", Unit: "%", Ramp: Alarm, Max: 100, Branches: []float64{100, math.NaN(), 0}}), rows
}

func TestMapFindsBusesAndSelectsWithTables(t *testing.T) {
	drawing, rows := latticeMap()
	tab := shown(t, drawing, rows)
	assert.Empty(t, tab.Texts(".labels text"))
	for _, c := range [][2]string{
		{"69", "bus 69"}, {"Bus 69", "bus 69"}, {"branch 2", "branch 2 (2 to 3)"}, {"3-2", "branch 2 (2 to 3)"}, {"ridge", "2 matches"},
		{"99999", "Nothing in service matches."}, {"north", "bus 1830 (North Ridge)"},
	} {
		tab.Type(".map input", c[0]+"\r")
		assert.Equal(t, c[1], text(tab, "aside h3"), c[0])
	}
	assert.Regexp(t, `(?s)Voltage: 1.183 p.u.*\(1829 to 1830\).*\(1770 to 1830\).*\(1830 to 1831\).*\(1830 to 1890\).*load\s+3660`, text(tab, "aside"))
	assert.Subset(t, tab.Texts(".labels text"), []string{"1830", "1831", "1770"})
	assert.Equal(t, "1830", text(tab, ".selected td:first-child"))

	tab.Click(".selected + tr td")
	assert.Equal(t, "bus 1831", text(tab, "aside h3"))
	tab.Click(".selected .to-map")
	at := tab.Find(".halo path")
	tab.Hover(at.Plus(48, 48))
	assert.Equal(t, "bus 1892", text(tab, ".tip b"), "the bus to the south-east")
	tab.Drag(at.Plus(48, 48), at.Plus(48, 48))
	assert.Equal(t, "1892", text(tab, ".selected td:first-child"))

	tab.Click(`[aria-label="Fit"]`)
	tab.Click(".views button:nth-child(2)")
	assert.Equal(t, "rgb(168, 18, 42)", reporttest.Eval[string](tab, `getComputedStyle(document.querySelector(".branches :last-child")).stroke`))
}

func TestMapMovesByMouseKeysAndFingers(t *testing.T) {
	drawing, _ := latticeMap()
	tab := shown(t, drawing)
	// moves checks how far an action moves the selected bus.
	moves := func(right, down float64, act func(at reporttest.Point)) {
		t.Helper()
		tab.Find(".map .frame")
		before := tab.Find(".halo path")
		act(before)
		after := tab.Find(".halo path")
		assert.InDeltaSlice(t, []float64{right, down}, []float64{after.X - before.X, after.Y - before.Y}, 2)
	}
	tab.Type(".map input", "1830\r")
	moves(50, -30, func(at reporttest.Point) { tab.Drag(at, at.Plus(50, -30)) })
	moves(50, -30, func(reporttest.Point) { tab.Type(".map .frame", "+") })
	moves(-60, 60, func(reporttest.Point) { tab.Type(".map .frame", kb.ArrowRight+kb.ArrowUp) })

	tab.Phone()
	tab.Click(`[aria-label="Fit"]`)
	middle := tab.Find(".map .frame")
	assert.Len(t, tab.Texts(".labels text"), 1)
	tab.Touch([2]reporttest.Point{middle.Plus(-20, 0), middle.Plus(-150, 0)}, [2]reporttest.Point{middle.Plus(20, 0), middle.Plus(150, 0)})
	assert.Greater(t, len(tab.Texts(".labels text")), 20)
	moves(20, 60, func(reporttest.Point) { tab.Touch([2]reporttest.Point{middle, middle.Plus(20, 60)}) })
	tab.CheckReadable()
}

func TestChartNamesItsPointsOnAPhoneInTheDark(t *testing.T) {
	hours := []string{"00:00", "06:00", "12:00", "18:00"}
	tab := shown(t, &Chart{X: Axis{Label: "period", Names: hours}, Y: Axis{Label: "MW"}, Series: []Series{
		{Name: "coal", Style: Stack, Y: []float64{10, 20, 30, 40}},
		{Name: "battery", Style: Stack, Y: []float64{-25, 0, 1234.5, 60}},
	}})
	tab.Hover(tab.Find(".chart .frame").Plus(40, 0))
	assert.Equal(t, "12:00|coal: 30|battery: 1,234.5", text(tab, ".tip div"))
	tab.Type(".chart .frame", kb.ArrowRight)
	assert.Equal(t, "18:00", text(tab, ".tip b"))
	assert.Contains(t, tab.Texts(".chart text"), "1,000")
	tab.Click(".legend button:nth-child(2)")
	assert.Contains(t, tab.Texts(".chart text"), "40")

	tab.Phone()
	tab.CheckReadable()
	assert.Equal(t, hours, tab.Texts(".stop"))
	const colours = `getComputedStyle(document.body).backgroundColor + getComputedStyle(document.querySelector("text")).fill`
	tab.Prefer("light")
	assert.Equal(t, "rgb(245, 246, 248)rgb(86, 97, 112)", reporttest.Eval[string](tab, colours))
	tab.Prefer("dark")
	assert.Equal(t, "rgb(17, 21, 27)rgb(163, 173, 186)", reporttest.Eval[string](tab, colours))
}

func TestLongFiguresStayWhole(t *testing.T) {
	reporttest.Open(t, saved(t, &Page{Figures: slices.Repeat([]Figure{{"Cost", "128,704,016,000.63", "$/h", ""}}, 6)}))
}

func TestDrawingsTakeAnyNumbers(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	blocks := []Block{&Map{}, &Chart{}, NewTable("empty"), &Map{Nodes: []Node{{ID: "alone"}}}}
	for _, values := range [][]float64{
		nil, {0}, {5, 5}, {nan, inf, -inf}, {-1, 0, 3, nan}, {1e-320, 1e308}, {1e-200, 1e200}, {1e9, 1e9 + 1e-7}, {-1e99, 1e99},
		{1e-99, 1e99}, {0, 1e-320}, {-1e308, 1e308},
	} {
		for _, log := range []bool{false, true} {
			for style := range Stack + 1 {
				blocks = append(blocks, &Chart{X: Axis{Log: log}, Y: Axis{Log: log}, Series: []Series{{Style: style, X: values, Y: values}}})
			}
		}
		blocks = append(blocks, NewMap(lattice(2), View{Buses: values}))
	}
	assert.NotRegexp(t, `NaN|Infinity|undefined`, reporttest.Eval[string](shown(t, blocks...), `document.querySelector("section").outerHTML`))
}

func TestChartOfManyPointsIsLightAndKeepsItsExtremes(t *testing.T) {
	values := make([]float64, 100_000)
	for i := range values {
		values[i] = math.Sin(float64(i))
	}
	values[23_457] = 10
	var charts []Block
	for _, style := range []Style{Line, Dots, Stack} {
		charts = append(charts, &Chart{Series: []Series{{Style: style, Y: values}}})
	}
	for _, path := range reporttest.Eval[[][2]float64](shown(t, charts...),
		`[...document.querySelectorAll(".line, .dots, .stack")].map((path) => [path.getBBox().y, path.getAttribute("d").length])`) {
		assert.Less(t, path[0], 20.0, "a point near the top of the plot")
		assert.Less(t, path[1], 100_000.0)
	}
}

func TestChartCutsNoLabelAtItsEdge(t *testing.T) {
	var charts []Block
	for _, tick := range []float64{0.002, 0.00002, 20_000_000} {
		for k := range 40 { // the last tick moves in from the edge, about a pixel at a time
			charts = append(charts, &Chart{Series: []Series{{X: []float64{0, tick * (0.97 + 0.004*float64(k))}, Y: []float64{1, 2}}}})
		}
	}
	tab := shown(t, charts...)
	tab.Phone()
	require.GreaterOrEqual(t, len(tab.Texts(".stop")), 2*len(charts))
	tab.CheckReadable()
}

func TestViewOfOneValueHasNoRange(t *testing.T) {
	s := (&View{Buses: []float64{0, math.NaN(), 1e-9}}).scale(&lists{known: map[string]list{}})
	assert.Equal(t, []string{"0", ""}, []string{s.Low, s.High})
}
