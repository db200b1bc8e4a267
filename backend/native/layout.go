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
// vector holds the other rows in packs of cones. Packs are filled up with cones that say 1 >= 0. It begins with the fixed
// cones, which are those that cannot be held in reserve, and ends with room for the others.
type layout struct {
	symbolic        *sparse.Symbolic
	size            int       // of a point
	fixedRows, rows int       // of a cone vector
	entries         int       // of the array that holds the coefficients of all patterns
	position        []int32   // in a point, of each variable and then each zero row
	primal          []float64 // a point that is 1 at the variables
	rowSlot         []int32   // in a cone vector, of each row after the zero rows whose cone is fixed
	slot            []int32   // among the coefficients, of each entry of A in those rows and the zero rows
	fixed           []rowRun  // the cones
	linear          linearLayout
	small           [len(lanes.Cones)]smallLayout
	held            [len(lanes.Cones)]heldLayout
	holds           bool // there are cones that may be held
	matrices        matrixLayout
}

var errCancelled = errors.New("cancelled")

func newLayout(p *backend.Problem, threads int, cancelled func() bool) (*layout, error) {
	vectors := bytesPerRow*int64(len(p.C)+len(p.B)) + bytesPerCoefficient*int64(len(p.A.Column))
	if err := checkSize(vectors); err != nil { // which also covers the analysis
		return nil, err
	}
	fixed, limits := findSmallCones(p)
	matrices := findMatrixCones(p)
	var tables, largestTable int64
	for i := range matrices {
		table := int64(len(matrices[i].variables)) * int64(len(matrices[i].variables))
		tables, largestTable = tables+table, max(largestTable, table)
	}
	// The factor has at least the entries of the largest cone, and the tables a byte or less for two entries of each.
	if err := checkSize(tables + 4*largestTable); err != nil {
		return nil, err
	}
	symbolic := sparse.Analyze(structure(p, matrices, fixed, limits), sparse.Options{Cancel: cancelled})
	if symbolic == nil {
		return nil, errCancelled
	}
	if err := checkSize(symbolic.Bytes() + vectors + tables); err != nil {
		return nil, err
	}
	l := &layout{
		symbolic: symbolic, size: lanes.Round(symbolic.Size()), position: make([]int32, len(p.C)+p.Cones.Zero),
		rowSlot: make([]int32, len(p.B)-p.Cones.Zero), slot: make([]int32, len(p.A.Column)), fixed: fixed, holds: len(limits) > 0,
	}
	l.primal = make([]float64, l.size)
	for i := range l.position {
		l.position[i] = int32(symbolic.Position(i))
	}
	for _, at := range l.position[:len(p.C)] {
		l.primal[at] = 1
	}
	l.placeLinear(p)
	l.placeMatrices(p, matrices) // first, so that their rows start on a cache line
	placeOthers := func() {
		l.placeSmall(p)
		l.placeReserve(p, limits)
	}
	if !l.placeElements(p, matrices, threads, cancelled, placeOthers) {
		return nil, errCancelled
	}
	for i := range matrices {
		l.fixed = append(l.fixed, matrices[i].rowRun)
	}
	return l, nil
}

// setIdentity sets a vector over the fixed cones, which is 0, to their identity.
func (l *layout) setIdentity(v []float64) {
	for i := range l.small {
		setIdentity(l.small[i].rows.of(v), l.small[i].kernel.Dimension)
	}
	for i := range l.matrices.packs {
		l.matrices.packs[i].setIdentity(v)
	}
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
