package cli

import (
	"encoding/json"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// lineTo returns a case with one line, of impedance 0.01 + 0.1j, from a slack at 1 p.u. to a load at bus 7.
func lineTo(load float64) string {
	return fmt.Sprintf(`function mpc = line
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 138 1 1.1 0.9; 7 1 %g 0 0 0 1 1 0 138 1 1.1 0.9];
mpc.gen = [1 0 0 300 -300 1 100 1 300 0];
mpc.branch = [1 7 0.01 0.1 0 0 0 0 0 0 1 -360 360];
`, load)
}

func TestPowerFlowPrintsTheContractsKeys(t *testing.T) {
	got := runWithInput(t, lineTo(100), "pf", "-", "--json")
	require.Zero(t, got.code, got.stderr)
	var r struct {
		Converged bool
		Loss      float64
		Buses     []struct{ ID, Vm, Va float64 }
		Branches  []struct{ Row, From, To, Pf, Qf, Pt, Qt float64 }
	}
	require.NoError(t, json.Unmarshal([]byte(got.stdout), &r))
	const square = 0.9695831523312719 // the larger root of v^2 - (1 - 2 r P) v + |z|^2 P^2
	assert.True(t, r.Converged)
	assert.InDelta(t, 1/square, r.Loss, 1e-8)
	assert.InDelta(t, square, r.Buses[1].Vm*r.Buses[1].Vm, 1e-9)
	assert.InDelta(t, -100, r.Branches[0].Pt, 1e-7)
	assert.Equal(t, []float64{7, 1, 1, 7}, []float64{r.Buses[1].ID, r.Branches[0].Row, r.Branches[0].From, r.Branches[0].To})

	text := runWithInput(t, lineTo(100), "pf", "-")
	assert.Contains(t, text.stdout, "1.03137 MW in branches")
	assert.Empty(t, text.stderr)
}

func TestPowerFlowWithNoSolutionExitsWithFour(t *testing.T) {
	got := runWithInput(t, lineTo(1000), "pf", "-")
	assert.Equal(t, 4, got.code)
	assert.Contains(t, got.stdout, "did not converge")
	assert.NotContains(t, got.stdout, "loss")
	assert.Contains(t, got.stderr, "at bus 7")
}

func TestPowerFlowRefusesWrongFlags(t *testing.T) {
	for _, flags := range [][]string{{"--method", "guess"}, {"--tol", "-1"}, {"--tol", "NaN"}, {"--max-iterations", "-1"}} {
		assert.Equal(t, 2, runWithInput(t, lineTo(100), append([]string{"pf", "-"}, flags...)...).code, flags)
	}
}
