package recovery

import (
	"math"
	"math/cmplx"

	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/num/sparse"
)

// FitVoltages returns the voltages with the magnitudes sqrt(W_ii) whose angles minimise
//
//	sum over the branches of (angle_from - angle_to - angle of W)^2 / |Z|,
//
// with those of the reference buses fixed. Where the cycle condition fails, this spreads each loop's error as a
// circulating current would, and keeps the buses' real power nearly in balance. It is the start for a local AC solve.
func FitVoltages(p *formulate.Point) []complex128 {
	tree := newSpanningTree(p)
	angles := tree.angles() // the fit corrects these, which settles the multiples of 2 pi
	structure := sparse.Structure{N: len(p.Buses), Start: []int32{0}}
	loops := false
	for k := range p.Branches {
		b := &p.Branches[k]
		loops = loops || !tree.member[k] && math.Abs(mismatch(b, angles)) > 1e-14
		if b.From != b.To {
			structure.Index = append(structure.Index, int32(b.From), int32(b.To))
			structure.Start = append(structure.Start, int32(len(structure.Index)))
		}
	}
	if loops {
		correct(p, sparse.Analyze(structure), angles)
	}
	return polar(p, angles)
}

// correct solves the normal equations, whose matrix is the weighted Laplacian without the reference buses.
func correct(p *formulate.Point, pattern *sparse.Symbolic, angles []float64) {
	if !pattern.Fits() {
		return
	}
	laplacian, step := pattern.NewLDL(1), make([]float64, pattern.Size())
	for i := range p.Buses {
		if p.Buses[i].Reference {
			laplacian.Values[pattern.Offset(i, i)] = 1
		}
	}
	for k := range p.Branches {
		b := &p.Branches[k]
		if b.From == b.To {
			continue
		}
		weight, miss := 1/cmplx.Abs(b.Z), mismatch(b, angles)
		for side, i := range [2]int{b.From, b.To} {
			if !p.Buses[i].Reference {
				laplacian.Values[pattern.Offset(i, i)] += weight
				step[pattern.Position(i)] += float64(1-2*side) * weight * miss
			}
		}
		if !p.Buses[b.From].Reference && !p.Buses[b.To].Reference {
			laplacian.Values[pattern.Offset(b.From, b.To)] -= weight
		}
	}
	if laplacian.Factor(sparse.FactorOptions{}).NotFinite {
		return
	}
	laplacian.Solve(step)
	for i := range angles {
		angles[i] += step[pattern.Position(i)]
	}
}
