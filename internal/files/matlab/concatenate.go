package matlab

import (
	"slices"
	"strings"
)

// list evaluates [...] or {...}.
func (m *machine) list(n *listNode) Value {
	filled := make([]Value, len(n.holes))
	scalars, logical := !n.cell, len(n.holes) == len(n.numbers) && len(n.holes) > 0
	for i, h := range n.holes {
		filled[i] = m.evaluate(h.value)
		x, ok := filled[i].(*Matrix)
		scalars = scalars && ok && len(x.Data) == 1
		logical = logical && ok && x.Logical
	}
	if !scalars {
		return m.blocks(n, filled)
	}
	x := &Matrix{Rows: len(n.rows), Data: n.numbers, Logical: logical, Origin: &listOrigin{n.text, n.rows, false}}
	x.Cols = m.width(n)
	if !n.once {
		m.spend(len(n.numbers))
		x.Data = slices.Clone(n.numbers)
	}
	for i, h := range n.holes {
		x.Data[h.index] = m.number(filled[i])
	}
	return x
}

// width returns the number of elements in each row of n, and blames the first row that differs from most.
func (m *machine) width(n *listNode) int {
	length := func(row int) int {
		first, end := n.bounds(row)
		return end - first
	}
	usual, lead, ragged := 0, 0, false
	for row := range n.rows { // the majority vote of Boyer and Moore
		ragged = ragged || length(row) != length(0)
		switch {
		case lead == 0:
			usual, lead = length(row), 1
		case length(row) == usual:
			lead++
		default:
			lead--
		}
	}
	for row := 0; ragged; row++ {
		if length(row) == usual {
			continue
		}
		origin, hint := &listOrigin{n.text, n.rows, n.cell}, ""
		m.at = origin.scanRow(row, usual).offset
		if origin.decimalComma(row) != 0 {
			hint = "; a comma separates values, so write numbers with a decimal point and no grouping"
		}
		m.fail("the table is ragged: row %d has %d values where other rows have %d%s", row+1, length(row), usual, hint)
	}
	return usual
}

// blocks evaluates a list whose elements are not all single numbers.
func (m *machine) blocks(n *listNode, filled []Value) Value {
	m.spend(2 * len(n.numbers))
	items := make([]Value, len(n.numbers))
	for i, h := range n.holes {
		items[h.index] = filled[i]
	}
	for i, item := range items {
		if item == nil {
			items[i] = Scalar(n.numbers[i])
		}
	}
	if n.cell {
		for _, h := range n.holes {
			if isReference(h.value) {
				items[h.index] = m.clone(items[h.index], 1)
			}
		}
		return &Cell{Rows: len(n.rows), Cols: m.width(n), Items: items}
	}
	rows := make([]Value, len(n.rows))
	for row := range n.rows {
		first, end := n.bounds(row)
		m.at = int(n.rows[row].offset)
		rows[row] = m.concatenate(items[first:end], false)
	}
	m.at = n.start()
	return m.concatenate(rows, true)
}

// concatenate joins values side by side, or one below the other.
func (m *machine) concatenate(parts []Value, below bool) Value {
	has := func(is func(Value) bool) bool { return slices.ContainsFunc(parts, is) }
	switch {
	case has(isA[*Cell]):
		return m.concatenateCells(parts, below)
	case has(isA[Text]):
		return m.concatenateText(parts, below)
	case has(isA[*complexMatrix]):
		return m.byParts(parts, func(parts []Value) Value { return m.concatenate(parts, below) })
	}
	arrays := make([]array[float64], len(parts))
	logical := has(isLogical)
	for i, part := range parts {
		x := m.matrix(part)
		arrays[i] = x.array()
		logical = logical && (x.Logical || len(x.Data) == 0)
	}
	x := matrixOf(join(m, arrays, below))
	x.Logical = logical
	return x
}

// pages is an array of three dimensions, from which only the elements of one page can be taken.
type pages []*Matrix

// Describe implements Value.
func (pages) Describe() string { return "an array of three dimensions" }

func cat(m *machine, a []Value) Value {
	if m.number(a[0]) != 3 {
		return m.concatenate(a[1:], m.dimension(a[0]) == 1)
	}
	var p pages
	for _, v := range a[1:] {
		x := m.matrix(m.clone(v, 0))
		if x.shape() == (shape{}) {
			continue
		}
		if p = append(p, x); x.shape() != p[0].shape() {
			m.fail("arrays of %v and %v do not match in size", p[0].shape(), x.shape())
		}
	}
	switch len(p) {
	case 0:
		return &Matrix{}
	case 1:
		return p[0]
	}
	return p
}

func isA[T Value](v Value) bool {
	_, ok := v.(T)
	return ok
}

func isLogical(v Value) bool {
	x, ok := v.(*Matrix)
	return ok && x.Logical
}

func (m *machine) concatenateCells(parts []Value, below bool) Value {
	var arrays []array[Value]
	for _, part := range parts {
		if c, ok := part.(*Cell); ok {
			arrays = append(arrays, c.array())
		} else if !isA[*Matrix](part) || !IsEmpty(part) {
			arrays = append(arrays, array[Value]{shape{1, 1}, []Value{part}})
		}
	}
	return m.clone(cellOf(join(m, arrays, below)), 0)
}

// concatenateText joins text. Several rows of it give a value that can be stored but not used.
func (m *machine) concatenateText(parts []Value, below bool) Value {
	parts = slices.DeleteFunc(slices.Clone(parts), func(v Value) bool { return isA[Text](v) && IsEmpty(v) || isA[*Matrix](v) && IsEmpty(v) })
	var joined strings.Builder
	for _, part := range parts {
		joined.WriteString(m.string(part))
		m.reserve(shape{1, joined.Len()})
	}
	if below && len(parts) > 1 {
		return Opaque("a matrix of characters")
	}
	return Text(joined.String())
}

// join concatenates arrays. Empty ones that do not fit are passed over, as in MATLAB.
func join[T any](m *machine, parts []array[T], below bool) array[T] {
	if slices.ContainsFunc(parts, func(a array[T]) bool { return a.size() > 0 }) {
		parts = slices.DeleteFunc(parts, func(a array[T]) bool { return a.size() == 0 })
	} else {
		parts = slices.DeleteFunc(parts, func(a array[T]) bool { return a.shape == shape{} })
	}
	if len(parts) == 0 {
		return array[T]{}
	}
	total := parts[0].shape
	for _, part := range parts[1:] {
		switch {
		case below && part.cols == total.cols:
			total.rows += part.rows
		case !below && part.rows == total.rows:
			total.cols += part.cols
		case below:
			m.fail("the table is ragged: rows of %d values follow rows of %d", part.cols, total.cols)
		default:
			m.fail("arrays of %d and %d rows cannot stand side by side", total.rows, part.rows)
		}
	}
	data := make([]T, 0, m.reserve(total))
	if below {
		for _, part := range parts {
			data = append(data, part.data...)
		}
		return array[T]{total, data}
	}
	for row := 0; len(data) < total.size(); row++ {
		for _, part := range parts {
			data = append(data, part.row(row)...)
		}
	}
	return array[T]{total, data}
}
