// Package problem states optimal power flow once, for the relaxations and for the local solver alike.
//
// Every limit, cost and coupling is linear or conic in a few quantities: a unit's P and Q, the power and the squared
// current at a branch's end, and the entries of W = VV^H. A relaxation reads W as variables, and the local solver as
// products of voltages. So a new kind of limit is a function that adds variables and rows here, and neither changes.
//
// An unknown that is not electrical is a unit at no bus. Several copies of a network, one for each period or outage, lie
// side by side as islands of one grid, and rows tie them together.
package problem

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/coneflow/coneflow/internal/advice"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/ties"
	"github.com/coneflow/coneflow/network"
)

// Problem is to minimise the units' costs, Costs and the grid's offset, subject to the grid's equations and limits, Rows
// and Discs. All of it is per unit.
type Problem struct {
	*grid.Grid
	Rows  []Row
	Discs []Disc
	Costs []Term
	// Copies has one entry for each network in the grid.
	Copies []Copy
	// Feeders, if not nil, has the equations of each copy, in place of those of the branches: see feeder.go.
	Feeders []*Feeder

	// The rest is not set in a stack. Network is the case, and Joined is nil unless that has branches of no impedance.
	Network *network.Network
	Joined  *ties.Joined
	// Dark lists what is left out of the grid because it has no source.
	Dark Dark

	variables   [][2]Limit // by the Index of a unit of the kind Variable: what its two bounds stand for
	constraints int        // how many of the user's there are in all copies, each followed by the Limits of its feeder
	variable    bool       // see Variable
	origin      *Problem   // what it is a variant of, or nil
}

// Quantity is what a Term multiplies.
type Quantity uint8

// The quantities. That of a reactive power follows that of its real power.
const (
	UnitP Quantity = iota // of Units[Index]
	UnitQ
	FromP // the power that enters Branches[Index] at its from end
	FromQ
	ToP
	ToQ
	FromCurrent // the squared magnitude of the current there
	ToCurrent
	W   // the squared voltage magnitude of Buses[Index]
	ReW // of V[Index] conj(V[Other]), for two buses of one island
	ImW
)

// Term is a multiple of a quantity.
type Term struct {
	Quantity     Quantity
	Index, Other int
	Coefficient  float64
}

// Of returns a term of the element with that index.
func (q Quantity) Of(index int, coefficient float64) Term {
	return Term{Quantity: q, Index: index, Coefficient: coefficient}
}

// OfUnit reports whether q is a unit's output.
func (q Quantity) OfUnit() bool { return q <= UnitQ }

// OfBranch reports whether q belongs to a branch.
func (q Quantity) OfBranch() bool { return FromP <= q && q <= ToCurrent }

// End returns 0 for a quantity of a branch's from end, and 1 for one of its to end.
func (q Quantity) End() int {
	if q == ToP || q == ToQ || q == ToCurrent {
		return 1
	}
	return 0
}

// Row is Min <= the sum of Terms <= Max. Either side may be infinite, and they may be equal.
type Row struct {
	Terms    []Term
	Min, Max float64
	// Lower and Upper name its two sides. The row must be scaled so that easing that limit by one, per unit, moves the
	// side by one: its multiplier is then the limit's price.
	Lower, Upper Limit
}

// Disc is |P + jQ| <= Radius + Slack, for a real power P and its reactive power.
type Disc struct {
	P      Quantity // UnitP, FromP or ToP
	Index  int
	Radius float64
	Slack  int // the unit of the kind Overload whose P that is
	Limit  Limit
}

// New states the problem of a network, which it goes on referring to.
func New(original *network.Network, opts Options) (*Problem, error) {
	if err := opts.Validate(); err != nil {
		return nil, err
	}
	p := &Problem{Network: original, Copies: []Copy{{Weight: 1}}}
	net, err := p.joinTies()
	if err != nil {
		return nil, err
	}
	reading := grid.Options{Objective: grid.MinLoss}
	if opts.Objective == Cost || opts.Objective == "" {
		reading.Objective = grid.MinCost
	}
	if p.Grid, err = grid.NewOPF(net, reading); err != nil {
		return nil, err
	}
	if k := slices.IndexFunc(net.Storage, func(s network.Storage) bool { return s.InService }); k >= 0 && !opts.Storage {
		return nil, fmt.Errorf("storage %d at bus %d is in service, and %s", k+1, original.Storage[k].Bus, advice.Storage)
	}
	if feeder := opts.Feeders[original]; feeder != nil {
		err = errors.Join(p.setFeeder(feeder, opts), p.addUnitRules(net, opts.FreeLoadQ))
		p.constraints = len(feeder.Limits)
	} else {
		islands := p.surveyIslands(net)
		p.variable = opts.Shed == 0 && opts.Objective != Quadratic && p.Joined == nil && !slices.ContainsFunc(islands, func(s survey) bool { return !s.source })
		p.switchOff(islands, opts.Shed)
		err = errors.Join(p.addUnitRules(net, opts.FreeLoadQ), p.addFlowLimits(net, opts))
	}
	if err != nil {
		return nil, err
	}
	p.addConstraints(net)
	if opts.Shed > 0 {
		p.addShedding(opts.Shed)
	}
	if opts.Objective == Quadratic {
		err = p.setVoltageCost(opts.VoltageCost)
	}
	if err = errors.Join(err, p.limitTies(opts)); err != nil {
		return nil, err
	}
	return p, nil
}

// AddUnit adds a unit, and returns its index.
func (p *Problem) AddUnit(unit grid.Unit) int {
	if unit.Bus != grid.NoBus {
		p.Islands[p.Buses[unit.Bus].Island].Units++
	}
	p.Units = append(p.Units, unit)
	return len(p.Units) - 1
}

// AddVariable adds an unknown of the size of a power, and returns the index of the unit whose P it is. Lower and upper name
// its bounds.
func (p *Problem) AddVariable(low, high float64, lower, upper Limit) int {
	p.variables = append(p.variables, [2]Limit{lower, upper})
	return p.AddUnit(grid.Unit{Kind: grid.Variable, Index: len(p.variables) - 1, Bus: grid.NoBus, Pmin: low, Pmax: high, Smax: math.Inf(1)})
}

// Clone returns a problem whose lists can be changed and added to without changing p. It shares the terms of the rows
// and the lines of the costs.
func (p *Problem) Clone() *Problem {
	c, g := *p, *p.Grid
	g.Buses, g.Branches, g.Units = slices.Clone(g.Buses), slices.Clone(g.Branches), slices.Clone(g.Units)
	g.Islands, g.Warnings = slices.Clone(g.Islands), slices.Clip(g.Warnings)
	c.Grid, c.Rows, c.Discs, c.Costs = &g, slices.Clone(p.Rows), slices.Clone(p.Discs), slices.Clip(p.Costs)
	c.variables, c.variable, c.origin = slices.Clip(p.variables), false, nil
	return &c
}

// Value returns the sum of some terms at a point.
func (p *Problem) Value(terms []Term, at grid.Point) float64 {
	sum := 0.0
	for _, t := range terms {
		sum += t.Coefficient * p.quantity(t, at)
	}
	return sum
}

// Cost returns the objective at a point.
func (p *Problem) Cost(at grid.Point) float64 { return p.Grid.Cost(at.S) + p.Value(p.Costs, at) }
