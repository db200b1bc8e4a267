package formulate

// A unit has a box on P and Q, perhaps the disc |P + jQ| <= Smax, and linear couplings. These rows are left out:
//
//  1. A side of the box that lies outside the disc; or else the disc, if the box lies inside it.
//  2. The limits on Q of a load with a constant power factor, which are its limits on P times that factor.
//  3. A side of a capability curve that does not cut the box.
//  4. A huge limit of the only unit at a bus, if the bus's load and the most that its branches and shunt can carry stay
//     within it (rating.go bounds each F). The limit must be ten times the latter, so that loads do not decide which
//     rows there are unless they come within a tenth of such a limit.

import (
	"fmt"
	"math"

	"github.com/coneflow/coneflow/internal/power/grid"
)

// output is the range of a unit's P or Q.
type output struct {
	low, high float64
	implied   [2]bool // other rows imply the lower or the upper limit
	coupled   bool
}

func (o *output) largest() float64 { return max(-o.low, o.high) }

func (b *builder) selectOutputs() {
	g := b.grid
	b.outputs = make([][2]output, len(g.Units))
	for u := range g.Units {
		unit, o := &g.Units[u], &b.outputs[u]
		*o = [2]output{{low: unit.Pmin, high: unit.Pmax}, {low: unit.Qmin, high: unit.Qmax}}
		if b.options.keepImplied {
			continue
		}
		if b.hasDisc(u) {
			for part := range o {
				o[part].implied = [2]bool{o[part].low <= -unit.Smax, o[part].high >= unit.Smax}
			}
		}
		if len(b.units.at(unit.Bus)) == 1 {
			b.dropHugeLimits(unit.Bus, o)
		}
	}
	for _, c := range g.Couplings {
		b.selectCoupling(c)
	}
}

func (b *builder) hasDisc(u int) bool {
	o, limit := &b.outputs[u], b.grid.Units[u].Smax
	return !math.IsInf(limit, 1) && (b.options.keepImplied || math.Hypot(o[0].largest(), o[1].largest()) > limit)
}

// dropHugeLimits applies rule 4.
func (b *builder) dropHugeLimits(i int, o *[2]output) {
	bus := &b.grid.Buses[i]
	carried := product(abs(b.shunts[i]), bus.Vmax*bus.Vmax)
	for _, at := range b.incident.at(i) {
		p := &b.pairs[at.pair]
		most := min(b.reach[at.pair][at.side].at(bus.Vmax*bus.Vmax), b.voltageReach(p, at.side))
		carried += product(abs(p.gain[at.side]), most)
	}
	if carried == 0 {
		return
	}
	for part, c := range parts {
		load := real(c * bus.Load)
		o[part].implied[0] = o[part].implied[0] || o[part].low <= min(load-carried, -10*carried)
		o[part].implied[1] = o[part].implied[1] || o[part].high >= max(load+carried, 10*carried)
	}
}

// selectCoupling applies rules 2 and 3.
func (b *builder) selectCoupling(c grid.Coupling) {
	low, high := b.couplingRange(c.Terms)
	if c.Min != c.Max && c.Min <= low && high <= c.Max && !b.options.keepImplied {
		return
	}
	for _, t := range c.Terms {
		o := &b.outputs[t.Unit]
		o[0].coupled, o[1].coupled = o[0].coupled || t.P != 0, o[1].coupled || t.Q != 0
	}
	if c.Kind == grid.PowerFactor && !b.options.keepImplied {
		b.outputs[c.Terms[0].Unit][1].implied = [2]bool{true, true}
	}
	b.ties = append(b.ties, c)
}

// couplingRange returns the range of a sum of terms over the units' boxes.
func (b *builder) couplingRange(terms []grid.Term) (low, high float64) {
	for _, t := range terms {
		for part, c := range [2]float64{t.P, t.Q} {
			o := &b.outputs[t.Unit][part]
			low += min(product(c, o.low), product(c, o.high))
			high += max(product(c, o.low), product(c, o.high))
		}
	}
	return low, high
}

// addCoupling adds sign times the amount by which a coupling's terms exceed a limit, and names it.
func (b *builder) addCoupling(c *grid.Coupling, sign, limit float64) tag {
	for _, t := range c.Terms {
		b.add(b.injections[t.Unit][0], sign*t.P)
		b.add(b.injections[t.Unit][1], sign*t.Q)
	}
	b.constant(-sign * limit)
	kinds := [...]LimitKind{
		grid.PowerFactor: PowerFactor, grid.CapabilityUpper: CapabilityUpper, grid.CapabilityLower: CapabilityLower,
		grid.DCLoss: DCLoss,
	}
	return tag{kind: kinds[c.Kind], element: c.Terms[0].Unit}
}

func (b *builder) writeCouplingEqualities() {
	for k := range b.ties {
		if c := &b.ties[k]; c.Min == c.Max {
			t := b.addCoupling(c, 1, c.Min)
			if b.empty() && b.dropIdentity() {
				continue
			}
			last := b.injections[c.Terms[len(c.Terms)-1].Unit]
			b.labels.follow(max(last[0].column, last[1].column))
			b.endLimit(t)
		}
	}
}

// writeBound writes sign (q - limit) >= 0 if the limit is finite.
func (b *builder) writeBound(q quantity, sign, limit float64, t tag) {
	if !math.IsInf(limit, 0) {
		b.add(q, sign)
		b.constant(-sign * limit)
		b.endLimit(t)
	}
}

func (b *builder) writeOutputLimits() {
	for u := range b.outputs {
		for part, o := range b.outputs[u] {
			q, kind := b.injections[u][part], Pmin+LimitKind(2*part)
			if q.column != none && !o.implied[0] {
				b.writeBound(q, 1, o.low, tag{kind: kind, element: u})
			}
			if q.column != none && !o.implied[1] {
				b.writeBound(q, -1, o.high, tag{kind: kind + 1, element: u})
			}
		}
		if s := b.injections[u]; s[0].column == none && s[1].column == none {
			if unit := &b.grid.Units[u]; math.Hypot(s[0].value, s[1].value) > unit.Smax+roundingAllowance {
				b.contradict(tag{kind: Smax, element: u}, fmt.Sprintf(
					"the fixed output of %v exceeds its limit of %.6g MVA", unit, unit.Smax*b.grid.Base))
			}
		}
	}
	for k := range b.ties {
		c := &b.ties[k]
		if c.Min == c.Max {
			continue
		}
		sign, limit := 1.0, c.Min
		if math.IsInf(limit, -1) {
			sign, limit = -1, c.Max
		}
		if t := b.addCoupling(c, sign, limit); !b.empty() || !b.dropIdentity() {
			b.endLimit(t)
		}
	}
}

func (b *builder) writeApparentLimits() {
	for u, s := range b.injections {
		if !b.hasDisc(u) || s[0].column == none && s[1].column == none {
			continue
		}
		b.constant(b.grid.Units[u].Smax)
		b.endLimit(tag{kind: Smax, element: u})
		for _, q := range s {
			b.add(q, 1)
			b.end()
		}
		b.Problem.Cones.SecondOrder = append(b.Problem.Cones.SecondOrder, limitConeSize)
	}
}
