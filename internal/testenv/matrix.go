package testenv

import "github.com/coneflow/coneflow/backend"

// Matrix returns the sparse form of dense rows, which may leave out the zeros at their ends.
func Matrix(rows ...[]float64) backend.Matrix {
	m := backend.Matrix{Start: []int{0}}
	for _, row := range rows {
		for j, v := range row {
			if v != 0 {
				m.Column, m.Value = append(m.Column, j), append(m.Value, v)
			}
		}
		m.Start = append(m.Start, len(m.Column))
	}
	return m
}
