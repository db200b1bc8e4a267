package opf_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

// priced returns hourly periods in which the first generator has the given prices.
func priced(net *network.Network, prices ...float64) (periods []opf.Period) {
	for _, price := range prices {
		own := net.Clone()
		own.Generators[0].CostP = linearCost(price)
		periods = append(periods, opf.Period{Hours: 1, Network: own})
	}
	return periods
}

// cheapestTrading returns the least cost of a unit's trade at hourly prices, by dynamic programming over whole MWh. That is
// exact where its energies, and the most that they can change in an hour, are whole numbers.
func cheapestTrading(u *network.Storage, prices []float64) float64 {
	costs := slices.Repeat([]float64{math.Inf(1)}, int(u.Energy)+1)
	costs[int(u.Initial)] = 0
	for _, price := range prices {
		next := slices.Repeat([]float64{math.Inf(1)}, len(costs))
		for from, cost := range costs {
			for to := range next {
				taken := max(float64(to-from)/u.ChargeEfficiency, float64(to-from)*u.DischargeEfficiency)
				if -u.Discharge-1e-9 <= taken && taken <= u.Charge+1e-9 {
					next[to] = min(next[to], cost+price*taken)
				}
			}
		}
		costs = next
	}
	return slices.Min(costs[int(u.Final):])
}

func TestStorageAgainstDynamicProgramming(t *testing.T) {
	random, exact, runs := rand.New(rand.NewPCG(1, 2)), 0, 0
	for run := range 300 {
		capacity := random.IntN(16)
		level := func() float64 { return float64([]int{0, capacity, random.IntN(capacity + 1)}[random.IntN(3)]) }
		u := battery(1, 0, float64(capacity), level(), []float64{0.8, 0.8, 0.5, 1}[random.IntN(4)])
		u.Final, u.Charge, u.Discharge = level(), float64(random.IntN(6))/u.ChargeEfficiency, float64(random.IntN(6))*u.DischargeEfficiency
		prices, base, lowest := make([]float64, 1+random.IntN(9)), 0.0, []int{1, 0, -20, -40}[run%4]
		for n := range prices {
			prices[n] = float64(lowest + 10*random.IntN(5))
			base += 50 * prices[n]
		}
		net, want, name := withStorage(plate(1), u), base+cheapestTrading(&u, prices), fmt.Sprintf("%+v at %v", u, prices)
		r := schedule(t, net, priced(net, prices...), opf.ScheduleOptions{})
		if math.IsInf(want, 1) {
			assert.Equal(t, backend.Infeasible, r.Status, name)
			continue
		}
		require.NotNil(t, r.AC, name)
		assert.LessOrEqual(t, *r.LowerBound, want+1e-9, name)
		assert.GreaterOrEqual(t, r.AC.Objective, want-1e-2, name)
		if lowest >= 0 {
			assert.InDelta(t, want, *r.LowerBound, 2e-2, name)
			assert.InDelta(t, want, r.AC.Objective, 2e-2, name)
		} else if runs++; r.AC.Objective < want+2e-2 {
			exact++
		}
	}
	assert.GreaterOrEqual(t, float64(exact), 0.95*float64(runs), "the search of directions is local, but seldom misses")
}

func TestAFullUnitCannotTakeMoreEvenInTheRelaxation(t *testing.T) {
	net := withStorage(plate(1), battery(1, 10, 20, 20, 0.8))
	r := runnable(t, net, priced(net, -50), opf.ScheduleOptions{})
	assert.InDelta(t, -50*50, *r.LowerBound, 1e-2)

	// With the generator held 1 MW above the load, the unit fills in an hour.
	net.Generators[0].Pmin, net.Storage[0].Initial = 51, 19.2
	assert.Equal(t, backend.Infeasible, schedule(t, net, priced(net, 1, 1), opf.ScheduleOptions{}).Status)
}

func TestSurplusPowerIsNotBurntInStorage(t *testing.T) {
	for _, price := range []float64{0, -30} {
		net := withStorage(feeder(t), battery(10, 0.5, 1, 0.5, 0.9), battery(13, 0.2, 1, 1, 0.85))
		net.Generators[0].Pmin = 0 // no export
		net.Generators[1].Pmax, net.Generators[1].CostP = 3, linearCost(price)
		periods := scaled(net, [2]float64{1, 0.3}, [2]float64{2, 0.3}, [2]float64{1, 0.3}, [2]float64{1, 0.3}, [2]float64{1, 0.4}, [2]float64{1, 1.2})
		r := runnable(t, net, periods, opf.ScheduleOptions{})
		assert.NotNil(t, r.AC.Periods[2].Buses[0].PriceP)
		if price == 0 {
			assert.Less(t, *r.Gap, 1e-5)
		}
	}
}

func TestStorageGivesReactivePowerWithinItsInverter(t *testing.T) {
	unit := battery(1, 10, 40, 40, 0.9)
	unit.Final, unit.Smax, unit.Qmin, unit.Qmax = 0, 10, -10, 10
	net := withStorage(plate(20), network.Storage{Bus: 1, ChargeEfficiency: 1, DischargeEfficiency: 1}, unit)
	net.Buses[0].Qd = 56
	for _, p := range runnable(t, net, priced(net, 20, 20), opf.ScheduleOptions{}).AC.Periods {
		require.Len(t, p.Storage, 1, "the first is out of service")
		u := p.Storage[0]
		assert.InDeltaSlice(t, []float64{2, 8, 6}, []float64{float64(u.Row), u.Discharge, u.Q}, 1e-3)
	}
}

func TestStorageCarriesAnIslandThroughAnOutage(t *testing.T) {
	unit := battery(20, 1, 0.3, 0, 1)
	unit.Smax, unit.Qmin, unit.Qmax = 1, -1, 1
	net := withStorage(feeder(t), unit)
	periods := scaled(net, [2]float64{1, 1}, [2]float64{2, 1}, [2]float64{1, 1})
	periods[1].Network.Branches[18].InService = false
	periods[2].Network.Buses[19].Type = network.Isolated
	r := runnable(t, net, periods, opf.ScheduleOptions{Options: opf.Options{Shed: 1000}})
	assert.InDelta(t, 0.28-0.3/2, r.AC.Periods[1].Shortage.Shed, 1e-4)
	assert.InDelta(t, 0, r.AC.Periods[2].Storage[0].Energy, 1e-4)
	assert.Equal(t, "forced by the lower energy limit of storage 1", r.AC.Periods[1].Shortage.Cause)
}

// With equal periods, idle storage and the single period's dispatch are feasible whatever the ramp.
func TestNoScheduleIsDearerThanIdleStorage(t *testing.T) {
	testnet.Check(t, 80, func(rt *rapid.T) {
		net := testnet.Meshes(20, ^testnet.Features(0)).Draw(rt, "case").Network.Clone()
		alone := solve(rt, net, opf.Options{Solvers: onlyNative})
		if alone.AC == nil {
			return
		}
		oneOf := func(label string, values ...float64) float64 { return rapid.SampledFrom(values).Draw(rt, label) }
		for range rapid.IntRange(1, 3).Draw(rt, "units") {
			energy, bus := net.BaseMVA*oneOf("energy", 0.01, 0.4, 3), rapid.SampledFrom(net.Buses).Draw(rt, "bus").ID
			u := battery(bus, energy*oneOf("rate", 0.2, 2), energy, energy*oneOf("initial", 0.5, 0, 1), oneOf("efficiency", 0.9, 1, 0.6, 0.999))
			u.Smax = u.Charge * oneOf("inverter", 0, 0.7, 1.1)
			u.Qmin, u.Qmax = -u.Smax, u.Smax
			net.Storage = append(net.Storage, u)
		}
		periods, idle := make([]opf.Period, rapid.IntRange(1, 5).Draw(rt, "periods")), 0.0
		for n := range periods {
			periods[n].Hours = oneOf("hours", 1, 0.25, 6)
			idle += periods[n].Hours * alone.AC.Objective
		}
		r := runnable(rt, net, periods, opf.ScheduleOptions{Ramp: new(oneOf("ramp", 0.3, 0, 0.01, 100))})
		assert.LessOrEqual(rt, max(*r.LowerBound, r.AC.Objective), idle+1e-5*math.Abs(idle)+1e-4)
	})
}
