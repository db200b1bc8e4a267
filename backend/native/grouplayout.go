package native

import (
	"slices"
	"sync"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native/internal/lanes"
	"github.com/coneflow/coneflow/backend/native/internal/lockstep"
	"github.com/coneflow/coneflow/internal/graph"
)

// groupLayout is all that the groups of a prepared solver have in common. It is immutable.
//
// A point holds x and then y, in the problem's own order. Of the cones that may be held in reserve it has those that are
// near at the base's optimum, and the others are left to backend.Assess. A state is a point and then the iterates of the cones.
type groupLayout struct {
	scaling              *scaling
	symbolic             *lockstep.Symbolic
	equations, quadratic groupRows
	cones                []groupCones
	degree               float64
	weight               []float64 // what undoes the scaling of each variable's dual equation
	stateSize            int
	starts               groupStarts
	groups               sync.Pool
}

// groupRows is some rows, and where their coefficients come from.
type groupRows struct {
	lockstep.Pattern
	entries []entry
}

// entry is a coefficient, which is a factor times one of the problem's.
type entry struct {
	from, to int32
	factor   float64
}

// groupCones is the cones of one dimension.
type groupCones struct {
	groupRows
	members []rowRun
	first   int // of their lockstep.Cones.Iterate, in a state
}

// planGroups returns what makes the layout when it is first needed, given the base's optimum. It moves the path.
func planGroups(j *job, p *path, optimum *iterate) func() *groupLayout {
	l, scale := p.problem.layout, p.problem.scaling
	if j.rows != nil || j.problem.Cones.HasSemidefinite() || j.problem.Blocks == nil || l.size > mostGroupEntries {
		return nil
	}
	p.startAt(optimum)
	p.cones.admitWithin(groupShare, optimum.u, 0)
	optimum = p.clone()
	p.guess()
	if p.cones.admitAs(optimum, startMu); !p.enter() {
		return nil
	}
	base, cold := patternOf(j.problem), p.clone()
	base.A.Value, base.P.Value, base.B = slices.Clone(j.problem.A.Value), slices.Clone(j.problem.P.Value), slices.Clone(j.problem.B)
	base.Lower, base.Upper, base.Guess, base.Offset = slices.Clone(j.problem.Lower), slices.Clone(j.problem.Upper), slices.Clone(j.problem.Guess), j.problem.Offset
	copy(base.C, j.problem.C)
	return sync.OnceValue(func() *groupLayout {
		g := newGroupLayout(base, l, scale, cold)
		if g != nil {
			g.placeStarts(base, g.stateOf(l, cold), g.stateOf(l, optimum))
		}
		return g
	})
}

// newGroupLayout returns nil if the factor is too dense. It takes the order of the pivots from one problem's layout, and the cones
// from an iterate in that.
func newGroupLayout(p *backend.Problem, single *layout, scale *scaling, start *iterate) *groupLayout {
	cones := slices.Clone(single.fixed)
	for k, members := range start.admitted {
		for _, number := range members {
			cones = append(cones, single.held[k].limits[number])
		}
	}
	slices.SortFunc(cones, func(a, b rowRun) int { return int(a.first - b.first) })
	l := &groupLayout{scaling: scale, stateSize: len(single.position), degree: float64(len(cones))}
	l.symbolic = lockstep.Analyze(nodesOf(p.Blocks, single.position), elementsOf(p, cones), pivotShifts(p, cones), mostGroupUpdates*len(single.position))
	if l.symbolic == nil {
		return nil
	}
	for _, column := range scale.column {
		l.weight = append(l.weight, 1/column)
	}
	l.placeLinear(p)
	for k := range lanes.Cones {
		if members := slices.DeleteFunc(slices.Clone(cones), func(c rowRun) bool { return c.kernel() != k }); len(members) > 0 {
			l.cones = append(l.cones, l.placeCones(p, lanes.Cones[k].Dimension, members))
			l.stateSize += l.cones[len(l.cones)-1].IterateRows()
		}
	}
	return l
}

// elementsOf returns the sets of unknowns that the condensed system couples.
func elementsOf(p *backend.Problem, cones []rowRun) graph.Lists {
	elements := graph.Lists{Start: []int32{0}}
	add := func(members ...int32) {
		elements.Items = append(elements.Items, members...)
		elements.Start = append(elements.Start, int32(len(elements.Items)))
	}
	addPairs := func(m *backend.Matrix, rows, first int) {
		for i := range rows {
			for _, j := range m.Column[m.Start[i]:m.Start[i+1]] {
				add(int32(first+i), int32(j))
			}
		}
	}
	addPairs(&p.A, p.Cones.Zero, len(p.C))
	addPairs(&p.P, p.P.Rows(), 0)
	for _, c := range cones {
		if variables := c.variables(p, nil); len(variables) > 0 {
			add(variables...)
		}
	}
	return elements
}

// nodesOf returns the unknowns by their labels, in the order of their positions.
func nodesOf(labels []int, position []int32) graph.Lists {
	keys, open, sizes := make([]int32, len(labels)), make([]int32, len(labels)), []int8{}
	inOrder := graph.Group(position, int(slices.Max(position))+1).Items
	for turn, i := range inOrder {
		node := int32(0) // plus one
		if labels[i] >= 0 {
			node = open[labels[i]]
		}
		if node == 0 || sizes[node-1] == lockstep.MaxNode {
			sizes = append(sizes, 0)
			if node = int32(len(sizes)); labels[i] >= 0 {
				open[labels[i]] = node
			}
		}
		keys[turn] = node - 1
		sizes[node-1]++
	}
	nodes := graph.Group(keys, len(sizes))
	for k, turn := range nodes.Items {
		nodes.Items[k] = inOrder[turn]
	}
	return nodes
}

// pivotShifts returns the regularization of each unknown.
func pivotShifts(p *backend.Problem, cones []rowRun) []float64 {
	shifts := slices.Concat(slices.Repeat([]float64{freeRegularization}, len(p.C)), slices.Repeat([]float64{-dualRegularization}, p.Cones.Zero))
	for _, c := range cones {
		for _, j := range c.columns(p) {
			shifts[j] = primalRegularization
		}
	}
	return shifts
}

func (l *groupLayout) placeLinear(p *backend.Problem) {
	n, scale := len(p.C), l.scaling
	add := func(rows *groupRows, i, j, from int, factor float64) {
		rows.Widths[len(rows.Widths)-1]++
		rows.entries = append(rows.entries, entry{int32(from), int32(len(rows.Index) * lockstep.Width), factor * scale.column[j]})
		rows.Index, rows.Offsets = append(rows.Index, int32(j*lockstep.Width)), append(rows.Offsets, l.symbolic.Offset(int32(i), int32(j)))
	}
	for i := range p.Cones.Zero {
		l.equations.Widths = append(l.equations.Widths, 0)
		for k := p.A.Start[i]; k < p.A.Start[i+1]; k++ {
			add(&l.equations, n+i, p.A.Column[k], k, scale.row[i])
		}
	}
	ends := make([]int32, 0, 2*len(p.P.Column)) // of the entries, as edges
	for i := range p.P.Rows() {
		for _, j := range p.P.Column[p.P.Start[i]:p.P.Start[i+1]] {
			ends = append(ends, int32(i), int32(j))
		}
	}
	if len(ends) == 0 {
		return
	}
	incident := graph.Group(ends, n)
	for i := range int(slices.Max(ends)) + 1 {
		l.quadratic.Widths = append(l.quadratic.Widths, 0)
		for _, end := range incident.Of(i) {
			if j := int(ends[end^1]); j != i || end%2 == 0 {
				add(&l.quadratic, i, j, int(end/2), scale.cost*scale.column[i])
			}
		}
	}
}

func (l *groupLayout) placeCones(p *backend.Problem, d int, members []rowRun) groupCones {
	g := groupCones{members: members, first: l.stateSize}
	g.Dimension = d
	for _, c := range members {
		variables := c.variables(p, nil)
		for row := c.first; row < c.end; row++ {
			for k := p.A.Start[row]; k < p.A.Start[row+1]; k++ {
				column := len(g.Index) + slices.Index(variables, int32(p.A.Column[k]))
				g.entries = append(g.entries, entry{int32(k), (int32(column*d) + row - c.first) * lockstep.Width, -l.scaling.row[row] * l.scaling.column[p.A.Column[k]]})
			}
		}
		g.Widths = append(g.Widths, int32(len(variables)))
		for a, i := range variables {
			g.Index = append(g.Index, i*lockstep.Width)
			for _, j := range variables[:a+1] {
				g.Offsets = append(g.Offsets, l.symbolic.Offset(i, j))
			}
		}
	}
	return g
}

// row returns where a member's s begins in a state. Its z is Dimension rows on.
func (g *groupCones) row(member int) int { return g.first + 3*member*g.Dimension }

// stateOf returns one problem's iterate as a state of one lane.
func (l *groupLayout) stateOf(single *layout, it *iterate) []float64 {
	state, slots := make([]float64, l.stateSize), make([]int, len(l.scaling.row))
	for i, at := range single.position {
		state[i] = it.u[at]
	}
	single.eachRow(it, len(l.equations.Widths), func(row, slot int) { slots[row] = slot })
	for _, g := range l.cones {
		for m, c := range g.members {
			for r, slot := range slots[c.first:c.end] {
				state[g.row(m)+r], state[g.row(m)+g.Dimension+r] = it.s[slot], it.z[slot]
			}
		}
	}
	return state
}
