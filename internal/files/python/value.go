package python

import (
	"slices"

	"github.com/coneflow/coneflow/internal/files/matlab"
)

// value is one of the types below, or an *array.
type value interface {
	// describe names the kind of value for a message, with its article.
	describe() string
}

// dtype is the type of a number, or of the elements of an array. An operation gives the larger of its operands'.
type dtype int

const (
	boolType dtype = iota
	intType
	floatType
)

type (
	number struct {
		x float64
		dtype
	}
	str  string
	none struct{}
	// list is a list or a tuple.
	list struct {
		items   []value
		offset  int
		isTuple bool
	}
	// dict has texts as its keys, and also holds the variables of a scope.
	dict struct {
		entries []entry
		index   map[string]int
	}
	entry struct {
		key    string
		value  value
		offset int // of the statement that set it
	}
	// span is first:end:step in a subscript. A part that is left out is nil.
	span struct{ first, end, step value }
	// function is one that the file defines. A parameter with no default has nil.
	function struct {
		statement
		name       string
		parameters []string
		defaults   []value
	}
	// foreign is a module, or a function of one, by its full name. A method has its receiver too.
	foreign struct {
		name     string
		receiver value
	}
	unevaluated struct{ *matlab.Unevaluated }
)

func (number) describe() string        { return "a number" }
func (str) describe() string           { return "a string" }
func (none) describe() string          { return "None" }
func (*list) describe() string         { return "a list" }
func (*dict) describe() string         { return "a dict" }
func (span) describe() string          { return "a slice" }
func (*function) describe() string     { return "a function" }
func (f foreign) describe() string     { return f.name }
func (u unevaluated) describe() string { return u.Describe() }

func truth(holds bool) number {
	if holds {
		return number{1, boolType}
	}
	return number{0, boolType}
}

func whole(n int) number { return number{float64(n), intType} }

// isNumeric reports whether l starts as an array does: with a number, or a row that starts with one.
func (l *list) isNumeric() bool {
	if len(l.items) == 0 {
		return true
	}
	first := l.items[0]
	if row, ok := first.(*list); ok && len(row.items) > 0 {
		return !slices.ContainsFunc(row.items, func(v value) bool { return !is[number](v) })
	}
	return is[number](first) || is[*array](first)
}

func is[T value](v value) bool {
	_, ok := v.(T)
	return ok
}

func (d *dict) get(key string) value {
	if i, ok := d.index[key]; ok {
		return d.entries[i].value
	}
	return nil
}

func (d *dict) set(key string, v value, offset int) {
	if i, ok := d.index[key]; ok {
		d.entries[i] = entry{key, v, offset}
		return
	}
	if d.index == nil {
		d.index = map[string]int{}
	}
	d.index[key], d.entries = len(d.entries), append(d.entries, entry{key, v, offset})
}
