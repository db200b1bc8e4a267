package relax

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/coneflow/coneflow/internal/graph/chordal"
	"github.com/coneflow/coneflow/internal/power/problem"
)

// Size describes the cones of a relaxation, and predicts what the native solver needs for it to within a small factor.
type Size struct {
	Cliques       int     // the sets of buses on which W is positive semidefinite, pairs included
	LargestClique int     // in buses
	Seconds       float64 // on one core, for 22 iterations at 28 GFlop/s
	Bytes         float64
}

// ErrTooLarge is wrapped by the error for a full semidefinite program that would need more than 8 GB.
var ErrTooLarge = errors.New("the relaxation is too large")

const (
	iterations     = 22
	flopsPerSecond = 28e9
	// MemoryLimit is the most bytes that a relaxation which nobody named may be predicted to need.
	MemoryLimit = 8e9
	autoSeconds = 5 // Auto takes the chordal relaxation up to this predicted time for each copy of the network
	// BoundedOrder is the most buses in a bounded clique. The short cycles give most of the chordal bound. At this order a
	// solve takes a third longer than at 6, and leaves a quarter of the gap.
	BoundedOrder = 8
)

// Estimate returns the relaxation that [Compile] would use and its size, without writing it. It has no limit on size.
func Estimate(p *problem.Problem, plan Plan) (Relaxation, Size, error) {
	m, err := outline(p, plan)
	if err != nil && !errors.Is(err, ErrTooLarge) {
		return "", Size{}, err
	}
	return m.Relaxation, m.Size, nil
}

// Predict returns about the size that [Estimate] does, in less time: it does not improve large cliques.
func Predict(p *problem.Problem, plan Plan) (Size, error) {
	plan.rough = true
	_, size, err := Estimate(p, plan)
	return size, err
}

func sizeOf(cliques []chordal.Clique) Size {
	s := Size{Cliques: len(cliques)}
	for _, c := range cliques {
		s.LargestClique = max(s.LargestClique, len(c.Nodes))
	}
	flops, bytes := chordal.Cost(cliques)
	s.Seconds, s.Bytes = iterations*flops/flopsPerSecond, bytes
	return s
}

// chooseRelaxation settles the relaxation and its cliques. It reuses the chordal extension of like, which may be nil, if
// that is of the same graph.
func (m *Program) chooseRelaxation(like *Program) error {
	used := len(m.pairs)
	m.tieReferences()
	stars := m.joinStars()
	switch m.Relaxation = m.plan.Relaxation; m.Relaxation {
	case BranchFlow, BusInjection:
	case Auto, "":
		m.chooseAutomatically(like)
	case Bounded:
		m.cliques = m.boundedCliques(stars)
	case Chordal:
		m.extend(like)
		m.adoptExtension()
	case SDP:
		m.cliques = m.islandCliques()
	default:
		return fmt.Errorf("unknown relaxation %q: choose auto, bfm, socp, bounded, chordal or sdp", m.Relaxation)
	}
	if m.cliques == nil {
		m.pairs = m.pairs[:used] // an entry of W that only ties two reference buses would constrain nothing
		maps.DeleteFunc(m.lookup, func(_ [2]int, k int) bool { return k >= used })
		flops, bytes := chordal.PairCost(used)
		m.Size = Size{used, min(used+1, 2), iterations * flops / flopsPerSecond, bytes}
		return nil
	}
	if m.Size = sizeOf(m.cliques); m.Size.Bytes > MemoryLimit {
		if m.Relaxation == SDP {
			return fmt.Errorf("%w: sdp on %d buses would need about %.3g GB; chordal gives the same bound with far less",
				ErrTooLarge, m.Size.LargestClique, m.Size.Bytes/1e9)
		}
		m.Warnings = append(m.Warnings, fmt.Sprintf(
			"the %s relaxation has a clique of %d buses, and may need %.3g GB of memory; bfm needs far less",
			m.Relaxation, m.Size.LargestClique, m.Size.Bytes/1e9))
	}
	return nil
}

func (m *Program) chooseAutomatically(like *Program) {
	m.Relaxation, m.plan.CurrentCuts = BranchFlow, m.plan.CurrentCuts || !m.plan.Plain
	if len(m.pairs) <= len(m.grid.Buses)-len(m.grid.Islands) {
		return
	}
	m.extend(like)
	if size := sizeOf(m.extension.Cliques); size.Seconds <= autoSeconds*float64(len(m.Problem.Copies)) && size.Bytes <= MemoryLimit {
		m.Relaxation = Chordal
		m.adoptExtension()
	} else if cliques := m.boundedCliques(nil); sizeOf(cliques).Bytes <= MemoryLimit {
		m.Relaxation, m.cliques = Bounded, cliques
	}
}

func (m *Program) edges() [][2]int {
	edges := make([][2]int, len(m.pairs))
	for k := range m.pairs {
		edges[k] = unordered(m.pairs[k].bus[0], m.pairs[k].bus[1])
	}
	return edges
}

func (m *Program) extend(like *Program) {
	if edges := m.edges(); like != nil && like.extension != nil && like.extension.Extends(len(m.grid.Buses), edges) {
		m.extension = like.extension
	} else {
		m.extension = chordal.Extend(len(m.grid.Buses), edges)
	}
}

func (m *Program) adoptExtension() {
	if !m.plan.rough {
		m.extension = m.extension.Improved()
	}
	m.cliques = m.extension.Cliques
}

func (m *Program) boundedCliques(stars [][]int) []chordal.Clique {
	orders := slices.Repeat([]int{BoundedOrder}, len(m.grid.Buses))
	if m.plan.Tight != nil && m.plan.Tight.Orders != nil {
		orders = m.plan.Tight.Orders
	}
	return chordal.Bounded(m.edges(), orders, stars)
}

// islandCliques returns one clique for each island. The entries of W between islands can always be 0.
func (m *Program) islandCliques() []chordal.Clique {
	cliques := make([]chordal.Clique, len(m.grid.Islands))
	for i := range m.grid.Buses {
		c := &cliques[m.grid.Buses[i].Island]
		c.Nodes, c.Parent = append(c.Nodes, i), none
	}
	return cliques
}

// addFill gives every two buses of a clique a pair.
func (m *Program) addFill() {
	for _, c := range m.cliques {
		for a := range len(c.Nodes) - c.Shared {
			for _, j := range c.Nodes[a+1:] {
				m.join(c.Nodes[a], j)
			}
		}
	}
}
