package native

import (
	"math"

	"github.com/coneflow/coneflow/backend/native/internal/lanes"
)

// An iteration is Mehrotra's predictor and corrector ("On the implementation of a primal-dual interior point method", 1992),
// followed by Gondzio's correctors of centrality ("Multiple centrality corrections in a primal-dual method for linear
// programming", 1996), with the scaling of Nesterov and Todd ("Primal-dual interior-point methods for self-scaled cones",
// 1998). In the scaled space, where s and z are both lambda, each direction solves the Newton system of newton.go with
//
//	predictor     ds + dz = -lambda
//	corrector     lambda o (lambda + ds + dz) = sigma mu - (ds o dz of the predictor)
//	centrality    as the last, plus what moves the products at a longer step towards sigma mu.
//
// The direct method removes all of the residuals in a full step, and takes separate steps in (x, s) and in (y, z).
//
// The homogeneous embedding adds tau and kappa >= 0, with kappa = dual cost - primal cost at a solution. It removes the
// share 1 - sigma of the residuals, and takes one step in all. The iterate is divided by tau after each step. A change of
// tau by 1 changes the direction by the iterate itself plus the radial direction, which has ds + dz = -2 lambda.

// longestStep is how far step lengths are measured: beyond it a share of the step is a full one anyway.
const longestStep = 1.2

// goal is what a direction is asked to do.
type goal struct {
	target target  // ds + dz
	weight float64 // the share of the residuals to remove
	mu     float64 // the product to reach
	kappa  float64 // dkappa + kappa dtau
}

// advance tries to take one step.
func (p *path) advance() outcome {
	system, g, d := p.newton, &p.gauge, &p.current
	if !system.factorize(p.method) {
		return stalled
	}
	harmless := max(gapShare*min(1, g.gap/g.size), aimShare*p.tolerance)
	if p.newton.exacting {
		harmless /= max(1, largestSize(p.u))
	}
	system.accuracy = max(residualShare*math.Sqrt(lanes.Dot(p.e, p.e)), harmless*min(1, g.size))
	if p.method.homogeneous {
		p.findRadial()
	}
	aim := p.predict()
	p.find(d, &aim, longestStep)
	if p.cones.matrices != nil && !p.method.homogeneous {
		p.centerClosely(&aim)
	} else {
		p.center(&aim)
	}
	if !p.method.homogeneous {
		p.refineLast()
		if !p.cancelled() && system.regularizeMore() {
			return repeat
		}
	}
	if d.primal > 0 && d.dual > 0 && !p.cancelled() && p.move(d) {
		return proceed
	}
	return stalled
}

// predict returns the goal of the corrector.
func (p *path) predict() goal {
	gap, degree, a := p.gauge.gap, p.cones.degree(), &p.trial
	p.find(a, &goal{target: target{p.cones.lambda, -1}, weight: 1, kappa: -p.kappa}, 1)

	left, mu := 1-a.primal, (gap+p.kappa)/(degree+1)
	if !p.method.homogeneous && gap > 0 {
		left, mu = p.cones.gapAfter(a, gap)/gap, gap/degree
	}
	sigma, second := p.centring().weights(left, a.primal, a.dual)
	aim := goal{target: target{p.target, 1}, weight: 1, mu: sigma * mu, kappa: sigma*mu - p.kappa - second*a.tau*a.kappa}
	if p.method.homogeneous {
		aim.weight = 1 - sigma
	}
	p.cones.correct(p.target, a, aim.mu, -second)
	return aim
}

// weights returns the weights of the centring and of the second-order term, given the share of the gap that the
// predictor's steps leave.
func (c *centring) weights(left, primal, dual float64) (sigma, second float64) {
	return min(max(math.Pow(max(left, 0), c.power), leastCentring), 1), min(1, secondOrderGain*math.Sqrt(primal*dual))
}

// stepsWithin returns the steps to take, given the longest.
func stepsWithin(primal, dual float64) (float64, float64) {
	fraction := shortFraction + (fullFraction-shortFraction)*min(primal, dual, 1)
	return min(1, fraction*primal), min(1, fraction*dual)
}

// trialStep returns the step that a corrector of centrality aims at.
func trialStep(present float64) float64 { return min(1, trialGain*present+trialExtra) }

// center corrects the current direction, unless that shortens its steps by much.
func (p *path) center(aim *goal) {
	d := &p.current
	for range maxCorrectors {
		if min(d.primal, d.dual) > goodStep || p.cancelled() {
			return
		}
		longer := step{primal: trialStep(d.primal), dual: trialStep(d.dual)}
		p.cones.center(p.target, d, longer, aim.mu)
		p.find(&p.trial, aim, longestStep)
		if !(p.trial.progress() > keptShare*d.progress()) {
			return
		}
		p.current, p.trial = p.trial, p.current
	}
}

// centerClosely is center for matrix cones, whose factor costs many solves. A corrector that follows long steps aims at a lower mu,
// and one that shortens the steps is halved (Colombo and Gondzio, "Further development of multiple centrality correctors for
// interior point methods", 2008).
func (p *path) centerClosely(aim *goal) {
	d, trial, factor := &p.current, &p.trial, p.problem.symbolic
	more := int(factor.Flops() / float64(factor.Nonzeros()) / flopsPerCorrector)
	for range min(maxCorrectors+more, mostCorrectors) {
		if p.cancelled() {
			return
		}
		if min(d.primal, d.dual) > longStep {
			aim.mu *= lowerAim
		}
		p.cones.center(p.target, d, step{primal: trialStep(d.primal), dual: trialStep(d.dual)}, aim.mu)
		p.find(trial, aim, longestStep)
		for halved := 0; halved < mostHalvings && trial.progress() < d.progress(); halved++ {
			lanes.Combine(trial.u, trial.u, d.u, 0.5, 0.5)
			lanes.Combine(trial.s, trial.s, d.s, 0.5, 0.5)
			lanes.Combine(trial.z, trial.z, d.z, 0.5, 0.5)
			lanes.Combine(p.target, trial.s, trial.z, 1, 1)
			p.cones.reach(trial, longestStep)
		}
		if !(trial.progress() > keptShare*d.progress()) {
			return
		}
		p.current, p.trial = p.trial, p.current
	}
}

// progress is the product of the two steps that d allows.
func (d *direction) progress() float64 { return min(d.primal, 1) * min(d.dual, 1) }

// refineLast refines the current direction, if find has not. If that shows that the others were misleading, find will.
func (p *path) refineLast() {
	if d := &p.current; !p.careful && p.newton.isDue() && p.newton.refine(d) {
		before := min(d.primal, d.dual)
		p.cones.reach(d, longestStep)
		p.careful = min(d.primal, d.dual) < misledStep*before
	}
}

// find sets d to the direction for a goal, with its longest steps up to the limit.
func (p *path) find(d *direction, aim *goal, limit float64) {
	if !p.method.homogeneous {
		if p.newton.solve(d, aim.target, aim.weight, limit); p.careful && p.newton.refine(d) {
			p.cones.reach(d, limit)
		}
		return
	}
	p.newton.solve(d, aim.target, aim.weight, 0)
	p.newton.refine(d)
	excess, lambda := p.gauge.gap+p.gauge.imbalance, p.cones.lambda
	d.tau = (aim.weight*(p.kappa+excess) + aim.kappa + p.slope(d, aim.target)) / (p.kappa - p.radial.kappa - excess)
	d.kappa = aim.kappa - p.kappa*d.tau
	lanes.Combine3(d.u, d.u, p.radial.u, p.u, 1, d.tau, d.tau)
	lanes.Combine3(d.s, d.s, p.radial.s, lambda, 1, d.tau, d.tau)
	lanes.Combine3(d.z, d.z, p.radial.z, lambda, 1, d.tau, d.tau)
	p.cones.reach(d, limit)
	d.primal = min(d.primal, d.dual, 1/max(-d.tau, -d.kappa/p.kappa, 1/limit))
	d.dual = d.primal
}

// findRadial sets the radial direction, with its slope in the place of kappa.
func (p *path) findRadial() {
	d, t := &p.radial, target{p.cones.lambda, -2}
	if d.u == nil {
		d.u, d.s, d.z = make([]float64, len(p.u)), make([]float64, len(p.s)), make([]float64, len(p.s))
	}
	p.newton.solve(d, t, 1, 0)
	p.newton.refine(d)
	d.kappa = p.slope(d, t)
}

// slope returns the derivative of the primal less the dual cost along d. It is written in the residuals, since the
// terms of the plain formula cancel.
func (p *path) slope(d *direction, t target) float64 {
	_, x, _, _, y := lanes.MeasureApart(p.e, d.u, p.problem.primal, p.problem.weight)
	return y - x + p.cones.dot(p.cones.scaledF, d.z) - d.weight*p.gauge.imbalance + t.factor*p.cones.dot(p.cones.lambda, t.v)
}

// move goes most of the way to the boundary along d, and reports whether the new iterate lies inside the cones. It
// unscales dz.
func (p *path) move(d *direction) bool {
	by := step{precision: min(driftShare*p.gauge.size/p.gauge.gap, roughError)}
	by.primal, by.dual = stepsWithin(d.primal, d.dual)
	by.factor = 1 / (1 + by.primal*d.tau)
	lanes.Blend(p.u, d.u, p.problem.primal, by.primal, by.dual)
	if p.method.homogeneous {
		lanes.Scale(p.u, p.u, by.factor)
		p.kappa = by.factor * (p.kappa + by.primal*d.kappa)
	}
	return p.cones.move(d, by) && p.admit()
}

// admit takes in the cones in reserve that the iterate has come near to, and reports whether the numbers allowed that.
func (p *path) admit() bool {
	c := p.cones
	return !p.problem.holds || !c.admitWithin(nearShare, p.u, c.dot(c.lambda, c.lambda)/c.degree()) || c.scaleAdmitted()
}
