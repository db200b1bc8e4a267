package study

import (
	"context"
	"math"

	"github.com/coneflow/coneflow/internal/power/acopf"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/internal/power/problem"
	"github.com/coneflow/coneflow/internal/power/verify"
)

// AC is a point that passed the check.
type AC struct {
	grid.Point
	Verdict
	// Prices and Limits are as in acopf.Result, and nil if the point is feasible but no optimum of any kind.
	Prices     []complex128
	Limits     []problem.Multiplier
	Iterations int
	// FromRelaxation says that the multipliers are those of Outcome.Relaxed.
	FromRelaxation bool
}

// adoptMultipliers gives a point that meets the bound of a relaxation the multipliers of that. With no duality gap, they
// are those of the AC problem.
func (a *AC) adoptMultipliers(r *Relaxed) {
	a.Prices, a.Limits, a.FromRelaxation = r.Prices(), r.Binding, true
}

// checked is the one source of an AC point.
func (s *run) checked(at grid.Point) (*AC, error) {
	verdict, err := s.opts.Check(at)
	if err != nil {
		return nil, err
	}
	return &AC{Point: at, Verdict: verdict}, nil
}

// solveAC runs the local solver, unless the relaxation is exact. It sets out from start if that is not the zero Point, and
// else from the relaxation's point.
func (s *run) solveAC(ctx context.Context, start grid.Point) {
	r := s.Relaxed
	again := s.problem.Feeders != nil // whose local solver has run
	if r.Exact && !s.opts.Duals || r.Refuted() || s.opts.NoAC || again && (r.Point == nil || s.AC != nil && s.meetsBound(s.AC.Cost)) {
		return
	}
	if ctx.Err() != nil {
		s.CutShort = s.CutShort || !r.Exact
		return
	}
	defer s.begin(SolvingAC, r.Program.Relaxation, &s.Seconds.AC)()
	if start.V == nil && r.Point != nil && r.NearOptimum() {
		start = grid.Point{V: r.Voltages, S: r.Point.Units}
	}
	err := s.descend(ctx, start)
	if err == nil || r.Exact {
		return
	}
	s.NoAC, s.CutShort = err.Error(), s.CutShort || ctx.Err() != nil
}

// descend runs the local solver from one start, and keeps its point if that is better.
func (s *run) descend(ctx context.Context, start grid.Point) error {
	found, err := s.local(ctx, start)
	if err != nil {
		return err
	}
	return s.adopt(found)
}

func (s *run) local(ctx context.Context, start grid.Point) (*acopf.Result, error) {
	if s.opts.Local != nil {
		return s.opts.Local(ctx, start)
	}
	return Local(ctx, s.problem, start, acopf.Options{})
}

func (s *run) adopt(found *acopf.Result) error {
	point, err := s.checked(found.Point)
	if err != nil {
		return err
	}
	point.Prices, point.Limits, point.Iterations = found.Prices, found.Limits, found.Iterations
	if r := s.Relaxed; point.Prices == nil && r.Point != nil && r.NearOptimum() && math.Abs(point.Cost-r.LowerBound) <= s.noise(point.Cost) {
		point.adoptMultipliers(r)
	}
	if s.prefers(point) {
		s.AC = point
	}
	return nil
}

// prefers reports whether a point from the local solver is better than the one in hand. Of two that cost the same within
// the tolerance, the one with multipliers is; and the first, if both have them.
func (s *run) prefers(point *AC) bool {
	if s.AC == nil {
		return true
	}
	noise := s.noise(point.Cost)
	if s.Relaxed.Exact {
		return point.Prices != nil && s.meetsBound(point.Cost)
	}
	return point.Cost < s.AC.Cost-noise/100 || s.AC.Prices == nil && point.Prices != nil && point.Cost <= s.AC.Cost+noise
}

// checkBound warns if the AC point undercuts the certified bound, and says whether its own violations can be worth as much.
func (s *run) checkBound() {
	if s.cost() >= s.LowerBound {
		return
	}
	worth := 1e-9 * math.Abs(s.AC.Cost)
	for _, z := range s.Relaxed.Z {
		worth += verify.Tolerance * math.Abs(z)
	}
	if s.LowerBound-s.AC.Cost > worth {
		s.warnf("the verified AC point costs %.10g, less than the certified bound %.10g: this is a fault in coneflow, "+
			"so trust neither figure, and please report the case", s.AC.Cost, s.LowerBound)
	} else if !s.meetsBound(s.AC.Cost) {
		s.warnf("the AC point costs %.3g less than the bound, which is for points that meet every limit exactly: "+
			"here a miss within the tolerance is worth that much", s.LowerBound-s.AC.Cost)
	}
}
