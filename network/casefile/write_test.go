package casefile

import (
	"bytes"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/network"
)

// furnished returns harbour with something in every field that it leaves empty.
func furnished(t testing.TB) *network.Network {
	net := harbour(t)
	net.Unknown = []string{"mpc.wind (speed)"}
	net.Buses[0].Position = &network.Position{X: 5.3, Y: 60.4}
	net.Buses[2].Dependence = network.LoadDependence{Vm: 0.98, CurrentP: 7, CurrentQ: 3, AdmittanceP: 11, AdmittanceQ: -2}
	g := &net.Generators[1]
	g.Name, g.Type, g.Smax, g.Control, g.RegulatedBus, g.ReactiveShare = "Dam", "HY", 55, network.FixedQ, 20, 40
	b := &net.Branches[0]
	b.CurrentA, b.OverloadPrice, b.GFrom, b.BFrom, b.GTo, b.BTo = 88.8, 500, 0.001, 0.002, 0.003, 0.004
	net.Branches = slices.Insert(net.Branches, 1, network.Branch{From: 30, To: 20, RateA: 7, RateB: 8, CurrentA: 9})
	net.DCLines[0].Qf, net.DCLines[0].Qt = 0.5, -0.25
	net.Storage = []network.Storage{{
		Name: "Shed", Bus: 40, InService: true, Charge: 3, Discharge: 4, Energy: 12, Initial: 5, Final: 6,
		ChargeEfficiency: 0.9, DischargeEfficiency: 0.95, Qmin: -1, Qmax: 2, Smax: 4.5,
	}, {Bus: 20, Charge: math.Inf(1), ChargeEfficiency: 1, DischargeEfficiency: 1}}
	term := func(q network.Quantity, id int, c float64) network.Term {
		return network.Term{Quantity: q, ID: id, Coefficient: c}
	}
	net.Constraints = []network.Constraint{
		{Name: "interface 3", Terms: []network.Term{term(network.Pf, 1, 1), term(network.Pf, 4, -1)}, Min: -70, Max: 70},
		{Name: "Fuel's share", Terms: []network.Term{term(network.Pg, 1, 1), term(network.Qg, 2, 0.1)}, Min: math.Inf(-1), Max: 77.7},
		{Terms: []network.Term{term(network.Vm2, 20, 2), term(network.Qt, 3, 0.01)}, Min: 1, Max: math.Inf(1)},
	}
	return net
}

// fieldsSet records for each field below v, by its type and name, whether some value has it set.
func fieldsSet(v reflect.Value, set map[string]bool) {
	switch v.Kind() {
	case reflect.Pointer:
		fieldsSet(v.Elem(), set)
	case reflect.Slice:
		for i := range v.Len() {
			fieldsSet(v.Index(i), set)
		}
	case reflect.Struct:
		for field, value := range v.Fields() {
			name := v.Type().Name() + "." + field.Name
			set[name] = set[name] || !value.IsZero()
			fieldsSet(value, set)
		}
	}
}

func TestEveryFieldOfANetworkSurvivesEveryFormat(t *testing.T) {
	net, set := furnished(t), map[string]bool{"Network.Unmodelled": true, "Network.Warnings": true}
	fieldsSet(reflect.ValueOf(net), set)
	for name, isSet := range set {
		assert.True(t, isSet, "%s needs a value in furnished, and a place in each format", name)
	}
	assertRoundTrips(t, net)
}

func TestPowerModelsGetsATieAsASwitch(t *testing.T) {
	var file bytes.Buffer
	require.NoError(t, writers[".json"](&file, furnished(t)))
	_, switches, _ := strings.Cut(file.String(), `"switch": {`)
	assert.Contains(t, switches, `"f_bus": 30, "t_bus": 20, "state": 0, "status": 1, "row": 2`)
}

func TestStorageIsLeftOutOnlyOnRequest(t *testing.T) {
	var file strings.Builder
	require.NoError(t, writers[".m"](&file, furnished(t)))
	for options, units := range map[Options]int{{}: 2, {IgnoreUnmodelled: true}: 0, {IgnoreUnmodelled: true, KeepStorage: true}: 2} {
		net, err := options.Decode(strings.NewReader(file.String()), "f")
		require.NoError(t, err)
		assert.Len(t, net.Storage, units)
		assert.Equal(t, units == 0, strings.HasSuffix(net.Warnings[len(net.Warnings)-1], "not modelled: storage units"))
	}
}
