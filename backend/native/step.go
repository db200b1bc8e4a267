package native

import (
	"math"

	"github.com/coneflow/coneflow/backend/native/internal/lanes"
)

// An iteration is Mehrotra's predictor and corrector, followed by Gondzio's correctors of centrality. In the scaled
// space of the cones, where s and z are both lambda, each direction solves the Newton system of newton.go with
//
//	predictor     ds + dz = -lambda
//	corrector     lambda o (lambda + ds + dz) = sigma mu - (ds o dz of the predictor)
//	centrality    as the last, plus what moves the products at a longer step into a range about sigma mu.
//
// The direct method removes the whole defect in a full step, and takes separate steps in (x, s) and in (y, z).
//
// The homogeneous embedding adds tau and kappa >= 0, with kappa = dual cost - primal cost at a solution. It removes the
// share 1 - sigma of the defects, and takes one step in all. The iterate is divided by tau after each step. A change of
// tau by 1 changes the direction by the iterate itself plus the radial direction, which has ds + dz = -2 lambda.

// longestStep is how far step lengths are measured: beyond it a share of the step is a full one anyway.
const longestStep = 1.2

// advance takes one step, and reports whether it could.
func (w *workspace) advance() bool {
	if !w.factorize() {
		return false
	}
	for _, f := range w.families {
		f.scalePrimal(w.scaledF, w.f)
	}
	g := &w.gauge
	harmless := max(gapShare*min(1, g.gap/g.size), aimShare*w.job.options.EffectiveTolerance())
	w.accuracy = max(defectShare*math.Sqrt(lanes.Dot(w.e, w.e)), harmless*min(1, g.size))
	if w.method.homogeneous {
		w.findRadial()
	}
	aim := w.predict()
	d := &w.current
	w.find(d, &aim)
	primal, dual := w.center(&aim)
	if !w.method.homogeneous && !w.careful && w.refine(d) {
		before := min(primal, dual)
		primal, dual = w.reach(d, longestStep)
		w.careful = min(primal, dual) < misledStep*before
	}
	if !w.method.homogeneous && w.refiner.left > failedRefinement*w.accuracy && w.growth < mostGrowth && !w.job.cancelled() {
		w.growth *= 10
		return w.advance()
	}
	fraction := shortFraction + (fullFraction-shortFraction)*min(primal, dual, 1)
	return primal > 0 && dual > 0 && !w.job.cancelled() && w.move(d, min(1, fraction*primal), min(1, fraction*dual))
}

// goal is what a direction is asked to do, beside ds + dz = w.target.
type goal struct {
	weight float64 // the share of the defects to remove
	mu     float64 // the product to reach
	kappa  float64 // dkappa + kappa dtau
}

// predict returns the goal of the corrector, and sets its target.
func (w *workspace) predict() goal {
	gap, a := w.gauge.gap, &w.trial
	lanes.Scale(w.target, w.lambda, -1)
	w.find(a, &goal{weight: 1, kappa: -w.kappa})
	primal, dual := w.reach(a, 1)

	left, mu := 1-primal, (gap+w.kappa)/(w.degree+1)
	if !w.method.homogeneous && gap > 0 {
		ls, lz, sz := lanes.Products(w.lambda, a.s, a.z)
		left, mu = (gap+primal*ls+dual*lz+primal*dual*sz)/gap, gap/w.degree
	}
	sigma := min(max(math.Pow(max(left, 0), centringPower), leastCentring), 1)
	second := min(1, secondOrderGain*math.Sqrt(primal*dual))
	aim := goal{weight: 1, mu: sigma * mu, kappa: sigma*mu - w.kappa - second*a.tau*a.kappa}
	if w.method.homogeneous {
		aim.weight = 1 - sigma
	}
	for _, f := range w.families {
		f.correct(w.target, w.lambda, a.s, a.z, aim.mu, -second)
	}
	return aim
}

// center corrects the current direction for as long as that lengthens its steps, and returns those.
func (w *workspace) center(aim *goal) (primal, dual float64) {
	primal, dual = w.reach(&w.current, longestStep)
	for range int(maxCorrectors) {
		if min(primal, dual) > goodStep || w.job.cancelled() {
			break
		}
		w.step = step{
			ds: w.current.s, dz: w.current.z,
			primal: min(1, trialGain*primal+trialExtra), dual: min(1, trialGain*dual+trialExtra),
		}
		for _, f := range w.families {
			f.center(w.spare, w.lambda, &w.step, lowProduct*aim.mu, highProduct*aim.mu)
		}
		lanes.Combine(w.target, w.target, w.spare, 1, 1)
		w.find(&w.trial, aim)
		newPrimal, newDual := w.reach(&w.trial, longestStep)
		gain := min(newPrimal, 1) * min(newDual, 1) / (min(primal, 1) * min(dual, 1))
		if !(gain > 1) {
			break
		}
		w.current, w.trial, primal, dual = w.trial, w.current, newPrimal, newDual
		if gain < worthwhileGain {
			break
		}
	}
	return primal, dual
}

// find sets d to the direction for the goal and w.target.
func (w *workspace) find(d *direction, aim *goal) {
	w.solve(d, aim.weight)
	if w.method.homogeneous || w.careful {
		w.refine(d)
	}
	if !w.method.homogeneous {
		return
	}
	excess := w.gauge.gap + w.gauge.imbalance
	d.tau = (aim.weight*(w.kappa+excess) + aim.kappa + w.slope(d)) / (w.kappa - w.radial.kappa - excess)
	d.kappa = aim.kappa - w.kappa*d.tau
	lanes.Combine3(d.u, d.u, w.radial.u, w.u, 1, d.tau, d.tau)
	lanes.Combine3(d.s, d.s, w.radial.s, w.lambda, 1, d.tau, d.tau)
	lanes.Combine3(d.z, d.z, w.radial.z, w.lambda, 1, d.tau, d.tau)
}

// findRadial sets the radial direction, with its slope in the place of kappa.
func (w *workspace) findRadial() {
	if w.radial.u == nil {
		w.radial = direction{u: make([]float64, w.size), s: make([]float64, w.rows), z: make([]float64, w.rows)}
	}
	lanes.Scale(w.target, w.lambda, -2)
	w.solve(&w.radial, 1)
	w.refine(&w.radial)
	w.radial.kappa = w.slope(&w.radial)
}

// slope returns the derivative of the primal less the dual cost along d. It is written in the defects, since the
// terms of the plain formula cancel.
func (w *workspace) slope(d *direction) float64 {
	_, x, _, _, y := lanes.Defects(w.e, d.u, w.primal, w.weight)
	return y - x + lanes.Dot(w.scaledF, d.z) - d.weight*w.gauge.imbalance + lanes.Dot(w.lambda, w.target)
}

// reach returns the longest steps along d, up to the limit.
func (w *workspace) reach(d *direction, limit float64) (primal, dual float64) {
	primal, dual = limit, limit
	for _, f := range w.families {
		primal, dual = f.reach(w.lambda, d.s, d.z, primal, dual)
	}
	if !w.method.homogeneous {
		return primal, dual
	}
	both := min(primal, dual, 1/max(-d.tau, -d.kappa/w.kappa, 1/limit))
	return both, both
}

// move takes the steps along d, and reports whether the new iterate lies inside the cones. It leaves the
// unscaled dz in w.target.
func (w *workspace) move(d *direction, primal, dual float64) bool {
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
	if w.method.homogeneous {
		lanes.Scale(w.u, w.u, factor)
		w.kappa = factor * (w.kappa + primal*d.kappa)
	}
	precision := min(driftShare*w.gauge.size/w.gauge.gap, roughError)
	w.step = step{ds: d.s, dz: d.z, primal: primal, dual: dual, factor: factor, precision: precision}
	for _, f := range w.families {
		if !f.rescale(w.lambda, w.s, w.z, &w.step) {
			return false
		}
	}
	return true
}
