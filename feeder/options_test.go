package feeder_test

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/feeder"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/powerflow"
)

func TestHostingFollowsTheLimitsOfAScenario(t *testing.T) {
	base := testnet.Feeder(testnet.FeederShape{Buses: 6})
	opts := feeder.HostingOptions{Buses: []int{6}}
	alone := *host(t, base, opts).Buses[0].Capacity
	net, err := feeder.WithDevices(base, []feeder.Device{{Kind: feeder.Inverter, Bus: 6, Smax: 1, Pmax: 0.5}})
	require.NoError(t, err)
	in := func(table string) *feeder.Hosting {
		path := filepath.Join(t.TempDir(), "scenarios.csv")
		require.NoError(t, os.WriteFile(path, []byte(table), 0o666))
		opts.Scenarios, err = scenario.Read(path, net, scenario.ReadOptions{})
		require.NoError(t, err)
		return host(t, net, opts)
	}
	for table, output := range map[string]float64{"pmax:2\n0\n": 0, "pmax:2\n0.8\n": 0.8, "pmax:2\n3\n": 1, "pg:2\n0.2\n": 0.2, "gen_out\n2\n": 0} {
		assert.InDelta(t, alone-output, *in(table).Buses[0].Capacity, 1e-7, table)
	}
	assert.Contains(t, in("pmin:2\n0.1\n").Warnings[0], "generator 2 to no effect")
}

func TestHostingAtAPowerFactorStopsAtTheExportLimit(t *testing.T) {
	net := testnet.Feeder(testnet.FeederShape{Buses: 6})
	net.Buses[0].Pd = 0.3
	const powerFactor, export = -0.9, 0.1
	r := host(t, net, feeder.HostingOptions{Buses: []int{3, 4}, Joint: true, PowerFactor: powerFactor, ExportLimit: new(export)})
	require.NotNil(t, r.Joint, r.Warnings)
	assert.Empty(t, r.Warnings)
	for _, injections := range [][]feeder.Injection{{{Bus: 3, P: *r.Buses[0].Capacity}}, r.Joint.Injections} {
		with := net.Clone()
		for _, in := range injections {
			with.Generators = append(with.Generators, network.Generator{Bus: in.Bus, InService: true, Vg: 1, Pg: in.P, Qg: in.P * math.Tan(math.Acos(powerFactor))})
		}
		flow, err := powerflow.Solve(t.Context(), with, powerflow.Options{})
		require.NoError(t, err)
		assert.InDelta(t, -export, flow.Generators[0].Pg, 1e-6)
	}
	assert.Equal(t, feeder.Export, r.Buses[0].Kind)
	assert.GreaterOrEqual(t, *r.Joint.UpperBound, r.Joint.Total)
}
