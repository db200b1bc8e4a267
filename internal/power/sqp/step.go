package sqp

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native"
	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/relax"
)

// step is the optimum of the model.
type step struct {
	outputs          []complex128
	merit, violation float64
	program          *relax.Program
	x, z             []float64
	rows             [][]gaugeRow // by circuit
}

// gaugeRow is a row that has an entry of gauge with that sign.
type gaugeRow struct {
	relax.Row
	entry int
	sign  float64
}

// propose minimises the model. A limit joins its program only once a step would break it.
func (s *search) propose(ctx context.Context) *step {
	const addedAtOnce = 30
	for ctx.Err() == nil {
		next := s.solve(ctx)
		if next == nil {
			return nil
		}
		complete := true
		for n, l := range s.models {
			c, values := &s.Circuits[n], l.predict(s.at.outputs, next.outputs)
			excess := func(k int) float64 { return max(c.Limits[k].Low-values[k], values[k]-c.Limits[k].High) }
			var broken []int
			for k := range c.Limits {
				if _, soft := c.Overload(k); soft && !s.watched[n][k] && excess(k) > 0 {
					s.watched[n][k], complete = true, false
				} else if excess(k) > next.violation+feasible/10 && !s.watched[n][k] && (c.Limits[k].Low > 0 || values[k] > 0) {
					broken, complete = append(broken, k), false
				}
			}
			slices.SortStableFunc(broken, func(a, b int) int { return cmp.Compare(excess(b), excess(a)) })
			// Neighbours break their limits together, so take the worst and a spread of the rest.
			for k := 0; k < len(broken); k += 1 + len(broken)/addedAtOnce {
				s.watched[n][broken[k]] = true
			}
		}
		if complete {
			return next
		}
	}
	return nil
}

// region returns the problem within the trust region. Its last unit, at the penalty, eases each row that has a reading.
func (s *search) region() (p *problem.Problem, slack problem.Term) {
	p = s.Clone()
	for u := range p.Units {
		if isOverload(p.Units[u]) || s.held(u) {
			p.Units[u].Pmax = 0
		}
	}
	for n, l := range s.models {
		for _, i := range l.variables {
			unit, near := &p.Units[i/2], interval.Around(part(s.at.outputs, i), s.radius*s.ranges[i].Width())
			low, high := [2]*float64{&unit.Pmin, &unit.Qmin}[i%2], [2]*float64{&unit.Pmax, &unit.Qmax}[i%2]
			*low, *high = max(*low, near.Low), min(*high, near.High)
		}
		for k := range s.watched[n] {
			if u, soft := s.Circuits[n].Overload(k); soft {
				p.Units[u].Pmax = math.Inf(1)
			}
		}
	}
	// The slack is in units that cost the objective, so that the solver's tolerance on it is one on the merit.
	slack = problem.UnitP.Of(p.AddVariable(0, math.Inf(1), problem.None, problem.None), 1/s.penalty)
	p.Units[slack.Index].CostP, p.Rows = grid.Cost{Linear: s.scale}, nil
	for _, r := range s.Rows {
		if !slices.ContainsFunc(r.Terms, func(t problem.Term) bool { return t.Index >= s.Own }) {
			p.Rows = append(p.Rows, r)
			continue
		}
		eased := func(sign float64) []problem.Term {
			return append(slices.Clip(r.Terms), problem.UnitP.Of(slack.Index, sign*slack.Coefficient/r.Factor()))
		}
		p.Rows = append(p.Rows, problem.Row{Terms: eased(1), Min: r.Min, Max: math.Inf(1), Lower: r.Lower, Upper: problem.None},
			problem.Row{Terms: eased(-1), Min: math.Inf(-1), Max: r.Max, Lower: problem.None, Upper: r.Upper})
	}
	return p, slack
}

func (s *search) solve(ctx context.Context) *step {
	p, slack := s.region()
	e := relax.NewEquations(slices.Repeat([]interval.Interval{interval.Whole()}, 2*len(p.Units)), s.scale)
	next := &step{rows: make([][]gaugeRow, len(s.models))}
	e.Objective.Constant = s.at.cost - s.Grid.Cost(s.at.outputs)
	for n, l := range s.models {
		c := &s.Circuits[n]
		for k, value := range l.values {
			if k < len(c.Limits) && !s.watched[n][k] {
				continue
			}
			size := s.along(l, value, func(j int) float64 { return l.slopes[j][k] })
			if k >= len(c.Limits) {
				next.rows[n] = append(next.rows[n], gaugeRow{e.Zero(size.Plus(-1, relax.Variable(2*c.Readings[k-len(c.Limits)].Unit))), k, 1})
				continue
			}
			for side, bound := range [2]float64{c.Limits[k].Low, c.Limits[k].High} {
				name, moves := c.Limit(k, side == 1)
				sign, eased := float64(1-2*side), relax.Variable(2*slack.Index).Times(slack.Coefficient, 0)
				if u, soft := c.Overload(k); soft {
					eased = relax.Variable(2*u).Times(moves, 0)
				}
				if bound > 0 {
					next.rows[n] = append(next.rows[n], gaugeRow{e.Limit(size.Times(sign, -sign*bound).Plus(1, eased), name, moves), k, sign})
				}
			}
		}
		// With x* the point, the cost's curvature H adds x'Hx/2 - x*'Hx + x*'Hx*/2.
		pulls, constant := make([]float64, len(l.variables)), 0.0
		for i, row := range l.curvature {
			for j, h := range row {
				if pulls[i] += h * part(s.at.outputs, l.variables[j]); j < i {
					pulls[j] += h * part(s.at.outputs, l.variables[i])
				}
			}
		}
		for j, i := range l.variables {
			constant -= pulls[j] * part(s.at.outputs, i) / 2
		}
		e.Objective.Add(1, s.along(l, constant, func(j int) float64 { return l.gradient[j] - pulls[j] }))
	}
	var err error
	if next.program, err = relax.Compile(p, relax.Plan{Relaxation: relax.BranchFlow, Network: e}); err != nil {
		return nil
	}
	conic := *next.program.Conic
	conic.P, conic.Lower, conic.Upper, conic.Rounding = s.curved(next.program), nil, nil, nil // a step proves nothing
	conic.Guess = nil                                                                         // and is not scaled
	solution, err := backend.Solve(ctx, &conic, backend.Options{Tolerance: 1e-8, Threads: 1}, native.Solver{})
	if err != nil || solution.Status != backend.Optimal && solution.Status != backend.Inaccurate {
		return nil
	}
	for u := range p.Units {
		next.outputs = append(next.outputs, next.program.Output(u, solution.X))
	}
	next.x, next.z, next.merit, next.violation = solution.X, solution.Z, solution.Objective/s.scale, slack.Coefficient*real(next.outputs[slack.Index])
	return next
}

// along returns the function of a model's variables that has a value at the point, and the given slopes.
func (s *search) along(l *linearised, value float64, slope func(j int) float64) relax.Affine {
	a := relax.Affine{Constant: value}
	for j, i := range l.variables {
		a.Terms, a.Constant = append(a.Terms, relax.Term{Variable: i, Coefficient: slope(j)}), a.Constant-slope(j)*part(s.at.outputs, i)
	}
	return a
}

// curved returns a program's P, which is diagonal, with the models' curvature added.
func (s *search) curved(m *relax.Program) backend.Matrix {
	rows, own := make([][]relax.Term, len(m.Conic.C)), m.Conic.P
	for _, l := range s.models {
		for i, row := range l.curvature {
			a, size := m.Column(l.variables[i])
			for j, h := range row {
				if b, _ := m.Column(l.variables[j]); min(a, b) >= 0 {
					rows[min(a, b)] = append(rows[min(a, b)], relax.Term{Variable: max(a, b), Coefficient: h * size * size})
				}
			}
		}
	}
	p := backend.Matrix{Start: []int{0}}
	for i, row := range rows {
		slices.SortFunc(row, func(a, b relax.Term) int { return a.Variable - b.Variable })
		if len(row) > 0 {
			row[0].Coefficient = max(row[0].Coefficient, 0) * (1 + 1e-9) // the margin keeps it convex despite rounding
		} else {
			row = []relax.Term{{Variable: i}}
		}
		if i < own.Rows() && own.Start[i+1] > own.Start[i] {
			row[0].Coefficient += own.Value[own.Start[i]]
		}
		for _, t := range row {
			if t.Coefficient != 0 {
				p.Column, p.Value = append(p.Column, t.Variable), append(p.Value, t.Coefficient)
			}
		}
		p.Start = append(p.Start, len(p.Column))
	}
	return p
}

// binding returns the multipliers of a step that are no noise, and that are not those of the trust region or of a fixed output.
func (s *search) binding(p *problem.Problem, last *step, outputs []complex128) []problem.Multiplier {
	const noise, near = 1e-5, 1e-4 // shares of the objective, and of a range
	return slices.DeleteFunc(last.program.Multipliers(last.x, last.z), func(m problem.Multiplier) bool {
		if m.Kind < problem.Pmin || m.Kind > problem.Qmax {
			return math.Abs(m.Value) <= noise*s.scale
		}
		unit, side := &p.Units[m.Index], int(m.Kind-problem.Pmin)
		limits := [4]float64{unit.Pmin, unit.Pmax, unit.Qmin, unit.Qmax}
		width := limits[side|1] - limits[side&2]
		return m.Value <= noise*s.scale || width == 0 || math.Abs(part(outputs, 2*m.Index+side/2)-limits[side]) > near*min(width, 1)
	})
}
