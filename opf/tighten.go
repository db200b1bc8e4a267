package opf

// The relaxation of a feeder lets a line carry more current than its flow explains. That costs only losses, and it
// lowers the voltages beyond the line, so under heavy reverse flow it can be the cheapest way to meet an upper voltage
// limit. The LinDistFlow voltage lies above the true one and depends on the injections alone. With the limit put on it
// too, invented losses gain nothing and the solution is a physical one. That problem is no relaxation, so it gives only
// a feasible point: the bound stays that of the first.

import (
	"context"
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/power/acopf"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/recovery"
)

// Tightened is a second solve of a feeder whose relaxation met an upper voltage limit by inventing losses. It has that
// limit on the LinDistFlow voltages too, which restricts the problem, so it proves nothing.
type Tightened struct {
	Status backend.Status `json:"status"`
	// Objective is the cost of its point, or nil unless that passed the check of an AC point. The local AC solver sets
	// out from there, so Result.AC may be cheaper.
	Objective *float64 `json:"objective"`
}

// leastInvented is the cone gap, in per unit, that no solver's tolerance explains.
const leastInvented = 1e-5

// tighten says so if r invents losses to meet a voltage limit, and then looks for a feasible point.
func (j *job) tighten(ctx context.Context, r *relaxed) {
	if r.exact || r.exactness == nil || !r.nearOptimum() || r.exactness.ConeGap < leastInvented {
		return
	}
	at := slices.IndexFunc(r.report.Binding, func(b Binding) bool { return b.Kind == Vmax })
	if at < 0 || !j.grid.Radial() {
		return
	}
	j.warnf("the relaxation holds bus %d at its upper voltage limit by inventing losses that no current explains "+
		"(%.3g MW, the most on branch %d), so its dispatch cannot be run; its bound still holds",
		r.report.Binding[at].ID, r.exactness.InventedLoss, *r.exactness.ConeGapBranch)
	if j.opts.NoAC || ctx.Err() != nil {
		return
	}
	defer j.begin(SolvingAC, r.model.Relaxation, &j.seconds.AC)()
	opts := j.opts.formulation(BranchFlow)
	opts.LinearVoltageLimit = true
	model, err := formulate.Build(j.net, opts)
	if err != nil { // two reference buses close a loop
		return
	}
	solution, err := backend.Solve(ctx, model.Problem, backend.Options{Tolerance: j.opts.Tolerance, Threads: j.opts.Threads}, j.solvers...)
	if err != nil {
		j.warnf("could not solve again with the limit on the LinDistFlow voltages: %v", err)
		return
	}
	j.tightened = &Tightened{Status: solution.Status}
	if !(&relaxed{Solution: solution}).nearOptimum() {
		return
	}
	point := model.Point(solution.X)
	j.restart = &grid.Point{V: recovery.Recover(point).Voltages, S: point.Units}
	polished, err := acopf.Polish(ctx, j.grid, *j.restart)
	if err != nil {
		return
	}
	if feasible, err := j.verified(polished); err == nil {
		j.tightened.Objective = new(feasible.Objective)
		if j.ac == nil || feasible.Objective < j.ac.Objective {
			feasible.makeshift, j.ac = true, feasible
		}
	}
}
