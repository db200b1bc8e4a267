package verify

import (
	"cmp"
	"math"
	"math/cmplx"

	"github.com/coneflow/coneflow/network"
)

// checkConstraints judges the user's own limits, in which what is out of service counts as 0.
func (c *checker) checkConstraints() {
	for n, limit := range c.net.Constraints {
		sum, largest := 0.0, 0.0 // the latter is what one per unit of any of its quantities can add
		for _, t := range limit.Terms {
			sum += t.Coefficient * c.quantity(t)
			if t.Quantity == network.Vm2 {
				largest = max(largest, math.Abs(t.Coefficient))
			} else {
				largest = max(largest, math.Abs(t.Coefficient)*c.net.BaseMVA)
			}
		}
		// Small coefficients must not hide a violation.
		c.note(outside(sum, limit.Min, limit.Max)/min(cmp.Or(largest, 1), c.net.BaseMVA), "constraint", n+1)
	}
}

func (c *checker) quantity(t network.Term) float64 {
	switch t.Quantity {
	case network.Pg:
		return real(c.outputs[t.ID-1])
	case network.Qg:
		return imag(c.outputs[t.ID-1])
	case network.Pf:
		return real(c.flows[t.ID-1][0])
	case network.Qf:
		return imag(c.flows[t.ID-1][0])
	case network.Pt:
		return real(c.flows[t.ID-1][1])
	case network.Qt:
		return imag(c.flows[t.ID-1][1])
	case network.Vm2:
		if n := c.byID[t.ID]; n != nil {
			return n.vm * n.vm
		}
		return 0
	}
	return math.NaN()
}

// voltageCost returns Re(V^H C V).
func (c *checker) voltageCost() float64 {
	var v []complex128
	for i := range c.nodes {
		if n := &c.nodes[i]; n.bus != nil {
			v = append(v, cmplx.Rect(n.vm, n.va*degree))
		}
	}
	sum := 0.0
	for _, e := range c.opts.VoltageCost {
		sum += real(cmplx.Conj(v[e.Row]) * e.Value * v[e.Column])
	}
	return sum
}
