package radial

// With r, x >= 0 on every line, and the injections and the head's voltage given, every solution has v <= v_lin and
// S >= S_lin in both parts. The proof needs only l >= 0, and carries over to shunts by induction from the tips.
//
// Suppose that a node has R >= a + b v with b <= 0. Its parent's |n|^2 v_parent is then at least 2 Re(conj(z) a) + c v,
// with the pivot c = 1 + 2 Re(conj(z) b). If c > 0 that bounds v above, and so bounds S >= R below by a function of
// v_parent of the same kind. A capacitor keeps b <= 0, and a shunt that consumes power can be left out.

import (
	"fmt"
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
)

// Bound returns upper bounds on V and lower bounds on S that every solution meets: LinDistFlow without the shunts that
// consume power. The error names a hypothesis that fails.
func (t *Tree) Bound(g *grid.Grid) (State, error) {
	id := func(j int) int { return g.Buses[t.Nodes[j].Bus].ID }
	eased := Tree{Nodes: slices.Clone(t.Nodes)}
	for j := 1; j < len(eased.Nodes); j++ {
		switch node := &eased.Nodes[j]; {
		case real(node.Z) < 0:
			return State{}, fmt.Errorf("the resistance between buses %d and %d is negative", id(node.Parent), id(j))
		case imag(node.Z) < 0:
			return State{}, fmt.Errorf("the reactance between buses %d and %d is negative", id(node.Parent), id(j))
		case node.Held > 0:
			return State{}, fmt.Errorf("bus %d holds its voltage, so its injection is not given", id(j))
		case arith.Norm(node.Gain-1) > 1e-28:
			return State{}, fmt.Errorf("the parallel branches between buses %d and %d have different taps", id(node.Parent), id(j))
		default:
			node.Shunt = complex(min(real(node.Shunt), 0), min(imag(node.Shunt), 0))
		}
	}
	f := eased.NewFlow()
	solved := f.SolveLinear()
	for j := len(f.Nodes) - 1; j > 0; j-- {
		if !solved || !(f.reduced[j].gain > 0) {
			return State{}, fmt.Errorf("the capacitors beyond bus %d resonate with the line to it", id(j))
		}
	}
	return f.State, nil
}
