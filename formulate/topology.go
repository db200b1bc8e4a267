package formulate

// All branches between two buses i and j see the same two voltages, so one current describes them all. It is the series
// current I of the stiffest of them, the lead, which has impedance z and tap t at i:
//
//	U = V_i / t,    V_j = U - z I,    S = U conj(I),    l = |I|^2.
//
// At either end of any branch of the pair, the current that enters from a bus with voltage V is then a V + b I, and the
// power is
//
//	conj(a) |V|^2 + conj(b) F,    where F = V conj(I) is t S at i, and S - z l at j.
//
// The gain b is about a ratio of impedances, at most 1 in size. The admittance a holds the shunt, and what circulates
// between unequal taps. So no flow is a difference of large terms, however small the impedances are.

import (
	"math"
	"math/cmplx"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
)

// none stands for a column, row, branch or pair that does not exist.
const none = -1

// pair is two buses whose entry of W is in the program. One that no branch joins has no lead, and z = tap = 1.
type pair struct {
	bus    [2]int // the from and to bus of the lead: sides 0 and 1
	lead   int
	first  int // of its branches, which branchEnds.next links
	z, tap complex128
	gain   [2]complex128 // the sum of b over its branches, on each side
	angles angleRange
	flow   float64 // a typical |S|
	column int     // of its first variable
}

// end gives the current a V + b I that enters a branch at one end.
type end struct{ a, b complex128 }

// branchEnds ties a branch to its pair.
type branchEnds struct {
	ends    [2]end // from, to
	pair    int    // none for a branch from a bus to itself
	opposed int    // 1 if its from end is on side 1
	next    int
}

// incidence is a pair as one of its buses sees it.
type incidence struct{ pair, side int }

// topology is the grid as a simple graph of pairs.
type topology struct {
	pairs    []pair
	lines    int // pairs[:lines] have branches
	branches []branchEnds
	shunts   []complex128 // by bus: its own shunt plus a over the branch ends at it
	incident groups[incidence]
	units    groups[int]
	lookup   map[[2]int]int // made on first use
	// inward lists the buses so that each radial spur comes from its tips inwards, before the meshed core.
	inward  []int
	typical float64 // a typical flow of the whole network
}

// groups is a list of items for each bus.
type groups[T any] struct {
	start []int
	items []T
}

func (g groups[T]) at(bus int) []T { return g.items[g.start[bus]:g.start[bus+1]] }

// groupByBus sorts the items numbered 0 to count-1 by their bus, keeping their order.
func groupByBus[T any](buses, count int, item func(k int) (bus int, value T)) groups[T] {
	start := make([]int, buses+2)
	for k := range count {
		bus, _ := item(k)
		start[bus+2]++
	}
	for i := 2; i < len(start); i++ {
		start[i] += start[i-1]
	}
	items := make([]T, count)
	for k := range count {
		bus, value := item(k)
		items[start[bus+1]] = value
		start[bus+1]++
	}
	return groups[T]{start[:buses+1], items}
}

func newTopology(g *grid.Grid) *topology {
	t := &topology{branches: make([]branchEnds, len(g.Branches)), shunts: make([]complex128, len(g.Buses))}
	t.findPairs(g)
	for i := range g.Buses {
		t.shunts[i] = g.Buses[i].Shunt
	}
	for k := range g.Branches {
		t.attach(k, &g.Branches[k])
	}
	t.incident = groupByBus(len(g.Buses), 2*t.lines, func(k int) (int, incidence) {
		return t.pairs[k/2].bus[k%2], incidence{k / 2, k % 2}
	})
	t.units = groupByBus(len(g.Buses), len(g.Units), func(k int) (int, int) { return g.Units[k].Bus, k })
	return t
}

func (t *topology) findPairs(g *grid.Grid) {
	byLower := groupByBus(len(g.Buses), len(g.Branches), func(k int) (int, int) {
		return min(g.Branches[k].From, g.Branches[k].To), k
	})
	t.pairs = make([]pair, 0, len(g.Branches))
	latest := make([]int, len(g.Buses)) // the number of pairs when one last reached this bus from a lower one
	for low := range g.Buses {
		before := len(t.pairs)
		for _, k := range byLower.at(low) {
			branch := &g.Branches[k]
			high := branch.From + branch.To - low
			if high == low {
				t.branches[k].pair, t.branches[k].next = none, none
				continue
			}
			if latest[high] <= before {
				t.pairs = append(t.pairs, pair{lead: none, first: none, angles: anyAngle})
				latest[high] = len(t.pairs)
			}
			p := &t.pairs[latest[high]-1]
			t.branches[k].pair, t.branches[k].next, p.first = latest[high]-1, p.first, k
			// |z t| is the same from whichever end a transformer is written.
			if p.lead == none || arith.Norm(branch.Z*branch.Tap) < arith.Norm(p.z*p.tap) {
				p.lead, p.bus, p.z, p.tap = k, [2]int{branch.From, branch.To}, branch.Z, branch.Tap
			}
		}
	}
	t.lines = len(t.pairs)
}

// attach finds a and b at the ends of branch k. With I = 0 the voltage at its to bus would be some ratio times
// V_from / Tap, and its series current 1 - ratio times V_from / (Tap Z). The ratio is exactly 1 where the taps agree.
func (t *topology) attach(k int, branch *grid.Branch) {
	e := &t.branches[k]
	y, ratio := arith.Inverse(branch.Z), branch.Tap
	if e.pair != none {
		p := &t.pairs[e.pair]
		share := p.z * y // of I in the series current
		switch {
		case k == p.lead:
			share, ratio = 1, 1
		case branch.From != p.bus[0]:
			e.opposed, ratio = 1, branch.Tap*p.tap
			share = -share
		case branch.Tap == p.tap:
			ratio = 1
		default:
			ratio = branch.Tap * arith.Inverse(p.tap)
		}
		// The series current is a multiple of the voltage at either end, plus these multiples of I.
		atFrom, atTo := share, share*arith.Inverse(ratio)
		if e.opposed == 1 {
			atFrom, atTo = share*p.tap, share*arith.Inverse(branch.Tap)
		}
		e.ends[0].b, e.ends[1].b = atFrom*arith.Inverse(cmplx.Conj(branch.Tap)), -atTo
		p.gain[e.opposed] += e.ends[0].b
		p.gain[1-e.opposed] += e.ends[1].b
		p.angles.narrow(branch.AngleMin, branch.AngleMax, k, e.opposed == 1)
	}
	e.ends[0].a = arith.Times(1/arith.Norm(branch.Tap), (1-ratio)*y+branch.ShuntFrom)
	e.ends[1].a = (ratio-1)*arith.Inverse(ratio)*y + branch.ShuntTo
	t.shunts[branch.From] += e.ends[0].a
	t.shunts[branch.To] += e.ends[1].a
}

// join returns the pair of two different buses, adding it if there is none.
func (t *topology) join(i, j int) int {
	if t.lookup == nil {
		t.lookup = make(map[[2]int]int, 2*len(t.pairs))
		for k := range t.pairs {
			t.lookup[unordered(t.pairs[k].bus[0], t.pairs[k].bus[1])] = k
		}
	}
	k, ok := t.lookup[unordered(i, j)]
	if !ok {
		k = len(t.pairs)
		t.pairs = append(t.pairs, pair{bus: [2]int{i, j}, lead: none, first: none, z: 1, tap: 1, angles: anyAngle})
		t.lookup[unordered(i, j)] = k
	}
	return k
}

func unordered(i, j int) [2]int { return [2]int{min(i, j), max(i, j)} }

func abs(c complex128) float64 { return math.Sqrt(arith.Norm(c)) }

// product returns a b, with 0 times infinity taken as 0.
func product(a, b float64) float64 {
	if a == 0 || b == 0 {
		return 0
	}
	return a * b
}

func clamp(x, low, high float64) float64 { return max(low, min(x, high)) }
