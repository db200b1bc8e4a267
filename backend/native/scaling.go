package native

import (
	"math"
	"slices"

	"github.com/coneflow/coneflow/backend"
)

const (
	// Each pass halves the logarithm of the imbalance, so ten leave under 1% of the range of any data.
	ruizPasses = 10
	// widestColumn caps the scale that a loose box gives a variable, at half the digits that there are.
	widestColumn = 1e8
)

// scaling defines the scaled problem: its variable j is the caller's over column[j], its row i the caller's times
// row[i], and its cost the caller's times cost. All rows of a cone have one scale. It is immutable.
type scaling struct {
	column, row    []float64
	cost, leastRow float64
}

func equilibrate(p *backend.Problem) *scaling {
	s := &scaling{column: slices.Repeat([]float64{1}, len(p.C)), row: slices.Repeat([]float64{1}, len(p.B)), leastRow: 1}
	if p.Guess == nil {
		s.balance(p)
		s.normalizeConstants(p)
		s.normalizeCost(p)
		s.measureByCost(p)
	} else {
		s.normalizeLinearRows(p)
		s.normalizeCost(p)
		s.measureByBox(p)
	}
	if len(s.row) > 0 {
		s.leastRow = slices.Min(s.row)
	}
	return s
}

func (s *scaling) normalizeLinearRows(p *backend.Problem) {
	for i := range p.Cones.Zero + p.Cones.Nonnegative {
		if largest := largestSize(p.A.Value[p.A.Start[i]:p.A.Start[i+1]]); largest > 0 {
			s.row[i] = 1 / largest
		}
	}
}

// measureByBox gives each variable its range as its unit. The iterates do not depend on that. But regularization then
// cannot hold back a variable that has far to go, and refinement weighs each error by its effect on the bound.
func (s *scaling) measureByBox(p *backend.Problem) {
	for j, guess := range p.Guess {
		width := math.Abs(guess)
		if p.Lower != nil && !math.IsInf(p.Upper[j]-p.Lower[j], 1) {
			width = p.Upper[j] - p.Lower[j]
		}
		if width > 1 {
			s.column[j] = min(width, widestColumn)
		}
	}
}

// measureByCost gives each variable that is in no row a cost of about 1, so that a descent along it cannot hide.
func (s *scaling) measureByCost(p *backend.Problem) {
	used := make([]bool, len(p.C))
	for k, j := range p.A.Column {
		used[j] = used[j] || p.A.Value[k] != 0
	}
	for j, c := range p.C {
		if !used[j] && c != 0 {
			s.column[j] = max(s.column[j], min(1/math.Abs(c*s.cost), widestColumn*s.column[j]))
		}
	}
}

// balance brings the largest entry of each column and each cone of A near 1 (Ruiz, "A scaling algorithm to equilibrate both
// rows and columns norms in matrices", 2001).
func (s *scaling) balance(p *backend.Problem) {
	inColumn := make([]float64, len(p.C))
	for range ruizPasses {
		clear(inColumn)
		for first, end := range coneRuns(&p.Cones) {
			inCone := 0.0
			for k := p.A.Start[first]; k < p.A.Start[end]; k++ {
				j := p.A.Column[k]
				v := math.Abs(p.A.Value[k]) * s.row[first] * s.column[j]
				inCone, inColumn[j] = max(inCone, v), max(inColumn[j], v)
			}
			for i := first; i < end && inCone > 0; i++ {
				s.row[i] /= math.Sqrt(inCone)
			}
		}
		for j, v := range inColumn {
			if v > 0 {
				s.column[j] /= math.Sqrt(v)
			}
		}
	}
}

// normalizeConstants changes the unit of all variables so that the entries of b are about 1, leaving A as it is.
func (s *scaling) normalizeConstants(p *backend.Problem) {
	var logs, count float64
	for first, end := range coneRuns(&p.Cones) {
		largest := 0.0
		for _, b := range p.B[first:end] {
			largest = max(largest, math.Abs(b)*s.row[first])
		}
		if largest > 0 {
			logs, count = logs+math.Log(largest), count+1
		}
	}
	unit := math.Exp(logs / max(count, 1))
	for j := range s.column {
		s.column[j] *= unit
	}
	for i := range s.row {
		s.row[i] /= unit
	}
}

// normalizeCost makes the mean coefficient 1, over the variables that have a cost.
func (s *scaling) normalizeCost(p *backend.Problem) {
	var sum, count float64
	for j, c := range p.C {
		c = math.Abs(c)
		if j < p.P.Rows() && p.P.Start[j] < p.P.Start[j+1] && p.P.Column[p.P.Start[j]] == j {
			c += p.P.Value[p.P.Start[j]] * s.column[j]
		}
		if c != 0 {
			sum, count = sum+c*s.column[j], count+1
		}
	}
	if s.cost = 1; count > 0 {
		s.cost = count / sum
	}
}

// coneRuns yields the first and the last-plus-one row of each cone, and of each zero row.
func coneRuns(c *backend.Cones) func(yield func(first, end int) bool) {
	return func(yield func(first, end int) bool) {
		first, going := 0, true
		next := func(rows int) {
			going = going && yield(first, first+rows)
			first += rows
		}
		for range c.Zero + c.Nonnegative {
			next(1)
		}
		for _, d := range c.SecondOrder {
			next(d)
		}
		for _, k := range c.PSD {
			next(k * (k + 1) / 2)
		}
		for _, k := range c.Hermitian {
			next(k * k)
		}
	}
}
