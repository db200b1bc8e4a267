package opf

// A relaxation is exact when voltages recovered from its optimum solve the AC problem at the cost of its lower bound.
// That is tested as it stands, and not through ranks, for two reasons. A solver stops at a point of rank 1 only to
// within its tolerance, which a stiff line multiplies by its admittance. And the optimum need not be unique: a branch
// without resistance can absorb reactive power for free, so an interior-point solver returns a point of higher rank
// beside optima of rank 1. So the recovered voltages are moved onto the AC equations by a few Newton steps that never
// look at the cost, and the result is exact if it then passes verification and its cost meets the certified bound.

import (
	"cmp"
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/acopf"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/recovery"
)

const (
	// A point with a larger cycle error, in radians, or with more invented loss, as a share of all generation, is too far
	// from any AC point of the same cost for Newton's steps to be worth their time.
	nearCycleError   = 1e-3
	nearInventedLoss = 1e-4
	// loosestExact caps the tolerance in the test of the cost, so that a rough solve cannot call a real gap exact.
	loosestExact = 1e-4
	listedLoose  = 20
)

// recover reads the relaxation's point, measures it, and tests whether it is exact.
func (j *job) recover(ctx context.Context, r *relaxed) {
	if r.X == nil || r.refuted() || r.Status == backend.Failed {
		return
	}
	defer j.begin(Recovering, r.model.Relaxation, &j.seconds.Recover)()
	point := r.model.Point(r.X)
	found := recovery.Recover(point)
	if !arith.Finite(found.ConeGap.Value+found.CycleError.Value+found.RankRatio.Value+found.InventedLoss) ||
		slices.ContainsFunc(found.Voltages, cmplx.IsNaN) {
		return
	}
	r.point, r.voltages = point, found.Voltages
	near := j.isNear(r, found)
	if wanted := !j.brief || !j.opts.NoAC; wanted && !near && found.CycleError.Value > 0 && ctx.Err() == nil {
		r.voltages = recovery.FitVoltages(point)
	}
	r.report, r.exactness = j.relaxedPoint(r), j.measures(found)
	if near && r.nearOptimum() {
		j.testExactness(ctx, r)
	}
	if !r.exact && !j.brief {
		r.exactness.Loosest = j.loosest(r)
	}
}

func (j *job) isNear(r *relaxed, found *recovery.Result) bool {
	generation := 0.0
	for _, s := range r.point.Units {
		generation += math.Abs(real(s))
	}
	return found.CycleError.Value <= nearCycleError && math.Abs(found.InventedLoss) <= nearInventedLoss*max(generation, 0.1)
}

func (j *job) testExactness(ctx context.Context, r *relaxed) {
	polished, err := acopf.Polish(ctx, j.grid, grid.Point{V: r.voltages, S: r.point.Units})
	if err != nil {
		j.cutShort = j.cutShort || ctx.Err() != nil
		return
	}
	point, err := j.verified(polished)
	if err != nil {
		return
	}
	if r.exact = j.closes(r, point.Objective); r.exact {
		// With no duality gap, the relaxation's multipliers are those of the AC problem.
		j.setPrices(point.Buses, r.model.Prices(r.Z))
		point.Binding = slices.Clone(r.report.Binding)
		j.ac = point
	} else if j.ac == nil && !j.opts.NoAC {
		point.makeshift, j.ac = true, point
	}
}

// closes reports whether a cost meets the certified bound. The relaxation's objective may lie a tolerance above its
// bound, and the cost as much again above that. As in [backend.Assess], the objective's size is taken to be at least a
// thousandth of that of its terms and coefficients.
func (j *job) closes(r *relaxed, cost float64) bool {
	tolerance := min(max(j.opts.Tolerance, backend.DefaultTolerance), loosestExact)
	var terms, largest float64
	for i, x := range r.X {
		c := math.Abs(r.model.Problem.C[i])
		terms, largest = terms+c*math.Abs(x), max(largest, c)
	}
	size := cmp.Or(max(math.Abs(cost), 1e-3*max(terms, largest)), 1)
	return math.Abs(cost-r.LowerBound) <= 2*tolerance*size
}

func (j *job) measures(found *recovery.Result) *Exactness {
	row := func(m recovery.BranchMeasure) *int {
		if m.Branch < 0 {
			return nil
		}
		return new(j.grid.Branches[m.Branch].Index + 1)
	}
	e := &Exactness{
		ConeGap: found.ConeGap.Value, ConeGapBranch: row(found.ConeGap),
		CycleError: found.CycleError.Value, CycleErrorBranch: row(found.CycleError),
		RankRatio: found.RankRatio.Value, InventedLoss: found.InventedLoss * j.grid.Base, Loosest: []LooseBranch{},
	}
	for _, i := range found.RankRatio.Buses {
		e.RankRatioBuses = append(e.RankRatioBuses, j.grid.Buses[i].ID)
	}
	slices.Sort(e.RankRatioBuses)
	return e
}

// loosest returns the branches whose relaxed flows differ most from those at the fitted voltages, leaving out what a
// solver's tolerance explains.
func (j *job) loosest(r *relaxed) []LooseBranch {
	top := make([]LooseBranch, 0, listedLoose+1)
	least := 1e-5 * j.grid.Base
	for k := range j.grid.Branches {
		branch, flow := &j.grid.Branches[k], &r.point.Branches[k]
		from, to := branch.Flows(r.voltages)
		mismatch := j.grid.Base * math.Sqrt(max(arith.Norm(from-flow.Sf), arith.Norm(to-flow.St)))
		if !(mismatch > least && arith.Finite(mismatch)) {
			continue
		}
		at, _ := slices.BinarySearchFunc(top, mismatch, func(l LooseBranch, m float64) int { return cmp.Compare(m, l.Mismatch) })
		top = slices.Insert(top, at, LooseBranch{
			Row: branch.Index + 1, From: j.grid.Buses[branch.From].ID, To: j.grid.Buses[branch.To].ID, Mismatch: mismatch,
		})
		if len(top) > listedLoose {
			top, least = top[:listedLoose], top[listedLoose-1].Mismatch
		}
	}
	return top
}
