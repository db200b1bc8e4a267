package relax

import (
	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/internal/power/problem"
)

// layout says where each quantity is in x: squared voltages first, then the variables of the lines, of the units, and of
// the other pairs.
type layout struct {
	squares    []quantity    // by bus
	injections [][2]quantity // by unit: P and Q
	epigraphs  []epigraph
	pins       []pin
	linear     linearLayout
	cutoff     cutoffLayout
	network    networkLayout
	labels     blockLabels
	variables  int
	// shared counts those before the other pairs, which have the same columns whatever the cliques are.
	shared int
	spare  bool // every quantity is a constant, and x holds one unused variable
}

// pin is a quantity whose two limits are equal.
type pin struct {
	lower problem.Limit
	scale float64 // by how much it moves with those limits
	slope float64 // of the objective
}

// blockSize is the most unknowns that share a label of backend.Problem.Blocks.
const blockSize = 4

// blockLabels labels the variables and then the zero rows.
type blockLabels struct {
	list []int
	size []uint8 // by label
}

// open labels the next unknown as the first of a new block.
func (l *blockLabels) open() {
	l.list, l.size = append(l.list, len(l.size)), append(l.size, 1)
}

// follow puts the next unknown in the block of an earlier one, or in a new block if there is none or that is full.
func (l *blockLabels) follow(earlier int) {
	if earlier == none || l.size[l.list[earlier]] == blockSize {
		l.open()
		return
	}
	l.size[l.list[earlier]]++
	l.list = append(l.list, l.list[earlier])
}

// newVariable returns the column of a new variable that belongs with an earlier one, if there is one.
func (l *layout) newVariable(earlier int) int {
	l.labels.follow(earlier)
	l.variables++
	return l.variables - 1
}

func (l *layout) newQuantity(limits interval.Interval, earlier int, pinned pin) quantity {
	if limits.Low != limits.High {
		return variable(l.newVariable(earlier))
	}
	l.pins = append(l.pins, pinned)
	return quantity{none, limits.Low, len(l.pins) - 1}
}

func (m *Program) placeVariables(kept *selection) {
	g := m.grid
	m.labels.list = make([]int, 0, 3*len(g.Buses)+4*len(m.pairs)+3*len(g.Units))
	m.labels.size = make([]uint8, 0, len(g.Buses)+len(m.pairs)+len(g.Units))
	m.squares, m.pins = make([]quantity, len(g.Buses)), make([]pin, 0, len(g.Units))
	for i := range g.Buses {
		low, high := g.Buses[i].Vmin, g.Buses[i].Vmax
		m.squares[i] = m.newQuantity(interval.Interval{Low: low * low, High: high * high}, none, pin{lower: problem.Limit{Kind: problem.Vmin, Index: i}, scale: 2 * low})
	}
	m.placePairs(m.pairs[:m.lines])
	m.injections = make([][2]quantity, len(g.Units))
	for u := range g.Units {
		s, limits := &m.injections[u], &kept.outputs[u]
		s[0] = m.newQuantity(limits[0].Interval, none, pin{lower: problem.Limit{Kind: problem.Pmin, Index: u}, scale: 1 / m.Unit})
		beside := s[0].column
		if len(m.Problem.Copies) > 1 && limits[0].coupled && !limits[1].coupled {
			beside = none // a P that ties two copies is in their separator, which its Q would only widen
		}
		s[1] = m.newQuantity(limits[1].Interval, beside, pin{lower: problem.Limit{Kind: problem.Qmin, Index: u}, scale: 1 / m.Unit})
		m.placeEpigraphs(u, limits)
	}
	m.shared = m.variables
	m.placePairs(m.pairs[m.lines:])
	m.placeNetwork()
	if m.spare = m.variables == 0; m.spare {
		m.newVariable(none)
	}
	m.placeLinearVariables()
	m.placeCutoffVariables()
}

func (m *Program) placePairs(pairs []pair) {
	for k := range pairs {
		p := &pairs[k]
		p.chooseCoordinates(m.Relaxation)
		p.column = m.newVariable(none)
		for range p.coordinates.variables() - 1 {
			m.newVariable(p.column)
		}
	}
}

func (w *writer) pinSpare() {
	if w.m.spare {
		w.term(0, 1)
		w.endEquality(0)
	}
}
