package table

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// noSeparator stands for the separator of a file with one column, in which a comma is part of a cell.
const noSeparator = '\x1f'

// openText takes the separator under which the header has the most known names.
func openText(content *io.SectionReader, schema Schema, warn func(string)) source {
	var best source
	bestKnown, bestWidth := -1, 0
	for _, separator := range []rune{noSeparator, ',', ';', '\t', '|'} {
		header, known, _ := findHeader(textRecords(content, separator, func(string) {}), schema)
		if known > bestKnown || known == bestKnown && len(header.cells) > bestWidth {
			best = source{records: textRecords(content, separator, warn), place: "line", separator: separator}
			bestKnown, bestWidth = known, len(header.cells)
		}
	}
	return best
}

func textRecords(content *io.SectionReader, separator rune, warn func(string)) iter.Seq2[record, error] {
	return func(yield func(record, error) bool) {
		decoded := transform.NewReader(io.NewSectionReader(content, 0, content.Size()), unicode.BOMOverride(transform.Nop))
		reader := csv.NewReader(&lineEnds{source: decoded})
		reader.Comma, reader.FieldsPerRecord, reader.ReuseRecord = separator, -1, true
		reader.TrimLeadingSpace = separator != '\t'
		reader.LazyQuotes = true
		for {
			fields, err := reader.Read()
			if errors.Is(err, io.EOF) {
				return
			}
			var r record
			if err == nil {
				r.line, _ = reader.FieldPos(0)
				r.cells, err = textCells(fields, separator, warn)
			}
			if err != nil {
				yield(record{}, fmt.Errorf("line %d: %w", r.line, err))
				return
			}
			if !yield(r, nil) {
				return
			}
		}
	}
}

func textCells(fields []string, separator rune, warn func(string)) ([]cell, error) {
	cells := make([]cell, len(fields))
	for i, field := range fields {
		if !utf8.ValidString(field) {
			field, _ = charmap.Windows1252.NewDecoder().String(field) // every byte has a meaning
			warn("the text is not UTF-8, and is read as Windows-1252")
		}
		// A quote that is never closed swallows the rows after it.
		if _, rest, broken := strings.Cut(field, "\n"); broken && (strings.ContainsRune(rest, separator) || strings.HasSuffix(field, "\n")) {
			return nil, fmt.Errorf("the quote before %s runs over the end of the line: close it", quote(field))
		}
		cells[i].text = trim(field)
		if strings.ContainsRune(cells[i].text, 0) {
			return nil, errors.New("this is not text in UTF-8, nor in UTF-16 with a byte-order mark")
		}
	}
	return cells, nil
}

// lineEnds turns CR and CRLF into LF.
type lineEnds struct {
	source  io.Reader
	afterCR bool
}

func (l *lineEnds) Read(p []byte) (int, error) {
	n, err := l.source.Read(p)
	kept := 0
	for _, b := range p[:n] {
		repeat := l.afterCR && b == '\n'
		if l.afterCR = b == '\r'; l.afterCR {
			b = '\n'
		}
		if !repeat {
			p[kept] = b
			kept++
		}
	}
	return kept, err
}
