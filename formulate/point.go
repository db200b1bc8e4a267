package formulate

import (
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
)

// Point is a point of a relaxation, in the variables of both the bus injection and the branch flow model. It carries
// enough of the network for package recovery to find voltages from it.
type Point struct {
	Buses    []BusPoint
	Branches []BranchPoint
	Units    []complex128 // P + jQ
	// Cliques holds the blocks of W that the relaxation keeps positive semidefinite, other than those of one branch.
	Cliques []Clique
}

// BusPoint is a bus in a Point.
type BusPoint struct {
	ID        int
	W         float64 // |V|^2
	Reference bool
	Angle     float64 // of a reference bus, in radians
}

// BranchPoint is a branch in a Point. With U = V[From]/Tap, its series current is I = (U - V[To])/Z.
type BranchPoint struct {
	Row      int // in the case, from 1
	From, To int // places in Point.Buses
	Z, Tap   complex128
	W        complex128 // V[From] conj(V[To])
	S        complex128 // U conj(I)
	L        float64    // |I|^2
	Sf, St   complex128 // the powers that enter at the two ends
}

// Clique is the block of W on some buses.
type Clique struct {
	Buses []int        // places in Point.Buses
	W     []complex128 // by rows: V[Buses[a]] conj(V[Buses[b]]) is W[a*len(Buses)+b]
}

// newPoint returns a Point that has the network's data and no values.
func newPoint(g *grid.Grid) *Point {
	point := &Point{
		Buses: make([]BusPoint, len(g.Buses)), Branches: make([]BranchPoint, len(g.Branches)),
		Units: make([]complex128, len(g.Units)),
	}
	for i := range g.Buses {
		if point.Buses[i].ID = g.Buses[i].ID; g.Buses[i].Reference {
			point.Buses[i].Reference, point.Buses[i].Angle = true, g.Buses[i].Va
		}
	}
	for k := range g.Branches {
		b := &g.Branches[k]
		point.Branches[k] = BranchPoint{Row: b.Index + 1, From: b.From, To: b.To, Z: b.Z, Tap: b.Tap}
	}
	return point
}

// Point returns the point that the variables x stand for, or nil if x is not of the problem's size.
func (m *Model) Point(x []float64) *Point {
	if len(x) != m.variables {
		return nil
	}
	point := newPoint(m.grid)
	for i, w := range m.squares {
		point.Buses[i].W = w.at(x)
	}
	for k := range point.Branches {
		m.readBranch(k, x, &point.Branches[k])
		point.Branches[k].restate(m.unit)
	}
	for u, s := range m.injections {
		point.Units[u] = arith.Times(m.unit, complex(s[0].at(x), s[1].at(x)))
	}
	for _, buses := range m.blocks() {
		point.Cliques = append(point.Cliques, m.readClique(buses, x))
	}
	return point
}

// blocks returns new lists of the buses of each Clique in a Point.
func (m *Model) blocks() [][]int {
	var lists [][]int
	for _, c := range m.cliques {
		if len(c.Nodes) > 2 || len(c.Nodes) == 2 && m.lookup[unordered(c.Nodes[0], c.Nodes[1])] >= m.lines {
			lists = append(lists, slices.Clone(c.Nodes))
		}
	}
	if m.cliques == nil {
		for _, p := range m.pairs[m.lines:] {
			lists = append(lists, []int{p.bus[0], p.bus[1]})
		}
	}
	return lists
}

func (m *Model) readBranch(k int, x []float64, out *BranchPoint) {
	branch, e := &m.grid.Branches[k], &m.branches[k]
	from, to := m.squares[branch.From].at(x), m.squares[branch.To].at(x)
	out.Sf, out.St = arith.Times(from, cmplx.Conj(e.ends[0].a)), arith.Times(to, cmplx.Conj(e.ends[1].a))
	circulating := e.ends[1].a - branch.ShuntTo // minus the series current is this times V[To], plus b I
	out.W, out.L = complex(from, 0), arith.Norm(circulating)*to
	if e.pair != none {
		p := &m.pairs[e.pair]
		atFrom := cmplx.Conj(e.ends[0].b) * m.evaluate(p, m.power(p, e.opposed), x)
		atTo := cmplx.Conj(e.ends[1].b) * m.evaluate(p, m.power(p, 1-e.opposed), x)
		out.Sf, out.St = out.Sf+atFrom, out.St+atTo
		out.L += 2*real(circulating*atTo) + arith.Norm(e.ends[1].b)*real(m.evaluate(p, m.current(p), x))
		if out.W = m.evaluate(p, m.entry(p), x); e.opposed == 1 {
			out.W = cmplx.Conj(out.W)
		}
	}
	out.S = out.Sf - arith.Times(from/arith.Norm(branch.Tap), cmplx.Conj(branch.ShuntFrom))
}

func (m *Model) readClique(buses []int, x []float64) Clique {
	k := len(buses)
	c := Clique{Buses: buses, W: make([]complex128, k*k)}
	for a, i := range buses {
		c.W[a*k+a] = complex(m.squares[i].at(x), 0)
		for b, j := range buses[:a] {
			p := &m.pairs[m.lookup[unordered(i, j)]]
			w := m.evaluate(p, m.evenEntry(p), x)
			if p.bus[0] != i {
				w = cmplx.Conj(w)
			}
			c.W[a*k+b], c.W[b*k+a] = w, cmplx.Conj(w)
		}
	}
	return c
}
