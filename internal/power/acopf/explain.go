package acopf

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/power/grid"
)

// result reports the present iterate, with its multipliers if it is an optimum.
func (m *interior) result(optimum bool) *Result {
	r := &Result{Point: m.point(m.now.x)}
	r.Cost = m.grid.Cost(r.Point.S)
	if !optimum {
		return r
	}
	r.Prices, r.Limits = make([]complex128, len(m.grid.Buses)), m.binding()
	for i := range r.Prices {
		r.Prices[i] = complex(m.y[2*i]*m.scale, m.y[2*i+1]*m.scale)
	}
	for k := range r.Limits {
		r.Limits[k].Multiplier *= m.scale
	}
	return r
}

// binding returns the limits of the case whose multiplier outweighs their slack.
func (m *interior) binding() []Limit {
	const negligible = 1e-7
	var limits []Limit
	unit := 1.0 // of a multiplier
	if m.softness > 0 {
		unit = largest(m.y)
	}
	for k, r := range m.rows {
		z := m.z[k]
		switch {
		case r.kind < 0 || math.Abs(z) <= negligible*unit:
		case k >= m.limits && z < 0:
			limits = append(limits, Limit{r.kind - 1, r.index, -z})
		case k >= m.limits || z*r.span > unit*m.now.slack[k]:
			limits = append(limits, Limit{r.kind, r.index, z})
		}
	}
	return limits
}

// slightSurplus reports whether the real mismatches are mostly surpluses, and small beside the load.
func (m *interior) slightSurplus() bool {
	surplus, total := 0.0, 0.0
	for i := range m.nodes {
		surplus, total = surplus-m.now.g[2*i], total+math.Abs(m.now.g[2*i])
	}
	return surplus > total/2 && total < 0.01*m.load
}

// reason says why there is no feasible point, as far as the search showed.
func (s *attempts) reason() string {
	m := s.nearest
	if !s.settled {
		return fmt.Sprintf("the AC solver found no feasible point in %d iterations; the last that it tried %s",
			s.iterations, m.worstViolation(m.now))
	}
	var total complex128
	worst, most := 0, 0.0
	for i := range s.grid.Buses {
		mismatch := complex(m.now.g[2*i], m.now.g[2*i+1])
		total += complex(math.Abs(real(mismatch)), math.Abs(imag(mismatch)))
		if size := cmplx.Abs(mismatch); size > most {
			worst, most = i, size
		}
	}
	reason := fmt.Sprintf("the nearest point that the AC solver found within the limits leaves %.3g MW and %.3g MVAr unbalanced, "+
		"and the worst is %s", real(total)*s.grid.Base, imag(total)*s.grid.Base, m.imbalance(m.now, worst))
	if island := s.grid.Islands[s.grid.Buses[worst].Island]; island.Units == 0 {
		return reason + ", whose island has no running generator"
	}
	if limit, found := m.mainObstacle(); found {
		reason += "; the main obstacle is " + describe(s.grid, limit)
	}
	return reason
}

// imbalance describes the larger part of the mismatch at a bus.
func (p *program) imbalance(at *iterate, bus int) string {
	mismatch, unit, kind := at.g[2*bus], "MW", "shortage"
	if reactive := at.g[2*bus+1]; math.Abs(reactive) > math.Abs(mismatch) {
		mismatch, unit = reactive, "MVAr"
	}
	if mismatch < 0 {
		kind = "surplus"
	}
	return fmt.Sprintf("a %s of %.3g %s at bus %d", kind, math.Abs(mismatch)*p.grid.Base, unit, p.grid.Buses[bus].ID)
}

// mainObstacle returns the limit whose easing by a like share of its own size would lower the mismatches most.
func (m *interior) mainObstacle() (Limit, bool) {
	g, limits := m.grid, m.binding()
	if len(limits) == 0 {
		return Limit{}, false
	}
	gain := func(l Limit) float64 {
		switch l.Kind {
		case VoltageMin, VoltageMax, AngleMin, AngleMax:
			return l.Multiplier * 0.1
		case RatingFrom, RatingTo:
			return l.Multiplier * g.Branches[l.Index].Rate
		case RealMin, RealMax, ApparentPower:
			return l.Multiplier * m.outputSpan(m.output(l.Index))
		case ReactiveMin, ReactiveMax:
			return l.Multiplier * m.outputSpan(m.output(l.Index)+1)
		default:
			return l.Multiplier * m.outputSpan(m.output(g.Couplings[l.Index].Terms[0].Unit)+1)
		}
	}
	return slices.MaxFunc(limits, func(a, b Limit) int { return cmp.Compare(gain(a), gain(b)) }), true
}

// worstViolation describes the limit that an iterate breaks most or, if it keeps them all, its worst balance.
func (p *program) worstViolation(at *iterate) string {
	limit, most := Limit{}, primalAllowance*primalTolerance
	for k, c := range at.c {
		r := p.rows[k]
		if k >= p.limits && c < 0 {
			r.kind, c = r.kind-1, -c
		}
		if r.kind >= 0 && c > most {
			limit, most = Limit{r.kind, r.index, c}, c
		}
	}
	if limit.Multiplier > 0 {
		return "breaks " + describe(p.grid, limit)
	}
	balances := at.g[:p.balances()]
	worst := 0
	for i, v := range balances {
		if math.Abs(v) > math.Abs(balances[worst]) {
			worst = i
		}
	}
	return "has " + p.imbalance(at, worst/2)
}

var limitNames = [...]string{
	VoltageMin: "lower voltage limit", VoltageMax: "upper voltage limit",
	RealMin: "lower real power limit", RealMax: "upper real power limit",
	ReactiveMin: "lower reactive power limit", ReactiveMax: "upper reactive power limit", ApparentPower: "apparent power limit",
	RatingFrom: "rating", RatingTo: "rating", AngleMin: "lower angle limit", AngleMax: "upper angle limit",
	Coupling: "capability curve",
}

// describe names a limit as the case does.
func describe(g *grid.Grid, l Limit) string {
	name := "the " + limitNames[l.Kind] + " of "
	switch l.Kind {
	case VoltageMin, VoltageMax:
		return name + fmt.Sprintf("bus %d", g.Buses[l.Index].ID)
	case RatingFrom, RatingTo, AngleMin, AngleMax:
		b := &g.Branches[l.Index]
		return name + fmt.Sprintf("branch %d (%d to %d)", b.Index+1, g.Buses[b.From].ID, g.Buses[b.To].ID)
	case Coupling:
		return name + g.Units[g.Couplings[l.Index].Terms[0].Unit].String()
	default:
		u := &g.Units[l.Index]
		if u.Kind == grid.DCFrom && l.Kind <= RealMax { // it injects minus the line's flow
			name = "the " + limitNames[RealMin+RealMax-l.Kind] + " of "
		}
		return name + u.String()
	}
}
