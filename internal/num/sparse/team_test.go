package sparse

import (
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// dividedMatrices have parts, ghosts and a top, or a top alone.
func dividedMatrices(t *testing.T) []*testMatrix {
	t.Helper()
	was := runtime.GOMAXPROCS(4)
	t.Cleanup(func() { runtime.GOMAXPROCS(was) })
	full := &testMatrix{Structure: denseStructure(900)}
	full.fill(seeded(0))
	return []*testMatrix{meshMatrix(seeded(1), 60, false), meshMatrix(seeded(2), 64, true), full}
}

func TestThreadsChangeNoBit(t *testing.T) {
	for k, m := range dividedMatrices(t) {
		s := Analyze(m.Structure)
		require.True(t, len(s.chunks) > 0 && (k == 2 || len(s.parts) > 4 && len(s.ghosts) > 0))
		m.setDiagonal(m.N/2, 0) // so that the counts of the workers are added up
		one := s.NewLDL(1)
		m.load(one)
		matrix, b := slices.Clone(one.Values), randomVector(s, seeded(0))
		info := one.Factor(usual)
		x := one.solved(b)
		for threads := 2; threads <= 4; threads++ {
			f := s.NewLDL(threads)
			require.Len(t, f.team.workers, threads)
			for _, processors := range []int{1, 4, 4} {
				runtime.GOMAXPROCS(processors)
				copy(f.Values, matrix)
				require.Equal(t, info, f.Factor(usual))
				require.True(t, slices.Equal(one.Values, f.Values))
				require.True(t, slices.Equal(x, f.solved(b)))
			}
		}
	}
}

func TestThreadsAreUsedOnlyWhereTheyPay(t *testing.T) {
	large := Analyze(dividedMatrices(t)[0].Structure)
	require.Len(t, Analyze(meshMatrix(seeded(0), 10, false).Structure).NewLDL(4).team.workers, 1)
	runtime.GOMAXPROCS(1)
	require.Len(t, large.NewLDL(4).team.workers, 1)
}

func TestFactorAndSolveAllocateNothing(t *testing.T) {
	m := dividedMatrices(t)[1]
	s := Analyze(m.Structure)
	for threads := 1; threads <= 2; threads++ {
		f, x := s.NewLDL(threads), make([]float64, s.Size())
		m.load(f)
		matrix, options := slices.Clone(f.Values), FactorOptions{Cancel: func() bool { return false }}
		require.Zero(t, testing.AllocsPerRun(5, func() {
			copy(f.Values, matrix)
			f.Factor(options)
			f.Solve(x)
		}))
	}
}

func TestClearCanBeCancelled(t *testing.T) {
	f := Analyze(denseStructure(1500)).NewLDL(1)
	last := &f.Values[len(f.Values)-1]
	*last = 1
	require.False(t, f.Clear(func() bool { return true }))
	require.NotZero(t, *last)
	require.True(t, f.Clear(nil))
	require.Zero(t, *last)
}

func TestFactorCanBeCancelledAndRunAgain(t *testing.T) {
	for _, m := range dividedMatrices(t)[1:] {
		s := Analyze(m.Structure)
		for threads := 1; threads <= 3; threads++ {
			polls := 0
			f, info := m.factor(s, threads, FactorOptions{Cancel: func() bool { polls++; return true }})
			require.Equal(t, polls > 0, info.Cancelled)
			require.LessOrEqual(t, polls, 1)
			require.True(t, info.Cancelled || threads > 1) // helpers may do the work between two polls
			m.load(f)
			require.False(t, f.Factor(usual).Cancelled)
			b := randomVector(s, seeded(0))
			require.Less(t, m.backwardError(s, f.solved(b), b), 1e-13)
		}
	}
}

func TestClearingByRowsLeavesNothing(t *testing.T) {
	s := Analyze(meshMatrix(seeded(0), 40, false).Structure)
	require.NotEmpty(t, s.ghosts)
	f, cut := s.NewLDL(1), s.panels[len(s.panels)-1].first
	for i := range f.Values {
		f.Values[i] = 1
	}
	require.True(t, f.ClearButPanels(nil))
	f.ClearPanels(0, cut)
	require.Equal(t, []float64{0, 1}, []float64{f.Values[s.OffsetAt(cut-4, cut-4)], f.Values[s.OffsetAt(cut, cut)]})
	f.ClearPanels(cut, int32(s.size))
	require.Zero(t, slices.Max(f.Values))
}
