package opf

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/network"
)

// climbMemory is the most memory, in bytes, that a relaxation which nobody named may be predicted to need.
const climbMemory = 8e9

// job is one solve: the choice among relaxations, and what they have in common.
type job struct {
	*Prepared
	net      *network.Network
	brief    bool // see SolveBrief
	grid     *grid.Grid
	seconds  Seconds
	warnings []string
	// ac is the cheapest verified point so far, and noAC says why there is none.
	ac   *operatingPoint
	noAC string
	// tightened is the second solve of a feeder, if there was one, and restart its point.
	tightened *Tightened
	restart   *grid.Point
	// cutShort says that the context ended before the work did.
	cutShort bool
}

func (j *job) run(ctx context.Context) (*Result, error) {
	began := time.Now()
	best, err := j.relax(ctx, j.first)
	if err != nil {
		return nil, err
	}
	if j.isGamble(best.model) && !best.settled() && ctx.Err() == nil {
		if best, err = j.fallBack(ctx, best); err != nil {
			return nil, err
		}
	}
	j.recover(ctx, best)
	j.tighten(ctx, best)
	j.solveAC(ctx, best)
	if j.opts.TargetGap > 0 && !best.refuted() && !j.meetsTarget(best) {
		if best, err = j.climb(ctx, best); err != nil {
			return nil, err
		}
	}
	result := j.result(best)
	result.Seconds.Total = time.Since(began).Seconds()
	return result, nil
}

// isGamble reports whether m is a chordal relaxation that was chosen automatically, with BranchFlow behind it.
func (j *job) isGamble(m *formulate.Model) bool {
	return m.Relaxation == Chordal && j.opts.automatic() && j.opts.TargetGap == 0
}

// fallBack solves the branch-flow relaxation in place of a chordal one that gave no answer.
func (j *job) fallBack(ctx context.Context, chordal *relaxed) (*relaxed, error) {
	cheap, err := j.relax(ctx, BranchFlow)
	if err != nil {
		return nil, err
	}
	if !cheap.settled() && chordal.LowerBound >= cheap.LowerBound {
		j.warnf("the chordal relaxation ended with the status %s, and bfm did no better", chordal.Status)
		return chordal, nil
	}
	proved := ""
	if chordal.LowerBound > cheap.LowerBound {
		proved = fmt.Sprintf(" (--relaxation chordal still proves the higher bound %.8g)", chordal.LowerBound)
	}
	j.warnf("the chordal relaxation ended with the status %s, so bfm was solved instead%s", chordal.Status, proved)
	return cheap, nil
}

func (j *job) meetsTarget(r *relaxed) bool {
	gap := j.gap(r)
	return gap != nil && *gap <= j.opts.TargetGap || r.exact
}

// climb goes on from a relaxation that missed the target gap to the tightest one, and returns the better of the two.
func (j *job) climb(ctx context.Context, best *relaxed) (*relaxed, error) {
	obstacle := j.obstacleToClimbing(ctx, best)
	if obstacle == "" {
		tight, err := j.relax(ctx, Chordal)
		if err != nil {
			return nil, err
		}
		obstacle = "no relaxation is tighter than chordal"
		if !tight.settled() {
			obstacle = fmt.Sprintf("the chordal relaxation ended with the status %s", tight.Status)
		}
		if tight.settled() || tight.LowerBound > best.LowerBound {
			best = tight
			j.recover(ctx, best)
			if !j.meetsTarget(best) {
				j.solveAC(ctx, best)
			}
		}
	}
	if !best.refuted() && !j.meetsTarget(best) {
		reached := "there is no gap to give"
		if gap := j.gap(best); gap != nil {
			reached = fmt.Sprintf("it is %.3g%%", 100**gap)
		}
		j.warnf("could not bring the gap under %.3g%%: %s, and %s", 100*j.opts.TargetGap, reached, obstacle)
	}
	return best, nil
}

func (j *job) obstacleToClimbing(ctx context.Context, from *relaxed) string {
	switch {
	case from.model.Relaxation == Chordal || from.model.Relaxation == SDP:
		return fmt.Sprintf("no relaxation is tighter than %s", from.model.Relaxation)
	case j.grid.Radial():
		return "on a radial network no relaxation is tighter"
	case ctx.Err() != nil:
		j.cutShort = true
		return "the solve was stopped"
	case anyCanRun(j.solvers, backend.Cones{Hermitian: []int{3}}) != nil:
		return "the chordal relaxation needs a solver with semidefinite cones"
	}
	defer j.begin(Formulating, Chordal, &j.seconds.Formulate)()
	if _, size, err := formulate.Estimate(j.net, j.opts.formulation(Chordal)); err == nil && size.Bytes > climbMemory {
		return fmt.Sprintf("the chordal relaxation would need about %.3g GB", size.Bytes/1e9)
	}
	return ""
}

// begin announces a stage. The function that it returns adds the stage's time to seconds.
func (j *job) begin(stage Stage, relaxation Relaxation, seconds *float64) (end func()) {
	if j.opts.Progress != nil {
		j.opts.Progress(Progress{Stage: stage, Relaxation: relaxation})
	}
	began := time.Now()
	return func() { *seconds += time.Since(began).Seconds() }
}

func (j *job) warnf(format string, args ...any) { j.warn(fmt.Sprintf(format, args...)) }

func (j *job) warn(warnings ...string) {
	for _, warning := range warnings {
		if !slices.Contains(j.warnings, warning) {
			j.warnings = append(j.warnings, warning)
		}
	}
}

// gap returns nil unless both of its ends exist. Where both are 0 within tolerance, their ratio would be noise.
func (j *job) gap(r *relaxed) *float64 {
	switch {
	case j.ac == nil:
		return nil
	case j.closes(r, 0) && j.closes(r, j.ac.Objective):
		return new(0.0)
	default:
		return arith.IfFinite((j.ac.Objective - r.LowerBound) / math.Abs(j.ac.Objective))
	}
}

func (j *job) result(r *relaxed) *Result {
	result := &Result{
		Schema: Schema, Case: j.net.Name, Relaxation: r.model.Relaxation, Solver: r.Solver, Status: r.Status, Unit: "$/h",
		Objective: arith.IfFinite(r.Objective), LowerBound: arith.IfFinite(r.LowerBound), Iterations: r.Iterations,
		Exact: r.exact, Exactness: r.exactness, Gap: j.gap(r), Blame: j.blame(r), Relaxed: r.report, Tightened: j.tightened,
	}
	if j.grid.Objective == grid.MinLoss {
		result.Unit = "MW"
	}
	if j.cutShort && !r.refuted() {
		result.Status = backend.Limit
	}
	if r.X != nil && !r.refuted() {
		result.Residuals = &Residuals{arith.IfFinite(r.Residuals.Primal), arith.IfFinite(r.Residuals.Dual), arith.IfFinite(r.Residuals.Gap)}
	}
	if j.ac == nil {
		result.NoACReason = new(j.whyNoAC(r))
	} else {
		result.AC = &j.ac.ACPoint
		j.checkBound(r)
	}
	result.Seconds = j.seconds
	result.Warnings = append(append([]string{}, j.net.Warnings...), j.warnings...)
	return result
}
