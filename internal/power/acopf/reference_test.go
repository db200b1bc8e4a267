package acopf_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/verify"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/casefile"
)

// quickBuses is the size beyond which reference cases are left to the sweep.
const quickBuses = 1400

func readShared(t testing.TB, name string) *network.Network {
	net, err := casefile.Read(testenv.Shared(t, "cases/"+name))
	require.NoError(t, err)
	return net
}

// checkPGLib solves the cases of the given sizes with no relaxation to start from.
func checkPGLib(t *testing.T, above, upTo float64) {
	for _, row := range testenv.Reference(t, "pglib.csv") {
		if buses, _ := row.Number("buses"); buses <= above || buses > upTo {
			continue
		}
		name := row.Text("case")
		t.Run(name, func(t *testing.T) {
			net, free := readShared(t, "pglib/"+name+".m"), strings.Contains(name, "pserc")
			g, err := problem.New(net, problem.Options{FreeLoadQ: free})
			require.NoError(t, err)
			r := optimum(t, g, grid.Point{})
			published, _ := row.Number("ac")
			cost := requireFeasible(t, net, g, r.Point, verify.Options{FreeLoadQ: free})
			t.Logf("%d iterations, %.6f times the published cost", r.Iterations, cost/published)
			assert.LessOrEqual(t, cost, 1.0001*published)
		})
	}
}

// checkMATPOWER solves the cases of the given sizes that MATPOWER solves, and the large ones on which it fails.
func checkMATPOWER(t *testing.T, above, upTo float64) {
	for _, row := range testenv.Reference(t, "matpower.csv") {
		buses, _ := row.Number("buses")
		want, known := row.Number("ac_objective")
		if buses <= above || buses > upTo || !known && buses <= quickBuses {
			continue
		}
		t.Run(row.Text("file"), func(t *testing.T) {
			if cost := verifiedOptimum(t, readShared(t, row.Text("file"))).Cost; known {
				assert.InEpsilon(t, want, cost, 2e-5)
			}
		})
	}
}

func TestPGLibFromNoStart(t *testing.T) { checkPGLib(t, 0, quickBuses) }

func TestMATPOWERCosts(t *testing.T) { checkMATPOWER(t, 0, quickBuses) }

func TestTraps(t *testing.T) {
	for _, row := range testenv.Reference(t, "traps.csv") {
		if want, known := row.Number("ac_objective"); known {
			assert.InEpsilon(t, want, verifiedOptimum(t, readShared(t, "traps/"+row.Text("file"))).Cost, 1e-5, row.Text("file"))
		}
	}
}

// asPowerModels changes a case to what PowerModels.jl reads: no reactive costs, and angle limits of at most 60 degrees
// where the file has 90 or more, or none.
func asPowerModels(net *network.Network) *network.Network {
	for i := range net.Generators {
		net.Generators[i].CostQ = network.Cost{}
	}
	for i := range net.Branches {
		b := &net.Branches[i]
		none := b.AngleMin == 0 && b.AngleMax == 0
		if none || b.AngleMin <= -90 {
			b.AngleMin = -60
		}
		if none || b.AngleMax >= 90 {
			b.AngleMax = 60
		}
	}
	return net
}

func TestPowerModelsCosts(t *testing.T) {
	for _, row := range testenv.Reference(t, "powermodels.csv") {
		t.Run(row.Text("file"), func(t *testing.T) {
			want, _ := row.Number("ac")
			assert.InDelta(t, want, verifiedOptimum(t, asPowerModels(readShared(t, row.Text("file")))).Cost, 1)
		})
	}
}
