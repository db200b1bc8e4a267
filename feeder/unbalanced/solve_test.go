package unbalanced_test

import (
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/feeder"
	"github.com/coneflow/coneflow/feeder/unbalanced"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/opendss"
	"github.com/coneflow/coneflow/opf"
	"github.com/coneflow/coneflow/powerflow"
)

func parsed(t testing.TB, script string, limits unbalanced.Limits, devices ...feeder.Device) *unbalanced.Case {
	t.Helper()
	net, err := opendss.Parse(t.Context(), "test.dss", []byte(script))
	require.NoError(t, err)
	c, err := unbalanced.NewCase(net, limits)
	require.NoError(t, err)
	for k := range devices {
		for _, bus := range c.Outline().Buses {
			if bus.Name == devices[k].Name {
				devices[k].Bus = bus.ID
			}
		}
	}
	c, err = c.WithDevices(devices)
	require.NoError(t, err)
	return c
}

func example(t testing.TB) string {
	text, err := os.ReadFile("../../examples/unbalanced.dss")
	require.NoError(t, err)
	return string(text)
}

// inverter is a device for parsed, which takes its name for its bus.
func inverter(bus string, size float64) feeder.Device {
	return feeder.Device{Kind: feeder.Inverter, Name: bus, Smax: size, Pmax: 0.8 * size, Qmin: -size, Qmax: size}
}

func scenarios(t *testing.T, c *unbalanced.Case, table string) scenario.Set {
	path := filepath.Join(t.TempDir(), "scenarios.csv")
	require.NoError(t, os.WriteFile(path, []byte(table), 0o666))
	set, err := scenario.Read(path, c.Outline(), scenario.ReadOptions{})
	require.NoError(t, err)
	return set
}

// twins returns a balanced feeder of 10 kV and 1 MVA, and the same written as a script.
func twins(t *testing.T, vmin, vmax float64) (*network.Network, *unbalanced.Case) {
	endless := math.Inf(1)
	net := &network.Network{
		BaseMVA: 1, Buses: []network.Bus{{ID: 1, Type: network.Reference, Vm: 1, Vmin: 1, Vmax: 1}},
		Generators: []network.Generator{{Bus: 1, InService: true, Vg: 1, Pmin: -endless, Pmax: endless, Qmin: -endless, Qmax: endless}},
	}
	script := "new circuit.twin bus1=1 basekv=10 r1=0 x1=1e-7 r0=0 x0=1e-7\n"
	for k, from := range []int{1, 2, 3, 2, 5, 3, 7} {
		id, r, x, p := k+2, 0.006+0.001*float64(k), 0.012-0.001*float64(k), 0.15+0.05*float64(k%3)
		net.Buses = append(net.Buses, network.Bus{ID: id, Type: network.PQ, Vm: 1, Vmin: vmin, Vmax: vmax, Pd: p, Qd: p / 2})
		net.Branches = append(net.Branches, network.Branch{From: from, To: id, InService: true, R: r, X: x})
		script += fmt.Sprintf("new line.%d bus1=%d bus2=%[1]d r1=%[3]g x1=%g r0=%g x0=%g c1=0 c0=0\n", id, from, 100*r, 100*x, 200*r, 300*x)
		script += fmt.Sprintf("new load.%d bus1=%[1]d kv=10 kw=%g kvar=%g vminpu=0.5 vmaxpu=2\n", id, 1000*p, 500*p)
	}
	return net, parsed(t, script+"set voltagebases=[10]", unbalanced.Limits{Vmin: vmin, Vmax: vmax})
}

func TestATwinHasThePowerFlowOfItsBalancedCase(t *testing.T) {
	net, c := twins(t, 0.9, 1.1)
	want, err := powerflow.Solve(t.Context(), net, powerflow.Options{})
	require.NoError(t, err)
	got, err := c.PowerFlow(t.Context())
	require.NoError(t, err)
	require.True(t, got.Converged)
	assert.InDelta(t, want.Loss, got.Loss, 1e-8)
	for k, n := range got.Nodes {
		assert.InDelta(t, want.Buses[k/3].Vm, n.Vm, 1e-8)
		assert.InDelta(t, 0, math.Remainder(want.Buses[k/3].Va-120*float64(k%3)-n.Va, 360), 1e-6)
	}
}

func TestATwinHasTheOptimumOfItsBalancedCase(t *testing.T) {
	devices := []feeder.Device{
		{Kind: feeder.Inverter, Bus: 8, Smax: 0.5, Pmax: 0.3, Qmin: -0.5, Qmax: 0.5, Cost: 20},
		{Kind: feeder.Capacitor, Bus: 6, Qmax: 0.6},
		{Kind: feeder.FlexibleLoad, Bus: 4, Pmax: 0.4, PowerFactor: 0.9, Cost: 70},
	}
	for _, objective := range []opf.Objective{opf.MinLoss, opf.MinCost} {
		net, c := twins(t, 0.984, 1.1)
		outline := c.Outline()
		net.Generators[0].CostP = network.Cost{Model: network.Polynomial, Coefficients: []float64{5, 40, 3}}
		outline.Generators[0].CostP = net.Generators[0].CostP
		net, err := feeder.WithDevices(net, devices)
		require.NoError(t, err)
		c, err = c.With(outline)
		require.NoError(t, err)
		c, err = c.WithDevices(devices)
		require.NoError(t, err)
		want, err := opf.Solve(t.Context(), net, opf.Options{Objective: objective})
		require.NoError(t, err)
		got, err := c.Solve(t.Context(), opf.Options{Objective: objective})
		require.NoError(t, err)
		require.Equal(t, backend.Optimal, got.Status)
		assert.Equal(t, want.Unit, got.Unit)
		assert.True(t, got.Exact, objective)
		assert.InEpsilon(t, *want.LowerBound, *got.LowerBound, 1e-5)
		assert.InEpsilon(t, want.AC.Objective, got.AC.Objective, 1e-5)
		for k, g := range want.AC.Generators {
			assert.InDelta(t, g.Pg, got.AC.Generators[k].Pg, 1e-4)
			assert.InDelta(t, g.Qg, got.AC.Generators[k].Qg, 1e-3)
		}
		// Where a limit binds on three phases at once, only the mean of their prices is determined.
		for k, bus := range want.AC.Buses[1:] {
			for _, nodes := range [][]unbalanced.Node{got.AC.Nodes, got.Relaxed.Nodes} {
				var p, q float64
				for _, n := range nodes[3*k+3:][:3] {
					p, q = p+*n.PriceP/3, q+*n.PriceQ/3
				}
				assert.InDelta(t, *bus.PriceP, p, 2e-3**bus.PriceP+1e-5, bus.ID)
				assert.InDelta(t, *bus.PriceQ, q, 2e-3**bus.PriceP+1e-5, bus.ID)
			}
		}
	}
}

func TestAPriceIsTheCostOfMoreLoadOnItsPhase(t *testing.T) {
	solve := func(added string) *unbalanced.Result {
		script := example(t) + "\nsolve\nset controlmode=off\n" + added
		r, err := parsed(t, script, unbalanced.Limits{Vmin: 0.95, Vmax: 1.032}, inverter("quarry", 0.8)).Solve(t.Context(), opf.Options{})
		require.NoError(t, err)
		return r
	}
	base := solve("")
	require.Contains(t, fmt.Sprint(base.AC.Binding), "vmax")
	for _, n := range base.AC.Nodes {
		if n.Bus == "hill" {
			load := fmt.Sprintf("new load.more bus1=hill.%d phases=1 kv=7.2 vmaxpu=2 ", n.Phase)
			assert.InEpsilon(t, (solve(load+"kw=0.2 kvar=0").AC.Objective-base.AC.Objective)/2e-4, *n.PriceP, 0.01)
			assert.InEpsilon(t, (solve(load+"kw=0 kvar=0.2").AC.Objective-base.AC.Objective)/2e-4, *n.PriceQ, 0.02)
		}
	}
}

// No dispatch on a grid over the inverter's disc may beat the bound, nor the AC point by more than the gap.
func TestNoDispatchBeatsTheBound(t *testing.T) {
	compared := 0
	for seed := range testenv.Seeds(t, 8) {
		c := parsed(t, testnet.Script(seed, 7, int(seed%2)), unbalanced.Limits{Vmin: 0.5, Vmax: 1.5}, inverter("b1", 0.02+0.3*float64(seed%2)))
		r, err := c.Solve(t.Context(), opf.Options{TargetGap: 1e-3})
		require.NoError(t, err)
		if r.AC == nil {
			continue
		}
		require.True(t, *r.GapReached, seed)
		for k := range 25 {
			outline := c.Outline()
			g := &outline.Generators[1]
			g.Pg = g.Pmax * float64(k/5) / 4
			g.Qg = math.Sqrt(g.Smax*g.Smax-g.Pg*g.Pg) * float64(k%5-2) / 2
			fixed, err := c.With(outline)
			require.NoError(t, err)
			flow, err := fixed.PowerFlow(t.Context())
			require.NoError(t, err)
			if flow.Converged {
				assert.GreaterOrEqual(t, flow.Loss, *r.LowerBound, seed)
				compared++
			}
		}
	}
	assert.Greater(t, compared, 150)
}

func TestInfeasibleLimitsAreProvedAndNamed(t *testing.T) {
	r, err := parsed(t, example(t), unbalanced.Limits{Vmin: 1, Vmax: 1.1}).Solve(t.Context(), opf.Options{})
	require.NoError(t, err)
	assert.Equal(t, backend.Infeasible, r.Status)
	assert.Nil(t, r.AC)
	assert.Nil(t, r.LowerBound)
	assert.Equal(t, opf.Vmin, r.Blame[0].Kind)

	tight := example(t) + "\nedit line.gate_lane normamps=40 emergamps=60"
	r, err = parsed(t, tight, unbalanced.Limits{}).Solve(t.Context(), opf.Options{})
	require.NoError(t, err)
	require.Equal(t, backend.Infeasible, r.Status)
	assert.Equal(t, "line.gate_lane", r.Blame[0].ID)
	r, err = parsed(t, tight, unbalanced.Limits{Ratings: unbalanced.Emergency}).Solve(t.Context(), opf.Options{})
	require.NoError(t, err)
	assert.Equal(t, backend.Optimal, r.Status)
}

func TestAnEndedSolveClaimsNothing(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	r, err := parsed(t, example(t), unbalanced.Limits{}).Solve(ctx, opf.Options{})
	require.NoError(t, err)
	assert.Equal(t, backend.Limit, r.Status)
	assert.Nil(t, r.LowerBound)
	assert.Nil(t, r.AC, "its controls have not settled")
}

func TestATwinHasTheScheduleOfItsBalancedCase(t *testing.T) {
	net, c := twins(t, 0.9, 1.1)
	outline := c.Outline()
	periods := func(base *network.Network) (list []opf.Period) {
		base.Generators[0].CostP = network.Cost{Model: network.Polynomial, Coefficients: []float64{40, 0}}
		base.Storage = []network.Storage{{
			Bus: 8, InService: true, Charge: 0.3, Discharge: 0.3, Energy: 0.8, Initial: 0.2, Final: 0.2, ChargeEfficiency: 0.9, DischargeEfficiency: 0.95,
		}}
		for k, price := range []float64{20, 90, 30, 60} {
			variant := base.Clone()
			variant.Generators[0].CostP.Coefficients[0], variant.Buses[3].Pd = price, 0.1*float64(k)
			list = append(list, opf.Period{ID: fmt.Sprint(k), Hours: 1 + float64(k%2), Network: variant})
		}
		return list
	}
	balanced, phased := periods(net), periods(outline)
	want, err := opf.Schedule(t.Context(), net, balanced, opf.ScheduleOptions{})
	require.NoError(t, err)
	c, err = c.With(outline)
	require.NoError(t, err)
	got, err := c.Schedule(t.Context(), phased, opf.ScheduleOptions{})
	require.NoError(t, err)
	require.NotNil(t, got.AC)
	assert.Equal(t, "$", got.Unit)
	assert.InEpsilon(t, want.AC.Objective, got.AC.Objective, 1e-6)
	assert.InEpsilon(t, *want.LowerBound, *got.LowerBound, 1e-5)
	for k, p := range got.AC.Periods {
		assert.InDelta(t, want.AC.Periods[k].Storage[0].Energy, p.Storage[0].Energy, 1e-4)
		assert.Zero(t, min(p.Storage[0].Charge, p.Storage[0].Discharge))
		assert.InEpsilon(t, *want.AC.Periods[k].Buses[7].PriceP, *p.Nodes[21].PriceP, 1e-3)
	}
}

func TestATwinShedsAndIsConstrainedAsItsBalancedCase(t *testing.T) {
	net, c := twins(t, 0.98, 1.1)
	outline := c.Outline()
	for _, n := range []*network.Network{net, outline} {
		n.Generators[0].CostP = network.Cost{Model: network.PiecewiseLinear, Points: []network.CostPoint{{Output: 0, Cost: 0}, {Output: 0.5, Cost: 10}, {Output: 3, Cost: 110}}}
		n.Generators[0].CostQ = network.Cost{Model: network.Polynomial, Coefficients: []float64{2, 0, 0}}
		n.Constraints = []network.Constraint{{Name: "lateral", Min: math.Inf(-1), Max: 0.35, Terms: []network.Term{
			{Quantity: network.Pf, ID: 4, Coefficient: 1}, {Quantity: network.Qt, ID: 5, Coefficient: -0.5}, {Quantity: network.Vm2, ID: 6, Coefficient: 0.1},
		}}}
	}
	opts := opf.Options{Shed: 300, Duals: true}
	want, err := opf.Solve(t.Context(), net, opts)
	require.NoError(t, err)
	require.Positive(t, *want.AC.Constraints[0].Price)
	require.Contains(t, want.AC.Shortage.Cause, "lower voltage limit")
	c, err = c.With(outline)
	require.NoError(t, err)
	got, err := c.Solve(t.Context(), opts)
	require.NoError(t, err)
	require.Equal(t, backend.Optimal, got.Status)
	assert.InEpsilon(t, want.AC.Objective, got.AC.Objective, 1e-6)
	assert.LessOrEqual(t, *got.LowerBound, want.AC.Objective)
	assert.Less(t, *got.Gap, 0.01, "currents that no phasor explains can raise a voltage through the mutual impedances")
	assert.InEpsilon(t, want.AC.Shortage.Shed, got.AC.Shortage.Shed, 1e-5)
	assert.InEpsilon(t, *want.AC.Constraints[0].Price, *got.AC.Constraints[0].Price, 1e-3)
	assert.InDelta(t, 0.35, got.AC.Constraints[0].Value, 1e-6)
	assert.InDelta(t, 0.35, got.Relaxed.Constraints[0].Value, 1e-5)
	for k, n := range got.AC.Nodes {
		assert.InDelta(t, want.AC.Buses[k/3].Shed/3, n.Shed, 1e-5)
	}
	balance := slices.IndexFunc(got.AC.Duals, func(b unbalanced.Binding) bool { return b.Kind == opf.BalanceP && b.ID == "8.1" })
	assert.InEpsilon(t, *got.AC.Nodes[21].PriceP, got.AC.Duals[balance].Price, 1e-12)
}

func TestAnOverloadIsPaidForByTheMVA(t *testing.T) {
	const price = 0.5
	solve := func(amperes float64) *unbalanced.Result {
		script := fmt.Sprint(example(t), "\nedit line.gate_lane normamps=", amperes)
		r, err := parsed(t, script, unbalanced.Limits{}, inverter("lane", 0.02)).Solve(t.Context(), opf.Options{Overload: price})
		require.NoError(t, err)
		require.Equal(t, backend.Optimal, r.Status)
		return r
	}
	r := solve(30)
	line := r.AC.Branches[slices.IndexFunc(r.AC.Branches, func(b unbalanced.Branch) bool { return b.Overload > 0 })]
	assert.Equal(t, "line.gate_lane", line.Name)
	assert.InEpsilon(t, (line.Current-30)*12.47/math.Sqrt(3)/1000, line.Overload, 1e-9, "it has one phase")
	assert.InEpsilon(t, r.AC.Loss+price*line.Overload, r.AC.Objective, 1e-9)
	assert.Less(t, *r.Gap, 0.005)
	saved := 0.0
	for _, b := range r.AC.Binding {
		if b.ID == line.Name {
			saved += b.Price
		}
	}
	assert.InEpsilon(t, r.AC.Objective-solve(31).AC.Objective, saved, 1e-4)
}

func TestLoadThatIsCutOffCountsAsShed(t *testing.T) {
	r, err := parsed(t, example(t)+"\nopen line.gate_lane term=1", unbalanced.Limits{Vmin: 0.9, Vmax: 1.1}).Solve(t.Context(), opf.Options{Shed: 10})
	require.NoError(t, err)
	require.NotNil(t, r.AC, r.NoACReason)
	assert.InEpsilon(t, r.AC.Loss+10*0.32, r.AC.Objective, 1e-9)
	assert.InEpsilon(t, r.AC.Objective, *r.LowerBound, 1e-4)
	assert.Contains(t, r.AC.Shortage.Cause, "bus lane")
}

// The bound needs a least voltage across a device, so the AC point must keep to it too.
func TestADeviceNeedsHalfItsVoltage(t *testing.T) {
	script := "new circuit.c basekv=10 pu=%g\nnew line.l bus1=sourcebus bus2=b\nset voltagebases=[10]"
	for pu, status := range map[float64]backend.Status{0.45: backend.Infeasible, 0.55: backend.Optimal} {
		r, err := parsed(t, fmt.Sprintf(script, pu), unbalanced.Limits{Vmax: 1.1}, inverter("b", 0.1)).Solve(t.Context(), opf.Options{})
		require.NoError(t, err)
		assert.Equal(t, status, r.Status)
		assert.Equal(t, status == backend.Optimal, r.AC != nil && r.Exact && *r.Gap == 0, "nothing need be lost")
	}
}

// With a negative price, a battery would gain by charging and discharging at once.
func TestAScheduleKeepsItsRampsAndWastesNothing(t *testing.T) {
	c := parsed(t, example(t), unbalanced.Limits{Vmin: 0.9, Vmax: 1.1}, inverter("quarry", 0.5))
	outline := c.Outline()
	outline.Generators[0].CostP = network.Cost{Model: network.Polynomial, Coefficients: []float64{40, 0}}
	outline.Storage = []network.Storage{{
		Bus: outline.Generators[2].Bus, InService: true, Charge: 0.3, Discharge: 0.3, Energy: 0.2, Initial: 0.1, ChargeEfficiency: 0.8, DischargeEfficiency: 0.8,
	}}
	var periods []opf.Period
	for _, price := range []float64{50, -20, -20, 50} {
		periods = append(periods, opf.Period{Hours: 1, Network: outline.Clone()})
		periods[len(periods)-1].Network.Generators[0].CostP.Coefficients[0] = price
	}
	c, err := c.With(outline)
	require.NoError(t, err)
	r, err := c.Schedule(t.Context(), periods, opf.ScheduleOptions{Ramp: new(0.25)})
	require.NoError(t, err)
	require.NotNil(t, r.AC, r.NoACReason)
	total := 0.0
	for k, p := range r.AC.Periods {
		assert.Zero(t, min(p.Storage[0].Charge, p.Storage[0].Discharge))
		assert.LessOrEqual(t, math.Abs(p.Generators[2].Pg-r.AC.Periods[max(k-1, 0)].Generators[2].Pg), 0.25*0.4+1e-6)
		total += p.Objective
	}
	assert.Contains(t, fmt.Sprint(r.AC.Periods[1].Binding), "ramp_down")
	assert.InEpsilon(t, r.AC.Objective, total, 1e-6)
	assert.LessOrEqual(t, *r.LowerBound, r.AC.Objective)
}

func TestAStiffSourceGivesWhatItsLoadTakes(t *testing.T) {
	c := parsed(t, "new circuit.c basekv=11 mvasc3=1e13 mvasc1=1e13\nnew line.l bus1=sourcebus bus2=b\nnew load.d bus1=b kv=11 kw=5 kvar=1\nset voltagebases=[11]", unbalanced.Limits{})
	flow, err := c.PowerFlow(t.Context())
	require.NoError(t, err)
	assert.InEpsilon(t, 0.005+flow.Loss, flow.Generators[0].Pg, 1e-9)
	outline := c.Outline()
	outline.Generators[0].CostP = network.Cost{Model: network.Polynomial, Coefficients: []float64{40, 0}}
	c, err = c.With(outline)
	require.NoError(t, err)
	r, err := c.Solve(t.Context(), opf.Options{})
	require.NoError(t, err)
	assert.True(t, r.Exact, r.Warnings)
	assert.InEpsilon(t, 40*flow.Generators[0].Pg, r.AC.Objective, 1e-9)
}
