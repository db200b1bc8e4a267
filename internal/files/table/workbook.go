package table

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// formatLiteral matches the parts of a number format whose letters are no codes for a date.
var formatLiteral = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].|(?i:general)`)

// workbook reads the cells of an xlsx file by their stored values, which no display format has rounded.
type workbook struct {
	*excelize.File
	dateStyles map[int]bool
	from1904   bool
}

// openWorkbook takes the first visible sheet whose header has a known name.
func openWorkbook(content *io.SectionReader, schema Schema, warn func(string)) (source, error) {
	var chosen source
	err := guard(func() error {
		file, err := excelize.OpenReader(content)
		if err != nil {
			return fmt.Errorf("not a readable xlsx workbook: %w", err)
		}
		defer func() { _ = file.Close() }()
		book := workbook{File: file, dateStyles: map[int]bool{}}
		if properties, err := file.GetWorkbookProps(); err == nil && properties.Date1904 != nil {
			book.from1904 = *properties.Date1904
		}
		chosen, err = book.choose(schema, warn)
		return err
	})
	return chosen, err
}

func (w workbook) choose(schema Schema, warn func(string)) (source, error) {
	var chosen source
	bestKnown, bestSheet := -1, ""
	for _, sheet := range w.GetSheetList() {
		if visible, err := w.GetSheetVisible(sheet); err != nil || !visible {
			continue
		}
		records, err := w.records(sheet)
		if err != nil {
			return source{}, fmt.Errorf("sheet %q: %w", sheet, err)
		}
		_, known, _ := findHeader(records, schema)
		switch known = min(known, 2); {
		case known > bestKnown && bestKnown > 0:
			warn(fmt.Sprintf("sheet %q is read, and sheet %q is passed over", sheet, bestSheet))
			fallthrough
		case known > bestKnown:
			chosen, bestKnown, bestSheet = source{records: records, place: fmt.Sprintf("sheet %q, row", sheet)}, known, sheet
		case known > 0:
			warn(fmt.Sprintf("sheet %q is read, and sheet %q is passed over", bestSheet, sheet))
		}
	}
	if bestKnown < 0 {
		return source{}, errors.New("the workbook has no visible sheet")
	}
	return chosen, nil
}

func (w workbook) records(sheet string) (iter.Seq2[record, error], error) {
	rows, err := w.GetRows(sheet, excelize.Options{RawCellValue: true})
	if err != nil {
		return nil, err
	}
	records := make([]record, len(rows))
	for i, values := range rows {
		records[i] = record{line: i + 1, cells: make([]cell, len(values))}
		for j, value := range values {
			if records[i].cells[j], err = w.cell(sheet, j+1, i+1, value); err != nil {
				return nil, err
			}
		}
	}
	return func(yield func(record, error) bool) {
		for _, r := range records {
			if !yield(r, nil) {
				return
			}
		}
	}, nil
}

func (w workbook) cell(sheet string, column, row int, value string) (cell, error) {
	name, err := excelize.CoordinatesToCellName(column, row)
	if err != nil {
		return cell{}, err
	}
	kind, err := w.GetCellType(sheet, name)
	switch {
	case err != nil:
		return cell{}, err
	case kind == excelize.CellTypeError:
		return cell{flaw: "the cell holds the error " + quote(value)}, nil
	case kind == excelize.CellTypeBool:
		return cell{text: strconv.FormatBool(value == "1")}, nil
	case value == "":
		return w.emptyCell(sheet, name, kind)
	}
	number, err := strconv.ParseFloat(value, 64)
	if isNumber := err == nil && (kind == excelize.CellTypeUnset || kind == excelize.CellTypeNumber); !isNumber {
		return cell{text: trim(value)}, nil
	}
	style, err := w.GetCellStyle(sheet, name)
	if err != nil {
		return cell{}, err
	}
	if w.isDate(style) {
		if moment, err := excelize.ExcelDateToTime(number, w.from1904); err == nil {
			return cell{text: formatTime(moment.Round(time.Second), number < 1)}, nil
		}
	}
	return numberCell(number, 64), nil
}

// emptyCell tells an empty cell from a formula that a script wrote and no spreadsheet has calculated.
func (w workbook) emptyCell(sheet, name string, kind excelize.CellType) (cell, error) {
	formula, err := w.GetCellFormula(sheet, name)
	if err != nil || formula == "" {
		return cell{}, err
	}
	if kind == excelize.CellTypeFormula { // the stored value is empty text, which is believed unless it is surely wrong
		if value, _ := w.CalcCellValue(sheet, name); !read(cell{text: value}).valid() {
			return cell{}, nil
		}
	}
	return cell{flaw: "the formula " + quote(formula) + " has no stored value: open the workbook and save it again"}, nil
}

func (w workbook) isDate(id int) bool {
	date, seen := w.dateStyles[id]
	if seen {
		return date
	}
	if style, err := w.GetStyle(id); err == nil {
		date = style.NumFmt >= 14 && style.NumFmt <= 22 || style.NumFmt >= 45 && style.NumFmt <= 47
		if style.CustomNumFmt != nil {
			date = strings.ContainsAny(formatLiteral.ReplaceAllString(*style.CustomNumFmt, ""), "ymdhYMDH")
		}
	}
	w.dateStyles[id] = date
	return date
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
