package matlab

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"github.com/coneflow/coneflow/internal/files/source"
)

// failure carries an error up to Run.
type failure struct{ err error }

type tokenKind int

const (
	endOfFile tokenKind = iota
	lineEnd
	numberToken
	textToken
	nameToken
	symbolToken
)

type token struct {
	kind   tokenKind
	text   string // the name, the symbol, or the content of a string
	number float64
	offset int
	spaced bool // white space precedes it
	// imaginary is set for a number that ends in i or j.
	imaginary bool
}

func (t token) String() string {
	switch t.kind {
	case endOfFile:
		return "the end of the file"
	case lineEnd:
		return "the end of the line"
	case numberToken:
		return "a number"
	case textToken:
		return "the text " + source.Quote(t.text)
	default:
		return source.Quote(t.text)
	}
}

// lexer yields one token at a time.
type lexer struct {
	text    []byte
	next    int // offset after the current token
	token   token
	inList  bool     // directly inside [] or {}, where white space separates elements
	inCell  bool     // directly inside the {} of a cell array
	columns []string // from the last %column_names% comment
}

func (l *lexer) fail(offset int, format string, args ...any) {
	panic(failure{source.Locate(l.text, offset).Errorf(format, args...)})
}

// is reports whether the current token is the given symbol.
func (l *lexer) is(symbol string) bool { return l.token.kind == symbolToken && l.token.text == symbol }

// isName reports whether the current token is the given name.
func (l *lexer) isName(name string) bool { return l.token.kind == nameToken && l.token.text == name }

// restart makes the token at or after offset the current one, as the first of an expression.
func (l *lexer) restart(offset int) {
	l.next, l.token = offset, token{kind: lineEnd}
	l.advance()
}

func (l *lexer) advance() {
	afterValue := l.token.kind == numberToken || l.token.kind == textToken || l.token.kind == nameToken ||
		l.is(")") || l.is("]") || l.is("}") || l.is("'") || l.is(".'")
	start := l.skipSpace(l.next)
	t := token{offset: start, spaced: start > l.next}
	end := start + 1
	switch c := byteAt(l.text, start); {
	case start >= len(l.text):
		t.kind, end = endOfFile, start
	case c == '\n':
		t.kind = lineEnd
	case startsNumber(l.text, start):
		t.kind = numberToken
		t.number, end = scanNumber(l.text, start)
		if c := byteAt(l.text, end) | 0x20; (c == 'i' || c == 'j') && !isWord(byteAt(l.text, end+1)) {
			t.imaginary, end = true, end+1
		}
		l.checkNumberEnd(start, end)
	case isLetter(c):
		for isWord(byteAt(l.text, end)) {
			end++
		}
		t.kind, t.text = nameToken, string(l.text[start:end])
	case c == '"', c == '\'' && (!afterValue || t.spaced && l.inList):
		t.kind = textToken
		t.text, end = l.scanText(start)
	default:
		t.kind = symbolToken
		t.text, end = l.scanSymbol(start)
	}
	l.token, l.next = t, end
}

// skipSpace passes blanks, comments and continuations, and stops at a line end that counts.
func (l *lexer) skipSpace(i int) int {
	for {
		switch c := byteAt(l.text, i); {
		case isBlank(c):
			i++
		case c == '%', c == '#':
			i = l.skipComment(i)
		case c == '.' && byteAt(l.text, i+1) == '.' && byteAt(l.text, i+2) == '.':
			i = l.skipContinuation(i)
		default:
			return i
		}
	}
}

// skipContinuation passes "..." with the rest of its line, and any lines after it that hold only a comment.
func (l *lexer) skipContinuation(i int) int {
	for {
		i = min(l.endOfLine(i)+1, len(l.text))
		for isBlank(byteAt(l.text, i)) {
			i++
		}
		if c := byteAt(l.text, i); c != '%' && c != '#' {
			return i
		}
		i = l.skipComment(i)
	}
}

func (l *lexer) endOfLine(i int) int {
	if n := bytes.IndexByte(l.text[i:], '\n'); n >= 0 {
		return i + n
	}
	return len(l.text)
}

// skipComment returns the offset of the line end after the comment at start.
func (l *lexer) skipComment(start int) int {
	end := l.endOfLine(start)
	switch byteAt(l.text, start+1) {
	case 'c':
		if names, ok := bytes.CutPrefix(l.text[start:end], []byte("%column_names%")); ok {
			l.columns = strings.Fields(string(names))
		}
	case '{':
		if blockMark(l.text[bytes.LastIndexByte(l.text[:start], '\n')+1:end]) > 0 {
			return l.skipBlockComment(start, end)
		}
	}
	return end
}

func (l *lexer) skipBlockComment(start, end int) int {
	for depth := 1; depth > 0; {
		if end >= len(l.text) {
			l.fail(start, "this block comment is never closed by %%}")
		}
		line := end + 1
		end = l.endOfLine(line)
		depth += blockMark(l.text[line:end])
	}
	return end
}

// blockMark is 1 for a line that opens a block comment, -1 for one that closes it, and otherwise 0.
func blockMark(line []byte) int {
	switch string(bytes.TrimSpace(line)) {
	case "%{", "#{":
		return 1
	case "%}", "#}":
		return -1
	default:
		return 0
	}
}

func (l *lexer) checkNumberEnd(start, end int) {
	if c := byteAt(l.text, end); !isWord(c) && (c != '.' || startsDotOperator(l.text, end)) {
		return
	}
	last := end
	for c := byteAt(l.text, last); isWord(c) || c == '.'; c = byteAt(l.text, last) {
		last++
	}
	l.fail(start, "%s is not a number", source.Quote(string(l.text[start:last])))
}

// scanText reads a string, in which a doubled quote stands for one.
func (l *lexer) scanText(start int) (content string, end int) {
	quote := l.text[start]
	for i := start + 1; end == 0 && i < len(l.text) && l.text[i] != '\n'; i++ {
		if l.text[i] == quote {
			if i++; byteAt(l.text, i) != quote {
				end = i
			}
		}
	}
	if quote == '\'' && l.inCell {
		if loose := endOfName(l.text, start, end); loose > 0 {
			return string(l.text[start+1 : loose-1]), loose
		}
	}
	q := string(quote)
	if end == 0 {
		l.fail(start, "this text has no closing %s on its line", q)
	}
	return strings.ReplaceAll(string(l.text[start+1:end-1]), q+q, q), end
}

// endOfName returns the offset after a name whose apostrophes were not doubled, as PowerWorld writes 'St Anne's', or 0 if
// the text at start is no such name. By MATLAB's rule it ends at strict, which is 0 if it never does. Only what MATLAB
// would refuse is taken for such a name: a letter right after the quote, or a quote that is left without its pair.
func endOfName(text []byte, start, strict int) int {
	const longest = 256
	endsElement := func(i int) bool {
		next := i
		for isBlank(byteAt(text, next)) {
			next++
		}
		return strings.IndexByte("\x00;,}\n%", byteAt(text, next)) >= 0 || next > i && text[next] == '\''
	}
	if strict > 0 && endsElement(strict) {
		return 0
	}
	after := byteAt(text, strict)
	broken, quotes, i := strict == 0 || isWord(after) || after >= utf8.RuneSelf, 0, strict
	if broken {
		i = start + 1
	}
	for ; i < min(len(text), start+longest) && strings.IndexByte(";}\n%#", text[i]) < 0; i++ {
		if text[i] != '\'' {
			continue
		}
		if quotes++; endsElement(i + 1) {
			if broken || quotes%2 == 1 {
				return i + 1
			}
			break
		}
	}
	return 0
}

// symbols pairs each spelling, longest first, with the symbol that it stands for.
var symbols = [...]struct{ spelling, symbol string }{
	{".*", ".*"}, {"./", "./"}, {".\\", ".\\"}, {".^", ".^"}, {".'", ".'"}, {"==", "=="}, {"~=", "~="}, {"!=", "~="},
	{"<=", "<="}, {">=", ">="}, {"&&", "&&"}, {"||", "||"}, {"+=", "+="}, {"-=", "-="}, {"*=", "*="}, {"/=", "/="},
	{"!", "~"},
}

const singleSymbols = `+-*/\^'<>=~&|:,;()[]{}.@`

func (l *lexer) scanSymbol(start int) (symbol string, end int) {
	rest := l.text[start:]
	for _, s := range symbols {
		if rest[0] == s.spelling[0] && bytes.HasPrefix(rest, []byte(s.spelling)) {
			return s.symbol, start + len(s.spelling)
		}
	}
	if i := strings.IndexByte(singleSymbols, rest[0]); i >= 0 {
		return singleSymbols[i : i+1], start + 1
	}
	r, _ := utf8.DecodeRune(rest)
	if hint, ok := lookalikes[r]; ok {
		l.fail(start, "unexpected character %U, %s", r, hint)
	}
	l.fail(start, "unexpected character %q (%U)", r, r)
	return "", 0
}

// lookalikes are what word processors and web pages put in place of ASCII.
var lookalikes = map[rune]string{
	'\u00a0': "a no-break space: replace it with an ordinary space",
	'\u202f': "a narrow no-break space: replace it with an ordinary space",
	'\u200b': "a zero-width space: delete it",
	'\ufeff': "a byte-order mark inside the file: delete it",
	'\u2212': "a typographic minus sign: replace it with -",
	'\u2013': "a dash: replace it with -",
	'\u2018': "a typographic quote: replace it with '",
	'\u2019': "a typographic quote: replace it with '",
}
