package sparse

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/coneflow/coneflow/internal/num/isa"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
)

// testMatrix is a quasi-definite matrix on a Structure.
type testMatrix struct {
	Structure
	row, col []int32
	value    []float64
}

func (m *testMatrix) addElement(indices ...int32) {
	if m.Start == nil {
		m.Start = []int32{0}
	}
	m.Index = append(m.Index, indices...)
	m.Start = append(m.Start, int32(len(m.Index)))
}

// addGroup adds indices with one label, and returns them.
func (m *testMatrix) addGroup(positives, negatives int) []int32 {
	var indices []int32
	for k := range positives + negatives {
		indices = append(indices, int32(m.N+k))
		m.Block, m.Negative = append(m.Block, int32(m.N)), append(m.Negative, k >= positives)
	}
	m.N += len(indices)
	return indices
}

// fill draws the entries, element by element and then the diagonal, which dominates.
func (m *testMatrix) fill(rng *rand.Rand) {
	m.row, m.col, m.value = nil, nil, nil
	sums := make([]float64, m.N)
	for e := 1; e < len(m.Start); e++ {
		element := m.Index[m.Start[e-1]:m.Start[e]]
		for a, i := range element {
			for _, j := range element[:a] {
				v := rng.NormFloat64()
				m.row, m.col, m.value = append(m.row, i), append(m.col, j), append(m.value, v)
				sums[i] += math.Abs(v)
				sums[j] += math.Abs(v)
			}
		}
	}
	for i, sum := range sums {
		if sum += 0.1; m.negative(i) {
			sum = -sum
		}
		m.row, m.col, m.value = append(m.row, int32(i)), append(m.col, int32(i)), append(m.value, sum)
	}
}

func (m *testMatrix) load(f *LDL) {
	clear(f.Values)
	for k, v := range m.value {
		f.Values[f.sym.Offset(int(m.row[k]), int(m.col[k]))] += v
	}
}

// randomVector returns a vector in the factor's order.
func randomVector(s *Symbolic, rng *rand.Rand) []float64 {
	x := make([]float64, s.Size())
	for _, at := range s.position {
		x[at] = rng.NormFloat64()
	}
	return x
}

// backwardError returns the largest |Ax - b| / (|A||x| + |b|) over the rows. For padding that is |x|.
func (m *testMatrix) backwardError(s *Symbolic, x, b []float64) (worst float64) {
	residual, scale := make([]float64, len(x)), make([]float64, len(x))
	add := func(i, j int, v float64) {
		residual[i] += v * x[j]
		scale[i] += math.Abs(v * x[j])
	}
	for k, v := range m.value {
		i, j := s.Position(int(m.row[k])), s.Position(int(m.col[k]))
		if add(i, j, v); i != j {
			add(j, i, v)
		}
	}
	for at := range x {
		if s.signs[at] == 0 {
			worst = max(worst, math.Abs(x[at]))
		} else {
			worst = max(worst, math.Abs(residual[at]-b[at])/(scale[at]+math.Abs(b[at])))
		}
	}
	return worst
}

// randomMatrix has about n indices in groups of up to maxGroup, and mostly local elements of up to maxElement.
func randomMatrix(rng *rand.Rand, n, maxGroup, maxElement int) *testMatrix {
	m := &testMatrix{}
	for m.N < n {
		size := 1 + rng.IntN(maxGroup)
		negatives := rng.IntN(size + 1)
		m.addGroup(size-negatives, negatives)
	}
	if maxGroup == 1 {
		m.Block = nil
	}
	for range rng.IntN(2*n + 1) {
		size, reach := 2, 10
		if rng.IntN(n) < 4 {
			size = rng.IntN(maxElement + 1)
		}
		if rng.IntN(10) == 0 {
			reach = n
		}
		reach = min(max(reach, 2*size), m.N)
		first := rng.IntN(m.N - reach + 1)
		var element []int32
		for _, k := range rng.Perm(reach)[:min(size, reach)] {
			element = append(element, int32(first+k))
		}
		m.addElement(element...)
	}
	m.fill(rng)
	return m
}

// meshMatrix is like the Newton system of a network on a square grid: a group that waits at each node, and a leaf on
// each edge. With irregular set, the groups have all sizes up to four.
func meshMatrix(rng *rand.Rand, side int, irregular bool) *testMatrix {
	m := &testMatrix{}
	group := func(positives, negatives int) []int32 {
		if irregular {
			positives = 1 + rng.IntN(2)
			negatives = rng.IntN(3)
		}
		return m.addGroup(positives, negatives)
	}
	leaves, nodes := make([][]int32, 3*side*side), make([][]int32, side*side)
	for k := range leaves {
		leaves[k] = group(3, 1)
	}
	for k := range nodes {
		nodes[k] = group(1, 2)
	}
	for k, node := range nodes {
		m.addElement(slices.Concat(leaves[3*k], node)...)
		if (k+1)%side > 0 {
			m.addElement(slices.Concat(leaves[3*k+1], node, nodes[k+1])...)
		}
		if k+side < len(nodes) {
			m.addElement(slices.Concat(leaves[3*k+2], node, nodes[k+side])...)
		}
	}
	m.fill(rng)
	return m
}

// graphMatrix has an entry for each edge, and no labels.
func graphMatrix(n int, edges func(join func(i, j int))) *testMatrix {
	m := &testMatrix{Structure: Structure{N: n}}
	edges(func(i, j int) { m.addElement(int32(i), int32(j)) })
	m.fill(seeded(0))
	return m
}

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 1)) }

// randomMatrices calls check on matrices that reach every kind of node.
func randomMatrices(t *testing.T, count int, check func(m *testMatrix, rng *rand.Rand)) {
	t.Helper()
	for seed := range count * testenv.Times(t) {
		rng := seeded(seed)
		if seed%11 == 10 {
			check(meshMatrix(rng, 2+rng.IntN(14), seed%2 == 0), rng)
			continue
		}
		n := []int{0, 1, 5, 20, 60, 200, 700}[seed%7]
		check(randomMatrix(rng, n, []int{1, 2, 4, 4, 9}[seed%5], []int{3, 12, 40, 300}[seed%4]), rng)
	}
}

func (m *testMatrix) dense() *mat.SymDense {
	a := mat.NewSymDense(m.N, nil)
	for k, v := range m.value {
		i, j := int(m.row[k]), int(m.col[k])
		a.SetSym(i, j, a.At(i, j)+v)
	}
	return a
}

// setDiagonal changes an entry that fill has drawn.
func (m *testMatrix) setDiagonal(i int, value float64) { m.value[len(m.value)-m.N+i] = value }

func (m *testMatrix) factor(s *Symbolic, threads int, options FactorOptions) (*LDL, Info) {
	f := s.NewLDL(threads)
	m.load(f)
	return f, f.Factor(options)
}

func (f *LDL) solved(b []float64) []float64 {
	x := slices.Clone(b)
	f.Solve(x)
	return x
}

// withKernels runs a function on the kernels that this machine would use, or on those in Go.
func withKernels(assembly bool, run func()) {
	defer func(was isa.Set) { isa.Level = was }(isa.Level)
	if !assembly {
		isa.Level = isa.Scalar
	}
	run()
}
