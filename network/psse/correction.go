package psse

import (
	"cmp"
	"slices"
)

// correction is a branch whose impedance a table scales. Tables come after the transformers that use them.
type correction struct {
	branch, table int
	ratio, shift  float64
}

// tablePoint is the factor on an impedance at a ratio or a phase shift.
type tablePoint struct {
	at     float64
	factor complex128
}

// correctionTable reads pairs, or from revision 34 triples with a complex factor, which may run over several lines. A
// factor of 0 ends them.
func (r *reader) correctionTable(rec *record) {
	number, width := rec.whole(0, "the table's number", 0, 1, maxNumber), 2+r.since(34, 1)
	var points []tablePoint
	for line, i := rec, 1; ; i += width {
		if i >= len(line.fields) {
			next, ok := r.peek()
			if width == 2 || !ok || len(next.fields)%3 != 0 { // a new table has its number as one more field
				break
			}
			line, _ = r.record()
			i = 0
		}
		p := tablePoint{line.number(i, "T", 0), complex(line.number(i+1, "F", 0), 0)}
		if width == 3 {
			p.factor += complex(0, line.number(i+2, "Im(F)", 0))
		}
		if p.factor == 0 {
			break
		}
		points = append(points, p)
	}
	r.tables[number] = points
}

// correctionPoint reads a row of RAWX, which has one for each point.
func (r *reader) correctionPoint(rec *record) {
	number := rec.whole(0, "the table's number", 0, 1, maxNumber)
	if factor := complex(rec.number(2, "Re(F)", 0), rec.number(3, "Im(F)", 0)); factor != 0 {
		r.tables[number] = append(r.tables[number], tablePoint{rec.number(1, "T", 0), factor})
	}
}

func (r *reader) correctImpedances() {
	for _, points := range r.tables {
		slices.SortStableFunc(points, func(a, b tablePoint) int { return cmp.Compare(a.at, b.at) })
	}
	for _, c := range r.corrected {
		points := r.tables[c.table]
		if len(points) == 0 {
			r.warnOnce("table", "transformers whose impedance correction table is not in the file are not corrected; "+
				"the first is branch %d, with table %d", c.branch+1, c.table)
			continue
		}
		at := c.ratio
		if points[0].at < 0.5 || points[len(points)-1].at > 1.5 { // no ratio goes so far: these are degrees
			at = c.shift
		}
		b := &r.net.Branches[c.branch]
		z := complex(b.R, b.X) * interpolate(points, at)
		b.R, b.X = real(z), imag(z)
	}
}

// interpolate is linear between the points and constant beyond them.
func interpolate(points []tablePoint, at float64) complex128 {
	i, _ := slices.BinarySearchFunc(points, at, func(p tablePoint, at float64) int { return cmp.Compare(p.at, at) })
	if i == 0 || i == len(points) {
		return points[max(i-1, 0)].factor
	}
	a, b := points[i-1], points[i]
	return a.factor + (b.factor-a.factor)*complex((at-a.at)/(b.at-a.at), 0)
}
