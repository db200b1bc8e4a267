package recovery

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/coneflow/coneflow/formulate"
)

// Membership tells which feasible sets of Low's "Convex Relaxation of Optimal Power Flow, Part I" hold a point. Each
// asks for the balances and limits too.
type Membership struct {
	// PairsRelaxed is W_G+, or X+ in branch flow variables: each branch's block is positive semidefinite.
	PairsRelaxed bool
	// PairsTight is W_nc, or X_nc: those blocks also have rank 1.
	PairsTight bool
	// Pairs is W_G, or X: the cycle condition holds as well, so the point comes from AC-feasible voltages.
	Pairs bool
	// ChordalRelaxed is W_c(G)+: the block of each clique is positive semidefinite. Chordal is W_c(G), where all have
	// rank 1. Only a chordal or a full semidefinite relaxation has these entries.
	ChordalRelaxed, Chordal bool
	// FullRelaxed is W+, and Full is W: the same for the whole matrix, which only a full semidefinite relaxation has.
	FullRelaxed, Full bool
}

// Classify tests a point of the relaxation m against each set, to a tolerance in per unit and radians.
func Classify(m *formulate.Model, p *formulate.Point, tolerance float64) (Membership, error) {
	violation, err := m.Violation(p)
	if err != nil || !(violation <= tolerance) {
		return Membership{}, err
	}
	r := Recover(p)
	in := Membership{PairsRelaxed: true}
	for k := range p.Branches {
		b := &p.Branches[k]
		in.PairsRelaxed = in.PairsRelaxed && p.Buses[b.From].W >= -tolerance && cmplx.Abs(b.Z)*excessCurrent(p, b) >= -tolerance
	}
	in.PairsTight = in.PairsRelaxed && r.ConeGap.Value <= tolerance
	in.Pairs = in.PairsTight && r.CycleError.Value <= tolerance

	in.ChordalRelaxed = in.PairsRelaxed && (m.Relaxation == formulate.Chordal || m.Relaxation == formulate.SDP)
	for n := range p.Cliques {
		if c := &p.Cliques[n]; in.ChordalRelaxed && len(c.Buses) > 0 {
			in.ChordalRelaxed = Eigenvalues(c)[0] >= -tolerance
		}
	}
	in.Chordal = in.ChordalRelaxed && in.PairsTight && r.RankRatio.Value <= tolerance
	if m.Relaxation == formulate.SDP {
		in.FullRelaxed, in.Full = in.ChordalRelaxed, in.Chordal
	}
	return in, nil
}

// Completion returns the positive semidefinite matrix of rank 1 that agrees with a point on its buses and branches. It is
// unique, given the angles of the reference buses. The error names the condition that the point breaks by more than
// the tolerance, if it has no such completion. The result has an entry for every two buses.
func Completion(p *formulate.Point, tolerance float64) (formulate.Clique, error) {
	r := Recover(p)
	if gap := r.ConeGap; !(gap.Value <= tolerance) {
		return formulate.Clique{}, fmt.Errorf("the block of branch %d does not have rank 1: its cone gap is %.3g per unit",
			p.Branches[gap.Branch].Row, gap.Value)
	}
	if cycle := r.CycleError; !(cycle.Value <= tolerance) {
		return formulate.Clique{}, fmt.Errorf("the angles round the loop through branch %d miss by %.3g degrees",
			p.Branches[cycle.Branch].Row, cycle.Value*180/math.Pi)
	}
	n := len(p.Buses)
	full := formulate.Clique{Buses: make([]int, n), W: make([]complex128, 0, n*n)}
	for i, row := range r.Voltages {
		full.Buses[i] = i
		for _, column := range r.Voltages {
			full.W = append(full.W, row*cmplx.Conj(column))
		}
	}
	return full, nil
}
