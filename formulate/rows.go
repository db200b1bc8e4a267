package formulate

import "github.com/coneflow/coneflow/backend"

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

// rows writes the slacks s = b - Ax one after another, each as a sum of terms. Its slices are longer than what is
// written, as counting is much cheaper than appending.
type rows struct {
	starts, columns   []int
	values, constants []float64
	written           int     // rows
	open, next        int     // where the row being written starts, and where its next term goes
	sum               float64 // its constant term
}

func (r *rows) count() int { return r.written }

// empty reports whether the row being written has no variable.
func (r *rows) empty() bool { return r.next == r.open }

func (r *rows) constant(value float64) { r.sum += value }

func doubled[T any](s []T, more int) []T { return append(s, make([]T, len(s)+more)...) }

// makeRoom makes sure that so many more terms fit.
func (r *rows) makeRoom(terms int) {
	if r.next+terms > len(r.columns) {
		r.columns, r.values = doubled(r.columns, terms), doubled(r.values, terms)
	}
}

// push adds a multiple of a variable that comes after all others in the row, and for which there is room.
func (r *rows) push(column int, coefficient float64) {
	if coefficient != 0 {
		r.columns[r.next], r.values[r.next] = column, -coefficient
		r.next++
	}
}

// term adds a multiple of a variable. It is fastest when columns come in increasing order.
func (r *rows) term(column int, coefficient float64) {
	if coefficient == 0 {
		return
	}
	r.makeRoom(1)
	at := r.next
	for at > r.open && r.columns[at-1] > column {
		at--
	}
	if at > r.open && r.columns[at-1] == column {
		r.values[at-1] -= coefficient
		return
	}
	for k := r.next; k > at; k-- {
		r.columns[k], r.values[k] = r.columns[k-1], r.values[k-1]
	}
	r.columns[at], r.values[at] = column, -coefficient
	r.next++
}

func (r *rows) add(q quantity, coefficient float64) {
	if q.column == none {
		r.sum += coefficient * q.value
	} else {
		r.term(q.column, coefficient)
	}
}

func (r *rows) end() {
	if r.written == len(r.constants) {
		r.constants, r.starts = doubled(r.constants, 1), doubled(r.starts, 1)
	}
	r.constants[r.written], r.starts[r.written+1] = r.sum, r.next
	r.written, r.open, r.sum = r.written+1, r.next, 0
}

// finish returns A and b.
func (r *rows) finish() (backend.Matrix, []float64) {
	return backend.Matrix{Start: r.starts[:r.written+1], Column: r.columns[:r.next], Value: r.values[:r.next]}, r.constants[:r.written]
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
	b.starts, b.constants = make([]int, count+1), make([]float64, count)
	b.columns, b.values = make([]int, terms), make([]float64, terms)
	b.tags = make([]tag, 0, 2*buses+4*units+b.lines+len(b.ratings))
}

// addReal adds the real part of c times a form of p.
func (b *builder) addReal(p *pair, f *form, c complex128) {
	first, second := b.squares[p.bus[0]], b.squares[p.bus[1]]
	onFirst, onSecond := real(c*f.w[0]), real(c*f.w[1])
	if first.column > second.column {
		first, second, onFirst, onSecond = second, first, onSecond, onFirst
	}
	if b.empty() && first.column != none {
		b.makeRoom(2)
		b.push(first.column, onFirst)
		b.push(second.column, onSecond)
	} else {
		b.add(first, onFirst)
		b.add(second, onSecond)
	}
	b.addOwn(p, f, c)
}

// addOwn is addReal without the squared voltages.
func (b *builder) addOwn(p *pair, f *form, c complex128) {
	if !b.empty() && b.columns[b.next-1] >= p.column {
		for k := range f.x {
			b.term(p.column+k, real(c*f.x[k]))
		}
		return
	}
	b.makeRoom(len(f.x))
	b.push(p.column, real(c*f.x[0]))
	b.push(p.column+1, real(c*f.x[1]))
	b.push(p.column+2, real(c*f.x[2]))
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
