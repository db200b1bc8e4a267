package matlab

import (
	"slices"

	"github.com/coneflow/coneflow/internal/files/source"
)

func (m *machine) assignAll(n *assignNode) {
	var values []Value
	if len(n.targets) == 1 {
		values = []Value{m.own(n.value)}
	} else {
		name, arguments, ok := m.asCall(n.value)
		if !ok {
			m.fail("only a function can give several values")
		}
		values = m.call(name, arguments, len(n.targets))
		for i, v := range values {
			values[i] = m.clone(v, 0)
		}
	}
	for i, target := range n.targets {
		if target != nil {
			m.assign(n, target, values[i])
		}
	}
}

func (m *machine) assign(n *assignNode, target node, value Value) {
	index, isIndex := target.(*indexNode)
	if !isIndex {
		f, text := m.slot(target, 0), m.text
		f.Value, f.Columns = value, n.columns
		at := n.start()
		f.Place = func() source.Place { return source.Locate(text, at) }
		return
	}
	var old Value = &Matrix{}
	if f := m.existing(index.base); f != nil {
		old = m.known(f.Value)
	}
	at := m.subscripts(shapeOf(old), index.arguments)
	if list, ok := n.value.(*listNode); ok && !list.cell && len(list.rows) == 0 && !index.braces {
		value = m.deleted(old, at)
	} else {
		value = m.updated(old, at, value, index.braces)
	}
	m.slot(index.base, 0).Value = value
}

// existing returns the variable or field that target names, or nil if there is none yet.
func (m *machine) existing(target node) *Field {
	var names []string
	for {
		field, ok := target.(*fieldNode)
		if !ok {
			break
		}
		names, target = append(names, m.string(m.evaluate(field.name))), field.base
	}
	variable, ok := target.(*nameNode)
	if !ok {
		return nil
	}
	f := m.variables.Field(variable.name)
	for _, name := range slices.Backward(names) {
		if f == nil || !isA[*Struct](f.Value) {
			return nil
		}
		f = m.structure(f.Value).Field(name)
	}
	return f
}

// slot returns the variable or field that target names. It creates what is missing on the way.
func (m *machine) slot(target node, depth int) *Field {
	if depth > source.MaxDepth {
		m.stop("nesting is deeper than the limit of %d", source.MaxDepth)
	}
	var name string
	parent := m.variables
	switch n := target.(type) {
	case *nameNode:
		name = n.name
	case *fieldNode:
		name = m.string(m.evaluate(n.name))
		base := m.slot(n.base, depth+1)
		if isA[*Matrix](base.Value) && IsEmpty(base.Value) {
			text, at := m.text, m.at
			base.Value, base.Place = &Struct{}, func() source.Place { return source.Locate(text, at) }
		}
		parent = m.structure(base.Value)
	case *indexNode:
		m.fail("assigning to a part of an element, as in a(1).b or a{1}(2), is not supported")
	default:
		m.fail("only a variable, a field or their elements can be assigned to")
	}
	if f := parent.Field(name); f != nil {
		return f
	}
	m.spend(4 * nodeWork)
	return parent.Set(name, &Matrix{})
}

// updated returns old after old(at) = value or old{at} = value. It may change old.
func (m *machine) updated(old Value, at []subscript, value Value, braces bool) Value {
	if isA[*Matrix](old) && IsEmpty(old) && (braces || isA[*Cell](value)) {
		old = &Cell{}
	}
	c, isCell := old.(*Cell)
	if !isCell {
		if braces {
			m.fail("{} needs a cell array, not %s", old.Describe())
		}
		if isA[*complexMatrix](old) || isA[*complexMatrix](value) {
			return m.byParts([]Value{old, value}, func(part []Value) Value { return m.updated(part[0], at, part[1], false) })
		}
		x, y := m.matrix(old), m.matrix(value)
		logical := y.Logical && (x.Logical || len(x.Data) == 0)
		a := put(m, x.array(), at, y.array(), 0)
		return &Matrix{Rows: a.rows, Cols: a.cols, Data: a.data, Logical: logical, Origin: x.Origin}
	}
	items := array[Value]{shape{1, 1}, []Value{value}}
	if y, ok := value.(*Cell); ok && !braces {
		items = y.array()
	}
	if braces && slices.ContainsFunc(at, func(s subscript) bool { return len(s.indices) != 1 }) {
		m.fail("{} must select one cell")
	}
	// Cells may come to share an item, which is safe since an item is never changed in place.
	return cellOf(put(m, c.array(), at, items, Value(&Matrix{})))
}

// put carries out a(at) = b, and grows a with blank elements as far as it must.
func put[T any](m *machine, a array[T], at []subscript, b array[T], blank T) array[T] {
	if len(at) == 1 {
		return putLinear(m, a, at[0], b, blank)
	}
	if a.shape == (shape{}) {
		m.fitColons(at, b.shape)
	}
	s := shape{len(at[0].indices), len(at[1].indices)}
	if b.size() != 1 && s != b.shape && (s.size() != b.size() || s.size() > 0 && (!s.isVector() || !b.isVector())) {
		m.fail("an array of %v cannot be assigned to %v elements", b.shape, s)
	}
	m.reserve(s)
	a = grow(m, a, shape{max(a.rows, at[0].extent), max(a.cols, at[1].extent)}, blank)
	k := 0
	for _, i := range at[0].indices {
		for _, j := range at[1].indices {
			a.data[i*a.cols+j] = b.data[min(k, len(b.data)-1)]
			k++
		}
	}
	return a
}

// fitColons gives each ":" in a subscript of an empty array the length that the assigned value needs.
func (m *machine) fitColons(at []subscript, value shape) {
	lengths := [2]int{value.rows, value.cols}
	for i := range at {
		if other := at[1-i]; at[i].all && !other.all && len(other.indices) == 1 && value.isVector() {
			at[i] = m.whole(value.size())
		} else if at[i].all {
			at[i] = m.whole(lengths[i])
		}
	}
}

func putLinear[T any](m *machine, a array[T], at subscript, b array[T], blank T) array[T] {
	if b.size() != 1 && b.size() != len(at.indices) {
		m.fail("an array of %v cannot be assigned to %d elements", b.shape, len(at.indices))
	}
	switch {
	case at.extent <= a.size():
	case a.rows == 1, a.rows == 0:
		a = grow(m, a, shape{1, max(at.extent, a.cols)}, blank)
	case a.cols == 1:
		a = grow(m, a, shape{at.extent, 1}, blank)
	default:
		m.fail("there is no element %d in an array of %v", at.extent, a.shape)
	}
	for k, i := range at.indices {
		a.data[a.offset(i)] = b.data[b.offset(min(k, b.size()-1))]
	}
	return a
}

func grow[T any](m *machine, a array[T], to shape, blank T) array[T] {
	if to == a.shape {
		return a
	}
	if to.cols == a.cols || to.rows == 1 { // the old elements stay where they are, so appending in a loop is linear
		m.checkSize(to)
		m.spend(to.size() - a.size())
		return array[T]{to, append(a.data, slices.Repeat([]T{blank}, to.size()-a.size())...)}
	}
	grown := array[T]{to, slices.Repeat([]T{blank}, m.reserve(to))}
	for i := range a.rows {
		copy(grown.row(i), a.row(i))
	}
	return grown
}

// deleted returns old after old(at) = [].
func (m *machine) deleted(old Value, at []subscript) Value {
	if c, ok := old.(*Cell); ok {
		return cellOf(without(m, c.array(), at))
	}
	if isA[*complexMatrix](old) {
		return m.byParts([]Value{old}, func(part []Value) Value { return m.deleted(part[0], at) })
	}
	x := m.matrix(old)
	y := matrixOf(without(m, x.array(), at))
	y.Logical = x.Logical
	return y
}

func without[T any](m *machine, a array[T], at []subscript) array[T] {
	m.checkBounds(a.shape, at)
	others := func(s subscript, length int) subscript {
		kept := m.whole(length)
		for _, i := range s.indices {
			kept.indices[i] = -1
		}
		kept.indices = slices.DeleteFunc(kept.indices, func(i int) bool { return i < 0 })
		kept.shape, kept.all = shape{1, len(kept.indices)}, false
		return kept
	}
	if len(at) == 1 {
		if len(at[0].indices) == 0 {
			return a
		}
		return pick(m, a, []subscript{others(at[0], a.size())})
	}
	rows, cols := others(at[0], a.rows), others(at[1], a.cols)
	switch {
	case at[1].all, len(cols.indices) == 0 && !at[0].all:
		return pick(m, a, []subscript{rows, m.whole(a.cols)})
	case len(rows.indices) == 0:
		return pick(m, a, []subscript{m.whole(a.rows), cols})
	case len(at[0].indices) > 0 && len(at[1].indices) > 0:
		m.fail("only whole rows or whole columns can be deleted")
	}
	return a
}
