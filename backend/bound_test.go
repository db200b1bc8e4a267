package backend_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
)

func TestProofsAllowForTheRoundingOfRows(t *testing.T) {
	// The least x + 2y with x + y >= 1 and y >= 0.25 is 1.25, and with both rows eased by 0.01 it is 1.23.
	p := &backend.Problem{
		C: []float64{1, 2}, A: backend.NewMatrix([]float64{-1, -1}, []float64{0, -2}), B: []float64{-1, -0.5},
		Cones: backend.Cones{Nonnegative: 2}, Lower: []float64{0, 0}, Upper: []float64{1, 1},
	}
	answer := &backend.Answer{X: []float64{0.75, 0.25}, Z: []float64{1, 0.5}}
	require.InDelta(t, 1.25, backend.Assess(p, answer, backend.Options{}).LowerBound, 1e-12)
	p.Rounding = []float64{0.01, 0.02}
	require.InDelta(t, 1.23, backend.Assess(p, answer, backend.Options{}).LowerBound, 1e-12)

	p.B[0] = -2.005 // x + y >= 2.005 is infeasible only if it was meant
	certificate := &backend.Answer{Claim: backend.Infeasible, Z: []float64{1, 0}}
	require.NotEqual(t, backend.Infeasible, backend.Assess(p, certificate, backend.Options{}).Status)
	p.Rounding = nil
	require.Equal(t, backend.Infeasible, backend.Assess(p, certificate, backend.Options{}).Status)

	p.Rounding = []float64{0, -1}
	require.ErrorContains(t, p.Validate(), "rounding of row 1")
}
