package powerflow_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/network/casefile"
	"github.com/coneflow/coneflow/powerflow"
)

func TestStoredSolutionsOfRAWFilesAreReproduced(t *testing.T) {
	// The allowances, in p.u., follow the digits that each file keeps and the tolerance that it was solved to.
	for name, allowed := range map[string]float64{
		"psse/GridPACK/9b3g.raw": 1e-5, "psse/GridPACK/IEEE14.raw": 2e-3, "psse/GridPACK/IEEE_145bus_v23_PSLF.raw": 1e-5,
		"psse/PowerFlows.jl/WECC240.raw": 2e-5, "psse/powsybl-core/remoteControl.raw": 1e-6,
		"psse/powsybl-core/twoSubstations_rev35.rawx": 3e-4, "psse/powsybl-core/IEEE_14_bus_rev35.rawx": 1e-5,
		"faults/qlimits_diverges.raw": 1e-6, "faults/qlimits_low_voltage.raw": 1e-6,
	} {
		net, err := casefile.Read(testenv.Shared(t, "cases/"+name))
		require.NoError(t, err)
		stored := &powerflow.Result{}
		for _, b := range net.Buses {
			stored.Buses = append(stored.Buses, powerflow.Bus{Vm: b.Vm, Va: b.Va})
		}
		for _, flat := range []bool{false, true} {
			r := flowBy(t, net, powerflow.Options{ReactiveLimits: true, FlatStart: flat})
			require.True(t, r.Converged, name)
			assert.Less(t, voltageDistance(stored, r), allowed, name)
		}
	}
}
