package matlab

import "math"

// array is what matrices and cell arrays have in common.
type array[T any] struct {
	shape
	data []T // by rows
}

func (a array[T]) row(i int) []T { return a.data[i*a.cols : (i+1)*a.cols] }

func (m *Matrix) array() array[float64] { return array[float64]{m.shape(), m.Data} }
func (c *Cell) array() array[Value]     { return array[Value]{shape{c.Rows, c.Cols}, c.Items} }

func matrixOf(a array[float64]) *Matrix { return &Matrix{Rows: a.rows, Cols: a.cols, Data: a.data} }
func cellOf(a array[Value]) *Cell       { return &Cell{Rows: a.rows, Cols: a.cols, Items: a.data} }

// subscript selects along one dimension.
type subscript struct {
	shape         // of the selection, when it is the only subscript
	indices []int // from 0, in MATLAB's order
	extent  int   // the length that a dimension needs to hold them
	all     bool  // it is ":"
}

// subscripts evaluates the one or two subscripts of an array.
func (m *machine) subscripts(of shape, arguments []node) []subscript {
	var lengths []int
	switch len(arguments) {
	case 1:
		lengths = []int{of.size()}
	case 2:
		lengths = []int{of.rows, of.cols}
	default:
		m.fail("an array takes one or two subscripts, not %d", len(arguments))
	}
	subscripts := make([]subscript, len(arguments))
	for i, argument := range arguments {
		if _, all := argument.(*colonNode); all {
			subscripts[i] = m.whole(lengths[i])
			continue
		}
		m.ends = append(m.ends, lengths[i])
		subscripts[i] = m.subscript(m.matrix(m.evaluate(argument)))
		m.ends = m.ends[:len(m.ends)-1]
	}
	return subscripts
}

// whole is the subscript ":" of a dimension of the given length.
func (m *machine) whole(length int) subscript {
	s := subscript{shape: shape{length, 1}, extent: length, all: true}
	s.indices = make([]int, m.reserve(s.shape))
	for i := range s.indices {
		s.indices[i] = i
	}
	return s
}

func (m *machine) subscript(x *Matrix) subscript {
	s := subscript{shape: x.shape(), indices: make([]int, 0, m.reserve(x.shape()))}
	for k := range x.Data {
		e := x.at(k)
		switch {
		case x.Logical && e == 0:
			continue
		case x.Logical:
			e = float64(k + 1)
		case !(e >= 1) || e != math.Trunc(e):
			m.fail("a subscript must be a positive whole number, not %g", e)
		case e > float64(m.maxElements):
			m.stop("the subscript %g is past the limit of %d elements", e, m.maxElements)
		}
		s.indices = append(s.indices, int(e)-1)
		s.extent = max(s.extent, int(e))
	}
	if x.Logical {
		s.shape = foundShape(x.shape(), len(s.indices))
	}
	return s
}

// foundShape is the shape of the positions of n nonzero elements in an array.
func foundShape(in shape, n int) shape {
	switch {
	case in.size() <= 1 && in.rows == in.cols:
		return shape{n, n}
	case in.rows == 1:
		return shape{1, n}
	default:
		return shape{n, 1}
	}
}

func (m *machine) index(base Value, n *indexNode) Value {
	if len(n.arguments) == 0 && !n.braces {
		return base
	}
	c, isCell := base.(*Cell)
	if !isCell {
		if n.braces {
			m.fail("{} needs a cell array, not %s", base.Describe())
		}
		return m.elements(base, n.arguments)
	}
	picked := pick(m, c.array(), m.subscripts(shapeOf(c), n.arguments))
	if !n.braces {
		return cellOf(picked)
	}
	if len(picked.data) != 1 {
		m.fail("{} must select one cell, not %d", len(picked.data))
	}
	return picked.data[0]
}

// elements returns base(arguments), where base holds numbers.
func (m *machine) elements(base Value, arguments []node) Value {
	switch b := base.(type) {
	case *complexMatrix:
		at := m.subscripts(b.re.shape(), arguments)
		return m.narrowed(matrixOf(pick(m, b.re.array(), at)), matrixOf(pick(m, b.im.array(), at)))
	case pages:
		if len(arguments) == 3 {
			page := pick(m, array[*Matrix]{shape{len(b), 1}, b}, m.subscripts(shape{len(b), 1}, arguments[2:]))
			if len(page.data) == 1 {
				base, arguments = page.data[0], arguments[:2]
			}
		}
	}
	x := m.matrix(base)
	y := matrixOf(pick(m, x.array(), m.subscripts(x.shape(), arguments)))
	y.Logical = x.Logical
	return y
}

func (m *machine) checkBounds(of shape, at []subscript) {
	switch {
	case len(at) == 1 && at[0].extent > of.size():
		m.fail("there is no element %d in an array of %v", at[0].extent, of)
	case len(at) == 2 && at[0].extent > of.rows:
		m.fail("there is no row %d in an array of %v", at[0].extent, of)
	case len(at) == 2 && at[1].extent > of.cols:
		m.fail("there is no column %d in an array of %v", at[1].extent, of)
	}
}

// pick returns a(at).
func pick[T any](m *machine, a array[T], at []subscript) array[T] {
	m.checkBounds(a.shape, at)
	if len(at) == 2 {
		s := shape{len(at[0].indices), len(at[1].indices)}
		data := make([]T, 0, m.reserve(s))
		for _, i := range at[0].indices {
			for _, j := range at[1].indices {
				data = append(data, a.data[i*a.cols+j])
			}
		}
		return array[T]{s, data}
	}
	s := at[0].shape
	if !at[0].all && s.isVector() && a.size() != 1 { // a vector keeps its direction
		if a.rows == 1 {
			s = shape{1, s.size()}
		} else if a.cols == 1 {
			s = shape{s.size(), 1}
		}
	}
	data := make([]T, m.reserve(s))
	for k, i := range at[0].indices {
		data[s.offset(k)] = a.data[a.offset(i)]
	}
	return array[T]{s, data}
}
