package tighten

import (
	"context"
	"math"
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/internal/power/relax/phases"
)

// CloseFeeder is Close for three-phase feeders, from the solution of a program of r. Its one move is ranges (Coffrin, Hijazi
// and Van Hentenryck, "Strengthening convex relaxations with bound tightening for power network optimization", 2015). With
// StarsOnly it narrows only the load that is shed, for as long as that halves the gap.
func CloseFeeder(ctx context.Context, r *phases.Relaxation, program *phases.Program, last *backend.Solution, bound float64, opts Options) error {
	s := &search{Options: opts, floor: bound, ceiling: math.Inf(1)}
	over := last.X == nil || last.Z == nil
	for stalls := 1; !over; stalls++ {
		s.ceiling = s.cutoff()
		gap, targets := s.Cost()-s.floor, program.Targets(last.X, last.Z)
		if s.StarsOnly {
			targets = slices.DeleteFunc(targets, phases.Target.Alone)
		}
		found, gain, err := s.probeFeeder(ctx, r, targets)
		if err != nil {
			return err
		}
		if gain > stallGain/3 {
			stalls = 0
		}
		if found == nil {
			s.floor = math.Inf(1)
		} else if r.Narrow(ctx, targets, found); ctx.Err() == nil {
			next, err := r.Compile(math.Inf(1))
			if err != nil {
				return err
			}
			solution, err := backend.Solve(ctx, next.Conic, backend.Options{Threads: s.Threads}, s.Solver)
			if err != nil {
				return err
			}
			if s.floor = max(s.floor, solution.LowerBound); solution.Status == backend.Optimal || solution.Status == backend.Inaccurate {
				program, last = next, solution
				if next.Watch(last.X); s.floor < s.cutoff() {
					s.Descend(ctx, next.Point(last.X, nil).Point)
				}
			}
		}
		over = s.Step("ranges", s.proved()) || s.floor >= s.cutoff() || ctx.Err() != nil || stalls == stallsAllowed ||
			s.StarsOnly && s.Cost()-s.floor > gap/2
	}
	return nil
}

// probeFeeder returns the ranges of some targets below the ceiling, or nil if no point is there, and the largest share by
// which one shrank.
func (s *search) probeFeeder(ctx context.Context, r *phases.Relaxation, targets []phases.Target) (found []interval.Interval, gain float64, err error) {
	const precision = 0.02 // of a new end, as a share of the range
	program, err := r.Compile(s.ceiling)
	if err != nil {
		return nil, 0, err
	}
	proved, stop := context.WithCancel(ctx)
	defer stop()
	ends := slices.Repeat([]float64{math.Inf(-1)}, 2*len(targets))
	err = inParallel(s.Threads, len(ends), func(k int) error {
		// The least of a sum tells nothing of its terms.
		if needed := proved.Err() == nil && (targets[k/2].Alone() || k%2 == 1); !needed {
			return nil
		}
		quantity, within := program.Quantity(targets[k/2])
		opts := backend.Options{Threads: 1, AbsoluteGap: precision}
		if !targets[k/2].Alone() { // a sum of many, of which few are far from 0
			opts.AbsoluteGap /= 200
		}
		solution, err := backend.Solve(proved, program.Minimising(quantity.Times(float64(1-k%2*2)/within.Width(), 0)), opts, s.Solver)
		if err != nil {
			return err
		}
		if ends[k] = solution.LowerBound * within.Width(); solution.Status == backend.Infeasible {
			stop()
		}
		return nil
	})
	found = []interval.Interval{}
	for k, t := range targets {
		_, within := program.Quantity(t)
		own := interval.Interval{Low: ends[2*k], High: -ends[2*k+1]}
		if math.IsInf(own.Low, 1) || math.IsInf(own.High, -1) {
			return nil, 1, err
		}
		if own = own.Widened(interval.Rounding); own.Low > own.High || !own.Meets(within) {
			return nil, 1, err
		}
		found, gain = append(found, own), max(gain, 1-within.Within(own).Width()/within.Width())
	}
	return found, gain, err
}
