// Package sparse factors sparse matrices: symmetric ones as L D L' in a pivot order that is fixed beforehand,
// and general ones as L U.
//
// The symmetric factor is made of 4 by 4 tiles. Indices are permuted and padded so that they fall into blocks of
// four, and four rows of some neighbouring columns are stored together, by columns, as a strip. Every operation
// then moves whole vector registers, and nothing is packed, gathered or scattered. There are two kinds of node:
//
//   - A column is one block wide and has few tiles. Columns form the bottom of the elimination tree, which for a
//     power network is nearly all of it. Each subtracts its products from later tiles by a precomputed schedule.
//   - A panel is a supernode, or a slice of a wide one. It collects the products of earlier panels with the
//     dense kernel. Panels are shared among threads.
package sparse

import (
	"math"
	"slices"
)

// Structure is the pattern of a symmetric matrix of order N.
type Structure struct {
	N int
	// Element e couples all of Index[Start[e]:Start[e+1]], which are distinct and in any order, with each other.
	// A lone off-diagonal entry is an element of two. Elements may overlap. Every diagonal entry exists.
	Start, Index []int32
	// Negative marks the indices whose pivots are expected to be negative. Nil means none.
	Negative []bool
	// Block optionally gives each index a label below N. The indices of one label are eliminated together, the
	// positive ones first. Blocks of up to four are the fastest. An index with a negative label is on its own.
	Block []int32
}

// Waiting says when a block that has more negative than positive indices is held back until all of its
// neighbours that are not of that kind are eliminated. Its pivots are then Schur complements, not bare
// regularization.
type Waiting int

const (
	// WaitIfCheap holds such blocks back, unless there are no labels and it makes the fill several times worse.
	WaitIfCheap Waiting = iota
	// WaitAlways holds them back at any cost.
	WaitAlways
	// WaitNever orders for fill alone.
	WaitNever
)

// Options adjust Analyze. The zero value is the default.
type Options struct {
	Waiting Waiting
}

// Symbolic is the pivot order and layout of a factor. It is immutable, so goroutines may share it.
type Symbolic struct {
	position []int32 // by index
	size     int

	columns []column // column j is block j
	panels  []panel
	panelOf []int32 // by block, from the first block that is no column
	rows    []int32 // for each node, the first position of each strip, ascending, from the diagonal down

	diagonal []int32 // by block: the offset of its diagonal tile
	padding  []int32 // the offsets of the diagonal entries that belong to no index
	signs    []int8  // by position: the expected sign, or 0 for padding

	targets  []int32 // the schedule of the columns
	updates  []update
	relative []int32
	tasks    []task

	values   int
	nonzeros int
	flops    float64
}

// column is a node of one block. Its tiles follow each other, the diagonal one first. The kernels rely on this layout.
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

	updates, updatesEnd int32 // in Symbolic.updates
}

func (p *panel) stride() int { return 4 * int(p.width) }

func (p *panel) blocks() int { return int(p.width) / 4 }

// Analyze chooses the pivot order and lays out the factor. It keeps no reference to s, and panics if s is
// malformed. At most one Options may be given.
func Analyze(s Structure, opts ...Options) *Symbolic {
	var options Options
	if len(opts) > 0 {
		options = opts[0]
	}
	g := newBlockGraph(&s)
	tree := chooseTree(g, options.Waiting, s.Block != nil)
	sym := &Symbolic{flops: tree.flops, nonzeros: tree.nonzeros}
	tree.amalgamate()
	sym.layOut(&s, tree)
	if sym.Fits() {
		sym.scheduleColumns()
		sym.schedulePanels()
		sym.planTasks()
	}
	return sym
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

// node is what columns and panels have in common.
type node struct {
	offset, first, stride int32
	rows                  []int32
}

// nodeAt returns the node that holds the matrix column at a position.
func (s *Symbolic) nodeAt(position int32) node {
	block := int(position >> 2)
	if block < len(s.columns) {
		c := &s.columns[block]
		return node{c.offset, position &^ 3, 4 * int32(c.width), s.rows[c.rows : c.rows+int32(c.below)+1]}
	}
	p := &s.panels[s.panelOf[block-len(s.columns)]]
	return node{p.offset, p.first, 4 * p.width, s.rows[p.rows : p.rows+p.strips]}
}

// strip returns which strip holds a row. It panics if none does.
func (n *node) strip(row int32) int32 {
	if len(n.rows) <= 8 {
		for k, first := range n.rows {
			if first == row&^3 {
				return int32(k)
			}
		}
	} else if k, found := slices.BinarySearch(n.rows, row&^3); found {
		return int32(k)
	}
	panic("sparse: the entry is not in the structure")
}

// Offset returns where entry (i, j), which is also entry (j, i), lives in LDL.Values. The entry must be in the
// structure.
func (s *Symbolic) Offset(i, j int) int { return int(s.offsetAt(s.position[i], s.position[j])) }

func (s *Symbolic) diagonalAt(position int32) int32 { return s.diagonal[position>>2] + 5*(position&3) }

func (s *Symbolic) offsetAt(a, b int32) int32 {
	row, col := max(a, b), min(a, b)
	n := s.nodeAt(col)
	return n.offset + n.strip(row)*n.stride + 4*(col-n.first) + row&3
}

// AppendOffsets appends the offsets of the lower triangle, by columns and with the diagonal, of the submatrix on
// the given indices, which must all be coupled with each other.
func (s *Symbolic) AppendOffsets(dst, indices []int32) []int32 {
	m := len(indices)
	dst = slices.Grow(dst, m*(m+1)/2)
	if m > 12 {
		return s.appendManyOffsets(dst, indices)
	}
	for a, i := range indices {
		at := s.position[i]
		dst = append(dst, s.diagonalAt(at))
		for _, j := range indices[a+1:] {
			dst = append(dst, s.offsetAt(at, s.position[j]))
		}
	}
	return dst
}

// appendManyOffsets looks each row up once for each node, and not once for each column.
func (s *Symbolic) appendManyOffsets(dst, indices []int32) []int32 {
	type entry struct{ position, column, table int32 }
	m := len(indices)
	entries, sorted := make([]entry, m), make([]int64, m)
	for a, i := range indices {
		sorted[a] = int64(s.position[i])<<32 | int64(a)
	}
	slices.Sort(sorted)
	var rowOffsets []int32 // for each node, m offsets of rows in its first column
	n := node{first: -1}
	for k, key := range sorted {
		at := int32(key >> 32)
		if next := s.nodeAt(at); next.first != n.first {
			n = next
			rowOffsets = append(rowOffsets, make([]int32, m)...)
			table, strip := rowOffsets[len(rowOffsets)-m:], int32(0)
			for _, later := range sorted[k:] {
				row := int32(later >> 32)
				for n.rows[strip] != row&^3 {
					strip++
				}
				table[int32(later)] = n.offset + strip*n.stride + row&3
			}
		}
		entries[int32(key)] = entry{at, 4 * (at - n.first), int32(len(rowOffsets) - m)}
	}
	for a, x := range entries {
		own := rowOffsets[x.table:][:m]
		for b := a; b < m; b++ {
			if y := &entries[b]; y.position >= x.position {
				dst = append(dst, x.column+own[b])
			} else {
				dst = append(dst, y.column+rowOffsets[int(y.table)+a])
			}
		}
	}
	return dst
}
