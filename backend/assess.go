package backend

import "math"

const (
	// inaccurateLimit is the largest residual of a point that counts as near an optimum.
	inaccurateLimit = 1e-3
	// costFloor is the share of the objective's terms below which its value counts as cancellation.
	costFloor = 1e-3
	// certificateMargin is how much stricter than the tolerance a certificate is checked where no box makes it exact.
	certificateMargin = 1e-2
)

// Assess judges an answer to p, which must be valid, from its X and Z alone.
//
// The status is Optimal if all of these are within the tolerance. F is the magnitude of the objective, but no less than
// a thousandth of its largest coefficient or of the sum of the magnitudes of its terms.
//
//   - Primal: the largest distance of b - Ax from a cone, over the size of the terms of its rows or 1; and the sum of
//     those distances weighted by the multipliers, over F, which is how much they could be worth.
//   - Dual: the largest entry of r = Px + c + A'z, over the size of its terms or the largest cost coefficient; and, if
//     no bound is proved, the sum of |r[j] x[j]| over F.
//   - Gap: the distance of the objective from the proved bound, over F. Where the box is too open for a proof, the dual
//     objective stands in for the bound, and the LowerBound is what the costs prove over the box without any multiplier.
//
// The status is Infeasible if Z proves that no point of the box is feasible. On a side where the box is open, the proof
// reaches to 100 over the tolerance. It is Unbounded if X is a direction of descent that breaks no cone by more than a
// hundredth of the tolerance.
//
// Failing those, it is Sufficient if the bound meets the Cutoff or the AbsoluteGap of the options. What the primal
// residuals could be worth counts against that gap.
func Assess(p *Problem, a *Answer, opts Options) *Solution {
	none := math.Inf(1)
	s := &Solution{
		Status: Failed, Objective: math.NaN(), LowerBound: -none, Residuals: Residuals{none, none, none},
		Iterations: a.Iterations, Settings: a.Settings,
	}
	if len(a.X) == len(p.C) && finite("x", a.X) == nil {
		s.X = a.X
	}
	if len(a.Z) == len(p.B) && finite("z", a.Z) == nil {
		s.Z = intoDualCone(p.Cones, a.Z)
	}
	strict := certificateMargin * opts.EffectiveTolerance()
	worth := none
	switch a.Claim {
	case Infeasible:
		s.X = nil
	case Unbounded:
		if s.X != nil && provesUnbounded(p, s.X, strict) {
			s.Status, s.Z = Unbounded, nil
			return s
		}
		s.X = nil
	default:
		worth = s.measure(p)
	}
	worst := s.Residuals.worst()
	switch {
	case worst <= opts.EffectiveTolerance():
		if s.Status = Optimal; math.IsInf(s.LowerBound, -1) {
			s.improveBound(p, a, opts) // the costs alone may be bounded over a box that is too open for the multipliers
		}
		return s
	case s.Z != nil && worst > inaccurateLimit && provesInfeasible(p, s.Z, 1/strict):
		s.Status, s.X, s.Objective, s.LowerBound = Infeasible, nil, math.NaN(), none
		return s
	}
	s.improveBound(p, a, opts)
	switch {
	case opts.Cutoff != nil && s.LowerBound >= *opts.Cutoff,
		opts.AbsoluteGap > 0 && s.Objective+worth-s.LowerBound <= opts.AbsoluteGap:
		s.Status = Sufficient
	case a.Claim == Limit:
		s.Status = Limit
	case worst <= inaccurateLimit:
		s.Status = Inaccurate
	}
	return s
}

// improveBound raises the bound of a solution by the other proofs at hand.
func (s *Solution) improveBound(p *Problem, a *Answer, opts Options) {
	// The box is widened about X so that the gap is that of the program itself. A caller who wants no gap does without.
	around := s.X
	proofs := [][]float64{nil} // multipliers far from an optimum can prove less than none at all
	if opts.wantsBoundOnly() {
		around, proofs = nil, append(proofs, s.Z)
	}
	if len(a.BoundZ) == len(p.B) && finite("z", a.BoundZ) == nil {
		proofs = append(proofs, intoDualCone(p.Cones, a.BoundZ))
	}
	for _, z := range proofs {
		s.LowerBound = max(s.LowerBound, lowerBound(p, around, s.X, z))
	}
}

func (r Residuals) worst() float64 {
	if worst := max(r.Primal, r.Dual, r.Gap); !math.IsNaN(worst) {
		return worst
	}
	return math.Inf(1)
}

// measure sets what can be computed of the objective, the bound and the residuals. It returns how much the primal
// residuals could be worth in cost.
func (s *Solution) measure(p *Problem) (worth float64) {
	hasDual := s.Z != nil || len(p.B) == 0
	if hasDual {
		s.LowerBound = lowerBound(p, s.X, s.X, s.Z)
	}
	if s.X == nil {
		return math.Inf(1)
	}
	px := p.P.symmetricProduct(s.X)
	var linear, quadratic, terms float64
	for j, x := range s.X {
		linear += p.C[j] * x
		quadratic += px[j] * x / 2
		terms += math.Abs(p.C[j] * x)
	}
	s.Objective = linear + quadratic + p.Offset
	unit := p.costUnit()
	size := max(math.Abs(s.Objective), costFloor*max(terms+quadratic, unit))

	distance, worth := violation(p, s.X, s.Z, 1)
	s.Residuals.Primal = max(distance, worth/size)
	if !hasDual {
		return math.Inf(1)
	}
	largest, effect := stationarity(p, s.X, s.Z, px, unit)
	bound := s.LowerBound
	if math.IsInf(bound, -1) {
		largest, bound = max(largest, effect/size), p.Offset-quadratic
		for i, b := range p.B {
			bound -= b * s.Z[i]
		}
	}
	s.Residuals.Dual, s.Residuals.Gap = largest, math.Abs(s.Objective-bound)/size
	return worth
}

// costUnit returns the largest coefficient of the objective, or 1 over costFloor if it has none.
func (p *Problem) costUnit() float64 {
	if unit := max(largestMagnitude(p.C), largestMagnitude(p.P.Value)); unit > 0 {
		return unit
	}
	return 1 / costFloor
}

func largestMagnitude(values []float64) float64 {
	largest := 0.0
	for _, v := range values {
		largest = max(largest, math.Abs(v))
	}
	return largest
}

// symmetricProduct returns Mx for the symmetric matrix M of which m is the upper triangle.
func (m Matrix) symmetricProduct(x []float64) []float64 {
	product := make([]float64, len(x))
	for i := range m.Rows() {
		columns, values := m.Row(i)
		for k, j := range columns {
			product[i] += values[k] * x[j]
			if j != i {
				product[j] += values[k] * x[i]
			}
		}
	}
	return product
}

// violation measures how far weight*b - Ax lies outside the cones: the largest relative distance, and the sum of the
// distances weighted by z, which may be nil. With weight 0 the distances are relative to the rows' coefficients.
func violation(p *Problem, x, z []float64, weight float64) (largest, worth float64) {
	row := func(i int) (slack, size float64) {
		columns, values := p.A.Row(i)
		slack = weight * p.B[i]
		size = math.Abs(slack)
		for k, j := range columns {
			slack -= values[k] * x[j]
			size += math.Abs(values[k] * x[j])
		}
		if weight == 0 {
			return slack, max(largestMagnitude(values), math.SmallestNonzeroFloat64)
		}
		return slack, max(size, 1)
	}
	for i := range p.Cones.Zero + p.Cones.Nonnegative {
		slack, size := row(i)
		if i >= p.Cones.Zero && slack >= 0 {
			continue
		}
		largest = max(largest, math.Abs(slack)/size)
		if z != nil {
			worth += math.Abs(slack * z[i])
		}
	}
	var tester coneTester
	var slacks []float64
	for c := range p.Cones.blocks {
		slacks = slacks[:0]
		coneSize := 0.0
		for i := c.start; i < c.end; i++ {
			slack, size := row(i)
			slacks, coneSize = append(slacks, slack), max(coneSize, size)
		}
		distance := tester.shift(c, slacks)
		if distance == 0 {
			continue
		}
		if largest = max(largest, distance/coneSize); z != nil {
			for at := range c.diagonal {
				worth += distance * z[c.start+at]
			}
		}
	}
	return largest, worth
}

// stationarity measures r = Px + c + A'z: its largest relative entry, and the sum of |r[j] x[j]|.
func stationarity(p *Problem, x, z, px []float64, unit float64) (largest, effect float64) {
	type entry struct{ value, size float64 }
	r := make([]entry, len(x))
	for i, multiplier := range z {
		if multiplier == 0 {
			continue
		}
		columns, values := p.A.Row(i)
		for k, j := range columns {
			e, term := &r[j], values[k]*multiplier
			e.value, e.size = e.value+term, e.size+math.Abs(term)
		}
	}
	for j, e := range r {
		value := math.Abs(e.value + px[j] + p.C[j])
		largest = max(largest, value/max(e.size+math.Abs(px[j])+math.Abs(p.C[j]), unit))
		effect += value * math.Abs(x[j])
	}
	return largest, effect
}

// provesUnbounded reports whether the direction x has c'x < 0 while Px = 0 and -Ax lies in the cones, the errors in
// these two being within the tolerance relative to the descent.
func provesUnbounded(p *Problem, x []float64, tolerance float64) bool {
	descent := 0.0
	for j, c := range p.C {
		descent -= c * x[j]
	}
	if !(descent > 0) {
		return false
	}
	allowed := tolerance * descent / largestMagnitude(p.C)
	distance, _ := violation(p, x, nil, 0)
	return distance <= allowed && largestMagnitude(p.P.symmetricProduct(x)) <= allowed*largestMagnitude(p.P.Value)
}
