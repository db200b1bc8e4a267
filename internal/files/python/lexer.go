package python

import (
	"bytes"
	"strings"

	"github.com/coneflow/coneflow/internal/files/source"
)

type tokenKind int

const (
	endToken tokenKind = iota
	lineToken
	numberToken
	textToken
	nameToken
	symbolToken
)

// token holds its text as it is written.
type token struct {
	kind   tokenKind
	text   string
	offset int
}

func (t token) end() int { return t.offset + len(t.text) }

// is reports whether t is the given symbol or name.
func (t token) is(word string) bool { return t.text == word }

// depthChange is 1 for an opening bracket and -1 for a closing one.
func (t token) depthChange() int {
	switch t.text {
	case "(", "[", "{":
		return 1
	case ")", "]", "}":
		return -1
	}
	return 0
}

func isDigit(c byte) bool { return c-'0' <= 9 }
func isWord(c byte) bool  { return (c|0x20)-'a' < 26 || isDigit(c) || c == '_' || c >= 0x80 }

// scan returns the first token of code[i:]. A string that is never closed runs to the end of its line, or of the code.
func scan(code string, i int) token {
	at := func(i int) byte {
		if i < len(code) {
			return code[i]
		}
		return 0
	}
	for {
		switch c := at(i); {
		case c == ' ', c == '\t', c == '\f':
			i++
			continue
		case c == '\\' && at(i+1) == '\n':
			i += 2
			continue
		case c == '#':
			for i < len(code) && code[i] != '\n' {
				i++
			}
		}
		break
	}
	kind, end := symbolToken, i+1
	switch c := at(i); {
	case i >= len(code):
		return token{offset: len(code)}
	case c == '\n':
		kind = lineToken
	case isDigit(c), c == '.' && isDigit(at(i+1)):
		for kind = numberToken; isWord(at(end)) || at(end) == '.' || (at(end) == '-' || at(end) == '+') && at(end-1)|0x20 == 'e'; {
			end++
		}
	case c == '"', c == '\'':
		kind, end = textToken, endOfString(code, i)
	case isWord(c):
		for kind = nameToken; isWord(at(end)); {
			end++
		}
		if (at(end) == '"' || at(end) == '\'') && end-i <= 2 && strings.Trim(code[i:end], "rubfRUBF") == "" {
			kind, end = textToken, endOfString(code, end)
		}
	case strings.IndexByte("+-*/<>=!%&|:", c) >= 0:
		if (c == '*' || c == '/') && at(end) == c {
			end++
		}
		if at(end) == '=' {
			end++
		}
	}
	return token{kind, code[i:end], i}
}

func quoteAt(code string) string {
	if len(code) >= 3 && code[1] == code[0] && code[2] == code[0] {
		return code[:3]
	}
	return code[:1]
}

func endOfString(code string, start int) int {
	quote := quoteAt(code[start:])
	for i := start + len(quote); i < len(code); i++ {
		switch {
		case code[i] == '\\':
			i++
		case strings.HasPrefix(code[i:], quote):
			return i + len(quote)
		case code[i] == '\n' && len(quote) == 1:
			return i
		}
	}
	return len(code)
}

// content returns what a string holds between its quotes, and whether it is closed.
func (t token) content() (prefix, inner string, closed bool) {
	start := strings.IndexAny(t.text, `"'`)
	quote := quoteAt(t.text[start:])
	inner, closed = strings.CutSuffix(t.text[start+len(quote):], quote)
	return strings.ToLower(t.text[:start]), inner, closed
}

// statement is a logical line, with the block below it.
type statement struct {
	start, end int
	last       int // the end of its block, or its own
	body       []statement
}

// splitter cuts a program into statements.
type splitter struct {
	text  []byte
	code  string
	token token
}

func (s *splitter) stop(offset int, format string, args ...any) {
	panic(failure{source.Locate(s.text, offset).Errorf(format, args...)})
}

// indent passes empty lines, and returns the indentation of the next statement, or -1 at the end.
func (s *splitter) indent() (width int) {
	for s.token.kind == lineToken {
		s.token = scan(s.code, s.token.end())
	}
	if s.token.kind == endToken {
		return -1
	}
	const tab = 8
	for _, c := range s.text[bytes.LastIndexByte(s.text[:s.token.offset], '\n')+1 : s.token.offset] {
		if width++; c == '\t' {
			width += -width & (tab - 1)
		}
	}
	return width
}

// block returns the statements that are indented further than outer.
func (s *splitter) block(outer, depth int) (body []statement) {
	if depth > source.MaxDepth {
		s.stop(s.token.offset, "nesting is deeper than the limit of %d", source.MaxDepth)
	}
	for level := s.indent(); s.indent() > outer; {
		if s.indent() != level {
			s.stop(s.token.offset, "this line is not indented as those above it are")
		}
		line := s.line()
		if line.last = line.end; s.code[line.end-1] == ':' {
			if line.body = s.block(level, depth+1); len(line.body) == 0 {
				s.stop(line.end, "an indented block must follow here: the file may be truncated")
			}
			line.last = line.body[len(line.body)-1].last
		}
		body = append(body, line)
	}
	return body
}

func (s *splitter) line() statement {
	line := statement{start: s.token.offset}
	var open []int
	for ; s.token.kind != endToken && (s.token.kind != lineToken || len(open) > 0); s.token = scan(s.code, s.token.end()) {
		t := s.token
		switch change := t.depthChange(); {
		case t.kind == textToken:
			if _, _, closed := t.content(); !closed {
				s.stop(t.offset, "this text has no closing quote")
			}
		case change > 0 && len(open) == source.MaxDepth:
			s.stop(t.offset, "nesting is deeper than the limit of %d", source.MaxDepth)
		case change > 0:
			open = append(open, t.offset)
		case change < 0 && len(open) == 0:
			s.stop(t.offset, "this bracket closes none")
		case change < 0:
			open = open[:len(open)-1]
		}
		line.end = t.end()
	}
	if len(open) > 0 {
		s.stop(open[0], "this bracket is never closed: the file may be truncated")
	}
	return line
}
