package scenario

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/network"
)

// base has two areas, a dispatchable load (generator 3), and a generator and a branch out of service.
func base() *network.Network {
	quadratic := network.Cost{Model: network.Polynomial, Coefficients: []float64{0.5, 10, 100}}
	pieces := network.Cost{Model: network.PiecewiseLinear, Points: []network.CostPoint{{Output: -20, Cost: -800}, {}}}
	return &network.Network{
		BaseMVA: 100,
		Buses: []network.Bus{
			{ID: 30, Type: network.Reference, Area: 1, Zone: 7},
			{ID: 10, Type: network.PQ, Pd: 60, Qd: 20, Area: 2, Zone: 7},
			{ID: 20, Type: network.PQ, Pd: 20, Qd: 8, Area: 2, Zone: 8},
		},
		Generators: []network.Generator{
			{Bus: 30, InService: true, Pmax: 200, Qmax: math.Inf(1), CostP: quadratic, CostQ: quadratic},
			{Bus: 10, Pmax: 50, CostP: quadratic},
			{Bus: 20, InService: true, Pmin: -20, Qmin: -4, Pg: -10, Qg: -2, CostP: pieces},
		},
		Branches: []network.Branch{
			{From: 30, To: 10, InService: true, X: 0.1, RateA: 100}, {From: 30, To: 20, X: 0.1}, {From: 10, To: 20, InService: true, X: 0.1},
		},
	}
}

func readText(t testing.TB, name, text string, opts ReadOptions) (Set, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return Read(path, base(), opts)
}

// expect checks that scenario k has the given id, and is what edit makes of the base.
func expect(t *testing.T, set Set, k int, id string, edit func(*network.Network)) {
	t.Helper()
	got, want := base(), base()
	gotID, err := set.Apply(k, got)
	require.NoError(t, err)
	edit(want)
	assert.Equal(t, id, gotID)
	assert.Equal(t, want.Clone(), got.Clone(), "scenario %s", id)
}

func TestTable(t *testing.T) {
	set, err := readText(t, "s.csv", `PD:10 (MW),qd:20,ID,scale,pmax:1,Cost scale:1,branch_out,gen_out
,,base,,,,,
5,0,replaced,0.5,,,,
,,,,150,2,1;3,3.0
`, ReadOptions{})
	require.NoError(t, err)
	require.Equal(t, 3, set.Len())
	expect(t, set, 0, "base", func(*network.Network) {})
	expect(t, set, 1, "replaced", func(n *network.Network) {
		n.Buses[1].Pd, n.Buses[1].Qd, n.Buses[2].Pd, n.Buses[2].Qd = 5, 10, 10, 0
	})
	expect(t, set, 2, "3", func(n *network.Network) {
		g := &n.Generators[0]
		g.Pmax, g.CostP.Coefficients, g.CostQ.Coefficients = 150, []float64{1, 20, 200}, []float64{1, 20, 200}
		n.Branches[0].InService, n.Branches[2].InService, n.Generators[2].InService = false, false, false
	})
	_, err = set.Apply(3, base())
	require.ErrorContains(t, err, "no scenario 3")
	_, err = set.Apply(0, &network.Network{})
	require.ErrorContains(t, err, "another network")
}

func TestTableRefusals(t *testing.T) {
	for text, message := range map[string]string{
		"id,load\na,1":         `unknown column "load"`,
		"pd:10 (kW)\n1":        `unknown column "pd:10 (kW)"`,
		"pd:2\n1":              `column "pd:2": the case has no bus 2`,
		"pmax:0\n1":            "no generator 0: its rows count from 1 to 3",
		"pd:10,pd:010\n1,2":    `columns "pd:10" and "pd:010" mean the same`,
		"branch_out\n1\n4":     `line 3, column "branch_out": the case has no branch 4`,
		"gen_out\nfirst":       `"first" is not a whole number`,
		"id,scale\na,1\na,2":   `line 3, column "id": an earlier row has the id "a" too`,
		"id,scale\n2,1\n,2":    `the id "2" too`,
		"id,scale\na,1\nb,n/a": `line 3, column "scale": "n/a" is not a finite number`,
	} {
		_, err := readText(t, "s.csv", text, ReadOptions{})
		require.ErrorContains(t, err, message, text)
		assert.ErrorContains(t, err, "s.csv: ")
	}
}

func TestChangesWithoutEffectAreWarnedOf(t *testing.T) {
	var warnings []string
	_, err := readText(t, "s.csv", "pmax:2,branch_out\n1,2\n1,2", ReadOptions{Warn: func(w string) { warnings = append(warnings, w) }})
	require.NoError(t, err)
	require.Len(t, warnings, 2)
	assert.Contains(t, warnings[0], "generator 2 is out of service")
	assert.Contains(t, warnings[1], "branch 2 is out of service already")
}

func TestIdentityFollowsTheContentAndNotItsForm(t *testing.T) {
	identity := func(text string) string {
		set, err := readText(t, "s.csv", text, ReadOptions{})
		require.NoError(t, err)
		return set.Identity()
	}
	plain := identity("id,scale,pd:10\na,0.5,7\n")
	assert.Equal(t, plain, identity("Title\r\nPD:10;Scale;Id\r\n7;0,50;a\r\n"))
	for _, other := range []string{"id,scale,pd:10\nb,0.5,7\n", "id,scale,pd:20\na,0.5,7\n", "id,scale,pd:10\na,0.5,8\n"} {
		assert.NotEqual(t, plain, identity(other))
	}
}

func TestLongTableLeavesMemory(t *testing.T) {
	const count = 5000
	var text strings.Builder
	text.WriteString("id,pd:10\n")
	id := func(k int) string { return fmt.Sprintf("%s%d", strings.Repeat("x", 500), k) }
	for k := range count {
		fmt.Fprintf(&text, "%s,%d\n", id(k), k)
	}
	set, err := readText(t, "s.csv", text.String(), ReadOptions{})
	require.NoError(t, err)
	if stored := set.(*rows); !stored.noFile {
		assert.Less(t, len(stored.tail), spoolMemory)
	}
	net := base()
	for k := range count {
		got, err := set.Apply(k, net)
		require.NoError(t, err)
		require.Equal(t, id(k), got)
		require.Equal(t, float64(k), net.Buses[1].Pd)
	}
}

func TestOutages(t *testing.T) {
	set := Outages(base())
	require.Equal(t, 4, set.Len())
	expect(t, set, 0, "branch:1", func(n *network.Network) { n.Branches[0].InService = false })
	expect(t, set, 1, "branch:3", func(n *network.Network) { n.Branches[2].InService = false })
	expect(t, set, 2, "gen:1", func(n *network.Network) { n.Generators[0].InService = false })
	expect(t, set, 3, "gen:3", func(n *network.Network) { n.Generators[2].InService = false })

	isolated := base()
	isolated.Buses[2].Type = network.Isolated
	assert.Equal(t, 2, Outages(isolated).Len())
}

func sampled(t *testing.T, count int, seed uint64, k int) *network.Network {
	t.Helper()
	set, err := Sample(count, seed, DefaultSpread())
	require.NoError(t, err)
	net := base()
	_, err = set.Apply(k, net)
	require.NoError(t, err)
	return net
}

func TestSampleDependsOnSeedAndNumberAlone(t *testing.T) {
	assert.Equal(t, sampled(t, 10, 1, 7), sampled(t, 1000, 1, 7))
	assert.NotEqual(t, sampled(t, 10, 1, 7), sampled(t, 10, 7, 1))
	// Folders of earlier releases resume only while the stream stays the same.
	assert.Equal(t, 56.876167525532104, sampled(t, 10, 1, 7).Buses[1].Pd)
}

func TestSampleDistribution(t *testing.T) {
	const count = 20000
	var mean, square, widestRatio float64
	for k := range count {
		net := sampled(t, count, 3, k)
		first, second := net.Buses[1].Pd/60, net.Buses[2].Pd/20
		require.InDelta(t, first, net.Buses[1].Qd/20, 1e-15)
		require.True(t, first >= 0.8*0.95 && first <= 1.05)
		mean, square, widestRatio = mean+first/count, square+first*first/count, max(widestRatio, first/second)
	}
	assert.InDelta(t, 0.9, mean, 0.002)
	assert.InDelta(t, (0.81+0.04/12)*(1+0.01/12)-0.81, square-mean*mean, 2e-4)
	assert.InDelta(t, 1.05/0.95, widestRatio, 0.003)

	for _, spread := range []Spread{{}, {Low: 1, High: 0.5}, {Low: -1}, {High: 1, Noise: 5}, {High: math.NaN()}} {
		_, err := Sample(1, 0, spread)
		assert.Error(t, err, spread)
	}
}

func TestLimitsAndNamesInATable(t *testing.T) {
	named := func() *network.Network {
		net := base()
		net.Buses[1].Name, net.Generators[0].Name, net.Generators[2].Name = "Mill", "Old Dam", "kiln"
		return net
	}
	read := func(net *network.Network, text string) (Set, error) {
		path := filepath.Join(t.TempDir(), "s.csv")
		require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
		return Read(path, net, ReadOptions{})
	}
	set, err := read(named(), `pmin:Old Dam (MW),qmin:old_dam,QMAX:1,pg:kiln,rate:3 [MVA],vmin:mill,vmax:20 (p.u.),gen_out
5,-6,7,-15,80,0.97,1.02,
,,,,,,,Old Dam
,,,,,,,old dam; kiln
`)
	require.NoError(t, err)
	expect(t, set, 0, "1", func(n *network.Network) {
		dam, kiln := &n.Generators[0], &n.Generators[2]
		dam.Pmin, dam.Qmin, dam.Qmax = 5, -6, 7
		kiln.Pg, kiln.Pmin, kiln.Pmax, kiln.Qg, kiln.Qmin, kiln.Qmax = -15, -15, -15, -3, -3, -3
		n.Branches[2].RateA, n.Buses[1].Vmin, n.Buses[2].Vmax = 80, 0.97, 1.02
	})
	expect(t, set, 1, "2", func(n *network.Network) { n.Generators[0].InService = false })
	expect(t, set, 2, "3", func(n *network.Network) { n.Generators[0].InService, n.Generators[2].InService = false, false })

	twins := named()
	twins.Generators[1].Name, twins.Generators[2].Type = "old dam", "load"
	for text, message := range map[string]string{
		"pmax:OLD DAM\n1":          "more than one generator",
		"pmax:wind\n1":             `no generator or device named "wind"`,
		"gen_out\nwind":            `line 2, column "gen_out": the case has no generator or device named "wind"`,
		"pmax:1,pmax:Old Dam\n1,2": "mean the same",
		"pmax:kiln\n3":             "flexible load",
		"pg:1,pmax:1\n30,20":       `30 MW lies beyond the 20 MW of column "pmax:1"`,
		"rate:north\n1":            "goes by its row",
		"vmin:10\n-1":              "cannot be negative",
	} {
		_, err := read(twins, text)
		assert.ErrorContains(t, err, message, text)
	}
}

func TestOnlyPeriodsHaveHours(t *testing.T) {
	path := filepath.Join(t.TempDir(), "day.csv")
	periods := func(text string) (Set, []float64, error) {
		require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
		return ReadPeriods(path, base(), ReadOptions{})
	}
	set, hours, err := periods("id,Hours,pd:10\n2026-03-01 00:00,0.25,7\n2026-03-01 00:15,,\n")
	require.NoError(t, err)
	assert.Equal(t, []float64{0.25, 1}, hours)
	expect(t, set, 0, "2026-03-01 00:00", func(n *network.Network) { n.Buses[1].Pd = 7 })
	_, err = Read(path, base(), ReadOptions{})
	require.ErrorContains(t, err, `column "Hours" is for the periods of a schedule`)

	_, hours, err = periods("scale\n1\n2\n")
	require.NoError(t, err)
	assert.Equal(t, []float64{1, 1}, hours)
	_, _, err = periods("hours,scale\n0,1\n")
	assert.ErrorContains(t, err, `line 2, column "hours"`)
}

func TestColumnsThatAStudyCannotUseAreWarnedOf(t *testing.T) {
	var warnings []string
	_, err := readText(t, "s.csv", "cost_scale:1,pmax:1\n2,3", ReadOptions{Unused: []string{"cost_scale"}, Warn: func(w string) { warnings = append(warnings, w) }})
	require.NoError(t, err)
	require.Len(t, warnings, 1)
	assert.Contains(t, warnings[0], `"cost_scale:1" has no effect`)
}

func TestPick(t *testing.T) {
	for _, set := range []Set{Outages(base()), struct{ Set }{Outages(base())}} {
		net, err := Pick(set, base(), "gen:1")
		require.NoError(t, err)
		want := base()
		want.Generators[0].InService = false
		assert.Equal(t, want, net)
		_, err = Pick(set, base(), "gen:2")
		assert.ErrorContains(t, err, `from "branch:1" to "gen:3"`)
	}
}

func TestFurtherDrawsLeaveTheLoadsAlone(t *testing.T) {
	const count = 4000
	set, err := Sample(count, 3, Spread{Low: 0.8, High: 1, Noise: 0.05, QNoise: 0.2, CostNoise: 0.07, OutageChance: 0.4})
	require.NoError(t, err)
	assert.Equal(t, "4000 samples, seed 3, load factor 0.8 to 1, noise 5%, Q noise 20%, cost noise 7%, outage chance 40%", set.Identity())
	var widestQ, dearest float64
	inService := map[[4]bool]int{}
	for k := range count {
		net := base()
		_, err := set.Apply(k, net)
		require.NoError(t, err)
		require.Equal(t, sampled(t, count, 3, k).Buses[1].Pd, net.Buses[1].Pd)
		widestQ, dearest = max(widestQ, net.Buses[1].Qd/20/(net.Buses[2].Qd/8)), max(dearest, net.Generators[0].CostP.Coefficients[1]/10)
		inService[[4]bool{net.Branches[0].InService, net.Branches[2].InService, net.Generators[0].InService, net.Generators[2].InService}]++
	}
	assert.InDelta(t, 1.2/0.8, widestQ, 0.03)
	assert.InDelta(t, 1.07, dearest, 0.001)
	require.Len(t, inService, 5)
	for state, seen := range inService {
		share := 0.1
		if state == [4]bool{true, true, true, true} {
			share = 0.6
		}
		assert.InDelta(t, share, float64(seen)/count, 0.025, state)
	}
}

func TestCurrentRatingsAndDependentLoadsKeepTheirKind(t *testing.T) {
	base := &network.Network{
		BaseMVA:  100,
		Buses:    []network.Bus{{ID: 1}, {ID: 2, Pd: 10, Qd: 4, Dependence: network.LoadDependence{Vm: 1, CurrentP: 5, AdmittanceQ: 4}}},
		Branches: []network.Branch{{From: 1, To: 2, X: 0.1, InService: true, CurrentA: 50}},
	}
	path := filepath.Join(t.TempDir(), "s.csv")
	require.NoError(t, os.WriteFile(path, []byte("scale,qd:2,rate:1\n2,2,80\n"), 0o600))
	set, err := Read(path, base, ReadOptions{})
	require.NoError(t, err)
	net, err := Pick(set, base, "1")
	require.NoError(t, err)
	assert.Equal(t, network.Bus{ID: 2, Pd: 20, Qd: 2, Dependence: network.LoadDependence{Vm: 1, CurrentP: 10, AdmittanceQ: 2}}, net.Buses[1])
	assert.Equal(t, network.Branch{From: 1, To: 2, X: 0.1, InService: true, CurrentA: 80}, net.Branches[0])
}
