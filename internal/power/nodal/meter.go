package nodal

import (
	"math/cmplx"

	"github.com/coneflow/coneflow/internal/num/arith"
)

// Meter reads Re(conj(Factor) S). S is the power into some conductors of an element or, if Element is negative, the sum of the
// squared voltages of some nodes.
type Meter struct {
	Element int
	Places  []int
	Factor  complex128
}

// PowerMeter returns that of an element's first terminal if end is 0, and otherwise of all the others.
func (g *Grid) PowerMeter(element, end int, factor complex128) Meter {
	m, e := Meter{Element: element, Factor: factor}, &g.Elements[element]
	for k := range e.Nodes {
		if k < e.Terminals[1] == (end == 0) {
			m.Places = append(m.Places, k)
		}
	}
	return m
}

// SupplyMeter returns that of the power from the source.
func (g *Grid) SupplyMeter(factor complex128) Meter { return g.PowerMeter(0, 1, -factor) }

// VoltageMeter returns that of the mean squared voltage of a bus's live phases, in per unit.
func (g *Grid) VoltageMeter(bus int) Meter {
	m := Meter{Element: -1}
	for _, i := range g.NodesOf.Of(bus) {
		if g.Live[i] && g.Net.Nodes[i].Phase <= 3 {
			m.Places = append(m.Places, int(i))
			m.Factor = complex(1/(float64(len(m.Places))*g.Base[i]*g.Base[i]), 0)
		}
	}
	return m
}

// Read returns what a meter reads at the voltages v, and adds its gradient to out if that is not nil.
func (g *Grid) Read(m Meter, v, out []complex128) (sum float64) {
	if m.Element < 0 {
		for _, i := range m.Places {
			if sum += real(m.Factor) * arith.Norm(v[i]); out != nil {
				out[i] += 2 * m.Factor * v[i]
			}
		}
		return sum
	}
	e := &g.Elements[m.Element]
	currents := e.Currents(v, nil)
	for _, k := range m.Places {
		node := e.Nodes[k]
		if sum += arith.Dot(m.Factor*currents[k], v[node]); out != nil {
			out[node] += m.Factor * currents[k]
			for _, w := range e.weights(k, 1) {
				out[w.node] += cmplx.Conj(m.Factor*w.value) * v[node]
			}
		}
	}
	return sum
}
