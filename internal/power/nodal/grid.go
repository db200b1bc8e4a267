// Package nodal holds the equations of a multiphase network, and solves its power flow. It works in kV, kA, ohms and MVA.
//
// A vector of voltages has an entry for each node, then one for ground, and then the emfs of the source.
package nodal

import (
	"slices"

	"github.com/coneflow/coneflow/internal/graph"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/blocklu"
	"github.com/coneflow/coneflow/internal/num/cmat"
	"github.com/coneflow/coneflow/network/multiphase"
)

// Grid is a network at one setting of its taps and capacitors.
type Grid struct {
	Net    *multiphase.Network
	Ground int32 // its index, and the number of nodes
	// Elements are the source's impedance, the lines, the transformers and the capacitors, in that order.
	Elements []Element
	// Ports are the branches of the loads that the source reaches.
	Ports []Port
	// NodesOf lists the nodes of each bus.
	NodesOf graph.Lists
	// Live says of each node that equipment connects it to the source, and Floating that no winding or conductor
	// connects it to ground, as on a delta secondary.
	Live, Floating []bool
	// Base is the base voltage of each entry of a vector.
	Base []float64

	pattern *blocklu.Pattern
	linear
}

// New returns the equations of net. It keeps net, and Settle changes its taps and capacitors.
func New(net *multiphase.Network) (*Grid, error) {
	if err := net.Validate(); err != nil {
		return nil, err
	}
	n := len(net.Nodes)
	g := &Grid{Net: net, Ground: int32(n), Base: slices.Repeat([]float64{1}, n+1+len(net.Source.EMF))}
	buses := make([]int32, n)
	for i, node := range net.Nodes {
		buses[i], g.Base[i] = int32(node.Bus), net.Buses[node.Bus].BaseKV
	}
	g.NodesOf = graph.Group(buses, len(net.Buses))
	emfs := make([]int32, len(net.Source.EMF))
	for k := range emfs {
		emfs[k] = g.Ground + 1 + int32(k)
	}
	g.Elements = make([]Element, 0, 1+len(net.Lines)+len(net.Transformers)+len(net.Capacitors))
	g.Elements = append(g.Elements, between("vsource.source", emfs, g.indices(net.Source.Nodes), net.Source.Z))
	for i := range net.Lines {
		g.Elements = append(g.Elements, g.line(&net.Lines[i]))
	}
	for i := range net.Transformers {
		g.Elements = append(g.Elements, g.transformer(&net.Transformers[i]))
	}
	for i := range net.Capacitors {
		g.Elements = append(g.Elements, g.capacitor(&net.Capacitors[i]))
	}
	for i := range g.Elements {
		e := &g.Elements[i]
		if e.Y = cmat.Inverse(e.Z); e.Y == nil {
			return nil, &multiphase.EquipmentError{Name: e.Name, Fault: "has no impedance, or an impedance matrix that is singular"}
		}
	}
	g.connect()
	g.analyse()
	g.assemble()
	g.Ports = g.PortsOf(net.Loads)
	return g, nil
}

// Index returns the place in a vector of a node or of ground.
func (g *Grid) Index(node int) int32 {
	if node == multiphase.Ground {
		return g.Ground
	}
	return int32(node)
}

func (g *Grid) indices(nodes []int) []int32 {
	indices := make([]int32, len(nodes))
	for k, node := range nodes {
		indices[k] = g.Index(node)
	}
	return indices
}

// Branches counts the lines and the transformers, which are the elements from 1.
func (g *Grid) Branches() int { return len(g.Net.Lines) + len(g.Net.Transformers) }

// SourceBus returns the bus that the source feeds.
func (g *Grid) SourceBus() int { return g.Net.Nodes[g.Net.Source.Nodes[0]].Bus }

// BusesOf returns the distinct buses that an element reaches, in the order of its conductors.
func (g *Grid) BusesOf(e *Element) []int {
	var buses []int
	for _, i := range e.Nodes {
		if i < g.Ground && !slices.Contains(buses, g.Net.Nodes[i].Bus) {
			buses = append(buses, g.Net.Nodes[i].Bus)
		}
	}
	return buses
}

// connect finds the nodes that are live and those that float.
func (g *Grid) connect() {
	n := int(g.Ground)
	coupled, galvanic := graph.NewSets(n), graph.NewSets(len(g.Base))
	for k := range g.Elements {
		e, first := &g.Elements[k], -1
		for _, i := range e.Nodes {
			if i < g.Ground && first < 0 {
				first = int(i)
			} else if i < g.Ground {
				coupled.Join(first, int(i))
			}
		}
		for _, row := range e.A {
			for pair := range slices.Chunk(row, 2) {
				galvanic.Join(min(int(e.Nodes[pair[0].Conductor]), n), min(int(e.Nodes[pair[1].Conductor]), n))
			}
		}
	}
	for _, t := range g.Net.Transformers {
		for _, w := range t.Windings {
			if last := len(w.Nodes) - 1; w.Y != nil && real(w.Y[last]) > 0 {
				galvanic.Join(n, int(g.Index(w.Nodes[last])))
			}
		}
	}
	g.Live, g.Floating = make([]bool, n), make([]bool, n)
	for i := range n {
		g.Live[i] = coupled.Find(i) == coupled.Find(g.Net.Source.Nodes[0])
		g.Floating[i] = g.Live[i] && galvanic.Find(i) != galvanic.Find(n)
	}
}

// analyse finds the pattern of the Jacobian. It has room for a port between any two nodes of a bus.
func (g *Grid) analyse() {
	var ends []int32
	join := func(nodes []int32) {
		for k, i := range nodes {
			for _, j := range nodes[:k] {
				if i != j && i < g.Ground && j < g.Ground {
					ends = append(ends, i, j)
				}
			}
		}
	}
	for k := range g.Elements {
		join(g.Elements[k].Nodes)
	}
	for bus := range g.Net.Buses {
		join(g.NodesOf.Of(bus))
	}
	g.pattern = blocklu.NewPattern(int(g.Ground), ends)
}

// linear is the elements all together, as three sparse matrices: the currents that they draw are A'YAv + Shunt v.
type linear struct {
	a        []realEntry
	y, shunt []complexEntry
	series   int             // the rows of A
	jacobian []blocklu.Block // their sum
}

type realEntry struct {
	row, column int32
	value       float64
}

type complexEntry struct {
	row, column int32
	value       complex128
}

func (g *Grid) assemble() {
	l := linear{a: g.a[:0], y: g.y[:0], shunt: g.shunt[:0], jacobian: make([]blocklu.Block, g.pattern.Size())}
	add := func(i, j int32, y complex128) {
		if i < g.Ground && j < g.Ground {
			l.jacobian[g.pattern.Place(i, j)].Add(1, blocklu.Map(y, 0))
		}
	}
	for k := range g.Elements {
		e := &g.Elements[k]
		for r, row := range e.A {
			for _, a := range row {
				if i := e.Nodes[a.Conductor]; i != g.Ground {
					l.a = append(l.a, realEntry{int32(l.series + r), i, a.Value})
				}
			}
			for c, y := range e.Y[r] {
				if y == 0 {
					continue
				}
				l.y = append(l.y, complexEntry{int32(l.series + r), int32(l.series + c), y})
				for _, a := range row {
					for _, b := range e.A[c] {
						add(e.Nodes[a.Conductor], e.Nodes[b.Conductor], arith.Times(a.Value*b.Value, y))
					}
				}
			}
		}
		l.series += len(e.A)
	}
	g.linear = l
	g.assembleShunts()
}

// assembleShunts sums the shunts that lie between the same two nodes.
func (g *Grid) assembleShunts() {
	l, shuntAt := &g.linear, make([]int32, g.pattern.Size()) // from 1
	for k := range g.Elements {
		e := &g.Elements[k]
		for r, row := range e.Shunt {
			for c, y := range row {
				i, j := e.Nodes[r], e.Nodes[c]
				if y == 0 || i == g.Ground || j == g.Ground {
					continue
				}
				place := g.pattern.Place(i, j)
				at := &shuntAt[place]
				if l.jacobian[place].Add(1, blocklu.Map(y, 0)); *at == 0 {
					l.shunt = append(l.shunt, complexEntry{i, j, 0})
					*at = int32(len(l.shunt))
				}
				l.shunt[*at-1].value += y
			}
		}
	}
}
