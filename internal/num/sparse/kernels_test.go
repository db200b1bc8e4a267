package sparse

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/coneflow/coneflow/internal/num/isa"
)

func needAssembly(t *testing.T) {
	t.Helper()
	if isa.Level == isa.Scalar {
		t.Skip("this build or processor has no kernels in assembly")
	}
}

func requireClose(t *testing.T, want, got []float64, kernel string) {
	t.Helper()
	require.True(t, floats.EqualApprox(want, got, 1e-12), kernel)
}

// lower returns the values of a factor without the upper triangles of its diagonal tiles, which mean nothing.
func lower(f *LDL) []float64 {
	values := slices.Clone(f.Values[:f.sym.values-16*len(f.sym.ghosts)])
	for _, x := range f.sym.blocks {
		for j := range min(x.stride/4, 4) {
			clear(values[x.diagonal+4*j:][:j])
		}
	}
	return values
}

func TestFactorKernelsAgreeWithTheirTwins(t *testing.T) {
	needAssembly(t)
	shapes := map[shape]bool{}
	compare := func(m *testMatrix, _ *rand.Rand) {
		s := Analyze(m.Structure)
		for _, b := range s.batches {
			shapes[b.shape] = true
		}
		f, info := m.factor(s, 1, usual)
		withKernels(false, func() {
			twin, want := m.factor(s, 1, usual)
			require.Equal(t, want, info)
			requireClose(t, lower(twin), lower(f), "factor")
			for _, at := range s.position {
				require.InDelta(t, twin.pivots[at], f.pivots[at], 1e-10)
			}
		})
	}
	randomMatrices(t, 110, compare)
	compare(meshMatrix(seeded(0), 40, true), nil)
	require.Len(t, shapes, 2*7) // a leaf that has over two strips fills some fourth row, and one without any does not
}

// A kernel that refused every pivot would agree with its twin too.
func TestFactorKernelsAcceptGoodPivots(t *testing.T) {
	needAssembly(t)
	m := meshMatrix(seeded(0), 12, true)
	s := Analyze(m.Structure)
	f, _ := m.factor(s, 1, usual)
	m.load(f)
	w, p := f.team.workers[0], &s.parts[0]
	w.prepare(p)
	for _, b := range within(s.batches, p.batches) {
		require.Equal(t, b.packs, w.factorGoodPacks(&b, b.packs))
	}
	require.Equal(t, int(p.columns.end), w.factorGoodColumns(0, int(p.columns.end)))
	tile, pivots := [16]float64{0: 1, 5: -2, 10: 3, 15: -4}, vector{1, -1, 1, -1}
	require.Equal(t, 2, factorDiagonalSIMD(tile[:], pivots[:], &w.limits))
}

func TestSolveKernelsAgreeWithTheirTwins(t *testing.T) {
	needAssembly(t)
	randomMatrices(t, 110, func(m *testMatrix, rng *rand.Rand) {
		s := Analyze(m.Structure)
		f, _ := m.factor(s, 1, usual)
		b, top := randomVector(s, rng), int32(s.size)
		if len(s.panels) > 0 {
			top = s.panels[0].first
		}
		for name, kernel := range map[string]func(*sweep){
			"forwardLeaves":  func(p *sweep) { p.forward(s.batches, nil, nil) },
			"forwardColumns": func(p *sweep) { p.forward(nil, s.columns, nil) },
			"forwardPanels":  func(p *sweep) { p.top = int32(s.size); p.forward(nil, nil, s.panels) },
			"first panel": func(p *sweep) {
				p.top = min(top+maxPanelWidth, int32(s.size))
				p.forward(nil, nil, s.panels[:min(len(s.panels), 1)])
			},
			"backwardPanels":  func(p *sweep) { p.backward(nil, nil, s.panels) },
			"backwardColumns": func(p *sweep) { p.backward(nil, s.columns, nil) },
			"backwardLeaves":  func(p *sweep) { p.backward(s.batches, nil, nil) },
		} {
			run := func() []float64 {
				p := sweep{f.Values, s.rows, slices.Clone(b), make([]float64, 4*maxPanelWidth), make([]float64, s.size), top}
				kernel(&p)
				return slices.Concat(p.x, p.outer, p.sums)
			}
			got := run()
			withKernels(false, func() { requireClose(t, run(), got, name) })
		}
	})
}
