package opf

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/power/acopf"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/study"
	"github.com/coneflow/coneflow/internal/power/verify"
)

// outageStack is the problem of the normal state, which is its first copy, with the states after some outages.
type outageStack struct {
	problem *problem.Problem
	outages []*contingency
}

// stack takes outages that are stated.
func (s *securing) stack(outages []*contingency) *outageStack {
	copies := []*problem.Problem{s.normal.problem}
	for _, c := range outages {
		copies = append(copies, c.stated.problem)
	}
	p := problem.Stack(copies, slices.Repeat([]float64{1}, len(copies)))
	for n, c := range outages {
		p.Copies[n+1].Label = fmt.Sprintf("after outage %q", c.ID)
		p.AddLinks(n+1, c.stated.links)
	}
	return &outageStack{p, outages}
}

// join returns the point of the stack that is made of a point of each copy.
func (k *outageStack) join(normal grid.Point, after func(*contingency) grid.Point) grid.Point {
	at := grid.Point{V: slices.Clone(normal.V), S: slices.Clone(normal.S)}
	for _, c := range k.outages {
		part := after(c)
		at.V, at.S = append(at.V, part.V...), append(at.S, part.S...)
	}
	return at
}

// dispatch is a verified point of a stack, with the states that were found from it after other outages.
type dispatch struct {
	*outageStack
	at          grid.Point
	multipliers multipliers
	iterations  int
	// verdict and generation are those of the normal state.
	verdict    study.Verdict
	generation verify.Point
	states     map[*contingency]*survival
	// binds is true for the outages whose links have multipliers, or for all in the stack if none are known.
	binds map[*contingency]bool
}

func (d *dispatch) normal() grid.Point { return d.problem.Copies[0].Point(d.at) }

// ownCost returns the objective with the outages of the stack alone.
func (d *dispatch) ownCost() float64 {
	total := d.verdict.Cost
	for _, c := range d.outages {
		total += d.states[c].penalty
	}
	return total
}

// small reports whether further starts are worth their time, which is then a fraction of a second.
func (k *outageStack) small() bool {
	const mostBuses = 2000
	return len(k.problem.Buses) <= mostBuses
}

// descend runs the local solver on a stack.
func (s *securing) descend(ctx context.Context, stack *outageStack, start grid.Point) (*acopf.Result, error) {
	p, unchain := stack.problem.Chained()
	opts := acopf.Options{Threads: s.threads()}
	if price, size := s.typicalGenerator(); !stack.small() && start.V != nil && price > 0 {
		anchor(p, start, anchorShare*price/size)
		opts.Price, opts.FirstOptimum = price, true
	}
	solved, err := acopf.Solve(ctx, p, start, opts)
	if err == nil {
		solved.Limits = unchain(solved.Limits)
	}
	return solved, err
}

// typicalGenerator returns the mean cost of a unit of output at the plain optimum, and the mean output of a generator.
func (s *securing) typicalGenerator() (price, size float64) {
	output, generators := 0.0, 0.0
	for u := range s.normal.problem.Units {
		if s.normal.problem.Units[u].Kind == grid.Generator {
			output, generators = output+cmplx.Abs(s.plain.AC.S[u]), generators+1
		}
	}
	if output == 0 {
		return 0, 0
	}
	return math.Abs(s.plain.AC.Cost) / output, output / generators
}

// anchorShare is what a typical generator pays for moving by its whole output after an outage, as a share of its cost. It is
// about the least that leaves no negative curvature, and it changes an optimum by some parts in a million.
const anchorShare = 1e-3

// anchor makes each generator after an outage, in a stack, pay for the square of its distance from the start. Far
// from the limits that bind, those states have next to no prices, of either sign, and a solver would spend most of its
// iterations on the slight negative curvature there. This is a proximal term, and no part of any cost that is reported.
func anchor(p *problem.Problem, start grid.Point, weight float64) {
	around := func(x float64) grid.Cost {
		return grid.Cost{Quadratic: weight, Linear: -2 * weight * x, Constant: weight * x * x}
	}
	for u := p.Copies[0].Units; u < len(p.Units); u++ {
		if unit := &p.Units[u]; unit.Kind == grid.Generator {
			unit.CostP, unit.CostQ = around(real(start.S[u])), around(imag(start.S[u]))
		}
	}
}

// solveStack returns a local optimum, or why there is none.
func (s *securing) solveStack(ctx context.Context, stack *outageStack, start grid.Point) (*dispatch, error) {
	solved, err := s.descend(ctx, stack, start)
	if err != nil {
		return nil, err
	}
	d, err := s.newDispatch(stack, solved.Point, localMultipliers(solved.Prices, solved.Limits, s.opts.Duals))
	if err != nil {
		return nil, err
	}
	d.iterations = solved.Iterations
	return d, nil
}

// newDispatch verifies a point of a stack. The error tells what it violates.
func (s *securing) newDispatch(stack *outageStack, at grid.Point, m multipliers) (*dispatch, error) {
	d := &dispatch{outageStack: stack, at: at, states: make(map[*contingency]*survival, len(s.outages))}
	claim := new(s.normal.acPoint(d.normal())).claim()
	report, err := s.normal.verify(claim, grid.Point{})
	if err != nil {
		return nil, err
	}
	d.verdict, d.generation = study.Verdict{Cost: report.Cost, Violation: report.Violation}, s.generation(claim)
	for n, c := range stack.outages {
		found, worst := s.judge(d, c, c.stated.state, new(c.stated.acPoint(stack.problem.Copies[n+1].Point(at))))
		if found == nil {
			return nil, fmt.Errorf("the point that the AC solver found fails verification after outage %q: %v", c.ID, worst)
		}
		d.states[c] = found
		c.remember(found)
	}
	s.price(d, m)
	return d, nil
}

// price gives d the multipliers of its stack, and finds the outages that bind.
func (s *securing) price(d *dispatch, m multipliers) {
	// An interior-point method leaves no multiplier at 0. A link counts if it is worth more than the solver's noise, or in a
	// large stack than the pull of an anchor.
	const noise = 1e-5
	typical, _ := s.typicalGenerator()
	least := noise * typical
	if !d.small() {
		least = 4 * anchorShare * typical
	}
	d.multipliers, d.binds = m, map[*contingency]bool{}
	for n, c := range d.outages {
		own, at := m.ofCopy(d.problem, n+1), d.problem.Copies[n+1].Point(d.at)
		d.binds[c] = m.balances == nil || slices.ContainsFunc(own.binding, func(l problem.Multiplier) bool {
			return l.Kind.IsLink() && math.Abs(l.Value) > least
		})
		found := d.states[c]
		if found.at = (grid.Point{V: slices.Clone(at.V), S: slices.Clone(at.S)}); d.binds[c] || found.penalty > 0 {
			c.stated.explain(found, new(c.stated.acPoint(at)), found.at, own)
		}
	}
}
