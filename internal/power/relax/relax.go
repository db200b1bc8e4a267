// Package relax writes the convex relaxations of a problem as cone programs, and reads their solutions.
//
// Every relaxation replaces the voltages V by the products W = VV^H, in which power balance and every limit are convex
// (Low, "Convex Relaxation of Optimal Power Flow, Part I", 2014). They share those rows, and differ in the coordinates of
// W and in how much of "W is positive semidefinite" they keep. docs/developing/mathematics.md states them in full.
//
// Arguments and results are on the problem's base, and only the cone program has a base of its own.
package relax

import (
	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/graph/chordal"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
)

// Relaxation names a convex relaxation. Package formulate describes them.
type Relaxation string

// The relaxations.
const (
	Auto         Relaxation = "auto"
	BranchFlow   Relaxation = "bfm"
	BusInjection Relaxation = "socp"
	Bounded      Relaxation = "bounded"
	Chordal      Relaxation = "chordal"
	SDP          Relaxation = "sdp"
)

// Plan says which program to write. The zero value is the default.
type Plan struct {
	Relaxation Relaxation
	// Plain leaves out the cuts that angle and voltage limits together imply, and those that Auto adds.
	Plain bool
	// CurrentCuts adds the cuts on the currents of rated branches, as Auto does.
	CurrentCuts bool
	// LinearVoltageLimit puts Vmax on the LinDistFlow voltages too, which restricts the problem: see linear.go.
	LinearVoltageLimit bool
	// EveryRow writes the inequalities that others imply, and the coefficients that happen to be 0, so that the program of
	// the same problem with any narrower limits can be embedded in this one.
	EveryRow bool
	// Variable writes the program for a range of each load, as [Program.Vary] needs. It cannot go with Tight.
	Variable bool
	// Like, if not nil, is a program whose base, scaling and cliques are kept where they suit.
	Like *Program
	// Tight, if not nil, adds the cuts of envelope.go. It needs Like, and a relaxation other than BusInjection.
	Tight *Tightening
	// Network, if not nil, takes the place of the problem's buses and branches: see network.go.
	Network *Equations

	ceiling *float64 // see Below
	highest float64  // if not 0, see Capped
	rough   bool     // see Predict
}

// Program is a relaxation of one problem. Its methods are safe for use from many goroutines.
type Program struct {
	// Conic has the objective in the problem's own units, constant term included. Its box holds the lift of every
	// AC-feasible point, and its rounding is stated, so what [backend.Assess] proves of it holds for the AC problem.
	Conic   *backend.Problem
	Problem *problem.Problem
	// Relaxation is the one in force, so never Auto.
	Relaxation Relaxation
	// InfeasibleReason, if not empty, says why there is no AC point, where that is plain without a solver.
	InfeasibleReason string
	Size             Size
	Warnings         []string
	// Unit is the base of the powers in Conic over the problem's.
	Unit float64
	// Varied says that the program is from [Program.Vary].
	Varied bool

	plan Plan
	grid *grid.Grid // on the base of Conic
	topology
	layout
	names
	extension *chordal.Extension // nil unless one was made
	cliques   []chordal.Clique   // nil for the second-order relaxations

	loadSlots    [][2]loadSlot // by bus, if the plan is Variable
	boxUsesCosts bool
}

// Compile returns a relaxation of p, which must not change afterwards. An error means a bad plan, or a semidefinite
// program too large for memory, which wraps [ErrTooLarge].
func Compile(p *problem.Problem, plan Plan) (*Program, error) {
	m, err := outline(p, plan)
	if err != nil {
		return nil, err
	}
	m.addFill()
	m.findUnsupplied()
	if !m.adoptFlows(plan.Like) {
		m.estimateFlows()
	}
	kept := m.selectLimits()
	m.placeVariables(kept)
	m.Conic = &backend.Problem{Guess: m.guess()}
	m.enclose(kept)
	if m.encloseNetwork(); plan.Tight != nil {
		m.adoptBox()
	}
	newWriter(m, kept).write()
	return m, nil
}

// Below returns the same rows with a box that need hold only the points that cost no more than a ceiling.
func (m *Program) Below(ceiling float64) (*Program, error) {
	plan := m.plan
	plan.Like, plan.ceiling, plan.Variable = m, &ceiling, false
	return Compile(m.Problem, plan)
}

// outline does all that comes before the first row: it settles the base, the relaxation and its cliques.
func outline(p *problem.Problem, plan Plan) (*Program, error) {
	like, unit := plan.Like, chooseUnit(p.Grid, plan.Like)
	plan.Like = nil // or each program would keep all those before it
	m := &Program{Problem: p, Unit: unit, plan: plan, grid: rebased(p.Grid, unit)}
	if plan.Network != nil {
		m.grid, m.Unit = unitsOnly(p.Grid)
	}
	m.findTopology(m.grid)
	m.joinEntries(p.Costs)
	for k := range p.Rows {
		m.joinEntries(p.Rows[k].Terms)
	}
	if err := m.checkLinearLimit(); err != nil {
		return nil, err
	}
	return m, m.chooseRelaxation(like)
}

// joinEntries gives a pair to each entry of W that some terms name.
func (m *Program) joinEntries(terms []problem.Term) {
	for _, t := range terms {
		if t.Quantity >= problem.ReW && t.Index != t.Other {
			m.join(t.Index, t.Other)
		}
	}
}

// write sets the rest of the cone program. The rows go in the order of backend.Cones.
func (w *writer) write() {
	conic := w.m.Conic
	w.writeObjective()
	w.writeNetworkCosts()

	w.writeBalance()
	w.writeVoltageDrops()
	w.writeEquations()
	w.writeAngleEqualities()
	w.writeLinearFlow()
	w.pinSpare()
	w.writeNetworkRows(0)
	if w.m.plan.Tight != nil {
		w.writeCutoff()
		w.propagate()
	}
	conic.Cones.Zero = w.count()

	if w.m.plan.Tight == nil {
		w.writeVoltageLimits()
		w.writeOutputLimits()
	}
	w.writeLinearLimits()
	w.writeInequalities()
	w.writeEpigraphs()
	w.writeAngleLimits()
	w.writeLoopLimits()
	w.writeCurrentCuts()
	w.writeNetworkRows(1)
	if w.m.plan.Tight != nil {
		w.writeEnvelopes()
		w.writeCutoffSlack()
	}
	conic.Cones.Nonnegative = w.count() - conic.Cones.Zero

	w.writePairCones()
	w.writeRatings()
	w.writeDiscs()
	w.writeSquares()
	w.writeCliqueCones()
	w.writeNetworkCones()

	conic.A, conic.B, conic.Rounding = w.finish()
	conic.Blocks, conic.Copies, w.m.uses = w.m.labels.list, len(w.m.Problem.Copies), w.uses
}
