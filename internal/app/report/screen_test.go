package report

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/app/report/reporttest"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/powerflow"
)

func screenPage(t *testing.T, net *network.Network, outages ...network.Outage) *Page {
	t.Helper()
	result, err := powerflow.Screen(t.Context(), net, outages, powerflow.ScreenOptions{})
	require.NoError(t, err)
	return (&Screened{Network: net, Result: result}).Page()
}

func TestScreenPageRanksOutagesAndKeepsTheExistingApart(t *testing.T) {
	net, harmless := example(t, "mesh"), network.Outage{ID: "mild", Branches: []int{1}}
	assert.Equal(t, Good, screenPage(t, net, harmless).Tone)
	assert.Equal(t, Good, screenPage(t, net).Tone)

	net.Buses[0].Vmax = 1
	page := screenPage(t, net, harmless, network.Outage{ID: "gate", Branches: []int{14}}, network.Outage{ID: "gates", Branches: []int{14, 15}})
	assert.Equal(t, Bad, page.Tone)
	assert.Contains(t, page.Verdict, "1 limit is already violated")
	assert.Regexp(t, `(?s)>gates<.*>gate<.*>mild<.*Severity if lost.*branch 17 \(11 Centre to 12 City east\).*Violated before any outage.*bus 1 Dam`,
		reporttest.Open(t, saved(t, page)))
}
