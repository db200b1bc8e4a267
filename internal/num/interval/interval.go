// Package interval is interval arithmetic that rounds outward, so that a result holds the exact one (Moore, "Interval
// Analysis", 1966). Ends may be infinite, and 0 times infinity is 0.
package interval

import "math"

// Interval is the numbers from Low to High.
type Interval struct{ Low, High float64 }

// Rounding is the relative error that each operation allows for. It covers its own rounding, and a few roundings in
// the making of each operand.
const Rounding = 16 * 0x1p-53

// Whole returns all numbers.
func Whole() Interval { return Interval{math.Inf(-1), math.Inf(1)} }

// Point returns the interval of one number.
func Point(x float64) Interval { return Interval{x, x} }

// Around returns the numbers within a radius of the centre.
func Around(centre, radius float64) Interval { return Point(centre).Plus(Interval{-radius, radius}) }

// Product returns a b, with 0 times infinity taken as 0.
func Product(a, b float64) float64 {
	if a == 0 || b == 0 {
		return 0
	}
	return a * b
}

// Plus returns the sums.
func (i Interval) Plus(j Interval) Interval {
	return Interval{
		i.Low + j.Low - Rounding*(math.Abs(i.Low)+math.Abs(j.Low)),
		i.High + j.High + Rounding*(math.Abs(i.High)+math.Abs(j.High)),
	}
}

// Minus returns the differences.
func (i Interval) Minus(j Interval) Interval { return i.Plus(j.Negated()) }

// Negated returns the negatives.
func (i Interval) Negated() Interval { return Interval{-i.High, -i.Low} }

// Times returns the multiples.
func (i Interval) Times(c float64) Interval {
	a, b := Product(c, i.Low), Product(c, i.High)
	return Interval{min(a, b), max(a, b)}.Widened(Rounding)
}

// Squared returns the squares.
func (i Interval) Squared() Interval {
	least, most := i.Clamp(0), i.Largest()
	return Interval{least * least, most * most}.Widened(Rounding)
}

// Sqrt returns the roots of the part that is not negative.
func (i Interval) Sqrt() Interval {
	return Interval{math.Sqrt(max(i.Low, 0)), math.Sqrt(max(i.High, 0))}.Widened(Rounding)
}

// Widened moves each end outward by a share of its size.
func (i Interval) Widened(share float64) Interval {
	return Interval{i.Low - share*math.Abs(i.Low), i.High + share*math.Abs(i.High)}
}

// Within returns the part of i inside j. If there is none it returns the end of i that is nearest, so the result is
// never empty: what encloses no point may be any interval.
func (i Interval) Within(j Interval) Interval {
	return Interval{i.Clamp(j.Low), i.Clamp(max(j.High, j.Low))}
}

// Meets reports whether two intervals share a number.
func (i Interval) Meets(j Interval) bool { return i.Low <= j.High && j.Low <= i.High }

// Clamp returns the number of i that is nearest to x.
func (i Interval) Clamp(x float64) float64 { return max(i.Low, min(x, i.High)) }

// Largest returns the greatest magnitude.
func (i Interval) Largest() float64 { return max(-i.Low, i.High) }

// Width returns High less Low.
func (i Interval) Width() float64 { return i.High - i.Low }

// Sum is a sum of intervals from which any one can be left out again, as the propagation of a linear row needs.
type Sum struct {
	low, high         float64 // of the finite ends
	lowSize, highSize float64 // their magnitudes
	openLow, openHigh int     // how many ends are infinite
	terms             int
}

// Add adds a term.
func (s *Sum) Add(term Interval) {
	s.terms++
	s.count(term, 1)
}

func (s *Sum) count(term Interval, sign int) {
	if math.IsInf(term.Low, -1) {
		s.openLow += sign
	} else {
		s.low, s.lowSize = s.low+float64(sign)*term.Low, s.lowSize+math.Abs(term.Low)
	}
	if math.IsInf(term.High, 1) {
		s.openHigh += sign
	} else {
		s.high, s.highSize = s.high+float64(sign)*term.High, s.highSize+math.Abs(term.High)
	}
}

// Total returns the sum of all terms.
func (s Sum) Total() Interval {
	total, rounding := Whole(), Rounding+float64(s.terms)*0x1p-53
	if s.openLow == 0 {
		total.Low = s.low - rounding*s.lowSize
	}
	if s.openHigh == 0 {
		total.High = s.high + rounding*s.highSize
	}
	return total
}

// Without returns the sum of all terms but one that was added.
func (s Sum) Without(term Interval) Interval {
	s.count(term, -1)
	return s.Total()
}
