// Package lifttest checks that a relaxation holds an AC point.
package lifttest

import (
	"math"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/relax"
)

// RequireInside fails unless the lift of a point, which must meet the equations to rounding, lies in the program's box and
// in all its cones.
func RequireInside(t require.TestingT, program *relax.Program, at grid.Point) {
	require.Empty(t, program.InfeasibleReason)
	model := formulate.ModelOf(program)
	lifted, err := model.Lift(at.V, at.S)
	require.NoError(t, err)
	x, err := model.Variables(lifted)
	require.NoError(t, err)
	for j, value := range x {
		low, high, rounding := program.Conic.Lower[j], program.Conic.Upper[j], 1e-9*(1+math.Abs(value))
		require.True(t, low-rounding <= value && value <= high+rounding, "variable %d is %g, and its box %g to %g", j, value, low, high)
	}
	require.Less(t, backend.Assess(program.Conic, &backend.Answer{X: x}, backend.Options{}).Residuals.Primal, 1e-8)
}
