package table

import (
	"fmt"
	"iter"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// headerDepth is how many records are searched for the header.
const headerDepth = 200

var (
	wordGap    = regexp.MustCompile(`[\s_-]+`)
	colonGap   = regexp.MustCompile(`_?:_?`)
	indexName  = regexp.MustCompile(`^(|unnamed:\d+|_index_level_0_)$`) // what pandas and R call a row counter
	digitsOnly = regexp.MustCompile(`^-?\d+$`)
	totalLabel = regexp.MustCompile(`(?i)^((grand )?totals?|sum|summe|gesamt):?$`)
)

func keyOf(name string) string {
	key := strings.ToLower(trim(strings.TrimPrefix(norm.NFKC.String(name), "#")))
	return colonGap.ReplaceAllString(wordGap.ReplaceAllString(key, "_"), ":")
}

// findHeader returns the first record with several known column names, or else the first with one, or else the
// fullest; and how many known names it has.
func findHeader(records iter.Seq2[record, error], schema Schema) (header record, known int, err error) {
	seen := 0
	for r, err := range records {
		if err != nil {
			return header, known, err
		}
		count := 0
		for _, c := range r.cells {
			if c.text != "" && !c.exact && schema.Kind(keyOf(c.text)) != Unknown {
				count++
			}
		}
		if count > known || known == 0 && r.filled() > header.filled() {
			header, known = r, count
		}
		if seen++; known > 1 || seen == headerDepth {
			break
		}
	}
	return header, known, nil
}

func (t *Table) readHeader(schema Schema) error {
	header, known, err := findHeader(t.source.records, schema)
	switch {
	case err != nil && known == 0:
		return fmt.Errorf("%s: %w", t.name, err)
	case header.filled() == 0:
		return fmt.Errorf("%s: the table is empty", t.name)
	}
	t.header = header
	var unknown []string
	seen := map[string]bool{}
	for at, c := range header.cells {
		key := keyOf(c.text)
		if indexName.MatchString(key) {
			continue
		}
		kind := schema.Kind(key)
		if kind == Unknown {
			unknown = append(unknown, quote(c.text))
		} else if seen[key] {
			return fmt.Errorf("%s: column %q appears twice", t.name, c.text)
		}
		seen[key] = true
		t.Columns = append(t.Columns, Column{Name: c.text, Key: key, kind: kind, at: at})
	}
	if len(unknown) > 5 {
		unknown = append(unknown[:5], fmt.Sprintf("and %d more", len(unknown)-5))
	}
	switch {
	case len(unknown) > 0:
		return fmt.Errorf("%s: unknown column %s; the header may name %s", t.name, strings.Join(unknown, ", "), schema.Expected)
	case known == 0:
		return fmt.Errorf("%s: the table has no header; it may name %s", t.name, schema.Expected)
	}
	return t.checkTitle()
}

// checkTitle refuses a row of numbers above the header, which would be lost.
func (t *Table) checkTitle() error {
	for r, err := range t.source.records {
		if err != nil || r.line >= t.header.line {
			break
		}
		numbers := 0
		for _, c := range r.cells {
			if read(c).valid() {
				numbers++
			}
		}
		if numbers > 0 && numbers >= len(t.Columns) && numbers == r.filled() {
			return Row{t, r}.Errorf(-1, "numbers stand above the header, which is %s", Row{t, t.header}.Place())
		}
	}
	return nil
}

// isRemark reports whether r is a comment line, or the end of a Markdown fence.
func (t *Table) isRemark(r record) bool {
	return t.source.separator != 0 && len(r.cells) == 1 &&
		(strings.HasPrefix(r.cells[0].text, "# ") || r.cells[0].text == "```")
}

// survey checks the shape of every row, and learns how the file writes numbers.
func (t *Table) survey() error {
	named := make([]bool, len(t.header.cells))
	for _, c := range t.Columns {
		named[c.at] = true
	}
	var last, short Row
	rows := 0
	for row, err := range t.Rows() {
		if err != nil {
			return err
		}
		if err := t.checkUnnamed(row, named); err != nil {
			return err
		}
		if short.table == nil && t.source.separator != 0 && len(row.cells) <= t.Columns[len(t.Columns)-1].at {
			short = row
			t.warn(row.Place() + " is the first with fewer cells than the header; those missing at the end count as empty")
		}
		for column := range t.Columns {
			if err := t.surveyCell(row, column); err != nil {
				return err
			}
		}
		last = row
		rows++
	}
	if rows == 0 {
		return fmt.Errorf("%s: the table has no rows below its header", t.name)
	}
	if at := slices.IndexFunc(last.cells, func(c cell) bool { return totalLabel.MatchString(c.text) }); at >= 0 && rows > 2 {
		return last.Errorf(-1, "the last row, %q, looks like a sum of the others: delete or rename it", last.cells[at].text)
	}
	return nil
}

func (t *Table) surveyCell(row Row, column int) error {
	if flaw := row.cell(column).flaw; flaw != "" {
		return row.Errorf(column, "%s", flaw)
	}
	if t.Columns[column].kind == Number {
		return t.notation.learn(row, column)
	}
	return nil
}

// checkUnnamed refuses values that lie under no column name, other than a row counter in front.
func (t *Table) checkUnnamed(row Row, named []bool) error {
	if t.source.separator == ',' && len(row.cells) > len(named) {
		for at, c := range row.cells[1:] {
			if digitsOnly.MatchString(c.text) && digitsOnly.MatchString(row.cells[at].text) {
				return row.Errorf(-1, "%d cells stand under a header of %d; if %s,%s is one number, write it with a point",
					len(row.cells), len(named), row.cells[at].text, c.text)
			}
		}
	}
	for at, c := range row.cells {
		if c.text == "" || at < len(named) && named[at] {
			continue
		}
		counter := at < t.Columns[0].at || at < len(named) && t.header.cells[at].text != ""
		if !counter || !digitsOnly.MatchString(c.text) {
			return row.Errorf(-1, "%s stands in column %d, which has no name", quote(c.text), t.source.column(at))
		}
		t.warn(fmt.Sprintf("column %d has no name, and is passed over as a row counter", t.source.column(at)))
	}
	return nil
}

// quote makes a user's text safe and short enough for a message.
func quote(text string) string {
	if runes := []rune(text); len(runes) > 60 {
		text = string(runes[:57]) + "..."
	}
	return fmt.Sprintf("%q", text)
}
