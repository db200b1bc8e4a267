package report

import (
	"html/template"
	"io"
	"slices"
	"strings"
	"unicode/utf8"
)

// Table is rows of text under headings. Columns of numbers line up on the right, and those that are empty are left out.
//
// On a page, a table with headings sorts, filters and downloads as CSV, and takes 100,000 rows. Put a column's unit in
// its heading, so that the CSV holds plain numbers, and write "-" for a value that does not exist.
type Table struct {
	Header []string
	Rows   [][]string
	Indent string // before each line of text
	// RightFrom, if positive, is the first of the columns that line up on the right whatever they hold.
	RightFrom int
	Prose     bool // no column lines up on the right
	// Verbatim lists the columns that hold users' text, such as ids, which a page never takes for numbers.
	Verbatim []int
	// Caption stands above the table on a page, where a Narrow table takes half the width. It names the CSV file too.
	Caption string
	Narrow  bool
	// Places holds the place of each row, as far as it goes. A map shows the rows of the place that is selected.
	Places []Place
}

// NewTable returns a table with no rows. If every heading is empty, none is shown.
func NewTable(header ...string) *Table { return &Table{Header: header} }

// Add appends a row. Cells that it lacks are empty.
func (t *Table) Add(cells ...string) {
	row := make([]string, len(t.Header))
	copy(row, cells)
	t.Rows = append(t.Rows, row)
}

// AddAt appends a row that is about a place.
func (t *Table) AddAt(place Place, cells ...string) {
	t.Places = append(append(t.Places, make([]Place, len(t.Rows)-len(t.Places))...), place)
	t.Add(cells...)
}

func unlessEmpty(table *Table) *Table {
	if len(table.Rows) == 0 {
		return nil
	}
	return table
}

// wide returns the tables that are not nil, to stand one under another.
func wide(tables ...*Table) (list []Block) {
	for _, table := range tables {
		if table != nil {
			list = append(list, table)
		}
	}
	return list
}

// blocks returns the tables that are not nil, to stand side by side.
func blocks(tables ...*Table) []Block {
	for _, table := range tables {
		if table != nil {
			table.Narrow = true
		}
	}
	return wide(tables...)
}

// head returns a table of the first rows.
func (t *Table) head(rows int) *Table {
	first := *t
	first.Rows, first.Places = t.Rows[:min(rows, len(t.Rows))], t.Places[:min(rows, len(t.Places))]
	return &first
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
		if len(t.Rows) > 0 && !slices.ContainsFunc(t.Rows, func(row []string) bool { return row[column] != "" }) {
			continue
		}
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

// pageRows is how many rows a page shows at first, and all that it shows without scripts.
const pageRows = 25

type pageColumn struct {
	Title  string `json:"title"`
	Number bool   `json:"number"`
	Cells  list   `json:"cells"`
}

func (t *Table) render(data *lists) (template.HTML, error) {
	view := struct {
		*Table  `json:"-"`
		Headed  bool         `json:"-"`
		First   [][]string   `json:"-"`
		Columns []pageColumn `json:"columns"`
		Count   int          `json:"count"`
		Page    int          `json:"page"`
		At      list         `json:"places"`
	}{Table: t, Headed: strings.Join(t.Header, "") != "", Count: len(t.Rows), Page: pageRows, At: textList(data, t.Places)}
	view.First = make([][]string, len(t.Rows))
	if view.Headed {
		view.First = view.First[:min(len(t.Rows), pageRows)]
	}
	for c, title := range t.Header {
		cells := data.texts(len(t.Rows), func(row int) string { return t.Rows[row][c] })
		if cells == 0 {
			continue // it is empty
		}
		view.Columns = append(view.Columns, pageColumn{Printable(title), t.Numeric(c) && !slices.Contains(t.Verbatim, c), cells})
		for row := range view.First {
			view.First[row] = append(view.First[row], Printable(t.Rows[row][c]))
		}
	}
	return execute("table", view)
}
