package opf

import (
	"cmp"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/study"
	"github.com/coneflow/coneflow/network"
)

// multipliers are those of an optimum of a state's problem.
type multipliers struct {
	balances []complex128         // by bus; nil if the point is no optimum
	binding  []problem.Multiplier // in the order in which to list them
	all      []problem.Multiplier // nil unless they are asked for
}

// acMultipliers returns those of an AC point, with all of them only if duals is set.
func acMultipliers(o *study.Outcome, duals bool) multipliers {
	if o.AC.FromRelaxation {
		return relaxedMultipliers(o.Relaxed, duals)
	}
	return localMultipliers(o.AC.Prices, o.AC.Limits, duals)
}

// localMultipliers returns those that the local solver found.
func localMultipliers(prices []complex128, limits []problem.Multiplier, duals bool) multipliers {
	m := multipliers{balances: prices}
	m.binding = slices.SortedStableFunc(slices.Values(limits), func(a, b problem.Multiplier) int { return cmp.Compare(b.Value, a.Value) })
	if duals {
		m.all = append([]problem.Multiplier{}, m.binding...)
	}
	return m
}

func relaxedMultipliers(r *study.Relaxed, duals bool) (m multipliers) {
	if !r.NearOptimum() {
		return m
	}
	if m.balances, m.binding = r.Prices(), r.Binding; duals {
		m.all = append([]problem.Multiplier{}, r.Program.Multipliers(r.X, r.Z)...)
	}
	return m
}

// listed returns multipliers in the case's own names and units.
func (s *state) listed(limits []problem.Multiplier, equations bool) []Binding {
	list := make([]Binding, 0, len(limits))
	for _, l := range limits {
		if price := s.problem.Price(l); arith.Finite(price) && (equations || !l.Kind.IsEquation()) {
			list = append(list, Binding{limitOf(s.problem.Name(l.Limit)), price})
		}
	}
	return list
}

// price gives a point all that its multipliers tell.
func (s *state) price(point *Point, m multipliers) {
	point.Binding = s.listed(m.binding, false)
	behindTies := s.tiePrices(point, m.binding)
	if m.balances != nil {
		s.priceBuses(point, m.balances, behindTies)
		for n := range point.Constraints {
			point.Constraints[n].Price = new(0.0)
		}
		for _, b := range point.Binding {
			if b.Element == network.ConstraintElement && len(point.Constraints) > 0 {
				point.Constraints[b.ID-1].Price = new(b.Price)
			}
		}
	}
	if m.balances != nil && m.all != nil {
		all := make([]problem.Multiplier, 0, 2*len(m.balances)+len(m.all))
		for i, price := range m.balances {
			price += arith.Times(s.problem.Base, behindTies[s.problem.Buses[i].ID])
			all = append(all, problem.Multiplier{Limit: problem.Limit{Kind: problem.BalanceP, Index: i}, Value: real(price)},
				problem.Multiplier{Limit: problem.Limit{Kind: problem.BalanceQ, Index: i}, Value: imag(price)})
		}
		point.Duals = s.listed(append(all, m.all...), true)
	}
	point.Shortage, point.Curtailment = s.shortage(point, m), s.curtailment(point, m)
}

// priceBuses sets the rise in the objective for one more MW or MVAr of load. Of that, a bus sheds the share that it sheds now.
func (s *state) priceBuses(point *Point, balances []complex128, behindTies map[int]complex128) {
	parts, next := make([]float64, 2*len(point.Buses)), 0
	for i, place := range s.places {
		given := &s.net.Buses[i]
		if given.Type == network.Isolated || len(point.Buses) == 0 {
			continue
		}
		bus, own := &point.Buses[next], parts[2*next:]
		next++
		var price complex128
		if place != grid.NoBus {
			if price = arith.Times(1/s.problem.Base, balances[place]) + behindTies[given.ID]; s.problem.Objective == grid.MinLoss {
				price-- // the load itself is no loss
			}
		} else if bus.Shed == 0 {
			continue
		}
		kept := served(given, bus.Shed)
		if own[0], own[1] = kept*real(price)+(1-kept)*s.opts.Shed, kept*imag(price); arith.Finite(own[0] + own[1]) {
			bus.PriceP, bus.PriceQ = &own[0], &own[1]
		}
	}
}

// tiePrices returns, by bus number, what one more MW and MVAr of load cost in the limits on the flows of ties. Tied buses share
// one balance, so only these part their prices.
func (s *state) tiePrices(point *Point, binding []problem.Multiplier) map[int]complex128 {
	p := s.problem
	if p.Joined == nil {
		return nil
	}
	prices := map[int]complex128{}
	charge := func(q network.Quantity, row int, price float64) { // for each MW or MVAr more of that flow
		tie, isTie := p.Joined.Tie(row - 1)
		if !isTie || q == network.Pg || q == network.Qg || q == network.Vm2 {
			return
		}
		part := complex(price, 0)
		if q == network.Qf || q == network.Qt {
			part = complex(0, price)
		}
		for id, weight := range p.Joined.Flow(tie, q).Weights {
			prices[id] -= arith.Times(weight, part)
		}
	}
	for _, l := range binding {
		switch price := p.Price(l); {
		case l.Kind == problem.ConstraintMin || l.Kind == problem.ConstraintMax:
			if l.Kind == problem.ConstraintMin {
				price = -price
			}
			for _, t := range s.net.Constraints[l.Index].Terms {
				charge(t.Quantity, t.ID, t.Coefficient*price)
			}
		case l.Kind == problem.Smax && p.Units[l.Index].Kind == grid.Tie:
			row := p.Units[l.Index].Index + 1
			at, found := slices.BinarySearchFunc(point.Branches, row, func(b Branch, row int) int { return b.Row - row })
			if !found {
				continue
			}
			b := &point.Branches[at]
			flow, active, reactive := complex(b.Pf, b.Qf), network.Pf, network.Qf
			if before := &p.Units[max(l.Index, 1)-1]; l.Index > 0 && before.Kind == grid.Tie && before.Index+1 == row {
				flow, active, reactive = complex(b.Pt, b.Qt), network.Pt, network.Qt
			}
			if s.opts.FlowLimit == problem.RealPower {
				flow = complex(real(flow), 0)
			}
			if size := cmplx.Abs(flow); size > 0 {
				charge(active, row, price*real(flow)/size)
				charge(reactive, row, price*imag(flow)/size)
			}
		}
	}
	return prices
}

const (
	// negligibleBlame is the share of the largest multiplier in a proof of infeasibility below which one is a solver's noise.
	negligibleBlame = 1e-3
	listedBlame     = 20
)

// blamed is a limit of a problem with its weight in a proof of infeasibility.
type blamed struct {
	problem.Name
	weight float64
}

// blame reads the certificate of an infeasible relaxation. A cut counts as the limit that it was made of.
func blame(r *study.Relaxed) (list []blamed) {
	if r.Status != backend.Infeasible || len(r.Z) != len(r.Program.Conic.B) {
		return nil
	}
	var all []blamed
	places := map[problem.Name]int{}
	for _, d := range r.Program.Duals(r.Z) {
		name := r.Program.Problem.Name(d.Limit)
		if name.Kind = problem.KindOf(name.Kind.Key()); name.Kind == problem.Unnamed {
			continue
		}
		if at, found := places[name]; found {
			all[at].weight += d.Weight
		} else {
			places[name], all = len(all), append(all, blamed{name, d.Weight})
		}
	}
	slices.SortStableFunc(all, func(a, b blamed) int { return cmp.Compare(b.weight, a.weight) })
	var balances, others int
	for _, b := range all {
		weight, listed := b.weight/all[0].weight, &others
		if b.Kind <= problem.BalanceQ {
			listed = &balances
		}
		if weight > negligibleBlame && *listed < listedBlame {
			*listed++
			list = append(list, blamed{b.Name, weight})
		}
	}
	return list
}
