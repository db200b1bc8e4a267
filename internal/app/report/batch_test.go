package report

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/batch"
	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/internal/app/report/reporttest"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

func batchOf(t *testing.T, net *network.Network, set scenario.Set, opts batch.Options) *batch.Folder {
	t.Helper()
	dir := t.TempDir()
	_, err := batch.Run(t.Context(), dir, net, set, opts)
	require.NoError(t, err)
	folder, err := batch.Open(dir)
	require.NoError(t, err)
	return folder
}

func batchPage(t *testing.T, folder *batch.Folder, most int) *Page {
	t.Helper()
	rows, err := readBatchRows(folder, most)
	require.NoError(t, err)
	return rows.page()
}

func figure(page *Page, label string) string {
	if at := slices.IndexFunc(page.Figures, func(f Figure) bool { return f.Label == label }); at >= 0 {
		return page.Figures[at].Value
	}
	return ""
}

// tablesOf returns the tables of the section whose title begins so.
func tablesOf(page *Page, title string) (tables []*Table) {
	for _, section := range page.Sections {
		for _, block := range section.Blocks {
			if table, is := block.(*Table); is && strings.HasPrefix(section.Title, title) {
				tables = append(tables, table)
			}
		}
	}
	return tables
}

func TestBatchHasAWidestGapOnlyIfNoneIsUnknown(t *testing.T) {
	net := example(t, "mesh")
	day, err := scenario.Read("../../../examples/day.csv", net, scenario.ReadOptions{})
	require.NoError(t, err)
	whole := batchOf(t, net, day, batch.Options{CaseFile: "cases/north.m"})
	page := batchPage(t, whole, listedScenarios)
	assert.Equal(t, percent(whole.Summary.Gap.Max), figure(page, "Widest gap"))
	assert.Equal(t, []string{"north.m (mesh)", "24 rows of a table"}, []string{page.Title, page.Subtitle})

	whole.Manifest.Scenarios++
	whole.Summary.Missing++
	assert.Empty(t, figure(batchPage(t, whole, listedScenarios), "Widest gap"), "an unfinished batch")

	bounds := batchOf(t, net, day, batch.Options{Solve: opf.Options{NoAC: true, Relaxation: opf.Chordal}})
	require.NotNil(t, bounds.Summary.Gap)
	require.Less(t, bounds.Summary.Gap.Count, 24)
	assert.Empty(t, figure(batchPage(t, bounds, listedScenarios), "Widest gap"))
}

func TestBatchPageGivesTheLoadShedAndItsCause(t *testing.T) {
	net := example(t, "mesh")
	folder := batchOf(t, net, scenario.Outages(net), batch.Options{Solve: opf.Options{Shed: 1000}})
	page, worst := batchPage(t, folder, listedScenarios), folder.Summary.MostShed[0]
	rows := tablesOf(page, "Load shed")[0].Rows
	require.Len(t, rows, folder.Summary.Shed.Count)
	assert.Equal(t, []string{worst.ID, Digits(*worst.Shed, 5), worst.ShedCause}, slices.Delete(rows[0], 1, 2))
	assert.Equal(t, Bad, page.Tone, "though every scenario has an AC point")
}

func TestBatchPageListsEveryOutageWithItsBusesAndItsCost(t *testing.T) {
	net := example(t, "mesh")
	for i := range net.Buses {
		net.Buses[i].Pd *= 1.3
	}
	folder := batchOf(t, net, scenario.Outages(net), batch.Options{SolveBase: true})
	var failed []string
	var dearest batch.Row
	for row, err := range folder.Rows() {
		require.NoError(t, err)
		if row.ACObjective == nil {
			failed = append(failed, row.ID)
		} else if dearest.ACObjective == nil || *row.ACObjective > *dearest.ACObjective {
			dearest = row
		}
	}
	require.Greater(t, len(failed), len(folder.Summary.Unsolved), "more than the digest names")

	tab := reporttest.Start(t)
	tab.Load(saved(t, batchPage(t, folder, listedScenarios)))
	assert.Equal(t, failed, tab.Texts("section:nth-of-type(1) td:first-child"))
	const all = "section:nth-of-type(5) "
	assert.Equal(t, "1 to 25 of 27", text(tab, all+".pager .note"))
	assert.Equal(t, "branch 2 (1 to 3)", text(tab, all+"tr:nth-child(2) td:nth-child(2)"))
	tab.Click(all + "th:nth-child(7) button")
	tab.Click(all + "th:nth-child(7) button")
	top := tab.Texts(all + "tbody tr:first-child td")
	assert.Equal(t, []string{dearest.ID, Fixed(*dearest.ACObjective-*folder.Base.ACObjective, 2)}, []string{top[0], top[6]})
	tab.Click(all + "tbody td")
	assert.Contains(t, text(tab, "aside"), "Cost of its outage")
	assert.Regexp(t, `^branch:\d+\|branch:`, text(tab, ".stop"))
	tab.Hover(tab.Find(".chart .frame"))
	assert.Regexp(t, `^(branch|gen):\d+\|AC cost: [\d,.]+\|lower bound: [\d,.]+$`, text(tab, ".chart .tip div"))
	tab.Phone()
	tab.CheckReadable()

	cut := batchPage(t, folder, 3)
	assert.Len(t, tablesOf(cut, "Scenarios")[1].Rows, 3)
	assert.Contains(t, cut.Sections[4].Note, "the first 3 of 27")
}
