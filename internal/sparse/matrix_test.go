package sparse

import (
	"math"
	"math/rand/v2"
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

// addBlock adds indices with one label, and returns them.
func (m *testMatrix) addBlock(positives, negatives int) []int32 {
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
		if sum += 0.1; m.negative(int32(i)) {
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

// randomMatrix has about n indices in blocks of up to maxBlock, and mostly local elements of up to maxElement.
func randomMatrix(rng *rand.Rand, n, maxBlock, maxElement int) *testMatrix {
	m := &testMatrix{}
	for m.N < n {
		size := 1 + rng.IntN(maxBlock)
		negatives := rng.IntN(size + 1)
		m.addBlock(size-negatives, negatives)
	}
	if maxBlock == 1 {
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
