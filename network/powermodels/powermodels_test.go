package powermodels

import (
	"bytes"
	"encoding/json"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network"
)

const sample = `{"name": "a \"b\"", "baseMVA": 100, "per_unit": true, "storage": {"1": {"status": 0}},
"bus": {"10": {"bus_i": 10, "bus_type": 1, "vmin": 0.9, "vmax": 1.1, "va": -0.5235987755982988},
        "2": {"bus_i": 2, "bus_type": 3, "vmin": 0.9, "vmax": 1.1, "source_id": ["bus", 2]}},
"load": {"1": {"load_bus": 10, "pd": 0.07, "qd": 0.01, "status": 1}, "2": {"load_bus": 10, "pd": 0.5, "qd": 0},
         "3": {"load_bus": 10, "pd": 9, "qd": 9, "status": 0}},
"shunt": {"1": {"shunt_bus": 2, "gs": 0.01, "bs": -0.2, "status": 1}},
"gen": {"1": {"gen_bus": 2, "pmin": 0.1, "pmax": null, "qmin": -Infinity, "qmax": Inf, "model": 2, "ncost": 3, "cost": [400, 2000, 5]},
        "2": {"gen_bus": 2, "pmin": 0, "pmax": 1, "qmin": 0, "qmax": 0, "gen_status": 0, "model": 1, "cost": [0, 0, 0.5, 900]}},
"branch": {"1": {"f_bus": 2, "t_bus": 10, "br_r": 0.01, "br_x": 0.1, "b_fr": 0.02, "b_to": 0.02, "g_fr": 0.003, "tap": 1,
                 "rate_a": 1.5, "angmin": -0.5235987755982988, "angmax": 0.5235987755982988, "mu_sm_fr": NaN}},
"dcline": {"1": {"f_bus": 2, "t_bus": 10, "pf": 0.1, "pt": -0.04, "qt": 0.02, "pminf": 0, "pmaxf": 9, "pmint": -0.19, "pmaxt": 9,
                 "qminf": -0.1, "qmaxf": 0.2, "qmint": 0, "qmaxt": 0.3, "loss0": 0.01, "loss1": 0.5}}}
`

func mustParse(t require.TestingT, text string) *network.Network {
	net, err := Parse([]byte(text))
	require.NoError(t, err)
	return net
}

func TestValuesLeavePerUnitAndRadians(t *testing.T) {
	net := mustParse(t, sample)
	assert.Equal(t, &network.Network{
		Name: `a "b"`, BaseMVA: 100,
		Buses: []network.Bus{
			{ID: 2, Type: network.Reference, Gs: 1, Bs: -20, Vm: 1, Vmin: 0.9, Vmax: 1.1, Area: 1, Zone: 1},
			{ID: 10, Type: network.PQ, Pd: 57, Qd: 1, Vm: 1, Va: -30, Vmin: 0.9, Vmax: 1.1, Area: 1, Zone: 1},
		},
		Generators: []network.Generator{
			{Bus: 2, InService: true, Pmin: 10, Pmax: inf, Qmin: -inf, Qmax: inf, Vg: 1, CostP: network.Cost{Model: network.Polynomial, Coefficients: []float64{0.04, 20, 5}}},
			{Bus: 2, Pmax: 100, Vg: 1, CostP: network.Cost{Model: network.PiecewiseLinear, Points: []network.CostPoint{{}, {Output: 50, Cost: 900}}}},
		},
		Branches: []network.Branch{{From: 2, To: 10, InService: true, R: 0.01, X: 0.1, B: 0.04, GFrom: 0.003, RateA: 150, AngleMin: -30, AngleMax: 30}},
		DCLines: []network.DCLine{{
			From: 2, To: 10, InService: true, Pf: 10, Pt: 4, Qt: -2, Vf: 1, Vt: 1, Pmax: 40, QminFrom: -20, QmaxFrom: 10, QminTo: -30, Loss0: 1, Loss1: 0.5,
		}},
	}, net)
}

func edit(old, with string) string { return strings.Replace(sample, old, with, 1) }

func TestMixedUnitsAreTakenAsTheyAre(t *testing.T) {
	net := mustParse(t, edit(`"per_unit": true`, `"per_unit": false`))
	assert.Equal(t, 1.5, net.Branches[0].RateA)
	assert.Equal(t, []float64{400, 2000, 5}, net.Generators[0].CostP.Coefficients)
}

func TestNothingIsDroppedSilently(t *testing.T) {
	assert.Equal(t, []string{"DC buses (dcbus)"}, mustParse(t, edit(`"storage": {"1": {"status": 0}}`, `"dcbus": {"1": {}}, "sssc": {}`)).Unmodelled)
	assert.Equal(t, []string{"branch.tm_max"}, mustParse(t, edit(`"rate_a"`, `"tm_max"`)).Unknown)
	assert.Contains(t, mustParse(t, edit(`"branch": {"1"`, `"branch": {"7"`)).Warnings[0], "the ids of branch are not 1, 2, 3")
}

func TestCurrentsStorageAndSwitchesLeavePerUnit(t *testing.T) {
	assert.Equal(t, 150.0, mustParse(t, edit(`"rate_a"`, `"c_rating_a"`)).Branches[0].CurrentA)
	net := mustParse(t, edit(`{"status": 0}}`, `{"storage_bus": 10, "energy": 0.2, "energy_rating": 1, "charge_rating": 0.5, "discharge_rating": 0.7,
		"charge_efficiency": 0.8, "discharge_efficiency": 0.9, "qmin": -0.1, "qmax": 0.3, "r": 0, "x": 0.1}},
		"switch": {"1": {"f_bus": 2, "t_bus": 10, "state": 1, "status": 1, "psw": 3, "thermal_rating": 4}}`))
	assert.Equal(t, []network.Storage{{
		Bus: 10, InService: true, Charge: 50, Discharge: 70, Energy: 100, Initial: 20, ChargeEfficiency: 0.8, DischargeEfficiency: 0.9, Qmin: -30, Qmax: 10,
	}}, net.Storage)
	assert.Equal(t, []string{"losses or current limits of storage units (x in storage)"}, net.Unmodelled)
	assert.Equal(t, network.Branch{From: 2, To: 10, InService: true, RateA: 400, AngleMin: -360, AngleMax: 360}, net.Branches[1])
}

func TestInfinitiesAndUnusedGapsMayBeSpeltInAnyWay(t *testing.T) {
	want := mustParse(t, sample)
	for _, text := range []string{
		edit(`-Infinity, "qmax": Inf`, `"-Inf", "qmax": "Infinity"`),
		edit(`"bus_type": 3,`, `"bus_type": 3, "base_kv": NaN, "area": null, "zone": "NaN",`),
		edit(`"rate_a"`, `"rate_b": NaN, "c_rating_b": 1, "rate_a"`),
	} {
		assert.Equal(t, want, mustParse(t, text))
	}
}

func TestFaultsNameTheirPlaceAndCause(t *testing.T) {
	for text, want := range map[string]string{
		strings.Split(sample, `"load_bus"`)[0]: "line 4, column 16: the JSON ends early",
		edit(`"pd": 0.07`, `"pd": 0,07`):       "line 4, column 40: this is not valid JSON",
		edit(`"pd": 0.07`, `"pd": NaN`):        `line 4, column 38: pd of load 1 is "NaN", and must be a number`,
		edit(`"pd": 0.07`, `"pd": "7"`):        "must be a number",
		edit(`"pd": 0.07`, `"pd": 1e999`):      "must be finite",
		edit(`"pd": 0.07`, `"qd": 0.07`):       `line 4, column 44: load 1 has the key "qd" twice`,
		edit(`"br_x"`, `"x"`):                  "line 9, column 17: branch 1 has no br_x",
		edit(`"t_bus": 10`, `"t_bus": 3`):      "line 9, column 39: branch 1 is connected to bus 3, which does not exist",
		edit(`"2": {"bus_i"`, `"10": {"id"`):   "bus 10 appears twice",
		edit(`"ncost": 3`, `"ncost": 2`):       "has 3 numbers, and its ncost of 2 needs 2",
		edit(`"baseMVA": 100`, `"baseMVA": 0`): "line 1, column 32: baseMVA is 0",
		strings.Repeat(`{"a":`, 201):           "deeper than the limit of 200",
		`{"multinetwork": true, "nw": {}}`:     "multinetwork",
		`{"_module": "pandapower.auxiliary"}`:  "to_mpc",
		`{"schema": 1}`:                        "a result, not a case",
		`3`:                                    "must be an object",
	} {
		_, err := Parse([]byte(text))
		assert.ErrorContains(t, err, want)
	}
}

func written(t require.TestingT, net *network.Network) string {
	var file bytes.Buffer
	require.NoError(t, Write(&file, net))
	require.True(t, json.Valid(file.Bytes()))
	return file.String()
}

func TestTheFileHasWhatPowerModelsNeeds(t *testing.T) {
	var file struct{ Gen, Branch, DCLine map[string]map[string]any }
	require.NoError(t, json.Unmarshal([]byte(written(t, mustParse(t, sample))), &file))
	assert.Subset(t, file.Gen["1"], map[string]any{"index": 1.0, "gen_status": 1.0, "pmin": 0.1, "pmax": 1e30, "ncost": 3.0, "cost": []any{400.0, 2000.0, 5.0}})
	assert.Subset(t, file.Branch["1"], map[string]any{"tap": 1.0, "transformer": false, "b_fr": 0.02, "g_to": 0.0, "rate_a": 1.5})
	assert.NotContains(t, file.Branch["1"], "rate_b")
	assert.Subset(t, file.DCLine["1"], map[string]any{"pmint": -0.19, "pmaxt": 0.01, "qminf": -0.1, "pt": -0.04, "cost": []any{}})
}

func TestAnEditOfTheChargingCounts(t *testing.T) {
	net := mustParse(t, sample)
	net.Branches[0].BTo = 0.5
	b := mustParse(t, strings.Replace(written(t, net), `"b_fr": 0.02`, `"b_fr": 0.25`, 1)).Branches[0]
	assert.Equal(t, []float64{0.25, 0.52}, []float64{b.BFrom + b.B/2, b.BTo + b.B/2})
}

func TestEveryNumberSurvivesItsUnit(t *testing.T) {
	testnet.Check(t, 2000, func(t *rapid.T) {
		all := perUnit(rapid.SampledFrom([]float64{1, 100, 50.0 / 3}).Draw(t, "base"))
		u := rapid.SampledFrom([]unit{same, all.power, all.power.negated(), all.angle, all.coefficient(2)}).Draw(t, "unit")
		x := math.Ldexp(float64(rapid.Int64Range(-1<<53, 1<<53).Draw(t, "digits")), rapid.IntRange(-120, 20).Draw(t, "exponent"))
		text, ok := u.format(x)
		require.True(t, ok)
		back, _ := u.parse(text)
		require.Equal(t, x, back, "%s", text)
	})
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(sample))
	f.Add([]byte(written(f, mustParse(f, sample))))
	f.Fuzz(func(t *testing.T, data []byte) {
		net, err := Parse(data)
		if err != nil {
			return
		}
		var file bytes.Buffer
		if Write(&file, net) == nil {
			require.True(t, json.Valid(file.Bytes()))
		}
	})
}
