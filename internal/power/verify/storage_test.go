package verify_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/coneflow/coneflow/internal/power/verify"
	"github.com/coneflow/coneflow/network"
)

// scheduled returns one bus with a load of 50 MW, where a unit takes 10 MW for 2 hours and then gives 8 MW for half an hour.
func scheduled() (*network.Network, []verify.Period) {
	net := &network.Network{
		BaseMVA: 100, Buses: []network.Bus{{ID: 1, Type: network.Reference, Pd: 50, Vmin: 0.9, Vmax: 1.1}},
		Generators: []network.Generator{{Bus: 1, InService: true, Pmax: 100, Qmin: -9, Qmax: 9}},
		Storage: []network.Storage{{
			Bus: 1, InService: true, Charge: 10, Discharge: 8, Energy: 20, Initial: 2, Final: 15,
			ChargeEfficiency: 0.9, DischargeEfficiency: 0.8, Qmin: -6, Qmax: 6, Smax: 10,
		}},
	}
	period := func(hours float64, u verify.Storage) verify.Period {
		return verify.Period{Hours: hours, Net: net, Point: verify.Point{
			Buses: []verify.Bus{{ID: 1, Vm: 1}}, Storage: []verify.Storage{u},
			Generators: []verify.Generator{{Row: 1, Pg: 50 + u.Charge - u.Discharge, Qg: -u.Q}},
		}}
	}
	return net, []verify.Period{
		period(2, verify.Storage{Row: 1, Charge: 10, Energy: 20}), period(0.5, verify.Storage{Row: 1, Discharge: 8, Q: 6, Energy: 15}),
	}
}

func TestJudgesEveryRuleOfASchedule(t *testing.T) {
	const ramp = 0.36 // just enough
	for want, spoil := range map[string]func(*network.Storage, []verify.Period){
		"":                                            func(*network.Storage, []verify.Period) {},
		"the power limit of storage 1":                func(u *network.Storage, _ []verify.Period) { u.Discharge = 7.9 },
		"the reactive power limit of storage 1":       func(u *network.Storage, _ []verify.Period) { u.Qmax = 5.9 },
		"the apparent power limit of storage 1":       func(u *network.Storage, _ []verify.Period) { u.Smax = 9.9 },
		"the energy limit of storage 1 in period 1":   func(u *network.Storage, _ []verify.Period) { u.Energy = 19.9 },
		"the final energy of storage 1 in period 2":   func(u *network.Storage, _ []verify.Period) { u.Final = 15.1 },
		"the energy balance of storage 1 in period 2": func(u *network.Storage, _ []verify.Period) { u.DischargeEfficiency = 0.9 },
		"the energy of storage 1 in period 2":         func(_ *network.Storage, p []verify.Period) { p[1].Point.Storage = nil },
		"the real power balance of bus 1":             func(_ *network.Storage, p []verify.Period) { p[0].Point.Generators[0].Pg-- },
		"the ramp of generator 1 in period 2": func(u *network.Storage, p []verify.Period) {
			p[1].Hours, u.DischargeEfficiency = 0.25, 0.4
		},
		"the rule of one direction at a time of storage 1": func(u *network.Storage, p []verify.Period) {
			own := &p[1].Point.Storage[0]
			own.Charge, own.Discharge, u.Discharge = 1, 9, 9
		},
	} {
		net, periods := scheduled()
		spoil(&net.Storage[0], periods)
		worst := verify.CheckSchedule(net, periods, ramp)
		for _, p := range periods {
			if report := verify.Check(net, p.Point, verify.Options{}); report.Violation > worst.Violation {
				worst = report
			}
		}
		if assert.Equal(t, want == "", worst.Feasible(), want); want != "" {
			assert.Equal(t, want, worst.Name)
		}
	}
}

func TestARampDoesNotHoldAGeneratorThatIsOutOrHasNoPmax(t *testing.T) {
	net, periods := scheduled()
	assert.False(t, verify.CheckSchedule(net, periods, 0).Feasible())
	assert.True(t, verify.CheckSchedule(net, periods, math.Inf(1)).Feasible())
	unrated := net.Clone()
	unrated.Generators[0].Pmax = 0
	assert.True(t, verify.CheckSchedule(unrated, periods, 0).Feasible())
	periods[0].Net = net.Clone()
	periods[0].Net.Generators[0].InService = false
	assert.True(t, verify.CheckSchedule(net, periods, 0).Feasible())
}
