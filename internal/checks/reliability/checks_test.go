package reliability

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/network"
)

// restatements describe the same network in other words, and multiply its optimum by a factor.
var restatements = []struct {
	name   string
	change func(*network.Network)
	factor float64
}{
	{"reordered", reorder, 1},
	{"reversed", reverse, 1},
	{"base_x10", rebase(10), 1},
	{"base_x0.01", rebase(0.01), 1},
	{"costs_x1e6", reprice(1e6), 1e6},
}

func checkInvariance(t *testing.T, name string, s study) {
	original := s.optimum(t, name)
	for _, r := range restatements {
		t.Run(r.name, func(t *testing.T) {
			got := s.changed(r.change).optimum(t, name+" "+r.name)
			assertNear(t, r.factor*original.Objective, got.Objective, "the objective")
		})
	}
}

func reorder(net *network.Network) {
	random := rand.New(rand.NewPCG(1, 1))
	shuffle(random, net.Buses)
	shuffle(random, net.Branches)
	shuffle(random, net.Generators)
}

func shuffle[T any](random *rand.Rand, list []T) {
	random.Shuffle(len(list), func(i, j int) { list[i], list[j] = list[j], list[i] })
}

// reverse turns every branch round. The transformer of ratio t moves to the other end as 1/t, and the impedances that it
// passes on the way are multiplied by |t|^2.
func reverse(net *network.Network) {
	for i := range net.Branches {
		b := &net.Branches[i]
		tap := cmp.Or(b.Tap, 1)
		scaleImpedances(b, tap*tap)
		b.From, b.To, b.Tap, b.Shift = b.To, b.From, 1/tap, -b.Shift
		b.GFrom, b.BFrom, b.GTo, b.BTo = b.GTo, b.BTo, b.GFrom, b.BFrom
		b.AngleMin, b.AngleMax = -b.AngleMax, -b.AngleMin
	}
}

func scaleImpedances(b *network.Branch, factor float64) {
	b.R, b.X = factor*b.R, factor*b.X
	for _, admittance := range []*float64{&b.B, &b.GFrom, &b.BFrom, &b.GTo, &b.BTo} {
		*admittance /= factor
	}
}

func rebase(factor float64) func(*network.Network) {
	return func(net *network.Network) {
		net.BaseMVA *= factor
		for i := range net.Branches {
			scaleImpedances(&net.Branches[i], factor)
		}
	}
}

func reprice(factor float64) func(*network.Network) {
	scale := func(cost network.Cost) {
		for i := range cost.Coefficients {
			cost.Coefficients[i] *= factor
		}
		for i := range cost.Points {
			cost.Points[i].Cost *= factor
		}
	}
	return func(net *network.Network) {
		for _, unit := range net.Generators {
			scale(unit.CostP)
			scale(unit.CostQ)
		}
		for _, line := range net.DCLines {
			scale(line.Cost)
		}
	}
}

// checkThreads requires the same bits from any number of threads.
func checkThreads(t *testing.T, name string, s study) {
	p := s.problem(t)
	one := solve(t, name+" on 1 thread", p, 1)
	requireStatus(t, one, backend.Optimal)
	for _, threads := range []int{2, 5} {
		many := solve(t, name+" on "+strconv.Itoa(threads)+" threads", p, threads)
		assert.True(t, slices.Equal(one.X, many.X) && slices.Equal(one.Z, many.Z), "%d threads give another point", threads)
	}
}

// checkOverload multiplies every load until the units cannot cover the total, and then closes in by bisection on the
// factor at which the relaxation turns infeasible. Every solve must end in an optimum or a verified certificate.
func checkOverload(t *testing.T, name string, s study, steps int) {
	infeasible := func(factor float64) bool {
		p := s.changed(func(net *network.Network) {
			for i := range net.Buses {
				net.Buses[i].Pd *= factor
				net.Buses[i].Qd *= factor
			}
		}).problem(t)
		solution := solve(t, name+" load x"+strconv.FormatFloat(factor, 'f', 4, 64), p, 0)
		requireStatus(t, solution, backend.Optimal, backend.Infeasible)
		return solution.Status == backend.Infeasible
	}
	low, high := 1.0, 1.05*capacityOverLoad(s.net)
	require.True(t, infeasible(high), "the load exceeds the capacity")
	for range steps {
		if middle := math.Sqrt(low * high); infeasible(middle) {
			high = middle
		} else {
			low = middle
		}
	}
}

func capacityOverLoad(net *network.Network) float64 {
	var capacity, load float64
	for _, unit := range net.Generators {
		if unit.InService {
			capacity += unit.Pmax
		}
	}
	for _, bus := range net.Buses {
		if bus.Type != network.Isolated {
			load += bus.Pd
		}
	}
	return capacity / load
}
