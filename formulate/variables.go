package formulate

import (
	"math"
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
)

// layout says where each quantity is in x: squared voltages first, then the pairs' variables, then the units'.
type layout struct {
	squares    []quantity    // by bus
	injections [][2]quantity // by unit: P and Q
	epigraphs  []epigraph
	linear     linearLayout
	variables  int
	spare      bool // every quantity is a constant, and x holds one unused variable
}

// blockSize is the most unknowns that share a label of backend.Problem.Blocks.
const blockSize = 4

// blockLabels labels the variables and then the zero rows.
type blockLabels struct {
	list []int
	size []uint8 // by label
}

// open labels the next unknown as the first of a new block.
func (l *blockLabels) open() {
	l.list, l.size = append(l.list, len(l.size)), append(l.size, 1)
}

// follow puts the next unknown in the block of an earlier one, or in a new block if there is none or that is full.
func (l *blockLabels) follow(earlier int) {
	if earlier == none || l.size[l.list[earlier]] == blockSize {
		l.open()
		return
	}
	l.size[l.list[earlier]]++
	l.list = append(l.list, l.list[earlier])
}

// newVariable returns the column of a new variable that belongs with an earlier one, if there is one.
func (b *builder) newVariable(earlier int) int {
	b.labels.follow(earlier)
	b.variables++
	return b.variables - 1
}

func (b *builder) newQuantity(low, high float64, earlier int) quantity {
	if low == high {
		return quantity{none, low}
	}
	return quantity{column: b.newVariable(earlier)}
}

func (b *builder) placeVariables() {
	g := b.grid
	b.labels.list = make([]int, 0, 3*len(g.Buses)+4*len(b.pairs)+3*len(g.Units))
	b.labels.size = make([]uint8, 0, len(g.Buses)+len(b.pairs)+len(g.Units))
	b.squares = make([]quantity, len(g.Buses))
	for i := range g.Buses {
		bus := &g.Buses[i]
		b.squares[i] = b.newQuantity(bus.Vmin*bus.Vmin, bus.Vmax*bus.Vmax, none)
	}
	for k := range b.pairs {
		p := &b.pairs[k]
		p.column = b.newVariable(none)
		for range b.coordinates(p).variables() - 1 {
			b.newVariable(p.column)
		}
	}
	b.injections = make([][2]quantity, len(g.Units))
	for u := range g.Units {
		s, limits := &b.injections[u], &b.outputs[u]
		s[0] = b.newQuantity(limits[0].low, limits[0].high, none)
		s[1] = b.newQuantity(limits[1].low, limits[1].high, s[0].column)
		b.placeEpigraphs(u)
	}
	if b.spare = b.variables == 0; b.spare {
		b.newVariable(none)
	}
	b.placeLinearVariables()
}

func (b *builder) pinSpare() {
	if b.spare {
		b.term(0, 1)
		b.endEquality(0)
	}
}

// estimateFlows sets the order of size of each pair's flow, which scales its cone and changes no feasible set. A radial
// spur carries what its buses draw or could supply. A line of the meshed core carries a share of what its two ends do.
func (b *builder) estimateFlows() {
	g := b.grid
	through, total := b.busPowers()
	degree := make([]int, len(g.Buses))
	b.inward = make([]int, 0, len(g.Buses))
	for i := range g.Buses {
		if degree[i] = len(b.incident.at(i)); degree[i] == 1 && !g.Buses[i].Reference {
			b.inward = append(b.inward, i)
		}
	}
	for next := 0; next < len(b.inward); next++ {
		tip := b.inward[next]
		degree[tip] = none
		for _, at := range b.incident.at(tip) {
			p := &b.pairs[at.pair]
			if stem := p.bus[1-at.side]; degree[stem] != none {
				p.flow = clamp(through[tip], 0.1*total/float64(len(g.Buses)), total)
				through[stem] += through[tip]
				if degree[stem]--; degree[stem] == 1 && !g.Buses[stem].Reference {
					b.inward = append(b.inward, stem)
				}
			}
		}
	}
	core := len(g.Buses) - len(b.inward)
	b.typical = total / float64(core)
	for i := range g.Buses {
		if degree[i] != none {
			b.inward = append(b.inward, i)
		}
	}
	for k := range b.lines {
		p := &b.pairs[k]
		if i, j := p.bus[0], p.bus[1]; p.flow == 0 {
			p.flow = min(b.typical+(through[i]/float64(degree[i])+through[j]/float64(degree[j]))/2, total)
		}
		p.flow = min(p.flow, g.Branches[p.lead].Rate/2, typicalDrop/abs(p.z))
		p.flow = max(p.flow, math.Sqrt(inventedLoss*b.typical/abs(p.z)))
	}
}

// adoptFlows takes the estimates of a model with the same base and the same lines, and reports whether like is one.
func (b *builder) adoptFlows(like *Model) bool {
	if like == nil || like.unit != b.unit || len(like.inward) != len(b.grid.Buses) ||
		!slices.EqualFunc(b.pairs[:b.lines], like.pairs[:like.lines], func(p, q pair) bool { return p.bus == q.bus }) {
		return false
	}
	for k := range b.lines {
		b.pairs[k].flow = like.pairs[k].flow
	}
	b.inward, b.typical = like.inward, like.typical
	return true
}

// typicalDrop is about the largest |z I| across a line in operation.
const typicalDrop = 0.2

// busPowers returns about how much power each bus exchanges with the network, and the total load, which is positive.
func (b *builder) busPowers() (through []float64, total float64) {
	g := b.grid
	through = make([]float64, len(g.Buses))
	for i := range g.Buses {
		through[i] = abs(g.Buses[i].Load) + abs(b.shunts[i])/2
		total += through[i]
	}
	for u := range g.Units {
		if draw := -g.Units[u].Pmin; draw > 0 && total == 0 && !math.IsInf(draw, 1) {
			total = draw
		}
	}
	if total == 0 {
		total = 1
	}
	for u := range g.Units {
		unit := &g.Units[u]
		through[unit.Bus] += min(max(unit.Pmax, -unit.Pmin, unit.Qmax/2, -unit.Qmin/2), unit.Smax, total) / 2
	}
	return through, total
}

// writeGuess sets flat voltages, outputs in the middle of their ranges, and the currents of typical flows.
func (b *builder) writeGuess() {
	g, x := b.grid, make([]float64, b.variables)
	for i := range g.Buses {
		low, high := g.Buses[i].Vmin, g.Buses[i].Vmax
		margin := min((high-low)/2, 0.05)
		v := clamp(1, low+margin, high-margin)
		b.squares[i].set(x, v*v)
	}
	for k := range b.pairs {
		p := &b.pairs[k]
		switch b.coordinates(p) {
		case flowCoordinates:
			x[p.column+2] = p.flow * p.flow
		case entryCoordinates:
			size := math.Sqrt(b.squares[p.bus[0]].at(x)*b.squares[p.bus[1]].at(x)) * (1 - arith.Norm(p.z)*p.flow*p.flow/2)
			x[p.column], x[p.column+1] = size*real(p.tap)/abs(p.tap), size*imag(p.tap)/abs(p.tap)
		case differenceCoordinates:
			// Without a line this is 0, since any more is magnified where the pair meets stiff lines in a clique.
			x[p.column] = p.flow * p.flow
		}
	}
	limit := b.typical
	for i := range g.Buses {
		limit += abs(g.Buses[i].Load)
	}
	for u := range g.Units {
		for part, o := range b.outputs[u] {
			b.injections[u][part].set(x, (clamp(-limit, o.low, o.high)+clamp(limit, o.low, o.high))/2)
		}
	}
	for _, e := range b.epigraphs {
		x[e.column] = e.at(x[e.output])
	}
	b.Problem.Guess = x
}
