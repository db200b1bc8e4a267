package recovery

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/num/arith"
)

// spanningTree is the forest of least impedance that has one reference bus in each tree.
type spanningTree struct {
	point  *formulate.Point
	member []bool // by branch
	order  []int  // the buses, each after its parent
	link   []int  // by bus: the branch to its parent, or none at a root
}

func newSpanningTree(p *formulate.Point) *spanningTree {
	t := &spanningTree{point: p, member: make([]bool, len(p.Branches)), link: make([]int, len(p.Buses))}
	t.chooseBranches()
	// Each member branch k is listed at its from bus as 2k, and at its to bus as 2k+1.
	first, next := make([]int, len(p.Buses)), make([]int, 2*len(p.Branches))
	t.order = make([]int, 0, len(p.Buses))
	for i := range p.Buses {
		if first[i], t.link[i] = none, none; p.Buses[i].Reference {
			t.order = append(t.order, i)
		}
	}
	for k, member := range t.member {
		if b := &p.Branches[k]; member {
			next[2*k], first[b.From] = first[b.From], 2*k
			next[2*k+1], first[b.To] = first[b.To], 2*k+1
		}
	}
	for n := 0; n < len(t.order); n++ {
		i := t.order[n]
		for at := first[i]; at != none; at = next[at] {
			if k := at / 2; k != t.link[i] {
				child := p.Branches[k].From + p.Branches[k].To - i
				t.link[child], t.order = k, append(t.order, child)
			}
		}
	}
	return t
}

// chooseBranches is Kruskal's method, with all reference buses taken as one node.
func (t *spanningTree) chooseBranches() {
	p := t.point
	ground := len(p.Buses)
	root := make([]int, ground+1)
	for i := range root {
		if root[i] = i; i < ground && p.Buses[i].Reference {
			root[i] = ground
		}
	}
	find := func(i int) int {
		for root[i] != i {
			root[i] = root[root[i]]
			i = root[i]
		}
		return i
	}
	type candidate struct {
		size   float64
		branch int
	}
	sorted := make([]candidate, len(p.Branches))
	for k := range sorted {
		sorted[k] = candidate{arith.Norm(p.Branches[k].Z), k}
	}
	slices.SortFunc(sorted, func(a, b candidate) int { return cmp.Or(cmp.Compare(a.size, b.size), a.branch-b.branch) })
	for _, c := range sorted {
		if from, to := find(p.Branches[c.branch].From), find(p.Branches[c.branch].To); from != to {
			root[min(from, to)], t.member[c.branch] = max(from, to), true
		}
	}
}

// angles adds up the angles of W from the roots.
func (t *spanningTree) angles() []float64 {
	p := t.point
	angles := make([]float64, len(p.Buses))
	for _, i := range t.order {
		if t.link[i] == none {
			angles[i] = p.Buses[i].Angle
		} else if b := &p.Branches[t.link[i]]; b.To == i {
			angles[i] = angles[b.From] - cmplx.Phase(b.W)
		} else {
			angles[i] = angles[b.To] + cmplx.Phase(b.W)
		}
	}
	return angles
}

// ohmAgreement is how near to sqrt(W_ii) the magnitudes from Ohm's law must be for them to be used.
const ohmAgreement = 5e-7

// ohmVoltages finds each voltage from its parent's by V_to = U - Z conj(S/U), or returns nil if that contradicts the
// magnitudes in W. At an exact point the two agree, but an error of 1e-9 in a magnitude is an error of 1e-9/|Z| in a
// flow, whereas these voltages keep the flows.
func (t *spanningTree) ohmVoltages() []complex128 {
	p := t.point
	v := make([]complex128, len(p.Buses))
	for _, i := range t.order {
		size := magnitude(&p.Buses[i])
		if t.link[i] == none {
			v[i] = cmplx.Rect(size, p.Buses[i].Angle)
		} else if b := &p.Branches[t.link[i]]; b.To == i {
			u := v[b.From] / b.Tap
			v[i] = u - b.Z*cmplx.Conj(b.S/u)
		} else {
			received := b.S - b.Z*complex(b.L, 0)
			v[i] = b.Tap * (v[b.To] + b.Z*cmplx.Conj(received/v[b.To]))
		}
		if !(math.Abs(math.Sqrt(arith.Norm(v[i]))-size) <= ohmAgreement) {
			return nil
		}
	}
	return v
}
