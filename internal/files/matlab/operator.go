package matlab

import (
	"math"
	"math/cmplx"
)

func boolean(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func logicalScalar(b bool) *Matrix {
	x := Scalar(boolean(b))
	x.Logical = true
	return x
}

func (m *machine) unary(operator string, v Value) Value {
	if c, ok := v.(*Cell); ok && (operator == "'" || operator == ".'") {
		return m.clone(cellOf(transpose(m, c.array())), 0)
	}
	if isA[*complexMatrix](v) && operator != "~" {
		if operator == "'" {
			v = m.applyComplex(v, cmplx.Conj)
		}
		return m.byParts([]Value{v}, func(part []Value) Value { return m.unary(operator, part[0]) })
	}
	x := m.matrix(v)
	switch operator {
	case "'", ".'":
		t := matrixOf(transpose(m, x.array()))
		t.Logical = x.Logical
		return t
	case "~":
		return m.test(x, func(e float64) bool { return !m.truth(e) })
	case "-":
		return m.apply(x, func(e float64) float64 { return -e })
	default:
		return m.apply(x, func(e float64) float64 { return e })
	}
}

func transpose[T any](m *machine, a array[T]) array[T] {
	t := array[T]{shape{a.cols, a.rows}, make([]T, m.reserve(a.shape))}
	for k := range t.data {
		t.data[k] = a.data[a.offset(k)]
	}
	return t
}

// apply returns f of each element.
func (m *machine) apply(x *Matrix, f func(float64) float64) *Matrix {
	y := m.newMatrix(x.shape())
	for i, e := range x.Data {
		y.Data[i] = f(e)
	}
	return y
}

// test returns the logical matrix of f of each element.
func (m *machine) test(x *Matrix, f func(float64) bool) *Matrix {
	y := m.apply(x, func(e float64) float64 { return boolean(f(e)) })
	y.Logical = true
	return y
}

// combine returns f of each pair of elements. A dimension of length 1 is repeated to fit the other operand.
func (m *machine) combine(a, b *Matrix, f func(x, y float64) float64) *Matrix {
	fit := func(p, q int) int {
		if p != q && p != 1 && q != 1 {
			m.fail("arrays of %v and %v do not match in size", a.shape(), b.shape())
		}
		if p == 1 {
			return q
		}
		return p
	}
	c := m.newMatrix(shape{fit(a.Rows, b.Rows), fit(a.Cols, b.Cols)})
	for i := range c.Rows {
		p, q, row := a.Row(min(i, a.Rows-1)), b.Row(min(i, b.Rows-1)), c.Row(i)
		for j := range row {
			row[j] = f(p[min(j, len(p)-1)], q[min(j, len(q)-1)])
		}
	}
	return c
}

var arithmetic = map[string]func(x, y float64) float64{
	"+":   func(x, y float64) float64 { return x + y },
	"-":   func(x, y float64) float64 { return x - y },
	".*":  func(x, y float64) float64 { return x * y },
	"./":  func(x, y float64) float64 { return x / y },
	".\\": func(x, y float64) float64 { return y / x },
}

var comparisons = map[string]func(x, y float64) bool{
	"<":  func(x, y float64) bool { return x < y },
	"<=": func(x, y float64) bool { return x <= y },
	">":  func(x, y float64) bool { return x > y },
	">=": func(x, y float64) bool { return x >= y },
	"==": func(x, y float64) bool { return x == y },
	"~=": func(x, y float64) bool { return x != y },
}

func (m *machine) binary(n *binaryNode) Value {
	operator := n.operator
	if operator == "&&" || operator == "||" {
		holds := m.truth(m.number(m.evaluate(n.left)))
		if holds == (operator == "&&") {
			holds = m.truth(m.number(m.evaluate(n.right)))
		}
		return logicalScalar(holds)
	}
	x, y := m.evaluate(n.left), m.evaluate(n.right)
	left, right := m.shapeOf(x).size() == 1, m.shapeOf(y).size() == 1
	switch {
	case operator == "*" && !left && !right:
	case operator == "*", operator == "/" && right, operator == "\\" && left, operator == "^" && left && right:
		operator = "." + operator
	case operator == "/", operator == "\\", operator == "^":
		m.fail("%s of matrices is not supported; .%s works element by element", operator, operator)
	}
	if isA[*complexMatrix](x) || isA[*complexMatrix](y) {
		return m.complexBinary(operator, m.widened(x), m.widened(y))
	}
	a, b := m.matrix(x), m.matrix(y)
	if f, ok := arithmetic[operator]; ok {
		return m.combine(a, b, f)
	}
	relation := comparisons[operator]
	switch operator {
	case "*":
		return m.multiply(a, b)
	case ".^":
		return m.combine(a, b, m.power)
	case "&":
		relation = func(x, y float64) bool { return m.truth(x) && m.truth(y) }
	case "|":
		relation = func(x, y float64) bool { return m.truth(x) || m.truth(y) }
	}
	c := m.combine(a, b, func(x, y float64) float64 { return boolean(relation(x, y)) })
	c.Logical = true
	return c
}

func (m *machine) power(x, y float64) float64 {
	m.spend(nodeWork)
	if x < 0 && y != math.Trunc(y) && !math.IsNaN(y) {
		m.fail("%g to the power %g is complex, which is supported only for a complex base", x, y)
	}
	return math.Pow(x, y)
}

func (m *machine) multiply(a, b *Matrix) *Matrix {
	if a.Cols != b.Rows {
		m.fail("matrices of %v and %v cannot be multiplied; .* works element by element", a.shape(), b.shape())
	}
	c := m.newMatrix(shape{a.Rows, b.Cols})
	for i := range a.Rows {
		m.spend(max(len(b.Data), a.Cols))
		row := c.Row(i)
		for k, x := range a.Row(i) {
			for j, y := range b.Row(k) {
				row[j] += x * y
			}
		}
	}
	return c
}
