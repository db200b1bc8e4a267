package reliability

import (
	"math/rand/v2"
	"testing"
)

// These are rare among the seeds of TestPrograms.
func TestRarePrograms(t *testing.T) {
	scaled := func(p *program) { p.rescale(2) }
	for _, k := range []struct {
		name            string
		seed            uint64
		build, disguise func(*program)
	}{
		{"a cost far below its largest coefficient", 15, markowitz, scaled},
		{"a descent far below the others", 27, unboundedFreeVariable, scaled},
		{"large variables in the wide rows of a cone", 350, leastNorm(120, 15), (*program).repeat},
		{"variables that drift in a null space", 283, leastNorm(40, 8), scaled},
		{"equations that barely contradict each other", 276, contradictoryEqualities, scaled},
	} {
		p := &program{Rand: rand.New(rand.NewPCG(k.seed, 1))}
		k.build(p)
		k.disguise(p)
		p.check(t, k.name)
	}
}
