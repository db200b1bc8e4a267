package opf_test

import (
	"cmp"
	"encoding/json"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

func perMWh(price float64) network.Cost {
	return network.Cost{Model: network.Polynomial, Coefficients: []float64{price, 0}}
}

// radial is a generator at 20 $/MWh behind a lossless line of 80 MVA, and a load of 100 MW and 0 MVAr with a condenser.
func radial() *network.Network {
	return &network.Network{
		BaseMVA: 100,
		Buses:   []network.Bus{{ID: 1, Type: network.Reference, Vmin: 1.05, Vmax: 1.05}, {ID: 2, Pd: 100, Vmin: 1.05, Vmax: 1.05}},
		Generators: []network.Generator{
			{Bus: 1, InService: true, Pmax: 200, Qmin: -100, Qmax: 100, CostP: perMWh(20)}, {Bus: 2, InService: true, Qmin: -50, Qmax: 50},
		},
		Branches: []network.Branch{{From: 1, To: 2, InService: true, X: 1e-3, RateA: 80}},
	}
}

func TestSoftLimitsHaveTheirClosedForms(t *testing.T) {
	assert.Equal(t, backend.Infeasible, solve(t, radial(), opf.Options{}).Status)
	for name, c := range map[string]struct {
		opts                        opf.Options
		cost, shed, overload, price float64
	}{
		"shed":                {opf.Options{Shed: 500}, 80*20 + 20*500, 20, 0, 500},
		"overload":            {opf.Options{Overload: 30}, 100*20 + 20*30, 0, 20, 50},
		"the cheaper of both": {opf.Options{Shed: 40, Overload: 30}, 80*20 + 20*40, 20, 0, 40},
		"all of the load":     {opf.Options{Shed: 15}, 100 * 15, 100, 0, 15},
		"real power":          {opf.Options{Overload: 30, FlowLimit: opf.RealPower}, 100*20 + 20*30, 0, 20, 50},
		"current":             {opf.Options{Shed: 500, FlowLimit: opf.Current}, 84*20 + 16*500, 16, 0, 500},
		"losses":              {opf.Options{Shed: 2, Objective: opf.MinLoss}, 20 * 2, 20, 0, 2},
	} {
		t.Run(name, func(t *testing.T) {
			r := operable(t, radial(), c.opts)
			assert.InEpsilon(t, c.cost, r.AC.Objective, 1e-5)
			assert.InEpsilon(t, c.cost, *r.LowerBound, 1e-5)
			assert.InDelta(t, c.shed, r.AC.Buses[1].Shed, 1e-3)
			assert.InDelta(t, c.overload, r.AC.Branches[0].Overload, 1e-3)
			assert.InEpsilon(t, c.price, *r.AC.Buses[1].PriceP, 1e-4)
			assert.Equal(t, c.shed > 0, r.AC.Shortage != nil)
		})
	}
	assert.Equal(t, "forced by the rating of branch 1 (1 to 2)", operable(t, radial(), opf.Options{Shed: 500}).AC.Shortage.Cause)
	assert.Contains(t, operable(t, radial(), opf.Options{Shed: 15}).AC.Shortage.Cause, "cost more than shedding")

	net := radial()
	net.Branches[0].CurrentA = 90
	_, err := opf.Solve(t.Context(), net, opf.Options{Overload: 30})
	assert.ErrorContains(t, err, "not conic")
}

func TestAnIslandWithoutASourceIsSwitchedOff(t *testing.T) {
	want := operable(t, mesh(t), opf.Options{}).AC.Objective
	island := func(change func(*network.Network, *network.Bus)) *network.Network {
		net := mesh(t)
		net.Buses = append(net.Buses, network.Bus{ID: 90, Vmin: 0.9, Vmax: 1.1}, network.Bus{ID: 91, Vmin: 0.9, Vmax: 1.1})
		net.Branches = append([]network.Branch{{From: 90, To: 91, InService: true, R: 0.01, X: 0.1}}, net.Branches...)
		change(net, &net.Buses[len(net.Buses)-1])
		return net
	}
	for name, c := range map[string]struct {
		net        *network.Network
		shed, more float64
	}{
		"a capacitor":     {island(func(_ *network.Network, b *network.Bus) { b.Bs = 10 }), 0, 0},
		"charging":        {island(func(n *network.Network, _ *network.Bus) { n.Branches[0].B = 0.1 }), 0, 0},
		"a load":          {island(func(_ *network.Network, b *network.Bus) { b.Pd, b.Qd = 7, 2 }), 1000, 7000},
		"a negative load": {island(func(_ *network.Network, b *network.Bus) { b.Pd, b.Qd = -7, 2 }), 1000, 0},
		"a unit that must run": {island(func(n *network.Network, _ *network.Bus) {
			n.Generators = append(n.Generators, network.Generator{Bus: 90, InService: true, Pmin: 5, Pmax: 9, CostP: perMWh(1)})
		}), 1000, 0},
	} {
		t.Run(name, func(t *testing.T) {
			r := operable(t, c.net, opf.Options{Shed: c.shed})
			assert.InEpsilon(t, want+c.more, r.AC.Objective, 1e-6)
			assert.Less(t, *r.Gap, 1e-3)
			assert.Zero(t, r.AC.Buses[len(r.AC.Buses)-1].Vm)
			assert.Equal(t, opf.Branch{Row: 1, From: 90, To: 91}, r.AC.Branches[0])
			if c.shed > 0 {
				assert.Equal(t, backend.Infeasible, solve(t, c.net, opf.Options{}).Status)
			}
		})
	}
	all := radial()
	all.Generators[0].InService = false
	r := operable(t, all, opf.Options{Shed: 10})
	assert.InDelta(t, 1000, *r.LowerBound, 1e-6)
	assert.Equal(t, "bus 2 is cut off from every source", r.AC.Shortage.Cause)
}

func TestATieIsTheLimitOfASmallImpedance(t *testing.T) {
	for _, opts := range []opf.Options{{}, {Shed: 22}, {Overload: 2}} {
		tied, stiff := mesh(t), mesh(t)
		tied.Branches[1].R, tied.Branches[1].X, stiff.Branches[1].R, stiff.Branches[1].X = 0, 0, 0, 1e-6
		want, got := operable(t, stiff, opts).AC, operable(t, tied, opts).AC
		assert.InEpsilon(t, want.Objective, got.Objective, 1e-4)
		assert.InDelta(t, want.Branches[1].Pf, got.Branches[1].Pf, 0.2)
		assert.Len(t, got.Buses, len(want.Buses))
	}
}

// Each price is the slope of its own objective: the relaxation's, with the default cuts in it, or the AC point's.
func TestDefaultPricesMatchFiniteDifferences(t *testing.T) {
	base := func() *network.Network {
		net := mesh(t)
		net.Constraints = []network.Constraint{{Name: "interface", Min: math.Inf(-1), Max: 70, Terms: []network.Term{
			{Quantity: network.Pf, ID: 1, Coefficient: 1}, {Quantity: network.Vm2, ID: 3, Coefficient: 10},
		}}}
		net.Generators[3].Qmin, net.Generators[3].Qmax = 5, 5
		return net
	}
	for _, opts := range []opf.Options{{Duals: true, Tolerance: 1e-8}, {Duals: true, Tolerance: 1e-8, Shed: 30}} {
		r := operable(t, base(), opts)
		slopes := func(step float64, move func(*network.Network, float64)) (relaxed, ac float64) {
			var sides [2]*opf.Result
			for k := range sides {
				net := base()
				move(net, step*float64(2*k-1))
				sides[k] = operable(t, net, opts)
			}
			return (*sides[1].Objective - *sides[0].Objective) / (2 * step), (sides[1].AC.Objective - sides[0].AC.Objective) / (2 * step)
		}
		check := func(name string, step float64, move func(*network.Network, float64), price func(*opf.Point) float64) {
			relaxed, ac := slopes(step, move)
			assert.InDelta(t, relaxed, price(r.Relaxed), 0.01*math.Abs(relaxed)+1e-4/step, "%s in the relaxation", name)
			assert.InDelta(t, ac, price(&r.AC.Point), 0.01*math.Abs(ac)+1e-4/step, name)
		}
		dual := func(id int, kinds ...opf.LimitKind) func(*opf.Point) float64 {
			return func(p *opf.Point) (sum float64) {
				for _, d := range p.Duals {
					if d.ID == id && slices.Contains(kinds, d.Kind) {
						sum += d.Price
					}
				}
				return sum
			}
		}
		for i, b := range base().Buses {
			if b.Pd > 0 {
				check("load", 0.02, func(n *network.Network, h float64) { n.Buses[i].Pd += h }, func(p *opf.Point) float64 { return *p.Buses[i].PriceP })
				check("reactive load", 0.02, func(n *network.Network, h float64) { n.Buses[i].Qd += h }, func(p *opf.Point) float64 { return *p.Buses[i].PriceQ })
			}
			check("Vmax", 2e-5, func(n *network.Network, h float64) { n.Buses[i].Vmax -= h }, dual(b.ID, opf.Vmax))
		}
		check("rating", 0.02, func(n *network.Network, h float64) { n.Branches[1].RateA -= h }, dual(2, opf.RatingFrom, opf.RatingTo))
		check("constraint", 0.02, func(n *network.Network, h float64) { n.Constraints[0].Max -= h }, func(p *opf.Point) float64 { return *p.Constraints[0].Price })
		check("fixed output", 0.02, func(n *network.Network, h float64) { n.Generators[3].Qmin, n.Generators[3].Qmax = 5+h, 5+h },
			func(p *opf.Point) float64 { return dual(4, opf.Qmin)(p) - dual(4, opf.Qmax)(p) })
		assert.InDelta(t, 70, r.AC.Constraints[0].Value, 1e-4)
	}
}

func TestVoltageCostOfTheLossMatrixGivesTheLosses(t *testing.T) {
	q, err := formulate.NewQCQP(mesh(t))
	require.NoError(t, err)
	want := operable(t, mesh(t), opf.Options{Objective: opf.MinLoss})
	got := operable(t, mesh(t), opf.Options{Objective: opf.MinVoltageCost, VoltageCost: q.CostMatrix(func(int) float64 { return 100 })})
	assert.InEpsilon(t, want.AC.Objective, got.AC.Objective, 1e-5)
	assert.InEpsilon(t, *want.LowerBound, *got.LowerBound, 1e-5)
}

func TestFreePowerThatIsLeftOverIsExplained(t *testing.T) {
	net := feeder(t)
	net.Generators = append(net.Generators[:1], network.Generator{Bus: 2, InService: true, Pmax: 20, Qmin: -20, Qmax: 20, Smax: 20, CostP: perMWh(0)})
	net.Generators[0].Pmin = 0
	r := operable(t, net, opf.Options{})
	assert.Zero(t, *r.LowerBound)
	assert.InDelta(t, 0, *r.AC.Buses[5].PriceP, 1e-3)
	assert.Contains(t, r.AC.Curtailment.Cause, "more than the load can take")
}

func TestStorageIsRefusedAndUnknownFieldsAreNamed(t *testing.T) {
	net := radial()
	net.Unknown = []string{"mpc.wind"}
	assert.Equal(t, net.Unknown, operable(t, net, opf.Options{Shed: 99}).HoldsWithout)
	net.Storage = []network.Storage{{Bus: 2, InService: true, Energy: 1, ChargeEfficiency: 1, DischargeEfficiency: 1}}
	_, err := opf.Solve(t.Context(), net, opf.Options{})
	assert.ErrorContains(t, err, "storage 1 at bus 2")
}

func TestLiftedHasEveryClique(t *testing.T) {
	for _, relaxation := range append(allRelaxations, opf.Bounded) {
		model, err := formulate.Build(feeder(t), formulate.Options{Relaxation: relaxation})
		require.NoError(t, err)
		r := operable(t, feeder(t), opf.Options{Relaxation: relaxation, Lifted: true})
		require.Len(t, r.Lifted.Cliques, model.Size.Cliques)
		for _, c := range r.Lifted.Cliques {
			assert.True(t, slices.IsSortedFunc(c.Eigenvalues, func(a, b float64) int { return cmp.Compare(b, a) }))
			assert.InDelta(t, float64(len(c.Buses)), c.Eigenvalues[0], 0.12*float64(len(c.Buses)))
			assert.InDelta(t, 0, c.Eigenvalues[1], 1e-5)
		}
		point, again := model.Point(model.Problem.Guess), &formulate.Point{}
		text, err := json.Marshal(point)
		require.NoError(t, err)
		require.NoError(t, json.Unmarshal(text, again))
		assert.Equal(t, point, again)
	}
}

func TestADearPenaltyThatIsNotPaidHidesNoGap(t *testing.T) {
	for _, net := range []*network.Network{mesh(t), feeder(t)} {
		opts := opf.Options{Objective: opf.MinLoss, Relaxation: opf.BranchFlow}
		want := operable(t, net, opts)
		for _, opts.Shed = range []float64{1e4, 1e6, 1e9, 1e12} {
			r := solve(t, net, opts)
			if opts.Shed <= 1e6 {
				require.Equal(t, backend.Optimal, r.Status, opts.Shed)
			}
			if r.Status == backend.Optimal {
				assert.InEpsilon(t, *want.LowerBound, *r.LowerBound, 2e-4, opts.Shed)
			}
			if r.Gap != nil {
				assert.InDelta(t, 1-*r.LowerBound/r.AC.Objective, *r.Gap, 1e-6*max(1, *r.Gap), opts.Shed)
				assert.False(t, r.Exact && *r.Gap > 1e-4, "exact at a price of %g, with a gap of %g", opts.Shed, *r.Gap)
			}
		}
	}
}

func TestAHugeLimitIsNoLimit(t *testing.T) {
	net := mesh(t)
	for k := range net.Branches {
		net.Branches[k].RateA = 0
	}
	want := operable(t, net, opf.Options{})
	for k := range net.Branches {
		net.Branches[k].RateA = 1e20
	}
	net.Constraints = []network.Constraint{
		{Terms: []network.Term{{Quantity: network.Pf, ID: 1, Coefficient: 1}}, Min: -1e20, Max: 1e20},
		{Terms: []network.Term{{Quantity: network.Vm2, ID: net.Buses[0].ID, Coefficient: 1}}, Min: -1e20, Max: 1e20},
	}
	for _, opts := range []opf.Options{{}, {Overload: 9}, {FlowLimit: opf.RealPower}, {FlowLimit: opf.RealPower, Overload: 9}, {FlowLimit: opf.Current}} {
		r := operable(t, net, opts)
		assert.InEpsilon(t, *want.LowerBound, *r.LowerBound, 1e-5)
		assert.InEpsilon(t, want.AC.Objective, r.AC.Objective, 1e-5)
	}
}

func TestALimitOnATiePartsThePricesOfItsBuses(t *testing.T) {
	network3 := func(x float64, change func(*network.Network)) *network.Network {
		net := radial()
		net.Buses = append(net.Buses, network.Bus{ID: 3, Pd: 40, Qd: 15, Vmin: 0.9, Vmax: 1.1})
		net.Generators = append(net.Generators, network.Generator{Bus: 3, InService: true, Pmax: 50, CostP: perMWh(70)})
		net.Branches = append(net.Branches, network.Branch{From: 2, To: 3, InService: true, X: x, RateA: 30})
		net.Branches[0].RateA = 0
		change(net)
		return net
	}
	constrain := func(coefficient, least, most float64) func(*network.Network) {
		return func(n *network.Network) {
			n.Constraints = []network.Constraint{{Terms: []network.Term{{Quantity: network.Pt, ID: 2, Coefficient: coefficient}}, Min: least, Max: most}}
		}
	}
	for name, c := range map[string]struct {
		opts   opf.Options
		change func(*network.Network)
	}{
		"a rating":      {opf.Options{}, func(*network.Network) {}},
		"at the to end": {opf.Options{}, func(n *network.Network) { n.Branches[1].B = 0.05 }},
		"reversed":      {opf.Options{}, func(n *network.Network) { n.Branches[1].From, n.Branches[1].To = 3, 2 }},
		"real power":    {opf.Options{FlowLimit: opf.RealPower}, func(*network.Network) {}},
		"overloaded":    {opf.Options{Overload: 9}, func(*network.Network) {}},
		"shed":          {opf.Options{Shed: 50}, func(*network.Network) {}},
		"a least flow":  {opf.Options{}, constrain(2, -20, math.Inf(1))},
		"a most flow":   {opf.Options{}, constrain(-1, math.Inf(-1), 10)},
	} {
		t.Run(name, func(t *testing.T) {
			want, got := operable(t, network3(1e-5, c.change), c.opts).AC, operable(t, network3(0, c.change), c.opts)
			require.Greater(t, *want.Buses[2].PriceP, *want.Buses[1].PriceP+5)
			for i, bus := range want.Buses {
				for _, point := range []*opf.Point{&got.AC.Point, got.Relaxed} {
					assert.InDelta(t, *bus.PriceP, *point.Buses[i].PriceP, 0.02, "bus %d", bus.ID)
					assert.InDelta(t, *bus.PriceQ, *point.Buses[i].PriceQ, 0.02, "bus %d", bus.ID)
				}
			}
		})
	}
	var allShed []int
	for _, b := range operable(t, network3(0, func(*network.Network) {}), opf.Options{Shed: 1}).AC.Binding {
		if b.Element == network.BusElement && string(b.Kind) == "shed_max" {
			allShed = append(allShed, b.ID)
		}
	}
	assert.ElementsMatch(t, []int{2, 3}, allShed)
}
