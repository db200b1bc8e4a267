package relax

// Two more rules for the box, which matter where limits are infinite.

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/internal/power/grid"
)

// capVoltages bounds each voltage that has no useful upper limit by the balance at its bus. With Y the admittance matrix, a part of
// conj(Y_ii) |V_i|^2 is at most that of the units' supply less the load, plus |V_i| times the sum of |Y_ij| |V_j|.
func (e *enclosure) capVoltages() {
	g := e.m.grid
	// A bound from the real balance of a nearly lossless bus is finite, but of no use.
	loose := func(v interval.Interval) bool { return v.High > 10 }
	if !slices.ContainsFunc(e.voltage, loose) {
		return
	}
	own, others := make([]sum, len(g.Buses)), make([]float64, len(g.Buses))
	for k := range g.Branches {
		b := &g.Branches[k]
		ff, ft, tf, tt := b.Admittances()
		own[b.From].add(ff)
		own[b.To].add(tt)
		own[b.From].size, own[b.To].size = own[b.From].size+abs(ft)/abs(b.Tap), own[b.To].size+abs(tf)*abs(b.Tap)
		others[b.From], others[b.To] = others[b.From]+abs(ft)*e.voltage[b.To].High, others[b.To]+abs(tf)*e.voltage[b.From].High
	}
	for i := range g.Buses {
		own[i].add(g.Buses[i].Shunt)
		for part, c := range parts {
			supply, drawn := e.m.loadRange(i, part).Negated(), real(c*cmplx.Conj(own[i].value))
			for _, u := range e.units.Of(i) {
				supply = supply.Plus(e.supplies[u][part])
			}
			most := max(supply.Times(math.Copysign(1, drawn)).High, 0)
			if drawn = math.Abs(drawn) - own[i].error(); drawn > 0 && loose(e.voltage[i]) {
				root := (others[i] + math.Sqrt(others[i]*others[i]+4*drawn*most)) / (2 * drawn)
				e.voltage[i] = e.voltage[i].Within(upTo(root * (1 + margin)))
			}
		}
	}
}

// applyCeiling narrows each output to where its cost, with the least of all others, stays under the ceiling.
func (e *enclosure) applyCeiling() {
	if e.m.plan.ceiling == nil || len(e.m.Problem.Costs) > 0 {
		return
	}
	var all interval.Sum
	all.Add(interval.Point(e.m.grid.Offset).Widened(margin))
	floors := make([][2]interval.Interval, len(e.supplies))
	for u := range e.supplies {
		for part, span := range e.supplies[u] {
			floors[u][part] = interval.Interval{Low: leastCost(e.m.cost(u, part), span), High: math.Inf(1)}
			all.Add(floors[u][part])
		}
	}
	for u := range e.supplies {
		for part := range e.supplies[u] {
			most, span := interval.Point(*e.m.plan.ceiling).Minus(all.Without(floors[u][part])).High, &e.supplies[u][part]
			for _, line := range minorants(e.m.cost(u, part), *span) {
				if line.Slope != 0 {
					*span = span.Within(interval.Interval{Low: math.Inf(-1), High: most}.Minus(interval.Point(line.Intercept)).Times(1 / line.Slope))
				}
			}
		}
	}
}

// minorants returns some lines that lie below a cost without terms of higher degree: with each of its own lines, the
// tangents of its parabola near the vertex and at the finite ends of a range.
func minorants(c *grid.Cost, span interval.Interval) (lines []grid.Line) {
	own := c.Lines
	if len(own) == 0 {
		own = []grid.Line{{}}
	}
	for _, l := range own {
		at := []float64{0}
		if c.Quadratic > 0 {
			vertex := -(c.Linear + l.Slope) / (2 * c.Quadratic)
			at = []float64{span.Clamp(vertex), span.Clamp(vertex - 1 - math.Abs(vertex)), span.Clamp(vertex + 1 + math.Abs(vertex))}
		}
		for _, x := range at {
			size := math.Abs(c.Constant) + math.Abs(l.Intercept) + math.Abs(c.Quadratic)*x*x
			lines = append(lines, grid.Line{Slope: c.Linear + l.Slope + 2*c.Quadratic*x, Intercept: c.Constant + l.Intercept - c.Quadratic*x*x - margin*size})
		}
	}
	return lines
}

// leastCost returns a lower bound on a cost over a range. It is the best that one line gives, or two of opposite slopes.
func leastCost(c *grid.Cost, span interval.Interval) float64 {
	lines, least := minorants(c, span), math.Inf(-1)
	for _, l := range lines {
		least = max(least, span.Times(l.Slope).Plus(interval.Point(l.Intercept)).Low)
	}
	falling, rising := slices.MinFunc(lines, bySlope), slices.MaxFunc(lines, bySlope)
	if falling.Slope < 0 && rising.Slope > 0 { // a mean of the two is level, and is no less than the lower intercept
		least = max(least, min(falling.Intercept, rising.Intercept))
	}
	return least
}

func bySlope(a, b grid.Line) int { return cmp.Compare(a.Slope, b.Slope) }
