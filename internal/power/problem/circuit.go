package problem

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/nodal"
	"github.com/coneflow/coneflow/network/multiphase"
)

// Detached is a problem of feeders in two parts. The first has rows and costs on units alone: each quantity of a network that
// it needs, the output of a source included, has become a variable after its own units. The Circuits tie the two together.
type Detached struct {
	*Problem
	Circuits []Circuit // by copy
	// Own is how many units the whole problem has.
	Own int
}

// Circuit is a feeder with all that passes between it and the units.
type Circuit struct {
	*Feeder
	Copy    Copy
	Outlets []Outlet
	// Readings begin with the P and the Q of the unit Source.
	Readings []Reading
	Source   int
	LossCost float64

	overloads map[int]int // by element
}

// Outlet is a port through which a load, or a part of a unit, draws.
type Outlet struct {
	nodal.Port
	// Unit is NoUnit for a load that is always served. If Load is positive, the unit sheds that many MW or fewer, and all the
	// loads of its bus in proportion. Otherwise the port draws S times its output.
	Unit int
	Load float64
}

// NoUnit stands for none.
const NoUnit = -1

// At returns the port at the outputs of all units.
func (o *Outlet) At(outputs []complex128) nodal.Port {
	port := o.Port
	if o.Load > 0 {
		port.S = arith.Times(1-real(outputs[o.Unit])/o.Load, port.S)
	} else if o.Unit != NoUnit {
		port.S *= outputs[o.Unit]
	}
	return port
}

// Slope returns what the port draws for each unit of output, with the voltage u across it.
func (o *Outlet) Slope(u complex128) complex128 {
	s, _ := o.Power(cmplx.Abs(u))
	if o.Load > 0 {
		return arith.Times(-1/o.Load, s)
	}
	return s
}

// Reading is a variable that stands for what a meter reads.
type Reading struct {
	nodal.Meter
	Unit int
	Of   Term
}

// Detach parts a problem that has Feeders.
func (p *Problem) Detach() *Detached {
	d := &Detached{Problem: p.Clone(), Own: len(p.Units)}
	read := map[Term]int{}
	variable := func(c *Circuit, of Term, m nodal.Meter) int {
		read[of] = d.AddVariable(math.Inf(-1), math.Inf(1), None, None)
		c.Readings = append(c.Readings, Reading{m, read[of], of})
		return read[of]
	}
	for n := range p.Feeders {
		c := p.circuit(n)
		source := p.Units[c.Source]
		d.Units[c.Source] = grid.Unit{Bus: source.Bus, Smax: math.Inf(1)} // it only lends its name to these rows
		for part, limits := range [2][2]float64{{source.Pmin, source.Pmax}, {source.Qmin, source.Qmax}} {
			of, kind := (UnitP+Quantity(part)).Of(c.Source, 1), Pmin+Kind(2*part)
			u := variable(&c, of, c.SupplyMeter([2]complex128{1, 1i}[part]))
			d.Units[u].CostP = [2]grid.Cost{source.CostP, source.CostQ}[part]
			d.Rows = append(d.Rows, Row{[]Term{of}, limits[0], limits[1], Limit{kind, c.Source}, Limit{kind + 1, c.Source}})
		}
		d.Circuits = append(d.Circuits, c)
	}
	for k := range d.Rows {
		terms := slices.Clone(d.Rows[k].Terms)
		for j, t := range terms {
			of := t.Quantity.Of(t.Index, 1)
			u, known := read[of]
			if !known && !t.Quantity.OfUnit() {
				c, m := d.meter(t)
				u, known = variable(c, of, m), true
			}
			if known {
				terms[j] = UnitP.Of(u, t.Coefficient)
			}
		}
		d.Rows[k].Terms = terms
	}
	return d
}

// meter returns that of a branch's power or, for W, of the mean over the phases of a node's bus.
func (d *Detached) meter(t Term) (*Circuit, nodal.Meter) {
	if t.Quantity == W {
		c := &d.Circuits[d.Buses[t.Index].Island]
		return c, c.VoltageMeter(d.Buses[t.Index].Index)
	}
	b := &d.Branches[t.Index]
	c := &d.Circuits[d.Buses[b.From].Island]
	return c, c.PowerMeter(b.Index+1, t.Quantity.End(), complex(t.Quantity.Part(1), t.Quantity.Part(1i)))
}

func (p *Problem) circuit(n int) Circuit {
	c := Circuit{Feeder: p.Feeders[n], Copy: p.Copies[n], overloads: map[int]int{}}
	if c.Source = c.Copy.Unit; p.Objective == grid.MinLoss {
		c.LossCost = c.Copy.Weight
	}
	end, sheds := len(p.Units), map[int]int{}
	if n+1 < len(p.Copies) {
		end = p.Copies[n+1].Unit
	}
	for u := c.Source; u < end; u++ {
		var pairs [][2]int
		switch unit := &p.Units[u]; {
		case unit.Kind == grid.Overload:
			c.overloads[unit.Index+1] = u
		case unit.Kind == grid.Shed:
			sheds[unit.Index] = u
		case unit.Kind == grid.Generator:
			pairs = c.Generators[unit.Index]
		case unit.Kind == grid.Storage && unit.Bus != grid.NoBus:
			pairs = c.Storage[unit.Index]
		}
		for _, port := range c.PortsOf([]multiphase.Load{{Branches: pairs, P: -1}}) {
			port.P, port.Q = nil, nil
			c.Outlets = append(c.Outlets, Outlet{Port: port, Unit: u})
		}
	}
	for _, port := range c.Ports {
		outlet, load := Outlet{Port: port, Unit: NoUnit}, &c.Net.Loads[port.Owner]
		if u, found := sheds[load.Bus]; found && load.Kind == multiphase.Demand {
			outlet.Unit, outlet.Load = u, c.Outline.Buses[load.Bus].Pd
		}
		if port.S != 0 {
			c.Outlets = append(c.Outlets, outlet)
		}
	}
	return c
}

// Limit names a side of Limits[k], and tells by how much that side moves when the limit is eased by 1 p.u. or 1 MVA.
func (c *Circuit) Limit(k int, upper bool) (name Limit, moves float64) {
	switch l := &c.Limits[k]; {
	case l.Element >= 0:
		if name = (Limit{CurrentFrom, l.Element - 1}); l.Conductor >= c.Elements[l.Element].Terminals[1] {
			name.Kind = CurrentTo
		}
		return c.Copy.Limit(name), 1 / c.Outline.Branches[l.Element-1].CurrentA
	case l.To == c.Ground:
		name = Limit{Vmin, int(l.From)}
	default:
		name = Limit{PairVmin, len(c.Outline.Constraints) + k}
	}
	if upper {
		name.Kind++
	}
	return c.Copy.Limit(name), 1
}

// Overload returns the unit whose P eases Limits[k], if it has one.
func (c *Circuit) Overload(k int) (unit int, soft bool) {
	unit, soft = c.overloads[c.Limits[k].Element]
	return unit, soft
}

// Outputs returns those of the whole problem, given those of the first part.
func (d *Detached) Outputs(all []complex128) []complex128 {
	outputs := slices.Clone(all[:d.Own])
	for _, c := range d.Circuits {
		outputs[c.Source] = complex(real(all[c.Readings[0].Unit]), real(all[c.Readings[1].Unit]))
	}
	return outputs
}

// Scale returns a size for the objective near a cost: that cost's own, unless the units' costs cancel in it.
func (d *Detached) Scale(cost float64) float64 {
	const (
		share = 1e-3 // of the sum of the costs' sizes
		least = 1e-5 // below which the rounding of the network's own powers shows
	)
	sum := 0.0
	for u := range d.Units {
		unit := &d.Units[u]
		if size := math.Abs(unit.CostP.At(unit.Pmin)) + math.Abs(unit.CostP.At(unit.Pmax)); unit.Kind == grid.Generator && arith.Finite(size) {
			sum += size
		}
	}
	return max(share*sum, math.Abs(cost), least)
}
