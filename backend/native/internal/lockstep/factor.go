package lockstep

import (
	"math"
	"slices"

	"github.com/coneflow/coneflow/internal/graph"
)

// MaxNode is the most columns of a node.
const MaxNode = 4

// Symbolic is the layout of the L D L' factors of symmetric matrices of one pattern. It is immutable.
//
// A node is columns that are eliminated together, and has the same rows below each. Its values are the lower triangle of its
// diagonal part and then those rows, all by rows. It subtracts its products from later nodes by a precomputed schedule, which
// suits a factor that has few entries in each column, as that of a power grid has.
type Symbolic struct {
	shapes  []int32   // of each node: its columns, and its rows below them
	index   []int32   // of each node: the entries of a point that those stand for
	targets []int32   // of each node: for each pair j <= i of its rows, the offset of entry (i, j)
	shifts  []float64 // of each pivot in turn
	tallest int

	rank   []int32     // by entry of a point: its turn as a pivot
	nodeOf []int32     // by rank
	rows   graph.Lists // by node: the ranks of its columns and its rows, ascending
	first  []int32     // by node: its first value. One more ends them
}

// Analyze lays out a factor whose pivots come in the order of the nodes, which hold each entry of a point once. Each of the
// elements couples all its entries with each other. A pivot takes the sign of its entry's shift, and grows by that shift.
// The result is nil if a factorization would take more than so many updates.
func Analyze(nodes, elements graph.Lists, shifts []float64, mostUpdates int) *Symbolic {
	count, n := len(nodes.Start)-1, len(nodes.Items)
	s := &Symbolic{rank: make([]int32, n), nodeOf: make([]int32, n), first: make([]int32, 1, count+1), rows: graph.Lists{Start: make([]int32, 1, count+1)}}
	for k := range count {
		for r := nodes.Start[k]; r < nodes.Start[k+1]; r++ {
			s.rank[nodes.Items[r]], s.nodeOf[r], s.shifts = r, int32(k), append(s.shifts, shifts[nodes.Items[r]])
		}
	}
	owners := make([]int32, len(elements.Start)-1)
	for e := range owners {
		owners[e] = math.MaxInt32
		for _, i := range elements.Of(e) {
			owners[e] = min(owners[e], s.nodeOf[s.rank[i]])
		}
	}
	// The rows of a node are those of its elements and of its children in the elimination tree.
	owned, inherited := graph.Group(owners, count), make([][]int32, count)
	for k := range count {
		rows := inherited[k]
		for r := nodes.Start[k]; r < nodes.Start[k+1]; r++ {
			rows = append(rows, r)
		}
		for _, e := range owned.Of(k) {
			for _, i := range elements.Of(int(e)) {
				rows = append(rows, s.rank[i])
			}
		}
		slices.Sort(rows)
		rows, inherited[k] = slices.Compact(rows), nil
		width := len(nodes.Of(k))
		below := rows[width:]
		if mostUpdates -= triangular(len(below)); mostUpdates < 0 {
			return nil
		}
		if len(below) > 0 {
			inherited[s.nodeOf[below[0]]] = append(inherited[s.nodeOf[below[0]]], below...)
		}
		s.addNode(rows, width, nodes.Items)
	}
	s.schedule()
	return s
}

func triangular(n int) int { return n * (n + 1) / 2 }

func (s *Symbolic) addNode(rows []int32, width int, entries []int32) {
	height := len(rows) - width
	s.shapes, s.tallest = append(s.shapes, int32(width), int32(height)), max(s.tallest, height)
	s.first = append(s.first, s.first[len(s.first)-1]+int32(triangular(width)+width*height))
	s.rows.Items = append(s.rows.Items, rows...)
	s.rows.Start = append(s.rows.Start, int32(len(s.rows.Items)))
	for _, r := range rows {
		s.index = append(s.index, entries[r]*Width)
	}
}

func (s *Symbolic) schedule() {
	for k := range len(s.shapes) / 2 {
		below := s.rows.Of(k)[s.shapes[2*k]:]
		for i, row := range below {
			for _, column := range below[:i+1] {
				s.targets = append(s.targets, s.offset(row, column))
			}
		}
	}
}

// Offset returns the index in a factor of entry (i, j), which is also entry (j, i), and must lie in an element or on the diagonal.
func (s *Symbolic) Offset(i, j int32) int32 {
	return s.offset(max(s.rank[i], s.rank[j]), min(s.rank[i], s.rank[j]))
}

func (s *Symbolic) offset(row, column int32) int32 {
	k := int(s.nodeOf[column])
	rows, width := s.rows.Of(k), int(s.shapes[2*k])
	i, found := slices.BinarySearch(rows, row)
	if !found {
		panic("lockstep: the entry is not in the pattern")
	}
	return (s.first[k] + int32(triangular(min(i, width))+max(i-width, 0)*width) + column - rows[0]) * Width
}

// Entries returns the number of entries of a factor.
func (s *Symbolic) Entries() int { return int(s.first[len(s.first)-1]) }

// LDL holds four matrices, and then their factors.
type LDL struct {
	// Values is the matrices. Before each Factor, clear it and add the entries at their offsets.
	Values []float64
	sym    *Symbolic
	room   []float64
}

// NewLDL allocates them.
func (s *Symbolic) NewLDL() *LDL { return &LDL{Zeros(s.Entries()), s, Zeros(s.tallest * MaxNode)} }

// Factor replaces the matrices by their factors. A pivot whose sign is wrong is rounding, and is negated.
func (f *LDL) Factor() {
	factorNodes(f.Values[:f.sym.Entries()*Width], f.sym.shapes, f.room, f.sym.targets, f.sym.shifts)
}

// Solve replaces x by the solutions of A x = x.
func (f *LDL) Solve(x []float64) {
	values, x := f.Values[:f.sym.Entries()*Width], x[:len(f.sym.rank)*Width]
	forwardNodes(values, f.sym.shapes, x, f.sym.index)
	backwardNodes(values, f.sym.shapes, x, f.sym.index)
}
