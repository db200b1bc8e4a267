package scs_test

import (
	"testing"

	"github.com/coneflow/coneflow/backend/backendtest"
	"github.com/coneflow/coneflow/internal/testenv"
	"github.com/coneflow/coneflow/scs"
)

func TestConformance(t *testing.T) {
	testenv.Require(t, scs.Solver{})
	backendtest.Run(t, scs.Solver{})
}
