// Package recovery turns a point of a relaxation back into voltages and currents, and measures how far it is from
// having any.
//
// A point W on the branches comes from voltages exactly when it meets two conditions:
//
//	cone    u l = |S|^2 on each branch, with u = |V_from / Tap|^2; that is, each 2 by 2 block of W has rank 1
//	cycle   the angles of W add up to 0 modulo 2 pi round each loop.
//
// Both together are the same as rank 1 for each clique of a chordal extension, and for the completion of W. Then the
// voltage of a bus has the magnitude sqrt(W_ii), and the angles of W summed along a spanning tree from the reference.
// All quantities are per unit and radians.
package recovery

import (
	"math"
	"math/cmplx"

	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/num/arith"
)

const none = -1

// Result holds the voltages of a point, which solve the AC equations if ConeGap and CycleError are 0.
type Result struct {
	Voltages []complex128 // by bus
	Currents []complex128 // by branch: the series current, conj(S Tap / V_from)
	// ConeGap is the largest |Z| |l - |S|^2/u|: the power that a branch absorbs beyond what its flow explains.
	ConeGap BranchMeasure
	// CycleError is the most by which the angles miss round the loop that one branch closes in the spanning tree. A path
	// between two reference buses counts as a loop.
	CycleError BranchMeasure
	// RankRatio is the largest ratio of the second eigenvalue to the first, over the branches' blocks and the cliques.
	RankRatio BlockMeasure
	// InventedLoss is the sum of Re(Z) (l - |S|^2/u): the real power lost that no current explains.
	InventedLoss float64
}

// BranchMeasure is the worst value of something, and where it lies.
type BranchMeasure struct {
	Value  float64
	Branch int // place in Point.Branches, or -1 if nothing was there to measure
}

// BlockMeasure is the worst value of something over blocks of W, and where it lies.
type BlockMeasure struct {
	Value float64
	Buses []int // places in Point.Buses, or nil if nothing was there to measure
}

func (m *BranchMeasure) note(value float64, branch int) {
	if value > m.Value || m.Branch == none || math.IsNaN(value) {
		m.Value, m.Branch = value, branch
	}
}

// Recover returns the voltages and currents of a point from [formulate.Model], and its distance from exactness. It uses
// the spanning tree of the smallest impedances, so that what is inexact falls on the branches that feel it least.
func Recover(p *formulate.Point) *Result {
	tree := newSpanningTree(p)
	angles := tree.angles()
	r := &Result{
		Voltages: tree.ohmVoltages(), Currents: make([]complex128, len(p.Branches)),
		ConeGap: BranchMeasure{Branch: none}, CycleError: BranchMeasure{Branch: none}, RankRatio: rankRatio(p),
	}
	if r.Voltages == nil {
		r.Voltages = polar(p, angles)
	}
	for k := range p.Branches {
		b := &p.Branches[k]
		if v := r.Voltages[b.From]; v != 0 {
			r.Currents[k] = cmplx.Conj(b.S * b.Tap / v)
		}
		excess := excessCurrent(p, b)
		r.ConeGap.note(cmplx.Abs(b.Z)*math.Abs(excess), k)
		r.InventedLoss += real(b.Z) * excess
		if !tree.member[k] && b.From != b.To {
			r.CycleError.note(math.Abs(mismatch(b, angles)), k)
		}
	}
	return r
}

// excessCurrent returns l - |S|^2/u.
func excessCurrent(p *formulate.Point, b *formulate.BranchPoint) float64 {
	if b.S == 0 {
		return b.L
	}
	return b.L - arith.Norm(b.S*b.Tap)/max(p.Buses[b.From].W, math.SmallestNonzeroFloat64)
}

// mismatch returns the angle of a branch's W less the difference of its buses' angles, between -pi and pi.
func mismatch(b *formulate.BranchPoint, angles []float64) float64 {
	return math.Remainder(cmplx.Phase(b.W)-angles[b.From]+angles[b.To], 2*math.Pi)
}

func magnitude(bus *formulate.BusPoint) float64 { return math.Sqrt(max(bus.W, 0)) }

func polar(p *formulate.Point, angles []float64) []complex128 {
	v := make([]complex128, len(angles))
	for i := range v {
		v[i] = cmplx.Rect(magnitude(&p.Buses[i]), angles[i])
	}
	return v
}
