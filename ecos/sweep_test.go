//go:build sweep

package ecos_test

import (
	"testing"

	"github.com/coneflow/coneflow/ecos"
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/conic/dl/dltest"
)

// TestSweepReferenceCases holds ECOS to every reference optimum of the branch flow relaxation up to 1,354 buses.
func TestSweepReferenceCases(t *testing.T) {
	dltest.Solves(t, ecos.Solver{}, formulate.BranchFlow, dltest.Cases(t, formulate.BranchFlow, 1354)...)
}
