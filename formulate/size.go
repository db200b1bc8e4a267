package formulate

import (
	"errors"
	"fmt"
	"maps"

	"github.com/coneflow/coneflow/internal/graph/chordal"
	"github.com/coneflow/coneflow/network"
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
	memoryLimit    = 8e9 // bytes
	autoSeconds    = 5   // Auto takes the chordal relaxation up to this predicted time
)

// Estimate returns the relaxation that [Build] would use and its size, without writing it. It has no limit on size.
func Estimate(net *network.Network, opts Options) (Relaxation, Size, error) {
	m, err := newModel(net, opts, nil)
	if err != nil && !errors.Is(err, ErrTooLarge) {
		return "", Size{}, err
	}
	return m.Relaxation, m.Size, nil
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

// chooseRelaxation settles the relaxation and its cliques. It reuses known if that extends the same graph.
func (m *Model) chooseRelaxation(known *chordal.Extension) error {
	used := len(m.pairs)
	m.tieReferences()
	switch m.Relaxation = m.options.Relaxation; m.Relaxation {
	case BranchFlow, BusInjection:
	case Auto, "":
		m.Relaxation = BranchFlow
		if len(m.pairs) > len(m.grid.Buses)-len(m.grid.Islands) {
			m.extend(known)
			if size := sizeOf(m.extension.Cliques); size.Seconds <= autoSeconds {
				m.extension = m.extension.Improved()
				m.Relaxation, m.cliques = Chordal, m.extension.Cliques
			}
		}
	case Chordal:
		m.extend(known)
		m.extension = m.extension.Improved()
		m.cliques = m.extension.Cliques
	case SDP:
		m.cliques = m.islandCliques()
	default:
		return fmt.Errorf("unknown relaxation %q: choose auto, bfm, socp, chordal or sdp", m.Relaxation)
	}
	if m.cliques == nil {
		m.pairs = m.pairs[:used] // an entry of W that only ties two reference buses would constrain nothing
		maps.DeleteFunc(m.lookup, func(_ [2]int, k int) bool { return k >= used })
		flops, bytes := chordal.PairCost(used)
		m.Size = Size{used, min(used+1, 2), iterations * flops / flopsPerSecond, bytes}
		return nil
	}
	if m.Size = sizeOf(m.cliques); m.Size.Bytes > memoryLimit {
		if m.Relaxation == SDP {
			return fmt.Errorf("%w: sdp on %d buses would need about %.3g GB; chordal gives the same bound with far less",
				ErrTooLarge, m.Size.LargestClique, m.Size.Bytes/1e9)
		}
		m.Warnings = append(m.Warnings, fmt.Sprintf(
			"the chordal relaxation has a clique of %d buses, and may need %.3g GB of memory; bfm needs far less",
			m.Size.LargestClique, m.Size.Bytes/1e9))
	}
	return nil
}

func (m *Model) extend(known *chordal.Extension) {
	edges := make([][2]int, len(m.pairs))
	for k := range m.pairs {
		edges[k] = unordered(m.pairs[k].bus[0], m.pairs[k].bus[1])
	}
	if m.extension = known; known == nil || !known.Extends(len(m.grid.Buses), edges) {
		m.extension = chordal.Extend(len(m.grid.Buses), edges)
	}
}

// islandCliques returns one clique for each island. The entries of W between islands can always be 0.
func (m *Model) islandCliques() []chordal.Clique {
	cliques := make([]chordal.Clique, len(m.grid.Islands))
	for i := range m.grid.Buses {
		c := &cliques[m.grid.Buses[i].Island]
		c.Nodes, c.Parent = append(c.Nodes, i), none
	}
	return cliques
}

// addFill gives every two buses of a clique a pair.
func (m *Model) addFill() {
	for _, c := range m.cliques {
		for a := range len(c.Nodes) - c.Shared {
			for _, j := range c.Nodes[a+1:] {
				m.join(c.Nodes[a], j)
			}
		}
	}
}
