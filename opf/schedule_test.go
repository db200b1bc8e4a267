package opf_test

import (
	"bytes"
	"context"
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

// schedule fails unless the result keeps the promises that every schedule makes.
func schedule(t require.TestingT, net *network.Network, periods []opf.Period, opts opf.ScheduleOptions) *opf.ScheduleResult {
	opts.Solvers = onlyNative
	r, err := opf.Schedule(context.Background(), net, periods, opts)
	require.NoError(t, err)
	_, err = json.Marshal(r)
	require.NoError(t, err, "a number is not finite")
	assert.NotEqual(t, r.AC == nil, r.NoACReason == nil, "an AC schedule or a reason")
	assert.NotContains(t, strings.Join(r.Warnings, "\n"), "a fault in coneflow")
	if r.AC == nil {
		return r
	}
	sum := 0.0
	for _, p := range r.AC.Periods {
		sum += p.Hours * p.Objective
		for _, u := range p.Storage {
			assert.Zero(t, min(u.Charge, u.Discharge), "period %s", p.ID)
		}
	}
	assert.InDelta(t, r.AC.Objective, sum, 1e-6*math.Abs(sum)+1e-2, "the periods add up")
	return r
}

// runnable is schedule with the status optimal and an AC schedule.
func runnable(t require.TestingT, net *network.Network, periods []opf.Period, opts opf.ScheduleOptions) *opf.ScheduleResult {
	r := schedule(t, net, periods, opts)
	if r.AC == nil {
		require.Fail(t, *r.NoACReason)
	}
	require.Equal(t, backend.Optimal, r.Status, r.Warnings)
	return r
}

// scaled returns periods of the given hours and load factors.
func scaled(net *network.Network, hoursAndScales ...[2]float64) (periods []opf.Period) {
	for _, p := range hoursAndScales {
		periods = append(periods, opf.Period{Hours: p[0], Network: scaleLoad(net, p[1])})
	}
	return periods
}

var unevenDay = [][2]float64{{3, 0.7}, {0.5, 0.75}, {2, 0.95}, {1, 0.9}, {4, 0.72}}

func battery(bus int, power, energy, initial, efficiency float64) network.Storage {
	return network.Storage{
		Bus: bus, InService: true, Charge: power, Discharge: power, Energy: energy, Initial: initial, Final: initial,
		ChargeEfficiency: efficiency, DischargeEfficiency: efficiency,
	}
}

func withStorage(net *network.Network, units ...network.Storage) *network.Network {
	net.Storage = units
	return net
}

func linearCost(price float64) network.Cost {
	return network.Cost{Model: network.Polynomial, Coefficients: []float64{price, 0}}
}

// plate returns one bus with a load of 50 MW and a generator for each price, each of up to 100 MW.
func plate(prices ...float64) *network.Network {
	net := &network.Network{BaseMVA: 100, Buses: []network.Bus{{ID: 1, Type: network.Reference, Pd: 50, Vm: 1, Vmin: 0.9, Vmax: 1.1}}}
	for _, price := range prices {
		net.Generators = append(net.Generators, network.Generator{Bus: 1, InService: true, Vg: 1, Pmax: 100, Qmin: -50, Qmax: 50, CostP: linearCost(price)})
	}
	return net
}

func TestOnePeriodEqualsSolve(t *testing.T) {
	for name, opts := range map[string]opf.Options{
		"default": {}, "bfm": {Relaxation: opf.BranchFlow}, "loss": {Objective: opf.MinLoss}, "soft": {Shed: 35, Overload: 5},
	} {
		for _, net := range []*network.Network{mesh(t), feeder(t)} {
			want := operable(t, net, opts)
			got := runnable(t, net, []opf.Period{{Hours: 1}}, opf.ScheduleOptions{Options: opts})
			assert.InEpsilon(t, *want.LowerBound, *got.LowerBound, 1e-6, name)
			assert.InEpsilon(t, want.AC.Objective, got.AC.Objective, 1e-9, name)
			assert.Equal(t, want.Exact, got.Exact, name)
			assert.Equal(t, want.AC.Point, got.AC.Periods[0].Point, name)
		}
	}
}

func TestPeriodsWithNoCouplingEqualTheirOwnSolves(t *testing.T) {
	net := mesh(t)
	net.Constraints = []network.Constraint{{Name: "cap", Min: math.Inf(-1), Max: 200, Terms: []network.Term{{Quantity: network.Pg, ID: 1, Coefficient: 1}}}}
	periods, opts := scaled(net, unevenDay...), opf.Options{Shed: 44, Relaxation: opf.Chordal, Duals: true} // the local solver's prices
	periods[1].Network.Branches[4].InService, periods[3].Network.Generators[2].InService = false, false
	got := runnable(t, net, periods, opf.ScheduleOptions{Options: opts})
	var bound, cost, shed, constraintPrices float64
	for n, p := range periods {
		want, own := operable(t, p.Network, opts), got.AC.Periods[n]
		bound, cost = bound+p.Hours**want.LowerBound, cost+p.Hours*want.AC.Objective
		for i, b := range want.AC.Buses {
			assert.InDelta(t, *b.PriceP, *own.Buses[i].PriceP, 1e-2)
			assert.InDelta(t, b.Shed, own.Buses[i].Shed, 1e-2)
			shed += b.Shed
		}
		assert.InDelta(t, *want.AC.Constraints[0].Price, *own.Constraints[0].Price, 1e-2)
		constraintPrices += *own.Constraints[0].Price
	}
	assert.InEpsilon(t, bound, *got.LowerBound, 1e-5)
	assert.InEpsilon(t, cost, got.AC.Objective, 1e-6)
	assert.Positive(t, min(shed, constraintPrices), "the test should reach both")
}

// worth sums a limit's prices as the fall in a schedule's objective.
func worth(r *opf.ScheduleResult, limit opf.Limit) (sum float64) {
	for _, p := range r.AC.Periods {
		for _, b := range p.Binding {
			if b.Limit == limit && b.Kind.Unit() == "MWh" {
				sum += b.Price
			} else if b.Limit == limit {
				sum += p.Hours * b.Price
			}
		}
	}
	return sum
}

func TestSchedulePricesMatchFiniteDifferences(t *testing.T) {
	const step, ramp = 0.02, 0.12
	solveWith := func(edit func(unit *network.Storage), ramp float64, loaded int, load float64) *opf.ScheduleResult {
		net := withStorage(mesh(t), battery(7, 12, 30, 10, 0.95))
		edit(&net.Storage[0])
		periods := scaled(net, unevenDay...)
		periods[loaded].Network.Buses[6].Pd += load
		return runnable(t, net, periods, opf.ScheduleOptions{Options: opf.Options{Relaxation: opf.BranchFlow}, Ramp: &ramp})
	}
	same := func(*network.Storage) {}
	slope := func(at func(change float64) *opf.ScheduleResult) float64 {
		return (at(step).AC.Objective - at(-step).AC.Objective) / (2 * step)
	}
	r := solveWith(same, ramp, 0, 0)
	for n, p := range r.AC.Periods {
		want := slope(func(d float64) *opf.ScheduleResult { return solveWith(same, ramp, n, d) })
		assert.InEpsilon(t, want, p.Hours**p.Buses[6].PriceP, 1e-3, "period %d", n+1)
	}
	for kind, ease := range map[opf.LimitKind]func(*network.Storage, float64){
		opf.PowerMax:    func(u *network.Storage, d float64) { u.Charge, u.Discharge = u.Charge+d, u.Discharge+d },
		opf.EnergyMax:   func(u *network.Storage, d float64) { u.Energy += d },
		opf.EnergyFinal: func(u *network.Storage, d float64) { u.Final -= d },
	} {
		want := -slope(func(d float64) *opf.ScheduleResult {
			return solveWith(func(u *network.Storage) { ease(u, d) }, ramp, 0, 0)
		})
		assert.InEpsilon(t, want, worth(r, opf.Limit{Kind: kind, Element: network.StorageElement, ID: 1}), 1e-2, kind)
	}
	rampWorth := 0.0 // of one percent more
	for _, p := range r.AC.Periods {
		for _, b := range p.Binding {
			if b.Kind == opf.RampUp || b.Kind == opf.RampDown {
				rampWorth += p.Hours * b.Price * p.Hours * mesh(t).Generators[b.ID-1].Pmax / 100
			}
		}
	}
	assert.InEpsilon(t, -slope(func(d float64) *opf.ScheduleResult { return solveWith(same, ramp+d/100, 0, 0) }), rampWorth, 1e-2)
}

func TestRampsFollowTheLaterPeriodAndSkipOutages(t *testing.T) {
	// The cheap generator can rise by 10 MW an hour, and the dear one has no Pmax in the case, so nothing holds it.
	net := plate(10, 30)
	net.Generators[1].Pmax = 0
	periods := scaled(net, [2]float64{1, 0.4}, [2]float64{0.5, 1.8}, [2]float64{3, 1.8}, [2]float64{1, 1.8}, [2]float64{1, 1.8})
	for _, p := range periods {
		p.Network.Generators[1].Pmax = 100
	}
	periods[3].Network.Generators[0].InService = false
	cheap := func(ramp float64) (outputs []float64) {
		for _, p := range runnable(t, net, periods, opf.ScheduleOptions{Ramp: &ramp}).AC.Periods {
			if g := p.Generators[0]; g.Row == 1 {
				outputs = append(outputs, g.Pg)
			}
		}
		return outputs
	}
	assert.InDeltaSlice(t, []float64{20, 25, 55, 90}, cheap(0.1), 1e-3)
	assert.InDeltaSlice(t, []float64{20, 20, 20, 90}, cheap(0), 1e-3)
}

func TestARampDoesNotHoldAGeneratorThatTripsWithItsIsland(t *testing.T) {
	net := feeder(t)
	net.Buses[15].Pd, net.Buses[15].Qd, net.Generators[3].Pmin = 0, 0, 0.5
	periods := scaled(net, [2]float64{1, 1}, [2]float64{1, 0.85}, [2]float64{1, 1})
	periods[1].Network.Branches[14].InService = false
	r := runnable(t, net, periods, opf.ScheduleOptions{Options: opf.Options{Shed: 1000}, Ramp: new(0.05)})
	assert.Zero(t, r.AC.Periods[1].Generators[3].Pg)
	assert.GreaterOrEqual(t, r.AC.Periods[2].Generators[3].Pg, 0.5)
}

func TestImpossibleCouplingsAreProvedAndBlameTheirPeriod(t *testing.T) {
	net := plate(10)
	periods := scaled(net, [2]float64{1, 1}, [2]float64{1, 1.1}, [2]float64{1, 1.8}, [2]float64{1, 1.8})
	periods[2].ID = "noon"
	r := schedule(t, net, periods, opf.ScheduleOptions{Ramp: new(0.1)})
	require.Equal(t, backend.Infeasible, r.Status)
	assert.Contains(t, *r.NoACReason, "the upward ramp of generator 1 in period 3 (noon)")
	assert.True(t, slices.ContainsFunc(r.Blame, func(b opf.PeriodBlame) bool { return b.Kind == opf.RampUp && b.Period == "noon" }), r.Blame)

	net.Storage = []network.Storage{battery(1, 5, 100, 0, 0.9)}
	net.Storage[0].Final = 20
	r = schedule(t, net, []opf.Period{{Hours: 2}, {Hours: 2}}, opf.ScheduleOptions{})
	require.Equal(t, backend.Infeasible, r.Status)
	assert.Contains(t, *r.NoACReason, "of storage 1 in period")

	net = withStorage(mesh(t), battery(7, 12, 30, 10, 0.95))
	r = schedule(t, net, scaled(net, [2]float64{1, 1}, [2]float64{1, 1.6}, [2]float64{1, 1}), opf.ScheduleOptions{Ramp: new(0.1)})
	require.Equal(t, backend.Infeasible, r.Status)
	assert.Contains(t, *r.NoACReason, "period 2 is infeasible even on its own")

	// The relaxation meets this ramp by inventing losses, so it takes the tightening.
	net = feeder(t)
	r = schedule(t, net, scaled(net, [2]float64{1, 1}, [2]float64{1, 1}, [2]float64{1, 0.6}), opf.ScheduleOptions{Ramp: new(0.1)})
	require.Equal(t, backend.Infeasible, r.Status)
	assert.Contains(t, *r.NoACReason, "as the tightened relaxation proves")
	assert.True(t, slices.ContainsFunc(r.Blame, func(b opf.PeriodBlame) bool { return b.Kind == opf.RampDown && b.Period == "3" }), r.Blame)

	periods = scaled(net, [2]float64{1, 1}, [2]float64{1, 1})
	periods[1].Network.Branches[18].InService = false
	r = schedule(t, net, periods, opf.ScheduleOptions{})
	assert.Equal(t, "the island of bus 20 has 0.28 MW of load and no source in period 2", *r.NoACReason)
}

func TestScheduleRefusesWhatItCannotState(t *testing.T) {
	net, other := withStorage(mesh(t), battery(7, 1, 2, 1, 1)), mesh(t)
	overfull := withStorage(mesh(t), battery(7, 1, 2, 3, 1))
	one := []opf.Period{{Hours: 1}}
	for want, c := range map[string]struct {
		net     *network.Network
		periods []opf.Period
		opts    opf.ScheduleOptions
	}{
		"the network is nil":                          {nil, one, opf.ScheduleOptions{}},
		"from 1 to 125000 periods, and this has 0":    {net, nil, opf.ScheduleOptions{}},
		"and this has 125001":                         {net, make([]opf.Period, 125001), opf.ScheduleOptions{}},
		"period 2 (late): its hours must be positive": {net, []opf.Period{{Hours: 1}, {ID: "late"}}, opf.ScheduleOptions{}},
		"period 1: its storage differs":               {net, []opf.Period{{Hours: 1, Network: other}}, opf.ScheduleOptions{}},
		"period 1: its network must have":             {other, []opf.Period{{Hours: 1, Network: feeder(t)}}, opf.ScheduleOptions{}},
		"the ramp must be finite":                     {net, one, opf.ScheduleOptions{Ramp: new(math.NaN())}},
		"its capacity is 2":                           {overfull, one, opf.ScheduleOptions{}},
		"lifted":                                      {net, one, opf.ScheduleOptions{Options: opf.Options{Lifted: true}}},
	} {
		_, err := opf.Schedule(t.Context(), c.net, c.periods, c.opts)
		assert.ErrorContains(t, err, want)
	}
}

func TestScheduleResultReadsBack(t *testing.T) {
	net := withStorage(mesh(t), battery(7, 12, 30, 10, 0.95))
	want := runnable(t, net, scaled(net, unevenDay[:2]...), opf.ScheduleOptions{Options: opf.Options{Duals: true}, Ramp: new(0.3)})
	text, err := json.Marshal(want)
	require.NoError(t, err)
	got, err := opf.ReadScheduleResult(bytes.NewReader(text))
	require.NoError(t, err)
	assert.Equal(t, want.AC, got.AC)
	assert.Equal(t, want.Periods, got.Periods)
	assert.NotEmpty(t, got.AC.Periods[1].Duals)

	_, err = opf.ReadScheduleResult(strings.NewReader(`{"schema": 2, "status": "optimal"}`))
	require.ErrorContains(t, err, "schema 2")
	_, err = opf.ReadScheduleResult(strings.NewReader(`{"schema": 1, "status": "optimal"}`))
	require.ErrorContains(t, err, "not the result of a schedule")
}
