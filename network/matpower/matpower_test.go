package matpower

import (
	"bytes"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/network"
)

const (
	busRows    = "[\n1 3 0 0 0 0 1 1 0 11 1 1.1 0.9\n2 1 300 100 0 0 1 1 0 11 1 1.1 0.9\n];\n"
	genRows    = "[1 0 0 9 -9 1 10 1 9 0];\n"
	branchRows = "[1 2 1.21 2.42 0 0 0 0 0 0 1 -10 20];\n"
	// pair has its buses on lines 5 and 6, its generator on line 8 and its branch on line 9.
	pair = "function mpc = pair\nmpc.version = '2';\nmpc.baseMVA = 10;\nmpc.bus = " + busRows + "mpc.gen = " + genRows + "mpc.branch = " + branchRows
)

func mustParse(t *testing.T, text string) *network.Network {
	t.Helper()
	net, err := Parse([]byte(text))
	require.NoError(t, err)
	return net
}

func TestEveryColumnReachesItsField(t *testing.T) {
	text, err := os.ReadFile("../casefile/testdata/harbour.m")
	require.NoError(t, err)
	net := mustParse(t, string(text))
	assert.Empty(t, net.Warnings)
	assert.Equal(t, network.Bus{
		ID: 20, Name: "Sölvå", Type: network.PQ, Pd: 60.25, Qd: 21, Gs: 0.5, Bs: 6, Vm: 1, Va: -3, Vmin: 0.95, Vmax: 1.05, BaseKV: 132, Area: 2, Zone: 2,
	}, net.Buses[2])
	assert.Equal(t, network.Generator{
		Bus: 10, InService: true, Pg: 55, Qg: 10, Pmin: 5, Pmax: 120, Qmin: math.Inf(-1), Qmax: math.Inf(1), Vg: 1.02, MBase: 100,
		CostP: network.Cost{Model: network.Polynomial, Coefficients: []float64{0.04, 22, 110}, Startup: 500, Shutdown: 50},
		CostQ: network.Cost{Model: network.Polynomial, Coefficients: []float64{0.01, 0, 0}},
		Fuel:  "ng", Ramp: network.Ramp{AGC: 2, Reserve10: 20, Reserve30: 60, Q: 1}, Participation: 0.75,
	}, net.Generators[0])
	assert.Equal(t, network.Capability{P1: 10, P2: 50, Q1Min: -25, Q1Max: 35, Q2Min: -15, Q2Max: 20}, net.Generators[1].Capability)
	assert.Equal(t, []network.CostPoint{{}, {Output: 25, Cost: 450}, {Output: 50, Cost: 1100}}, net.Generators[1].CostP.Points)
	assert.Equal(t, network.Branch{
		From: 10, To: 30, InService: true, R: 0.01, X: 0.06, B: 0.03, RateA: 90, RateB: 100, RateC: 110, AngleMin: -30, AngleMax: 30,
	}, net.Branches[0])
	assert.Equal(t, []float64{0.975, -2}, []float64{net.Branches[3].Tap, net.Branches[3].Shift})
	assert.Equal(t, network.DCLine{
		From: 10, To: 40, InService: true, Pf: 5, Pt: 4.8, Vf: 1.02, Vt: 1, Pmin: 1, Pmax: 10, QminFrom: -3, QmaxFrom: 2, QminTo: -4, QmaxTo: 1,
		Loss0: 0.1, Loss1: 0.02, Cost: network.Cost{Model: network.Polynomial, Coefficients: []float64{1.5, 0}},
	}, net.DCLines[0])
}

func TestStatementsAfterTheTablesConvertUnits(t *testing.T) {
	net := mustParse(t, pair+`define_constants;
		ohms = mpc.bus(1, BASE_KV)^2 / mpc.baseMVA;
		mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / ohms;
		mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;`)
	assert.InDeltaSlice(t, []float64{0.1, 0.2, 0.3, 0.1}, []float64{net.Branches[0].R, net.Branches[0].X, net.Buses[1].Pd, net.Buses[1].Qd}, 1e-15)
}

func TestVersion1HasNoAngleLimits(t *testing.T) {
	tables := "baseMVA = 10;\nbus = " + busRows + "gen = " + genRows + "branch = [1 2 1 2 0 0 0 0 0 0 1 5 6 7 8];\ngencost = [2 0 0 2 7 0];\n"
	for header, warnings := range map[string]int{
		"function [baseMVA, bus, gen, branch, areas, gencost] = old\n": 0,
		"function [baseMVA, bus, gen, branch] = old\n":                 1,
		"": 0,
	} {
		net := mustParse(t, header+tables)
		assert.Equal(t, []float64{-360, 360}, []float64{net.Branches[0].AngleMin, net.Branches[0].AngleMax}, header)
		assert.Equal(t, []float64{7, 0}, net.Generators[0].CostP.Coefficients, header)
		assert.Len(t, net.Warnings, warnings, header)
	}
}

func TestAngleLimitsSurviveAMissingVersion(t *testing.T) {
	net := mustParse(t, strings.Replace(pair, "mpc.version = '2';", "", 1))
	assert.Equal(t, 20.0, net.Branches[0].AngleMax)
	assert.Contains(t, net.Warnings[0], "states no version")
}

func TestNoFieldIsDroppedSilently(t *testing.T) {
	net := mustParse(t, pair+"mpc.A = sparse(1, 1, 2); mpc.N = sparse(0, 0); mpc.reserves.req = 5; mpc.colour = 'red'; mpc.f = 1;")
	assert.Equal(t, []string{"user constraints (mpc.A)", "reserve requirements (mpc.reserves)"}, net.Unmodelled)
	assert.Equal(t, []string{"fields whose meaning is not known are not read: mpc.colour"}, net.Warnings)
}

func TestPandapowersConductanceIsKept(t *testing.T) {
	b := mustParse(t, pair+"mpc.branch_g = 0.5; mpc.branch_b_asym = 0.25;").Branches[0]
	assert.Equal(t, []float64{0.25, 0.25, 0, 0.125}, []float64{b.GFrom, b.GTo, b.BFrom, b.BTo})
}

func TestFaultsNameTheirPlaceAndCause(t *testing.T) {
	edit := func(old, with string) string { return strings.Replace(pair, old, with, 1) }
	for text, want := range map[string]string{
		edit("300", "NaN"):                         "line 6, column 5: bus 2 has NaN for Pd, which must be a number (mpc.bus, row 2, column 3)",
		edit("\n2 1 300", "\n1 1 300"):             "line 6, column 1: bus 1 appears twice",
		edit("\n2 1 300", "\n2.5 1 300"):           "line 6, column 1: the bus number is 2.5",
		edit("[1 2 1.21", "[1 7 1.21"):             "line 9, column 17: branch 1 is connected to bus 7, which does not exist",
		edit("[1 0 0 9", "[8 0 0 9"):               "line 8, column 12: generator 1 is connected to bus 8",
		edit(" 9 0]", "]"):                         "line 8, column 29: mpc.gen has 8 columns and needs 10: Pmax is missing",
		edit("1.21 2.42", "1,21 2,42"):             "line 9, column 20: mpc.branch seems to have decimal commas",
		edit("0.9\n2", "0.9 2"):                    "rows must end with a semicolon or a new line",
		edit("= 10", "= 0"):                        "line 3, column 1: mpc.baseMVA is 0",
		edit("'2'", "'3'"):                         "line 2, column 1: mpc.version is \"3\"",
		edit(branchRows, "'none'"):                 "line 9, column 1: mpc.branch is text",
		strings.Split(pair, "mpc.branch")[0]:       "the case has no mpc.branch table",
		pair + "mpc.gencost = [2 0 0 3 1 1];":      "line 10, column 22: this cost needs 3 numbers, and its row has 2",
		pair + "mpc.gencost = [3 0 0 1 1];":        "line 10, column 16: the cost model is 3",
		pair + "mpc.gencost = [2 0 0 1 NaN];":      "line 10, column 24: a cost has NaN",
		twins + "mpc.gencost = ones(1, 6);":        "line 11, column 1: mpc.gencost has 1 rows",
		pair + "mpc.bus(2, 3) = mpc.bus(2, 3) / 0": "line 6, column 5: bus 2 has +Inf for Pd",
		"x = 1": "not a MATPOWER case",
	} {
		_, err := Parse([]byte(text))
		assert.ErrorContains(t, err, want)
	}
}

func written(t *testing.T, net *network.Network, results *Results) string {
	t.Helper()
	var file bytes.Buffer
	require.NoError(t, Write(&file, net, results))
	return file.String()
}

func TestUsersTextStaysText(t *testing.T) {
	net := mustParse(t, pair)
	net.Name, net.Description = "1; mpc.x = 1", "{\rmpc.x = 1;\nmpc.x = 1;\n}"
	net.Buses[0].Name, net.Buses[1].Name = "'}; mpc.x = 1; %", "a\nmpc.x = 1;"
	net.Unmodelled = []string{"a\nmpc.x = 1;"}
	back := mustParse(t, written(t, net, nil))
	assert.Empty(t, back.Warnings)
	assert.Equal(t, []string{"'}; mpc.x = 1; %", "a mpc.x = 1;"}, []string{back.Buses[0].Name, back.Buses[1].Name})
}

func TestShuntsAtBranchEndsAreFoldedIntoBusesForOtherTools(t *testing.T) {
	net := mustParse(t, pair)
	net.Branches[0].Tap, net.Branches[0].GFrom, net.Branches[0].BTo = 2, 0.5, 0.25
	text := written(t, net, nil)
	plain := mustParse(t, strings.Split(text, "%% further shunts")[0])
	assert.Equal(t, []float64{1.25, 2.5}, []float64{plain.Buses[0].Gs, plain.Buses[1].Bs})
	assert.Equal(t, net, mustParse(t, text))
	assert.Equal(t, 1.0, mustParse(t, text+"mpc.bus(2, 6) = 3.5;").Buses[1].Bs, "an edit of Bs must count")
}

func TestResultsFillTheirColumns(t *testing.T) {
	net := mustParse(t, pair)
	results := &Results{
		Objective: 42, Buses: []BusResult{{}, {1, 2, 3, 4}}, Generators: []GeneratorResult{{5, 6, 7, 8}}, Branches: []BranchResult{{1, 2, 3, 4, 5, 6, 7, 8}},
	}
	text := written(t, net, results)
	assert.Equal(t, net, mustParse(t, text+"define_constants; assert([mpc.f mpc.bus(2, LAM_Q) mpc.gen(MU_QMAX) mpc.branch([QT MU_ANGMIN])] == [42 2 7 4 7])"))
	assert.Error(t, Write(&bytes.Buffer{}, net, &Results{}))
}
