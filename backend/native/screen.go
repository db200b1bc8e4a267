package native

import (
	"math"

	"github.com/coneflow/coneflow/backend"
)

// screen sets aside the limits that one optimum is far from. Leaving them out relaxes a problem, so a dual point or a
// certificate of what is left is one of the whole, and so is an optimum that meets them.
type screen struct {
	kept, aside []span           // of rows; each of aside is one cone
	pattern     *backend.Problem // of what is kept
}

// newScreen returns the screen for the optimum x of p, or nil if it would not pay. A limit is far if x leaves it
// farShare of the room that the guess does. The cones that give the variables their curvature stay: bounds, and those
// whose first row is not a constant. So do all in a problem with matrix cones, beside which they cost nothing.
func newScreen(p *backend.Problem, x []float64) *screen {
	if p.Guess == nil || p.Cones.HasSemidefinite() {
		return nil
	}
	kept := &backend.Problem{A: backend.Matrix{Start: []int{0}}, Cones: backend.Cones{Zero: p.Cones.Zero}}
	s := &screen{pattern: kept}
	linear := p.Cones.Zero + p.Cones.Nonnegative
	for first, end := range coneRuns(&p.Cones) {
		rows, entries := span{first, end}, p.A.Start[first+1]-p.A.Start[first]
		if first >= p.Cones.Zero && (first < linear && entries > 1 || first >= linear && entries == 0) {
			if typical := room(p, rows, p.Guess); typical > 0 && room(p, rows, x) > farShare*typical {
				s.aside = append(s.aside, rows)
				continue
			}
		}
		if first >= linear {
			kept.Cones.SecondOrder = append(kept.Cones.SecondOrder, end-first)
		} else if first >= p.Cones.Zero {
			kept.Cones.Nonnegative++
		}
		if last := len(s.kept) - 1; last >= 0 && s.kept[last].to == first {
			s.kept[last].to = end
		} else {
			s.kept = append(s.kept, rows)
		}
		for i := first; i < end; i++ {
			columns, _ := p.A.Row(i)
			kept.A.Column = append(kept.A.Column, columns...)
			kept.A.Start = append(kept.A.Start, len(kept.A.Column))
		}
	}
	if 10*kept.A.Rows() > 9*len(p.B) {
		return nil
	}
	return s
}

// room returns how far inside a half line or a second-order cone x lies.
func room(p *backend.Problem, rows span, x []float64) float64 {
	var head, squares float64
	for i := rows.from; i < rows.to; i++ {
		slack := p.B[i]
		for k := p.A.Start[i]; k < p.A.Start[i+1]; k++ {
			slack -= p.A.Value[k] * x[p.A.Column[k]]
		}
		if i == rows.from {
			head = slack
		} else {
			squares += slack * slack
		}
	}
	return head - math.Sqrt(squares)
}

// apply returns p without the rows set aside.
func (s *screen) apply(p *backend.Problem) *backend.Problem {
	part := *p
	part.A, part.Cones = s.pattern.A, s.pattern.Cones
	part.A.Value, part.B = make([]float64, 0, len(part.A.Column)), make([]float64, 0, part.A.Rows())
	part.Rounding = nil
	for _, rows := range s.kept {
		if p.Rounding != nil {
			part.Rounding = append(part.Rounding, rows.of(p.Rounding)...)
		}
		part.A.Value = append(part.A.Value, p.A.Value[p.A.Start[rows.from]:p.A.Start[rows.to]]...)
		part.B = append(part.B, rows.of(p.B)...)
	}
	return &part
}

// holds reports whether x meets the rows of p that were set aside.
func (s *screen) holds(p *backend.Problem, x []float64) bool {
	for _, rows := range s.aside {
		if !(room(p, rows, x) >= 0) {
			return false
		}
	}
	return true
}

// expand returns the multipliers of all rows, given those of the kept ones or nil.
func (s *screen) expand(z []float64, rows int) []float64 {
	if z == nil {
		return nil
	}
	all := make([]float64, rows)
	for _, run := range s.kept {
		z = z[copy(run.of(all), z):]
	}
	return all
}
