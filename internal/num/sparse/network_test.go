package sparse

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/network/casefile"
)

// relaxationMatrix returns the pattern of the condensed Newton system of a relaxation of a PGLib case.
func relaxationMatrix(t testing.TB, name string, relaxation formulate.Relaxation) *testMatrix {
	t.Helper()
	net, err := casefile.Read(testenv.PGLib(t, name))
	require.NoError(t, err)
	model, err := formulate.Build(net, formulate.Options{Relaxation: relaxation})
	require.NoError(t, err)
	p := model.Problem
	m := &testMatrix{Structure: Structure{N: len(p.C) + p.Cones.Zero}}
	for i, label := range p.Blocks {
		m.Block, m.Negative = append(m.Block, int32(label)), append(m.Negative, i >= len(p.C))
	}
	for i := range p.Cones.Zero {
		for _, j := range p.A.Column[p.A.Start[i]:p.A.Start[i+1]] {
			m.addElement(int32(len(p.C)+i), int32(j))
		}
	}
	sizes := append(slices.Repeat([]int{1}, p.Cones.Nonnegative), p.Cones.SecondOrder...)
	for _, k := range p.Cones.Hermitian {
		sizes = append(sizes, k*k)
	}
	row := p.Cones.Zero
	for _, rows := range sizes {
		var element []int32
		for _, j := range p.A.Column[p.A.Start[row]:p.A.Start[row+rows]] {
			element = append(element, int32(j))
		}
		slices.Sort(element)
		m.addElement(slices.Compact(element)...)
		row += rows
	}
	return m
}

// loadPattern writes a well-conditioned matrix of the structure, without keeping its entries.
func (m *testMatrix) loadPattern(f *LDL) {
	for e := 1; e < len(m.Start); e++ {
		element := m.Index[m.Start[e-1]:m.Start[e]]
		for a, i := range element {
			for b, j := range element[a:] {
				f.Values[f.sym.Offset(int(i), int(j))] = 1 / float64(b%7+1)
			}
		}
	}
	for at, sign := range f.sym.signs {
		if sign != 0 {
			f.Values[f.sym.OffsetAt(int32(at), int32(at))] = 1e4 * float64(sign)
		}
	}
}

// fastest keeps the least time of each step, which other work on the machine disturbs least.
type fastest map[string]float64

func (f fastest) time(name string, step func()) {
	start := time.Now()
	step()
	if took := float64(time.Since(start).Nanoseconds()) / 1e3; f[name] == 0 || took < f[name] {
		f[name] = took
	}
}

func BenchmarkNetworks(b *testing.B) {
	cases := map[formulate.Relaxation][]string{
		formulate.BranchFlow: {"118_ieee", "500_goc", "1354_pegase", "2000_goc", "2869_pegase", "4837_goc", "13659_pegase__sad"},
		formulate.Chordal:    {"118_ieee", "300_ieee", "500_goc", "1354_pegase", "2869_pegase", "3375wp_k", "6468_rte", "9241_pegase__sad"},
		formulate.SDP:        {"57_ieee"},
	}
	for _, relaxation := range []formulate.Relaxation{formulate.BranchFlow, formulate.Chordal, formulate.SDP} {
		for _, name := range cases[relaxation] {
			b.Run(fmt.Sprint(relaxation, "/", name), func(b *testing.B) { benchmarkLDL(b, relaxationMatrix(b, name, relaxation)) })
		}
	}
}

func benchmarkLDL(b *testing.B, m *testMatrix) {
	s := Analyze(m.Structure)
	one, two := s.NewLDL(1), s.NewLDL(2)
	m.loadPattern(one)
	matrix, rhs := slices.Clone(one.Values), randomVector(s, rand.New(rand.NewPCG(1, 1)))
	x := slices.Clone(rhs)
	times := fastest{}
	for b.Loop() {
		times.time("analyze", func() { Analyze(m.Structure) })
		for suffix, f := range map[string]*LDL{"": one, "-2threads": two} {
			if f == two && len(f.team.workers) == 1 {
				continue
			}
			copy(f.Values, matrix)
			times.time("factor"+suffix, func() { f.Factor(FactorOptions{Tiny: 1e-14, TinyRelative: 1e-16}) })
			for range 4 {
				copy(x, rhs)
				times.time("solve"+suffix, func() { f.Solve(x) })
			}
		}
	}
	for name, microseconds := range times {
		b.ReportMetric(math.Round(microseconds), name+"-us")
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(s.Flops()/times["factor"]/1e3, "GFLOPS")
	b.ReportMetric(float64(len(matrix))/float64(s.Nonzeros()), "stored/nonzero")
}
