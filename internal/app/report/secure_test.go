package report

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/app/report/reporttest"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

func TestSecurePageTellsWhatBindsAndWhatCannotBeSurvived(t *testing.T) {
	net := example(t, "mesh")
	page := func(opts opf.Options, outages ...network.Outage) *Page {
		r, err := opf.Secure(t.Context(), net, outages, opf.SecureOptions{Options: opts, Redispatch: 0.1})
		require.NoError(t, err)
		return (&Secured{Network: net, Result: r}).Page()
	}
	pass, gate := network.Outage{ID: "a <i>pass", Branches: []int{2}}, network.Outage{ID: "gate", Branches: []int{14}}
	assert.Equal(t, Good, page(opf.Options{}, pass).Tone)

	shedding := page(opf.Options{Shed: 1000}, pass, gate)
	assert.Equal(t, Bad, shedding.Tone)
	assert.Contains(t, shedding.Verdict, "1 of them only by shedding")

	partly := page(opf.Options{}, pass, gate)
	assert.Equal(t, Bad, partly.Tone)
	assert.Regexp(t, `(?s)survives 1 of 2 outages.*&lt;i&gt;pass: branch 2 \(1 Dam to 3 Pass\).*branch 3 \(2 to 4\) rating.*no dispatch can survive.*gate: branch 14`,
		reporttest.Open(t, saved(t, partly)))
}
