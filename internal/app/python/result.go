package python

import (
	"bytes"
	"cmp"
	"encoding"
	"encoding/binary"
	"encoding/json"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
)

// WriteResult writes what a command would print as JSON. Its tables go apart, as one array for each column, named by
// the keys and positions that lead to it: on a large network, digits would take several times as long. The tables
// are empty in value while this runs.
func (s *Stream) WriteResult(value any) error {
	var t tables
	t.takeFrom(reflect.ValueOf(value), "")
	for _, rows := range t.taken { // only now, since two paths may lead to one table
		defer rows.SetLen(rows.Len())
		rows.SetLen(0)
	}
	var packed bytes.Buffer
	if err := writeArrays(&packed, t.columns); err != nil {
		return err
	}
	if err := s.replies.send(tablesFrame, packed.Bytes()); err != nil {
		return err
	}
	return json.NewEncoder(s).Encode(value)
}

type tables struct {
	columns []*array
	taken   []reflect.Value // slices
}

// Key is a field of a struct as JSON has it.
type Key struct {
	Name     string
	Type     reflect.Type
	index    []int
	optional bool // it is left out where it is zero
	indirect bool // it lies behind an embedded pointer
}

// Keys lists those of a struct. Of two with one name, that which is embedded less deeply counts, as in JSON.
func Keys(t reflect.Type) (keys []Key) {
	for f := range t.Fields() {
		name, options, _ := strings.Cut(f.Tag.Get("json"), ",")
		inner, indirect := f.Type, f.Type.Kind() == reflect.Pointer
		if indirect {
			inner = inner.Elem()
		}
		if f.Anonymous && name == "" && inner.Kind() == reflect.Struct {
			for _, key := range Keys(inner) {
				key.index, key.indirect = slices.Concat(f.Index, key.index), key.indirect || indirect
				keys = append(keys, key)
			}
		} else if f.IsExported() && name != "-" {
			keys = append(keys, Key{Name: cmp.Or(name, f.Name), Type: f.Type, index: f.Index, optional: strings.Contains(options, "omit")})
		}
	}
	return slices.DeleteFunc(slices.Clone(keys), func(key Key) bool {
		return slices.ContainsFunc(keys, func(other Key) bool { return other.Name == key.Name && len(other.index) < len(key.index) })
	})
}

// HasOwnJSON reports whether a type, or one that it embeds, says how it is written.
func HasOwnJSON(t reflect.Type) bool {
	t = reflect.PointerTo(t)
	return t.Implements(reflect.TypeFor[json.Marshaler]()) || t.Implements(reflect.TypeFor[encoding.TextMarshaler]())
}

func (t *tables) takeFrom(v reflect.Value, path string) {
	switch {
	case !v.IsValid() || HasOwnJSON(v.Type()):
	case v.Kind() == reflect.Pointer:
		t.takeFrom(v.Elem(), path)
	case v.Kind() == reflect.Struct:
		for _, key := range Keys(v.Type()) {
			if field, err := v.FieldByIndexErr(key.index); err == nil {
				t.takeFrom(field, path+key.Name+".")
			}
		}
	case v.Kind() == reflect.Slice && v.Len() > 0 && v.Type().Elem().Kind() == reflect.Struct && !HasOwnJSON(v.Type().Elem()):
		keys := Keys(v.Type().Elem())
		if !v.CanSet() || slices.ContainsFunc(keys, func(k Key) bool { return k.indirect || columnType(k.Type) == "" }) {
			for i := range v.Len() {
				t.takeFrom(v.Index(i), path+strconv.Itoa(i)+".")
			}
			return
		}
		t.take(v, keys, path)
	}
}

// columnType returns the type of an array for values of t, or nothing if there is none that keeps them whole.
func columnType(t reflect.Type) string {
	if t == reflect.TypeFor[*float64]() {
		return "<f8"
	}
	if HasOwnJSON(t) {
		return ""
	}
	return map[reflect.Kind]string{reflect.Float64: "<f8", reflect.Int: "<i8", reflect.Bool: "?", reflect.String: "text"}[t.Kind()]
}

func (t *tables) take(rows reflect.Value, keys []Key, path string) {
	for _, key := range keys {
		c := &array{Name: path + key.Name, Type: columnType(key.Type), Shape: []int{rows.Len()}, data: make([]byte, 0, 8*rows.Len())}
		used := !key.optional
		for i := range rows.Len() {
			v := rows.Index(i).FieldByIndex(key.index)
			used = used || !v.IsZero()
			c.addValue(reflect.Indirect(v))
		}
		if used {
			t.columns = append(t.columns, c)
		}
	}
	t.taken = append(t.taken, rows)
}

func (a *array) addValue(v reflect.Value) {
	switch v.Kind() {
	case reflect.Float64:
		a.addFloat(v.Float())
	case reflect.Int:
		a.addInteger(v.Int())
	case reflect.String:
		a.addText([]byte(v.String()))
	case reflect.Bool:
		a.addBool(v.Bool())
	default: // a nil pointer
		a.addFloat(math.NaN())
	}
}

// readResult undoes [Stream.WriteResult]: content is the tables and then the JSON.
func readResult(content []byte, value any) error {
	head, rest, _ := bytes.Cut(content, []byte("\n"))
	var columns []*array
	if err := json.Unmarshal(head, &columns); err != nil {
		return err
	}
	for _, c := range columns {
		size := 8 * c.Shape[0]
		if c.Type == "?" {
			size /= 8
		}
		c.data, rest = rest[:size], rest[size:]
	}
	if err := json.Unmarshal(rest, value); err != nil {
		return err
	}
	for _, c := range columns {
		path := strings.Split(c.Name, ".")
		rows := reflect.ValueOf(value)
		for _, step := range path[:len(path)-1] {
			for rows.Kind() == reflect.Pointer {
				rows = rows.Elem()
			}
			if i, err := strconv.Atoi(step); err == nil {
				rows = rows.Index(i)
			} else {
				rows = rows.FieldByIndex(indexOf(rows.Type(), step))
			}
		}
		if rows.Len() == 0 {
			rows.Set(reflect.MakeSlice(rows.Type(), c.Shape[0], c.Shape[0]))
		}
		index := indexOf(rows.Type().Elem(), path[len(path)-1])
		for i := range rows.Len() {
			c.copyTo(rows.Index(i).FieldByIndex(index), i)
		}
	}
	return nil
}

func indexOf(t reflect.Type, name string) []int {
	keys := Keys(t)
	return keys[slices.IndexFunc(keys, func(k Key) bool { return k.Name == name })].index
}

func (a *array) copyTo(v reflect.Value, i int) {
	if a.Type == "?" {
		v.SetBool(a.data[i] != 0)
		return
	}
	bits := binary.LittleEndian.Uint64(a.data[8*i:])
	switch x := math.Float64frombits(bits); {
	case v.Kind() == reflect.Int:
		v.SetInt(int64(bits))
	case v.Kind() == reflect.String:
		v.SetString(a.Words[bits])
	case v.Kind() == reflect.Float64:
		v.SetFloat(x)
	case !math.IsNaN(x):
		v.Set(reflect.ValueOf(new(x)))
	}
}
