package matfile

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/files/matlab"
	"github.com/coneflow/coneflow/internal/files/source"
)

func fixture(t testing.TB, name string) []byte {
	data, err := os.ReadFile("../../../network/casefile/testdata/harbour_" + name + ".mat")
	require.NoError(t, err)
	return data
}

func read(data []byte) (*matlab.Struct, error) {
	if IsText(data) {
		return ReadText(data)
	}
	return ReadBinary(data)
}

func TestValuesOfEveryTypeAreReadOrPassed(t *testing.T) {
	for _, name := range []string{"v6", "v7", "text"} {
		variables, err := read(fixture(t, name))
		require.NoError(t, err, name)
		require.Len(t, variables.Fields, 2, name)
		raw := variables.Get("mpc").(*matlab.Struct).Get("raw").(*matlab.Struct)
		for field, want := range map[string][]float64{"flags": {1, 0}, "n": {1, 2, 3, 4}, "r": {1, 2, 3, 4}} {
			assert.Equal(t, want, raw.Get(field).(*matlab.Matrix).Data, "%s %s", name, field)
		}
		assert.Equal(t, []matlab.Value{matlab.Text("abc"), matlab.Text("de")}, raw.Get("words").(*matlab.Cell).Items, name)
		assert.Len(t, raw.Get("cells").(*matlab.Cell).Items, 3, name)
		assert.True(t, matlab.IsEmpty(raw.Get("none")), name)
		assert.NotEmpty(t, raw.Get("s").(*matlab.Sparse).Entries, name)
		for _, field := range []string{"z", "cube", "list"} {
			assert.IsType(t, matlab.Opaque(""), raw.Get(field), "%s %s", name, field)
		}
		assert.Nil(t, raw.Get("bus"), "a function handle's own variable must stay inside it")
	}
}

// forger writes the files that no program at hand writes.
type forger struct{ binary.ByteOrder }

func (e forger) element(kind uint32, content any) []byte {
	body, _ := binary.Append(nil, e, content)
	tag, _ := binary.Append(nil, e, []uint32{kind, uint32(len(body))})
	if kind == typeCompressed {
		return append(tag, body...)
	}
	return slices.Concat(tag, body, make([]byte, -len(body)&7))
}

func (e forger) array(class uint32, rows, cols int32, content ...[]byte) []byte {
	return e.element(typeMatrix, slices.Concat(e.element(typeUint32, []uint32{class, 0}), e.element(typeInt32, []int32{rows, cols}),
		e.element(typeInt8, []byte("x")), slices.Concat(content...)))
}

func (e forger) file(variables ...[]byte) []byte {
	header, _ := binary.Append(fmt.Appendf(nil, "%-124s", "MATLAB 5.0 MAT-file"), e, []uint16{0x100, 'M'<<8 | 'I'})
	return slices.Concat(header, slices.Concat(variables...))
}

func (e forger) compressed(variable []byte) []byte {
	var packed bytes.Buffer
	w, _ := zlib.NewWriterLevel(&packed, zlib.BestSpeed)
	_, _ = w.Write(variable)
	_ = w.Close()
	return e.element(typeCompressed, packed.Bytes())
}

func TestDoublesStoredAsNarrowerTypesInEitherByteOrder(t *testing.T) {
	for _, e := range []forger{{binary.LittleEndian}, {binary.BigEndian}} {
		for kind, content := range map[uint32]any{
			typeInt8: []int8{1, -2, 3, 4}, typeInt16: []int16{1, -2, 3, 4}, typeInt32: []int32{1, -2, 3, 4},
			typeInt64: []int64{1, -2, 3, 4}, typeSingle: []float32{1, -2, 3, 4}, typeDouble: []float64{1, -2, 3, 4},
		} {
			variables, err := ReadBinary(e.file(e.compressed(e.array(classDouble, 2, 2, e.element(kind, content)))))
			require.NoError(t, err)
			assert.Equal(t, &matlab.Matrix{Rows: 2, Cols: 2, Data: []float64{1, 3, -2, 4}}, variables.Get("x"), kind)
		}
	}
}

func TestWhatIsWrittenIsReadAgain(t *testing.T) {
	s := &matlab.Struct{}
	s.Set("m", &matlab.Matrix{Rows: 2, Cols: 3, Data: []float64{1, 2, 3, 4, 5, 6.5}})
	s.Set("a_long_name_of_a_field", matlab.NewSparse(2, 4, []matlab.Entry{{Row: 1, Col: 3, Value: -2}, {Row: 0, Col: 1, Value: 7}}))
	s.Set("c", &matlab.Cell{Rows: 2, Cols: 2, Items: []matlab.Value{matlab.Text(""), matlab.Text("é"), matlab.Text("⚡ 𝄞"), &matlab.Matrix{}}})
	var file bytes.Buffer
	require.NoError(t, WriteBinary(&file, "mpc", s))
	variables, err := ReadBinary(file.Bytes())
	require.NoError(t, err)
	assert.Equal(t, s, variables.Get("mpc"))
	assert.Error(t, WriteBinary(&file, "x", matlab.Opaque("an object")))
}

func TestBinaryFaultsNameTheirCause(t *testing.T) {
	e := forger{binary.LittleEndian}
	nested := e.array(classDouble, 0, 0)
	for range source.MaxDepth + 1 {
		nested = e.array(classCell, 1, 1, nested)
	}
	damaged := fixture(t, "v7")
	damaged[len(damaged)-100] ^= 0xff
	for cause, data := range map[string][]byte{
		"version 7.3, which is HDF5 and is not read: save it in MATLAB or Octave with save('-v7'": []byte("MATLAB 7.3 MAT-file, Platform: GLNXA64"),
		"Octave's own binary format":   []byte("Octave-1-L\x00"),
		"version 4":                    []byte("\x00\x00\x00\x00\x01\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x02\x00\x00\x00x\x00\x00\x00\x00\x00\x00\x00\xf0\x3f"),
		"header is truncated":          []byte("MATLAB 5.0 MAT-file"),
		"the data is truncated":        fixture(t, "v6")[:1000],
		"compressed data is damaged":   damaged,
		"has 1 numbers":                e.file(e.array(classDouble, 1<<20, 1<<20, e.element(typeDouble, 1.0))),
		"impossible dimensions":        e.file(e.array(classDouble, -1, 1)),
		"deeper than the limit of 200": e.file(nested),
	} {
		require.True(t, IsBinary(data), cause)
		_, err := ReadBinary(data)
		assert.ErrorContains(t, err, cause)
	}
}

func TestTextFaultsNameTheirPlace(t *testing.T) {
	const head = "# name: x\n# type: matrix\n# rows: 2\n# columns: 2\n"
	for text, want := range map[string]string{
		head + " 1 2\n":                         "line 6, column 1: the numbers end before the size that is stated",
		head + " 1 2\n 3 4 5\n":                 "line 6, column 6: the table is ragged",
		head + " 1 2\n 3 x\n":                   `line 6, column 4: "x" is not a number`,
		head + " 1 2\n 3 4\n 5 6\n":             `line 7, column 2: expected "# name:"`,
		"# name: x\n# type: cell\n# rows: many": "line 3, column 1: rows is",
		strings.Repeat("# name: x\n# type: cell\n# rows: 1\n# columns: 1\n", 300): "deeper than the limit of 200",
	} {
		_, err := ReadText([]byte(text))
		assert.ErrorContains(t, err, want)
	}
}

func assertConsistent(t *testing.T, v matlab.Value) {
	switch v := v.(type) {
	case *matlab.Matrix:
		require.Len(t, v.Data, v.Rows*v.Cols)
	case *matlab.Cell:
		require.Len(t, v.Items, v.Rows*v.Cols)
		for _, item := range v.Items {
			assertConsistent(t, item)
		}
	case *matlab.Struct:
		for _, f := range v.Fields {
			assertConsistent(t, f.Value)
		}
	default:
		require.NotNil(t, v)
	}
}

func FuzzReadBinary(f *testing.F) {
	for _, name := range []string{"v6", "v7", "scipy"} {
		f.Add(fixture(f, name))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if variables, err := ReadBinary(data); err == nil {
			assertConsistent(t, variables)
		}
	})
}

func FuzzReadText(f *testing.F) {
	f.Add(fixture(f, "text"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if variables, err := ReadText(data); err == nil {
			assertConsistent(t, variables)
		}
	})
}
