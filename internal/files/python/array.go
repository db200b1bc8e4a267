package python

import (
	"math"
	"slices"

	"github.com/coneflow/coneflow/internal/files/matlab"
	"github.com/coneflow/coneflow/internal/files/source"
)

// array is a NumPy array of up to two dimensions. One of fewer has one row, which is how it broadcasts. Element (i, j) is
// store[rows[i]+cols[j]], so that a slice shares its store as in NumPy.
type array struct {
	store      []float64
	rows, cols []int
	dimensions int
	dtype
	origin matlab.Origin
}

func (*array) describe() string { return "an array" }

// at repeats a dimension of length 1.
func (a *array) at(i, j int) float64 {
	return a.store[a.rows[min(i, len(a.rows)-1)]+a.cols[min(j, len(a.cols)-1)]]
}

// rowOrigin holds the offset of each row of an array.
type rowOrigin struct {
	text []byte
	rows []int
}

// Locate implements matlab.Origin, with the start of the row.
func (o *rowOrigin) Locate(row, _ int) source.Place { return source.Locate(o.text, o.rows[row]) }

// generate returns a new array with the given elements.
func (m *machine) generate(rows, cols, dimensions int, t dtype, at func(i, j int) float64) *array {
	a := &array{store: make([]float64, m.reserve(rows, cols)), dimensions: dimensions, dtype: t}
	for j := range cols {
		a.cols = append(a.cols, j)
	}
	for i := range rows {
		a.rows = append(a.rows, i*cols)
		for j := range cols {
			a.store[i*cols+j] = t.cast(at(i, j))
		}
	}
	return a
}

func (t dtype) cast(x float64) float64 {
	switch t {
	case boolType:
		return truth(x != 0).x
	case intType:
		return math.Trunc(x)
	default:
		return x
	}
}

func (m *machine) copyAs(a *array, t dtype) *array {
	c := m.generate(len(a.rows), len(a.cols), a.dimensions, t, a.at)
	c.origin = a.origin
	return c
}

func (m *machine) copyOf(a *array) *array { return m.copyAs(a, a.dtype) }

// array returns v itself if it is an array, and else a new one.
func (m *machine) array(v value) *array {
	switch v := v.(type) {
	case *array:
		return v
	case number:
		return &array{store: []float64{v.x}, rows: []int{0}, cols: []int{0}, dtype: v.dtype}
	case *list:
		if len(v.items) > 0 && !is[number](v.items[0]) {
			return m.stack(v.items, 1)
		}
		t := floatType
		if len(v.items) > 0 {
			t = boolType
		}
		for _, item := range v.items {
			m.at = v.offset
			t = max(t, m.number(item).dtype)
		}
		return m.generate(1, len(v.items), 1, t, func(_, j int) float64 { return m.number(v.items[j]).x })
	}
	m.fail("numbers are needed here, not %s", v.describe())
	return nil
}

// stack puts arrays of at most the given dimensions one below the other.
func (m *machine) stack(parts []value, dimensions int) *array {
	m.descend()
	var rows []*array
	t, origin := boolType, &rowOrigin{text: m.text}
	for _, part := range parts {
		if l, ok := part.(*list); ok {
			m.at = l.offset
		}
		at, a := m.at, m.array(part)
		switch {
		case a.dimensions > dimensions || a.dimensions == 0:
			m.fail("an array is supported only as rows of numbers")
		case len(rows) > 0 && len(a.cols) != len(rows[0].cols):
			m.fail("the table is ragged: row %d has %d values where the first has %d", len(rows)+1, len(a.cols), len(rows[0].cols))
		}
		m.spend(tokenWork * len(a.rows))
		for i := range a.rows {
			rows, origin.rows = append(rows, &array{store: a.store, rows: a.rows[i : i+1], cols: a.cols}), append(origin.rows, at)
		}
		t = max(t, a.dtype)
	}
	if m.depth--; len(rows) == 0 {
		m.fail("there are no rows to stack")
	}
	a := m.generate(len(rows), len(rows[0].cols), 2, t, func(i, j int) float64 { return rows[i].at(0, j) })
	a.origin = origin
	return a
}

// position returns an index, which counts from the end if it is negative.
func (m *machine) position(v value, length int) int {
	i := m.integer(v)
	if i < -length || i >= length {
		m.fail("there is no element %d among %d", i, length)
	}
	return (i + length) % length
}

// choose returns the offsets that a subscript selects along an axis. A list or a mask makes a copy, in NumPy.
func (m *machine) choose(axis []int, subscript value) (offsets []int, dimensions int, copies bool) {
	switch s := subscript.(type) {
	case number:
		return []int{axis[m.position(s, len(axis))]}, 0, false
	case span:
		bound := func(v value, absent int) int {
			if v == nil {
				return absent
			}
			i := m.integer(v)
			if i < 0 {
				i += len(axis)
			}
			return min(max(i, 0), len(axis))
		}
		if s.step != nil && m.integer(s.step) != 1 {
			m.fail("a slice is supported only with a step of 1")
		}
		first := bound(s.first, 0)
		return axis[first:max(first, bound(s.end, len(axis)))], 1, false
	}
	picks := m.array(subscript)
	if m.spend(len(picks.cols)); picks.dimensions != 1 || picks.dtype == boolType && len(picks.cols) != len(axis) {
		m.fail("this subscript does not fit a dimension of %d elements", len(axis))
	}
	for j := range picks.cols {
		if x := picks.at(0, j); picks.dtype != boolType {
			offsets = append(offsets, axis[m.position(number{x, picks.dtype}, len(axis))])
		} else if x != 0 {
			offsets = append(offsets, axis[j])
		}
	}
	return offsets, 1, true
}

// view returns the elements that a subscript selects, and whether reading them makes a copy.
func (m *machine) view(a *array, subscript value) (view *array, isCopy bool) {
	parts := []value{subscript}
	if l, ok := subscript.(*list); ok && l.isTuple {
		parts = l.items
	}
	if len(parts) == 0 || len(parts) > a.dimensions {
		m.fail("an array of %d dimensions has no %d subscripts", a.dimensions, len(parts))
	}
	if a.dimensions == 1 {
		parts = []value{whole(0), parts[0]}
	}
	parts = append(slices.Clone(parts), span{})
	rows, down, rowsCopied := m.choose(a.rows, parts[0])
	cols, across, colsCopied := m.choose(a.cols, parts[1])
	if rowsCopied && colsCopied {
		m.fail("lists in both subscripts are not supported")
	}
	if across == 0 {
		rows, cols = cols, rows
	}
	return &array{store: a.store, rows: rows, cols: cols, dimensions: down + across, dtype: a.dtype}, rowsCopied || colsCopied
}

// broadcast returns the length that two dimensions give together.
func (m *machine) broadcast(p, q int) int {
	if p != q && p != 1 && q != 1 {
		m.fail("dimensions of %d and %d elements do not match", p, q)
	}
	if p == 1 {
		return q
	}
	return p
}

// fill assigns to the elements of a. An array of whole numbers drops what follows the point, as in NumPy.
func (m *machine) fill(a, with *array) {
	if m.broadcast(len(a.rows), len(with.rows)) != len(a.rows) || m.broadcast(len(a.cols), len(with.cols)) != len(a.cols) {
		m.fail("%dx%d values cannot be assigned to %dx%d elements", len(with.rows), len(with.cols), len(a.rows), len(a.cols))
	}
	with = m.copyAs(with, a.dtype)
	m.reserve(len(a.rows), len(a.cols))
	for i, row := range a.rows {
		for j, col := range a.cols {
			a.store[row+col] = with.at(i, j)
		}
	}
}

// operator gives numbers of at least the type least, or truth values if it compares.
type operator struct {
	apply    func(x, y float64) float64
	least    dtype
	compares bool
}

func comparison(holds func(x, y float64) bool) operator {
	return operator{apply: func(x, y float64) float64 { return truth(holds(x, y)).x }, compares: true}
}

var operators = map[string]operator{
	"+":  {apply: func(x, y float64) float64 { return x + y }, least: intType},
	"-":  {apply: func(x, y float64) float64 { return x - y }, least: intType},
	"*":  {apply: func(x, y float64) float64 { return x * y }, least: intType},
	"/":  {apply: func(x, y float64) float64 { return x / y }, least: floatType},
	"**": {apply: math.Pow, least: floatType},
	"&":  comparison(func(x, y float64) bool { return x != 0 && y != 0 }),
	"|":  comparison(func(x, y float64) bool { return x != 0 || y != 0 }),
	"<":  comparison(func(x, y float64) bool { return x < y }),
	"<=": comparison(func(x, y float64) bool { return x <= y }),
	">":  comparison(func(x, y float64) bool { return x > y }),
	">=": comparison(func(x, y float64) bool { return x >= y }),
	"==": comparison(func(x, y float64) bool { return x == y }),
	"!=": comparison(func(x, y float64) bool { return x != y }),
}

func (m *machine) binary(symbol string, x, y value) value {
	if !is[*array](x) && !is[*array](y) && (!is[number](x) || !is[number](y)) {
		return m.joined(symbol, x, y)
	}
	a, b, op := m.array(x), m.array(y), operators[symbol]
	t := max(a.dtype, b.dtype, op.least)
	if (symbol == "&" || symbol == "|") && t != boolType {
		m.fail("%s is supported only for truth values", symbol)
	}
	if op.compares {
		t = boolType
	}
	if a.dimensions+b.dimensions == 0 {
		return number{op.apply(a.store[0], b.store[0]), t}
	}
	rows, cols := m.broadcast(len(a.rows), len(b.rows)), m.broadcast(len(a.cols), len(b.cols))
	return m.generate(rows, cols, max(a.dimensions, b.dimensions), t, func(i, j int) float64 { return op.apply(a.at(i, j), b.at(i, j)) })
}

// joined applies an operator to texts or lists.
func (m *machine) joined(symbol string, x, y value) value {
	l, isList := x.(*list)
	switch {
	case is[str](x) && (symbol == "==" || symbol == "!="):
		return truth((m.string(x) == m.string(y)) == (symbol == "=="))
	case isList && symbol == "+" && is[*list](y):
		m.reserve(2, len(l.items)+len(m.items(y)))
		return &list{items: slices.Concat(l.items, m.items(y)), offset: l.offset}
	case isList && symbol == "*":
		times := max(m.integer(y), 0)
		m.spend(m.reserve(times, len(l.items)))
		return &list{items: slices.Repeat(l.items, times), offset: l.offset}
	}
	m.fail("%s is not supported for %s and %s", symbol, x.describe(), y.describe())
	return nil
}
