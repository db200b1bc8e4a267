package python

import (
	"slices"
	"strconv"
	"strings"

	"github.com/coneflow/coneflow/internal/files/source"
)

// parser evaluates a piece of the program as it reads it.
type parser struct {
	*machine
	code  string // up to the end of the piece
	token token
}

func (m *machine) parser(start, end int) *parser {
	p := &parser{machine: m, code: m.code[:end], token: token{offset: start}}
	p.advance()
	return p
}

func (p *parser) advance() {
	from := p.token.end()
	for p.token = scan(p.code, from); p.token.kind == lineToken; {
		p.token = scan(p.code, p.token.end())
	}
	p.spend(tokenWork + p.token.end() - from)
}

func (p *parser) accept(word string) bool {
	found := p.token.is(word)
	if found {
		p.advance()
	}
	return found
}

func (p *parser) expect(word string) bool {
	if !p.accept(word) {
		p.unexpected()
	}
	return true
}

func (p *parser) unexpected() {
	if p.at = p.token.offset; p.token.kind == endToken {
		p.fail("the statement ends early")
	}
	p.fail("%s is not supported here: the file is read, not run", source.Quote(p.token.text))
}

func (p *parser) name() string {
	name := p.token.text
	if p.token.kind != nameToken {
		p.unexpected()
	}
	p.advance()
	return name
}

// skipTo stops at the first of words that is outside brackets, or at the end.
func (p *parser) skipTo(words ...string) {
	for depth := 0; p.token.kind != endToken && (depth > 0 || !slices.Contains(words, p.token.text)); p.advance() {
		depth += p.token.depthChange()
	}
}

// each calls item for what stands between commas up to a closing bracket, passes that, and reports whether it met a comma.
func (p *parser) each(closing string, item func()) (comma bool) {
	for !p.accept(closing) {
		if item(); !p.token.is(closing) {
			comma = p.expect(",")
		}
	}
	return comma
}

// tuple evaluates an expression, or several between commas.
func (p *parser) tuple() value {
	l := &list{offset: p.token.offset, items: []value{p.expression()}, isTuple: true}
	if !p.token.is(",") {
		return l.items[0]
	}
	for p.accept(",") && p.token.kind != endToken {
		l.items = append(l.items, p.expression())
	}
	return l
}

const comparisonLevel, signLevel = 1, 6

var levels = map[string]int{"<": 1, "<=": 1, ">": 1, ">=": 1, "==": 1, "!=": 1, "|": 2, "&": 3, "+": 4, "-": 4, "*": 5, "/": 5}

func (p *parser) expression() value {
	if p.accept("not") {
		p.descend()
		defer func() { p.depth-- }()
		return truth(!p.holds(p.expression()))
	}
	return p.operation(comparisonLevel)
}

func (p *parser) operation(lowest int) value {
	p.descend()
	var left value
	if sign := p.token; p.accept("-") || p.accept("+") {
		left = p.operation(signLevel)
		p.at = sign.offset
		left = p.binary("*", p.numeric(left), whole(map[string]int{"-": -1, "+": 1}[sign.text]))
	} else if left = p.load(p.place()); p.accept("**") {
		left = p.binary("**", left, p.operation(signLevel))
	}
	for level := levels[p.token.text]; level >= lowest; level = levels[p.token.text] {
		operator := p.token
		p.advance()
		right := p.operation(level + 1)
		if level == comparisonLevel && levels[p.token.text] == level {
			p.unexpected()
		}
		p.at = operator.offset
		left = p.binary(operator.text, left, right)
	}
	p.depth--
	return left
}

// place is a variable, an element of base, or else just a value.
type place struct {
	name            string
	base, subscript value
	value           value
}

func (m *machine) find(name string) value {
	if v := m.scope.get(name); v != nil {
		return v
	}
	return m.globals.get(name)
}

func (m *machine) known(v value) value {
	if u, ok := v.(unevaluated); ok {
		panic(u.Unevaluated)
	}
	return v
}

func (m *machine) load(from place) value {
	switch {
	case from.base != nil:
		return m.known(m.element(from.base, from.subscript))
	case from.value != nil:
		return from.value
	case m.find(from.name) != nil:
		return m.known(m.find(from.name))
	}
	v := member(from.name)
	if f, ok := v.(foreign); ok && functions[f.name] == nil {
		m.fail("%s is neither a variable at this point of the file nor a supported function", source.Quote(from.name))
	}
	return v
}

func (m *machine) store(to place, v value) {
	switch base := to.base.(type) {
	case nil:
		if to.name == "" {
			m.fail("only a variable or an element can be assigned to")
		}
		m.scope.set(to.name, v, m.at)
	case *dict:
		base.set(m.string(to.subscript), v, m.at)
	case *list:
		base.items[m.position(to.subscript, len(base.items))] = v
	case *array:
		view, _ := m.view(base, to.subscript)
		m.fill(view, m.array(v))
	default:
		m.fail("%s has no elements to assign to", base.describe())
	}
}

func (m *machine) element(base, subscript value) value {
	switch base := base.(type) {
	case *dict:
		if v := base.get(m.string(subscript)); v != nil {
			return v
		}
		m.fail("there is no key %s at this point of the file", source.Quote(m.string(subscript)))
	case *list:
		return base.items[m.position(subscript, len(base.items))]
	case *array:
		view, isCopy := m.view(base, subscript)
		switch {
		case view.dimensions == 0:
			return number{view.at(0, 0), view.dtype}
		case isCopy:
			return m.copyOf(view)
		}
		return view
	}
	m.fail("%s has no elements", base.describe())
	return nil
}

// place reads an operand with its subscripts, attributes and calls.
func (p *parser) place() place {
	start := p.token.offset
	current := p.operand()
	for {
		switch p.at = start; {
		case p.accept("["):
			current = place{base: p.load(current), subscript: p.subscript()}
		case p.accept("."):
			current = place{value: p.attribute(p.load(current), p.name())}
		case p.accept("("):
			callee, a := p.load(current), p.arguments()
			p.at = start
			current = place{value: p.invoke(callee, a)}
		default:
			return current
		}
	}
}

func (p *parser) subscript() value {
	part := func() value {
		if p.token.is(":") || p.token.is(",") || p.token.is("]") {
			return nil
		}
		return p.expression()
	}
	all := &list{isTuple: true}
	comma := p.each("]", func() {
		v := part()
		if p.accept(":") {
			s := span{first: v, end: part()}
			if p.accept(":") {
				s.step = part()
			}
			v = s
		}
		if all.items = append(all.items, v); v == nil {
			p.unexpected()
		}
	})
	if len(all.items) == 1 && !comma {
		return all.items[0]
	}
	return all
}

type arguments struct {
	positional []value
	named      dict
}

func (p *parser) arguments() (a arguments) {
	p.each(")", func() {
		if ahead := *p; p.token.kind == nameToken && ahead.name() != "" && ahead.accept("=") {
			key := p.token
			*p = ahead
			a.named.set(key.text, p.expression(), key.offset)
		} else {
			a.positional = append(a.positional, p.expression())
		}
	})
	return a
}

func (p *parser) operand() place {
	t := p.token
	switch p.at = t.offset; {
	case t.kind == nameToken:
		return place{name: p.name()}
	case t.kind == numberToken:
		x, err := strconv.ParseFloat(strings.ReplaceAll(t.text, "_", ""), 64)
		if err != nil && x == 0 {
			p.fail("%s is not a real number", source.Quote(t.text))
		}
		if p.advance(); strings.ContainsAny(t.text, ".eE") {
			return place{value: number{x, floatType}}
		}
		return place{value: number{x, intType}}
	case t.kind == textToken:
		return place{value: p.strings()}
	case p.accept("["), p.accept("("):
		l := &list{offset: t.offset, isTuple: t.is("(")}
		closing := map[bool]string{false: "]", true: ")"}[l.isTuple]
		if comma := p.each(closing, func() { l.items = append(l.items, p.expression()) }); l.isTuple && !comma && len(l.items) == 1 {
			return place{value: l.items[0]}
		}
		return place{value: l}
	case p.accept("{"):
		d := &dict{}
		p.each("}", func() {
			at, key := p.token.offset, p.string(p.expression())
			p.expect(":")
			d.set(key, p.expression(), at)
		})
		return place{value: d}
	}
	p.unexpected()
	return place{}
}

// strings joins the strings that follow each other.
func (p *parser) strings() str {
	var joined strings.Builder
	for ; p.token.kind == textToken; p.advance() {
		prefix, rest, _ := p.token.content()
		if strings.Contains(prefix, "f") {
			p.unexpected()
		}
		for rest != "" {
			quote := byte('"')
			if strings.HasPrefix(rest, `\'`) {
				quote = '\''
			}
			r, _, tail, err := strconv.UnquoteChar(rest, quote)
			if err != nil || strings.Contains(prefix, "r") {
				joined.WriteByte(rest[0])
				tail = rest[1:]
			} else {
				joined.WriteRune(r)
			}
			rest = tail
		}
	}
	return str(joined.String())
}
