package feeder_test

import (
	"context"
	"fmt"
	"path"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/feeder"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

func TestRadialReferenceCasesAreExact(t *testing.T) {
	count := 0
	for _, row := range testenv.Reference(t, "matpower.csv") {
		want, known := row.Number("ac_objective")
		buses, _ := row.Number("buses")
		if branches, _ := row.Number("branches"); !known || branches >= buses {
			continue
		}
		net := readCase(t, strings.TrimSuffix(path.Base(row.Text("file")), ".m"))
		g, err := grid.New(net)
		require.NoError(t, err)
		require.True(t, g.Radial())
		for _, relaxation := range []opf.Relaxation{opf.Auto, opf.BusInjection} {
			r := optimum(t, net, opf.Options{NoAC: true, Relaxation: relaxation})
			require.True(t, r.Exact, row.Text("file"))
			require.InEpsilon(t, want, r.AC.Objective, 1e-6, row.Text("file"))
		}
		count++
	}
	require.Equal(t, 10, count)
}

// Its losses are a 500th of its load, so the tolerance on them leaves few digits to the entries of W.
func TestBusInjectionResolvesSmallLosses(t *testing.T) {
	r := optimum(t, readCase(t, "case4_dist"), opf.Options{Relaxation: opf.BusInjection})
	require.Equal(t, "native", r.Solver)
	require.InEpsilon(t, 0.00263342718, *r.LowerBound, 1e-6)
}

// reverseFlow gives the last bus of a feeder a free source that is larger than its voltage limit allows. It returns the
// most that the source can give, or 0 if something other than a Vmax decides that.
func reverseFlow(t require.TestingT, shape testnet.FeederShape) (*network.Network, float64) {
	net := testnet.Feeder(shape)
	net.Generators[0].Pmin, net.Generators[0].Qmax = -1e4, 1e4
	site := host(t, net, feeder.HostingOptions{Buses: []int{shape.Buses}}).Buses[0]
	size := 1.2 * *site.Capacity
	net, err := feeder.WithDevices(net, []feeder.Device{{Kind: feeder.Inverter, Bus: shape.Buses, Pmax: size, Smax: size}})
	require.NoError(t, err)
	if site.Kind != feeder.Vmax {
		return net, 0
	}
	return net, *site.Capacity
}

func TestInventedLossesAreNamedAndAFeasiblePointFollows(t *testing.T) {
	invented := 0
	testnet.Check(t, 40, func(t *rapid.T) {
		net, most := reverseFlow(t, testnet.Feeders(20).Draw(t, "shape"))
		r, err := opf.Solve(context.Background(), net, opf.Options{})
		require.NoError(t, err)
		if r.Exact || most == 0 {
			return
		}
		invented++
		require.Contains(t, strings.Join(r.Warnings, "\n"), "by inventing losses")
		require.Equal(t, backend.Optimal, r.Tightened.Status)
		require.NotNil(t, r.Tightened.Objective)
		require.Less(t, *r.LowerBound, r.AC.Objective)
		require.LessOrEqual(t, r.AC.Objective, *r.Tightened.Objective)
		require.InEpsilon(t, most, r.AC.Generators[1].Pg, 1e-5)

		untightened, err := opf.Solve(context.Background(), net, opf.Options{NoAC: true})
		require.NoError(t, err)
		require.Equal(t, untightened.LowerBound, r.LowerBound)
		require.Equal(t, untightened.Warnings, r.Warnings)
		require.Nil(t, untightened.Tightened)
	})
	require.Greater(t, invented, 10)
}

func BenchmarkRelaxation(b *testing.B) {
	for _, branching := range []float64{0, 0.3} {
		for buses := 1000; buses <= 100_000; buses *= 10 {
			b.Run(fmt.Sprintf("branching=%g/buses=%d", branching, buses), func(b *testing.B) {
				net := testnet.Feeder(testnet.FeederShape{Buses: buses, Branching: branching})
				b.ReportAllocs()
				var solving, iterations float64
				for b.Loop() {
					r := optimum(b, net, opf.Options{NoAC: true, Threads: 1})
					require.True(b, r.Exact)
					solving, iterations = solving+r.Seconds.Solve, iterations+float64(r.Iterations)
				}
				b.ReportMetric(iterations/float64(b.N), "iterations")
				b.ReportMetric(1e9*solving/iterations/float64(buses), "ns/bus/iteration")
			})
		}
	}
}
