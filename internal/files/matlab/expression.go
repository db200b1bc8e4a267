package matlab

import "github.com/coneflow/coneflow/internal/files/source"

// parser builds the tree of a program by recursive descent.
type parser struct {
	lexer
	depth      int // of nested brackets, operators and blocks
	subscripts int // open subscripts, inside which "end" is a value
	loops      int // open loops
}

func (p *parser) here() position { return position(p.token.offset) }

func (p *parser) descend() {
	if p.depth++; p.depth > source.MaxDepth {
		p.fail(p.token.offset, "nesting is deeper than the limit of %d", source.MaxDepth)
	}
}

func (p *parser) unexpected(wanted string) {
	if p.token.kind == endOfFile {
		p.fail(p.token.offset, "the file ends where %s should follow: it looks truncated", wanted)
	}
	p.fail(p.token.offset, "expected %s, found %v", wanted, p.token)
}

func (p *parser) name(wanted string) string {
	if p.token.kind != nameToken {
		p.unexpected(wanted)
	}
	name := p.token.text
	p.advance()
	return name
}

const rangeLevel = 6

// level returns how tightly the current token binds as a binary operator, or 0 if it is none. Powers bind more tightly
// than signs, and are handled with the postfix operators.
func (p *parser) level() int {
	if p.token.kind != symbolToken {
		return 0
	}
	switch p.token.text {
	case "||":
		return 1
	case "&&":
		return 2
	case "|":
		return 3
	case "&":
		return 4
	case "<", "<=", ">", ">=", "==", "~=":
		return 5
	case ":":
		return rangeLevel
	case "+", "-":
		if p.inList && p.token.spaced && p.skipSpace(p.next) == p.next {
			return 0 // the sign of the next element, as in [1 -2]
		}
		return 7
	case "*", "/", "\\", ".*", "./", ".\\":
		return 8
	default:
		return 0
	}
}

func (p *parser) expression() node { return p.binary(1) }

func (p *parser) binary(lowest int) node {
	left := p.unary(p.postfix)
	for level := p.level(); level >= lowest; level = p.level() {
		at, operator := p.here(), p.token.text
		p.advance()
		right := p.binary(level + 1)
		switch {
		case level != rangeLevel:
			left = &binaryNode{at, operator, left, right}
		case p.is(":"):
			p.advance()
			left = &rangeNode{at, left, right, p.binary(level + 1)}
		default:
			left = &rangeNode{at, left, nil, right}
		}
	}
	return left
}

func (p *parser) unary(operand func() node) node {
	if !p.is("-") && !p.is("+") && !p.is("~") {
		return operand()
	}
	at, operator := p.here(), p.token.text
	p.descend()
	p.advance()
	n := &unaryNode{at, operator, p.unary(operand)}
	p.depth--
	return n
}

// postfix parses powers and transposes, which group from the left.
func (p *parser) postfix() node {
	n := p.reference()
	for {
		switch at, operator := p.here(), p.token.text; {
		case p.is("'"), p.is(".'"):
			p.advance()
			n = &unaryNode{at, operator, n}
		case p.is("^"), p.is(".^"):
			p.advance()
			n = &binaryNode{at, operator, n, p.unary(p.reference)}
		default:
			return n
		}
	}
}

// reference parses an operand with its subscripts and fields.
func (p *parser) reference() node {
	n := p.operand()
	at := position(n.start())
	for !p.inList || !p.token.spaced {
		switch {
		case p.is("("):
			n = &indexNode{at, n, p.arguments(")"), false}
		case p.is("{"):
			n = &indexNode{at, n, p.arguments("}"), true}
		case p.is("."):
			if p.advance(); p.is("(") {
				n = &fieldNode{at, n, p.operand()}
			} else {
				n = &fieldNode{at, n, &textNode{p.here(), Text(p.name("the name of a field"))}}
			}
		default:
			return n
		}
	}
	return n
}

func (p *parser) operand() node {
	at, t := p.here(), p.token
	var n node
	switch {
	case t.imaginary:
		n = &imaginaryNode{at, t.number}
	case t.kind == numberToken:
		n = &numberNode{at, t.number}
	case t.kind == textToken:
		n = &textNode{at, Text(t.text)}
	case p.isName("end") && p.subscripts > 0:
		n = &endNode{at}
	case t.kind == nameToken && !keywords[t.text]:
		n = &nameNode{at, t.text}
	case p.is("("):
		p.enclosed(")", false, func() {
			p.advance()
			n = p.expression()
		})
		return n
	case p.is("["):
		return p.list("]")
	case p.is("{"):
		return p.list("}")
	case p.is("@"):
		return p.handle()
	default:
		p.unexpected("a value")
	}
	p.advance()
	return n
}

func (p *parser) handle() node {
	n := &handleNode{p.here()}
	p.descend()
	if p.advance(); p.is("(") {
		p.enclosed(")", false, func() {
			for !p.is(")") && p.token.kind != endOfFile {
				p.advance()
			}
		})
		p.restart(p.token.offset) // a quote opens a text here
		p.expression()
	} else {
		p.reference()
	}
	p.depth--
	return n
}

// enclosed runs parse, which starts on an opening bracket and stops on the closing one, and passes that.
func (p *parser) enclosed(closing string, list bool, parse func()) {
	inList, inCell := p.inList, p.inCell
	p.inList, p.inCell = list, list && closing == "}"
	p.descend()
	parse()
	if !p.is(closing) {
		p.unexpected(source.Quote(closing))
	}
	p.depth--
	p.inList, p.inCell = inList, inCell
	p.advance()
}

func (p *parser) arguments(closing string) []node {
	var arguments []node
	p.subscripts++
	p.enclosed(closing, false, func() {
		if p.advance(); p.is(closing) {
			return
		}
		for {
			if p.is(":") {
				arguments = append(arguments, &colonNode{p.here()})
				p.advance()
			} else {
				arguments = append(arguments, p.expression())
			}
			if !p.is(",") {
				return
			}
			p.advance()
		}
	})
	p.subscripts--
	return arguments
}
