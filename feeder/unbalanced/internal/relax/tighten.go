package relax

// The gap comes from the room between the lines that enclose the loads' curves, so it closes as the voltages' ranges
// narrow. Tightening minimises and maximises a quantity over the relaxed points that cost at most a cutoff (Coffrin, Hijazi
// and Van Hentenryck, "Strengthening convex relaxations with bound tightening for power network optimization", 2015). It
// takes the units' outputs, from which the enclosure narrows every voltage, and the voltages of the ports that stray most.

import (
	"cmp"
	"context"
	"math"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/feeder/unbalanced/internal/program"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/interval"
)

const (
	unitsInRound = 12   // variables
	portsInRound = 12   // voltages
	precision    = 0.02 // of a new end, as a share of the range
)

// target is a port of a period, or a variable if the port is nil.
type target struct {
	index int
	port  *port
}

// Tighten narrows some ranges to what the points that cost at most cutoff allow, led by the last solution. It reports
// whether it proved that there are none, and otherwise the largest share by which a range shrank.
func (r *Relaxation) Tighten(ctx context.Context, last *Solution, cutoff float64, threads int) (none bool, progress float64, err error) {
	m, err := r.build()
	if err != nil {
		return false, 0, err
	}
	// As an inequality, a row that has every variable would make the solver's matrix dense. The squares in the objective are
	// positive, so it holds without them.
	least, _ := m.Range(m.Objective)
	spare := m.NewRanged(0, max(cutoff/r.scale-least, allowance))
	m.Nonnegative(spare)
	m.Zero(m.Objective.Plus(1, spare).Times(1, -cutoff/r.scale))
	problem := m.Problem()
	problem.P = backend.Matrix{}

	targets := r.choose(last)
	ends := make([][2]float64, len(targets))
	var group errgroup.Group
	group.SetLimit(threads)
	proved, stop := context.WithCancel(ctx)
	defer stop()
	for k, t := range targets {
		quantity, within := r.quantity(m, t)
		for side, sign := range [2]float64{1, -1} {
			if ends[k][side] = math.Inf(-1); proved.Err() != nil {
				continue
			}
			group.Go(func() error {
				opts := backend.Options{Threads: 1, AbsoluteGap: precision}
				s, err := backend.Solve(proved, program.WithObjective(problem, quantity.Times(sign/within.Width(), 0)), opts, r.Solvers[0])
				if err != nil {
					return err
				}
				if ends[k][side] = s.LowerBound * within.Width(); s.Status == backend.Infeasible {
					stop()
				}
				return nil
			})
		}
	}
	if err := group.Wait(); err != nil {
		return false, 0, err
	}
	for k, t := range targets {
		_, within := r.quantity(m, t)
		if math.IsInf(max(ends[k][0], ends[k][1]), 1) {
			return true, 1, nil
		}
		found := interval.Interval{Low: ends[k][0], High: -ends[k][1]}.Widened(interval.Rounding)
		if found.Low > found.High || !found.Meets(within) {
			return true, 1, nil
		}
		found = within.Within(found)
		if progress = max(progress, 1-found.Width()/within.Width()); t.port == nil {
			r.ranges[t.index] = found
		} else {
			t.port.voltage = t.port.voltage.Within(found.Sqrt())
		}
	}
	for _, p := range r.periods {
		p.narrow(ctx, r.ranges)
	}
	return false, progress, nil
}

// quantity returns what is tightened for a target, and its range.
func (r *Relaxation) quantity(m *model, t target) (program.Affine, interval.Interval) {
	if t.port == nil {
		return m.x[t.index], r.ranges[t.index]
	}
	return m.periods[t.index].sockets[t.port.index].w, t.port.voltage.Squared()
}

// choose returns the widest variables and the ports whose straying is worth most. Each earlier visit halves a claim.
func (r *Relaxation) choose(last *Solution) []target {
	claims := map[target]float64{}
	var variables, ports []target
	for t, m := range last.model.periods {
		for _, u := range m.period.Units {
			for _, i := range [2]int{u.P, u.Q} {
				if width := r.ranges[i].Width(); width > 1e-4*r.Variables[i].Width() {
					variables, claims[target{i, nil}] = append(variables, target{i, nil}), width
				}
			}
		}
		for _, p := range m.period.ports {
			const worthless = 1e-6 // of the objective
			if worth := math.Abs(arith.Dot(last.price(m, p), last.astray(m, p))); worth > worthless*r.scale && p.voltage.Width() > 0 {
				ports, claims[target{t, p}] = append(ports, target{t, p}), worth
			}
		}
	}
	best := func(list []target, most int) []target {
		slices.SortStableFunc(list, func(a, b target) int {
			return cmp.Compare(math.Ldexp(claims[b], -r.visits[b]), math.Ldexp(claims[a], -r.visits[a]))
		})
		return list[:min(most, len(list))]
	}
	chosen := slices.Concat(best(variables, unitsInRound), best(ports, portsInRound))
	for _, t := range chosen {
		r.visits[t]++
	}
	return chosen
}
