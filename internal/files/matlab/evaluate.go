package matlab

import (
	"math"

	"github.com/coneflow/coneflow/internal/files/source"
)

// maxChain bounds the recursion on a chain such as 1+1+1+..., which is a deep tree though nothing in it is nested.
const maxChain = 10_000

// evaluate returns the value of an expression, which may be part of a variable and must not be changed.
func (m *machine) evaluate(n node) Value {
	outer := m.at
	m.at = n.start()
	m.spend(nodeWork)
	if m.depth++; m.depth > maxChain {
		m.stop("an expression has more terms than the limit of %d", maxChain)
	}
	v := m.evaluateNode(n)
	m.depth--
	m.at = outer
	return v
}

func (m *machine) evaluateNode(expression node) Value {
	if name, arguments, ok := m.asCall(expression); ok {
		return m.call(name, arguments, 1)[0]
	}
	switch n := expression.(type) {
	case *numberNode:
		return Scalar(n.value)
	case *textNode:
		return n.value
	case *nameNode:
		return m.known(m.variables.Get(n.name))
	case *imaginaryNode:
		return m.narrowed(Scalar(0), Scalar(n.value))
	case *handleNode:
		m.fail("function handles are not supported")
		return nil
	case *endNode:
		if len(m.ends) == 0 {
			m.fail(`"end" is a value only in the subscript of a variable`)
		}
		return Scalar(float64(m.ends[len(m.ends)-1]))
	case *unaryNode:
		return m.unary(n.operator, m.evaluate(n.operand))
	case *binaryNode:
		return m.binary(n)
	case *rangeNode:
		return m.span(n)
	case *listNode:
		return m.list(n)
	case *indexNode:
		return m.index(m.evaluate(n.base), n)
	case *fieldNode:
		s, name := m.structure(m.evaluate(n.base)), m.string(m.evaluate(n.name))
		if s.Field(name) == nil {
			m.fail("there is no field %s at this point of the file", source.Quote(name))
		}
		return m.known(s.Get(name))
	default:
		m.fail(`":" alone is a value only in the subscript of a variable`)
		return nil
	}
}

// own returns the value of an expression as a copy that no variable shares.
func (m *machine) own(n node) Value {
	v := m.evaluate(n)
	if isReference(n) {
		return m.clone(v, 0)
	}
	return v
}

// asCall recognises f and f(arguments), where f is not a variable.
func (m *machine) asCall(n node) (name string, arguments []node, ok bool) {
	if index, isIndex := n.(*indexNode); isIndex && !index.braces {
		n, arguments = index.base, index.arguments
	}
	if callee, isName := n.(*nameNode); isName && m.variables.Field(callee.name) == nil {
		return callee.name, arguments, true
	}
	return "", nil, false
}

func (m *machine) matrix(v Value) *Matrix {
	if s, ok := v.(*Sparse); ok {
		m.reserve(shapeOf(s))
		return s.Full()
	}
	x, ok := m.known(v).(*Matrix)
	if !ok {
		m.fail("real numbers are needed here, not %s", v.Describe())
	}
	return x
}

func (m *machine) number(v Value) float64 {
	x := m.matrix(v)
	if len(x.Data) != 1 {
		m.fail("one number is needed here, not %s", v.Describe())
	}
	return x.Data[0]
}

func (m *machine) string(v Value) string {
	t, ok := m.known(v).(Text)
	if !ok {
		m.fail("text is needed here, not %s", v.Describe())
	}
	m.spend(len(t))
	return string(t)
}

func (m *machine) structure(v Value) *Struct {
	s, ok := m.known(v).(*Struct)
	if !ok {
		m.fail("a struct is needed here, not %s", v.Describe())
	}
	return s
}

// holds is the truth of a condition: it is not empty and has no zero.
func (m *machine) holds(v Value) bool {
	x := m.matrix(v)
	m.spend(len(x.Data))
	all := len(x.Data) > 0
	for _, e := range x.Data {
		all = m.truth(e) && all
	}
	return all
}

func (m *machine) truth(x float64) bool {
	if math.IsNaN(x) {
		m.fail("NaN is neither true nor false")
	}
	return x != 0
}

// span evaluates first:step:last. As in MATLAB, a last element that misses the end by rounding alone is the end.
func (m *machine) span(n *rangeNode) *Matrix {
	first, step := m.number(m.evaluate(n.first)), 1.0
	if n.step != nil {
		step = m.number(m.evaluate(n.step))
	}
	last := m.number(m.evaluate(n.last))
	steps := (last - first) / step
	if step == 0 || steps < 0 {
		return &Matrix{Rows: 1}
	}
	if !(steps < float64(m.maxElements)) {
		m.stop("the range from %g to %g is longer than the limit of %d elements", first, last, m.maxElements)
	}
	count := math.Round(steps)
	reachesEnd := math.Abs(first+count*step-last) <= 2*epsilon*max(math.Abs(first), math.Abs(last))
	if !reachesEnd {
		count = math.Floor(steps)
	}
	x := m.newMatrix(shape{1, int(count) + 1})
	x.Data[0] = first
	for i := 1; i < len(x.Data); i++ {
		x.Data[i] = first + float64(float64(i)*step)
	}
	if reachesEnd {
		x.Data[len(x.Data)-1] = last
	}
	return x
}

const epsilon = 0x1p-52
