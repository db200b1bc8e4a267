package feeder_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/coneflow/coneflow/feeder"
	"github.com/coneflow/coneflow/feeder/internal/capacity"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/casefile"
	"github.com/coneflow/coneflow/powerflow"
)

func readCase(t testing.TB, name string) *network.Network {
	t.Helper()
	net, err := casefile.Read(testenv.Shared(t, "cases/matpower/"+name+".m"))
	require.NoError(t, err)
	return net
}

func host(t require.TestingT, net *network.Network, opts feeder.HostingOptions) *feeder.Hosting {
	h, err := feeder.HostingCapacity(context.Background(), net, opts)
	require.NoError(t, err)
	return h
}

// changes are scenarios, named by their places.
type changes []func(*network.Network)

func (c changes) Len() int         { return len(c) }
func (c changes) Identity() string { return "changes" }

func (c changes) Apply(k int, net *network.Network) (string, error) {
	c[k](net)
	return fmt.Sprint(k), nil
}

func scaled(factor float64) func(*network.Network) {
	return func(net *network.Network) {
		for i := range net.Buses {
			net.Buses[i].Pd *= factor
			net.Buses[i].Qd *= factor
		}
	}
}

// worstLimit runs Newton's method with a share of the injections added. It returns the largest share by which a limit is
// then passed, and that limit's words, or +Inf if there is no solution near the stored one. It stores the solution.
func worstLimit(t require.TestingT, stored *network.Network, share float64, injections ...feeder.Injection) (float64, string) {
	net := stored.Clone()
	buses := map[int]*network.Bus{}
	for i := range net.Buses {
		buses[net.Buses[i].ID] = &net.Buses[i]
	}
	for _, in := range injections {
		buses[in.Bus].Pd -= share * in.P
	}
	flow, err := powerflow.Solve(context.Background(), net, powerflow.Options{})
	require.NoError(t, err)
	far := func(b powerflow.Bus) bool { return math.Abs(math.Remainder(b.Va-buses[b.ID].Va, 360)) > 10 }
	if !flow.Converged || share > 1 && slices.ContainsFunc(flow.Buses, far) {
		return math.Inf(1), "voltage collapse"
	}
	worst, words := math.Inf(-1), ""
	note := func(excess float64, format string, number int) {
		if excess > worst {
			worst, words = excess, fmt.Sprintf(format, number)
		}
	}
	for _, b := range flow.Buses {
		at := slices.IndexFunc(stored.Buses, func(bus network.Bus) bool { return bus.ID == b.ID })
		stored.Buses[at].Vm, stored.Buses[at].Va = b.Vm, b.Va
		if b.Role == powerflow.PQ {
			note(b.Vm/buses[b.ID].Vmax-1, "voltage: Vmax of bus %d", b.ID)
			note(buses[b.ID].Vmin/b.Vm-1, "voltage: Vmin of bus %d", b.ID)
		}
	}
	for _, b := range flow.Branches {
		if rating := net.Branches[b.Row-1].RateA; rating > 0 {
			note(max(math.Hypot(b.Pf, b.Qf), math.Hypot(b.Pt, b.Qt))/rating-1, "thermal: rating of branch %d", b.Row)
		}
	}
	return worst, words
}

// requireRampIsSafe raises the injections to just short of their size, and returns a network that stores the last flow. A long
// step can take Newton's method to another solution, so a ramp that fails is repeated with more steps between the same ones.
func requireRampIsSafe(t require.TestingT, start *network.Network, steps int, injections ...feeder.Injection) *network.Network {
	const fineSteps = 200
	net := start.Clone()
	for step := range steps {
		left := 1 - float64(step+1)/float64(steps) // near collapse, voltages move as the root of the distance from it
		excess, words := worstLimit(t, net, 0.9999*(1-left*left), injections...)
		if excess >= 1e-8 && steps < fineSteps {
			return requireRampIsSafe(t, start, 16*steps, injections...)
		}
		require.Less(t, excess, 1e-8, "%s at step %d of %v", words, step+1, injections)
	}
	return net
}

func TestKnownCapacities(t *testing.T) {
	for name, want := range map[string]map[int]float64{"case33bw": {18: 3.05181, 33: 4.97340}, "case69": {65: 4.36015}} {
		for _, site := range host(t, readCase(t, name), feeder.HostingOptions{}).Buses {
			if capacity, known := want[site.Bus]; known {
				require.InDelta(t, capacity, *site.Capacity, 5e-6)
				require.Equal(t, feeder.Stop{Limit: fmt.Sprint("voltage: Vmax of bus ", site.Bus), Kind: feeder.Vmax, At: &site.Bus}, site.Stop)
				delete(want, site.Bus)
			}
		}
		require.Empty(t, want)
	}
}

// Units hold the voltages round this site, so they hardly show a step to a solution beyond collapse, which breaks a rating.
func TestTheSearchKeepsToItsOwnSideOfCollapse(t *testing.T) {
	net := testnet.Random(testnet.Shape{Seed: 0x1bba, Buses: 6, Features: 0x9d}).Network
	site := host(t, net, feeder.HostingOptions{Buses: []int{14}}).Buses[0]
	require.Equal(t, feeder.Collapse, site.Kind)
	in := feeder.Injection{Bus: 14, P: *site.Capacity}
	excess, _ := worstLimit(t, requireRampIsSafe(t, net, 16, in), 1+1e-6, in)
	require.Positive(t, excess)
}

func TestEveryBusOfALargeFeederTakesFewPowerFlows(t *testing.T) {
	net := readCase(t, "case533mt_hi")
	h := host(t, net, feeder.HostingOptions{})
	require.Len(t, h.Buses, 532)
	require.LessOrEqual(t, h.PowerFlows, 4*len(h.Buses))
	require.Equal(t, h, host(t, net, feeder.HostingOptions{Threads: 1}))
}

func TestCapacityIsWhereNewtonFirstBreaksALimit(t *testing.T) {
	kinds := map[feeder.LimitKind]int{}
	testnet.Check(t, 120, func(t *rapid.T) {
		net := treeAtItsStoredPoint(t, 8)
		for _, site := range host(t, net, feeder.HostingOptions{}).Buses {
			kinds[site.Kind]++
			in := feeder.Injection{Bus: site.Bus, P: *site.Capacity}
			excess, words := worstLimit(t, requireRampIsSafe(t, net, 16, in), 1+1e-6, in)
			require.Positive(t, excess, "%+v", site)
			if words != site.Limit { // twin circuits meet their limits together
				require.Less(t, excess, 1e-5, "%s, not %s", words, site.Limit)
			}
		}
	})
	for _, kind := range []feeder.LimitKind{feeder.Vmax, feeder.Vmin, feeder.Rating, feeder.Collapse} {
		require.Positive(t, kinds[kind], kind)
	}
}

// oneLine is a head at 1 p.u. and a bus without load. That bus has v^2 - (1 + 2 r P) v + |z|^2 P^2 = 0.
func oneLine(r, x, vmax float64) *network.Network {
	net := testnet.Feeder(testnet.FeederShape{Buses: 2})
	net.BaseMVA, net.Branches[0].R, net.Branches[0].X = 1, r, x
	net.Buses[1] = network.Bus{ID: 2, Type: network.PQ, Vm: 1, Vmax: vmax}
	return net
}

// The voltage rises to |z|/x and falls again, so a limit just below that is broken only in a narrow range.
func TestSearchDoesNotStepOverANarrowViolation(t *testing.T) {
	const r, x, z, peak = 0.3, 0.4, 0.5, 1.25
	vmax := peak * (1 - 1e-5)
	site := host(t, oneLine(r, x, vmax), feeder.HostingOptions{}).Buses[0]
	v := vmax * vmax
	require.Equal(t, feeder.Vmax, site.Kind)
	require.InEpsilon(t, (r*v-math.Sqrt(z*z*v-x*x*v*v))/(z*z), *site.Capacity, 1e-6)

	site = host(t, oneLine(r, x, peak*(1+1e-5)), feeder.HostingOptions{}).Buses[0]
	require.Equal(t, feeder.Stop{Limit: "voltage collapse", Kind: feeder.Collapse}, site.Stop)
	require.InEpsilon(t, 1/(2*(z-r)), *site.Capacity, 1e-6)
}

// Here the voltage folds over at about 850 MW, and then folds back onto a branch of low voltage.
func TestSearchStopsAtTheFirstOfTwoFolds(t *testing.T) {
	net := testnet.Random(testnet.Shape{Seed: 0x180a5, Buses: 7, Features: 0x53}).Network
	site := host(t, net, feeder.HostingOptions{Buses: []int{6}}).Buses[0]
	require.Equal(t, feeder.Collapse, site.Kind)
	require.InDelta(t, 850, *site.Capacity, 10)
}

func TestSomeBusesTakeAnyPower(t *testing.T) {
	h := host(t, oneLine(0.1, 0, math.Inf(1)), feeder.HostingOptions{Buses: []int{2, 1}})
	none := feeder.Stop{Limit: "none", Kind: feeder.Unlimited}
	require.Equal(t, []feeder.Site{{Bus: 2, Stop: none}, {Bus: 1, Stop: none}}, h.Buses)
}

func TestScenariosGiveTheLeastCapacity(t *testing.T) {
	net := testnet.Feeder(testnet.FeederShape{Buses: 25, Branching: 0.3})
	net.Branches[0].RateA = 12
	set := changes{scaled(1.2), scaled(0.5), func(n *network.Network) { n.Buses[24].Pd = -1.5 }, scaled(0.5)}
	all, worst := host(t, net, feeder.HostingOptions{Scenarios: set}), map[string]int{}
	require.Equal(t, 4, all.Scenarios)
	for n, site := range all.Buses {
		var each []float64
		for _, change := range set {
			variant := net.Clone()
			change(variant)
			each = append(each, *host(t, variant, feeder.HostingOptions{Buses: []int{site.Bus}}).Buses[0].Capacity)
		}
		require.InEpsilon(t, slices.Min(each), *site.Capacity, 1e-8, n)
		worst[*site.Scenario]++
	}
	require.Positive(t, min(worst["1"], worst["2"]))
	require.Zero(t, worst["0"]+worst["3"])
}

func TestOutageLeavesABusWithoutSupply(t *testing.T) {
	net := testnet.Feeder(testnet.FeederShape{Buses: 4})
	h := host(t, net, feeder.HostingOptions{Scenarios: changes{func(n *network.Network) { n.Branches[2].InService = false }}})
	require.Positive(t, *h.Buses[1].Capacity)
	require.Equal(t, feeder.Site{Bus: 4, Capacity: new(0.0), Stop: feeder.Stop{Limit: "no supply", Kind: feeder.NoSupply, Scenario: new("0")}}, h.Buses[2])
}

func TestLimitBrokenBeforehand(t *testing.T) {
	net := testnet.Feeder(testnet.FeederShape{Buses: 6})
	want := host(t, net, feeder.HostingOptions{}).Buses
	net.Buses[5].Vmin = 0.97
	h := host(t, net, feeder.HostingOptions{Joint: true})
	require.Equal(t, feeder.Site{Bus: 2, Capacity: new(0.0), Stop: feeder.Stop{Limit: "voltage: Vmin of bus 6", Kind: feeder.Vmin, At: new(6)}}, h.Buses[0])
	require.Contains(t, h.Warnings[0], "a limit is broken before anything is added")
	require.Nil(t, h.Joint)
	require.False(t, h.Solved)

	h = host(t, net, feeder.HostingOptions{AllowExisting: true, Buses: []int{6}, Joint: true})
	require.InEpsilon(t, *want[4].Capacity, *h.Buses[0].Capacity, 1e-8)
	require.InEpsilon(t, *want[4].Capacity, h.Joint.Total, 1e-6)
	require.Equal(t, []string{capacity.Unrated}, h.Warnings)

	scaled(20)(net)
	h = host(t, net, feeder.HostingOptions{AllowExisting: true})
	require.False(t, h.Solved)
	require.Equal(t, feeder.Collapse, h.Buses[0].Kind)
}

func TestHostingRefuses(t *testing.T) {
	net := testnet.Feeder(testnet.FeederShape{Buses: 4})
	tie := func(n *network.Network) {
		n.Branches = append(n.Branches, network.Branch{From: 1, To: 3, InService: true, X: 0.1})
	}
	for want, opts := range map[string]feeder.HostingOptions{
		"no bus 9 in service":                      {Buses: []int{2, 9}},
		"bus 2 is chosen twice":                    {Buses: []int{2, 2}},
		"bus 1 is the head":                        {Buses: []int{1, 2}, Joint: true},
		"there are no scenarios":                   {Scenarios: changes{}},
		"in scenario 1, the network is not radial": {Scenarios: changes{scaled(1), tie}},
	} {
		_, err := feeder.HostingCapacity(t.Context(), net, opts)
		require.ErrorContains(t, err, want)
	}
	ctx, cancel := context.WithCancel(t.Context())
	_, err := feeder.HostingCapacity(ctx, net, feeder.HostingOptions{Progress: func(int, int) { cancel() }})
	require.ErrorIs(t, err, context.Canceled)
}

// BenchmarkHosting gives the cost of each bus's capacity, in the power flows that it takes and in their time.
func BenchmarkHosting(b *testing.B) {
	net := readCase(b, "case533mt_hi")
	var oneFlow float64
	b.Run("sweep", func(b *testing.B) {
		for b.Loop() {
			_, _ = powerflow.Solve(b.Context(), net, powerflow.Options{Method: powerflow.Sweep})
		}
		oneFlow = b.Elapsed().Seconds() / float64(b.N)
	})
	b.Run("all", func(b *testing.B) {
		var h *feeder.Hosting
		for b.Loop() {
			h = host(b, net, feeder.HostingOptions{Threads: 1})
		}
		b.ReportMetric(float64(h.PowerFlows)/float64(len(h.Buses)), "flows/bus")
		b.ReportMetric(b.Elapsed().Seconds()/float64(b.N*len(h.Buses))/oneFlow, "sweep-times/bus")
	})
}
