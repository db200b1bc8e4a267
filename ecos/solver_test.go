package ecos_test

import (
	"testing"

	"github.com/coneflow/coneflow/backend/backendtest"
	"github.com/coneflow/coneflow/ecos"
	"github.com/coneflow/coneflow/internal/testenv"
)

func TestConformance(t *testing.T) {
	testenv.Require(t, ecos.Solver{})
	backendtest.Run(t, ecos.Solver{})
}
