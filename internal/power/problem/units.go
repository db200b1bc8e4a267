package problem

import (
	"fmt"
	"math"

	"github.com/coneflow/coneflow/internal/advice"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/network"
)

// AddEquation adds the row that the sum of terms equals a value.
func (p *Problem) AddEquation(name Limit, value float64, terms ...Term) {
	p.Rows = append(p.Rows, Row{terms, value, value, name, name})
}

// addUnitRules adds the rows that tie outputs together: power factors, capability curves and the losses of DC lines.
func (p *Problem) addUnitRules(net *network.Network, freeLoadQ bool) error {
	held := 0
	for i := range p.Units {
		switch u := &p.Units[i]; u.Kind {
		case grid.Generator:
			if !freeLoadQ && u.IsLoad && (u.Qmin == 0) != (u.Qmax == 0) {
				ratio := (u.Qmin + u.Qmax) / u.Pmin
				if !arith.Finite(ratio) {
					return fmt.Errorf("%v is a dispatchable load whose infinite limits give it no power factor", u)
				}
				p.AddEquation(Limit{PowerFactor, i}, 0, UnitP.Of(i, -ratio), UnitQ.Of(i, 1))
				held++
			}
			if err := p.addCapability(i, net.Generators[u.Index].Capability); err != nil {
				return err
			}
		case grid.DCFrom:
			d := &net.DCLines[u.Index]
			p.AddEquation(Limit{DCLoss, i}, -d.Loss0/p.Base, UnitP.Of(i, 1-d.Loss1), UnitP.Of(i+1, 1))
		default:
		}
	}
	if held > 0 {
		p.Warnings = append(p.Warnings, fmt.Sprintf("dispatchable loads (%d) %s", held, advice.HeldPowerFactor))
	}
	return nil
}

func (p *Problem) addCapability(unit int, c network.Capability) error {
	switch {
	case c.P1 == 0 && c.P2 == 0:
		return nil
	case c.P1 >= c.P2:
		return fmt.Errorf("the capability curve of %v needs PC1 < PC2, and has %g and %g", &p.Units[unit], c.P1, c.P2)
	case c.Q1Max <= c.Q1Min && c.Q2Max <= c.Q2Min && (c.Q1Max != c.Q1Min || c.Q2Max != c.Q2Min || c.Q1Max == 0 && c.Q2Max == 0):
		return fmt.Errorf("the capability curve of %v is empty: it needs QC1MIN < QC1MAX or QC2MIN < QC2MAX, or PC1 = PC2 = 0 for no curve",
			&p.Units[unit])
	}
	line := func(q1, q2 float64) ([]Term, float64) {
		slope := (q2 - q1) / (c.P2 - c.P1)
		norm := math.Hypot(slope, 1)
		return []Term{UnitP.Of(unit, -slope/norm), UnitQ.Of(unit, 1/norm)}, (q1 - slope*c.P1) / p.Base / norm
	}
	upper, most := line(c.Q1Max, c.Q2Max)
	lower, least := line(c.Q1Min, c.Q2Min)
	below, above := Limit{CapabilityLower, unit}, Limit{CapabilityUpper, unit}
	if c.Q1Min == c.Q1Max && c.Q2Min == c.Q2Max { // two inequalities would leave a solver no interior
		p.Rows = append(p.Rows, Row{upper, most, most, below, above})
		return nil
	}
	p.Rows = append(p.Rows, Row{upper, math.Inf(-1), most, None, above}, Row{lower, least, math.Inf(1), below, None})
	return nil
}

// addShedding gives each bus with a positive load a unit that supplies a share of it.
func (p *Problem) addShedding(price float64) {
	if p.Objective == grid.MinLoss && p.Feeders == nil {
		price++ // load that is not served is no negative loss
	}
	for i, place := range p.Places() {
		load := complex(p.Network.Buses[i].Pd/p.Base, p.Network.Buses[i].Qd/p.Base)
		if real(load) <= 0 || place == grid.NoBus {
			continue
		}
		if p.Feeders != nil { // its loads follow the unit's P alone
			load = complex(real(load), 0)
		}
		unit := grid.Unit{Kind: grid.Shed, Index: i, Bus: place, Pmax: real(load), Smax: math.Inf(1), CostP: grid.Cost{Linear: price * p.Base}}
		if imag(load) != 0 {
			unit.Qmin, unit.Qmax = math.Inf(-1), math.Inf(1)
		}
		if u := p.AddUnit(unit); imag(load) != 0 {
			size := math.Hypot(real(load), imag(load))
			p.AddEquation(None, 0, UnitP.Of(u, -imag(load)/size), UnitQ.Of(u, real(load)/size))
		}
	}
}
