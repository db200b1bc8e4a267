// Package sparse factors sparse matrices: symmetric ones as L D L' in a pivot order that is fixed beforehand,
// and general ones as L U.
//
// The symmetric factor is made of 4 by 4 tiles. Indices are permuted and padded so that they fall into blocks of
// four, and four rows of some neighbouring columns are stored together, by columns, as a strip. Every operation
// then moves whole vector registers, and nothing is packed on the way. There are three kinds of node:
//
//   - A leaf is up to four indices with at most two neighbouring groups, such as the unknowns of a power line.
//     Four leaves make a pack, with one in each lane of a register.
//   - A column is one block wide and has few tiles. Leaves and columns subtract their products from later tiles by
//     a precomputed schedule.
//   - A panel is a supernode, or a slice of a wide one. It collects the products of earlier panels with the
//     dense kernel.
//
// A large elimination tree is cut into parts, which are independent, and a top. The cut depends on the pattern
// alone, so the number of threads changes no result.
package sparse

import (
	"math"

	"github.com/coneflow/coneflow/internal/graph/order"
)

// Structure is the pattern of a symmetric matrix of order N.
type Structure struct {
	N int
	// Element e couples all of Index[Start[e]:Start[e+1]], which are distinct and in any order, with each other.
	// A lone off-diagonal entry is an element of two. Elements may overlap. Every diagonal entry exists.
	Start, Index []int32
	// Tiled is how many of the elements, the last ones, must be stored in tiles, for [Symbolic.AppendStrips].
	Tiled int
	// More, if not nil, states further elements. It saves a caller from listing what it has in another form.
	More func(*Coupler)
	// Negative marks the indices whose pivots are expected to be negative. Nil means none.
	Negative []bool
	// Block optionally gives each index a label below N. The indices of one label are a group, and are eliminated
	// together, the positive ones first. Groups of up to four are the fastest. An index with a negative label is a
	// group of its own.
	//
	// A group with more negative than positive indices waits for the groups of the other kind that share an element
	// with one of those indices. Its pivots are then Schur complements, not bare regularization.
	Block []int32
}

// Waiting says when groups wait.
type Waiting int

const (
	// WaitIfCheap lets them wait, unless there are no labels and it makes the fill several times worse.
	WaitIfCheap Waiting = iota
	// WaitAlways lets them wait at any cost.
	WaitAlways
)

// Options adjust Analyze. The zero value is the default.
type Options struct {
	Waiting Waiting
	// Cancel, if not nil, is called now and then. Once it returns true, Analyze returns nil.
	Cancel func() bool
}

// Symbolic is the pivot order and layout of a factor. It is immutable, so goroutines may share it.
//
// Positions run through the leaves, the columns and the panels of the parts, and then the panels of the top.
type Symbolic struct {
	position []int32 // by index
	signs    []int8  // by position: the expected sign, or 0 for padding
	size     int

	parts []part // the costliest first
	top   part   // panels only

	batches []batch
	columns []column
	panels  []panel
	rows    []int32 // for each node, the first position of each strip, ascending; see also batch

	leafBlocks []leafBlock // by block
	blocks     []block     // by block, from the first that is no leaf's
	panelOf    []int32     // by block, from the first that is a panel's
	padding    []int32     // the offsets of the diagonal entries that belong to no index

	targets  []int32 // the schedule of the leaves and columns
	updates  []update
	relative []int32
	chunks   []chunk // of the top
	ghosts   []int32 // the offset of the tile of the top that each ghost stands for
	reached  []int32 // for each part, the first positions of the blocks of the top in which it has rows

	values int     // the ghosts are last
	work   float64 // see panelCost
	tally
}

// part is some whole subtrees. So that parts write nothing in common, their leaves and columns update ghosts in
// place of the tiles of the top. The ghosts are added to those tiles when all parts are done.
type part struct {
	batches, columns, panels, padding, reached span
}

// batch is packs of leaves of one shape.
//
// In LDL.Values a pack is vectors of four lanes: the lower triangle of the diagonal part, and then the rows of the
// strips, all by rows. Entry j of the leaf in a lane is at position first+4*j+lane. In Symbolic.rows and
// Symbolic.targets too, each number is one for each lane; the diagonal part has none.
type batch struct {
	offset  int32 // in LDL.Values
	rows    int32 // in Symbolic.rows
	targets int32 // in Symbolic.targets
	first   int32 // position
	packs   int32
	shape
}

// shape is that of a leaf, with its padding.
type shape struct {
	below  uint8 // strips: up to 4
	width  uint8 // 2 or 4
	height uint8 // rows stored of each strip: 3 or 4
}

// triangular returns the number of entries in the first n rows of a lower triangle.
func triangular(n int32) int32 { return n * (n + 1) >> 1 }

// values returns the size of a pack.
func (s shape) values() int32 {
	return 4 * (triangular(int32(s.width)) + int32(s.below)*int32(s.height)*int32(s.width))
}

// column is a node of one block. Its tiles follow each other, the diagonal one first.
type column struct {
	offset  int32 // in LDL.Values
	rows    int32 // in Symbolic.rows
	targets int32 // in Symbolic.targets
	below   int16 // tiles under the diagonal one
	width   int16 // columns stored in each tile: 3 or 4
}

// panel is a node of one or more blocks. Its strips follow each other, those of the diagonal part first.
type panel struct {
	offset int32 // in LDL.Values
	rows   int32 // in Symbolic.rows
	strips int32
	first  int32 // position of its first column
	width  int32 // columns stored, a multiple of 4
	depth  int32 // columns that are not padding

	updates span // in Symbolic.updates
}

func (p *panel) stride() int { return 4 * int(p.width) }

func (p *panel) blocks() int32 { return p.width / 4 }

// Analyze chooses the pivot order and lays out the factor. It keeps no reference to s, and panics if s is
// malformed. At most one Options may be given.
func Analyze(s Structure, opts ...Options) *Symbolic {
	var options Options
	if len(opts) > 0 {
		options = opts[0]
	}
	g := newGroupGraph(&s)
	if g.Cancel = options.Cancel; g.Cancel == nil {
		g.Cancel = func() bool { return false }
	}
	t := chooseTree(g, s.Block != nil || options.Waiting == WaitAlways)
	if t == nil {
		return nil
	}
	sym := &Symbolic{tally: t.tally}
	steps := []func(){t.amalgamate, func() { sym.layOut(&s, t) }, sym.scheduleParts, sym.schedulePanels, sym.planTop}
	for _, step := range steps {
		if g.Cancel() {
			return nil
		}
		if step(); !sym.Fits() {
			break
		}
	}
	return sym
}

// CountNonzeros returns about the Nonzeros of a factor of s without laying it out, or false once cancel has returned true.
func CountNonzeros(s Structure, cancel func() bool) (int, bool) {
	g := newGroupGraph(&s)
	g.Cancel = cancel
	t := newTree(g, order.MinimumDegree(g.Graph))
	if t == nil {
		return 0, false
	}
	return t.nonzeros + 3*len(g.leaves), true
}

// Size returns the length of a vector in the factor's own order, which is permuted and padded.
func (s *Symbolic) Size() int { return s.size }

// Position returns where index i lives in a vector in the factor's order. The other places are padding: they must
// hold 0, and Solve leaves them so.
func (s *Symbolic) Position(i int) int { return int(s.position[i]) }

// Flops returns the additions and multiplications of one factorization, not counting those on padding.
func (s *Symbolic) Flops() float64 { return s.flops }

// Nonzeros returns the number of entries of L, with its diagonal and without padding.
func (s *Symbolic) Nonzeros() int { return s.nonzeros }

// Bytes returns the memory that one LDL takes.
func (s *Symbolic) Bytes() int64 { return 8 * (int64(s.values) + int64(s.size)) }

// Fits reports whether offsets into the factor fit 32 bits, that is, whether it is under 16 GiB. If not, only
// Size, Position, Flops, Nonzeros and Bytes may be called.
func (s *Symbolic) Fits() bool { return s.values < math.MaxInt32 }

// topStart returns the first position of the top, or Size if it is empty.
func (s *Symbolic) topStart() int32 {
	if s.top.panels.first == s.top.panels.end {
		return int32(s.size)
	}
	return s.panels[s.top.panels.first].first
}
