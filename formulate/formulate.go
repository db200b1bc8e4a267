// Package formulate writes the convex relaxations of optimal power flow as cone programs, and reads their solutions.
//
// All four relaxations replace the voltages V by the products W = VV^H, in which power balance and every limit are
// convex. They share those rows, and differ in the coordinates of W and in how much of "W is positive semidefinite"
// they keep. docs/mathematics.md states them in full.
//
// Results list the equipment in service in the order of the case: buses, branches, and units, which are the generators
// followed by the from end and the to end of each DC line. Quantities are per unit unless a comment says otherwise.
package formulate

import (
	"errors"
	"fmt"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/graph/chordal"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/network"
)

// Relaxation names a convex relaxation.
type Relaxation string

// The relaxations. Their optima satisfy BranchFlow = BusInjection <= Chordal = SDP, with equality on a tree.
const (
	// Auto, like the empty string, is Chordal on a mesh where that should take a few seconds, and otherwise BranchFlow.
	Auto         Relaxation = "auto"
	BranchFlow   Relaxation = "bfm"     // second-order cones in flows, squared currents and squared voltages
	BusInjection Relaxation = "socp"    // second-order cones in the entries of W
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

	keepImplied bool // write the inequalities that others imply, for tests to compare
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
	grid    *grid.Grid // on Base
	unit    float64    // Base over the case's
	*topology
	layout
	extension *chordal.Extension // nil for the second-order relaxations
	cliques   []chordal.Clique
	balance   [][2]int // rows of each bus's real and reactive balance, or none
	tags      []tag
}

// Build returns a relaxation of optimal power flow on net. An error means bad data or options, or a semidefinite
// program too large for memory, which wraps [ErrTooLarge].
func Build(net *network.Network, opts Options) (*Model, error) { return build(net, opts, nil) }

// Rebuild returns the relaxation that [Build] would for net and the options of m. It is faster if net has the graph of
// m's network. If its load is also within a factor of about 4, the program is scaled as m's is, so that a solver can
// start from what it found for m.
func (m *Model) Rebuild(net *network.Network) (*Model, error) { return build(net, m.options, m) }

func build(net *network.Network, opts Options, like *Model) (*Model, error) {
	m, err := newModel(net, opts, like)
	if err != nil {
		return nil, err
	}
	m.write(like)
	return m, nil
}

// newModel does all that comes before the first row: it reads the network and settles the relaxation and its cliques.
func newModel(net *network.Network, opts Options, like *Model) (*Model, error) {
	reading := grid.Options{FreeLoadQ: opts.FreeLoadQ}
	switch opts.Objective {
	case Cost, "":
	case Loss, Quadratic:
		reading.Objective = grid.MinLoss
	default:
		return nil, fmt.Errorf("unknown objective %q: choose cost or loss", opts.Objective)
	}
	if (opts.Objective == Quadratic) != (opts.VoltageCost != nil) {
		return nil, errors.New("the quadratic objective and a voltage cost matrix must be given together")
	}
	g, err := grid.NewOPF(net, reading)
	if err != nil {
		return nil, err
	}
	var known *chordal.Extension
	if like != nil {
		known = like.extension
	}
	unit := chooseUnit(g, like)
	rebase(g, unit)
	m := &Model{Base: g.Base, Objective: Cost, Warnings: g.Warnings, options: opts, grid: g, unit: unit, topology: newTopology(g)}
	if g.Objective == grid.MinLoss {
		m.Objective = Loss
	}
	if opts.Objective == Quadratic {
		if err := m.adoptVoltageCost(); err != nil {
			return nil, err
		}
	}
	if err := m.checkLinearLimit(); err != nil {
		return nil, err
	}
	return m, m.chooseRelaxation(known)
}

// builder holds what writing a Model needs and reading its solution does not.
type builder struct {
	*Model
	rows
	ratings []rating
	reach   [][2]reach // by line pair and side
	outputs [][2]output
	ties    []grid.Coupling // the couplings that limits do not imply
	labels  blockLabels
}

// write sets m.Problem. The rows go in the order of backend.Cones.
func (m *Model) write(like *Model) {
	b := &builder{Model: m}
	m.Problem = &backend.Problem{Offset: m.grid.Offset}
	b.addFill()
	b.findUnsupplied()
	if !b.adoptFlows(like) {
		b.estimateFlows()
	}
	b.selectRatings()
	b.selectOutputs()
	b.placeVariables()
	b.writeObjective()
	b.writeVoltageCost()
	b.reserve()

	b.writeBalance()
	b.writeVoltageDrops()
	b.writeCouplingEqualities()
	b.writeAngleEqualities()
	b.writeLinearFlow()
	b.pinSpare()
	m.Problem.Cones.Zero = b.count()

	b.writeVoltageLimits()
	b.writeLinearLimits()
	b.writeOutputLimits()
	b.writeEpigraphs()
	b.writeAngleLimits()
	b.writeLoopLimits()
	m.Problem.Cones.Nonnegative = b.count() - m.Problem.Cones.Zero

	b.writePairCones()
	b.writeRatings()
	b.writeApparentLimits()
	b.writeCliqueCones()

	m.Problem.A, m.Problem.B = b.finish()
	m.Problem.Blocks = b.labels.list
	b.writeBox()
	b.writeGuess()
}

// contradict records a reason why there is no AC point, and writes the row -1 >= 0 so that the program agrees.
func (b *builder) contradict(t tag, reason string) {
	if b.InfeasibleReason == "" {
		b.InfeasibleReason = reason
	}
	b.constant(-1)
	b.endLimit(t)
}
