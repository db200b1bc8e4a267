package relax

import (
	"cmp"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/graph"
	"github.com/coneflow/coneflow/internal/num/arith"
)

// phasor is the sum of weight[k] times the voltage of a clique's node[k]: one voltage, or a multiple of a line's current.
type phasor struct {
	line   *pair // nil for a single voltage
	node   [2]int
	weight [2]complex128
}

// weighted is a term of a complex linear function.
type weighted struct {
	quantity
	coefficient sum
}

// clique writes products of phasors on a set of buses, of which every two have a pair, as linear functions.
type clique struct {
	m       *Program
	nodes   []int
	between []*pair // by two places in nodes
	lines   []phasor
	trees   graph.Sets
	basis   []phasor // the rows of T
	terms   []weighted
}

func (c *clique) reset(nodes []int) {
	k := len(nodes)
	c.nodes, c.between, c.terms = nodes, slices.Grow(c.between[:0], k*k)[:k*k], c.terms[:0]
	for a := range nodes {
		for b := range a {
			p := c.m.between(nodes[a], nodes[b])
			c.between[a*k+b], c.between[b*k+a] = p, p
		}
	}
}

// drop returns gain (V_i/t - V_j) for the line between two nodes.
func (c *clique) drop(a, b int, gain complex128) phasor {
	p := c.between[a*len(c.nodes)+b]
	if p.bus[0] != c.nodes[a] {
		a, b = b, a
	}
	return phasor{p, [2]int{a, b}, [2]complex128{gain * arith.Inverse(p.tap), -gain}}
}

func voltageOf(node int) phasor { return phasor{node: [2]int{node, none}, weight: [2]complex128{1}} }

// chooseBasis sets the rows of T by Kruskal's method.
func (c *clique) chooseBasis() {
	c.lines, c.basis, c.trees = c.lines[:0], c.basis[:0], c.trees.Reset(len(c.nodes))
	for a := range c.nodes {
		for b, p := range c.between[a*len(c.nodes):][:a] {
			if p.lead != none {
				c.lines = append(c.lines, c.drop(a, b, complex(c.m.lineGain(p), 0)))
			}
		}
	}
	slices.SortStableFunc(c.lines, func(a, b phasor) int { return cmp.Compare(arith.Norm(a.line.z), arith.Norm(b.line.z)) })
	for _, line := range c.lines {
		if c.trees.Join(line.node[0], line.node[1]) {
			c.basis = append(c.basis, line)
		}
	}
	for a := range c.nodes {
		if c.trees.Find(a) == a {
			c.basis = append(c.basis, voltageOf(a))
		}
	}
}

// addProduct adds factor times r times the conjugate of s. If one of them is a single voltage, it is r.
func (c *clique) addProduct(r, s *phasor, factor complex128) {
	if p := s.line; p != nil {
		drop := -s.weight[1] * p.z // s is this times the line's current
		if r == s {
			c.addForm(p, p.current(), arith.Times(arith.Norm(drop), factor))
			return
		}
		if side := slices.Index(s.node[:], r.node[0]); r.line == nil && side >= 0 {
			c.addForm(p, p.power(side), factor*cmplx.Conj(drop))
			return
		}
	}
	for i, a := range r.node {
		for j, b := range s.node {
			switch weight := factor * r.weight[i] * cmplx.Conj(s.weight[j]); {
			case a == none || b == none:
			case a == b:
				c.addTerm(c.m.squares[c.nodes[a]], weight)
			default:
				p := c.between[a*len(c.nodes)+b]
				c.addForm(p, p.entryFrom(c.nodes[a]), weight)
			}
		}
	}
}

func (c *clique) addForm(p *pair, f form, factor complex128) {
	for side, coefficient := range f.w {
		c.addTerm(c.m.squares[p.bus[side]], factor*coefficient)
	}
	for k, coefficient := range f.x {
		c.addTerm(variable(p.column+k), factor*coefficient)
	}
}

func (c *clique) addTerm(q quantity, coefficient complex128) {
	if coefficient == 0 {
		return
	}
	for k := range c.terms {
		if t := &c.terms[k]; t.quantity == q {
			t.coefficient.add(coefficient)
			return
		}
	}
	c.terms = append(c.terms, weighted{q, sum{coefficient, taxicab(coefficient)}})
}
