package formulate

// The matrix of W on a set of buses is positive semidefinite exactly when T W T^H is, for any invertible T. In plain
// voltages that matrix is nearly all ones, and what matters hides in its last digits. So T has one row V for each tree
// of a forest of the stiffest lines within the set, and one row (V_i/t - V_j) / sqrt(|z| typical flow) for each line of
// the forest. For two buses this is the rotated second-order cone u l >= |S|^2, with u = w_i / |t|^2.

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
)

// writePairCones writes the cone of each pair that no larger clique holds. It also writes it for a line without a
// rating, though a clique implies it: the clique sees only two of the line's three variables, and a variable that no
// cone sees makes the Newton system of an interior-point method hard to factor.
func (b *builder) writePairCones() {
	b.Problem.Cones.SecondOrder = make([]int, 0, len(b.pairs)+len(b.ratings))
	needed := make([]bool, len(b.pairs))
	for k := range needed {
		needed[k] = b.cliques == nil || k < b.lines
	}
	if b.cliques != nil {
		for _, r := range b.ratings {
			needed[b.branches[r.branch].pair] = false
		}
	}
	for _, c := range b.cliques {
		if len(c.Nodes) == 2 {
			needed[b.join(c.Nodes[0], c.Nodes[1])] = true
		}
	}
	for k := range b.pairs {
		if needed[k] {
			b.writePairCone(&b.pairs[k])
		}
	}
}

// writePairCone writes size ((g u + l/g)/2, (g u - l/g)/2, P, Q), which is in the cone just when u l >= |S|^2. Where l
// is a variable, g is the typical flow, so that the two terms are alike. Elsewhere l is a difference of terms of size
// 1/|z|^2, and the rows are scaled as in a clique.
func (b *builder) writePairCone(p *pair) {
	balance, size := p.flow, 1.0
	if p.lead == none || b.coordinates(p) == entryCoordinates {
		size = abs(p.z) * b.lineGain(p)
		balance = 1 / size
	}
	l := b.current(p)
	for _, sign := range [2]float64{1, -1} {
		f := l
		f.scale(complex(sign/balance, 0))
		f.w[0] += complex(balance/arith.Norm(p.tap), 0)
		b.addReal(p, &f, complex(size/2, 0))
		b.end()
	}
	var s form
	b.setPower(&s, p, 0, arith.Inverse(p.tap))
	b.writeParts(p, &s, complex(size, 0))
	b.Problem.Cones.SecondOrder = append(b.Problem.Cones.SecondOrder, pairConeSize)
}

// lineGain returns the factor on V_i/t - V_j in T.
func (b *builder) lineGain(p *pair) float64 {
	if p.lead == none {
		return 1
	}
	return 1 / math.Sqrt(abs(p.z)*b.typical)
}

// basisRow is a row of T: the sum of weight[k] times the voltage of the clique's node[k].
type basisRow struct {
	line   *pair // nil for a single voltage
	node   [2]int
	weight [2]complex128
}

// cliqueWriter holds the work space for one clique after another.
type cliqueWriter struct {
	*builder
	nodes   []int
	between []*pair // by two places in nodes
	root    []int
	edges   []basisRow
	basis   []basisRow
	sum     []weighted
}

// weighted is a term of a complex sum. Size adds up the magnitudes of its parts, to tell rounding from a true value.
type weighted struct {
	quantity
	coefficient complex128
	size        float64
}

func (b *builder) writeCliqueCones() {
	w := cliqueWriter{builder: b}
	for _, c := range b.cliques {
		if len(c.Nodes) < 3 {
			continue
		}
		w.chooseBasis(c.Nodes)
		for column := range w.basis {
			for row := column; row < len(w.basis); row++ {
				w.multiply(&w.basis[row], &w.basis[column])
				if row == column {
					w.writeSum(1)
				} else {
					w.writeSum(math.Sqrt2 * parts[0])
					w.writeSum(math.Sqrt2 * parts[1])
				}
			}
		}
		b.Problem.Cones.Hermitian = append(b.Problem.Cones.Hermitian, len(c.Nodes))
	}
}

// chooseBasis sets the rows of T by Kruskal's method.
func (w *cliqueWriter) chooseBasis(nodes []int) {
	k := len(nodes)
	w.nodes, w.between = nodes, slices.Grow(w.between[:0], k*k)[:k*k]
	w.root, w.edges, w.basis = w.root[:0], w.edges[:0], w.basis[:0]
	for a := range nodes {
		w.root = append(w.root, a)
		for c := range a {
			p := &w.pairs[w.join(nodes[a], nodes[c])]
			w.between[a*k+c], w.between[c*k+a] = p, p
			if p.lead == none {
				continue
			}
			gain := w.lineGain(p)
			edge := basisRow{line: p, node: [2]int{a, c}, weight: [2]complex128{arith.Times(gain, arith.Inverse(p.tap)), complex(-gain, 0)}}
			if p.bus[0] != nodes[a] {
				edge.node = [2]int{c, a}
			}
			w.edges = append(w.edges, edge)
		}
	}
	slices.SortStableFunc(w.edges, func(a, b basisRow) int { return cmp.Compare(arith.Norm(a.line.z), arith.Norm(b.line.z)) })
	find := func(a int) int {
		for w.root[a] != a {
			a = w.root[a]
		}
		return a
	}
	for _, edge := range w.edges {
		if from, to := find(edge.node[0]), find(edge.node[1]); from != to {
			w.root[to], w.basis = from, append(w.basis, edge)
		}
	}
	for a := range nodes {
		if w.root[a] == a {
			w.basis = append(w.basis, basisRow{node: [2]int{a, none}, weight: [2]complex128{1}})
		}
	}
}

// multiply sets the sum to r times the conjugate of s. A single voltage never comes before a line in the basis.
func (w *cliqueWriter) multiply(r, s *basisRow) {
	w.sum = w.sum[:0]
	if p := s.line; p != nil {
		drop := -s.weight[1] * p.z // s is this times the line's current
		if r == s {
			w.gather(p, w.current(p), complex(arith.Norm(drop), 0))
			return
		}
		if side := slices.Index(s.node[:], r.node[0]); r.line == nil && side >= 0 {
			w.gather(p, w.power(p, side), cmplx.Conj(drop))
			return
		}
	}
	for i, a := range r.node {
		for j, c := range s.node {
			if a != none && c != none {
				w.gatherEntry(a, c, r.weight[i]*cmplx.Conj(s.weight[j]))
			}
		}
	}
}

// gatherEntry adds a multiple of the entry of W in the row and column of two nodes.
func (w *cliqueWriter) gatherEntry(row, column int, c complex128) {
	if row == column {
		w.gatherTerm(w.squares[w.nodes[row]], c)
		return
	}
	p := w.between[row*len(w.nodes)+column]
	f := w.evenEntry(p)
	if p.bus[0] != w.nodes[row] {
		f = f.conj()
	}
	w.gather(p, f, c)
}

func (w *cliqueWriter) gather(p *pair, f form, c complex128) {
	for side, coefficient := range f.w {
		w.gatherTerm(w.squares[p.bus[side]], c*coefficient)
	}
	for k, coefficient := range f.x {
		w.gatherTerm(quantity{column: p.column + k}, c*coefficient)
	}
}

func (w *cliqueWriter) gatherTerm(q quantity, c complex128) {
	if c == 0 {
		return
	}
	size := math.Abs(real(c)) + math.Abs(imag(c))
	for k := range w.sum {
		if term := &w.sum[k]; term.quantity == q {
			term.coefficient, term.size = term.coefficient+c, term.size+size
			return
		}
	}
	w.sum = append(w.sum, weighted{q, c, size})
}

// writeSum writes the real part of c times the sum, without the terms that cancelled.
func (w *cliqueWriter) writeSum(c complex128) {
	for _, term := range w.sum {
		if value := real(c * term.coefficient); math.Abs(value) > 1e-15*term.size {
			w.add(term.quantity, value)
		}
	}
	w.end()
}
