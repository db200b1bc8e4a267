package python

import (
	"fmt"
	"slices"
	"strings"

	"github.com/coneflow/coneflow/internal/files/matlab"
	"github.com/coneflow/coneflow/internal/files/source"
)

// machine runs a program straight from its text.
type machine struct {
	text           []byte
	code           string // the same bytes
	globals, scope *dict
	returned       value // once the running function has returned
	at             int   // offset of what is being evaluated
	depth          int
	work           int64 // what is left
	skipped        matlab.Skipped
}

// fail gives up the current statement.
func (m *machine) fail(format string, args ...any) {
	panic(&matlab.Unevaluated{Text: m.text, Offset: m.at, Cause: fmt.Errorf(format, args...)})
}

// stop ends the program.
func (m *machine) stop(format string, args ...any) {
	panic(failure{source.Locate(m.text, m.at).Errorf(format, args...)})
}

func (m *machine) spend(work int) {
	if m.work -= int64(work); m.work < 0 {
		m.stop("the file computes more than the limit allows")
	}
}

// reserve accounts for a new array or list, and returns its size.
func (m *machine) reserve(rows, cols int) int {
	if most := max(baseElements, len(m.text)); rows > most || cols > most || int64(rows)*int64(cols) > int64(most) {
		m.stop("an array of %dx%d is larger than the limit of %d elements", rows, cols, most)
	}
	m.spend(rows*cols + rows + cols)
	return rows * cols
}

func (m *machine) descend() {
	if m.depth++; m.depth > 2*source.MaxDepth { // brackets, and as many signs and calls again
		m.stop("nesting is deeper than the limit of %d", source.MaxDepth)
	}
}

// try returns why step failed, or nil.
func (m *machine) try(step func()) (cause *matlab.Unevaluated) {
	depth, scope := m.depth, m.scope
	defer func() {
		switch r := recover().(type) {
		case nil:
		case *matlab.Unevaluated:
			cause, m.depth, m.scope = r, depth, scope
			m.spend(64 * tokenWork)
		default:
			panic(r)
		}
	}()
	step()
	return nil
}

func (m *machine) run(body []statement) {
	for len(body) > 0 && m.returned == nil {
		count := 1
		for count < len(body) && slices.Contains([]string{"elif", "else", "except", "finally"}, scan(m.code, body[count].start).text) {
			count++
		}
		clauses := body[:count]
		if cause := m.try(func() { m.execute(clauses) }); cause != nil {
			m.abandon(clauses[0].start, clauses[count-1].last, cause)
		}
		body = body[count:]
	}
}

// execute runs a statement, with the clauses that continue it.
func (m *machine) execute(clauses []statement) {
	s := clauses[0]
	p := m.parser(s.start, s.end)
	switch m.at = s.start; {
	case p.token.is("if"):
		for _, c := range clauses {
			p = m.parser(c.start, c.end)
			if p.accept("else") || (p.accept("if") || p.expect("elif")) && m.holds(p.expression()) {
				p.suite(c)()
				return
			}
		}
	case len(clauses) > 1:
		m.fail("%s statements with further clauses are not supported", source.Quote(p.token.text))
	case p.accept("for"):
		name := p.name()
		p.expect("in")
		items := m.items(p.expression())
		body := p.suite(s)
		for i := 0; i < len(items) && m.returned == nil; i++ {
			m.scope.set(name, items[i], s.start)
			body()
		}
	case p.accept("def"):
		p.define(s)
	default:
		p.simple()
	}
}

// suite passes the colon of s, and returns what runs the statements after it.
func (p *parser) suite(s statement) func() {
	if p.expect(":"); len(s.body) > 0 {
		return func() { p.run(s.body) }
	}
	start := p.token.offset
	return func() { p.machine.parser(start, s.end).simple() }
}

func (p *parser) define(s statement) {
	f := &function{statement: s, name: p.name()}
	if p.scope != p.globals || len(s.body) == 0 {
		p.fail("a function is supported only at the top of the file, with its body below its name")
	}
	p.expect("(")
	p.each(")", func() {
		f.parameters = append(f.parameters, p.name())
		if p.accept(":") {
			p.skipTo("=", ",", ")")
		}
		var preset value
		if p.accept("=") {
			preset = p.expression()
		}
		f.defaults = append(f.defaults, preset)
	})
	p.scope.set(f.name, f, s.start)
}

func (m *machine) call(f *function, a arguments) value {
	outer, locals := m.scope, &dict{}
	used := 0
	for i, name := range f.parameters {
		v := f.defaults[i]
		if i < len(a.positional) {
			v, used = a.positional[i], used+1
		} else if named := a.named.get(name); named != nil {
			v, used = named, used+1
		}
		if v == nil {
			m.fail("%s needs its argument %s", source.Word(f.name), source.Word(name))
		}
		locals.set(name, v, f.start)
	}
	if used != len(a.positional)+len(a.named.entries) {
		m.fail("%s does not take these arguments", source.Word(f.name))
	}
	m.descend()
	m.scope = locals
	m.run(f.body)
	result := m.returned
	m.scope, m.returned, m.depth = outer, nil, m.depth-1
	if result == nil {
		return none{}
	}
	return result
}

var assignments = []string{"=", "+=", "-=", "*=", "/="}

// simple runs statements that have no block, up to the end of the line.
func (p *parser) simple() {
	for p.token.kind != endToken && p.returned == nil {
		switch p.at = p.token.offset; {
		case p.accept("pass"), p.token.kind == textToken && scan(p.code, p.token.end()).kind == endToken, p.token.is("print"):
			p.skipTo(";")
		case p.token.is("import"), p.token.is("from"):
			p.imports()
		case p.accept("return"):
			var v value = none{}
			if p.token.kind != endToken {
				v = p.tuple()
			}
			p.finish()
			p.returned = v
		default:
			p.assignment()
		}
		p.finish()
		p.accept(";")
	}
}

func (p *parser) finish() {
	if p.token.kind != endToken && !p.token.is(";") {
		p.unexpected()
	}
}

// assignment also takes a statement that is only an expression.
func (p *parser) assignment() {
	target := *p
	if p.skipTo(append([]string{";"}, assignments...)...); p.token.kind == endToken || p.token.is(";") {
		*p = target
		p.tuple()
		return
	}
	operator, start := p.token.text, target.token.offset
	p.advance()
	v := p.tuple()
	p.finish()
	places := []place{target.place()}
	for target.accept(",") {
		places = append(places, target.place())
	}
	if len(places) == 1 && target.accept(":") { // an annotation
		target.skipTo(operator)
	}
	target.expect(operator)
	switch p.at = start; {
	case len(places) > 1:
		items := p.items(v)
		if operator != "=" || len(items) != len(places) {
			p.fail("%d values cannot be assigned to %d names", len(items), len(places))
		}
		for i, to := range places {
			p.store(to, items[i])
		}
	case operator == "=":
		p.store(places[0], v)
	default:
		p.store(places[0], p.augmented(operator[:1], p.load(places[0]), v))
	}
}

// augmented returns old after an assignment such as +=, which changes an array in place.
func (m *machine) augmented(operator string, old, operand value) value {
	if is[*list](old) {
		m.fail("%s= is not supported for a list", operator)
	}
	result := m.binary(operator, old, operand)
	a, ok := old.(*array)
	if !ok {
		return result
	}
	if m.array(result).dtype > a.dtype {
		m.fail("NumPy refuses this, since the array holds whole numbers: give it dtype=float")
	}
	m.fill(a, m.array(result))
	return a
}

func (p *parser) imports() {
	dotted := func() string {
		name := ""
		for p.token.is(".") || p.token.kind == nameToken && !p.token.is("import") && (name == "" || strings.HasSuffix(name, ".")) {
			name += p.token.text
			p.spend(len(name))
			p.advance()
		}
		return name
	}
	from := ""
	if p.accept("from") {
		from = dotted() + "."
	}
	if p.expect("import"); p.accept("*") {
		for _, name := range membersOf(from) {
			p.scope.set(name, member(from+name), p.at)
		}
		return
	}
	bracketed := p.accept("(")
	for more := true; more && !p.token.is(")"); more = p.accept(",") {
		path := dotted()
		name, _, _ := strings.Cut(path, ".")
		if p.accept("as") {
			p.scope.set(p.name(), member(from+path), p.at)
		} else {
			p.scope.set(name, member(from+name), p.at)
		}
	}
	if bracketed {
		p.expect(")")
	}
}

// farReaching are the words whose statements can act beyond the names that they mention.
var farReaching = strings.Fields("return break continue global nonlocal raise exec eval execfile globals locals vars")

// abandon passes over code[start:end], or ends the program if that might have changed an object.
func (m *machine) abandon(start, end int, cause *matlab.Unevaluated) {
	m.skipped.Add(cause)
	p := m.parser(start, end)
	target, isPlain := p.plainTarget()
	var names []string
	for ; p.token.kind != endToken; p.advance() {
		if p.token.kind != nameToken {
			continue
		}
		switch m.find(p.token.text).(type) {
		case *list, *dict, *array, *function:
			panic(failure{cause.Err()})
		case foreign:
		default:
			names = append(names, p.token.text)
		}
		if slices.Contains(farReaching, p.token.text) {
			panic(failure{cause.Err()})
		}
	}
	if m.at = start; isPlain {
		m.store(target, unevaluated{cause})
		return
	}
	for _, name := range names {
		m.scope.set(name, unevaluated{cause}, start)
	}
}

// plainTarget recognises a line that is only name = ... or name["key"] = ..., and if so passes its target.
func (p *parser) plainTarget() (target place, ok bool) {
	ahead := *p
	if ahead.token.kind != nameToken {
		return place{}, false
	}
	target.name = ahead.name()
	if d, isDict := p.find(target.name).(*dict); isDict && ahead.accept("[") && ahead.token.kind == textToken {
		_, key, _ := ahead.token.content()
		if ahead.advance(); !ahead.accept("]") || strings.Contains(key, `\`) {
			return place{}, false
		}
		target = place{base: d, subscript: str(key)}
	}
	if !ahead.accept("=") {
		return place{}, false
	}
	rest := ahead
	if rest.skipTo(";", "="); rest.token.kind != endToken {
		return place{}, false
	}
	*p = ahead
	return target, true
}
