package opf_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/batch/scenario"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

// secure fails unless the result keeps the promises that every secure result makes.
func secure(ctx context.Context, t require.TestingT, net *network.Network, outages []network.Outage, opts opf.SecureOptions) *opf.SecureResult {
	r, err := opf.Secure(ctx, net, outages, opts)
	require.NoError(t, err)
	_, err = json.Marshal(r)
	require.NoError(t, err, "a number is not finite")
	require.NotEqual(t, r.AC == nil, r.NoACReason == nil, "an AC point or a reason")
	assert.NotContains(t, strings.Join(r.Warnings, "\n"), "a fault in coneflow")
	if r.AC == nil {
		assert.Nil(t, r.Gap)
		assert.False(t, r.Exact)
		return r
	}
	assert.Equal(t, len(outages), r.AC.Verified+len(r.Unsecurable))
	assert.LessOrEqual(t, r.AC.MaxViolation, 1e-6)
	if r.LowerBound != nil {
		assert.LessOrEqual(t, *r.LowerBound, r.AC.Objective+1e-6*max(math.Abs(r.AC.Objective), 1))
	}
	return r
}

func secured(t *testing.T, net *network.Network, outages []network.Outage, opts opf.SecureOptions) *opf.SecureResult {
	t.Helper()
	r := secure(t.Context(), t, net, outages, opts)
	if r.AC == nil {
		require.Fail(t, *r.NoACReason)
	}
	require.Equal(t, backend.Optimal, r.Status)
	return r
}

func singleOutages(t require.TestingT, net *network.Network) []network.Outage {
	outages, err := scenario.Contingencies(scenario.Outages(net), net)
	require.NoError(t, err)
	return outages
}

func ids(faults []opf.OutageFault) (list []string) {
	for _, f := range faults {
		list = append(list, f.ID)
	}
	return list
}

// twoTowns has a generator at 10 $/MWh that feeds 150 MW through two lossless lines of 100 MW, and one of 200 MW at
// 50 $/MWh beside the load. After the loss of a line, that one must give 50 MW.
func twoTowns() (*network.Network, opf.SecureOptions) {
	generator := func(bus int, price float64) network.Generator {
		return network.Generator{
			Bus: bus, InService: true, Pmax: 200, Qmin: -100, Qmax: 100, Vg: 1,
			CostP: network.Cost{Model: network.Polynomial, Coefficients: []float64{price, 0}},
		}
	}
	line := network.Branch{From: 1, To: 2, InService: true, X: 0.1, RateA: 100}
	return &network.Network{
		BaseMVA: 100, Branches: []network.Branch{line, line}, Generators: []network.Generator{generator(1, 10), generator(2, 50)},
		Buses: []network.Bus{{ID: 1, Type: network.Reference, Vm: 1, Vmin: 0.9, Vmax: 1.1}, {ID: 2, Type: network.PV, Pd: 150, Vm: 1, Vmin: 0.9, Vmax: 1.1}},
	}, opf.SecureOptions{Options: opf.Options{FlowLimit: opf.RealPower}}
}

var lineOut = []network.Outage{{ID: "line", Branches: []int{1}}}

func TestSecureCostsWhatCanBeWorkedOutByHand(t *testing.T) {
	for name, c := range map[string]struct {
		edit          func(*opf.SecureOptions)
		cost, penalty float64
	}{
		"preventive":      {func(*opf.SecureOptions) {}, 1500 + 40*50, 0},
		"held voltages":   {func(o *opf.SecureOptions) { o.HoldVoltages = true }, 1500 + 40*50, 0},
		"corrective":      {func(o *opf.SecureOptions) { o.Redispatch = 0.1 }, 1500 + 40*30, 0},
		"emergency":       {func(o *opf.SecureOptions) { o.Redispatch, o.Emergency = 0.1, 1.2 }, 1500 + 40*10, 0},
		"free":            {func(o *opf.SecureOptions) { o.Redispatch = math.Inf(1) }, 1500, 0},
		"cheap overloads": {func(o *opf.SecureOptions) { o.Redispatch, o.Overload = 0.1, 7 }, 1500 + 7*30, 7 * 30},
		"cheap shedding":  {func(o *opf.SecureOptions) { o.Shed = 25 }, 1500 + 25*50, 25 * 50},
		"dear shedding":   {func(o *opf.SecureOptions) { o.Shed = 1000 }, 1500 + 40*50, 0},
	} {
		t.Run(name, func(t *testing.T) {
			net, opts := twoTowns()
			c.edit(&opts)
			r := secured(t, net, lineOut, opts)
			assert.InDeltaSlice(t, []float64{c.cost, c.cost, c.penalty, c.cost - 1500},
				[]float64{r.AC.Objective, *r.LowerBound, r.AC.OutagePenalty, *r.Security.Premium}, 0.02)
		})
	}
}

func TestSecureTellsWhichOutageBindsAndOnWhat(t *testing.T) {
	net, opts := twoTowns()
	opts.Redispatch = 0.1
	r := secured(t, net, append([]network.Outage{{ID: "nothing"}}, lineOut...), opts)
	require.Len(t, r.AC.Outages, 1)
	assert.Equal(t, "nothing", r.AC.OtherOutages[0].ID)
	o := r.AC.Outages[0]
	assert.Equal(t, []any{"line", true, network.BranchElement, 2}, []any{o.ID, o.Binds, o.Limits[0].Element, o.Limits[0].ID})
	up := slices.IndexFunc(o.Binding, func(b opf.Binding) bool { return b.Kind == opf.RedispatchUp && b.ID == 2 })
	require.GreaterOrEqual(t, up, 0, o.Binding)
	assert.InDelta(t, 40, o.Binding[up].Price, 1e-2)
	assert.InDelta(t, 20, o.Generators[1].Pg-r.AC.Generators[1].Pg, 1e-3)

	opts.AllStates = true
	assert.Len(t, secured(t, net, append([]network.Outage{{ID: "nothing"}}, lineOut...), opts).AC.Outages, 2)
}

func TestAPreventiveDispatchPricesEachOutageApart(t *testing.T) {
	// The town's generator saves 25 $/MWh of shedding after the loss of either line, and the two together outweigh its cost.
	net, opts := twoTowns()
	net.Branches[0].RateA, opts.Shed = 90, 25
	r := secured(t, net, []network.Outage{lineOut[0], {ID: "other", Branches: []int{2}}}, opts)
	assert.InDelta(t, 1500+40*50+25*10, r.AC.Objective, 0.02)
	var prices []float64
	for _, o := range r.AC.Outages {
		for _, b := range o.Binding {
			if b.Kind == opf.RedispatchUp {
				prices = append(prices, b.Price)
			}
		}
	}
	require.Len(t, prices, 2)
	assert.InDeltaSlice(t, []float64{15, 25}, prices, 0.01)
}

func TestSecurePricesAreTheCostOfMoreLoad(t *testing.T) {
	const step = 0.1 // MW
	for _, shed := range []float64{0, 300} {
		opts := opf.SecureOptions{Options: opf.Options{Shed: shed}, Redispatch: 0.1}
		withMore := func(bus int, mw float64) *opf.SecureResult {
			net := mesh(t)
			net.Buses[bus].Pd += mw
			return secured(t, net, singleOutages(t, net), opts)
		}
		r := withMore(0, 0)
		for _, bus := range []int{3, 4} {
			assert.InEpsilon(t, (withMore(bus, step).AC.Objective-withMore(bus, -step).AC.Objective)/(2*step), *r.AC.Buses[bus].PriceP, 0.01, shed)
			if shed == 0 { // or else outages that pay a penalty are outside the relaxation
				assert.InEpsilon(t, *r.AC.Buses[bus].PriceP, *r.Relaxed.Buses[bus].PriceP, 0.01)
			}
		}
	}
}

func TestConstraintsHoldAfterEveryOutage(t *testing.T) {
	net, opts := twoTowns()
	net.Constraints = []network.Constraint{{Name: "second", Terms: []network.Term{{Quantity: network.Pf, ID: 2, Coefficient: 1}}, Min: math.Inf(-1), Max: 80}}
	r := secured(t, net, lineOut, opts)
	assert.InDelta(t, 1500+40*70, r.AC.Objective, 0.02)
	assert.InDelta(t, 80, r.AC.Outages[0].Constraints[0].Value, 1e-3)
}

func TestLoadThatIsCutOffIsShedOrUnsecurable(t *testing.T) {
	net, opts := twoTowns()
	net.Buses = append(net.Buses, network.Bus{ID: 3, Pd: 5, Vm: 1, Vmin: 0.9, Vmax: 1.1})
	net.Branches = append(net.Branches, network.Branch{From: 1, To: 3, InService: true, X: 0.1})
	spur := []network.Outage{{ID: "spur", Branches: []int{3}}}
	r := secured(t, net, spur, opts)
	require.Equal(t, []string{"spur"}, ids(r.Unsecurable))
	assert.Contains(t, r.Unsecurable[0].Reason, "bus 3")
	assert.InDelta(t, 1550, r.AC.Objective, 0.01)

	opts.Shed = 1000
	r = secured(t, net, spur, opts)
	assert.Empty(t, r.Unsecurable)
	assert.Zero(t, r.Security.InProblem, "no dispatch changes its penalty")
	assert.InDeltaSlice(t, []float64{6550, 6550}, []float64{r.AC.Objective, *r.LowerBound}, 0.02)

	net.Branches[2].InService = false // it is shed in every state
	r = secured(t, net, []network.Outage{{ID: "nothing"}, lineOut[0]}, opts)
	assert.InDeltaSlice(t, []float64{3500 + 15000, 3500 + 15000}, []float64{r.AC.Objective, *r.LowerBound}, 0.05)
}

func TestOutagesThatCannotBeSurvivedTogetherAreNamed(t *testing.T) {
	// Generator 2 must give at least 50 MW if a line is lost, and nothing if its own branch is.
	net, opts := twoTowns()
	net.Buses = append(net.Buses, network.Bus{ID: 3, Type: network.PV, Vm: 1, Vmin: 0.9, Vmax: 1.1})
	net.Branches = append(net.Branches, network.Branch{From: 2, To: 3, InService: true, X: 0.1})
	net.Generators[1].Bus, opts.Redispatch = 3, 0.1
	outages := []network.Outage{{ID: "all", Generators: []int{1, 2}}, lineOut[0], {ID: "nothing"}, {ID: "outlet", Branches: []int{3}}}
	r := secure(t.Context(), t, net, outages, opts)
	assert.Equal(t, backend.Infeasible, r.Status)
	assert.ElementsMatch(t, []string{"line", "outlet"}, ids(r.Conflicting))
	assert.Equal(t, []string{"all"}, ids(r.Unsecurable))
	assert.Nil(t, r.AC)

	opts.Redispatch = 0.13
	assert.InDelta(t, 1500+40*24, secured(t, net, outages, opts).AC.Objective, 0.02)
}

func TestAnOutageThatIsNotSettledLeavesNoSecureDispatch(t *testing.T) {
	// Without the dispatchable load, the generator's least output exceeds the load. A relaxation wastes the rest in the line.
	net, _ := twoTowns()
	net.Branches = []network.Branch{{From: 1, To: 2, InService: true, R: 0.05, X: 0.05}}
	net.Generators[0].Pmin, net.Generators[0].Qmax, net.Buses[1].Pd = 70, 300, 50
	net.Generators[1] = network.Generator{Bus: 2, InService: true, Pmin: -100}
	r := secure(t.Context(), t, net, []network.Outage{{ID: "pump", Generators: []int{2}}, {ID: "nothing"}}, opf.SecureOptions{})
	assert.Nil(t, r.AC)
	assert.Empty(t, r.Unsecurable)
	assert.Equal(t, []string{"pump"}, ids(r.Unresolved))
	assert.Contains(t, *r.NoACReason, "pump")
	require.NotNil(t, r.Partial)
	assert.Equal(t, 1, r.Partial.Verified)
}

func TestNoOutagesIsSolve(t *testing.T) {
	want, got := operable(t, mesh(t), opf.Options{}), secured(t, mesh(t), nil, opf.SecureOptions{})
	assert.Equal(t, want.LowerBound, got.LowerBound)
	assert.Equal(t, *want.AC, got.AC.ACPoint)
}

func TestUnlimitedRedispatchIsSolve(t *testing.T) {
	net := mesh(t)
	want, got := operable(t, net, opf.Options{}), secured(t, net, singleOutages(t, net), opf.SecureOptions{Redispatch: math.Inf(1)})
	assert.InEpsilon(t, want.AC.Objective, got.AC.Objective, 1e-6)
	assert.InEpsilon(t, *want.LowerBound, *got.LowerBound, 1e-6)
	for _, o := range singleOutages(t, net) {
		after := net.Clone()
		o.Apply(after)
		assert.Equal(t, solve(t, after, opf.Options{}).Status == backend.Infeasible, slices.Contains(ids(got.Unsecurable), o.ID), o.ID)
	}
}

func TestCostNeverFallsAsOutagesAreAdded(t *testing.T) {
	net := mesh(t)
	outages := singleOutages(t, net)
	slices.Reverse(outages)
	for _, shed := range []float64{0, 200} {
		var costs []float64
		for count := 0; count <= len(outages); count += 3 {
			costs = append(costs, secured(t, net, outages[:count], opf.SecureOptions{Options: opf.Options{Shed: shed}, Redispatch: 0.1}).AC.Objective)
			assert.GreaterOrEqual(t, costs[len(costs)-1], slices.Max(costs)*(1-1e-5), count)
		}
		assert.Greater(t, costs[len(costs)-1], 1.1*costs[0])
	}
}

func TestSecureDoesNotDependOnThreads(t *testing.T) {
	net := mesh(t)
	at := func(threads int) *opf.SecurePoint {
		return secured(t, net, singleOutages(t, net), opf.SecureOptions{Options: opf.Options{Shed: 1000, Threads: threads}, Redispatch: 0.05, AllStates: true}).AC
	}
	assert.Equal(t, at(1), at(2))
}

func TestAnInterruptKeepsTheBound(t *testing.T) {
	net := mesh(t)
	plain := operable(t, net, opf.Options{})
	for _, stopAt := range []int{1, 2} {
		ctx, cancel := context.WithCancel(t.Context())
		opts := opf.SecureOptions{Redispatch: 0.1, Options: opf.Options{Progress: func(p opf.Progress) {
			if p.Round != nil && p.Round.Number == stopAt {
				cancel()
			}
		}}}
		r := secure(ctx, t, net, singleOutages(t, net), opts)
		cancel()
		assert.Equal(t, backend.Limit, r.Status)
		assert.Nil(t, r.AC, "not every outage was verified")
		assert.Equal(t, plain.LowerBound, r.LowerBound)
	}
}

func TestSecureRefusesBadOptions(t *testing.T) {
	net, _ := twoTowns()
	for _, opts := range []opf.SecureOptions{{Redispatch: -1}, {Redispatch: math.NaN()}, {Emergency: -1}, {Emergency: math.Inf(1)}} {
		_, err := opf.Secure(t.Context(), net, nil, opts)
		assert.Error(t, err, opts)
	}
	_, err := opf.Secure(t.Context(), net, []network.Outage{{ID: "far", Branches: []int{3}}}, opf.SecureOptions{})
	assert.ErrorContains(t, err, `"far"`)
	_, err = opf.Secure(t.Context(), nil, nil, opf.SecureOptions{})
	assert.Error(t, err)
}

func TestSecureResultsAreReadBack(t *testing.T) {
	net, opts := twoTowns()
	r := secured(t, net, lineOut, opts)
	text, err := json.Marshal(r)
	require.NoError(t, err)
	back, err := opf.ReadSecureResult(bytes.NewReader(text))
	require.NoError(t, err)
	assert.Equal(t, r, back)
	_, err = opf.ReadSecureResult(strings.NewReader(`{"schema": 1, "status": "optimal"}`))
	assert.ErrorContains(t, err, "security")
}

// The planted point survives the outage of a branch that is out of service already, at any terms, so nothing may be proved
// against it. Of real outages, one that is called unsecurable must have no AC point.
func TestSecureIsSoundOnRandomNetworks(t *testing.T) {
	testnet.Check(t, 25, func(t *rapid.T) {
		c := testnet.Meshes(7, testnet.AllFeatures).Draw(t, "case")
		opts := opf.SecureOptions{
			Redispatch: rapid.SampledFrom([]float64{0, 0.2}).Draw(t, "redispatch"), HoldVoltages: rapid.Bool().Draw(t, "hold"),
			Options: opf.Options{Shed: rapid.SampledFrom([]float64{0, 500}).Draw(t, "shed"), Threads: 1}, AllStates: true,
		}
		plain, r := solve(t, c.Network, opts.Options), secure(context.Background(), t, c.Network, []network.Outage{{ID: "nothing"}}, opts)
		require.NotEqual(t, backend.Infeasible, r.Status)
		require.Empty(t, r.Unsecurable)
		if plain.AC != nil && r.LowerBound != nil && plain.AC.Shortage == nil {
			assert.LessOrEqual(t, *r.LowerBound, plain.AC.Objective+1e-5*max(math.Abs(plain.AC.Objective), 1))
		}
		outages := singleOutages(t, c.Network)
		r = secure(context.Background(), t, c.Network, outages, opts)
		for _, f := range r.Unsecurable {
			after := c.Network.Clone()
			network.Outage{Branches: f.BranchOut, Generators: f.GeneratorOut}.Apply(after)
			assert.Nil(t, solve(t, after, opts.Options).AC, f.ID)
		}
	})
}

func ExampleSecure() {
	net, opts := twoTowns()
	opts.Redispatch = 0.1
	r, err := opf.Secure(context.Background(), net, []network.Outage{{ID: "first line", Branches: []int{1}}}, opts)
	if err != nil {
		panic(err)
	}
	fmt.Printf("%.0f $/h, of which %.0f to survive the loss of the %s\n", r.AC.Objective, *r.Security.Premium, r.AC.Outages[0].ID)
	// Output: 2700 $/h, of which 1200 to survive the loss of the first line
}
