package acopf

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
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
	terms         []term
	value, weight float64
}

// addLimits adds the limits of the grid, in the order that a rowSet keeps.
func (p *program) addLimits(v []complex128) {
	g := p.grid
	bounds := 2*len(g.Buses) + 4*len(g.Units)
	rows := bounds + 3*len(p.lines) + 1
	p.rows, p.constants = make([]row, 0, rows), make([]float64, 0, rows)
	p.onLines, p.bounds = make([]lineRow, 0, 3*len(p.lines)), make([]term, 0, bounds)
	p.addRatings()
	p.addAngleLimits(v)
	for i := range g.Buses {
		b := &g.Buses[i]
		p.addBounds(row{VoltageMin, i, voltageSpan}, magnitude(i), b.Vmin, b.Vmax, networkWeight)
		if b.Reference {
			weight := networkWeight
			if g.Islands[b.Island].Reference == i {
				weight = gaugeWeight
			}
			p.pins = append(p.pins, pin{row{referenceRow, i, 0}, []term{{angle(i), 1}}, arith.Principal(b.Va), weight})
		}
	}
	for i := range g.Units {
		u := &g.Units[i]
		p.addBounds(row{RealMin, i, p.load}, p.output(i), u.Pmin, u.Pmax, outputWeight)
		p.addBounds(row{ReactiveMin, i, p.load}, p.output(i)+1, u.Qmin, u.Qmax, outputWeight)
	}
	for i := range g.Units {
		if radius := g.Units[i].Smax; !math.IsInf(radius, 1) {
			p.unitDiscs = append(p.unitDiscs, i)
			p.addOther(row{ApparentPower, i, radius}, 0, term{p.output(i), 0}, term{p.output(i) + 1, 0})
		}
	}
	for i := range g.Branches {
		if g.Branches[i].From == g.Branches[i].To {
			p.addLoopLimits(i)
		}
	}
	p.addCouplings()
}

func (p *program) addOther(r row, constant float64, terms ...term) {
	p.others = append(p.others, terms)
	p.describe(r, constant)
}

// addRange describes the rows that keep something between low and high, and calls add with the sign of each. The kind
// of the upper limit follows that of the lower one.
func (p *program) addRange(lower row, low, high float64, add func(sign float64)) {
	lower.span = min(lower.span, high-low)
	if !math.IsInf(high, 1) {
		p.describe(row{lower.kind + 1, lower.index, lower.span}, high)
		add(1)
	}
	if !math.IsInf(low, -1) {
		p.describe(lower, -low)
		add(-1)
	}
}

func (p *program) addBounds(lower row, variable int, low, high, weight float64) {
	if high-low < narrowest {
		p.pins = append(p.pins, pin{row{lower.kind + 1, lower.index, 0}, []term{{variable, 1}}, (low + high) / 2, weight})
		return
	}
	p.addRange(lower, low, high, func(sign float64) { p.bounds = append(p.bounds, term{variable, sign}) })
}

func (p *program) addRatings() {
	for k := range p.lines {
		if l := &p.lines[k]; !math.IsInf(l.rate, 1) {
			for _, kind := range [...]LimitKind{RatingFrom, RatingTo} {
				p.onLines = append(p.onLines, lineRow{line: int32(k), from: l.from, to: l.to})
				p.describe(row{kind, int(l.branch), l.rate}, 0)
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
	g := p.grid
	for k := range p.lines {
		l := &p.lines[k]
		b := &g.Branches[l.branch]
		if math.IsInf(b.AngleMin, -1) && math.IsInf(b.AngleMax, 1) || ratingImpliesAngle(g, l) {
			continue
		}
		turns := wholeTurns(b, phase(&g.Buses[b.From], v[b.From])-phase(&g.Buses[b.To], v[b.To]))
		low, high := b.AngleMin+turns, b.AngleMax+turns
		if high-low < narrowest {
			p.pins = append(p.pins, pin{row{AngleMax, int(l.branch), 0}, []term{{int(l.from), 1}, {int(l.to), -1}}, low, networkWeight})
			continue
		}
		p.addRange(row{AngleMin, int(l.branch), angleSpan}, low, high, func(sign float64) {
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

// wholeTurns returns the multiple of a turn by which a difference of angles exceeds the one that the branch's limits
// speak of: that nearest to a narrow range, or else that within half a turn of the branch's shift or of 0.
func wholeTurns(b *grid.Branch, difference float64) float64 {
	about := func(centre float64) float64 { return 2 * math.Pi * math.Round((difference-centre)/(2*math.Pi)) }
	if b.AngleMax-b.AngleMin <= math.Pi {
		return about((b.AngleMin + b.AngleMax) / 2)
	}
	if turns := about(cmplx.Phase(b.Tap)); difference-turns >= b.AngleMin && difference-turns <= b.AngleMax {
		return turns
	}
	return about(0)
}

// addLoopLimits adds the limits of a branch from a bus to itself. Its flows are constants times v^2, so a rating bounds
// v, in a row whose slope is that of the flow there. Its angle is 0, so an angle limit always holds or never does.
func (p *program) addLoopLimits(branch int) {
	b := &p.grid.Branches[branch]
	from, to := loopFlows(b)
	for side, flow := range [...]complex128{from, to} {
		if size := cmplx.Abs(flow); size > 0 && !math.IsInf(b.Rate, 1) {
			p.addOther(row{RatingFrom + LimitKind(side), branch, b.Rate}, 2*b.Rate, term{magnitude(b.From), 2 * math.Sqrt(size*b.Rate)})
		}
	}
	if turns := wholeTurns(b, 0); b.AngleMin+turns > 0 {
		p.addOther(row{AngleMin, branch, angleSpan}, -b.AngleMin-turns)
	} else if b.AngleMax+turns < 0 {
		p.addOther(row{AngleMax, branch, angleSpan}, b.AngleMax+turns)
	}
}

// addCouplings adds the linear rules between outputs. Two that bound one sum from either side with no room between
// them, as the sides of a capability curve may, become an equation.
func (p *program) addCouplings() {
	couplings := p.grid.Couplings
	for i := 0; i < len(couplings); i++ {
		c := &couplings[i]
		terms, low, high := p.couplingTerms(c), c.Min, c.Max
		if i+1 < len(couplings) && slices.Equal(c.Terms, couplings[i+1].Terms) {
			if l, h := max(low, couplings[i+1].Min), min(high, couplings[i+1].Max); math.Abs(h-l) < narrowest {
				low, high = l, l
				i++
			}
		}
		if low == high {
			p.ties, p.loads = append(p.ties, terms), append(p.loads, -low)
			p.equations++
			continue
		}
		r := row{Coupling, i, 0}
		for _, t := range terms {
			r.span += math.Abs(t.coefficient) * p.outputSpan(t.variable)
		}
		if !math.IsInf(high, 1) {
			p.addOther(r, high, terms...)
		}
		if !math.IsInf(low, -1) {
			opposite := slices.Clone(terms)
			for k := range opposite {
				opposite[k].coefficient *= -1
			}
			p.addOther(r, -low, opposite...)
		}
	}
}

// couplingTerms returns the sum that c bounds, with each variable once.
func (p *program) couplingTerms(c *grid.Coupling) []term {
	var terms []term
	for _, t := range c.Terms {
		for k, coefficient := range [...]float64{t.P, t.Q} {
			variable := p.output(t.Unit) + k
			if at := slices.IndexFunc(terms, func(t term) bool { return t.variable == variable }); at >= 0 {
				terms[at].coefficient += coefficient
			} else if coefficient != 0 {
				terms = append(terms, term{variable, coefficient})
			}
		}
	}
	return terms
}

// outputSpan returns a size for the changes of an output.
func (p *program) outputSpan(output int) float64 {
	u := &p.grid.Units[(output-p.output(0))/2]
	if width := [...]float64{u.Pmax - u.Pmin, u.Qmax - u.Qmin}[output%2]; width >= narrowest {
		return min(width, p.load)
	}
	return p.load / float64(len(p.grid.Units))
}
