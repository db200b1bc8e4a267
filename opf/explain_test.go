package opf_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

// study is one point of one network, whose multipliers are to be compared with finite differences.
type study struct {
	net  *network.Network
	opts opf.Options
	ac   bool
}

func studies(t *testing.T) map[string]study {
	squeezed := mesh(t) // so that every kind of limit binds somewhere
	squeezed.Branches[0].AngleMin, squeezed.Branches[2].AngleMax = -0.5, 8
	sagging := feeder(t)
	sagging.Buses[17].Vmin, sagging.Generators[1].Smax = 1.008, 0.62
	all := map[string]study{}
	for name, net := range map[string]*network.Network{"mesh": mesh(t), "squeezed": squeezed, "feeder": feeder(t), "sagging": sagging} {
		// The cuts of a relaxation that is not plain move with the limits, which their own multipliers tell.
		all[name+"/bfm"] = study{net, opf.Options{Relaxation: opf.BranchFlow, Plain: true, NoAC: true}, false}
		all[name+"/chordal"] = study{net, opf.Options{Relaxation: opf.Chordal, Plain: true, NoAC: true}, false}
		all[name+"/ac"] = study{net, opf.Options{}, true}
	}
	all["mesh/loss"] = study{mesh(t), opf.Options{Objective: opf.MinLoss, Relaxation: opf.BranchFlow}, true}
	return all
}

func (s study) solve(t *testing.T, net *network.Network) (*opf.Point, float64) {
	s.opts.Tolerance = 1e-7
	if s.ac {
		r := operable(t, net, s.opts)
		return &r.AC.Point, r.AC.Objective
	}
	r := optimal(t, net, s.opts)
	return r.Relaxed, *r.Objective
}

// slope returns the central difference of the objective in the number that pick points to.
func (s study) slope(t *testing.T, step float64, pick func(*network.Network) *float64) float64 {
	var objectives [2]float64
	for side := range objectives {
		net := s.net.Clone()
		*pick(net) += float64(2*side-1) * step
		_, objectives[side] = s.solve(t, net)
	}
	return (objectives[1] - objectives[0]) / (2 * step)
}

func TestPricesAreTheSlopesOfTheObjective(t *testing.T) {
	for name, s := range studies(t) {
		t.Run(name, func(t *testing.T) {
			point, _ := s.solve(t, s.net)
			scale, step := 0.0, 2e-4*s.net.BaseMVA
			for _, b := range point.Buses {
				scale = max(scale, math.Abs(*b.PriceP))
			}
			for i := 0; i < len(point.Buses); i += 3 {
				b := point.Buses[i]
				assert.InDelta(t, s.slope(t, step, func(n *network.Network) *float64 { return &n.Buses[i].Pd }), *b.PriceP, 1e-3*scale, "P at bus %d", b.ID)
				assert.InDelta(t, s.slope(t, step, func(n *network.Network) *float64 { return &n.Buses[i].Qd }), *b.PriceQ, 1e-3*scale, "Q at bus %d", b.ID)
			}
		})
	}
}

// setting returns the number that sets a limit, and the sign of a change that eases it.
func setting(net *network.Network, l opf.Limit) (value *float64, easing float64) {
	switch i := l.ID - 1; l.Kind {
	case opf.Vmin:
		return &net.Buses[i].Vmin, -1
	case opf.Vmax:
		return &net.Buses[i].Vmax, 1
	case opf.Pmin:
		return &net.Generators[i].Pmin, -1
	case opf.Pmax:
		return &net.Generators[i].Pmax, 1
	case opf.Qmin:
		return &net.Generators[i].Qmin, -1
	case opf.Qmax:
		return &net.Generators[i].Qmax, 1
	case opf.Smax:
		return &net.Generators[i].Smax, 1
	case opf.AngleMin:
		return &net.Branches[i].AngleMin, -1
	case opf.AngleMax:
		return &net.Branches[i].AngleMax, 1
	default:
		return &net.Branches[i].RateA, 1
	}
}

func TestBindingLimitsCostWhatEasingThemSaves(t *testing.T) {
	met := map[opf.LimitKind]bool{}
	for name, s := range studies(t) {
		t.Run(name, func(t *testing.T) {
			point, objective := s.solve(t, s.net)
			require.NotEmpty(t, point.Binding)
			for _, b := range point.Binding {
				value, easing := setting(s.net, b.Limit)
				price := 0.0 // the two ends of a branch share a rating
				for _, other := range point.Binding {
					if same, _ := setting(s.net, other.Limit); same == value {
						price += other.Price
					}
				}
				step := map[string]float64{"p.u.": 2e-5, "degree": 2e-3}[b.Kind.Unit()]
				if step == 0 {
					step = 2e-4 * s.net.BaseMVA
				}
				if b.Kind == opf.Vmin || b.Kind == opf.Vmax {
					if bus := s.net.Buses[b.ID-1]; bus.Vmin == bus.Vmax {
						continue // it cannot be tightened
					}
				}
				slope := s.slope(t, step, func(n *network.Network) *float64 { v, _ := setting(n, b.Limit); return v })
				assert.InDelta(t, -easing*slope, price, 0.01*price+1e-8*objective/step, b.String())
				met[b.Kind] = true
			}
		})
	}
	for _, kind := range []opf.LimitKind{opf.Vmin, opf.Vmax, opf.Pmin, opf.Pmax, opf.Qmax, opf.Smax, opf.RatingFrom, opf.AngleMax} {
		assert.True(t, met[kind], kind)
	}
}

func TestTheCertificateBlamesTheBottleneck(t *testing.T) {
	net := feeder(t)
	net.Branches[17].RateA = 0.5 // it feeds the 0.8 MW of buses 19 and 20
	for _, relaxation := range allRelaxations {
		r := solve(t, net, opf.Options{Relaxation: relaxation})
		require.Equal(t, backend.Infeasible, r.Status)
		assert.Nil(t, r.Objective)
		assert.Nil(t, r.LowerBound)
		assert.Nil(t, r.Relaxed)
		limit := r.Blame[slices.IndexFunc(r.Blame, func(b opf.Blame) bool { return b.Kind != opf.BalanceP && b.Kind != opf.BalanceQ })]
		assert.Equal(t, network.BranchElement, limit.Element, relaxation)
		assert.Equal(t, 18, limit.ID, relaxation)
		balance := r.Blame[slices.IndexFunc(r.Blame, func(b opf.Blame) bool { return b.Kind == opf.BalanceP })]
		assert.Contains(t, []int{19, 20}, balance.ID, relaxation)
	}
}

func TestPlainCausesOfInfeasibilityAreNamed(t *testing.T) {
	cutOff := feeder(t)
	cutOff.Branches[17].InService = false
	for want, net := range map[string]*network.Network{"exceeds the running generators' capacity, 1200 MW": scaleLoad(mesh(t), 2), "19": cutOff} {
		r := solve(t, net, opf.Options{})
		require.Equal(t, backend.Infeasible, r.Status)
		assert.Contains(t, *r.NoACReason, want)
	}
}

func TestLoosestBranchesAreWhereLossesAreInvented(t *testing.T) {
	net := feeder(t)
	net.Generators = net.Generators[:1]
	net.Generators[0].CostP.Coefficients = []float64{-60, 0} // paid to generate, so the relaxation burns power
	r := operable(t, net, opf.Options{Relaxation: opf.BranchFlow})
	require.False(t, r.Exact)
	assert.Greater(t, r.Exactness.InventedLoss, 2.0)
	assert.Zero(t, r.Exactness.CycleError)
	assert.True(t, slices.IsSortedFunc(r.Exactness.Loosest, func(a, b opf.LooseBranch) int { return int(math.Copysign(1, b.Mismatch-a.Mismatch)) }))
	assert.True(t, slices.ContainsFunc(r.Exactness.Loosest[:3], func(l opf.LooseBranch) bool { return l.Row == *r.Exactness.ConeGapBranch }))
	assert.Greater(t, *r.Gap, 0.5)
}

func TestNoiseDoesNotBindWherePowerIsLeftOver(t *testing.T) {
	net := testnet.Feeder(testnet.FeederShape{Seed: 1, Buses: 300, Branching: 0.3})
	net.Generators[0].Pmin = 5 // over the load
	r := optimal(t, net, opf.Options{})
	require.Len(t, r.Relaxed.Binding, 1)
	assert.Equal(t, opf.Pmin, r.Relaxed.Binding[0].Kind)
	assert.Nil(t, r.AC)
	assert.Contains(t, *r.NoACReason, "under the running generators' minimum output")
}

func TestACostOfNothingHasNoGap(t *testing.T) {
	net := feeder(t)
	for i := range net.Branches {
		net.Branches[i].R = 0
	}
	assert.Equal(t, new(0.0), operable(t, net, opf.Options{Objective: opf.MinLoss}).Gap)
}
