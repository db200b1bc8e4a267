package scenario

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/casefile"
)

func changesOf(rows string) string {
	return "function table = changes\ndefine_constants;\ntable = [\n" + rows + "\n];\n"
}

func setLoads(n *network.Network, factorP, factorQ float64) {
	n.Buses[1].Pd, n.Buses[1].Qd, n.Buses[2].Pd, n.Buses[2].Qd = 60*factorP, 20*factorQ, 20*factorP, 8*factorQ
}

func setDispatchable(n *network.Network, factorP, factorQ float64) {
	g := &n.Generators[2]
	g.Pmin, g.Pg, g.Qmin, g.Qg = -20*factorP, -10*factorP, -4*factorQ, -2*factorQ
}

// effects holds changes from their third cell on. Area 2 has 80 MW of fixed load and 20 MW of dispatchable load.
var effects = map[string]func(*network.Network){
	"CT_TBUS 2 PD CT_ADD 5":              func(n *network.Network) { n.Buses[1].Pd = 65 },
	"CT_TBUS 0 QD CT_REL 2":              func(n *network.Network) { setLoads(n, 1, 2) },
	"CT_TAREABUS 2 VMAX CT_REP 1.1":      func(n *network.Network) { n.Buses[1].Vmax, n.Buses[2].Vmax = 1.1, 1.1 },
	"CT_TGEN 2 GEN_STATUS CT_REP 1":      func(n *network.Network) { n.Generators[1].InService = true },
	"CT_TGEN 1 QMAX CT_REP 9":            func(n *network.Network) { n.Generators[0].Qmax = 9 },
	"CT_TGEN 1 PMAX CT_REP Inf":          func(n *network.Network) { n.Generators[0].Pmax = math.Inf(1) },
	"CT_TGEN 1 RAMP_10 CT_REP 9":         func(*network.Network) {},
	"CT_TAREAGEN 2 PMAX CT_REL 2":        func(n *network.Network) { n.Generators[1].Pmax = 100 },
	"CT_TBRCH 3 BR_STATUS CT_REP 0":      func(n *network.Network) { n.Branches[2].InService = false },
	"CT_TAREABRCH 1 RATE_A CT_ADD 7":     func(n *network.Network) { n.Branches[0].RateA, n.Branches[1].RateA = 107, 7 },
	"CT_TAREABRCH 2 BR_X CT_REL 2":       func(n *network.Network) { n.Branches[0].X, n.Branches[1].X, n.Branches[2].X = 0.2, 0.2, 0.2 },
	"CT_TLOAD 2 CT_LOAD_ALL_PQ 1 30":     func(n *network.Network) { n.Buses[1].Pd, n.Buses[1].Qd = 30, 10 },
	"CT_TLOAD 0 CT_LOAD_FIX_P 2 2":       func(n *network.Network) { setLoads(n, 2, 1) },
	"CT_TAREALOAD 2 CT_LOAD_ALL_P 1 50":  func(n *network.Network) { setLoads(n, 0.5, 1); setDispatchable(n, 0.5, 1) },
	"CT_TAREALOAD 2 CT_LOAD_FIX_PQ 1 60": func(n *network.Network) { setLoads(n, 0.5, 0.5) },
	"CT_TAREALOAD 2 CT_LOAD_DIS_PQ 3 20": func(n *network.Network) { setDispatchable(n, 2, 2) },
	"CT_TAREALOAD 2 -CT_LOAD_DIS_P 2 2": func(n *network.Network) {
		setDispatchable(n, 2, 1)
		n.Generators[2].CostP.Points[0] = network.CostPoint{Output: -40, Cost: -1600}
	},
	"CT_TGENCOST 2 COST+1 CT_REP 7":           func(n *network.Network) { n.Generators[1].CostP.Coefficients = []float64{0.5, 7, 100} },
	"CT_TGENCOST 3 COST+1 CT_REL 2":           func(n *network.Network) { n.Generators[2].CostP.Points[0].Cost = -1600 },
	"CT_TGENCOST 4 CT_MODCOST_F CT_ADD 1":     func(n *network.Network) { n.Generators[0].CostQ.Coefficients = []float64{0.5, 10, 101} },
	"CT_TGENCOST 2 CT_MODCOST_X CT_REL 2":     func(n *network.Network) { n.Generators[1].CostP.Coefficients = []float64{0.125, 5, 100} },
	"CT_TGENCOST 2 CT_MODCOST_X CT_ADD 2":     func(n *network.Network) { n.Generators[1].CostP.Coefficients = []float64{0.5, 8, 82} },
	"CT_TAREAGENCOST 1 CT_MODCOST_F CT_REL 2": func(n *network.Network) { n.Generators[0].CostP.Coefficients = []float64{1, 20, 200} },
}

func TestEachKindOfChange(t *testing.T) {
	for row, effect := range effects {
		t.Run(row, func(t *testing.T) {
			set, err := readText(t, "c.m", changesOf("4 0 "+row), ReadOptions{})
			require.NoError(t, err)
			expect(t, set, 0, "4", effect)
		})
	}
}

func TestLabelsGroupChangesInTheirOrder(t *testing.T) {
	text := changesOf("9 0 CT_TBUS 2 PD CT_ADD 5\n2 0 CT_TAREABUS 8 PD CT_REP 1\n9 0 CT_TBUS 2 PD CT_REL 2")
	set, err := readText(t, "C.M", text, ReadOptions{AreasFromZones: true})
	require.NoError(t, err)
	require.Equal(t, 2, set.Len())
	expect(t, set, 0, "2", func(n *network.Network) { n.Buses[2].Pd = 1 })
	expect(t, set, 1, "9", func(n *network.Network) { n.Buses[1].Pd = 130 })
}

func TestChangeTableRefusals(t *testing.T) {
	for row, message := range map[string]string{
		"":                                      "no rows",
		"1 0 1":                                 "7 columns, not 3",
		"1 0 CT_TAREALOAD 7 4 1 5":              "c.m:4:1: change 1: no bus is in area 7, and the table may mean the ZONE column",
		"1 0 11 1 3 1 5":                        "no table 11",
		"1 0 CT_TBUS 4 PD 1 5":                  "no bus in row 4",
		"1 0 CT_TBUS 1.5 PD 1 5":                "the row is 1.5",
		"1 0 CT_TBUS 1 BUS_TYPE 1 4":            "column 2 of the bus table cannot be changed",
		"1 0 CT_TBUS 1 PD 4 5":                  "type of change is 4",
		"1 0 CT_TBUS 1 PD 1 NaN":                "the value is NaN",
		"1 0 CT_TBRCH -1 BR_X 1 5":              "no branch -1",
		"1 0 CT_TGENCOST 5 COST 1 5":            "no generator 5",
		"1 0 CT_TGENCOST 1 CT_MODCOST_F 1 5":    "not replaced",
		"3 0 CT_TAREALOAD 1 CT_LOAD_ALL_P 1 50": "change 1, of label 3: the load is to become 50 MW, and there is none to scale",
	} {
		_, err := readText(t, "c.m", changesOf(row), ReadOptions{})
		assert.ErrorContains(t, err, message, row)
	}
	_, err := readText(t, "c.m", "function mpc = c\nmpc.baseMVA = 100;\n", ReadOptions{})
	assert.ErrorContains(t, err, "no change table")
}

func TestYearOfHours(t *testing.T) {
	net, err := casefile.Read(testenv.Shared(t, "cases/matpower/case_ACTIVSg200.m"))
	require.NoError(t, err)
	path := testenv.Shared(t, "cases/matpower/scenarios_ACTIVSg200.m")
	_, err = Read(path, net, ReadOptions{})
	require.ErrorContains(t, err, "the table may mean the ZONE column")

	set, err := Read(path, net, ReadOptions{AreasFromZones: true})
	require.NoError(t, err)
	require.Equal(t, 8760, set.Len())
	const leastOutput = 1274.65
	below := 0
	for k := range set.Len() {
		hour, load := net.Clone(), 0.0
		_, err := set.Apply(k, hour)
		require.NoError(t, err)
		for _, b := range hour.Buses {
			load += b.Pd
		}
		if load < leastOutput {
			below++
		}
	}
	assert.Equal(t, 689, below)
}

func FuzzChangeTable(f *testing.F) {
	for row := range effects {
		f.Add(changesOf("1 0 " + row))
	}
	f.Fuzz(func(t *testing.T, text string) {
		shared := base()
		set, err := parseChanges([]byte(text), shared, false)
		if err != nil {
			return
		}
		require.Equal(t, base(), shared)
		for k := range set.Len() {
			_, err := set.Apply(k, base())
			require.NoError(t, err, "what was accepted must apply")
		}
	})
}

func FuzzTable(f *testing.F) {
	f.Add("id,scale,pd:10,qd:20,pmax:1,cost_scale:3,branch_out,gen_out\na,1,2,3,4,5,1 2,3\n")
	f.Fuzz(func(t *testing.T, text string) {
		set, err := readText(t, "s.csv", text, ReadOptions{})
		if err != nil {
			return
		}
		for k := range set.Len() {
			_, err := set.Apply(k, base())
			require.NoError(t, err, "what was accepted must apply")
		}
	})
}
