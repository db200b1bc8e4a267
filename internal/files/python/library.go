package python

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/internal/files/matlab"
	"github.com/coneflow/coneflow/internal/files/source"
)

func (m *machine) number(v value) number {
	n, ok := v.(number)
	if !ok {
		m.fail("a number is needed here, not %s", v.describe())
	}
	return n
}

func (m *machine) integer(v value) int {
	n := m.number(v)
	if n.dtype != intType || !(math.Abs(n.x) <= math.MaxInt32/2) {
		m.fail("an integer of at most 9 digits is needed here, not %g", n.x)
	}
	return int(n.x)
}

// numeric returns v if it is a number or an array.
func (m *machine) numeric(v value) value {
	if is[*array](v) {
		return v
	}
	return m.number(v)
}

func (m *machine) string(v value) string {
	s, ok := v.(str)
	if !ok {
		m.fail("a string is needed here, not %s", v.describe())
	}
	m.spend(len(s))
	return string(s)
}

func (m *machine) holds(v value) bool { return !is[none](v) && m.number(v).x != 0 }

// items returns what a loop over v would meet.
func (m *machine) items(v value) []value {
	if l, ok := v.(*list); ok {
		m.spend(len(l.items))
		return slices.Clone(l.items)
	}
	items := make([]value, m.length(v))
	m.spend(4 * tokenWork * len(items))
	for i := range items {
		items[i] = m.element(v, whole(i))
	}
	return items
}

func (m *machine) length(v value) int {
	if l, ok := v.(*list); ok {
		return len(l.items)
	}
	a := m.array(v)
	if a.dimensions == 2 {
		return len(a.rows)
	}
	return len(a.cols)
}

// constants are by their full names. PYPOWER's are MATPOWER's, with the columns counted from 0.
var constants = func() map[string]value {
	all := map[string]value{"None": none{}, "True": truth(true), "False": truth(false)}
	for name, x := range map[string]float64{"pi": math.Pi, "inf": math.Inf(1), "Inf": math.Inf(1), "nan": math.NaN(), "NaN": math.NaN()} {
		all["numpy."+name], all["math."+name] = number{x, floatType}, number{x, floatType}
	}
	for _, module := range []string{"idx_bus", "idx_gen", "idx_brch", "idx_cost", "idx_area"} {
		for name, n := range matlab.Constants(module) {
			if !slices.Contains([]string{"PQ", "PV", "REF", "NONE", "PW_LINEAR", "POLYNOMIAL"}, name) {
				n--
			}
			all["pypower."+module+"."+name] = whole(n)
		}
	}
	return all
}()

// member returns what has the given full name.
func member(name string) value {
	if v, ok := constants[name]; ok {
		return v
	}
	return foreign{name: name}
}

// membersOf returns the names that are known in a module, whose own is given with a dot after it.
func membersOf(module string) (names []string) {
	for _, full := range slices.Concat(slices.Sorted(maps.Keys(constants)), slices.Sorted(maps.Keys(functions))) {
		if name, ok := strings.CutPrefix(full, module); ok {
			names = append(names, name)
		}
	}
	return names
}

func (m *machine) attribute(of value, name string) value {
	if module, ok := of.(foreign); ok && module.receiver == nil {
		m.spend(len(module.name))
		return member(module.name + "." + name)
	}
	a, isArray := of.(*array)
	switch {
	case isArray && name == "shape":
		return &list{items: []value{whole(len(a.rows)), whole(len(a.cols))}[2-a.dimensions:], isTuple: true}
	case isArray && name == "T" && a.dimensions == 2:
		return &array{store: a.store, rows: a.cols, cols: a.rows, dimensions: 2, dtype: a.dtype}
	case functions["."+name] == nil:
		m.fail("the attribute %s of %s is not supported", source.Quote(name), of.describe())
	}
	return foreign{"." + name, of}
}

func (m *machine) invoke(callee value, a arguments) value {
	if f, ok := callee.(*function); ok {
		return m.call(f, a)
	}
	f, _ := callee.(foreign)
	if functions[f.name] == nil {
		m.fail("%s is not a supported function: the file is read, not run", source.Quote(callee.describe()))
	}
	if f.receiver != nil {
		a.positional = slices.Insert(a.positional, 0, f.receiver)
	}
	return functions[f.name](m, a)
}

// builtin is a function that a program may call. A method has a dot before its name, and its receiver first.
type builtin func(m *machine, a arguments) value

// plain makes a builtin of a function of count arguments.
func plain(count int, f func(m *machine, a []value) value) builtin {
	return func(m *machine, a arguments) value {
		if len(a.positional) != count || len(a.named.entries) > 0 {
			m.fail("this function is supported only with %d arguments that have no names", count)
		}
		return f(m, a.positional)
	}
}

// typed makes a builtin of a function of one argument that gives an array, whose dtype may follow.
func typed(f func(m *machine, v value) *array) builtin {
	return func(m *machine, a arguments) value {
		given := a.positional
		if t := a.named.get("dtype"); t != nil {
			given = append(given, t)
		}
		if len(given) < 1 || len(given) > 2 || len(given) != len(a.positional)+len(a.named.entries) {
			m.fail("this function is supported only with one argument and a dtype")
		}
		if l, ok := given[0].(*list); ok && !l.isNumeric() && len(given) == 1 && is[str](l.items[0]) { // an array of names
			return &list{items: m.items(l)}
		}
		result := f(m, given[0])
		if len(given) == 1 {
			return m.copyOf(result)
		}
		name := given[1].describe()
		if is[str](given[1]) {
			name = m.string(given[1])
		}
		t, ok := dtypes[strings.TrimPrefix(name, "numpy.")]
		if !ok {
			m.fail("the dtype %s is not supported", source.Quote(name))
		}
		return m.copyAs(result, t)
	}
}

var dtypes = map[string]dtype{
	"float": floatType, "float64": floatType, "float_": floatType, "double": floatType, "d": floatType, "int": intType, "int64": intType,
}

func filled(x float64) builtin {
	return typed(func(m *machine, shape value) *array {
		sizes := []value{shape}
		if !is[number](shape) {
			sizes = m.items(shape)
		}
		if len(sizes) < 1 || len(sizes) > 2 {
			m.fail("an array is supported only with one or two dimensions")
		}
		padded := append([]value{whole(1)}, sizes...)[len(sizes)-1:]
		return m.generate(max(m.integer(padded[0]), 0), max(m.integer(padded[1]), 0), len(sizes), floatType, func(_, _ int) float64 { return x })
	})
}

func elementwise(f func(float64) float64) builtin {
	return plain(1, func(m *machine, a []value) value {
		x := m.array(a[0])
		if x.dimensions == 0 {
			return number{f(x.at(0, 0)), floatType}
		}
		return m.generate(len(x.rows), len(x.cols), x.dimensions, floatType, func(i, j int) float64 { return f(x.at(i, j)) })
	})
}

func integers(m *machine, a arguments) value {
	if len(a.positional) < 1 || len(a.positional) > 2 || len(a.named.entries) > 0 {
		m.fail("a range is supported only with its ends")
	}
	ends := append([]value{whole(0)}, a.positional...)[len(a.positional)-1:]
	first := m.integer(ends[0])
	return m.generate(1, max(m.integer(ends[1])-first, 0), 1, intType, func(_, j int) float64 { return float64(first + j) })
}

var functions = map[string]builtin{}

func init() { // functions is used by what it holds
	maps.Copy(functions, map[string]builtin{
		"numpy.array": typed((*machine).array), ".astype": typed((*machine).array),
		"numpy.zeros": filled(0), "numpy.ones": filled(1), "numpy.arange": integers, "range": integers,
		"numpy.vstack": plain(1, func(m *machine, a []value) value { return m.stack(m.items(a[0]), 2) }),
		"len":          plain(1, func(m *machine, a []value) value { return whole(m.length(a[0])) }),
		"int":          plain(1, func(m *machine, a []value) value { return number{math.Trunc(m.number(a[0]).x), intType} }),
		"float": plain(1, func(m *machine, a []value) value {
			if s, ok := a[0].(str); ok && strings.EqualFold(strings.TrimLeft(string(s), "+-"), "inf") {
				return number{math.Inf(1 - 2*strings.Count(string(s), "-")), floatType}
			}
			return number{m.number(a[0]).x, floatType}
		}),
		"dict": func(m *machine, a arguments) value {
			if len(a.positional) > 0 {
				m.fail("dict is supported only with named arguments")
			}
			return &a.named
		},
		".copy": plain(1, func(m *machine, a []value) value {
			if !is[*array](a[0]) {
				m.fail("copy is supported only for an array")
			}
			return m.copyOf(m.array(a[0]))
		}),
		".append": plain(2, func(m *machine, a []value) value {
			l, ok := a[0].(*list)
			if !ok {
				m.fail("append needs a list, not %s", a[0].describe())
			}
			l.items = append(l.items, a[1])
			return none{}
		}),
	})
	for name, f := range map[string]func(float64) float64{
		"sqrt": math.Sqrt, "sin": math.Sin, "cos": math.Cos, "tan": math.Tan, "acos": math.Acos, "arccos": math.Acos, "exp": math.Exp,
	} {
		functions["numpy."+name], functions["math."+name] = elementwise(f), elementwise(f)
	}
}
