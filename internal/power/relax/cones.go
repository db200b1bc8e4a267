package relax

// The matrix of W on a set of buses is positive semidefinite exactly when T W T^H is, for any invertible T. In plain
// voltages that matrix is nearly all ones, and what matters hides in its last digits. So T has one row V for each tree
// of a forest of the stiffest lines within the set, and one row (V_i/t - V_j) / sqrt(|z| typical flow) for each line of
// the forest. For two buses this is the rotated second-order cone u l >= |S|^2, with u = w_i / |t|^2.

import (
	"math"

	"github.com/coneflow/coneflow/internal/num/arith"
)

// writePairCones writes the cone of each pair that no larger clique holds. It also writes it for a line without a
// rating, though a clique implies it: the clique sees only two of the line's three variables, and a variable that no
// cone sees makes the Newton system of an interior-point method hard to factor.
func (w *writer) writePairCones() {
	m := w.m
	m.Conic.Cones.SecondOrder = make([]int, 0, len(m.pairs)+len(w.kept.ratings))
	needed := make([]bool, len(m.pairs))
	for k := range needed {
		needed[k] = m.cliques == nil || k < m.lines
	}
	if m.cliques != nil && !m.plan.EveryRow {
		for _, r := range w.kept.ratings {
			needed[m.branches[r.branch].pair] = false
		}
	}
	for _, c := range m.cliques {
		if len(c.Nodes) == 2 {
			needed[m.join(c.Nodes[0], c.Nodes[1])] = true
		}
	}
	for k := range m.pairs {
		if needed[k] {
			w.writePairCone(&m.pairs[k])
		}
	}
}

// writePairCone writes size ((g u + l/g)/2, (g u - l/g)/2, P, Q), which is in the cone just when u l >= |S|^2. Where l
// is a variable, g is the typical flow, so that the two terms are alike. Elsewhere l is a difference of terms of size
// 1/|z|^2, and the rows are scaled as in a clique.
func (w *writer) writePairCone(p *pair) {
	balance, size := p.flow, 1.0
	if p.lead == none || p.coordinates == entryCoordinates {
		size = abs(p.z) * w.m.lineGain(p)
		balance = 1 / size
	}
	l, own, gain := p.current(), size/2*balance/arith.Norm(p.tap), size/2/balance
	magnitude := gain*w.magnitude(p, &l) + 3*own*w.extent(w.m.squares[p.bus[0]])
	for _, g := range [2]float64{gain, -gain} {
		w.size += magnitude
		w.addOnPair(p, g*real(l.w[0])+own, g*real(l.w[1]), g*real(l.x[0]), g*real(l.x[1]), g*real(l.x[2]))
		w.end()
	}
	var s form
	p.setPower(&s, 0, arith.Times(size, arith.Inverse(p.tap)))
	w.writeParts(p, &s, w.magnitude(p, &s))
	w.endCone(pairConeSize)
}

// lineGain returns the factor on V_i/t - V_j in T.
func (m *Program) lineGain(p *pair) float64 {
	if p.lead == none {
		return 1
	}
	return 1 / math.Sqrt(abs(p.z)*m.typical)
}

func (w *writer) writeCliqueCones() {
	c := clique{m: w.m}
	for _, members := range w.m.cliques {
		if len(members.Nodes) < 3 {
			continue
		}
		c.reset(members.Nodes)
		c.chooseBasis()
		for column := range c.basis {
			for row := column; row < len(c.basis); row++ {
				c.terms = c.terms[:0]
				if c.addProduct(&c.basis[row], &c.basis[column], 1); row == column {
					w.addSum(c.terms, 1)
					w.end()
					continue
				}
				for _, part := range parts {
					w.addSum(c.terms, math.Sqrt2*part)
					w.end()
				}
			}
		}
		w.m.Conic.Cones.Hermitian = append(w.m.Conic.Cones.Hermitian, len(members.Nodes))
	}
}

// addSum adds the real part of c times some terms, without those that cancelled.
func (w *writer) addSum(terms []weighted, c complex128) {
	for _, t := range terms {
		w.allow(t.quantity, taxicab(c)*t.coefficient.size)
		if value := real(c * t.coefficient.value); math.Abs(value) > 8*roundoff*t.coefficient.size*abs(c) {
			w.add(t.quantity, value)
		}
	}
}
