package acopf

import (
	"math"
	"math/cmplx"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
)

// narrowest is the width below which a pair of limits becomes a pin.
const narrowest = 1e-10

// The spans of limits that have no partner, or a distant one.
const (
	voltageSpan = 0.4
	angleSpan   = 1.0
)

// The weights with which pins enter the condensed matrix.
const (
	gaugeWeight   = 1e2  // the first reference angle of an island: nothing else depends on it, so any weight is exact
	networkWeight = 1e12 // other voltages
	outputWeight  = 1e20 // outputs: they are eliminated on their own, so the weight harms nothing
)

type pin struct {
	row
	lower         problem.Limit
	terms         []term
	value, weight float64
}

// addLimits adds the limits of the grid, in the order that a rowSet keeps.
func (p *program) addLimits(v []complex128) {
	g := p.problem
	bounds := 2*len(g.Buses) + 4*len(g.Units)
	rows := bounds + 3*len(p.lines) + 1
	p.rows, p.constants = make([]row, 0, rows), make([]float64, 0, rows)
	p.onLines, p.bounds = make([]lineRow, 0, 3*len(p.lines)), make([]term, 0, bounds)
	p.addRatings()
	p.addAngleLimits(v)
	for i := range g.Buses {
		b := &g.Buses[i]
		p.addBounds(rowOf(problem.Vmin, i, voltageSpan), magnitude(i), b.Vmin, b.Vmax, networkWeight)
		if b.Reference {
			r, weight := rowOf(problem.ReferenceAngle, i, 0), networkWeight
			if g.Islands[b.Island].Reference == i {
				r.name, weight = problem.None, gaugeWeight
			}
			p.pins = append(p.pins, pin{r, r.name, []term{{angle(i), 1}}, arith.Principal(b.Va), weight})
		}
	}
	for i := range g.Units {
		u := &g.Units[i]
		p.addBounds(rowOf(problem.Pmin, i, p.outputSpan(p.output(i))), p.output(i), u.Pmin, u.Pmax, outputWeight)
		p.addBounds(rowOf(problem.Qmin, i, p.load), p.output(i)+1, u.Qmin, u.Qmax, outputWeight)
	}
	narrow := p.sortCouplings()
	p.addDiscs()
	for i := range g.Branches {
		if g.Branches[i].From == g.Branches[i].To {
			p.addLoopLimits(i)
		}
	}
	for k := range narrow {
		p.addInequality(&narrow[k])
	}
}

func rowOf(kind problem.Kind, index int, span float64) row {
	return row{problem.Limit{Kind: kind, Index: index}, span, 1}
}

// above returns the upper limit that goes with a lower one of the grid.
func above(lower problem.Limit) problem.Limit {
	return problem.Limit{Kind: lower.Kind + 1, Index: lower.Index}
}

func (p *program) addOther(r row, constant float64, terms ...term) {
	p.others = append(p.others, terms)
	p.describe(r, constant)
}

// addRange describes the rows that keep something between low and high, and calls add with the sign of each.
func (p *program) addRange(lower row, upper problem.Limit, low, high float64, add func(sign float64)) {
	lower.span = min(lower.span, max(high-low, 0))
	if !math.IsInf(high, 1) {
		p.describe(row{upper, lower.span, lower.factor}, high)
		add(1)
	}
	if !math.IsInf(low, -1) {
		p.describe(lower, -low)
		add(-1)
	}
}

func (p *program) addBounds(lower row, variable int, low, high, weight float64) {
	if high-low < narrowest {
		p.pins = append(p.pins, pin{row{above(lower.name), 0, 1}, lower.name, []term{{variable, 1}}, (low + high) / 2, weight})
		return
	}
	p.addRange(lower, above(lower.name), low, high, func(sign float64) { p.bounds = append(p.bounds, term{variable, sign}) })
}

func (p *program) addRatings() {
	for k := range p.lines {
		if l := &p.lines[k]; !math.IsInf(l.rate, 1) {
			for _, kind := range [...]problem.Kind{problem.RatingFrom, problem.RatingTo} {
				p.onLines = append(p.onLines, lineRow{line: int32(k), from: l.from, to: l.to})
				p.describe(rowOf(kind, int(l.branch), l.rate), 0)
			}
			p.ratedLines++
		}
	}
}

// phase returns the angle with which a bus of voltage v sets out. It agrees with the pin of a reference bus.
func phase(b *grid.Bus, v complex128) float64 {
	if b.Reference {
		return arith.Principal(b.Va) + arith.Principal(cmplx.Phase(v)-b.Va)
	}
	return cmplx.Phase(v)
}

func (p *program) addAngleLimits(v []complex128) {
	g := p.problem.Grid
	for k := range p.lines {
		l := &p.lines[k]
		b := &g.Branches[l.branch]
		low, high := b.AngleArc()
		if math.IsInf(high, 1) || ratingImpliesAngle(g, l) {
			continue
		}
		turns := b.WholeTurns(phase(&g.Buses[b.From], v[b.From]) - phase(&g.Buses[b.To], v[b.To]))
		low, high, lower := low+turns, high+turns, rowOf(problem.AngleMin, int(l.branch), angleSpan)
		if high-low < narrowest {
			terms := []term{{int(l.from), 1}, {int(l.to), -1}}
			p.pins = append(p.pins, pin{row{above(lower.name), 0, 1}, lower.name, terms, low, networkWeight})
			continue
		}
		p.addRange(lower, above(lower.name), low, high, func(sign float64) {
			p.onLines = append(p.onLines, lineRow{line: int32(k), from: l.from, to: l.to, d: sign})
		})
	}
}

// ratingImpliesAngle reports whether a line within its rating and its buses' voltage limits is always within its angle
// limits. The series current I is at most the rating over Vt, plus the shunt's, and sin d <= |z| |I| / Vt.
func ratingImpliesAngle(g *grid.Grid, l *line) bool {
	b := &g.Branches[l.branch]
	least := g.Buses[b.To].Vmin
	sine := math.Sqrt(arith.Dot(b.Z, b.Z)) * (b.Rate/(least*least) + math.Abs(real(b.ShuntTo)) + math.Abs(imag(b.ShuntTo)))
	if !(sine < 0.9) {
		return false
	}
	widest := math.Asin(sine)
	return b.AngleMin <= l.shift-widest && l.shift+widest <= b.AngleMax
}

// addLoopLimits adds the limits of a branch from a bus to itself. Its flows are constants times v^2, so a rating bounds
// v, in a row whose slope is that of the flow there. Its angle is 0, so an angle limit always holds or never does.
func (p *program) addLoopLimits(branch int) {
	b := &p.problem.Branches[branch]
	for side, flow := range loopFlows(b) {
		if size := cmplx.Abs(flow); size > 0 && !math.IsInf(b.Rate, 1) {
			p.addOther(rowOf(problem.RatingFrom+problem.Kind(side), branch, b.Rate), 2*b.Rate, term{magnitude(b.From), 2 * math.Sqrt(size*b.Rate)})
		}
	}
	if turns := b.WholeTurns(0); b.AngleMin+turns > 0 {
		p.addOther(rowOf(problem.AngleMin, branch, angleSpan), -b.AngleMin-turns)
	} else if b.AngleMax+turns < 0 {
		p.addOther(rowOf(problem.AngleMax, branch, angleSpan), b.AngleMax+turns)
	}
}

// outputSpan returns a size for the changes of an output.
func (p *program) outputSpan(output int) float64 {
	u := &p.problem.Units[(output-p.output(0))/2]
	if width := [...]float64{u.Pmax - u.Pmin, u.Qmax - u.Qmin}[output%2]; width >= narrowest && u.Kind != grid.Overload {
		return min(width, p.load)
	}
	return p.load / float64(len(p.problem.Units))
}
