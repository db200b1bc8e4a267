package feeder_test

import (
	"context"
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/coneflow/coneflow/feeder"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/powerflow"
)

func distFlow(t require.TestingT, net *network.Network) *feeder.Flow {
	f, err := feeder.DistFlow(context.Background(), net)
	require.NoError(t, err)
	return f
}

// treeAtItsStoredPoint draws a tree whose limits were set round the solution that the sweep finds.
func treeAtItsStoredPoint(t *rapid.T, maxBuses int) *network.Network {
	c := testnet.Trees(maxBuses, testnet.AllFeatures).Draw(t, "case")
	if !findsStoredPoint(t, c) {
		t.Skip("a second solution")
	}
	return c.Network
}

// findsStoredPoint reports whether the sweep finds the case's own voltages, and requires a reason and a solution if it does not.
func findsStoredPoint(t require.TestingT, c testnet.Case) bool {
	f, squares := distFlow(t, c.Network), map[int]float64{}
	for _, bus := range c.Network.Buses {
		squares[bus.ID] = bus.Vm * bus.Vm
	}
	for _, bus := range f.Buses {
		if !(math.Abs(squares[bus.ID]-bus.W) <= 1e-9) {
			require.True(t, c.HasSeriesCapacitor(), "bus %d", bus.ID)
			linear, quadratic := f.Residuals()
			require.Less(t, max(linear, quadratic), 1e-10)
			return false
		}
	}
	return true
}

func TestDistFlowHoldsInBothOrientations(t *testing.T) {
	others := 0
	testnet.Check(t, 300, func(t *rapid.T) {
		c := testnet.Trees(12, testnet.AllFeatures).Draw(t, "case")
		outward := distFlow(t, c.Network)
		inward := outward.Reversed()
		require.Equal(t, feeder.Inward, inward.Orientation)
		for _, f := range []*feeder.Flow{outward, inward} {
			linear, quadratic := f.Residuals()
			require.Less(t, max(linear, quadratic), 1e-10)
		}
		for k, l := range inward.Reversed().Lines {
			want := outward.Lines[k]
			require.Equal(t, [2]int{want.From, want.To}, [2]int{l.From, l.To})
			require.Less(t, cmplx.Abs(l.S-want.S)+cmplx.Abs(l.Z-want.Z)+cmplx.Abs(complex(l.L-want.L, l.Ratio-want.Ratio)), 1e-13*max(1, want.L))
		}
		if !findsStoredPoint(t, c) {
			others++
		}
	})
	require.LessOrEqual(t, others, testenv.Times(t), "second solutions are rare")
}

// invent adds to each line's L, and restores the linear equations: the result is a point of the relaxation.
func invent(t *rapid.T, f *feeder.Flow) {
	sent := make([]complex128, len(f.Buses))
	for k := len(f.Lines) - 1; k >= 0; k-- {
		l := &f.Lines[k]
		l.L += rapid.Float64Range(0, 0.5).Draw(t, "invented")
		l.S = sent[l.To] - f.Buses[l.To].Injection + l.Z*complex(l.L, 0)
		sent[l.From] += l.S
	}
	f.Buses[0].Injection = sent[0]
	for _, l := range f.Lines {
		f.Buses[l.To].W = f.Buses[l.From].W/(l.Ratio*l.Ratio) - real(cmplx.Conj(l.Z)*(2*l.S-l.Z*complex(l.L, 0)))
	}
}

// Lemmas 12 and 13, and the remark that they need only L >= 0.
func TestLinDistFlowBoundsFlowsAndVoltages(t *testing.T) {
	testnet.Check(t, 300, func(t *rapid.T) {
		outward := distFlow(t, testnet.Trees(12, testnet.AllFeatures&^testnet.OddBranches).Draw(t, "case").Network)
		if rapid.Bool().Draw(t, "relaxed") {
			invent(t, outward)
		}
		// beyond holds, by bus, the injections and the losses in its subtree.
		beyond := make([]struct{ injected, lost complex128 }, len(outward.Buses))
		for k := len(outward.Lines) - 1; k >= 0; k-- {
			l := outward.Lines[k]
			beyond[l.To].injected += outward.Buses[l.To].Injection
			beyond[l.From].injected += beyond[l.To].injected
			beyond[l.From].lost += beyond[l.To].lost + l.Z*complex(l.L, 0)
		}
		for _, f := range []*feeder.Flow{outward, outward.Reversed()} {
			linear, err := f.LinearBound()
			require.NoError(t, err)
			missed, _ := linear.Residuals()
			require.Less(t, missed, 1e-12)
			require.Equal(t, f.Orientation, linear.Orientation)
			for i, bus := range f.Buses {
				require.LessOrEqual(t, bus.W, linear.Buses[i].W+1e-12)
			}
			for k, l := range f.Lines {
				below, s := beyond[outward.Lines[k].To], linear.Lines[k].S
				wantLinear, wantGap, gap := below.injected, below.lost, s-l.S
				if f.Orientation == feeder.Outward {
					wantLinear, wantGap, gap = -wantLinear, wantGap+l.Z*complex(l.L, 0), -gap
				}
				require.Less(t, cmplx.Abs(s-wantLinear)+cmplx.Abs(gap-wantGap), 1e-10)
				require.GreaterOrEqual(t, min(real(gap), imag(gap)), -1e-10)
			}
		}
	})
}

func TestLinearIsTheLinearPowerFlow(t *testing.T) {
	net := testnet.Feeder(testnet.FeederShape{Buses: 30, Branching: 0.3})
	flow, err := powerflow.Solve(t.Context(), net, powerflow.Options{Method: powerflow.Linear})
	require.NoError(t, err)
	for _, bus := range distFlow(t, net).Linear().Buses {
		require.InDelta(t, flow.Buses[bus.ID-1].Vm*flow.Buses[bus.ID-1].Vm, bus.W, 1e-12)
	}
}

// The hypothesis is needed: behind a series capacitor the true voltage can be the higher.
func TestNoBoundWithANegativeReactance(t *testing.T) {
	net := testnet.Feeder(testnet.FeederShape{Buses: 3})
	net.Branches[0].R, net.Branches[0].X, net.Branches[1].X = 0, -0.05, 0.5
	f := distFlow(t, net)
	require.Greater(t, f.Buses[1].W, f.Linear().Buses[1].W)
	_, err := f.LinearBound()
	require.ErrorContains(t, err, "the reactance between buses 1 and 2 is negative")
}

func TestDistFlowRefuses(t *testing.T) {
	_, err := feeder.DistFlow(t.Context(), testnet.Random(testnet.Shape{Buses: 5, Loops: 1}).Network)
	require.ErrorContains(t, err, "closes a loop")
	net := testnet.Feeder(testnet.FeederShape{Buses: 3})
	net.Buses[2].Pd = 1000
	_, err = feeder.DistFlow(t.Context(), net)
	require.ErrorIs(t, err, feeder.ErrNoSolution)
}
