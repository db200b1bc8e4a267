package verify

import (
	"math"
	"slices"

	"github.com/coneflow/coneflow/network"
)

func (c *checker) checkGenerators(generators []Generator) {
	reported, listed := byRow(generators, len(c.net.Generators), func(g Generator) int { return g.Row })
	for i := range c.net.Generators {
		g, row, p, q := &c.net.Generators[i], i+1, reported[i].Pg, reported[i].Qg
		at := c.byID[g.Bus]
		if !g.InService || at == nil || !c.present(listed[i], "the output of generator", row, p, q) {
			continue
		}
		at.surplus += complex(p, q)
		c.generation += p
		if c.outputs != nil {
			c.outputs[i] = complex(p, q)
		}
		if at.vm == 0 {
			c.notePower(math.Hypot(p, q), "the output of switched-off generator", row)
			if source := g.Pmax != 0 || g.Qmin > 0 || g.Qmax < 0; source && c.opts.Feeder == nil && (c.opts.Shed == 0 || c.reachesLoad(g.Bus)) {
				c.note(1, "the voltage at generator", row)
			}
			continue
		}
		c.cost += cost(&g.CostP, p) + cost(&g.CostQ, q)
		c.notePower(outside(p, g.Pmin, g.Pmax), "the real power limit of generator", row)
		c.notePower(outside(q, g.Qmin, g.Qmax), "the reactive power limit of generator", row)
		if g.Smax > 0 {
			c.notePower(math.Hypot(p, q)-g.Smax, "the apparent power limit of generator", row)
		}
		if curve := g.Capability; curve.P1 != 0 || curve.P2 != 0 {
			c.notePower(max(above(p, q, curve.P1, curve.Q1Max, curve.P2, curve.Q2Max),
				-above(p, q, curve.P1, curve.Q1Min, curve.P2, curve.Q2Min)), "the capability curve of generator", row)
		}
		if !c.opts.FreeLoadQ && g.IsLoad() && (g.Qmin == 0) != (g.Qmax == 0) {
			c.notePower(math.Abs(q-p*(g.Qmin+g.Qmax)/g.Pmin), "the power factor of generator", row)
		}
	}
}

// reachesLoad reports whether the island of a bus has a load. Its generators may be switched off only if it has none.
func (c *checker) reachesLoad(id int) bool {
	reached := map[int]bool{id: true}
	for count := 0; count < len(reached); {
		count = len(reached)
		for _, b := range c.net.Branches {
			if b.InService && c.byID[b.From] != nil && c.byID[b.To] != nil && (reached[b.From] || reached[b.To]) {
				reached[b.From], reached[b.To] = true, true
			}
		}
	}
	return slices.ContainsFunc(c.net.Buses, func(b network.Bus) bool { return reached[b.ID] && (b.Pd != 0 || b.Qd != 0) })
}

// above returns the signed distance of (p, q) above the line through (p1, q1) and (p2, q2), where p1 < p2.
func above(p, q, p1, q1, p2, q2 float64) float64 {
	return ((q-q1)*(p2-p1) - (p-p1)*(q2-q1)) / math.Hypot(p2-p1, q2-q1)
}

func (c *checker) checkDCLines(lines []DCLine) {
	reported, listed := byRow(lines, len(c.net.DCLines), func(d DCLine) int { return d.Row })
	for i := range c.net.DCLines {
		d, row, r := &c.net.DCLines[i], i+1, reported[i]
		from, to := c.byID[d.From], c.byID[d.To]
		if !d.InService || from == nil || to == nil ||
			!c.present(listed[i], "the flow of DC line", row, r.Pf, r.Pt, r.Qf, r.Qt) {
			continue
		}
		if from.vm == 0 || to.vm == 0 {
			c.note(1, "the voltage at DC line", row)
		}
		from.surplus += complex(-r.Pf, r.Qf)
		to.surplus += complex(r.Pt, r.Qt)
		c.cost += cost(&d.Cost, r.Pf)
		c.notePower(outside(r.Pf, d.Pmin, d.Pmax), "the real power limit of DC line", row)
		c.notePower(max(outside(r.Qf, d.QminFrom, d.QmaxFrom), outside(r.Qt, d.QminTo, d.QmaxTo)),
			"the reactive power limit of DC line", row)
		c.notePower(math.Abs(r.Pf-r.Pt-d.Loss0-d.Loss1*r.Pf), "the loss rule of DC line", row)
	}
}

func cost(c *network.Cost, output float64) float64 {
	value := 0.0
	switch c.Model {
	case network.Polynomial:
		for _, coefficient := range c.Coefficients {
			value = value*output + coefficient
		}
	case network.PiecewiseLinear:
		value = math.Inf(-1)
		if n := len(c.Points); n > 0 && c.Points[0] == c.Points[n-1] { // the cost of a fixed output
			return c.Points[0].Cost
		}
		for i := 1; i < len(c.Points); i++ {
			if a, b := c.Points[i-1], c.Points[i]; b.Output > a.Output {
				value = max(value, a.Cost+(b.Cost-a.Cost)/(b.Output-a.Output)*(output-a.Output))
			}
		}
	case network.NoCost:
	}
	return value
}
