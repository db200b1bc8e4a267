package dispatch

// A feeder has few things to choose and many nodes, so the local search works on the variables alone, and a power flow
// gives the rest. It is sequential quadratic programming on an exact penalty, in a trust region, with a second-order
// correction (Fletcher, "Practical Methods of Optimization", 1987, section 14.4). The model's curvature is that of the
// losses in the linearised voltages, as in the method of Gauss and Newton, so each step is a convex program.

import (
	"cmp"
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/feeder/unbalanced/internal/program"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/internal/power/nodal"
)

const (
	// Feasible is the violation that a local optimum may have: a tenth of what its verification allows.
	Feasible = 1e-7

	mostSteps    = 80
	settled      = 1e-9 // a predicted gain, as a share of the objective, that is not worth a step
	firstPenalty = 1e2  // of a violation of 1 p.u., in objectives
	lastPenalty  = 1e6
	addedAtOnce  = 30 // limits that join a step's program in one round
)

// linearised is a period's derivatives in the variables that can move.
type linearised struct {
	variables []int
	gradient  []float64   // of its cost
	curvature [][]float64 // likewise
	values    []float64   // of gauge
	slopes    [][]float64 // of gauge, by variable
	costly    []complex128
}

func (p *Problem) linearise(ctx context.Context, t int, at *Point) *linearised {
	period, f := &p.Periods[t], at.Flows[t]
	l := &linearised{values: period.gauge(f.V), costly: f.NewVector()}
	price := period.SupplyCost.Linear + 2*period.SupplyCost.Square*real(f.Supply(f.V))
	f.AddLossGradient(period.LossCost, f.V, l.costly)
	f.AddSupplyGradient(complex(price, 0), f.V, l.costly)
	supply, directions := [2][]complex128{f.NewVector(), f.NewVector()}, make([]complex128, len(period.Limits))
	f.AddSupplyGradient(1, f.V, supply[0])
	f.AddSupplyGradient(1i, f.V, supply[1])
	for k := range directions {
		directions[k] = arith.Times(1/max(l.values[k], math.SmallestNonzeroFloat64*1e20), period.Limits[k].Of(f.V))
	}
	// A variable's move draws currents at its own ports, so its product with a response needs the adjoint only there.
	type move struct {
		ports []nodal.Port
		drawn complex128
	}
	var moves []move
	change, bent, ports := f.NewVector(), f.NewVector(), f.Ports[len(period.Ports):]
	for _, u := range period.Units {
		own := ports[:len(u.Branches)]
		ports = ports[len(own):]
		for part, variable := range [2]int{u.P, u.Q} {
			if p.Variables[variable].Width() == 0 || ctx.Err() != nil {
				continue
			}
			drawn, slopes := arith.Times(1/float64(len(own)), [2]complex128{-1, -1i}[part]), make([]float64, len(l.values))
			f.Response(own, slices.Repeat([]complex128{drawn}, len(own)), change)
			for k, direction := range directions {
				slopes[k] = arith.Dot(direction, period.Limits[k].Of(change))
			}
			supplied := len(directions)
			slopes[supplied], slopes[supplied+1] = arith.Inner(supply[0], change), arith.Inner(supply[1], change)
			clear(bent)
			f.AddLossGradient(period.LossCost+max(price, 0), change, bent)
			f.LU.SolveTransposed(bent)
			bent[f.Ground] = 0
			moves, l.variables, l.slopes = append(moves, move{own, drawn}), append(l.variables, variable), append(l.slopes, slopes)
			row := make([]float64, len(moves))
			for j, other := range moves {
				row[j] = 2 * period.SupplyCost.Square * slopes[supplied] * l.slopes[j][supplied]
				for k := range other.ports {
					row[j] -= arith.Dot(other.ports[k].Across(bent), cmplx.Conj(other.drawn/other.ports[k].Across(f.V)))
				}
			}
			l.gradient, l.curvature = append(l.gradient, arith.Inner(l.costly, change)), append(l.curvature, row)
		}
	}
	return l
}

// predict returns the entries of gauge at x.
func (l *linearised) predict(from, x []float64) []float64 {
	values := slices.Clone(l.values)
	for j, variable := range l.variables {
		for k, slope := range l.slopes[j] {
			values[k] += slope * (x[variable] - from[variable])
		}
	}
	return values
}

// search is the state of Improve.
type search struct {
	*Problem
	at             *Point
	models         []*linearised
	watched        []map[int]bool // by period, the entries of gauge that a step's program has
	scale, penalty float64
	radius         float64 // as a share of each variable's range
}

// step is the optimum of the model.
type step struct {
	x      []float64
	merit  float64
	prices []Priced
}

func (s *search) merit(at *Point) float64 { return at.Objective/s.scale + s.penalty*at.Violation }

// Improve returns a local optimum near start, or the point that breaks the limits least. Start need not meet the rows.
func (p *Problem) Improve(ctx context.Context, start *Point) *Point {
	s := &search{Problem: p, at: start, scale: p.Scale(start), penalty: firstPenalty, radius: 1}
	for range p.Periods {
		s.watched = append(s.watched, map[int]bool{})
	}
	var last *step
	steps, entered := 0, p.meetsRows(start.X)
	for ; steps < mostSteps && ctx.Err() == nil; steps++ {
		if s.models == nil {
			for t := range p.Periods {
				s.models = append(s.models, p.linearise(ctx, t, s.at))
			}
		}
		next := s.propose(ctx)
		if next == nil {
			break
		}
		last = next
		gain := s.merit(s.at) - next.merit
		if entered && (gain <= settled*(1+s.penalty*s.at.Violation) || s.radius < settled) {
			if s.at.Violation <= Feasible || s.penalty >= lastPenalty {
				break
			}
			s.penalty, s.radius = 100*s.penalty, max(s.radius, 0.1)
			continue
		}
		trial, length := s.try(ctx, next, gain), 0.0
		for i, v := range p.Variables {
			if v.Width() > 0 {
				length = max(length, math.Abs(next.x[i]-s.at.X[i])/v.Width())
			}
		}
		if trial == nil && !entered {
			break
		}
		if trial == nil || entered && s.merit(s.at)-s.merit(trial) < 0.1*gain {
			s.radius = length / 4
			continue
		}
		if s.merit(s.at)-s.merit(trial) > 0.7*gain {
			s.radius = min(max(s.radius, 2*length), 1)
		}
		s.at, s.models, entered = trial, nil, true
	}
	result := *s.at
	if result.Iterations = steps; !entered {
		result.Violation = math.Inf(1)
	}
	if last != nil && s.models != nil {
		s.price(&result, last.prices)
	}
	return &result
}

// meetsRows reports whether x is within the rows and the discs.
func (p *Problem) meetsRows(x []float64) bool {
	for _, r := range p.Rows {
		if sum := (program.Affine{Terms: r.Terms}).At(x); math.Abs(sum-r.Clamp(sum)) > Feasible {
			return false
		}
	}
	return !slices.ContainsFunc(p.Periods, func(t Period) bool {
		return slices.ContainsFunc(t.Units, func(u Unit) bool { return u.Smax > 0 && math.Hypot(x[u.P], x[u.Q]) > u.Smax+Feasible })
	})
}

// try returns the point of a step. If the bend of the limits spoils it, it takes the step again with that bend known.
func (s *search) try(ctx context.Context, next *step, gain float64) *Point {
	trial := s.At(next.x, s.at)
	if trial == nil || trial.Violation == 0 || s.merit(s.at)-s.merit(trial) > 0.7*gain {
		return trial
	}
	corrected := *s
	corrected.models = nil
	for t, l := range s.models {
		shifted := *l
		shifted.values = s.Periods[t].gauge(trial.Flows[t].V)
		for k, predicted := range l.predict(s.at.X, next.x) {
			shifted.values[k] += l.values[k] - predicted
		}
		corrected.models = append(corrected.models, &shifted)
	}
	if again := corrected.propose(ctx); again != nil {
		if other := s.At(again.x, trial); other != nil && s.merit(other) < s.merit(trial) {
			return other
		}
	}
	return trial
}

// propose minimises the model. A limit joins its program only once a step would break it.
func (s *search) propose(ctx context.Context) *step {
	for ctx.Err() == nil {
		next, slack := s.solve(ctx)
		if next == nil {
			return nil
		}
		complete := true
		for t, l := range s.models {
			values := l.predict(s.at.X, next.x)
			excess := func(k int) float64 { return math.Abs(values[k] - s.Periods[t].rangeOf(k).Clamp(values[k])) }
			var broken []int
			for k := range values {
				if excess(k) > slack+Feasible/10 && !s.watched[t][k] {
					broken, complete = append(broken, k), false
				}
			}
			slices.SortStableFunc(broken, func(a, b int) int { return cmp.Compare(excess(b), excess(a)) })
			// Neighbours break their limits together, so take the worst and a spread of the rest.
			for k := 0; k < len(broken); k += 1 + len(broken)/addedAtOnce {
				s.watched[t][broken[k]] = true
			}
		}
		if complete {
			return next
		}
	}
	return nil
}

func (s *search) solve(ctx context.Context) (next *step, violation float64) {
	ranges := s.Ranges()
	for _, l := range s.models {
		for _, i := range l.variables {
			ranges[i] = ranges[i].Within(interval.Around(s.at.X[i], s.radius*ranges[i].Width()))
		}
	}
	var model program.Program
	x, rows := s.Choose(&model, ranges, s.scale)
	// The slack is in units that cost 1, so that the solver's tolerance on it is one on the merit.
	slack := program.Affine{Terms: []program.Term{{Variable: model.NewVariable(0, math.Inf(1)), Coefficient: 1 / s.penalty}}}
	model.Nonnegative(slack)
	model.Objective.Add(s.penalty, slack)
	model.Objective.Constant += (s.at.Objective - s.Offset) / s.scale
	for i, v := range s.Variables {
		model.Objective.Constant -= v.At(s.at.X[i]) / s.scale
	}
	for t, l := range s.models {
		moves := make([]program.Affine, len(l.variables))
		for j, i := range l.variables {
			moves[j] = x[i].Times(1, -s.at.X[i])
		}
		l.addCost(&model, moves, s.scale)
		for k, value := range l.values {
			if !s.watched[t][k] {
				continue
			}
			size, name := program.Affine{Constant: value}, Limit{Of: OfNetwork, Period: t, Index: k}
			for j, move := range moves {
				size.Add(l.slopes[j][k], move)
			}
			if limits := len(s.Periods[t].Limits); k >= limits {
				name.Of, name.Index = OfSupply, k-limits
			}
			within := s.Periods[t].rangeOf(k)
			rows = append(rows, Named{name, model.Nonnegative(size.Times(1, -within.Low).Plus(1, slack)), 1})
			name.Upper = true
			rows = append(rows, Named{name, model.Nonnegative(size.Times(-1, within.High).Plus(1, slack)), 1})
		}
	}
	problem := model.Problem()
	problem.Lower, problem.Upper, problem.Rounding = nil, nil, nil // a step proves nothing
	solution, err := backend.Solve(ctx, problem, backend.Options{Tolerance: 1e-8, Threads: 1}, native.Solver{})
	if err != nil || solution.Status != backend.Optimal && solution.Status != backend.Inaccurate {
		return nil, 0
	}
	next = &step{merit: solution.Objective, prices: Prices(&model, rows, solution.Z, s.scale)}
	for _, a := range x {
		next.x = append(next.x, a.At(solution.X))
	}
	return next, slack.At(solution.X)
}

// addCost adds the period's model of its cost, in the moves of its variables.
func (l *linearised) addCost(model *program.Program, moves []program.Affine, scale float64) {
	pulls := make([]float64, len(moves)) // the model's slopes where the program's variables are 0
	for i, a := range moves {
		model.AddSquare(max(l.curvature[i][i], 0)*(1+1e-7)/2/scale, a) // the margin keeps it convex despite rounding
		for j, b := range moves[:i] {
			factor := l.curvature[i][j] / scale
			pulls[i], pulls[j] = pulls[i]+factor*b.Constant, pulls[j]+factor*a.Constant
			if model.Objective.Constant -= factor * a.Constant * b.Constant; len(a.Terms) > 0 && len(b.Terms) > 0 {
				model.AddProduct(factor*a.Terms[0].Coefficient*b.Terms[0].Coefficient, a.Terms[0].Variable, b.Terms[0].Variable)
			}
		}
	}
	for i, a := range moves {
		model.Objective.Add(l.gradient[i]/scale+pulls[i], a)
	}
}

// price gives a point the multipliers of the last step.
func (s *search) price(at *Point, prices []Priced) {
	at.Binding, at.Gradients = prices, nil
	for _, l := range s.models {
		at.Gradients = append(at.Gradients, slices.Clone(l.costly))
	}
	for _, b := range prices {
		price, f, gradient := -b.Price, at.Flows[b.Period], at.Gradients[b.Period]
		if b.Upper {
			price = b.Price
		}
		switch b.Of {
		case OfNetwork:
			s.Periods[b.Period].Limits[b.Index].AddGradient(price, f.V, gradient)
		case OfSupply:
			f.AddSupplyGradient(arith.Times(price, [2]complex128{1, 1i}[b.Index]), f.V, gradient)
		default:
		}
	}
}

// NodePrices returns the rise in the objective for one more MW, and as its imaginary part for one more MVAr, of load at each node
// of a period. That load goes to ground, or to the middle of its bus's nodes where they have no path to ground. It is NaN
// where there is no voltage, and the list is nil if the point has no multipliers.
func (at *Point) NodePrices(t int) []complex128 {
	if at.Gradients == nil {
		return nil
	}
	f, adjoint := at.Flows[t], slices.Clone(at.Gradients[t])
	f.LU.SolveTransposed(adjoint)
	prices := make([]complex128, f.Ground)
	for i := range prices {
		weight, v := adjoint[i], f.V[i]
		if nodes := f.NodesOf.Of(f.Net.Nodes[i].Bus); f.Floating[i] {
			for _, j := range nodes {
				weight, v = weight-arith.Times(1/float64(len(nodes)), adjoint[j]), v-arith.Times(1/float64(len(nodes)), f.V[j])
			}
		}
		const dead = 0.01 // in per unit
		if prices[i] = -complex(real(weight), -imag(weight)) / complex(real(v), -imag(v)); arith.Norm(v) < dead*dead*f.Base[i]*f.Base[i] {
			prices[i] = complex(math.NaN(), math.NaN())
		}
	}
	return prices
}
