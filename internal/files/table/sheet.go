package table

import (
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// maxColumns is the width of a sheet, up to column XFD.
const maxColumns = 1 << 14

// stored is a filled cell of a sheet, in 16 bytes.
type stored struct {
	number float64 // or the index of a text or a flaw among the workbook's texts
	row    int32   // from 1
	column int16   // from 0
	kind   storedKind
}

type storedKind uint8

const (
	storedNumber storedKind = iota
	storedDate
	storedText
	storedFlaw
)

// rawCell is what the tags of a cell say.
type rawCell struct {
	kind, value, formula string
	style                int
	hasValue, hasFormula bool
	inline               richText
}

// sheetReader turns the tags of a sheet into rows of filled cells.
type sheetReader struct {
	*workbook
	row, column int // of the current cell, from 1
	cell        rawCell
	cells       []stored
}

// rows streams the rows of a sheet that have filled cells. Each is valid until the next.
func (w *workbook) rows(part string) iter.Seq2[[]stored, error] {
	return func(yield func([]stored, error) bool) {
		enough := errors.New("no more rows are wanted")
		r := sheetReader{workbook: w}
		err := w.walk(part, func(e element) error {
			if e.name != "/row" || len(r.cells) == 0 {
				return r.visit(e)
			}
			if !yield(r.cells, nil) {
				return enough
			}
			r.cells = r.cells[:0]
			return nil
		})
		if err != nil && !errors.Is(err, enough) {
			yield(nil, err)
		}
	}
}

// visit takes a row or a cell that states no place for the next one.
func (r *sheetReader) visit(e element) error {
	switch e.name {
	case "row":
		row := r.row + 1
		if stated := e.attribute("r"); stated != "" {
			row, _ = strconv.Atoi(stated)
		}
		if row <= r.row || row > math.MaxInt32 {
			return fmt.Errorf("the row after row %d has the number %s", r.row, quote(e.attribute("r")))
		}
		r.row, r.column = row, 0
	case "c":
		column := r.column + 1
		if stated := e.attribute("r"); stated != "" {
			column = columnOf(stated)
		}
		if column <= r.column || column > maxColumns {
			return fmt.Errorf("row %d: the cell %s is out of order, or past column XFD", r.row, quote(e.attribute("r")))
		}
		r.column, r.cell = column, rawCell{kind: e.attribute("t")}
		r.cell.style, _ = strconv.Atoi(e.attribute("s"))
	case "/v":
		r.cell.value, r.cell.hasValue = string(e.text), true
	case "/f":
		r.cell.formula, r.cell.hasFormula = string(e.text), true
	case "/c":
		if last := len(r.cells) - 1; r.column == 0 || last >= 0 && int(r.cells[last].column) >= r.column-1 {
			return fmt.Errorf("row %d: its cells are damaged", r.row)
		}
		r.endCell()
		return checkCount(len(r.texts), 2*maxCells, "texts")
	default:
		r.cell.inline.add(e)
	}
	return nil
}

// columnOf returns the column of a reference such as AB7, from 1.
func columnOf(reference string) (column int) {
	for _, c := range strings.ToUpper(strings.TrimPrefix(reference, "$")) {
		if c < 'A' || c > 'Z' || column > maxColumns {
			break
		}
		column = 26*column + int(c-'A') + 1
	}
	return column
}

func (r *sheetReader) add(kind storedKind, number float64) {
	r.cells = append(r.cells, stored{number, int32(r.row), int16(r.column - 1), kind})
}

func (r *sheetReader) addText(kind storedKind, text string) {
	if text != "" {
		r.add(kind, float64(len(r.texts)))
		r.texts = append(r.texts, text)
	}
}

func (r *sheetReader) endCell() {
	c := &r.cell
	number, err := strconv.ParseFloat(strings.TrimSpace(c.value), 64)
	switch isNumber := err == nil && (c.kind == "" || c.kind == "n"); {
	// A script writes a formula with no value, or with 0 and a request to calculate it. An empty text is a real result.
	case c.hasFormula && (c.value == "" && (c.kind != "str" || !c.hasValue) || r.uncalculated && isNumber && number == 0):
		r.addText(storedFlaw, "the formula "+quote(c.formula)+" has no stored value: open the workbook and save it again")
	case c.kind == "e":
		r.addText(storedFlaw, "the cell holds the error "+quote(c.value))
	case c.kind == "inlineStr":
		r.addText(storedText, c.inline.String())
	case c.value == "":
	case c.kind == "b":
		r.addText(storedText, strconv.FormatBool(c.value == "1" || c.value == "true"))
	case c.kind == "s":
		if index, err := strconv.Atoi(strings.TrimSpace(c.value)); err != nil || index < 0 || index >= r.shared {
			r.addText(storedFlaw, "the cell refers to a text that the workbook lacks")
		} else if r.texts[index] != "" {
			r.add(storedText, float64(index))
		}
	case isNumber && c.style >= 0 && c.style < len(r.isDate) && r.isDate[c.style] && number >= 0 && number < lastDay:
		r.add(storedDate, number)
	case isNumber:
		r.add(storedNumber, number)
	default:
		r.addText(storedText, (&richText{runs: []byte(c.value)}).String())
	}
}

// lastDay is the serial number of the year 10000, from which a spreadsheet shows no date.
const lastDay = 2958466

func (w *workbook) cell(s stored) cell {
	switch s.kind {
	case storedText:
		return cell{text: w.texts[int(s.number)]}
	case storedFlaw:
		return cell{flaw: w.texts[int(s.number)]}
	case storedDate:
		epoch := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
		if w.from1904 {
			epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
		}
		const day = 24 * 60 * 60
		return cell{text: formatTime(time.Unix(epoch.Unix()+int64(math.Round(s.number*day)), 0).UTC(), s.number < 1)}
	default:
		return numberCell(s.number, 64)
	}
}

// records gives each column of the sheet the position in a record that positions tells, or if that is nil its own.
func (w *workbook) records(rows iter.Seq2[[]stored, error], positions []int) iter.Seq2[record, error] {
	position := func(s stored) int {
		if positions == nil {
			return int(s.column)
		}
		return positions[s.column]
	}
	return func(yield func(record, error) bool) {
		for cells, err := range rows {
			var r record
			if last := len(cells) - 1; last >= 0 {
				r = record{line: int(cells[last].row), cells: make([]cell, position(cells[last])+1)}
			}
			for _, s := range cells {
				r.cells[position(s)] = w.cell(s)
			}
			if !yield(r, err) {
				return
			}
		}
	}
}

// load keeps the filled cells of a sheet. Its records leave out the columns that have none.
func (w *workbook) load(part string) (source, error) {
	var rows [][]stored
	used, count := make([]bool, maxColumns), 0
	for cells, err := range w.rows(part) {
		if count += len(cells); err == nil {
			err = checkCount(count, maxCells, "filled cells")
		}
		if err != nil {
			return source{}, err
		}
		for _, s := range cells {
			used[s.column] = true
		}
		rows = append(rows, slices.Clone(cells))
	}
	var s source
	positions := make([]int, maxColumns)
	for column := range used {
		if positions[column] = len(s.columns); used[column] {
			s.columns = append(s.columns, column)
		}
	}
	s.records = w.records(func(yield func([]stored, error) bool) {
		for _, cells := range rows {
			if !yield(cells, nil) {
				return
			}
		}
	}, positions)
	return s, nil
}

func formatTime(moment time.Time, timeOnly bool) string {
	if timeOnly {
		return moment.Format(time.TimeOnly)
	}
	return moment.Format("2006-01-02 15:04:05.999999999")
}

func numberCell(v float64, bits int) cell {
	return cell{text: strconv.FormatFloat(v, 'f', -1, bits), exact: true}
}
