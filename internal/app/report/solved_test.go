package report

import (
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/app/report/reporttest"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/casefile"
	"github.com/coneflow/coneflow/opf"
)

func example(t *testing.T, name string) *network.Network {
	t.Helper()
	net, err := casefile.Read("../../../examples/" + name + ".m")
	require.NoError(t, err)
	return net
}

func solvedExample(t *testing.T, name string, opts opf.Options, change func(*network.Network)) *Solved {
	t.Helper()
	net := example(t, name)
	if change != nil {
		change(net)
	}
	s := &Solved{Network: net, TargetGap: opts.TargetGap}
	opts.Progress = s.Record
	var err error
	s.Result, err = opf.Solve(t.Context(), net, opts)
	require.NoError(t, err)
	return s
}

func overload(net *network.Network) { net.Buses[10].Pd = 420 }

func TestTextSaysWhatWasProvedAndNoMore(t *testing.T) {
	for _, c := range []struct {
		solved     *Solved
		says, nots []string
	}{
		{
			solvedExample(t, "mesh", opf.Options{}, nil),
			[]string{"16 buses, 22 branches, 5 generators", "16,010.13 $/h", "branch 2 (1 to 3) rating", "MVA", "42.6", "$/h per unit eased", "is not exact"},
			[]string{"global optimum"},
		},
		{solvedExample(t, "feeder", opf.Options{}, nil), []string{"global optimum", "184.070 $/h"}, []string{"not exact", "bus 1 Vm"}},
		{solvedExample(t, "feeder", opf.Options{Objective: opf.MinLoss}, nil), []string{"AC loss", "MW/MW"}, []string{"$"}},
		{solvedExample(t, "mesh", opf.Options{NoAC: true}, nil), []string{"cannot run at it", "There is no AC point"}, []string{"verified"}},
		{solvedExample(t, "mesh", opf.Options{}, overload), []string{"Proved infeasible", "(10 to 11) rating", "bus 11 P balance"}, []string{"$/h"}},
		{solvedExample(t, "mesh", opf.Options{TimeLimit: time.Nanosecond}, nil), []string{"stopped before its end"}, []string{"Relaxed point"}},
	} {
		text := c.solved.Text(false)
		for _, words := range c.says {
			assert.Contains(t, text, words)
		}
		for _, words := range c.nots {
			assert.NotContains(t, text, words)
		}
		assert.Less(t, strings.Count(text, "\n"), 40, "one screen")
		assert.NotRegexp(t, `.{101}`, text)
	}
}

func TestRoundingNeverStrengthensAClaim(t *testing.T) {
	s := &Solved{Result: &opf.Result{
		Unit: "$/h", Status: backend.Optimal, LowerBound: new(1999.999), Gap: new(0.0050001),
		AC: &opf.ACPoint{Objective: 2010.05, MaxViolation: 1.01e-7},
	}}
	assert.Equal(t, []Figure{
		{"lower bound", "1,999.99", "$/h", "proved: no dispatch costs less"},
		{"AC cost", "2,010.05", "$/h", "verified feasible to 2e-07 p.u."},
		{"gap", "0.501", "%", "no dispatch saves more than 10.1 $/h"},
	}, s.figures())
	s.Result.LowerBound, s.Result.AC.Objective, s.Result.Gap = new(-1e-8), 1e-9, new(0.0)
	assert.Equal(t, Figure{"lower bound", "0.00000", "$/h", "proved: no dispatch costs less, to within 1e-08"}, s.figures()[0])
	assert.Equal(t, []string{"1,999.999", "-2.000001", "12,345,678", "0.0002"},
		[]string{boundCell(1999.9999), boundCell(-2.0000001), boundCell(12345678.9), gapCell(1.01e-6)})
}

func TestEveryRandomNetworkRenders(t *testing.T) {
	ctx := t.Context()
	testnet.Check(t, 30, func(t *rapid.T) {
		s := &Solved{Network: testnet.Networks(8, testnet.AllFeatures).Draw(t, "case").Network}
		s.Network.Buses[1].Pd += rapid.SampledFrom([]float64{0, 0, 1e4}).Draw(t, "more load")
		var err error
		s.Result, err = opf.Solve(ctx, s.Network, opf.Options{Progress: s.Record})
		require.NoError(t, err)
		var out strings.Builder
		require.NoError(t, s.Page().WriteHTML(&out))
		content, _, _ := strings.Cut(out.String(), `<script type="module">`)
		assert.NotRegexp(t, `NaN|Inf\b|%!`, content+s.Text(true))
		if s.Result.AC != nil {
			assert.NoError(t, s.WriteCase(&out, "solved"))
		}
	})
}

func TestSolvedCaseHasMATPOWERsResultColumns(t *testing.T) {
	s := solvedExample(t, "mesh", opf.Options{}, func(net *network.Network) { net.Branches[8].InService = false })
	var out strings.Builder
	require.NoError(t, s.WriteCase(&out, "solved"))
	cell := func(table string, row, column int) float64 {
		rows := regexp.MustCompile(`(?s)mpc\.` + table + ` = \[\n(.*?)\];`).FindStringSubmatch(out.String())[1]
		value, err := strconv.ParseFloat(strings.Fields(strings.Split(rows, ";")[row-1])[column-1], 64)
		require.NoError(t, err)
		return value
	}
	price := func(kind opf.LimitKind, id int) float64 {
		for _, b := range s.Result.AC.Binding {
			if b.Kind == kind && b.ID == id {
				return b.Price
			}
		}
		t.Fatal(kind, id, "does not bind")
		return 0
	}
	ac := s.Result.AC
	assert.Equal(t, []float64{ac.Buses[8].Vm, ac.Buses[8].Va, *ac.Buses[8].PriceP, price(opf.Vmax, 9), 0},
		[]float64{cell("bus", 9, 8), cell("bus", 9, 9), cell("bus", 9, 14), cell("bus", 9, 16), cell("bus", 9, 17)})
	assert.Equal(t, []float64{ac.Generators[1].Pg, ac.Buses[1].Vm, price(opf.Pmax, 2), 0},
		[]float64{cell("gen", 2, 2), cell("gen", 2, 6), cell("gen", 2, 22), cell("gen", 2, 23)})
	assert.Equal(t, []float64{price(opf.RatingFrom, 2), 0, ac.Branches[8].Pf},
		[]float64{cell("branch", 2, 18), cell("branch", 9, 14), cell("branch", 10, 14)})
}

func TestSolvedPageOpensInChromiumAndNamesStayText(t *testing.T) {
	s := solvedExample(t, "mesh", opf.Options{}, func(net *network.Network) {
		net.Name, net.Buses[0].Name, net.Generators[1].Name = markup+"\x1b[2J", markup, markup+"\x1b[2J"
	})
	assert.NotContains(t, s.Text(true), "\x1b")
	document := reporttest.Open(t, saved(t, s.Page()))
	assert.Regexp(t, `(?s)Lower bound.*AC cost.*Gap.*>Voltage<.*>Loading<.*>Price<.*>Looseness<.*Voltage profile.*Binding limits.*Convergence`, document)
	assert.Contains(t, document, "&lt;img src=x&gt;")
	assert.NotContains(t, document, "<title>ran")
}

func TestPageOfTenThousandBusesListsThemAllInFiveMegabytes(t *testing.T) {
	net, ac := lattice(100), &opf.ACPoint{}
	for i, b := range net.Buses {
		net.Buses[i].Pd, net.Buses[i].Name = 12.345, "a name of the usual length"
		ac.Buses = append(ac.Buses, opf.Bus{ID: b.ID, Vm: 0.95 + float64(i*i%101)/1000, PriceP: new(float64(i)), PriceQ: new(0.0)})
		ac.Binding = append(ac.Binding, opf.Binding{Limit: opf.Limit{Kind: opf.Vmax, Element: network.BusElement, ID: b.ID}, Price: 1})
	}
	for k, b := range net.Branches {
		ac.Branches = append(ac.Branches, opf.Branch{Row: k + 1, From: b.From, To: b.To, Pf: float64(k % 100)})
	}
	page := (&Solved{Network: net, Result: &opf.Result{Status: backend.Optimal, Unit: "$/h", AC: ac}}).Page()
	assert.Len(t, tablesOf(page, "Binding limits")[0].Rows, len(net.Buses))
	assert.Len(t, tablesOf(page, "Equipment")[0].Rows, len(net.Buses))
	assert.Len(t, tablesOf(page, "Equipment")[1].Rows, len(net.Branches))
	assert.Less(t, len(written(t, page)), 5_000_000)
}

func TestInfeasiblePageGivesEachCauseOnce(t *testing.T) {
	blame := func(kind opf.LimitKind, element network.Element, weight float64) opf.Blame {
		return opf.Blame{Limit: opf.Limit{Kind: kind, Element: element, ID: 2}, Weight: weight}
	}
	page := (&Solved{Network: example(t, "mesh"), Result: &opf.Result{
		Status: backend.Infeasible, NoACReason: new("bus 2 is cut off"), Warnings: []string{"bus 2 is cut off", "another", "another"},
		Blame: []opf.Blame{
			blame(opf.RatingTo, network.BranchElement, 1), blame(opf.Cut, network.BranchElement, 0.8), blame(opf.Vmax, network.BusElement, 0.7),
			blame(opf.Cut, network.BranchElement, 0.6), blame(opf.RatingFrom, network.BranchElement, 0.5), blame(opf.Vmin, network.BusElement, 0.1),
		},
	}}).Page()
	html := written(t, page)
	assert.Equal(t, []int{1, 1}, []int{strings.Count(html, "bus 2 is cut off"), strings.Count(html, "<li>another")})
	var names []string
	for _, row := range tablesOf(page, "What the proof")[0].Rows {
		names = append(names, row[0])
	}
	assert.Equal(t, []string{"branch 2 (1 to 3) rating (to end)", "branch 2 (1 to 3) angle and voltage limits", "bus 2 Vmax"}, names)
}
