package matlab

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/internal/files/source"
)

var builtins = allBuiltins()

func allBuiltins() map[string]builtin {
	all := map[string]builtin{}
	for _, group := range []map[string]builtin{elementwise(), constructors(), queries(), reductions(), records(), texts(), matpowerFunctions()} {
		maps.Copy(all, group)
	}
	addComplex(all)
	for name, c := range indexFunctions {
		all[name] = builtin{0, 0, func(m *machine, _ []Value, _ int) []Value { return c.values(m) }}
	}
	all["idx_dcline"] = single(0, 0, func(m *machine, _ []Value) Value { // unlike the others, it returns a struct
		s := &Struct{}
		indexFunctions["idx_dcline"].define(m, s)
		return s
	})
	return all
}

// single makes a builtin of a function with one result.
func single(least, most int, f func(m *machine, a []Value) Value) builtin {
	return builtin{least, most, func(m *machine, a []Value, _ int) []Value { return []Value{f(m, a)} }}
}

const degree = math.Pi / 180

// sind is exact at multiples of 90 degrees, as MATLAB's is.
func sind(x float64) float64 {
	if math.Mod(x, 90) == 0 {
		return math.Round(math.Sin(math.Mod(x, 360)*degree)) + 0
	}
	return math.Sin(x * degree)
}

func cosd(x float64) float64 {
	if math.Mod(x, 90) == 0 {
		return sind(x + 90)
	}
	return math.Cos(x * degree)
}

func sign(x float64) float64 {
	if x == 0 || math.IsNaN(x) {
		return x
	}
	return math.Copysign(1, x)
}

// remainder is x - y*whole(x/y), and 0 where the quotient is whole but for rounding.
func remainder(x, y float64, whole func(float64) float64) float64 {
	q := x / y
	if y != math.Trunc(y) && math.Abs(q-math.Round(q)) <= epsilon*math.Abs(q) {
		return 0
	}
	return x - float64(whole(q)*y)
}

func mod(x, y float64) float64 {
	if y == 0 {
		return x
	}
	return remainder(x, y, math.Floor)
}

func identity(x float64) float64 { return x }

func elementwise() map[string]builtin {
	group := map[string]builtin{}
	for name, f := range map[string]func(float64) float64{
		"abs": math.Abs, "exp": math.Exp, "sin": math.Sin, "cos": math.Cos, "tan": math.Tan, "atan": math.Atan,
		"sinh": math.Sinh, "cosh": math.Cosh, "tanh": math.Tanh, "sind": sind, "cosd": cosd,
		"floor": math.Floor, "ceil": math.Ceil, "round": math.Round, "fix": math.Trunc, "sign": sign,
		"double": identity, "full": identity,
		"tand":    func(x float64) float64 { return sind(x) / cosd(x) },
		"atand":   func(x float64) float64 { return math.Atan(x) / degree },
		"deg2rad": func(x float64) float64 { return x * degree },
		"rad2deg": func(x float64) float64 { return x / degree },
	} {
		group[name] = single(1, 1, func(m *machine, a []Value) Value { return m.apply(m.matrix(a[0]), f) })
	}
	for name, f := range map[string]func(float64) float64{
		"log": math.Log, "log10": math.Log10, "log2": math.Log2, "asin": math.Asin, "acos": math.Acos,
		"asind": func(x float64) float64 { return math.Asin(x) / degree },
		"acosd": func(x float64) float64 { return math.Acos(x) / degree },
	} {
		group[name] = single(1, 1, func(m *machine, a []Value) Value { return m.applyReal(name, m.matrix(a[0]), f) })
	}
	for name, f := range map[string]func(float64) bool{
		"isnan":    math.IsNaN,
		"isinf":    func(x float64) bool { return math.IsInf(x, 0) },
		"isfinite": func(x float64) bool { return x*0 == 0 },
	} {
		group[name] = single(1, 1, func(m *machine, a []Value) Value { return m.test(m.matrix(a[0]), f) })
	}
	group["logical"] = single(1, 1, func(m *machine, a []Value) Value { return m.test(m.matrix(a[0]), m.truth) })
	for name, f := range map[string]func(x, y float64) float64{
		"atan2": math.Atan2, "hypot": math.Hypot, "mod": mod,
		"rem": func(x, y float64) float64 { return remainder(x, y, math.Trunc) },
	} {
		group[name] = single(2, 2, func(m *machine, a []Value) Value { return m.combine(m.matrix(a[0]), m.matrix(a[1]), f) })
	}
	group["power"] = single(2, 2, func(m *machine, a []Value) Value {
		return m.combine(m.matrix(a[0]), m.matrix(a[1]), m.power)
	})
	return group
}

// applyReal applies a function that gives NaN where MATLAB's would be complex.
func (m *machine) applyReal(name string, x *Matrix, f func(float64) float64) *Matrix {
	return m.apply(x, func(e float64) float64 {
		y := f(e)
		if math.IsNaN(y) && !math.IsNaN(e) {
			m.fail("%s(%g) is complex, which this function does not support", name, e)
		}
		return y
	})
}

// length reads a size. A negative one is 0, as in MATLAB.
func (m *machine) length(x float64) int {
	if x != math.Trunc(x) {
		m.fail("a size must be a whole number, not %g", x)
	}
	if x > float64(m.maxElements) {
		m.stop("a size of %g is past the limit of %d elements", x, m.maxElements)
	}
	return int(max(x, 0))
}

// dimensions reads the arguments (), (n), ([rows cols]) or (rows, cols).
func (m *machine) dimensions(a []Value) shape {
	switch {
	case len(a) == 0:
		return shape{1, 1}
	case len(a) == 2:
		return shape{m.length(m.number(a[0])), m.length(m.number(a[1]))}
	case len(m.matrix(a[0]).Data) == 2:
		return shape{m.length(m.matrix(a[0]).Data[0]), m.length(m.matrix(a[0]).Data[1])}
	default:
		n := m.length(m.number(a[0]))
		return shape{n, n}
	}
}

func constructors() map[string]builtin {
	group := map[string]builtin{
		"pi":      single(0, 0, func(*machine, []Value) Value { return Scalar(math.Pi) }),
		"eps":     single(0, 0, func(*machine, []Value) Value { return Scalar(epsilon) }),
		"realmax": single(0, 0, func(*machine, []Value) Value { return Scalar(math.MaxFloat64) }),
		"nargin":  single(0, 0, func(*machine, []Value) Value { return Scalar(0) }),
		"nargout": single(0, 0, func(m *machine, _ []Value) Value { return Scalar(float64(m.outputs)) }),
		"horzcat": single(0, many, func(m *machine, a []Value) Value { return m.concatenate(a, false) }),
		"vertcat": single(0, many, func(m *machine, a []Value) Value { return m.concatenate(a, true) }),
		"cat":     single(1, many, cat), "speye": single(0, 2, eye),
		"eye": single(0, 2, eye), "cell": single(1, 2, emptyCells), "repmat": single(2, 3, repmat),
		"reshape": single(2, 3, reshape), "linspace": single(3, 3, linspace), "sparse": single(1, 6, sparse),
	}
	for name, x := range map[string]float64{
		"zeros": 0, "ones": 1, "false": 0, "true": 1, "Inf": math.Inf(1), "inf": math.Inf(1), "NaN": math.NaN(), "nan": math.NaN(),
	} {
		group[name] = single(0, 2, func(m *machine, a []Value) Value {
			s := m.dimensions(a)
			data := slices.Repeat([]float64{x}, m.reserve(s))
			return &Matrix{Rows: s.rows, Cols: s.cols, Data: data, Logical: name == "true" || name == "false"}
		})
	}
	return group
}

func eye(m *machine, a []Value) Value {
	x := m.newMatrix(m.dimensions(a))
	for i := range min(x.Rows, x.Cols) {
		x.Row(i)[i] = 1
	}
	return x
}

func emptyCells(m *machine, a []Value) Value {
	s := m.dimensions(a)
	return cellOf(array[Value]{s, slices.Repeat([]Value{&Matrix{}}, m.reserve(s))})
}

func repmat(m *machine, a []Value) Value {
	times := m.dimensions(a[1:])
	if c, ok := a[0].(*Cell); ok {
		return cellOf(tile(m, c.array(), times))
	}
	x := m.matrix(a[0])
	y := matrixOf(tile(m, x.array(), times))
	y.Logical = x.Logical
	return y
}

func tile[T any](m *machine, a array[T], times shape) array[T] {
	s := shape{m.length(float64(a.rows) * float64(times.rows)), m.length(float64(a.cols) * float64(times.cols))}
	data := make([]T, m.reserve(s))
	for k := range data {
		data[k] = a.data[k/s.cols%a.rows*a.cols+k%s.cols%a.cols]
	}
	return array[T]{s, data}
}

func reshape(m *machine, a []Value) Value {
	x := m.matrix(a[0])
	if len(a) == 3 && IsEmpty(a[1]) != IsEmpty(a[2]) { // the empty size is what the other leaves
		given := 1 + int(boolean(IsEmpty(a[1])))
		a = slices.Clone(a)
		a[3-given] = Scalar(float64(len(x.Data)) / m.number(a[given]))
	}
	y := m.newMatrix(m.dimensions(a[1:]))
	if len(y.Data) != len(x.Data) {
		m.fail("an array of %v cannot be reshaped to %v", x.shape(), y.shape())
	}
	for k := range y.Data {
		y.Data[y.shape().offset(k)] = x.at(k)
	}
	y.Logical = x.Logical
	return y
}

func linspace(m *machine, a []Value) Value {
	first, last := m.number(a[0]), m.number(a[1])
	x := m.newMatrix(shape{1, m.length(m.number(a[2]))})
	for i := range x.Data {
		x.Data[i] = last
		if i < x.Cols-1 {
			x.Data[i] = first + float64(i)*(last-first)/float64(x.Cols-1)
		}
	}
	return x
}

func queries() map[string]builtin {
	of := func(f func(s shape) int) builtin {
		return single(1, 1, func(m *machine, a []Value) Value { return Scalar(float64(f(m.shapeOf(a[0])))) })
	}
	return map[string]builtin{
		"numel":   of(shape.size),
		"length":  of(func(s shape) int { return min(max(s.rows, s.cols), s.size()) }),
		"rows":    of(func(s shape) int { return s.rows }),
		"columns": of(func(s shape) int { return s.cols }),
		"size":    {1, 2, size},
		"isempty": single(1, 1, func(m *machine, a []Value) Value { return logicalScalar(m.shapeOf(a[0]).size() == 0) }),
		"strcmp":  single(2, 2, compareText(func(a, b string) bool { return a == b })),
		"strcmpi": single(2, 2, compareText(strings.EqualFold)),
		"exist": single(2, 2, func(m *machine, a []Value) Value {
			if m.string(a[1]) != "var" {
				m.fail("exist is supported only with 'var'")
			}
			return Scalar(boolean(m.known(m.variables.Get(m.string(a[0]))) != nil))
		}),
	}
}

// shapeOf returns the size of a value whose size is known.
func (m *machine) shapeOf(v Value) shape {
	if isA[Opaque](v) || isA[pages](v) {
		m.fail("%s cannot be used here", v.Describe())
	}
	if isA[Text](v) {
		m.string(v)
	}
	return shapeOf(v)
}

func size(m *machine, a []Value, wanted int) []Value {
	s := m.shapeOf(a[0])
	rows, cols := float64(s.rows), float64(s.cols)
	switch {
	case len(a) == 1 && wanted < 2:
		return []Value{&Matrix{Rows: 1, Cols: 2, Data: []float64{rows, cols}}}
	case len(a) == 1:
		return []Value{Scalar(rows), Scalar(cols)}
	case m.dimension(a[1]) == 1:
		return []Value{Scalar(rows)}
	default:
		return []Value{Scalar(cols)}
	}
}

func (m *machine) dimension(v Value) int {
	d := m.number(v)
	if d != 1 && d != 2 {
		m.fail("a dimension must be 1 or 2, not %g", d)
	}
	return int(d)
}

// compareText compares two texts, or each text in a cell array with another.
func compareText(equal func(a, b string) bool) func(*machine, []Value) Value {
	return func(m *machine, a []Value) Value {
		list, other := a[0], a[1]
		if isA[*Cell](other) {
			list, other = other, list
		}
		c, ok := list.(*Cell)
		if !ok {
			c = &Cell{Rows: 1, Cols: 1, Items: []Value{list}}
		}
		x, text := m.newMatrix(shapeOf(c)), m.string(other)
		x.Logical = true
		for i, item := range c.Items {
			x.Data[i] = boolean(isA[Text](item) && equal(m.string(item), text))
		}
		return x
	}
}

func records() map[string]builtin {
	return map[string]builtin{
		"struct": single(0, many, newStruct),
		"isfield": single(2, 2, func(m *machine, a []Value) Value {
			s, ok := a[0].(*Struct)
			return logicalScalar(ok && m.known(s.Get(m.string(a[1]))) != nil)
		}),
		"rmfield": single(2, 2, rmfield),
	}
}

func newStruct(m *machine, a []Value) Value {
	if len(a)%2 != 0 {
		m.fail("struct needs pairs of a name and a value")
	}
	s := &Struct{}
	for pair := range slices.Chunk(a, 2) {
		value := pair[1]
		if c, ok := value.(*Cell); ok {
			if len(c.Items) != 1 {
				m.fail("arrays of structs are not supported; write a cell array in double braces to store it whole")
			}
			value = c.Items[0]
		}
		s.Set(m.string(pair[0]), value)
	}
	return s
}

func rmfield(m *machine, a []Value) Value {
	s, names := m.structure(m.clone(a[0], 0)), a[1:]
	if c, ok := a[1].(*Cell); ok {
		names = c.Items
	}
	for _, name := range names {
		if s.Field(m.string(name)) == nil {
			m.fail("there is no field %s to remove", source.Quote(m.string(name)))
		}
		m.spend(nodeWork * len(s.Fields))
		s.remove(m.string(name))
	}
	return s
}
