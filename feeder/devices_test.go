package feeder_test

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/feeder"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
	"github.com/coneflow/coneflow/powerflow"
)

func readDevices(t testing.TB, net *network.Network, text string) ([]feeder.Device, error) {
	path := filepath.Join(t.TempDir(), "devices.csv")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	devices, _, err := feeder.ReadDevices(path, net)
	return devices, err
}

func with(t testing.TB, net *network.Network, devices ...feeder.Device) *network.Network {
	equipped, err := feeder.WithDevices(net, devices)
	require.NoError(t, err)
	return equipped
}

func optimum(t testing.TB, net *network.Network, opts opf.Options) *opf.Result {
	r, err := opf.Solve(t.Context(), net, opts)
	require.NoError(t, err)
	require.NotNil(t, r.AC, r.Warnings)
	return r
}

func shortFeeder() *network.Network { return testnet.Feeder(testnet.FeederShape{Buses: 8}) }

func TestReadDevicesFillsInDefaults(t *testing.T) {
	devices, err := readDevices(t, shortFeeder(),
		"\ufeffType;Bus;Name;Smax;Pmax;Qmax;Power factor\r\nInverter;8;roof;1,5;;;\r\ncapacitor;4;;;;0,3;\r\nload;5;;;0,2;;\r\ninverter;3;;1;0;;\r\n")
	require.NoError(t, err)
	require.Equal(t, []feeder.Device{
		{Kind: feeder.Inverter, Name: "roof", Bus: 8, Pmax: 1.5, Qmin: -1.5, Qmax: 1.5, Smax: 1.5},
		{Kind: feeder.Capacitor, Bus: 4, Qmax: 0.3},
		{Kind: feeder.FlexibleLoad, Bus: 5, Pmax: 0.2, PowerFactor: 1},
		{Kind: feeder.Inverter, Bus: 3, Qmin: -1, Qmax: 1, Smax: 1},
	}, devices)
}

func TestReadDevicesNamesThePlaceAndTheCause(t *testing.T) {
	const header = "type,bus,smax,pmin,pmax,qmax,power_factor\ninverter,2,1,,,,\n"
	for row, want := range map[string]string{
		"battery,2,1,,,,":      `the type is "battery"`,
		"inverter,99,1,,,,":    "no bus 99",
		"inverter,,1,,,,":      "needs a bus",
		"inverter,2.5,1,,,,":   "2.5",
		"inverter,2,,,1,,":     "needs a value for smax",
		"inverter,2,-1,,,,":    "needs a positive one",
		"inverter,2,big,,,,":   "big",
		"inverter,2,1,2,3,,":   "above smax 1",
		"inverter,2,1,1,0.5,,": "pmin 1 is above pmax 0.5",
		"capacitor,2,,,1,1,":   "the type capacitor has no pmax",
		"capacitor,2,,,,-1,":   "qmin 0 is above qmax -1",
		"load,2,,,-1,,":        "a load draws",
		"load,2,,,1,,95":       "the power factor is 95",
	} {
		_, err := readDevices(t, shortFeeder(), header+row+"\n")
		require.ErrorContains(t, err, want, row)
		require.ErrorContains(t, err, "devices.csv", row)
		require.ErrorContains(t, err, "3", row)
	}
	for text, want := range map[string]string{
		"type,bus\n": "devices.csv", "bus,smax\n2,1\n": `needs the column "type"`, "type,bus,kva\ninverter,2,1\n": "kva",
	} {
		_, err := readDevices(t, shortFeeder(), text)
		require.ErrorContains(t, err, want)
	}
}

func FuzzReadDevices(f *testing.F) {
	f.Add("type,name,bus,smax,pmin,pmax,qmin,qmax,power_factor,cost\ninverter,a,2,1,,0.5,,,,3\nload,b,3,,0.1,1,,,-0.9,80\ncapacitor,,4,,,,,1,,\n")
	net := shortFeeder()
	f.Fuzz(func(t *testing.T, text string) {
		if devices, err := readDevices(t, net, text); err == nil {
			require.NoError(t, with(t, net, devices...).Validate())
		}
	})
}

func TestVoltVarControlLowersLosses(t *testing.T) {
	net, loss := shortFeeder(), opf.Options{Objective: opf.MinLoss}
	r := optimum(t, with(t, net,
		feeder.Device{Kind: feeder.Inverter, Bus: 8, Pmax: 0.5, Qmin: -1, Qmax: 1, Smax: 0.5},
		feeder.Device{Kind: feeder.Capacitor, Bus: 4, Qmax: 0.2},
	), loss)
	require.True(t, r.Exact)
	require.Less(t, r.AC.Objective, 0.7*optimum(t, net, loss).AC.Objective)
	inverter, capacitor := r.AC.Generators[1], r.AC.Generators[2]
	require.InDelta(t, 0.5, math.Hypot(inverter.Pg, inverter.Qg), 1e-5)
	require.Greater(t, min(inverter.Qg, 0.5-inverter.Pg), 0.01, "it gives up real power for reactive")
	require.InDeltaSlice(t, []float64{0, 0.2}, []float64{capacitor.Pg, capacitor.Qg}, 1e-5)
	require.Len(t, net.Generators, 1)
}

func TestFlexibleLoadIsServedIfItIsWorthThePrice(t *testing.T) {
	for cost, want := range map[float64]float64{5: 0.1, 100: 0.4} {
		load := feeder.Device{Kind: feeder.FlexibleLoad, Bus: 5, Pmin: 0.1, Pmax: 0.4, PowerFactor: 0.8, Cost: cost}
		r := optimum(t, with(t, shortFeeder(), load), opf.Options{FreeLoadQ: true})
		served := r.AC.Generators[1]
		require.InDeltaSlice(t, []float64{-want, -0.75 * want}, []float64{served.Pg, served.Qg}, 1e-5)
		require.InDelta(t, 20*r.AC.Generators[0].Pg+cost*(0.4-want), r.AC.Objective, 1e-3)
	}
}

func TestDevicesLeaveThePowerFlowItsRoles(t *testing.T) {
	net := shortFeeder()
	net.Generators[0].Vg, net.Buses[7].Type = 1.03, network.PV
	flow, err := powerflow.Solve(t.Context(), with(t, net,
		feeder.Device{Kind: feeder.Capacitor, Bus: 1, Qmax: 1}, feeder.Device{Kind: feeder.Inverter, Bus: 8, Pmax: 2, Smax: 1},
	), powerflow.Options{})
	require.NoError(t, err)
	require.InDelta(t, 1.03, flow.Buses[0].Vm, 1e-12)
	require.Equal(t, powerflow.PQ, flow.Buses[7].Role)
	require.InDelta(t, 1, flow.Generators[2].Pg, 1e-12)
}
