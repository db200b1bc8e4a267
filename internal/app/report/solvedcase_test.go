package report

import (
	"bytes"
	"math"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/files/matfile"
	"github.com/coneflow/coneflow/internal/files/matlab"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/matpower"
	"github.com/coneflow/coneflow/opf"
	"github.com/coneflow/coneflow/powerflow"
)

// fork is radial, so that its relaxation is exact, until ring closes it. Its third unit is off.
const (
	fork = `mpc.version = '2'; mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 110 1 1.06 0.94; 2 2 40 15 0 0 1 1 0 110 1 1.06 0.94; 3 1 120 45 0 0 1 1 0 110 1 1.06 0.94];
mpc.gen = [1 0 0 150 -150 1 100 1 250 0; 2 0 0 90 -90 1 100 1 250 0; 3 33 4 50 -50 1 100 0 250 0]; mpc.gen(1, 21) = 0;
mpc.branch = [1 3 0.02 0.07 0 0 0 0 0 0 1 -360 360; 2 3 0.02 0.09 0 0 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 3 0.02 12 0; 2 0 0 3 0.02 35 0; 2 0 0 3 0 60 0];
`
	ring   = "mpc.branch(3, :) = [1 2 0.03 0.06 0 0 0 0 0 0 1 -360 360];\n"
	dcLink = "mpc.dcline = [1 2 1 0 0 0 0 1 1 0 10 -3 -2 -5 4 0.1 0.01];\n"
)

func solvedText(t *testing.T, text string, opts opf.Options) *Solved {
	t.Helper()
	net, err := matpower.Parse([]byte(text))
	require.NoError(t, err)
	opts.Duals = true
	result, err := opf.Solve(t.Context(), net, opts)
	require.NoError(t, err)
	require.NotNil(t, result.AC)
	return &Solved{Network: net, Result: result}
}

// caseText returns the solved case as a .m file.
func caseText(t *testing.T, s *Solved) string {
	t.Helper()
	var file bytes.Buffer
	require.NoError(t, s.WriteCase(&file, "solved"))
	return file.String()
}

// valueIn evaluates an expression at the end of a .m file.
func valueIn(t *testing.T, text, expression string) *matlab.Matrix {
	t.Helper()
	result, err := matlab.Run([]byte(text + "\ndefine_constants; c = idx_dcline; x = " + expression + ";"))
	require.NoError(t, err)
	require.NoError(t, matlab.Fault(result.Variables))
	return result.Variables.Get("x").(*matlab.Matrix)
}

func TestMultipliersOfASolvedCaseAreTheSlopesOfItsCost(t *testing.T) {
	const rising, falling = "mpc.gen(1, 11:16) = [0 200 -100 60 -20 0] + ", "mpc.gen(2, 11:16) = [0 100 70 90 60 90] + "
	// Each change moves limits up by d, and the multipliers tell the fall in cost.
	for change, multiplier := range map[string]string{
		"mpc.gen(2, 9:10) = 60 + d":                                                   "mpc.gen(2, MU_PMAX) - mpc.gen(2, MU_PMIN)",
		"mpc.gen(2, 4:5) = 5 + d":                                                     "mpc.gen(2, MU_QMAX) - mpc.gen(2, MU_QMIN)",
		"mpc.bus(1, 12:13) = 1.04 + d / 100":                                          "(mpc.bus(1, MU_VMAX) - mpc.bus(1, MU_VMIN)) / 100",
		"mpc.gen(2, 4) = 40; " + rising + "[0 0 d d d d]":                             "mpc.gen(1, MU_QMAX) - mpc.gen(1, MU_QMIN)",
		"mpc.gen(2, 4) = 40; " + rising + "[d d 0 0 0 0]":                             "mpc.gen(1, MU_PMAX) - mpc.gen(1, MU_PMIN)",
		falling + "[0 0 d d d d]":                                                     "mpc.gen(2, MU_QMAX) - mpc.gen(2, MU_QMIN)",
		"mpc.gen(1, 11:16) = [0 100 0 0 10 10] + [0 0 d d d d]":                       "mpc.gen(1, MU_QMAX) - mpc.gen(1, MU_QMIN)",
		dcLink + "mpc.dcline(11) = 10 + d":                                            "mpc.dcline(c.MU_PMAX)",
		dcLink + "mpc.dcline(10:11) = 30 + d":                                         "mpc.dcline(c.MU_PMAX) - mpc.dcline(c.MU_PMIN)",
		dcLink + "mpc.gen(2, 4) = 5; mpc.dcline(15) = 4 + d":                          "mpc.dcline(c.MU_QMAXT) + mpc.dcline(c.MU_QMAXF)",
		dcLink + "mpc.gen(1, 5) = 70; mpc.dcline(12) = -3 + d":                        "-mpc.dcline(c.MU_QMINF)",
		"mpc.branch(1, 6) = 70 + d":                                                   "sum(mpc.branch(1, [MU_SF MU_ST]))",
		"mpc.branch_currents = 0 * mpc.branch(:, 1); mpc.branch_currents(1) = 70 + d": "sum(mpc.branch(1, [MU_SF MU_ST]))",
		"mpc.branch(1, 12:13) = [-30, 2 + d / 10]":                                    "mpc.branch(1, MU_ANGMAX) / 10",
	} {
		for _, shape := range []string{fork, fork + ring} {
			const step = 0.05
			at := func(d string) *Solved { return solvedText(t, shape+"d = "+d+";\n"+change, opf.Options{}) }
			fall := (at("-0.05").Result.AC.Objective - at("0.05").Result.AC.Objective) / (2 * step)
			require.Greater(t, math.Abs(fall), 1e-2, change)
			assert.InEpsilon(t, fall, valueIn(t, caseText(t, at("0")), multiplier).Data[0], 5e-3, "%s, meshed: %v", change, shape != fork)
		}
	}
}

func TestAPowerFlowFindsTheSolvedCaseAgain(t *testing.T) {
	const controls = `mpc.gen(:, 9) = 60; mpc.gen_control = [0 0 0; 0 3 0; 0 0 0]; mpc.bus_load_parts = [zeros(2, 5); 0.9 20 5 30 10; zeros(1, 5)];
		mpc.bus(4, :) = [4 1 7 1 0 0 1 1 0 110 1 1.06 0.94];`
	s := solvedText(t, fork+ring+controls, opf.Options{Shed: 500})
	text := caseText(t, s)
	assert.Equal(t, []float64{0, 0}, valueIn(t, text, "mpc.gen(3, [PG QG])").Data, "a unit that is off")
	assert.InDeltaSlice(t, []float64{0, 40, 120, 7}, valueIn(t, text, "mpc.bus(:, PD) + mpc.bus_shed").Data, 1e-9)
	assert.InDelta(t, s.Result.AC.Shortage.Shed, valueIn(t, text, "sum(mpc.bus_shed)").Data[0], 1e-6)

	var file bytes.Buffer
	require.NoError(t, s.WriteMAT(&file))
	variables, err := matfile.ReadBinary(file.Bytes())
	require.NoError(t, err)
	assert.Equal(t, valueIn(t, text, "mpc.gen").Data, variables.Get("mpc").(*matlab.Struct).Get("gen").(*matlab.Matrix).Data)
	net, err := matpower.Parse(file.Bytes())
	require.NoError(t, err)
	assert.Empty(t, net.Warnings)
	assert.Equal(t, network.Isolated, net.Buses[3].Type)
	flow, err := powerflow.Solve(t.Context(), net, powerflow.Options{})
	require.NoError(t, err)
	for i, b := range flow.Buses {
		assert.InDelta(t, s.Result.AC.Buses[i].Vm, b.Vm, 1e-7)
	}
}

func TestEveryResultColumnIsThatOfMATPOWER(t *testing.T) {
	theirs, err := os.ReadFile(testenv.Shared(t, "cases/saved/case30_solved.m"))
	require.NoError(t, err)
	ours := caseText(t, solvedText(t, string(theirs), opf.Options{}))
	for _, table := range []string{"mpc.bus", "mpc.gen", "mpc.branch"} {
		want, got := valueIn(t, string(theirs), table), valueIn(t, ours, table)
		require.Len(t, got.Data, len(want.Data))
		for k, x := range want.Data {
			assert.InDelta(t, x, got.Data[k], 2e-3*max(math.Abs(x), 1), "%s(%d, %d)", table, k/want.Cols+1, k%want.Cols+1)
		}
	}
}
