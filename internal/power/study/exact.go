package study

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
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/acopf"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/recovery"
)

const (
	// A point with a larger cycle error, in radians, or with more invented loss, as a share of all generation, is too far
	// from any AC point of the same cost for Newton's steps to be worth their time.
	nearCycleError   = 1e-3
	nearInventedLoss = 1e-4
	// loosestExact caps the tolerance in the test of the cost, so that a rough solve cannot call a real gap exact.
	loosestExact = 1e-4
)

// recover reads the relaxation's point, measures it, and tests whether it is exact.
func (s *run) recover(ctx context.Context) {
	r := s.Relaxed
	if r.X == nil || r.Refuted() || r.Status == backend.Failed {
		return
	}
	defer s.begin(Recovering, r.Program.Relaxation, &s.Seconds.Recover)()
	if s.problem.Feeders != nil {
		s.recoverFeeder(ctx)
		return
	}
	if s.opts.NoPoint && s.opts.NoAC && r.Status == backend.Optimal && r.Program.BreaksALoop(r.X, nearCycleError) {
		r.Binding = r.Program.Binding(r.X, r.Z)
		return
	}
	point := formulate.ModelOf(r.Program).Point(r.X)
	found := recovery.Recover(point)
	if !arith.Finite(found.ConeGap.Value+found.CycleError.Value+found.RankRatio.Value+found.InventedLoss) ||
		slices.ContainsFunc(found.Voltages, cmplx.IsNaN) {
		return
	}
	r.Point, r.Measures, r.Voltages = point, found, found.Voltages
	near := r.nearlyPhysical()
	if wanted := !s.opts.Brief || !s.opts.NoAC; wanted && !near && found.CycleError.Value > 0 && ctx.Err() == nil {
		r.Voltages = recovery.FitVoltages(point)
	}
	if !r.NearOptimum() {
		return
	}
	if r.Binding = r.Program.Binding(r.X, r.Z); near {
		s.testExactness(ctx)
	}
}

func (r *Relaxed) nearlyPhysical() bool {
	generation := 0.0
	for _, s := range r.Point.Units {
		generation += math.Abs(real(s))
	}
	return r.Measures.CycleError.Value <= nearCycleError && math.Abs(r.Measures.InventedLoss) <= nearInventedLoss*max(generation, 0.1)
}

func (s *run) testExactness(ctx context.Context) {
	r := s.Relaxed
	polished, err := acopf.Polish(ctx, s.withoutIdlePenalties(r.Point.Units), grid.Point{V: r.Voltages, S: r.Point.Units})
	if err != nil {
		s.CutShort = s.CutShort || ctx.Err() != nil
		return
	}
	point, err := s.checked(polished)
	if err != nil {
		return
	}
	if r.Exact = math.Abs(point.Cost-r.LowerBound) <= s.noise(point.Cost); r.Exact {
		point.adoptMultipliers(r)
		s.AC = point
	} else if s.AC == nil && !s.opts.NoAC {
		s.AC = point
	}
}

// idle is the most shed load or overload, in per unit, that the tolerance of a relaxation explains.
const idle = 1e-5

// withoutIdlePenalties returns the problem in which what is next to 0 among those is 0.
func (s *run) withoutIdlePenalties(outputs []complex128) *problem.Problem {
	p := s.problem
	for u := range p.Units {
		if unit := &s.problem.Units[u]; (unit.Kind == grid.Shed || unit.Kind == grid.Overload) && real(outputs[u]) < min(idle, unit.Pmax/100) {
			if p == s.problem {
				p = p.Clone()
			}
			p.Units[u].Pmax = 0
		}
	}
	return p
}

// meetsBound reports whether a cost meets the certified bound.
func (o *Outcome) meetsBound(cost float64) bool { return math.Abs(cost-o.LowerBound) <= o.noise(cost) }

// noise returns how far a cost may be from the bound that it meets. The relaxation's objective may lie a tolerance above
// its bound, and the cost as much again above that.
func (o *Outcome) noise(cost float64) float64 {
	size, _ := costSizes(o.Relaxed.Program.Conic, o.Relaxed.X, max(math.Abs(cost), o.Relaxed.Program.LeastCost()))
	return 2 * min(max(o.tolerance, backend.DefaultTolerance), loosestExact) * size
}

// costSpread is how many times the cheapest coefficient another may be and still tell the size of a cost near 0.
const costSpread = 10

// costSizes returns the size by which errors in a cost are measured. [backend.Assess] takes that to be at least a thousandth
// of the objective's terms and coefficients, which is the second result. But a dear penalty that is not paid says nothing of
// the cost, and would let any gap pass for noise, so the first leaves it out.
func costSizes(p *backend.Problem, x []float64, cost float64) (size, assessed float64) {
	terms, smallest, largest := 0.0, math.Inf(1), 0.0
	for j := range x {
		if c := math.Abs(p.C[j]); c > 0 {
			terms, smallest, largest = terms+c*math.Abs(x[j]), min(smallest, c), max(largest, c)
		}
	}
	size = cmp.Or(max(math.Abs(cost), 1e-3*max(terms, min(largest, costSpread*smallest))), 1)
	return size, max(size, 1e-3*largest)
}
