package table

import (
	"errors"
	"fmt"
	"io"
	"math/big"
	"strconv"
	"strings"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

// openParquet gives the column names as record 0. The items of a list are joined by "+".
func openParquet(content *io.SectionReader) (source, error) {
	var file *parquet.File
	var header record
	var types []parquet.Type
	err := guard(func() (err error) {
		file, err = parquet.OpenFile(content, content.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
		if err != nil {
			return fmt.Errorf("not a readable Parquet file: %w", err)
		}
		for _, path := range file.Schema().Columns() {
			leaf, _ := file.Schema().Lookup(path...)
			header.cells, types = append(header.cells, cell{text: trim(path[0])}), append(types, leaf.Node.Type())
		}
		return nil
	})
	records := func(yield func(record, error) bool) {
		if yield(header, nil) {
			parquetRecords(file, types, yield)
		}
	}
	return source{records: records, place: "row"}, err
}

func parquetRecords(file *parquet.File, types []parquet.Type, yield func(record, error) bool) {
	var reader parquet.Rows
	rows, line := make([]parquet.Row, 64), 0
	for {
		var records []record
		err := guard(func() error {
			if reader == nil {
				reader = parquet.MultiRowGroup(file.RowGroups()...).Rows()
			}
			n, err := reader.ReadRows(rows)
			for _, values := range rows[:n] {
				line++
				records = append(records, record{line, parquetCells(values, types)})
			}
			return err
		})
		for _, r := range records {
			if !yield(r, nil) {
				return
			}
		}
		if err != nil || len(records) == 0 {
			if err != nil && !errors.Is(err, io.EOF) || int64(line) != file.NumRows() {
				yield(record{}, fmt.Errorf("cannot read beyond row %d of %d: %w", line, file.NumRows(), err))
			}
			return
		}
	}
}

func parquetCells(values parquet.Row, types []parquet.Type) []cell {
	cells := make([]cell, len(types))
	for _, v := range values {
		if v.IsNull() {
			continue
		}
		c := parquetCell(v, types[v.Column()])
		if before := cells[v.Column()].text; before != "" {
			c.text, c.exact = before+"+"+c.text, false
		}
		cells[v.Column()] = c
	}
	return cells
}

func parquetCell(v parquet.Value, kind parquet.Type) cell {
	if logical := kind.LogicalType(); logical != nil {
		switch meaning := logical.Value.(type) {
		case *format.DecimalType:
			return decimalCell(v, int(meaning.Scale))
		case *format.DateType:
			return cell{text: time.Unix(int64(v.Int32())*86400, 0).UTC().Format(time.DateOnly)}
		case *format.TimestampType:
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
