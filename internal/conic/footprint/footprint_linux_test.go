package footprint

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
)

func TestOnlyWhatCannotFitIsRefused(t *testing.T) {
	require.NoError(t, Check(t.Context(), "ECOS", 2, backend.Matrix{}, backend.NewMatrix([]float64{1, 1})))
	err := Check(t.Context(), "ECOS", 1<<40, backend.Matrix{})
	require.ErrorIs(t, err, backend.ErrMemory)
	require.ErrorContains(t, err, "ECOS needs about")
}
