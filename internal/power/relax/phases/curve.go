package phases

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/coneflow/coneflow/internal/num/interval"
	"github.com/coneflow/coneflow/network/multiphase"
)

// powers is a sum of powers of a voltage u, with no two alike.
type powers []multiphase.Term

func (s powers) plus(factor, shift float64, other powers) powers {
	s = slices.Clone(s)
	for _, t := range other {
		k := slices.IndexFunc(s, func(own multiphase.Term) bool { return own.Exponent == t.Exponent+shift })
		if k < 0 {
			k, s = len(s), append(s, multiphase.Term{Exponent: t.Exponent + shift})
		}
		s[k].Coefficient += factor * t.Coefficient
	}
	return slices.DeleteFunc(s, func(t multiphase.Term) bool { return t.Coefficient == 0 })
}

func (s powers) plusProduct(a, b powers) powers {
	for _, t := range a {
		s = s.plus(t.Coefficient, t.Exponent, b)
	}
	return s
}

func power(u, exponent float64) float64 {
	switch exponent {
	case 0:
		return 1
	case 1:
		return u
	case 2:
		return u * u
	case -1:
		return 1 / u
	}
	return math.Pow(u, exponent)
}

func (s powers) at(u float64) (sum float64) {
	for _, t := range s {
		sum += t.Coefficient * power(u, t.Exponent)
	}
	return sum
}

// over encloses the sum times u^shift, from a to b. Each term is monotone.
func (s powers) over(a, b, shift float64) (sum interval.Interval) {
	for _, t := range s {
		x, y := t.Coefficient*power(a, t.Exponent+shift), t.Coefficient*power(b, t.Exponent+shift)
		sum = sum.Plus(interval.Interval{Low: min(x, y), High: max(x, y)})
	}
	return sum
}

// sag returns how far the sum can lie below and above its chord from a to b, as a function of w = u^2. A term's second derivative
// is monotone, and a function lies within (length^2/8) times its second derivative of its chord.
func (s powers) sag(a, b float64) (below, above float64) {
	var bend powers
	for _, t := range s {
		bend = append(bend, multiphase.Term{Coefficient: t.Coefficient * t.Exponent / 2 * (t.Exponent/2 - 1), Exponent: t.Exponent})
	}
	second := bend.plus(0, 0, nil).over(a, b, -4).Times((b*b - a*a) * (b*b - a*a) / 8)
	whole := s.over(a, b, 0).Width() // which serves where the derivative has no bound
	if math.IsNaN(second.Width()) {
		return whole, whole
	}
	return min(max(second.High, 0), whole), min(max(-second.Low, 0), whole)
}

// stretch is a range of voltage over which a port's loads draw turn (along + j across), give or take doubt in each part.
// Size is the sum of the magnitudes of all terms.
type stretch struct {
	from, to    float64
	parts       [2]powers
	size, doubt powers
}

// curveRounding bounds, as a share of the sizes of a sum of powers, the rounding in its terms, in its value, and in where a
// corner lies. A term takes some 20 operations, of which math.Pow may cost a unit for each 1 in its exponent.
const curveRounding = 1024 * 0x1p-53

// stretches splits a range of the port's voltage where the curve of any of its loads has a corner.
func (p *port) stretches(within interval.Interval) []stretch {
	// A load drops out over a short range around its cutoff: this far from it, in per unit, tanh is 1 to rounding.
	const fading = 0.04
	ends := []float64{within.Low, within.High}
	for _, l := range p.loads {
		for _, c := range []*multiphase.Curve{l.P, l.Q} {
			for _, piece := range c.Pieces {
				ends = append(ends, within.Clamp(piece.End*l.KV))
			}
			if c.Cutoff > 0 {
				ends = append(ends, within.Clamp((c.Cutoff+fading)*l.KV))
			}
		}
	}
	slices.Sort(ends)
	ends = slices.Compact(ends)
	stretches := make([]stretch, max(len(ends)-1, 1))
	for k := range stretches {
		s := &stretches[k]
		s.from, s.to = ends[k], ends[min(k+1, len(ends)-1)]
		for _, l := range p.loads {
			u := (s.from + s.to) / 2 / l.KV
			for part, c := range []*multiphase.Curve{l.P, l.Q} {
				terms, piece := powers{{Coefficient: 1}}, 0
				if len(c.Pieces) > 0 {
					for piece < len(c.Pieces)-1 && u > c.Pieces[piece].End {
						piece++
					}
					terms = slices.Clone(c.Pieces[piece].Terms)
				}
				for i, t := range terms {
					terms[i].Coefficient /= power(l.KV, t.Exponent)
				}
				size := [2]complex128{complex(real(l.S), 0), complex(0, imag(l.S))}[part] / p.turn
				s.parts[0], s.parts[1] = s.parts[0].plus(real(size), 0, terms), s.parts[1].plus(imag(size), 0, terms)
				doubt := curveRounding * float64(len(p.loads))
				if c.Cutoff > 0 && piece > 0 && u < c.Cutoff+fading {
					doubt++
				}
				for i, t := range terms {
					terms[i].Coefficient = cmplx.Abs(size) * math.Abs(t.Coefficient)
				}
				s.size, s.doubt = s.size.plus(1, 0, terms), s.doubt.plus(doubt, 0, terms)
			}
		}
	}
	return stretches
}

// straight is the share of a function by which it may bend and be taken for a line. What is left goes into a row's rounding.
const straight = 1e-8

// line is slope w + offset.
type line struct{ slope, offset float64 }

// sample is a point (w, f) of a function. Between it and its neighbours, the function is within their sags of the chord.
type sample struct{ w, f, below, above float64 }

// sampled returns points of a function of each stretch, close enough that its sag is a small part of its bend.
func sampled(stretches []stretch, of func(*stretch) (f, doubt powers)) []sample {
	const cells = 8
	var samples []sample
	for k := range stretches {
		s := &stretches[k]
		f, doubt := of(s)
		for cell := range cells {
			a, b := s.from+(s.to-s.from)*float64(cell)/cells, s.from+(s.to-s.from)*float64(cell+1)/cells
			below, above := f.sag(a, b)
			more := doubt.over(a, b, 0).High
			samples = append(samples, sample{a * a, f.at(a), below + more, above + more}, sample{b * b, f.at(b), below + more, above + more})
		}
	}
	return samples
}

// roof returns up to so many lines that lie above sign times a sampled function, and follow its concave envelope. The first
// is parallel to the chord, and each later one is where those before it are furthest from the envelope.
func roof(samples []sample, sign float64, most int) []line {
	height := func(s sample) float64 {
		if sign > 0 {
			return s.f + s.above
		}
		return s.below - s.f
	}
	supporting := func(slope float64) line {
		l := line{slope, math.Inf(-1)}
		for _, s := range samples {
			l.offset = max(l.offset, height(s)-slope*s.w+interval.Rounding*math.Abs(slope*s.w))
		}
		return l
	}
	var hull []sample
	for _, s := range samples {
		s.f = sign * s.f
		for n := len(hull); n > 0; n = len(hull) {
			if last := hull[n-1]; s.w-last.w <= 1e-12*s.w {
				s.f = max(s.f, last.f)
			} else if n < 2 || (last.f-hull[n-2].f)*(s.w-last.w) > (s.f-last.f)*(last.w-hull[n-2].w) {
				break
			}
			hull = hull[:n-1]
		}
		hull = append(hull, s)
	}
	if len(hull) < 2 {
		return []line{supporting(0)}
	}
	slope := func(a, b sample) float64 { return (b.f - a.f) / (b.w - a.w) }
	lines, first := []line{supporting(slope(hull[0], hull[len(hull)-1]))}, 0.0
	for len(lines) < most {
		best, gain := line{}, 0.0
		for k, s := range hull[1:] {
			l, w := supporting(slope(hull[k], s)), (hull[k].w+s.w)/2
			lowest := slices.MinFunc(lines, func(a, b line) int { return cmp.Compare(a.slope*w+a.offset, b.slope*w+b.offset) })
			if g := (lowest.slope-l.slope)*w + lowest.offset - l.offset; g > gain {
				best, gain = l, g
			}
		}
		if first = max(first, gain); gain <= max(first/50, straight*math.Abs(hull[0].f)) {
			break
		}
		lines = append(lines, best)
	}
	return lines
}
