package matlab

import (
	"bytes"
	"math"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/internal/files/source"
)

// The limits on a program. Both grow with its text, so that a large case is never refused for being large.
const (
	// A computed array has at most baseElements elements, or one for each byte of the text.
	baseElements = 10_000_000
	// A run does at most baseWork + workPerByte*len(text) units of work. Touching an element is one unit, and
	// evaluating a node is nodeWork.
	baseWork    = 60_000_000
	workPerByte = 16
	nodeWork    = 8
)

// Result is the state that a program leaves.
type Result struct {
	Function  string   // the name in the function line, if there is one
	Outputs   []string // the names that the function returns; some may be undefined
	Variables *Struct
	Comment   string // the first block of comment lines, without the comment signs
	// CountsFromZero is set if the program was Python, where the data may count rows from 0.
	CountsFromZero bool
	Skipped        Skipped
}

// Run evaluates a script, or a function called with no arguments. The caller must look for a [Fault] in each value that
// it uses. The text must come from source.Text. The result
// refers to it, so it must not change.
func Run(text []byte) (result *Result, err error) {
	defer func() {
		switch r := recover().(type) {
		case nil:
		case failure:
			result, err = nil, r.err
		default:
			panic(r)
		}
	}()
	if len(text) > math.MaxInt32 {
		return nil, source.ErrTooLarge
	}
	prog := parse(text)
	m := &machine{
		text: text, variables: &Struct{}, outputs: len(prog.outputs), locals: prog.locals,
		maxElements: max(baseElements, len(text)), work: baseWork + workPerByte*int64(len(text)),
	}
	m.run(prog.body)
	result = &Result{Function: prog.name, Variables: m.variables, Comment: firstComment(text), Skipped: m.skipped}
	for _, output := range prog.outputs {
		result.Outputs = append(result.Outputs, output.name)
	}
	return result, nil
}

// firstComment returns the comment lines that open the file or follow its function line.
func firstComment(text []byte) string {
	var lines []string
	for line := range bytes.Lines(text) {
		line = bytes.TrimSpace(line)
		switch {
		case bytes.HasPrefix(line, []byte("%% MATPOWER Case Format")), blockMark(line) != 0:
		case bytes.HasPrefix(line, []byte("%")):
			lines = append(lines, string(line[1:]))
			continue
		case len(lines) == 0 && (len(line) == 0 || bytes.HasPrefix(line, []byte("function"))):
			continue
		}
		break
	}
	return strings.Join(lines, "\n")
}

// machine runs a program. Values are never shared between variables: an assignment copies what it did not create, so
// that an indexed assignment can work in place.
type machine struct {
	text        []byte
	variables   *Struct
	outputs     int
	at          int   // offset of the node being evaluated
	ends        []int // the values of "end" in the open subscripts
	depth       int
	maxElements int
	work        int64 // what is left
	locals      map[string]bool
	skipped     Skipped
	failed      *Unevaluated // in the last statement that failed
}

func (m *machine) spend(work int) {
	if m.work -= int64(work); m.work < 0 {
		m.stop("the file computes more than the limit allows: it may hold an endless loop")
	}
}

func (m *machine) checkSize(s shape) {
	if most := m.maxElements; s.rows > most || s.cols > most || int64(s.rows)*int64(s.cols) > int64(most) {
		m.stop("an array of %v is larger than the limit of %d elements", s, most)
	}
}

// reserve accounts for a new array, and returns its size.
func (m *machine) reserve(s shape) int {
	m.checkSize(s)
	m.spend(max(s.size(), s.rows, s.cols))
	return s.size()
}

func (m *machine) newMatrix(s shape) *Matrix {
	return &Matrix{Rows: s.rows, Cols: s.cols, Data: make([]float64, m.reserve(s))}
}

// clone returns a copy of v that shares nothing that can change.
func (m *machine) clone(v Value, depth int) Value {
	if depth > source.MaxDepth {
		m.stop("nesting is deeper than the limit of %d", source.MaxDepth)
	}
	m.spend(2 * nodeWork)
	switch v := v.(type) {
	case *Matrix:
		m.spend(len(v.Data))
		c := *v
		c.Data = slices.Clone(v.Data)
		return &c
	case *complexMatrix:
		return &complexMatrix{m.matrix(m.clone(v.re, depth)), m.matrix(m.clone(v.im, depth))}
	case *Cell:
		c := &Cell{Rows: v.Rows, Cols: v.Cols, Items: make([]Value, len(v.Items))}
		for i, item := range v.Items {
			c.Items[i] = m.clone(item, depth+1)
		}
		return c
	case *Struct:
		c := &Struct{}
		for _, f := range v.Fields {
			m.spend(4 * nodeWork)
			f.Value = m.clone(f.Value, depth+1)
			*c.Set(f.Name, nil) = f
		}
		return c
	default:
		return v
	}
}

func (m *machine) run(body []node) flow {
	for _, statement := range body {
		if f := m.attempt(statement); f != flowOn {
			return f
		}
	}
	return flowOn
}

func (m *machine) execute(statement node) flow {
	m.at = statement.start()
	m.spend(nodeWork)
	switch n := statement.(type) {
	case *assignNode:
		m.assignAll(n)
	case *commandNode:
		m.command(n.name, n.words)
	case *ifNode:
		for _, a := range n.arms {
			if a.condition == nil || m.holds(m.evaluate(a.condition)) {
				return m.run(a.body)
			}
		}
	case *switchNode:
		value := m.evaluate(n.value)
		for _, a := range n.arms {
			if a.condition == nil || m.matches(value, m.evaluate(a.condition)) {
				return m.run(a.body)
			}
		}
	case *tryNode:
		return m.runTry(n)
	case *globalNode:
		m.fail("a global or persistent variable has its value from outside the file")
	case *forNode:
		return m.runFor(n)
	case *whileNode:
		for m.holds(m.evaluate(n.condition)) {
			if f := m.run(n.body); f >= flowBreak {
				return afterLoop(f)
			}
		}
	case *jumpNode:
		return n.flow
	default:
		m.discard(statement)
	}
	return flowOn
}

// matches reports whether the value of a switch is that of a case, or one of them if that is a cell array.
func (m *machine) matches(value, label Value) bool {
	m.spend(nodeWork)
	if c, ok := label.(*Cell); ok {
		return slices.ContainsFunc(c.Items, func(item Value) bool { return m.matches(value, item) })
	}
	if isA[Text](value) || isA[Text](label) {
		return isA[Text](value) && isA[Text](label) && m.string(value) == m.string(label)
	}
	return m.number(value) == m.number(label)
}

func afterLoop(f flow) flow {
	if f == flowReturn {
		return f
	}
	return flowOn
}

// runFor gives the variable each column in turn.
func (m *machine) runFor(n *forNode) flow {
	values := m.matrix(m.own(n.values))
	if len(values.Data) == 0 {
		m.variables.Set(n.variable, values)
		return flowOn
	}
	for col := range values.Cols {
		m.spend(2 * nodeWork)
		column := m.newMatrix(shape{values.Rows, 1})
		column.Logical = values.Logical
		for row := range values.Rows {
			column.Data[row] = values.Data[row*values.Cols+col]
		}
		m.variables.Set(n.variable, column)
		if f := m.run(n.body); f >= flowBreak {
			return afterLoop(f)
		}
	}
	return flowOn
}

// discard runs a statement that is only an expression.
func (m *machine) discard(n node) {
	if name, arguments, ok := m.asCall(n); ok {
		m.call(name, arguments, 0)
		return
	}
	if !isReference(n) {
		// MATLAB would print the value and go on, but in a case file this is data that has slipped out of its table.
		m.stop("this value is not assigned to anything")
	}
	m.evaluate(n)
}

// isReference reports whether n is a name with any fields and subscripts.
func isReference(n node) bool {
	switch n.(type) {
	case *nameNode, *fieldNode, *indexNode:
		return true
	default:
		return false
	}
}
