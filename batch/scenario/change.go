package scenario

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/coneflow/coneflow/network"
)

// subject is the kind of thing that a change alters.
type subject uint8

const (
	buses subject = iota
	generators
	branches
	loads
	costs
)

// mode is MATPOWER's type of change.
type mode int

const (
	replace mode = iota + 1
	multiply
	add
)

// Columns of MATPOWER's tables, and the codes that stand for a whole cost function's value and its argument.
const (
	generatorStatus = 8
	branchStatus    = 11
	startupCost     = 2
	shutdownCost    = 3
	firstCostTerm   = 5
	costValue       = -1
	costOutput      = -2
)

// change is one row of a change table.
type change struct {
	number  int // in the table, from 1
	label   int
	subject subject
	column  int
	mode    mode
	value   float64
	region  *region
}

func (c *change) affine() affine {
	switch c.mode {
	case replace:
		return affine{plus: c.value}
	case multiply:
		return affine{times: c.value}
	default:
		return affine{times: 1, plus: c.value}
	}
}

func busField(b *network.Bus, column int) *float64 {
	return pick(column, []*float64{3: &b.Pd, 4: &b.Qd, 5: &b.Gs, 6: &b.Bs, 12: &b.Vmax, 13: &b.Vmin})
}

// generatorField gives the ramp rates and the participation factor, which no single period uses, a spare variable.
func generatorField(g *network.Generator, column int, spare *float64) *float64 {
	curve := &g.Capability
	return pick(column, []*float64{
		4: &g.Qmax, 5: &g.Qmin, 9: &g.Pmax, 10: &g.Pmin,
		11: &curve.P1, 12: &curve.P2, 13: &curve.Q1Min, 14: &curve.Q1Max, 15: &curve.Q2Min, 16: &curve.Q2Max,
		17: spare, 18: spare, 19: spare, 20: spare, 21: spare,
	})
}

func branchField(b *network.Branch, column int) *float64 {
	return pick(column, []*float64{
		3: &b.R, 4: &b.X, 5: &b.B, 6: rating(b), 7: &b.RateB, 8: &b.RateC, 9: &b.Tap, 10: &b.Shift, 12: &b.AngleMin, 13: &b.AngleMax,
	})
}

// rating returns the field that holds a branch's normal rating, which is CurrentA if that is its only one.
func rating(b *network.Branch) *float64 {
	if math.IsInf(b.Rating(), 1) && !math.IsInf(b.CurrentRating(), 1) {
		return &b.CurrentA
	}
	return &b.RateA
}

func pick(column int, fields []*float64) *float64 {
	if column < 0 || column >= len(fields) {
		return nil
	}
	return fields[column]
}

// check refuses what cannot be changed in any network.
func (c *change) check() error {
	var name string
	var allowed bool
	switch c.subject {
	case buses:
		name, allowed = "bus", busField(&network.Bus{}, c.column) != nil
	case generators:
		name, allowed = "generator", c.column == generatorStatus || generatorField(&network.Generator{}, c.column, new(float64)) != nil
	case branches:
		name, allowed = "branch", c.column == branchStatus || branchField(&network.Branch{}, c.column) != nil
	case loads:
		name, allowed = "load", c.column != 0 && c.column >= -6 && c.column <= 6
	case costs:
		name, allowed = "cost", c.column >= firstCostTerm || slices.Contains([]int{startupCost, shutdownCost, costValue, costOutput}, c.column)
	}
	switch {
	case !allowed:
		return fmt.Errorf("column %d of the %s table cannot be changed", c.column, name)
	case math.IsNaN(c.value) || math.IsInf(c.value, 0) && (c.mode != replace || c.subject >= loads):
		return fmt.Errorf("the value is %g", c.value)
	case c.subject == costs && c.column < 0 && c.mode == replace:
		return errors.New("a whole cost function can be multiplied or shifted, and not replaced")
	case c.subject == costs && c.column == costOutput && c.mode == multiply && c.value == 0:
		return errors.New("the output axis of a cost function cannot be multiplied by 0")
	}
	return nil
}

func (c *change) apply(net *network.Network) error {
	edit := c.affine()
	set := func(field *float64) { *field = edit.of(*field) }
	status := func(inService bool) float64 {
		if inService {
			return edit.of(1)
		}
		return edit.of(0)
	}
	switch c.subject {
	case buses:
		for _, i := range c.region.buses {
			set(busField(&net.Buses[i], c.column))
		}
	case generators:
		for _, i := range c.region.generators {
			if g := &net.Generators[i]; c.column == generatorStatus {
				g.InService = status(g.InService) > 0
			} else {
				set(generatorField(g, c.column, new(float64)))
			}
		}
	case branches:
		for _, i := range c.region.branches {
			if b := &net.Branches[i]; c.column == branchStatus {
				b.InService = status(b.InService) != 0
			} else {
				set(branchField(b, c.column))
			}
		}
	case costs:
		for _, i := range c.region.generators {
			c.changeCost(&net.Generators[i].CostP)
		}
		for _, i := range c.region.reactive {
			c.changeCost(&net.Generators[i].CostQ)
		}
	case loads:
		return c.changeLoads(net)
	}
	return nil
}

// changeCost passes over a column beyond the cost's last term, which in a case file is padding.
func (c *change) changeCost(cost *network.Cost) {
	edit, term := c.affine(), c.column-firstCostTerm
	switch {
	case c.column == costValue:
		*cost = mapCost(*cost, unchanged, edit)
	case c.column == costOutput:
		*cost = mapCost(*cost, edit, unchanged)
	case c.column == startupCost:
		cost.Startup = edit.of(cost.Startup)
	case c.column == shutdownCost:
		cost.Shutdown = edit.of(cost.Shutdown)
	case term < len(cost.Coefficients):
		cost.Coefficients = slices.Clone(cost.Coefficients)
		cost.Coefficients[term] = edit.of(cost.Coefficients[term])
	case term < 2*len(cost.Points):
		cost.Points = slices.Clone(cost.Points)
		field := [2]*float64{&cost.Points[term/2].Output, &cost.Points[term/2].Cost}[term%2]
		*field = edit.of(*field)
	}
}

// loadCode says which loads a change scales. The codes 1, 2 and 3 mean all, the fixed and the dispatchable ones; 4, 5
// and 6 mean the same with Q left alone; and a negative code stretches the costs of dispatchable loads too.
type loadCode struct{ fixed, dispatchable, reactive, costs bool }

func decodeLoads(column int) loadCode {
	code := max(column, -column) - 1
	return loadCode{fixed: code%3 != 2, dispatchable: code%3 != 1, reactive: code < 3, costs: column < 0}
}

func (c *change) changeLoads(net *network.Network) error {
	code := decodeLoads(c.column)
	factor, err := c.loadFactor(net, code)
	if err != nil {
		return err
	}
	for _, i := range c.region.buses {
		if b := &net.Buses[i]; code.fixed && code.reactive {
			b.ScaleLoad(factor, factor)
		} else if code.fixed {
			b.ScaleLoad(factor, 1)
		}
	}
	for _, i := range c.region.generators {
		if g := &net.Generators[i]; code.dispatchable && g.InService && g.IsLoad() {
			scaleDispatchable(g, affine{times: factor}, code)
		}
	}
	return nil
}

func scaleDispatchable(g *network.Generator, scale affine, code loadCode) {
	stretch := code.costs && scale.times != 0
	if g.Pg, g.Pmin = scale.of(g.Pg), scale.of(g.Pmin); stretch {
		g.CostP = mapCost(g.CostP, scale, scale)
	}
	if !code.reactive {
		return
	}
	if g.Qg, g.Qmin, g.Qmax = scale.of(g.Qg), scale.of(g.Qmin), scale.of(g.Qmax); stretch {
		g.CostQ = mapCost(g.CostQ, scale, scale)
	}
}

// loadFactor returns what the chosen loads are multiplied by. Replacing and adding speak of the MW of all the
// region's loads together, with dispatchable ones at their full size.
func (c *change) loadFactor(net *network.Network, code loadCode) (float64, error) {
	if c.mode == multiply {
		return c.value, nil
	}
	var fixed, dispatchable, chosen float64
	for _, i := range c.region.buses {
		fixed += net.Buses[i].Pd
	}
	for _, i := range c.region.generators {
		if g := &net.Generators[i]; g.InService && g.IsLoad() {
			dispatchable -= g.Pmin
		}
	}
	if code.fixed {
		chosen += fixed
	}
	if code.dispatchable {
		chosen += dispatchable
	}
	total := fixed + dispatchable
	switch target := c.affine().of(total); {
	case target == total:
		return 1, nil
	case chosen == 0:
		return 0, fmt.Errorf("the load is to become %g MW, and there is none to scale", target)
	default:
		return (target - (total - chosen)) / chosen, nil
	}
}
