// A Hermitian matrix H = R + iJ is positive semidefinite exactly when this real matrix of twice its order is:
//
//	[ R  -J ]
//	[ J   R ]

package rewrite

import (
	"slices"

	"github.com/coneflow/coneflow/backend"
)

// Real returns p with each Hermitian cone replaced by a real one of twice its order, after the PSD cones that p has.
// The variables and the objective stay as they are.
func Real(p *backend.Problem) (*backend.Problem, Back) {
	if len(p.Cones.Hermitian) == 0 {
		return p, unchanged
	}
	q := *p
	q.Cones.PSD, q.Cones.Hermitian = slices.Clone(p.Cones.PSD), nil
	first := q.Cones.Rows()
	sources := make([]source, first, 2*len(p.B))
	for i := range sources {
		sources[i] = source{i, 1}
	}
	for _, order := range p.Cones.Hermitian {
		sources = embed(sources, first, order)
		first += order * order
		q.Cones.PSD = append(q.Cones.PSD, 2*order)
	}
	built := newRows()
	for _, s := range sources {
		if s.sign == 0 {
			built.add(0, 0, nil, nil)
		} else {
			built.copy(p, s.row, s.sign)
		}
	}
	q.A, q.B = built.a, built.b
	return &q, func(x, z []float64) ([]float64, []float64) {
		if z == nil {
			return x, nil
		}
		original := make([]float64, len(p.B))
		for i, s := range sources {
			original[s.row] += s.sign * z[i]
		}
		return x, original
	}
}

// source says that a new row is an old one times a sign, or is zero if the sign is.
type source struct {
	row  int
	sign float64
}

// embed appends the lower triangle, by columns, of the real form of the Hermitian matrix that starts at row first.
func embed(sources []source, first, order int) []source {
	diagonal := func(j int) int { return first + j*(2*order-j) }
	realColumn := func(j int) {
		sources = append(sources, source{diagonal(j), 1})
		for i := j + 1; i < order; i++ {
			sources = append(sources, source{diagonal(j) + 2*(i-j) - 1, 1})
		}
	}
	for j := range order {
		realColumn(j)
		for i := range j {
			sources = append(sources, source{diagonal(i) + 2*(j-i), -1})
		}
		sources = append(sources, source{})
		for i := j + 1; i < order; i++ {
			sources = append(sources, source{diagonal(j) + 2*(i-j), 1})
		}
	}
	for j := range order {
		realColumn(j)
	}
	return sources
}
