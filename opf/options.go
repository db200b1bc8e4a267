package opf

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/relax"
	"github.com/coneflow/coneflow/internal/power/study"
)

// Relaxation names a convex relaxation.
type Relaxation = formulate.Relaxation

// The relaxations. The two SOCPs have the same optimum, and so have the two semidefinite programs, which are tighter on
// a mesh. Bounded lies between.
const (
	Auto         = formulate.Auto
	BranchFlow   = formulate.BranchFlow
	BusInjection = formulate.BusInjection
	Bounded      = formulate.Bounded
	Chordal      = formulate.Chordal
	SDP          = formulate.SDP
)

// Objective is what is minimised.
type Objective = formulate.Objective

// The objectives.
const (
	MinCost = formulate.Cost // the case's costs, in $/h; the default
	MinLoss = formulate.Loss // total generation less total load, in MW
	// MinVoltageCost is V^H C V for the matrix Options.VoltageCost.
	MinVoltageCost = formulate.Quadratic
)

// FlowLimit names what a branch's rating limits.
type FlowLimit = formulate.FlowLimit

// What a rating may limit.
const (
	ApparentPower = formulate.ApparentPower // the default
	RealPower     = formulate.RealPower
	Current       = formulate.Current // as the MVA that it carries at 1 p.u.
)

// Options control a solve. The zero value is the default.
type Options struct {
	// Relaxation, if empty or Auto, is that of [formulate.Auto], or BranchFlow with ECOS or SCS. When automatic cliques
	// fail, BranchFlow takes over, with a warning.
	Relaxation Relaxation
	Objective  Objective
	// VoltageCost is the Hermitian matrix of MinVoltageCost, on the buses that are not isolated.
	VoltageCost formulate.Matrix
	// Plain leaves out the valid inequalities that the limits imply.
	Plain bool
	// FreeLoadQ frees dispatchable loads from their constant power factor.
	FreeLoadQ bool
	// Shed, if positive, lets each bus with a positive load drop any share of it, P and Q in proportion, at that price for
	// each MW. An island without a source is then switched off, and its load counts as shed.
	Shed float64
	// Overload, if positive, lets each rating be exceeded at that price for each MVA. It cannot go with limits on currents.
	Overload  float64
	FlowLimit FlowLimit
	// Duals and Lifted ask for Point.Duals and Result.Lifted.
	Duals, Lifted bool
	// Solvers are tried in order until one gives an answer. If there is none, the native solver goes first and the C
	// libraries that are installed stand behind it.
	Solvers []backend.Solver
	// NoAC leaves out the local AC solve, so that only an exact relaxation gives an AC point.
	NoAC bool
	// TargetGap, if positive, is the Result.Gap to reach (0.005 is 0.5%). The solve climbs from Relaxation, or from the
	// cheapest one if that is Auto, to one with cliques, and then tightens it, until the target is met; it warns if it is not.
	// The tightening ends with the context or the time limit or, if neither has a deadline, after a minute.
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

	feeders *study.Feeders // nil for a balanced case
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
	return new(o.reading()).Validate()
}

// reading returns the options that state the problem.
func (o *Options) reading() problem.Options {
	stated := problem.Options{
		Objective: problem.Objective(o.Objective), VoltageCost: problem.Entries(o.VoltageCost), FreeLoadQ: o.FreeLoadQ,
		Shed: o.Shed, Overload: o.Overload, FlowLimit: problem.FlowLimit(o.FlowLimit),
	}
	if o.feeders != nil {
		stated.Feeders = o.feeders.ByOutline
	}
	return stated
}

// solving returns the options that solve it, all but the check of a point. It is an error if any option is bad, or if no
// solver can run.
func (o *Options) solving() (study.Options, error) {
	s := study.Options{
		Relaxation: relax.Relaxation(o.Relaxation), Plain: o.Plain, Solvers: slices.Clone(o.Solvers), NoAC: o.NoAC,
		TargetGap: o.TargetGap, Tolerance: o.Tolerance, Threads: o.Threads, Duals: o.Duals,
	}
	if all := Solvers(); len(s.Solvers) == 0 {
		s.Solvers, s.StandIns = all[:1], all[1:]
	}
	if report := o.Progress; report != nil {
		s.Progress = func(e study.Event) {
			p := Progress{Stage: Stage(e.Stage), Relaxation: Relaxation(e.Relaxation), Iterate: e.Iterate}
			if e.Step != nil {
				p.Step = new(stepOf(*e.Step))
			}
			report(p)
		}
	}
	if err := o.validate(); err != nil {
		return s, err
	}
	return s, study.CanRun(s.Solvers, backend.Cones{})
}

// limited returns a context that ends at the time limit, if there is one.
func (o *Options) limited(ctx context.Context) (context.Context, context.CancelFunc) {
	if o.TimeLimit > 0 {
		return context.WithTimeout(ctx, o.TimeLimit)
	}
	return ctx, func() {}
}

// Stage is a part of a solve.
type Stage string

// The stages, in their order.
const (
	Formulating Stage = "formulate"
	Relaxing    Stage = "solve"
	Recovering  Stage = "recover"
	SolvingAC   Stage = "ac"
	Tightening  Stage = "tighten"
)

// Progress is a solver's own view of its work. It proves nothing.
type Progress struct {
	Stage      Stage
	Relaxation Relaxation
	// Iterate is nil as a stage begins, and otherwise valid only during the call.
	Iterate *backend.Progress
	// Step is set as each step towards a TargetGap ends. Unlike the rest, its bound is proved.
	Step *Step
	// Round is set during the rounds of [Secure].
	Round *Round
}
