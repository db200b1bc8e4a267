package acopf

import "github.com/coneflow/coneflow/internal/power/problem"

// The rows of c, and products with their Jacobian C. Nearly all rows belong to a line or bound one variable, and those
// two kinds have loops of their own.

// rowSet holds the rows in this order: those of lines, the bounds, the other limits, and the pins.
// A linear row is its gradient times x, less its constant.
type rowSet struct {
	rows      []row
	constants []float64
	limits    int // all rows but the pins

	onLines []lineRow // first two for each line that has a rating, and then the angle limits
	bounds  []term    // with coefficients of 1 or -1
	others  [][]term
}

// row describes a row. A pin has the name of its upper side.
type row struct {
	name   problem.Limit
	span   float64 // the size of a slack that is well clear of the limit
	factor float64 // of the row over the limit
}

// lineRow is the gradient of a row in a line's difference of angles and its two magnitudes.
type lineRow struct {
	line, from, to int32 // from and to are the variables of the angles
	d, f, t        float64
}

// term is coefficient times a variable.
type term struct {
	variable    int
	coefficient float64
}

func dot(terms []term, x []float64) (sum float64) {
	for _, t := range terms {
		sum += t.coefficient * x[t.variable]
	}
	return sum
}

func addMultiple(sum []float64, terms []term, factor float64) {
	for _, t := range terms {
		sum[t.variable] += t.coefficient * factor
	}
}

func (s *rowSet) firstOther() int { return len(s.onLines) + len(s.bounds) }

func (s *rowSet) describe(r row, constant float64) {
	s.rows, s.constants = append(s.rows, r), append(s.constants, constant)
}

// multiplyRows sets product to C x.
func (s *rowSet) multiplyRows(product, x []float64) {
	for k := range s.onLines {
		r := &s.onLines[k]
		from, to := (*[2]float64)(x[r.from:]), (*[2]float64)(x[r.to:])
		product[k] = r.d*(from[0]-to[0]) + r.f*from[1] + r.t*to[1]
	}
	bounds := product[len(s.onLines):][:len(s.bounds)]
	for k, b := range s.bounds {
		bounds[k] = b.coefficient * x[b.variable]
	}
	others := product[s.firstOther():]
	for k, terms := range s.others {
		others[k] = dot(terms, x)
	}
}

// addRowsTransposed adds C' z to sum.
func (s *rowSet) addRowsTransposed(sum, z []float64) {
	for k, factor := range z[:len(s.onLines)] {
		r := &s.onLines[k]
		from, to := (*[2]float64)(sum[r.from:]), (*[2]float64)(sum[r.to:])
		from[0], from[1] = from[0]+r.d*factor, from[1]+r.f*factor
		to[0], to[1] = to[0]-r.d*factor, to[1]+r.t*factor
	}
	for k, factor := range z[len(s.onLines):][:len(s.bounds)] {
		sum[s.bounds[k].variable] += s.bounds[k].coefficient * factor
	}
	for k, factor := range z[s.firstOther():] {
		addMultiple(sum, s.others[k], factor)
	}
}

// squaredSlope returns the square of the length of a row's gradient.
func (s *rowSet) squaredSlope(k int) float64 {
	if k < len(s.onLines) {
		r := &s.onLines[k]
		return 2*r.d*r.d + r.f*r.f + r.t*r.t
	}
	if k < s.firstOther() {
		return 1
	}
	sum := 0.0
	for _, t := range s.others[k-s.firstOther()] {
		sum += t.coefficient * t.coefficient
	}
	return sum
}
