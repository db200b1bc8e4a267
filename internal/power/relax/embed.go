package relax

// A solver reuses its analysis, and starts from its last solution, only while the sparsity pattern stays. An outage, a
// unit that is pinned or a narrowed limit takes variables and rows away. So such a program is embedded in the pattern of
// the whole one: a variable that it lacks appears with coefficients of 0, and a row that it lacks says 0 = 0 or 1 >= 0.

import (
	"slices"

	"github.com/coneflow/coneflow/backend"
)

// Embedding is a program in the pattern of another.
type Embedding struct {
	Conic         *backend.Problem
	columns, rows []int // the places of the program's own
}

// Embed returns m in the pattern of host, or nil if it has that already, or has something that host lacks.
func (m *Program) Embed(host *Program) *Embedding {
	own, all := m.Conic, host.Conic
	if len(own.C) == len(all.C) && slices.Equal(own.A.Start, all.A.Start) && slices.Equal(own.A.Column, all.A.Column) && len(own.P.Column) == len(all.P.Column) {
		return nil
	}
	e := &Embedding{columns: m.columnsIn(host), rows: make([]int, len(own.B))}
	if e.columns == nil || !slices.Equal(own.Cones.Hermitian, all.Cones.Hermitian) {
		return nil
	}
	spread := func(values []float64) []float64 {
		wide := make([]float64, len(all.C))
		for j, v := range values {
			wide[e.columns[j]] = v
		}
		return wide
	}
	e.Conic = &backend.Problem{
		P: all.P, C: spread(own.C), Offset: own.Offset, A: all.A, B: make([]float64, len(all.B)), Cones: all.Cones, Blocks: all.Blocks,
		Lower: spread(own.Lower), Upper: spread(own.Upper), Guess: spread(own.Guess), Rounding: make([]float64, len(all.B)),
	}
	e.Conic.A.Value, e.Conic.P.Value = make([]float64, len(all.A.Value)), make([]float64, len(all.P.Value))
	for j := range own.P.Rows() {
		if own.P.Start[j] < own.P.Start[j+1] && (all.P.Rows() == 0 || !e.copyRows(&own.P, j, &e.Conic.P, e.columns[j], 1)) {
			return nil
		}
	}
	if !e.placeRows(own) {
		return nil
	}
	for i, at := range e.rows {
		e.Conic.B[at], e.Conic.Rounding[at] = own.B[i], own.Rounding[i]
	}
	return e
}

// columnsIn returns the column in host of each variable, in increasing order, or nil.
func (m *Program) columnsIn(host *Program) []int {
	lines := m.linesIn(host)
	if lines == nil || m.Relaxation != host.Relaxation || len(m.pairs)-m.lines != len(host.pairs)-host.lines {
		return nil
	}
	columns := slices.Repeat([]int{none}, m.variables)
	place := func(own, in quantity) {
		if own.column != none {
			columns[own.column] = in.column
		}
	}
	for i := range m.squares {
		place(m.squares[i], host.squares[i])
	}
	for k := range m.pairs {
		in := &host.pairs[min(max(k-m.lines+host.lines, 0), len(host.pairs)-1)]
		if k < m.lines {
			in = &host.pairs[lines[k]]
		}
		for n := 0; n < m.pairs[k].coordinates.variables() && in.coordinates == m.pairs[k].coordinates; n++ {
			columns[m.pairs[k].column+n] = in.column + n
		}
	}
	hostUnits := host.grid.Units
	for u, at := 0, 0; u < len(m.injections); u, at = u+1, at+1 {
		for at < len(hostUnits) && (hostUnits[at].Kind != m.grid.Units[u].Kind || hostUnits[at].Index != m.grid.Units[u].Index) {
			at++
		}
		if at == len(hostUnits) {
			return nil
		}
		place(m.injections[u][0], host.injections[at][0])
		place(m.injections[u][1], host.injections[at][1])
	}
	for _, e := range m.epigraphs {
		if at, found := slices.BinarySearchFunc(host.epigraphs, columns[e.output], func(h epigraph, output int) int { return h.output - output }); found {
			columns[e.column] = host.epigraphs[at].column
		}
	}
	if slices.Contains(columns, none) || !slices.IsSorted(columns) {
		return nil
	}
	return columns
}

// placeRows gives each row, or each cone, the first free place of its kind and size that has its columns.
func (e *Embedding) placeRows(own *backend.Problem) bool {
	from, to := 0, 0
	place := func(size, hostSize int, equation bool) bool {
		if size != hostSize || !e.copyRows(&own.A, from, &e.Conic.A, to, size) {
			if clear(e.Conic.A.Value[e.Conic.A.Start[to]:e.Conic.A.Start[to+hostSize]]); !equation {
				e.Conic.B[to] = 1
			}
			to += hostSize
			return false
		}
		for n := range size {
			e.rows[from+n] = to + n
		}
		from, to = from+size, to+size
		return true
	}
	mine, all := own.Cones, e.Conic.Cones
	for range all.Zero {
		place(min(mine.Zero-from, 1), 1, true)
	}
	complete := from == mine.Zero
	for range all.Nonnegative {
		place(min(mine.Zero+mine.Nonnegative-from, 1), 1, false)
	}
	complete = complete && from == mine.Zero+mine.Nonnegative
	left := mine.SecondOrder
	for _, size := range all.SecondOrder {
		if len(left) == 0 {
			place(0, size, false)
		} else if place(left[0], size, false) {
			left = left[1:]
		}
	}
	complete = complete && len(left) == 0
	for _, order := range all.Hermitian {
		complete = complete && place(order*order, order*order, false)
	}
	return complete
}

// copyRows reports whether some rows of the host have the columns of as many of the program's own, and copies the values that far.
func (e *Embedding) copyRows(own *backend.Matrix, from int, host *backend.Matrix, to, count int) bool {
	places, copies := host.Column, host.Value[:len(host.Column)]
	for n := range count {
		at, end := host.Start[to+n], host.Start[to+n+1]
		for k, last := own.Start[from+n], own.Start[from+n+1]; k < last; k, at = k+1, at+1 {
			column := e.columns[own.Column[k]]
			for at < end && places[at] < column {
				at++
			}
			if at == end || places[at] != column {
				return false
			}
			copies[at] = own.Value[k]
		}
	}
	return true
}

// Restore turns a solution of the embedding into one of the program.
func (e *Embedding) Restore(s *backend.Solution) {
	pick := func(values []float64, places []int) []float64 {
		if values == nil {
			return nil
		}
		own := make([]float64, len(places))
		for k, at := range places {
			own[k] = values[at]
		}
		return own
	}
	s.X, s.Z = pick(s.X, e.columns), pick(s.Z, e.rows)
}
