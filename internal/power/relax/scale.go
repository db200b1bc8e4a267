package relax

import (
	"math"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
)

// estimateFlows sets the order of size of each pair's flow, which scales its cone and changes no feasible set. A radial
// spur carries what its buses draw or could supply. A line of the meshed core carries a share of what its two ends do.
func (m *Program) estimateFlows() {
	g := m.grid
	through, total := m.busPowers()
	degree := make([]int, len(g.Buses))
	m.inward = make([]int, 0, len(g.Buses))
	for i := range g.Buses {
		if degree[i] = len(m.incident.Of(i)); degree[i] == 1 && !g.Buses[i].Reference {
			m.inward = append(m.inward, i)
		}
	}
	for next := 0; next < len(m.inward); next++ {
		tip := m.inward[next]
		degree[tip] = none
		for _, at := range m.incident.Of(tip) {
			p, side := m.sideAt(at)
			if stem := p.bus[1-side]; degree[stem] != none {
				p.flow = clamp(through[tip], 0.1*total/float64(len(g.Buses)), total)
				through[stem] += through[tip]
				if degree[stem]--; degree[stem] == 1 && !g.Buses[stem].Reference {
					m.inward = append(m.inward, stem)
				}
			}
		}
	}
	core := len(g.Buses) - len(m.inward)
	m.typical = total / float64(max(core, 1))
	for i := range g.Buses {
		if degree[i] != none {
			m.inward = append(m.inward, i)
		}
	}
	for k := range m.lines {
		p := &m.pairs[k]
		if i, j := p.bus[0], p.bus[1]; p.flow == 0 {
			p.flow = min(m.typical+(through[i]/float64(degree[i])+through[j]/float64(degree[j]))/2, total)
		}
		p.flow = min(p.flow, g.Branches[p.lead].Rate/2, typicalDrop/abs(p.z))
		p.flow = max(p.flow, math.Sqrt(inventedLoss*m.typical/abs(p.z)))
	}
}

// adoptFlows takes the estimates of a program with the same base and at least the same lines, and reports whether like is one.
func (m *Program) adoptFlows(like *Program) bool {
	if like == nil || like.Unit != m.Unit {
		return false
	}
	places := m.linesIn(like)
	if places == nil {
		return false
	}
	for k, at := range places {
		m.pairs[k].flow = like.pairs[at].flow
	}
	m.inward, m.typical = like.inward, like.typical
	return true
}

// typicalDrop is about the largest |z I| across a line in operation.
const typicalDrop = 0.2

// On the program's base a real load is about 1. A total below negligibleLoad is the rounding of parallel transformers, or a trace of
// charging, and cones that were scaled for it would be beyond any solver.
const negligibleLoad = 1e-6

// busPowers returns about how much power each bus exchanges with the network, and the total load, which is positive.
func (m *Program) busPowers() (through []float64, total float64) {
	g := m.grid
	through = make([]float64, len(g.Buses))
	for i := range g.Buses {
		through[i] = abs(g.Buses[i].Load) + abs(m.shunts[i].value)/2
		total += through[i]
	}
	for u := range g.Units {
		if draw := -g.Units[u].Pmin; draw > 0 && total < negligibleLoad && !math.IsInf(draw, 1) {
			total = draw
		}
	}
	if total < negligibleLoad {
		total = 1
	}
	for u := range g.Units {
		if unit := &g.Units[u]; unit.Bus != grid.NoBus && unit.Kind != grid.Shed {
			through[unit.Bus] += min(max(unit.Pmax, -unit.Pmin, unit.Qmax/2, -unit.Qmin/2), unit.Smax, total/float64(len(m.Problem.Copies))) / 2
		}
	}
	return through, total
}

// guess returns flat voltages, outputs in the middle of their ranges, and the currents of typical flows.
func (m *Program) guess() []float64 {
	g, x := m.grid, make([]float64, m.variables)
	for i := range g.Buses {
		low, high := g.Buses[i].Vmin, g.Buses[i].Vmax
		inset := min((high-low)/2, 0.05)
		v := clamp(1, low+inset, high-inset)
		m.squares[i].set(x, v*v)
	}
	for k := range m.pairs {
		p := &m.pairs[k]
		switch p.coordinates {
		case flowCoordinates:
			x[p.column+2] = p.flow * p.flow
		case entryCoordinates:
			size := math.Sqrt(m.squares[p.bus[0]].at(x)*m.squares[p.bus[1]].at(x)) * (1 - arith.Norm(p.z)*p.flow*p.flow/2)
			x[p.column], x[p.column+1] = size*real(p.tap)/abs(p.tap), size*imag(p.tap)/abs(p.tap)
		case differenceCoordinates:
			// Without a line this is 0, since any more is magnified where the pair meets stiff lines in a clique.
			x[p.column] = p.flow * p.flow
		}
	}
	limit := m.typical
	for i := range g.Buses {
		limit += abs(g.Buses[i].Load) / float64(len(m.Problem.Copies))
	}
	for u := range g.Units {
		unit, most := &g.Units[u], limit
		if unit.Kind == grid.Shed || unit.Kind == grid.Overload { // a penalty is seldom paid
			most = min(unit.Pmax, m.typical) / 8
		}
		m.injections[u][0].set(x, (clamp(-most, unit.Pmin, unit.Pmax)+clamp(most, unit.Pmin, unit.Pmax))/2)
		m.injections[u][1].set(x, (clamp(-most, unit.Qmin, unit.Qmax)+clamp(most, unit.Qmin, unit.Qmax))/2)
	}
	for _, e := range m.epigraphs {
		x[e.column] = e.at(x[e.output])
	}
	return x
}
