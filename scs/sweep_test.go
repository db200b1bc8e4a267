//go:build sweep

package scs_test

import (
	"testing"

	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/dl/dltest"
	"github.com/coneflow/coneflow/scs"
)

// TestSweepReferenceCases holds SCS to every reference optimum up to 57 buses, and those of the chordal relaxation up to 30.
func TestSweepReferenceCases(t *testing.T) {
	dltest.Solves(t, scs.Solver{}, formulate.BranchFlow, dltest.Cases(t, formulate.BranchFlow, 57)...)
	dltest.Solves(t, scs.Solver{}, formulate.Chordal, dltest.Cases(t, formulate.Chordal, 30)...)
}
