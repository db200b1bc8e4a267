package relax

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
)

// BranchValues are those of a branch at a point of a relaxation. With U = V[From]/Tap, its series current is
// I = (U - V[To])/Z.
type BranchValues struct {
	W      complex128 // V[From] conj(V[To])
	S      complex128 // U conj(I)
	L      float64    // |I|^2
	Sf, St complex128 // the powers that enter at the two ends
}

// Square returns the squared voltage of a bus at x.
func (m *Program) Square(bus int, x []float64) float64 { return m.squares[bus].at(x) }

// Output returns that of a unit at x.
func (m *Program) Output(unit int, x []float64) complex128 {
	s := &m.injections[unit]
	return arith.Times(m.Unit, complex(s[0].at(x), s[1].at(x)))
}

// Branch returns the values of a branch at x.
func (m *Program) Branch(k int, x []float64) (v BranchValues) {
	branch, e := &m.grid.Branches[k], &m.branches[k]
	from, to := m.squares[branch.From].at(x), m.squares[branch.To].at(x)
	v.Sf, v.St = arith.Times(from, cmplx.Conj(e.ends[0].a.value)), arith.Times(to, cmplx.Conj(e.ends[1].a.value))
	circulating := e.ends[1].a.value - branch.ShuntTo // minus the series current is this times V[To], plus b I
	v.W, v.L = complex(from, 0), arith.Norm(circulating)*to
	if e.pair != none {
		p := &m.pairs[e.pair]
		atFrom := cmplx.Conj(e.ends[0].b) * m.evaluate(p, p.power(e.opposed), x)
		atTo := cmplx.Conj(e.ends[1].b) * m.evaluate(p, p.power(1-e.opposed), x)
		v.Sf, v.St = v.Sf+atFrom, v.St+atTo
		v.L += 2*real(circulating*atTo) + arith.Norm(e.ends[1].b)*real(m.evaluate(p, p.current(), x))
		if v.W = m.evaluate(p, p.entry(), x); e.opposed == 1 {
			v.W = cmplx.Conj(v.W)
		}
	}
	v.S = v.Sf - arith.Times(from/arith.Norm(branch.Tap), cmplx.Conj(branch.ShuntFrom))
	return BranchValues{v.W, arith.Times(m.Unit, v.S), m.Unit * m.Unit * v.L, arith.Times(m.Unit, v.Sf), arith.Times(m.Unit, v.St)}
}

// Entry returns V[i] conj(V[j]) at x, for two buses of one clique or of a term.
func (m *Program) Entry(i, j int, x []float64) complex128 {
	if i == j {
		return complex(m.squares[i].at(x), 0)
	}
	p := m.between(i, j)
	return m.evaluate(p, p.entryFrom(i), x)
}

// BreaksALoop reports whether the angles of W at x fail to add up round some loop, by more than least for each of its lines.
// It stops at the first such loop, and does not try all.
func (m *Program) BreaksALoop(x []float64, least float64) bool {
	type visit struct {
		angle float64
		depth int32 // from 1, and 0 for a bus not yet reached
	}
	buses, queue := make([]visit, len(m.grid.Buses)), make([]int, 0, 64)
	for root := range buses {
		if queue = queue[:0]; buses[root].depth == 0 {
			buses[root].depth, queue = 1, append(queue, root)
		}
		for next := 0; next < len(queue); next++ {
			from := buses[queue[next]]
			for _, at := range m.incident.Of(queue[next]) {
				p, side := m.sideAt(at)
				to := &buses[p.bus[1-side]]
				if to.depth != 0 && to.depth < from.depth {
					continue
				}
				angle := from.angle + float64(2*side-1)*cmplx.Phase(m.evaluate(p, p.entry(), x))
				if to.depth == 0 {
					*to, queue = visit{angle, from.depth + 1}, append(queue, p.bus[1-side])
				} else if math.Abs(math.Remainder(angle-to.angle, 2*math.Pi)) > least*float64(from.depth+to.depth) {
					return true
				}
			}
		}
	}
	return false
}

// evaluate returns the value of a form of p at the point x.
func (m *Program) evaluate(p *pair, f form, x []float64) complex128 {
	sum := arith.Times(m.squares[p.bus[0]].at(x), f.w[0]) + arith.Times(m.squares[p.bus[1]].at(x), f.w[1])
	for k := range p.coordinates.variables() {
		sum += arith.Times(x[p.column+k], f.x[k])
	}
	return sum
}

// Cliques returns new lists of the buses on which W is kept positive semidefinite. Of a second-order relaxation it leaves
// out the two buses of each branch.
func (m *Program) Cliques() (lists [][]int) {
	for _, c := range m.cliques {
		lists = append(lists, slices.Clone(c.Nodes))
	}
	if m.cliques == nil {
		for _, p := range m.pairs[m.lines:] {
			lists = append(lists, []int{p.bus[0], p.bus[1]})
		}
	}
	return lists
}

// Lifted is a point of any relaxation of the same problem.
type Lifted interface {
	Square(bus int) float64
	Output(unit int) complex128
	Branch(k int) BranchValues
	// Entry returns V[i] conj(V[j]) for two buses that no branch joins, if the point has it.
	Entry(i, j int) (complex128, bool)
}

// Variables returns the x that stands for a point. Entry coordinates read W from the branches, and the others S and L.
func (m *Program) Variables(point Lifted) ([]float64, error) {
	if m.plan.LinearVoltageLimit {
		return nil, errors.New("a point does not hold the variables of a limit on the linear voltage")
	}
	x := make([]float64, m.variables)
	for i, w := range m.squares {
		w.set(x, point.Square(i))
	}
	for k := range m.lines {
		p := &m.pairs[k]
		lead := point.Branch(p.lead)
		s, l := arith.Times(1/m.Unit, lead.S), lead.L/m.Unit/m.Unit
		switch p.coordinates {
		case flowCoordinates:
			x[p.column], x[p.column+1], x[p.column+2] = real(s), imag(s), l
		case differenceCoordinates:
			x[p.column], x[p.column+1] = l, imag(p.z*cmplx.Conj(s))/abs(p.z)
		case entryCoordinates:
			x[p.column], x[p.column+1] = real(lead.W), imag(lead.W)
		}
	}
	for _, p := range m.pairs[m.lines:] {
		w, found := point.Entry(p.bus[0], p.bus[1])
		if !found {
			return nil, fmt.Errorf("the point has no entry of W for buses %d and %d, which this relaxation needs",
				m.grid.Buses[p.bus[0]].ID, m.grid.Buses[p.bus[1]].ID)
		}
		if x[p.column], x[p.column+1] = real(w), imag(w); p.coordinates == differenceCoordinates {
			x[p.column] = point.Square(p.bus[0]) + point.Square(p.bus[1]) - 2*real(w)
		}
	}
	for u, s := range m.injections {
		s[0].set(x, real(point.Output(u))/m.Unit)
		s[1].set(x, imag(point.Output(u))/m.Unit)
	}
	for _, e := range m.epigraphs {
		x[e.column] = e.at(x[e.output])
	}
	m.setCutoffVariables(x)
	return x, nil
}

// Violation returns the most, on the program's base, by which a point breaks a balance, a voltage drop or a limit. It
// looks at all rows except those that make W positive semidefinite, and so at no limit that those help to imply.
func (m *Program) Violation(point Lifted) (float64, error) {
	x, err := m.Variables(point)
	if err != nil {
		return 0, err
	}
	cones, worst, row := m.Conic.Cones, 0.0, 0
	for ; row < cones.Zero; row++ {
		worst = max(worst, math.Abs(m.slack(row, x)))
	}
	for ; row < cones.Zero+cones.Nonnegative; row++ {
		worst = max(worst, -m.slack(row, x))
	}
	for _, size := range cones.SecondOrder {
		if size == limitConeSize {
			worst = max(worst, -m.room(row, x))
		}
		row += size
	}
	for i, w := range m.squares {
		worst = max(worst, math.Abs(w.at(x)-point.Square(i)))
	}
	for u := range m.injections {
		worst = max(worst, abs(m.Output(u, x)-point.Output(u))/m.Unit)
	}
	return worst, nil
}
