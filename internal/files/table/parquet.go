package table

import (
	"errors"
	"fmt"
	"io"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

// maxParquetCells bounds the work on a file, whose few bytes can state any number of rows that are all the same.
const maxParquetCells = 1_000_000_000

// parquetFile gives the column names as record 0. The items of a list are joined by "+".
type parquetFile struct {
	*parquet.File
	header  record
	columns []parquetColumn
	counted *rangeIndex // follows the stored columns, if it is not nil
}

type parquetColumn struct {
	parquet.Type
	zone *time.Location
}

func openParquet(content *io.SectionReader, schema Schema) (source, error) {
	f := &parquetFile{}
	err := guard(func() (err error) {
		f.File, err = parquet.OpenFile(content, content.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
		if err != nil {
			return fmt.Errorf("not a readable Parquet file: %w", err)
		}
		notes, index := frameOf(f.File), -1
		for _, path := range f.Schema().Columns() {
			if path[0] == notes.index {
				index = len(f.columns)
			}
			leaf, _ := f.Schema().Lookup(path...)
			f.header.cells = append(f.header.cells, cell{text: trim(path[0])})
			f.columns = append(f.columns, parquetColumn{leaf.Node.Type(), notes.zone(path[0])})
		}
		if float64(f.NumRows())*float64(max(len(f.columns), 10)) > maxParquetCells {
			return fmt.Errorf("its %d rows of %d columns are more than the limit of %d cells, with a row counting as at least 10",
				f.NumRows(), len(f.columns), maxParquetCells)
		}
		f.keepIndex(index, notes.counted, schema)
		return nil
	})
	return source{records: f.records, place: "row"}, err
}

// keepIndex makes a column of the index of a pandas frame, which is stored at a position or else counted. An index whose name
// the schema lacks becomes the id, if the table needs one, unless it is the mere 0, 1, 2, ... or repeats a value.
func (f *parquetFile) keepIndex(at int, counted *rangeIndex, schema Schema) {
	has := func(key string) bool {
		return slices.ContainsFunc(f.header.cells, func(c cell) bool { return keyOf(c.text) == key })
	}
	needsID := schema.Kind("id") != Unknown && !has("id")
	if at >= 0 && needsID && schema.Kind(keyOf(f.header.cells[at].text)) == Unknown && f.isUnique(at) {
		f.header.cells[at].text = "id"
	}
	switch {
	case counted == nil:
	case counted.Name != nil && schema.Kind(keyOf(*counted.Name)) != Unknown && !has(keyOf(*counted.Name)):
		f.counted, f.header.cells = counted, append(f.header.cells, cell{text: trim(*counted.Name)})
	case needsID && (counted.Name != nil || counted.Start != 0 || counted.Step != 1):
		f.counted, f.header.cells = counted, append(f.header.cells, cell{text: "id"})
	}
}

func (f *parquetFile) isUnique(at int) bool {
	seen := map[string]bool{}
	for r, err := range f.records {
		switch {
		case r.line == 0 && err == nil:
		case err != nil, seen[r.cells[at].text]:
			return false
		default:
			seen[r.cells[at].text] = true
		}
	}
	return true
}

func (f *parquetFile) records(yield func(record, error) bool) {
	if !yield(f.header, nil) {
		return
	}
	var reader parquet.Rows
	rows, line := make([]parquet.Row, 64), 0
	for {
		var records []record
		err := guard(func() error {
			if reader == nil {
				reader = parquet.MultiRowGroup(f.RowGroups()...).Rows()
			}
			n, err := reader.ReadRows(rows)
			for _, values := range rows[:n] {
				records = append(records, record{line + 1, f.cells(line, values)})
				line++
			}
			return err
		})
		for _, r := range records {
			if !yield(r, nil) {
				return
			}
		}
		if err != nil || len(records) == 0 {
			if err != nil && !errors.Is(err, io.EOF) || int64(line) != f.NumRows() {
				yield(record{}, fmt.Errorf("cannot read beyond row %d of %d: %w", line, f.NumRows(), err))
			}
			return
		}
	}
}

func (f *parquetFile) cells(row int, values parquet.Row) []cell {
	cells := make([]cell, len(f.header.cells))
	for _, v := range values {
		if v.IsNull() {
			continue
		}
		c := parquetCell(v, f.columns[v.Column()])
		if before := cells[v.Column()].text; before != "" {
			c.text, c.exact = before+"+"+c.text, false
		}
		cells[v.Column()] = c
	}
	if f.counted != nil {
		cells[len(f.columns)] = cell{text: strconv.FormatInt(f.counted.Start+int64(row)*f.counted.Step, 10), exact: true}
	}
	return cells
}

func parquetCell(v parquet.Value, kind parquetColumn) cell {
	if logical := kind.LogicalType(); logical != nil {
		switch meaning := logical.Value.(type) {
		case *format.DecimalType:
			return decimalCell(v, int(meaning.Scale))
		case *format.DateType:
			return cell{text: time.Unix(int64(v.Int32())*86400, 0).UTC().Format(time.DateOnly)}
		case *format.IntType:
			if !meaning.IsSigned && v.Kind() == parquet.Int32 {
				return cell{text: strconv.FormatUint(uint64(v.Uint32()), 10), exact: true}
			} else if !meaning.IsSigned {
				return cell{text: strconv.FormatUint(v.Uint64(), 10), exact: true}
			}
		case *format.TimestampType:
			if meaning.IsAdjustedToUTC { // an instant, which gets its offset as in a CSV file from pandas
				moment := timestamp(v.Int64(), meaning.Unit).In(kind.zone)
				return cell{text: formatTime(moment, false) + moment.Format("-07:00")}
			}
			return cell{text: formatTime(timestamp(v.Int64(), meaning.Unit), false)}
		case *format.TimeType:
			return cell{text: formatTime(timestamp(v.Int64(), meaning.Unit), true)}
		case *format.UUIDType:
			return cell{text: fmt.Sprintf("%x", v.ByteArray())}
		}
	}
	switch v.Kind() {
	case parquet.Boolean:
		return cell{text: strconv.FormatBool(v.Boolean())}
	case parquet.Int32:
		return cell{text: strconv.Itoa(int(v.Int32())), exact: true}
	case parquet.Int64:
		return cell{text: strconv.FormatInt(v.Int64(), 10), exact: true}
	case parquet.Int96: // Spark's timestamp: nanoseconds and a Julian day
		const unixEpoch = 2440588
		words := v.Int96()
		return cell{text: formatTime(time.Unix((int64(words[2])-unixEpoch)*86400, int64(words[1])<<32|int64(words[0])).UTC(), false)}
	case parquet.Float:
		return numberCell(float64(v.Float()), 32)
	case parquet.Double:
		return numberCell(v.Double(), 64)
	case parquet.ByteArray:
		return cell{text: trim(strings.ToValidUTF8(string(v.ByteArray()), "\ufffd"))}
	default:
		return cell{flaw: "values of type " + kind.String() + " cannot be read: store them as double or string"}
	}
}

func timestamp(count int64, unit format.TimeUnit) time.Time {
	switch unit.Value.(type) {
	case *format.MilliSeconds:
		return time.UnixMilli(count).UTC()
	case *format.MicroSeconds:
		return time.UnixMicro(count).UTC()
	default:
		return time.Unix(0, count).UTC()
	}
}

func decimalCell(v parquet.Value, scale int) cell {
	digits := new(big.Int)
	switch v.Kind() {
	case parquet.Int32:
		digits.SetInt64(int64(v.Int32()))
	case parquet.Int64:
		digits.SetInt64(v.Int64())
	default: // big-endian two's complement
		raw := v.ByteArray()
		if digits.SetBytes(raw); len(raw) > 0 && raw[0] >= 0x80 {
			digits.Sub(digits, new(big.Int).Lsh(big.NewInt(1), uint(8*len(raw))))
		}
	}
	if scale == 0 {
		return cell{text: digits.String(), exact: true}
	}
	value, err := strconv.ParseFloat(digits.String()+"e"+strconv.Itoa(-scale), 64)
	if err != nil {
		return cell{flaw: "the decimal is out of range"}
	}
	return numberCell(value, 64)
}
