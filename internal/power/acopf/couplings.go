package acopf

// The problem's rows and discs. A row of zero width is an equation. An inequality in few variables is a row of c, which
// the linear system condenses into a dense block on those variables. A wider one would make that block large, so it
// becomes an equation with a bounded variable of its own.

import (
	"math"

	"github.com/coneflow/coneflow/internal/power/problem"
)

// widest is the most variables of a row that is condensed: those of a line and two more.
const widest = 6

// coupling is one of the problem's rows, multiplied by a factor that makes its coefficients about 1.
type coupling struct {
	expression
	low, high    float64
	lower, upper problem.Limit
	factor, span float64
	// mixed marks an equation that takes part in the congruence of matrix.go.
	mixed bool
}

// curved is an expression with curves that is a row of c.
type curved struct {
	expression
	row int
}

// valueVariable is the variable that stands for the value of a wide inequality.
type valueVariable struct{ variable, equation int }

// sortCouplings adds the equations, and the bounds that stand for wide inequalities. It returns the other inequalities.
func (p *program) sortCouplings() (narrow []coupling) {
	for k := range p.problem.Rows {
		r := &p.problem.Rows[k]
		factor := r.Factor()
		c := coupling{
			expression: p.newExpression(r.Terms, factor), low: factor * r.Min, high: factor * r.Max,
			lower: r.Lower, upper: r.Upper, factor: factor,
		}
		c.span = p.spanOf(&c.expression, max(-c.low, c.high))
		switch {
		case len(c.gradient) == 0 && c.low <= 0 && 0 <= c.high, math.IsInf(c.low, -1) && math.IsInf(c.high, 1):
		case len(c.gradient) > 0 && c.high-c.low < narrowest:
			c.mixed = len(c.gradient) <= widest && len(c.curves) == 0
			p.addEquation(c, (c.low+c.high)/2)
		case len(c.gradient) > widest:
			p.addWide(c)
		default:
			narrow = append(narrow, c)
		}
	}
	return narrow
}

func (p *program) addEquation(c coupling, value float64) {
	p.couplings, p.loads = append(p.couplings, c), append(p.loads, -value)
	p.equations++
}

func (p *program) addWide(c coupling) {
	own := p.addVariable(0)
	p.addRange(row{c.lower, c.span, c.factor}, c.upper, c.low, c.high, func(sign float64) { p.bounds = append(p.bounds, term{own, sign}) })
	p.values = append(p.values, valueVariable{own, len(p.couplings)})
	c.gradient, c.linear = append([]term{{own, -1}}, c.gradient...), c.linear+1
	for k := range c.curves {
		for n := range c.curves[k].at {
			c.curves[k].at[n]++
		}
	}
	c.lower, c.upper = problem.None, problem.None
	p.addEquation(c, 0)
}

// spanOf returns a size for the changes of an expression that is limited to about the given size.
func (p *program) spanOf(e *expression, limit float64) float64 {
	span := 0.0
	for _, t := range e.gradient[:e.linear] {
		span += math.Abs(t.coefficient) * p.outputSpan(t.variable)
	}
	for _, c := range e.curves {
		size := p.load / float64(len(p.problem.Buses))
		if !c.quantity.OfBranch() {
			size = 2 * voltageSpan
		} else if limit > 0 && !math.IsInf(limit, 1) {
			size = max(size, limit/math.Abs(c.coefficient)/float64(len(e.curves)))
		}
		span += math.Abs(c.coefficient) * size
	}
	return span
}

func (p *program) addInequality(c *coupling) {
	p.addRange(row{c.lower, c.span, c.factor}, c.upper, c.low, c.high, func(sign float64) {
		if sign < 0 {
			p.addExpression(c.negated())
		} else {
			p.addExpression(c.expression)
		}
	})
}

// addExpression gives the row last described its function.
func (p *program) addExpression(e expression) {
	if p.others = append(p.others, e.gradient); len(e.curves) > 0 {
		p.curved = append(p.curved, curved{e, len(p.rows) - 1})
	}
}

// addDiscs adds the limits on apparent power other than the lines' hard ratings.
func (p *program) addDiscs() {
	add := func(name problem.Limit, q problem.Quantity, index int, radius float64, slack ...problem.Term) {
		p.describe(row{name, radius, 1}, radius)
		p.addExpression(p.newExpression(slack, 1, p.newCurve(q, index, 0, 1, radius/2)))
	}
	for u := range p.problem.Units {
		if radius := p.problem.Units[u].Smax; !math.IsInf(radius, 1) {
			add(problem.Limit{Kind: problem.Smax, Index: u}, problem.UnitP, u, radius)
		}
	}
	for _, d := range p.problem.Discs {
		add(d.Limit, d.P, d.Index, d.Radius, problem.UnitP.Of(d.Slack, -1))
	}
}
