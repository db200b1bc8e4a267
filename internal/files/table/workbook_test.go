package table

import (
	"archive/zip"
	"bytes"
	"context"
	"fmt"
	"io"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// bookOf returns a workbook whose one sheet has the given rows. Its style 1 is a date, and its shared text 0 is "scale".
func bookOf(t testing.TB, method uint16, rows string) []byte {
	t.Helper()
	var content bytes.Buffer
	archive := zip.NewWriter(&content)
	for _, part := range [][2]string{
		{"_rels/.rels", `<Relationships><Relationship Id="a" Type="x/officeDocument" Target="xl/Book.xml"/></Relationships>`},
		{"xl/Book.xml", `<workbook><sheets><sheet name="Old" state="hidden" r:id="z"/><sheet name="S" r:id="b"/></sheets><calcPr fullCalcOnLoad="1"/></workbook>`},
		{"xl/_rels/Book.xml.rels", `<Relationships><Relationship Id="b" Type="x/worksheet" Target="/xl/s.xml"/>
			<Relationship Id="c" Type="x/styles" Target="y.xml"/><Relationship Id="d" Type="x/sharedStrings" Target="t.xml"/></Relationships>`},
		{"xl/y.xml", `<s><numFmts><numFmt numFmtId="164" formatCode="d/m h"/></numFmts><cellXfs><xf numFmtId="0"/><xf numFmtId="164"/></cellXfs></s>`},
		{"xl/t.xml", "\ufeff<sst><si><r><t>sc</t></r><r><t>ale</t></r><rPh><t>guide</t></rPh></si></sst>"},
		{"xl/s.xml", "<x:worksheet><x:sheetData>" + rows + "</x:sheetData></x:worksheet>"},
	} {
		w, err := archive.CreateHeader(&zip.FileHeader{Name: part[0], Method: method})
		require.NoError(t, err)
		_, err = io.WriteString(w, part[1])
		require.NoError(t, err)
	}
	require.NoError(t, archive.Close())
	return content.Bytes()
}

const (
	sheetHeader = `<row><c t="inlineStr"><is><t>id</t></is></c><c r="XFC1" t="s"><v>0</v></c></row>`
	sampleSheet = sheetHeader + `<row r="5"><c s="1"><v>47969.25</v></c><c r="C5" t="str"><f>""</f><v></v></c><c r="XFC5"><f>1+1</f><v>2</v></c></row>
		<row><c t="str"><v>a_x000D_</v></c></row>`
)

func TestASheetMayBeWrittenInAnyWay(t *testing.T) {
	rows, _, err := show(bookOf(t, zip.Deflate, sampleSheet))
	require.NoError(t, err)
	assert.Equal(t, []string{"2031-05-01 06:00:00 2 - []", "a - - []"}, rows)
}

func TestFaultsOfASheetNameTheirCause(t *testing.T) {
	for row, want := range map[string]string{
		`<row><c r="D2"><v>1.5</v></c></row>`:           `row 2: "1.5" stands in column 4, which has no name`,
		`<row><c t="e"><v>#REF!</v></c></row>`:          `holds the error "#REF!"`,
		`<row><c><f>B1</f><v>0</v></c></row>`:           `the formula "B1" has no stored value`,
		`<row><c t="s"><v>1</v></c></row>`:              "a text that the workbook lacks",
		`<row><c r="B2"/><c r="A2"/></row>`:             "out of order",
		`<row r="1"/>`:                                  "the row after row 1",
		`<row><c><v>1</v></c>`:                          "ends early",
		"<row><c><v>" + strings.Repeat("1", 2*maxToken): "longer than the limit of 1 MiB",
	} {
		_, _, err := show(bookOf(t, zip.Deflate, sheetHeader+row))
		assert.ErrorContains(t, err, want, "%.50s", row)
	}
}

func TestASheetCostsInProportionToItsFilledCells(t *testing.T) {
	const count = 1000
	rows := sheetHeader
	for i := range count {
		rows += fmt.Sprintf(`<row r="%d"><c><v>%[1]d</v></c><c r="XFC%[1]d"><v>1</v></c><c r="XFD%[1]d" s="1"/></row>`, 1000*(i+1))
	}
	content := bookOf(t, zip.Deflate, rows)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	read, _, err := show(content)
	runtime.ReadMemStats(&after)
	require.NoError(t, err)
	assert.Len(t, read, count)
	assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(count*maxColumns), "not one byte for each empty cell")
}

func TestASheetPastTheLimitIsRefusedUnread(t *testing.T) {
	content := bookOf(t, zip.Deflate, sampleSheet)
	const sizeInDirectory = 24
	copy(content[bytes.LastIndex(content, []byte("PK\x01\x02"))+sizeInDirectory:], "\x00\x00\x00\x40")
	_, _, err := show(content)
	assert.ErrorContains(t, err, `sheet "S": it unpacks to more than the limit of 512 MiB: save the table as CSV`)
}

// interrupting cancels once a read has passed an offset.
type interrupting struct {
	*bytes.Reader
	cancel context.CancelFunc
	from   int64
	later  int // reads after that
}

func (r *interrupting) ReadAt(p []byte, offset int64) (int, error) {
	if offset > r.from && offset < 2*r.from {
		r.cancel()
		r.later++
	}
	return r.Reader.ReadAt(p, offset)
}

func TestReadingASheetStopsWhenItIsInterrupted(t *testing.T) {
	content := bookOf(t, zip.Store, sheetHeader+strings.Repeat(`<row><c s="1"/></row>`, 20_000))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r := &interrupting{Reader: bytes.NewReader(content), cancel: cancel, from: int64(len(content) / 4)}
	_, err := parse(ctx, "t", io.NewSectionReader(r, 0, r.Size()), testSchema)
	require.ErrorIs(t, err, context.Canceled)
	assert.Equal(t, 1, r.later)
}
