package relax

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

	"github.com/coneflow/coneflow/internal/graph"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
)

// none stands for a column, row, branch or pair that does not exist.
const none = -1

// pair is two buses whose entry of W is in the program. One that no branch joins has no lead, and z = tap = 1.
type pair struct {
	bus         [2]int // the from and to bus of the lead: sides 0 and 1
	lead        int
	first       int // of its branches, which branchEnds.next links
	z, tap      complex128
	gain        [2]sum // the sum of b over its branches, on each side
	angles      angleRange
	flow        float64 // a typical |S|
	column      int     // of its first variable
	coordinates coordinates
}

// end gives the current a V + b I that enters a branch at one end.
type end struct {
	a sum
	b complex128
}

// sum is a number in whose making terms may have cancelled. Size adds up their magnitudes, and so bounds its rounding.
type sum struct {
	value complex128
	size  float64
}

func (s *sum) add(term complex128) { s.value, s.size = s.value+term, s.size+taxicab(term) }

// error bounds the distance from the exact value. Its factor is that of a term in a sum of 200.
func (s sum) error() float64 { return 4 * roundings * roundoff * s.size }

func (s sum) most() float64  { return abs(s.value) + s.error() }
func (s sum) least() float64 { return abs(s.value) - s.error() }

// branchEnds ties a branch to its pair.
type branchEnds struct {
	ends    [2]end // from, to
	pair    int    // none for a branch from a bus to itself
	opposed int    // 1 if its from end is on side 1
	next    int
}

// topology is the grid as a simple graph of pairs.
type topology struct {
	pairs    []pair
	lines    int // pairs[:lines] have branches
	branches []branchEnds
	shunts   []sum          // by bus: its own shunt plus a over the branch ends at it
	incident graph.Lists    // by bus: twice each line pair at it, plus its side
	units    graph.Lists    // by bus
	lookup   map[[2]int]int // made on first use
	// inward lists the buses so that each radial spur comes from its tips inwards, before the meshed core.
	inward  []int
	typical float64 // a typical flow of the whole network
}

// sideAt returns the pair and the side that an item of incident stands for.
func (t *topology) sideAt(item int32) (p *pair, side int) { return &t.pairs[item/2], int(item % 2) }

func (t *topology) findTopology(g *grid.Grid) {
	t.branches, t.shunts = make([]branchEnds, len(g.Branches)), make([]sum, len(g.Buses))
	keys := make([]int32, max(2*len(g.Branches), len(g.Units)))
	for k := range g.Branches {
		keys[k] = int32(min(g.Branches[k].From, g.Branches[k].To))
	}
	t.findPairs(g, graph.Group(keys[:len(g.Branches)], len(g.Buses)))
	for i := range g.Buses {
		t.shunts[i].add(g.Buses[i].Shunt)
	}
	for k := range g.Branches {
		t.attach(k, &g.Branches[k])
	}
	for k := range t.pairs {
		keys[2*k], keys[2*k+1] = int32(t.pairs[k].bus[0]), int32(t.pairs[k].bus[1])
	}
	t.incident = graph.Group(keys[:2*t.lines], len(g.Buses))
	for u := range g.Units {
		keys[u] = int32(g.Units[u].Bus)
	}
	t.units = graph.Group(keys[:len(g.Units)], len(g.Buses))
}

// findPairs takes the branches by the lower of their buses.
func (t *topology) findPairs(g *grid.Grid, byLower graph.Lists) {
	t.pairs = make([]pair, 0, len(g.Branches))
	latest := make([]int, len(g.Buses)) // the number of pairs when one last reached this bus from a lower one
	for low := range g.Buses {
		before := len(t.pairs)
		for _, item := range byLower.Of(low) {
			k, branch := int(item), &g.Branches[item]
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
	y, ratio, agree := arith.Inverse(branch.Z), branch.Tap, branch.Tap == 1
	if e.pair != none {
		p := &t.pairs[e.pair]
		share := p.z * y // of I in the series current
		switch {
		case k == p.lead:
			share, ratio, agree = 1, 1, true
		case branch.From != p.bus[0]:
			e.opposed, ratio, agree = 1, branch.Tap*p.tap, agree && p.tap == 1
			share = -share
		case branch.Tap == p.tap:
			ratio, agree = 1, true
		default:
			ratio, agree = branch.Tap*arith.Inverse(p.tap), false
		}
		// The series current is a multiple of the voltage at either end, plus these multiples of I.
		atFrom, atTo := share, share*arith.Inverse(ratio)
		if e.opposed == 1 {
			atFrom, atTo = share*p.tap, share*arith.Inverse(branch.Tap)
		}
		e.ends[0].b, e.ends[1].b = atFrom*arith.Inverse(cmplx.Conj(branch.Tap)), -atTo
		p.gain[e.opposed].add(e.ends[0].b)
		p.gain[1-e.opposed].add(e.ends[1].b)
		p.narrowAngles(branch.AngleMin, branch.AngleMax, k, e.opposed == 1)
	}
	turns := 1 / arith.Norm(branch.Tap)
	from, to := &e.ends[0].a, &e.ends[1].a
	from.add(arith.Times(turns, branch.ShuntFrom))
	to.add(branch.ShuntTo)
	if !agree {
		from.value, to.value = from.value+arith.Times(turns, (1-ratio)*y), to.value+(ratio-1)*arith.Inverse(ratio)*y
		from.size, to.size = from.size+turns*(1+abs(ratio))*abs(y), to.size+(1+1/abs(ratio))*abs(y)
	}
	for at, bus := range [...]int{branch.From, branch.To} {
		t.shunts[bus].value += e.ends[at].a.value
		t.shunts[bus].size += e.ends[at].a.size
	}
}

// between returns the pair of two buses that have been joined.
func (t *topology) between(i, j int) *pair { return &t.pairs[t.lookup[unordered(i, j)]] }

// linesIn returns the pair in host of each line pair, or nil unless host has the same buses, and the lines in that order.
func (m *Program) linesIn(host *Program) []int {
	if len(host.grid.Buses) != len(m.grid.Buses) {
		return nil
	}
	places, at := make([]int, m.lines), 0
	for k := range places {
		for own := &m.pairs[k].bus; at < host.lines && unordered(host.pairs[at].bus[0], host.pairs[at].bus[1]) != unordered(own[0], own[1]); {
			at++
		}
		if places[k] = at; at == host.lines {
			return nil
		}
	}
	return places
}

// busAt returns the bus at the from end (0) or the to end (1) of a branch, and squareAt its squared voltage.
func (m *Program) busAt(branch, at int) int {
	return [...]int{m.grid.Branches[branch].From, m.grid.Branches[branch].To}[at]
}

func (m *Program) squareAt(branch, at int) quantity { return m.squares[m.busAt(branch, at)] }

// index makes the lookup, if there is none yet.
func (t *topology) index() {
	if t.lookup == nil {
		t.lookup = make(map[[2]int]int, 2*len(t.pairs))
		for k := range t.pairs {
			t.lookup[unordered(t.pairs[k].bus[0], t.pairs[k].bus[1])] = k
		}
	}
}

// join returns the pair of two different buses, adding it if there is none.
func (t *topology) join(i, j int) int {
	t.index()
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

func clamp(x, low, high float64) float64 { return max(low, min(x, high)) }
