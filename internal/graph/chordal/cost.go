package chordal

// A Hermitian cone on a clique of k nodes has k^2 real unknowns, of which s^2 belong to its parent too. An iteration of
// an interior-point method eliminates the others from one dense block, reads their columns in its solves, forms the block,
// and does some arithmetic on k by k matrices:
//
//	flops = (k^6 - s^6)/3 + reading (k^4 - s^4) + assembly k^4 + scaling k^3.
//
// The weights count flops at the speed of the first term, which runs on a matrix product kernel.

const (
	reading   = 150
	assembly  = 60
	scaling   = 2400
	pairFlops = 30000 // a clique of two is a second-order cone
	pairBytes = 6000
)

func cliqueFlops(size, shared int) float64 {
	if size <= 2 {
		return pairFlops
	}
	k, s := float64(size), float64(shared)
	return blockFlops(size) - blockFlops(shared) + assembly*s*s*s*s + scaling*k*k*k
}

// blockFlops is all but the last term, for a clique that shares nothing.
func blockFlops(size int) float64 {
	k := float64(size)
	return k*k*k*k*k*k/3 + (reading+assembly)*k*k*k*k
}

// Cost predicts the work of one iteration with a semidefinite cone on each clique, and the memory of the solve.
func Cost(cliques []Clique) (flops, bytes float64) {
	largest := 0.0
	for _, c := range cliques {
		all, shared := float64(len(c.Nodes)*len(c.Nodes)), float64(c.Shared*c.Shared)
		flops += cliqueFlops(len(c.Nodes), c.Shared)
		bytes += 8*all*(all-shared) + pairBytes*all/4 // the columns of the factor, and the rows of the cone
		largest = max(largest, all)
	}
	return flops, bytes + 8*largest*largest // and one block being formed
}

// PairCost is [Cost] for so many cliques of two.
func PairCost(pairs int) (flops, bytes float64) {
	return pairFlops * float64(pairs), pairBytes * float64(pairs)
}
