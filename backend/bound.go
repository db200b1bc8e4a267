package backend

import (
	"math"
	"slices"
	"sync"
)

// This file proves bounds. For z in the dual cone, a feasible u has z'(b - Au) >= 0, and so by convexity, for any x,
//
//	f(u) >= f(u) + z'(Au - b) >= offset - b'z - x'Px/2 + r'u,        r = Px + c + A'z.
//
// The least value of r'u over a box is a sum over the variables. Two refinements can only raise it. A row with one
// entry is a bound, so it tightens the box and needs no multiplier. A variable whose row and column of P are diagonal
// keeps its quadratic term in the minimisation.
//
// With the objective left out, the same sum is at most 0 if any point of the box is feasible, so a positive value
// proves that none is.
//
// Each r[j] is treated as an interval that covers its rounding, and the final sum is compensated and rounded down. A row
// whose slack may be off by its Rounding takes that times |z[i]| from the sum.

// slack is the number of roundings that are allowed for in each product beyond those of the sum that it enters. It
// covers a few in the making of the problem's coefficients too.
const slack = 8

// sum is a compensated sum that can be rounded down.
type sum struct{ total, lost, magnitude float64 }

// plus is Knuth's TwoSum.
func (s sum) plus(v float64) sum {
	total := s.total + v
	taken := total - s.total
	return sum{total, s.lost + ((s.total - (total - taken)) + (v - taken)), s.magnitude + math.Abs(v)}
}

func (s sum) atLeast() float64 {
	if v := s.total + s.lost - slack*roundoff*s.magnitude; !math.IsNaN(v) && !math.IsInf(v, 0) {
		return v
	}
	return math.Inf(-1)
}

// column is what the proof knows of one variable.
type column struct {
	slope, magnitude float64 // r[j], and the sum of the magnitudes of its terms
	terms            float64
	curvature        float64
	lower, upper     float64
	// The terms of A'z from the rows that are bounds, which are no part of slope.
	bounds, boundsMagnitude float64
}

func (c *column) add(v float64) {
	c.slope += v
	c.magnitude += math.Abs(v)
	c.terms++
}

// least returns a lower bound on curvature u^2/2 + slope u over the box, for any slope within rounding of c.slope.
// Where the box is open on the side that matters, it returns the value at the other side, or 0, and the size of the
// slope that escapes.
func (c *column) least() (value, escaping float64) {
	radius := (c.terms + slack) * roundoff * c.magnitude
	if c.curvature == 0 && c.upper-c.lower <= math.MaxFloat64 { // most variables, for which it is at a corner
		low, high := c.slope-radius, c.slope+radius
		value = min(min(low*c.lower, low*c.upper), min(high*c.lower, high*c.upper))
		return value - slack*roundoff*math.Abs(value), 0
	}
	value = math.Inf(1)
	for _, slope := range [2]float64{c.slope - radius, c.slope + radius} {
		var u float64
		switch {
		case c.curvature > 0:
			u = min(max(-slope/c.curvature, c.lower), c.upper)
		case slope > 0:
			u = c.lower
		case slope < 0:
			u = c.upper
		}
		if math.IsInf(u, 0) {
			escaping, u = max(escaping, math.Abs(slope)), min(max(0, c.lower), c.upper)
		}
		quadratic, linear := c.curvature*u*u/2, slope*u
		value = min(value, quadratic+linear-slack*roundoff*(quadratic+math.Abs(linear)))
	}
	return value, escaping
}

// prover accumulates one proof.
type prover struct {
	columns []column
	total   sum
	// Workspace.
	coupled         []bool
	product, slacks []float64
}

// provers keeps their memory, since a batch assesses thousands of answers in a second.
var provers = sync.Pool{New: func() any { return new(prover) }}

func (pr *prover) release() { provers.Put(pr) }

// zeroed sets a workspace to so many zeros, and returns it.
func zeroed[T any](s *[]T, length int) []T {
	*s = slices.Grow((*s)[:0], length)[:length]
	clear(*s)
	return *s
}

// newProver starts from the problem's box, widened to hold x with room to spare, and adds the multipliers z.
// Either may be nil.
func newProver(p *Problem, x, z []float64) *prover {
	pr, _ := provers.Get().(*prover)
	pr.total = sum{}
	for j := range zeroed(&pr.columns, len(p.C)) {
		lower, upper := math.Inf(-1), math.Inf(1)
		if p.Lower != nil {
			lower, upper = p.Lower[j], p.Upper[j]
		}
		if x != nil {
			room := math.Abs(x[j]) / 2
			lower, upper = min(lower, x[j]-room), -min(-upper, -x[j]-room)
		}
		pr.columns[j].lower, pr.columns[j].upper = lower, upper
	}
	if z == nil {
		z = zeroed(&pr.slacks, len(p.B))
	}
	pr.addRows(p, z)
	return pr
}

// addRows narrows the box by the rows that are bounds, and adds the multipliers of those between them.
func (pr *prover) addRows(p *Problem, z []float64) {
	first := 0
	for i := range p.Cones.Zero + p.Cones.Nonnegative {
		k, rounding := p.A.Start[i], 0.0
		if p.A.Start[i+1] != k+1 || p.A.Value[k] == 0 {
			continue
		}
		if p.Rounding != nil {
			rounding = p.Rounding[i]
		}
		if c, a := &pr.columns[p.A.Column[k]], p.A.Value[k]; c.tighten(a, p.B[i], rounding, i < p.Cones.Zero) {
			if c.bounds, c.boundsMagnitude = c.bounds+a*z[i], c.boundsMagnitude+math.Abs(a*z[i]); first < i {
				pr.addMultipliers(p, z[:i], first)
			}
			first = i + 1
		}
	}
	pr.addMultipliers(p, z, first)
}

// addMultipliers adds those of z from the row first on.
func (pr *prover) addMultipliers(p *Problem, z []float64, first int) {
	total, doubt := pr.total, 0.0
	all, columns, values := pr.columns, p.A.Column, p.A.Value[:len(p.A.Column)]
	for i := first; i < len(z); i++ {
		multiplier := z[i]
		if multiplier == 0 {
			continue
		}
		if b := p.B[i]; b != 0 {
			total = total.plus(float64(-b * multiplier))
		}
		if p.Rounding != nil {
			doubt += p.Rounding[i] * math.Abs(multiplier)
		}
		for k, end := p.A.Start[i], p.A.Start[i+1]; k < end; k++ {
			all[columns[k]].add(values[k] * multiplier)
		}
	}
	pr.total = total.plus(-doubt * (1 + float64(len(z))*roundoff))
}

// tighten applies the row a u <= b, or a u = b, give or take its rounding. It declines if that would leave the box empty.
func (c *column) tighten(a, b, rounding float64, equality bool) bool {
	limit := b / a
	margin := slack*roundoff*math.Abs(limit) + (1+slack*roundoff)*rounding/math.Abs(a)
	lower, upper := c.lower, c.upper
	if (equality || a < 0) && !(limit-margin <= lower) {
		lower = limit - margin
	}
	if (equality || a > 0) && !(limit+margin >= upper) {
		upper = limit + margin
	}
	if !(lower <= upper) {
		return false
	}
	c.lower, c.upper = lower, upper
	return true
}

// addObjective adds the objective, linearised at x (or 0) in the variables that P couples.
func (pr *prover) addObjective(p *Problem, x []float64) {
	pr.total = pr.total.plus(p.Offset)
	for j, c := range p.C {
		pr.columns[j].add(c)
	}
	coupled := zeroed(&pr.coupled, p.P.Rows())
	for i := range coupled {
		columns, values := p.P.Row(i)
		for _, j := range columns {
			if j != i {
				coupled[i], coupled[j] = true, true
			}
		}
		for k, j := range columns {
			switch v := values[k]; {
			case !coupled[i]:
				pr.columns[i].curvature = v
			case x == nil:
			case j == i:
				pr.columns[i].add(v * x[i])
				pr.total = pr.total.plus(float64(-v * x[i] * x[i] / 2))
			default:
				pr.columns[i].add(v * x[j])
				pr.columns[j].add(v * x[i])
				pr.total = pr.total.plus(float64(-v * x[i] * x[j]))
			}
		}
	}
}

// finish minimises over the box. The value is a proof if escaping is 0. Otherwise it is short of one by at most
// escaping times the largest distance of a variable from the closed side of its box.
func (pr *prover) finish() (value, escaping float64) {
	total := pr.total
	for j := range pr.columns {
		least, slope := pr.columns[j].least()
		total, escaping = total.plus(least), escaping+slope
	}
	return total.atLeast(), escaping
}

// lowerBound returns the bound that z, which is nil or lies in the dual cone, proves over the box widened around a point.
// The objective is linearised at x.
func lowerBound(p *Problem, around, x, z []float64) float64 {
	pr := newProver(p, around, z)
	defer pr.release()
	return pr.lowerBound(p, x)
}

func (pr *prover) lowerBound(p *Problem, x []float64) float64 {
	pr.addObjective(p, x)
	if value, escaping := pr.finish(); escaping == 0 {
		return value
	}
	return math.Inf(-1)
}

// provesInfeasible reports whether z, which lies in the dual cone, shows that no point of the box is feasible. Where
// the box is open, it shows that for the points within reach of its closed side, or of 0.
func provesInfeasible(p *Problem, z []float64, reach float64) bool {
	pr := newProver(p, nil, z)
	defer pr.release()
	value, escaping := pr.finish()
	return value > 0 && (escaping == 0 || value > escaping*reach)
}
