package opf

import (
	"errors"
	"time"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/formulate"
)

// Relaxation names a convex relaxation.
type Relaxation = formulate.Relaxation

// The relaxations. The two SOCPs have the same optimum, and so have the two semidefinite programs, which are tighter on
// a mesh.
const (
	Auto         = formulate.Auto
	BranchFlow   = formulate.BranchFlow
	BusInjection = formulate.BusInjection
	Chordal      = formulate.Chordal
	SDP          = formulate.SDP
)

// Objective is what is minimised.
type Objective = formulate.Objective

// The objectives.
const (
	MinCost = formulate.Cost // the case's costs, in $/h; the default
	MinLoss = formulate.Loss // total generation less total load, in MW
)

// Options control a solve. The zero value is the default.
type Options struct {
	// Relaxation, if empty or Auto, is BranchFlow on a tree, and on a mesh Chordal if that should take only seconds and
	// BranchFlow if not, as with ECOS or SCS. When an automatic Chordal fails, BranchFlow takes over, with a warning.
	Relaxation Relaxation
	Objective  Objective
	// Plain leaves out the valid inequalities that the voltage and angle limits imply.
	Plain bool
	// FreeLoadQ frees dispatchable loads from their constant power factor.
	FreeLoadQ bool
	// Solvers are tried in order until one gives an answer. If there is none, the native solver goes first and the C
	// libraries that are installed stand behind it.
	Solvers []backend.Solver
	// NoAC leaves out the local AC solve, so that only an exact relaxation gives an AC point.
	NoAC bool
	// TargetGap, if positive, is the Result.Gap to reach (0.005 is 0.5%). The solve climbs from Relaxation, or from the
	// cheapest one if that is Auto, to tighter ones until the target is met, and warns if it is not.
	TargetGap float64
	// Tolerance is the most that a relative residual of an optimal relaxation may be; 0 means
	// [backend.DefaultTolerance]. An AC point is always held to 1e-6 per unit.
	Tolerance float64
	// TimeLimit, if positive, stops each solve after that long, as the end of its context does.
	TimeLimit time.Duration
	// Threads is 0 for as many as there are processors.
	Threads int
	// Progress, if not nil, is called as each stage begins and after each iteration, on the solving goroutine.
	Progress func(Progress)
}

func (o *Options) validate() error {
	switch {
	case !(o.Tolerance >= 0 && o.Tolerance < 1):
		return errors.New("the tolerance must be at least 0 and less than 1")
	case !(o.TargetGap >= 0):
		return errors.New("the target gap cannot be negative")
	case o.TargetGap > 0 && o.NoAC:
		return errors.New("a target gap needs the AC point that NoAC leaves out")
	case o.TimeLimit < 0 || o.Threads < 0:
		return errors.New("the time limit and the number of threads cannot be negative")
	}
	for _, solver := range o.Solvers {
		if solver == nil {
			return errors.New("a solver is nil")
		}
	}
	return nil
}

func (o *Options) formulation(relaxation Relaxation) formulate.Options {
	return formulate.Options{Relaxation: relaxation, Objective: o.Objective, Plain: o.Plain, FreeLoadQ: o.FreeLoadQ}
}

func (o *Options) automatic() bool { return o.Relaxation == "" || o.Relaxation == Auto }

// first returns the relaxation to begin with.
func (o *Options) first() Relaxation {
	if o.automatic() && (o.TargetGap > 0 || !suitsChordal(o.Solvers)) {
		return BranchFlow
	}
	return o.Relaxation
}

// Stage is a part of a solve.
type Stage string

// The stages, in their order.
const (
	Formulating Stage = "formulate"
	Relaxing    Stage = "solve"
	Recovering  Stage = "recover"
	SolvingAC   Stage = "ac"
)

// Progress is a solver's own view of its work. It proves nothing.
type Progress struct {
	Stage      Stage
	Relaxation Relaxation
	// Iterate is nil as a stage begins, and otherwise valid only during the call.
	Iterate *backend.Progress
}
