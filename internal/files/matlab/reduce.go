package matlab

import (
	"cmp"
	"math"
	"slices"
)

func reductions() map[string]builtin {
	reduction := func(logical bool, f func([]float64) float64) builtin {
		return single(1, 2, func(m *machine, a []Value) Value {
			y := m.reduce(m.matrix(a[0]), a[1:], f)
			y.Logical = logical
			return y
		})
	}
	return map[string]builtin{
		"sum":  reduction(false, sum),
		"mean": reduction(false, func(line []float64) float64 { return sum(line) / float64(len(line)) }),
		"prod": reduction(false, product),
		"any": reduction(true, func(line []float64) float64 {
			return boolean(slices.ContainsFunc(line, func(x float64) bool { return x != 0 && !math.IsNaN(x) }))
		}),
		"all": reduction(true, func(line []float64) float64 { return boolean(!slices.Contains(line, 0)) }),
		"min": {1, 3, extreme(-1)}, "max": {1, 3, extreme(1)},
		"find": {1, 2, find}, "ismember": {2, 2, ismember}, "sortrows": {1, 2, sortrows},
		"sort": {1, 1, sortVector}, "unique": single(1, 1, unique), "cumsum": single(1, 1, cumsum),
	}
}

func sum(line []float64) (total float64) {
	for _, x := range line {
		total += x
	}
	return total
}

func product(line []float64) float64 {
	total := 1.0
	for _, x := range line {
		total *= x
	}
	return total
}

// reduce applies f along the given dimension, or along the first that is not of length 1.
func (m *machine) reduce(x *Matrix, dimension []Value, f func([]float64) float64) *Matrix {
	alongRows := x.Rows == 1
	if len(dimension) > 0 {
		alongRows = m.dimension(dimension[0]) == 2
	} else if x.Rows == 0 && x.Cols == 0 {
		return Scalar(f(nil))
	}
	m.spend(len(x.Data))
	lines, s := x.array(), shape{x.Rows, 1}
	if !alongRows {
		lines, s = transpose(m, lines), shape{1, x.Cols}
	}
	y := m.newMatrix(s)
	for i := range y.Data {
		y.Data[i] = f(lines.row(i))
	}
	return y
}

// extreme is max for direction 1 and min for -1. Both pass over NaN.
func extreme(direction float64) func(*machine, []Value, int) []Value {
	best := func(line []float64) (at int) {
		for i, x := range line {
			if direction*x > direction*line[at] || math.IsNaN(line[at]) && !math.IsNaN(x) {
				at = i
			}
		}
		return at
	}
	return func(m *machine, a []Value, _ int) []Value {
		x := m.matrix(a[0])
		switch {
		case len(a) == 2:
			return []Value{m.combine(x, m.matrix(a[1]), func(p, q float64) float64 {
				pair := []float64{p, q}
				return pair[best(pair)]
			})}
		case len(a) == 3 && !IsEmpty(a[1]):
			m.fail("with a dimension, the second argument must be []")
		case len(x.Data) == 0:
			return []Value{&Matrix{}, &Matrix{}}
		}
		dimension := a[min(2, len(a)):]
		return []Value{
			m.reduce(x, dimension, func(line []float64) float64 { return line[best(line)] }),
			m.reduce(x, dimension, func(line []float64) float64 { return float64(best(line) + 1) }),
		}
	}
}

func find(m *machine, a []Value, wanted int) []Value {
	x := m.matrix(a[0])
	most := m.reserve(x.shape())
	if len(a) == 2 {
		most = m.length(m.number(a[1]))
	}
	var positions []float64
	for k := 0; k < len(x.Data) && len(positions) < most; k++ {
		if x.at(k) != 0 {
			positions = append(positions, float64(k))
		}
	}
	found, rows := matrixOf(array[float64]{foundShape(x.shape(), len(positions)), positions}), float64(x.Rows)
	if wanted < 2 {
		return []Value{m.apply(found, func(k float64) float64 { return k + 1 })}
	}
	return []Value{
		m.apply(found, func(k float64) float64 { return math.Mod(k, rows) + 1 }),
		m.apply(found, func(k float64) float64 { return math.Floor(k/rows) + 1 }),
	}
}

func ismember(m *machine, a []Value, _ int) []Value {
	x, set := m.matrix(a[0]), m.matrix(a[1])
	m.spend(2 * nodeWork * (len(set.Data) + len(x.Data)))
	first := make(map[float64]float64, len(set.Data))
	for k := len(set.Data) - 1; k >= 0; k-- {
		first[set.at(k)] = float64(k + 1)
	}
	where := m.apply(x, func(e float64) float64 { return first[e] })
	return []Value{m.test(where, m.truth), where}
}

// ascending orders NaN last.
func ascending(x, y float64) int { return -cmp.Compare(-x, -y) }

// sortrows sorts by the given columns, in descending order where a number is negative.
func sortrows(m *machine, a []Value, _ int) []Value {
	x := m.matrix(a[0])
	keys := m.newMatrix(shape{1, x.Cols}).Data
	for j := range keys {
		keys[j] = float64(j + 1)
	}
	if len(a) == 2 {
		keys = m.matrix(a[1]).Data
	}
	columns := m.subscript(m.apply(&Matrix{Rows: 1, Cols: len(keys), Data: keys}, math.Abs))
	order := m.whole(x.Rows)
	m.checkBounds(x.shape(), []subscript{order, columns})
	slices.SortStableFunc(order.indices, func(p, q int) int {
		for k, j := range columns.indices {
			m.spend(2)
			if c := ascending(x.Row(p)[j], x.Row(q)[j]); c != 0 {
				return c * int(sign(keys[k]))
			}
		}
		return 0
	})
	positions := m.newMatrix(order.shape)
	for i, row := range order.indices {
		positions.Data[i] = float64(row + 1)
	}
	return []Value{matrixOf(pick(m, x.array(), []subscript{order, m.whole(x.Cols)})), positions}
}

func (m *machine) vector(v Value) *Matrix {
	x := m.matrix(v)
	if !x.shape().isVector() && len(x.Data) > 0 {
		m.fail("this function is supported only for a vector, not for %s", x.Describe())
	}
	return x
}

func sortVector(m *machine, a []Value, wanted int) []Value {
	x := m.vector(a[0])
	results := sortrows(m, []Value{&Matrix{Rows: len(x.Data), Cols: 1, Data: x.Data}}, wanted)
	for _, v := range results {
		y := m.matrix(v)
		y.Rows, y.Cols = x.Rows, x.Cols
	}
	return results
}

func unique(m *machine, a []Value) Value {
	x := m.matrix(a[0])
	y := m.matrix(sortrows(m, []Value{&Matrix{Rows: len(x.Data), Cols: 1, Data: x.Data}}, 1)[0])
	data := slices.Compact(y.Data)
	return matrixOf(array[float64]{foundShape(x.shape(), len(data)), data})
}

func cumsum(m *machine, a []Value) Value {
	total := 0.0
	return m.apply(m.vector(a[0]), func(x float64) float64 {
		total += x
		return total
	})
}
