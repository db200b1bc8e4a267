package opf

import (
	"cmp"
	"context"
	"slices"

	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/study"
	"github.com/coneflow/coneflow/network"
)

func (s *schedule) result(ctx context.Context, o *study.Outcome) *ScheduleResult {
	result := &ScheduleResult{Result: *summary(o, s.net, &s.opts.Options, whole), Periods: s.periods, Blame: []PeriodBlame{}}
	if result.Unit = "$"; s.Objective == grid.MinLoss {
		result.Unit = "MWh"
	}
	if s.opts.Ramp != nil {
		result.Ramp = new(s.ramp)
	}
	r, proof := o.Relaxed, blame(cmp.Or(o.Proof, o.Relaxed))
	for _, b := range proof {
		result.Blame = append(result.Blame, PeriodBlame{Blame{limitOf(b.Name), b.weight}, s.periods[b.Copy].ID})
	}
	if o.AC == nil {
		result.NoACReason = new(s.whyNoAC(ctx, o, proof))
	} else {
		result.AC = &ACSchedule{o.AC.Cost, o.AC.Violation, o.AC.Iterations, s.points(o.AC.Point, s.Physical, acMultipliers(o, s.opts.Duals),
			func(t int) Point { return s.states[t].acPoint(s.Copies[t].Point(o.AC.Point)) })}
	}
	if r.Point == nil {
		return result
	}
	result.Relaxed = &RelaxedSchedule{s.points(grid.Point{V: r.Voltages, S: r.Point.Units}, s.Stated, relaxedMultipliers(r, s.opts.Duals),
		func(t int) Point { return s.states[t].relaxedCopy(r, &s.Copies[t]) })}
	listed := map[int]bool{}
	result.Exactness.Loosest = slices.DeleteFunc(result.Exactness.Loosest, func(l LooseBranch) bool {
		repeated := listed[l.Row]
		listed[l.Row] = true
		return repeated
	})
	return result
}

// points returns the periods of a point of the stack, each with its storage and its prices.
func (s *schedule) points(at grid.Point, operations func(*problem.Store, grid.Point) []problem.Operation, m multipliers,
	pointOf func(period int) Point,
) []PeriodPoint {
	points, storage := make([]PeriodPoint, len(s.periods)), s.storageAt(at, operations)
	binding, all := s.byPeriod(m.binding), s.byPeriod(m.all)
	for t, own := range s.states {
		p := &points[t]
		*p = PeriodPoint{
			ID: s.periods[t].ID, Hours: s.periods[t].Hours, Objective: own.problem.Cost(s.Copies[t].Point(at)), Point: pointOf(t), Storage: storage[t],
		}
		for i := range own.net.Buses {
			if b := &own.net.Buses[i]; b.Type != network.Isolated {
				p.Load += b.Pd
			}
		}
		own.price(&p.Point, multipliers{m.balances, binding[t], all[t]}.ofCopy(s.Problem, t))
		for _, list := range [][]Binding{p.Binding, p.Duals} {
			for i := range list {
				if list[i].Kind.Unit() == EnergyMax.Unit() {
					list[i].Price *= p.Hours
				}
			}
		}
	}
	return points
}

// byPeriod sorts multipliers into their periods in one pass. The lists are nil only if the given one is.
func (s *schedule) byPeriod(limits []problem.Multiplier) [][]problem.Multiplier {
	lists := slices.Repeat([][]problem.Multiplier{limits[:0:0]}, len(s.periods))
	for _, l := range limits {
		t := s.Name(l.Limit).Copy
		lists[t] = append(lists[t], l)
	}
	return lists
}
