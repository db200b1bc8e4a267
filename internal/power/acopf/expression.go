package acopf

// The problem's rows as functions of x. A term in an output is linear. Every other term is a curve in the voltages of one
// line or bus, or in the outputs of one unit, and adds its Hessian to that element's.

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/problem"
)

// expression is a sum of terms.
type expression struct {
	// gradient is that at the point last differentiated, with each variable once. Its first entries are the linear terms.
	gradient []term
	linear   int
	curves   []curve
}

// curve is a multiple of a quantity that is not linear in x.
type curve struct {
	quantity    problem.Quantity
	element     int // the line, the bus or the unit
	coefficient float64
	// knee, if positive, makes it the apparent power whose real part the quantity is: see magnitudeOf.
	knee float64
	at   [4]int // the places of the element's variables in the gradient
}

// magnitudeOf returns |s| from the knee on, and below it the parabola that joins it smoothly (Huber's function). A limit
// above the knee confines both alike. The gradient in s is a s, and the Hessian a I - b s s'.
func magnitudeOf(s complex128, knee float64) (value, a, b float64) {
	if size := math.Sqrt(arith.Norm(s)); size > knee {
		return size, 1 / size, 1 / (size * size * size)
	}
	return (arith.Norm(s)/knee + knee) / 2, 1 / knee, 0
}

// newExpression returns factor times the sum of some terms and of any further curves.
func (p *program) newExpression(terms []problem.Term, factor float64, curves ...curve) expression {
	e := expression{curves: curves}
	for _, t := range terms {
		if c := factor * t.Coefficient; t.Quantity.OfUnit() && c != 0 {
			at := p.slot(&e, p.output(t.Index)+int(t.Quantity-problem.UnitP))
			e.gradient[at].coefficient += c
		} else if c != 0 {
			e.curves = append(e.curves, p.newCurve(t.Quantity, t.Index, t.Other, c, 0))
		}
	}
	e.linear = len(e.gradient)
	for k := range e.curves {
		switch c := &e.curves[k]; {
		case c.quantity == problem.W:
			c.at[0] = p.slot(&e, magnitude(c.element))
		case c.quantity.OfUnit():
			c.at[0], c.at[1] = p.slot(&e, p.output(c.element)), p.slot(&e, p.output(c.element)+1)
		default:
			from, to := int(p.lines[c.element].from), int(p.lines[c.element].to)
			c.at = [4]int{p.slot(&e, from), p.slot(&e, from+1), p.slot(&e, to), p.slot(&e, to+1)}
		}
	}
	return e
}

// slot returns the place of a variable in the gradient of the expression being made, and adds it if it is new.
func (p *program) slot(e *expression, variable int) int {
	if p.slots == nil {
		p.slots = make([]int, p.output(len(p.problem.Units)))
	}
	if at := p.slots[variable]; at >= len(e.gradient) || e.gradient[at].variable != variable {
		p.slots[variable], e.gradient = len(e.gradient), append(e.gradient, term{variable, 0})
	}
	return p.slots[variable]
}

// newCurve finds the element of a quantity. An entry of W gets a line that carries nothing, and the flows of a branch
// from a bus to itself are multiples of that bus's W.
func (p *program) newCurve(q problem.Quantity, index, other int, coefficient, knee float64) curve {
	c := curve{quantity: q, element: index, coefficient: coefficient, knee: knee}
	if q == problem.ReW || q == problem.ImW {
		if index == other {
			return curve{quantity: problem.W, element: index, coefficient: coefficient * q.Part(1)}
		}
		c.element = len(p.lines)
		p.lines = append(p.lines, line{from: int32(angle(index)), to: int32(angle(other)), inverseRatio: 1, rate: math.Inf(1)})
	}
	if !q.OfBranch() {
		return c
	}
	b := &p.problem.Branches[index]
	if b.From != b.To {
		c.element, _ = slices.BinarySearchFunc(p.lines[:p.branchLines], index, func(l line, index int) int { return int(l.branch) - index })
		return c
	}
	flow := loopFlows(b)[q.End()]
	size := q.Part(flow)
	if knee > 0 {
		size = cmplx.Abs(flow)
	} else if q >= problem.FromCurrent {
		size = arith.Norm(flow)
	}
	return curve{quantity: problem.W, element: b.From, coefficient: coefficient * size}
}

// negated returns the expression of the opposite sign.
func (e expression) negated() expression {
	e.gradient, e.curves = slices.Clone(e.gradient), slices.Clone(e.curves)
	for k := range e.gradient {
		e.gradient[k].coefficient *= -1
	}
	for k := range e.curves {
		e.curves[k].coefficient *= -1
	}
	return e
}

// value returns that at x, where the lines were last evaluated.
func (p *program) value(e *expression, x []float64) float64 {
	sum := 0.0
	for _, t := range e.gradient[:e.linear] {
		sum += t.coefficient * x[t.variable]
	}
	for k := range e.curves {
		sum += e.curves[k].coefficient * p.curveValue(&e.curves[k], x)
	}
	return sum
}

func (p *program) curveValue(c *curve, x []float64) float64 {
	switch q := c.quantity; {
	case q == problem.W:
		return x[magnitude(c.element)] * x[magnitude(c.element)]
	case c.knee > 0:
		value, _, _ := magnitudeOf(p.power(c, x), c.knee)
		return value
	case !q.OfBranch():
		l := &p.lines[c.element]
		return q.Part(l.turn) * x[l.from+1] * x[l.to+1]
	case q >= problem.FromCurrent:
		v := p.lines[c.element].voltage(q.End(), x)
		return arith.Norm(p.power(c, x)) / (v * v)
	default:
		return q.Part(p.power(c, x))
	}
}

// power returns the complex power that a curve of a unit or a line is made of.
func (p *program) power(c *curve, x []float64) complex128 {
	if c.quantity.OfUnit() {
		return pair(x, p.output(c.element))
	}
	return p.lines[c.element].flow[c.quantity.End()]
}

func (l *line) voltage(end int, x []float64) float64 { return x[[...]int32{l.from, l.to}[end]+1] }

// byPower returns the gradient of a curve in its power, and the a and b for which its Hessian there is a I - b s s'.
func (p *program) byPower(c *curve, x []float64) (gradient complex128, a, b float64) {
	switch q := c.quantity; {
	case c.knee > 0:
		_, a, b = magnitudeOf(p.power(c, x), c.knee)
	case q >= problem.FromCurrent:
		v := p.lines[c.element].voltage(q.End(), x)
		a = 2 / (v * v)
	default:
		return complex(q.Part(1), q.Part(1i)), 0, 0
	}
	return scaled(p.power(c, x), a), a, b
}

// entryFactor returns the k for which a curve that is a part of W is Re(k) vf vt, and dk/dd = jk.
func (p *program) entryFactor(c *curve) complex128 {
	return complex(c.quantity.Part(1), -c.quantity.Part(1i)) * p.lines[c.element].turn
}

// setSlopes sets the gradient at x, where the lines were last differentiated.
func (p *program) setSlopes(e *expression, x []float64) {
	for k := e.linear; k < len(e.gradient); k++ {
		e.gradient[k].coefficient = 0
	}
	for k := range e.curves {
		c := &e.curves[k]
		slopes, count := p.curveSlopes(c, x)
		for n, slope := range slopes[:count] {
			e.gradient[c.at[n]].coefficient += c.coefficient * slope
		}
	}
}

func (p *program) curveSlopes(c *curve, x []float64) (slopes [4]float64, count int) {
	q := c.quantity
	switch {
	case q == problem.W:
		return [4]float64{2 * x[magnitude(c.element)]}, 1
	case q.OfUnit():
		g, _, _ := p.byPower(c, x)
		return [4]float64{real(g), imag(g)}, 2
	case !q.OfBranch():
		k, vf, vt := p.entryFactor(c), p.lines[c.element].voltage(0, x), p.lines[c.element].voltage(1, x)
		return [4]float64{-imag(k) * vf * vt, real(k) * vt, imag(k) * vf * vt, real(k) * vf}, 4
	}
	l := &p.lines[c.element]
	g, _, _ := p.byPower(c, x)
	by := &l.slope[q.End()]
	slopes = [4]float64{arith.Dot(g, by[0]), arith.Dot(g, by[1]), -arith.Dot(g, by[0]), arith.Dot(g, by[2])}
	if q >= problem.FromCurrent {
		slopes[1+2*q.End()] -= 2 * p.curveValue(c, x) / l.voltage(q.End(), x)
	}
	return slopes, 4
}

// addCurvature adds a multiple of the expression's Hessian to those of the lines, buses and units.
func (p *program) addCurvature(e *expression, x []float64, multiplier float64) {
	for k := range e.curves {
		c := &e.curves[k]
		switch q, weight := c.quantity, multiplier*c.coefficient; {
		case q == problem.W:
			p.nodes[c.element].curvature += 2 * weight
		case q.OfUnit():
			_, a, b := p.byPower(c, x)
			s, h := p.power(c, x), &p.unitCurvature[c.element]
			h.first += weight * (a - b*real(s)*real(s))
			h.between -= weight * b * real(s) * imag(s)
			h.second += weight * (a - b*imag(s)*imag(s))
		case !q.OfBranch():
			l := &p.lines[c.element]
			l.curvature.addCross(scaled(p.entryFactor(c), weight), x[l.from+1], x[l.to+1])
		default:
			p.addFlowCurvature(c, x, weight)
		}
	}
}

func (p *program) addFlowCurvature(c *curve, x []float64, weight float64) {
	l, end := &p.lines[c.element], c.quantity.End()
	h, by := &l.curvature, &l.slope[end]
	g, a, b := p.byPower(c, x)
	var weights [2]complex128
	weights[end] = scaled(g, weight)
	h.addFlows(l, weights[0], weights[1], x[l.from+1], x[l.to+1])
	h.addDisc(by, l.flow[end], weight*a, weight*b)
	if c.quantity < problem.FromCurrent {
		return
	}
	// The divisor v^2 of a squared current adds to the row and the column of v.
	v := l.voltage(end, x)
	g = scaled(g, -2*weight/v)
	d, f, t, own := arith.Dot(g, by[0]), arith.Dot(g, by[1]), arith.Dot(g, by[2]), 6*weight*p.curveValue(c, x)/(v*v)
	if end == 0 {
		h.df, h.ff, h.ft = h.df+d, h.ff+2*f+own, h.ft+t
	} else {
		h.dt, h.tt, h.ft = h.dt+d, h.tt+2*t+own, h.ft+f
	}
}
