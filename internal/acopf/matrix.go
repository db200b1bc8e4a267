package acopf

import "math"

// matrix is a sparse matrix as a list of entries, which may repeat.
type matrix struct {
	at    []entry
	value []float64
}

type entry struct{ row, column int32 }

func newMatrix(capacity int) matrix {
	return matrix{make([]entry, 0, capacity), make([]float64, 0, capacity)}
}

func (m *matrix) add(row, column int, value float64) {
	m.at = append(m.at, entry{int32(row), int32(column)})
	m.value = append(m.value, value)
}

func (m *matrix) addProduct(sum, x []float64) {
	for k, e := range m.at {
		sum[e.row] += m.value[k] * x[e.column]
	}
}

func (m *matrix) addTransposedProduct(sum, y []float64) {
	for k, e := range m.at {
		sum[e.column] += m.value[k] * y[e.row]
	}
}

// addSymmetricProduct is addProduct for a symmetric matrix of which m lists one entry of each mirrored pair.
func (m *matrix) addSymmetricProduct(sum, x []float64) {
	for k, e := range m.at {
		sum[e.row] += m.value[k] * x[e.column]
		if e.row != e.column {
			sum[e.column] += m.value[k] * x[e.row]
		}
	}
}

// largest returns the largest size of an entry, or NaN if there is one.
func largest(v []float64) float64 {
	var bits uint64
	for _, e := range v {
		bits = max(bits, math.Float64bits(e)&^(1<<63))
	}
	return math.Float64frombits(bits)
}

// largestScaled is largest for the products of the entries of v and scale.
func largestScaled(v, scale []float64) float64 {
	var bits uint64
	for i, e := range v {
		bits = max(bits, math.Float64bits(e*scale[i])&^(1<<63))
	}
	return math.Float64frombits(bits)
}
