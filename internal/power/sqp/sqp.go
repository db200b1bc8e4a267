// Package sqp finds local optima of a problem of three-phase feeders, in the place of package acopf.
//
// A feeder has few things to choose and many nodes, its loads have corners and jumps, and a delta secondary is all but
// singular. So the search works on the outputs alone, and a power flow gives the rest. It is sequential quadratic programming on
// an exact penalty, in a trust region, with a second-order correction (Fletcher, "Practical Methods of Optimization", 1987,
// section 14.4). The model's curvature is that of the losses in the linearised voltages, as in the method of Gauss and Newton, so
// each step is a convex program.
package sqp

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/internal/power/acopf"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/nodal"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/relax"
)

const (
	feasible     = 1e-7 // the violation that a local optimum may have: a tenth of what its verification allows
	mostSteps    = 80
	settled      = 1e-9 // a predicted gain, as a share of the objective, that is not worth a step
	firstPenalty = 1e2  // of a violation of 1 p.u., in objectives
	lastPenalty  = 1e6
)

// point is a choice of the outputs, and the power flow of each circuit at it.
type point struct {
	outputs []complex128 // with the readings
	flows   []*nodal.Flow
	cost    float64
	// violation is the most by which a limit is missed, in per unit or MW, and worst is that limit.
	violation float64
	worst     problem.Limit
}

type search struct {
	*problem.Detached
	ranges         []interval.Interval // by variable of relax.Equations
	at             *point
	models         []*linearised
	watched        []map[int]bool // by circuit, the limits that a step's program has
	free           map[int]bool   // the units that shed load which the models have. The others stay at 0 until they would gain
	scale, penalty float64
	radius         float64 // as a share of each output's range
}

// newSearch sets out from the outputs of start, or from others if it has none or their power flow has no solution.
func newSearch(p *problem.Problem, start grid.Point) *search {
	s := &search{Detached: p.Detach(), penalty: firstPenalty, radius: 1, free: map[int]bool{}}
	s.ranges = relax.Ranges(s.Problem)
	for range s.Circuits {
		s.watched = append(s.watched, map[int]bool{})
	}
	stored, most := make([]complex128, len(p.Units)), make([]complex128, len(p.Units))
	for u := range p.Units {
		if stored[u] = p.Units[u].Stored; !math.IsInf(s.ranges[2*u].High+s.ranges[2*u+1].High, 1) {
			most[u] = complex(s.ranges[2*u].High, s.ranges[2*u+1].High)
		}
	}
	for _, outputs := range [][]complex128{start.S, stored, make([]complex128, len(p.Units)), most} {
		if s.at == nil && outputs != nil {
			s.at = s.evaluate(outputs, nil)
		}
	}
	return s
}

// evaluate returns the point at some outputs, or nil if a power flow has no solution. It starts from near, if that is not nil.
func (s *search) evaluate(outputs []complex128, near *point) *point {
	at := &point{outputs: make([]complex128, len(s.Units))}
	for u, given := range outputs[:s.Own] {
		const idle = 1e-7 // an interior-point method leaves nothing at exactly 0
		if kind := s.Units[u].Kind; kind != grid.Overload && (kind != grid.Shed || real(given) > idle) {
			at.outputs[u] = complex(s.ranges[2*u].Clamp(real(given)), s.ranges[2*u+1].Clamp(imag(given)))
		}
	}
	miss := func(by float64, limit problem.Limit) {
		if by > at.violation {
			at.violation, at.worst = by, limit
		}
	}
	for n := range s.Circuits {
		c := &s.Circuits[n]
		f := c.NewFlow()
		f.Ports = f.Ports[:0]
		for k := range c.Outlets {
			f.Ports = append(f.Ports, c.Outlets[k].At(at.outputs))
		}
		if near != nil {
			copy(f.V, near.flows[n].V)
		}
		if (near == nil || !f.Newton()) && !f.Solve() {
			return nil
		}
		f.Polish()
		at.flows, at.cost = append(at.flows, f), at.cost+c.LossCost*f.Loss(f.V)
		supply := f.Taken(f.Ports, f.V)
		at.outputs[c.Readings[0].Unit], at.outputs[c.Readings[1].Unit] = complex(real(supply), 0), complex(imag(supply), 0)
		for _, r := range c.Readings[2:] {
			at.outputs[r.Unit] = complex(f.Read(r.Meter, f.V, nil), 0)
		}
		for k := range c.Limits {
			l := &c.Limits[k]
			size := l.Size(f.V)
			name, moves := c.Limit(k, size > l.High)
			if u, soft := c.Overload(k); soft {
				at.outputs[u] = complex(max(real(at.outputs[u]), (size-l.High)/moves), 0)
			} else {
				miss(max(l.Low-size, size-l.High), name)
			}
		}
	}
	for k := range s.Rows {
		r := &s.Rows[k]
		sum := s.Value(r.Terms, grid.Point{S: at.outputs})
		miss((r.Min-sum)*r.Factor(), r.Lower)
		miss((sum-r.Max)*r.Factor(), r.Upper)
	}
	for u, output := range at.outputs {
		miss(cmplx.Abs(output)-s.Units[u].Smax, problem.Limit{Kind: problem.Smax, Index: u})
	}
	at.cost += s.Grid.Cost(at.outputs)
	return at
}

func (s *search) result() *acopf.Result {
	r := &acopf.Result{Point: grid.Point{S: s.Outputs(s.at.outputs)}, Cost: s.at.cost}
	for n, f := range s.at.flows {
		r.Point.V = append(r.Point.V, s.Circuits[n].PerUnit(f.V)...)
	}
	return r
}

// Flow returns the power flow at the outputs of start, or else at the stored ones, or nil. It may break any limit.
func Flow(p *problem.Problem, start grid.Point) *acopf.Result {
	if s := newSearch(p, start); s.at != nil {
		return s.result()
	}
	return nil
}

// Solve is [acopf.Solve] for feeders. With a Failure it also returns the power flow that breaks the limits least, if it found any.
func Solve(ctx context.Context, p *problem.Problem, start grid.Point) (*acopf.Result, error) {
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	s := newSearch(p, start)
	if s.at == nil {
		return nil, &acopf.Failure{Reason: "the power flow has no solution at any outputs that the local solver tried"}
	}
	s.scale = s.Scale(s.at.cost)
	for u, output := range s.at.outputs {
		if s.Units[u].Kind == grid.Shed && output != 0 {
			s.free[u] = true
		}
	}
	last, steps := s.improve(ctx)
	r := s.result()
	if r.Iterations = steps; s.at.violation > 10*feasible {
		return r, &acopf.Failure{Iterations: steps, Reason: "the local solver found no outputs within the limits: its best point breaks " + p.Describe(s.at.worst)}
	}
	if last != nil && s.radius < 1 { // the trust region would take a part of the multipliers
		const level = 1e-5 // a gain that noise explains; a larger one is from a corner of a load's curve
		s.radius = 1
		if free := s.propose(ctx); free != nil && s.merit(s.at)-free.merit < level {
			last = free
		}
	}
	if last != nil {
		r.Prices, r.Limits = s.prices(last), s.binding(p, last, r.Point.S)
	}
	return r, nil
}

func (s *search) merit(at *point) float64 { return at.cost/s.scale + s.penalty*at.violation }

// improve takes steps, and returns the one that the last point's own model gave, if there is one.
func (s *search) improve(ctx context.Context) (last *step, steps int) {
	for ; steps < mostSteps && ctx.Err() == nil; steps++ {
		for n := len(s.models); n < len(s.Circuits); n++ {
			s.models = append(s.models, s.linearise(ctx, n))
		}
		next := s.propose(ctx)
		if next == nil {
			break
		}
		if last = next; s.admit(next) {
			s.models, last = nil, nil
			continue
		}
		gain := s.merit(s.at) - next.merit
		if gain <= settled*(1+s.penalty*s.at.violation) || s.radius < settled {
			if s.at.violation <= feasible || s.penalty >= lastPenalty {
				break
			}
			s.penalty, s.radius = 100*s.penalty, max(s.radius, 0.1)
			for _, unit := range s.Units { // the penalty must come to outweigh the price of shedding
				if unit.Kind == grid.Shed {
					s.scale = max(s.scale, 1e-2*unit.CostP.At(unit.Pmax))
				}
			}
			continue
		}
		trial, length := s.try(ctx, next, gain), 0.0
		for _, l := range s.models {
			for _, i := range l.variables {
				length = max(length, math.Abs(part(next.outputs, i)-part(s.at.outputs, i))/s.ranges[i].Width())
			}
		}
		if trial == nil || s.merit(s.at)-s.merit(trial) < 0.1*gain {
			s.radius = length / 4
			continue
		}
		if s.merit(s.at)-s.merit(trial) > 0.7*gain {
			s.radius = min(max(s.radius, 2*length), 1)
		}
		s.at, s.models, last = trial, nil, nil
	}
	return last, steps
}

// part returns a variable of relax.Equations.
func part(outputs []complex128, variable int) float64 {
	return (problem.UnitP + problem.Quantity(variable%2)).Part(outputs[variable/2])
}

// try returns the point of a step. If the bend of the limits spoils it, it takes the step again with that bend known.
func (s *search) try(ctx context.Context, next *step, gain float64) *point {
	trial := s.evaluate(next.outputs, s.at)
	if trial == nil || s.merit(s.at)-s.merit(trial) > 0.7*gain || trial.violation == 0 && !slices.ContainsFunc(s.Units, isOverload) {
		return trial
	}
	corrected := *s
	corrected.models = nil
	for n, l := range s.models {
		shifted := *l
		shifted.values = s.gauge(n, trial)
		for k, predicted := range l.predict(s.at.outputs, next.outputs) {
			shifted.values[k] += l.values[k] - predicted
		}
		corrected.models = append(corrected.models, &shifted)
	}
	if again := corrected.propose(ctx); again != nil {
		if other := s.evaluate(again.outputs, trial); other != nil && s.merit(other) < s.merit(trial) {
			return other
		}
	}
	return trial
}

func isOverload(unit grid.Unit) bool { return unit.Kind == grid.Overload }
