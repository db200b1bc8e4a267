package opf

// Why load is shed, or free power is left unused. The limits to blame are those whose easing by a like share of their own
// size would gain most.

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/network"
)

const (
	namedCauses = 3
	minorCause  = 0.1 // the share of the greatest gain below which a limit is not named
)

// causes returns the main obstacles among some limits, and their words. Many limits on real power count as one.
func (s *state) causes(candidates []problem.Multiplier) (limits []Limit, words []string) {
	p, limits := s.problem, []Limit{}
	gains := p.Obstacles(candidates)
	full := slices.DeleteFunc(slices.Clone(gains), func(l problem.Multiplier) bool { return l.Kind != problem.Pmax })
	for _, l := range gains {
		text := p.Describe(l.Limit)
		if l.Kind == problem.Pmax && len(full) > 2 {
			text = fmt.Sprintf("the upper real power limits of %d generators", len(full))
		}
		switch {
		case l.Value < minorCause*gains[0].Value, len(words) == namedCauses && !slices.Contains(words, text), len(limits) == listedBlame:
			return limits, words
		case !slices.Contains(words, text):
			words = append(words, text)
		}
		limits = append(limits, limitOf(p.Name(l.Limit)))
	}
	return limits, words
}

// inWords joins a list as a sentence does.
func inWords(list []string) string {
	if last := len(list) - 1; last > 0 {
		return strings.Join(list[:last], ", ") + " and " + list[last]
	}
	return strings.Join(list, "")
}

// shortage returns nil if no load is shed.
func (s *state) shortage(point *Point, m multipliers) *Shortage {
	var cutOff []Bus
	var dark, live float64
	for _, b := range point.Buses {
		if b.Shed > 0 && b.Vm == 0 {
			cutOff, dark = append(cutOff, b), dark+b.Shed
		} else {
			live += b.Shed
		}
	}
	if dark+live == 0 {
		return nil
	}
	short := &Shortage{Shed: dark + live, Limits: []Limit{}}
	var reasons []string
	first := func() string { return s.problem.Words(problem.Name{Element: network.BusElement, ID: cutOff[0].ID}) }
	if len(cutOff) == 1 {
		reasons = append(reasons, first()+" is cut off from every source")
	} else if len(cutOff) > 1 {
		reasons = append(reasons, fmt.Sprintf("%s and %d more with load are cut off from every source", first(), len(cutOff)-1))
	}
	if live > 0 {
		// A unit at its limit forces shedding only where power is nearly as dear as that.
		var words []string
		short.Limits, words = s.causes(slices.DeleteFunc(slices.Clone(m.binding), func(l problem.Multiplier) bool {
			if !l.Kind.OfUnit() || s.problem.Units[l.Index].Bus == grid.NoBus {
				return false
			}
			unit := &s.problem.Units[l.Index]
			return unit.Kind == grid.Shed || l.Kind == problem.Pmin ||
				l.Kind == problem.Pmax && real(m.balances[unit.Bus]) < s.opts.Shed*s.problem.Base/2
		}))
		switch {
		case len(words) > 0:
			reasons = append(reasons, "forced by "+inWords(words))
		case m.balances != nil:
			reasons = append(reasons, "supplying it would cost more than shedding it")
		default:
			reasons = append(reasons, "the point has no multipliers to tell why")
		}
	}
	short.Cause = strings.Join(reasons, "; ")
	return short
}

// leastCurtailed is the share of the free units' capacity below which what they leave unused is a solver's noise.
const leastCurtailed = 1e-4

// curtailment returns nil unless a generator with no cost, in a case that has costs, runs below its limit.
func (s *state) curtailment(point *Point, m multipliers) *Curtailment {
	p := s.problem
	if p.Objective == grid.MinLoss || s.opts.VoltageCost != nil || m.balances == nil || len(point.Generators) == 0 {
		return nil
	}
	var unused, capacity, dearest float64
	for _, g := range point.Generators {
		if given := &s.net.Generators[g.Row-1]; isFree(given) && !math.IsInf(given.Pmax, 1) {
			most := given.Pmax
			if given.Smax > 0 {
				most = min(most, given.Smax)
			}
			unused, capacity = unused+max(most-g.Pg, 0), capacity+most
		}
	}
	if unused <= leastCurtailed*capacity {
		return nil
	}
	for _, price := range m.balances {
		if size := math.Abs(real(price)); size > dearest { // a feeder has NaN where there is no voltage
			dearest = size
		}
	}
	limits, words := s.causes(slices.DeleteFunc(slices.Clone(m.binding), func(l problem.Multiplier) bool {
		return l.Kind.OfUnit() && l.Kind != problem.Smax && l.Kind != problem.RampDown && l.Kind != problem.RampUp
	}))
	if len(words) > 0 && dearest > 1e-3*s.dearestCost() {
		return &Curtailment{unused, limits, "held back by " + inWords(words)}
	}
	return &Curtailment{unused, []Limit{}, "the free power is more than the load can take, with the other generators at their lower limits"}
}

// isFree reports whether a generator can give real power, and at no cost.
func isFree(g *network.Generator) bool {
	slopes := g.CostP.Coefficients[:max(len(g.CostP.Coefficients)-1, 0)]
	return g.Pmax > max(g.Pmin, 0) && g.CostP.Model != network.PiecewiseLinear && !slices.ContainsFunc(slopes, func(c float64) bool { return c != 0 })
}

// dearestCost returns the largest marginal cost of a generator at no output, per unit.
func (s *state) dearestCost() (dearest float64) {
	for u := range s.problem.Units {
		if unit := &s.problem.Units[u]; unit.Kind == grid.Generator {
			dearest = max(dearest, math.Abs(unit.CostP.Marginal(0)))
		}
	}
	return dearest
}
