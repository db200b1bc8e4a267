package powerflow_test

import (
	"cmp"
	"context"
	"encoding/json"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/verify"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/casefile"
	"github.com/coneflow/coneflow/powerflow"
)

// requireEquations has package verify check a result against a copy of net without limits.
func requireEquations(t require.TestingT, net *network.Network, r *powerflow.Result) {
	require.True(t, r.Converged, "%g MVA are left at bus %d", r.Mismatch, r.MismatchBus)
	free, none, position := net.Clone(), math.Inf(1), map[int]int{}
	for i := range free.Buses {
		b := &free.Buses[i]
		position[b.ID] = i
		if b.Vmin, b.Vmax = 0, none; b.Type == network.Reference {
			b.Type = network.PV
		}
	}
	for _, solved := range r.Buses { // the check holds loads at Pd and Qd
		if b := &free.Buses[position[solved.ID]]; solved.Role != powerflow.Dead {
			load := b.LoadAt(solved.Vm)
			b.Pd, b.Qd = real(load), imag(load)
		}
	}
	for i, u := range free.Generators {
		free.Generators[i] = network.Generator{Bus: u.Bus, InService: u.InService, Pmin: -none, Pmax: none, Qmin: -none, Qmax: none}
	}
	for i := range free.Branches {
		b := &free.Branches[i]
		b.RateA, b.CurrentA, b.AngleMin, b.AngleMax = 0, 0, 0, 0
	}
	for i := range free.DCLines {
		d := &free.DCLines[i]
		d.Pmin, d.Pmax, d.QminFrom, d.QmaxFrom, d.QminTo, d.QmaxTo = -none, none, -none, none, -none, none
	}
	var point verify.Point
	for _, b := range r.Buses {
		point.Buses = append(point.Buses, verify.Bus{ID: b.ID, Vm: b.Vm, Va: b.Va})
	}
	for _, g := range r.Generators {
		point.Generators = append(point.Generators, verify.Generator{Row: g.Row, Pg: g.Pg, Qg: g.Qg})
	}
	for _, b := range r.Branches {
		point.Branches = append(point.Branches, verify.Branch{Row: b.Row, Pf: b.Pf, Qf: b.Qf, Pt: b.Pt, Qt: b.Qt})
	}
	for _, d := range r.DCLines {
		point.DCLines = append(point.DCLines, verify.DCLine{Row: d.Row, Pf: d.Pf, Pt: d.Pt, Qf: d.Qf, Qt: d.Qt})
	}
	report := verify.Check(free, point, verify.Options{})
	require.True(t, report.Feasible(), report.String())
}

// readAsMatpower gives a RAW case the meaning that the reference took it in: every machine holds its own bus, and a
// branch's conductance is a shunt of its bus.
func readAsMatpower(net *network.Network) {
	for k := range net.Generators {
		net.Generators[k].Control, net.Generators[k].RegulatedBus = network.HoldVoltage, 0
	}
	for k := range net.Branches {
		b := &net.Branches[k]
		for i := range net.Buses {
			if bus, tap := &net.Buses[i], cmp.Or(b.Tap, 1); b.InService && bus.ID == b.From {
				bus.Gs += net.BaseMVA * b.GFrom / (tap * tap)
			} else if b.InService && bus.ID == b.To {
				bus.Gs += net.BaseMVA * b.GTo
			}
		}
		b.GFrom, b.GTo = 0, 0
	}
}

func TestNewtonMatchesTheReference(t *testing.T) {
	for _, row := range testenv.Reference(t, "matpower.csv") {
		t.Run(row.Text("file"), func(t *testing.T) {
			net, err := casefile.Read(testenv.Shared(t, "cases/"+row.Text("file")))
			require.NoError(t, err)
			if strings.HasSuffix(row.Text("file"), ".raw") {
				readAsMatpower(net)
			}
			for _, flat := range []bool{false, true} {
				r := flowBy(t, net, powerflow.Options{FlatStart: flat})
				requireEquations(t, net, r)
				loss, known := row.Number("pf_loss")
				if !known {
					continue
				}
				lowest := math.Inf(1)
				for _, b := range r.Buses {
					lowest = min(lowest, b.Vm)
				}
				want, _ := row.Number("pf_min_vm")
				assert.InEpsilon(t, loss, r.Loss, 1e-5, "flat start: %v", flat)
				assert.InDelta(t, want, lowest, 1e-6, "flat start: %v", flat)
			}
		})
	}
}

// checkKnownPoints requires a method that takes no start to find the known point of random networks. Only behind a series
// capacitor, and in few of those, may it find another solution, or say that it found none.
func checkKnownPoints(t *testing.T, checks int, cases *rapid.Generator[testnet.Case], opts powerflow.Options, within float64) {
	t.Helper()
	missed := 0
	testnet.Check(t, checks, func(t *rapid.T) {
		c := cases.Draw(t, "case")
		r, distance := flowBy(t, c.Network, opts), 0.0
		for i, b := range r.Buses {
			distance = max(distance, cmplx.Abs(cmplx.Rect(b.Vm, b.Va*grid.Degree)-c.Voltages[i]))
		}
		if r.Converged {
			requireEquations(t, c.Network, r)
		}
		if !r.Converged || !(distance < within) {
			require.True(t, c.HasSeriesCapacitor(), "%g p.u. away, with %g MVA left", distance, r.Mismatch)
			missed++
		}
	})
	require.LessOrEqual(t, missed, checks*testenv.Times(t)/500)
}

func TestNewtonFindsTheKnownPointOfAnyNetwork(t *testing.T) {
	checkKnownPoints(t, 300, testnet.Networks(15, testnet.AllFeatures), powerflow.Options{FlatStart: true}, 1e-7)
}

// The flow turns the angle across the first branch against its shift, and the other spur has a solution of low voltage.
func TestAHeavyFlowAgainstAShiftKeepsTheStoredStart(t *testing.T) {
	net := testnet.Random(testnet.Shape{Seed: 0x3eda, Buses: 4, Features: 0x2e}).Network
	site := slices.IndexFunc(net.Buses, func(b network.Bus) bool { return b.ID == 1 })
	for range 30 {
		net.Buses[site].Pd -= 100
		r := flowBy(t, net, powerflow.Options{})
		require.True(t, r.Converged)
		for i, b := range r.Buses {
			require.InDelta(t, net.Buses[i].Vm, b.Vm, 0.05)
			net.Buses[i].Vm, net.Buses[i].Va = b.Vm, b.Va
		}
	}
}

// chain returns buses 1 to n in a row, with a slack at bus 1 and a load at each of the others.
func chain(n int) *network.Network {
	net := &network.Network{BaseMVA: 100, Generators: []network.Generator{unitAt(1, 0, 1)}}
	net.Buses = []network.Bus{{ID: 1, Type: network.Reference, Vm: 1, Vmax: 2}}
	for id := 2; id <= n; id++ {
		net.Buses = append(net.Buses, network.Bus{ID: id, Type: network.PQ, Pd: 40, Qd: 20, Vm: 1, Vmax: 2})
		net.Branches = append(net.Branches, network.Branch{From: id - 1, To: id, InService: true, R: 0.01, X: 0.1})
	}
	return net
}

func unitAt(bus int, pg, vg float64) network.Generator {
	return network.Generator{Bus: bus, InService: true, Pg: pg, Vg: vg, Pmax: 500, Qmin: -500, Qmax: 500}
}

func roles(r *powerflow.Result) []powerflow.Role {
	var list []powerflow.Role
	for _, b := range r.Buses {
		list = append(list, b.Role)
	}
	return list
}

func TestBusesPlayMatpowersRoles(t *testing.T) {
	net := chain(5)
	net.Buses[1].Type, net.Buses[2].Type, net.Buses[4].Type = network.PV, network.PV, network.PV
	net.Generators = append(net.Generators, unitAt(2, 10, 1.05), unitAt(3, 30, 1.02), unitAt(4, 20, 1.1), unitAt(5, 50, 1.01))
	net.Generators[1].InService, net.Generators[3].Qg = false, 7
	r := flowBy(t, net, powerflow.Options{})
	requireEquations(t, net, r)
	assert.Equal(t, []powerflow.Role{powerflow.Slack, powerflow.PQ, powerflow.PV, powerflow.PQ, powerflow.PV}, roles(r))
	assert.InDelta(t, 1.02, r.Buses[2].Vm, 1e-12)
	assert.InDelta(t, 7, r.Generators[2].Qg, 1e-12, "a generator at a PQ bus is a fixed injection")
	assert.Empty(t, r.Warnings)

	net.Generators[0].InService = false
	r = flowBy(t, net, powerflow.Options{})
	requireEquations(t, net, r)
	assert.Equal(t, []powerflow.Role{powerflow.PQ, powerflow.PQ, powerflow.Slack, powerflow.PQ, powerflow.PV}, roles(r))
	assert.Equal(t, []string{"bus 3 is the slack, for its island has no reference bus with a running generator"}, r.Warnings)
}

func TestEachIslandHasItsOwnSlack(t *testing.T) {
	net := chain(4)
	net.Branches[1].InService = false
	r := flowBy(t, net, powerflow.Options{})
	assert.False(t, r.Converged)
	assert.Equal(t, 3, r.MismatchBus)
	assert.Contains(t, r.Warnings[0], "the island of bus 3 has load and no running generator")

	net.Generators = append(net.Generators, unitAt(4, 0, 1.03))
	r = flowBy(t, net, powerflow.Options{})
	requireEquations(t, net, r)
	assert.Equal(t, []powerflow.Role{powerflow.Slack, powerflow.PQ, powerflow.PQ, powerflow.Slack}, roles(r))
	assert.InDelta(t, 120+r.Loss, r.Generators[0].Pg+r.Generators[1].Pg, 1e-7)
}

func TestAPhaseShiftOnlyTurnsWhatLiesBehindIt(t *testing.T) {
	plain := flowBy(t, chain(4), powerflow.Options{})
	for _, shift := range []float64{30, -90, 150, 180, 330} {
		net := chain(4)
		net.Branches[1].Shift = shift
		r := flowBy(t, net, powerflow.Options{})
		requireEquations(t, net, r)
		assert.InDelta(t, plain.Loss, r.Loss, 1e-8, shift)
		assert.InDelta(t, 0, math.Remainder(plain.Buses[3].Va-shift-r.Buses[3].Va, 360), 1e-7, shift)
	}
}

func TestReactiveLimitsReleaseTheSetPoint(t *testing.T) {
	net := chain(3)
	net.Buses[2].Type = network.PV
	net.Generators = append(net.Generators, unitAt(3, 0, 1.05), unitAt(3, 0, 1.05))
	net.Generators[1].Qmax, net.Generators[2].Qmax = 10, 5
	r := flowBy(t, net, powerflow.Options{})
	assert.InDelta(t, 1.05, r.Buses[2].Vm, 1e-12)
	assert.Greater(t, r.Generators[1].Qg+r.Generators[2].Qg, 15.0)

	r = flowBy(t, net, powerflow.Options{ReactiveLimits: true})
	requireEquations(t, net, r)
	assert.Less(t, r.Buses[2].Vm, 1.0)
	assert.InDelta(t, 10, r.Generators[1].Qg, 1e-7)
	assert.InDelta(t, 5, r.Generators[2].Qg, 1e-7)
	assert.True(t, r.Generators[1].AtLimit)
}

// A generator holds its set point within its limits, or stands at a limit with the voltage on the side that explains it.
func TestReactiveLimitsAreComplementary(t *testing.T) {
	for _, name := range []string{"case118.m", "case300.m", "case1354pegase.m", "case_ACTIVSg2000.m"} {
		net, err := casefile.Read(testenv.Shared(t, "cases/matpower/"+name))
		require.NoError(t, err)
		r := flowBy(t, net, powerflow.Options{ReactiveLimits: true})
		requireEquations(t, net, r)
		buses, limited := map[int]powerflow.Bus{}, 0
		for _, b := range r.Buses {
			buses[b.ID] = b
		}
		for _, g := range r.Generators {
			u, b := net.Generators[g.Row-1], buses[g.Bus]
			switch {
			case b.Role == powerflow.PV:
				assert.InDelta(t, u.Vg, b.Vm, 1e-9)
				assert.LessOrEqual(t, max(g.Qg-u.Qmax, u.Qmin-g.Qg), 1e-5, "%s, generator %d", name, g.Row)
			case g.AtLimit && b.Vm < u.Vg:
				assert.InDelta(t, u.Qmax, g.Qg, 1e-5, "%s, generator %d", name, g.Row)
				limited++
			case g.AtLimit:
				assert.InDelta(t, u.Qmin, g.Qg, 1e-5, "%s, generator %d", name, g.Row)
				limited++
			}
		}
		assert.Positive(t, limited, name)
	}
}

func TestNoSolutionNamesTheWorstBus(t *testing.T) {
	net := chain(3)
	net.Buses[2].Pd = 1000
	r := flowBy(t, net, powerflow.Options{})
	assert.False(t, r.Converged)
	assert.Equal(t, 3, r.MismatchBus)
	assert.Greater(t, r.Mismatch, 100.0)
	_, err := json.Marshal(r)
	assert.NoError(t, err, "every number is finite")
}

func TestSolveRefusesWhatItCannotRun(t *testing.T) {
	for _, opts := range []powerflow.Options{{Tolerance: -1}, {Tolerance: math.NaN()}, {MaxIterations: -1}, {Method: "guess"}} {
		_, err := powerflow.Solve(t.Context(), chain(2), opts)
		assert.Error(t, err, opts)
	}
	net := chain(2)
	net.Generators[0].Vg = 0
	_, err := powerflow.Solve(t.Context(), net, powerflow.Options{})
	assert.ErrorContains(t, err, "generator 1 is to hold bus 1 at 0 p.u.")

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = powerflow.Solve(ctx, chain(2), powerflow.Options{})
	assert.ErrorIs(t, err, context.Canceled)
}

func BenchmarkNewton(b *testing.B) {
	for _, name := range []string{"case118.m", "case2869pegase.m", "case13659pegase.m"} {
		net, err := casefile.Read(testenv.Shared(b, "cases/matpower/"+name))
		require.NoError(b, err)
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				convergedBy(b, net, powerflow.Newton)
			}
		})
	}
}
