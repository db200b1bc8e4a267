package recovery

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/graph"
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
	ends := slices.Repeat([]int32{none}, 2*len(p.Branches))
	for k, member := range t.member {
		if member {
			ends[2*k], ends[2*k+1] = int32(p.Branches[k].From), int32(p.Branches[k].To)
		}
	}
	incident := graph.Group(ends, len(p.Buses))
	t.order = make([]int, 0, len(p.Buses))
	for i := range p.Buses {
		if t.link[i] = none; p.Buses[i].Reference {
			t.order = append(t.order, i)
		}
	}
	for n := 0; n < len(t.order); n++ {
		for _, end := range incident.Of(t.order[n]) {
			if k, child := int(end/2), int(ends[end^1]); k != t.link[t.order[n]] {
				t.link[child], t.order = k, append(t.order, child)
			}
		}
	}
	return t
}

// chooseBranches is Kruskal's method, with all reference buses taken as one node.
func (t *spanningTree) chooseBranches() {
	p := t.point
	ground, trees := len(p.Buses), graph.NewSets(len(p.Buses)+1)
	for i := range p.Buses {
		if p.Buses[i].Reference {
			trees.Join(ground, i)
		}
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
		t.member[c.branch] = trees.Join(p.Branches[c.branch].From, p.Branches[c.branch].To)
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
