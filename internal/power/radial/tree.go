// Package radial solves the DistFlow equations of a radial network, and their linear part, in time and memory that are
// linear in its size. Quantities are per unit, and v is a squared voltage magnitude.
package radial

// All branches between a bus and its parent act as one line: an ideal transformer that turns the parent's voltage into
// U = n V, and then an impedance z. If branch k has the ratio n_k and the admittance y_k when seen in that way, then
//
//	1/z = sum of y_k,    n = z sum of y_k n_k,    I_k = z y_k I + y_k (n_k - n) V_parent.
//
// So the power at either end of any branch is linear in that end's v and in the line's power there: S = U conj(I) at the
// parent, or R = S - z |I|^2 at the child.

import (
	"fmt"
	"math/cmplx"
	"slices"
	"strconv"
	"strings"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
)

const none = -1

// Tree is one island of a grid, hung from its head.
type Tree struct {
	Nodes    []Node // the head, and then each after its parent
	Branches []Branch
}

// Node is a bus and the line from its parent.
type Node struct {
	Bus      int // in the grid
	Parent   int // in Nodes, or -1 at the head
	Z, Turns complex128
	Gain     complex128 // the parent gives Gain S; it is 1 unless parallel transformers differ
	Shunt    complex128 // the bus and the branch ends at it draw Shunt v

	// The caller sets these.
	Injection complex128
	Held      float64 // the v that the bus holds with its reactive power, or 0; the head must have one
}

// Branch is a branch of the grid, as a part of the line to a node.
type Branch struct {
	Index int // in the grid
	Node  int
	ends  [2]end // from, to
}

// end is the power own v + sent S + received R that enters a branch at a node.
type end struct {
	node                int
	own, sent, received complex128
}

// Split returns a Tree for each head, which is a bus of g. Islands that have no head are left out. The error names a
// loop, if there is one; a path between two heads is a loop through the supply.
func Split(g *grid.Grid, heads []int) ([]*Tree, error) {
	s := splitter{
		grid: g, first: make([]int, len(g.Buses)), next: make([]int, 2*len(g.Branches)),
		place: slices.Repeat([]int{none}, len(g.Buses)),
	}
	// The ends of branch k are 2k and 2k+1. Each bus keeps a list of its own, counted from 1 so that 0 closes it.
	sizes := make([]int, len(g.Islands))
	for k := len(g.Branches) - 1; k >= 0; k-- {
		b := &g.Branches[k]
		s.next[2*k], s.first[b.From] = s.first[b.From], 2*k+1
		if b.To != b.From {
			s.next[2*k+1], s.first[b.To] = s.first[b.To], 2*k+2
		}
		sizes[g.Buses[b.From].Island]++
	}
	trees, byIsland := make([]*Tree, len(heads)), make([]*Tree, len(g.Islands))
	for n, head := range heads {
		island := g.Buses[head].Island
		if t := byIsland[island]; t != nil {
			return nil, fmt.Errorf("the network is not radial: buses %d and %d both supply it, which closes a loop through buses %s",
				g.Buses[t.Nodes[0].Bus].ID, g.Buses[head].ID, s.path(t, 0, s.place[head]))
		}
		t := &Tree{Nodes: make([]Node, 0, g.Islands[island].Buses), Branches: make([]Branch, 0, sizes[island])}
		if err := s.grow(t, head); err != nil {
			return nil, err
		}
		trees[n], byIsland[island] = t, t
	}
	return trees, nil
}

type splitter struct {
	grid        *grid.Grid
	first, next []int
	place       []int // by bus, in its tree's Nodes
}

func (s *splitter) grow(t *Tree, head int) error {
	g := s.grid
	add := func(bus, parent int) {
		s.place[bus] = len(t.Nodes)
		t.Nodes = append(t.Nodes, Node{Bus: bus, Parent: parent, Gain: 1, Shunt: cmplx.Conj(g.Buses[bus].Shunt)})
	}
	add(head, none)
	for i := 0; i < len(t.Nodes); i++ { //nolint:intrange // the list grows
		bus, listed := t.Nodes[i].Bus, len(t.Branches)
		for at := s.first[bus]; at > 0; at = s.next[at-1] {
			k := (at - 1) / 2
			other := g.Branches[k].From + g.Branches[k].To - bus
			if s.place[other] == none {
				add(other, i)
			}
			switch j := s.place[other]; {
			case j == i || t.Nodes[j].Parent == i:
				t.Branches = append(t.Branches, Branch{Index: k, Node: j})
			case j != t.Nodes[i].Parent:
				return fmt.Errorf("the network is not radial: branch %d (%d to %d) closes a loop through buses %s",
					g.Branches[k].Index+1, g.Buses[g.Branches[k].From].ID, g.Buses[g.Branches[k].To].ID, s.path(t, i, j))
			}
		}
		if err := s.joinAll(t, i, t.Branches[listed:]); err != nil {
			return err
		}
	}
	return nil
}

// path lists the buses from node i to node j, with the middle of a long list left out.
func (s *splitter) path(t *Tree, i, j int) string {
	name := func(node int) string { return strconv.Itoa(s.grid.Buses[t.Nodes[node].Bus].ID) }
	var up, down []string
	for i != j {
		if i > j {
			up, i = append(up, name(i)), t.Nodes[i].Parent
		} else {
			down, j = append(down, name(j)), t.Nodes[j].Parent
		}
	}
	slices.Reverse(down)
	names := slices.Concat(up, []string{name(i)}, down)
	if shown := 10; len(names) > 2*shown+2 {
		names = slices.Replace(names, shown, len(names)-shown, fmt.Sprintf("(%d more)", len(names)-2*shown))
	}
	return strings.Join(names, ", ")
}

// joinAll makes lines of the branches that lead from a node to its children or to itself.
func (s *splitter) joinAll(t *Tree, parent int, branches []Branch) error {
	slices.SortStableFunc(branches, func(a, b Branch) int { return a.Node - b.Node })
	for len(branches) > 0 {
		count := 1
		for count < len(branches) && branches[count].Node == branches[0].Node {
			count++
		}
		line := branches[:count]
		if branches = branches[count:]; line[0].Node == parent {
			s.closeOnItself(line)
		} else if err := s.join(t, line); err != nil {
			return err
		}
		for k := range line {
			for _, e := range line[k].ends {
				t.Nodes[e.node].Shunt += e.own
			}
		}
	}
	return nil
}

func (s *splitter) closeOnItself(branches []Branch) {
	for k := range branches {
		b := &branches[k]
		ff, ft, tf, tt := s.grid.Branches[b.Index].Admittances()
		b.ends = [2]end{{node: b.Node, own: cmplx.Conj(ff + ft)}, {node: b.Node, own: cmplx.Conj(tf + tt)}}
	}
}

// seen returns z_k and n_k of a branch, and which of its ends is at the child.
func seen(b *grid.Branch, child int) (z, turns complex128, childEnd int) {
	if b.To == child {
		return b.Z, arith.Inverse(b.Tap), 1
	}
	return arith.Times(arith.Norm(b.Tap), b.Z), b.Tap, 0
}

// join makes one line of the branches to a node. A single branch keeps its own numbers to the last bit.
func (s *splitter) join(t *Tree, line []Branch) error {
	g, node := s.grid, &t.Nodes[line[0].Node]
	node.Z, node.Turns, _ = seen(&g.Branches[line[0].Index], node.Bus)
	if len(line) > 1 {
		var sum, excess complex128
		for k := range line {
			z, turns, _ := seen(&g.Branches[line[k].Index], node.Bus)
			sum, excess = sum+arith.Inverse(z), excess+(turns-node.Turns)*arith.Inverse(z)
		}
		node.Z = arith.Inverse(sum)
		if node.Turns += excess * node.Z; !(arith.Norm(node.Turns) > 0) || cmplx.IsInf(node.Turns) {
			return fmt.Errorf("the parallel branches between buses %d and %d cancel each other",
				g.Buses[t.Nodes[node.Parent].Bus].ID, g.Buses[node.Bus].ID)
		}
	}
	for k := range line {
		b := &g.Branches[line[k].Index]
		z, turns, childEnd := seen(b, node.Bus)
		share := complex(1, 0) // conj(z y_k)
		if len(line) > 1 {
			share = cmplx.Conj(node.Z * arith.Inverse(z))
		}
		shunts := [2]complex128{arith.Times(1/arith.Norm(b.Tap), cmplx.Conj(b.ShuntFrom)), cmplx.Conj(b.ShuntTo)}
		apart := (turns - node.Turns) * arith.Inverse(node.Turns)
		circulating := cmplx.Conj(apart * arith.Inverse(z))
		node.Gain += share * apart
		line[k].ends[1-childEnd] = end{
			node: node.Parent, own: shunts[1-childEnd] + circulating*turns*cmplx.Conj(node.Turns), sent: share * (1 + apart),
		}
		line[k].ends[childEnd] = end{
			node: line[k].Node, own: shunts[childEnd] - circulating, received: -share - circulating*cmplx.Conj(node.Z),
		}
	}
	return nil
}
