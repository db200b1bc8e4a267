package network

import (
	"math"
	"slices"
)

// noRating is the size from which a rating means none, as in MATPOWER.
const noRating = 1e10

func limitOrNone(limit float64) float64 {
	if limit = math.Abs(limit); limit > 0 && limit < noRating {
		return limit
	}
	return math.Inf(1)
}

// Rating returns the limit that RateA states, in MVA, or +Inf if it states none.
func (b *Branch) Rating() float64 { return limitOrNone(b.RateA) }

// CurrentRating returns the limit that CurrentA states, in MVA at 1 p.u., or +Inf if it states none.
func (b *Branch) CurrentRating() float64 { return limitOrNone(b.CurrentA) }

// IsTie reports whether b has no impedance, as a closed switch has none. In service, it makes one node of its buses.
func (b *Branch) IsTie() bool { return b.R == 0 && b.X == 0 }

// LoadAt returns the load that a power flow draws at the voltage magnitude vm, as MW + j MVAr.
func (b *Bus) LoadAt(vm float64) complex128 {
	d := &b.Dependence
	linear, square := vm-d.Vm, vm*vm-d.Vm*d.Vm
	return complex(b.Pd+d.CurrentP*linear+d.AdmittanceP*square, b.Qd+d.CurrentQ*linear+d.AdmittanceQ*square)
}

// ScaleLoad multiplies the real load by p and the reactive load by q, with the parts of them that follow the voltage.
func (b *Bus) ScaleLoad(p, q float64) {
	d := &b.Dependence
	b.Pd, d.CurrentP, d.AdmittanceP = p*b.Pd, p*d.CurrentP, p*d.AdmittanceP
	b.Qd, d.CurrentQ, d.AdmittanceQ = q*b.Qd, q*d.CurrentQ, q*d.AdmittanceQ
}

// IsLoad reports whether g is a dispatchable load, by MATPOWER's rule.
func (g *Generator) IsLoad() bool { return g.Pmin < 0 && g.Pmax == 0 }

// HasCosts reports whether any generator, in service or not, has a cost. Without one, losses are minimised.
func (n *Network) HasCosts() bool {
	return slices.ContainsFunc(n.Generators, func(g Generator) bool { return g.CostP.Model != NoCost || g.CostQ.Model != NoCost })
}
