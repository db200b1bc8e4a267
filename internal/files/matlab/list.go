package matlab

import (
	"bytes"
	"slices"

	"github.com/coneflow/coneflow/internal/files/source"
)

// listNode is [...] or {...}. Nearly all of a case file is plain numbers in such lists, so these get no nodes of their
// own: they go straight into the slice that becomes the matrix.
type listNode struct {
	position
	text    []byte
	cell    bool
	once    bool      // outside any loop, so that the matrix can take numbers without a copy
	numbers []float64 // one for each element, row after row; 0 where an expression stands
	holes   []hole
	rows    []listRow
}

// hole is an element that is not a plain number.
type hole struct {
	index int // in numbers
	value node
}

// listRow starts at an offset in the text and at an index in numbers.
type listRow struct{ offset, first int32 }

// bounds returns the indices of the first element of a row, and of the first after it.
func (n *listNode) bounds(row int) (first, end int) {
	if row+1 < len(n.rows) {
		return int(n.rows[row].first), int(n.rows[row+1].first)
	}
	return int(n.rows[row].first), len(n.numbers)
}

// listParser holds the state between the elements of one list.
type listParser struct {
	*parser
	*listNode
	inRow     bool // the current row has an element
	afterItem bool // an element came last, so that a comma may follow
}

func (p *parser) list(closing string) node {
	n := &listNode{position: p.here(), text: p.text, cell: closing == "}", once: p.loops == 0}
	p.enclosed(closing, true, func() {
		l := listParser{parser: p, listNode: n}
		for offset := p.next; ; offset = p.token.offset {
			p.restart(l.scanPlain(offset))
			if p.is(closing) {
				return
			}
			l.element(closing)
		}
	})
	return n
}

func (l *listParser) add(offset int, value float64) {
	if !l.inRow {
		if len(l.rows) == 1 && l.depth == 1 {
			l.reserve(offset)
		}
		l.rows = append(l.rows, listRow{int32(offset), int32(len(l.numbers))})
	}
	l.numbers = append(l.numbers, value)
	l.inRow, l.afterItem = true, true
}

// reserve makes room for a table whose second row starts at offset, by the lines before the next bracket.
func (l *listParser) reserve(offset int) {
	rest := l.text[offset:]
	if l.cell {
		return
	}
	if end := bytes.IndexByte(rest, ']'); end >= 0 {
		rows := bytes.Count(rest[:end], []byte{'\n'}) + 1
		l.numbers = slices.Grow(l.numbers, min(rows*len(l.numbers), end/2+1))
		l.rows = slices.Grow(l.rows, min(rows, end/2+1))
	}
}

// scanPlain takes numbers, separators and comments from offset i on, and returns the offset of the first other thing.
func (l *listParser) scanPlain(i int) int {
	text := l.text
	for i < len(text) {
		switch c := text[i]; c {
		case ' ', '\t':
			i++
		case '\n', ';':
			l.inRow, l.afterItem = false, false
			i++
		case ',':
			if !l.afterItem {
				l.fail(i, "a value is missing before this comma")
			}
			l.afterItem = false
			i++
		default:
			digits := i
			if c == '-' || c == '+' {
				digits++
			}
			if !startsNumber(text, digits) {
				next := l.skipSpace(i)
				if next == i {
					return i
				}
				i = next
				continue
			}
			value, end := scanNumber(text, digits)
			next, alone := standsAlone(text, end)
			if !alone {
				return i
			}
			if c == '-' {
				value = -value
			}
			l.add(i, value)
			i, l.numbers = scanRun(text, next, l.numbers)
		}
	}
	return i
}

// standsAlone reports whether the number that ends at end is surely a whole element, and passes the blanks after it.
func standsAlone(text []byte, end int) (next int, alone bool) {
	next = end
	for next < len(text) && (text[next] == ' ' || text[next] == '\t') {
		next++
	}
	switch c := byteAt(text, next); {
	case isDigit(c), isLetter(c):
		return next, next > end
	case c == '-', c == '+':
		return next, next > end && startsNumber(text, next+1)
	default:
		return next, c == ';' || c == '\n' || c == ',' || c == ']' || c == '%'
	}
}

// element parses one element with the full grammar.
func (l *listParser) element(closing string) {
	at := l.token.offset
	if l.token.kind == endOfFile {
		l.fail(at, "the file ends inside the table that opens on line %d: it is truncated, or %q is missing",
			source.Locate(l.listNode.text, l.start()).Line, closing)
	}
	value := l.expression()
	if l.is("=") {
		l.fail(at, "a statement starts inside the table that opens on line %d: its closing %q is missing",
			source.Locate(l.listNode.text, l.start()).Line, closing)
	}
	if t := l.token; !t.spaced && t.kind != lineEnd && t.kind != endOfFile && !l.is(",") && !l.is(";") && !l.is(closing) {
		l.unexpected("a separator or " + source.Quote(closing))
	}
	if number, ok := value.(*numberNode); ok {
		l.add(at, number.value)
		return
	}
	l.holes = append(l.holes, hole{len(l.numbers), value})
	l.add(at, 0)
}

// listOrigin finds a cell by parsing its row again, which is cheaper than keeping the offset of every cell.
type listOrigin struct {
	text []byte
	rows []listRow
	cell bool
}

// Locate implements Origin. For a column past the end of the row, it gives the end of the row.
func (o *listOrigin) Locate(row, col int) source.Place {
	if row >= len(o.rows) {
		return source.Place{}
	}
	return source.Locate(o.text, o.scanRow(row, col).offset)
}

// rowScan describes the start of a row.
type rowScan struct {
	offset int // of the element at which the scan stopped
	// tightComma is the offset of the first comma between two digits, or 0.
	tightComma int
	// spaced is set if blanks alone separate some two elements.
	spaced bool
}

// scanRow passes up to count elements of a row. The row has been parsed before, so this cannot fail.
func (o *listOrigin) scanRow(row, count int) rowScan {
	p := parser{lexer: lexer{text: o.text, inList: true, inCell: o.cell}, subscripts: 1}
	p.restart(int(o.rows[row].offset))
	var scan rowScan
	ended := func() bool { return p.token.kind == lineEnd || p.is(";") || p.is("]") || p.is("}") }
	for ; count > 0 && !ended(); count-- {
		p.expression()
		at := p.token.offset
		if !p.is(",") {
			scan.spaced = scan.spaced || !ended()
			continue
		}
		if scan.tightComma == 0 && isDigit(o.text[at-1]) && isDigit(byteAt(o.text, at+1)) {
			scan.tightComma = at
		}
		p.advance()
	}
	scan.offset = p.token.offset
	return scan
}

// decimalComma returns the offset of a comma that looks like part of a number, as in [1 0,95 3], or 0 if the row has
// none.
func (o *listOrigin) decimalComma(row int) int {
	if scan := o.scanRow(row, len(o.text)); scan.spaced {
		return scan.tightComma
	}
	return 0
}

// DecimalComma reports the place of a comma in the first row of m that looks like a decimal mark. MATLAB takes it for a
// separator, which silently shifts the columns if every row has as many.
func DecimalComma(m *Matrix) (source.Place, bool) {
	o, ok := m.Origin.(*listOrigin)
	if !ok || len(o.rows) == 0 {
		return source.Place{}, false
	}
	comma := o.decimalComma(0)
	if comma == 0 || slices.ContainsFunc(m.Data, func(x float64) bool { return x != float64(int64(x)) }) {
		return source.Place{}, false
	}
	return source.Locate(o.text, comma), true
}
