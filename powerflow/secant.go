package powerflow

// After an outage the base's Jacobian is nearly right but for a few rows. Those are factored again, and what the voltages
// change as they move is left to Broyden's update, in the form that stores only the steps (Kelley, "Iterative methods for
// linear and nonlinear equations", 1995, section 7.3). An iteration then costs one solve and one evaluation. Where that
// converges slowly, all rows are factored at the present voltages, which is a step of Newton's method.

import (
	"math"

	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/num/blocklu"
)

const (
	// mostSteps are taken with one set of factors. Factoring all rows costs about as much as four.
	mostSteps = 12
	// mostFactorings of all rows are tried before Newton's method takes over, with its pivoting and its line search.
	mostFactorings = 5
	// slowRatio of a step's length to that of the one before shows that the factors no longer fit.
	slowRatio = 0.4
	// largestTurn of a voltage in one step, in radians, up to which move's series holds well enough.
	largestTurn = 1.5
)

// secant iterates from a base's solution. A step holds each bus's angle, and as its imaginary part the logarithm of its magnitude.
type secant struct {
	*problem
	base       *Base
	factors    *blocklu.Variant
	roles      []role // as the factors have them
	v          []complex128
	steps      [mostSteps][]complex128
	squares    [mostSteps]float64 // of their lengths
	scratch    []blocklu.Block
	iterations int
	// lowVoltage is the magnitude below which a solution may not be the one that Newton's method finds.
	lowVoltage float64
}

func newSecant(p *problem, b *Base) *secant {
	s := &secant{
		problem: p, base: b, factors: b.factors.Variant(), roles: make([]role, len(b.v)), v: make([]complex128, len(b.v)),
		lowVoltage: lowVoltage * min(1, b.lowest(b.v)),
	}
	degree := 0
	for i := range s.v {
		degree = max(degree, len(p.links.Of(i)))
	}
	s.scratch = make([]blocklu.Block, degree)
	for k := range s.steps {
		s.steps[k] = make([]complex128, len(b.v))
	}
	return s
}

// reset goes back to the base's voltages and factors.
func (s *secant) reset() {
	s.factors.Revert()
	copy(s.v, s.base.v)
	copy(s.roles, s.base.roles)
	s.iterations = 0
}

// adoptRoles notes the rows whose roles have changed, and puts in the magnitudes that the roles hold.
func (s *secant) adoptRoles() {
	for i := range s.buses {
		b := &s.buses[i]
		if b.role != s.roles[i] {
			s.roles[i] = b.role
			s.factors.Change(int32(i))
		}
		if b.role == dead {
			s.v[i] = 0
		} else if b.held > 0 {
			s.v[i] = arith.Times(b.held/magnitude(s.v[i]), s.v[i])
		}
	}
}

func (s *secant) refactor() {
	s.factors.Refactor(func(i int32) { s.addRow(s.factors.LU, s.base.places, i, s.v, s.scratch) })
}

// iterate moves the voltages to a solution, and reports whether it got there.
func (s *secant) iterate() bool {
	s.refactor()
	for taken, factorings := 0, 0; !(s.evaluate(s.v) <= 1); taken++ {
		if taken == mostSteps || !s.findStep(taken) {
			if factorings++; factorings > mostFactorings {
				return false
			}
			for i := range int32(len(s.v)) {
				s.factors.Change(i)
			}
			s.refactor()
			taken = 0
			s.findStep(0)
		}
		if s.iterations++; !s.move(s.steps[taken]) {
			return false
		}
	}
	return true
}

// findStep sets step n from the unmet mismatches and the steps before it, and reports whether it is short enough to trust.
func (s *secant) findStep(n int) bool {
	z := s.steps[n]
	copy(z, s.unmet)
	s.factors.Solve(z)
	for k := range s.groups {
		if target := s.groups[k].target; s.buses[target].held > 0 {
			z[target] = complex(real(z[target]), 0)
		}
	}
	if n == 0 {
		s.squares[0] = arith.Inner(z, z)
		return true
	}
	along := arith.Inner(s.steps[0], z) / s.squares[0]
	for k := 1; k < n; k++ {
		along = addAndDot(z, along, s.steps[k]) / s.squares[k]
	}
	scale, square := 1/(1-along), 0.0
	for i := range z {
		z[i] = arith.Times(scale, z[i])
		square += arith.Norm(z[i])
	}
	s.squares[n] = square
	return square <= slowRatio*slowRatio*s.squares[n-1] || n > 2 && square <= slowRatio*slowRatio*s.squares[n-2]
}

// addAndDot adds factor times step to z, and returns the product of the sum with step.
func addAndDot(z []complex128, factor float64, step []complex128) (sum float64) {
	for i, x := range step[:len(z)] {
		z[i] += arith.Times(factor, x)
		sum += arith.Dot(x, z[i])
	}
	return sum
}

// move takes a step, and reports false if that is too long to mean anything. It turns by (1 - jt) / (1 + jt), which keeps a
// magnitude exactly, with t the first two terms of the tangent of half the angle.
func (s *secant) move(step []complex128) bool {
	for i, d := range step[:len(s.v)] {
		angle, change := real(d), imag(d)
		if !(math.Abs(angle) <= largestTurn && math.Abs(change) <= largestChange) {
			return false
		}
		t := angle * (0.5 + angle*angle*(1.0/24))
		scale := (1 - change*(1-0.5*change)) / (1 + t*t)
		s.v[i] *= complex(scale*(1-t*t), -2*scale*t)
	}
	return true
}
