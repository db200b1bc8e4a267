package table

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding/unicode"
)

var testSchema = Schema{
	Kind: func(key string) Kind {
		return map[string]Kind{"id": Text, "scale": Number, "pd:2": Number, "rows_out": Text}[key]
	},
	Expected: "id, scale, pd:2 and rows_out",
}

// show reads every cell, and gives each row as "id scale pd:2 [rows_out]" with "-" for no number.
func show(content []byte) (rows, warnings []string, err error) {
	t, err := Parse("t", io.NewSectionReader(bytes.NewReader(content), 0, int64(len(content))), testSchema)
	if err != nil {
		return nil, nil, err
	}
	for row, err := range t.Rows() {
		if err != nil {
			return nil, nil, err
		}
		line := row.Text(t.Index("id"))
		for _, key := range []string{"scale", "pd:2"} {
			switch v, present, err := row.Number(t.Index(key)); {
			case err != nil:
				return nil, nil, err
			case present:
				line += fmt.Sprint(" ", v)
			default:
				line += " -"
			}
		}
		list, err := row.Integers(t.Index("rows_out"), 2000)
		if err != nil {
			return nil, nil, err
		}
		rows = append(rows, fmt.Sprint(line, " ", list))
	}
	return rows, t.Warnings, nil
}

var sampleRows = []string{"été 0.95 1250.5 []", "b 1.025 - [3 5]"}

const sampleText = "id,scale,pd:2,rows_out\nété,0.95,1250.5,\nb,1.025,,3 5\n"

func TestTextAsPeopleSaveIt(t *testing.T) {
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(sampleText, ",", "\t"))
	require.NoError(t, err)
	for name, text := range map[string]string{
		"plain":             sampleText,
		"byte-order mark":   "\ufeff" + sampleText,
		"UTF-16 with tabs":  utf16,
		"CRLF":              strings.ReplaceAll(sampleText, "\n", "\r\n"),
		"CR":                strings.ReplaceAll(sampleText, "\n", "\r"),
		"Windows-1252":      strings.ReplaceAll(sampleText, "é", "\xe9"),
		"decomposed":        strings.ReplaceAll(sampleText, "é", "e\u0301"),
		"title":             "Scale\nThe \"winter\" study, 2031; draft\nID,42\n\n" + sampleText,
		"fence and comment": "```csv\n" + sampleText + "# the end\n```\n",
		"decimal commas":    "sep=;\nID ; Scale;PD: 2;Rows out;\n\nété;0,95;1.250,5;;\n;;;;\nb;1,025;;3,5;\n   \n",
		"quoted commas":     "id,scale,pd:2,rows_out\nété,\"0,95\",\"1\u00a0250,5\",\nb,\"1,025\",,\"3;5\"",
		"thousands":         "id, scale, pd:2, rows_out\nété, 9.5e-1, \"1,250.5\",\nb, +1.025, , \"[3, 5]\"\n",
		"pandas":            ",id,scale,pd:2,rows_out\n0,été,0.95,1250.5,\n1,b,1.025,,3.0+5.0\n",
		"reordered":         "# rows_out|pd:2|scale|id\n|1250.5|0.95|été\n3 5||1.025|b\n",
	} {
		rows, _, err := show([]byte(text))
		require.NoError(t, err, name)
		assert.Equal(t, sampleRows, rows, name)
	}
}

func TestOneColumnWithDecimalCommas(t *testing.T) {
	rows, _, err := show([]byte("scale\n0,9\n1,025\n\u22122\n"))
	require.NoError(t, err)
	assert.Equal(t, []string{" 0.9 - []", " 1.025 - []", " -2 - []"}, rows)
}

func TestShortRowsAreNoted(t *testing.T) {
	rows, warnings, err := show([]byte("id,scale,pd:2\na,1,2\nb,3\n"))
	require.NoError(t, err)
	assert.Equal(t, []string{"a 1 2 []", "b 3 - []"}, rows)
	require.Len(t, warnings, 1)
	assert.Contains(t, warnings[0], "t: line 3 is the first with fewer cells")
}

var refused = map[string]string{
	"":                                      "t: the table is empty",
	"id,scale\n":                            "no rows",
	"1,2\n3,4\n":                            `unknown column "1", "2"`,
	"id,scael\na,1\n":                       `unknown column "scael"; the header may name id, scale`,
	"id,scale,SCALE\na,1,1\n":               `column "SCALE" appears twice`,
	"id;pd:2\na;1.250\n":                    `line 2, column "pd:2": "1.250" is ambiguous: write 1.2500 if it has decimals, or 1250 if`,
	"id;pd:2\na;1,250\n":                    `"1,250" is ambiguous`,
	"id,pd:2\na,\"1,250\"\nb,0.5\n":         `"1,250" is ambiguous`,
	"id;pd:2\na;1.250\nb;0,5\n":             `"1.250" is ambiguous`,
	"id;scale\na;0.5\nb;0,5\n":              `line 3, column "scale": "0,5" has another decimal mark than "0.5" in line 2`,
	"id,scale,pd:2\na,0,9,\n":               "if 0,9 is one number",
	"id,scale\na,1,x\n":                     `"x" stands in column 3, which has no name`,
	"id,scale\na,NaN\n":                     `"NaN" is not a finite number`,
	"id,scale\na,1e999\n":                   "not a finite number",
	"id,scale\na,0x10\n":                    "not a finite number",
	"id,scale\na,10²\n":                     "not a finite number",
	"id,scale\na,95%\n":                     "percentage",
	"id,scale\n\"a,1\nb,2\n":                "line 2: the quote",
	"id,scale\na,1\nb,2\nTotal,3\n":         "looks like a sum",
	"1,2\nid,scale\na,1\n":                  "line 1: numbers stand above the header",
	"id,rows_out\na,3.5\n":                  "not a whole number",
	"id;rows_out\na;1,200\n":                `"1,200" is ambiguous`,
	"i\x00d\x00,\x00s\x00":                  "not text",
	"PAR1 and no more":                      "not a readable Parquet file",
	"PK\x03\x04 and no more":                "not a readable xlsx workbook",
	"\xd0\xcf\x11\xe0":                      "save it as plain .xlsx",
	"id,\x1b[31mred\na,1\n":                 `"\x1b[31mred"`,
	"id,scale,pd:2\n,,MW\na,1,2\n":          `line 2, column "pd:2": "MW" is not`,
	"id,scale\na,1\n\nid,scale\nb,2\n":      `line 4, column "scale"`,
	"id\tscale\na\t1 5\n":                   "not a finite number",
	"id,scale,\na,1,\nb,2,see the appendix": "column 3, which has no name",
}

func TestRefusals(t *testing.T) {
	for text, message := range refused {
		_, _, err := show([]byte(text))
		assert.ErrorContains(t, err, message, "%q", text)
	}
}

func workbookOf(t testing.TB, edit func(*excelize.File)) []byte {
	t.Helper()
	book := excelize.NewFile()
	require.NoError(t, book.SetCellValue("Sheet1", "A1", "Notes on the study"))
	_, err := book.NewSheet("Data")
	require.NoError(t, err)
	for name, row := range map[string][]any{
		"B1": {"A title"}, "B3": {"ID", "Scale", "pd:2", "rows_out"}, "B4": {"été", 0.95, "1250,5"}, "B6": {"b", 1.025, nil, "3,5"},
	} {
		require.NoError(t, book.SetSheetRow("Data", name, &row))
	}
	rounded, err := book.NewStyle(&excelize.Style{NumFmt: 9}) // 0%
	require.NoError(t, err)
	require.NoError(t, book.SetCellStyle("Data", "C4", "C6", rounded))
	edit(book)
	content, err := book.WriteToBuffer()
	require.NoError(t, err)
	return content.Bytes()
}

func TestWorkbook(t *testing.T) {
	rows, warnings, err := show(workbookOf(t, func(*excelize.File) {}))
	require.NoError(t, err)
	assert.Equal(t, sampleRows, rows)
	assert.Empty(t, warnings)

	moment := time.Date(2031, 5, 1, 7, 0, 0, 0, time.UTC)
	rows, _, err = show(workbookOf(t, func(f *excelize.File) { require.NoError(t, f.SetCellValue("Data", "B4", moment)) }))
	require.NoError(t, err)
	assert.Equal(t, "2031-05-01 07:00:00 0.95 1250.5 []", rows[0])

	_, warnings, err = show(workbookOf(t, func(f *excelize.File) { require.NoError(t, f.SetCellValue("Sheet1", "A1", "scale")) }))
	require.NoError(t, err)
	assert.Equal(t, []string{`t: sheet "Data" is read, and sheet "Sheet1" is passed over`}, warnings)

	for message, edit := range map[string]func(*excelize.File) error{
		`sheet "Data", row 6, column "pd:2": "2031-05-01`: func(f *excelize.File) error { return f.SetCellValue("Data", "D6", moment) },
		`"true" is not a finite number`:                   func(f *excelize.File) error { return f.SetCellValue("Data", "D6", true) },
		"has no stored value":                             func(f *excelize.File) error { return f.SetCellFormula("Data", "D6", "C4*2") },
	} {
		_, _, err := show(workbookOf(t, func(f *excelize.File) { require.NoError(t, edit(f)) }))
		assert.ErrorContains(t, err, message)
	}
}

func parquetOf[T any](t testing.TB, rows ...T) []byte {
	t.Helper()
	var content bytes.Buffer
	require.NoError(t, parquet.Write(&content, rows))
	return content.Bytes()
}

type parquetSample struct {
	ID    string   `parquet:"ID"`
	Scale float32  `parquet:"scale"`
	Pd    *float64 `parquet:"pd:2"`
	Rows  []int32  `parquet:"rows_out,list"`
}

func TestParquet(t *testing.T) {
	rows, _, err := show(parquetOf(t, parquetSample{"été", 0.95, new(1250.5), nil}, parquetSample{"b", 1.025, nil, []int32{3, 5}}))
	require.NoError(t, err)
	assert.Equal(t, sampleRows, rows)

	type logical struct {
		ID    time.Time `parquet:"id,timestamp(microsecond:local)"`
		Scale int32     `parquet:"scale,decimal(3:9)"`
		Pd    [9]byte   `parquet:"pd:2,decimal(1:20)"`
	}
	minusFive := [9]byte{255, 255, 255, 255, 255, 255, 255, 255, 251}
	rows, _, err = show(parquetOf(t, logical{time.Date(2031, 5, 1, 7, 0, 0, 0, time.UTC), 1025, minusFive}))
	require.NoError(t, err)
	assert.Equal(t, []string{"2031-05-01 07:00:00 1.025 -0.5 []"}, rows)

	_, _, err = show(parquetOf(t, parquetSample{Pd: new(math.NaN())}))
	assert.ErrorContains(t, err, `row 1, column "pd:2": "NaN" is not a finite number`)
}

func TestOpenTellsTheFormatFromTheContent(t *testing.T) {
	path := filepath.Join(t.TempDir(), "really-a-workbook.csv")
	require.NoError(t, os.WriteFile(path, workbookOf(t, func(*excelize.File) {}), 0o600))
	opened, err := Open(path, testSchema)
	require.NoError(t, err)
	assert.Len(t, opened.Columns, 4)
	require.NoError(t, opened.Close())
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(sampleText))
	f.Add(bookOf(f, zip.Store, sampleSheet))
	f.Add(parquetOf(f, parquetSample{"a", 1, new(2.0), []int32{3}}))
	for text := range refused {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		rows, _, err := show(content)
		if err != nil {
			require.True(t, strings.HasPrefix(err.Error(), "t: "), "%v does not name the file", err)
			return
		}
		require.NotEmpty(t, rows)
	})
}

func TestInert(t *testing.T) {
	for text, want := range map[string]string{
		"=1+1": "'=1+1", "+A1": "'+A1", "-A1": "'-A1", "@SUM(A1)": "'@SUM(A1)", "\t=A1": "'\t=A1", "  =A1": "'  =A1",
		"a;=A1": "a;'=A1", "a\n=A1": "a\n'=A1", "＝A1": "'＝A1", "-Inf": "'-Inf", "=a;=b": "'=a;'=b",
		"-5": "-5", "+1.5e-3": "+1.5e-3", "2031-05-01": "2031-05-01", "a=b": "a=b", "": "",
	} {
		assert.Equal(t, want, Inert(text))
	}
}
