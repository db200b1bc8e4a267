package rewrite

import (
	"math"
	"slices"

	"github.com/coneflow/coneflow/backend"
)

// CostSize returns the largest rate at which the objective changes with one variable, at a point of typical size.
// It is 1 if the objective is constant.
func CostSize(p *backend.Problem) float64 {
	size := 0.0
	for j, c := range p.C {
		slope := math.Abs(c)
		if len(p.P.Value) > 0 {
			if columns, values := p.P.Row(j); len(columns) > 0 && columns[0] == j {
				slope += values[0] * magnitude(p, j)
			}
		}
		size = max(size, slope)
	}
	if size == 0 {
		return 1
	}
	return size
}

// Cost returns p with its objective divided by unit.
func Cost(p *backend.Problem, unit float64) (*backend.Problem, Back) {
	q := *p
	q.C, q.P.Value, q.Offset = times(1/unit, p.C), times(1/unit, p.P.Value), p.Offset/unit
	return &q, func(x, z []float64) ([]float64, []float64) { return x, times(unit, z) }
}

func times(factor float64, values []float64) []float64 {
	scaled := slices.Clone(values)
	for i := range scaled {
		scaled[i] *= factor
	}
	return scaled
}
