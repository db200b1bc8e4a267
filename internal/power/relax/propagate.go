package relax

// Feasibility-based bound tightening on the program itself: intervals are passed through its equations, rounding included,
// and through l u = P^2 + Q^2 at both ends of each line, until a pass gains little.

import (
	"math"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/interval"
)

const (
	mostPasses = 20
	leastGain  = 0.02 // the share of a range whose loss is worth another pass
)

// propagator narrows the box of a program.
type propagator struct {
	m      *Program
	gained bool
}

// adoptBox narrows the box to the one that is known.
func (m *Program) adoptBox() {
	p := propagator{m: m}
	for j, known := range m.plan.Tight.Box {
		p.narrow(variable(j), known)
	}
}

// propagate narrows the box by the equations, which are the rows so far.
func (w *writer) propagate() {
	p := propagator{m: w.m}
	var terms []interval.Interval
	for pass := 0; pass == 0 || pass < mostPasses && p.gained && w.m.InfeasibleReason == ""; pass++ {
		p.gained = false
		for n := range w.count() {
			row := n
			if pass%2 == 1 {
				row = w.count() - 1 - n
			}
			columns, values := w.columns[w.starts[row]:w.starts[row+1]], w.values[w.starts[row]:w.starts[row+1]]
			terms = p.applyEquation(columns, values, interval.Around(w.constants[row], w.rounding[row]), terms[:0])
		}
		for _, s := range w.m.cutoff.squares {
			p.narrow(variable(s[0]), w.m.rangeOf(variable(s[1])).Squared())
			p.narrow(variable(s[1]), upTo(w.m.rangeOf(variable(s[0])).Sqrt().High))
		}
		for k := range w.m.lines {
			p.applyProduct(&w.m.pairs[k])
		}
	}
	p.narrowFill()
	w.measureBox()
}

func (p *propagator) narrow(q quantity, to interval.Interval) {
	before := p.m.rangeOf(q)
	if !before.Meets(to) && !math.IsNaN(to.Low+to.High) && p.m.InfeasibleReason == "" {
		p.m.InfeasibleReason = "the ranges of the flows and voltages contradict each other"
	}
	if q.column != none && to.Low <= to.High {
		after := before.Within(to)
		p.m.setRange(q.column, after)
		p.gained = p.gained || after.Width() < (1-leastGain)*before.Width() && before.Width() > rangeRoom
	}
}

// applyEquation narrows each variable of a row by the others. It returns the memory that it was given.
func (p *propagator) applyEquation(columns []int, values []float64, side interval.Interval, terms []interval.Interval) []interval.Interval {
	var all interval.Sum
	for k, j := range columns {
		terms = append(terms, p.m.rangeOf(variable(j)).Times(values[k]))
		all.Add(terms[k])
	}
	for k, j := range columns {
		if rest := side.Minus(all.Without(terms[k])); values[k] != 0 && (rest.Low > terms[k].Low || rest.High < terms[k].High) {
			p.narrow(variable(j), rest.Times(1/values[k]))
		}
	}
	return terms
}

func (p *propagator) applyProduct(line *pair) {
	power, current := [2]quantity{variable(line.column), variable(line.column + 1)}, variable(line.column+2)
	u, l := p.m.rangeOf(p.m.squares[line.bus[0]]).Times(1/arith.Norm(line.tap)), p.m.rangeOf(current)
	sent := [2]interval.Interval{p.m.rangeOf(power[0]), p.m.rangeOf(power[1])}
	quotient := func(s [2]interval.Interval, u interval.Interval) interval.Interval {
		squares := s[0].Squared().Plus(s[1].Squared())
		return interval.Interval{Low: squares.Low / u.High, High: squares.High / max(u.Low, 0)}.Widened(interval.Rounding)
	}
	p.narrow(current, quotient(sent, u))
	received := [2]interval.Interval{sent[0].Minus(l.Times(real(line.z))), sent[1].Minus(l.Times(imag(line.z)))}
	p.narrow(current, quotient(received, p.m.rangeOf(p.m.squares[line.bus[1]])))
	most := interval.Point(interval.Product(u.High, p.m.rangeOf(current).High))
	for part := 0; part < 2 && !math.IsInf(most.High, 1); part++ {
		p.narrow(power[part], upTo(most.Minus(sent[1-part].Squared()).Sqrt().High))
	}
}

// narrowFill bounds the pairs that no line joins, by the triangle inequality for |V_i - V_j| within each clique.
func (p *propagator) narrowFill() {
	m := p.m
	highest := func(bus int) float64 { return m.rangeOf(m.squares[bus]).Sqrt().High }
	distance := func(of *pair) float64 {
		if of.lead == none {
			return m.rangeOf(variable(of.column)).Sqrt().High
		}
		return abs(of.z)*m.rangeOf(variable(of.column+2)).Sqrt().High + interval.Product(abs(1-arith.Inverse(of.tap))+margin, highest(of.bus[0]))
	}
	c := clique{m: m}
	var lengths []float64
	for _, members := range m.cliques {
		c.reset(members.Nodes)
		k := len(c.nodes)
		lengths = lengths[:0]
		for at, between := range c.between {
			if lengths = append(lengths, 0); at/k != at%k {
				lengths[at] = distance(between)
			}
		}
		for via := range k { // Floyd and Warshall
			for at := range lengths {
				lengths[at] = min(lengths[at], lengths[at/k*k+via]+lengths[via*k+at%k])
			}
		}
		for at, between := range c.between {
			if at/k < at%k && between.lead == none {
				most := lengths[at] * (1 + margin)
				p.narrow(variable(between.column), upTo(most).Squared())
				p.narrow(variable(between.column+1), upTo(interval.Product(most, highest(between.bus[0]))))
			}
		}
	}
}
