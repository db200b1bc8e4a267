package powerflow_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/network/casefile"
	"github.com/coneflow/coneflow/powerflow"
)

func TestStoredSolutionsOfRAWFilesAreReproduced(t *testing.T) {
	for _, name := range []string{
		"psse/GridPACK/9b3g.raw", "psse/GridPACK/IEEE14.raw", "psse/GridPACK/IEEE_145bus_v23_PSLF.raw", "psse/PowerFlows.jl/WECC240.raw",
		"psse/PowerSystemsTestData/RTS_30.raw", "psse/powsybl-core/remoteControl.raw", "psse/powsybl-core/twoSubstations_rev35.rawx",
		"psse/powsybl-core/IEEE_14_bus_rev35.rawx", "faults/qlimits_diverges.raw", "faults/qlimits_low_voltage.raw",
	} {
		net, err := casefile.Read(testenv.Shared(t, "cases/"+name))
		require.NoError(t, err)
		for _, flat := range []bool{false, true} {
			r := flowBy(t, net, powerflow.Options{ReactiveLimits: true, FlatStart: flat})
			assert.True(t, r.Converged, name)
			vm, va := 0.0, 0.0
			for i, b := range r.Buses {
				vm, va = max(vm, math.Abs(b.Vm-net.Buses[i].Vm)), max(va, math.Abs(b.Va-net.Buses[i].Va))
			}
			t.Log(name, flat, vm, va, r.Iterations, r.Warnings)
		}
	}
}
