package sparse

import (
	"errors"
	"math"

	"github.com/coneflow/coneflow/internal/graph"
	"github.com/coneflow/coneflow/internal/graph/order"
	"github.com/coneflow/coneflow/internal/num/arith"
)

// P A Q = L U is found a column at a time: x = inverse(L) A(:,k), over the rows that a search of L reaches (Gilbert
// and Peierls, 1988). Q is a fill-reducing order of A + A'. The pivot is the diagonal entry unless it is under
// preferDiagonal times the largest candidate. Later matrices keep P and the patterns while every pivot is at least
// keepPivot times the largest.
const (
	preferDiagonal = 1e-2
	keepPivot      = 1e-3
)

// ErrSingular reports a matrix that is singular or has an entry that is not finite.
var ErrSingular = errors.New("the matrix is singular")

// LU factors square matrices of one pattern. It suits those whose pattern is nearly symmetric and whose large
// entries lie mostly on the diagonal. Its methods must not be called concurrently.
type LU struct {
	columnAt []int32     // by step
	entries  graph.Lists // by column: indices into the caller's triplets
	rows     []int32     // by triplet

	pivoted      bool    // the fields below describe a complete factorization
	stepOf       []int32 // by row
	lower, upper triangle
	inverse      []float64 // by step: 1/pivot
	work         []float64 // zero between calls
}

// triangle holds columns without their diagonal. Rows are steps; in upper they are in an order fit for elimination.
type triangle struct {
	graph.Lists
	values []float64
}

func (t *triangle) reset() {
	t.Start, t.Items, t.values = append(t.Start[:0], 0), t.Items[:0], t.values[:0]
}

func (t *triangle) add(row int32, value float64) {
	t.Items, t.values = append(t.Items, row), append(t.values, value)
}

func (t *triangle) column(k int32) ([]int32, []float64) {
	rows := t.Of(int(k))
	return rows, t.values[t.Start[k]:][:len(rows)]
}

// subtract takes factor times column k from x.
func (t *triangle) subtract(k int32, factor float64, x []float64) {
	rows, values := t.column(k)
	for i, row := range rows {
		x[row] -= values[i] * factor
	}
}

// NewLU analyses the pattern of order n whose entry k is at (rows[k], columns[k]). Entries at one place add up.
// It keeps rows, which must not change.
func NewLU(n int, rows, columns []int32) *LU {
	ends := make([]int32, 0, 2*len(rows))
	for k, row := range rows {
		if row != columns[k] {
			ends = append(ends, row, columns[k])
		}
	}
	var g order.Graph
	neighbours := graph.Adjacency(ends, n)
	g.Start, g.Adjacent = neighbours.Start, neighbours.Items
	analysis := LU{columnAt: order.ApproximateFill(g), entries: graph.Group(columns, n), rows: rows}
	return analysis.Fresh()
}

// Fresh returns an LU that shares the analysis of f and has factored nothing. Goroutines may call it concurrently.
func (f *LU) Fresh() *LU {
	n := len(f.columnAt)
	return &LU{
		columnAt: f.columnAt, entries: f.entries, rows: f.rows,
		stepOf: make([]int32, n), inverse: make([]float64, n), work: make([]float64, n),
	}
}

// Factor factors the matrix whose entry k is values[k]. While the pivots of the last call remain good, it keeps
// them and allocates nothing. Its only error is ErrSingular.
func (f *LU) Factor(values []float64) error {
	if f.pivoted && f.refactor(values) {
		return nil
	}
	clear(f.work)
	if f.pivoted = f.factorWithPivoting(values); !f.pivoted {
		return ErrSingular
	}
	return nil
}

func usablePivot(pivot float64) bool {
	size := math.Abs(pivot)
	return size > 1/math.MaxFloat64 && size <= math.MaxFloat64
}

func (f *LU) refactor(values []float64) bool {
	x := f.work
	for step, col := range f.columnAt {
		k := int32(step)
		for _, e := range f.entries.Of(int(col)) {
			x[f.stepOf[f.rows[e]]] += values[e]
		}
		rows, upper := f.upper.column(k)
		for i, row := range rows {
			upper[i], x[row] = x[row], 0
			if !arith.Finite(upper[i]) {
				return false
			}
			f.lower.subtract(row, upper[i], x)
		}
		if !usablePivot(x[k]) {
			return false
		}
		f.inverse[k], x[k] = 1/x[k], 0
		rows, lower := f.lower.column(k)
		for i, row := range rows {
			lower[i], x[row] = x[row]*f.inverse[k], 0
			if !(math.Abs(lower[i]) <= 1/keepPivot) {
				return false
			}
		}
	}
	return true
}

// factorWithPivoting names the rows of L as the matrix does until the end, when each has its step.
func (f *LU) factorWithPivoting(values []float64) bool {
	n, x := len(f.columnAt), f.work
	f.lower.reset()
	f.upper.reset()
	f.stepOf = filledWith(n, none)
	search := reach{LU: f, seen: filledWith(n, none)}
	for step, col := range f.columnAt {
		search.found = search.found[:0]
		for _, e := range f.entries.Of(int(col)) {
			x[f.rows[e]] += values[e]
			search.from(f.rows[e], col)
		}
		for i := len(search.found) - 1; i >= 0; i-- {
			if row := search.found[i]; f.stepOf[row] != none {
				f.upper.add(f.stepOf[row], x[row])
				f.lower.subtract(f.stepOf[row], x[row], x)
			}
		}
		pivot := f.choosePivot(search.found, col)
		if pivot == none {
			return false
		}
		f.stepOf[pivot], f.inverse[step] = int32(step), 1/x[pivot]
		for _, row := range search.found {
			if f.stepOf[row] == none {
				f.lower.add(row, x[row]*f.inverse[step])
			}
			x[row] = 0
		}
		f.lower.Start = append(f.lower.Start, int32(len(f.lower.Items)))
		f.upper.Start = append(f.upper.Start, int32(len(f.upper.Items)))
	}
	for i, row := range f.lower.Items {
		f.lower.Items[i] = f.stepOf[row]
	}
	return true
}

// choosePivot returns one of the rows of the column in work, or none.
func (f *LU) choosePivot(rows []int32, diagonal int32) int32 {
	best, largest := int32(none), 0.0
	for _, row := range rows {
		size := math.Abs(f.work[row])
		if !arith.Finite(size) {
			return none
		}
		if f.stepOf[row] == none && size > largest {
			best, largest = row, size
		}
	}
	if !usablePivot(largest) {
		return none
	}
	if d := f.work[diagonal]; f.stepOf[diagonal] == none && usablePivot(d) && math.Abs(d) >= preferDiagonal*largest {
		return diagonal
	}
	return best
}

// reach is a depth-first search from a row to those of its column of L.
type reach struct {
	*LU
	seen  []int32 // by row: the last column that reached it
	found []int32 // each row after all that it reaches
	stack []visit
}

type visit struct{ row, next, end int32 }

func (r *reach) from(row, col int32) {
	r.enter(row, col)
	for len(r.stack) > 0 {
		top := &r.stack[len(r.stack)-1]
		for top.next < top.end && r.seen[r.lower.Items[top.next]] == col {
			top.next++
		}
		if top.next < top.end {
			r.enter(r.lower.Items[top.next], col)
			continue
		}
		r.found, r.stack = append(r.found, top.row), r.stack[:len(r.stack)-1]
	}
}

func (r *reach) enter(row, col int32) {
	if r.seen[row] == col {
		return
	}
	r.seen[row] = col
	if k := r.stepOf[row]; k != none {
		r.stack = append(r.stack, visit{row, r.lower.Start[k], r.lower.Start[k+1]})
	} else {
		r.found = append(r.found, row)
	}
}

// Solve replaces x, given by row, with the solution of A x = x, given by column. The last Factor must have succeeded.
func (f *LU) Solve(x []float64) {
	y := f.work
	for row, k := range f.stepOf {
		y[k] = x[row]
	}
	for k := range int32(len(y)) {
		f.lower.subtract(k, y[k], y)
	}
	for k := int32(len(y)) - 1; k >= 0; k-- {
		v := y[k] * f.inverse[k]
		x[f.columnAt[k]], y[k] = v, 0
		f.upper.subtract(k, v, y)
	}
}
