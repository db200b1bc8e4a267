package ecos_test

import (
	"testing"

	"github.com/coneflow/coneflow/backend/backendtest"
	"github.com/coneflow/coneflow/ecos"
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/conic/dl/dltest"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
)

func TestConformance(t *testing.T) {
	testenv.Require(t, ecos.Solver{})
	backendtest.Run(t, ecos.Solver{})
}

func TestRealNetworks(t *testing.T) {
	dltest.Solves(t, ecos.Solver{}, formulate.BranchFlow, "14_ieee", "24_ieee_rts", "118_ieee", "179_goc")
	dltest.Solves(t, ecos.Solver{}, formulate.BusInjection, "14_ieee")
}

func TestACancelledSolveKeepsItsBound(t *testing.T) { dltest.KeepsItsBound(t, ecos.Solver{}) }

func TestAnOverloadIsProved(t *testing.T) { dltest.ProvesOverload(t, ecos.Solver{}) }
