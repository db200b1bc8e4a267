package matpower

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/network"
)

// twins has two buses, two generators and two branches.
const twins = pair + "mpc.gen(2, :) = mpc.gen(1, :); mpc.branch(2, :) = mpc.branch(1, :); mpc.branch(:, 6) = [5 0];\n"

func TestPartsThatAreNotModelledAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"mpc.dcbus = [1 1]; mpc.dcpol = 2":                    "DC buses (mpc.dcbus)",
		"mpc.Conv_DC = [1 1]":                                 "converters (mpc.Conv_DC)",
		"mpc.sssc = [1 2]":                                    "series compensators (mpc.sssc)",
		"mpc.statcom = odd(1)":                                "static synchronous compensators (mpc.statcom)",
		"mpc.branch(2, 26) = 2":                               "converters (mpc.branch, column 26)",
		"mpc.storage.UnitIdx = 1":                             "storage units (mpc.storage)",
		"mpc.A = sparse(1, 3, 1, 1, 8); mpc.u = 1":            "user constraints on voltages or on further variables (mpc.A, first in row 1)",
		"mpc.A = sparse([1 2], [5 9], 1); mpc.u = [1 1]":      "user constraints on voltages or on further variables (mpc.A, first in row 2)",
		"mpc.softlims.VMAX = struct()":                        "soft limits other than ratings (mpc.softlims.VMAX)",
		"mpc.softlims.RATE_A.hl_mod = 'scale'":                "hard limits above soft ratings (mpc.softlims.RATE_A.hl_mod)",
		"mpc = toggle_softlims(mpc, 'on')":                    "MATPOWER's default soft limits (mpc.userfcn.status.softlims)",
		"mpc.userfcn.formulation.fcn = 'mine'":                "callback functions (mpc.userfcn)",
		"mpc.storage = [2 0 0 1 2 1 1 1 1 3 0 0 0.1 0 1 0 1]": "losses or current limits of storage units (p_loss, r in mpc.storage)",
	} {
		assert.Equal(t, []string{want}, mustParse(t, twins+text).Unmodelled, text)
	}
}

func TestFieldsOfUnknownMeaningAreRecorded(t *testing.T) {
	for text, want := range map[string][]string{
		"mpc.profile = cat(3, ones(2), ones(2))":                           {"mpc.profile"},
		"mpc.wind = odd(1)":                                                {"mpc.wind"},
		"%column_names% tm_min c_rating_a name\nmpc.branch_x = ones(2, 3)": {"mpc.branch_x (tm_min)"},
		"mpc.branch(1, 14) = 2; mpc.bus(1, 19) = 1":                        {"mpc.bus columns 18 to 19", "mpc.branch column 14"},
		"mpc.gen(1, 12) = 3":                                               {"mpc.gen columns 11 to 12"},
		"mpc.gen(1, 18) = 3":                                               nil,
		"mpc.gencost = repmat([2 0 0 1 7], 3, 1)":                          {"mpc.gencost spare row 3"},
		"mpc.branch(1, 21) = 2; mpc.gen(1, 30) = 0":                        nil,
		"mpc.branch_name = {'a'}; mpc.bus_name = odd(1); mpc.areas = 7":    nil,
	} {
		net := mustParse(t, twins+text)
		assert.Equal(t, want, net.Unknown, text)
		assert.Empty(t, net.Unmodelled, text)
	}
}

func TestCurrentLimitsAndPositionsAreRead(t *testing.T) {
	net := mustParse(t, twins+"%column_names% c_rating_b c_rating_a\nmpc.branch_amps = [1 40; 2 55];\n%column_names% lat lon\nmpc.bus_gmd = {60 5; NaN 6};")
	assert.Equal(t, []float64{40, 55}, []float64{net.Branches[0].CurrentA, net.Branches[1].CurrentA})
	assert.Equal(t, []*network.Position{{X: 5, Y: 60}, nil}, []*network.Position{net.Buses[0].Position, net.Buses[1].Position})
	assert.Empty(t, net.Warnings)
	assert.Equal(t, &network.Position{X: 3, Y: 4}, mustParse(t, twins+"mpc.bus_coord = [2 3 4]").Buses[1].Position)
}

func TestInterfacesAndUserConstraintsBecomeConstraints(t *testing.T) {
	net := mustParse(t, twins+`mpc.if.map = [4 1; 4 -2; 9 1]; mpc.if.lims = [4 -3 7]; mpc = toggle_iflims(mpc, 'on');
		mpc.A = sparse([1 1 2], [5 8 6], [1 -0.5 2], 2, 8); mpc.l = [0.07; -Inf]; mpc.u = [Inf; 1];`)
	term := func(q network.Quantity, id int, c float64) network.Term {
		return network.Term{Quantity: q, ID: id, Coefficient: c}
	}
	assert.Equal(t, []network.Constraint{
		{Name: "interface 4", Terms: []network.Term{term(network.Pf, 1, 1), term(network.Pf, 2, -1)}, Min: -3, Max: 7},
		{Name: "A row 1", Terms: []network.Term{term(network.Pg, 1, 1), term(network.Qg, 2, -0.5)}, Min: 0.7, Max: math.Inf(1)},
		{Name: "A row 2", Terms: []network.Term{term(network.Pg, 2, 2)}, Min: math.Inf(-1), Max: 10},
	}, roundLimits(net.Constraints))
	assert.Empty(t, net.Unmodelled)
	assert.Contains(t, net.Warnings[0], "MATPOWER limits DC flows")
	text := written(t, net, nil)
	assert.NotContains(t, text, constraintField, "MATPOWER's own forms must be kept")
	assert.Equal(t, net.Constraints, mustParse(t, text).Constraints)

	dc := mustParse(t, twins+"mpc.A = [0 0 0 1]; mpc.u = 2;").Constraints
	assert.Equal(t, []network.Term{term(network.Pg, 2, 1)}, dc[0].Terms)
}

func roundLimits(all []network.Constraint) (rounded []network.Constraint) {
	for _, c := range all {
		c.Min = math.Round(c.Min*1e12) / 1e12
		rounded = append(rounded, c)
	}
	return rounded
}

func TestSoftRatingsGetTheirPrices(t *testing.T) {
	for text, want := range map[string][]float64{
		"mpc.softlims.RATE_A = struct('idx', [2; 1], 'cost', [30; 40], 'hl_mod', 'remove')": {40, 30},
		"mpc.softlims.RATE_A.cost = 25; mpc.softlims.VMAX.hl_mod = 'none'":                  {25, 0},
		"mpc.softlims.idx = 1; mpc.softlims.cost = 9":                                       {9, 0},
		"mpc.softlims.RATE_A = struct()":                                                    {1000, 0},
		"mpc.softlims.RATE_A.idx = 1; mpc.gencost = [2 0 0 3 50 7 0; 2 0 0 3 0 1 0]":        {1814, 0},
	} {
		net := mustParse(t, twins+text)
		assert.Equal(t, want, []float64{net.Branches[0].OverloadPrice, net.Branches[1].OverloadPrice}, text)
		assert.Empty(t, net.Unmodelled, text)
	}
}

func TestStorageAndSwitchesOfPowerModelsAreRead(t *testing.T) {
	net := mustParse(t, twins+`mpc.storage = [2 0 0 20 100 50 70 0.8 0.9 90 -5 7 0 0 0 0 1];
		mpc.switch = [1 2 0 0 1 30 1; 1 2 0 0 0 30 1; 2 1 0 0 1 30 0]; mpc.branch_currents = [1 2];`)
	assert.Equal(t, []network.Storage{{
		Bus: 2, InService: true, Charge: 50, Discharge: 70, Energy: 100, Initial: 20, ChargeEfficiency: 0.8, DischargeEfficiency: 0.9,
		Qmin: -7, Qmax: 5, Smax: 90,
	}}, net.Storage)
	require.Len(t, net.Branches, 5)
	assert.Equal(t, network.Branch{From: 1, To: 2, InService: true, RateA: 30, AngleMin: -360, AngleMax: 360}, net.Branches[2])
	assert.False(t, net.Branches[3].InService || net.Branches[4].InService)
	assert.Equal(t, []string{"the switches in mpc.switch are branches 3 to 5, of no impedance, and keep their state"}, net.Warnings)
}

func TestNaNIsReadWhereNoResultDependsOnIt(t *testing.T) {
	const holes = `mpc.bus(2, 7:11) = NaN; mpc.gen(:, 11:21) = NaN; mpc.gen(2, [2:7 9 10]) = NaN; mpc.gen(2, 8) = 0;
		mpc.branch(:, 7:8) = NaN; mpc.branch(2, [3:6 9:11]) = [NaN(1, 6) 0]; mpc.gencost = [2 NaN NaN 1 3 NaN; 2 0 0 2 1 0];`
	net := mustParse(t, twins+holes)
	assert.Equal(t, 1.0, net.Buses[1].Vm)
	assert.Len(t, net.Warnings, 4)
	for _, used := range []string{"mpc.bus(1, 9)", "mpc.gen(1, 9)", "mpc.gen(1, 11:12) = 1; mpc.gen(1, 13)", "mpc.branch(1, 6)"} {
		_, err := Parse([]byte(twins + holes + used + " = NaN;"))
		assert.ErrorContains(t, err, "NaN", used)
	}
}

func TestAFailedStatementMattersOnlyIfTheNetworkDependsOnIt(t *testing.T) {
	net := mustParse(t, twins+"total = total_load(mpc); plot(total);")
	assert.Contains(t, net.Warnings[0], `line 11 is passed over, since the network does not depend on it: "total_load" is neither`)
	for _, target := range []string{
		"mpc", "mpc.baseMVA", "mpc.version", "mpc.bus(1, 3)", "mpc.gencost", "mpc.dcline", "mpc.if.lims", "mpc.A", "mpc.softlims.RATE_A.cost",
		"mpc.branch_currents", "mpc.branch_g", "mpc.gen_smax", "mpc.storage", "mpc.A = [0 0 1 1]; mpc.u",
	} {
		_, err := Parse([]byte(twins + "k = odd(1);\n" + target + " = 2 * k;"))
		assert.ErrorContains(t, err, `line 11, column 5: "odd" is neither`, target)
	}
}

func TestFaultsInFurtherTablesNameTheirPlace(t *testing.T) {
	for text, want := range map[string]string{
		"mpc.if.map = [1 3]; mpc.if.lims = [1 0 1]":          "line 11, column 17: there is no branch 3 (mpc.if.map, row 1, column 2)",
		"mpc.if.map = [1 1]; mpc.if.lims = [2 0 1]":          "interface 2 has no branch in mpc.if.map",
		"mpc.A = [0 0 1 1]; mpc.u = [1 2]":                   "mpc.u is a 1x2 matrix, and must be a list of 1 numbers",
		"mpc.softlims.RATE_A.idx = 7":                        "there is no branch 7 (mpc.softlims.RATE_A.idx",
		"mpc.softlims.RATE_A.cost = [1 2 3]":                 "mpc.softlims.RATE_A.cost has 3 numbers",
		"mpc.branch_currents = [1; 2; 3]":                    "needs a row for each of the 2 in mpc.branch",
		"mpc.switch = [1 9 0 0 1 1 1]":                       "line 11, column 17: branch 3 is connected to bus 9",
		"mpc.storage = [2 0 0 1 2 1 1 95 1 3 0 0 0 0 0 0 1]": "line 11, column 30: storage 1 has 95 for ChargeEfficiency",
		"mpc.bus(1, 3) = 2i":                                 "mpc.bus is a complex 2x13 matrix, and must be a table of real numbers",
	} {
		_, err := Parse([]byte(twins + text))
		assert.ErrorContains(t, err, want)
	}
}

func TestAPYPOWERCaseIsTheSameNetwork(t *testing.T) {
	rows := strings.NewReplacer("[\n", "[[", "\n];\n", "]]", "];\n", "]]", "[", "[[", "\n", "],\n[", " ", ", ")
	tables := "baseMVA = 10\n    bus = array(" + rows.Replace(busRows) + ")\n    gen = " + rows.Replace(genRows) + "\n    branch = " + rows.Replace(branchRows)
	text := "from numpy import array\ndef pair():\n    " + tables + "\n    return "
	assert.Equal(t, mustParse(t, pair), mustParse(t, text+`{"version": '2', "baseMVA": baseMVA, "bus": bus, "gen": gen, "branch": branch}`))
	assert.Equal(t, mustParse(t, pair).Buses, mustParse(t, text+"baseMVA, bus, gen, branch").Buses)
	interfaces := `{"version": 2, "baseMVA": 1, "bus": bus, "gen": gen, "branch": branch, "if": {"map": [[1, 1]], "lims": [[1, 0, 1]]}}`
	assert.Equal(t, []string{"interface flow limits (ppc.if)"}, mustParse(t, text+interfaces).Unmodelled)
	_, err := Parse([]byte(strings.Replace(text, "[2, 1, 300", "[1, 1, 300", 1) + "baseMVA, bus, gen, branch"))
	assert.ErrorContains(t, err, "line 5, column 1: bus 1 appears twice")
}
