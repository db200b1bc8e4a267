package casefile

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

func solveAC(t *testing.T, net *network.Network, relaxation opf.Relaxation) *opf.Result {
	t.Helper()
	result, err := opf.Solve(t.Context(), net, opf.Options{Relaxation: relaxation})
	require.NoError(t, err)
	require.NotNil(t, result.AC)
	require.LessOrEqual(t, result.AC.MaxViolation, 1e-6)
	return result
}

// checkCostsOfMATPOWER checks the cases in a range of sizes. A verified point may be cheaper than MATPOWER's local optimum,
// but none of these is by more than the tolerance, so that a limit lost in reading would show.
func checkCostsOfMATPOWER(t *testing.T, fewestBuses, mostBuses float64) {
	for _, row := range testenv.Reference(t, "matpower.csv") {
		want, known := row.Number("ac_objective")
		if buses, _ := row.Number("buses"); !known || buses < fewestBuses || buses > mostBuses {
			continue
		}
		t.Run(row.Text("file"), func(t *testing.T) {
			assert.InEpsilon(t, want, solveAC(t, readShared(t, row.Text("file")), opf.Auto).AC.Objective, 2e-5)
		})
	}
}

func TestCostsAreThoseOfMATPOWER(t *testing.T) { checkCostsOfMATPOWER(t, 0, 300) }

func TestCostsAreThoseOfPowerModels(t *testing.T) {
	for _, row := range testenv.Reference(t, "powermodels.csv") {
		t.Run(row.Text("file"), func(t *testing.T) {
			net := readShared(t, row.Text("file"))
			for i := range net.Generators { // PowerModels drops reactive costs, which case5 has
				net.Generators[i].CostQ = network.Cost{}
			}
			result := solveAC(t, net, opf.BusInjection)
			want, _ := row.Number("ac")
			assert.InDelta(t, want, result.AC.Objective, 1)
			if want, known := row.Number("socp"); known {
				assert.InDelta(t, want, *result.Objective, 1)
			}
		})
	}
}

func TestSavedCasesGiveTheCostOfTheirSources(t *testing.T) {
	for source, names := range map[string][]string{
		"case30.m":  {"case30_v6.mat", "case30_v7.mat", "case30_octave_text.mat", "case30_version1.m", "case30_solved.m"},
		"case118.m": {"case118_v6.mat", "case118_v7.mat"},
	} {
		want := solveAC(t, readShared(t, "matpower/"+source), opf.Auto)
		for _, name := range names {
			got := solveAC(t, readShared(t, "saved/"+name), opf.Auto)
			assert.InEpsilon(t, want.AC.Objective, got.AC.Objective, 1e-6, name)
			assert.InEpsilon(t, *want.LowerBound, *got.LowerBound, 1e-5, name)
		}
	}
}
