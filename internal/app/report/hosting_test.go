package report

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/feeder"
	"github.com/coneflow/coneflow/internal/app/report/reporttest"
	"github.com/coneflow/coneflow/network"
)

func hostingPage(t *testing.T, net *network.Network, opts feeder.HostingOptions) *Page {
	t.Helper()
	result, err := feeder.HostingCapacity(t.Context(), net, opts)
	require.NoError(t, err)
	return (&Hosted{Network: net, Result: result}).Page()
}

func TestHostingListsEveryLimitWithTheTightestFirst(t *testing.T) {
	sites := hostingSites{{limit: "tight", capacity: 1}, {limit: "common", capacity: 2}, {limit: "common", capacity: 3}}
	for i := range 30 {
		sites = append(sites, hostingSite{limit: Count(i), capacity: float64(4 + i)})
	}
	rows := sites.bottlenecks().Rows
	assert.Len(t, rows, 32)
	assert.Equal(t, [][]string{{"common", "2", "2.00000"}, {"tight", "1", "1.00000"}, {"0", "1", "4.00000"}}, rows[:3])

	page := hostingPage(t, example(t, "feeder"), feeder.HostingOptions{Buses: []int{10, 13, 18}, Joint: true})
	assert.Regexp(t, `(?s)Least capacity.*Joint total.*>Capacity<.*>Joint plan<.*Voltages under the plan.*Every bus`, reporttest.Open(t, saved(t, page)))
}

func TestHostingSaysOnceThatTheFeederIsAlreadyOutOfItsLimits(t *testing.T) {
	net := example(t, "feeder")
	net.Buses[17].Vmin = net.Buses[17].Vmax
	page := hostingPage(t, net, feeder.HostingOptions{Buses: []int{1, 10, 18}})
	assert.Contains(t, page.Verdict, "broken before anything is added (voltage: Vmin of bus 18)")
	assert.Equal(t, 1, strings.Count(page.Verdict, "--allow-existing"))
	assert.Equal(t, Bad, page.Tone)
	assert.Empty(t, page.Warnings)
	assert.Equal(t, []Figure{{"Can take nothing", "2", "of 3 buses", ""}, {"Without a limit", "1", "of 3 buses", "such as bus 1"}}, page.Figures)

	tab := reporttest.Start(t)
	tab.Load(saved(t, page))
	assert.Regexp(t, `^0 MW wherever`, text(tab, ".scale"))
	assert.Equal(t, "rgb(168, 28, 46)", reporttest.Eval[string](tab, `getComputedStyle(document.querySelector(".buses :last-child")).stroke`), "red")
	assert.Contains(t, tab.Texts("figcaption"), "Voltages with nothing added")
}
