package recovery_test

import (
	"context"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/recovery"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func lift(t require.TestingT, c testnet.Case, r formulate.Relaxation) (*formulate.Model, *formulate.Point) {
	m, err := formulate.Build(c.Network, formulate.Options{Relaxation: r})
	require.NoError(t, err)
	p, err := m.Lift(c.Voltages, c.Outputs)
	require.NoError(t, err)
	return m, p
}

func classify(t require.TestingT, m *formulate.Model, p *formulate.Point) recovery.Membership {
	in, err := recovery.Classify(m, p, 1e-6)
	require.NoError(t, err)
	return in
}

func requireClose(t require.TestingT, want, got []complex128, tolerance float64) {
	require.Len(t, got, len(want))
	for i := range want {
		require.LessOrEqual(t, cmplx.Abs(want[i]-got[i]), tolerance, "entry %d: %v and %v", i, want[i], got[i])
	}
}

func TestRecoverInvertsTheLift(t *testing.T) {
	testnet.Check(t, 300, func(t *rapid.T) {
		c := testnet.Networks(10, testnet.AllFeatures).Draw(t, "case")
		m, p := lift(t, c, formulate.Chordal)
		r := recovery.Recover(p)
		_, currents, err := m.Flows(c.Voltages)
		require.NoError(t, err)
		requireClose(t, c.Voltages, r.Voltages, 1e-12)
		requireClose(t, currents, r.Currents, 1e-10)
		requireClose(t, c.Voltages, recovery.FitVoltages(p), 1e-12)
		require.Less(t, max(r.ConeGap.Value, r.CycleError.Value, r.RankRatio.Value, math.Abs(r.InventedLoss)), 1e-12)
	})
}

// Theorem 2 goes round: from the full matrix to the cliques, to the branches, and by completion back to the same matrix.
func TestRankOneConditionsAreEquivalent(t *testing.T) {
	testnet.Check(t, 100, func(t *rapid.T) {
		c := testnet.Meshes(8, testnet.AllFeatures).Draw(t, "case")
		want := recovery.Membership{PairsRelaxed: true, PairsTight: true, Pairs: true}
		pairs, onPairs := lift(t, c, formulate.BusInjection)
		require.Equal(t, want, classify(t, pairs, onPairs))

		want.ChordalRelaxed, want.Chordal = true, true
		chordal, onCliques := lift(t, c, formulate.Chordal)
		require.Equal(t, want, classify(t, chordal, onCliques))

		want.FullRelaxed, want.Full = true, true
		full, onAll := lift(t, c, formulate.SDP)
		completion, err := recovery.Completion(onPairs, 1e-9)
		require.NoError(t, err)
		requireClose(t, onAll.Cliques[0].W, completion.W, 1e-12)
		onPairs.Cliques = []formulate.Clique{completion}
		require.Equal(t, want, classify(t, full, onPairs))

		onAll.Units[0] += 0.01
		require.Zero(t, classify(t, full, onAll))
	})
}

// A phase shifter in a loop changes no magnitude or flow, so the point stays in X_nc and leaves X by just that angle.
func TestCycleErrorIsTheAngleMissedRoundTheLoop(t *testing.T) {
	testnet.Check(t, 100, func(t *rapid.T) {
		shape := testnet.Shape{Seed: rapid.Uint64().Draw(t, "seed"), Buses: rapid.IntRange(3, 9).Draw(t, "buses"), Loops: 1}
		c, shift := testnet.Random(shape), rapid.Float64Range(0.01, 3).Draw(t, "shift")
		before, p := lift(t, c, formulate.BranchFlow)
		c.Network.Branches[shape.Buses-1].Shift = shift * 180 / math.Pi
		after, err := before.Rebuild(c.Network)
		require.NoError(t, err)
		x, err := after.Variables(p)
		require.NoError(t, err)
		p = after.Point(x)

		require.Equal(t, recovery.Membership{PairsRelaxed: true, PairsTight: true}, classify(t, after, p))
		require.InDelta(t, shift, recovery.Recover(p).CycleError.Value, 1e-10)
		_, err = recovery.Completion(p, 1e-6)
		require.ErrorContains(t, err, "round the loop")

		// At the least-squares angles the weighted misses add up to 0 at each bus.
		v, sums := recovery.FitVoltages(p), make([]float64, shape.Buses)
		for _, b := range p.Branches {
			miss := cmplx.Phase(b.W*cmplx.Conj(v[b.From])*v[b.To]) / cmplx.Abs(b.Z)
			sums[b.From] += miss
			sums[b.To] -= miss
		}
		require.InDeltaSlice(t, make([]float64, shape.Buses), sums, 1e-9)
		require.InDelta(t, cmplx.Phase(c.Voltages[0]), cmplx.Phase(v[0]), 1e-12)
	})
}

func TestTwoReferenceBusesCloseALoop(t *testing.T) {
	c := testnet.Random(testnet.Shape{Buses: 5})
	c.Network.Buses[4].Type = network.Reference
	c.Network.Buses[4].Va++
	_, p := lift(t, c, formulate.BranchFlow)
	require.InDelta(t, math.Pi/180, recovery.Recover(p).CycleError.Value, 1e-12)
}

func TestConeGapAndRankRatioSayWhere(t *testing.T) {
	c := testnet.Random(testnet.Shape{Buses: 8, Loops: 3})
	_, p := lift(t, c, formulate.Chordal)
	p.Branches[2].L += 0.5
	r := recovery.Recover(p)
	require.Equal(t, 2, r.ConeGap.Branch)
	require.InDelta(t, 0.5*cmplx.Abs(p.Branches[2].Z), r.ConeGap.Value, 1e-12)
	require.InDelta(t, 0.5*real(p.Branches[2].Z), r.InventedLoss, 1e-12)
	require.Equal(t, []int{p.Branches[2].From, p.Branches[2].To}, r.RankRatio.Buses)
	_, err := recovery.Completion(p, 1e-6)
	require.ErrorContains(t, err, "branch 3 does not have rank 1")

	// Adding d times the identity to VV^H gives the eigenvalues |V|^2 + d and d.
	block := p.Cliques[len(p.Cliques)-1]
	trace := 0.0
	for a := range block.Buses {
		trace += real(block.W[a*len(block.Buses)+a])
		block.W[a*len(block.Buses)+a] += 0.25
	}
	r = recovery.Recover(p)
	require.Equal(t, block.Buses, r.RankRatio.Buses)
	require.InDelta(t, 0.25/(trace+0.25), r.RankRatio.Value, 1e-12)
}

func TestVoltagesKeepTheFlowAcrossAJumper(t *testing.T) {
	c := testnet.Random(testnet.Shape{Buses: 2})
	c.Network.Branches[0].R, c.Network.Branches[0].X = 0, 1e-7
	c.Voltages[1] = c.Voltages[0] - 1e-7i*(0.5-0.2i)
	m, p := lift(t, c, formulate.BranchFlow)
	p.Buses[1].W += 1e-9
	power, _, err := m.Flows(recovery.Recover(p).Voltages)
	require.NoError(t, err)
	requireClose(t, []complex128{p.Branches[0].S}, power, 1e-8)
}

// On a tree X = X_nc, and on any network each set of a solved relaxation lies within the next.
func TestSetsOfSolvedRelaxationsNest(t *testing.T) {
	exact, inexact := 0, 0
	testnet.Check(t, 150, func(t *rapid.T) {
		c := testnet.Networks(6, testnet.AllFeatures).Draw(t, "case")
		m, _ := lift(t, c, rapid.SampledFrom([]formulate.Relaxation{formulate.BranchFlow, formulate.SDP}).Draw(t, "relaxation"))
		s, err := backend.Solve(context.Background(), m.Problem, backend.Options{Threads: 1}, native.Solver{})
		require.NoError(t, err)
		p := m.Point(s.X)
		in := classify(t, m, p)
		require.True(t, in.PairsRelaxed)
		require.Equal(t, m.Relaxation == formulate.SDP, in.FullRelaxed)
		if c.Shape.Loops == 0 {
			require.Equal(t, in.PairsTight, in.Pairs)
		}
		if !in.Pairs {
			inexact++
			return
		}
		exact++
		power, _, err := m.Flows(recovery.Recover(p).Voltages)
		require.NoError(t, err)
		smallest := slices.MinFunc(p.Branches, func(a, b formulate.BranchPoint) int { return int(1e9 * (cmplx.Abs(a.Z) - cmplx.Abs(b.Z))) })
		for k, b := range p.Branches {
			require.Less(t, cmplx.Abs(power[k]-b.S), 3e-6/cmplx.Abs(smallest.Z))
		}
	})
	require.Positive(t, exact)
	require.Positive(t, inexact)
}
