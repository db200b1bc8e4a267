package acopf

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/coneflow/coneflow/internal/power/problem"
)

// result reports the present iterate, with its multipliers if it is an optimum.
func (m *interior) result(optimum bool) *Result {
	r := &Result{Point: m.point(m.now.x)}
	r.Cost = m.problem.Cost(r.Point)
	if !optimum {
		return r
	}
	r.Prices, r.Limits = make([]complex128, len(m.problem.Buses)), m.binding()
	for i := range r.Prices {
		r.Prices[i] = complex(m.y[2*i]*m.scale, m.y[2*i+1]*m.scale)
	}
	for k := range r.Limits {
		r.Limits[k].Value *= m.scale
	}
	return r
}

// binding returns the limits of the case whose multiplier outweighs their slack, and its equations.
func (m *interior) binding() (limits []problem.Multiplier) {
	const negligible = 1e-7
	unit := 1.0 // of a multiplier
	if m.elasticity > 0 {
		unit = largest(m.y)
	}
	add := func(lower, upper problem.Limit, z, factor float64) {
		found := problem.Multiplier{Limit: upper, Value: z * factor}
		if z < 0 && !upper.Kind.IsEquation() {
			found = problem.Multiplier{Limit: lower, Value: -z * factor}
		}
		if math.Abs(z) > negligible*unit && m.problem.Name(found.Limit).Kind != problem.Unnamed {
			limits = append(limits, found)
		}
	}
	for k, r := range m.rows {
		if k >= m.limits {
			add(m.pins[k-m.limits].lower, r.name, m.z[k], 1)
		} else if m.z[k]*r.span > unit*m.now.slack[k] {
			add(r.name, r.name, m.z[k], r.factor)
		}
	}
	for k := range m.couplings {
		c := &m.couplings[k]
		add(c.lower, c.upper, m.y[m.balances()+k], c.factor)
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

// slight reports whether the mismatches are small beside the load.
func (m *interior) slight() bool {
	total := 0.0
	for _, mismatch := range m.now.g[:m.balances()] {
		total += math.Abs(mismatch)
	}
	return total < 0.1*m.load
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
	for i := range s.problem.Buses {
		mismatch := complex(m.now.g[2*i], m.now.g[2*i+1])
		total += complex(math.Abs(real(mismatch)), math.Abs(imag(mismatch)))
		if size := cmplx.Abs(mismatch); size > most {
			worst, most = i, size
		}
	}
	reason := fmt.Sprintf("the nearest point that the AC solver found within the limits leaves %.3g MW and %.3g MVAr unbalanced, "+
		"and the worst is %s", real(total)*s.problem.Base, imag(total)*s.problem.Base, m.imbalance(m.now, worst))
	if island := s.problem.Islands[s.problem.Buses[worst].Island]; island.Units == 0 {
		return reason + ", whose island has no running generator"
	}
	if obstacles := s.problem.Obstacles(m.binding()); len(obstacles) > 0 {
		reason += "; the main obstacle is " + s.problem.Describe(obstacles[0].Limit)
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
	return fmt.Sprintf("a %s of %.3g %s at bus %d%s", kind, math.Abs(mismatch)*p.problem.Base, unit, p.problem.Buses[bus].ID, p.problem.WhereBus(bus))
}

// worstViolation describes the limit that an iterate breaks most or, if it keeps them all, its worst balance.
func (p *program) worstViolation(at *iterate) string {
	limit, most := problem.None, primalAllowance*primalTolerance
	note := func(lower, upper problem.Limit, excess float64) {
		if excess < 0 {
			upper, excess = lower, -excess
		}
		if excess > most && p.problem.Name(upper).Kind != problem.Unnamed {
			limit, most = upper, excess
		}
	}
	for k, c := range at.c {
		if k >= p.limits {
			note(p.pins[k-p.limits].lower, p.rows[k].name, c)
		} else {
			note(problem.None, p.rows[k].name, c)
		}
	}
	for k := range p.couplings {
		note(p.couplings[k].lower, p.couplings[k].upper, at.g[p.balances()+k])
	}
	if limit != problem.None {
		return "breaks " + p.problem.Describe(limit)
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
