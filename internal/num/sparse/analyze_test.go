package sparse

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestEntriesHaveDistinctOffsets(t *testing.T) {
	randomMatrices(t, 56, func(m *testMatrix, _ *rand.Rand) {
		s, owner := Analyze(m.Structure), map[int][2]int32{}
		for e := 1; e < len(m.Start); e++ {
			element := m.Index[m.Start[e-1]:m.Start[e]]
			for a, j := range element {
				for _, i := range element[a:] {
					offset, entry := s.Offset(int(i), int(j)), [2]int32{max(i, j), min(i, j)}
					if other, taken := owner[offset]; taken && other != entry || offset != s.Offset(int(j), int(i)) {
						t.Fatalf("entries %v and %v are at %d", entry, other, offset)
					}
					owner[offset] = entry
				}
			}
		}
	})
}

func TestStripsHoldTheEntriesOfTiledElements(t *testing.T) {
	randomMatrices(t, 60, func(m *testMatrix, _ *rand.Rand) {
		m.Tiled = len(m.Start) / 2
		s := Analyze(m.Structure)
		for e := len(m.Start) - m.Tiled; e < len(m.Start); e++ {
			var positions, want []int32
			for _, i := range m.Index[m.Start[e-1]:m.Start[e]] {
				positions = append(positions, s.position[i])
			}
			slices.Sort(positions)
			for k, row := range positions {
				if k+1 == len(positions) || positions[k+1]/4 != row/4 {
					for _, column := range positions[:k+1] {
						want = append(want, s.OffsetAt(row, column)-row%4)
					}
				}
			}
			require.True(t, slices.Equal(want, s.AppendStrips(nil, positions, 0)))
			if second := slices.IndexFunc(positions, func(at int32) bool { return at/4 > positions[0]/4 }); second > 0 {
				require.Equal(t, want[second:], s.AppendStrips(nil, positions, second))
			}
		}
	})
}

func TestOffsetRefusesEntriesOutsideTheFactor(t *testing.T) {
	m := meshMatrix(seeded(0), 8, false)
	s, firstNode := Analyze(m.Structure), 4*3*8*8
	require.Panics(t, func() { s.Offset(0, 12) })                      // two leaves
	require.Panics(t, func() { s.Offset(0, m.N-1) })                   // a leaf and a distant node
	require.Panics(t, func() { s.Offset(firstNode, firstNode+3*8*7) }) // two corners
}

func TestNegativeGroupsWaitForTheirNeighbours(t *testing.T) {
	randomMatrices(t, 110, func(m *testMatrix, _ *rand.Rand) {
		if m.Block == nil {
			return
		}
		s, balance := Analyze(m.Structure), make([]int, m.N)
		for i, label := range m.Block {
			if balance[label]++; m.negative(i) {
				balance[label] -= 2
			}
		}
		for k := range m.row {
			for _, pair := range [][2]int32{{m.row[k], m.col[k]}, {m.col[k], m.row[k]}} {
				i, j := pair[0], pair[1]
				own := m.Block[i] == m.Block[j] && !m.Negative[j]
				if m.Negative[i] && (own || balance[m.Block[i]] < 0 && balance[m.Block[j]] >= 0) && s.position[i] < s.position[j] {
					t.Fatalf("index %d is eliminated before index %d", i, j)
				}
			}
		}
	})
}

func TestNothingWaitsWithoutLabelsIfThatFillsTheFactor(t *testing.T) {
	const n = 500
	m := graphMatrix(n, func(join func(i, j int)) { // one variable in every constraint
		for i := 1; i < n; i++ {
			join(0, i)
		}
	})
	m.Negative = append([]bool{false}, slices.Repeat([]bool{true}, n-1)...)
	require.Equal(t, 2*n-1, Analyze(m.Structure).Nonzeros())
	require.Equal(t, n*(n+1)/2, Analyze(m.Structure, Options{Waiting: WaitAlways}).Nonzeros())
}

func TestLargeThinGraphsTakeLinearSpace(t *testing.T) {
	const n = 100_000
	rng := seeded(0)
	for name, earlier := range map[string]func(i int) []int{
		"chain":                 func(i int) []int { return []int{i - 1} },
		"star":                  func(int) []int { return []int{0} },
		"binary tree":           func(i int) []int { return []int{(i - 1) / 2} },
		"random tree":           func(i int) []int { return []int{rng.IntN(i)} },
		"stars of 1000":         func(i int) []int { return []int{(i - 1) / 1000 * 1000} },
		"chain and a dense row": func(i int) []int { return []int{0, i - 1} },
	} {
		t.Run(name, func(t *testing.T) {
			m := graphMatrix(n, func(join func(i, j int)) {
				for i := 1; i < n; i++ {
					for _, j := range earlier(i) {
						join(i, j)
					}
				}
			})
			var before, after runtime.MemStats
			polls := 0 // they come at fixed intervals of work
			runtime.ReadMemStats(&before)
			s := Analyze(m.Structure, Options{Cancel: func() bool { polls++; return false }})
			runtime.ReadMemStats(&after)
			require.Less(t, polls, n/500)
			require.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(500*n))
			require.Less(t, s.Nonzeros(), 4*n)
			require.Less(t, s.Bytes(), int64(250*n))
			f, _ := m.factor(s, 1, usual)
			b := randomVector(s, rng)
			require.Less(t, m.backwardError(s, f.solved(b), b), 1e-12)
		})
	}
}

func denseStructure(n int) Structure {
	s := Structure{N: n, Start: []int32{0, int32(n)}}
	for i := range int32(n) {
		s.Index = append(s.Index, i)
	}
	return s
}

func TestDenseMatrixIsStoredAsATriangle(t *testing.T) {
	const n = 700
	asElement := &testMatrix{Structure: denseStructure(n)}
	asElement.fill(seeded(0))
	asEntries := graphMatrix(n, func(join func(i, j int)) {
		for k := range n * n {
			if k/n < k%n {
				join(k/n, k%n)
			}
		}
	})
	for _, m := range []*testMatrix{asElement, asEntries} {
		s := Analyze(m.Structure)
		require.Equal(t, n*(n+1)/2, s.Nonzeros())
		require.InEpsilon(t, n*n*n/3, s.Flops(), 1e-6)
		require.Less(t, s.Bytes(), int64(10*s.Nonzeros()))
		requireSolves(t, m, s)
	}
}

func TestAFactorThatIsTooLargeIsOnlyMeasured(t *testing.T) {
	const n = 70_000
	s := Analyze(denseStructure(n))
	require.False(t, s.Fits())
	require.InEpsilon(t, 4.0*n*n, s.Bytes(), 0.01)
	require.Panics(t, func() { s.NewLDL(1) })
}

func TestAnalyzeStopsAtEveryPoll(t *testing.T) {
	m := meshMatrix(seeded(0), 40, false)
	for last := 1; ; last++ {
		polls := 0
		s := Analyze(m.Structure, Options{Cancel: func() bool { polls++; return polls >= last }})
		if polls < last {
			require.NotNil(t, s)
			require.Greater(t, polls, 5)
			return
		}
		require.Nil(t, s)
		require.Equal(t, last, polls)
	}
}
