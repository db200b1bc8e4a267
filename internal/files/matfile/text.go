package matfile

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/coneflow/coneflow/internal/files/matlab"
	"github.com/coneflow/coneflow/internal/files/source"
)

// IsText reports whether text, which must come from source.Text, is in Octave's text format: its first variable, after
// any comments, opens with the lines "# name:" and "# type:".
func IsText(text []byte) bool {
	named := false
	for line := range bytes.Lines(text) {
		if line = bytes.TrimSpace(line); len(line) == 0 {
			continue
		}
		comment, ok := bytes.CutPrefix(line, []byte("#"))
		if !ok {
			return false
		}
		if named && bytes.HasPrefix(comment, []byte(" type: ")) {
			return true
		}
		named = bytes.HasPrefix(comment, []byte(" name: "))
	}
	return false
}

// ReadText returns the variables of a file in Octave's text format.
func ReadText(text []byte) (*matlab.Struct, error) {
	r := &textReader{text: text, content: string(text)}
	for line, next := r.peek(); strings.HasPrefix(line, "#") && !strings.HasPrefix(line, "# name:"); line, next = r.peek() {
		r.at = next
	}
	variables := &matlab.Struct{}
	for line, _ := r.peek(); line != ""; line, _ = r.peek() {
		r.member(variables, 0)
	}
	if r.err != nil {
		return nil, r.err
	}
	return variables, nil
}

// maxRangeElements bounds what all the ranges of a file expand to. Further ones are opaque.
const maxRangeElements = 1_000_000

// textReader keeps the first fault. After one it is at the end of the text.
type textReader struct {
	text     []byte
	content  string // the same bytes
	at       int
	expanded int // elements of ranges
	err      error
}

func (r *textReader) fail(offset int, format string, args ...any) {
	if r.err == nil {
		r.err = source.Locate(r.text, offset).Errorf(format, args...)
	}
	r.at = len(r.content)
}

// peek passes white space, and returns the rest of the line with the offset after it. The line is empty only at the end.
func (r *textReader) peek() (line string, next int) {
	rest := strings.TrimLeft(r.content[r.at:], " \t\n")
	r.at = len(r.content) - len(rest)
	line, _, _ = strings.Cut(rest, "\n")
	return strings.TrimRight(line, " \t"), min(r.at+len(line)+1, len(r.content))
}

func (r *textReader) has(key string) bool {
	line, _ := r.peek()
	return strings.HasPrefix(line, "# "+key+":")
}

// keyword reads a line such as "# rows: 30".
func (r *textReader) keyword(key string) string {
	line, next := r.peek()
	value, ok := strings.CutPrefix(line, "# "+key+":")
	switch {
	case line == "":
		r.fail(r.at, `the file ends where "# %s:" should follow: it is truncated`, key)
	case !ok:
		r.fail(r.at, `expected "# %s:", found %s`, key, source.Quote(line))
	default:
		r.at = next
	}
	return strings.TrimSpace(value)
}

func (r *textReader) count(key string) int {
	r.peek()
	at := r.at
	word := r.keyword(key)
	n, err := strconv.ParseInt(word, 10, 32)
	if err != nil || n < 0 {
		r.fail(at, "%s is %s, and must be a count", key, source.Quote(word))
		return 0
	}
	return int(n)
}

func (r *textReader) member(of *matlab.Struct, depth int) {
	r.peek()
	text, at := r.text, r.at
	name, value := r.variable(depth)
	of.Set(name, value).Place = func() source.Place { return source.Locate(text, at) }
}

func (r *textReader) variable(depth int) (string, matlab.Value) {
	if depth > source.MaxDepth {
		r.fail(r.at, "nesting is deeper than the limit of %d", source.MaxDepth)
	}
	name, kind := r.keyword("name"), strings.TrimPrefix(r.keyword("type"), "global ")
	for _, precision := range []string{"float ", "u", "int8 ", "int16 ", "int32 ", "int64 "} {
		kind = strings.TrimPrefix(kind, precision)
	}
	switch kind {
	case "scalar", "bool":
		return name, &matlab.Matrix{Rows: 1, Cols: 1, Data: r.row(1), Logical: kind == "bool"}
	case "matrix", "null_matrix", "bool matrix":
		return name, r.matrix()
	case "range", "double_range":
		return name, r.span()
	case "string", "sq_string", "null_string", "null_sq_string":
		return name, r.characters(depth)
	case "cell":
		return name, r.cell(depth)
	case "scalar struct", "struct":
		return name, r.structure(kind == "struct", depth)
	case "sparse matrix":
		return name, r.sparse()
	}
	r.skip(depth)
	return name, matlab.Opaque("a value of type " + source.Quote(kind))
}

// skip passes a value that is not used. Objects and function handles hold variables, whose number they state.
func (r *textReader) skip(depth int) {
	for line, next := r.peek(); line != "" && !r.has("name"); line, next = r.peek() {
		if !r.has("length") {
			r.at = next
			continue
		}
		for n := r.count("length"); n > 0 && r.err == nil; n-- {
			r.variable(depth + 1)
		}
	}
}

// row reads a line of count numbers.
func (r *textReader) row(count int) []float64 {
	line, next := r.peek()
	if line == "" || line[0] == '#' {
		r.fail(r.at, "the numbers end before the size that is stated above them: the table is truncated")
		return nil
	}
	var values []float64
	for word := range strings.FieldsSeq(line) {
		x, err := strconv.ParseFloat(word, 64)
		if word == "NA" {
			x = math.NaN()
		} else if err != nil && !errors.Is(err, strconv.ErrRange) {
			r.fail(r.at+fieldOffset(line, len(values)), "%s is not a number", source.Quote(word))
			return nil
		}
		values = append(values, x)
	}
	if len(values) != count {
		r.fail(r.at+fieldOffset(line, count), "the table is ragged or truncated: this row has %d values, and needs %d", len(values), count)
		return nil
	}
	r.at = next
	return values
}

// fieldOffset returns where field i of a line starts, or the length of the line.
func fieldOffset(line string, i int) int {
	offset := 0
	for word := range strings.FieldsSeq(line) {
		offset += strings.Index(line[offset:], word)
		if i--; i < 0 {
			return offset
		}
		offset += len(word)
	}
	return len(line)
}

// dimensions reads a size in either of its forms, and folds any dimensions after the second into the columns.
func (r *textReader) dimensions() (rows, cols int, flat bool) {
	var sizes []float64
	if r.has("ndims") {
		sizes = r.row(r.count("ndims"))
	} else {
		sizes = []float64{float64(r.count("rows")), float64(r.count("columns"))}
	}
	rows, cols, flat, ok := foldDimensions(sizes)
	if !ok {
		r.fail(r.at, "the size that is stated above is impossible")
	}
	return rows, cols, flat
}

// rowOrigin holds the offset of each row of a matrix.
type rowOrigin struct {
	text []byte
	rows []int
}

// Locate implements matlab.Origin.
func (o *rowOrigin) Locate(row, col int) source.Place {
	line, _, _ := bytes.Cut(o.text[o.rows[row]:], []byte{'\n'})
	return source.Locate(o.text, o.rows[row]+fieldOffset(string(line), col))
}

// matrix reads one line for each row, or after "ndims" one for each element, down the columns.
func (r *textReader) matrix() matlab.Value {
	byColumns := r.has("ndims")
	rows, cols, flat := r.dimensions()
	lines, width, origin := rows, cols, &rowOrigin{text: r.text}
	if byColumns {
		lines, width = rows*cols, 1
	}
	m := &matlab.Matrix{Rows: rows, Cols: cols}
	for ; lines > 0 && r.err == nil; lines-- {
		r.peek()
		origin.rows = append(origin.rows, r.at)
		m.Data = append(m.Data, r.row(width)...)
	}
	switch {
	case r.err != nil || !flat:
		return matlab.Opaque("an array of more than two dimensions")
	case byColumns:
		m.Data = byRows(m.Data, rows, cols)
	default:
		m.Origin = origin
	}
	return m
}

// sparse reads a line for each entry: its row and its column, from 1, and its value.
func (r *textReader) sparse() matlab.Value {
	count, rows, cols := r.count("nnz"), r.count("rows"), r.count("columns")
	var entries []matlab.Entry
	for ; count > 0 && r.err == nil; count-- {
		r.peek()
		at := r.at
		if v := r.row(3); r.err == nil {
			entry, ok := entryAt(v[0]-1, v[1]-1, v[2], rows, cols)
			if entries = append(entries, entry); !ok {
				r.fail(at, "this entry lies outside its sparse matrix of %dx%d", rows, cols)
			}
		}
	}
	return matlab.NewSparse(rows, cols, entries)
}

// span reads a range.
func (r *textReader) span() matlab.Value {
	_, r.at = r.peek() // "# base, limit, increment"
	v := r.row(3)
	if r.err != nil {
		return &matlab.Matrix{}
	}
	steps := math.Floor((v[1]-v[0])/v[2] + 1e-10)
	if !(steps < float64(maxRangeElements-r.expanded)) {
		return matlab.Opaque("a long range")
	}
	m := &matlab.Matrix{Rows: 1}
	for ; float64(m.Cols) <= steps; m.Cols++ {
		m.Data = append(m.Data, v[0]+float64(m.Cols)*v[2])
	}
	r.expanded += m.Cols
	return m
}

// characters gives several rows of text as a column of cells.
func (r *textReader) characters(depth int) matlab.Value {
	if !r.has("elements") {
		r.skip(depth)
		return matlab.Opaque("a matrix of characters")
	}
	var rows []matlab.Value
	for n := r.count("elements"); n > 0 && r.err == nil; n-- {
		// The length is in bytes of the file's own encoding, so the text may go on to the end of the line.
		length := r.count("length")
		if length > len(r.content)-r.at {
			r.fail(len(r.content), "the file ends inside a text: it is truncated")
			break
		}
		rest, _, _ := strings.Cut(r.content[r.at+length:], "\n")
		end := r.at + length + len(rest)
		rows, r.at = append(rows, matlab.Text(strings.Clone(r.content[r.at:r.at+length]+strings.TrimRight(rest, " \t")))), end
	}
	switch len(rows) {
	case 0:
		return matlab.Text("")
	case 1:
		return rows[0]
	}
	for i, row := range rows {
		rows[i] = matlab.Text(strings.TrimRight(string(row.(matlab.Text)), " "))
	}
	return &matlab.Cell{Rows: len(rows), Cols: 1, Items: rows}
}

func (r *textReader) cell(depth int) matlab.Value {
	rows, cols, _ := r.dimensions()
	var items []matlab.Value
	for len(items) < rows*cols && r.err == nil {
		_, item := r.variable(depth + 1)
		items = append(items, item)
	}
	if r.err != nil {
		return &matlab.Matrix{}
	}
	return &matlab.Cell{Rows: rows, Cols: cols, Items: byRows(items, rows, cols)}
}

// structure reads a struct. In an array of them, each field is a cell array.
func (r *textReader) structure(array bool, depth int) matlab.Value {
	if r.has("ndims") {
		r.dimensions()
	}
	s := &matlab.Struct{}
	for n := r.count("length"); n > 0 && r.err == nil; n-- {
		r.member(s, depth+1)
	}
	if !array {
		return s
	}
	if slices.ContainsFunc(s.Fields, func(f matlab.Field) bool {
		c, ok := f.Value.(*matlab.Cell)
		return !ok || len(c.Items) != 1
	}) {
		return matlab.Opaque("an array of structs")
	}
	for i := range s.Fields {
		s.Fields[i].Value = s.Fields[i].Value.(*matlab.Cell).Items[0]
	}
	return s
}
