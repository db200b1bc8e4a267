package acopf

// The values and exact derivatives of the program. For a line with series admittance y, ratio t e^(j shift) and end
// shunts yf and yt, let d be the difference of its angles less the shift, and u = vf/t. The powers that enter it are
//
//	Sf = conj(y + yf) u^2  - conj(y) u vt e^(jd)  = ownFrom vf^2 + crossFrom vf vt
//	St = conj(y + yt) vt^2 - conj(y) u vt e^(-jd) = ownTo vt^2   + crossTo vf vt.
//
// Derivatives come from the forms on the right. Values come from u - vt cos d = (u - vt) + 2 vt sin^2(d/2), which
// loses nothing to cancellation when y is huge.

import (
	"math"
	"math/cmplx"

	"github.com/coneflow/coneflow/internal/grid"
)

// line is a branch between two different buses.
type line struct {
	branch, from, to    int32
	inverseRatio, shift float64
	series              complex128 // conj(y)
	shuntFrom, shuntTo  complex128 // conj(yf) and conj(yt)

	// At the point last evaluated:
	turn  complex128       // e^(jd)
	flow  [2]complex128    // Sf and St
	slope [2][3]complex128 // of each, by d, vf and vt
}

func scaled(z complex128, factor float64) complex128 { return complex(real(z)*factor, imag(z)*factor) }

// inner is the inner product of a and b as vectors in the plane.
func inner(a, b complex128) float64 { return real(a)*real(b) + imag(a)*imag(b) }

// loopFlows returns the flows of a branch from a bus to itself at 1 p.u.
func loopFlows(b *grid.Branch) (from, to complex128) {
	loop := *b
	loop.From, loop.To = 0, 0
	return loop.Flows([]complex128{1})
}

func (p *program) addNetwork() {
	g := p.grid
	p.shunts, p.stiffness = make([]complex128, len(g.Buses)), make([]float64, len(g.Buses))
	p.constant = make([]float64, p.equations)
	addBlock := func(balances, voltages int) {
		for k := range 4 {
			p.jacobian.add(2*balances+k%2, 2*voltages+k/2, 0)
		}
	}
	for i := range g.Buses {
		b := &g.Buses[i]
		p.shunts[i], p.constant[2*i], p.constant[2*i+1] = cmplx.Conj(b.Shunt), real(b.Load), imag(b.Load)
		addBlock(i, i)
	}
	for i := range g.Branches {
		b := &g.Branches[i]
		if b.From == b.To {
			from, to := loopFlows(b)
			p.shunts[b.From] += from + to
			continue
		}
		ratio, shift := cmplx.Polar(b.Tap)
		p.lines = append(p.lines, line{
			branch: int32(i), from: int32(b.From), to: int32(b.To), inverseRatio: 1 / ratio, shift: shift,
			series: cmplx.Conj(1 / b.Z), shuntFrom: cmplx.Conj(b.ShuntFrom), shuntTo: cmplx.Conj(b.ShuntTo),
		})
		size := 1 / cmplx.Abs(b.Z)
		p.stiffness[b.From] += size
		p.stiffness[b.To] += size
		addBlock(b.From, b.To)
		addBlock(b.To, b.From)
	}
	p.firstLinear = len(p.jacobian.at)
}

// evaluate returns f(x), and sets g and c to the equations and rows at x.
func (p *program) evaluate(x, g, c []float64) float64 {
	copy(g, p.constant)
	for i, shunt := range p.shunts {
		square := x[magnitude(i)] * x[magnitude(i)]
		g[2*i] += real(shunt) * square
		g[2*i+1] += imag(shunt) * square
	}
	for k := range p.lines {
		l := &p.lines[k]
		f, t := 2*l.from, 2*l.to
		u, v := x[f+1]*l.inverseRatio, x[t+1]
		sin, cos := math.Sincos((x[f] - x[t] - l.shift) / 2)
		versine, sine := 2*sin*sin, 2*sin*cos
		l.turn = complex(1-versine, sine)
		l.flow[0] = l.series*complex(u*(u-v+v*versine), -u*v*sine) + scaled(l.shuntFrom, u*u)
		l.flow[1] = l.series*complex(v*(v-u+u*versine), u*v*sine) + scaled(l.shuntTo, v*v)
		g[f], g[f+1] = g[f]+real(l.flow[0]), g[f+1]+imag(l.flow[0])
		g[t], g[t+1] = g[t]+real(l.flow[1]), g[t+1]+imag(l.flow[1])
	}
	for k := p.firstLinear; k < len(p.jacobian.at); k++ {
		g[p.jacobian.at[k].row] += p.jacobian.value[k] * x[p.jacobian.at[k].column]
	}
	for k := range p.discs {
		c[k] = p.discs[k].value(p.power(&p.discs[k], x))
	}
	p.multiplyRows(c, x, len(p.discs))
	for k := len(p.discs); k < len(c); k++ {
		c[k] -= p.bound[k]
	}
	cost := 0.0
	for i := p.output(0); i < p.variables; i++ {
		cost += (p.quadratic[i]*x[i] + p.linear[i]) * x[i]
	}
	return cost
}

// power returns the power that a disc bounds, at the point last evaluated.
func (p *program) power(d *disc, x []float64) complex128 {
	if d.kind == ApparentPower {
		at := p.output(int(d.owner))
		return complex(x[at], x[at+1])
	}
	return p.lines[d.owner].flow[(d.kind-RatingFrom)&1]
}

// value returns the row sqrt(2 (|s|^2 + radius^2)) - 2 radius. Like |s| - radius it is convex, has slope 1 at the limit
// and grows linearly beyond it, but it is smooth at 0.
func (d *disc) value(s complex128) float64 {
	return math.Sqrt(2*(inner(s, s)+d.radius*d.radius)) - 2*d.radius
}

// derivatives returns the a and b for which the row's gradient in s is a s, and its Hessian a I - b s s'.
func (d *disc) derivatives(s complex128) (a, b float64) {
	inverse := 1 / (inner(s, s) + d.radius*d.radius)
	a = math.Sqrt(2 * inverse)
	return a, a * inverse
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

// differentiate sets the Jacobian and the slopes of the discs at x, which must be the point last evaluated.
func (p *program) differentiate(x []float64) {
	buses, between := p.jacobian.value[:4*len(p.shunts)], p.jacobian.value[4*len(p.shunts):]
	for i, shunt := range p.shunts {
		twice := 2 * x[magnitude(i)]
		*(*[4]float64)(buses[4*i:]) = [4]float64{0, 0, real(shunt) * twice, imag(shunt) * twice}
	}
	add := func(block *[4]float64, byAngle, byMagnitude complex128) {
		block[0], block[1] = block[0]+real(byAngle), block[1]+imag(byAngle)
		block[2], block[3] = block[2]+real(byMagnitude), block[3]+imag(byMagnitude)
	}
	for k := range p.lines {
		l := &p.lines[k]
		vf, vt := x[2*l.from+1], x[2*l.to+1]
		crossFrom, crossTo := l.cross()
		ownFrom, ownTo := l.own()
		from, to := &l.slope[0], &l.slope[1]
		from[0] = scaled(complex(-imag(crossFrom), real(crossFrom)), vf*vt)
		from[1], from[2] = scaled(ownFrom, 2*vf)+scaled(crossFrom, vt), scaled(crossFrom, vf)
		to[0] = scaled(complex(imag(crossTo), -real(crossTo)), vf*vt)
		to[1], to[2] = scaled(crossTo, vt), scaled(ownTo, 2*vt)+scaled(crossTo, vf)
		add((*[4]float64)(buses[4*l.from:]), from[0], from[1])
		add((*[4]float64)(buses[4*l.to:]), -to[0], to[2])
		block := (*[8]float64)(between[8*k:])
		block[0], block[1], block[2], block[3] = -real(from[0]), -imag(from[0]), real(from[2]), imag(from[2])
		block[4], block[5], block[6], block[7] = real(to[0]), imag(to[0]), real(to[1]), imag(to[1])
	}
	for k := range p.discs {
		d, slope := &p.discs[k], p.slope[p.start[k]:p.start[k+1]]
		s := p.power(d, x)
		a, _ := d.derivatives(s)
		gradient := scaled(s, a)
		if d.kind == ApparentPower {
			slope[0], slope[1] = real(gradient), imag(gradient)
			continue
		}
		by := &p.lines[d.owner].slope[(d.kind-RatingFrom)&1]
		byAngle := inner(gradient, by[0])
		slope[0], slope[1], slope[2], slope[3] = byAngle, inner(gradient, by[1]), -byAngle, inner(gradient, by[2])
	}
}

// layOutHessian gives each bus and then each unit three entries, for its first variable, the pair and the second, and
// each line the four between its buses.
func (p *program) layOutHessian() {
	for i := range len(p.grid.Buses) + len(p.grid.Units) {
		p.hessian.add(2*i, 2*i, 0)
		p.hessian.add(2*i+1, 2*i, 0)
		p.hessian.add(2*i+1, 2*i+1, 0)
	}
	for k := range p.lines {
		for e := range 4 {
			p.hessian.add(2*int(p.lines[k].from)+e/2, 2*int(p.lines[k].to)+e%2, 0)
		}
	}
}

// curvature is a symmetric matrix in a line's d, vf and vt.
type curvature struct{ dd, df, dt, ff, ft, tt float64 }

// differentiateTwice sets the Hessian of f + price'g + z'c at x, which must be the point last differentiated.
func (p *program) differentiateTwice(x, price, z []float64) {
	pairs := len(p.grid.Buses) + len(p.grid.Units)
	own, between := p.hessian.value[:3*pairs], p.hessian.value[3*pairs:]
	for i := range pairs {
		own[3*i], own[3*i+1], own[3*i+2] = 2*p.quadratic[2*i], 0, 2*p.quadratic[2*i+1]
	}
	for i, shunt := range p.shunts {
		own[3*i+2] = 2 * inner(shunt, complex(price[2*i], price[2*i+1]))
	}
	next := 0 // disc
	for k := range p.lines {
		l := &p.lines[k]
		f, t := 2*l.from, 2*l.to
		weights := [2]complex128{complex(price[f], price[f+1]), complex(price[t], price[t+1])}
		var h curvature
		if next < len(p.discs) && p.discs[next].kind == RatingFrom && int(p.discs[next].owner) == k {
			for end := range weights {
				a, b := p.discs[next].derivatives(l.flow[end])
				weights[end] += scaled(l.flow[end], z[next]*a)
				h.addDisc(&l.slope[end], l.flow[end], z[next]*a, z[next]*b)
				next++
			}
		}
		h.addFlows(l, weights[0], weights[1], x[f+1], x[t+1])
		from, to, block := (*[3]float64)(own[3*l.from:]), (*[3]float64)(own[3*l.to:]), (*[4]float64)(between[4*k:])
		from[0], from[1], from[2] = from[0]+h.dd, from[1]+h.df, from[2]+h.ff
		to[0], to[1], to[2] = to[0]+h.dd, to[1]-h.dt, to[2]+h.tt
		block[0], block[1], block[2], block[3] = -h.dd, h.dt, -h.df, h.ft
	}
	for ; next < len(p.discs); next++ {
		d := &p.discs[next]
		s := p.power(d, x)
		a, b := d.derivatives(s)
		unit := own[3*p.output(int(d.owner))/2:]
		unit[0] += z[next] * (a - b*real(s)*real(s))
		unit[1] -= z[next] * b * real(s) * imag(s)
		unit[2] += z[next] * (a - b*imag(s)*imag(s))
	}
}

// addFlows adds the Hessian of inner(from, Sf) + inner(to, St), which is Re(k) vf vt plus squares, with dk/dd = jk.
func (h *curvature) addFlows(l *line, from, to complex128, vf, vt float64) {
	crossFrom, crossTo := l.cross()
	ownFrom, ownTo := l.own()
	k := cmplx.Conj(from)*crossFrom + to*cmplx.Conj(crossTo)
	h.dd -= real(k) * vf * vt
	h.df -= imag(k) * vt
	h.dt -= imag(k) * vf
	h.ft += real(k)
	h.ff += 2 * inner(from, ownFrom)
	h.tt += 2 * inner(to, ownTo)
}

// addDisc adds slope' (a I - b s s') slope.
func (h *curvature) addDisc(slope *[3]complex128, s complex128, a, b float64) {
	d, f, t := slope[0], slope[1], slope[2]
	sd, sf, st := inner(s, d), inner(s, f), inner(s, t)
	h.dd += a*inner(d, d) - b*sd*sd
	h.df += a*inner(d, f) - b*sd*sf
	h.dt += a*inner(d, t) - b*sd*st
	h.ff += a*inner(f, f) - b*sf*sf
	h.ft += a*inner(f, t) - b*sf*st
	h.tt += a*inner(t, t) - b*st*st
}

// roundingNoise is the mismatch that the last digits of the voltages cause, per unit of admittance.
const roundingNoise = 1e-15

// setTolerances tightens the tolerance for a network that is small for its base, and eases it beside a tiny impedance.
func (p *program) setTolerances() {
	tolerance := primalTolerance * clamp(p.load, 1e-2, 1)
	p.primalScale = make([]float64, p.equations)
	fill(p.primalScale, 1/tolerance)
	for i := range p.balances() {
		p.primalScale[i] = 1 / clamp(roundingNoise*p.stiffness[i/2], tolerance, 3*primalTolerance)
	}
}

// infeasibility returns the largest violation of an equation or a row, as a multiple of its tolerance.
func (p *program) infeasibility(at *iterate) float64 {
	worst := largest(at.c[p.limits:])
	for _, c := range at.c[:p.limits] {
		if c > worst {
			worst = c
		}
	}
	return max(worst/primalTolerance, largestScaled(at.g, p.primalScale))
}
