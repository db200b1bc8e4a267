package formulate

import (
	"math/cmplx"

	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/relax"
)

// Point is a point of a relaxation, in the variables of both the bus injection and the branch flow model. It carries
// enough of the network for package recovery to find voltages from it. In JSON its complex numbers are pairs.
type Point struct {
	Buses    []BusPoint
	Branches []BranchPoint
	Units    []complex128 // P + jQ
	// Cliques holds the blocks of W that the relaxation keeps positive semidefinite. A second-order relaxation has one for
	// each branch, which Branches gives and this leaves out.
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

func (b *BranchPoint) set(v relax.BranchValues) {
	b.W, b.S, b.L, b.Sf, b.St = v.W, v.S, v.L, v.Sf, v.St
}

// addCliques gives the point a block for each list of buses.
func (p *Point) addCliques(lists [][]int, entry func(i, j int) complex128) {
	for _, buses := range lists {
		k := len(buses)
		c := Clique{Buses: buses, W: make([]complex128, k*k)}
		for a, i := range buses {
			for b, j := range buses[:a+1] {
				w := entry(i, j)
				c.W[b*k+a], c.W[a*k+b] = cmplx.Conj(w), w
			}
		}
		p.Cliques = append(p.Cliques, c)
	}
}

// Point returns the point that the variables x stand for, or nil if x is not of the problem's size.
func (m *Model) Point(x []float64) *Point {
	if len(x) != len(m.Problem.C) {
		return nil
	}
	point := newPoint(m.program.Problem.Grid)
	for i := range point.Buses {
		point.Buses[i].W = m.program.Square(i, x)
	}
	for k := range point.Branches {
		point.Branches[k].set(m.program.Branch(k, x))
	}
	for u := range point.Units {
		point.Units[u] = m.program.Output(u, x)
	}
	point.addCliques(m.program.Cliques(), func(i, j int) complex128 { return m.program.Entry(i, j, x) })
	return point
}
