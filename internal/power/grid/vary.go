package grid

import (
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/network"
)

// Vary returns what [NewOPF] would for net, given that it returned g for base, and shares with g all that is the same. It
// returns nil unless net is valid, and its equipment differs from that of base only in loads and in generators' costs
// that are at most quadratic.
func (g *Grid) Vary(base, net *network.Network) *Grid {
	if net.BaseMVA != base.BaseMVA || len(net.Buses) != len(base.Buses) || len(net.Generators) != len(base.Generators) ||
		!slices.Equal(net.Branches, base.Branches) || !slices.EqualFunc(net.DCLines, base.DCLines, sameDCLine) {
		return nil
	}
	for i := range net.Buses {
		if !sameButForLoad(&base.Buses[i], &net.Buses[i]) {
			return nil
		}
	}
	repriced := false
	for i := range net.Generators {
		was, is := &base.Generators[i], &net.Generators[i]
		if !sameButForCosts(was, is) {
			return nil
		}
		if sameCost(&was.CostP, &is.CostP) && sameCost(&was.CostQ, &is.CostQ) {
			continue
		}
		if repriced = true; !repricing(&was.CostP, &is.CostP) || !repricing(&was.CostQ, &is.CostQ) {
			return nil
		}
	}
	v := new(*g)
	if v.setLoads(net); repriced && g.Objective == MinCost {
		v.Units, v.Warnings = slices.Clone(g.Units), nil
		if v.setObjective(net, MinCost) != nil {
			return nil
		}
		v.Warnings = g.Warnings
	}
	return v
}

// setLoads gives g buses and islands of its own, with the loads of net.
func (g *Grid) setLoads(net *network.Network) {
	g.Buses, g.Islands, g.Offset = slices.Clone(g.Buses), slices.Clone(g.Islands), 0
	for n := range g.Islands {
		g.Islands[n].Loaded = false
	}
	for i := range g.Buses {
		bus := &g.Buses[i]
		given := &net.Buses[bus.Index]
		if bus.Load = g.perUnit(given.Pd, given.Qd); bus.Load != 0 {
			g.Islands[bus.Island].Loaded = true
		}
		if g.Objective == MinLoss {
			g.Offset -= given.Pd
		}
	}
}

// The comparisons below leave out what no solve reads and no check refuses, such as names. A test tries every field.

func sameButForLoad(a, b *network.Bus) bool {
	d := &b.Dependence
	return a.ID == b.ID && a.Type == b.Type && a.Gs == b.Gs && a.Bs == b.Bs && a.Vm == b.Vm && a.Va == b.Va && a.Vmin == b.Vmin && a.Vmax == b.Vmax &&
		a.BaseKV == b.BaseKV && a.Position == b.Position && arith.Finite(b.Pd+b.Qd+d.Vm+d.CurrentP+d.CurrentQ+d.AdmittanceP+d.AdmittanceQ)
}

func sameButForCosts(a, b *network.Generator) bool {
	return a.Bus == b.Bus && a.InService == b.InService && a.Pg == b.Pg && a.Qg == b.Qg && a.Pmin == b.Pmin && a.Pmax == b.Pmax &&
		a.Qmin == b.Qmin && a.Qmax == b.Qmax && a.Smax == b.Smax && a.Vg == b.Vg && a.Capability == b.Capability &&
		a.Control == b.Control && a.RegulatedBus == b.RegulatedBus && a.ReactiveShare == b.ReactiveShare
}

func sameDCLine(a, b network.DCLine) bool {
	numbers := func(d *network.DCLine) [14]float64 {
		return [...]float64{d.Pf, d.Pt, d.Qf, d.Qt, d.Vf, d.Vt, d.Pmin, d.Pmax, d.QminFrom, d.QmaxFrom, d.QminTo, d.QmaxTo, d.Loss0, d.Loss1}
	}
	return a.From == b.From && a.To == b.To && a.InService == b.InService && numbers(&a) == numbers(&b) && sameCost(&a.Cost, &b.Cost)
}

func sameCost(a, b *network.Cost) bool {
	return a.Model == b.Model && slices.Equal(a.Coefficients, b.Coefficients) && slices.Equal(a.Points, b.Points)
}

// repricing reports whether two costs are the same, or both valid and at most quadratic.
func repricing(a, b *network.Cost) bool {
	quadratic := func(c *network.Cost) bool {
		return c.Model == network.Polynomial && len(c.Coefficients) <= 3 && arith.Finite(Polynomial(c.Coefficients).size(1))
	}
	return sameCost(a, b) || quadratic(a) && quadratic(b)
}
