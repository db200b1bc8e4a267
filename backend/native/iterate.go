package native

import (
	"context"
	"fmt"
	"math"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native/internal/lanes"
)

// gauge is what is measured of an iterate, in the scaled problem.
type gauge struct {
	primalCost, dualCost float64
	gap, mu              float64 // s'z, and its mean
	primal, dual         float64 // the largest defects
	primalWorth          float64 // what the defects could be worth in cost
	dualWorth            float64
	imbalance            float64 // primalCost - dualCost - gap
	merit                float64
	size float64
}

func (w *workspace) measure(p *backend.Problem) {
	g := &w.gauge
	copy(w.e, w.constant)
	w.linear.pattern.Multiply(w.e, w.linear.values.of(w.values), w.u)
	lanes.Combine(w.f, w.h, w.s, 1, -1)
	for _, f := range w.families {
		f.transpose(w.e, w.z)
		f.multiply(w.f, w.u)
	}
	dual, _, dualInner, equality, equalityWorth, equalityInner := lanes.Split(w.e, w.u, w.primal)
	cone, coneWorth, coneInner := lanes.Measure(w.f, w.z)
	_, terms, linear, _, _, _ := lanes.Split(w.constant, w.u, w.primal)
	quadratic := 0.0
	values := w.static[p.A.Start[p.Cones.Zero]:]
	for i := range p.P.Rows() {
		for k := p.P.Start[i]; k < p.P.Start[i+1]; k++ {
			v := values[k] * w.u[w.position[i]] * w.u[w.position[p.P.Column[k]]]
			if p.P.Column[k] == i {
				v /= 2
			}
			quadratic += v
		}
	}
	g.gap = lanes.Dot(w.lambda, w.lambda)
	g.mu = g.gap / w.degree
	if w.homogeneous {
		g.mu = (g.gap + w.kappa) / (w.degree + 1)
	}
	g.imbalance = equalityInner + coneInner - dualInner
	g.primalCost = quadratic - linear + w.offset
	g.dualCost = g.primalCost - g.gap - g.imbalance
	g.primal, g.dual = max(equality, cone), dual
	g.primalWorth = equalityWorth + coneWorth
	lanes.Combine(w.refiner.residual, w.e, w.e, 1, 0)
	g.dualWorth = max(lanes.Exposure(w.e, w.u, w.low, w.high)-equalityWorth, 0)
	g.size = max(math.Abs(g.primalCost), 1e-3*max(terms+quadratic, 1))
	g.merit = max(g.primal*T("pw", 0.1), g.dual*T("dw", 0.1), g.primalWorth/g.size, (g.gap+g.dualWorth)/g.size)
}

func (w *workspace) start(p *backend.Problem) bool {
	clear(w.u)
	for j, x := range p.Guess {
		w.u[w.position[j]] = x / w.columnScale[j]
	}
	copy(w.s, w.h)
	for _, f := range w.families {
		f.multiply(w.s, w.u)
		f.shift(w.s, T("margin", 1))
		if !f.scale(w.lambda, w.s, w.identity) {
			return false
		}
		f.correct(w.spare, w.lambda, w.identity, w.identity, T("mu0", 1), 0)
	}
	lanes.Combine(w.spare, w.spare, w.lambda, 1, 1)
	for _, f := range w.families {
		f.unscaleDual(w.z, w.spare)
		if !f.scale(w.lambda, w.s, w.z) {
			return false
		}
	}
	w.kappa = T("mu0", 1)
	return true
}

// embed turns the solution d for the complementarity target t into a direction of the embedding.
func (w *workspace) slope(d *direction, t []float64) float64 {
	_, _, x, _, _, y := lanes.Split(w.e, d.u, w.primal)
	return y - x + lanes.Dot(w.scaledF, d.z) - d.weight*w.gauge.imbalance + lanes.Dot(w.lambda, t)
}

func (w *workspace) direct(d *direction, weight float64, t []float64, kappa float64, tolerance float64) {
	w.solve(d, weight, t)
	if tolerance > 0 {
		w.refine(d, tolerance)
	}
	if !w.homogeneous {
		return
	}
	gap := w.gauge.gap + w.gauge.imbalance
	tau := (weight*(w.kappa+gap) + kappa + w.slope(d, t)) / (w.kappa - w.radial.kappa - gap)
	d.tau, d.kappa = tau, kappa-w.kappa*tau
	lanes.Combine3(d.u, d.u, w.radial.u, w.u, 1, tau, tau)
	lanes.Combine3(d.s, d.s, w.radial.s, w.lambda, 1, tau, tau)
	lanes.Combine3(d.z, d.z, w.radial.z, w.lambda, 1, tau, tau)
}

func (w *workspace) reach(d *direction, limit float64) (primal, dual float64) {
	primal, dual = limit, limit
	for _, f := range w.families {
		primal, dual = f.reach(w.lambda, d.s, d.z, primal, dual)
	}
	if w.homogeneous {
		if d.tau < 0 {
			primal = min(primal, -1/d.tau)
		}
		if d.kappa < 0 {
			primal = min(primal, -w.kappa/d.kappa)
		}
	}
	if w.homogeneous || T("same", 0) == 1 {
		primal = min(primal, dual)
		dual = primal
	}
	return primal, dual
}

func (w *workspace) advance() bool {
	g := &w.gauge
	if !w.factorize() {
		return false
	}
	for _, f := range w.families {
		f.scalePrimal(w.scaledF, w.f)
	}
	tolerance := max(T("reftol", 1e-2)*math.Sqrt(lanes.Dot(w.e, w.e)), T("reffloor", 1e-4)*min(1, g.gap/g.size))
	early := 0.0
	if T("refall", 0) == 1 {
		early = tolerance
	}
	if w.homogeneous {
		lanes.Combine(w.target, w.lambda, w.lambda, -2, 0)
		w.solve(&w.radial, 1, w.target)
		w.refine(&w.radial, tolerance)
		w.radial.kappa = w.slope(&w.radial, w.target)
		early = tolerance
	}
	a := &w.affine
	lanes.Combine(w.target, w.lambda, w.lambda, -1, 0)
	w.direct(a, 1, w.target, -w.kappa, early)
	primal, dual := w.reach(a, 1)
	ls, lz, sz := lanes.Products(w.lambda, a.s, a.z)
	ratio := max(g.gap+primal*ls+dual*lz+primal*dual*sz, 0) / g.gap
	sigma := min(max(math.Pow(ratio, T("sigpow", 3)), T("sigmin", 1e-4)), T("sigmax", 1))
	if w.homogeneous {
		sigma = math.Pow(1-primal, T("sigpow", 3))
	}
	weight := 1 - sigma*T("eta", 1)
	second := min(1, T("secmul", 100)*math.Sqrt(primal*dual))
	for _, f := range w.families {
		f.correct(w.target, w.lambda, a.s, a.z, sigma*g.mu, -second)
	}
	d := &w.current
	kappa := sigma*g.mu - w.kappa - second*a.tau*a.kappa
	w.direct(d, weight, w.target, kappa, early)
	ap, ad := primal, dual
	primal, dual = w.reach(d, 1.2)
	corr := 0
	for range int(T("corr", 2)) {
		if min(primal, dual) > T("corrstop", 0.9) {
			break
		}
		grow := func(a float64) float64 { return min(1, T("gm", 1.5)*a+T("ga", 0.1)) }
		st := step{ds: d.s, dz: d.z, primal: grow(primal), dual: grow(dual)}
		ls, lz, sz := lanes.Products(w.lambda, d.s, d.z)
		mu := sigma * g.mu
		if T("cmu", 0) == 1 {
			mu = max(mu, (g.gap+st.primal*ls+st.dual*lz+st.primal*st.dual*sz)/w.degree)
		}
		t := &w.trial
		for _, f := range w.families {
			f.center(w.spare, w.lambda, &st, T("clow", 0.1)*mu, T("chigh", 10)*mu)
		}
		boost := 1.0
		if T("cboost", 0) == 1 {
			boost = 1 / math.Sqrt(st.primal*st.dual)
		}
		lanes.Combine(a.s, w.target, w.spare, 1, boost)
		w.direct(t, weight, a.s, kappa, early)
		tp, td := w.reach(t, 1.2)
		if min(tp, 1)*min(td, 1) <= min(primal, 1)*min(dual, 1) {
			break
		}
		gain := min(tp, 1) * min(td, 1) / (min(primal, 1) * min(dual, 1))
		w.current, w.trial = w.trial, w.current
		copy(w.target, a.s)
		primal, dual = tp, td
		corr++
		if gain < T("cgain", 1.05) {
			break
		}
	}
	if early == 0 {
		before := Stats.Solves
		w.refine(d, tolerance)
		if Stats.Solves != before {
			primal, dual = w.reach(d, 1.2)
		}
	}
	fraction := T("f0", 0.9) + (T("f1", 0.99)-T("f0", 0.9))*min(primal, dual, 1)
	primal, dual = min(1, fraction*primal), min(1, fraction*dual)
	if T("v", 0) > 0 {
		fmt.Printf("aff %.2f %.2f sig %.1e step %.3f %.3f corr %d repl %d res %.0e>%.0e/%.0e solves %d\n", ap, ad, sigma, primal, dual, corr, Stats.Replaced, Stats.First, Stats.Last, tolerance, Stats.Solves)
	}
	if !(primal > 0 && dual > 0) {
		return false
	}
	// ds comes from the linear equation, so that rounding in the scaling cannot spoil feasibility.
	lanes.Combine(w.spare, w.f, w.h, d.weight, d.tau)
	for _, f := range w.families {
		f.multiply(w.spare, d.u)
		f.unscaleDual(w.target, d.z)
	}
	factor := 1 / (1 + primal*d.tau)
	lanes.Combine(w.s, w.s, w.spare, factor, factor*primal)
	lanes.Combine(w.z, w.z, w.target, factor, factor*dual)
	lanes.Blend(w.u, d.u, w.primal, primal, dual)
	if w.homogeneous {
		lanes.Combine(w.u, w.u, w.u, factor, 0)
		w.kappa = factor * (w.kappa + primal*d.kappa)
	}
	st := step{ds: d.s, dz: d.z, primal: primal, dual: dual, factor: factor}
	for _, f := range w.families {
		if !f.rescale(w.lambda, w.s, w.z, &st) {
			return false
		}
	}
	return true
}

func (w *workspace) run(ctx context.Context, p *backend.Problem, opts backend.Options) *backend.Answer {
	w.homogeneous = T("hsd", 0) == 1
	Stats.Solves = 0
	if !w.start(p) {
		return &backend.Answer{Claim: backend.Failed}
	}
	best, bestAt, it := math.Inf(1), 0, 0
	for ; it < 200; it++ {
		w.measure(p)
		g := &w.gauge
		if T("v", 0) > 0 {
			fmt.Printf("%3d %.9e %.9e p %.0e d %.0e pw %.0e dw %.0e gap %.1e ", it, g.primalCost/w.costScale, g.dualCost/w.costScale, g.primal, g.dual, g.primalWorth/g.size, g.dualWorth/g.size, g.gap/g.size)
		}
		if g.merit < best {
			best, bestAt = g.merit, it
			w.best.copyFrom(&w.iterate)
		}
		if g.dualCost > g.primalCost+g.size {
			a := w.answer(p, &w.iterate, backend.Infeasible)
			if a.Iterations = it; backend.Assess(p, a, opts).Status == backend.Infeasible {
				return a
			}
		}
		if g.merit < T("aim", 1e-7) || best < 1e-4 && it > bestAt+5 || ctx.Err() != nil || !w.advance() {
			break
		}
	}
	Stats.Merit = best
	a := w.answer(p, &w.best, backend.Optimal)
	a.Iterations = it
	if ctx.Err() != nil {
		a.Claim = backend.Limit
	}
	return a
}
