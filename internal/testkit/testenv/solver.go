package testenv

import (
	"testing"

	"github.com/coneflow/coneflow/backend"
)

// Require skips the test, or fails it when CI=true, if the solver's library is missing.
func Require(t testing.TB, solver backend.Solver) {
	t.Helper()
	if info := solver.Info(); !info.Available {
		Missing(t, info.Name+" is not available: "+info.Reason)
	}
}
