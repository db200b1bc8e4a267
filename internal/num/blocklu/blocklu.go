// Package blocklu factors sparse matrices whose entries are maps of the complex plane that are linear over the reals,
// such as the Jacobian of a network's currents. It pivots on the diagonal, in an order fixed by the pattern, which suits
// admittance matrices (Tinney and Walker, "Direct solutions of sparse network equations by optimally ordered triangular
// factorization", 1967).
package blocklu

import (
	"math"
	"slices"

	"github.com/coneflow/coneflow/internal/graph"
	"github.com/coneflow/coneflow/internal/graph/order"
)

// Block is a real matrix of two rows, A B and C D, that acts on a real and an imaginary part.
type Block struct{ A, B, C, D float64 }

// Map returns the block that takes z to az + b conj(z).
func Map(a, b complex128) Block {
	return Block{real(a) + real(b), imag(b) - imag(a), imag(a) + imag(b), real(a) - real(b)}
}

// Add adds factor times n to m.
func (m *Block) Add(factor float64, n Block) {
	m.A, m.B, m.C, m.D = m.A+factor*n.A, m.B+factor*n.B, m.C+factor*n.C, m.D+factor*n.D
}

func (m Block) times(n Block) Block {
	return Block{m.A*n.A + m.B*n.C, m.A*n.B + m.B*n.D, m.C*n.A + m.D*n.C, m.C*n.B + m.D*n.D}
}

func (m *Block) apply(z complex128) complex128 {
	return complex(m.A*real(z)+m.B*imag(z), m.C*real(z)+m.D*imag(z))
}

func (m *Block) applyTransposed(z complex128) complex128 {
	return complex(m.A*real(z)+m.C*imag(z), m.B*real(z)+m.D*imag(z))
}

func (m Block) size() float64 { return math.Abs(m.A) + math.Abs(m.B) + math.Abs(m.C) + math.Abs(m.D) }

// Pattern is the places of a factor's entries. Its rows and columns are numbered by step.
type Pattern struct {
	at, step []int32 // the unknown of each step, and the reverse
	rows     graph.Lists
	diagonal []int32
}

// NewPattern analyses the symmetric pattern of order n that has a diagonal, and an entry for each two ends.
func NewPattern(n int, ends []int32) *Pattern {
	adjacent := graph.Adjacency(ends, n)
	p := &Pattern{
		at:   order.ApproximateFill(order.Graph{Start: adjacent.Start, Adjacent: adjacent.Items}),
		step: make([]int32, n), diagonal: make([]int32, n),
	}
	for k, i := range p.at {
		p.step[i] = int32(k)
	}
	// A row of L is what the elimination tree reaches from the row's own entries.
	parent, seen := slices.Repeat([]int32{-1}, n), slices.Repeat([]int32{-1}, n)
	var rows, columns []int32
	for k := range int32(n) {
		seen[k] = k
		for _, i := range adjacent.Of(int(p.at[k])) {
			for j := p.step[i]; j < k && seen[j] != k; j = parent[j] {
				if seen[j] = k; parent[j] < 0 {
					parent[j] = k
				}
				rows, columns = append(rows, k, j), append(columns, j, k)
			}
		}
		rows, columns = append(rows, k), append(columns, k)
	}
	p.rows = graph.Group(rows, n)
	for e, entry := range p.rows.Items {
		p.rows.Items[e] = columns[entry]
	}
	for k := range n {
		slices.Sort(p.rows.Of(k))
		p.diagonal[k] = p.Place(p.at[k], p.at[k])
	}
	return p
}

// Size returns the number of entries.
func (p *Pattern) Size() int { return len(p.rows.Items) }

// Place returns the index of the entry in row i and column j, which the pattern must have.
func (p *Pattern) Place(i, j int32) int32 {
	offset, _ := slices.BinarySearch(p.rows.Of(int(p.step[i])), p.step[j])
	return p.rows.Start[p.step[i]] + int32(offset)
}

// LU is a matrix, and after Factor its factors.
type LU struct {
	*Pattern
	Entries []Block
	// Negative says that the determinant is.
	Negative bool
	place    []int32
	work     []complex128
}

// New returns a matrix of zeros.
func (p *Pattern) New() *LU {
	return &LU{Pattern: p, Entries: make([]Block, p.Size()), place: make([]int32, len(p.at)), work: make([]complex128, len(p.at))}
}

// Factor replaces the entries with L, U and the inverses of the pivots. A pivot that is lost in rounding, as that of a
// network with no ground is, is replaced by a small one, so the factors are then those of a matrix nearby.
func (f *LU) Factor() {
	f.Negative = false
	for i := range f.diagonal {
		f.factorRow(i)
	}
}

// factorRow factors the row of step i, given the factors in those before it.
func (f *LU) factorRow(i int) {
	const lost = 1e-15 // of the diagonal entry: a few roundings
	start, columns, entries := f.rows.Start, f.rows.Items, f.Entries
	diagonal := f.diagonal[i]
	for e := start[i]; e < start[i+1]; e++ {
		f.place[columns[e]] = e
	}
	before := entries[diagonal].size()
	for e := start[i]; e < diagonal; e++ {
		k := columns[e]
		l := entries[e].times(entries[f.diagonal[k]])
		entries[e] = l
		for u := f.diagonal[k] + 1; u < start[k+1]; u++ {
			entries[f.place[columns[u]]].Add(-1, l.times(entries[u]))
		}
	}
	m := entries[diagonal]
	if m.size() <= lost*before {
		m = Map(complex(max(1e6*lost*before, 1e-100), 0), 0)
	}
	determinant := m.A*m.D - m.B*m.C
	f.Negative = f.Negative != (determinant < 0)
	r := 1 / determinant
	entries[diagonal] = Block{m.D * r, -m.B * r, -m.C * r, m.A * r}
}

// Solve replaces the start of x with the solution of Ax = x.
func (f *LU) Solve(x []complex128) {
	start, columns, entries, y := f.rows.Start, f.rows.Items, f.Entries, f.work
	for i, diagonal := range f.diagonal {
		sum := x[f.at[i]]
		for e := start[i]; e < diagonal; e++ {
			sum -= entries[e].apply(y[columns[e]])
		}
		y[i] = sum
	}
	for i := len(y) - 1; i >= 0; i-- {
		sum, diagonal := y[i], f.diagonal[i]
		for e := diagonal + 1; e < start[i+1]; e++ {
			sum -= entries[e].apply(y[columns[e]])
		}
		sum = entries[diagonal].apply(sum)
		y[i], x[f.at[i]] = sum, sum
	}
}

// SolveTransposed is Solve for the transpose of the real matrix.
func (f *LU) SolveTransposed(x []complex128) {
	start, columns, entries, y := f.rows.Start, f.rows.Items, f.Entries, f.work
	for i := range y {
		y[i] = x[f.at[i]]
	}
	for i, diagonal := range f.diagonal {
		y[i] = entries[diagonal].applyTransposed(y[i])
		for e := diagonal + 1; e < start[i+1]; e++ {
			y[columns[e]] -= entries[e].applyTransposed(y[i])
		}
	}
	for i := len(y) - 1; i >= 0; i-- {
		x[f.at[i]] = y[i]
		for e := start[i]; e < f.diagonal[i]; e++ {
			y[columns[e]] -= entries[e].applyTransposed(y[i])
		}
	}
}
