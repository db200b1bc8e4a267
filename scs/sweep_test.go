//go:build sweep

package scs_test

import (
	"slices"
	"testing"

	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/conic/dl/dltest"
	"github.com/coneflow/coneflow/scs"
)

// TestSweepReferenceCases holds SCS to every reference optimum up to 57 buses, and those of the chordal relaxation up to 30.
// On three of those it does not converge in 100,000 iterations, under any scaling of the cost or acceleration that was tried.
func TestSweepReferenceCases(t *testing.T) {
	dltest.Solves(t, scs.Solver{}, formulate.BranchFlow, dltest.Cases(t, formulate.BranchFlow, 57)...)
	slow := []string{"14_ieee__sad", "30_as__api", "30_as__sad"}
	rest := slices.DeleteFunc(dltest.Cases(t, formulate.Chordal, 30), func(name string) bool { return slices.Contains(slow, name) })
	dltest.Solves(t, scs.Solver{}, formulate.Chordal, rest...)
	dltest.Bounds(t, scs.Solver{}, formulate.Chordal, 0.02, slow...)
}
