package acopf

// The values and exact derivatives of the program. For a line with series admittance y, ratio t e^(j shift) and end
// shunts yf and yt, let d be the difference of its angles less the shift, and u = vf/t. The powers that enter it are
//
//	Sf = conj(y + yf) u^2  - conj(y) u vt e^(jd)  = ownFrom vf^2 + crossFrom vf vt
//	St = conj(y + yt) vt^2 - conj(y) u vt e^(-jd) = ownTo vt^2   + crossTo vf vt.
//
// Derivatives come from the forms on the right. Values come from u - vt cos d = (u - vt) + 2 vt sin^2(d/2), which
// loses nothing to cancellation when y is huge. Derivatives stay with their line, bus or unit, and are never gathered.

import (
	"math"
	"math/cmplx"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
)

// line is a branch between two different buses.
type line struct {
	branch              int32
	from, to            int32 // the variables of its angles, which are also the equations of its real balances
	inverseRatio, shift float64
	rate                float64
	series              complex128 // conj(y)
	shuntFrom, shuntTo  complex128 // conj(yf) and conj(yt)

	// At the point last evaluated:
	turn      complex128       // e^(jd)
	flow      [2]complex128    // Sf and St
	slope     [2][3]complex128 // of each, by d, vf and vt
	curvature curvature        // its part of the Hessian of the Lagrangian
}

// node is a bus.
type node struct {
	shunt     complex128 // the power drawn at 1 p.u., self loops included
	stiffness float64    // the sum of the sizes of the series admittances that meet there
	slope     complex128 // of the shunt's power, by the magnitude
	curvature float64    // the shunt's part of the Hessian
}

// curvature is a symmetric matrix in a line's d, vf and vt.
type curvature struct{ dd, df, dt, ff, ft, tt float64 }

// symmetric is a matrix in the two variables of a bus or a unit.
type symmetric struct{ first, between, second float64 }

func scaled(z complex128, factor float64) complex128 { return complex(real(z)*factor, imag(z)*factor) }

// pair returns two neighbouring entries as one number, and addPair adds to them.
func pair(v []float64, at int) complex128 { return complex(v[at], v[at+1]) }

func addPair(v []float64, at int, z complex128) { v[at], v[at+1] = v[at]+real(z), v[at+1]+imag(z) }

// evaluate returns f(x), and sets g and c to the equations and rows at x.
func (p *program) evaluate(x, g, c []float64) float64 {
	copy(g, p.loads)
	for i := range p.nodes {
		addPair(g, 2*i, scaled(p.nodes[i].shunt, x[magnitude(i)]*x[magnitude(i)]))
	}
	for k := range p.lines {
		l := &p.lines[k]
		u, v := x[l.from+1]*l.inverseRatio, x[l.to+1]
		sin, cos := math.Sincos((x[l.from] - x[l.to] - l.shift) / 2)
		versine, sine := 2*sin*sin, 2*sin*cos
		l.turn = complex(1-versine, sine)
		l.flow[0] = l.series*complex(u*(u-v+v*versine), -u*v*sine) + scaled(l.shuntFrom, u*u)
		l.flow[1] = l.series*complex(v*(v-u+u*versine), u*v*sine) + scaled(l.shuntTo, v*v)
		addPair(g, int(l.from), l.flow[0])
		addPair(g, int(l.to), l.flow[1])
	}
	p.addOutputs(g, x)
	p.multiplyRows(c, x)
	for k, constant := range p.constants {
		c[k] -= constant
	}
	for k := range 2 * p.ratedLines {
		l := &p.lines[p.onLines[k].line]
		c[k] = disc(l.flow[k&1], l.rate)
	}
	for k := range p.curved {
		r := &p.curved[k]
		c[r.row] = p.value(&r.expression, x) - p.constants[r.row]
	}
	for k := range p.couplings {
		g[p.balances()+k] += p.value(&p.couplings[k].expression, x)
	}
	cost := p.value(&p.ofNetwork, x)
	for _, h := range p.higher {
		cost += h.value.At(x[h.output])
	}
	for i := p.output(0); i < p.variables; i++ {
		cost += (p.quadratic[i]*x[i] + p.linear[i]) * x[i]
	}
	return cost
}

// addOutputs adds to the balances their terms in the outputs, which are linear.
func (p *program) addOutputs(g, x []float64) {
	for i := range p.problem.Units {
		if bus := p.problem.Units[i].Bus; bus != grid.NoBus {
			addPair(g, 2*bus, -pair(x, p.output(i)))
		}
	}
}

// disc returns the row sqrt(2 (|s|^2 + radius^2)) - 2 radius. Like |s| - radius it is convex, has slope 1 at the limit
// and grows linearly beyond it, but it is smooth at 0.
func disc(s complex128, radius float64) float64 {
	return math.Sqrt(2*(arith.Dot(s, s)+radius*radius)) - 2*radius
}

// discDerivatives returns, for a disc whose row has the value c, the a and b for which its gradient in s is a s and its
// Hessian a I - b s s'.
func discDerivatives(c, radius float64) (a, b float64) {
	a = 2 / (c + 2*radius)
	return a, a * a * a / 2
}

// cross returns crossFrom and crossTo.
func (l *line) cross() (from, to complex128) {
	factor := scaled(l.series, -l.inverseRatio)
	return factor * l.turn, factor * cmplx.Conj(l.turn)
}

// own returns ownFrom and ownTo.
func (l *line) own() (from, to complex128) {
	return scaled(l.series+l.shuntFrom, l.inverseRatio*l.inverseRatio), l.series + l.shuntTo
}

// differentiate sets the slopes at x, which must be the point last evaluated, and where the rows are c.
func (p *program) differentiate(x, c []float64) {
	for i := range p.nodes {
		p.nodes[i].slope = scaled(p.nodes[i].shunt, 2*x[magnitude(i)])
	}
	for k := range p.lines {
		l := &p.lines[k]
		vf, vt := x[l.from+1], x[l.to+1]
		crossFrom, crossTo := l.cross()
		ownFrom, ownTo := l.own()
		from, to := &l.slope[0], &l.slope[1]
		from[0] = scaled(complex(-imag(crossFrom), real(crossFrom)), vf*vt)
		from[1], from[2] = scaled(ownFrom, 2*vf)+scaled(crossFrom, vt), scaled(crossFrom, vf)
		to[0] = scaled(complex(imag(crossTo), -real(crossTo)), vf*vt)
		to[1], to[2] = scaled(crossTo, vt), scaled(ownTo, 2*vt)+scaled(crossTo, vf)
	}
	for k := range 2 * p.ratedLines {
		r := &p.onLines[k]
		l := &p.lines[r.line]
		a, _ := discDerivatives(c[k], l.rate)
		gradient, by := scaled(l.flow[k&1], a), &l.slope[k&1]
		r.d, r.f, r.t = arith.Dot(gradient, by[0]), arith.Dot(gradient, by[1]), arith.Dot(gradient, by[2])
	}
	for k := range p.curved {
		p.setSlopes(&p.curved[k].expression, x)
	}
	for k := range p.couplings {
		p.setSlopes(&p.couplings[k].expression, x)
	}
	p.setSlopes(&p.ofNetwork, x)
}

// differentiateTwice sets the Hessian of f + y'g + z'c at the point last differentiated.
func (p *program) differentiateTwice(x, c, y, z []float64) {
	for i := range p.nodes {
		p.nodes[i].curvature = 2 * arith.Dot(p.nodes[i].shunt, pair(y, 2*i))
	}
	next := 0 // row
	for k := range p.lines {
		l := &p.lines[k]
		weights := [2]complex128{pair(y, int(l.from)), pair(y, int(l.to))}
		l.curvature = curvature{}
		if !math.IsInf(l.rate, 1) {
			for end := range weights {
				a, b := discDerivatives(c[next], l.rate)
				weights[end] += scaled(l.flow[end], z[next]*a)
				l.curvature.addDisc(&l.slope[end], l.flow[end], z[next]*a, z[next]*b)
				next++
			}
		}
		l.curvature.addFlows(l, weights[0], weights[1], x[l.from+1], x[l.to+1])
	}
	for i := range p.unitCurvature {
		p.unitCurvature[i] = symmetric{2 * p.quadratic[p.output(i)], 0, 2 * p.quadratic[p.output(i)+1]}
	}
	for _, h := range p.higher {
		if own := &p.unitCurvature[(h.output-p.output(0))/2]; h.output%2 == 0 {
			own.first += h.second.At(x[h.output])
		} else {
			own.second += h.second.At(x[h.output])
		}
	}
	for k := range p.curved {
		p.addCurvature(&p.curved[k].expression, x, z[p.curved[k].row])
	}
	for k := range p.couplings {
		p.addCurvature(&p.couplings[k].expression, x, y[p.balances()+k])
	}
	p.addCurvature(&p.ofNetwork, x, 1)
}

// addFlows adds the Hessian of inner(from, Sf) + inner(to, St).
func (h *curvature) addFlows(l *line, from, to complex128, vf, vt float64) {
	crossFrom, crossTo := l.cross()
	ownFrom, ownTo := l.own()
	h.addCross(cmplx.Conj(from)*crossFrom+to*cmplx.Conj(crossTo), vf, vt)
	h.ff += 2 * arith.Dot(from, ownFrom)
	h.tt += 2 * arith.Dot(to, ownTo)
}

// addCross adds the Hessian of Re(k) vf vt, where dk/dd = jk.
func (h *curvature) addCross(k complex128, vf, vt float64) {
	h.dd -= real(k) * vf * vt
	h.df -= imag(k) * vt
	h.dt -= imag(k) * vf
	h.ft += real(k)
}

// addDisc adds slope' (a I - b s s') slope.
func (h *curvature) addDisc(slope *[3]complex128, s complex128, a, b float64) {
	d, f, t := slope[0], slope[1], slope[2]
	sd, sf, st := arith.Dot(s, d), arith.Dot(s, f), arith.Dot(s, t)
	h.dd += a*arith.Dot(d, d) - b*sd*sd
	h.df += a*arith.Dot(d, f) - b*sd*sf
	h.dt += a*arith.Dot(d, t) - b*sd*st
	h.ff += a*arith.Dot(f, f) - b*sf*sf
	h.ft += a*arith.Dot(f, t) - b*sf*st
	h.tt += a*arith.Dot(t, t) - b*st*st
}
