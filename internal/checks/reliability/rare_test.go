package reliability

import (
	"math/rand/v2"
	"testing"
)

// These are rare among the seeds of TestPrograms: a cost far below its largest coefficient, and a descent far below the others.
func TestRarePrograms(t *testing.T) {
	for seed, build := range map[uint64]func(*program){15: markowitz, 27: unboundedFreeVariable} {
		p := &program{Rand: rand.New(rand.NewPCG(seed, 1))}
		build(p)
		p.rescale(2)
		p.check(t, "scaled")
	}
}
