package unbalanced_test

import (
	"cmp"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/feeder"
	"github.com/coneflow/coneflow/feeder/unbalanced"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/opendss"
	"github.com/coneflow/coneflow/opf"
)

// public returns one of the reference feeders.
func public(t testing.TB, name string, limits unbalanced.Limits) *unbalanced.Case {
	t.Helper()
	rows := testenv.Reference(t, "opendss.csv")
	row := rows[slices.IndexFunc(rows, func(r testenv.Row) bool { return r.Text("feeder") == name })]
	net, err := opendss.Read(t.Context(), testenv.Shared(t, "cases/opendss/"+name+"/"+row.Text("master")))
	require.NoError(t, err)
	c, err := unbalanced.NewCase(net, limits)
	require.NoError(t, err)
	return c
}

// withInverters adds inverters, each a share of the load, at the three-phase buses of lowest voltage.
func withInverters(t testing.TB, c *unbalanced.Case, count int, share float64) *unbalanced.Case {
	t.Helper()
	flow, err := c.PowerFlow(t.Context())
	require.NoError(t, err)
	require.True(t, flow.Converged)
	lowest, phases, load := map[string]float64{}, map[string]int{}, 0.0
	for _, n := range flow.Nodes {
		if n.Phase <= 3 {
			lowest[n.Bus] = min(cmp.Or(lowest[n.Bus], n.Vm), n.Vm)
			phases[n.Bus]++
		}
	}
	var devices []feeder.Device
	names := map[int]string{}
	for _, bus := range c.Outline().Buses {
		if load += bus.Pd; phases[bus.Name] == 3 && bus.Type != network.Reference {
			devices, names[bus.ID] = append(devices, feeder.Device{Kind: feeder.Inverter, Bus: bus.ID}), bus.Name
		}
	}
	slices.SortStableFunc(devices, func(a, b feeder.Device) int { return cmp.Compare(lowest[names[a.Bus]], lowest[names[b.Bus]]) })
	devices = devices[:min(count, len(devices))]
	for k := range devices {
		d := &devices[k]
		d.Smax, d.Pmax, d.Qmin, d.Qmax = share*load, share*load, -share*load, share*load
	}
	c, err = c.WithDevices(devices)
	require.NoError(t, err)
	return c
}

func TestTheGapClosesOnThePublicFeeders(t *testing.T) {
	for _, name := range []string{"ieee13", "ieee34", "ieee37", "ieee123", "european-lv"} {
		c := withInverters(t, public(t, name, unbalanced.Limits{Vmin: 0.85, Vmax: 1.1}), 3, 0.05)
		r, err := c.Solve(t.Context(), opf.Options{TargetGap: 0.02})
		require.NoError(t, err, name)
		require.Equal(t, backend.Optimal, r.Status, name)
		require.True(t, *r.GapReached, name)
		require.LessOrEqual(t, *r.LowerBound, r.AC.Objective, name)
	}
}
