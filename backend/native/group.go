package native

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native/internal/lockstep"
	"github.com/coneflow/coneflow/internal/conic/pattern"
)

// A prepared solver takes second-order problems in groups, one in each lane of the vector registers. They start as groupstart.go
// says, and take the predictor and the correctors of step.go together, each with its own lengths. A lane that has ended
// stands still. No lane reads another, so an answer is the same in any company.
//
// A group neither refines nor looks for certificates. What it does not settle is left to Solve.

// BatchSize implements [backend.Batcher].
func (p *prepared) BatchSize() int {
	if p.group == nil {
		return 1
	}
	return 4 * lockstep.Width // from which like ones are put together
}

// SolveAll implements [backend.Batcher].
func (p *prepared) SolveAll(ctx context.Context, problems []*backend.Problem, opts backend.Options) []*backend.Answer {
	answers := make([]*backend.Answer, len(problems))
	if p.group == nil || opts.Progress != nil || opts.Cutoff != nil || opts.AbsoluteGap > 0 || p.group() == nil {
		return answers
	}
	l, members, matching := p.group(), make([]member, 0, len(problems)), p.base
	for i, problem := range problems {
		if pattern.Same(matching, problem) {
			members, matching = append(members, member{problem: problem, number: i, level: l.starts.levelOf(problem)}), problem
		}
	}
	slices.SortFunc(members, func(a, b member) int { return cmp.Compare(a.level, b.level) }) // like levels take about as long
	g := l.borrow()
	defer g.giveBack()
	for some := range slices.Chunk(members, lockstep.Width) {
		g.solve(ctx, some, opts)
	}
	for i := range members {
		answers[members[i].number] = members[i].answer
	}
	return answers
}

// member is a problem in a lane.
type member struct {
	problem *backend.Problem
	number  int
	level   float64
	answer  *backend.Answer
	costScale
	monitor
	ended bool
}

// group is the memory of a solve in lockstep.
type group struct {
	*groupLayout
	factor               *lockstep.LDL
	equations, quadratic lockstep.Matrix
	cones                []*lockstep.Cones
	state                []float64                         // holds u and the cones' iterates
	loaded               struct{ a, lower, upper sources } // since the group was borrowed
	// Points. Du holds the right side while the first directions are solved for in e.
	u, du, e, constant []float64
	low, high          []float64 // of x
}

// borrow returns a group, which is to be given back.
func (l *groupLayout) borrow() *group {
	if g, found := l.groups.Get().(*group); found {
		return g
	}
	g := &group{groupLayout: l, factor: l.symbolic.NewLDL()}
	g.state = lockstep.Zeros(l.stateSize)
	g.u = g.state[:(len(l.weight)+len(l.equations.Widths))*lockstep.Width]
	allocate(len(g.u), &g.du, &g.e, &g.constant)
	allocate(len(l.weight)*lockstep.Width, &g.low, &g.high)
	g.equations = lockstep.Matrix{Pattern: &l.equations.Pattern, Values: lockstep.Zeros(len(l.equations.Index))}
	g.quadratic = lockstep.Matrix{Pattern: &l.quadratic.Pattern, Values: lockstep.Zeros(len(l.quadratic.Index))}
	for k := range l.cones {
		g.cones = append(g.cones, lockstep.NewCones(&l.cones[k].Pattern, g.state[l.cones[k].first*lockstep.Width:]))
	}
	return g
}

func (g *group) giveBack() {
	g.loaded.a, g.loaded.lower, g.loaded.upper = sources{}, sources{}, sources{}
	g.groups.Put(g)
}

// solve iterates until every member has ended.
func (g *group) solve(ctx context.Context, members []member, opts backend.Options) {
	g.load(members)
	for i := range members {
		m := &members[i]
		m.costScale, m.monitor = newCostScale(m.problem, g.scaling), newMonitor(opts.EffectiveTolerance())
	}
	most := groupMethod.maxIterations
	if opts.MaxIterations > 0 {
		most = min(most, opts.MaxIterations)
	}
	var by lockstep.Steps
	for iteration := 0; ctx.Err() == nil; iteration++ {
		measured, going := g.move(&by), false
		for lane := range members {
			if m := &members[lane]; !m.ended {
				m.ended = g.checkpoint(m, lane, &measured[lane], iteration)
				going = going || !m.ended
			}
		}
		if !going || iteration >= most {
			return
		}
		by = g.findStep(&measured)
		for lane := range lockstep.Width {
			if lane >= len(members) || members[lane].ended {
				by.Primal[lane], by.Dual[lane] = 0, 0
			}
		}
	}
}

// checkpoint reports whether a member ends at the iterate that has just been measured, and gives it any answer.
func (g *group) checkpoint(m *member, lane int, measured *sums, iteration int) bool {
	at := measured.gauge(&m.costScale, m.tolerance)
	m.observe(&at)
	if at.merit <= m.aim {
		m.answer = g.answer(m.problem, lane, iteration)
		return true
	}
	return math.IsNaN(at.merit) || m.idle > groupPatience || at.dualCost-at.primalCost > divergedExcess*at.size
}

// move takes a step and measures the new iterate. It leaves the right side of the predictor in e and du, and all of the
// Newton matrix but the cones' part in the factor.
func (g *group) move(by *lockstep.Steps) (measured [lockstep.Width]sums) {
	n := len(g.weight) * lockstep.Width
	lockstep.Move(g.u[:n], g.du, g.e, g.constant, by.Primal[:])
	lockstep.Move(g.u[n:], g.du[n:], g.e[n:], g.constant[n:], by.Dual[:])
	var (
		gap, form, dual, dualInner, exposure, terms, gain lockstep.Row
		f, e                                              lockstep.Residuals
	)
	clear(g.factor.Values)
	g.equations.ApplyRows(len(g.weight), g.e, g.u, g.factor.Values)
	g.quadratic.ApplyCost(g.e, g.u, g.factor.Values, &form)
	for _, c := range g.cones {
		c.Advance(g.e, g.du, by, &gap, &f)
	}
	lockstep.MeasureVariables(g.e[:n], g.du, g.u, g.constant, g.low, g.high, g.weight, dual[:], dualInner[:], exposure[:], terms[:], gain[:])
	lockstep.MeasureRows(g.e[n:], g.du[n:], g.u[n:], e.Largest[:], e.Worth[:], e.Inner[:])
	for l := range measured {
		measured[l] = sums{
			gap: gap[l], cones: residuals{f.Largest[l], f.Worth[l], f.Inner[l]}, equations: residuals{e.Largest[l], e.Worth[l], e.Inner[l]},
			dual: dual[l], dualInner: dualInner[l], exposure: exposure[l], linear: -gain[l], quadratic: form[l] / 2, terms: terms[l],
		}
	}
	return measured
}

// findStep finds the directions, and returns how far to go along them. Its corrector of centrality is always taken, and
// aims beyond the predictor's steps, which saves measuring those of the corrector.
func (g *group) findStep(measured *[lockstep.Width]sums) (by lockstep.Steps) {
	for _, c := range g.cones {
		c.AddHessian(g.factor.Values)
	}
	g.factor.Factor()
	g.factor.Solve(g.e)
	var (
		predicted, trial, limits     lockstep.Steps
		slope, curvature, mu, weight lockstep.Row
	)
	for _, c := range g.cones {
		c.Predict(g.e, &predicted, &slope, &curvature)
	}
	for l := range measured {
		gap, primal, dual := measured[l].gap, 1/max(predicted.Primal[l], 1), 1/max(predicted.Dual[l], 1)
		left := gap + primal*slope[l] - dual*(gap+slope[l]) + primal*dual*curvature[l]
		sigma, second := closeCentring.weights(left/gap, primal, dual)
		mu[l], weight[l] = sigma*gap/g.degree, -second
		trial.Primal[l], trial.Dual[l] = trialStep(primal), trialStep(dual)
	}
	for _, c := range g.cones {
		c.Correct(g.du, &mu, &weight)
	}
	copy(g.e, g.du)
	g.factor.Solve(g.e)
	for _, c := range g.cones {
		c.Center(g.e, g.du, &trial, &mu)
	}
	g.factor.Solve(g.du)
	for _, c := range g.cones {
		c.Expand(g.du, &limits)
	}
	for l := range measured {
		by.Primal[l], by.Dual[l] = stepsWithin(1/max(limits.Primal[l], 1/longestStep), 1/max(limits.Dual[l], 1/longestStep))
	}
	return by
}

// answer returns a lane's iterate in the terms of its problem.
func (g *group) answer(p *backend.Problem, lane, iterations int) *backend.Answer {
	const width = lockstep.Width
	scale, x, z := g.scaling, make([]float64, len(p.C)), make([]float64, len(p.B))
	unit := 1 / scale.cost
	for j, column := range scale.column {
		x[j] = g.u[j*width+lane] * column
	}
	for i := range p.Cones.Zero {
		z[i] = g.u[(len(x)+i)*width+lane] * scale.row[i] * unit
	}
	for k := range g.cones {
		l := &g.groupLayout.cones[k]
		for m, c := range l.members {
			own := g.state[(l.row(m)+l.Dimension)*width+lane:]
			for i := c.first; i < c.end; i++ {
				z[i] = own[(i-c.first)*width] * scale.row[i] * unit
			}
		}
	}
	return &backend.Answer{Claim: backend.Optimal, X: x, Z: z, Iterations: iterations, Settings: groupMethod.name}
}
