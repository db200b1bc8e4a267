package phases

// The linear part of the feeder is solved once, from the leaves up, by block elimination. Buses at one distance from the
// source that are joined through no nearer bus form a cluster, and the clusters of any graph form a tree (Chepoi and
// Dragan, "A note on distance approximating trees in graphs", 2000). On a radial feeder a cluster is one bus, or the two
// secondaries of a transformer, and all that lies in parallel between it and its parent is one branch.

import (
	"errors"
	"fmt"
	"math/cmplx"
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
	// slop times the magnitudes of u, of h and of its own voltages bounds the errors in y, and then in what its parent's h gains: see doubt.go.
	slop     [][]float64
	rounding float64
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
	// descent has the entries of every fromParent that give a voltage, from the root down.
	descent []entry
}

type entry struct {
	to, from int32
	value    complex128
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
			return nil, fmt.Errorf("the equations at bus %s are too close to singular to prove anything: if nothing ties it to ground, "+
				"give its transformer some ppm_antifloat", t.busName(c))
		}
	}
	for _, c := range t.clusters[1:] {
		for k, i := range c.nodes {
			for j, value := range c.fromParent[k] {
				t.descent = append(t.descent, entry{i, c.parent.nodes[j], value})
			}
		}
	}
	return t, nil
}

// rise gives a cluster's voltages v their part from its h, and its parent's h the rest.
func (c *cluster) rise(h, v []complex128) {
	for j, node := range c.nodes {
		for k, i := range c.nodes {
			v[i] += c.fromPorts[k][j] * h[node]
		}
		for k, i := range c.parent.nodes {
			h[i] += c.toParent[k][j] * h[node]
		}
	}
}

// descend completes the voltages once every cluster that has an h has risen.
func (t *tree) descend(v []complex128) {
	for _, e := range t.descent {
		v[e.to] += e.value * v[e.from]
	}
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

// equations returns a cluster's matrix, on y and then u, and for each entry the sum of the magnitudes in it. Its rows are the
// balance of the currents at its nodes, Av = Zc for its elements, and the currents that those draw from the parent. Keeping
// the currents as unknowns leaves a switch's tiny impedance harmless.
func (t *tree) equations(c *cluster) (whole cmat.Matrix, sizes [][]float64) {
	whole = cmat.New(c.unknowns+len(c.parent.nodes), c.unknowns+len(c.parent.nodes))
	for i, row := range c.below {
		copy(whole[i], row)
	}
	sizes = cmat.Abs(whole)
	add := func(i, j int, value complex128) {
		if i >= 0 && j >= 0 {
			whole[i][j], sizes[i][j] = whole[i][j]+value, sizes[i][j]+cmplx.Abs(value)
		}
	}
	for _, k := range c.elements {
		e, first := &t.Elements[k], t.series[k]
		for r, row := range e.A {
			for s, z := range e.Z[r] {
				add(first+r, first+s, -z)
			}
			for _, a := range row {
				add(first+r, t.rowOf(c, e.Nodes[a.Conductor]), complex(a.Value, 0))
				add(t.rowOf(c, e.Nodes[a.Conductor]), first+r, complex(a.Value, 0))
			}
		}
		for r, row := range e.Shunt {
			for s, y := range row {
				add(t.rowOf(c, e.Nodes[r]), t.rowOf(c, e.Nodes[s]), y)
			}
		}
	}
	return whole, sizes
}

// eliminate solves a cluster's equations, for each entry of u and for an h in every row. It reports whether it proved
// that they have one solution.
func (t *tree) eliminate(c *cluster) bool {
	n, above := len(c.nodes), len(c.parent.nodes)
	whole, sizes := t.equations(c)
	solution := cmat.New(len(whole), above+c.unknowns) // its last rows give u
	for i, row := range solution[c.unknowns:] {
		row[i] = 1
	}
	residual := func() cmat.Matrix {
		r := cmat.AccurateProduct(whole, solution)
		for i := range c.unknowns {
			r[i][above+i]++
		}
		return r
	}
	for range 2 { // the second step refines the first, to the last digits
		step := residual()[:c.unknowns]
		if !cmat.Solve(cmat.Of(c.unknowns, func(i, j int) complex128 { return whole[i][j] }), step) {
			return false
		}
		for i, row := range step {
			cmat.AddTo(solution[i], -1, row)
		}
	}
	left := residual()
	c.fromParent, c.fromPorts = cmat.Columns(solution[:c.unknowns], 0, above), cmat.Columns(solution[:c.unknowns], above, above+n)
	c.toParent = cmat.Columns(left[c.unknowns:], above, above+n)
	for i, row := range c.parent.below {
		cmat.AddTo(row, 1, left[c.unknowns+i][:above])
	}
	return c.measureSlop(sizes, solution, left)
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
