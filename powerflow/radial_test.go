package powerflow_test

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/casefile"
	"github.com/coneflow/coneflow/powerflow"
)

func flowBy(t require.TestingT, net *network.Network, opts powerflow.Options) *powerflow.Result {
	r, err := powerflow.Solve(context.Background(), net, opts)
	require.NoError(t, err)
	return r
}

func convergedBy(t require.TestingT, net *network.Network, method powerflow.Method) *powerflow.Result {
	r := flowBy(t, net, powerflow.Options{Method: method})
	require.True(t, r.Converged, "%s leaves %g MVA at bus %d", method, r.Mismatch, r.MismatchBus)
	return r
}

// voltageDistance returns the largest difference of two results' complex voltages.
func voltageDistance(a, b *powerflow.Result) float64 {
	worst := 0.0
	for i, bus := range a.Buses {
		other := b.Buses[i]
		worst = max(worst, cmplx.Abs(cmplx.Rect(bus.Vm, bus.Va*grid.Degree)-cmplx.Rect(other.Vm, other.Va*grid.Degree)))
	}
	return worst
}

func TestSweepMatchesNewtonAndTheReference(t *testing.T) {
	count := 0
	for _, row := range testenv.Reference(t, "matpower.csv") {
		buses, _ := row.Number("buses")
		if branches, _ := row.Number("branches"); branches > buses+2 || !strings.HasSuffix(row.Text("file"), ".m") {
			continue
		}
		net, err := casefile.Read(testenv.Shared(t, "cases/"+row.Text("file")))
		require.NoError(t, err)
		g, err := grid.New(net)
		require.NoError(t, err)
		if !g.Radial() {
			continue
		}
		count++
		t.Run(row.Text("file"), func(t *testing.T) {
			sweep, newton := convergedBy(t, net, powerflow.Sweep), convergedBy(t, net, powerflow.Newton)
			require.Less(t, voltageDistance(sweep, newton), 1e-8)
			require.LessOrEqual(t, sweep.Iterations, 6)
			if want, ok := row.Number("pf_loss"); ok {
				require.InEpsilon(t, want, sweep.Loss, 1e-6)
			}
			if sweep.Bounds.Hold {
				requireWithinBounds(t, net, sweep)
			}
		})
	}
	require.GreaterOrEqual(t, count, 23)
}

func TestSweepFindsTheKnownPointOfAnyTree(t *testing.T) {
	checkKnownPoints(t, 500, testnet.Trees(15, testnet.AllFeatures), powerflow.Options{Method: powerflow.Sweep}, 1e-8)
}

func TestRadialMethodsKeepReactiveLimits(t *testing.T) {
	net := testnet.Feeder(testnet.FeederShape{Buses: 12})
	net.Buses[11].Type = network.PV
	net.Generators = append(net.Generators, network.Generator{Bus: 12, InService: true, Vg: 1, Qmin: -0.5, Qmax: 0.5})
	newton := flowBy(t, net, powerflow.Options{ReactiveLimits: true})
	for method, tolerance := range map[powerflow.Method]float64{powerflow.Sweep: 1e-9, powerflow.Linear: 3e-3} {
		require.InDelta(t, 1, convergedBy(t, net, method).Buses[11].Vm, 1e-10)
		r := flowBy(t, net, powerflow.Options{Method: method, ReactiveLimits: true})
		require.True(t, r.Converged && r.Generators[1].AtLimit)
		require.InDelta(t, 0.5, r.Generators[1].Qg, 1e-9)
		require.Equal(t, powerflow.PQ, r.Buses[11].Role)
		require.Less(t, voltageDistance(r, newton), tolerance)
	}
}

func TestSweepHoldsAVoltageBehindAResistanceOrAJumper(t *testing.T) {
	for _, z := range []complex128{0.01, 1e-9i} {
		net := testnet.Feeder(testnet.FeederShape{Buses: 12})
		net.Buses[11].Type, net.Branches[10].R, net.Branches[10].X = network.PV, real(z), imag(z)
		net.Generators = append(net.Generators, network.Generator{Bus: 12, InService: true, Vg: 0.98})
		newton := convergedBy(t, net, powerflow.Newton)
		require.Less(t, voltageDistance(convergedBy(t, net, powerflow.Sweep), newton), 1e-8)
		require.Less(t, voltageDistance(convergedBy(t, net, powerflow.Linear), newton), 0.02)
	}
}

// One line of impedance z carries at most 1 / (2 (r + |z|)) to a load of unity power factor.
func TestSweepReachesVoltageCollapse(t *testing.T) {
	net := testnet.Feeder(testnet.FeederShape{Buses: 2})
	net.Branches[0].R, net.Branches[0].X, net.Buses[1].Qd = 0.3, 0.4, 0
	for share, want := range map[float64]bool{0.999999: true, 1.000001: false, 10: false} {
		net.Buses[1].Pd = share * net.BaseMVA / 1.6
		r := flowBy(t, net, powerflow.Options{Method: powerflow.Sweep})
		require.Equal(t, want, r.Converged, share)
		require.False(t, math.IsNaN(r.Buses[1].Vm+r.Loss+r.Mismatch))
		require.Equal(t, share == 10, r.Bounds.Buses[0].VmMax == 0)
		require.Equal(t, share != 10, flowBy(t, net, powerflow.Options{Method: powerflow.Linear}).Converged)
	}
}

func TestLinearFlowsAreTheLoadsBeyond(t *testing.T) {
	net := testnet.Feeder(testnet.FeederShape{Buses: 3})
	net.Branches[1].From, net.Branches[1].To = 3, 2
	r := convergedBy(t, net, powerflow.Linear)
	a, b, first, second := net.Buses[1], net.Buses[2], net.Branches[0], net.Branches[1]
	require.InDeltaSlice(t, []float64{a.Pd + b.Pd, a.Qd + b.Qd, -b.Pd, b.Qd, a.Pd + b.Pd, 0},
		[]float64{r.Branches[0].Pf, r.Branches[0].Qf, r.Branches[1].Pf, r.Branches[1].Qt, r.Generators[0].Pg, r.Loss}, 1e-12)
	drop := first.R*(a.Pd+b.Pd) + first.X*(a.Qd+b.Qd) + second.R*b.Pd + second.X*b.Qd
	require.InDelta(t, math.Sqrt(1-2*drop/net.BaseMVA), r.Buses[2].Vm, 1e-14)
	require.Greater(t, r.Mismatch, 1e-3, "the mismatch is that of the AC equations")
}

// Losses are of the second order in the flows, and so LinDistFlow is exact where no current flows in a line.
func TestLinearErrorIsOfTheSecondOrder(t *testing.T) {
	testnet.Check(t, 50, func(t *rapid.T) {
		net := testnet.Feeder(testnet.Feeders(30).Draw(t, "shape"))
		net.Branches[0].Tap, net.Branches[0].Shift = 0.97, 30
		distance := func() float64 {
			for i := range net.Buses {
				b := &net.Buses[i]
				b.Pd, b.Qd, b.Bs = b.Pd/10, b.Qd/10, b.Qd/30
			}
			return voltageDistance(convergedBy(t, net, powerflow.Linear), convergedBy(t, net, powerflow.Sweep))
		}
		require.InEpsilon(t, 100, distance()/distance(), 0.1)
	})
}

// requireWithinBounds compares the bounds with the series flows that a result's voltages drive.
func requireWithinBounds(t require.TestingT, net *network.Network, r *powerflow.Result) {
	g, err := grid.New(net)
	require.NoError(t, err)
	magnitudes, sent := map[int]float64{}, map[[2]int]complex128{}
	for _, bus := range r.Buses {
		magnitudes[bus.ID] = bus.Vm
	}
	for k, b := range g.Branches {
		flow, from, to := r.Branches[k], r.Buses[b.From].Vm/cmplx.Abs(b.Tap), r.Buses[b.To].Vm
		sent[[2]int{flow.From, flow.To}] += complex(flow.Pf, flow.Qf) - cmplx.Conj(b.ShuntFrom)*complex(g.Base*from*from, 0)
		sent[[2]int{flow.To, flow.From}] += complex(flow.Pt, flow.Qt) - cmplx.Conj(b.ShuntTo)*complex(g.Base*to*to, 0)
	}
	require.Len(t, r.Bounds.Buses, len(g.Buses)-len(g.Islands))
	for _, bound := range r.Bounds.Buses {
		s := sent[[2]int{bound.Parent, bound.ID}]
		require.LessOrEqual(t, magnitudes[bound.ID], bound.VmMax+1e-10)
		require.GreaterOrEqual(t, min(real(s)-bound.Pmin, imag(s)-bound.Qmin), -1e-6, "%+v and %v", bound, s)
	}
}

func TestBoundsHoldOnRandomTrees(t *testing.T) {
	held := 0
	testnet.Check(t, 400, func(t *rapid.T) {
		net := testnet.Trees(12, testnet.AllFeatures).Draw(t, "case").Network
		net.DCLines = nil
		for i := range net.Buses {
			if net.Buses[i].Type == network.PV {
				net.Buses[i].Type = network.PQ
			}
		}
		if r := flowBy(t, net, powerflow.Options{Method: powerflow.Sweep}); r.Converged && r.Bounds.Hold {
			held++
			requireWithinBounds(t, net, r)
		}
	})
	require.Greater(t, held, 200)
}

func TestBoundsNameTheHypothesisThatFails(t *testing.T) {
	for want, change := range map[string]func(*network.Network){
		"the resistance between buses 2 and 3 is negative":         func(n *network.Network) { n.Branches[1].R *= -1 },
		"the reactance between buses 1 and 2 is negative":          func(n *network.Network) { n.Branches[0].X *= -1 },
		"the capacitors beyond bus 3 resonate with the line to it": func(n *network.Network) { n.Buses[2].Bs = 1e4 },
		"bus 3 holds its voltage, so its injection is not given": func(n *network.Network) {
			n.Buses[2].Type, n.Generators = network.PV, append(n.Generators, network.Generator{Bus: 3, InService: true, Vg: 1})
		},
		"the parallel branches between buses 1 and 2 have different taps": func(n *network.Network) {
			n.Branches = append(n.Branches, network.Branch{From: 1, To: 2, InService: true, X: 0.1, Tap: 1.05})
		},
	} {
		net := testnet.Feeder(testnet.FeederShape{Buses: 3})
		change(net)
		require.Equal(t, &powerflow.Bounds{Reason: &want, Buses: []powerflow.BusBound{}},
			flowBy(t, net, powerflow.Options{Method: powerflow.Linear}).Bounds)
	}
}

func TestRadialMethodsNameALoop(t *testing.T) {
	tie := func(from, to int) func(*network.Network) {
		return func(n *network.Network) {
			n.Branches = append(n.Branches, network.Branch{From: from, To: to, InService: true, X: 0.1})
		}
	}
	for want, change := range map[string]func(*network.Network){
		"branch 4 (4 to 5) closes a loop through buses 4, 3, 5": tie(3, 5),
		"(20 more)": tie(1, 40),
		"buses 1 and 3 both supply it, which closes a loop through buses 1, 2, 3": func(n *network.Network) {
			n.Buses[2].Type, n.Generators = network.Reference, append(n.Generators, network.Generator{Bus: 3, InService: true, Vg: 1})
		},
		"the parallel branches between buses 1 and 2 cancel each other": func(n *network.Network) {
			n.Branches[0].R, n.Branches[0].X = 0, -0.1
			tie(1, 2)(n)
		},
	} {
		net := testnet.Feeder(testnet.FeederShape{Buses: 40})
		change(net)
		for _, method := range []powerflow.Method{powerflow.Sweep, powerflow.Linear} {
			_, err := powerflow.Solve(context.Background(), net, powerflow.Options{Method: method})
			require.ErrorContains(t, err, want)
		}
	}
}

func TestRadialMethodsOnAnIslandWithNoSupply(t *testing.T) {
	net := testnet.Feeder(testnet.FeederShape{Buses: 5})
	net.Branches[2].InService = false
	for _, method := range []powerflow.Method{powerflow.Sweep, powerflow.Linear} {
		r := flowBy(t, net, powerflow.Options{Method: method})
		require.False(t, r.Converged)
		require.Equal(t, powerflow.Bus{ID: 5, Role: powerflow.Dead}, r.Buses[4])
		require.Len(t, r.Bounds.Buses, 2)
	}
}

func TestSweepSolvesALongChain(t *testing.T) {
	require.LessOrEqual(t, convergedBy(t, testnet.Feeder(testnet.FeederShape{Buses: 100_000}), powerflow.Sweep).Iterations, 5)
}

func BenchmarkSweep(b *testing.B) {
	for _, branching := range []float64{0, 0.3} {
		for buses := 1000; buses <= 100_000; buses *= 10 {
			b.Run(fmt.Sprintf("branching=%g/buses=%d", branching, buses), func(b *testing.B) {
				net := testnet.Feeder(testnet.FeederShape{Buses: buses, Branching: branching})
				b.ReportAllocs()
				for b.Loop() {
					convergedBy(b, net, powerflow.Sweep)
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*buses), "ns/bus")
			})
		}
	}
}
