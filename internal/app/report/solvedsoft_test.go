package report

import (
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/app/report/reporttest"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

func TestShedLoadIsInTheVerdictAndIsNoLoss(t *testing.T) {
	s := solvedExample(t, "mesh", opf.Options{Shed: 1000}, func(net *network.Network) {
		overload(net)
		net.Buses = append(net.Buses, network.Bus{ID: 99, Type: network.PQ, Pd: 7, Vmin: 0.9, Vmax: 1.1}) // with no branch
		net.Constraints = []network.Constraint{{Name: markup, Min: -50, Max: 100, Terms: []network.Term{{Quantity: network.Pg, ID: 2, Coefficient: 1}}}}
	})
	ac, page := s.Result.AC, s.Page()
	require.NotNil(t, ac.Shortage)
	assert.Equal(t, Digits(ac.Shortage.Shed, 4), figure(page, "Load shed"))
	assert.Equal(t, Bad, page.Tone)
	assert.Contains(t, page.Verdict, ac.Shortage.Cause)
	given := tablesOf(page, "What it gives up")
	assert.Contains(t, given[0].Rows, []string{"99", "", "7.000", "100.0"})
	assert.Len(t, given[1].Rows, len(ac.Shortage.Limits))
	assert.Equal(t, [][]string{{markup, Digits(ac.Constraints[0].Value, 6), "-50", "100", Digits(*ac.Constraints[0].Price, 3)}}, tablesOf(page, "Constraints")[0].Rows)

	lost := 0.0
	for _, b := range ac.Branches {
		lost += b.Pf + b.Pt
	}
	text := s.Text(false)
	assert.Regexp(t, `losses +`+Fixed(lost, 1), text)
	assert.Regexp(t, `voltages +(0\.9|1\.0)`, text, "a bus that is switched off has no voltage")
	assert.Regexp(t, `(?s)>Load shed</button>.*&lt;img src=x&gt;`, reporttest.Open(t, saved(t, page)))
}

func TestOverloadIsInTheVerdict(t *testing.T) {
	s := solvedExample(t, "mesh", opf.Options{Overload: 5}, nil)
	page, over := s.Page(), s.Result.AC.Branches[1].Overload
	assert.Contains(t, page.Verdict, "that of branch 2 (1 to 3), by "+Digits(over, 4)+" MVA")
	assert.Equal(t, []string{"branch 2 (1 to 3)", "280", Digits(over, 4)}, tablesOf(page, "What it gives up")[0].Rows[0])
}

func TestLoadingIsOfWhatTheRatingLimits(t *testing.T) {
	asCurrent := func(net *network.Network) { net.Branches[1].RateA, net.Branches[1].CurrentA = 0, 250 }
	for _, s := range []*Solved{
		solvedExample(t, "mesh", opf.Options{FlowLimit: opf.RealPower}, nil),
		solvedExample(t, "mesh", opf.Options{FlowLimit: opf.Current}, nil),
		solvedExample(t, "mesh", opf.Options{}, asCurrent),
	} {
		point := &s.Result.AC.Point
		assert.InDelta(t, 100, slices.Max(s.loadings(point)), 1e-3)
		assert.NotEqual(t, "-", s.binding(point, 1).Rows[0][1])
	}
}

func TestPagePlotsTheTwoEndsClosing(t *testing.T) {
	s := solvedExample(t, "mesh", opf.Options{TargetGap: 0.001}, nil)
	s.Result.HoldsWithout = []string{"mpc.reserves"}
	page, steps := s.Page(), s.Result.Progress
	assert.Regexp(t, `asked for, 0.1%, was reached.*mpc.reserves`, page.Verdict)
	assert.Contains(t, s.Text(false), "mpc.reserves")
	rows := tablesOf(page, "Closing the gap")[0].Rows
	require.Len(t, rows, len(steps))
	last := rows[len(rows)-1]
	assert.Equal(t, []string{figure(page, "Lower bound"), figure(page, "AC cost")}, last[2:4])
	gap, err := strconv.ParseFloat(last[4], 64)
	require.NoError(t, err)
	assert.InDelta(t, 100**s.Result.Gap, gap, 1e-4)
	assert.Regexp(t, `(?s)The two ends.*class="steps".*asked for`, reporttest.Open(t, saved(t, page)))
}
