package matfile

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"unicode/utf16"

	"github.com/coneflow/coneflow/internal/files/matlab"
)

var little = binary.LittleEndian

// WriteBinary writes one variable as a MAT file of version 7. The value consists of matrices, texts, cell arrays and
// structs. The file holds no date, so equal values give equal files.
func WriteBinary(w io.Writer, name string, value matlab.Value) error {
	var e encoder
	if e.array(name, value); e.err != nil {
		return e.err
	}
	if len(e.data) > math.MaxInt32 {
		return errors.New("a variable in a MAT file of version 7 can have at most 2 GiB")
	}
	var packed bytes.Buffer
	z := zlib.NewWriter(&packed)
	_, _ = z.Write(e.data) // a buffer cannot fail
	_ = z.Close()
	header := fmt.Appendf(nil, "%-*s\x00\x01IM", headerSize-4, "MATLAB 5.0 MAT-file, written by coneflow")
	header = little.AppendUint32(little.AppendUint32(header, typeCompressed), uint32(packed.Len()))
	_, err := io.Copy(w, io.MultiReader(bytes.NewReader(header), &packed))
	return err
}

type encoder struct {
	data []byte
	err  error
}

// element appends a tag, what content appends, and the padding to 8 bytes.
func (e *encoder) element(kind uint32, content func()) {
	e.data = little.AppendUint32(little.AppendUint32(e.data, kind), 0)
	start := len(e.data)
	content()
	size := len(e.data) - start
	little.PutUint32(e.data[start-4:], uint32(size))
	if size > 0 && size <= 4 { // packed into the tag, which Octave demands of the length of field names
		little.PutUint16(e.data[start-6:], uint16(size))
		e.data = append(e.data[:start-4], e.data[start:]...)
	}
	e.data = append(e.data, make([]byte, -len(e.data)&7)...)
}

func (e *encoder) integers(kind uint32, values ...int) {
	e.element(kind, func() {
		for _, n := range values {
			e.data = little.AppendUint32(e.data, uint32(n))
		}
	})
}

func (e *encoder) doubles(count int, at func(k int) float64) {
	e.element(typeDouble, func() {
		for k := range count {
			e.data = little.AppendUint64(e.data, math.Float64bits(at(k)))
		}
	})
}

func (e *encoder) array(name string, value matlab.Value) {
	head := func(class, entries, rows, cols int) {
		e.integers(typeUint32, class, entries)
		e.integers(typeInt32, rows, cols)
		e.element(typeInt8, func() { e.data = append(e.data, name...) })
	}
	e.element(typeMatrix, func() {
		switch v := value.(type) {
		case *matlab.Matrix:
			head(classDouble, 0, v.Rows, v.Cols)
			e.doubles(len(v.Data), func(k int) float64 { return v.Row(k % v.Rows)[k/v.Rows] })
		case *matlab.Sparse:
			head(classSparse, max(len(v.Entries), 1), v.Rows, v.Cols)
			e.sparse(v)
		case matlab.Text:
			units := utf16.Encode([]rune(string(v)))
			head(classChar, 0, min(len(units), 1), len(units))
			e.element(typeUTF16, func() {
				for _, unit := range units {
					e.data = little.AppendUint16(e.data, unit)
				}
			})
		case *matlab.Cell:
			head(classCell, 0, v.Rows, v.Cols)
			for k := range v.Items {
				e.array("", v.Items[k%v.Rows*v.Cols+k/v.Rows])
			}
		case *matlab.Struct:
			head(classStruct, 0, 1, 1)
			e.structure(v)
		default:
			e.err = fmt.Errorf("%s cannot be written to a MAT file", value.Describe())
		}
	})
}

// sparse appends the row of each entry, the first entry of each column, and the values.
func (e *encoder) sparse(s *matlab.Sparse) {
	rows, starts := make([]int, len(s.Entries)), make([]int, s.Cols+1)
	for k, entry := range s.Entries {
		rows[k] = entry.Row
		starts[entry.Col+1]++
	}
	for j := range s.Cols {
		starts[j+1] += starts[j]
	}
	e.integers(typeInt32, rows...)
	e.integers(typeInt32, starts...)
	e.doubles(len(rows), func(k int) float64 { return s.Entries[k].Value })
}

func (e *encoder) structure(s *matlab.Struct) {
	width := 1
	for _, f := range s.Fields {
		width = max(width, len(f.Name)+1)
	}
	e.integers(typeInt32, width)
	e.element(typeInt8, func() {
		for _, f := range s.Fields {
			e.data = append(append(e.data, f.Name...), make([]byte, width-len(f.Name))...)
		}
	})
	for _, f := range s.Fields {
		e.array("", f.Value)
	}
}
