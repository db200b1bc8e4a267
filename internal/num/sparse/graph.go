package sparse

import (
	"slices"

	"github.com/coneflow/coneflow/internal/graph"
	"github.com/coneflow/coneflow/internal/graph/order"
)

// group is the indices of one label.
type group struct {
	size, positives int32
	near            [2]int32 // its first two neighbours, or none
	crowded         bool     // it has more neighbours, or is in a clique
	leaf            bool
	vertex          int32 // in the core, unless it is a leaf
}

func (x *group) waits() bool { return x.size > 2*x.positives }

// groupGraph is a Structure by groups. The leaves are groups with at most two neighbours, none of which is a leaf.
// They are eliminated first, which joins those neighbours. Graph is the core that remains.
type groupGraph struct {
	order.Graph
	groups  []group
	groupOf []int32 // by index
	leaves  []int32
}

func (s *Structure) negative(i int) bool { return s.Negative != nil && s.Negative[i] }

func newGroupGraph(s *Structure) *groupGraph {
	g := &groupGraph{}
	g.formGroups(s)
	ends := g.splitElements(s)
	g.chooseLeaves()
	kept := ends[:0]
	for k := 0; k < len(ends); k += 2 {
		if x, y := &g.groups[ends[k]], &g.groups[ends[k+1]]; !x.leaf && !y.leaf {
			kept = append(kept, x.vertex, y.vertex)
		}
	}
	for _, v := range g.leaves {
		if near := g.groups[v].near; near[1] != none {
			kept = append(kept, g.groups[near[0]].vertex, g.groups[near[1]].vertex)
		}
	}
	for k, v := range g.Member {
		g.Member[k] = g.groups[v].vertex
	}
	core := graph.Adjacency(kept, len(g.Weight))
	g.Start, g.Adjacent = core.Start, core.Items
	return g
}

// formGroups numbers groups as their labels, so some may be empty. The indices without a label follow.
func (g *groupGraph) formGroups(s *Structure) {
	g.groupOf = slices.Clone(s.Block)
	if s.Block == nil {
		g.groupOf = filledWith(s.N, none)
	}
	count := int32(0)
	for _, label := range s.Block {
		count = max(count, label+1)
	}
	for i, label := range g.groupOf {
		if label < 0 {
			g.groupOf[i] = count
			count++
		}
	}
	g.groups = slices.Repeat([]group{{near: [2]int32{none, none}}}, int(count))
	for i, v := range g.groupOf {
		x := &g.groups[v]
		if x.size++; !s.negative(i) {
			x.positives++
		}
	}
}

// Coupler takes elements one by one. It keeps those that span many groups as cliques, and the others as edges.
type Coupler struct {
	*groupGraph
	ends    []int32 // of each edge. Only edges between crowded groups may be repeated
	seen    []int32 // by group: the latest element that has it
	stamp   int32
	members []int32 // the groups of that element
}

// Pairs couples an index with each of some others.
func (c *Coupler) Pairs(i int, others []int) {
	u := c.groupOf[i]
	for _, j := range others {
		if v := c.groupOf[j]; !c.joined(u, v) {
			c.ends = c.join(c.ends, u, v)
		}
	}
}

// Element couples some positive indices with each other. They may be repeated.
func (c *Coupler) Element(indices []int) {
	if collect(c, indices); !c.addEdges() {
		c.addClique()
	}
}

// collect sets the members.
func collect[T int | int32](c *Coupler, indices []T) {
	c.stamp++
	members, groupOf, seen, stamp := c.members[:0], c.groupOf, c.seen, c.stamp
	for _, i := range indices {
		if v := groupOf[i]; seen[v] != stamp {
			seen[v], members = stamp, append(members, v)
		}
	}
	c.members = members
}

// addEdges couples the members by edges, and reports whether they are few enough for that.
func (c *Coupler) addEdges() bool {
	const mostMembers = 3
	if len(c.members) > mostMembers {
		return false
	}
	for k, v := range c.members {
		for _, u := range c.members[:k] {
			if !c.joined(u, v) {
				c.ends = c.join(c.ends, u, v)
			}
		}
	}
	return true
}

func (c *Coupler) addClique() {
	for _, v := range c.members {
		c.groups[v].crowded = true
	}
	c.Member = append(c.Member, c.members...)
	c.CliqueStart = append(c.CliqueStart, int32(len(c.Member)))
}

// addWaits adds the edges that the groups of a clique's negative indices need in order to wait.
func (c *Coupler) addWaits(s *Structure, element []int32) {
	for _, i := range element {
		if u := c.groupOf[i]; s.negative(int(i)) && c.groups[u].waits() {
			for _, v := range c.members {
				if !c.groups[v].waits() {
					c.ends = append(c.ends, u, v)
				}
			}
		}
	}
}

// splitElements adds the cliques, and returns the two ends of each edge.
func (g *groupGraph) splitElements(s *Structure) (ends []int32) {
	c := &Coupler{groupGraph: g, ends: make([]int32, 0, 3*len(g.groups)), seen: make([]int32, len(g.groups))}
	g.CliqueStart = []int32{0}
	if s.More != nil {
		s.More(c)
	}
	for e := 1; e < len(s.Start); e++ {
		element, tiled := s.Index[s.Start[e-1]:s.Start[e]], e >= len(s.Start)-s.Tiled
		if collect(c, element); tiled && len(c.members) > 0 || !c.addEdges() {
			c.addClique()
			c.addWaits(s, element)
		}
	}
	return c.ends
}

func (g *groupGraph) joined(u, v int32) bool {
	x, y := &g.groups[u].near, &g.groups[v].near
	return u == v || x[0] == v || x[1] == v || y[0] == u || y[1] == u
}

func (g *groupGraph) join(ends []int32, u, v int32) []int32 {
	g.groups[u].meet(v)
	g.groups[v].meet(u)
	return append(ends, u, v)
}

func (x *group) meet(neighbour int32) {
	switch {
	case x.near[0] == none:
		x.near[0] = neighbour
	case x.near[1] == none:
		x.near[1] = neighbour
	default:
		x.crowded = true
	}
}

// chooseLeaves divides the groups into leaves and the vertices of the core. Those that cause no fill come first.
func (g *groupGraph) chooseLeaves() {
	n := len(g.groups)
	g.leaves, g.Weight, g.Waits = make([]int32, 0, n), make([]int32, 0, n), make([]bool, 0, n)
	suits := func(v int32) bool { return v == none || g.groups[v].size <= 4 && !g.groups[v].leaf }
	for _, between := range []bool{false, true} {
		for v := range int32(n) {
			x := &g.groups[v]
			if (x.near[1] != none) == between && !x.crowded && x.size > 0 && !x.waits() && suits(v) && suits(x.near[0]) && suits(x.near[1]) {
				x.leaf, g.leaves = true, append(g.leaves, v)
			}
		}
	}
	for v := range g.groups {
		if x := &g.groups[v]; x.size > 0 && !x.leaf {
			x.vertex = int32(len(g.Weight))
			g.Weight, g.Waits = append(g.Weight, x.size), append(g.Waits, x.waits())
		}
	}
}
