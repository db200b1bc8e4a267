package matlab

import (
	"cmp"
	"slices"
)

// Sparse is a real matrix that lists its entries. It is never changed in place: an operation works on a full copy.
type Sparse struct {
	Rows, Cols int
	Entries    []Entry // down the columns; none is 0, and no two share a place
}

// Entry is an element of a Sparse, at a row and a column that count from 0.
type Entry struct {
	Row, Col int
	Value    float64
}

// Describe implements Value.
func (s *Sparse) Describe() string { return "a sparse " + shape{s.Rows, s.Cols}.String() + " matrix" }

// NewSparse takes over entries, which must lie inside the matrix, and adds up those that share a place.
func NewSparse(rows, cols int, entries []Entry) *Sparse {
	byPlace := func(a, b Entry) int { return cmp.Or(cmp.Compare(a.Col, b.Col), cmp.Compare(a.Row, b.Row)) }
	slices.SortStableFunc(entries, byPlace)
	merged := entries[:0]
	for _, e := range entries {
		if last := len(merged) - 1; last >= 0 && byPlace(merged[last], e) == 0 {
			merged[last].Value += e.Value
		} else {
			merged = append(merged, e)
		}
	}
	return &Sparse{rows, cols, slices.DeleteFunc(merged, func(e Entry) bool { return e.Value == 0 })}
}

// Sparse returns the elements of m that are not 0.
func (m *Matrix) Sparse() *Sparse {
	s := &Sparse{Rows: m.Rows, Cols: m.Cols}
	for k := range m.Data {
		if x := m.at(k); x != 0 {
			s.Entries = append(s.Entries, Entry{k % m.Rows, k / m.Rows, x})
		}
	}
	return s
}

// Full returns all the elements of s.
func (s *Sparse) Full() *Matrix {
	x := &Matrix{Rows: s.Rows, Cols: s.Cols, Data: make([]float64, s.Rows*s.Cols)}
	for _, e := range s.Entries {
		x.Row(e.Row)[e.Col] = e.Value
	}
	return x
}

// sparse takes a matrix, a size, or rows, columns and values, which a size may follow.
func sparse(m *machine, a []Value) Value {
	switch len(a) {
	case 1:
		return m.matrix(a[0])
	case 2:
		s := m.dimensions(a)
		return &Sparse{Rows: s.rows, Cols: s.cols}
	case 4:
		m.fail("sparse is not supported with 4 arguments")
	}
	rows, cols, values := m.subscript(m.matrix(a[0])), m.subscript(m.matrix(a[1])), m.matrix(a[2])
	s, count := shape{rows.extent, cols.extent}, 1
	if len(a) > 4 {
		s = m.dimensions(a[3:5])
		m.checkBounds(s, []subscript{rows, cols})
	}
	for _, n := range []int{len(rows.indices), len(cols.indices), len(values.Data)} {
		if n != 1 && count != 1 && n != count {
			m.fail("sparse needs as many rows as columns and values")
		}
		if n != 1 {
			count = n
		}
	}
	m.spend(4 * nodeWork * count)
	entries := make([]Entry, count)
	for k := range entries {
		entries[k] = Entry{rows.indices[k%len(rows.indices)], cols.indices[k%len(cols.indices)], values.at(k % len(values.Data))}
	}
	return NewSparse(s.rows, s.cols, entries)
}
