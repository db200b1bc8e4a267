package recovery

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/num/arith"
)

// pairEigenvalues returns the eigenvalues of a branch's 2 by 2 block of W, the smaller first. The determinant is
// |Z|^2 w_from (l - |S|^2/u), which does not cancel as w_from w_to - |W|^2 would.
func pairEigenvalues(p *formulate.Point, b *formulate.BranchPoint) (smaller, larger float64) {
	from, to := p.Buses[b.From].W, p.Buses[b.To].W
	larger = (from+to)/2 + math.Sqrt((from-to)*(from-to)/4+arith.Norm(b.W))
	if larger == 0 {
		return from + to, 0
	}
	return arith.Norm(b.Z) * (from*b.L - arith.Norm(b.S*b.Tap)) / larger, larger
}

// Eigenvalues returns those of a block in increasing order, or NaNs if it has an entry that is not finite.
func Eigenvalues(c *formulate.Clique) []float64 {
	k := len(c.Buses)
	values := slices.Repeat([]float64{math.NaN()}, k)
	// The real matrix [Re -Im; Im Re] has each of them twice.
	doubled := mat.NewSymDense(2*k, nil)
	for at, w := range c.W {
		a, b := at/k, at%k
		if !(arith.Norm(w) <= math.MaxFloat64) {
			return values
		}
		doubled.SetSym(a, b, real(w))
		doubled.SetSym(k+a, k+b, real(w))
		doubled.SetSym(k+a, b, imag(w))
	}
	var eigen mat.EigenSym
	if eigen.Factorize(doubled, false) {
		for i, v := range eigen.RawValues() {
			values[i/2] = v
		}
	}
	return values
}

func ratio(second, first float64) float64 {
	if second <= 0 {
		return 0
	}
	return second / first
}

// rankRatio finds eigenvalues only for the cliques that could be the worst. A positive semidefinite matrix has a first
// eigenvalue of at least the sum of its squared entries over its trace, and a second of at most the rest of the trace.
func rankRatio(p *formulate.Point) BlockMeasure {
	pairs := BranchMeasure{Branch: none}
	for k := range p.Branches {
		if b := &p.Branches[k]; b.From != b.To {
			pairs.note(ratio(pairEigenvalues(p, b)), k)
		}
	}
	worst := BlockMeasure{Value: pairs.Value}
	if pairs.Branch != none {
		worst.Buses = []int{p.Branches[pairs.Branch].From, p.Branches[pairs.Branch].To}
	}
	type candidate struct {
		most   float64
		clique *formulate.Clique
	}
	candidates := make([]candidate, len(p.Cliques))
	for n := range p.Cliques {
		c := &p.Cliques[n]
		var trace, squares float64
		for a := range c.Buses {
			trace += real(c.W[a*len(c.Buses)+a])
		}
		for _, w := range c.W {
			squares += arith.Norm(w)
		}
		candidates[n] = candidate{trace*trace/squares - 1, c}
	}
	slices.SortFunc(candidates, func(a, b candidate) int { return cmp.Compare(b.most, a.most) })
	for _, c := range candidates {
		if c.most <= worst.Value || len(c.clique.Buses) < 2 {
			continue
		}
		values := Eigenvalues(c.clique)
		if r := ratio(values[len(values)-2], values[len(values)-1]); r > worst.Value {
			worst = BlockMeasure{r, slices.Clone(c.clique.Buses)}
		}
	}
	return worst
}
