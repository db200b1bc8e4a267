package opf

import (
	"cmp"
	"math"
	"slices"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/study"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/recovery"
)

// detail is how much a result says of its relaxed point. Each level leaves out more than the one before.
type detail int

const (
	whole            detail = iota
	withoutPoint            // and without its loosest branches, but with its binding limits
	withoutDiagnosis        // neither exactness nor blame
)

// summary returns all of a result that does not depend on what its problem stands for: no points, no blame and no reason.
func summary(o *study.Outcome, net *network.Network, opts *Options, d detail) *Result {
	if opts.feeders != nil {
		opts.feeders.Outcome = o
	}
	r := o.Relaxed
	result := &Result{
		Schema: Schema, Case: net.Name, Relaxation: Relaxation(r.Program.Relaxation), Solver: r.Solver, Status: o.Status, Unit: "$/h",
		Objective: arith.IfFinite(r.Objective), LowerBound: arith.IfFinite(o.LowerBound), Iterations: r.Iterations,
		FlowLimit: cmp.Or(opts.FlowLimit, ApparentPower), Exact: r.Exact, Gap: o.Gap(), Blame: []Blame{}, HoldsWithout: append([]string{}, net.Unknown...),
		Seconds:  Seconds{Formulate: o.Seconds.Formulate, Solve: o.Seconds.Solve, Recover: o.Seconds.Recover, AC: o.Seconds.AC, Tighten: o.Seconds.Tighten},
		Warnings: append(append([]string{}, net.Warnings...), o.Warnings...),
	}
	if r.Program.Problem.Objective == grid.MinLoss {
		result.Unit = "MW"
	}
	if r.X != nil && !r.Refuted() {
		result.Residuals = &Residuals{arith.IfFinite(r.Residuals.Primal), arith.IfFinite(r.Residuals.Dual), arith.IfFinite(r.Residuals.Gap)}
	}
	if r.Point != nil && d < withoutDiagnosis {
		result.Exactness = exactness(r, d)
	}
	if o.Restricted != nil {
		result.Tightened = &Tightened{o.Restricted.Status, o.Restricted.Cost}
	}
	if opts.TargetGap > 0 {
		result.GapReached = new(o.Within(opts.TargetGap))
	}
	for _, step := range o.Steps {
		result.Progress = append(result.Progress, stepOf(step))
	}
	return result
}

func stepOf(s study.Step) Step {
	return Step{s.Seconds, s.Name, arith.IfFinite(s.LowerBound), arith.IfFinite(s.Cost)}
}

// result reports the outcome of the state's own problem.
func (s *state) result(o *study.Outcome, opts *Options, d detail) *Result {
	result, r := summary(o, s.net, opts, d), o.Relaxed
	if d < withoutDiagnosis {
		for _, b := range blame(r) {
			result.Blame = append(result.Blame, Blame{limitOf(b.Name), b.weight})
		}
	}
	if o.AC == nil {
		result.NoACReason = new(s.whyNoAC(o, opts.NoAC))
	} else {
		result.AC = &ACPoint{Objective: o.AC.Cost, MaxViolation: o.AC.Violation, Iterations: o.AC.Iterations, Point: s.acPoint(o.AC.Point)}
		s.price(&result.AC.Point, acMultipliers(o, opts.Duals))
	}
	switch {
	case r.Point == nil && r.Binding == nil:
	case d >= withoutPoint && !opts.Duals:
		result.Relaxed = &Point{Binding: s.listed(r.Binding, false)}
	default:
		result.Relaxed = new(s.relaxedPoint(grid.Point{V: r.Voltages, S: r.Point.Units}, r.Point.Buses, r.Point.Branches))
		s.price(result.Relaxed, relaxedMultipliers(r, opts.Duals))
	}
	if opts.Lifted && r.Point != nil {
		result.Lifted = s.lifted(r.Point)
	}
	return result
}

func exactness(r *study.Relaxed, d detail) *Exactness {
	g, found := r.Program.Problem, r.Measures
	row := func(m recovery.BranchMeasure) *int {
		if m.Branch < 0 {
			return nil
		}
		return new(g.Branches[m.Branch].Index + 1)
	}
	e := &Exactness{
		ConeGap: found.ConeGap.Value, ConeGapBranch: row(found.ConeGap),
		CycleError: found.CycleError.Value, CycleErrorBranch: row(found.CycleError),
		RankRatio: found.RankRatio.Value, InventedLoss: found.InventedLoss * g.Base, Loosest: []LooseBranch{},
	}
	for _, i := range found.RankRatio.Buses {
		e.RankRatioBuses = append(e.RankRatioBuses, g.Buses[i].ID)
	}
	if slices.Sort(e.RankRatioBuses); !r.Exact && g.Feeders == nil && d == whole {
		e.Loosest = loosest(r)
	}
	return e
}

const listedLoose = 20

// loosest returns the branches whose relaxed flows differ most from those at the fitted voltages, leaving out what a
// solver's tolerance explains.
func loosest(r *study.Relaxed) []LooseBranch {
	g, top := r.Program.Problem, make([]LooseBranch, 0, listedLoose+1)
	least := 1e-5 * g.Base
	for k := range g.Branches {
		branch, flow := &g.Branches[k], &r.Point.Branches[k]
		from, to := branch.Flows(r.Voltages)
		mismatch := g.Base * math.Sqrt(max(arith.Norm(from-flow.Sf), arith.Norm(to-flow.St)))
		if !(mismatch > least && arith.Finite(mismatch)) {
			continue
		}
		at, _ := slices.BinarySearchFunc(top, mismatch, func(l LooseBranch, m float64) int { return cmp.Compare(m, l.Mismatch) })
		top = slices.Insert(top, at, LooseBranch{
			Row: branch.Index + 1, From: g.Buses[branch.From].ID, To: g.Buses[branch.To].ID, Mismatch: mismatch,
		})
		if len(top) > listedLoose {
			top, least = top[:listedLoose], top[listedLoose-1].Mismatch
		}
	}
	return top
}
