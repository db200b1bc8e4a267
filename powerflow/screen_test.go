package powerflow_test

import (
	"context"
	"encoding/json"
	"math"
	"math/cmplx"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/casefile"
	"github.com/coneflow/coneflow/powerflow"
)

func singleOutages(t require.TestingT, net *network.Network) []network.Outage {
	list, err := scenario.Contingencies(scenario.Outages(net), net)
	require.NoError(t, err)
	return list
}

func screened(t require.TestingT, net *network.Network, outages []network.Outage, opts powerflow.ScreenOptions) *powerflow.Screening {
	s, err := powerflow.Screen(context.Background(), net, outages, opts)
	require.NoError(t, err)
	return s
}

func without(net *network.Network, o network.Outage) *network.Network {
	edited := net.Clone()
	o.Apply(edited)
	return edited
}

// everyNth thins a list to about the given length.
func everyNth(list []network.Outage, length int) (sample []network.Outage) {
	for k := 0; k < len(list); k += max(1, len(list)/length) {
		sample = append(sample, list[k])
	}
	return sample
}

// requireOutcomeOf works out an outcome's figures from a result, and compares.
func requireOutcomeOf(t require.TestingT, net *network.Network, r *powerflow.Result, o *powerflow.Outcome) {
	const margin = 1e-5
	require.True(t, o.Converged, o.ID)
	require.InDelta(t, r.Loss, *o.Loss, 1e-4, o.ID)
	lowest, highest, loading, broken := math.Inf(1), 0.0, 0.0, 0
	count := func(isBroken bool) {
		if isBroken {
			broken++
		}
	}
	solved, given := map[int]powerflow.Bus{}, map[int]network.Bus{}
	for _, b := range net.Buses {
		given[b.ID] = b
	}
	for _, b := range r.Buses {
		if solved[b.ID] = b; b.Role != powerflow.Dead {
			lowest, highest = min(lowest, b.Vm), max(highest, b.Vm)
			count(b.Vm < given[b.ID].Vmin-margin || b.Vm > given[b.ID].Vmax+margin)
		}
	}
	for _, b := range r.Branches {
		line, near, far := &net.Branches[b.Row-1], solved[b.From], solved[b.To]
		if near.Role == powerflow.Dead {
			continue
		}
		from, to := math.Hypot(b.Pf, b.Qf), math.Hypot(b.Pt, b.Qt)
		power, current := max(from, to)/line.Rating(), max(from/near.Vm, to/far.Vm)/line.CurrentRating()
		loading = max(loading, power, current)
		count(power > 1+margin)
		count(current > 1+margin)
		angle := math.Remainder(near.Va-far.Va, 360)
		if middle := (line.AngleMin + line.AngleMax) / 2; line.AngleMax-line.AngleMin <= 180 {
			angle = middle + math.Remainder(angle-middle, 360)
		}
		count((line.AngleMin != 0 || line.AngleMax != 0) && max(line.AngleMin-angle, angle-line.AngleMax) > margin*180/math.Pi)
	}
	if highest > 0 {
		require.InDelta(t, lowest, *o.MinVm, 1e-7, o.ID)
		require.InDelta(t, highest, *o.MaxVm, 1e-7, o.ID)
	}
	if loading > 1e-6 {
		require.InDelta(t, 100*loading, *o.MaxLoading, 1e-4*max(1, loading), o.ID)
	}
	require.Equal(t, broken, len(o.Violations)+o.Unlisted, o.ID)
}

// requireSameAsSolve compares After and Screen with Solve on each edited network, and returns how many had a solution.
func requireSameAsSolve(t require.TestingT, net *network.Network, outages []network.Outage, opts powerflow.Options) (solved int) {
	base, err := powerflow.NewBase(context.Background(), net, opts)
	require.NoError(t, err)
	s := screened(t, net, outages, powerflow.ScreenOptions{Flow: opts})
	for k, outage := range outages {
		got, err := base.After(context.Background(), outage, nil)
		require.NoError(t, err)
		edited := without(net, outage)
		want := flowBy(t, edited, opts)
		require.True(t, got.Converged || !want.Converged, outage.ID)
		if !got.Converged {
			continue
		}
		solved++
		requireOutcomeOf(t, edited, got, &s.Outages[k])
		if !want.Converged && !slices.Contains(roles(want), powerflow.Dead) {
			requireEquations(t, edited, got)
			continue
		}
		require.Less(t, voltageDistance(want, got), 1e-6, outage.ID)
		require.Len(t, got.Branches, len(want.Branches))
		require.Len(t, got.Generators, len(want.Generators))
		for n, g := range want.Generators {
			require.Less(t, cmplx.Abs(complex(g.Pg-got.Generators[n].Pg, g.Qg-got.Generators[n].Qg)), 1e-3, "%s: generator %d", outage.ID, g.Row)
		}
	}
	return solved
}

func TestOutagesOfRealCasesEqualSolveOnTheEditedCase(t *testing.T) {
	for name, count := range map[string]int{"case24_ieee_rts.m": 100, "case118.m": 100, "case300.m": 40, "case_RTS_GMLC.m": 30, "case1354pegase.m": 10} {
		net, err := casefile.Read(testenv.Shared(t, "cases/matpower/"+name))
		require.NoError(t, err)
		outages := everyNth(singleOutages(t, net), count)
		for _, limits := range []bool{false, true} {
			assert.Greater(t, requireSameAsSolve(t, net, outages, powerflow.Options{ReactiveLimits: limits}), len(outages)*3/4, name)
		}
	}
}

func TestOutagesOfAnyNetworkEqualSolveOnTheEditedCase(t *testing.T) {
	solved := 0
	testnet.Check(t, 60, func(t *rapid.T) {
		net := testnet.Networks(10, testnet.AllFeatures&^testnet.OddBranches).Draw(t, "case").Network
		outages := singleOutages(t, net)
		for k := range len(outages) / 2 {
			a, b := outages[k], outages[len(outages)-1-k]
			outages = append(outages, network.Outage{ID: a.ID + b.ID, Branches: slices.Concat(a.Branches, b.Branches), Generators: b.Generators})
		}
		solved += requireSameAsSolve(t, net, outages, powerflow.Options{})
	})
	assert.Greater(t, solved, 300)
}

// ring returns four buses in a ring, with a spur from bus 3 to bus 5, in branch 5.
func ring() *network.Network {
	net := chain(5)
	net.Branches[3].From = 3
	net.Branches = slices.Insert(net.Branches, 3, network.Branch{From: 4, To: 1, InService: true, R: 0.01, X: 0.1})
	for i := range net.Buses {
		net.Buses[i].Pd, net.Buses[i].Qd = net.Buses[i].Pd/2, net.Buses[i].Qd/4
	}
	return net
}

func TestOutagesKeepControlsLoadsAndTies(t *testing.T) {
	net := ring()
	net.Buses[1].Type, net.Buses[3].Type = network.PV, network.PV
	net.Generators = append(net.Generators, unitAt(2, 10, 0.99), unitAt(4, 10, 0.99))
	net.Generators[1].RegulatedBus, net.Generators[2].RegulatedBus, net.Generators[2].Qmax = 3, 3, 12
	net.Buses[2].Dependence = network.LoadDependence{Vm: 1, CurrentP: 10, AdmittanceQ: 5}
	net.Buses = append(net.Buses, network.Bus{ID: 6, Pd: 5, Vm: 1, Vmin: 0.985, Vmax: 2})
	net.Branches = append(net.Branches, network.Branch{From: 5, To: 6, InService: true, RateA: 4.5},
		network.Branch{From: 6, To: 2, InService: true, X: 0.3, CurrentA: 10})
	for _, limits := range []bool{false, true} {
		outages := singleOutages(t, net)
		assert.Equal(t, len(outages), requireSameAsSolve(t, net, outages, powerflow.Options{ReactiveLimits: limits}))
	}
}

func TestWhatIsCutOffIsReportedAndTheRestSolved(t *testing.T) {
	net, spur := ring(), []network.Outage{{ID: "spur", Branches: []int{5}}}
	losses := func() []float64 {
		o := screened(t, net, spur, powerflow.ScreenOptions{}).Outages[0]
		require.True(t, o.Converged)
		return []float64{float64(o.LostBuses), o.LostLoad, o.IslandLoad, o.LostGeneration}
	}
	assert.Equal(t, []float64{1, 20, 0, 0}, losses())
	assert.InDelta(t, 250, *screened(t, net, spur, powerflow.ScreenOptions{}).Outages[0].Severity, 1e-9, "a quarter of the load")

	net.Generators = append(net.Generators, unitAt(5, 25, 1))
	assert.Equal(t, []float64{1, 20, 20, 25}, losses(), "an island of its own")

	net.Buses[0].Type, net.Buses[4].Type, net.Generators[0].Pg = network.PV, network.Reference, 50
	assert.InDeltaSlice(t, []float64{1, 20, 20, 30}, losses(), 0.5, "it is the slack that is cut off")
	assert.Equal(t, new(1), screened(t, net, spur, powerflow.ScreenOptions{}).Outages[0].NewSlack)

	net.Generators[0].Pg, net.Generators[0].Pmax = 1, 1
	assert.InDeltaSlice(t, []float64{4, 60, 1, 1}, losses(), 1e-9, "unless the rest is a feeder")

	net = ring()
	net.Buses = append(net.Buses, network.Bus{ID: 6, Vm: 1, Vmax: 2})
	net.Branches = append(net.Branches, network.Branch{From: 5, To: 6, InService: true, X: 5})
	net.Generators = append(net.Generators, unitAt(6, 1, 1))
	assert.Equal(t, []float64{2, 20, 0, 1}, losses(), "an island with no solution is switched off")
}

func TestViolationsAreRankedApartFromTheExistingOnes(t *testing.T) {
	net := ring()
	net.Branches[0].RateA, net.Branches[4].RateA = 60, 15
	s := screened(t, net, singleOutages(t, net), powerflow.ScreenOptions{Emergency: 1.1, Threads: 1})
	require.Len(t, s.Base.Violations, 1)
	assert.Equal(t, 15.0, s.Base.Violations[0].Limit)
	assert.Equal(t, 110.0, s.Emergency)

	o := s.Outages[3]
	require.Len(t, o.Violations, 2)
	fresh, old := o.Violations[0], o.Violations[1]
	assert.Equal(t, []int{1, 5}, []int{fresh.ID, old.ID})
	assert.Equal(t, []bool{false, true}, []bool{fresh.Existing, old.Existing})
	assert.InDelta(t, 66, fresh.Limit, 1e-12)
	assert.InDelta(t, 100*(fresh.Value/66-1), *o.Severity, 1e-9)
	assert.Less(t, *fresh.Before, 45.0)
	assert.Equal(t, []int{5, 4, 3}, s.Ranking()[:3], "all load lost, the spur's, and the overload")
	assert.Equal(t, s, screened(t, net, singleOutages(t, net), powerflow.ScreenOptions{Emergency: 1.1, Threads: 2}))
}

func TestAngleLimitsHoldUpToWholeTurns(t *testing.T) {
	net := ring()
	spur := &net.Branches[4]
	for _, limits := range [][2]float64{{200, 220}, {-160, -140}, {200, 360}, {100, 360}} {
		spur.Shift, spur.AngleMin, spur.AngleMax = 210, limits[0], limits[1]
		assert.Empty(t, screened(t, net, nil, powerflow.ScreenOptions{}).Base.Violations, limits)
	}
	spur.AngleMin, spur.AngleMax = 190, 200
	violations := screened(t, net, nil, powerflow.ScreenOptions{}).Base.Violations
	require.Len(t, violations, 1)
	assert.Equal(t, 200.0, violations[0].Limit)
	assert.InDelta(t, 212, violations[0].Value, 2)
}

func TestNoSolutionIsARow(t *testing.T) {
	net := ring()
	net.Buses[1].Pd = 250
	s := screened(t, net, singleOutages(t, net), powerflow.ScreenOptions{})
	assert.False(t, s.Outages[0].Converged)
	assert.Nil(t, s.Outages[0].Loss)
	assert.True(t, s.Outages[1].Converged)
	assert.Equal(t, 0, s.Ranking()[0])

	net.Buses[1].Pd, net.Buses[4].Pd = 20, 900
	s = screened(t, net, singleOutages(t, net), powerflow.ScreenOptions{})
	assert.False(t, s.Base.Converged)
	assert.True(t, s.Outages[4].Converged, "without the load that cannot be served")
	assert.Contains(t, s.Warnings[0], "no solution even with no outage")
	_, err := json.Marshal(s)
	assert.NoError(t, err, "every number is finite")
}

func TestAfterTakesAnotherDispatch(t *testing.T) {
	net := ring()
	net.Generators = append(net.Generators, unitAt(3, 10, 1))
	base, err := powerflow.NewBase(t.Context(), net, powerflow.Options{})
	require.NoError(t, err)
	outage := network.Outage{Branches: []int{1}}
	got, err := base.After(t.Context(), outage, []float64{0, 55})
	require.NoError(t, err)
	edited := without(net, outage)
	edited.Generators[1].Pg = 55
	assert.Less(t, voltageDistance(flowBy(t, edited, powerflow.Options{}), got), 1e-9)
	again, err := base.After(t.Context(), network.Outage{}, nil)
	require.NoError(t, err)
	assert.Less(t, voltageDistance(base.Result(), again), 1e-12)

	for _, pg := range [][]float64{{1}, {0, math.NaN()}} {
		_, err = base.After(t.Context(), outage, pg)
		assert.Error(t, err)
	}
}

func TestScreenRefusesWhatItCannotRun(t *testing.T) {
	for _, opts := range []powerflow.ScreenOptions{{Emergency: -1}, {Emergency: math.NaN()}, {Threads: -1}, {Flow: powerflow.Options{Method: powerflow.Sweep}}} {
		_, err := powerflow.Screen(t.Context(), chain(2), nil, opts)
		assert.Error(t, err, opts)
	}
	_, err := powerflow.Screen(t.Context(), chain(2), []network.Outage{{ID: "x", Branches: []int{2}}}, powerflow.ScreenOptions{})
	require.ErrorContains(t, err, `outage "x" takes out branch 2, and the case has 1`)

	ctx, cancel := context.WithCancel(t.Context())
	_, err = powerflow.Screen(ctx, ring(), singleOutages(t, ring()), powerflow.ScreenOptions{Threads: 1, Progress: func(int, int) { cancel() }})
	assert.ErrorIs(t, err, context.Canceled)
}

// BenchmarkScreen times all single outages, the base's own power flow included, against Solve from the stored voltages.
func BenchmarkScreen(b *testing.B) {
	for _, name := range []string{"case2869pegase.m", "case9241pegase.m"} {
		net, err := casefile.Read(testenv.Shared(b, "cases/matpower/"+name))
		require.NoError(b, err)
		outages := singleOutages(b, net)
		if testing.Short() {
			outages = everyNth(outages, 500)
		}
		seconds := func(run func()) float64 {
			start := time.Now()
			run()
			return time.Since(start).Seconds()
		}
		b.Run(name, func(b *testing.B) {
			flow, one, two := math.Inf(1), math.Inf(1), math.Inf(1)
			for b.Loop() {
				for range 10 {
					flow = min(flow, seconds(func() { convergedBy(b, net, powerflow.Newton) }))
				}
				one = min(one, seconds(func() { screened(b, net, outages, powerflow.ScreenOptions{Threads: 1}) }))
				two = min(two, seconds(func() { screened(b, net, outages, powerflow.ScreenOptions{Threads: 2}) }))
			}
			b.ReportMetric(1000*flow, "ms/pf")
			b.ReportMetric(1000*one/float64(len(outages)), "ms/outage")
			b.ReportMetric(flow*float64(len(outages))/one, "outages/pf")
			b.ReportMetric(one/two, "x-two-threads")
		})
	}
}
