package matfile

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"unicode/utf16"

	"github.com/coneflow/coneflow/internal/files/matlab"
	"github.com/coneflow/coneflow/internal/files/source"
)

const headerSize = 128

// The types of element.
const (
	typeInt8       = 1
	typeUint8      = 2
	typeInt16      = 3
	typeUint16     = 4
	typeInt32      = 5
	typeUint32     = 6
	typeSingle     = 7
	typeDouble     = 9
	typeInt64      = 12
	typeUint64     = 13
	typeMatrix     = 14
	typeCompressed = 15
	typeUTF8       = 16
	typeUTF16      = 17
	typeUTF32      = 18
)

// The classes of array, and the flags beside them.
const (
	classCell   = 1
	classStruct = 2
	classChar   = 4
	classSparse = 5
	classDouble = 6
	classUint64 = 15
	classOpaque = 17

	flagLogical = 1 << 9
	flagComplex = 1 << 11
)

const saveAdvice = "save it in MATLAB or Octave with save('-v7', 'case.mat', 'mpc')"

// IsBinary reports whether data is a binary file of MATLAB or Octave, whether or not ReadBinary supports its version.
func IsBinary(data []byte) bool {
	for _, start := range []string{"MATLAB 5.0 MAT-file", "MATLAB 7.3 MAT-file", "\x89HDF\r\n", "Octave-1-"} {
		if bytes.HasPrefix(data, []byte(start)) {
			return true
		}
	}
	return byteOrder(data) != nil || isVersion4(data)
}

func byteOrder(data []byte) binary.ByteOrder {
	if len(data) < headerSize {
		return nil
	}
	switch string(data[headerSize-4 : headerSize]) {
	case "\x00\x01IM":
		return binary.LittleEndian
	case "\x01\x00MI":
		return binary.BigEndian
	default:
		return nil
	}
}

// isVersion4 recognises the header of a real matrix of doubles: type, rows, columns, 0, and the length of its name.
func isVersion4(data []byte) bool {
	return len(data) > 22 && string(data[:4]) == "\x00\x00\x00\x00" && string(data[12:16]) == "\x00\x00\x00\x00" &&
		data[16] > 1 && string(data[17:20]) == "\x00\x00\x00" && matlab.IsName(string(data[20:21]))
}

// ReadBinary returns the variables of a MAT file.
func ReadBinary(data []byte) (*matlab.Struct, error) {
	order := byteOrder(data)
	switch {
	case bytes.HasPrefix(data, []byte("MATLAB 7.3")), bytes.HasPrefix(data, []byte("\x89HDF")):
		return nil, errors.New("this is a MAT file of version 7.3, which is HDF5 and is not read: " + saveAdvice)
	case bytes.HasPrefix(data, []byte("Octave-1-")):
		return nil, errors.New("this is Octave's own binary format, which is not read: " + saveAdvice)
	case order == nil && isVersion4(data):
		return nil, errors.New("this is a MAT file of version 4, which is not read: " + saveAdvice)
	case order == nil:
		return nil, errors.New("the MAT file's header is truncated or damaged")
	}
	d := &decoder{order: order, room: source.MaxBytes}
	variables := &matlab.Struct{}
	for rest := data[headerSize:]; len(rest) > 0; {
		offset := len(data) - len(rest)
		name, value := d.variable(&rest)
		if d.err != nil {
			return nil, fmt.Errorf("in the MAT file's variable at byte %d: %w", offset, d.err)
		}
		if name != "" { // MATLAB keeps the data of objects in a variable with no name
			variables.Set(name, value)
		}
	}
	return variables, nil
}

// decoder keeps the first fault. After one, every element that it yields is empty.
type decoder struct {
	order binary.ByteOrder
	room  int64 // bytes that may yet be allocated
	err   error
}

func (d *decoder) fail(format string, args ...any) {
	if d.err == nil {
		d.err = fmt.Errorf(format, args...)
	}
}

// take accounts for memory, which compression and narrow integers let a small file ask for.
func (d *decoder) take(size int64) bool {
	if d.room -= size; d.room < 0 {
		d.fail("%w", source.ErrTooLarge)
	}
	return d.err == nil
}

type element struct {
	kind uint32
	data []byte
}

// element cuts the next element from rest.
func (d *decoder) element(rest *[]byte) element {
	data := *rest
	if len(data) < 8 || d.err != nil {
		d.fail("the data is truncated")
		*rest = nil
		return element{}
	}
	kind, size, start := d.order.Uint32(data), int64(d.order.Uint32(data[4:])), int64(8)
	if kind>>16 != 0 { // up to four bytes are packed into the tag
		kind, size, start = kind&0xffff, int64(kind>>16), 4
	}
	end := start + size
	if end > int64(len(data)) || start == 4 && size > 4 {
		d.fail("the data is truncated: an element of %d bytes has %d", size, int64(len(data))-start)
		*rest = nil
		return element{}
	}
	padded := end
	if kind != typeCompressed {
		padded = min((end+7)&^7, int64(len(data)))
	}
	*rest = data[padded:]
	return element{kind, data[start:end]}
}

func (d *decoder) variable(rest *[]byte) (string, matlab.Value) {
	e := d.element(rest)
	if e.kind == typeCompressed {
		packed := e.data
		plain, err := source.Inflate(func() (io.Reader, error) { return zlib.NewReader(bytes.NewReader(packed)) }, d.room)
		if errors.Is(err, source.ErrTooLarge) {
			d.fail("%w", err)
		} else if err != nil {
			d.fail("the compressed data is damaged: %w", err)
		}
		d.take(int64(len(plain)))
		e = d.element(&plain)
	}
	return d.array(e, 0)
}

// valueSize is about the memory of a value apart from its content.
const valueSize = 128

func (d *decoder) array(e element, depth int) (name string, value matlab.Value) {
	switch {
	case e.kind != typeMatrix:
		d.fail("an element of type %d stands where an array should", e.kind)
	case depth > source.MaxDepth:
		d.fail("nesting is deeper than the limit of %d", source.MaxDepth)
	}
	if !d.take(valueSize) || len(e.data) == 0 {
		return "", &matlab.Matrix{}
	}
	rest := e.data
	header := d.element(&rest)
	if len(header.data) < 4 {
		d.fail("an array has no flags")
		return "", &matlab.Matrix{}
	}
	flags := d.order.Uint32(header.data)
	class := flags & 0xff
	if class == classOpaque { // such as a string or a table, which has no dimensions here
		return string(d.element(&rest).data), matlab.Opaque("a MATLAB object")
	}
	rows, cols, flat := d.dimensions(d.element(&rest))
	name = source.String(d.element(&rest).data)
	switch {
	case d.err != nil, rows*cols == 0 && class != classChar:
		return name, &matlab.Matrix{}
	case !flat:
		return name, matlab.Opaque("an array of more than two dimensions")
	case class == classCell:
		return name, d.cell(rest, rows, cols, depth)
	case class == classStruct && rows*cols == 1:
		return name, d.structure(rest, depth)
	case class == classStruct:
		return name, matlab.Opaque("an array of structs")
	case class == classChar:
		return name, d.text(rest, rows, cols)
	case class == classSparse && flags&(flagComplex|flagLogical) == 0:
		return name, d.sparse(rest, rows, cols)
	case class == classSparse:
		return name, matlab.Opaque("a complex or logical sparse matrix")
	case class >= classDouble && class <= classUint64:
		return name, d.matrix(rest, rows, cols, flags)
	default:
		return name, matlab.Opaque("a MATLAB object")
	}
}

func (d *decoder) dimensions(e element) (rows, cols int, flat bool) {
	rows, cols, flat, ok := foldDimensions(d.numbers(e))
	if !ok {
		d.fail("an array has impossible dimensions")
	}
	return rows, cols, flat
}

// numbers converts an element of any numeric type: doubles are often stored as narrower integers.
func (d *decoder) numbers(e element) []float64 {
	var size int
	var read func(b []byte) float64
	switch o := d.order; e.kind {
	case typeInt8:
		size, read = 1, func(b []byte) float64 { return float64(int8(b[0])) }
	case typeUint8:
		size, read = 1, func(b []byte) float64 { return float64(b[0]) }
	case typeInt16:
		size, read = 2, func(b []byte) float64 { return float64(int16(o.Uint16(b))) }
	case typeUint16, typeUTF16:
		size, read = 2, func(b []byte) float64 { return float64(o.Uint16(b)) }
	case typeInt32:
		size, read = 4, func(b []byte) float64 { return float64(int32(o.Uint32(b))) }
	case typeUint32, typeUTF32:
		size, read = 4, func(b []byte) float64 { return float64(o.Uint32(b)) }
	case typeSingle:
		size, read = 4, func(b []byte) float64 { return float64(math.Float32frombits(o.Uint32(b))) }
	case typeDouble:
		size, read = 8, func(b []byte) float64 { return math.Float64frombits(o.Uint64(b)) }
	case typeInt64:
		size, read = 8, func(b []byte) float64 { return float64(int64(o.Uint64(b))) }
	case typeUint64:
		size, read = 8, func(b []byte) float64 { return float64(o.Uint64(b)) }
	default:
		d.fail("an element of type %d stands where numbers should", e.kind)
		return nil
	}
	if !d.take(int64(len(e.data)/size) * int64(8-size)) {
		return nil
	}
	values := make([]float64, len(e.data)/size)
	for i := range values {
		values[i] = read(e.data[i*size:])
	}
	return values
}

func nonzero(x float64) bool { return x != 0 }

func (d *decoder) matrix(rest []byte, rows, cols int, flags uint32) matlab.Value {
	values := d.numbers(d.element(&rest))
	if len(values) != rows*cols {
		d.fail("an array of %dx%d has %d numbers", rows, cols, len(values))
		return &matlab.Matrix{}
	}
	if flags&flagComplex != 0 && slices.ContainsFunc(d.numbers(d.element(&rest)), nonzero) {
		return matlab.Opaque("a complex matrix")
	}
	return &matlab.Matrix{Rows: rows, Cols: cols, Data: byRows(values, rows, cols), Logical: flags&flagLogical != 0}
}

// sparse reads the row of each entry, the first entry of each column, and the values.
func (d *decoder) sparse(rest []byte, rows, cols int) matlab.Value {
	const entrySize = 24
	places, starts := d.numbers(d.element(&rest)), d.numbers(d.element(&rest))
	if !slices.ContainsFunc(starts, nonzero) {
		return &matlab.Sparse{Rows: rows, Cols: cols}
	}
	values := d.numbers(d.element(&rest))
	if len(starts) != cols+1 || starts[0] != 0 || !slices.IsSorted(starts) || !(starts[cols] <= float64(min(len(places), len(values)))) {
		d.fail("a sparse matrix has damaged columns")
	}
	if !d.take(entrySize * int64(len(values))) {
		return &matlab.Matrix{}
	}
	var entries []matlab.Entry
	for col := range cols {
		for k := int(starts[col]); k < int(starts[col+1]); k++ {
			entry, ok := entryAt(places[k], float64(col), values[k], rows, cols)
			if !ok {
				d.fail("an entry lies outside its sparse matrix")
				return &matlab.Matrix{}
			}
			entries = append(entries, entry)
		}
	}
	return matlab.NewSparse(rows, cols, entries)
}

// text gives several rows of characters as a column of cells.
func (d *decoder) text(rest []byte, rows, cols int) matlab.Value {
	if rows*cols == 0 {
		return matlab.Text("")
	}
	var characters []rune
	switch e := d.element(&rest); e.kind {
	case typeUTF8, typeUint8, typeInt8:
		if !d.take(4 * int64(len(e.data))) {
			return matlab.Text("")
		}
		characters = []rune(source.String(e.data))
	case typeUTF32:
		for _, x := range d.numbers(e) {
			characters = append(characters, rune(x))
		}
	default:
		var units []uint16
		for _, x := range d.numbers(e) {
			units = append(units, uint16(x))
		}
		characters = utf16.Decode(units)
	}
	if rows == 1 {
		return matlab.Text(characters)
	}
	if len(characters) != rows*cols || !d.take(int64(rows)*valueSize) {
		return matlab.Opaque("a matrix of characters")
	}
	column := &matlab.Cell{Rows: rows, Cols: 1}
	for row := range slices.Chunk(byRows(characters, rows, cols), cols) {
		column.Items = append(column.Items, matlab.Text(strings.TrimRight(string(row), " ")))
	}
	return column
}

func (d *decoder) cell(rest []byte, rows, cols, depth int) matlab.Value {
	var items []matlab.Value
	for len(items) < rows*cols && d.err == nil {
		_, item := d.array(d.element(&rest), depth+1)
		items = append(items, item)
	}
	if d.err != nil {
		return &matlab.Matrix{}
	}
	return &matlab.Cell{Rows: rows, Cols: cols, Items: byRows(items, rows, cols)}
}

func (d *decoder) structure(rest []byte, depth int) matlab.Value {
	s := &matlab.Struct{}
	length, names := d.numbers(d.element(&rest)), d.element(&rest).data
	if len(names) == 0 {
		return s
	}
	if len(length) != 1 || !(length[0] >= 1 && length[0] <= float64(len(names))) {
		d.fail("a struct has damaged field names")
		return s
	}
	for padded := range slices.Chunk(names, int(length[0])) {
		name, _, _ := bytes.Cut(padded, []byte{0})
		_, value := d.array(d.element(&rest), depth+1)
		if d.err != nil {
			break
		}
		s.Set(source.String(name), value)
	}
	return s
}
