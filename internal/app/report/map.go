package report

import (
	"html/template"
	"math"
	"strconv"

	"github.com/coneflow/coneflow/internal/graph/layout"
	"github.com/coneflow/coneflow/network"
)

// Map draws a network, with a button for each of its views. A reader can search it, and select a bus or a branch to see
// its values, its neighbours and its rows in the page's tables. NewMap makes that of a Network; any other kind of network
// fills in Nodes and Edges itself.
type Map struct {
	Nodes []Node
	Edges []Edge
	Views []View
}

// Node is a bus. Its Place is BusPlace(ID).
type Node struct {
	ID   string // its label: a number or a name
	Name string // a further name to find it by
	Note string // shown with its values
	// Position is used if at least half of the nodes have one. The others then go beside their neighbours.
	Position *network.Position
	Source   bool // drawn as a square
	Root     bool // a tree without positions hangs from it
	Out      bool // of service: neither it nor its edges are drawn
}

// Edge is a branch.
type Edge struct {
	Place    Place // such as BranchPlace(7) or "line.650632"
	From, To int   // indices of Nodes
	Note     string
	Dashed   bool
	Out      bool
}

// NewMap returns the map whose nodes are net.Buses, and whose edges are net.Branches and then net.DCLines.
func NewMap(net *network.Network, views ...View) *Map {
	m, index := &Map{Views: views}, make(map[int]int, len(net.Buses))
	for i := range net.Buses {
		b := &net.Buses[i]
		index[b.ID] = i
		m.Nodes = append(m.Nodes, Node{
			ID: strconv.Itoa(b.ID), Name: b.Name, Position: b.Position, Root: b.Type == network.Reference, Out: b.Type == network.Isolated,
		})
	}
	for i := range net.Generators {
		if g := &net.Generators[i]; g.InService && !g.IsLoad() {
			m.Nodes[index[g.Bus]].Source = true
		}
	}
	for i := range net.Branches {
		b := &net.Branches[i]
		m.Edges = append(m.Edges, Edge{Place: BranchPlace(i + 1), From: index[b.From], To: index[b.To], Out: !b.InService})
	}
	for i := range net.DCLines {
		d := &net.DCLines[i]
		m.Edges = append(m.Edges, Edge{Place: DCLinePlace(i + 1), From: index[d.From], To: index[d.To], Dashed: true, Out: !d.InService})
	}
	return m
}

// Colour adds a view that has the given values at their places, unless there are none.
func (m *Map) Colour(view View, values map[Place]float64) {
	view.Buses, view.Branches = noValues(len(m.Nodes)), noValues(len(m.Edges))
	for i := range m.Nodes {
		if value, has := values[BusPlace(m.Nodes[i].ID)]; has {
			view.Buses[i] = value
		}
	}
	for i := range m.Edges {
		if value, has := values[m.Edges[i].Place]; has {
			view.Branches[i] = value
		}
	}
	if len(view.values()) > 0 {
		m.Views = append(m.Views, view)
	}
}

func (m *Map) drawn(e *Edge) bool { return !e.Out && !m.Nodes[e.From].Out && !m.Nodes[e.To].Out }

// place returns the drawing of the nodes in service, the index in it of each node, and whether it follows their positions.
func (m *Map) place() (drawing layout.Drawing, index []int, located bool) {
	const aspect = 1.6 // of a map on a wide screen
	var roots []int
	var edges [][2]int
	var positions []*layout.Point
	index = make([]int, len(m.Nodes))
	for i, node := range m.Nodes {
		if node.Out {
			continue
		}
		if index[i] = len(positions); node.Root {
			roots = append(roots, index[i])
		}
		positions = append(positions, (*layout.Point)(node.Position))
	}
	for i := range m.Edges {
		if e := &m.Edges[i]; m.drawn(e) {
			edges = append(edges, [2]int{index[e.From], index[e.To]})
		}
	}
	if drawing, located = layout.Locate(positions, edges); !located {
		drawing = layout.Place(len(positions), edges, roots, aspect)
	}
	return drawing, index, located
}

// pageMap is a Map as its script reads it. What is not drawn has no X, or no From.
type pageMap struct {
	Located   bool    `json:"located"`
	Elbows    bool    `json:"elbows"`
	Width     float64 `json:"width"`
	Height    float64 `json:"height"`
	X         list    `json:"x"`
	Y         list    `json:"y"`
	IDs       list    `json:"ids"`
	Names     list    `json:"names"`
	Notes     list    `json:"notes"`
	Sources   []int   `json:"sources"`
	From      list    `json:"from"`
	To        list    `json:"to"`
	Places    list    `json:"places"`
	EdgeNotes list    `json:"edgeNotes"`
	Dashed    []int   `json:"dashed"`
	Views     []scale `json:"views"`
}

func (m *Map) render(data *lists) (template.HTML, error) {
	drawing, index, located := m.place()
	view := pageMap{Located: located, Elbows: drawing.Elbows, Width: drawing.Size.X, Height: drawing.Size.Y, Views: []scale{}}
	x, y, from, to := noValues(len(m.Nodes)), noValues(len(m.Nodes)), noValues(len(m.Edges)), noValues(len(m.Edges))
	const fineness = 1000 // steps to the length of a usual edge
	for i, node := range m.Nodes {
		if node.Source {
			view.Sources = append(view.Sources, i)
		}
		if !node.Out {
			at := drawing.Nodes[index[i]]
			x[i], y[i] = math.Round(at.X*fineness)/fineness, math.Round(at.Y*fineness)/fineness
		}
	}
	for i := range m.Edges {
		e := &m.Edges[i]
		if e.Dashed {
			view.Dashed = append(view.Dashed, i)
		}
		if m.drawn(e) {
			from[i], to[i] = float64(e.From), float64(e.To)
		}
	}
	view.X, view.Y, view.From, view.To = data.numbers(x), data.numbers(y), data.numbers(from), data.numbers(to)
	view.IDs = data.texts(len(m.Nodes), func(i int) string { return m.Nodes[i].ID })
	view.Names = data.texts(len(m.Nodes), func(i int) string { return m.Nodes[i].Name })
	view.Notes = data.texts(len(m.Nodes), func(i int) string { return m.Nodes[i].Note })
	view.Places = data.texts(len(m.Edges), func(i int) string { return string(m.Edges[i].Place) })
	view.EdgeNotes = data.texts(len(m.Edges), func(i int) string { return m.Edges[i].Note })
	for i := range m.Views {
		view.Views = append(view.Views, m.Views[i].scale(data))
	}
	return execute("map", view)
}
