// Package table reads a table with named columns from CSV, TSV, xlsx or Parquet, as people save them: with a title
// above the header, any common separator and encoding, decimal commas, and empty rows. What could be read in two ways
// is refused, with the place and the cause. Text and Parquet files are streamed.
package table

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// maxBytes is the most that is kept from a pipe.
const maxBytes = 1 << 30

// Kind is what a column holds.
type Kind int

// The kinds of column. Only the cells of Number columns tell which decimal mark a file uses.
const (
	Unknown Kind = iota
	Text
	Number
)

// Schema says which columns a table may have.
type Schema struct {
	// Kind judges a column by its [Column.Key]. A table with an Unknown column is refused.
	Kind func(key string) Kind
	// Expected lists the allowed columns, for error messages.
	Expected string
}

// Column is a named column.
type Column struct {
	Name string // as written
	Key  string // in lower case, with "_" between words and no space round ":"
	kind Kind
	at   int // position in a record
}

// Table is an open table. It is not safe for use from several goroutines.
type Table struct {
	Columns []Column
	// Warnings tell of what was assumed or passed over. Each names the file.
	Warnings []string

	file     io.Closer
	stopped  func() error // why reading must stop, if it must
	name     string
	source   source
	header   record
	notation notation
}

// cell is one value of a file. An exact one was stored as a number, and its text is in Go's notation.
type cell struct {
	text  string
	exact bool
	flaw  string // why the cell cannot be used
}

// record is a row of a file, at a line or row number that counts from 1.
type record struct {
	line  int
	cells []cell
}

// source is one file format.
type source struct {
	// records may be run many times. It yields the header, and what stands above it, too.
	records iter.Seq2[record, error]
	// place is the word for a record's position: "line" or "row".
	place string
	// separator is 0 unless the file is text.
	separator rune
	// columns, unless it is nil, tells for each position in a record the column of the file, from 0.
	columns []int
}

// column returns the number of the file's column, from 1, that a position in a record stands for.
func (s source) column(at int) int {
	if s.columns != nil {
		return s.columns[at] + 1
	}
	return at + 1
}

// Open is [OpenContext] for a caller that cannot be interrupted.
func Open(path string, schema Schema) (*Table, error) {
	return OpenContext(context.Background(), path, schema)
}

// OpenContext opens a table, whose format it tells from the content, and checks its layout. Once ctx is done, it and
// [Table.Rows] fail with the error of ctx.
func OpenContext(ctx context.Context, path string, schema Schema) (*Table, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	content, err := contentOf(file)
	var t *Table
	if err == nil {
		t, err = parse(ctx, path, content, schema)
	}
	if err != nil {
		_ = file.Close()
		return nil, cmp.Or(ctx.Err(), err)
	}
	t.file = file
	return t, nil
}

// contentOf gives random access to a file. A pipe is read into memory.
func contentOf(file *os.File) (*io.SectionReader, error) {
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		return io.NewSectionReader(file, 0, info.Size()), nil
	}
	data, err := io.ReadAll(io.LimitReader(file, maxBytes+1))
	if len(data) > maxBytes {
		return nil, fmt.Errorf("%s: a table from a pipe may have at most 1 GiB", file.Name())
	}
	return io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))), err
}

// interruptible is content that cannot be read once there is a reason to stop.
type interruptible struct {
	content io.ReaderAt
	stopped func() error
}

func (r interruptible) ReadAt(p []byte, offset int64) (int, error) {
	if err := r.stopped(); err != nil {
		return 0, err
	}
	return r.content.ReadAt(p, offset)
}

// Parse is [Open] for content that is already at hand. Messages call it name.
func Parse(name string, content *io.SectionReader, schema Schema) (*Table, error) {
	return parse(context.Background(), name, content, schema)
}

func parse(ctx context.Context, name string, content *io.SectionReader, schema Schema) (*Table, error) {
	t := &Table{name: name, stopped: ctx.Err}
	content = io.NewSectionReader(interruptible{content, ctx.Err}, 0, content.Size())
	if err := t.openSource(content, schema); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if err := t.readHeader(schema); err != nil {
		return nil, err
	}
	if err := t.survey(); err != nil {
		return nil, err
	}
	return t, nil
}

func (t *Table) openSource(content *io.SectionReader, schema Schema) (err error) {
	magic := make([]byte, 4)
	if _, err := content.ReadAt(magic, 0); err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	switch {
	case string(magic) == "PAR1":
		t.source, err = openParquet(content, schema)
	case string(magic) == "PK\x03\x04":
		t.source, err = openWorkbook(content, schema, t.warn)
	case string(magic) == "\xd0\xcf\x11\xe0":
		err = errors.New("this is an old or a password-protected Excel file: save it as plain .xlsx or .csv")
	case string(magic[:2]) == "\x1f\x8b":
		err = errors.New("the file is compressed with gzip: unpack it first")
	default:
		t.source = openText(content, schema, t.warn)
	}
	return err
}

// Close releases the file.
func (t *Table) Close() error {
	if t.file == nil {
		return nil
	}
	return t.file.Close()
}

// Index returns the position in Columns of the column with the given key, or -1.
func (t *Table) Index(key string) int {
	return slices.IndexFunc(t.Columns, func(c Column) bool { return c.Key == key })
}

// Rows yields the rows below the header that are not empty. It stops after an error.
func (t *Table) Rows() iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		for r, err := range t.source.records {
			if err = cmp.Or(t.stopped(), err); err != nil {
				yield(Row{}, fmt.Errorf("%s: %w", t.name, err))
				return
			}
			if r.line > t.header.line && r.filled() > 0 && !t.isRemark(r) && !yield(Row{t, r}, nil) {
				return
			}
		}
	}
}

func (t *Table) warn(message string) {
	if message = t.name + ": " + message; !slices.Contains(t.Warnings, message) {
		t.Warnings = append(t.Warnings, message)
	}
}

// Row is one row of a table. Its methods take a position in [Table.Columns]; -1 stands for a column of empty cells.
type Row struct {
	table *Table
	record
}

func (r Row) cell(column int) cell {
	if column < 0 || r.table.Columns[column].at >= len(r.cells) {
		return cell{}
	}
	return r.cells[r.table.Columns[column].at]
}

// Text returns a cell without the space round it.
func (r Row) Text(column int) string { return norm.NFC.String(r.cell(column).text) }

// Place names the row as its file numbers it, such as "line 7".
func (r Row) Place() string { return fmt.Sprintf("%s %d", r.table.source.place, r.line) }

// Errorf returns an error that names the file, the row and, unless it is -1, the column.
func (r Row) Errorf(column int, format string, args ...any) error {
	place := r.Place()
	if column >= 0 {
		place += fmt.Sprintf(", column %q", r.table.Columns[column].Name)
	}
	return fmt.Errorf("%s: %s: %w", r.table.name, place, fmt.Errorf(format, args...))
}

func (r record) filled() (n int) {
	for _, c := range r.cells {
		if c.text != "" || c.flaw != "" {
			n++
		}
	}
	return n
}

func trim(text string) string {
	return strings.TrimFunc(text, func(r rune) bool {
		return unicode.IsSpace(r) || r == 0 || r == '\x1a' || r == '\ufeff' || r == '\u200b'
	})
}

// guard turns the panic of a library that met a damaged file into an error.
func guard(step func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the file is damaged: %v", cause)
		}
	}()
	return step()
}
