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
	if s.X == nil {
		if hasDual {
			s.LowerBound = lowerBound(p, nil, nil, s.Z)
		}
		return math.Inf(1)
	}
	pr := newProver(p, s.X, s.Z)
	defer pr.release()
	px := p.P.symmetricProduct(zeroed(&pr.product, len(s.X)), s.X)
	var linear, quadratic, terms float64
	for j, x := range s.X {
		linear += p.C[j] * x
		quadratic += px[j] * x / 2
		terms += math.Abs(p.C[j] * x)
	}
	s.Objective = linear + quadratic + p.Offset
	unit := p.costUnit()
	size := max(math.Abs(s.Objective), costFloor*max(terms+quadratic, unit))

	distance, worth := violation(p, s.X, s.Z, 1, zeroed(&pr.slacks, len(p.B)))
	s.Residuals.Primal = max(distance, worth/size)
	if !hasDual {
		return math.Inf(1)
	}
	largest, effect := pr.stationarity(p, s.X, px, unit)
	s.LowerBound = pr.lowerBound(p, s.X)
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
		if v > largest || -v > largest {
			largest = math.Abs(v)
		}
	}
	return largest
}

// symmetricProduct adds Mx to product, which it returns, for the symmetric matrix M of which m is the upper triangle.
func (m Matrix) symmetricProduct(product, x []float64) []float64 {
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

// subtractProduct sets slacks to weight*b - Ax. Inlined, it would lose its registers.
//
//go:noinline
func (m Matrix) subtractProduct(slacks, b []float64, weight float64, x []float64) {
	if len(b) == 0 {
		return
	}
	columns, values, k := m.Column, m.Value[:len(m.Column)], 0
	slacks, ends := slacks[:len(b)], m.Start[1:][:len(b)]
	for i, end := range ends {
		slack := weight * b[i]
		for ; k < end; k++ {
			slack -= values[k] * x[columns[k]]
		}
		slacks[i] = slack
	}
}

// violation measures how far weight*b - Ax lies outside the cones: the largest relative distance, and the sum of the
// distances weighted by z, which may be nil. With weight 0 the distances are relative to the rows' coefficients. Slacks is
// its workspace.
func violation(p *Problem, x, z []float64, weight float64, slacks []float64) (largest, worth float64) {
	if p.A.subtractProduct(slacks, p.B, weight, x); finite("s", slacks) != nil {
		return math.Inf(1), math.Inf(1)
	}
	// A size is seldom needed, since it is at least the weight.
	note := func(distance float64, start, end int) {
		if distance > weight*largest {
			largest = max(largest, distance/p.rowSize(start, end, x, weight))
		}
	}
	for i, slack := range slacks[:p.Cones.Zero+p.Cones.Nonnegative] {
		if i >= p.Cones.Zero && slack >= 0 {
			continue
		}
		if note(math.Abs(slack), i, i+1); z != nil {
			worth += math.Abs(slack * z[i])
		}
	}
	p.Cones.outside(slacks, func(c cone, distance float64) {
		if note(distance, c.start, c.end); z != nil {
			for at := range c.diagonal {
				worth += distance * z[c.start+at]
			}
		}
	})
	return largest, worth
}

// rowSize returns the largest among some rows of what violation divides their distance by.
func (p *Problem) rowSize(start, end int, x []float64, weight float64) float64 {
	if weight == 0 {
		return max(largestMagnitude(p.A.Value[p.A.Start[start]:p.A.Start[end]]), math.SmallestNonzeroFloat64)
	}
	largest := 1.0
	for i := start; i < end; i++ {
		columns, values := p.A.Row(i)
		size := math.Abs(weight * p.B[i])
		for k, j := range columns {
			size += math.Abs(values[k] * x[j])
		}
		largest = max(largest, size)
	}
	return largest
}

// stationarity measures r = Px + c + A'z: its largest relative entry, and the sum of |r[j] x[j]|. The prover has z, and not
// yet the objective.
func (pr *prover) stationarity(p *Problem, x, px []float64, unit float64) (largest, effect float64) {
	for j := range pr.columns {
		c := &pr.columns[j]
		value := math.Abs(c.slope + c.bounds + px[j] + p.C[j])
		if !(value <= largest*unit) {
			largest = max(largest, value/max(c.magnitude+c.boundsMagnitude+math.Abs(px[j])+math.Abs(p.C[j]), unit))
		}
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
	distance, _ := violation(p, x, nil, 0, make([]float64, len(p.B)))
	px := p.P.symmetricProduct(make([]float64, len(x)), x)
	return distance <= allowed && finite("Px", px) == nil && largestMagnitude(px) <= allowed*largestMagnitude(p.P.Value)
}
