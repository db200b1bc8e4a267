package python

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"math"

	"github.com/parquet-go/parquet-go"

	"github.com/coneflow/coneflow/internal/files/ledger"
	"github.com/coneflow/coneflow/internal/files/matlab"
)

// array is a named value for NumPy. A list of them is one line of JSON, and then the data of each.
type array struct {
	Name string `json:"name"`
	// Type is NumPy's name for the elements, or "text". The elements of text are positions in Words, as "<i8".
	Type  string   `json:"type"`
	Shape []int    `json:"shape"`
	Words []string `json:"words"`

	data   []byte
	places map[string]int // in Words
}

func (a *array) addFloat(x float64) {
	a.data = binary.LittleEndian.AppendUint64(a.data, math.Float64bits(x))
}

func (a *array) addInteger(x int64) { a.data = binary.LittleEndian.AppendUint64(a.data, uint64(x)) }

func (a *array) addBool(x bool) {
	if a.data = append(a.data, 0); x {
		a.data[len(a.data)-1] = 1
	}
}

func (a *array) addText(text []byte) {
	at, known := a.places[string(text)]
	if !known {
		if a.places == nil {
			a.places = map[string]int{}
		}
		at, a.Words = len(a.Words), append(a.Words, string(text))
		a.places[a.Words[at]] = at
	}
	a.addInteger(int64(at))
}

func writeArrays(w io.Writer, arrays []*array) error {
	if err := json.NewEncoder(w).Encode(append([]*array{}, arrays...)); err != nil {
		return err
	}
	for _, a := range arrays {
		if _, err := w.Write(a.data); err != nil {
			return err
		}
	}
	return nil
}

// WriteCase writes the fields of the case that a .m file defines. The name of a field within a struct has dots in it.
func WriteCase(w io.Writer, text []byte) error {
	file, err := matlab.Run(text)
	if err != nil {
		return err
	}
	arrays, err := appendValue(nil, "mpc", file.Variables.Get("mpc"))
	if err != nil {
		return err
	}
	return writeArrays(w, arrays)
}

func appendValue(arrays []*array, name string, value matlab.Value) (_ []*array, err error) {
	a := &array{Name: name, Type: "text", Shape: []int{}}
	switch v := value.(type) {
	case *matlab.Struct:
		for _, f := range v.Fields {
			if arrays, err = appendValue(arrays, name+"."+f.Name, f.Value); err != nil {
				return nil, err
			}
		}
		return arrays, nil
	case *matlab.Sparse:
		return appendValue(arrays, name, v.Full())
	case *matlab.Matrix:
		a.Type, a.Shape, a.data = "<f8", []int{v.Rows, v.Cols}, make([]byte, 0, 8*len(v.Data))
		for _, x := range v.Data {
			a.addFloat(x)
		}
	case matlab.Text:
		a.addText([]byte(v))
	case *matlab.Cell:
		a.Shape = []int{len(v.Items)}
		for _, item := range v.Items {
			text, ok := item.(matlab.Text)
			if !ok && !matlab.IsEmpty(item) {
				return nil, fmt.Errorf("%s holds %s, which a dict cannot", name, item.Describe())
			}
			a.addText([]byte(text))
		}
	default:
		return nil, fmt.Errorf("%s has a value that a dict cannot hold", name)
	}
	return append(arrays, a), nil
}

// WriteTable writes the columns of the parts of one table, end to end. A number that does not exist is NaN.
func WriteTable(w io.Writer, paths []string) error {
	var columns []*array
	named := map[string]*array{}
	for _, path := range paths {
		err := ledger.Scan(path, func(name string, kind parquet.Kind, optional bool, values []parquet.Value) {
			c := named[name]
			if c == nil {
				c = &array{Name: name, Type: typeOf(kind, optional), Shape: []int{0}}
				named[name], columns = c, append(columns, c)
			}
			c.addColumn(values)
		})
		if err != nil {
			return err
		}
	}
	return writeArrays(w, columns)
}

func typeOf(kind parquet.Kind, optional bool) string {
	switch {
	case kind == parquet.ByteArray:
		return "text"
	case kind == parquet.Double || optional:
		return "<f8"
	case kind == parquet.Boolean:
		return "?"
	}
	return "<i8"
}

func (a *array) addColumn(values []parquet.Value) {
	a.Shape[0] += len(values)
	for _, v := range values {
		switch {
		case a.Type == "text":
			a.addText(v.ByteArray())
		case a.Type == "?":
			a.addBool(v.Boolean())
		case a.Type == "<i8":
			a.addInteger(v.Int64())
		case v.IsNull():
			a.addFloat(math.NaN())
		case v.Kind() == parquet.Double:
			a.addFloat(v.Double())
		default:
			a.addFloat(float64(v.Int64()))
		}
	}
}
