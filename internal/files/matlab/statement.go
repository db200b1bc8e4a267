package matlab

import (
	"bytes"
	"slices"
	"strings"
)

var keywords = setOf(`function if elseif else for parfor while break continue return switch case otherwise try catch
	global persistent classdef end endfunction endif endfor endwhile endswitch end_try_catch`)

// closers are the keywords that end a block.
var closers = setOf(`end endfunction endif endfor endwhile endswitch end_try_catch else elseif case otherwise catch function`)

// program is a script, or the first function of a file.
type program struct {
	name    string
	outputs []*nameNode
	body    []node
	locals  map[string]bool // the names of the functions that follow
}

func parse(text []byte) *program {
	p := &parser{lexer: lexer{text: text}}
	p.restart(0)
	p.skipSeparators()
	prog := &program{locals: map[string]bool{}}
	if p.isName("function") {
		p.function(prog)
	} else {
		prog.body = p.block()
	}
	for p.isName("function") {
		var local program
		at := p.token.offset
		if p.function(&local); prog.name == "" && len(prog.locals) == 0 && len(local.outputs) > 0 && !assigns(prog.body) {
			p.fail(at, "statements stand before the function: a case's function must open its file")
		}
		prog.locals[local.name] = true
	}
	if p.token.kind != endOfFile {
		p.fail(p.token.offset, "%v stands outside the function or block that it belongs to", p.token)
	}
	return prog
}

func assigns(body []node) bool {
	return slices.ContainsFunc(body, func(n node) bool {
		_, ok := n.(*assignNode)
		return ok
	})
}

func (p *parser) function(prog *program) {
	p.header(prog)
	if prog.body = p.block(); p.isName("end") || p.isName("endfunction") {
		p.advance()
		p.skipSeparators()
	}
}

func (p *parser) skipSeparators() {
	for p.token.kind == lineEnd || p.is(";") || p.is(",") {
		p.advance()
	}
}

// header parses "function [outputs] = name(inputs)". The inputs stay undefined, as when a case is loaded.
func (p *parser) header(prog *program) {
	if p.advance(); p.is("[") {
		prog.outputs = p.names()
	} else {
		first := &nameNode{p.here(), p.name("the name of the function")}
		if !p.is("=") {
			prog.name = first.name
			p.inputs()
			return
		}
		prog.outputs = []*nameNode{first}
	}
	if !p.is("=") {
		p.unexpected(`"="`)
	}
	if slices.Contains(prog.outputs, nil) {
		p.fail(p.token.offset, "an output of the function has no name")
	}
	// MATLAB goes by the name of the file, so names such as 14-bus occur here and do no harm.
	start := p.skipSpace(p.next)
	end := start
	for c := byteAt(p.text, end); isWord(c) || c == '-' || c == '.' || c >= 0x80; c = byteAt(p.text, end) {
		end++
	}
	if p.restart(end); end == start {
		p.unexpected("the name of the function")
	}
	prog.name = string(p.text[start:end])
	p.inputs()
}

func (p *parser) inputs() {
	if p.is("(") {
		p.arguments(")")
	}
}

// names parses [a, b c], with nil for ~.
func (p *parser) names() []*nameNode {
	var names []*nameNode
	for p.advance(); !p.is("]"); {
		if p.is("~") {
			names = append(names, nil)
			p.advance()
		} else {
			names = append(names, &nameNode{p.here(), p.name("a name")})
		}
		if p.is(",") {
			p.advance()
		}
	}
	p.advance()
	return names
}

// block parses statements up to a closing keyword or the end of the file.
func (p *parser) block() []node {
	var body []node
	for {
		p.skipSeparators()
		if p.token.kind == endOfFile || p.token.kind == nameToken && closers[p.token.text] {
			return body
		}
		body = append(body, p.statement())
		if p.token.kind != endOfFile && p.token.kind != lineEnd && !p.is(";") && !p.is(",") && !p.isName("end") {
			p.unexpected("the end of the statement")
		}
	}
}

func (p *parser) statement() node {
	at, word := p.here(), p.token.text
	switch {
	case p.is("[") && p.targetsFollow():
		return p.multipleAssignment()
	case p.token.kind != nameToken:
	case keywords[word]:
		return p.control()
	case commands[word] && isBlank(byteAt(p.text, p.next)):
		if c := byteAt(p.text, p.skipSpace(p.next)); isLetter(c) || c == '-' || c == '\'' {
			end := p.next + bytes.IndexAny(p.text[p.next:], ",;%#\n")
			if end < p.next {
				end = len(p.text)
			}
			words := strings.Fields(string(p.text[p.next:end]))
			p.restart(end)
			return &commandNode{at, word, words}
		}
	}
	columns := p.columns
	p.columns = nil
	target := p.expression()
	operator := p.token.text
	if !p.is("=") && !p.is("+=") && !p.is("-=") && !p.is("*=") && !p.is("/=") {
		return target
	}
	p.advance()
	value := p.expression()
	if operator != "=" {
		value = &binaryNode{at, operator[:1], target, value}
	}
	return &assignNode{at, []node{target}, value, columns}
}

// targetsFollow reports whether the bracket that is the current token is closed and then followed by "=".
func (p *parser) targetsFollow() bool {
	ahead := p.lexer
	ahead.inList = true
	for depth := 1; depth > 0; {
		switch ahead.advance(); {
		case ahead.token.kind == endOfFile, ahead.token.kind == lineEnd, ahead.is(";"):
			return false
		case ahead.is("["):
			depth++
		case ahead.is("]"):
			depth--
		}
	}
	ahead.inList = false
	ahead.advance()
	return ahead.is("=")
}

func (p *parser) multipleAssignment() node {
	n := &assignNode{position: p.here()}
	p.enclosed("]", true, func() {
		for p.advance(); !p.is("]"); {
			if p.is("~") {
				n.targets = append(n.targets, nil)
				p.advance()
			} else {
				n.targets = append(n.targets, p.reference())
			}
			if p.is(",") {
				p.advance()
			}
		}
	})
	if len(n.targets) == 0 {
		p.fail(n.start(), "this assignment has no target")
	}
	p.advance()
	n.value = p.expression()
	return n
}

func (p *parser) control() node {
	at, keyword := p.here(), p.token.text
	p.descend()
	defer func() { p.depth-- }()
	switch keyword {
	case "if":
		return p.conditional()
	case "switch":
		return p.selection()
	case "try":
		return p.trial()
	case "global", "persistent":
		n := &globalNode{position: at}
		for p.advance(); p.token.kind == nameToken; p.advance() {
			n.names = append(n.names, p.token.text)
		}
		return n
	case "for", "parfor", "while":
		p.loops++
		defer func() { p.loops-- }()
		return p.loop()
	case "return":
		p.advance()
		return &jumpNode{at, flowReturn}
	case "break", "continue":
		if p.loops == 0 {
			p.fail(at.start(), "%q stands outside a loop", keyword)
		}
		if p.advance(); keyword == "break" {
			return &jumpNode{at, flowBreak}
		}
		return &jumpNode{at, flowContinue}
	default:
		p.fail(at.start(), "%q statements are not supported", keyword)
		return nil
	}
}

// keyword passes the keyword that is the current token, after which a quote opens a string.
func (p *parser) keyword() { p.restart(p.next) }

func (p *parser) conditional() node {
	n := &ifNode{position: p.here()}
	for first := true; first || p.isName("elseif"); first = false {
		p.keyword()
		n.arms = append(n.arms, arm{p.expression(), p.block()})
	}
	if p.isName("else") {
		p.keyword()
		n.arms = append(n.arms, arm{nil, p.block()})
	}
	p.closeBlock(n.position, "if")
	return n
}

func (p *parser) selection() node {
	n := &switchNode{position: p.here()}
	p.keyword()
	n.value = p.expression()
	for p.skipSeparators(); p.isName("case"); {
		p.keyword()
		n.arms = append(n.arms, arm{p.expression(), p.block()})
	}
	if p.isName("otherwise") {
		p.keyword()
		n.arms = append(n.arms, arm{nil, p.block()})
	}
	p.closeBlock(n.position, "switch")
	return n
}

func (p *parser) trial() node {
	n := &tryNode{position: p.here()}
	p.keyword()
	if n.body = p.block(); p.isName("catch") {
		p.keyword()
		if next := byteAt(p.text, p.skipSpace(p.next)); p.token.kind == nameToken && !keywords[p.token.text] && (next == '\n' || next == ';') {
			p.advance() // the name of the exception
		}
		n.handler = p.block()
	}
	if p.isName("end_try_catch") {
		p.advance()
	} else {
		p.closeBlock(n.position, "try")
	}
	return n
}

func (p *parser) loop() node {
	at, keyword := p.here(), p.token.text
	p.keyword()
	if keyword == "while" {
		n := &whileNode{at, arm{p.expression(), p.block()}}
		p.closeBlock(at, keyword)
		return n
	}
	bracketed := p.is("(")
	if bracketed {
		p.advance()
	}
	n := &forNode{position: at, variable: p.name("the variable of the loop")}
	if !p.is("=") {
		p.unexpected(`"="`)
	}
	p.advance()
	if n.values = p.expression(); bracketed {
		if !p.is(")") {
			p.unexpected(`")"`)
		}
		p.advance()
	}
	n.body = p.block()
	p.closeBlock(at, keyword)
	return n
}

func (p *parser) closeBlock(at position, keyword string) {
	if !p.isName("end") && !p.isName("end"+keyword) {
		p.fail(at.start(), `this %q has no "end"`, keyword)
	}
	p.advance()
}
