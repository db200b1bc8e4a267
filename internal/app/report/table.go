package report

import (
	"io"
	"strings"
	"unicode/utf8"
)

// Table is rows of text under headings. Columns of numbers line up on the right.
type Table struct {
	Header []string
	Rows   [][]string
	Indent string // before each line of text
	// RightFrom, if positive, is the first of the columns that line up on the right whatever they hold.
	RightFrom int
	Prose     bool // no column lines up on the right
	// Caption stands above the table on a page, where a Narrow table takes half the width.
	Caption string
	Narrow  bool
}

// NewTable returns a table with no rows. If every heading is empty, none is shown.
func NewTable(header ...string) *Table { return &Table{Header: header} }

// Add appends a row. Cells that it lacks are empty.
func (t *Table) Add(cells ...string) {
	row := make([]string, len(t.Header))
	copy(row, cells)
	t.Rows = append(t.Rows, row)
}

// Numeric reports whether the column lines up on the right, as one does that has a cell that begins with a number, and
// no others but "" and "-".
func (t *Table) Numeric(column int) bool {
	if t.RightFrom > 0 && column >= t.RightFrom {
		return true
	}
	found := false
	for _, row := range t.Rows {
		if cell := strings.TrimLeft(row[column], "-+<> "); cell != "" {
			if cell[0] < '0' || cell[0] > '9' {
				return false
			}
			found = true
		}
	}
	return found && !t.Prose
}

// WriteText writes the table for a terminal.
func (t *Table) WriteText(w io.Writer) error {
	_, err := io.WriteString(w, t.String())
	return err
}

// String returns the table as WriteText writes it.
func (t *Table) String() string {
	rows := t.Rows
	if strings.Join(t.Header, "") != "" {
		rows = append([][]string{t.Header}, rows...)
	}
	lines := make([]string, len(rows))
	for column := range t.Header {
		width, numeric := 0, t.Numeric(column)
		for _, row := range rows {
			width = max(width, utf8.RuneCountInString(Printable(row[column])))
		}
		for i, row := range rows {
			cell := Printable(row[column])
			padding := strings.Repeat(" ", width-utf8.RuneCountInString(cell))
			if numeric {
				lines[i] += padding + cell + "  "
			} else {
				lines[i] += cell + padding + "  "
			}
		}
	}
	var out strings.Builder
	for _, line := range lines {
		out.WriteString(strings.TrimRight(t.Indent+line, " ") + "\n")
	}
	return out.String()
}
