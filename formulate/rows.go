package formulate

import (
	"slices"

	"github.com/coneflow/coneflow/backend"
)

// quantity is a variable, or a constant if its limits are equal.
type quantity struct {
	column int // none for a constant
	value  float64
}

func (q quantity) at(x []float64) float64 {
	if q.column == none {
		return q.value
	}
	return x[q.column]
}

func (q quantity) set(x []float64, value float64) {
	if q.column != none {
		x[q.column] = value
	}
}

// The sizes of the second-order cones.
const (
	limitConeSize = 3 // a limit on apparent power
	pairConeSize  = 4
)

// rows writes the slacks s = b - Ax one after another, each as a sum of terms.
type rows struct {
	matrix    backend.Matrix
	constants []float64
	open      int     // where the row being written starts
	sum       float64 // its constant term
}

func (r *rows) count() int { return len(r.constants) }

// empty reports whether the row being written has no variable.
func (r *rows) empty() bool { return len(r.matrix.Column) == r.open }

func (r *rows) constant(value float64) { r.sum += value }

// term adds a multiple of a variable. It is fastest when columns come in increasing order.
func (r *rows) term(column int, coefficient float64) {
	if coefficient == 0 {
		return
	}
	a := &r.matrix
	at := len(a.Column)
	for at > r.open && a.Column[at-1] > column {
		at--
	}
	switch {
	case at > r.open && a.Column[at-1] == column:
		a.Value[at-1] -= coefficient
	case at == len(a.Column):
		a.Column, a.Value = append(a.Column, column), append(a.Value, -coefficient)
	default:
		a.Column, a.Value = slices.Insert(a.Column, at, column), slices.Insert(a.Value, at, -coefficient)
	}
}

func (r *rows) add(q quantity, coefficient float64) {
	if q.column == none {
		r.sum += coefficient * q.value
	} else {
		r.term(q.column, coefficient)
	}
}

func (r *rows) end() {
	r.constants, r.sum, r.open = append(r.constants, r.sum), 0, len(r.matrix.Column)
	r.matrix.Start = append(r.matrix.Start, r.open)
}

// reserve makes room for about as many rows and terms as the program will have.
func (b *builder) reserve() {
	buses, units := len(b.grid.Buses), len(b.grid.Units)
	count, terms := 4*buses+4*units+7*b.lines+3*len(b.ratings), 4*buses+6*units+23*b.lines+6*len(b.ratings)
	if b.Relaxation == BusInjection {
		terms += 8 * b.lines
	}
	for _, c := range b.cliques {
		if k := len(c.Nodes); k > 2 {
			count, terms = count+k*k, terms+3*k*k
		}
	}
	b.matrix = backend.Matrix{
		Start: make([]int, 1, count+1), Column: make([]int, 0, terms), Value: make([]float64, 0, terms),
	}
	b.constants = make([]float64, 0, count)
	b.tags = make([]tag, 0, 2*buses+4*units+b.lines+len(b.ratings))
}

// addReal adds the real part of c times a form of p.
func (b *builder) addReal(p *pair, f *form, c complex128) {
	lower := 0
	if p.bus[0] > p.bus[1] {
		lower = 1
	}
	b.add(b.squares[p.bus[lower]], real(c*f.w[lower]))
	b.add(b.squares[p.bus[1-lower]], real(c*f.w[1-lower]))
	b.addOwn(p, f, c)
}

// addOwn is addReal without the squared voltages.
func (b *builder) addOwn(p *pair, f *form, c complex128) {
	for k := range f.x {
		b.term(p.column+k, real(c*f.x[k]))
	}
}

// parts holds the factors c that make the real part of c x the real and the imaginary part of x.
var parts = [2]complex128{1, -1i}

// writeParts writes the real and the imaginary part of c times a form of p, as two rows.
func (b *builder) writeParts(p *pair, f *form, c complex128) {
	for _, part := range parts {
		b.addReal(p, f, c*part)
		b.end()
	}
}

// endLimit ends a row and records which limit it is.
func (b *builder) endLimit(t tag) {
	t.row = b.count()
	b.tags = append(b.tags, t)
	b.end()
}

// endEquality ends a zero row that belongs with the variable in the given column, if there is one.
func (b *builder) endEquality(column int) {
	b.labels.follow(column)
	b.end()
}
