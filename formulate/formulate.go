// Package formulate writes the convex relaxations of optimal power flow as cone programs, and reads their solutions.
//
// All the relaxations replace the voltages V by the products W = VV^H, in which power balance and every limit are
// convex. They share those rows, and differ in the coordinates of W and in how much of "W is positive semidefinite"
// they keep. docs/developing/mathematics.md states them in full.
//
// Results list the equipment in service in the order of the case: buses, branches, and units, which are the generators
// followed by the from end and the to end of each DC line. Quantities are per unit unless a comment says otherwise.
//
// Three things change those lists. An island without a source that is switched off is left out. Of the buses that branches
// of no impedance join, one stands for all, and those branches are left out. And further units follow for overloads, shed
// load and the flows of rated branches of no impedance.
package formulate

import (
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/relax"
	"github.com/coneflow/coneflow/network"
)

// Relaxation names a convex relaxation.
type Relaxation string

// The relaxations. Their optima satisfy BranchFlow = BusInjection <= Bounded <= Chordal = SDP, with equality on a tree.
const (
	// Auto, like the empty string, is BranchFlow on a tree, and on a mesh Chordal where that should take a few seconds and
	// Bounded where not. Unless Options.Plain is set, it adds cuts on the currents of rated branches.
	Auto         Relaxation = "auto"
	BranchFlow   Relaxation = "bfm"     // second-order cones in flows, squared currents and squared voltages
	BusInjection Relaxation = "socp"    // second-order cones in the entries of W
	Bounded      Relaxation = "bounded" // a semidefinite cone for each of many cliques of at most eight buses
	Chordal      Relaxation = "chordal" // a semidefinite cone for each clique of a chordal extension
	SDP          Relaxation = "sdp"     // a semidefinite cone for each island
)

// Objective names what is minimised.
type Objective string

// The objectives.
const (
	// Cost, like the empty string, is the case's costs in $/h. A case without costs gets Loss and a warning.
	Cost Objective = "cost"
	// Loss is total generation less total load, in MW.
	Loss Objective = "loss"
	// Quadratic is V^H C V for the matrix Options.VoltageCost.
	Quadratic Objective = "quadratic"
)

// FlowLimit names what a branch's rating limits, as MATPOWER's opf.flow_lim does.
type FlowLimit string

// What a rating may limit.
const (
	ApparentPower FlowLimit = "power" // also the empty string
	RealPower     FlowLimit = "real"
	Current       FlowLimit = "current" // as the MVA that it carries at 1 p.u.
)

// Options choose a relaxation. The zero value is the default.
type Options struct {
	Relaxation Relaxation
	Objective  Objective
	// Plain leaves out the cuts that angle and voltage limits together imply for every AC point.
	Plain bool
	// FreeLoadQ lets dispatchable loads change their power factor.
	FreeLoadQ bool
	// VoltageCost is the Hermitian matrix C of the Quadratic objective. Of any other matrix the Hermitian part counts.
	VoltageCost Matrix
	// LinearVoltageLimit puts Vmax on the LinDistFlow voltages of a radial network too. They bound the true ones from
	// above, and no invented loss lowers them. The result restricts the problem as well as relaxing it: its solution is
	// mostly AC-feasible, but neither its optimum nor its infeasibility proves anything, and its box is open.
	LinearVoltageLimit bool
	// Shed, if positive, lets each bus with a positive load drop any share of it, P and Q in proportion, at that price for
	// each MW. Overload, if positive, lets each rating be exceeded at that price for each MVA.
	Shed, Overload float64
	FlowLimit      FlowLimit

	everyRow bool // write the inequalities that others imply, for tests to compare
}

func (o *Options) problem(net *network.Network) (*problem.Problem, error) {
	return problem.New(net, problem.Options{
		Objective: problem.Objective(o.Objective), VoltageCost: problem.Entries(o.VoltageCost), FreeLoadQ: o.FreeLoadQ,
		Shed: o.Shed, Overload: o.Overload, FlowLimit: problem.FlowLimit(o.FlowLimit),
	})
}

func (o *Options) plan(like *relax.Program) relax.Plan {
	return relax.Plan{
		Relaxation: relax.Relaxation(o.Relaxation), Plain: o.Plain, LinearVoltageLimit: o.LinearVoltageLimit, EveryRow: o.everyRow,
		Like: like,
	}
}

// Model is a relaxation of one network. Its methods are safe for use from many goroutines.
type Model struct {
	// Problem has the objective in the case's own units, constant term included. Its box holds the lift of every
	// AC-feasible point, so a bound or a certificate that [backend.Assess] proves is one for the AC problem.
	Problem *backend.Problem
	// Base is the MVA base of the powers in Problem, chosen so that flows are near 1. All else is on the case's base.
	Base float64
	// Relaxation and Objective are those in force, so never Auto or empty.
	Relaxation Relaxation
	Objective  Objective
	// InfeasibleReason, if not empty, says why the network has no AC point, where that is plain without a solver.
	InfeasibleReason string
	Size             Size
	Warnings         []string

	options Options
	program *relax.Program
}

// Size describes the cones of a relaxation, and predicts what the native solver needs for it to within a small factor.
type Size struct {
	Cliques       int     // the sets of buses on which W is positive semidefinite, pairs included
	LargestClique int     // in buses
	Seconds       float64 // on one core, for 22 iterations at 28 GFlop/s
	Bytes         float64
}

// ErrTooLarge is wrapped by the error for a full semidefinite program that would need more than 8 GB.
var ErrTooLarge = relax.ErrTooLarge

// Estimate returns the relaxation that [Build] would use and its size, without writing it. It has no limit on size.
func Estimate(net *network.Network, opts Options) (Relaxation, Size, error) {
	p, err := opts.problem(net)
	if err != nil {
		return "", Size{}, err
	}
	relaxation, size, err := relax.Estimate(p, opts.plan(nil))
	return Relaxation(relaxation), Size(size), err
}

// Build returns a relaxation of optimal power flow on net. An error means bad data or options, or a semidefinite
// program too large for memory, which wraps [ErrTooLarge].
func Build(net *network.Network, opts Options) (*Model, error) { return build(net, opts, nil) }

// Rebuild returns the relaxation that [Build] would for net and the options of m. It is faster if net has the graph of
// m's network. If its load is also within a factor of about 4, the program is scaled as m's is, so that a solver can
// start from what it found for m.
func (m *Model) Rebuild(net *network.Network) (*Model, error) {
	return build(net, m.options, m.program)
}

func build(net *network.Network, opts Options, like *relax.Program) (*Model, error) {
	p, err := opts.problem(net)
	if err != nil {
		return nil, err
	}
	program, err := relax.Compile(p, opts.plan(like))
	if err != nil {
		return nil, err
	}
	m := ModelOf(program)
	if m.options = opts; opts.Objective == Quadratic {
		m.Objective = Quadratic
	}
	return m, nil
}

// ModelOf serves coneflow's own packages, which alone can make its argument.
func ModelOf(program *relax.Program) *Model {
	p := program.Problem
	m := &Model{
		Problem: program.Conic, Base: p.Base * program.Unit, Relaxation: Relaxation(program.Relaxation), Objective: Cost,
		InfeasibleReason: program.InfeasibleReason, Size: Size(program.Size), Warnings: slices.Concat(p.Warnings, program.Warnings),
		program: program,
	}
	if p.Objective == grid.MinLoss {
		m.Objective = Loss
	}
	return m
}
