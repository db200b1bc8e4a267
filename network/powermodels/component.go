package powermodels

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/coneflow/coneflow/internal/files/source"
)

// object is a JSON object whose members are taken out as they are read, so that what is left can be reported.
type object struct {
	*reader
	name    string // in messages
	offset  int
	members map[string]value
}

func (r *reader) object(name string, v value) *object {
	o := &object{reader: r, name: name, offset: v.offset, members: map[string]value{}}
	if !v.isObject() {
		r.fail(v.offset, "%s is %s, and must be an object", name, source.Quote(string(v.raw)))
		return o
	}
	for key, member := range v.members() {
		before := len(o.members)
		if o.members[key.text()] = member; len(o.members) == before {
			r.fail(key.offset, "%s has the key %s twice", name, source.Quote(key.text()))
		}
	}
	return o
}

func (o *object) take(key string) (value, bool) {
	v, ok := o.members[key]
	delete(o.members, key)
	return v, ok
}

func (o *object) text(key string) string {
	if v, ok := o.take(key); ok && !v.is("null") {
		return v.text()
	}
	return ""
}

// flag returns a key that is true or false.
func (o *object) flag(key string, absent bool) bool {
	v, ok := o.take(key)
	switch {
	case !ok:
		return absent
	case v.is("true"), v.is("1"):
		return true
	case !v.is("false") && !v.is("0"):
		o.fail(v.offset, "%s of %s is %s, and must be true or false", key, o.name, source.Quote(string(v.raw)))
	}
	return false
}

func (o *object) number(key string, v value, u unit, mayBeInfinite bool) float64 {
	x, ok := u.parse(v.numeral())
	switch {
	case !ok || math.IsNaN(x):
		o.fail(v.offset, "%s of %s is %s, and must be a number", key, o.name, source.Quote(string(v.raw)))
	case math.IsInf(x, 0) && !mayBeInfinite:
		o.fail(v.offset, "%s of %s is %s, and must be finite", key, o.name, source.Quote(string(v.raw)))
	}
	return x
}

func (o *object) fill(fields []field) {
	for _, f := range fields {
		v, ok := o.take(f.key)
		loose := f.rule != required && f.rule != optional
		switch {
		case !ok && (f.rule == required || f.rule == limit):
			o.fail(o.offset, "%s has no %s", o.name, f.key)
		case !ok, loose && v.is("null"), (f.rule == kept || f.rule == rareKept) && v.isUnknown():
			*f.value = f.absent
		default:
			*f.value = o.number(f.key, v, f.unit, loose)
		}
	}
}

// whole returns a whole number and its offset. The key is required if absent is negative.
func (o *object) whole(key string, absent int) (n, offset int) {
	v, ok := o.take(key)
	if !ok || (key == "area" || key == "zone") && v.isUnknown() {
		if absent < 0 {
			o.fail(o.offset, "%s has no %s", o.name, key)
		}
		return absent, o.offset
	}
	x := o.number(key, v, same, false)
	if x != math.Trunc(x) || math.Abs(x) > min(1<<53, math.MaxInt) {
		o.fail(v.offset, "%s of %s is %g, and must be a whole number of at most 15 digits", key, o.name, x)
		return 0, v.offset
	}
	return int(x), v.offset
}

func (o *object) inService(key string) bool {
	if v := o.members[key]; v.is("true") || v.is("false") {
		return o.flag(key, true)
	}
	status, _ := o.whole(key, 1)
	return status != 0
}

// entry is a component that has not been read yet.
type entry struct {
	id int
	value
}

// entries returns the components of a kind, in the order of their ids.
func (r *reader) entries(kind string, all value) []entry {
	if !all.isObject() {
		r.fail(all.offset, "%s must be an object, with one key for each component", kind)
		return nil
	}
	var entries []entry
	for key, member := range all.members() {
		id, err := strconv.Atoi(key.text())
		if err != nil {
			r.fail(key.offset, "%s has the key %s, which is not a whole number", kind, source.Quote(key.text()))
		}
		entries = append(entries, entry{id, member})
	}
	slices.SortStableFunc(entries, func(a, b entry) int { return cmp.Compare(a.id, b.id) })
	for i := 1; i < len(entries); i++ {
		if e := entries[i]; e.id == entries[i-1].id {
			r.fail(e.offset, "%s %d appears twice: an id must not be repeated", kind, e.id)
		}
	}
	return entries
}

// each reads the components of a kind, and notes the keys that read leaves. It reports whether their ids are 1, 2, ...
func (r *reader) each(kind string, read func(o *object, id int)) (consecutive bool) {
	all, ok := r.top.take(kind)
	if !ok || all.isEmpty() {
		return true
	}
	entries := r.entries(kind, all)
	for _, e := range entries {
		if r.err != nil {
			break
		}
		o := r.object(fmt.Sprintf("%s %d", kind, e.id), e.value)
		read(o, e.id)
		o.noteUnread(kind + ".")
	}
	return r.err != nil || entries[0].id == 1 && entries[len(entries)-1].id == len(entries)
}
