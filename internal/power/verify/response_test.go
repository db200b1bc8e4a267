package verify_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/coneflow/coneflow/internal/power/verify"
	"github.com/coneflow/coneflow/network"
)

func TestResponseToAnOutage(t *testing.T) {
	net := &network.Network{
		BaseMVA: 100, Buses: []network.Bus{{ID: 1, Type: network.Reference}, {ID: 2}, {ID: 3}},
		Generators: []network.Generator{{Bus: 1, InService: true, Pmax: 100}, {Bus: 2, InService: true, Pmax: 200}, {Bus: 3, InService: true, Pmax: math.Inf(1)}},
	}
	point := func(pg, vm [3]float64) (p verify.Point) {
		for k := range pg {
			p.Generators, p.Buses = append(p.Generators, verify.Generator{Row: k + 1, Pg: pg[k]}), append(p.Buses, verify.Bus{ID: k + 1, Vm: vm[k]})
		}
		return p
	}
	flat := [3]float64{1, 1, 1}
	normal := point([3]float64{50, 50, 50}, flat)
	for _, c := range []struct {
		pg, vm     [3]float64
		out        []int
		redispatch float64
		hold       bool
		name       string
		violation  float64
	}{
		{pg: [3]float64{0, 70, 900}, vm: [3]float64{1.1, 0.9, 1}, redispatch: 0.1},
		{pg: [3]float64{50, 27, 50}, vm: flat, redispatch: 0.1, name: "the redispatch limit of generator 2", violation: 0.03},
		{pg: [3]float64{50, 50, 51}, vm: flat, name: "the redispatch limit of generator 3", violation: 0.01},
		{pg: [3]float64{50, 0, 50}, vm: [3]float64{1, 0.9, 1}, out: []int{2}, hold: true},
		{pg: [3]float64{50, 50, 50}, vm: [3]float64{1.02, 1, 1}, hold: true, name: "the held voltage of bus 1", violation: 0.02},
		{pg: [3]float64{50, 200, 50}, vm: flat, redispatch: math.Inf(1)},
	} {
		report := verify.CheckResponse(net, network.Outage{Generators: c.out}, normal, point(c.pg, c.vm), c.redispatch, c.hold)
		assert.Equal(t, c.name, report.Name, c)
		assert.InDelta(t, c.violation, report.Violation, 1e-12, c)
	}
	assert.False(t, verify.CheckResponse(net, network.Outage{}, normal, verify.Point{Buses: normal.Buses}, 1, false).Feasible(), "outputs are missing")
}
