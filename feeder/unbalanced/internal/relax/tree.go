package relax

// The linear part of the feeder is solved once, from the leaves up, by block elimination. Buses at one distance from the
// source that are joined through no nearer bus form a cluster, and the clusters of any graph form a tree (Chepoi and
// Dragan, "A note on distance approximating trees in graphs", 2000). On a radial feeder a cluster is one bus, or the two
// secondaries of a transformer, and all that lies in parallel between it and its parent is one branch.

import (
	"errors"
	"fmt"
	"slices"

	"github.com/coneflow/coneflow/internal/graph"
	"github.com/coneflow/coneflow/internal/num/cmat"
	"github.com/coneflow/coneflow/internal/power/nodal"
)

// largestCluster is three buses of four wires, which a few loops give. A cone's order is about twice as large.
const largestCluster = 12

// cluster has the unknowns y: the voltages of its nodes, and then the series currents of its elements. With u its parent's
// voltages, and h the currents that the ports at it and below it draw from its nodes, y = fromParent u + fromPorts h, and
// its parent's h gains toParent h.
type cluster struct {
	parent                          *cluster
	children                        []*cluster
	nodes                           []int32
	elements                        []int
	unknowns                        int
	fromParent, fromPorts, toParent cmat.Matrix
	below                           cmat.Matrix // the admittance of its children
}

// tree is a grid in clusters. The first stands for the source's emfs, and parents come before their children.
type tree struct {
	*nodal.Grid
	clusters  []*cluster
	clusterOf []*cluster // by entry of a vector; nil for ground and for a dead node
	place     []int      // there
	// owner and series give each element's cluster, and where its series currents start in y.
	owner  []*cluster
	series []int
}

func newTree(g *nodal.Grid) (*tree, error) {
	t := &tree{
		Grid: g, clusterOf: make([]*cluster, len(g.Base)), place: make([]int, len(g.Base)),
		owner: make([]*cluster, len(g.Elements)), series: make([]int, len(g.Elements)),
	}
	depth, err := t.group()
	if err != nil {
		return nil, err
	}
	for k := range g.Elements {
		for _, i := range g.Elements[k].Nodes {
			if c := t.clusterOf[i]; c != nil && depth[c] > depth[t.owner[k]] {
				t.owner[k] = c
			}
		}
		if c := t.owner[k]; c != nil {
			c.elements, t.series[k] = append(c.elements, k), c.unknowns
			c.unknowns += len(g.Elements[k].A)
		}
	}
	for _, c := range t.clusters {
		c.below = cmat.New(len(c.nodes), len(c.nodes))
	}
	for _, c := range slices.Backward(t.clusters[1:]) {
		if !t.eliminate(c) {
			return nil, fmt.Errorf("nothing ties the voltages at bus %s to ground: give its transformer some ppm_antifloat", t.busName(c))
		}
	}
	return t, nil
}

func (t *tree) busName(c *cluster) string { return t.Net.Buses[t.Net.Nodes[c.nodes[0]].Bus].Name }

// adjacency returns the neighbours of each bus, by equipment that the source reaches.
func (t *tree) adjacency() graph.Lists {
	var ends []int32
	for k := range t.Elements {
		if e := &t.Elements[k]; slices.ContainsFunc(e.Nodes, func(i int32) bool { return i < t.Ground && t.Live[i] }) {
			buses := t.BusesOf(e)
			for i, a := range buses {
				for _, b := range buses[:i] {
					ends = append(ends, int32(a), int32(b))
				}
			}
		}
	}
	return graph.Adjacency(ends, len(t.Net.Buses))
}

// group makes the clusters, and returns their depths.
func (t *tree) group() (map[*cluster]int, error) {
	n := len(t.Net.Buses)
	adjacent, level, from, order := t.adjacency(), make([]int, n), make([]int32, n), []int32{int32(t.SourceBus())}
	level[order[0]] = 1
	for k := 0; k < len(order); k++ {
		for _, next := range adjacent.Of(int(order[k])) {
			if level[next] == 0 {
				level[next], from[next], order = level[order[k]]+1, order[k], append(order, next)
			}
		}
	}
	sets, leader := graph.NewSets(n), make([]int, n)
	for end := len(order); end > 0; {
		start := end
		for ; start > 0 && level[order[start-1]] == level[order[end-1]]; start-- {
			bus := int(order[start-1])
			for _, next := range adjacent.Of(bus) {
				if level[next] >= level[bus] {
					sets.Join(bus, int(next))
				}
			}
		}
		for _, bus := range order[start:end] {
			leader[bus] = sets.Find(int(bus)) // a bus of this level, since Join keeps the first
		}
		end = start
	}
	add := func(c *cluster, i int32) {
		t.clusterOf[i], t.place[i], c.nodes, c.unknowns = c, len(c.nodes), append(c.nodes, i), c.unknowns+1
	}
	root, ofLeader := &cluster{}, make([]*cluster, n)
	for i := t.Ground + 1; int(i) < len(t.Base); i++ {
		add(root, i)
	}
	t.clusters = []*cluster{root}
	depth := map[*cluster]int{}
	for k, bus := range order {
		c := ofLeader[leader[bus]]
		if c == nil {
			if c = (&cluster{parent: root}); k > 0 {
				c.parent = ofLeader[leader[from[bus]]]
			}
			ofLeader[leader[bus]], depth[c], t.clusters, c.parent.children = c, level[bus], append(t.clusters, c), append(c.parent.children, c)
		}
		for _, i := range t.NodesOf.Of(int(bus)) {
			if t.Live[i] {
				add(c, i)
			}
		}
		if len(c.nodes) > largestCluster {
			return nil, errors.New("the feeder has more loops near bus " + t.busName(c) + " than the relaxation takes: open some, so that it is radial")
		}
	}
	return depth, nil
}

// eliminate solves a cluster's equations: the balance of the currents at its nodes, and Av = Zc for its elements. Keeping
// the currents as unknowns leaves a switch's tiny impedance harmless.
func (t *tree) eliminate(c *cluster) bool {
	n, above := len(c.nodes), len(c.parent.nodes)
	whole := cmat.New(c.unknowns+above, c.unknowns+above) // on y and then u
	for i, row := range c.below {
		copy(whole[i], row)
	}
	for _, k := range c.elements {
		e, first := &t.Elements[k], t.series[k]
		for r, row := range e.A {
			cmat.AddTo(whole[first+r][first:], -1, e.Z[r])
			for _, a := range row {
				if i := t.rowOf(c, e.Nodes[a.Conductor]); i >= 0 {
					whole[first+r][i] += complex(a.Value, 0)
					whole[i][first+r] += complex(a.Value, 0)
				}
			}
		}
		for r, row := range e.Shunt {
			for s, y := range row {
				if i, j := t.rowOf(c, e.Nodes[r]), t.rowOf(c, e.Nodes[s]); i >= 0 && j >= 0 {
					whole[i][j] += y
				}
			}
		}
	}
	own, solution := cmat.Columns(whole[:c.unknowns], 0, c.unknowns), cmat.New(c.unknowns, above+n)
	for i, row := range solution {
		if cmat.AddTo(row, -1, whole[i][c.unknowns:]); i < n {
			row[above+i] = -1
		}
	}
	if !cmat.Solve(own, solution) {
		return false
	}
	drawn := cmat.Product(cmat.Columns(whole[c.unknowns:], 0, c.unknowns), solution)
	c.fromParent, c.fromPorts, c.toParent = cmat.Columns(solution, 0, above), cmat.Columns(solution, above, above+n), cmat.Columns(drawn, above, above+n)
	for i, row := range c.parent.below {
		cmat.AddTo(row, 1, drawn[i][:above])
		cmat.AddTo(row, 1, whole[c.unknowns+i][c.unknowns:])
	}
	return true
}

// rowOf returns the place of a node's voltage among a cluster's y and then its u, or -1 for ground.
func (t *tree) rowOf(c *cluster, node int32) int {
	switch t.clusterOf[node] {
	case nil:
		return -1
	case c:
		return t.place[node]
	default:
		return c.unknowns + t.place[node]
	}
}
