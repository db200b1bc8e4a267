package relax

// A row's coefficients are rounded, and its proof must hold for the row that was meant. Each coefficient comes from the
// case's numbers by a bounded count of operations, so its error is a small multiple of the rounding unit times the
// magnitudes that went into it (Higham, "Accuracy and Stability of Numerical Algorithms", 2002, chapter 3). A row sums
// those magnitudes, each times the largest size of its variable in the box, and states the result as its rounding.

import (
	"math"

	"github.com/coneflow/coneflow/backend"
)

const (
	roundoff = 0x1p-53
	// roundings bounds the error of one term, in rounding units. The longest chain, to an entry of a clique or of a cut on
	// a bus's current, has 3 inverses and 7 products of complex numbers, of at most 4 and 3 units, and its data's own.
	roundings = 64
)

// quantity is a variable, or a constant if its limits are equal.
type quantity struct {
	column int // none for a constant
	value  float64
	pin    int // the place of a constant in layout.pins, or none if no limits pin it
}

func variable(column int) quantity { return quantity{column: column} }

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

// use is a multiple of a pinned quantity in a row.
type use struct {
	pin, row    int
	coefficient float64
}

// rows writes the slacks s = b - Ax one after another, each as a sum of terms. Its slices are longer than what is
// written, as counting is much cheaper than appending.
type rows struct {
	starts, columns             []int
	values, constants, rounding []float64
	uses                        []use
	written                     int // rows
	open, next                  int // where the row being written starts, and where its next term goes

	// Of the row being written: its constant term, the magnitudes in it, and how many sums have added to its error.
	sum, size float64
	sums      int

	extents   []float64 // by column: its largest finite size in the box
	keepZeros bool
}

func (r *rows) count() int { return r.written }

// empty reports whether the row being written has no variable.
func (r *rows) empty() bool { return r.next == r.open }

func (r *rows) constant(value float64) {
	r.sum, r.size, r.sums = r.sum+value, r.size+math.Abs(value), r.sums+1
}

// extent returns the largest finite size of a quantity in the box.
func (r *rows) extent(q quantity) float64 {
	if q.column == none {
		return math.Abs(q.value)
	}
	return r.extents[q.column]
}

// allow counts a magnitude that cancelled in the making of the coefficient of q.
func (r *rows) allow(q quantity, magnitude float64) { r.size += magnitude * r.extent(q) }

// doubt allows for a relative error in the row so far.
func (r *rows) doubt(relative float64) { r.size *= 1 + relative/(roundings*roundoff) }

func doubled[T any](s []T, more int) []T { return append(s, make([]T, len(s)+more)...) }

// makeRoom makes sure that so many more terms fit.
func (r *rows) makeRoom(terms int) {
	if r.next+terms > len(r.columns) {
		r.columns, r.values = doubled(r.columns, terms), doubled(r.values, terms)
	}
}

// push adds a multiple of a variable that comes after all others in the row, for which there is room and an allowance.
func (r *rows) push(column int, coefficient float64) {
	if coefficient != 0 || r.keepZeros {
		r.columns[r.next], r.values[r.next] = column, -coefficient
		r.next++
	}
}

// term adds a multiple of a variable. It is fastest when columns come in increasing order.
func (r *rows) term(column int, coefficient float64) {
	if coefficient == 0 && !r.keepZeros {
		return
	}
	r.size += math.Abs(coefficient) * r.extents[column]
	r.makeRoom(1)
	at := r.next
	for at > r.open && r.columns[at-1] > column {
		at--
	}
	if at > r.open && r.columns[at-1] == column {
		r.values[at-1] -= coefficient
		r.sums++
		return
	}
	for k := r.next; k > at; k-- {
		r.columns[k], r.values[k] = r.columns[k-1], r.values[k-1]
	}
	r.columns[at], r.values[at] = column, -coefficient
	r.next++
}

func (r *rows) add(q quantity, coefficient float64) {
	if q.column != none {
		r.term(q.column, coefficient)
		return
	}
	if r.constant(coefficient * q.value); coefficient != 0 {
		r.uses = append(r.uses, use{q.pin, r.written, coefficient})
	}
}

// error returns the rounding of the row being written.
func (r *rows) error() float64 {
	return min(float64(roundings+r.sums)*roundoff*r.size, math.MaxFloat64)
}

func (r *rows) end() {
	if r.written == len(r.constants) {
		r.constants, r.rounding, r.starts = doubled(r.constants, 1), doubled(r.rounding, 1), doubled(r.starts, 1)
	}
	r.constants[r.written], r.rounding[r.written], r.starts[r.written+1] = r.sum, r.error(), r.next
	r.written, r.open, r.sum, r.size, r.sums = r.written+1, r.next, 0, 0, 0
}

// abandon forgets the row being written.
func (r *rows) abandon() {
	for len(r.uses) > 0 && r.uses[len(r.uses)-1].row == r.written {
		r.uses = r.uses[:len(r.uses)-1]
	}
	r.next, r.sum, r.size, r.sums = r.open, 0, 0, 0
}

// negligible is the most that a row without variables may be off, in per unit, and be left out as met.
const negligible = 1e-12

// dropIdentity abandons the row being written if it says 0 = 0, and reports whether it did.
func (r *rows) dropIdentity() bool {
	if !r.empty() || math.Abs(r.sum) > negligible {
		return false
	}
	r.abandon()
	return true
}

// finish returns A, b and the rounding.
func (r *rows) finish() (a backend.Matrix, b, rounding []float64) {
	a = backend.Matrix{Start: r.starts[:r.written+1], Column: r.columns[:r.next], Value: r.values[:r.next]}
	return a, r.constants[:r.written], r.rounding[:r.written]
}
