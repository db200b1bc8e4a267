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
// near at the base's optimum, and the others are left to backend.Assess.
type groupLayout struct {
	scaling              *scaling
	symbolic             *lockstep.Symbolic
	equations, quadratic groupRows
	cones                []groupCones
	degree               float64
	weight               []float64 // what undoes the scaling of each variable's dual equation
	start                []float64 // a point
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
	start   []float64 // their lockstep.Cones.Iterate
}

// planGroups returns what makes the layout when it is first needed, given the base's optimum and a path at the warm
// start, which it changes.
func planGroups(j *job, p *path, optimum []float64) func() *groupLayout {
	l, scale := p.problem.layout, p.problem.scaling
	if j.rows != nil || j.problem.Cones.HasSemidefinite() || j.problem.Blocks == nil || l.size > mostGroupEntries {
		return nil
	}
	p.cones.admitWithin(groupShare, optimum, coldShare*startMu)
	base, start := patternOf(j.problem), p.clone()
	return sync.OnceValue(func() *groupLayout { return newGroupLayout(base, l, scale, start) })
}

// newGroupLayout returns nil if the factor is too dense. It takes the order of the pivots, and the start, from one problem's layout.
func newGroupLayout(p *backend.Problem, single *layout, scale *scaling, start *iterate) *groupLayout {
	cones := slices.Clone(single.fixed)
	for k, members := range start.admitted {
		for _, number := range members {
			cones = append(cones, single.held[k].limits[number])
		}
	}
	slices.SortFunc(cones, func(a, b rowRun) int { return int(a.first - b.first) })
	l := &groupLayout{scaling: scale, start: lockstep.Zeros(len(single.position)), degree: float64(len(cones))}
	l.symbolic = lockstep.Analyze(nodesOf(p.Blocks, single.position), elementsOf(p, cones), pivotShifts(p, cones), mostGroupUpdates*len(single.position))
	if l.symbolic == nil {
		return nil
	}
	for i, at := range single.position {
		fill(l.start[i*lockstep.Width:], start.u[at])
	}
	for _, column := range scale.column {
		l.weight = append(l.weight, 1/column)
	}
	l.placeLinear(p)
	slots := make([]int, len(p.A.Start))
	single.eachRow(start, p.Cones.Zero, func(row, slot int) { slots[row] = slot })
	for k := range lanes.Cones {
		if members := slices.DeleteFunc(slices.Clone(cones), func(c rowRun) bool { return c.kernel() != k }); len(members) > 0 {
			l.cones = append(l.cones, l.placeCones(p, lanes.Cones[k].Dimension, members))
			l.cones[len(l.cones)-1].setStart(start, slots)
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

func fill(row []float64, v float64) {
	for lane := range lockstep.Width {
		row[lane] = v
	}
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
	g := groupCones{members: members}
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

// row returns where row r of a member's s lies in their iterate. Its z is Dimension rows on.
func (g *groupCones) row(member, r int) int { return (3*member*g.Dimension + r) * lockstep.Width }

func (g *groupCones) setStart(start *iterate, slots []int) {
	g.start = lockstep.Zeros(3 * g.Dimension * len(g.members))
	for m, c := range g.members {
		for r, at := range slots[c.first:c.end] {
			fill(g.start[g.row(m, r):], start.s[at])
			fill(g.start[g.row(m, g.Dimension+r):], start.z[at])
		}
	}
}
