package scs_test

import (
	"testing"

	"github.com/coneflow/coneflow/backend/backendtest"
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/conic/dl/dltest"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/scs"
)

func TestConformance(t *testing.T) {
	testenv.Require(t, scs.Solver{})
	backendtest.Run(t, scs.Solver{})
}

func TestRealNetworks(t *testing.T) {
	dltest.Solves(t, scs.Solver{}, formulate.BranchFlow, "14_ieee", "24_ieee_rts", "57_ieee")
	dltest.Solves(t, scs.Solver{}, formulate.BusInjection, "14_ieee")
	dltest.Solves(t, scs.Solver{}, formulate.Chordal, "5_pjm")
}

func TestACancelledSolveKeepsItsBound(t *testing.T) { dltest.KeepsItsBound(t, scs.Solver{}) }

func TestAnOverloadIsProved(t *testing.T) { dltest.ProvesOverload(t, scs.Solver{}) }
