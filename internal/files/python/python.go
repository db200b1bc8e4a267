// Package python evaluates the subset of Python and NumPy that PYPOWER cases use, and gives the case as MATLAB's values. No
// Python runs: a program can only compute, and its time and memory are bounded in proportion to its length.
//
// A statement outside the subset is passed over if it cannot reach a list, an array or a dict, and the names that it
// mentions are then unusable. Any other ends the program, since in Python whatever holds such an object can change it.
package python

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/internal/files/matlab"
	"github.com/coneflow/coneflow/internal/files/source"
)

// The limits on a program, which are those on one in MATLAB. Touching an element is one unit of work.
const (
	baseElements = 10_000_000
	baseWork     = 60_000_000
	workPerByte  = 16
	tokenWork    = 8
)

var opening = regexp.MustCompile(`^([ru]?("""|''')|(from|import|def)[ \t]+[\w.]+\s*(import\b|as\b|\(|,|#|$))`)

// Is reports whether text, which must come from source.Text, is Python and not MATLAB.
func Is(text []byte) bool {
	for line := range bytes.Lines(text) {
		switch line = bytes.TrimSpace(line); {
		case len(line) == 0, line[0] == '#':
		case line[0] == '%', bytes.HasPrefix(line, []byte("function")):
			return false
		default:
			return opening.Match(line[:min(len(line), 256)]) ||
				slices.ContainsFunc([]string{`["bus"]`, `['bus']`, `"bus":`, `'bus':`}, func(key string) bool { return bytes.Contains(text, []byte(key)) })
		}
	}
	return false
}

// failure carries an error up to Run. A *matlab.Unevaluated unwinds only to its statement.
type failure struct{ err error }

// Run evaluates a module, and then the function in it that returns the case, if it has one. The text must come from
// source.Text. The caller must look for a [matlab.Fault] in each value that it uses.
func Run(text []byte) (result *matlab.Result, err error) {
	defer func() {
		switch r := recover().(type) {
		case nil:
		case failure:
			result, err = nil, r.err
		case *matlab.Unevaluated:
			result, err = nil, r.Err()
		default:
			panic(r)
		}
	}()
	m := &machine{text: text, code: string(text), globals: &dict{}, work: baseWork + workPerByte*int64(len(text))}
	m.scope = m.globals
	m.globals.set("__name__", str("case"), 0)
	s := splitter{text: text, code: m.code, token: scan(m.code, 0)}
	body := s.block(-1, 0)
	m.run(body)
	result = &matlab.Result{Variables: &matlab.Struct{}, Comment: m.docstring(body), CountsFromZero: true}
	m.takeCase(result)
	result.Skipped = m.skipped
	return result, nil
}

func (m *machine) takeCase(result *matlab.Result) {
	if f := m.caseFunction(); f != nil {
		result.Function = f.name
		switch v := m.call(f, arguments{}).(type) {
		case *dict:
			result.Outputs = []string{"ppc"}
			result.Variables.Set("ppc", m.export(v, 0))
			return
		case *list: // version 1 returns its tables one by one
			for i, item := range v.items {
				result.Outputs = append(result.Outputs, fmt.Sprint("output", i))
				result.Variables.Set(result.Outputs[i], m.export(item, 0))
			}
			return
		}
	}
	result.Variables = m.exportDict(m.globals, 0)
}

// caseFunction returns the function that needs no arguments, returns something, and is called by no other such.
func (m *machine) caseFunction() *function {
	var candidates []*function
	for _, e := range m.globals.entries {
		if f, ok := e.value.(*function); ok && f.name != "main" && !slices.Contains(f.defaults, nil) && m.mentions(f.statement, "return") {
			candidates = append(candidates, f)
		}
	}
	outermost := slices.DeleteFunc(slices.Clone(candidates), func(f *function) bool {
		return slices.ContainsFunc(candidates, func(g *function) bool { return g != f && m.mentions(g.statement, f.name) })
	})
	if len(outermost) == 0 {
		return nil
	}
	if len(outermost) > 1 {
		m.at = outermost[1].start
		m.stop("both %s and %s could be the case: keep one of them in the file", source.Word(outermost[0].name), source.Word(outermost[1].name))
	}
	return outermost[0]
}

func (m *machine) mentions(s statement, name string) bool {
	for p := m.parser(s.start, s.last); p.token.kind != endToken; p.advance() {
		if p.token.is(name) {
			return true
		}
	}
	return false
}

// docstring returns the text that opens the module, with a blank before each line as a comment has.
func (m *machine) docstring(body []statement) string {
	if len(body) == 0 {
		return ""
	}
	t := scan(m.code, body[0].start)
	if t.kind != textToken {
		return ""
	}
	_, inner, _ := t.content()
	return " " + strings.ReplaceAll(strings.TrimSpace(inner), "\n", "\n ")
}

// export returns v as MATLAB has it. A list of numbers, or of rows of them, is a matrix.
func (m *machine) export(v value, depth int) matlab.Value {
	if m.spend(tokenWork); depth > source.MaxDepth {
		m.stop("nesting is deeper than the limit of %d", source.MaxDepth)
	}
	switch v := v.(type) {
	case number:
		return matlab.Scalar(v.x)
	case str:
		return matlab.Text(v)
	case none:
		return &matlab.Matrix{}
	case unevaluated:
		return v.Unevaluated
	case *dict:
		return m.exportDict(v, depth)
	case *array:
		return &matlab.Matrix{Rows: len(v.rows), Cols: len(v.cols), Data: m.copyOf(v).store, Origin: v.origin}
	case *list:
		if v.isNumeric() {
			var a *array
			if cause := m.try(func() { a = m.array(v) }); cause != nil {
				return cause
			}
			return m.export(a, depth)
		}
		c := &matlab.Cell{Rows: len(v.items), Cols: 1}
		for _, item := range v.items {
			c.Items = append(c.Items, m.export(item, depth+1))
		}
		return c
	}
	return matlab.Opaque(v.describe())
}

func (m *machine) exportDict(d *dict, depth int) *matlab.Struct {
	s, text := &matlab.Struct{}, m.text
	for _, e := range d.entries {
		s.Set(e.key, m.export(e.value, depth+1)).Place = func() source.Place { return source.Locate(text, e.offset) }
	}
	return s
}
