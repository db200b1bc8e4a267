package opf

import (
	"context"
	"math"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/power/grid"
)

// relaxed is one relaxation, solved, with what recovery made of it.
type relaxed struct {
	*backend.Solution
	model *formulate.Model

	// These are nil or false until recovery, and stay so if there is no point to recover from.
	point     *formulate.Point
	voltages  []complex128 // those that fit the point best
	report    *Point
	exactness *Exactness
	exact     bool
}

// refuted reports whether the relaxation was proved to have no optimum.
func (r *relaxed) refuted() bool {
	return r.Status == backend.Infeasible || r.Status == backend.Unbounded
}

func (r *relaxed) settled() bool { return r.Status == backend.Optimal || r.refuted() }

// nearOptimum reports whether the point and its multipliers mean something.
func (r *relaxed) nearOptimum() bool {
	return r.Status == backend.Optimal || r.Status == backend.Inaccurate
}

// relax formulates and solves one relaxation.
func (j *job) relax(ctx context.Context, relaxation Relaxation) (*relaxed, error) {
	model, err := j.formulate(relaxation)
	if err != nil {
		return nil, err
	}
	for _, warning := range model.Warnings {
		if warning != model.InfeasibleReason { // which is the result itself
			j.warn(warning)
		}
	}
	if model.InfeasibleReason != "" {
		return &relaxed{model: model, Solution: &backend.Solution{
			Solver: "none", Status: backend.Infeasible, Objective: math.NaN(), LowerBound: math.Inf(1),
		}}, nil
	}
	defer j.begin(Relaxing, model.Relaxation, &j.seconds.Solve)()
	solution, err := j.solve(ctx, model)
	if err != nil {
		return nil, err
	}
	j.warn(solution.Warnings...)
	r := &relaxed{Solution: solution, model: model}
	j.cutShort = j.cutShort || ctx.Err() != nil && !r.settled()
	return r, nil
}

func (j *job) formulate(relaxation Relaxation) (model *formulate.Model, err error) {
	defer j.begin(Formulating, relaxation, &j.seconds.Formulate)()
	if j.base != nil && relaxation == j.first {
		model, err = j.base.Rebuild(j.net)
	} else {
		model, err = formulate.Build(j.net, j.opts.formulation(relaxation))
	}
	if err != nil || j.grid != nil {
		return model, err
	}
	reading := grid.Options{FreeLoadQ: j.opts.FreeLoadQ}
	if model.Objective == MinLoss {
		reading.Objective = grid.MinLoss
	}
	j.grid, err = grid.NewOPF(j.net, reading)
	return model, err
}

func (j *job) solve(ctx context.Context, model *formulate.Model) (*backend.Solution, error) {
	solvers := j.solvers
	if len(j.opts.Solvers) == 0 && !j.isGamble(model) {
		solvers = withStandIns(solvers[0], model.Problem.Cones)
	} else if err := anyCanRun(solvers, model.Problem.Cones); err != nil {
		return nil, err
	}
	opts := backend.Options{Tolerance: j.opts.Tolerance, Threads: j.opts.Threads}
	if j.opts.Progress != nil {
		opts.Progress = func(iterate backend.Progress) {
			j.opts.Progress(Progress{Stage: Relaxing, Relaxation: model.Relaxation, Iterate: &iterate})
		}
	}
	return backend.Solve(ctx, model.Problem, opts, solvers...)
}
