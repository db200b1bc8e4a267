package acopf

import (
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
)

// Products with the Jacobian J of the equations and the Hessian H of the Lagrangian, at the point last differentiated.

// across returns the changes of a line's d, vf and vt that a change of the variables makes.
func (l *line) across(x []float64) (d, f, t float64) {
	return x[l.from] - x[l.to], x[l.from+1], x[l.to+1]
}

// spread is the transpose of across: it adds to sum.
func (l *line) spread(sum []float64, d, f, t float64) {
	addPair(sum, int(l.from), complex(d, f))
	addPair(sum, int(l.to), complex(-d, t))
}

// addJacobian adds J x to sum.
func (p *program) addJacobian(sum, x []float64) {
	for i := range p.nodes {
		addPair(sum, 2*i, scaled(p.nodes[i].slope, x[magnitude(i)]))
	}
	for k := range p.lines {
		l := &p.lines[k]
		d, f, t := l.across(x)
		for end, at := range [...]int32{l.from, l.to} {
			by := &l.slope[end]
			addPair(sum, int(at), scaled(by[0], d)+scaled(by[1], f)+scaled(by[2], t))
		}
	}
	p.addOutputs(sum, x)
	for k := range p.couplings {
		sum[p.balances()+k] += dot(p.couplings[k].gradient, x)
	}
}

// addJacobianTransposed adds J' y to sum.
func (p *program) addJacobianTransposed(sum, y []float64) {
	for i := range p.nodes {
		sum[magnitude(i)] += arith.Dot(p.nodes[i].slope, pair(y, 2*i))
	}
	for k := range p.lines {
		l := &p.lines[k]
		yf, yt, from, to := pair(y, int(l.from)), pair(y, int(l.to)), &l.slope[0], &l.slope[1]
		l.spread(sum, arith.Dot(yf, from[0])+arith.Dot(yt, to[0]), arith.Dot(yf, from[1])+arith.Dot(yt, to[1]), arith.Dot(yf, from[2])+arith.Dot(yt, to[2]))
	}
	for i := range p.problem.Units {
		if bus := p.problem.Units[i].Bus; bus != grid.NoBus {
			addPair(sum, p.output(i), -pair(y, 2*bus))
		}
	}
	for k := range p.couplings {
		addMultiple(sum, p.couplings[k].gradient, y[p.balances()+k])
	}
}

// setGradient sets that of the Lagrangian f + y'g + z'c.
func (p *program) setGradient(gradient, x, y, z []float64) {
	for i, v := range x {
		gradient[i] = p.linear[i] + 2*p.quadratic[i]*v
	}
	for _, h := range p.higher {
		gradient[h.output] += h.slope.At(x[h.output])
	}
	addMultiple(gradient, p.ofNetwork.gradient, 1)
	p.addJacobianTransposed(gradient, y)
	p.addRowsTransposed(gradient, z)
}

// addHessian adds H x to sum.
func (p *program) addHessian(sum, x []float64) {
	for i := range p.nodes {
		sum[magnitude(i)] += p.nodes[i].curvature * x[magnitude(i)]
	}
	for k := range p.lines {
		l, h := &p.lines[k], &p.lines[k].curvature
		d, f, t := l.across(x)
		l.spread(sum, h.dd*d+h.df*f+h.dt*t, h.df*d+h.ff*f+h.ft*t, h.dt*d+h.ft*f+h.tt*t)
	}
	for i, h := range p.unitCurvature {
		s := pair(x, p.output(i))
		addPair(sum, p.output(i), complex(h.first*real(s)+h.between*imag(s), h.between*real(s)+h.second*imag(s)))
	}
}
