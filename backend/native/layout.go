package native

import (
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/backend/native/internal/lanes"
	"github.com/coneflow/coneflow/internal/num/memory"
	"github.com/coneflow/coneflow/internal/num/sparse"
)

// maxBytes is the largest factor, with the tables that fill it, that the solver attempts.
const maxBytes = 14 << 30

// Beside the factor, a solve takes about this much memory for each variable or row, and for each coefficient.
const (
	bytesPerRow         = 250
	bytesPerCoefficient = 50
)

// layout is all that depends on a problem's cones and sparsity pattern alone. It is immutable, so workspaces share it.
//
// There are two kinds of vector. A point holds x and the multipliers y of the zero rows, in the factor's order. A cone
// vector holds the other rows in packs of cones. Packs are filled up with cones that say 1 >= 0.
type layout struct {
	symbolic    *sparse.Symbolic
	size        int       // of a point
	rows        int       // of a cone vector
	entries     int       // of the array that holds the coefficients of all patterns
	position    []int32   // in a point, of each variable and then each zero row
	primal      []float64 // a point that is 1 at the variables
	identity    []float64 // the identity of the cones
	rowSlot     []int32   // in a cone vector, of each row after the zero rows
	slot        []int32   // among the coefficients, of each entry of A
	linear      linearLayout
	small, held [len(lanes.Cones)]smallLayout // the latter may be held in reserve, and have the last rows
	matrices    matrixLayout
}

// cone is a run of rows that make one cone, and the variables in them.
type cone struct {
	first, end int32 // rows
	order      int32 // of a matrix cone
	real       bool  // a matrix cone without imaginary parts
	variables  []int32
}

// findCones sorts the cones of p, which must need no lowering, into those of each kernel and the matrix cones.
func findCones(p *backend.Problem) (small [len(lanes.Cones)][]cone, matrices []cone) {
	seen := make([]int32, len(p.C))
	variables := make([]int32, 0, len(p.A.Column)-p.A.Start[p.Cones.Zero])
	row := p.Cones.Zero
	next := func(rows int) cone {
		from, mark := len(variables), int32(row+1)
		for _, j := range p.A.Column[p.A.Start[row]:p.A.Start[row+rows]] {
			if seen[j] != mark {
				seen[j], variables = mark, append(variables, int32(j))
			}
		}
		row += rows
		return cone{first: int32(row - rows), end: int32(row), variables: variables[from:]}
	}
	small[0] = make([]cone, 0, p.Cones.Nonnegative)
	for range p.Cones.Nonnegative {
		small[0] = append(small[0], next(1))
	}
	for _, d := range p.Cones.SecondOrder {
		kernel := d / 2 // dimension 2 is padded to 3
		if small[kernel] == nil {
			small[kernel] = make([]cone, 0, len(p.Cones.SecondOrder))
		}
		small[kernel] = append(small[kernel], next(d))
	}
	for _, k := range p.Cones.PSD {
		c := next(k * (k + 1) / 2)
		c.order, c.real = int32(k), true
		matrices = append(matrices, c)
	}
	for _, k := range p.Cones.Hermitian {
		c := next(k * k)
		c.order = int32(k)
		matrices = append(matrices, c)
	}
	return small, matrices
}

// structure returns the pattern of the condensed system, in which each cone couples all of its variables.
func structure(p *backend.Problem, small [][]cone, matrices []cone) sparse.Structure {
	n, zero := len(p.C), p.Cones.Zero
	pairs := p.A.Start[zero] + len(p.P.Column)
	s := sparse.Structure{
		N: n + zero, Negative: make([]bool, n+zero),
		Start: make([]int32, 1, 1+pairs+len(p.B)-zero), Index: make([]int32, 0, pairs+len(p.A.Column)+len(p.P.Column)),
	}
	for i := range zero {
		s.Negative[n+i] = true
	}
	for i, j := range linearEntries(p) {
		if i != j {
			s.Index = append(s.Index, int32(i), int32(j))
			s.Start = append(s.Start, int32(len(s.Index)))
		}
	}
	for _, group := range small {
		for i := range group {
			if variables := group[i].variables; len(variables) > 1 {
				s.Index = append(s.Index, variables...)
				s.Start = append(s.Start, int32(len(s.Index)))
			}
		}
	}
	for i := range matrices {
		s.Index = append(s.Index, matrices[i].variables...)
		s.Start, s.Tiled = append(s.Start, int32(len(s.Index))), s.Tiled+1
	}
	if p.Blocks != nil {
		s.Block = make([]int32, len(p.Blocks))
		for i, label := range p.Blocks {
			s.Block[i] = int32(label)
		}
	}
	return s
}

var errCancelled = errors.New("cancelled")

func newLayout(p *backend.Problem, threads int, cancelled func() bool) (*layout, error) {
	vectors := bytesPerRow*int64(len(p.C)+len(p.B)) + bytesPerCoefficient*int64(len(p.A.Column))
	if err := checkSize(vectors); err != nil { // which also covers the analysis
		return nil, err
	}
	small, matrices := findCones(p)
	var tables, largestTable int64
	for i := range matrices {
		table := int64(len(matrices[i].variables)) * int64(len(matrices[i].variables))
		tables, largestTable = tables+table, max(largestTable, table)
	}
	// The factor has at least the entries of the largest cone, and the tables a byte or less for two entries of each.
	if err := checkSize(tables + 4*largestTable); err != nil {
		return nil, err
	}
	symbolic := sparse.Analyze(structure(p, small[:], matrices), sparse.Options{Cancel: cancelled})
	if symbolic == nil {
		return nil, errCancelled
	}
	if err := checkSize(symbolic.Bytes() + vectors + tables); err != nil {
		return nil, err
	}
	l := &layout{
		symbolic: symbolic, size: lanes.Round(symbolic.Size()), position: make([]int32, len(p.C)+p.Cones.Zero),
		rowSlot: make([]int32, len(p.B)-p.Cones.Zero), slot: make([]int32, len(p.A.Column)),
	}
	l.primal = make([]float64, l.size)
	for i := range l.position {
		l.position[i] = int32(symbolic.Position(i))
	}
	for _, at := range l.position[:len(p.C)] {
		l.primal[at] = 1
	}
	l.placeLinear(p)
	held := chooseReserve(p, &small)
	l.placeMatrices(p, matrices) // first, so that their rows start on a cache line
	for i := range small {
		l.placeSmall(p, &l.small[i], i, small[i])
		l.placeOffsets(&l.small[i])
	}
	for i := range held {
		l.placeSmall(p, &l.held[i], i, held[i])
	}
	if !l.placeElements(p, matrices, threads, cancelled) {
		return nil, errCancelled
	}
	l.identity = make([]float64, l.rows)
	for i := range l.small {
		l.small[i].setIdentity(l.identity)
		l.held[i].setIdentity(l.identity)
	}
	for i := range l.matrices.packs {
		l.matrices.packs[i].setIdentity(l.identity)
	}
	return l, nil
}

// checkSize refuses a solve that needs more memory than there is, or than the offsets of the factor can address.
func checkSize(bytes int64) error {
	if err := memory.Check("the solver", bytes); err != nil || bytes <= maxBytes {
		return err
	}
	return fmt.Errorf("%w: the factorization needs about %s, and the solver's limit is %s",
		memory.ErrInsufficient, memory.Format(bytes), memory.Format(maxBytes))
}

// span is a range of a cone vector or of the coefficients.
type span struct{ from, to int }

func (s span) of(v []float64) []float64 { return v[s.from:s.to] }

// claim takes the next places of the cone vectors and of the coefficients for a pattern.
func (l *layout) claim(pattern *lanes.Pattern) (rows, values span) {
	rows, values = span{l.rows, l.rows + pattern.Rows()}, span{l.entries, l.entries + pattern.Entries()}
	l.rows, l.entries = rows.to, values.to
	return rows, values
}

// ragged makes a pattern of dimension 1 with room for the given number of entries in each row, and returns with it
// the place of each row's first entry. A row's entries lie lanes.Width apart.
func ragged(lengths []int32, columns int) (pattern lanes.Pattern, first []int32) {
	pattern = lanes.Pattern{Dimension: 1, Widths: make([]int32, len(lengths)/lanes.Width)}
	first = make([]int32, len(lengths))
	total := int32(0)
	for pack := range pattern.Widths {
		width := slices.Max(lengths[pack*lanes.Width : (pack+1)*lanes.Width])
		for lane := range lanes.Width {
			first[pack*lanes.Width+lane] = total + int32(lane)
		}
		pattern.Widths[pack] = width
		total += width * lanes.Width
	}
	// Zeros fill the gaps. They are spread over some columns, or the sums of a transpose would wait for each other.
	pattern.Index = make([]int32, total)
	spread := min(32, 1<<(bits.Len(uint(columns))-1))
	for k := range pattern.Index {
		pattern.Index[k] = int32(k & (spread - 1))
	}
	return pattern, first
}

// linearLayout places the symmetric matrix [P A'; A 0], A being the zero rows.
type linearLayout struct {
	pattern lanes.Pattern
	values  span
	// For each entry of A and then of P: its two places among the values, and its place in the factor.
	slot, mirror, offset []int32
	diagonal             []int32    // in the factor, of each variable and then each zero row
	quadratic            [][2]int32 // in a point, the row and column of each entry of P
}

// linearEntries yields the row and column in [P A'; A 0] of each entry of the zero rows and then of P.
func linearEntries(p *backend.Problem) func(yield func(i, j int) bool) {
	return func(yield func(i, j int) bool) {
		for i := range p.Cones.Zero {
			for _, j := range p.A.Column[p.A.Start[i]:p.A.Start[i+1]] {
				if !yield(len(p.C)+i, j) {
					return
				}
			}
		}
		for i := range p.P.Rows() {
			for _, j := range p.P.Column[p.P.Start[i]:p.P.Start[i+1]] {
				if !yield(i, j) {
					return
				}
			}
		}
	}
}

func (l *layout) placeLinear(p *backend.Problem) {
	lengths := make([]int32, l.size)
	for i, j := range linearEntries(p) {
		lengths[l.position[i]]++
		if i != j {
			lengths[l.position[j]]++
		}
	}
	pattern, next := ragged(lengths, l.size)
	put := func(i, j int) int32 {
		at := next[l.position[i]]
		next[l.position[i]] += lanes.Width
		pattern.Index[at] = l.position[j]
		return at
	}
	count := p.A.Start[p.Cones.Zero] + len(p.P.Column)
	m := linearLayout{
		pattern: pattern, values: span{0, pattern.Entries()}, diagonal: make([]int32, len(l.position)),
		slot: make([]int32, 0, count), mirror: make([]int32, 0, count), offset: make([]int32, 0, count),
	}
	for i, j := range linearEntries(p) {
		slot := put(i, j)
		mirror := slot
		if i != j {
			mirror = put(j, i)
		}
		m.slot, m.mirror, m.offset = append(m.slot, slot), append(m.mirror, mirror), append(m.offset, int32(l.symbolic.Offset(i, j)))
		if i < len(p.C) {
			m.quadratic = append(m.quadratic, [2]int32{l.position[i], l.position[j]})
		}
	}
	for i := range m.diagonal {
		m.diagonal[i] = int32(l.symbolic.Offset(i, i))
	}
	l.linear, l.entries = m, pattern.Entries()
}
